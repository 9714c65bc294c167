"""How the ramps tie each hour of a day to the one before. The first hour is tied to `p0`, if there is one."""

import math
from collections.abc import Sequence

import numpy as np

from eldlab.cases.tolerances import ramp_margin
from eldlab.cases.units import Unit
from eldlab.support.arrays import Floats


def ramp_limits(units: Sequence[Unit]) -> tuple[Floats, Floats]:
    """The most that each unit can rise and fall in an hour. Without a ramp, that is its whole range."""
    spans = np.array([unit.pmax - unit.pmin for unit in units], dtype=float)
    rise = [math.inf if unit.ramp_up is None else unit.ramp_up for unit in units]
    fall = [math.inf if unit.ramp_down is None else unit.ramp_down for unit in units]
    return np.minimum(rise, spans), np.minimum(fall, spans)


def reachable_limits(units: Sequence[Unit], hours: int, end: int, *, joins_edges: bool = True) -> Floats:
    """For each hour and unit, the least (`end` is 0) or greatest (-1) output that ramps and zones allow.

    Lower bounds rely on it, so it holds every edge that a schedule can reach and still pass the check. What
    the check lets pass adds up over the hours, and so does rounding.
    """
    reach = np.tile([unit.ranges[end][end] for unit in units], (hours, 1))
    if hours == 1:
        return reach
    for index, (unit, rise, fall) in enumerate(zip(units, *ramp_limits(units), strict=True)):
        leeway = ramp_margin(max(-unit.pmin, unit.pmax)) if joins_edges else 0.0
        for hour in range(1, hours if unit.p0 is not None else 0):
            before = reach[hour - 1, index]
            reach[hour, index] = unit.ranges_within(before - fall, before + rise, hour * leeway)[end][end]
    return reach
