"""The main loop of the best-first branch and bound, and its heap of open nodes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eldlab.exact.node_processing import bound_node, choose_branching, cutoff, prepare_node, tighten_to_cutoff
from eldlab.exact.node_work_arrays import NodeWorkspace
from eldlab.exact.problem_arrays import EmissionCap, Records, SinglePeriodProblem, record_dtype
from eldlab.support.arrays import Floats
from eldlab.support.compiling import inline, leaf

# An entry of a binary heap that is ordered by `bound`. The entries past the heap's end hold the free slots of
# `boxes`. An entry's slot is its own index plus `slot_offset`, so an array of zeros already names each slot
# once.
HEAP_RECORD = record_dtype("bound side multiplier emission_multiplier", "slot_offset")
LOW, HIGH, TANGENT = range(3)


class BranchAndBoundTree(NamedTuple):
    """The open nodes of the branch and bound: a heap ordered by lower bound, and each node's intervals."""

    heap: Records
    boxes: NDArray[np.float64]  # indexed by slot; by LOW, HIGH and (with losses) TANGENT; and by unit


def new_tree(
    problem: SinglePeriodProblem, workspace: NodeWorkspace, lower: Floats, upper: Floats
) -> BranchAndBoundTree:
    """Return a branch-and-bound tree whose only node has the limits `lower` and `upper`."""
    root = np.array([lower, upper, workspace.incumbent][: 3 if len(problem.loss_matrix) else 2])
    tree = BranchAndBoundTree(np.zeros(2, HEAP_RECORD), np.array([root, root]))
    tree.heap[0] = (-np.inf, 1.0, 0.0, 0.0, 0)
    workspace.state["open_nodes"] = 1
    return tree


def enlarge_tree(tree: BranchAndBoundTree, memory: int) -> BranchAndBoundTree:
    """Return the tree with room for up to eight times as many nodes, as far as `memory` bytes allow."""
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
    workspace: NodeWorkspace,
    tree: BranchAndBoundTree,
    cap: EmissionCap | None,
    work: int,
) -> tuple[float, bool]:
    """Process open nodes, lowest bound first, until about `work` operations are done or none is left.

    Return the global lower bound, and whether any nodes remain to be processed.
    """
    state = workspace.state[0]
    units = workspace.units
    state.work = 0
    while state.open_nodes > 0 and tree.heap[0].bound < cutoff(problem, workspace):
        if state.work >= work or state.open_nodes == len(tree.heap):
            return min(state.unsplit_bound, tree.heap[0].bound), True
        parent_bound, side, multiplier = _pop_node(tree, workspace)
        state.nodes += 1
        state.work += 8 * len(units)
        if not prepare_node(problem, workspace):
            continue
        found, side, multiplier, last_bound, tangent_error = bound_node(
            problem, workspace, cap, side, multiplier
        )
        bound = max(parent_bound, found)
        if bound >= cutoff(problem, workspace):
            continue
        halved = tighten_to_cutoff(problem, workspace, multiplier, last_bound)
        unit, split_at = choose_branching(problem, workspace, cap, side, multiplier)
        # If only the error of the loss's tangent keeps the node open, and that error is still falling, a
        # split would only double the work.
        gap_left = cutoff(problem, workspace) - bound
        converging = tangent_error > gap_left / 2 and bound - parent_bound > gap_left / 4
        if unit < 0 and not halved:
            state.unsplit_bound = min(state.unsplit_bound, bound)
        elif unit < 0 or converging:
            _push_node(tree, workspace, bound, side, multiplier)
        else:
            high, units[unit].high = units[unit].high, split_at
            _push_node(tree, workspace, bound, side, multiplier)
            units[unit].low, units[unit].high = np.nextafter(split_at, np.inf), high
            _push_node(tree, workspace, bound, side, multiplier)
    return min(state.unsplit_bound, cutoff(problem, workspace)), False


@inline
def _push_node(
    tree: BranchAndBoundTree, workspace: NodeWorkspace, bound: float, side: float, multiplier: float
) -> None:
    heap = tree.heap
    place = workspace.state[0].open_nodes
    workspace.state[0].open_nodes += 1
    slot = place + heap[place].slot_offset
    for index in range(len(workspace.units)):
        tree.boxes[slot, LOW, index] = workspace.units[index].low
        tree.boxes[slot, HIGH, index] = workspace.units[index].high
        if tree.boxes.shape[1] > TANGENT:
            tree.boxes[slot, TANGENT, index] = workspace.tangent[index]
    # Among equal bounds the newest node goes first, so the search dives to a feasible dispatch.
    while place > 0 and heap[(place - 1) // 2].bound >= bound:
        _move_heap_entry(heap, (place - 1) // 2, place)
        place = (place - 1) // 2
    entry = heap[place]
    entry.bound, entry.side, entry.multiplier, entry.slot_offset = bound, side, multiplier, slot - place
    entry.emission_multiplier = workspace.state[0].emission_multiplier


@inline
def _pop_node(tree: BranchAndBoundTree, workspace: NodeWorkspace) -> tuple[float, float, float]:
    """Move the node with the lowest bound into the workspace, and return its bound, side and multiplier."""
    heap = tree.heap
    bound = heap[0].bound
    side = heap[0].side
    multiplier = heap[0].multiplier
    slot = heap[0].slot_offset
    for index in range(len(workspace.units)):
        workspace.units[index].low = tree.boxes[slot, LOW, index]
        workspace.units[index].high = tree.boxes[slot, HIGH, index]
        if tree.boxes.shape[1] > TANGENT:
            workspace.tangent[index] = tree.boxes[slot, TANGENT, index]
    workspace.state[0].emission_multiplier = heap[0].emission_multiplier
    workspace.state[0].open_nodes -= 1
    last = workspace.state[0].open_nodes
    place = 0
    while 2 * place + 1 < last:
        child = 2 * place + 1
        if child + 1 < last and heap[child + 1].bound < heap[child].bound:
            child += 1
        if heap[last].bound <= heap[child].bound:
            break
        _move_heap_entry(heap, child, place)
        place = child
    _move_heap_entry(heap, last, place)
    heap[last].slot_offset = slot - last
    return bound, side, multiplier


@inline
def _move_heap_entry(heap: Records, source: int, target: int) -> None:
    heap[target] = heap[source]
    heap[target].slot_offset += source - target
