"""The bound from a price on each hour's balance, at which each unit plans its own day.

It is the tighter the more units there are, and its work grows with hours times units.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eldlab.exact.multi_period.incumbent import Incumbent, WorkSteps
from eldlab.exact.multi_period.problem import (
    MultiPeriodProblem,
    max_curvature,
    segment_breakpoints,
    smooth_slopes,
    unit_segments,
)
from eldlab.exact.problem import EPSILON, Records
from eldlab.exact.true_values import segment_cost
from eldlab.support.arrays import Floats
from eldlab.support.compiling import inline, kernel

# Each stage searches for prices on a grid of so many cells a unit, with steps that shrink from one share of
# the usual price to another. It then works the bound out on a finer grid.
_STAGES = (
    (24, 100, (0.3, 0.01), 1_000),
    (120, 300, (0.02, 5e-4), 10_000),
)
_SECONDS_PER_POINT = 8e-9
_MOMENTUM = 0.8  # of the imbalances of earlier rounds


class OutputGrid(NamedTuple):
    """Outputs in rising order, which include every kink."""

    outputs: Floats
    costs: Floats
    max_spacing: float  # of the cells between them


def raise_bound_by_multipliers(standing: Incumbent) -> WorkSteps:
    day = standing.day
    kinds, counts, owners = _group_identical_units(day)
    prices, tangent = np.zeros(len(day.demands)), standing.schedule.copy()
    usual = _mean_incremental_cost(day)
    prices += usual
    for cells, rounds, (first, last), fine in _STAGES:
        grids = [_build_grid(day, unit, cells, with_ramps=True) for unit in kinds]
        work = 1e-4 + _SECONDS_PER_POINT * len(prices) * sum(len(grid.outputs) + 40 for grid in grids)
        drift, spread, mean = 0 * prices, 0 * prices, 0 * prices
        for done, step in enumerate(abs(usual) * np.geomspace(first, last, rounds)):
            gains, bends, offsets = _relaxed_balance(day, prices, tangent)
            plans = [
                _solve_unit_subproblem(grid, _unit_subproblem(day, unit, prices, gains, bends, 0.0), True)[1]
                for unit, grid in zip(kinds, grids, strict=True)
            ]
            outputs = np.array(plans).T[:, owners]
            short = -offsets - ((gains - bends * outputs) * outputs).sum(axis=1)
            drift += (1 - _MOMENTUM) * (short - drift)
            spread += max(0.05, 1 / (done + 1)) * (short**2 - spread)
            prices = prices + step * drift / np.sqrt(spread + 1e-18)
            mean += min(1.0, 10 / (done + 1)) * (prices - mean)
            tangent += 0.05 * (outputs - tangent)
            yield work
        prices = mean
        gains, bends, offsets = _relaxed_balance(day, prices, tangent)
        bound = -float(prices @ offsets + np.abs(prices).sum() * day.hour.balance_band) - _rounding_margin(
            day, prices
        )
        for unit, count in zip(kinds, counts, strict=True):
            grid = _build_grid(day, unit, fine, with_ramps=False)
            least, _ = _solve_unit_subproblem(
                grid, _unit_subproblem(day, unit, prices, gains, bends, grid.max_spacing), False
            )
            curvatures = max_curvature(unit_segments(day, unit)) + prices * bends[:, unit]
            bound += count * (least - curvatures.clip(0).sum() * grid.max_spacing**2 / 4)
            yield _SECONDS_PER_POINT * (len(prices) + 10) * len(grid.outputs)
        standing.raise_bound(bound)


def _group_identical_units(
    day: MultiPeriodProblem,
) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.intp]]:
    """One unit of each kind, how many it stands for, and each unit's kind. With a loss no two are alike."""
    numbers: dict[bytes, int] = {}
    keys = (
        np.arange(len(day.ramp_up)) * len(day.hour.loss_matrix),
        day.ramp_up,
        day.ramp_down,
        day.lower[0],
        day.upper[0],
    )
    for_units = [
        numbers.setdefault(unit_segments(day, unit).tobytes() + key.tobytes(), len(numbers))
        for unit, key in enumerate(np.column_stack(keys))
    ]
    _, kinds, owners, counts = np.unique(
        for_units, return_index=True, return_inverse=True, return_counts=True
    )
    return kinds, counts, owners


def _mean_incremental_cost(day: MultiPeriodProblem) -> float:
    """The slope of the smooth costs, on average over all that the units can give."""
    s = day.hour.segments
    widths, slopes = s["end"] - s["start"], smooth_slopes(s)
    mean = float(widths @ slopes / max(widths.sum(), 1e-9))
    return mean if abs(mean) > 0.05 * day.hour.multiplier_scale else 0.05 * day.hour.multiplier_scale


def _build_grid(day: MultiPeriodProblem, unit: int, cells: int, with_ramps: bool) -> OutputGrid:
    """A coarse one also needs the outputs a ramp away from a kink, at which the best plans often stand."""
    segments = unit_segments(day, unit)
    widest = (segments["end"] - segments["start"]).sum() / cells
    marks = np.concatenate(list(map(segment_breakpoints, segments)))
    if with_ramps:
        ramps = np.outer([day.ramp_up[unit], day.ramp_down[unit]], [-2, -1, 1, 2]).ravel()
        marks = np.append(marks, np.add.outer(marks, ramps)[: max(cells // 8, 8)])
    marks = np.append(marks, [day.lower[0, unit], day.upper[0, unit]])
    parts = [_sample_segment(segment, marks, widest) for segment in segments]
    outputs, costs = np.concatenate(parts, axis=1)
    order = np.argsort(outputs, kind="stable")
    return OutputGrid(
        outputs[order], costs[order], max(float(np.diff(part[0]).max(initial=0)) for part in parts)
    )


def _sample_segment(s: Records, marks: Floats, widest: float) -> Floats:
    even = np.linspace(s["start"], s["end"], 2 + int((s["end"] - s["start"]) / widest if widest else 0))
    p = np.unique(np.append(even, marks[(s["start"] <= marks) & (marks <= s["end"])]))
    return np.array([p, _segment_costs(s, p)])


@kernel
def _segment_costs(s: Records, outputs: Floats) -> Floats:
    costs = np.empty(len(outputs))
    for index in range(len(outputs)):
        costs[index] = segment_cost(s, outputs[index])
    return costs


def _relaxed_balance(
    day: MultiPeriodProblem, prices: Floats, tangent: Floats
) -> tuple[Floats, Floats, Floats]:
    """Each hour's surplus as `offset + sum of (gain - bend * P) * P`, erring so as to lower the bound."""
    hour = day.hour
    bends = hour.diagonals[(prices < 0).astype(int)]
    rest = tangent @ hour.loss_matrix - bends * tangent if len(hour.loss_matrix) else 0 * tangent
    return 1 - hour.linear_loss - 2 * rest, bends, (rest * tangent).sum(axis=1) - day.demands


def _rounding_margin(day: MultiPeriodProblem, prices: Floats) -> float:
    """More than all rounding errors in the bound can add up to."""
    hours, units = day.lower.shape
    size = hours * day.cost_magnitude + np.abs(prices).sum() * day.hour.power_magnitude
    return float((2 * (hours + units) + 64) * EPSILON * size)


class _UnitSubproblem(NamedTuple):
    """In each hour the unit earns `(linear - quadratic * P) * P`. `low` and `high` bind the first hour."""

    linear: Floats
    quadratic: Floats
    ramp_up: float
    ramp_down: float
    low: float
    high: float


def _unit_subproblem(
    day: MultiPeriodProblem, unit: int, prices: Floats, gains: Floats, bends: Floats, cell: float
) -> _UnitSubproblem:
    """An output may stand for any within a `cell` of it, so two neighbours can be two cells further apart."""
    more = 2 * cell + day.ramp_margin[unit]
    return _UnitSubproblem(
        prices * gains[:, unit], prices * bends[:, unit], day.ramp_up[unit] + more, day.ramp_down[unit] + more,
        day.lower[0, unit], day.upper[0, unit],
    )  # fmt: skip


@kernel
def _solve_unit_subproblem(grid: OutputGrid, terms: _UnitSubproblem, traced: bool) -> tuple[float, Floats]:
    """The least cost less earnings of a day on the grid and, if `traced`, its outputs."""
    p, hours = grid.outputs, len(terms.linear)
    starts, ends = (
        np.searchsorted(p, p - terms.ramp_up),
        np.searchsorted(p, p + terms.ramp_down, side="right"),
    )
    totals, queue = np.empty((hours if traced else 2, len(p))), np.empty(len(p), np.int64)
    for hour in range(hours):
        now = totals[hour % len(totals)]
        if hour == 0:
            for k in range(len(p)):
                now[k] = 0.0 if terms.low <= p[k] <= terms.high else math.inf
        else:
            _window_minima(totals[(hour - 1) % len(totals)], starts, ends, queue, now)
        for k in range(len(p)):
            now[k] += grid.costs[k] - (terms.linear[hour] - terms.quadratic[hour] * p[k]) * p[k]
    k, plan = int(np.argmin(totals[(hours - 1) % len(totals)])), np.zeros(hours)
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
    """`queue[head:tail]` holds the places in the window that no later one undercuts."""
    head = tail = entered = 0
    for k in range(len(values)):
        while entered < ends[k]:
            while tail > head and values[queue[tail - 1]] >= values[entered]:
                tail -= 1
            queue[tail] = entered
            tail, entered = tail + 1, entered + 1
        while queue[head] < starts[k]:
            head += 1
        minima[k] = values[queue[head]]
