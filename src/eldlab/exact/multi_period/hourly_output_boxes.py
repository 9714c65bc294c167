"""Bound, tighten and split the boxes of outputs of one hour of a multi-period case.

Each box is bounded in the same way as a node of the single-period branch and bound.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eldlab.exact.branch_and_bound import HIGH, LOW
from eldlab.exact.dispatch_evaluation import power_mismatch
from eldlab.exact.lagrangian_relaxation import solve_relaxation
from eldlab.exact.multi_period.box_shortest_paths import RampLimitsBetweenHours
from eldlab.exact.node_processing import prepare_node, relaxation_error, tangent_residual, tighten_intervals
from eldlab.exact.node_work_arrays import NodeWorkspace
from eldlab.exact.problem_arrays import EPSILON, Records, SinglePeriodProblem, record_dtype
from eldlab.support.arrays import Floats
from eldlab.support.compiling import inline, leaf

POINT = 2  # after LOW and HIGH: the dispatch that solves a box's relaxation

# The bounds of a box, and its proposed split. No dispatch in the box costs less than `cost`, no path to it
# less than `cost_before`, and no path onward less than `cost_after`. These three hold only at the current
# ramp multipliers. At any multipliers, no schedule through the box costs less than `best_bound`.
# `allowance` is what was left below the cutoff when the box was last tightened, or infinity if it never was.
# `error` is the expected gain from splitting `unit` at the output `split_at`.
BOX_RECORD = record_dtype(
    "cost cost_before cost_after best_bound allowance side multiplier error split_at",
    "unit previous_box next_box",
)
SPLIT_RECORD = record_dtype("error split_at", "unit")

_OUTPUTS_PER_PART = 20_000
_MAX_LINEARISATIONS = 6
_MAX_MULTIPLIER_RATIO = 1e3
_MIN_SPLIT_SHARE = 0.05  # as a fraction of an interval, so that every split makes progress
_SHARE_OF_VIOLATION = 0.45  # under a half, so that two neighbours that are both split no longer connect


class OutputBoxesOfHour(NamedTuple):
    """The boxes of outputs that cover one hour's dispatches, each with a record of its bounds."""

    ends: Floats  # indexed by box; by LOW, HIGH and POINT; and by unit
    records: Records

    def select(self, chosen: NDArray[np.bool_] | NDArray[np.intp] | slice) -> "OutputBoxesOfHour":
        """Return the boxes that a mask, an array of indices or a slice picks out."""
        return OutputBoxesOfHour(self.ends[chosen], self.records[chosen])

    def parts(self) -> Iterator["OutputBoxesOfHour"]:
        """Yield the boxes in slices, each small enough to be processed in well under a second."""
        size = 1 + _OUTPUTS_PER_PART // self.ends.shape[2]
        return (self.select(slice(first, first + size)) for first in range(0, len(self.records), size))

    @property
    def path_costs(self) -> Floats:
        """The cost of the cheapest path through each box, from the first hour to the last."""
        return np.asarray(self.records["cost_before"] + self.records["cost"] + self.records["cost_after"])


@leaf
def bound_boxes(
    problem: SinglePeriodProblem,
    workspace: NodeWorkspace,
    boxes: OutputBoxesOfHour,
    cutoff: float,
    precision: float,
) -> int:
    """Compute lower bounds for an hour's boxes and tighten them. Return how many were processed.

    A box is processed only if it is new, or if its allowance below the cutoff has halved since the last time.
    """
    units = workspace.units
    count = 0
    for unit in range(len(units)):
        units[unit].built_low = math.nan  # the pieces were another hour's
    for box in range(len(boxes.records)):
        record = boxes.records[box]
        ends = boxes.ends[box]
        level = cutoff - record.cost_before - record.cost_after
        if record.allowance < math.inf and not level - record.cost < record.allowance / 2:
            continue
        count += 1
        for unit in range(len(units)):
            units[unit].low, units[unit].high = ends[LOW, unit], ends[HIGH, unit]
            workspace.tangent[unit] = workspace.relaxed[unit] = ends[POINT, unit]
        _tighten_by_balance(problem, workspace)
        if not prepare_node(problem, workspace):
            record.cost = math.inf
            continue
        bound = _relax_box(problem, workspace, record, level, precision)
        record.allowance = min(level - record.cost, 1e300)
        if record.cost < level:
            record.unit, record.split_at, record.error = relaxation_error(
                problem, workspace, None, record.side, record.multiplier
            )
            if level < math.inf:
                tighten_intervals(problem, workspace, record.multiplier, level - bound)
                _tighten_by_balance(problem, workspace)
            for unit in range(len(units)):
                ends[LOW, unit], ends[HIGH, unit] = units[unit].low, units[unit].high
                ends[POINT, unit] = min(max(workspace.relaxed[unit], units[unit].low), units[unit].high)
    return count


@inline
def _tighten_by_balance(problem: SinglePeriodProblem, workspace: NodeWorkspace) -> None:
    """Shrink each unit's interval to the outputs with which the other units can still meet the demand.

    No unit can produce less than is needed when all others are at their maximum, nor the reverse.
    """
    units = workspace.units
    B = problem.loss_matrix
    tolerance = problem.balance_band + (16 + 2 * len(B)) * EPSILON * problem.power_magnitude
    for side in (-1.0, 1.0):
        for unit in range(len(units)):
            workspace.point[unit] = units[unit].high if side > 0 else units[unit].low
        excess = max(side * power_mismatch(problem, workspace.point, workspace.product) + tolerance, 0.0)
        for unit in range(len(units)):
            # A step back from the corner uses `(gain + curvature * step) * step` of the excess power.
            gain = 1 - problem.linear_loss[unit] - 2 * workspace.product[unit]
            curvature = side * B[unit, unit] if len(B) else 0.0
            step = 2 * excess / (gain + math.sqrt(gain * gain + 4 * curvature * excess)) * (1 + 1e-9)
            if step < units[unit].high - units[unit].low:  # never if it is NaN
                if side > 0:
                    units[unit].low = units[unit].high - step
                else:
                    units[unit].high = units[unit].low + step


@inline
def _relax_box(
    problem: SinglePeriodProblem, workspace: NodeWorkspace, record: Records, level: float, precision: float
) -> float:
    """Solve the Lagrangian relaxation of one box, and raise the lower bound in the box's record.

    Return the bound that belongs to the responses in the workspace.
    """
    bound = -math.inf
    for move in range(_MAX_LINEARISATIONS):
        # A huge multiplier means that the box could only just meet the demand.
        if record.multiplier > _MAX_MULTIPLIER_RATIO * problem.multiplier_scale:
            record.multiplier = 0.0
        found, record.side, record.multiplier, bound = solve_relaxation(
            problem, workspace, record.side, record.multiplier, 1e-3 * precision
        )
        record.cost = max(record.cost, found)
        if len(problem.loss_matrix) == 0 or record.cost >= level or move == _MAX_LINEARISATIONS - 1:
            break
        tangent_residual(problem, workspace, record.side)
        error = 0.0
        for unit in range(len(workspace.units)):
            error += workspace.point[unit] * workspace.product[unit]
        if record.multiplier * error <= precision:
            break
        for unit in range(len(workspace.units)):
            workspace.tangent[unit] += workspace.point[unit] / (1 + move)
    return bound


@leaf
def propose_ramp_splits(
    boxes: Floats,
    others: Floats,
    neighbours: NDArray[np.int64],
    link: RampLimitsBetweenHours,
    slope: float,
    splits: Records,
) -> None:
    """Propose a better split where the dispatches of a box and its best neighbour violate a ramp-rate limit.

    The same is done where they leave unused a ramp that has a multiplier. `link` leads from the neighbour's
    hour to this one, and `slope` is the cost attributed to each MW of violation.
    """
    for box in range(len(neighbours)):
        ends = boxes[box]
        other = others[neighbours[box]]
        split = splits[box]
        for unit in range(ends.shape[1]):
            output = ends[POINT, unit]
            multiplier = link.multipliers[unit]
            step = output - other[POINT, unit]
            move = min(max(step, -link.ramp_down[unit]), link.ramp_up[unit]) - step
            weight = slope
            if move == 0 and multiplier != 0:
                move = (link.ramp_up[unit] if multiplier > 0 else -link.ramp_down[unit]) - step
                # At a high multiplier, unused ramps would crowd out every other split.
                weight = min(abs(multiplier), slope)
            move = min(max(move, ends[LOW, unit] - output), ends[HIGH, unit] - output)
            if abs(move) * weight > split.error:
                split.error = abs(move) * weight
                split.unit = unit
                split.split_at = output + _SHARE_OF_VIOLATION * move


def split_chosen_boxes(
    boxes: OutputBoxesOfHour, splits: Records, chosen: NDArray[np.bool_]
) -> OutputBoxesOfHour:
    """Return an hour's boxes with each chosen box replaced by its two parts.

    The parts take the place of their box, so that neighbours in the list stay near each other.
    """
    halves = boxes.select(np.repeat(np.arange(len(chosen)), 1 + chosen))
    first = np.flatnonzero(chosen) + np.arange(chosen.sum())
    unit = splits["unit"][chosen]
    low, high = halves.ends[first, LOW, unit], halves.ends[first, HIGH, unit]
    split_at = splits["split_at"][chosen].clip(
        low + _MIN_SPLIT_SHARE * (high - low), high - _MIN_SPLIT_SHARE * (high - low)
    )
    halves.ends[first, HIGH, unit] = split_at = np.where(split_at < high, split_at, low)
    halves.ends[first + 1, LOW, unit] = np.nextafter(split_at, np.inf)
    halves.records["allowance"][first] = halves.records["allowance"][first + 1] = np.inf
    return halves


def bisect_widest_boxes(boxes: OutputBoxesOfHour) -> OutputBoxesOfHour:
    """Return an hour's boxes after halving each that is at least half as wide as the widest."""
    widths = boxes.ends[:, HIGH] - boxes.ends[:, LOW]
    splits = np.zeros(len(widths), SPLIT_RECORD)
    widest = widths.max(axis=1)
    splits["unit"] = widths.argmax(axis=1)
    splits["split_at"] = boxes.ends[np.arange(len(widths)), LOW, splits["unit"]] + widest / 2
    return split_chosen_boxes(boxes, splits, widest > widest.max() / 2)
