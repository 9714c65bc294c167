"""The steps of constraint handling: clip to the limits, leave zones, snap to valve points and balance.

Each step works in place on the dispatch `x[i]`, and `row` is the place of that dispatch in its batch.
`shortfall_mw` is the demand and loss not yet met. `incremental_loss[row]` holds each unit's incremental
transmission loss at that dispatch.
"""

import math

import numpy as np

from eldlab.search.evaluator_case_tables import END, FREQUENCY, ORIGIN, SPACING, START, EvaluatorCaseTables
from eldlab.search.random_numbers import Rng
from eldlab.search.simd import columns, first_unit, nearest_whole, total, where
from eldlab.search.slack_unit_order import UnitIndices, next_narrowest_unit, next_random_unit
from eldlab.support.arrays import Floats
from eldlab.support.compiling import inline


@inline
def clip(lower: Floats, upper: Floats, x: Floats, i: int) -> float:
    """Clip each output of a dispatch to its limits, and return the total output."""
    output = 0.0
    for j in columns(x):
        p = min(max(x[i, j], lower[j]), upper[j])
        x[i, j] = p
        output += p
    return float(total(output))


@inline
def leave_zones(zones: Floats, x: Floats, i: int) -> float:
    """Move each output that is in a prohibited zone to the nearer end. Return the change in total output."""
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
    """Return the total MW by which the outputs of a dispatch lie inside prohibited zones."""
    depth = 0.0
    for j in columns(x):
        for zone in range(len(zones)):
            depth += max(min(x[i, j] - zones[zone, START, j], zones[zone, END, j] - x[i, j]), 0.0)
    return float(total(depth))


@inline
def snap_to_valve_points(valves: Floats, lower: Floats, upper: Floats, x: Floats, i: int, row: int) -> float:
    """Move each output to the nearest valve point or end of its interval. Return the change in total output.

    Only outputs inside an interval of `valves` move. If each row has its own window, the window's edges count
    as ends too. Limits that all rows share are already part of `valves`.
    """
    moved = 0.0
    for k in range(len(valves)):
        for j in columns(x):
            p = x[i, j]
            start = valves[k, START, j]
            end = valves[k, END, j]
            origin = valves[k, ORIGIN, j]
            if lower.ndim == 2:
                start, end = max(start, lower[row, j]), min(end, upper[row, j])
            point = origin + nearest_whole((p - origin) * valves[k, FREQUENCY, j]) * valves[k, SPACING, j]
            room = min(p - start, end - p)  # negative outside this interval
            point = where(room <= abs(point - p), where(p - start <= end - p, start, end), point)
            point = where(room > 0.0, point, p + 0.0)  # a bare p becomes a masked store, slow on AMD
            moved += point - p
            x[i, j] = point
    return float(total(moved))


@inline
def variable_loss(
    tables: EvaluatorCaseTables, x: Floats, i: int, incremental_loss: Floats, row: int
) -> float:
    """Return the transmission loss without its constant B00, and fill in the incremental losses."""
    B = tables.B
    loss = 0.0
    for j in columns(x):
        even, odd = 0.0, 0.0  # two sums, so that neither waits for the other
        for block in columns(x):
            k = np.uint64(first_unit(block))
            k1 = k + np.uint64(1)
            k2 = k + np.uint64(2)
            k3 = k + np.uint64(3)
            even = even + B[k, j] * x[i, k] + B[k2, j] * x[i, k2]
            odd = odd + B[k1, j] * x[i, k1] + B[k3, j] * x[i, k3]
        half = even + odd
        loss += (half + tables.B0[j]) * x[i, j]
        incremental_loss[row, j] = 2.0 * half + tables.B0[j]
    return float(total(loss))


@inline
def shortfall(
    tables: EvaluatorCaseTables, before_loss: float, x: Floats, i: int, incremental_loss: Floats, row: int
) -> float:
    """Return the MW that a dispatch fails to deliver, given its shortfall before the transmission loss."""
    return before_loss + (variable_loss(tables, x, i, incremental_loss, row) if tables.has_losses else 0.0)


@inline
def balancing_step(shortfall_mw: float, gain: float, curvature: float) -> float:
    """Return the change of output that makes up a shortfall, allowing for the loss that the change causes.

    That is the root nearer zero of `gain*step - curvature*step^2 = shortfall_mw`. If there is no root, the
    step is beyond any limit.
    """
    return 2 * shortfall_mw / (gain + math.sqrt(max(gain * gain - 4 * curvature * shortfall_mw, 0.0)))


@inline
def spread_by_headroom(
    tables: EvaluatorCaseTables,
    limit: Floats,
    shortfall_mw: float,
    x: Floats,
    i: int,
    incremental_loss: Floats,
    row: int,
) -> None:
    """Balance a dispatch by moving all units the same fraction of the way to their limits.

    `limit` holds the upper limits for a shortfall, and the lower limits for a surplus.
    """
    gain = 0.0
    curvature = 0.0
    for j in columns(x):
        headroom = limit[j] - x[i, j]
        gain += headroom * (1.0 - incremental_loss[row, j])
        for k in range(len(tables.B)):
            curvature += headroom * tables.B[k, j] * (limit[k] - x[i, k])
    sign = 1.0 if shortfall_mw > 0 else -1.0
    if sign * total(gain) > 0:
        share = min(balancing_step(sign * shortfall_mw, sign * total(gain), sign * total(curvature)), 1.0)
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
    tables: EvaluatorCaseTables,
    lower: Floats,
    upper: Floats,
    shortfall_mw: float,
    x: Floats,
    i: int,
    incremental_loss: Floats,
    row: int,
    order: UnitIndices,
    rng: Rng,
    at_random: bool,
    first_slack: int,
) -> float:
    """Give the imbalance to one slack unit after another, each up to its limit. Return the shortfall left.

    Unless `first_slack` is -1, that unit goes before those of `order`.
    """
    for position in range(-1 if first_slack >= 0 else 0, tables.units):
        if abs(shortfall_mw) <= tables.tolerance:
            break
        if position < 0:
            unit = np.uint64(first_slack)
        elif at_random:
            unit = next_random_unit(order, position, rng)
        else:
            unit = next_narrowest_unit(order, position, tables.lower, tables.upper, shortfall_mw, x, i)
        old = x[i, unit]
        if tables.has_losses:
            gain = 1 - incremental_loss[row, unit]
            curvature = tables.B[unit, unit]
            wanted = old + balancing_step(shortfall_mw, gain, curvature)
        else:
            gain = 1.0
            curvature = 0.0
            wanted = old + shortfall_mw
        new = _move_out_of_zones(tables.zones, unit, min(max(wanted, lower[unit]), upper[unit]))
        x[i, unit] = new
        if new == wanted:
            return 0.0
        step = new - old
        if tables.has_losses:
            shortfall_mw -= step * (gain - curvature * step)
            for j in columns(x):
                incremental_loss[row, j] += 2 * step * tables.B[unit, j]
        else:
            shortfall_mw -= step
    return shortfall_mw
