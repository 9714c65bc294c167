"""The independent check: plain NumPy that shares nothing with the compiled evaluator.

Every figure that eldlab reports comes from here. Each function takes one dispatch, or several as rows.
The dispatch of a day is a table of hours by units.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eldlab.cases.edges import LIMIT_TOLERANCE_MW
from eldlab.cases.loss import Floats
from eldlab.cases.model import Case

BALANCE_TOLERANCE_MW = 1e-6


@dataclass(frozen=True)
class Priced:
    """`mismatch` is generation minus demand and loss: positive for a surplus.

    A day's cost and loss are sums over its hours, and its mismatch is that of the worst hour.
    """

    cost: Floats
    loss: Floats
    mismatch: Floats
    feasible: NDArray[np.bool_]


def price(case: Case, dispatch: ArrayLike) -> Priced:
    hourly = price_hours(case, dispatch)
    if not case.is_day:
        return hourly
    worst = np.abs(hourly.mismatch).argmax(axis=-1, keepdims=True)
    mismatch = np.take_along_axis(hourly.mismatch, worst, axis=-1).sum(axis=-1)
    return Priced(
        hourly.cost.sum(axis=-1),
        hourly.loss.sum(axis=-1),
        mismatch,
        np.asarray(hourly.feasible.all(axis=-1))[()],
    )


def price_hours(case: Case, dispatch: ArrayLike) -> Priced:
    """With a figure for each hour of a day."""
    outputs = np.asarray(dispatch, dtype=float)
    loss = case.loss.at(outputs) if case.loss else np.zeros(outputs.shape[:-1])
    mismatch = outputs.sum(axis=-1) - case.demand - loss
    feasible = allowed(case, outputs).all(axis=-1) & (np.abs(mismatch) <= BALANCE_TOLERANCE_MW)
    return Priced(unit_costs(case, outputs).sum(axis=-1), loss[()], mismatch, feasible)


def unit_costs(case: Case, outputs: Floats, *, valves: bool = True) -> Floats:
    """Each unit's cost. An output beyond a limit is priced on the curve that ends there."""
    rows = [
        (i, c.pmin, c.pmax, c.c2, c.c1, c.c0, c.e, c.f) for i, u in enumerate(case.units) for c in u.curves
    ]
    owner, pmin, pmax, c2, c1, c0, e, f = np.array(rows, dtype=float).T
    p = outputs[..., owner.astype(int)]
    cost = c2 * p**2 + c1 * p + c0 + (np.abs(e * np.sin(f * (pmin - p))) if valves else 0.0)
    first, last = np.diff(owner, prepend=-1) != 0, np.diff(owner, append=-1) != 0
    burns = (first | (p >= pmin)) & (last | (p <= pmax))
    return np.minimum.reduceat(np.where(burns, cost, np.inf), np.flatnonzero(first), axis=-1)


def allowed(case: Case, outputs: Floats) -> NDArray[np.bool_]:
    """Whether each output keeps its limits, ramps and zones, read from the unit's own table."""
    pmin, pmax, down, up = np.array([(u.pmin, u.pmax, *u.ramp_window) for u in case.units], dtype=float).T
    if case.is_day:
        rise, fall = np.array([(u.ramp_up, u.ramp_down) for u in case.units], dtype=float).T  # None is NaN
        down, up = (np.broadcast_to(first_hour, outputs.shape).copy() for first_hour in (down, up))
        down[..., 1:, :] = outputs[..., :-1, :] - np.nan_to_num(fall, nan=np.inf)
        up[..., 1:, :] = outputs[..., :-1, :] + np.nan_to_num(rise, nan=np.inf)
    keeps: NDArray[np.bool_] = (outputs >= np.maximum(pmin, down) - LIMIT_TOLERANCE_MW) & (
        outputs <= np.minimum(pmax, up) + LIMIT_TOLERANCE_MW
    )
    for index, unit in enumerate(case.units):
        for start, end in unit.prohibited:
            p = outputs[..., index]
            keeps[..., index] &= (p <= start + LIMIT_TOLERANCE_MW) | (p >= end - LIMIT_TOLERANCE_MW)
    return keeps
