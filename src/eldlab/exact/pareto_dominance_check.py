"""Check whether a point of the Pareto front is dominated by a dispatch that costs the same and emits less.

The least cost under a cap says nothing about that: two units of equal cost can exchange their outputs, and
need not emit alike. But with any positive weight on emission, the cleaner dispatch has the lower sum.
"""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.cases.model import Case
from eldlab.cases.objectives import COMBINED
from eldlab.exact.global_solver import MEMORY_LIMIT, gap_tolerance, prove, warm_up
from eldlab.records.fronts import Front
from eldlab.records.proofs import Proof
from eldlab.support import input_limits
from eldlab.support.arrays import Floats

_PRECISION = 1e-10  # a relative gap, finer than usual because the weight can be very small
_MIN_EMISSION_SAVING = 10  # times the gap of a proof on emission


class DominanceCheckResult(NamedTuple):
    """The outcome of a search for a dispatch that costs the same as a given one and emits less."""

    is_cleanest: bool  # it is proven that no dispatch as cheap is cleaner
    cleaner: Proof | None = None  # a cleaner dispatch of the same cost, if one was found


def break_tie(
    case: Case, dispatch: Floats, others: Sequence[tuple[float, float]], emission_bound: float, seconds: float
) -> DominanceCheckResult:
    """Search for a dispatch that costs as little as the given one and emits less.

    `others` has the cost and the emission of known dispatches. No dispatch emits less than `emission_bound`.
    """
    evaluation = evaluate_dispatch(case, dispatch)
    deadline = time.perf_counter() + seconds
    cost = float(evaluation.cost)
    emission = float(evaluation.emission)
    least_saving = _MIN_EMISSION_SAVING * case.emission_measure.proof_tolerance
    resolution = cost_resolution(case, cost)
    if emission - emission_bound <= least_saving:
        return DominanceCheckResult(is_cleanest=True)

    # A greater weight reveals a smaller saving of emission. But it must not be so great that a more expensive
    # dispatch wins.
    slopes = [(c - cost) / (emission - e) for c, e in others if c > cost + resolution and e < emission]
    weight = min(gap_tolerance(case, cost) / least_saving, input_limits.MAX_COEFFICIENT, *slopes) / 2
    while True:
        best = prove(
            case.with_objective(COMBINED, weight),
            max(deadline - time.perf_counter(), 0.0),
            MEMORY_LIMIT,
            cap=emission,
            known=dispatch,
            fuels_of=case,
            precision=_PRECISION,
        )
        extra_cost = best.cost - cost
        saving = emission - (best.emission or 0.0)
        if saving <= least_saving:
            return DominanceCheckResult(is_cleanest=best.proven)
        # Along a smooth front the cost rises by half of what the saving is worth, or by more.
        if extra_cost < min(weight * saving / 10, resolution):
            return DominanceCheckResult(is_cleanest=False, cleaner=best)
        if extra_cost < resolution / 100:  # a smaller weight would show only rounding
            return DominanceCheckResult(is_cleanest=best.proven)
        weight = min(extra_cost / saving, weight) / 2


def cost_resolution(case: Case, cost: float) -> float:
    """Return the least difference at which two points of a front count as having different costs."""
    return min(gap_tolerance(case, cost), max(1e-7 * abs(cost), 1e-6 * case.measure.proof_tolerance))


def recheck_ties(front: Front, seconds: float) -> Front:
    """Return a Pareto front in which a point stays proven only if no dispatch of equal cost is cleaner."""
    warm_up(with_cap=True)
    deadline = time.perf_counter() + seconds
    points = front.points.copy()
    others = list(zip(points["cost"], points["emission"], strict=True))
    for index in points.index[points["proven"]]:
        seconds_left = max(deadline - time.perf_counter(), 0.0)
        tie = break_tie(front.case, front.dispatches[index], others, front.emission_bound, seconds_left)
        points.loc[index, "proven"] = tie.is_cleanest
    return replace(front, points=points)
