"""The move of the annealing: two units share their output anew through the whole day, and the rest stay.

Each hour has a few dozen ways to share it. A shortest path over the hours picks those that keep the ramps.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eldlab.cases.tolerances import LIMIT_TOLERANCE_MW
from eldlab.exact.multi_period.problem import MultiPeriodProblem, segment_breakpoints, unit_segments
from eldlab.exact.true_values import power_mismatch, unit_cost
from eldlab.support.arrays import Floats
from eldlab.support.compiling import inline, kernel

_NEAREST_TARGETS = 24
_MAX_TRIAL_OUTPUTS = (
    _NEAREST_TARGETS + 5
)  # with a ramp up and down from either neighbouring hour, and a nudge
_MAX_CANDIDATES = 2 * _MAX_TRIAL_OUTPUTS + 1
_ROUNDING_MW = 0.6 * LIMIT_TOLERANCE_MW

FIRST, SECOND, COST = range(3)


class TargetOutputs(NamedTuple):
    """Outputs worth trying, in rising order for each unit: its kinks, and those a ramp away from one."""

    outputs: Floats
    first: NDArray[np.int64]


class AnnealingMoves(NamedTuple):
    """All that is random in a run of moves. Each reads the noise from its own place on."""

    pairs: NDArray[np.int64]
    temperatures: Floats
    perturbations: Floats  # MW
    noise_offsets: NDArray[np.int64]
    noise: Floats


def find_target_outputs(day: MultiPeriodProblem) -> TargetOutputs:
    found = []
    for unit, (rise, fall) in enumerate(zip(day.ramp_up, day.ramp_down, strict=True)):
        own = np.concatenate(list(map(segment_breakpoints, unit_segments(day, unit))))
        marks = np.unique(np.add.outer(own, [0, rise, -rise, fall, -fall]))
        found.append(marks[(own.min() <= marks) & (marks <= own.max())])
    return TargetOutputs(np.concatenate(found), np.cumsum([0, *map(len, found)], dtype=np.int64))


@kernel
def apply_pair_moves(day: MultiPeriodProblem, marks: TargetOutputs, moves: AnnealingMoves, x: Floats) -> int:
    """Change the schedule `x` in place. Returns how many ways were priced."""
    hours, problem, priced = len(x), day.hour, 0
    product, surplus = np.zeros(x.shape), np.zeros(hours)
    for hour in range(hours):
        surplus[hour] = power_mismatch(problem, x[hour], product[hour]) + problem.demand - day.demands[hour]
        surplus[hour] *= abs(surplus[hour]) > _ROUNDING_MW
    ways, counts = np.zeros((hours, 3, _MAX_CANDIDATES)), np.zeros(hours, np.int64)
    tried = np.zeros(_MAX_TRIAL_OUTPUTS)
    for move in range(len(moves.pairs)):
        a, b = moves.pairs[move, 0], moves.pairs[move, 1]
        for hour in range(hours):
            own = ways[hour]
            own[FIRST, 0], own[SECOND, 0] = x[hour, a], x[hour, b]
            own[COST, 0] = unit_cost(problem, a, x[hour, a]) + unit_cost(problem, b, x[hour, b])
            count = 1
            for row in (FIRST, SECOND):
                led, other = (a, b) if row == FIRST else (b, a)
                for index in range(
                    _list_trial_outputs(day, marks, x, hour, led, moves.perturbations[move], tried)
                ):
                    output = tried[index]
                    rest = _balancing_output(day, x[hour], product[hour], surplus[hour], led, output, other)
                    if day.lower[hour, other] <= rest <= day.upper[hour, other]:
                        own[row, count], own[1 - row, count] = output, rest
                        own[COST, count] = unit_cost(problem, led, output) + unit_cost(problem, other, rest)
                        count += 1
            place = (moves.noise_offsets[move] + hour * _MAX_CANDIDATES) % (
                len(moves.noise) - _MAX_CANDIDATES
            )
            for way in range(count):
                own[COST, way] -= moves.temperatures[move] * moves.noise[place + way]
            counts[hour] = count
            priced += count
            if hour > 0:
                _extend_paths(day, a, b, ways[hour - 1], counts[hour - 1], own, count)
        _apply_cheapest_path(day, a, b, ways, counts, x, product, surplus)
    return priced


@inline
def _list_trial_outputs(
    day: MultiPeriodProblem,
    marks: TargetOutputs,
    x: Floats,
    hour: int,
    unit: int,
    nudge: float,
    tried: Floats,
) -> int:
    now, start, end = x[hour, unit], marks.first[unit], marks.first[unit + 1]
    while end - start > _NEAREST_TARGETS:
        half = (end - start - _NEAREST_TARGETS + 1) // 2
        if now - marks.outputs[start + half - 1] > marks.outputs[end - half] - now:
            start += half
        else:
            end -= half
    count = 0
    for index in range(start, end):
        count = _add_trial_output(day, hour, unit, now, marks.outputs[index], tried, count)
    for beside in (hour - 1, hour + 1):
        if 0 <= beside < len(x):
            above, below = (day.ramp_up, day.ramp_down) if beside < hour else (day.ramp_down, day.ramp_up)
            count = _add_trial_output(day, hour, unit, now, x[beside, unit] + above[unit], tried, count)
            count = _add_trial_output(day, hour, unit, now, x[beside, unit] - below[unit], tried, count)
    return _add_trial_output(day, hour, unit, now, now + nudge, tried, count)


@inline
def _add_trial_output(
    day: MultiPeriodProblem, hour: int, unit: int, now: float, output: float, tried: Floats, count: int
) -> int:
    tried[count] = output
    is_new = abs(output - now) > _ROUNDING_MW
    return count + int(is_new & (day.lower[hour, unit] <= output) & (output <= day.upper[hour, unit]))


@inline
def _balancing_output(
    day: MultiPeriodProblem, x: Floats, product: Floats, surplus: float, led: int, output: float, other: int
) -> float:
    """The other unit's output that balances the hour. NaN if there is none."""
    step, B, linear = output - x[led], day.hour.loss_matrix, day.hour.linear_loss
    if len(B) == 0:
        return float(x[other] - step - surplus)
    surplus += step * (1 - linear[led] - 2 * product[led] - B[led, led] * step)
    gain = 1 - linear[other] - 2 * (product[other] + B[led, other] * step)
    return float(x[other] - 2 * surplus / (gain + math.sqrt(gain * gain + 4 * B[other, other] * surplus)))


@inline
def _keeps_ramps(day: MultiPeriodProblem, a: int, b: int, step_a: float, step_b: float) -> bool:
    return bool(
        (step_a <= day.ramp_up[a] + _ROUNDING_MW) & (-step_a <= day.ramp_down[a] + _ROUNDING_MW)
        & (step_b <= day.ramp_up[b] + _ROUNDING_MW) & (-step_b <= day.ramp_down[b] + _ROUNDING_MW)
    )  # fmt: skip


@inline
def _extend_paths(
    day: MultiPeriodProblem, a: int, b: int, earlier: Floats, known: int, ways: Floats, count: int
) -> None:
    """Add to each way's cost that of the cheapest path to it."""
    for way in range(count):
        least, first, second = math.inf, ways[FIRST, way], ways[SECOND, way]
        for old in range(known):
            joined = _keeps_ramps(day, a, b, first - earlier[FIRST, old], second - earlier[SECOND, old])
            cost = earlier[COST, old] if joined else math.inf
            least = cost if cost < least else least
        ways[COST, way] += least


@inline
def _apply_cheapest_path(
    day: MultiPeriodProblem, a: int, b: int, ways: Floats, counts: NDArray[np.int64], x: Floats, product: Floats,
    surplus: Floats,
) -> None:  # fmt: skip
    B, last = day.hour.loss_matrix, len(x) - 1
    for hour in range(last, -1, -1):
        own, later, least, best = ways[hour], x[min(hour + 1, last)], math.inf, -1
        for way in range(counts[hour]):
            step_a, step_b = later[a] - own[FIRST, way], later[b] - own[SECOND, way]
            if own[COST, way] < least and (hour == last or _keeps_ramps(day, a, b, step_a, step_b)):
                least, best = own[COST, way], way
        if best < 0:  # only in the last hour, and only if rounding has left the schedule itself no path
            return
        if best > 0:
            step_a, step_b = own[FIRST, best] - x[hour, a], own[SECOND, best] - x[hour, b]
            for unit in range(len(B)):
                product[hour, unit] += B[a, unit] * step_a + B[b, unit] * step_b
            x[hour, a], x[hour, b], surplus[hour] = own[FIRST, best], own[SECOND, best], 0.0
