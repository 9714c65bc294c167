"""One small day's proof beside an independent solution: a grid's, SCIP's or an exact enumeration's."""

import math
import re
from typing import NamedTuple

import numpy as np
from independent_solvers import grid_schedule, scip_model
from lattice_cases import check_audits, multi_period_lattice
from pyscipopt import SCIP_PARAMSETTING

from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.errors import EldlabError
from eldlab.exact.multi_period.box_cover import BoxCover
from eldlab.exact.multi_period.incumbent import Incumbent
from eldlab.exact.multi_period.lagrangian_bound import raise_bound_by_multipliers
from eldlab.exact.multi_period.proof import prove_within_work
from eldlab.exact.reference_optimum import reference_proof

SCIP_SLACK = 3e-3  # $: it meets its constraints only nearly


class MultiPeriodComparison(NamedTuple):
    proven: bool
    excess: float  # of the peer's cost over the proof's; infinite if the peer found nothing


def check_multi_period_proof(day, work=30, scip_seconds=20):
    """Raises AssertionError for an infeasible schedule, or a bound above the peer's cost."""
    proof, (theirs, slack) = prove_within_work(day, work), independent_cost(day, scip_seconds)
    assert evaluate_dispatch(day, proof.dispatch).feasible
    assert evaluate_dispatch(day, proof.dispatch).objective == proof.objective
    for bound in (proof.lower_bound, *unaided_bounds(day)):
        assert bound <= min(theirs + slack, proof.objective), (
            f"the bound {bound} is above {theirs} or {proof.objective}"
        )
    return MultiPeriodComparison(proof.proven, theirs - proof.objective)


def unaided_bounds(day, rounds=8):
    """Those of the prices and of the boxes, without a good schedule to cap them."""
    by_prices, by_boxes = Incumbent(day), Incumbent(day)
    sum(raise_bound_by_multipliers(by_prices))
    cover = BoxCover(by_boxes)
    sum(cover.update_bound())
    for _ in range(rounds):
        if not cover.is_empty and cover.split_boxes():
            sum(cover.update_bound())
    return by_prices.bound, by_boxes.bound


def independent_cost(day, scip_seconds):
    """And how far it may lie below a feasible one."""
    if len(day.units) == 2 and (schedule := grid_schedule(day)) is not None:
        priced = evaluate_dispatch(day, schedule)
        assert priced.feasible
        return float(priced.objective), 0.0
    model, _ = scip_model(day, scip_seconds)
    model.setHeuristics(SCIP_PARAMSETTING.FAST)
    model.setParam("numerics/feastol", 1e-8)  # at 1e-6, a broken ramp saved it 0.01 $ on a steep day
    model.optimize()
    return model.getPrimalbound() if model.getNSols() else math.inf, SCIP_SLACK


def check_lattice_multi_period(seed):
    """Compare a multi-period lattice case with the enumeration, and return what came of it in a few words.

    Raises AssertionError for a false refusal, a false bound, or an audit that rejects a true result.
    """
    lattice = multi_period_lattice(seed)
    outcome = check_lattice_load(seed)
    if outcome != "accepted":
        return outcome
    day, (best, _) = lattice.case(), lattice.best_schedule()
    proof = reference_proof(day)
    assert lattice.is_nearly_feasible(proof.dispatch), "false optimum: the proof's schedule is infeasible"
    results = [(proof.dispatch, proof.cost, proof.emission)]
    if best:
        assert evaluate_dispatch(day, np.array(best.outputs, dtype=float)).feasible, (
            "false pricing: it is infeasible"
        )
        for bound in (proof.lower_bound, *unaided_bounds(day, rounds=3)):
            assert bound <= best.objective, f"false bound: {bound} is above {float(best.objective)}"
        results.append(best.result)
    check_audits(day, results)
    return lattice.outcome(proof, best)


def check_lattice_load(seed):
    """Only load the case. It may be refused only for an hour that no enumerated schedule meets."""
    lattice = multi_period_lattice(seed)
    try:
        day = lattice.case()
    except EldlabError as error:
        refusal = str(error)
    else:
        assert lattice.is_nearly_feasible(day.known_feasible[0]), (
            "false acceptance: its first schedule is infeasible"
        )
        return "accepted"
    hour = int(re.search(r"hour (\d+)", refusal)[1])
    assert hour > lattice.best_schedule()[1], f"false refusal: {refusal}"
    return "refused, but not for certain" if "may exist" in refusal else "refused"
