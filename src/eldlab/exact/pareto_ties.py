"""Whether a point of the Pareto front is dominated by a dispatch that costs the same and emits less.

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
from eldlab.exact.proof import MEMORY_LIMIT, gap_tolerance, prove, warm_up
from eldlab.records.fronts import Front
from eldlab.records.proofs import Proof
from eldlab.support import limits
from eldlab.support.arrays import Floats

_PRECISION = 1e-10  # a share of the cost; it is finer than usual because the weight can be slight
_MIN_EMISSION_SAVING = 10  # times the gap of a proof on emission


class DominanceCheck(NamedTuple):
    is_cleanest: bool  # it is proven that no dispatch as cheap is cleaner
    cleaner: Proof | None = None  # one that is, if it was found


def break_tie(
    case: Case, dispatch: Floats, others: Sequence[tuple[float, float]], emission_bound: float, seconds: float
) -> DominanceCheck:
    """Seek a dispatch that costs as little as this one, and emits less.

    `others` has the cost and the emission of known dispatches. No dispatch emits less than `emission_bound`.
    """
    priced, ends_at = evaluate_dispatch(case, dispatch), time.perf_counter() + seconds
    cost, emission = float(priced.cost), float(priced.emission)
    least_saving, resolution = (
        _MIN_EMISSION_SAVING * case.emission_measure.proof_tolerance,
        cost_resolution(case, cost),
    )
    if emission - emission_bound <= least_saving:
        return DominanceCheck(is_cleanest=True)

    # The greater the weight, the smaller the saving that shows. But it must not pay for a dearer dispatch.
    slopes = [(c - cost) / (emission - e) for c, e in others if c > cost + resolution and e < emission]
    weight = min(gap_tolerance(case, cost) / least_saving, limits.MAX_COEFFICIENT, *slopes) / 2
    while True:
        best = prove(
            case.with_objective(COMBINED, weight), max(ends_at - time.perf_counter(), 0.0), MEMORY_LIMIT,
            cap=emission, known=dispatch, fuels_of=case, precision=_PRECISION,
        )  # fmt: skip
        rise, saving = best.cost - cost, emission - (best.emission or 0.0)
        if saving <= least_saving:
            return DominanceCheck(is_cleanest=best.proven)
        # Along a smooth front the cost rises by half of what the saving is worth, or by more.
        if rise < min(weight * saving / 10, resolution):
            return DominanceCheck(is_cleanest=False, cleaner=best)
        if rise < resolution / 100:  # a smaller weight would show only rounding
            return DominanceCheck(is_cleanest=best.proven)
        weight = min(rise / saving, weight) / 2


def cost_resolution(case: Case, cost: float) -> float:
    """Return the least difference at which two points of a front count as having different costs."""
    return min(gap_tolerance(case, cost), max(1e-7 * abs(cost), 1e-6 * case.measure.proof_tolerance))


def recheck_ties(front: Front, seconds: float) -> Front:
    """Return the front, with only those points proven that are also the cleanest at their cost."""
    warm_up(with_cap=True)
    ends_at, points = time.perf_counter() + seconds, front.points.copy()
    others = list(zip(points["cost"], points["emission"], strict=True))
    for index in points.index[points["proven"]]:
        left = max(ends_at - time.perf_counter(), 0.0)
        tie = break_tie(front.case, front.dispatches[index], others, front.emission_bound, left)
        points.loc[index, "proven"] = tie.is_cleanest
    return replace(front, points=points)
