"""The local optimum near a schedule, and the prices of its ramps, by a sequence of linear programs."""

import math
from collections.abc import Generator

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import linprog

from eldlab.cases.feasible_schedule import restore_feasibility
from eldlab.cases.linear_programs import KW_PER_MW, balance_rows, ramp_rows
from eldlab.cases.power_balance import delivered_power
from eldlab.exact.multi_period.incumbent import Incumbent
from eldlab.exact.multi_period.problem import MultiPeriodProblem
from eldlab.exact.problem import Records
from eldlab.exact.true_values import segment_cost
from eldlab.support.arrays import Floats
from eldlab.support.compiling import inline, kernel

_MAX_PROGRAMS = 30
_FIRST_SECANT_MW = 2e-4  # the first stretch of a move; each further one ends `_GROWTH` times as far away
_GROWTH = 3.0
_MAX_SECANTS = 24
_LARGE_SCHEDULE_OUTPUTS = 300  # outputs
_CONVERGED_GAP_SHARE = 1e-3  # of the gap that counts as proven
_IMBALANCE_PENALTY = 1e4  # a thousand times the usual price

SLOPE, LENGTH = range(2)


def polish_schedule(
    standing: Incumbent, start: Floats, programs: int = _MAX_PROGRAMS
) -> Generator[float, None, Floats]:
    """Offer the result, and return the ramps' prices: positive where a rise binds, negative for a fall.

    `start` need not be feasible. No output leaves its fuel or its range.
    """
    case, day = standing.case, standing.day
    x, last, damping = start.copy(), np.zeros(start.shape), 0.0
    prices, ramp_prices = np.zeros(len(x)), np.zeros((len(x) - 1, x.shape[1]))
    settled = _CONVERGED_GAP_SHARE * (standing.cost - standing.cutoff)
    for program in range(programs):
        bends = damping + np.maximum(np.outer(prices, np.diag(case.loss.B)), 0) if case.loss else 0 * x
        x, stretches = _linearise_costs(day, x, bends)
        step, gain, duals, columns = _solve_step_program(standing, x, stretches)
        work = 3e-3 + 6e-6 * columns * (1 + columns / 30_000)
        if duals is None:
            yield work
            break
        prices, ramp_prices = duals[: len(x)], -duals[len(x) :].reshape(ramp_prices.shape)
        x = x + step
        if program == 0 and x.size > _LARGE_SCHEDULE_OUTPUTS:  # the time may end before the last
            standing.offer(restore_feasibility(case.units, case.loss, case.demands, x))
        yield work
        if (step * last).sum() < 0:  # the loss's tangent overshoots
            damping = max(3 * damping, 1e-3 * day.hour.max_incremental_cost / day.hour.power_magnitude)
        last, imbalance = step, np.abs(delivered_power(x, case.loss) - case.demands).max()
        if abs(gain) <= settled and (imbalance <= 1e-9 or np.abs(step).max() <= 1e-9):
            break
    standing.offer(x := restore_feasibility(case.units, case.loss, case.demands, x))
    # Rounding may have left an output just past its cheaper fuel.
    standing.offer(_linearise_costs(day, x, 0 * x)[0])
    yield 1e-3 + 8e-6 * x.size
    return ramp_prices


def _solve_step_program(
    standing: Incumbent, x: Floats, stretches: Floats
) -> tuple[Floats, float, Floats | None, int]:
    """The step, what it gains, the prices of its rows, and the size of the program."""
    case, day, (hours, count) = standing.case, standing.day, x.shape
    output, side, _ = used = np.nonzero(stretches[..., LENGTH])
    slopes, lengths = stretches[used].T
    moves = sparse.csc_array((1.0 - 2 * side, output, np.arange(len(output) + 1)), (x.size, len(output)))
    steps, each_hour = ramp_rows(hours, count), sparse.eye_array(hours)
    rows = sparse.block_array([
        [balance_rows(x, case.loss) @ moves, each_hour, -each_hour, None],
        [steps @ moves, None, None, -sparse.eye_array(steps.shape[0])],
    ])  # fmt: skip
    rise, fall = np.tile(day.ramp_up, hours - 1), np.tile(day.ramp_down, hours - 1)
    unit_price = day.hour.multiplier_scale / 10 or 1.0  # the solver sees the same figures in any currency
    least = np.concatenate([np.zeros(len(output) + 2 * hours), -fall])
    most = np.concatenate([lengths, np.full(2 * hours, np.inf), rise])
    solved = linprog(
        np.concatenate([slopes / unit_price, np.full(2 * hours, _IMBALANCE_PENALTY), np.zeros(len(rise))]),
        A_eq=rows,
        b_eq=KW_PER_MW * np.concatenate([case.demands - delivered_power(x, case.loss), -(steps @ x.ravel())]),
        bounds=KW_PER_MW * np.column_stack([least, most]),
        method="highs-ds",
        options={"presolve": False, "time_limit": standing.seconds_left},
    )
    if not solved.success:
        return 0 * x, 0.0, None, len(most)
    taken = solved.x[: len(output)] / KW_PER_MW
    duals = unit_price * solved.eqlin.marginals
    return (moves @ taken).reshape(x.shape), -float(slopes @ taken), duals, len(most)


@kernel
def _linearise_costs(day: MultiPeriodProblem, start: Floats, bends: Floats) -> tuple[Floats, Floats]:
    """The nearest allowed outputs, and for each the cost of a move up and of one down as convex stretches."""
    x, found = start.copy(), np.zeros((start.size, 2, _MAX_SECANTS, 2))
    for hour in range(len(x)):
        for unit in range(x.shape[1]):
            low, high = day.lower[hour, unit], day.upper[hour, unit]
            s = _nearest_segment(
                day.hour.segments, day.hour.first_segment, unit, min(max(x[hour, unit], low), high)
            )
            low, high = max(low, s.start), min(high, s.end)
            output = x[hour, unit] = min(max(x[hour, unit], low), high)
            own = found[hour * x.shape[1] + unit]
            _fill_secants(day, s, output, high - output, bends[hour, unit], own[0])
            _fill_secants(day, s, output, low - output, bends[hour, unit], own[1])
            # On a concave curve both sides take its tangent, or a move up and down at once would seem to pay.
            excess = -(own[0, 0, SLOPE] + own[1, 0, SLOPE]) / 2
            if excess > 0 and own[0, 0, LENGTH] > 0 and own[1, 0, LENGTH] > 0:
                for side in range(2):
                    for index in range(_MAX_SECANTS):
                        own[side, index, SLOPE] += excess
    return x, found


@inline
def _nearest_segment(segments: Records, first: NDArray[np.int64], unit: int, output: float) -> Records:
    """The nearest, and of two that meet there the cheaper."""
    best, nearest, least = first[unit], math.inf, math.inf
    for index in range(first[unit], first[unit + 1]):
        s = segments[index]
        distance, cost = max(s.start - output, output - s.end, 1e-9), segment_cost(s, output)
        if distance < nearest or (distance == nearest and cost < least):
            best, nearest, least = index, distance, cost
    return segments[best]


@inline
def _fill_secants(
    day: MultiPeriodProblem, s: Records, output: float, way: float, bend: float, stretches: Floats
) -> None:
    """Secants to the next valve point and to ever further outputs. One that is no steeper joins the last."""
    valve, sign, room = math.inf, math.copysign(1.0, way), abs(way)
    if s.e > 0:
        period = math.pi / s.f
        valve = (sign * (s.origin - output)) % period
    count, done, reach = 0, 0.0, _FIRST_SECANT_MW
    while done < room:
        far = room if count == _MAX_SECANTS - 1 else min(reach, room)
        far = valve if done + 1e-9 < valve < far else far
        rise = segment_cost(s, output + sign * far) - segment_cost(s, output + sign * done)
        slope = rise / (far - done) + bend * (far + done)
        if far - done < 1e-9:  # too short for a secant
            slope = stretches[count - 1, SLOPE] if count else math.nan
        if count and slope <= stretches[count - 1, SLOPE] + 1e-4 * day.hour.gap:
            stretches[count - 1, LENGTH] += far - done
        elif slope == slope:
            stretches[count, SLOPE], stretches[count, LENGTH] = slope, far - done
            count += 1
        done, reach = far, reach * _GROWTH if far == reach else reach
