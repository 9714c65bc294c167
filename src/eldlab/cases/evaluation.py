"""The independent check: plain NumPy that shares nothing with the compiled evaluator.

Every figure that eldlab reports comes from here. Each function takes one dispatch, or several as rows.
The dispatch of a day is a table of hours by units.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eldlab.cases.model import Case
from eldlab.cases.tolerances import LIMIT_TOLERANCE_MW
from eldlab.support.arrays import Floats

BALANCE_TOLERANCE_MW = 1e-6
_MAX_EXPONENT = 500  # so that a printed output far beyond its limits still has a finite emission


@dataclass(frozen=True)
class DispatchEvaluation:
    """`mismatch` is generation minus demand and loss: positive for a surplus.

    `cost` is that of the fuel, whatever the objective. `emission` is NaN in a case without such data.
    A day's figures are sums over its hours, but its mismatch is that of the worst hour.
    """

    cost: Floats
    loss: Floats
    mismatch: Floats
    feasible: NDArray[np.bool_]
    emission: Floats
    objective: Floats


def evaluate_dispatch(case: Case, dispatch: ArrayLike) -> DispatchEvaluation:
    hourly = evaluate_periods(case, dispatch)
    if not case.is_multi_period:
        return hourly
    worst = np.abs(hourly.mismatch).argmax(axis=-1, keepdims=True)
    return DispatchEvaluation(
        cost=hourly.cost.sum(axis=-1),
        loss=hourly.loss.sum(axis=-1),
        mismatch=np.take_along_axis(hourly.mismatch, worst, axis=-1).sum(axis=-1),
        feasible=np.asarray(hourly.feasible.all(axis=-1))[()],
        emission=hourly.emission.sum(axis=-1),
        objective=hourly.objective.sum(axis=-1),
    )


def evaluate_periods(case: Case, dispatch: ArrayLike) -> DispatchEvaluation:
    """With a figure for each hour of a day."""
    outputs = np.asarray(dispatch, dtype=float)
    loss = case.loss.at(outputs) if case.loss else np.zeros(outputs.shape[:-1])
    mismatch = outputs.sum(axis=-1) - case.demand - loss
    feasible = outputs_allowed(case, outputs).all(axis=-1) & (np.abs(mismatch) <= BALANCE_TOLERANCE_MW)
    # In rows, so that the last digit of a sum does not depend on how many dispatches are priced with it.
    cost, emission = (
        np.ascontiguousarray(figures).sum(axis=-1) for figures in unit_costs_and_emissions(case, outputs)
    )
    return DispatchEvaluation(cost, loss[()], mismatch, feasible, emission, _objective(case, cost, emission))


def unit_costs_and_emissions(case: Case, outputs: Floats, *, valves: bool = True) -> tuple[Floats, Floats]:
    """Each unit's cost and emission. An output beyond a limit is priced on the curve that ends there."""
    cost, emission = _curve_costs_and_emissions(case, outputs, valves)
    if cost.shape == outputs.shape:
        return cost, emission
    burnt = _first_curve_of_each_unit(case) + active_fuels(case, outputs, (cost, emission))
    return np.take_along_axis(cost, burnt, axis=-1), np.take_along_axis(emission, burnt, axis=-1)


def active_fuels(
    case: Case, outputs: Floats, of_curves: tuple[Floats, Floats] | None = None
) -> NDArray[np.intp]:
    """Return the index of each unit's active curve. `of_curves` is every curve's cost and emission, if known.

    Where fuels meet, the one with the lower objective is active. Of equal ones it is the cleaner, then the
    cheaper, and then the first.
    """
    cost, emission = of_curves or _curve_costs_and_emissions(case, outputs, valves=True)
    owner, starts = _unit_of_each_curve(case), _first_curve_of_each_unit(case)
    pmin, pmax = np.array([(c.pmin, c.pmax) for unit in case.units for c in unit.curves]).T
    first, last, p = np.diff(owner, prepend=-1) != 0, np.diff(owner, append=-1) != 0, outputs[..., owner]
    is_worse = ~((first | (p >= pmin)) & (last | (p <= pmax)))
    criteria = [_objective(case, cost, emission)]
    if case.has_emission:
        criteria += [emission, cost]
    for values in criteria:
        values = np.where(is_worse, np.inf, values)
        is_worse = values > np.minimum.reduceat(values, starts, axis=-1)[..., owner]
    burnt = np.minimum.reduceat(np.where(is_worse, len(owner), np.arange(len(owner))), starts, axis=-1)
    return np.asarray(burnt - starts)


def curve_upper_limits(case: Case) -> Floats:
    """Row k has the output at which each unit's curve k ends. A unit with fewer curves repeats its own."""
    most = max(len(unit.curves) for unit in case.units)
    return np.array([[unit.curves[k % len(unit.curves)].pmax for unit in case.units] for k in range(most)])


def _unit_of_each_curve(case: Case) -> NDArray[np.intp]:
    return np.repeat(np.arange(len(case.units)), [len(unit.curves) for unit in case.units])


def _first_curve_of_each_unit(case: Case) -> NDArray[np.intp]:
    return np.searchsorted(_unit_of_each_curve(case), np.arange(len(case.units)))


def _curve_costs_and_emissions(case: Case, outputs: Floats, valves: bool) -> tuple[Floats, Floats]:
    """The cost and emission of every curve at its unit's output."""
    rows = [(c.pmin, c.c2, c.c1, c.c0, c.e, c.f, *(c.emission or ())) for u in case.units for c in u.curves]
    pmin, c2, c1, c0, e, f, *coefficients = np.array(rows, dtype=float).T
    p = outputs[..., _unit_of_each_curve(case)]
    cost = c2 * p**2 + c1 * p + c0 + (np.abs(e * np.sin(f * (pmin - p))) if valves else 0.0)
    return cost, _emission(p, *coefficients) if coefficients else np.broadcast_to(np.nan, p.shape)


def _emission(p: Floats, em0: Floats, em1: Floats, em2: Floats, coef: Floats, rate: Floats) -> Floats:
    exponent = np.minimum(rate * p, _MAX_EXPONENT)
    return np.asarray(em0 + em1 * p + em2 * p**2 + coef * np.exp(exponent))


def _objective(case: Case, cost: Floats, emission: Floats) -> Floats:
    of_cost, of_emission = case.weights
    return of_cost * cost + of_emission * emission if of_emission else cost


def outputs_allowed(case: Case, outputs: Floats) -> NDArray[np.bool_]:
    """Whether each output keeps its limits, ramps and zones, read from the unit's own table."""
    pmin, pmax, down, up = np.array([(u.pmin, u.pmax, *u.ramp_window) for u in case.units], dtype=float).T
    if case.is_multi_period:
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
