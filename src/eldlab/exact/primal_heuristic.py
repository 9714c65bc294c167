"""The feasible dispatches that are made from relaxed ones."""

import math

from eldlab.exact.problem import EmissionCap, SinglePeriodProblem
from eldlab.exact.true_values import (
    nearest_allowed_output,
    power_mismatch,
    segment_cost,
    unit_cost,
    unit_emission_and_slope,
)
from eldlab.exact.workspace import NodeWorkspace
from eldlab.support.compiling import inline, leaf

_NEWTON_STEPS = 10


@inline
def improve_incumbent(problem: SinglePeriodProblem, space: NodeWorkspace, cap: EmissionCap | None) -> bool:
    """Balance the relaxed dispatch with the one unit that does it cheapest. True if that is the best yet."""
    point, tally = space.point, space.state[0]
    for unit in range(len(point)):
        point[unit] = nearest_allowed_output(problem, unit, space.relaxed[unit])
    spare = math.inf if cap is None else _meet_cap(problem, space, cap)
    surplus = power_mismatch(problem, point, space.product)
    total, least_change, slack, slack_output = 0.0, math.inf, -1, 0.0
    for unit in range(len(point)):
        cost = unit_cost(problem, unit, point[unit])
        total += cost
        gain = _delivery_factor(problem, space, unit)
        bend = problem.loss_matrix[unit, unit] if len(problem.loss_matrix) else 0.0
        wanted = point[unit] - 2 * surplus / (gain + math.sqrt(max(0.0, gain * gain + 4 * bend * surplus)))
        for index in range(problem.first_segment[unit], problem.first_segment[unit + 1]):
            segment = problem.segments[index]
            output = min(segment.end, max(segment.start, wanted))
            step = output - point[unit]
            left_over = abs(surplus + (gain - bend * step) * step)
            if left_over <= problem.max_imbalance:
                # Charged for, so that an imbalance is kept only where it avoids a jump in cost.
                change = segment_cost(segment, output) - cost + 1.5 * problem.max_incremental_cost * left_over
                added = 0.0 if cap is None else _added_emission(problem, unit, point[unit], output)
                if change < least_change and added <= spare:
                    least_change, slack, slack_output = change, unit, output
    if not total + least_change < tally.cost:
        return False
    point[slack] = slack_output
    if not abs(power_mismatch(problem, point, space.product)) <= problem.max_imbalance:
        return False
    tally.cost = total + least_change
    for unit in range(len(point)):
        space.incumbent[unit] = point[unit]
    return True


@leaf
def _meet_cap(problem: SinglePeriodProblem, space: NodeWorkspace, cap: EmissionCap) -> float:
    """Move two units until `point` is balanced and just within the cap. Returns the emission to spare."""
    point, excess = space.point, -cap.target
    for unit in range(len(point)):
        excess += unit_emission_and_slope(problem, unit, point[unit])[0]
    surplus = power_mismatch(problem, point, space.product)
    may_bind = (
        space.state[0].toll > 0
        or excess + 2 * abs(surplus) * problem.multiplier_scale / cap.multiplier_scale > 0
    )
    a, b = _best_pair(problem, space, cap, surplus, excess) if may_bind else (-1, -1)
    for _ in range(_NEWTON_STEPS if a >= 0 else 0):
        if abs(excess) <= cap.margin / 4 and abs(surplus) <= problem.max_imbalance / 4:
            break
        to_a, to_b = _newton_step(problem, space, a, b, surplus, excess)
        excess += _added_emission(problem, a, point[a], to_a) + _added_emission(problem, b, point[b], to_b)
        point[a], point[b] = to_a, to_b
        surplus = power_mismatch(problem, point, space.product)
    return cap.max_emission - cap.target - excess


@inline
def _best_pair(
    problem: SinglePeriodProblem, space: NodeWorkspace, cap: EmissionCap, surplus: float, excess: float
) -> tuple[int, int]:
    """Of those whose first step promises to beat the best dispatch; else -1 twice."""
    point, tally = space.point, space.state[0]
    total = tally.toll * excess
    for unit in range(len(point)):
        total += unit_cost(problem, unit, point[unit])
    pair, least = (-1, -1), tally.cost - total
    for sign in (-1.0, 1.0):
        a = _most_responsive_unit(problem, space, sign)
        for b in range(len(point)):
            if b == a or space.units[b].low == space.units[b].high:
                continue
            to_a, to_b = _newton_step(problem, space, a, b, surplus, excess)
            step_a, step_b = to_a - point[a], to_b - point[b]
            left_over = abs(
                surplus
                + _delivery_factor(problem, space, a) * step_a
                + _delivery_factor(problem, space, b) * step_b
            )
            slope_a, slope_b = (
                unit_emission_and_slope(problem, a, point[a])[1],
                unit_emission_and_slope(problem, b, point[b])[1],
            )
            keeps_cap = excess + slope_a * step_a + slope_b * step_b <= 1e-6 * abs(excess) + cap.margin / 2
            if keeps_cap and left_over <= 1e-9 * (abs(step_a) + abs(step_b)) + problem.max_imbalance:
                change = 0.0
                for unit, output in ((a, to_a), (b, to_b)):
                    change += unit_cost(problem, unit, output) - unit_cost(problem, unit, point[unit])
                    change += tally.toll * _added_emission(problem, unit, point[unit], output)
                if change < least:
                    pair, least = (a, b), change
    return pair


@inline
def _most_responsive_unit(problem: SinglePeriodProblem, space: NodeWorkspace, sign: float) -> int:
    """The unit that a higher toll moves furthest this way; if it moves none, the one that it would."""
    chosen, best = 0, (-math.inf, -math.inf)
    for index in range(len(space.units)):
        unit, output = space.units[index], space.point[index]
        if (
            sign * ((unit.high if sign > 0 else unit.low) - output) > 0
            or sign * _response_to_emission_multiplier(space, index) > 0
        ):
            rank = (
                max(sign * _response_to_emission_multiplier(space, index), 0.0),
                -sign * unit_emission_and_slope(problem, index, output)[1],
            )
            if rank > best:
                chosen, best = index, rank
    return chosen


@inline
def _response_to_emission_multiplier(space: NodeWorkspace, unit: int) -> float:
    return float(space.within_cap[unit].output - space.above_cap[unit].output)


@inline
def _newton_step(
    problem: SinglePeriodProblem, space: NodeWorkspace, a: int, b: int, surplus: float, excess: float
) -> tuple[float, float]:
    """The allowed outputs nearest to those at which the tangents have no surplus and no excess."""
    point, gain_a, gain_b = (
        space.point,
        _delivery_factor(problem, space, a),
        _delivery_factor(problem, space, b),
    )
    slope_a, slope_b = (
        unit_emission_and_slope(problem, a, point[a])[1],
        unit_emission_and_slope(problem, b, point[b])[1],
    )
    determinant = gain_a * slope_b - gain_b * slope_a
    step_a = (gain_b * excess - slope_b * surplus) / determinant
    step_b = (slope_a * surplus - gain_a * excess) / determinant
    if not abs(step_a) + abs(step_b) <= problem.power_magnitude:  # the two trade nothing
        return point[a], point[b]
    return nearest_allowed_output(problem, a, point[a] + step_a), nearest_allowed_output(
        problem, b, point[b] + step_b
    )


@inline
def _delivery_factor(problem: SinglePeriodProblem, space: NodeWorkspace, unit: int) -> float:
    """What one more MW delivers, at the point that `power_mismatch` last saw."""
    return float(1 - problem.linear_loss[unit] - 2 * space.product[unit])


@inline
def _added_emission(problem: SinglePeriodProblem, unit: int, start: float, end: float) -> float:
    return unit_emission_and_slope(problem, unit, end)[0] - unit_emission_and_slope(problem, unit, start)[0]
