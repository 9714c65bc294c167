"""The work on one branch-and-bound node: bound it, seek a dispatch, tighten it and choose a branching.

A node gives each unit an interval of outputs.
"""

import math

from eldlab.exact.dispatch_evaluation import (
    multiply_by_loss_matrix,
    power_mismatch,
    unit_cost,
    unit_emission_and_slope,
)
from eldlab.exact.emission_multiplier import solve_capped_relaxation
from eldlab.exact.lagrangian_relaxation import rounding_margin, solve_relaxation
from eldlab.exact.node_work_arrays import NodeWorkspace
from eldlab.exact.primal_heuristic import improve_incumbent
from eldlab.exact.problem_arrays import EPSILON, RELATIVE_GAP, EmissionCap, SinglePeriodProblem
from eldlab.exact.underestimators import balance_contribution, build_pieces, tighten_interval
from eldlab.support.compiling import inline, leaf

_MAX_TANGENT_MOVES = 12
_MIN_SPLIT_SHARE = 0.01  # as a fraction of an interval, so that every split makes progress


@inline
def target_gap(problem: SinglePeriodProblem, cost: float) -> float:
    """Return the optimality gap that the branch and bound aims for, at a given cost of the incumbent.

    It is within the gap that counts as proven. For small costs it is also well within the tolerance for a
    successful run.
    """
    fine_gap = (
        problem.precision * abs(cost)
        + 3 * problem.balance_band * problem.max_incremental_cost
        + 1e-3 * problem.gap
    )
    # In a multi-period case some hours may use the absolute gap and others the relative one, so each gets
    # half.
    fraction = 0.9 if problem.hours == 1 else 0.45
    return min(fraction * max(problem.gap / problem.hours, RELATIVE_GAP * abs(cost)), fine_gap)


@inline
def cutoff(problem: SinglePeriodProblem, workspace: NodeWorkspace) -> float:
    """Return the lower bound at or above which a node is pruned. The cutoff never rises."""
    cost: float = workspace.state[0].cost
    return cost - target_gap(problem, cost)


@inline
def prepare_node(problem: SinglePeriodProblem, workspace: NodeWorkspace) -> bool:
    """Build the underestimators of the current node. Return False if it holds no balanced dispatch.

    The intervals of interchangeable units are first narrowed, so that their outputs stay in order.
    """
    units = workspace.units
    count = len(workspace.units)
    for index in range(count - 1, 0, -1):
        if problem.follows_previous[index]:
            units[index - 1].low = max(units[index - 1].low, units[index].low)
    for index in range(count):
        unit = units[index]
        if problem.follows_previous[index]:
            unit.high = min(unit.high, units[index - 1].high)
        if problem.has_exponentials:  # the last node's solution is most likely near this one's
            unit.contact = min(unit.high, max(unit.low, workspace.relaxed[index]))
        if not build_pieces(
            problem.segments,
            problem.first_segment[index],
            problem.first_segment[index + 1],
            unit,
            workspace.pieces,
        ):
            return False
        workspace.tangent[index] = min(unit.high, max(unit.low, workspace.tangent[index]))
    # Delivered power rises with every output, so two corners give its whole range.
    tolerance = problem.balance_band + (4 + len(problem.loss_matrix)) * EPSILON * problem.power_magnitude
    for side in (-1.0, 1.0):
        for index in range(count):
            workspace.point[index] = units[index].high if side > 0 else units[index].low
        if side * power_mismatch(problem, workspace.point, workspace.product) < -tolerance:
            return False
    return True


@leaf
def bound_node(
    problem: SinglePeriodProblem,
    workspace: NodeWorkspace,
    cap: EmissionCap | None,
    side: float,
    multiplier: float,
) -> tuple[float, ...]:
    """Compute a lower bound for the current node, linearising the loss again for as long as that helps.

    Each time, the point of the loss's tangent moves toward the relaxed dispatch. Return the best bound; the
    side, multiplier and bound of the last relaxation; and the cost of the error in its tangent.
    """
    best = -math.inf
    step = 1.0
    last_error = 0.0
    error = 0.0
    bound = -math.inf
    count = len(workspace.units)
    is_last = False
    for move in range(_MAX_TANGENT_MOVES + 1):
        gap = target_gap(problem, workspace.state[0].cost)
        if cap is None:
            found, side, multiplier, bound = solve_relaxation(
                problem, workspace, side, multiplier, 1e-6 * gap
            )
        else:
            found, side, multiplier, bound = solve_capped_relaxation(
                problem, workspace, cap, side, multiplier, gap
            )
        workspace.state[0].work += 8 * count + len(problem.loss_matrix) ** 2 // 4
        is_best = found >= best
        best = max(best, found)
        # A node that can be pruned is still refined while that improves the incumbent, which polishes the
        # optimum.
        improved = best < workspace.state[0].cost and improve_incumbent(problem, workspace, cap)
        if len(problem.loss_matrix) == 0 or (best >= cutoff(problem, workspace) and not improved):
            break

        error = overlap = 0.0
        tangent_residual(problem, workspace, side)
        for index in range(count):
            error += workspace.point[index] * workspace.product[index]
            overlap += workspace.direction[index] * workspace.product[index]
            if is_best:
                workspace.best_tangent[index] = workspace.tangent[index]
        weight = _loss_weight(problem, multiplier)
        if is_last or weight * error <= max(1e-6 * gap, 0.02 * (cutoff(problem, workspace) - best)):
            break
        is_last = move == _MAX_TANGENT_MOVES - 1
        if move > 0:  # the step of Barzilai and Borwein
            step = min(1.0, step * last_error / (last_error - overlap)) if overlap < last_error else 1.0
        last_error = error
        for index in range(count):
            workspace.direction[index] = workspace.point[index]
            moved = workspace.tangent[index] + step * workspace.point[index]
            moved = min(workspace.units[index].high, max(workspace.units[index].low, moved))
            workspace.tangent[index] = workspace.best_tangent[index] if is_last else moved
    return best, side, multiplier, bound, _loss_weight(problem, multiplier) * error


@inline
def _loss_weight(problem: SinglePeriodProblem, multiplier: float) -> float:
    """Return the cost that is attributed to each MW of error in the linearised loss.

    It is never zero: at a multiplier of zero the error still matters, since it hides an imbalance.
    """
    return max(multiplier, 1e-3 * problem.multiplier_scale)


@inline
def tangent_residual(problem: SinglePeriodProblem, workspace: NodeWorkspace, side: float) -> None:
    """Compute the two vectors whose dot product is the error of the linearised loss at the relaxed dispatch.

    `workspace.point` gets the relaxed dispatch minus the point of the tangent. `workspace.product` gets the
    linearised part of B times that difference.
    """
    for index in range(len(workspace.units)):
        workspace.point[index] = workspace.relaxed[index] - workspace.tangent[index]
    multiply_by_loss_matrix(problem.loss_matrix, workspace.point, workspace.product)
    for index in range(len(workspace.units)):
        workspace.product[index] = (
            side * workspace.product[index]
            - workspace.units[index].balance_curvature * workspace.point[index]
        )


@inline
def tighten_to_cutoff(
    problem: SinglePeriodProblem, workspace: NodeWorkspace, multiplier: float, bound: float
) -> bool:
    """Remove the outputs that alone would lift the node's bound to the cutoff.

    Return whether any unit's interval was at least halved.
    """
    return tighten_intervals(problem, workspace, multiplier, cutoff(problem, workspace) - bound)


@inline
def tighten_intervals(
    problem: SinglePeriodProblem, workspace: NodeWorkspace, multiplier: float, allowance: float
) -> bool:
    """Remove the outputs that alone would lift the node's bound by more than `allowance`.

    Return whether any unit's interval was at least halved.
    """
    allowance += rounding_margin(problem, workspace.units, multiplier)
    halved = False
    for index in range(len(workspace.units)):
        unit = workspace.units[index]
        response = workspace.low_responses[index]
        width = unit.high - unit.low
        if width > 0:
            tighten_interval(
                unit,
                workspace.pieces,
                multiplier,
                response.cost - multiplier * balance_contribution(unit, response.output) + allowance,
            )
            halved |= unit.high - unit.low < width / 2
    return halved


@inline
def relaxation_error(
    problem: SinglePeriodProblem,
    workspace: NodeWorkspace,
    cap: EmissionCap | None,
    side: float,
    multiplier: float,
) -> tuple[int, float, float]:
    """Return the unit whose cost the relaxation gets most wrong, where to split it, and the total error."""
    tangent_residual(problem, workspace, side)
    chosen = -1
    split_at = 0.0
    worst = 0.0
    total = 0.0
    for index in range(len(workspace.units)):
        unit = workspace.units[index]
        response = workspace.low_responses[index]
        output = workspace.relaxed[index]
        if unit.low == unit.high:
            continue
        added_mw = balance_contribution(unit, output) - balance_contribution(unit, response.output)
        earned = multiplier * added_mw
        cost_error = unit_cost(problem, index, output) - response.cost - earned
        if cap is not None:
            # An error in emission matters even at a multiplier of zero, where it hides a violated cap.
            emission = unit_emission_and_slope(problem, index, output)[0] if cost_error < math.inf else 0.0
            cost_error = max(0.0, cost_error + workspace.state[0].emission_multiplier * emission)
            emission_weight = max(workspace.state[0].emission_multiplier, 1e-3 * cap.multiplier_scale)
            cost_error += emission_weight * abs(emission - workspace.relaxed_emission[index])
        cost_error = max(0.0, cost_error)
        loss_error_mw = abs(workspace.point[index] * workspace.product[index])
        loss_error = _loss_weight(problem, multiplier) * loss_error_mw
        total += cost_error + loss_error
        if cost_error + loss_error > worst:
            chosen = index
            worst = cost_error + loss_error
            split_at = output if cost_error >= loss_error else (output + workspace.tangent[index]) / 2
    return chosen, split_at, total


@inline
def choose_branching(
    problem: SinglePeriodProblem,
    workspace: NodeWorkspace,
    cap: EmissionCap | None,
    side: float,
    multiplier: float,
) -> tuple[int, float]:
    """Return the unit to branch on and the output at which to split. The unit is -1 if no split can help."""
    chosen, split_at, total = relaxation_error(problem, workspace, cap, side, multiplier)
    noise = (
        1e-3 * target_gap(problem, workspace.state[0].cost)
        + rounding_margin(problem, workspace.units, multiplier) / 8
    )
    if total <= noise:
        chosen = -1 if cap is None else _most_underestimated_emitter(problem, workspace, cap)
        if chosen < 0:
            return -1, 0.0
        split_at = workspace.relaxed[chosen]
    low, high = workspace.units[chosen].low, workspace.units[chosen].high
    if cap is not None:
        # Two fuels may tie at this emission multiplier. The relaxation then blends them however narrow the
        # interval is, so the split must be where they meet.
        for index in range(problem.first_segment[chosen], problem.first_segment[chosen + 1]):
            ends = workspace.above_cap[chosen].output, workspace.within_cap[chosen].output
            if max(low, min(ends)) <= problem.segments[index].end < min(high, max(ends)):
                return chosen, problem.segments[index].end
    split_at = min(
        high - _MIN_SPLIT_SHARE * (high - low), max(low + _MIN_SPLIT_SHARE * (high - low), split_at)
    )
    return chosen, split_at if split_at < high else low


@inline
def _most_underestimated_emitter(
    problem: SinglePeriodProblem, workspace: NodeWorkspace, cap: EmissionCap
) -> int:
    """Return the unit whose emission the relaxation underestimates most, or -1 if only by rounding."""
    chosen = -1
    worst = cap.margin
    for index in range(len(workspace.units)):
        underestimate = (
            unit_emission_and_slope(problem, index, workspace.relaxed[index])[0]
            - workspace.relaxed_emission[index]
        )
        if underestimate > worst and workspace.units[index].low < workspace.units[index].high:
            chosen = index
            worst = underestimate
    return chosen
