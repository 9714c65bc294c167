"""The order in which units take up an imbalance.

With write-back it is random. Without, it must follow from the proposal alone: the narrowest unit goes
first, and of equally wide ones that with the least room. Widest first, or by room alone, left gaps several
times larger on ieee40.
"""

import math

import numpy as np
from numpy.typing import NDArray

from eldlab.search.case_tables import CaseTables
from eldlab.search.random_numbers import Rng, integer_below
from eldlab.support.arrays import Floats
from eldlab.support.compiling import inline

UnitIndices = NDArray[np.uint64]  # unsigned, which spares numba its test for a negative index


def new_slack_order(t: CaseTables) -> UnitIndices:
    widths = np.zeros(t.units) if t.write_back else (t.upper - t.lower)[: t.units]
    return np.argsort(widths, kind="stable").astype(np.uint64)


@inline
def next_random_unit(order: UnitIndices, taken: int, rng: Rng) -> np.uint64:
    """One step of a Fisher-Yates shuffle, so that only the units needed are drawn."""
    return _swap_to_front(order, taken, taken + integer_below(rng, len(order) - taken))


@inline
def next_narrowest_unit(
    order: UnitIndices, taken: int, lower: Floats, upper: Floats, short: float, x: Floats, i: int
) -> np.uint64:
    """Only equally wide units change places, so no proposal leaves a trace on the next one's order."""
    width, best, least = upper[order[taken]] - lower[order[taken]], taken, math.inf
    for place in range(taken, len(order)):
        unit = order[place]
        if upper[unit] - lower[unit] != width:
            break
        room = upper[unit] - x[i, unit] if short > 0 else x[i, unit] - lower[unit]
        if room < least or (room == least and unit < order[best]):
            best, least = place, room
    return _swap_to_front(order, taken, best)


@inline
def _swap_to_front(order: UnitIndices, taken: int, place: int) -> np.uint64:
    here, there = np.uint64(taken), np.uint64(place)
    unit: np.uint64 = order[there]
    order[there] = order[here]
    order[here] = unit
    return unit


@inline
def farthest_moved_unit(x: Floats, i: int, proposals: Floats, s: int) -> int:
    """It leads after the valve repair, so that any unit can end between its valve points. -1 is none."""
    leader, most = -1, 0.0
    for unit in range(x.shape[1]):
        moved = abs(x[i, unit] - proposals[s, unit])
        if moved > most:
            leader, most = unit, moved
    return leader
