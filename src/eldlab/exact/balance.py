"""True costs and true losses, and the feasible dispatches made from relaxed ones."""

import math

from eldlab.cases.loss import Floats
from eldlab.exact.problem import Problem, Records
from eldlab.exact.workspace import Workspace
from eldlab.support.compiling import inline, leaf


@inline
def segment_cost(s: Records, output: float) -> float:
    cost: float = (s.c2 * output + s.c1) * output + s.c0
    if s.e > 0:
        cost += s.e * abs(math.sin(s.f * (output - s.origin)))
    return cost


@inline
def unit_cost(problem: Problem, unit: int, output: float) -> float:
    """Infinite at an output that is not allowed."""
    cost = math.inf
    for index in range(problem.first[unit], problem.first[unit + 1]):
        segment = problem.segments[index]
        if segment.start <= output <= segment.end:
            cost = min(cost, segment_cost(segment, output))
    return cost


@leaf
def multiply(coupling: Floats, vector: Floats, product: Floats) -> None:
    """Row by row, which vectorises; the matrix is symmetric. Without losses `product` stays nought."""
    count = len(coupling)
    for column in range(count):
        product[column] = 0.0
    for row in range(count):
        factor = vector[row]
        for column in range(count):
            product[column] += coupling[row, column] * factor


@inline
def mismatch(problem: Problem, dispatch: Floats, product: Floats) -> float:
    """Delivered power less demand, by a compensated sum. Leaves B times the dispatch in `product`."""
    multiply(problem.coupling, dispatch, product)
    total, lost = -problem.demand, 0.0
    for unit in range(len(dispatch)):
        term = dispatch[unit] * (1 - problem.linear_loss[unit] - product[unit])
        rounded = total + term
        lost += (total - rounded) + term if abs(total) >= abs(term) else (term - rounded) + total
        total = rounded
    return total + lost


@inline
def improve(problem: Problem, space: Workspace) -> bool:
    """Balance the relaxed dispatch with the one unit that does it cheapest. True if that is the best yet."""
    point, tally = space.point, space.tally[0]
    for unit in range(len(point)):
        point[unit] = _nearest_allowed(problem, unit, space.relaxed[unit])
    surplus = mismatch(problem, point, space.product)
    total, least_change, slack, slack_output = 0.0, math.inf, -1, 0.0
    for unit in range(len(point)):
        cost = unit_cost(problem, unit, point[unit])
        total += cost
        gain = 1 - problem.linear_loss[unit] - 2 * space.product[unit]
        bend = problem.coupling[unit, unit] if len(problem.coupling) else 0.0
        wanted = point[unit] - 2 * surplus / (gain + math.sqrt(max(0.0, gain * gain + 4 * bend * surplus)))
        for index in range(problem.first[unit], problem.first[unit + 1]):
            segment = problem.segments[index]
            output = min(segment.end, max(segment.start, wanted))
            step = output - point[unit]
            left_over = abs(surplus + (gain - bend * step) * step)
            if left_over <= problem.accepted:
                # Charged for, so that an imbalance is kept only where it avoids a jump in cost.
                change = segment_cost(segment, output) - cost + 1.5 * problem.steepest * left_over
                if change < least_change:
                    least_change, slack, slack_output = change, unit, output
    if not total + least_change < tally.cost:
        return False
    point[slack] = slack_output
    if not abs(mismatch(problem, point, space.product)) <= problem.accepted:
        return False
    tally.cost = total + least_change
    for unit in range(len(point)):
        space.dispatch[unit] = point[unit]
    return True


@inline
def _nearest_allowed(problem: Problem, unit: int, output: float) -> float:
    nearest = math.inf
    for index in range(problem.first[unit], problem.first[unit + 1]):
        candidate = min(problem.segments[index].end, max(problem.segments[index].start, output))
        if abs(candidate - output) < abs(nearest - output):
            nearest = candidate
    return nearest
