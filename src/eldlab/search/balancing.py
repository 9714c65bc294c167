"""The repair of a batch of dispatches for one demand: that of a period, or of an hour of a day.

`lower` and `upper` are one row of limits for all, or a window for each row of the batch.
"""

from typing import NamedTuple

import numpy as np

from eldlab.cases.loss import Floats
from eldlab.search import repairs
from eldlab.search.lanes import columns, row_of
from eldlab.search.random import Rng
from eldlab.search.slack_order import Indices, farthest_moved, new_order
from eldlab.search.tables import PENALTY, PROPORTIONAL, Tables, padded
from eldlab.support.compiling import inline, leaf

_SLACK_ROUNDS = 3


class Scratch(NamedTuple):
    order: Indices
    short: Floats  # for each row of a batch
    slope: Floats
    proposals: Floats


def new_scratch(t: Tables, batch: int) -> Scratch:
    rows = np.zeros((batch, len(t.lower)))
    return Scratch(new_order(t), np.zeros(batch), padded(rows), padded(rows))


@inline
def copy_rows(target: Floats, to: int, source: Floats, of: int, count: int) -> None:
    for s in range(count):
        for j in columns(target):
            target[to + s, j] = source[of + s, j]


@inline
def repair_rows(
    t: Tables, demand: float, lower: Floats, upper: Floats, x: Floats, first: int, last: int,
    scratch: Scratch, rng: Rng,
) -> None:  # fmt: skip
    """Leaves in `scratch.short` what each row still lacks.

    Each step passes over the whole batch, so that the processor can overlap the rows.
    """
    short, slope, rows = scratch.short, scratch.slope, range(last - first)
    # A slack unit drawn anew in every hour would undo more of a schedule than any proposal improves.
    is_led = lower.ndim == 2 and len(t.valves) > 0
    for s in rows:
        short[s] = repairs.clip(row_of(lower, s), row_of(upper, s), x, first + s)
    if is_led or not t.write_back:
        copy_rows(scratch.proposals, 0, x, first, last - first)
    if t.repair == PROPORTIONAL:
        for s in rows:
            missing = repairs.shortfall(t, demand - short[s], x, first + s, slope, s)
            if abs(missing) > t.tolerance:
                low, high = row_of(lower, s), row_of(upper, s)
                repairs.spread_by_headroom(t, high if missing > 0 else low, missing, x, first + s, slope, s)
                short[s] = repairs.clip(low, high, x, first + s)
    if len(t.zones) and t.repair != PENALTY:
        for s in rows:
            short[s] += repairs.leave_zones(t.zones, x, first + s)
    if len(t.valves):
        for s in rows:
            short[s] += repairs.snap_to_valves(t.valves, lower, upper, x, first + s, s)
    for s in rows:
        short[s] = repairs.shortfall(t, demand - short[s], x, first + s, slope, s)
    if t.repair == PENALTY:
        return
    for s in rows:
        left, low, high = short[s], row_of(lower, s), row_of(upper, s)
        if t.write_back:
            leader = farthest_moved(x, first + s, scratch.proposals, s) if is_led else -1
            left = repairs.give_slack(
                t, low, high, left, x, first + s, slope, s, scratch.order, rng, True, leader
            )
        if abs(left) > t.tolerance:
            left = _balance_in_rounds(t, low, high, left, x, first + s, s, scratch, rng)
        short[s] = left


@leaf
def _balance_in_rounds(
    t: Tables, lower: Floats, upper: Floats, short: float, x: Floats, i: int, s: int, scratch: Scratch,
    rng: Rng,
) -> float:  # fmt: skip
    """The slower way: without write-back, or after zones kept one round from balancing.

    The last round settles in the box that is known to work. An hour of a day has none, and may stay short.
    """
    rounds = _SLACK_ROUNDS + 1 if len(t.anchor) else _SLACK_ROUNDS if len(t.zones) else 1
    for attempt in range(rounds):
        if attempt == _SLACK_ROUNDS:
            lower, upper = t.anchor[0], t.anchor[1]
            short = repairs.shortfall(t, t.demand - repairs.clip(lower, upper, x, i), x, i, scratch.slope, s)
        is_led = len(t.valves) > 0 and not t.write_back and attempt == 0
        leader = farthest_moved(x, i, scratch.proposals, s) if is_led else -1
        short = repairs.give_slack(
            t, lower, upper, short, x, i, scratch.slope, s, scratch.order, rng, t.write_back, leader
        )
        if abs(short) <= t.tolerance:
            break
    return short
