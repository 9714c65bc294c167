"""The open boxes, and the loop that takes them lowest bound first."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eldlab.cases.loss import Floats
from eldlab.exact.node import bound_box, choose_split, cutoff, prepare, shrink
from eldlab.exact.problem import Cap, Problem, Records, record
from eldlab.exact.workspace import Workspace
from eldlab.support.compiling import inline, leaf

# A binary heap by `bound`; the entries past its end hold the free slots of `boxes`. An entry's slot is its
# own index plus `shift`, so that untouched zeros already name each slot once.
ENTRY = record("bound side price toll", "shift")
LOW, HIGH, TANGENT = range(3)


class Tree(NamedTuple):
    heap: Records
    boxes: NDArray[np.float64]  # slot, then LOW, HIGH and with losses TANGENT, then unit


def new_tree(problem: Problem, space: Workspace, lower: Floats, upper: Floats) -> Tree:
    """A tree of the one box that holds every dispatch."""
    root = np.array([lower, upper, space.dispatch][: 3 if len(problem.coupling) else 2])
    tree = Tree(np.zeros(2, ENTRY), np.array([root, root]))
    tree.heap[0] = (-np.inf, 1.0, 0.0, 0.0, 0)
    space.tally["open"] = 1
    return tree


def enlarged(tree: Tree, memory: int) -> Tree:
    """The same tree with up to eight times the room, as far as `memory` bytes allow."""
    used = len(tree.heap)
    capacity = min(8 * used, memory // (tree.boxes[0].nbytes + ENTRY.itemsize))
    if capacity <= used:
        return tree
    larger = Tree(np.zeros(capacity, ENTRY), np.empty((capacity, *tree.boxes.shape[1:])))
    larger.heap[:used], larger.boxes[:used] = tree
    return larger


@leaf
def explore(problem: Problem, space: Workspace, tree: Tree, cap: Cap | None, work: int) -> tuple[float, bool]:
    """Do about this much work. Returns the lower bound, and whether there is more to do."""
    tally, units = space.tally[0], space.units
    tally.work = 0
    while tally.open > 0 and tree.heap[0].bound < cutoff(problem, space):
        if tally.work >= work or tally.open == len(tree.heap):
            return min(tally.floor, tree.heap[0].bound), True
        inherited, side, price = _pop(tree, space)
        tally.nodes += 1
        tally.work += 8 * len(units)
        if not prepare(problem, space):
            continue
        found, side, price, last_bound, tangent_error = bound_box(problem, space, cap, side, price)
        bound = max(inherited, found)
        if bound >= cutoff(problem, space):
            continue
        halved = shrink(problem, space, price, last_bound)
        unit, at = choose_split(problem, space, cap, side, price)
        # While the tangent alone keeps the box open and is still closing in, a split would only double it.
        left = cutoff(problem, space) - bound
        converging = tangent_error > left / 2 and bound - inherited > left / 4
        if unit < 0 and not halved:
            tally.floor = min(tally.floor, bound)
        elif unit < 0 or converging:
            _push(tree, space, bound, side, price)
        else:
            high, units[unit].high = units[unit].high, at
            _push(tree, space, bound, side, price)
            units[unit].low, units[unit].high = np.nextafter(at, np.inf), high
            _push(tree, space, bound, side, price)
    return min(tally.floor, cutoff(problem, space)), False


@inline
def _push(tree: Tree, space: Workspace, bound: float, side: float, price: float) -> None:
    heap, place = tree.heap, space.tally[0].open
    space.tally[0].open += 1
    slot = place + heap[place].shift
    for index in range(len(space.units)):
        tree.boxes[slot, LOW, index] = space.units[index].low
        tree.boxes[slot, HIGH, index] = space.units[index].high
        if tree.boxes.shape[1] > TANGENT:
            tree.boxes[slot, TANGENT, index] = space.tangent[index]
    # Among equal bounds the newest goes first, which dives to a dispatch.
    while place > 0 and heap[(place - 1) // 2].bound >= bound:
        _move(heap, (place - 1) // 2, place)
        place = (place - 1) // 2
    entry = heap[place]
    entry.bound, entry.side, entry.price, entry.shift = bound, side, price, slot - place
    entry.toll = space.tally[0].toll


@inline
def _pop(tree: Tree, space: Workspace) -> tuple[float, float, float]:
    """Load the box of the lowest bound into the workspace. Returns its bound, side and price."""
    heap = tree.heap
    bound, side, price, slot = heap[0].bound, heap[0].side, heap[0].price, heap[0].shift
    for index in range(len(space.units)):
        space.units[index].low = tree.boxes[slot, LOW, index]
        space.units[index].high = tree.boxes[slot, HIGH, index]
        if tree.boxes.shape[1] > TANGENT:
            space.tangent[index] = tree.boxes[slot, TANGENT, index]
    space.tally[0].toll = heap[0].toll
    space.tally[0].open -= 1
    last, place = space.tally[0].open, 0
    while 2 * place + 1 < last:
        child = 2 * place + 1
        if child + 1 < last and heap[child + 1].bound < heap[child].bound:
            child += 1
        if heap[last].bound <= heap[child].bound:
            break
        _move(heap, child, place)
        place = child
    _move(heap, last, place)
    heap[last].shift = slot - last
    return bound, side, price


@inline
def _move(heap: Records, source: int, target: int) -> None:
    heap[target] = heap[source]
    heap[target].shift += source - target
