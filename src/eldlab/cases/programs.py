"""A day's balance and ramps as the rows of a linear program, whose columns are its outputs, hour by hour."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from eldlab.cases.loss import Floats, Loss
from eldlab.cases.ramps import ramps_of, within_reach
from eldlab.cases.reach import delivered
from eldlab.cases.units import Unit

_TANGENTS = 12
_MOST_NODES = 20_000  # a count and not a time, so that every machine accepts the same days
_EARLIER_HOURS = 1e3  # their weight: what cannot be met is left to the last hour
_MOVING = 1e-4  # the weight of a move, which makes the tangents of a loss settle


def balance_rows(schedule: Floats, loss: Loss | None) -> Any:
    """What one more MW of each output delivers in each hour, at this schedule."""
    gains = 1 - 2 * schedule @ loss.symmetric - loss.B0 if loss else np.ones_like(schedule)
    return sparse.csr_array(
        (gains.ravel(), np.arange(gains.size), np.arange(0, gains.size + 1, gains.shape[1]))
    )


def ramp_rows(hours: int, units: int) -> Any:
    """Each output less the same unit's in the hour before."""
    shape = ((hours - 1) * units, hours * units)
    return (sparse.eye_array(*shape, k=units) - sparse.eye_array(*shape)).tocsr()


def best_balanced(units: Sequence[Unit], loss: Loss | None, demands: Floats) -> tuple[Floats, bool]:
    """The schedule that comes nearest to the load, and whether the search among the zones was complete."""
    lower, upper = (within_reach(units, len(demands), end) for end in (0, -1))
    schedule, is_complete = (lower + upper) / 2, True
    for tangent in range(_TANGENTS if loss else 1):
        before = schedule
        schedule, is_complete = _solve(units, loss, demands, before, (lower, upper), _MOVING * (tangent > 0))
        if np.abs(schedule - before).max() < 1e-6:
            break
    return schedule, is_complete


def _solve(
    units: Sequence[Unit],
    loss: Loss | None,
    demands: Floats,
    at: Floats,
    box: tuple[Floats, Floats],
    moving: float,
) -> tuple[Floats, bool]:
    """The columns: moves up and down from `at`, each hour's shortfall and surplus, and each zone's side."""
    (hours, count), outputs = at.shape, at.ravel()
    lower, upper = box[0].ravel(), box[1].ravel()
    gaps = [
        (hour * count + index, below[1], above[0])
        for index, unit in enumerate(units)
        for below, above in pairwise(unit.all_ranges)
        for hour in range(hours)
        if box[0][hour, index] <= below[1] and above[0] <= box[1][hour, index]
    ]
    zoned, start, end = np.array(gaps).reshape(-1, 3).T
    zoned = zoned.astype(int)
    balance, steps, picks = (
        balance_rows(at, loss),
        ramp_rows(hours, count),
        sparse.eye_array(at.size).tocsr()[zoned],
    )
    each_hour = sparse.eye_array(hours)
    rows = sparse.block_array([
        [balance, -balance, each_hour, -each_hour, None],
        [steps, -steps, None, None, None],
        [picks, -picks, None, None, sparse.diags_array(start - upper[zoned])],
        [picks, -picks, None, None, sparse.diags_array(lower[zoned] - end)],
    ])  # fmt: skip
    rise, fall = (np.tile(ramp, hours - 1) for ramp in ramps_of(units))
    missing, free = demands - delivered(at, loss), np.full(len(gaps), np.inf)
    least = np.concatenate([missing, -fall - steps @ outputs, -free, lower[zoned] - outputs[zoned]])
    most = np.concatenate([missing, rise - steps @ outputs, start - outputs[zoned], free])
    weights = np.append(np.full(hours - 1, _EARLIER_HOURS), 1.0)
    room = np.concatenate([upper - outputs, outputs - lower, np.full(2 * hours, np.inf), np.ones(len(gaps))])
    solved = milp(
        np.concatenate([np.full(2 * at.size, moving), weights, weights, np.zeros(len(gaps))]),
        constraints=LinearConstraint(rows, least, most),
        bounds=Bounds(0, room.clip(0)),
        integrality=np.arange(len(room)) >= len(room) - len(gaps),
        options={"node_limit": _MOST_NODES},
    )
    if solved.x is None:
        return at, False
    return at + (solved.x[: at.size] - solved.x[at.size : 2 * at.size]).reshape(at.shape), solved.success
