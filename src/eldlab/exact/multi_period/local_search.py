"""Local improvement of a schedule by sequential linear programming, which also gives ramp multipliers."""

import math
from collections.abc import Generator

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import linprog

from eldlab.cases.feasible_schedule import restore_feasibility
from eldlab.cases.linear_programs import KW_PER_MW, balance_rows, ramp_rows
from eldlab.cases.power_balance import delivered_power
from eldlab.exact.dispatch_evaluation import segment_cost
from eldlab.exact.multi_period.incumbent import Incumbent
from eldlab.exact.multi_period.problem_arrays import MultiPeriodProblem
from eldlab.exact.problem_arrays import Records
from eldlab.support.arrays import Floats
from eldlab.support.compiling import inline, kernel

_MAX_PROGRAMS = 30
_FIRST_SECANT_MW = 2e-4  # the length of the first secant; each further one ends `_GROWTH` times as far away
_GROWTH = 3.0
_MAX_SECANTS = 24
_LARGE_SCHEDULE_OUTPUTS = 300
_CONVERGED_GAP_SHARE = 1e-3  # of the gap that counts as proven
_IMBALANCE_PENALTY = 1e4  # a thousand times a typical multiplier

SLOPE, LENGTH = range(2)


def polish_schedule(
    incumbent: Incumbent, start: Floats, programs: int = _MAX_PROGRAMS
) -> Generator[float, None, Floats]:
    """Move a schedule to a nearby local optimum, and offer the result as the new incumbent.

    Return the Lagrange multipliers of the ramps: positive where a ramp-up limit binds, and negative for
    ramp-down. `start` need not be feasible. No output leaves its fuel or its allowed range.
    """
    case = incumbent.case
    problem = incumbent.problem
    x = start.copy()
    last_step = np.zeros(start.shape)
    damping = 0.0
    multipliers = np.zeros(len(x))
    ramp_multipliers = np.zeros((len(x) - 1, x.shape[1]))
    converged_gain = _CONVERGED_GAP_SHARE * (incumbent.cost - incumbent.cutoff)
    for program in range(programs):
        curvatures = (
            damping + np.maximum(np.outer(multipliers, np.diag(case.loss.B)), 0) if case.loss else 0 * x
        )
        x, secants = _linearise_costs(problem, x, curvatures)
        step, gain, duals, columns = _solve_step_program(incumbent, x, secants)
        work = 3e-3 + 6e-6 * columns * (1 + columns / 30_000)
        if duals is None:
            yield work
            break
        multipliers = duals[: len(x)]
        ramp_multipliers = -duals[len(x) :].reshape(ramp_multipliers.shape)
        x = x + step
        if program == 0 and x.size > _LARGE_SCHEDULE_OUTPUTS:  # the time may end before the last
            incumbent.offer(restore_feasibility(case.units, case.loss, case.demands, x))
        yield work
        if (step * last_step).sum() < 0:  # the loss's tangent overshoots
            damping = max(
                3 * damping, 1e-3 * problem.hour.max_incremental_cost / problem.hour.power_magnitude
            )
        last_step = step
        imbalance = np.abs(delivered_power(x, case.loss) - case.demands).max()
        if abs(gain) <= converged_gain and (imbalance <= 1e-9 or np.abs(step).max() <= 1e-9):
            break
    incumbent.offer(x := restore_feasibility(case.units, case.loss, case.demands, x))
    # Rounding may have left an output just past its cheaper fuel.
    incumbent.offer(_linearise_costs(problem, x, 0 * x)[0])
    yield 1e-3 + 8e-6 * x.size
    return ramp_multipliers


def _solve_step_program(
    incumbent: Incumbent, x: Floats, secants: Floats
) -> tuple[Floats, float, Floats | None, int]:
    """Solve the linear program for one step of the local search.

    Return the step, the cost that it saves, the dual values of the rows, and the number of columns.
    """
    case = incumbent.case
    problem = incumbent.problem
    hours, count = x.shape
    output, side, _ = used = np.nonzero(secants[..., LENGTH])
    slopes, lengths = secants[used].T
    moves = sparse.csc_array((1.0 - 2 * side, output, np.arange(len(output) + 1)), (x.size, len(output)))
    steps = ramp_rows(hours, count)
    each_hour = sparse.eye_array(hours)
    rows = sparse.block_array(
        [
            [balance_rows(x, case.loss) @ moves, each_hour, -each_hour, None],
            [steps @ moves, None, None, -sparse.eye_array(steps.shape[0])],
        ]
    )
    ramp_up, ramp_down = np.tile(problem.ramp_up, hours - 1), np.tile(problem.ramp_down, hours - 1)
    cost_scale = problem.hour.multiplier_scale / 10 or 1.0  # the solver sees the same numbers in any currency
    least = np.concatenate([np.zeros(len(output) + 2 * hours), -ramp_down])
    most = np.concatenate([lengths, np.full(2 * hours, np.inf), ramp_up])
    solved = linprog(
        np.concatenate([slopes / cost_scale, np.full(2 * hours, _IMBALANCE_PENALTY), np.zeros(len(ramp_up))]),
        A_eq=rows,
        b_eq=KW_PER_MW * np.concatenate([case.demands - delivered_power(x, case.loss), -(steps @ x.ravel())]),
        bounds=KW_PER_MW * np.column_stack([least, most]),
        method="highs-ds",
        options={"presolve": False, "time_limit": incumbent.seconds_left},
    )
    if not solved.success:
        return 0 * x, 0.0, None, len(most)
    taken = solved.x[: len(output)] / KW_PER_MW
    duals = cost_scale * solved.eqlin.marginals
    return (moves @ taken).reshape(x.shape), -float(slopes @ taken), duals, len(most)


@kernel
def _linearise_costs(problem: MultiPeriodProblem, start: Floats, curvatures: Floats) -> tuple[Floats, Floats]:
    """Return the nearest allowed outputs, and convex piecewise-linear costs for moving each up and down."""
    x = start.copy()
    found = np.zeros((start.size, 2, _MAX_SECANTS, 2))
    for hour in range(len(x)):
        for unit in range(x.shape[1]):
            low, high = problem.lower[hour, unit], problem.upper[hour, unit]
            segment = _nearest_segment(
                problem.hour.segments, problem.hour.first_segment, unit, min(max(x[hour, unit], low), high)
            )
            low, high = max(low, segment.start), min(high, segment.end)
            output = x[hour, unit] = min(max(x[hour, unit], low), high)
            unit_secants = found[hour * x.shape[1] + unit]
            _fill_secants(problem, segment, output, high - output, curvatures[hour, unit], unit_secants[0])
            _fill_secants(problem, segment, output, low - output, curvatures[hour, unit], unit_secants[1])
            # On a concave curve both sides use its tangent. Otherwise moving up and down at once would seem
            # to save cost.
            excess = -(unit_secants[0, 0, SLOPE] + unit_secants[1, 0, SLOPE]) / 2
            if excess > 0 and unit_secants[0, 0, LENGTH] > 0 and unit_secants[1, 0, LENGTH] > 0:
                for side in range(2):
                    for index in range(_MAX_SECANTS):
                        unit_secants[side, index, SLOPE] += excess
    return x, found


@inline
def _nearest_segment(segments: Records, first: NDArray[np.int64], unit: int, output: float) -> Records:
    """Return a unit's cost segment nearest to an output, or the cheaper of two that meet there."""
    best = first[unit]
    nearest = math.inf
    least = math.inf
    for index in range(first[unit], first[unit + 1]):
        segment = segments[index]
        distance = max(segment.start - output, output - segment.end, 1e-9)
        cost = segment_cost(segment, output)
        if distance < nearest or (distance == nearest and cost < least):
            best = index
            nearest = distance
            least = cost
    return segments[best]


@inline
def _fill_secants(
    problem: MultiPeriodProblem,
    segment: Records,
    output: float,
    max_move: float,
    curvature: float,
    secants: Floats,
) -> None:
    """Approximate the cost of moving an output in one direction by secants of rising slope.

    The secants end at the next valve point and at ever more distant outputs. One that is no steeper than the
    one before is merged with it.
    """
    to_valve_point = math.inf
    sign = math.copysign(1.0, max_move)
    room = abs(max_move)
    if segment.e > 0:
        period = math.pi / segment.f
        to_valve_point = (sign * (segment.origin - output)) % period
    count = 0
    done = 0.0
    reach = _FIRST_SECANT_MW
    while done < room:
        far = room if count == _MAX_SECANTS - 1 else min(reach, room)
        far = to_valve_point if done + 1e-9 < to_valve_point < far else far
        cost_change = segment_cost(segment, output + sign * far) - segment_cost(segment, output + sign * done)
        slope = cost_change / (far - done) + curvature * (far + done)
        if far - done < 1e-9:  # too short for a secant
            slope = secants[count - 1, SLOPE] if count else math.nan
        if count and slope <= secants[count - 1, SLOPE] + 1e-4 * problem.hour.gap:
            secants[count - 1, LENGTH] += far - done
        elif slope == slope:
            secants[count, SLOPE], secants[count, LENGTH] = slope, far - done
            count += 1
        done = far
        reach = reach * _GROWTH if far == reach else reach
