"""Search for low-cost schedules by many short runs of simulated annealing, and combine their best hours."""

from collections import deque
from collections.abc import Generator, Sequence

import numpy as np
from numpy.typing import NDArray

from eldlab.cases.evaluation import evaluate_periods
from eldlab.cases.tolerances import LIMIT_TOLERANCE_MW
from eldlab.exact.multi_period.annealing_pair_moves import (
    PredrawnAnnealingMoves,
    apply_pair_moves,
    find_target_outputs,
)
from eldlab.exact.multi_period.incumbent import Incumbent, WorkSteps
from eldlab.exact.multi_period.local_search import polish_schedule
from eldlab.exact.multi_period.problem_arrays import MultiPeriodProblem, smooth_slopes, unit_segments
from eldlab.support.arrays import Floats

_MAX_GROUP_SIZE = 12  # the most units that one anneal moves
_MOVES_PER_UNIT = 200
_START_TEMPERATURES, _END_TEMPERATURE = (0.08, 0.4), 0.015  # times the height of the cost barriers
_SCHEDULES_KEPT = 32  # the latest results, for splicing
_HOUR_MOVES_PER_STEP = 20_000
_SECONDS_PER_CANDIDATE = 1.8e-7


def search_schedules(incumbent: Incumbent, seed: int) -> WorkSteps:
    """Keep improving the incumbent schedule by annealing, splicing and local search, yielding the work done.

    The search never ends, unless fewer than two units can change their output.
    """
    problem = incumbent.problem
    movable = np.flatnonzero((problem.lower < problem.upper).any(axis=0))
    if len(movable) < 2:
        return
    annealer = _ScheduleAnnealer(problem, movable, seed)
    kept = deque[tuple[Floats, Floats]](maxlen=_SCHEDULES_KEPT)
    cutoff_at_polish = incumbent.cutoff
    unpolished = 0
    while True:
        found = yield from annealer.anneal(
            incumbent.schedule, annealer.rng.permutation(movable)[:_MAX_GROUP_SIZE]
        )
        if incumbent.offer(found) < np.inf:
            kept.append((found, evaluate_periods(incumbent.case, found).objective))
        best = incumbent.schedule
        incumbent.offer(
            splice_schedules(problem, [*kept, (best, evaluate_periods(incumbent.case, best).objective)])
        )
        yield 1e-3 + len(best) * (2e-5 + 4e-9 * len(kept) ** 2 * best.shape[1])
        unpolished += _MAX_GROUP_SIZE
        # A large system is polished once for all its units, not after each group.
        if incumbent.cost < cutoff_at_polish and unpolished >= len(movable):
            yield from polish_schedule(incumbent, incumbent.schedule, 4)
            cutoff_at_polish = incumbent.cutoff
            unpolished = 0


class _ScheduleAnnealer:
    """Simulated annealing of a schedule, in which each move redispatches two units over all hours."""

    def __init__(self, problem: MultiPeriodProblem, movable: NDArray[np.intp], seed: int) -> None:
        self.problem = problem
        self.targets = find_target_outputs(problem)
        self.rng = np.random.default_rng(seed)
        self.noise = self.rng.gumbel(size=2**16)
        self.barrier_height = float(np.mean([_barrier_height(problem, unit) for unit in movable]))
        self.width = float(np.median((problem.upper - problem.lower).max(axis=0)[movable]))

    def anneal(self, start: Floats, group: NDArray[np.intp]) -> Generator[float, None, Floats]:
        """Anneal the outputs of a group of units, yielding the work done, and return the new schedule."""
        rng = self.rng
        x = start.copy()
        length = _MOVES_PER_UNIT * len(group)
        start_temperature = np.exp(rng.uniform(*np.log(_START_TEMPERATURES)))
        temperatures = self.barrier_height * np.geomspace(start_temperature, _END_TEMPERATURE, length)
        temperatures[-length // 12 :] = 0
        for part in np.array_split(temperatures, 1 + length * len(x) // _HOUR_MOVES_PER_STEP):
            first = rng.integers(len(group), size=len(part))
            second = (first + rng.integers(1, len(group), size=len(part))) % len(group)
            perturbations = self.width * rng.normal(size=len(part)) * 10 ** rng.uniform(-3, -0.7, len(part))
            noise_offsets = rng.integers(len(self.noise), size=len(part))
            moves = PredrawnAnnealingMoves(
                np.column_stack([group[first], group[second]]), part, perturbations, noise_offsets, self.noise
            )
            yield 1e-4 + _SECONDS_PER_CANDIDATE * apply_pair_moves(self.problem, self.targets, moves, x)
        return x


def _barrier_height(problem: MultiPeriodProblem, unit: int) -> float:
    """Estimate the height of the cost barriers between a unit's local minima, which sets the temperature.

    That is the amplitude of its valve-point term or, for zones and fuels, a small fraction of the cost of its
    whole range.
    """
    segments = unit_segments(problem, unit)
    span = np.abs(smooth_slopes(segments)).max() * (segments["end"].max() - segments["start"].min())
    return float(max(segments["e"].max(), 0.01 * span))


def splice_schedules(problem: MultiPeriodProblem, schedules: Sequence[tuple[Floats, Floats]]) -> Floats:
    """Return the cheapest schedule that takes each hour from one of the given schedules and keeps the ramps.

    Each schedule comes with its hourly costs.
    """
    outputs, costs = (np.stack(part, axis=1) for part in zip(*schedules, strict=True))
    ramp_up = problem.ramp_up + 0.9 * LIMIT_TOLERANCE_MW
    ramp_down = problem.ramp_down + 0.9 * LIMIT_TOLERANCE_MW
    totals = costs[0]
    predecessors = []
    for hour in range(1, len(outputs)):
        steps = outputs[hour][:, None] - outputs[hour - 1]
        paths = np.where(((steps <= ramp_up) & (-steps <= ramp_down)).all(axis=-1), totals, np.inf)
        predecessors.append(paths.argmin(axis=1))
        totals = paths.min(axis=1) + costs[hour]
    chosen = [totals.argmin()]
    for predecessor in reversed(predecessors):
        chosen.append(predecessor[chosen[-1]])
    return np.asarray(outputs[np.arange(len(outputs)), chosen[::-1]])
