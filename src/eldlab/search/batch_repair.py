"""The repair of a batch of dispatches for one demand: that of a period, or of an hour of a day.

`lower` and `upper` are one row of limits for all, or a window for each row of the batch.
"""

from typing import NamedTuple

import numpy as np

from eldlab.search import repair_steps
from eldlab.search.case_tables import PENALTY, PROPORTIONAL, CaseTables, pad_to_lanes
from eldlab.search.random_numbers import Rng
from eldlab.search.simd import columns, row_of
from eldlab.search.slack_order import UnitIndices, farthest_moved_unit, new_slack_order
from eldlab.support.arrays import Floats
from eldlab.support.compiling import inline, leaf

_SLACK_ROUNDS = 3


class RepairScratch(NamedTuple):
    slack_order: UnitIndices
    shortfall: Floats  # for each row of a batch
    incremental_loss: Floats
    proposals: Floats


def new_scratch(t: CaseTables, batch: int) -> RepairScratch:
    rows = np.zeros((batch, len(t.lower)))
    return RepairScratch(new_slack_order(t), np.zeros(batch), pad_to_lanes(rows), pad_to_lanes(rows))


@inline
def copy_rows(target: Floats, to: int, source: Floats, of: int, count: int) -> None:
    for s in range(count):
        for j in columns(target):
            target[to + s, j] = source[of + s, j]


@inline
def repair_rows(
    t: CaseTables, demand: float, lower: Floats, upper: Floats, x: Floats, first: int, last: int,
    scratch: RepairScratch, rng: Rng,
) -> None:  # fmt: skip
    """Leaves in `scratch.short` what each row still lacks.

    Each step passes over the whole batch, so that the processor can overlap the rows.
    """
    short, slope, rows = scratch.shortfall, scratch.incremental_loss, range(last - first)
    # A slack unit drawn anew in every hour would undo more of a schedule than any proposal improves.
    is_led = lower.ndim == 2 and len(t.valves) > 0
    for s in rows:
        short[s] = repair_steps.clip(row_of(lower, s), row_of(upper, s), x, first + s)
    if is_led or not t.write_back:
        copy_rows(scratch.proposals, 0, x, first, last - first)
    if t.repair == PROPORTIONAL:
        for s in rows:
            missing = repair_steps.shortfall(t, demand - short[s], x, first + s, slope, s)
            if abs(missing) > t.tolerance:
                low, high = row_of(lower, s), row_of(upper, s)
                repair_steps.spread_by_headroom(
                    t, high if missing > 0 else low, missing, x, first + s, slope, s
                )
                short[s] = repair_steps.clip(low, high, x, first + s)
    if len(t.zones) and t.repair != PENALTY:
        for s in rows:
            short[s] += repair_steps.leave_zones(t.zones, x, first + s)
    if len(t.valves):
        for s in rows:
            short[s] += repair_steps.snap_to_valve_points(t.valves, lower, upper, x, first + s, s)
    for s in rows:
        short[s] = repair_steps.shortfall(t, demand - short[s], x, first + s, slope, s)
    if t.repair == PENALTY:
        return
    for s in rows:
        left, low, high = short[s], row_of(lower, s), row_of(upper, s)
        if t.write_back:
            leader = farthest_moved_unit(x, first + s, scratch.proposals, s) if is_led else -1
            left = repair_steps.balance_with_slack_units(
                t, low, high, left, x, first + s, slope, s, scratch.slack_order, rng, True, leader
            )
        if abs(left) > t.tolerance:
            left = _balance_in_rounds(t, low, high, left, x, first + s, s, scratch, rng)
        short[s] = left


@leaf
def _balance_in_rounds(
    t: CaseTables, lower: Floats, upper: Floats, short: float, x: Floats, i: int, s: int, scratch: RepairScratch,
    rng: Rng,
) -> float:  # fmt: skip
    """The slower way: without write-back, or after zones kept one round from balancing.

    The last round settles in the box that is known to work. An hour of a day has none, and may stay short.
    """
    rounds = _SLACK_ROUNDS + 1 if len(t.feasible_box) else _SLACK_ROUNDS if len(t.zones) else 1
    for attempt in range(rounds):
        if attempt == _SLACK_ROUNDS:
            lower, upper = t.feasible_box[0], t.feasible_box[1]
            short = repair_steps.shortfall(
                t, t.demand - repair_steps.clip(lower, upper, x, i), x, i, scratch.incremental_loss, s
            )
        is_led = len(t.valves) > 0 and not t.write_back and attempt == 0
        leader = farthest_moved_unit(x, i, scratch.proposals, s) if is_led else -1
        short = repair_steps.balance_with_slack_units(
            t,
            lower,
            upper,
            short,
            x,
            i,
            scratch.incremental_loss,
            s,
            scratch.slack_order,
            rng,
            t.write_back,
            leader,
        )
        if abs(short) <= t.tolerance:
            break
    return short
