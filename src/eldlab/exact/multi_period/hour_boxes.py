"""The work on the boxes of one hour: bound and shrink each, as for one period, and choose where to cut it."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eldlab.exact.branch_and_bound import HIGH, LOW
from eldlab.exact.lagrangian_relaxation import solve_relaxation
from eldlab.exact.multi_period.shortest_paths import RampLink
from eldlab.exact.node_processing import prepare_node, relaxation_error, tangent_residual, tighten_intervals
from eldlab.exact.problem import EPSILON, Records, SinglePeriodProblem, record_dtype
from eldlab.exact.true_values import power_mismatch
from eldlab.exact.workspace import NodeWorkspace
from eldlab.support.arrays import Floats
from eldlab.support.compiling import inline, leaf

POINT = 2  # after LOW and HIGH: the dispatch that solves a box's relaxation

# No dispatch in the box costs less than `cost`, no path to it less than `before`, and none on from it less
# than `after`; all three hold only at today's prices of the ramps. No schedule through it costs less than
# `floor`. `room` is what was left below the cutoff when it was last shrunk; infinite if it never was.
# `error` is what a cut of `unit` `at` an output is expected to gain.
BOX_RECORD = record_dtype("cost before after floor room side price error at", "unit earlier later")
SPLIT_RECORD = record_dtype("error at", "unit")

_OUTPUTS_PER_PART = 20_000
_MAX_LINEARISATIONS = 6
_MAX_MULTIPLIER_RATIO = 1e3
_MIN_SPLIT_SHARE = 0.05  # of an interval, so that every cut makes progress
_SHARE_OF_VIOLATION = 0.45  # under a half, so that two neighbours that are both cut no longer meet


class HourBoxes(NamedTuple):
    ends: Floats  # box, then LOW, HIGH and POINT, then unit
    records: Records

    def select(self, chosen: NDArray[np.bool_] | NDArray[np.intp] | slice) -> "HourBoxes":
        return HourBoxes(self.ends[chosen], self.records[chosen])

    def parts(self) -> Iterator["HourBoxes"]:
        """Views of a size that takes well under a second."""
        size = 1 + _OUTPUTS_PER_PART // self.ends.shape[2]
        return (self.select(slice(first, first + size)) for first in range(0, len(self.records), size))

    @property
    def path_costs(self) -> Floats:
        """The cost of the cheapest path through each."""
        return np.asarray(self.records["before"] + self.records["cost"] + self.records["after"])


@leaf
def bound_boxes(
    problem: SinglePeriodProblem, space: NodeWorkspace, boxes: HourBoxes, cutoff: float, precision: float
) -> int:
    """Those that are new, or whose room has halved. Returns how many they were."""
    units, count = space.units, 0
    for unit in range(len(units)):
        units[unit].built_low = math.nan  # the pieces were another hour's
    for box in range(len(boxes.records)):
        note, ends = boxes.records[box], boxes.ends[box]
        level = cutoff - note.before - note.after
        if note.room < math.inf and not level - note.cost < note.room / 2:
            continue
        count += 1
        for unit in range(len(units)):
            units[unit].low, units[unit].high = ends[LOW, unit], ends[HIGH, unit]
            space.tangent[unit] = space.relaxed[unit] = ends[POINT, unit]
        _tighten_by_balance(problem, space)
        if not prepare_node(problem, space):
            note.cost = math.inf
            continue
        bound = _relax_box(problem, space, note, level, precision)
        note.room = min(level - note.cost, 1e300)
        if note.cost < level:
            note.unit, note.at, note.error = relaxation_error(problem, space, None, note.side, note.price)
            if level < math.inf:
                tighten_intervals(problem, space, note.price, level - bound)
                _tighten_by_balance(problem, space)
            for unit in range(len(units)):
                ends[LOW, unit], ends[HIGH, unit] = units[unit].low, units[unit].high
                ends[POINT, unit] = min(max(space.relaxed[unit], units[unit].low), units[unit].high)
    return count


@inline
def _tighten_by_balance(problem: SinglePeriodProblem, space: NodeWorkspace) -> None:
    """No unit can give less than is needed with all others at their most, nor the reverse."""
    units, B = space.units, problem.loss_matrix
    reach = problem.balance_band + (16 + 2 * len(B)) * EPSILON * problem.power_magnitude
    for side in (-1.0, 1.0):
        for unit in range(len(units)):
            space.point[unit] = units[unit].high if side > 0 else units[unit].low
        spare = max(side * power_mismatch(problem, space.point, space.product) + reach, 0.0)
        for unit in range(len(units)):
            # A step back from the corner takes `(gain + bend * step) * step` of what is spare.
            gain = 1 - problem.linear_loss[unit] - 2 * space.product[unit]
            bend = side * B[unit, unit] if len(B) else 0.0
            step = 2 * spare / (gain + math.sqrt(gain * gain + 4 * bend * spare)) * (1 + 1e-9)
            if step < units[unit].high - units[unit].low:  # never if it is NaN
                if side > 0:
                    units[unit].low = units[unit].high - step
                else:
                    units[unit].high = units[unit].low + step


@inline
def _relax_box(
    problem: SinglePeriodProblem, space: NodeWorkspace, note: Records, level: float, precision: float
) -> float:
    """Raise the note's cost. Returns the bound that belongs to the responses in the workspace."""
    bound = -math.inf
    for move in range(_MAX_LINEARISATIONS):
        if (
            note.price > _MAX_MULTIPLIER_RATIO * problem.multiplier_scale
        ):  # the box could only just meet the demand
            note.price = 0.0
        found, note.side, note.price, bound = solve_relaxation(
            problem, space, note.side, note.price, 1e-3 * precision
        )
        note.cost = max(note.cost, found)
        if len(problem.loss_matrix) == 0 or note.cost >= level or move == _MAX_LINEARISATIONS - 1:
            break
        tangent_residual(problem, space, note.side)
        error = 0.0
        for unit in range(len(space.units)):
            error += space.point[unit] * space.product[unit]
        if note.price * error <= precision:
            break
        for unit in range(len(space.units)):
            space.tangent[unit] += space.point[unit] / (1 + move)
    return bound


@leaf
def propose_ramp_splits(
    boxes: Floats, others: Floats, ways: NDArray[np.int64], link: RampLink, slope: float, cuts: Records
) -> None:
    """Propose a better cut where a box's dispatch and that of its best neighbour break or waste a ramp.

    `link` leads from the neighbour's hour to this one, and `slope` prices a MW too far.
    """
    for box in range(len(ways)):
        ends, other, cut = boxes[box], others[ways[box]], cuts[box]
        for unit in range(ends.shape[1]):
            output, price = ends[POINT, unit], link.multipliers[unit]
            step = output - other[POINT, unit]
            move, weight = min(max(step, -link.ramp_down[unit]), link.ramp_up[unit]) - step, slope
            if move == 0 and price != 0:
                move = (link.ramp_up[unit] if price > 0 else -link.ramp_down[unit]) - step
                weight = min(abs(price), slope)  # at a high price, waste would crowd out every other cut
            move = min(max(move, ends[LOW, unit] - output), ends[HIGH, unit] - output)
            if abs(move) * weight > cut.error:
                cut.error, cut.unit, cut.at = abs(move) * weight, unit, output + _SHARE_OF_VIOLATION * move


def split_chosen_boxes(boxes: HourBoxes, cuts: Records, chosen: NDArray[np.bool_]) -> HourBoxes:
    """The two halves take their box's place, so that neighbours in the list stay near each other."""
    halves = boxes.select(np.repeat(np.arange(len(chosen)), 1 + chosen))
    first = np.flatnonzero(chosen) + np.arange(chosen.sum())
    unit = cuts["unit"][chosen]
    low, high = halves.ends[first, LOW, unit], halves.ends[first, HIGH, unit]
    at = cuts["at"][chosen].clip(
        low + _MIN_SPLIT_SHARE * (high - low), high - _MIN_SPLIT_SHARE * (high - low)
    )
    halves.ends[first, HIGH, unit] = at = np.where(at < high, at, low)
    halves.ends[first + 1, LOW, unit] = np.nextafter(at, np.inf)
    halves.records["room"][first] = halves.records["room"][first + 1] = np.inf
    return halves


def bisect_widest_boxes(boxes: HourBoxes) -> HourBoxes:
    """Each box that is at least half as wide as the widest."""
    widths = boxes.ends[:, HIGH] - boxes.ends[:, LOW]
    cuts, widest = np.zeros(len(widths), SPLIT_RECORD), widths.max(axis=1)
    cuts["unit"] = widths.argmax(axis=1)
    cuts["at"] = boxes.ends[np.arange(len(widths)), LOW, cuts["unit"]] + widest / 2
    return split_chosen_boxes(boxes, cuts, widest > widest.max() / 2)
