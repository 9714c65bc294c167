"""True costs, emissions and losses."""

import math

from eldlab.exact.problem import Records, SinglePeriodProblem
from eldlab.support.arrays import Floats
from eldlab.support.compiling import inline, leaf


@inline
def segment_cost(s: Records, output: float) -> float:
    cost: float = (s.c2 * output + s.c1) * output + s.c0
    if s.e > 0:
        cost += s.e * abs(math.sin(s.f * (output - s.origin)))
    if s.grow != 0:
        cost += s.grow * math.exp(s.rate * output)
    return cost


@inline
def unit_cost(problem: SinglePeriodProblem, unit: int, output: float) -> float:
    """Infinite at an output that is not allowed."""
    cost = math.inf
    for index in range(problem.first_segment[unit], problem.first_segment[unit + 1]):
        segment = problem.segments[index]
        if segment.start <= output <= segment.end:
            cost = min(cost, segment_cost(segment, output))
    return cost


@leaf
def unit_emission_and_slope(problem: SinglePeriodProblem, unit: int, output: float) -> tuple[float, float]:
    """Under a cap: the emission and its slope. Infinite at an output that is not allowed."""
    for index in range(problem.first_segment[unit], problem.first_segment[unit + 1]):
        s = problem.segments[index]
        if s.start <= output <= s.end:
            growing = s.em_grow * math.exp(s.rate * output)
            emission = (s.em2 * output + s.em1) * output + s.em0 + growing
            return emission, 2 * s.em2 * output + s.em1 + s.rate * growing
    return math.inf, 0.0


@leaf
def multiply_by_loss_matrix(coupling: Floats, vector: Floats, product: Floats) -> None:
    """Row by row, which vectorises; the matrix is symmetric. Without losses `product` stays nought."""
    count = len(coupling)
    for column in range(count):
        product[column] = 0.0
    for row in range(count):
        factor = vector[row]
        for column in range(count):
            product[column] += coupling[row, column] * factor


@inline
def power_mismatch(problem: SinglePeriodProblem, dispatch: Floats, product: Floats) -> float:
    """Delivered power less demand, by a compensated sum. Leaves B times the dispatch in `product`."""
    multiply_by_loss_matrix(problem.loss_matrix, dispatch, product)
    total, lost = -problem.demand, 0.0
    for unit in range(len(dispatch)):
        term = dispatch[unit] * (1 - problem.linear_loss[unit] - product[unit])
        rounded = total + term
        lost += (total - rounded) + term if abs(total) >= abs(term) else (term - rounded) + total
        total = rounded
    return total + lost


@inline
def nearest_allowed_output(problem: SinglePeriodProblem, unit: int, output: float) -> float:
    nearest = math.inf
    for index in range(problem.first_segment[unit], problem.first_segment[unit + 1]):
        candidate = min(problem.segments[index].end, max(problem.segments[index].start, output))
        if abs(candidate - output) < abs(nearest - output):
            nearest = candidate
    return nearest
