"""The trade-off between cost and emission, traced by caps. Weights would miss where it is not convex."""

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
from eldlab.exact.emission_caps import prove_with_active_fuels, require_static_emission_case
from eldlab.exact.pareto_ties import break_tie, cost_resolution
from eldlab.exact.proof import MEMORY_LIMIT, is_gap_closed, prove, validate_time_limit, warm_up
from eldlab.records.fronts import Front
from eldlab.records.proofs import Proof
from eldlab.support import limits
from eldlab.support.arrays import Floats, read_only

_TIME_SHARE_FACTOR = 3  # a proof may take so many times its even share of the time that is left
_KEY_PROOFS = 10  # the ends and the compromise each wait as if so many proofs were still to come
_GUARANTEED_CAPS = 50  # are tried even when the time is up, and share it as if no more were to come
_CAPS_PER_POINT = 6  # tried at most, since many caps may give the same dispatch
_CLEAN_END_MARGINS = (1e-4, 1e-3, 1e-2, 0.1, 1, 10, 100)  # times the gap of the least emission


class _FrontPoint(NamedTuple):
    """Its `bound` holds under its `cap`, and so under any lower one."""

    emission: float
    cost: float
    cap: float
    bound: float
    dispatch: Floats
    runtime: float


def trace_front(case: Case, points: int = 50, seconds: float = 60) -> Front:
    """Up to so many dispatches, of which none beats another: the ends, the compromise and those between."""
    count, seconds = validate_front_request(case, points, seconds)
    warm_up(with_cap=True)
    return _ParetoFrontTracer(case.with_objective(COST), count, seconds).trace()


def validate_front_request(case: Case, points: object, seconds: object) -> tuple[int, float]:
    require_case(case)
    require_static_emission_case(case, "the curve of cost against emission")
    most = min(limits.MAX_FRONT_POINTS, limits.MAX_TABLE_CELLS // len(case.units))
    return limits.whole_number("points", points, 2, most), validate_time_limit(seconds)


class _ParetoFrontTracer:
    """`points` holds those of `found` that no other beats, the cheapest first.

    `is_cleanest` says of each dispatch that was examined whether it is proven that none as cheap is cleaner.
    """

    def __init__(self, case: Case, count: int, seconds: float) -> None:
        self.case, self.count, self.started, self.seconds = case, count, time.perf_counter(), seconds
        self.found: list[_FrontPoint] = []
        self.points: list[_FrontPoint] = []
        self.is_cleanest: dict[bytes, bool] = {}
        self.least = prove_with_active_fuels(
            case, case.with_objective(EMISSION), self._seconds_for(_KEY_PROOFS)
        )
        self.cheapest = self._record_point(self._prove(_KEY_PROOFS))

    def trace(self) -> Front:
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
        dispatches, runtime = read_only([p.dispatch for p in self.points]), time.perf_counter() - self.started
        return Front(self.case, table, dispatches, self.cheapest.bound, self.least.lower_bound, runtime)

    def _add_clean_end(self) -> None:
        """At the least emission itself the cost rises vertically, so that rounding alone leaves it open."""
        known = self.least.dispatch
        least, tried = float(evaluate_dispatch(self.case, known).emission), []
        for leeway in _CLEAN_END_MARGINS:
            cap = least + leeway * self.case.emission_measure.proof_tolerance
            tried.append(self._prove(_KEY_PROOFS * len(_CLEAN_END_MARGINS), cap, known))
            if tried[-1].proven:
                break
        self._record_point(tried[-1] if tried[-1].proven else tried[0])

    def _break_ties(self, to_come: int) -> None:
        """Replace each point by the cleanest dispatch of its cost, and prove that one under its own cap."""
        while point := next(filter(self._needs_tie_check, self.points), None):
            others = [(other.cost, other.emission) for other in self.points]
            others.append((self.least.cost, self.least.objective))
            seconds = self._seconds_for(to_come)
            tie = break_tie(self.case, point.dispatch, others, self.least.lower_bound, seconds)
            self.is_cleanest[point.dispatch.tobytes()] = tie.is_cleanest
            if tie.cleaner:
                self._record_point(self._prove(to_come, tie.cleaner.emission or 0.0, tie.cleaner.dispatch))

    def _needs_tie_check(self, point: _FrontPoint) -> bool:
        return point.dispatch.tobytes() not in self.is_cleanest and self._is_closed(point)

    def _add_compromise(self) -> _FrontPoint:
        """The greatest sum of memberships is the least combined cost at the slope between the ends."""
        cheap, clean = self.points[0], self.points[-1]
        dispatch = self._weighted_optimum((clean.cost - cheap.cost) / (cheap.emission - clean.emission))
        cap = float(evaluate_dispatch(self.case, dispatch).emission)
        return self._add_point(cap, _KEY_PROOFS, dispatch) if clean.cap < cap < cheap.emission else clean

    def _generate_caps(self, compromise: _FrontPoint) -> Iterator[float]:
        """Those that take even steps along a parabola, and then any that fill the gaps."""
        low, span = self.points[-1].emission, self.points[0].emission - self.points[-1].emission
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
        """With the time that the quick proofs have left."""
        still_open = [point for point in self.points if not self._is_proven(point)]
        for done, point in enumerate(still_open):
            to_come = len(still_open) - done
            if self._seconds_for(to_come) > 2 * point.runtime:
                self.is_cleanest.pop(point.dispatch.tobytes(), None)
                self._add_point(point.cap, to_come)

    def _seconds_for(self, to_come: int) -> float:
        left = max(self.started + self.seconds - time.perf_counter(), 0.0)
        return left * _TIME_SHARE_FACTOR / (to_come + _TIME_SHARE_FACTOR - 1)

    def _prove(self, to_come: int, cap: float = math.inf, known: Floats | None = None) -> Proof:
        return prove(self.case, self._seconds_for(to_come), MEMORY_LIMIT, cap=cap, known=known)

    def _weighted_optimum(self, factor: float) -> Floats:
        combined = self.case.with_objective(COMBINED, min(factor, limits.MAX_COEFFICIENT))
        return prove_with_active_fuels(self.case, combined, self._seconds_for(_KEY_PROOFS)).dispatch

    def _add_point(self, cap: float, to_come: int, known: Floats | None = None) -> _FrontPoint:
        if known is None:
            known = next(point.dispatch for point in self.points if point.emission <= cap)
        added = self._record_point(self._prove(to_come, cap, known))
        self._break_ties(to_come)
        return added

    def _record_point(self, proof: Proof) -> _FrontPoint:
        """Of two points whose costs no proof can tell apart, the cleaner stays."""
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
