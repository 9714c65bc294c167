"""The work on the boxes of one hour: bound and shrink each, as for one period, and choose where to cut it."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eldlab.cases.loss import Floats
from eldlab.exact.balance import mismatch
from eldlab.exact.day.paths import Link
from eldlab.exact.node import mispricing, narrow_to, prepare, tangent_residual
from eldlab.exact.problem import EPSILON, Problem, Records, record
from eldlab.exact.relaxation import relax
from eldlab.exact.tree import HIGH, LOW
from eldlab.exact.workspace import Workspace
from eldlab.support.compiling import inline, leaf

POINT = 2  # after LOW and HIGH: the dispatch that solves a box's relaxation

# No dispatch in the box costs less than `cost`, no path to it less than `before`, and none on from it less
# than `after`; all three hold only at today's prices of the ramps. No schedule through it costs less than
# `floor`. `room` is what was left below the cutoff when it was last shrunk; infinite if it never was.
# `error` is what a cut of `unit` `at` an output is expected to gain.
NOTE = record("cost before after floor room side price error at", "unit earlier later")
CUT = record("error at", "unit")

_OUTPUTS_PER_PART = 20_000
_TANGENT_MOVES = 6
_WILD_PRICE = 1e3
_LEAST_CUT = 0.05  # of an interval, so that every cut makes progress
_SHARE_OF_FAULT = 0.45  # under a half, so that two neighbours that are both cut no longer meet


class Boxes(NamedTuple):
    ends: Floats  # box, then LOW, HIGH and POINT, then unit
    notes: Records

    def only(self, chosen: NDArray[np.bool_] | NDArray[np.intp] | slice) -> "Boxes":
        return Boxes(self.ends[chosen], self.notes[chosen])

    def parts(self) -> Iterator["Boxes"]:
        """Views of a size that takes well under a second."""
        size = 1 + _OUTPUTS_PER_PART // self.ends.shape[2]
        return (self.only(slice(first, first + size)) for first in range(0, len(self.notes), size))

    @property
    def through(self) -> Floats:
        """The cost of the cheapest path through each."""
        return np.asarray(self.notes["before"] + self.notes["cost"] + self.notes["after"])


@leaf
def bound_boxes(problem: Problem, space: Workspace, boxes: Boxes, cutoff: float, precision: float) -> int:
    """Those that are new, or whose room has halved. Returns how many they were."""
    units, count = space.units, 0
    for unit in range(len(units)):
        units[unit].built_low = math.nan  # the pieces were another hour's
    for box in range(len(boxes.notes)):
        note, ends = boxes.notes[box], boxes.ends[box]
        level = cutoff - note.before - note.after
        if note.room < math.inf and not level - note.cost < note.room / 2:
            continue
        count += 1
        for unit in range(len(units)):
            units[unit].low, units[unit].high = ends[LOW, unit], ends[HIGH, unit]
            space.tangent[unit] = space.relaxed[unit] = ends[POINT, unit]
        _keep_to_balance(problem, space)
        if not prepare(problem, space):
            note.cost = math.inf
            continue
        bound = _relax_box(problem, space, note, level, precision)
        note.room = min(level - note.cost, 1e300)
        if note.cost < level:
            note.unit, note.at, note.error = mispricing(problem, space, None, note.side, note.price)
            if level < math.inf:
                narrow_to(problem, space, note.price, level - bound)
                _keep_to_balance(problem, space)
            for unit in range(len(units)):
                ends[LOW, unit], ends[HIGH, unit] = units[unit].low, units[unit].high
                ends[POINT, unit] = min(max(space.relaxed[unit], units[unit].low), units[unit].high)
    return count


@inline
def _keep_to_balance(problem: Problem, space: Workspace) -> None:
    """No unit can give less than is needed with all others at their most, nor the reverse."""
    units, B = space.units, problem.coupling
    reach = problem.band + (16 + 2 * len(B)) * EPSILON * problem.power_size
    for side in (-1.0, 1.0):
        for unit in range(len(units)):
            space.point[unit] = units[unit].high if side > 0 else units[unit].low
        spare = max(side * mismatch(problem, space.point, space.product) + reach, 0.0)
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
def _relax_box(problem: Problem, space: Workspace, note: Records, level: float, precision: float) -> float:
    """Raise the note's cost. Returns the bound that belongs to the responses in the workspace."""
    bound = -math.inf
    for move in range(_TANGENT_MOVES):
        if note.price > _WILD_PRICE * problem.usual_price:  # the box could only just meet the demand
            note.price = 0.0
        found, note.side, note.price, bound = relax(problem, space, note.side, note.price, 1e-3 * precision)
        note.cost = max(note.cost, found)
        if len(problem.coupling) == 0 or note.cost >= level or move == _TANGENT_MOVES - 1:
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
def blame_ramps(
    boxes: Floats, others: Floats, ways: NDArray[np.int64], link: Link, slope: float, cuts: Records
) -> None:
    """Propose a better cut where a box's dispatch and that of its best neighbour break or waste a ramp.

    `link` leads from the neighbour's hour to this one, and `slope` prices a MW too far.
    """
    for box in range(len(ways)):
        ends, other, cut = boxes[box], others[ways[box]], cuts[box]
        for unit in range(ends.shape[1]):
            output, price = ends[POINT, unit], link.prices[unit]
            step = output - other[POINT, unit]
            move, weight = min(max(step, -link.fall[unit]), link.rise[unit]) - step, slope
            if move == 0 and price != 0:
                move = (link.rise[unit] if price > 0 else -link.fall[unit]) - step
                weight = min(abs(price), slope)  # at a high price, waste would crowd out every other cut
            move = min(max(move, ends[LOW, unit] - output), ends[HIGH, unit] - output)
            if abs(move) * weight > cut.error:
                cut.error, cut.unit, cut.at = abs(move) * weight, unit, output + _SHARE_OF_FAULT * move


def cut_boxes(boxes: Boxes, cuts: Records, chosen: NDArray[np.bool_]) -> Boxes:
    """The two halves take their box's place, so that neighbours in the list stay near each other."""
    halves = boxes.only(np.repeat(np.arange(len(chosen)), 1 + chosen))
    first = np.flatnonzero(chosen) + np.arange(chosen.sum())
    unit = cuts["unit"][chosen]
    low, high = halves.ends[first, LOW, unit], halves.ends[first, HIGH, unit]
    at = cuts["at"][chosen].clip(low + _LEAST_CUT * (high - low), high - _LEAST_CUT * (high - low))
    halves.ends[first, HIGH, unit] = at = np.where(at < high, at, low)
    halves.ends[first + 1, LOW, unit] = np.nextafter(at, np.inf)
    halves.notes["room"][first] = halves.notes["room"][first + 1] = np.inf
    return halves


def halve_widest(boxes: Boxes) -> Boxes:
    """Each box that is at least half as wide as the widest."""
    widths = boxes.ends[:, HIGH] - boxes.ends[:, LOW]
    cuts, widest = np.zeros(len(widths), CUT), widths.max(axis=1)
    cuts["unit"] = widths.argmax(axis=1)
    cuts["at"] = boxes.ends[np.arange(len(widths)), LOW, cuts["unit"]] + widest / 2
    return cut_boxes(boxes, cuts, widest > widest.max() / 2)
