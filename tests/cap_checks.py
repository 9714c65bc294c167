"""Checks of small proofs with emission against a grid search, SCIP or an exact enumeration."""

import math
import random
from typing import NamedTuple

import numpy as np
from independent_solvers import grid_optimum, scip_model, with_slack
from lattice_cases import check_audits, single_period_lattice
from pyscipopt import SCIP_PARAMSETTING
from random_cases import random_case, with_emission

from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.errors import EldlabError
from eldlab.exact import certify
from eldlab.exact.least_cost_under_emission_cap import prove_with_active_fuels
from eldlab.exact.pareto_front import trace_front


class CapComparison(NamedTuple):
    """How a proof under an emission cap compares with the solutions of independent solvers."""

    proven: bool
    binds: bool
    excess: float  # the other solvers' best objective minus the proof's; infinite if they found nothing


def capped_case(seed):
    """Return a random case with emission, and a cap between its least emission and that of its optimum.

    The cap is often near one of those two, or exactly on it.
    """
    rng = np.random.default_rng([seed, 18])
    case = with_emission(random_case(seed), seed)
    case = case.with_objective("combined", rng.uniform(0, 5)) if rng.random() < 0.15 else case
    least = prove_with_active_fuels(case, case.with_objective("emission"), 60).emission
    most = certify(case).emission
    share = rng.choice([rng.random(), 10 ** rng.uniform(-5, -1), 1.0], p=[0.8, 0.15, 0.05])
    return case, max(least + share * (most - least), least + 10 * case.emission_measure.proof_tolerance)


def check_cap(case, cap, points=20_000, with_scip=True):
    """Prove the optimum under an emission cap, and compare it with a grid search and SCIP.

    Raises AssertionError for a violated cap, or for a bound above a feasible dispatch of those solvers.
    """
    proof = certify(case, emission_cap=cap)
    evaluation = evaluate_dispatch(case, proof.dispatch)
    assert evaluation.feasible
    assert evaluation.emission == proof.emission <= cap + 1e-4 * case.emission_measure.proof_tolerance
    independent = min(grid_optimum(case, points, cap), scip_optimum(case, cap) if with_scip else math.inf)
    assert proof.lower_bound <= independent, f"the bound {proof.lower_bound} is above {independent}"
    return CapComparison(
        proof.proven, proof.objective > certify(case).objective + 0.01, independent - proof.objective
    )


def check_objective(case, points=20_000):
    """Assert that a case is proven, and that its lower bound is not above the best point of a grid."""
    proof = certify(case)
    assert proof.proven
    assert proof.lower_bound <= grid_optimum(case, points)


def scip_optimum(case, cap):
    """Return the best objective that SCIP finds under an emission cap, or infinity if it finds none.

    Only a dispatch that passes the independent check counts, so SCIP gets a slightly lower cap.
    """
    model, outputs = scip_model(case, 20, cap - 1e-7 * max(abs(cap), 1.0))
    model.setHeuristics(SCIP_PARAMSETTING.OFF)
    model.setParam("numerics/feastol", 1e-7)
    model.optimize()
    if not model.getNSols():
        return math.inf
    found = np.array([[model.getVal(output) for output in outputs]])
    # Its output may lie on the wrong side of where two fuels meet.
    found = np.vstack([found + np.outer([-1e-6, 0, 1e-6], step) for step in np.eye(len(outputs))])
    found = found.clip(case.lower, case.upper)
    evaluation = evaluate_dispatch(case, np.vstack([with_slack(case, found, i) for i in range(len(outputs))]))
    return evaluation.objective[evaluation.feasible & (evaluation.emission <= cap)].min(initial=math.inf)


def check_lattice_cap(seed):
    """Compare a lattice case with the enumeration, without a cap and with one that a dispatch just keeps.

    Raises AssertionError for a false refusal, a false bound, or an audit that rejects a true result.
    """
    lattice = single_period_lattice(seed)
    case = lattice.case()
    dispatches = lattice.dispatches(lattice.demands[0])
    proof = certify(case)
    best = min(dispatches)
    assert proof.lower_bound <= best.objective, f"false bound: {proof.lower_bound} without a cap"
    results = [(proof.dispatch, proof.cost, proof.emission), best.result]

    cleaner = [dispatch for dispatch in dispatches if dispatch.emission < best.emission]
    cap = random.Random(seed).choice(cleaner or dispatches).emission
    best = min(dispatch for dispatch in dispatches if dispatch.emission <= cap)
    try:
        proof = certify(case, 2, emission_cap=float(cap))
    except EldlabError as error:
        raise AssertionError(f"false refusal: {error}") from None
    assert proof.lower_bound <= best.objective, f"false bound: {proof.lower_bound} under the cap {float(cap)}"
    assert lattice.is_nearly_feasible([proof.dispatch]), "false optimum: the proof's dispatch is infeasible"
    assert proof.emission <= cap + 1e-9, "false optimum: it breaks the cap"
    check_audits(case, [*results, (proof.dispatch, proof.cost, proof.emission), best.result])
    return lattice.outcome(proof, best)


def check_lattice_front(seed, points=12):
    """Compare the Pareto front of a lattice case with the enumeration, and with its own outputs exchanged.

    Raises AssertionError for a false bound, a dominated point, a missing end, or a false audit.
    """
    lattice = single_period_lattice(seed)._replace(objective="cost")
    case = lattice.case()
    dispatches = lattice.dispatches(lattice.demands[0])
    front = trace_front(case, points, 10)
    cheapest = min(dispatches).cost
    cleanest = min(dispatch.emission for dispatch in dispatches)
    assert front.cost_bound <= cheapest, "false bound: on the cost"
    assert front.emission_bound <= cleanest, "false bound: on the emission"
    assert front.points["cost"].iloc[0] <= cheapest + 1e-3, "missing end: the cheapest"
    assert front.points["emission"].iloc[-1] <= cleanest + 1e-3, "missing end: the cleanest"
    for point, outputs in zip(front.points.itertuples(), front.dispatches, strict=True):
        assert lattice.is_nearly_feasible([outputs]), "false optimum: a point is infeasible"
        for other in (*dispatches, *lattice.exchanges(outputs)):
            if other.emission <= point.emission:
                assert point.lower_bound <= other.cost, f"false bound: at point {point.Index}"
            is_better = other.cost <= point.cost + 1e-9 and other.emission < point.emission - 1e-3
            assert not (point.proven and is_better), (
                f"dominated point: {point.Index} by {float(other.emission)}"
            )
    index = seed % len(front.points)
    check_audits(case, [(front.dispatches[index], *front.points.loc[index, ["cost", "emission"]])])
    return "proven" if front.points["proven"].all() else "not proven"
