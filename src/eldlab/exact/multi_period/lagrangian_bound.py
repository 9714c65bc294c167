"""A lower bound for a multi-period case, by Lagrangian relaxation of each hour's power balance.

With a multiplier for each hour, every unit is scheduled on its own by dynamic programming. The bound is
tighter the more units there are, and its work grows with hours times units.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eldlab.exact.dispatch_evaluation import segment_cost
from eldlab.exact.multi_period.incumbent import Incumbent, WorkSteps
from eldlab.exact.multi_period.problem_arrays import (
    MultiPeriodProblem,
    max_curvature,
    segment_breakpoints,
    smooth_slopes,
    unit_segments,
)
from eldlab.exact.problem_arrays import EPSILON, Records
from eldlab.support.arrays import Floats
from eldlab.support.compiling import inline, kernel

# Each stage has: the cells per unit of the grid on which multipliers are sought; the number of rounds; the
# first and last step, as fractions of the mean incremental cost; and the cells of the finer grid on which the
# bound is then computed.
_STAGES = ((24, 100, (0.3, 0.01), 1_000), (120, 300, (0.02, 5e-4), 10_000))
_SECONDS_PER_POINT = 8e-9
_MOMENTUM = 0.8  # the weight of the imbalances of earlier rounds


class UnitOutputGrid(NamedTuple):
    """A grid of one unit's outputs in rising order, with their costs. It includes every breakpoint."""

    outputs: Floats
    costs: Floats
    max_spacing: float  # of the cells between them


def raise_bound_by_multipliers(incumbent: Incumbent) -> WorkSteps:
    """Raise the lower bound by a subgradient search over the hourly multipliers, yielding the work done."""
    problem = incumbent.problem
    representatives, counts, group_of_unit = _group_identical_units(problem)
    multipliers = np.zeros(len(problem.demands))
    tangent = incumbent.schedule.copy()
    mean_cost = _mean_incremental_cost(problem)
    multipliers += mean_cost
    for cells, rounds, (first, last), fine_cells in _STAGES:
        grids = [_build_grid(problem, unit, cells, with_ramps=True) for unit in representatives]
        work = 1e-4 + _SECONDS_PER_POINT * len(multipliers) * sum(len(grid.outputs) + 40 for grid in grids)
        mean_shortfall = 0 * multipliers
        mean_square = 0 * multipliers
        mean_multipliers = 0 * multipliers
        for done, step in enumerate(abs(mean_cost) * np.geomspace(first, last, rounds)):
            gains, loss_curvatures, offsets = _relaxed_balance(problem, multipliers, tangent)
            plans = [
                _solve_unit_subproblem(
                    grid, _unit_subproblem(problem, unit, multipliers, gains, loss_curvatures, 0.0), True
                )[1]
                for unit, grid in zip(representatives, grids, strict=True)
            ]
            outputs = np.array(plans).T[:, group_of_unit]
            shortfall = -offsets - ((gains - loss_curvatures * outputs) * outputs).sum(axis=1)
            mean_shortfall += (1 - _MOMENTUM) * (shortfall - mean_shortfall)
            mean_square += max(0.05, 1 / (done + 1)) * (shortfall**2 - mean_square)
            multipliers = multipliers + step * mean_shortfall / np.sqrt(mean_square + 1e-18)
            mean_multipliers += min(1.0, 10 / (done + 1)) * (multipliers - mean_multipliers)
            tangent += 0.05 * (outputs - tangent)
            yield work
        multipliers = mean_multipliers
        gains, loss_curvatures, offsets = _relaxed_balance(problem, multipliers, tangent)
        constant = -float(multipliers @ offsets + np.abs(multipliers).sum() * problem.hour.balance_band)
        bound = constant - _rounding_margin(problem, multipliers)
        for unit, count in zip(representatives, counts, strict=True):
            grid = _build_grid(problem, unit, fine_cells, with_ramps=False)
            least, _ = _solve_unit_subproblem(
                grid,
                _unit_subproblem(problem, unit, multipliers, gains, loss_curvatures, grid.max_spacing),
                False,
            )
            curvatures = max_curvature(unit_segments(problem, unit)) + multipliers * loss_curvatures[:, unit]
            bound += count * (least - curvatures.clip(0).sum() * grid.max_spacing**2 / 4)
            yield _SECONDS_PER_POINT * (len(multipliers) + 10) * len(grid.outputs)
        incumbent.raise_bound(bound)


def _group_identical_units(
    problem: MultiPeriodProblem,
) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.intp]]:
    """Group identical units. Return one unit of each group, the group sizes, and each unit's group.

    With losses, no two units count as identical.
    """
    group_numbers: dict[bytes, int] = {}
    keys = (
        np.arange(len(problem.ramp_up)) * len(problem.hour.loss_matrix),
        problem.ramp_up,
        problem.ramp_down,
        problem.lower[0],
        problem.upper[0],
    )
    unit_groups = [
        group_numbers.setdefault(unit_segments(problem, unit).tobytes() + key.tobytes(), len(group_numbers))
        for unit, key in enumerate(np.column_stack(keys))
    ]
    _, representatives, group_of_unit, counts = np.unique(
        unit_groups, return_index=True, return_inverse=True, return_counts=True
    )
    return representatives, counts, group_of_unit


def _mean_incremental_cost(problem: MultiPeriodProblem) -> float:
    """Return the slope of the smooth costs, averaged over all outputs, and kept away from zero."""
    segments = problem.hour.segments
    widths = segments["end"] - segments["start"]
    slopes = smooth_slopes(segments)
    mean = float(widths @ slopes / max(widths.sum(), 1e-9))
    return mean if abs(mean) > 0.05 * problem.hour.multiplier_scale else 0.05 * problem.hour.multiplier_scale


def _build_grid(problem: MultiPeriodProblem, unit: int, cells: int, with_ramps: bool) -> UnitOutputGrid:
    """Return a grid of about `cells` intervals over a unit's allowed outputs.

    A coarse grid also needs the outputs that are whole ramps away from a breakpoint, since the best schedules
    often use them. `with_ramps` adds those.
    """
    segments = unit_segments(problem, unit)
    max_spacing = (segments["end"] - segments["start"]).sum() / cells
    required = np.concatenate(list(map(segment_breakpoints, segments)))
    if with_ramps:
        ramps = np.outer([problem.ramp_up[unit], problem.ramp_down[unit]], [-2, -1, 1, 2]).ravel()
        required = np.append(required, np.add.outer(required, ramps)[: max(cells // 8, 8)])
    required = np.append(required, [problem.lower[0, unit], problem.upper[0, unit]])
    parts = [_sample_segment(segment, required, max_spacing) for segment in segments]
    outputs, costs = np.concatenate(parts, axis=1)
    order = np.argsort(outputs, kind="stable")
    return UnitOutputGrid(
        outputs[order], costs[order], max(float(np.diff(part[0]).max(initial=0)) for part in parts)
    )


def _sample_segment(segment: Records, required: Floats, max_spacing: float) -> Floats:
    even = np.linspace(
        segment["start"],
        segment["end"],
        2 + int((segment["end"] - segment["start"]) / max_spacing if max_spacing else 0),
    )
    p = np.unique(np.append(even, required[(segment["start"] <= required) & (required <= segment["end"])]))
    return np.array([p, _segment_costs(segment, p)])


@kernel
def _segment_costs(segment: Records, outputs: Floats) -> Floats:
    costs = np.empty(len(outputs))
    for index in range(len(outputs)):
        costs[index] = segment_cost(segment, outputs[index])
    return costs


def _relaxed_balance(
    problem: MultiPeriodProblem, multipliers: Floats, tangent: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return each hour's surplus in the separable form `offset + sum of (gain - curvature * P) * P`.

    The loss is approximated on the side that can only lower the bound.
    """
    hour = problem.hour
    curvatures = hour.diagonals[(multipliers < 0).astype(int)]
    rest = tangent @ hour.loss_matrix - curvatures * tangent if len(hour.loss_matrix) else 0 * tangent
    return 1 - hour.linear_loss - 2 * rest, curvatures, (rest * tangent).sum(axis=1) - problem.demands


def _rounding_margin(problem: MultiPeriodProblem, multipliers: Floats) -> float:
    """Return an upper bound on the total rounding error in the multi-period Lagrangian bound."""
    hours, units = problem.lower.shape
    magnitude = hours * problem.cost_magnitude + np.abs(multipliers).sum() * problem.hour.power_magnitude
    return float((2 * (hours + units) + 64) * EPSILON * magnitude)


class _UnitSubproblem(NamedTuple):
    """The problem of scheduling one unit alone, at fixed multipliers on the hourly power balances.

    In each hour, `(linear - quadratic * P) * P` is subtracted from the unit's cost. `low` and `high` limit
    the first hour.
    """

    linear: Floats
    quadratic: Floats
    ramp_up: float
    ramp_down: float
    low: float
    high: float


def _unit_subproblem(
    problem: MultiPeriodProblem,
    unit: int,
    multipliers: Floats,
    gains: Floats,
    curvatures: Floats,
    cell: float,
) -> _UnitSubproblem:
    """Build one unit's scheduling subproblem at the given multipliers.

    A grid output may stand for any output within one `cell` of it, so the ramps are widened by two cells.
    """
    widening = 2 * cell + problem.ramp_margin[unit]
    return _UnitSubproblem(
        multipliers * gains[:, unit],
        multipliers * curvatures[:, unit],
        problem.ramp_up[unit] + widening,
        problem.ramp_down[unit] + widening,
        problem.lower[0, unit],
        problem.upper[0, unit],
    )


@kernel
def _solve_unit_subproblem(
    grid: UnitOutputGrid, subproblem: _UnitSubproblem, traced: bool
) -> tuple[float, Floats]:
    """Schedule one unit on its grid by dynamic programming, and return its least Lagrangian cost.

    The second result holds the hourly outputs if `traced` is true.
    """
    p = grid.outputs
    hours = len(subproblem.linear)
    starts = np.searchsorted(p, p - subproblem.ramp_up)
    ends = np.searchsorted(p, p + subproblem.ramp_down, side="right")
    totals = np.empty((hours if traced else 2, len(p)))
    queue = np.empty(len(p), np.int64)
    for hour in range(hours):
        now = totals[hour % len(totals)]
        if hour == 0:
            for k in range(len(p)):
                now[k] = 0.0 if subproblem.low <= p[k] <= subproblem.high else math.inf
        else:
            _window_minima(totals[(hour - 1) % len(totals)], starts, ends, queue, now)
        for k in range(len(p)):
            now[k] += grid.costs[k] - (subproblem.linear[hour] - subproblem.quadratic[hour] * p[k]) * p[k]
    k = int(np.argmin(totals[(hours - 1) % len(totals)]))
    plan = np.zeros(hours)
    least = totals[(hours - 1) % len(totals), k]
    for hour in range(hours - 1 if traced else -1, -1, -1):
        plan[hour] = p[k]
        if hour > 0:
            k = starts[k] + np.argmin(totals[hour - 1, starts[k] : ends[k]])
    return least, plan


@inline
def _window_minima(
    values: Floats,
    starts: NDArray[np.int64],
    ends: NDArray[np.int64],
    queue: NDArray[np.int64],
    minima: Floats,
) -> None:
    """Store the minimum of `values[starts[k]:ends[k]]` in `minima[k]`, for every k.

    `queue[head:tail]` holds the indices in the window whose values are below all later ones.
    """
    head = tail = entered = 0
    for k in range(len(values)):
        while entered < ends[k]:
            while tail > head and values[queue[tail - 1]] >= values[entered]:
                tail -= 1
            queue[tail] = entered
            tail = tail + 1
            entered = entered + 1
        while queue[head] < starts[k]:
            head += 1
        minima[k] = values[queue[head]]
