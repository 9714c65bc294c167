"""The proven Pareto front of cost and emission, traced by the epsilon-constraint method.

Each point is the least cost under a cap on emission. Weighted sums would miss the parts of the front that are
not convex.
"""

import math
import time
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd

from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.cases.model import Case, require_case
from eldlab.cases.objectives import COMBINED, COST, EMISSION
from eldlab.exact.global_solver import MEMORY_LIMIT, is_gap_closed, prove, validate_time_limit, warm_up
from eldlab.exact.least_cost_under_emission_cap import prove_with_active_fuels, require_static_emission_case
from eldlab.exact.pareto_dominance_check import break_tie, cost_resolution
from eldlab.records.fronts import Front
from eldlab.records.proofs import Proof
from eldlab.support import input_limits
from eldlab.support.arrays import Floats, read_only

_TIME_SHARE_FACTOR = 3  # a proof may take this many times its even share of the time that is left
_KEY_PROOFS = 10  # the ends and the compromise get time as if this many proofs were still to come
# This many caps are tried even when the time is up. They share the time as if no more were to come.
_GUARANTEED_CAPS = 50
_CAPS_PER_POINT = 6  # the most that are tried, since many caps may give the same dispatch
_CLEAN_END_MARGINS = (1e-4, 1e-3, 1e-2, 0.1, 1, 10, 100)  # times the gap tolerance of an emission


class _FrontPoint(NamedTuple):
    """One dispatch on the Pareto front, with the emission cap under which it was found.

    `bound` is a lower bound on the cost under `cap`, and so under any lower cap too.
    """

    emission: float
    cost: float
    cap: float
    bound: float
    dispatch: Floats
    runtime: float


def trace_front(case: Case, points: int = 50, seconds: float = 60) -> Front:
    """Return up to `points` non-dominated dispatches: both ends, the best compromise and others between."""
    count, seconds = validate_front_request(case, points, seconds)
    warm_up(with_cap=True)
    return _ParetoFrontTracer(case.with_objective(COST), count, seconds).trace()


def validate_front_request(case: Case, points: object, seconds: object) -> tuple[int, float]:
    """Check the arguments of a request for a Pareto front. Return the number of points and the seconds."""
    require_case(case)
    require_static_emission_case(case, "a Pareto front")
    max_points = min(input_limits.MAX_FRONT_POINTS, input_limits.MAX_TABLE_CELLS // len(case.units))
    return input_limits.whole_number("points", points, 2, max_points), validate_time_limit(seconds)


class _ParetoFrontTracer:
    """Builds a Pareto front by proving the least cost under one emission cap after another.

    `points` holds the non-dominated members of `found`, the cheapest first. For each dispatch that was
    checked for ties, `is_cleanest` says whether it is proven that no equally cheap dispatch is cleaner.
    """

    def __init__(self, case: Case, count: int, seconds: float) -> None:
        self.case = case
        self.count = count
        self.started = time.perf_counter()
        self.seconds = seconds
        self.found: list[_FrontPoint] = []
        self.points: list[_FrontPoint] = []
        self.is_cleanest: dict[bytes, bool] = {}
        self.cleanest = prove_with_active_fuels(
            case, case.with_objective(EMISSION), self._seconds_for(_KEY_PROOFS)
        )
        self.cheapest = self._record_point(self._prove(_KEY_PROOFS))

    def trace(self) -> Front:
        """Compute the points of the Pareto front within the time limit, and return them."""
        self._add_clean_end()
        self._break_ties(_KEY_PROOFS)
        if self.count > 2 and len(self.points) > 1:
            caps = islice(self._generate_caps(self._add_compromise()), _CAPS_PER_POINT * self.count)
            for tried, cap in enumerate(caps):
                if len(self.points) >= self.count or (tried >= _GUARANTEED_CAPS and not self._seconds_for(1)):
                    break
                self._add_point(cap, min(self.count - len(self.points), _GUARANTEED_CAPS))
        self._retry_unproven_points()
        rows = [(p.cost, p.emission, self._best_bound(p), self._is_proven(p)) for p in self.points]
        table = pd.DataFrame(rows, columns=["cost", "emission", "lower_bound", "proven"])
        dispatches = read_only([p.dispatch for p in self.points])
        runtime = time.perf_counter() - self.started
        return Front(self.case, table, dispatches, self.cheapest.bound, self.cleanest.lower_bound, runtime)

    def _add_clean_end(self) -> None:
        """Add the least-emission end of the front, under the tightest cap that can be proven.

        At the least emission itself the front is vertical, so rounding alone would keep the proof open.
        """
        known = self.cleanest.dispatch
        least_emission = float(evaluate_dispatch(self.case, known).emission)
        tried = []
        for margin in _CLEAN_END_MARGINS:
            cap = least_emission + margin * self.case.emission_measure.proof_tolerance
            tried.append(self._prove(_KEY_PROOFS * len(_CLEAN_END_MARGINS), cap, known))
            if tried[-1].proven:
                break
        self._record_point(tried[-1] if tried[-1].proven else tried[0])

    def _break_ties(self, proofs_left: int) -> None:
        """Replace each point by the cleanest dispatch of equal cost, and prove that one under its own cap."""
        while point := next(filter(self._needs_tie_check, self.points), None):
            others = [(other.cost, other.emission) for other in self.points]
            others.append((self.cleanest.cost, self.cleanest.objective))
            seconds = self._seconds_for(proofs_left)
            tie = break_tie(self.case, point.dispatch, others, self.cleanest.lower_bound, seconds)
            self.is_cleanest[point.dispatch.tobytes()] = tie.is_cleanest
            if tie.cleaner:
                self._record_point(
                    self._prove(proofs_left, tie.cleaner.emission or 0.0, tie.cleaner.dispatch)
                )

    def _needs_tie_check(self, point: _FrontPoint) -> bool:
        return point.dispatch.tobytes() not in self.is_cleanest and self._is_closed(point)

    def _add_compromise(self) -> _FrontPoint:
        """Add the best compromise, the point with the greatest sum of fuzzy memberships, and return it.

        That point minimises cost plus emission times the slope of the line between the two ends.
        """
        cheap = self.points[0]
        clean = self.points[-1]
        dispatch = self._weighted_optimum((clean.cost - cheap.cost) / (cheap.emission - clean.emission))
        cap = float(evaluate_dispatch(self.case, dispatch).emission)
        return self._add_point(cap, _KEY_PROOFS, dispatch) if clean.cap < cap < cheap.emission else clean

    def _generate_caps(self, compromise: _FrontPoint) -> Iterator[float]:
        """Yield the emission caps to try: quadratically spaced ones, then any that fill the largest gaps."""
        low = self.points[-1].emission
        span = self.points[0].emission - self.points[-1].emission
        steps = np.linspace(0, 1, self.count)[1:-1]
        taken = int(np.abs(low + span * steps**2 - compromise.emission).argmin())
        coarse_first = sorted(set(range(len(steps))) - {taken}, key=lambda k: f"{k:016b}"[::-1])
        yield from (cap for cap in low + span * steps[coarse_first] ** 2 if cap > self.points[-1].cap)
        while len(self.points) > 1:
            # The middle of the largest rectangle that could still hide a point.
            emissions, costs = np.array([point[:2] for point in self.points]).T
            caps = np.sort([-math.inf, *(point.cap for point in self.found)])
            highs = emissions[:-1]
            lows = np.maximum(emissions[1:], caps[np.searchsorted(caps, highs) - 1])
            areas = (highs - lows - 10 * self.case.emission_measure.proof_tolerance) * np.diff(costs)
            if areas.max() <= 0:
                return
            yield float((lows + highs)[areas.argmax()] / 2)

    def _retry_unproven_points(self) -> None:
        """Try the unproven points again, with the time that the quick proofs have left over."""
        still_open = [point for point in self.points if not self._is_proven(point)]
        for done, point in enumerate(still_open):
            proofs_left = len(still_open) - done
            if self._seconds_for(proofs_left) > 2 * point.runtime:
                self.is_cleanest.pop(point.dispatch.tobytes(), None)
                self._add_point(point.cap, proofs_left)

    def _seconds_for(self, proofs_left: int) -> float:
        seconds_left = max(self.started + self.seconds - time.perf_counter(), 0.0)
        return seconds_left * _TIME_SHARE_FACTOR / (proofs_left + _TIME_SHARE_FACTOR - 1)

    def _prove(self, proofs_left: int, cap: float = math.inf, known: Floats | None = None) -> Proof:
        return prove(self.case, self._seconds_for(proofs_left), MEMORY_LIMIT, cap=cap, known=known)

    def _weighted_optimum(self, factor: float) -> Floats:
        combined = self.case.with_objective(COMBINED, min(factor, input_limits.MAX_COEFFICIENT))
        return prove_with_active_fuels(self.case, combined, self._seconds_for(_KEY_PROOFS)).dispatch

    def _add_point(self, cap: float, proofs_left: int, known: Floats | None = None) -> _FrontPoint:
        if known is None:
            known = next(point.dispatch for point in self.points if point.emission <= cap)
        added = self._record_point(self._prove(proofs_left, cap, known))
        self._break_ties(proofs_left)
        return added

    def _record_point(self, proof: Proof) -> _FrontPoint:
        """Add a proof's dispatch to the front, drop the dominated points, and return the new point.

        Of two points whose costs no proof can tell apart, the cleaner stays.
        """
        cap = math.inf if proof.emission_cap is None else proof.emission_cap
        new = _FrontPoint(
            proof.emission or 0.0, proof.cost, cap, proof.lower_bound, proof.dispatch, proof.runtime
        )
        self.found.append(new)
        kept: list[_FrontPoint] = []
        for point in sorted([new, *self.points], key=lambda point: point[:2]):
            if not kept or point.cost < kept[-1].cost - cost_resolution(self.case, point.cost):
                kept.append(point)
        self.points = kept[::-1]
        return new

    def _best_bound(self, point: _FrontPoint) -> float:
        return max(other.bound for other in self.found if other.cap >= point.emission)

    def _is_closed(self, point: _FrontPoint) -> bool:
        return is_gap_closed(self.case, point.cost, self._best_bound(point))

    def _is_proven(self, point: _FrontPoint) -> bool:
        return self._is_closed(point) and self.is_cleanest.get(point.dispatch.tobytes(), False)
