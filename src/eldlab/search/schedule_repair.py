"""Constraint handling (repair) of multi-period schedules, hour by hour within the ramp-rate limits.

Each hour is repaired in the window of outputs that the ramps allow after the hour before. A window may be
unable to meet its demand. The earlier hours are then restricted: they must also stay within one ramp of the
next hour of the fallback schedule, which is known to be feasible. So the dispatch of that schedule can always
be reached.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eldlab.cases.tolerances import RAMP_ROUNDING_MW
from eldlab.search import repair_steps
from eldlab.search.batch_repair import BatchRepairWorkArrays, copy_rows, new_scratch, repair_rows
from eldlab.search.evaluator_case_tables import (
    END,
    PENALTY,
    RESTRICTED,
    START,
    UNRESTRICTED,
    EvaluatorCaseTables,
    MultiPeriodTables,
    pad_to_lanes,
)
from eldlab.search.numba_calls_by_address import address_of, call_by_address
from eldlab.search.random_numbers import Rng
from eldlab.search.simd import Lanes, columns, shift_column, total, where
from eldlab.support.arrays import Floats
from eldlab.support.compiling import inline, leaf

# A ramp that falls short of a zone's far end or of another fuel by rounding alone still reaches it.
_ROUNDING_MW = RAMP_ROUNDING_MW / 2


class HourRepairWorkArrays(NamedTuple):
    """Work arrays for the hour that is being repaired, with a row for each schedule of a batch."""

    outputs: Floats
    lower: Floats
    upper: Floats
    scratch: BatchRepairWorkArrays
    fallback_hour: NDArray[np.int64]  # the latest hour whose window holds the fallback dispatch
    repair_address: int  # the address of `_repair_schedules`


def new_hour_scratch(
    tables: EvaluatorCaseTables, multi_period: MultiPeriodTables, scratch: BatchRepairWorkArrays, rng: Rng
) -> HourRepairWorkArrays:
    """Allocate the work arrays for repairing schedules, and compile the repair for them."""
    batch_size = len(scratch.shortfall)
    outputs, lower, upper = (pad_to_lanes(np.zeros((batch_size, multi_period.hour.units))) for _ in range(3))
    hour_scratch = HourRepairWorkArrays(
        outputs,
        lower,
        upper,
        new_scratch(multi_period.hour, batch_size),
        np.zeros(batch_size, dtype=np.int64),
        0,
    )
    return hour_scratch._replace(
        repair_address=address_of(
            _repair_schedules, tables, multi_period, hour_scratch, outputs, 0, 0, scratch, rng
        )
    )


@inline
def repair_schedules(
    tables: EvaluatorCaseTables,
    hour_scratch: HourRepairWorkArrays,
    x: Floats,
    first: int,
    last: int,
    scratch: BatchRepairWorkArrays,
    rng: Rng,
) -> None:
    """Repair the schedules `x[first:last]` in place.

    The sum of each schedule's hourly imbalances is left in `scratch.shortfall`.
    """
    call_by_address(
        hour_scratch.repair_address, (tables, tables.multi_period, hour_scratch, x, first, last, scratch, rng)
    )


@leaf
def _repair_schedules(
    tables: EvaluatorCaseTables,
    multi_period: MultiPeriodTables,
    hour_scratch: HourRepairWorkArrays,
    x: Floats,
    first: int,
    last: int,
    scratch: BatchRepairWorkArrays,
    rng: Rng,
) -> None:
    rows = range(last - first)
    only_clips = tables.repair == PENALTY
    for row in rows:
        repair_steps.clip(tables.lower, tables.upper, x, first + row)
        scratch.shortfall[row], hour_scratch.fallback_hour[row] = 0.0, 0
    if not tables.write_back:
        copy_rows(scratch.proposals, 0, x, first, last - first)
    for hour in range(len(multi_period.demands)):
        _repair_hour(multi_period, hour_scratch, x, first, last, hour, hour, rng)
        for row in rows:
            imbalance = abs(hour_scratch.scratch.shortfall[row])
            if only_clips or imbalance <= tables.tolerance:
                scratch.shortfall[row] += imbalance
                _store_hour(multi_period, x, first + row, hour, hour_scratch.outputs, row)
            else:
                _fall_back(
                    multi_period, hour_scratch, x, first + row, hour, hour_scratch.fallback_hour[row], rng
                )
                hour_scratch.fallback_hour[row] = hour


@leaf
def _fall_back(
    multi_period: MultiPeriodTables,
    hour_scratch: HourRepairWorkArrays,
    x: Floats,
    i: int,
    failed_hour: int,
    fallback_hour: int,
    rng: Rng,
) -> None:
    """Repair a schedule again from an earlier hour, keeping the fallback schedule within reach of the ramps.

    It steps back to an hour that can be restricted, and repairs from there to the hour that failed. It never
    steps behind `fallback_hour`, so the time stays linear in the number of hours. It works in the first row
    of the batch, which the caller no longer needs.
    """
    hour = max(failed_hour - 1, fallback_hour)
    while hour <= failed_hour:
        _repair_hour(multi_period, hour_scratch, x, i, i + 1, hour, failed_hour, rng)
        is_balanced = abs(hour_scratch.scratch.shortfall[0]) <= multi_period.hour.tolerance
        if is_balanced and _has_nonempty_windows(hour_scratch, 0):
            _store_hour(multi_period, x, i, hour, hour_scratch.outputs, 0)
        elif hour == fallback_hour:
            _store_hour(multi_period, x, i, hour, multi_period.fallback_schedule, hour)
        else:
            hour -= 1
            continue
        hour = fallback_hour = hour + 1


@leaf
def _repair_hour(
    multi_period: MultiPeriodTables,
    hour_scratch: HourRepairWorkArrays,
    x: Floats,
    first: int,
    last: int,
    hour: int,
    unrestricted_from: int,
    rng: Rng,
) -> None:
    """Repair one hour of the schedules `x[first:last]`, and leave the result in `hour_scratch.outputs`.

    An hour before `unrestricted_from` must keep the fallback schedule within reach.
    """
    tables = multi_period.hour
    start = hour * multi_period.hour.units
    rows = range(last - first)
    limits = RESTRICTED if hour < unrestricted_from else UNRESTRICTED
    for row in rows:
        for j in columns(hour_scratch.outputs):
            low, high = multi_period.lower[limits, hour, j], multi_period.upper[limits, hour, j]
            if hour:
                previous = x[first + row, shift_column(j, start - tables.units)]
                down, up = _widen_to_fuel_boundaries(
                    tables.curves, j, previous - multi_period.ramp_down[j], previous + multi_period.ramp_up[j]
                )
                low, high = max(down, low), min(up, high)
            hour_scratch.outputs[row, j] = x[first + row, shift_column(j, start)]
            hour_scratch.lower[row, j], hour_scratch.upper[row, j] = low, high
    if len(tables.zones) and tables.repair != PENALTY:
        for row in rows:
            _trim_window_at_zones(tables.zones, hour_scratch, row)
    repair_rows(
        tables,
        multi_period.demands[hour],
        hour_scratch.lower,
        hour_scratch.upper,
        hour_scratch.outputs,
        0,
        last - first,
        hour_scratch.scratch,
        rng,
    )


@inline
def _widen_to_fuel_boundaries(curves: Floats, j: Lanes, low: Lanes, high: Lanes) -> tuple[Lanes, Lanes]:
    """Widen a ramp window to any fuel boundary that it misses by rounding, as `widen_to_edges` does."""
    for fuel in range(1, len(curves)):
        boundary = curves[fuel, START, j]
        low = where((boundary < low) & (low - boundary <= _ROUNDING_MW), boundary, low)
        high = where((high < boundary) & (boundary - high <= _ROUNDING_MW), boundary, high)
    return low, high


@inline
def _trim_window_at_zones(zones: Floats, hour_scratch: HourRepairWorkArrays, row: int) -> None:
    """Narrow a ramp window that ends inside a prohibited zone, so leaving a zone never leaves the window."""
    for j in columns(hour_scratch.lower):
        low, high = hour_scratch.lower[row, j], hour_scratch.upper[row, j]
        for zone in range(len(zones)):
            start, end = zones[zone, START, j], zones[zone, END, j]
            low = where((start < low) & (low < end), where(low - start <= _ROUNDING_MW, start, end), low)
            high = where((start < high) & (high < end), where(end - high <= _ROUNDING_MW, end, start), high)
        hour_scratch.lower[row, j], hour_scratch.upper[row, j] = low, high


@inline
def _has_nonempty_windows(hour_scratch: HourRepairWorkArrays, row: int) -> bool:
    """Return whether every unit has an output that both its ramps and the fallback restriction allow."""
    crossing = 0.0
    for j in columns(hour_scratch.lower):
        crossing += max(hour_scratch.lower[row, j] - hour_scratch.upper[row, j], 0.0)
    return bool(total(crossing) == 0.0)


@inline
def _store_hour(
    multi_period: MultiPeriodTables, x: Floats, i: int, hour: int, source: Floats, source_row: int
) -> None:
    """Copy one hour's outputs into a schedule.

    The padding lanes overlap the next hour, so they write back the values that are already there.
    """
    for j in columns(source):
        place = shift_column(j, hour * multi_period.hour.units)
        x[i, place] = where(multi_period.is_padding[j] > 0.0, x[i, place] + 0.0, source[source_row, j])
