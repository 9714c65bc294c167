"""The lower bound of one branch-and-bound node, by Lagrangian relaxation of the power balance.

The balance is two inequalities, called sides. Side +1 says "deliver enough" and underestimates the loss. Side
-1 says "deliver no more" and overestimates it. Either side gives a valid bound at any Lagrange multiplier of
zero or more. A unit's response to a multiplier is the output that minimises its Lagrangian.
"""

import math

from eldlab.exact.dispatch_evaluation import multiply_by_loss_matrix
from eldlab.exact.node_work_arrays import NodeWorkspace
from eldlab.exact.problem_arrays import EPSILON, Records, SinglePeriodProblem
from eldlab.exact.underestimators import balance_contribution, minimise_lagrangian
from eldlab.support.compiling import inline

_MAX_ITERATIONS = 100
_MAX_RAISES = 40


@inline
def solve_relaxation(
    problem: SinglePeriodProblem, workspace: NodeWorkspace, side: float, multiplier: float, precision: float
) -> Records:
    """Maximise the Lagrangian bound of the current node, starting from the given side and multiplier.

    The relaxed dispatch is left in `workspace.relaxed`. Return the best bound, and then the side, multiplier
    and bound that belong to `workspace.low_responses`.
    """
    best = bound = -math.inf
    for attempt in range(2):
        offset = _linearise_balance(problem, workspace, side)
        found, multiplier, bound, binding = _maximise_dual(problem, workspace, offset, multiplier, precision)
        best = max(best, found)
        if binding or attempt == 1:
            break
        side = -side
    return best, side, multiplier, bound


@inline
def rounding_margin(problem: SinglePeriodProblem, units: Records, multiplier: float) -> float:
    """Return an upper bound on the total rounding error in a Lagrangian bound at this multiplier, in $/h."""
    magnitude = multiplier * problem.power_magnitude
    for index in range(len(units)):
        magnitude += units[index].magnitude
    return (2 * len(units) + 64) * EPSILON * magnitude


@inline
def _linearise_balance(problem: SinglePeriodProblem, workspace: NodeWorkspace, side: float) -> float:
    """Write one side of the power balance as `offset + sum of contributions >= 0`, and return the offset."""
    multiply_by_loss_matrix(problem.loss_matrix, workspace.tangent, workspace.product)
    constant = -problem.demand
    for index in range(len(workspace.units)):
        diagonal = problem.diagonals[0 if side > 0 else 1, index]
        rest = workspace.product[index] - diagonal * workspace.tangent[index]
        workspace.units[index].balance_slope = side * (1 - problem.linear_loss[index] - 2 * rest)
        workspace.units[index].balance_curvature = side * diagonal
        constant += rest * workspace.tangent[index]
    return side * constant + problem.balance_band


@inline
def _maximise_dual(
    problem: SinglePeriodProblem, workspace: NodeWorkspace, offset: float, multiplier: float, precision: float
) -> tuple[float, float, float, bool]:
    """Find the multiplier that gives the greatest lower bound, by bracketing the peak of the dual function.

    The dual function is concave. Return the best bound, the multiplier and bound of the low responses, and
    whether this side of the balance binds.
    """
    fixed_margin = rounding_margin(problem, workspace.units, 0.0)
    margin_per_multiplier = (2 * len(workspace.units) + 64) * EPSILON * problem.power_magnitude
    low = high = -1.0  # not yet found
    low_cost = low_surplus = high_cost = high_surplus = 0.0
    best = -math.inf
    step = 0.01 * multiplier if multiplier > 0 else 0.01 * problem.multiplier_scale + 1e-100
    for attempt in range(_MAX_ITERATIONS):
        cost, surplus = _solve_unit_subproblems(workspace, multiplier, low >= 0 and high >= 0)
        surplus += offset
        best = max(best, cost - multiplier * (surplus + margin_per_multiplier) - fixed_margin)
        if surplus < 0 or low < 0:
            low_cost = cost
            low_surplus = surplus
            _copy_responses(workspace.trial_responses, workspace.low_responses)
        if surplus >= 0 or high < 0:
            high_cost = cost
            high_surplus = surplus
            _copy_responses(workspace.trial_responses, workspace.high_responses)
        if surplus < 0:
            low = multiplier
        else:
            high = multiplier

        if high < 0 or low < 0:
            # A node that is short only by rounding would raise the multiplier without end, for no gain.
            if high == 0 or (high < 0 and (attempt >= _MAX_RAISES or surplus >= -margin_per_multiplier)):
                break
            multiplier = multiplier + step if high < 0 else max(0.0, multiplier - step)
            step *= 4 + attempt
            continue
        spread = high_surplus - low_surplus
        least_step = max(precision / spread, 4 * EPSILON * high)
        if high - low <= 2 * least_step:
            break
        # Tangents meet at the peak if it is a kink, and the secant finds it if it is smooth.
        kink = (high_cost - low_cost) / spread
        smooth = low - low_surplus * (high - low) / spread
        multiplier = min(high - least_step, max(low + least_step, smooth if attempt % 3 == 2 else kink))

    _blend_responses(workspace, low_surplus)
    multiplier = low if low >= 0 else high
    return (
        best,
        multiplier,
        low_cost - multiplier * (low_surplus + margin_per_multiplier) - fixed_margin,
        high != 0,
    )


@inline
def _solve_unit_subproblems(
    workspace: NodeWorkspace, multiplier: float, bracketed: bool
) -> tuple[float, float]:
    """Minimise each unit's Lagrangian at a multiplier. Return their total cost and contribution in MW."""
    total_cost = total_contribution = 0.0
    work = 0
    for index in range(len(workspace.units)):
        unit = workspace.units[index]
        output = workspace.low_responses[index].output
        cost = workspace.low_responses[index].cost
        # What is best at both ends of the bracket is best inside it.
        if not bracketed or output != workspace.high_responses[index].output:
            output, cost = minimise_lagrangian(unit, workspace.pieces, multiplier)
            work += unit.end_piece - unit.first_piece
        workspace.trial_responses[index].output, workspace.trial_responses[index].cost = output, cost
        total_cost += cost
        total_contribution += balance_contribution(unit, output)
    workspace.state[0].work += work + len(workspace.units)
    return total_cost, total_contribution


@inline
def _copy_responses(source: Records, target: Records) -> None:
    for index in range(len(source)):
        target[index].output, target[index].cost = source[index].output, source[index].cost


@inline
def _blend_responses(workspace: NodeWorkspace, surplus: float) -> None:
    """Form the relaxed dispatch by moving units from their low to their high response until it balances.

    At most one unit ends between its two responses.
    """
    for index in range(len(workspace.units)):
        output = workspace.low_responses[index].output
        high_output = workspace.high_responses[index].output
        unit = workspace.units[index]
        added = balance_contribution(unit, high_output) - balance_contribution(unit, output)
        if surplus < 0 and added > 0:
            if added <= -surplus:
                output = high_output
            else:
                output = _interpolate_output(unit, output, high_output, added, -surplus)
            surplus += added
        workspace.relaxed[index] = min(workspace.units[index].high, max(workspace.units[index].low, output))


@inline
def _interpolate_output(
    unit: Records, low_output: float, high_output: float, added: float, needed: float
) -> float:
    """Return the output between two responses that adds `needed` MW to the balance, out of `added` in all.

    Linear interpolation would miss the balance by the curvature of the loss, and no branching corrects that.
    """
    curvature: float = unit.balance_curvature * (high_output - low_output) ** 2
    gain = added + curvature
    fraction = 2 * needed / (gain + math.sqrt(max(0.0, gain * gain - 4 * curvature * needed)))
    return low_output + (high_output - low_output) * fraction
