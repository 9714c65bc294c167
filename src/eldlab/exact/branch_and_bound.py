"""The open boxes, and the loop that takes them lowest bound first."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eldlab.exact.node_processing import bound_node, choose_branching, cutoff, prepare_node, tighten_to_cutoff
from eldlab.exact.problem import EmissionCap, Records, SinglePeriodProblem, record_dtype
from eldlab.exact.workspace import NodeWorkspace
from eldlab.support.arrays import Floats
from eldlab.support.compiling import inline, leaf

# A binary heap by `bound`; the entries past its end hold the free slots of `boxes`. An entry's slot is its
# own index plus `shift`, so that untouched zeros already name each slot once.
HEAP_RECORD = record_dtype("bound side price toll", "shift")
LOW, HIGH, TANGENT = range(3)


class BranchAndBoundTree(NamedTuple):
    heap: Records
    boxes: NDArray[np.float64]  # slot, then LOW, HIGH and with losses TANGENT, then unit


def new_tree(
    problem: SinglePeriodProblem, space: NodeWorkspace, lower: Floats, upper: Floats
) -> BranchAndBoundTree:
    """A tree of the one box that holds every dispatch."""
    root = np.array([lower, upper, space.incumbent][: 3 if len(problem.loss_matrix) else 2])
    tree = BranchAndBoundTree(np.zeros(2, HEAP_RECORD), np.array([root, root]))
    tree.heap[0] = (-np.inf, 1.0, 0.0, 0.0, 0)
    space.state["open"] = 1
    return tree


def enlarge_tree(tree: BranchAndBoundTree, memory: int) -> BranchAndBoundTree:
    """The same tree with up to eight times the room, as far as `memory` bytes allow."""
    used = len(tree.heap)
    capacity = min(8 * used, memory // (tree.boxes[0].nbytes + HEAP_RECORD.itemsize))
    if capacity <= used:
        return tree
    larger = BranchAndBoundTree(np.zeros(capacity, HEAP_RECORD), np.empty((capacity, *tree.boxes.shape[1:])))
    larger.heap[:used], larger.boxes[:used] = tree
    return larger


@leaf
def explore_tree(
    problem: SinglePeriodProblem,
    space: NodeWorkspace,
    tree: BranchAndBoundTree,
    cap: EmissionCap | None,
    work: int,
) -> tuple[float, bool]:
    """Do about this much work. Returns the lower bound, and whether there is more to do."""
    tally, units = space.state[0], space.units
    tally.work = 0
    while tally.open > 0 and tree.heap[0].bound < cutoff(problem, space):
        if tally.work >= work or tally.open == len(tree.heap):
            return min(tally.floor, tree.heap[0].bound), True
        inherited, side, price = _pop_node(tree, space)
        tally.nodes += 1
        tally.work += 8 * len(units)
        if not prepare_node(problem, space):
            continue
        found, side, price, last_bound, tangent_error = bound_node(problem, space, cap, side, price)
        bound = max(inherited, found)
        if bound >= cutoff(problem, space):
            continue
        halved = tighten_to_cutoff(problem, space, price, last_bound)
        unit, at = choose_branching(problem, space, cap, side, price)
        # While the tangent alone keeps the box open and is still closing in, a split would only double it.
        left = cutoff(problem, space) - bound
        converging = tangent_error > left / 2 and bound - inherited > left / 4
        if unit < 0 and not halved:
            tally.floor = min(tally.floor, bound)
        elif unit < 0 or converging:
            _push_node(tree, space, bound, side, price)
        else:
            high, units[unit].high = units[unit].high, at
            _push_node(tree, space, bound, side, price)
            units[unit].low, units[unit].high = np.nextafter(at, np.inf), high
            _push_node(tree, space, bound, side, price)
    return min(tally.floor, cutoff(problem, space)), False


@inline
def _push_node(
    tree: BranchAndBoundTree, space: NodeWorkspace, bound: float, side: float, price: float
) -> None:
    heap, place = tree.heap, space.state[0].open
    space.state[0].open += 1
    slot = place + heap[place].shift
    for index in range(len(space.units)):
        tree.boxes[slot, LOW, index] = space.units[index].low
        tree.boxes[slot, HIGH, index] = space.units[index].high
        if tree.boxes.shape[1] > TANGENT:
            tree.boxes[slot, TANGENT, index] = space.tangent[index]
    # Among equal bounds the newest goes first, which dives to a dispatch.
    while place > 0 and heap[(place - 1) // 2].bound >= bound:
        _move_heap_entry(heap, (place - 1) // 2, place)
        place = (place - 1) // 2
    entry = heap[place]
    entry.bound, entry.side, entry.price, entry.shift = bound, side, price, slot - place
    entry.toll = space.state[0].toll


@inline
def _pop_node(tree: BranchAndBoundTree, space: NodeWorkspace) -> tuple[float, float, float]:
    """Load the box of the lowest bound into the workspace. Returns its bound, side and price."""
    heap = tree.heap
    bound, side, price, slot = heap[0].bound, heap[0].side, heap[0].price, heap[0].shift
    for index in range(len(space.units)):
        space.units[index].low = tree.boxes[slot, LOW, index]
        space.units[index].high = tree.boxes[slot, HIGH, index]
        if tree.boxes.shape[1] > TANGENT:
            space.tangent[index] = tree.boxes[slot, TANGENT, index]
    space.state[0].toll = heap[0].toll
    space.state[0].open -= 1
    last, place = space.state[0].open, 0
    while 2 * place + 1 < last:
        child = 2 * place + 1
        if child + 1 < last and heap[child + 1].bound < heap[child].bound:
            child += 1
        if heap[last].bound <= heap[child].bound:
            break
        _move_heap_entry(heap, child, place)
        place = child
    _move_heap_entry(heap, last, place)
    heap[last].shift = slot - last
    return bound, side, price


@inline
def _move_heap_entry(heap: Records, source: int, target: int) -> None:
    heap[target] = heap[source]
    heap[target].shift += source - target
