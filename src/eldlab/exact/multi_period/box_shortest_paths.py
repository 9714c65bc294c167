"""Shortest paths through the boxes of successive hours. Two boxes are connected if the ramps allow it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eldlab.exact.branch_and_bound import HIGH, LOW
from eldlab.support.arrays import Floats
from eldlab.support.compiling import inline, kernel

_BRANCHES = 4


class RampLimitsBetweenHours(NamedTuple):
    """The ramp-rate limits between two neighbouring hours, with their Lagrange multipliers.

    A positive multiplier belongs to `ramp_up`, and a negative one to `ramp_down`.
    """

    ramp_up: Floats
    ramp_down: Floats
    multipliers: Floats

    def backward(self) -> "RampLimitsBetweenHours":
        """Return the same ramp-rate limits as seen from the later hour toward the earlier one."""
        return RampLimitsBetweenHours(self.ramp_down, self.ramp_up, -self.multipliers)


class BoundingBoxTree(NamedTuple):
    """A tree of bounding boxes over one hour's boxes, which lets a shortest-path search skip most pairs.

    It works because neighbours in the list of boxes lie near each other. Node k has the children from
    `_BRANCHES * k + 1` on, and holds their bounding box and their least cost.
    """

    ends: Floats
    min_costs: Floats
    first_leaf: int


@kernel
def cheapest_paths(
    sources: BoundingBoxTree, link: RampLimitsBetweenHours, targets: Floats, limits: Floats
) -> tuple[Floats, NDArray[np.int64], int]:
    """Find the cheapest way to reach each target box from the boxes of the neighbouring hour.

    Return the least cost for each target, the source box that gives it, and the number of steps of work. A
    cost that is not under the target's limit counts as infinite.
    """
    hulls, min_costs, first_leaf = sources
    found = np.full(len(targets), math.inf)
    predecessors = np.full(len(targets), -1)
    stack = np.empty(64 * _BRANCHES, np.int64)
    steps = 0
    predecessor = -1
    for target in range(len(targets)):
        best = limits[target]
        box = targets[target]
        height = min(len(min_costs), 1)
        if predecessor >= 0:  # the last target's best source is often good for this one too
            node = first_leaf + predecessor
            cost = min_costs[node] + _transition_cost(hulls[node], link, box)
            best, predecessor = (cost, predecessor) if cost < best else (best, -1)
        stack[0] = 0
        while height:
            height -= 1
            node = stack[height]
            if min_costs[node] >= best:
                continue
            steps += 1
            cost = min_costs[node] + _transition_cost(hulls[node], link, box)
            if cost >= best:
                continue
            if node >= first_leaf:
                best = cost
                predecessor = node - first_leaf
                continue
            bottom = height
            for child in range(_BRANCHES * node + 1, min(_BRANCHES * (node + 1) + 1, len(min_costs))):
                if min_costs[child] < best:
                    place = height
                    # The cheapest child goes on top of the stack.
                    while place > bottom and min_costs[stack[place - 1]] < min_costs[child]:
                        stack[place] = stack[place - 1]
                        place -= 1
                    stack[place] = child
                    height += 1
        if predecessor >= 0:
            found[target], predecessors[target] = best, predecessor
    return found, predecessors, steps


@kernel
def build_bounding_box_tree(sources: Floats, costs: Floats) -> BoundingBoxTree:
    """Build the tree of bounding boxes and least costs over the boxes of one hour."""
    first_leaf = 0
    width = 1
    units = sources.shape[2]
    while width < len(sources):
        first_leaf = first_leaf + width
        width = width * _BRANCHES
    hulls = np.empty((first_leaf + len(sources), 2, units))
    min_costs = np.empty(first_leaf + len(sources))
    for node in range(len(min_costs) - 1, -1, -1):
        is_leaf = node >= first_leaf
        min_costs[node] = costs[node - first_leaf] if is_leaf else math.inf
        for unit in range(units):
            hulls[node, LOW, unit] = sources[node - first_leaf, LOW, unit] if is_leaf else math.inf
            hulls[node, HIGH, unit] = sources[node - first_leaf, HIGH, unit] if is_leaf else -math.inf
        for child in range(_BRANCHES * node + 1, min(_BRANCHES * (node + 1) + 1, len(min_costs))):
            if min_costs[child] < math.inf:
                min_costs[node] = min(min_costs[node], min_costs[child])
                for unit in range(units):
                    hulls[node, LOW, unit] = min(hulls[node, LOW, unit], hulls[child, LOW, unit])
                    hulls[node, HIGH, unit] = max(hulls[node, HIGH, unit], hulls[child, HIGH, unit])
    return BoundingBoxTree(hulls, min_costs, first_leaf)


@inline
def _transition_cost(source: Floats, link: RampLimitsBetweenHours, target: Floats) -> float:
    """Return the least cost of a step between two boxes, or infinity if no step keeps the ramp-rate limits.

    The cost is each ramp's multiplier times the part of the ramp that every such step leaves unused.
    """
    cost = 0.0
    apart = False
    for unit in range(len(link.ramp_up)):
        min_step = target[LOW, unit] - source[HIGH, unit]
        max_step = target[HIGH, unit] - source[LOW, unit]
        apart |= (min_step > link.ramp_up[unit]) | (max_step < -link.ramp_down[unit])
        multiplier = link.multipliers[unit]
        cost += max(
            multiplier * max(link.ramp_up[unit] - max_step, 0.0),
            -multiplier * max(link.ramp_down[unit] + min_step, 0.0),
        )
    return math.inf if apart else cost
