"""The move of the simulated annealing: redispatch two units over all hours, while the others stay fixed.

Each hour has a few dozen candidate ways to share the output of the two units. A shortest path over the hours
picks the candidates that keep the ramp-rate limits.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eldlab.cases.tolerances import LIMIT_TOLERANCE_MW
from eldlab.exact.dispatch_evaluation import power_mismatch, unit_cost
from eldlab.exact.multi_period.problem_arrays import MultiPeriodProblem, segment_breakpoints, unit_segments
from eldlab.support.arrays import Floats
from eldlab.support.compiling import inline, kernel

_NEAREST_TARGETS = 24
# The five others are a ramp up and down from either neighbouring hour, and a random step.
_MAX_TRIAL_OUTPUTS = _NEAREST_TARGETS + 5
_MAX_CANDIDATES = 2 * _MAX_TRIAL_OUTPUTS + 1
_ROUNDING_MW = 0.6 * LIMIT_TOLERANCE_MW

FIRST, SECOND, COST = range(3)


class AnnealingCandidateOutputs(NamedTuple):
    """The outputs that the annealing tries for each unit: its breakpoints, and those one ramp away from one.

    Unit i owns `outputs[first[i]:first[i + 1]]`, in rising order.
    """

    outputs: Floats
    first: NDArray[np.int64]


class PredrawnAnnealingMoves(NamedTuple):
    """The unit pairs, temperatures and random numbers for a sequence of annealing moves.

    Each move reads `noise` from its own offset onward.
    """

    pairs: NDArray[np.int64]
    temperatures: Floats
    perturbations: Floats  # MW
    noise_offsets: NDArray[np.int64]
    noise: Floats


def find_target_outputs(problem: MultiPeriodProblem) -> AnnealingCandidateOutputs:
    """Return the outputs worth trying for each unit: valve points and ends, and those one ramp away."""
    found = []
    for unit, (ramp_up, ramp_down) in enumerate(zip(problem.ramp_up, problem.ramp_down, strict=True)):
        breakpoints = np.concatenate(list(map(segment_breakpoints, unit_segments(problem, unit))))
        targets = np.unique(np.add.outer(breakpoints, [0, ramp_up, -ramp_up, ramp_down, -ramp_down]))
        found.append(targets[(breakpoints.min() <= targets) & (targets <= breakpoints.max())])
    return AnnealingCandidateOutputs(np.concatenate(found), np.cumsum([0, *map(len, found)], dtype=np.int64))


@kernel
def apply_pair_moves(
    problem: MultiPeriodProblem, targets: AnnealingCandidateOutputs, moves: PredrawnAnnealingMoves, x: Floats
) -> int:
    """Apply annealing moves to the schedule `x` in place, and return the number of candidates evaluated."""
    hours = len(x)
    hour_problem = problem.hour
    evaluated = 0
    product = np.zeros(x.shape)
    surplus = np.zeros(hours)
    for hour in range(hours):
        surplus[hour] = (
            power_mismatch(hour_problem, x[hour], product[hour]) + hour_problem.demand - problem.demands[hour]
        )
        surplus[hour] *= abs(surplus[hour]) > _ROUNDING_MW  # a mismatch that is only rounding counts as zero
    candidates = np.zeros((hours, 3, _MAX_CANDIDATES))
    counts = np.zeros(hours, np.int64)
    trial_outputs = np.zeros(_MAX_TRIAL_OUTPUTS)
    for move in range(len(moves.pairs)):
        a, b = moves.pairs[move, 0], moves.pairs[move, 1]
        for hour in range(hours):
            hour_candidates = candidates[hour]
            hour_candidates[FIRST, 0], hour_candidates[SECOND, 0] = x[hour, a], x[hour, b]
            current_cost = unit_cost(hour_problem, a, x[hour, a]) + unit_cost(hour_problem, b, x[hour, b])
            hour_candidates[COST, 0] = current_cost
            count = 1
            for row in (FIRST, SECOND):
                leader, other = (a, b) if row == FIRST else (b, a)
                trial_count = _list_trial_outputs(
                    problem, targets, x, hour, leader, moves.perturbations[move], trial_outputs
                )
                for index in range(trial_count):
                    output = trial_outputs[index]
                    other_output = _balancing_output(
                        problem, x[hour], product[hour], surplus[hour], leader, output, other
                    )
                    if problem.lower[hour, other] <= other_output <= problem.upper[hour, other]:
                        hour_candidates[row, count], hour_candidates[1 - row, count] = output, other_output
                        leader_cost = unit_cost(hour_problem, leader, output)
                        other_cost = unit_cost(hour_problem, other, other_output)
                        hour_candidates[COST, count] = leader_cost + other_cost
                        count += 1
            offset = moves.noise_offsets[move] + hour * _MAX_CANDIDATES
            place = offset % (len(moves.noise) - _MAX_CANDIDATES)
            for candidate in range(count):
                hour_candidates[COST, candidate] -= moves.temperatures[move] * moves.noise[place + candidate]
            counts[hour] = count
            evaluated += count
            if hour > 0:
                _extend_paths(problem, a, b, candidates[hour - 1], counts[hour - 1], hour_candidates, count)
        _apply_cheapest_path(problem, a, b, candidates, counts, x, product, surplus)
    return evaluated


@inline
def _list_trial_outputs(
    problem: MultiPeriodProblem,
    targets: AnnealingCandidateOutputs,
    x: Floats,
    hour: int,
    unit: int,
    perturbation: float,
    trial_outputs: Floats,
) -> int:
    current = x[hour, unit]
    start = targets.first[unit]
    end = targets.first[unit + 1]
    while end - start > _NEAREST_TARGETS:
        half = (end - start - _NEAREST_TARGETS + 1) // 2
        if current - targets.outputs[start + half - 1] > targets.outputs[end - half] - current:
            start += half
        else:
            end -= half
    count = 0
    for index in range(start, end):
        count = _add_trial_output(problem, hour, unit, current, targets.outputs[index], trial_outputs, count)
    for adjacent_hour in (hour - 1, hour + 1):
        if 0 <= adjacent_hour < len(x):
            if adjacent_hour < hour:
                above, below = problem.ramp_up, problem.ramp_down
            else:
                above, below = problem.ramp_down, problem.ramp_up
            count = _add_trial_output(
                problem, hour, unit, current, x[adjacent_hour, unit] + above[unit], trial_outputs, count
            )
            count = _add_trial_output(
                problem, hour, unit, current, x[adjacent_hour, unit] - below[unit], trial_outputs, count
            )
    return _add_trial_output(problem, hour, unit, current, current + perturbation, trial_outputs, count)


@inline
def _add_trial_output(
    problem: MultiPeriodProblem,
    hour: int,
    unit: int,
    current: float,
    output: float,
    trial_outputs: Floats,
    count: int,
) -> int:
    trial_outputs[count] = output
    is_new = abs(output - current) > _ROUNDING_MW
    return count + int(is_new & (problem.lower[hour, unit] <= output) & (output <= problem.upper[hour, unit]))


@inline
def _balancing_output(
    problem: MultiPeriodProblem,
    x: Floats,
    product: Floats,
    surplus: float,
    leader: int,
    output: float,
    other: int,
) -> float:
    """Return the output of `other` that rebalances an hour when `leader` moves, or NaN if there is none."""
    step = output - x[leader]
    B = problem.hour.loss_matrix
    linear = problem.hour.linear_loss
    if len(B) == 0:
        return float(x[other] - step - surplus)
    surplus += step * (1 - linear[leader] - 2 * product[leader] - B[leader, leader] * step)
    gain = 1 - linear[other] - 2 * (product[other] + B[leader, other] * step)
    return float(x[other] - 2 * surplus / (gain + math.sqrt(gain * gain + 4 * B[other, other] * surplus)))


@inline
def _keeps_ramps(problem: MultiPeriodProblem, a: int, b: int, step_a: float, step_b: float) -> bool:
    return bool(
        (step_a <= problem.ramp_up[a] + _ROUNDING_MW)
        & (-step_a <= problem.ramp_down[a] + _ROUNDING_MW)
        & (step_b <= problem.ramp_up[b] + _ROUNDING_MW)
        & (-step_b <= problem.ramp_down[b] + _ROUNDING_MW)
    )


@inline
def _extend_paths(
    problem: MultiPeriodProblem,
    a: int,
    b: int,
    earlier: Floats,
    earlier_count: int,
    candidates: Floats,
    count: int,
) -> None:
    """Add to each candidate's cost the cost of the cheapest path that reaches it from the hour before."""
    for candidate in range(count):
        least = math.inf
        first = candidates[FIRST, candidate]
        second = candidates[SECOND, candidate]
        for old in range(earlier_count):
            is_reachable = _keeps_ramps(
                problem, a, b, first - earlier[FIRST, old], second - earlier[SECOND, old]
            )
            cost = earlier[COST, old] if is_reachable else math.inf
            least = cost if cost < least else least
        candidates[COST, candidate] += least


@inline
def _apply_cheapest_path(
    problem: MultiPeriodProblem,
    a: int,
    b: int,
    candidates: Floats,
    counts: NDArray[np.int64],
    x: Floats,
    product: Floats,
    surplus: Floats,
) -> None:
    B = problem.hour.loss_matrix
    last = len(x) - 1
    for hour in range(last, -1, -1):
        hour_candidates = candidates[hour]
        later = x[min(hour + 1, last)]
        least = math.inf
        best = -1
        for candidate in range(counts[hour]):
            step_a = later[a] - hour_candidates[FIRST, candidate]
            step_b = later[b] - hour_candidates[SECOND, candidate]
            if hour_candidates[COST, candidate] < least and (
                hour == last or _keeps_ramps(problem, a, b, step_a, step_b)
            ):
                least = hour_candidates[COST, candidate]
                best = candidate
        if best < 0:  # only in the last hour, and only if rounding has left the schedule itself no path
            return
        if best > 0:
            step_a = hour_candidates[FIRST, best] - x[hour, a]
            step_b = hour_candidates[SECOND, best] - x[hour, b]
            for unit in range(len(B)):
                product[hour, unit] += B[a, unit] * step_a + B[b, unit] * step_b
            x[hour, a], x[hour, b] = hour_candidates[FIRST, best], hour_candidates[SECOND, best]
            surplus[hour] = 0.0
