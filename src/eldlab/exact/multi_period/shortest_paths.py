"""The shortest paths through the boxes of successive hours. Two boxes are joined if the ramps allow it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eldlab.exact.branch_and_bound import HIGH, LOW
from eldlab.support.arrays import Floats
from eldlab.support.compiling import inline, kernel

_BRANCHES = 4


class RampLink(NamedTuple):
    """The ramps from an hour to its neighbour, and their prices: positive for `ramp_up`, negative for `ramp_down`."""

    ramp_up: Floats
    ramp_down: Floats
    multipliers: Floats

    def backward(self) -> "RampLink":
        return RampLink(self.ramp_down, self.ramp_up, -self.multipliers)


class BoundingBoxTree(NamedTuple):
    """A tree over an hour's boxes. Neighbours in their list lie near each other, so it spares most pairs.

    Node k has the children from `_BRANCHES * k + 1` on, and holds their hull and their least cost.
    """

    ends: Floats
    min_costs: Floats
    first_leaf: int


@kernel
def cheapest_paths(
    sources: BoundingBoxTree, link: RampLink, targets: Floats, limits: Floats
) -> tuple[Floats, NDArray[np.int64], int]:
    """For each target box the least cost by way of any source, that source, and the number of steps taken.

    A cost that is not under the target's limit counts as infinite.
    """
    hulls, least, first_leaf = sources
    found, ways = np.full(len(targets), math.inf), np.full(len(targets), -1)
    stack, steps, way = np.empty(64 * _BRANCHES, np.int64), 0, -1
    for target in range(len(targets)):
        best, box, height = limits[target], targets[target], min(len(least), 1)
        if way >= 0:  # the way to the last target is often good for this one too
            cost = least[first_leaf + way] + _transition_cost(hulls[first_leaf + way], link, box)
            best, way = (cost, way) if cost < best else (best, -1)
        stack[0] = 0
        while height:
            height -= 1
            node = stack[height]
            if least[node] >= best:
                continue
            steps += 1
            cost = least[node] + _transition_cost(hulls[node], link, box)
            if cost >= best:
                continue
            if node >= first_leaf:
                best, way = cost, node - first_leaf
                continue
            bottom = height
            for child in range(_BRANCHES * node + 1, min(_BRANCHES * (node + 1) + 1, len(least))):
                if least[child] < best:
                    place = height
                    while place > bottom and least[stack[place - 1]] < least[child]:  # the cheapest on top
                        stack[place] = stack[place - 1]
                        place -= 1
                    stack[place] = child
                    height += 1
        if way >= 0:
            found[target], ways[target] = best, way
    return found, ways, steps


@kernel
def build_bounding_box_tree(sources: Floats, costs: Floats) -> BoundingBoxTree:
    first_leaf, width, units = 0, 1, sources.shape[2]
    while width < len(sources):
        first_leaf, width = first_leaf + width, width * _BRANCHES
    hulls, least = np.empty((first_leaf + len(sources), 2, units)), np.empty(first_leaf + len(sources))
    for node in range(len(least) - 1, -1, -1):
        is_leaf = node >= first_leaf
        least[node] = costs[node - first_leaf] if is_leaf else math.inf
        for unit in range(units):
            hulls[node, LOW, unit] = sources[node - first_leaf, LOW, unit] if is_leaf else math.inf
            hulls[node, HIGH, unit] = sources[node - first_leaf, HIGH, unit] if is_leaf else -math.inf
        for child in range(_BRANCHES * node + 1, min(_BRANCHES * (node + 1) + 1, len(least))):
            if least[child] < math.inf:
                least[node] = min(least[node], least[child])
                for unit in range(units):
                    hulls[node, LOW, unit] = min(hulls[node, LOW, unit], hulls[child, LOW, unit])
                    hulls[node, HIGH, unit] = max(hulls[node, HIGH, unit], hulls[child, HIGH, unit])
    return BoundingBoxTree(hulls, least, first_leaf)


@inline
def _transition_cost(source: Floats, link: RampLink, target: Floats) -> float:
    """The price of the ramp that every step between them leaves unused. Infinite if none keeps the ramps."""
    toll, apart = 0.0, False
    for unit in range(len(link.ramp_up)):
        least, most = target[LOW, unit] - source[HIGH, unit], target[HIGH, unit] - source[LOW, unit]
        apart |= (least > link.ramp_up[unit]) | (most < -link.ramp_down[unit])
        price = link.multipliers[unit]
        toll += max(
            price * max(link.ramp_up[unit] - most, 0.0), -price * max(link.ramp_down[unit] + least, 0.0)
        )
    return math.inf if apart else toll
