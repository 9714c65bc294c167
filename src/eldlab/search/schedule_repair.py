"""The repair of a day's schedules: hour by hour, each in the window that the hour before leaves.

A window may be unable to meet its demand. The hours before it are then tethered: also kept within one ramp
of the next hour of the case's known schedule, whose dispatch is thus always there to fall back on.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eldlab.cases.tolerances import RAMP_ROUNDING_MW
from eldlab.search import repair_steps
from eldlab.search.batch_repair import RepairScratch, copy_rows, new_scratch, repair_rows
from eldlab.search.case_tables import (
    END,
    PENALTY,
    RESTRICTED,
    START,
    UNRESTRICTED,
    CaseTables,
    MultiPeriodTables,
    pad_to_lanes,
)
from eldlab.search.compiled_calls import address_of, call_by_address
from eldlab.search.random_numbers import Rng
from eldlab.search.simd import Lanes, columns, shift_column, total, where
from eldlab.support.arrays import Floats
from eldlab.support.compiling import inline, leaf

# A ramp that falls short of a zone's far end or of another fuel by rounding alone still reaches it.
_ROUNDING_MW = RAMP_ROUNDING_MW / 2


class HourScratch(NamedTuple):
    """The hour under repair, with a row for each schedule of a batch."""

    outputs: Floats
    lower: Floats
    upper: Floats
    scratch: RepairScratch
    fallback_hour: NDArray[np.int64]  # the latest hour that has the known dispatch in its window
    repair_address: int  # the address of `_repair_schedules`


def new_hour_scratch(t: CaseTables, day: MultiPeriodTables, scratch: RepairScratch, rng: Rng) -> HourScratch:
    """For the evaluator that has these."""
    batch = len(scratch.shortfall)
    outputs, lower, upper = (pad_to_lanes(np.zeros((batch, day.hour.units))) for _ in range(3))
    work = HourScratch(
        outputs, lower, upper, new_scratch(day.hour, batch), np.zeros(batch, dtype=np.int64), 0
    )
    return work._replace(
        repair_address=address_of(_repair_schedules, t, day, work, outputs, 0, 0, scratch, rng)
    )


@inline
def repair_schedules(
    t: CaseTables, work: HourScratch, x: Floats, first: int, last: int, scratch: RepairScratch, rng: Rng
) -> None:
    """As `repair_rows`. What a schedule lacks is the sum of its hours' imbalances."""
    call_by_address(work.repair_address, (t, t.multi_period, work, x, first, last, scratch, rng))


@leaf
def _repair_schedules(
    t: CaseTables,
    day: MultiPeriodTables,
    work: HourScratch,
    x: Floats,
    first: int,
    last: int,
    scratch: RepairScratch,
    rng: Rng,
) -> None:
    rows, only_clips = range(last - first), t.repair == PENALTY
    for s in rows:
        repair_steps.clip(t.lower, t.upper, x, first + s)
        scratch.shortfall[s], work.fallback_hour[s] = 0.0, 0
    if not t.write_back:
        copy_rows(scratch.proposals, 0, x, first, last - first)
    for hour in range(len(day.demands)):
        _repair_hour(day, work, x, first, last, hour, hour, rng)
        for s in rows:
            imbalance = abs(work.scratch.shortfall[s])
            if only_clips or imbalance <= t.tolerance:
                scratch.shortfall[s] += imbalance
                _store_hour(day, x, first + s, hour, work.outputs, s)
            else:
                _fall_back(day, work, x, first + s, hour, work.fallback_hour[s], rng)
                work.fallback_hour[s] = hour


@leaf
def _fall_back(
    day: MultiPeriodTables, work: HourScratch, x: Floats, i: int, failed: int, secure: int, rng: Rng
) -> None:
    """Step back to an hour that can be tethered, and repair from there to the one that failed.

    No step goes behind `secure`, so the time stays linear in the hours. It works in the batch's first row,
    with which the caller has finished.
    """
    hour = max(failed - 1, secure)
    while hour <= failed:
        _repair_hour(day, work, x, i, i + 1, hour, failed, rng)
        if abs(work.scratch.shortfall[0]) <= day.hour.tolerance and _has_nonempty_windows(work, 0):
            _store_hour(day, x, i, hour, work.outputs, 0)
        elif hour == secure:
            _store_hour(day, x, i, hour, day.fallback_schedule, hour)
        else:
            hour -= 1
            continue
        hour = secure = hour + 1


@leaf
def _repair_hour(
    day: MultiPeriodTables,
    work: HourScratch,
    x: Floats,
    first: int,
    last: int,
    hour: int,
    free_from: int,
    rng: Rng,
) -> None:
    """Into `work.outputs`. An hour before `free_from` is tethered."""
    t, start, rows = day.hour, hour * day.hour.units, range(last - first)
    limits = RESTRICTED if hour < free_from else UNRESTRICTED
    for s in rows:
        for j in columns(work.outputs):
            low, high = day.lower[limits, hour, j], day.upper[limits, hour, j]
            if hour:
                before = x[first + s, shift_column(j, start - t.units)]
                down, up = _widen_to_fuel_boundaries(
                    t.curves, j, before - day.ramp_down[j], before + day.ramp_up[j]
                )
                low, high = max(down, low), min(up, high)
            work.outputs[s, j] = x[first + s, shift_column(j, start)]
            work.lower[s, j], work.upper[s, j] = low, high
    if len(t.zones) and t.repair != PENALTY:
        for s in rows:
            _trim_window_at_zones(t.zones, work, s)
    repair_rows(
        t, day.demands[hour], work.lower, work.upper, work.outputs, 0, last - first, work.scratch, rng
    )


@inline
def _widen_to_fuel_boundaries(curves: Floats, j: Lanes, low: Lanes, high: Lanes) -> tuple[Lanes, Lanes]:
    """Widen a window to any fuel boundary that it misses by rounding, as `edges.widened` does."""
    for fuel in range(1, len(curves)):
        boundary = curves[fuel, START, j]
        low = where((boundary < low) & (low - boundary <= _ROUNDING_MW), boundary, low)
        high = where((high < boundary) & (boundary - high <= _ROUNDING_MW), boundary, high)
    return low, high


@inline
def _trim_window_at_zones(zones: Floats, work: HourScratch, s: int) -> None:
    """Narrow a window that ends inside a zone, so that leaving a zone never leaves the window."""
    for j in columns(work.lower):
        low, high = work.lower[s, j], work.upper[s, j]
        for zone in range(len(zones)):
            start, end = zones[zone, START, j], zones[zone, END, j]
            low = where((start < low) & (low < end), where(low - start <= _ROUNDING_MW, start, end), low)
            high = where((start < high) & (high < end), where(end - high <= _ROUNDING_MW, end, start), high)
        work.lower[s, j], work.upper[s, j] = low, high


@inline
def _has_nonempty_windows(work: HourScratch, s: int) -> bool:
    """False if a tether lies beyond some unit's ramp."""
    overlap = 0.0
    for j in columns(work.lower):
        overlap += max(work.lower[s, j] - work.upper[s, j], 0.0)
    return bool(total(overlap) == 0.0)


@inline
def _store_hour(day: MultiPeriodTables, x: Floats, i: int, hour: int, source: Floats, of: int) -> None:
    """The lanes of idle units lie over the next hour, and leave it as it is."""
    for j in columns(source):
        place = shift_column(j, hour * day.hour.units)
        x[i, place] = where(day.is_padding[j] > 0.0, x[i, place] + 0.0, source[of, j])
