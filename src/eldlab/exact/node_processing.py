"""The work on one box: bound it, look for a dispatch in it, shrink it and choose where to split it."""

import math

from eldlab.exact.emission_multiplier import solve_capped_relaxation
from eldlab.exact.lagrangian_relaxation import rounding_margin, solve_relaxation
from eldlab.exact.primal_heuristic import improve_incumbent
from eldlab.exact.problem import EPSILON, RELATIVE_GAP, EmissionCap, SinglePeriodProblem
from eldlab.exact.true_values import (
    multiply_by_loss_matrix,
    power_mismatch,
    unit_cost,
    unit_emission_and_slope,
)
from eldlab.exact.underestimators import balance_contribution, build_pieces, tighten_interval
from eldlab.exact.workspace import NodeWorkspace
from eldlab.support.compiling import inline, leaf

_MAX_TANGENT_MOVES = 12
_MIN_SPLIT_SHARE = 0.01  # of an interval, so that every split makes progress


@inline
def target_gap(problem: SinglePeriodProblem, cost: float) -> float:
    """Within the gap that counts as proven, and for small costs well within the margin of a hit."""
    fine = (
        problem.precision * abs(cost)
        + 3 * problem.balance_band * problem.max_incremental_cost
        + 1e-3 * problem.gap
    )
    share = 0.9 if problem.hours == 1 else 0.45  # some hours may take the one gap, and some the other
    return min(share * max(problem.gap / problem.hours, RELATIVE_GAP * abs(cost)), fine)


@inline
def cutoff(problem: SinglePeriodProblem, space: NodeWorkspace) -> float:
    """Whatever cannot cost less than this is discarded. It only ever falls."""
    cost: float = space.state[0].cost
    return cost - target_gap(problem, cost)


@inline
def prepare_node(problem: SinglePeriodProblem, space: NodeWorkspace) -> bool:
    """Order like units and build the pieces. False if the box holds no balanced dispatch."""
    units, count = space.units, len(space.units)
    for index in range(count - 1, 0, -1):
        if problem.follows_previous[index]:
            units[index - 1].low = max(units[index - 1].low, units[index].low)
    for index in range(count):
        unit = units[index]
        if problem.follows_previous[index]:
            unit.high = min(unit.high, units[index - 1].high)
        if problem.has_exponentials:  # the last box's solution is most likely near this one's
            unit.touch = min(unit.high, max(unit.low, space.relaxed[index]))
        if not build_pieces(
            problem.segments,
            problem.first_segment[index],
            problem.first_segment[index + 1],
            unit,
            space.pieces,
        ):
            return False
        space.tangent[index] = min(unit.high, max(unit.low, space.tangent[index]))
    # Delivered power rises with every output, so two corners give its whole range.
    reach = problem.balance_band + (4 + len(problem.loss_matrix)) * EPSILON * problem.power_magnitude
    for side in (-1.0, 1.0):
        for index in range(count):
            space.point[index] = units[index].high if side > 0 else units[index].low
        if side * power_mismatch(problem, space.point, space.product) < -reach:
            return False
    return True


@leaf
def bound_node(
    problem: SinglePeriodProblem, space: NodeWorkspace, cap: EmissionCap | None, side: float, price: float
) -> tuple[float, ...]:
    """Relax the box, moving the loss's tangent toward the relaxed dispatch for as long as that pays.

    Returns the best bound; the last relaxation's side, price and bound; and what its tangent gives away.
    """
    best, step, last_error, error, bound = -math.inf, 1.0, 0.0, 0.0, -math.inf
    count, last = len(space.units), False
    for move in range(_MAX_TANGENT_MOVES + 1):
        gap = target_gap(problem, space.state[0].cost)
        if cap is None:
            found, side, price, bound = solve_relaxation(problem, space, side, price, 1e-6 * gap)
        else:
            found, side, price, bound = solve_capped_relaxation(problem, space, cap, side, price, gap)
        space.state[0].work += 8 * count + len(problem.loss_matrix) ** 2 // 4
        is_best = found >= best
        best = max(best, found)
        # A closed box is still followed while it improves the dispatch, which polishes the optimum.
        improved = best < space.state[0].cost and improve_incumbent(problem, space, cap)
        if len(problem.loss_matrix) == 0 or (best >= cutoff(problem, space) and not improved):
            break

        error = overlap = 0.0
        tangent_residual(problem, space, side)
        for index in range(count):
            error += space.point[index] * space.product[index]
            overlap += space.direction[index] * space.product[index]
            if is_best:
                space.best_tangent[index] = space.tangent[index]
        weight = _loss_weight(problem, price)
        if last or weight * error <= max(1e-6 * gap, 0.02 * (cutoff(problem, space) - best)):
            break
        last = move == _MAX_TANGENT_MOVES - 1
        if move > 0:  # the step of Barzilai and Borwein
            step = min(1.0, step * last_error / (last_error - overlap)) if overlap < last_error else 1.0
        last_error = error
        for index in range(count):
            space.direction[index] = space.point[index]
            moved = space.tangent[index] + step * space.point[index]
            moved = min(space.units[index].high, max(space.units[index].low, moved))
            space.tangent[index] = space.best_tangent[index] if last else moved
    return best, side, price, bound, _loss_weight(problem, price) * error


@inline
def _loss_weight(problem: SinglePeriodProblem, price: float) -> float:
    """An error in the loss matters even at a price of nought, where it hides an imbalance."""
    return max(price, 1e-3 * problem.multiplier_scale)


@inline
def tangent_residual(problem: SinglePeriodProblem, space: NodeWorkspace, side: float) -> None:
    """Leave relaxed - tangent in `point`, and the linearised part of B times that in `product`."""
    for index in range(len(space.units)):
        space.point[index] = space.relaxed[index] - space.tangent[index]
    multiply_by_loss_matrix(problem.loss_matrix, space.point, space.product)
    for index in range(len(space.units)):
        space.product[index] = side * space.product[index] - space.units[index].bend * space.point[index]


@inline
def tighten_to_cutoff(problem: SinglePeriodProblem, space: NodeWorkspace, price: float, bound: float) -> bool:
    """Drop outputs that alone would lift the bound to the cutoff. True if that halved an interval."""
    return tighten_intervals(problem, space, price, cutoff(problem, space) - bound)


@inline
def tighten_intervals(problem: SinglePeriodProblem, space: NodeWorkspace, price: float, room: float) -> bool:
    """Drop outputs that alone would lift the bound by `room`. True if that halved an interval."""
    room += rounding_margin(problem, space.units, price)
    halved = False
    for index in range(len(space.units)):
        unit, response = space.units[index], space.low_responses[index]
        width = unit.high - unit.low
        if width > 0:
            tighten_interval(
                unit,
                space.pieces,
                price,
                response.cost - price * balance_contribution(unit, response.output) + room,
            )
            halved |= unit.high - unit.low < width / 2
    return halved


@inline
def relaxation_error(
    problem: SinglePeriodProblem, space: NodeWorkspace, cap: EmissionCap | None, side: float, price: float
) -> tuple[int, float, float]:
    """The unit that the relaxation misprices most, where to split it, and the error of all units."""
    tangent_residual(problem, space, side)
    chosen, at, worst, total = -1, 0.0, 0.0, 0.0
    for index in range(len(space.units)):
        unit, response, output = space.units[index], space.low_responses[index], space.relaxed[index]
        if unit.low == unit.high:
            continue
        earned = price * (balance_contribution(unit, output) - balance_contribution(unit, response.output))
        in_cost = unit_cost(problem, index, output) - response.cost - earned
        if cap is not None:
            # An error in emission matters even without a toll, where it hides a broken cap.
            emission = unit_emission_and_slope(problem, index, output)[0] if in_cost < math.inf else 0.0
            in_cost = max(0.0, in_cost + space.state[0].toll * emission)
            in_cost += max(space.state[0].toll, 1e-3 * cap.multiplier_scale) * abs(
                emission - space.relaxed_emission[index]
            )
        in_cost = max(0.0, in_cost)
        in_loss = _loss_weight(problem, price) * abs(space.point[index] * space.product[index])
        total += in_cost + in_loss
        if in_cost + in_loss > worst:
            chosen, worst = index, in_cost + in_loss
            at = output if in_cost >= in_loss else (output + space.tangent[index]) / 2
    return chosen, at, total


@inline
def choose_branching(
    problem: SinglePeriodProblem, space: NodeWorkspace, cap: EmissionCap | None, side: float, price: float
) -> tuple[int, float]:
    """The unit and the output at which to split; -1 if no split can help."""
    chosen, at, total = relaxation_error(problem, space, cap, side, price)
    noise = 1e-3 * target_gap(problem, space.state[0].cost) + rounding_margin(problem, space.units, price) / 8
    if total <= noise:
        chosen = -1 if cap is None else _most_underestimated_emitter(problem, space, cap)
        if chosen < 0:
            return -1, 0.0
        at = space.relaxed[chosen]
    low, high = space.units[chosen].low, space.units[chosen].high
    if cap is not None:
        # Two fuels may tie at the toll, and the relaxation blend them, however near to where they meet.
        for index in range(problem.first_segment[chosen], problem.first_segment[chosen + 1]):
            ends = space.above_cap[chosen].output, space.within_cap[chosen].output
            if max(low, min(ends)) <= problem.segments[index].end < min(high, max(ends)):
                return chosen, problem.segments[index].end
    at = min(high - _MIN_SPLIT_SHARE * (high - low), max(low + _MIN_SPLIT_SHARE * (high - low), at))
    return chosen, at if at < high else low


@inline
def _most_underestimated_emitter(problem: SinglePeriodProblem, space: NodeWorkspace, cap: EmissionCap) -> int:
    """The unit whose emission the relaxation puts furthest too low, beyond rounding; else -1."""
    chosen, worst = -1, cap.margin
    for index in range(len(space.units)):
        hidden = (
            unit_emission_and_slope(problem, index, space.relaxed[index])[0] - space.relaxed_emission[index]
        )
        if hidden > worst and space.units[index].low < space.units[index].high:
            chosen, worst = index, hidden
    return chosen
