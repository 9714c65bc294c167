"""Ramp-rate limits, and the outputs that they let each unit reach in each hour.

The ramps tie each hour to the one before. The first hour is tied to the initial output `p0`, if there is one.
"""

import math
from collections.abc import Sequence

import numpy as np

from eldlab.cases.tolerances import ramp_margin
from eldlab.cases.units import Unit
from eldlab.support.arrays import Floats


def ramp_limits(units: Sequence[Unit]) -> tuple[Floats, Floats]:
    """Return the MW by which each unit can rise and fall in an hour. Without a limit, that is its range."""
    spans = np.array([unit.pmax - unit.pmin for unit in units], dtype=float)
    ramp_up = [math.inf if unit.ramp_up is None else unit.ramp_up for unit in units]
    ramp_down = [math.inf if unit.ramp_down is None else unit.ramp_down for unit in units]
    return np.minimum(ramp_up, spans), np.minimum(ramp_down, spans)


def reachable_limits(units: Sequence[Unit], hours: int, end: int, *, joins_edges: bool = True) -> Floats:
    """Return the lowest (`end` is 0) or highest (`end` is -1) output that each unit can reach in each hour.

    Both ramps and zones are taken into account. Lower bounds rely on the result, so it includes every edge
    that a schedule can reach and still pass the independent check. That check's tolerance adds up over the
    hours, and so does rounding.
    """
    reach = np.tile([unit.ranges[end][end] for unit in units], (hours, 1))
    if hours == 1:
        return reach
    for index, (unit, ramp_up, ramp_down) in enumerate(zip(units, *ramp_limits(units), strict=True)):
        margin = ramp_margin(max(-unit.pmin, unit.pmax)) if joins_edges else 0.0
        for hour in range(1, hours if unit.p0 is not None else 0):
            previous = reach[hour - 1, index]
            ranges = unit.ranges_within(previous - ramp_down, previous + ramp_up, hour * margin)
            reach[hour, index] = ranges[end][end]
    return reach
