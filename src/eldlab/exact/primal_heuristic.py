"""Turn the solution of a relaxation into a feasible dispatch, which may become the new incumbent.

The incumbent is the best feasible dispatch that the branch and bound has found so far.
"""

import math

from eldlab.exact.dispatch_evaluation import (
    nearest_allowed_output,
    power_mismatch,
    segment_cost,
    unit_cost,
    unit_emission_and_slope,
)
from eldlab.exact.node_work_arrays import NodeWorkspace
from eldlab.exact.problem_arrays import EmissionCap, SinglePeriodProblem
from eldlab.support.compiling import inline, leaf

_NEWTON_STEPS = 10


@inline
def improve_incumbent(
    problem: SinglePeriodProblem, workspace: NodeWorkspace, cap: EmissionCap | None
) -> bool:
    """Make the relaxed dispatch feasible, and keep it if it is the cheapest so far. Return whether it is.

    The dispatch is balanced by the one slack unit that does so at the least cost.
    """
    point = workspace.point
    state = workspace.state[0]
    for unit in range(len(point)):
        point[unit] = nearest_allowed_output(problem, unit, workspace.relaxed[unit])
    emission_headroom = math.inf if cap is None else _meet_cap(problem, workspace, cap)
    surplus = power_mismatch(problem, point, workspace.product)
    total = 0.0
    least_change = math.inf
    slack = -1
    slack_output = 0.0
    for unit in range(len(point)):
        cost = unit_cost(problem, unit, point[unit])
        total += cost
        gain = _delivery_factor(problem, workspace, unit)
        curvature = problem.loss_matrix[unit, unit] if len(problem.loss_matrix) else 0.0
        root = math.sqrt(max(0.0, gain * gain + 4 * curvature * surplus))
        wanted = point[unit] - 2 * surplus / (gain + root)
        for index in range(problem.first_segment[unit], problem.first_segment[unit + 1]):
            segment = problem.segments[index]
            output = min(segment.end, max(segment.start, wanted))
            step = output - point[unit]
            residual = abs(surplus + (gain - curvature * step) * step)
            if residual <= problem.max_imbalance:
                # The residual is charged for, so an imbalance is kept only where it avoids a jump in cost.
                change = segment_cost(segment, output) - cost + 1.5 * problem.max_incremental_cost * residual
                added = 0.0 if cap is None else _added_emission(problem, unit, point[unit], output)
                if change < least_change and added <= emission_headroom:
                    least_change = change
                    slack = unit
                    slack_output = output
    if not total + least_change < state.cost:
        return False
    point[slack] = slack_output
    if not abs(power_mismatch(problem, point, workspace.product)) <= problem.max_imbalance:
        return False
    state.cost = total + least_change
    for unit in range(len(point)):
        workspace.incumbent[unit] = point[unit]
    return True


@leaf
def _meet_cap(problem: SinglePeriodProblem, workspace: NodeWorkspace, cap: EmissionCap) -> float:
    """Move two units until `workspace.point` is balanced and just within the emission cap.

    Return the emission that may still be added.
    """
    point = workspace.point
    excess = -cap.target
    for unit in range(len(point)):
        excess += unit_emission_and_slope(problem, unit, point[unit])[0]
    surplus = power_mismatch(problem, point, workspace.product)
    may_bind = (
        workspace.state[0].emission_multiplier > 0
        or excess + 2 * abs(surplus) * problem.multiplier_scale / cap.multiplier_scale > 0
    )
    a, b = _best_pair(problem, workspace, cap, surplus, excess) if may_bind else (-1, -1)
    for _ in range(_NEWTON_STEPS if a >= 0 else 0):
        if abs(excess) <= cap.margin / 4 and abs(surplus) <= problem.max_imbalance / 4:
            break
        output_a, output_b = _newton_step(problem, workspace, a, b, surplus, excess)
        added_by_a = _added_emission(problem, a, point[a], output_a)
        added_by_b = _added_emission(problem, b, point[b], output_b)
        excess += added_by_a + added_by_b
        point[a], point[b] = output_a, output_b
        surplus = power_mismatch(problem, point, workspace.product)
    return cap.max_emission - cap.target - excess


@inline
def _best_pair(
    problem: SinglePeriodProblem, workspace: NodeWorkspace, cap: EmissionCap, surplus: float, excess: float
) -> tuple[int, int]:
    """Return the two units that can restore the balance and the emission cap at the least estimated cost.

    Only a pair whose first Newton step promises to beat the incumbent counts. Without one, return (-1, -1).
    """
    point = workspace.point
    state = workspace.state[0]
    total = state.emission_multiplier * excess
    for unit in range(len(point)):
        total += unit_cost(problem, unit, point[unit])
    pair = (-1, -1)
    least = state.cost - total
    for sign in (-1.0, 1.0):
        a = _most_responsive_unit(problem, workspace, sign)
        for b in range(len(point)):
            if b == a or workspace.units[b].low == workspace.units[b].high:
                continue
            output_a, output_b = _newton_step(problem, workspace, a, b, surplus, excess)
            step_a, step_b = output_a - point[a], output_b - point[b]
            residual = abs(
                surplus
                + _delivery_factor(problem, workspace, a) * step_a
                + _delivery_factor(problem, workspace, b) * step_b
            )
            slope_a = unit_emission_and_slope(problem, a, point[a])[1]
            slope_b = unit_emission_and_slope(problem, b, point[b])[1]
            keeps_cap = excess + slope_a * step_a + slope_b * step_b <= 1e-6 * abs(excess) + cap.margin / 2
            if keeps_cap and residual <= 1e-9 * (abs(step_a) + abs(step_b)) + problem.max_imbalance:
                change = 0.0
                for unit, output in ((a, output_a), (b, output_b)):
                    change += unit_cost(problem, unit, output) - unit_cost(problem, unit, point[unit])
                    change += state.emission_multiplier * _added_emission(problem, unit, point[unit], output)
                if change < least:
                    pair = (a, b)
                    least = change
    return pair


@inline
def _most_responsive_unit(problem: SinglePeriodProblem, workspace: NodeWorkspace, sign: float) -> int:
    """Return the unit that a higher emission multiplier moves farthest in the direction of `sign`.

    If it moves no unit that way, return the one whose emission slope would favour that move most.
    """
    chosen = 0
    best = (-math.inf, -math.inf)
    for index in range(len(workspace.units)):
        unit = workspace.units[index]
        output = workspace.point[index]
        if (
            sign * ((unit.high if sign > 0 else unit.low) - output) > 0
            or sign * _response_to_emission_multiplier(workspace, index) > 0
        ):
            rank = (
                max(sign * _response_to_emission_multiplier(workspace, index), 0.0),
                -sign * unit_emission_and_slope(problem, index, output)[1],
            )
            if rank > best:
                chosen = index
                best = rank
    return chosen


@inline
def _response_to_emission_multiplier(workspace: NodeWorkspace, unit: int) -> float:
    return float(workspace.within_cap[unit].output - workspace.above_cap[unit].output)


@inline
def _newton_step(
    problem: SinglePeriodProblem, workspace: NodeWorkspace, a: int, b: int, surplus: float, excess: float
) -> tuple[float, float]:
    """Return new outputs of two units, by one Newton step toward zero mismatch and zero excess emission.

    Each is moved to the nearest allowed output.
    """
    point = workspace.point
    gain_a = _delivery_factor(problem, workspace, a)
    gain_b = _delivery_factor(problem, workspace, b)
    slope_a = unit_emission_and_slope(problem, a, point[a])[1]
    slope_b = unit_emission_and_slope(problem, b, point[b])[1]
    determinant = gain_a * slope_b - gain_b * slope_a
    step_a = (gain_b * excess - slope_b * surplus) / determinant
    step_b = (slope_a * surplus - gain_a * excess) / determinant
    # The two units emit alike for each MW delivered.
    if not abs(step_a) + abs(step_b) <= problem.power_magnitude:
        return point[a], point[b]
    return nearest_allowed_output(problem, a, point[a] + step_a), nearest_allowed_output(
        problem, b, point[b] + step_b
    )


@inline
def _delivery_factor(problem: SinglePeriodProblem, workspace: NodeWorkspace, unit: int) -> float:
    """Return the power that one more MW of a unit delivers, at the dispatch `power_mismatch` last saw."""
    return float(1 - problem.linear_loss[unit] - 2 * workspace.product[unit])


@inline
def _added_emission(problem: SinglePeriodProblem, unit: int, start: float, end: float) -> float:
    return unit_emission_and_slope(problem, unit, end)[0] - unit_emission_and_slope(problem, unit, start)[0]
