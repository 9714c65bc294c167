"""The order in which slack units are chosen to take up a power imbalance.

With write-back the order is random. Without write-back it must follow from the proposal alone: the unit with
the narrowest range goes first, and among equally wide units the one with the least headroom. Taking the
widest first, or ordering by headroom alone, left gaps several times larger on ieee40.
"""

import math

import numpy as np
from numpy.typing import NDArray

from eldlab.search.evaluator_case_tables import EvaluatorCaseTables
from eldlab.search.random_numbers import Rng, integer_below
from eldlab.support.arrays import Floats
from eldlab.support.compiling import inline

UnitIndices = NDArray[np.uint64]  # unsigned, which spares numba its test for a negative index


def new_slack_order(tables: EvaluatorCaseTables) -> UnitIndices:
    """Return the initial order of the slack units: as listed with write-back, else narrowest range first."""
    widths = np.zeros(tables.units) if tables.write_back else (tables.upper - tables.lower)[: tables.units]
    return np.argsort(widths, kind="stable").astype(np.uint64)


@inline
def next_random_unit(order: UnitIndices, position: int, rng: Rng) -> np.uint64:
    """Draw the next slack unit at random from those not yet used.

    This is one step of a Fisher-Yates shuffle, so only the units that are needed are drawn.
    """
    return _swap_to_front(order, position, position + integer_below(rng, len(order) - position))


@inline
def next_narrowest_unit(
    order: UnitIndices, position: int, lower: Floats, upper: Floats, shortfall: float, x: Floats, i: int
) -> np.uint64:
    """Return the unused slack unit with the narrowest range, and among equals the one with least headroom.

    Only equally wide units change places in `order`, so one proposal does not affect the order of the next.
    """
    width = upper[order[position]] - lower[order[position]]
    best = position
    least = math.inf
    for place in range(position, len(order)):
        unit = order[place]
        if upper[unit] - lower[unit] != width:
            break
        headroom = upper[unit] - x[i, unit] if shortfall > 0 else x[i, unit] - lower[unit]
        if headroom < least or (headroom == least and unit < order[best]):
            best = place
            least = headroom
    return _swap_to_front(order, position, best)


@inline
def _swap_to_front(order: UnitIndices, position: int, place: int) -> np.uint64:
    here, there = np.uint64(position), np.uint64(place)
    unit: np.uint64 = order[there]
    order[there] = order[here]
    order[here] = unit
    return unit


@inline
def farthest_moved_unit(x: Floats, i: int, proposals: Floats, row: int) -> int:
    """Return the unit that the repair has moved farthest from its proposed output, or -1 if none moved.

    After the valve repair this unit is the first slack unit, so that any unit can end between its valve
    points.
    """
    farthest = -1
    most = 0.0
    for unit in range(x.shape[1]):
        moved = abs(x[i, unit] - proposals[row, unit])
        if moved > most:
            farthest = unit
            most = moved
    return farthest
