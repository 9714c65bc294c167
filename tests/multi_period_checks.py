"""Checks of small multi-period proofs against a grid search, SCIP or an exact enumeration."""

import math
import re
from typing import NamedTuple

import numpy as np
from independent_solvers import grid_schedule, scip_model
from lattice_cases import check_audits, multi_period_lattice
from pyscipopt import SCIP_PARAMSETTING

from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.errors import EldlabError
from eldlab.exact.multi_period.box_path_bound import BoxPathLowerBound
from eldlab.exact.multi_period.global_solver import prove_within_work
from eldlab.exact.multi_period.incumbent import Incumbent
from eldlab.exact.multi_period.lagrangian_bound import raise_bound_by_multipliers
from eldlab.exact.reference_optimum import reference_proof

SCIP_SLACK = 3e-3  # $: it meets its constraints only nearly


class MultiPeriodComparison(NamedTuple):
    """How a multi-period proof compares with the solution of an independent solver."""

    proven: bool
    excess: float  # the other solver's cost minus the proof's; infinite if it found nothing


def check_multi_period_proof(case, work=30, scip_seconds=20):
    """Prove a multi-period case, and compare the result with that of an independent solver.

    Raises AssertionError for an infeasible schedule, or for a bound above the other solver's cost.
    """
    proof = prove_within_work(case, work)
    independent, slack = independent_cost(case, scip_seconds)
    assert evaluate_dispatch(case, proof.dispatch).feasible
    assert evaluate_dispatch(case, proof.dispatch).objective == proof.objective
    for bound in (proof.lower_bound, *unaided_bounds(case)):
        assert bound <= min(independent + slack, proof.objective), (
            f"the bound {bound} is above {independent} or {proof.objective}"
        )
    return MultiPeriodComparison(proof.proven, independent - proof.objective)


def unaided_bounds(case, rounds=8):
    """Return the Lagrangian bound and the bound from boxes, computed without a good schedule to cap them."""
    by_multipliers = Incumbent(case)
    by_boxes = Incumbent(case)
    sum(raise_bound_by_multipliers(by_multipliers))
    cover = BoxPathLowerBound(by_boxes)
    sum(cover.update_bound())
    for _ in range(rounds):
        if not cover.is_empty and cover.split_boxes():
            sum(cover.update_bound())
    return by_multipliers.bound, by_boxes.bound


def independent_cost(case, scip_seconds):
    """Return the cost that a grid search or SCIP finds, and how far it may lie below a feasible cost."""
    if len(case.units) == 2 and (schedule := grid_schedule(case)) is not None:
        evaluation = evaluate_dispatch(case, schedule)
        assert evaluation.feasible
        return float(evaluation.objective), 0.0
    model, _ = scip_model(case, scip_seconds)
    model.setHeuristics(SCIP_PARAMSETTING.FAST)
    model.setParam("numerics/feastol", 1e-8)  # at 1e-6, a violated ramp saved it 0.01 $ on a steep load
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
    case = lattice.case()
    best, _ = lattice.best_schedule()
    proof = reference_proof(case)
    assert lattice.is_nearly_feasible(proof.dispatch), "false optimum: the proof's schedule is infeasible"
    results = [(proof.dispatch, proof.cost, proof.emission)]
    if best:
        assert evaluate_dispatch(case, np.array(best.outputs, dtype=float)).feasible, (
            "false evaluation: it is infeasible"
        )
        for bound in (proof.lower_bound, *unaided_bounds(case, rounds=3)):
            assert bound <= best.objective, f"false bound: {bound} is above {float(best.objective)}"
        results.append(best.result)
    check_audits(case, results)
    return lattice.outcome(proof, best)


def check_lattice_load(seed):
    """Check that a lattice case is refused only for an hour that no enumerated schedule meets."""
    lattice = multi_period_lattice(seed)
    try:
        case = lattice.case()
    except EldlabError as error:
        refusal = str(error)
    else:
        assert lattice.is_nearly_feasible(case.known_feasible[0]), (
            "false acceptance: its first schedule is infeasible"
        )
        return "accepted"
    hour = int(re.search(r"hour (\d+)", refusal)[1])
    assert hour > lattice.best_schedule()[1], f"false refusal: {refusal}"
    return "refused, but not for certain" if "may exist" in refusal else "refused"
