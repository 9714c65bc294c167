"""The steps from which the repairs are made. Each works on row `i` of `x`, in place.

`short` is the demand and loss not yet met, in MW. `slope[s]` holds each unit's incremental loss at that row.
"""

import math

import numpy as np

from eldlab.search.case_tables import END, FREQUENCY, ORIGIN, SPACING, START, CaseTables
from eldlab.search.random_numbers import Rng
from eldlab.search.simd import columns, first_unit, nearest_whole, total, where
from eldlab.search.slack_order import UnitIndices, next_narrowest_unit, next_random_unit
from eldlab.support.arrays import Floats
from eldlab.support.compiling import inline


@inline
def clip(lower: Floats, upper: Floats, x: Floats, i: int) -> float:
    """Returns the total output."""
    output = 0.0
    for j in columns(x):
        p = min(max(x[i, j], lower[j]), upper[j])
        x[i, j] = p
        output += p
    return float(total(output))


@inline
def leave_zones(zones: Floats, x: Floats, i: int) -> float:
    """Move each unit that is inside a zone to its nearer end. Returns the change of the total output."""
    moved = 0.0
    for j in columns(x):
        p = x[i, j]
        for zone in range(len(zones)):
            start, end = zones[zone, START, j], zones[zone, END, j]
            p = where((start < p) & (p < end), where(p - start <= end - p, start, end), p)
        moved += p - x[i, j]
        x[i, j] = p
    return float(total(moved))


@inline
def depth_in_zones(zones: Floats, x: Floats, i: int) -> float:
    depth = 0.0
    for j in columns(x):
        for zone in range(len(zones)):
            depth += max(min(x[i, j] - zones[zone, START, j], zones[zone, END, j] - x[i, j]), 0.0)
    return float(total(depth))


@inline
def snap_to_valve_points(valves: Floats, lower: Floats, upper: Floats, x: Floats, i: int, s: int) -> float:
    """Move each rippled unit to the nearest valve point or end. Returns the change of the total output.

    The edges of a row's own window are ends too. Limits for all rows are already those of `valves`.
    """
    moved = 0.0
    for k in range(len(valves)):
        for j in columns(x):
            p, start, end, origin = x[i, j], valves[k, START, j], valves[k, END, j], valves[k, ORIGIN, j]
            if lower.ndim == 2:
                start, end = max(start, lower[s, j]), min(end, upper[s, j])
            point = origin + nearest_whole((p - origin) * valves[k, FREQUENCY, j]) * valves[k, SPACING, j]
            room = min(p - start, end - p)  # negative outside this stretch
            point = where(room <= abs(point - p), where(p - start <= end - p, start, end), point)
            point = where(room > 0.0, point, p + 0.0)  # a bare p becomes a masked store, slow on AMD
            moved += point - p
            x[i, j] = point
    return float(total(moved))


@inline
def variable_loss(t: CaseTables, x: Floats, i: int, slope: Floats, s: int) -> float:
    """The loss without its constant. Fills `slope[s]` on the way."""
    B, loss = t.B, 0.0
    for j in columns(x):
        even, odd = 0.0, 0.0  # two sums, so that neither waits for the other
        for block in columns(x):
            k = np.uint64(first_unit(block))
            k1, k2, k3 = k + np.uint64(1), k + np.uint64(2), k + np.uint64(3)
            even = even + B[k, j] * x[i, k] + B[k2, j] * x[i, k2]
            odd = odd + B[k1, j] * x[i, k1] + B[k3, j] * x[i, k3]
        half = even + odd
        loss += (half + t.B0[j]) * x[i, j]
        slope[s, j] = 2.0 * half + t.B0[j]
    return float(total(loss))


@inline
def shortfall(t: CaseTables, before_loss: float, x: Floats, i: int, slope: Floats, s: int) -> float:
    return before_loss + (variable_loss(t, x, i, slope, s) if t.has_losses else 0.0)


@inline
def balancing_step(short: float, gain: float, curvature: float) -> float:
    """The root nearer zero of `gain*step - curvature*step^2 = short`; without one, a step past any limit."""
    return 2 * short / (gain + math.sqrt(max(gain * gain - 4 * curvature * short, 0.0)))


@inline
def spread_by_headroom(
    t: CaseTables, limit: Floats, short: float, x: Floats, i: int, slope: Floats, s: int
) -> None:
    """Move all units the same share of the way to `limit`, the side that relieves the imbalance."""
    gain, curvature = 0.0, 0.0
    for j in columns(x):
        room = limit[j] - x[i, j]
        gain += room * (1.0 - slope[s, j])
        for k in range(len(t.B)):
            curvature += room * t.B[k, j] * (limit[k] - x[i, k])
    sign = 1.0 if short > 0 else -1.0
    if sign * total(gain) > 0:
        share = min(balancing_step(sign * short, sign * total(gain), sign * total(curvature)), 1.0)
        for j in columns(x):
            x[i, j] += share * (limit[j] - x[i, j])


@inline
def _move_out_of_zones(zones: Floats, unit: np.uint64, p: float) -> float:
    for zone in range(len(zones)):
        start, end = zones[zone, START, unit], zones[zone, END, unit]
        nearer = start if p - start <= end - p else end
        p = nearer if (start < p) & (p < end) else p
    return p


@inline
def balance_with_slack_units(
    t: CaseTables, lower: Floats, upper: Floats, short: float, x: Floats, i: int, slope: Floats, s: int,
    order: UnitIndices, rng: Rng, at_random: bool, leader: int,
) -> float:  # fmt: skip
    """Give the imbalance to one unit after another, each up to its limit. Returns what is left of it.

    A `leader` other than -1 goes before those of the order.
    """
    for taken in range(-1 if leader >= 0 else 0, t.units):
        if abs(short) <= t.tolerance:
            break
        if taken < 0:
            unit = np.uint64(leader)
        elif at_random:
            unit = next_random_unit(order, taken, rng)
        else:
            unit = next_narrowest_unit(order, taken, t.lower, t.upper, short, x, i)
        old = x[i, unit]
        if t.has_losses:
            gain, curvature = 1 - slope[s, unit], t.B[unit, unit]
            wanted = old + balancing_step(short, gain, curvature)
        else:
            gain, curvature, wanted = 1.0, 0.0, old + short
        new = _move_out_of_zones(t.zones, unit, min(max(wanted, lower[unit]), upper[unit]))
        x[i, unit] = new
        if new == wanted:
            return 0.0
        step = new - old
        if t.has_losses:
            short -= step * (gain - curvature * step)
            for j in columns(x):
                slope[s, j] += 2 * step * t.B[unit, j]
        else:
            short -= step
    return short
