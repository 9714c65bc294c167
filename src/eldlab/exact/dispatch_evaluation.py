"""The true cost, emission and power mismatch of a dispatch, for the compiled branch and bound."""

import math

from eldlab.exact.problem_arrays import Records, SinglePeriodProblem
from eldlab.support.arrays import Floats
from eldlab.support.compiling import inline, leaf


@inline
def segment_cost(segment: Records, output: float) -> float:
    """Return the cost at an output on one segment of a unit's cost curve."""
    cost: float = (segment.c2 * output + segment.c1) * output + segment.c0
    if segment.e > 0:
        cost += segment.e * abs(math.sin(segment.f * (output - segment.origin)))
    if segment.exp_coef != 0:
        cost += segment.exp_coef * math.exp(segment.exp_rate * output)
    return cost


@inline
def unit_cost(problem: SinglePeriodProblem, unit: int, output: float) -> float:
    """Return a unit's cost at an output, or infinity if the output is not allowed."""
    cost = math.inf
    for index in range(problem.first_segment[unit], problem.first_segment[unit + 1]):
        segment = problem.segments[index]
        if segment.start <= output <= segment.end:
            cost = min(cost, segment_cost(segment, output))
    return cost


@leaf
def unit_emission_and_slope(problem: SinglePeriodProblem, unit: int, output: float) -> tuple[float, float]:
    """Return a unit's emission at an output, and its slope. The emission is infinite if that is not allowed.

    Segments hold emission coefficients only in a problem with an emission cap.
    """
    for index in range(problem.first_segment[unit], problem.first_segment[unit + 1]):
        segment = problem.segments[index]
        if segment.start <= output <= segment.end:
            exponential = segment.em_exp_coef * math.exp(segment.exp_rate * output)
            emission = (segment.em2 * output + segment.em1) * output + segment.em0 + exponential
            return emission, 2 * segment.em2 * output + segment.em1 + segment.exp_rate * exponential
    return math.inf, 0.0


@leaf
def multiply_by_loss_matrix(loss_matrix: Floats, vector: Floats, product: Floats) -> None:
    """Store the product of the symmetric loss matrix B and a vector in `product`.

    The sum runs row by row, which vectorises. Without losses, `product` stays zero.
    """
    count = len(loss_matrix)
    for column in range(count):
        product[column] = 0.0
    for row in range(count):
        factor = vector[row]
        for column in range(count):
            product[column] += loss_matrix[row, column] * factor


@inline
def power_mismatch(problem: SinglePeriodProblem, dispatch: Floats, product: Floats) -> float:
    """Return delivered power minus demand, added with compensation for rounding.

    The product of B and the dispatch is left in `product`.
    """
    multiply_by_loss_matrix(problem.loss_matrix, dispatch, product)
    total = -problem.demand
    compensation = 0.0
    for unit in range(len(dispatch)):
        term = dispatch[unit] * (1 - problem.linear_loss[unit] - product[unit])
        rounded = total + term
        compensation += (total - rounded) + term if abs(total) >= abs(term) else (term - rounded) + total
        total = rounded
    return total + compensation


@inline
def nearest_allowed_output(problem: SinglePeriodProblem, unit: int, output: float) -> float:
    """Return the allowed output of a unit that is nearest to the given one."""
    nearest = math.inf
    for index in range(problem.first_segment[unit], problem.first_segment[unit + 1]):
        candidate = min(problem.segments[index].end, max(problem.segments[index].start, output))
        if abs(candidate - output) < abs(nearest - output):
            nearest = candidate
    return nearest
