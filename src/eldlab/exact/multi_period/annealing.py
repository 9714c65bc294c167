"""Cheap schedules: many short anneals, whose best stretches of hours are spliced together."""

from collections import deque
from collections.abc import Generator, Sequence

import numpy as np
from numpy.typing import NDArray

from eldlab.cases.evaluation import evaluate_periods
from eldlab.cases.tolerances import LIMIT_TOLERANCE_MW
from eldlab.exact.multi_period.incumbent import Incumbent, WorkSteps
from eldlab.exact.multi_period.local_search import polish_schedule
from eldlab.exact.multi_period.pair_moves import AnnealingMoves, apply_pair_moves, find_target_outputs
from eldlab.exact.multi_period.problem import MultiPeriodProblem, smooth_slopes, unit_segments
from eldlab.support.arrays import Floats

_MAX_GROUP_SIZE = 12  # the most units that one anneal moves
_MOVES_PER_UNIT = 200
_START_TEMPERATURES, _END_TEMPERATURE = (0.08, 0.4), 0.015  # times the height of the bumps in the costs
_SCHEDULES_KEPT = 32  # results, for splicing
_HOUR_MOVES_PER_STEP = 20_000
_SECONDS_PER_CANDIDATE = 1.8e-7


def search_schedules(standing: Incumbent, seed: int) -> WorkSteps:
    """It never ends, unless the hours leave no choice."""
    day = standing.day
    movable = np.flatnonzero((day.lower < day.upper).any(axis=0))
    if len(movable) < 2:
        return
    annealer, kept = (
        _ScheduleAnnealer(day, movable, seed),
        deque[tuple[Floats, Floats]](maxlen=_SCHEDULES_KEPT),
    )
    at_polish, unpolished = standing.cutoff, 0
    while True:
        found = yield from annealer.anneal(
            standing.schedule, annealer.rng.permutation(movable)[:_MAX_GROUP_SIZE]
        )
        if standing.offer(found) < np.inf:
            kept.append((found, evaluate_periods(standing.case, found).objective))
        best = standing.schedule
        standing.offer(
            splice_schedules(day, [*kept, (best, evaluate_periods(standing.case, best).objective)])
        )
        yield 1e-3 + len(best) * (2e-5 + 4e-9 * len(kept) ** 2 * best.shape[1])
        unpolished += _MAX_GROUP_SIZE
        if standing.cost < at_polish and unpolished >= len(movable):  # in a large system, not for each group
            yield from polish_schedule(standing, standing.schedule, 4)
            at_polish, unpolished = standing.cutoff, 0


class _ScheduleAnnealer:
    def __init__(self, day: MultiPeriodProblem, movable: NDArray[np.intp], seed: int) -> None:
        self.day, self.marks, self.rng = day, find_target_outputs(day), np.random.default_rng(seed)
        self.noise = self.rng.gumbel(size=2**16)
        self.bumps = float(np.mean([_barrier_height(day, unit) for unit in movable]))
        self.width = float(np.median((day.upper - day.lower).max(axis=0)[movable]))

    def anneal(self, start: Floats, group: NDArray[np.intp]) -> Generator[float, None, Floats]:
        rng, x, length = self.rng, start.copy(), _MOVES_PER_UNIT * len(group)
        hottest = np.exp(rng.uniform(*np.log(_START_TEMPERATURES)))
        temperatures = self.bumps * np.geomspace(hottest, _END_TEMPERATURE, length)
        temperatures[-length // 12 :] = 0
        for part in np.array_split(temperatures, 1 + length * len(x) // _HOUR_MOVES_PER_STEP):
            first = rng.integers(len(group), size=len(part))
            second = (first + rng.integers(1, len(group), size=len(part))) % len(group)
            nudges = self.width * rng.normal(size=len(part)) * 10 ** rng.uniform(-3, -0.7, len(part))
            places = rng.integers(len(self.noise), size=len(part))
            moves = AnnealingMoves(
                np.column_stack([group[first], group[second]]), part, nudges, places, self.noise
            )
            yield 1e-4 + _SECONDS_PER_CANDIDATE * apply_pair_moves(self.day, self.marks, moves, x)
        return x


def _barrier_height(day: MultiPeriodProblem, unit: int) -> float:
    """Its ripple or, for zones and fuels, a small share of what its whole range costs."""
    s = unit_segments(day, unit)
    span = np.abs(smooth_slopes(s)).max() * (s["end"].max() - s["start"].min())
    return float(max(s["e"].max(), 0.01 * span))


def splice_schedules(day: MultiPeriodProblem, schedules: Sequence[tuple[Floats, Floats]]) -> Floats:
    """The cheapest day that takes each hour from one of these schedules, each given with its hourly costs."""
    outputs, costs = (np.stack(part, axis=1) for part in zip(*schedules, strict=True))
    rise, fall = day.ramp_up + 0.9 * LIMIT_TOLERANCE_MW, day.ramp_down + 0.9 * LIMIT_TOLERANCE_MW
    totals, ways = costs[0], []
    for hour in range(1, len(outputs)):
        steps = outputs[hour][:, None] - outputs[hour - 1]
        paths = np.where(((steps <= rise) & (-steps <= fall)).all(axis=-1), totals, np.inf)
        ways.append(paths.argmin(axis=1))
        totals = paths.min(axis=1) + costs[hour]
    chosen = [totals.argmin()]
    for way in reversed(ways):
        chosen.append(way[chosen[-1]])
    return np.asarray(outputs[np.arange(len(outputs)), chosen[::-1]])
