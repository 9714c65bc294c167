"""The independent check: the cost, emission, loss and feasibility of a dispatch, in plain NumPy.

It shares no code with the compiled evaluator, and every value that eldlab reports comes from here. Each
function takes one dispatch, or several as rows. The dispatch of a multi-period case is a table of hours by
units.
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
    """The cost, loss, power mismatch, feasibility, emission and objective of one or more dispatches.

    `mismatch` is generation minus demand and loss, so it is positive for a surplus. `cost` is the fuel cost,
    whatever the objective. `emission` is NaN in a case without emission data. The values of a schedule are
    sums over its hours, but its mismatch is that of the worst hour.
    """

    cost: Floats
    loss: Floats
    mismatch: Floats
    feasible: NDArray[np.bool_]
    emission: Floats
    objective: Floats


def evaluate_dispatch(case: Case, dispatch: ArrayLike) -> DispatchEvaluation:
    """Return the cost, emission, loss and feasibility of a dispatch, summed over the hours of a schedule."""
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
    """Return the cost, emission, loss and feasibility of a dispatch, separately for each of its periods."""
    outputs = np.asarray(dispatch, dtype=float)
    loss = case.loss.at(outputs) if case.loss else np.zeros(outputs.shape[:-1])
    mismatch = outputs.sum(axis=-1) - case.demand - loss
    feasible = outputs_allowed(case, outputs).all(axis=-1) & (np.abs(mismatch) <= BALANCE_TOLERANCE_MW)
    # Summed along contiguous rows, so the last digit does not depend on how many dispatches are evaluated
    # together.
    cost, emission = (
        np.ascontiguousarray(values).sum(axis=-1) for values in unit_costs_and_emissions(case, outputs)
    )
    return DispatchEvaluation(cost, loss[()], mismatch, feasible, emission, _objective(case, cost, emission))


def unit_costs_and_emissions(case: Case, outputs: Floats, *, valves: bool = True) -> tuple[Floats, Floats]:
    """Return the cost and the emission of each unit at the given outputs.

    An output beyond a limit is evaluated on the curve that ends at that limit.
    """
    cost, emission = _curve_costs_and_emissions(case, outputs, valves)
    if cost.shape == outputs.shape:
        return cost, emission
    active = _first_curve_of_each_unit(case) + active_fuels(case, outputs, (cost, emission))
    return np.take_along_axis(cost, active, axis=-1), np.take_along_axis(emission, active, axis=-1)


def active_fuels(
    case: Case, outputs: Floats, curve_values: tuple[Floats, Floats] | None = None
) -> NDArray[np.intp]:
    """Return the index of the fuel curve that each unit uses at the given outputs.

    Where fuels meet, the one with the lower objective is active. Ties go to the cleaner, then to the cheaper,
    and then to the first. `curve_values` is the cost and emission of every curve, if already known.
    """
    cost, emission = curve_values or _curve_costs_and_emissions(case, outputs, valves=True)
    unit_of_curve = _unit_of_each_curve(case)
    starts = _first_curve_of_each_unit(case)
    pmin, pmax = np.array([(c.pmin, c.pmax) for unit in case.units for c in unit.curves]).T
    first = np.diff(unit_of_curve, prepend=-1) != 0
    last = np.diff(unit_of_curve, append=-1) != 0
    p = outputs[..., unit_of_curve]
    is_worse = ~((first | (p >= pmin)) & (last | (p <= pmax)))
    criteria = [_objective(case, cost, emission)]
    if case.has_emission:
        criteria += [emission, cost]
    for values in criteria:
        values = np.where(is_worse, np.inf, values)
        is_worse = values > np.minimum.reduceat(values, starts, axis=-1)[..., unit_of_curve]
    active = np.minimum.reduceat(
        np.where(is_worse, len(unit_of_curve), np.arange(len(unit_of_curve))), starts, axis=-1
    )
    return np.asarray(active - starts)


def curve_upper_limits(case: Case) -> Floats:
    """Return a table whose row k holds the output at which fuel curve k of each unit ends.

    A unit with fewer curves repeats its own.
    """
    max_curves = max(len(unit.curves) for unit in case.units)
    return np.array(
        [[unit.curves[k % len(unit.curves)].pmax for unit in case.units] for k in range(max_curves)]
    )


def _unit_of_each_curve(case: Case) -> NDArray[np.intp]:
    return np.repeat(np.arange(len(case.units)), [len(unit.curves) for unit in case.units])


def _first_curve_of_each_unit(case: Case) -> NDArray[np.intp]:
    return np.searchsorted(_unit_of_each_curve(case), np.arange(len(case.units)))


def _curve_costs_and_emissions(case: Case, outputs: Floats, valves: bool) -> tuple[Floats, Floats]:
    """Return the cost and the emission of every fuel curve at the output of its unit."""
    rows = [(c.pmin, c.c2, c.c1, c.c0, c.e, c.f, *(c.emission or ())) for u in case.units for c in u.curves]
    pmin, c2, c1, c0, e, f, *coefficients = np.array(rows, dtype=float).T
    p = outputs[..., _unit_of_each_curve(case)]
    cost = c2 * p**2 + c1 * p + c0 + (np.abs(e * np.sin(f * (pmin - p))) if valves else 0.0)
    return cost, _emission(p, *coefficients) if coefficients else np.broadcast_to(np.nan, p.shape)


def _emission(p: Floats, em0: Floats, em1: Floats, em2: Floats, coef: Floats, rate: Floats) -> Floats:
    exponent = np.minimum(rate * p, _MAX_EXPONENT)
    return np.asarray(em0 + em1 * p + em2 * p**2 + coef * np.exp(exponent))


def _objective(case: Case, cost: Floats, emission: Floats) -> Floats:
    cost_weight, emission_weight = case.weights
    return cost_weight * cost + emission_weight * emission if emission_weight else cost


def outputs_allowed(case: Case, outputs: Floats) -> NDArray[np.bool_]:
    """Return whether each output respects its unit's limits, ramp-rate limits and prohibited zones.

    The constraints are read from the unit's own data, not from the ranges that searches and proofs use.
    """
    pmin, pmax, down, up = np.array([(u.pmin, u.pmax, *u.ramp_window) for u in case.units], dtype=float).T
    if case.is_multi_period:
        # A missing limit is None, which becomes NaN.
        ramp_up, ramp_down = np.array([(u.ramp_up, u.ramp_down) for u in case.units], dtype=float).T
        down, up = (np.broadcast_to(first_hour, outputs.shape).copy() for first_hour in (down, up))
        down[..., 1:, :] = outputs[..., :-1, :] - np.nan_to_num(ramp_down, nan=np.inf)
        up[..., 1:, :] = outputs[..., :-1, :] + np.nan_to_num(ramp_up, nan=np.inf)
    lowest = np.maximum(pmin, down) - LIMIT_TOLERANCE_MW
    highest = np.minimum(pmax, up) + LIMIT_TOLERANCE_MW
    is_allowed: NDArray[np.bool_] = (outputs >= lowest) & (outputs <= highest)
    for index, unit in enumerate(case.units):
        for start, end in unit.prohibited:
            p = outputs[..., index]
            is_allowed[..., index] &= (p <= start + LIMIT_TOLERANCE_MW) | (p >= end - LIMIT_TOLERANCE_MW)
    return is_allowed
