"""Constraint handling (repair) of a batch of dispatches that all have the same demand.

The demand is that of a single-period case, or of one hour of a multi-period case. `lower` and `upper` are
either one row of limits for the whole batch, or a row of limits (a window) for each dispatch.
"""

from typing import NamedTuple

import numpy as np

from eldlab.search import repair_steps
from eldlab.search.evaluator_case_tables import PENALTY, PROPORTIONAL, EvaluatorCaseTables, pad_to_lanes
from eldlab.search.random_numbers import Rng
from eldlab.search.simd import columns, row_of
from eldlab.search.slack_unit_order import UnitIndices, farthest_moved_unit, new_slack_order
from eldlab.support.arrays import Floats
from eldlab.support.compiling import inline, leaf

_SLACK_ROUNDS = 3


class BatchRepairWorkArrays(NamedTuple):
    """Preallocated work arrays for repairing one batch of dispatches."""

    slack_order: UnitIndices
    shortfall: Floats  # MW of demand and loss not yet met, for each row of a batch
    incremental_loss: Floats
    proposals: Floats


def new_scratch(tables: EvaluatorCaseTables, batch_size: int) -> BatchRepairWorkArrays:
    """Allocate the work arrays for repairing `batch_size` dispatches at a time."""
    rows = np.zeros((batch_size, len(tables.lower)))
    return BatchRepairWorkArrays(
        new_slack_order(tables), np.zeros(batch_size), pad_to_lanes(rows), pad_to_lanes(rows)
    )


@inline
def copy_rows(target: Floats, target_row: int, source: Floats, source_row: int, count: int) -> None:
    """Copy `count` consecutive rows from `source` to `target`."""
    for offset in range(count):
        for j in columns(target):
            target[target_row + offset, j] = source[source_row + offset, j]


@inline
def repair_rows(
    tables: EvaluatorCaseTables,
    demand: float,
    lower: Floats,
    upper: Floats,
    x: Floats,
    first: int,
    last: int,
    scratch: BatchRepairWorkArrays,
    rng: Rng,
) -> None:
    """Repair the dispatches `x[first:last]` in place, with the method that `tables.repair` selects.

    The demand that each row still fails to meet is left in `scratch.shortfall`. Each step passes over the
    whole batch, so that the processor can overlap the work on different rows.
    """
    shortfall = scratch.shortfall
    incremental_loss = scratch.incremental_loss
    rows = range(last - first)
    # In a schedule, a slack unit drawn at random in every hour would undo more than any proposal gains. So
    # the unit that the valve repair moved farthest takes the imbalance first.
    has_first_slack = lower.ndim == 2 and len(tables.valves) > 0
    for row in rows:
        shortfall[row] = repair_steps.clip(row_of(lower, row), row_of(upper, row), x, first + row)
    if has_first_slack or not tables.write_back:
        copy_rows(scratch.proposals, 0, x, first, last - first)
    if tables.repair == PROPORTIONAL:
        for row in rows:
            missing = repair_steps.shortfall(
                tables, demand - shortfall[row], x, first + row, incremental_loss, row
            )
            if abs(missing) > tables.tolerance:
                low, high = row_of(lower, row), row_of(upper, row)
                repair_steps.spread_by_headroom(
                    tables, high if missing > 0 else low, missing, x, first + row, incremental_loss, row
                )
                shortfall[row] = repair_steps.clip(low, high, x, first + row)
    if len(tables.zones) and tables.repair != PENALTY:
        for row in rows:
            shortfall[row] += repair_steps.leave_zones(tables.zones, x, first + row)
    if len(tables.valves):
        for row in rows:
            shortfall[row] += repair_steps.snap_to_valve_points(
                tables.valves, lower, upper, x, first + row, row
            )
    for row in rows:
        shortfall[row] = repair_steps.shortfall(
            tables, demand - shortfall[row], x, first + row, incremental_loss, row
        )
    if tables.repair == PENALTY:
        return
    for row in rows:
        unmet = shortfall[row]
        low = row_of(lower, row)
        high = row_of(upper, row)
        if tables.write_back:
            first_slack = (
                farthest_moved_unit(x, first + row, scratch.proposals, row) if has_first_slack else -1
            )
            unmet = repair_steps.balance_with_slack_units(
                tables,
                low,
                high,
                unmet,
                x,
                first + row,
                incremental_loss,
                row,
                scratch.slack_order,
                rng,
                True,
                first_slack,
            )
        if abs(unmet) > tables.tolerance:
            unmet = _balance_in_rounds(tables, low, high, unmet, x, first + row, row, scratch, rng)
        shortfall[row] = unmet


@leaf
def _balance_in_rounds(
    tables: EvaluatorCaseTables,
    lower: Floats,
    upper: Floats,
    shortfall: float,
    x: Floats,
    i: int,
    row: int,
    scratch: BatchRepairWorkArrays,
    rng: Rng,
) -> float:
    """Balance one dispatch in up to four rounds of slack units, and return the remaining shortfall in MW.

    This slower path is taken without write-back, or when prohibited zones kept the first round from
    balancing. The last round uses the box that is known to be feasible. An hour of a multi-period case has no
    such box, so it may stay unbalanced.
    """
    rounds = _SLACK_ROUNDS + 1 if len(tables.feasible_box) else _SLACK_ROUNDS if len(tables.zones) else 1
    for attempt in range(rounds):
        if attempt == _SLACK_ROUNDS:
            lower, upper = tables.feasible_box[0], tables.feasible_box[1]
            shortfall = repair_steps.shortfall(
                tables,
                tables.demand - repair_steps.clip(lower, upper, x, i),
                x,
                i,
                scratch.incremental_loss,
                row,
            )
        has_first_slack = len(tables.valves) > 0 and not tables.write_back and attempt == 0
        first_slack = farthest_moved_unit(x, i, scratch.proposals, row) if has_first_slack else -1
        shortfall = repair_steps.balance_with_slack_units(
            tables,
            lower,
            upper,
            shortfall,
            x,
            i,
            scratch.incremental_loss,
            row,
            scratch.slack_order,
            rng,
            tables.write_back,
            first_slack,
        )
        if abs(shortfall) <= tables.tolerance:
            break
    return shortfall
