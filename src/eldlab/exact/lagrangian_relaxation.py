"""The Lagrangian bound of one box.

The balance is two inequalities. Side +1 says "deliver enough" and underestimates the loss; side -1 says
"deliver no more" and overestimates it. Either one, at any price of nought or more, gives a valid bound.
"""

import math

from eldlab.exact.problem import EPSILON, Records, SinglePeriodProblem
from eldlab.exact.true_values import multiply_by_loss_matrix
from eldlab.exact.underestimators import balance_contribution, minimise_lagrangian
from eldlab.exact.workspace import NodeWorkspace
from eldlab.support.compiling import inline

_MAX_ITERATIONS = 100
_MAX_RAISES = 40


@inline
def solve_relaxation(
    problem: SinglePeriodProblem, space: NodeWorkspace, side: float, price: float, precision: float
) -> Records:
    """Search from this side and price, and leave the relaxation's solution in `space.relaxed`.

    Returns the best bound, and the side, price and bound that belong to the responses in `space.short`.
    """
    best = bound = -math.inf
    for attempt in range(2):
        offset = _linearise_balance(problem, space, side)
        found, price, bound, binding = _maximise_dual(problem, space, offset, price, precision)
        best = max(best, found)
        if binding or attempt == 1:
            break
        side = -side
    return best, side, price, bound


@inline
def rounding_margin(problem: SinglePeriodProblem, units: Records, price: float) -> float:
    """More than all rounding errors in a bound at this price can add up to, in $/h."""
    size = price * problem.power_magnitude
    for index in range(len(units)):
        size += units[index].size
    return (2 * len(units) + 64) * EPSILON * size


@inline
def _linearise_balance(problem: SinglePeriodProblem, space: NodeWorkspace, side: float) -> float:
    """Write this side as `offset + sum of shares >= 0`, and return the offset."""
    multiply_by_loss_matrix(problem.loss_matrix, space.tangent, space.product)
    constant = -problem.demand
    for index in range(len(space.units)):
        diagonal = problem.diagonals[0 if side > 0 else 1, index]
        rest = space.product[index] - diagonal * space.tangent[index]
        space.units[index].gain = side * (1 - problem.linear_loss[index] - 2 * rest)
        space.units[index].bend = side * diagonal
        constant += rest * space.tangent[index]
    return side * constant + problem.balance_band


@inline
def _maximise_dual(
    problem: SinglePeriodProblem, space: NodeWorkspace, offset: float, price: float, precision: float
) -> tuple[float, float, float, bool]:
    """Maximise the bound, which is concave in the price, by closing a bracket on its peak."""
    fixed_margin = rounding_margin(problem, space.units, 0.0)
    margin_per_price = (2 * len(space.units) + 64) * EPSILON * problem.power_magnitude
    low = high = -1.0  # not yet found
    low_cost = low_surplus = high_cost = high_surplus = 0.0
    best, step = -math.inf, 0.01 * price if price > 0 else 0.01 * problem.multiplier_scale + 1e-100
    for attempt in range(_MAX_ITERATIONS):
        cost, surplus = _solve_unit_subproblems(space, price, low >= 0 and high >= 0)
        surplus += offset
        best = max(best, cost - price * (surplus + margin_per_price) - fixed_margin)
        if surplus < 0 or low < 0:
            low_cost, low_surplus = cost, surplus
            _copy_responses(space.trial_responses, space.low_responses)
        if surplus >= 0 or high < 0:
            high_cost, high_surplus = cost, surplus
            _copy_responses(space.trial_responses, space.high_responses)
        if surplus < 0:
            low = price
        else:
            high = price

        if high < 0 or low < 0:
            # A box that is short by rounding alone would drive the price up without end, and gain nothing.
            if high == 0 or (high < 0 and (attempt >= _MAX_RAISES or surplus >= -margin_per_price)):
                break
            price = price + step if high < 0 else max(0.0, price - step)
            step *= 4 + attempt
            continue
        spread = high_surplus - low_surplus
        least_step = max(precision / spread, 4 * EPSILON * high)
        if high - low <= 2 * least_step:
            break
        # Tangents meet at the peak if it is a kink, and the secant finds it if it is smooth.
        kink, smooth = (high_cost - low_cost) / spread, low - low_surplus * (high - low) / spread
        price = min(high - least_step, max(low + least_step, smooth if attempt % 3 == 2 else kink))

    _blend_responses(space, low_surplus)
    price = low if low >= 0 else high
    return best, price, low_cost - price * (low_surplus + margin_per_price) - fixed_margin, high != 0


@inline
def _solve_unit_subproblems(space: NodeWorkspace, price: float, bracketed: bool) -> tuple[float, float]:
    """Let each unit answer the price. Returns their total cost and total share."""
    total_cost = total_share = 0.0
    work = 0
    for index in range(len(space.units)):
        unit = space.units[index]
        output, cost = space.low_responses[index].output, space.low_responses[index].cost
        # What is best at both ends of the bracket is best inside it.
        if not bracketed or output != space.high_responses[index].output:
            output, cost = minimise_lagrangian(unit, space.pieces, price)
            work += unit.end_piece - unit.first_piece
        space.trial_responses[index].output, space.trial_responses[index].cost = output, cost
        total_cost += cost
        total_share += balance_contribution(unit, output)
    space.state[0].work += work + len(space.units)
    return total_cost, total_share


@inline
def _copy_responses(source: Records, target: Records) -> None:
    for index in range(len(source)):
        target[index].output, target[index].cost = source[index].output, source[index].cost


@inline
def _blend_responses(space: NodeWorkspace, surplus: float) -> None:
    """Switch units from their short to their ample response until the side holds; at most one is between."""
    for index in range(len(space.units)):
        output, ample = space.low_responses[index].output, space.high_responses[index].output
        added = balance_contribution(space.units[index], ample) - balance_contribution(
            space.units[index], output
        )
        if surplus < 0 and added > 0:
            output = (
                ample
                if added <= -surplus
                else _interpolate_output(space.units[index], output, ample, added, -surplus)
            )
            surplus += added
        space.relaxed[index] = min(space.units[index].high, max(space.units[index].low, output))


@inline
def _interpolate_output(unit: Records, short: float, ample: float, added: float, needed: float) -> float:
    """The output on the way to `ample` that adds `needed` of its `added` to the balance.

    A straight line would miss the balance by the loss's curvature, and no split is chosen for that.
    """
    bend: float = unit.bend * (ample - short) ** 2
    gain = added + bend
    share_of_way = 2 * needed / (gain + math.sqrt(max(0.0, gain * gain - 4 * bend * needed)))
    return short + (ample - short) * share_of_way
