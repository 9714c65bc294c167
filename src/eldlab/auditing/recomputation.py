"""A printed dispatch, priced as it stands and over all that its digits can stand for."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass, replace

import numpy as np

from eldlab.auditing.printed_numbers import PrintedNumber
from eldlab.cases.curves import ObjectiveTerms
from eldlab.cases.evaluation import curve_upper_limits, unit_costs_and_emissions
from eldlab.cases.model import Case
from eldlab.cases.objectives import COST, EMISSION
from eldlab.cases.tolerances import LIMIT_TOLERANCE_MW
from eldlab.cases.units import Interval, Unit
from eldlab.support.arrays import Floats

_SAMPLES = 33  # of each unit's figures across the rounding of its output
_ARITHMETIC = 1e-12  # relative: another order of summing gives other last digits


@dataclass(frozen=True)
class ValueRange:
    """`value` belongs to the outputs as printed; the unrounded ones gave something from `low` to `high`."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class RecomputedDispatch:
    """One period, or a day. The figures of a day are the sums of those of its `hours`."""

    units: Sequence[Unit]
    outputs: Sequence[PrintedNumber]
    demand: float
    figures: Mapping[str, ValueRange]  # by objective: the cost, any emission, and the case's own
    smooth_cost: ValueRange  # without the valve terms
    generation: ValueRange
    loss: ValueRange
    mismatch: ValueRange
    hours: Sequence["RecomputedDispatch"] = ()

    @property
    def cost(self) -> ValueRange:
        return self.figures[COST]

    @property
    def periods(self) -> Sequence["RecomputedDispatch"]:
        return self.hours or [self]

    @property
    def words(self) -> tuple[str, str, str]:
        """What it is called, and what its cost and its loss are measured in."""
        return ("schedule", "$", "MWh") if self.hours else ("dispatch", "$/h", "MW")


def units_by_hour(case: Case) -> list[Sequence[Unit]]:
    """`p0` binds only the first hour."""
    later = [replace(unit, p0=None) for unit in case.units] if case.is_multi_period else []
    return [case.units, *[later] * (case.hours - 1)]


def recompute_dispatch(case: Case, outputs: Sequence[PrintedNumber]) -> RecomputedDispatch:
    """A schedule's outputs run hour by hour."""
    count = len(case.units)
    hours = [
        _recompute_period(case, units, outputs[at * count : (at + 1) * count], float(case.demands[at]))
        for at, units in enumerate(units_by_hour(case))
    ]
    if not case.is_multi_period:
        return hours[0]

    sums = {
        name: _sum_ranges([getattr(hour, name) for hour in hours])
        for name in ("smooth_cost", "generation", "loss", "mismatch")
    }
    figures = {name: _sum_ranges([hour.figures[name] for hour in hours]) for name in hours[0].figures}
    return RecomputedDispatch(case.units, outputs, float(case.demands.sum()), figures, **sums, hours=hours)


def _sum_ranges(figures: Sequence[ValueRange]) -> ValueRange:
    return _widened_range(*np.sum([astuple(figure) for figure in figures], axis=0))


def _recompute_period(
    case: Case, units: Sequence[Unit], outputs: Sequence[PrintedNumber], demand: float
) -> RecomputedDispatch:
    point = np.array([output.value for output in outputs])
    low, high = np.array(
        [_output_interval(unit, output) for unit, output in zip(units, outputs, strict=True)]
    ).T
    rows = np.array([point, low, high])
    loss = case.loss.at(rows) if case.loss else np.zeros(len(rows))
    mismatch = rows.sum(axis=-1) - demand - loss
    loss_doubt = 0.0
    if case.loss:
        step, coupling = np.maximum(high - point, point - low), case.loss.symmetric
        loss_doubt = np.abs(2 * coupling @ point + case.loss.B0) @ step + step @ np.abs(coupling) @ step
    weights = {COST: (1.0, 0.0), case.objective: case.weights}
    if case.has_emission:
        weights[EMISSION] = (0.0, 1.0)
    return RecomputedDispatch(
        units,
        outputs,
        demand,
        figures={name: _objective_range(case, both, point, low, high) for name, both in weights.items()},
        smooth_cost=_objective_range(case, weights[COST], point, low, high, valves=False),
        generation=_widened_range(point.sum(), low.sum(), high.sum()),
        loss=_widened_range(loss[0], loss[0] - loss_doubt, loss[0] + loss_doubt),
        mismatch=_widened_range(mismatch[0], mismatch.min(), mismatch.max()),
    )


def _output_interval(unit: Unit, output: PrintedNumber) -> Interval:
    """What the output can stand for. One printed at a limit is not taken to have been beyond it."""
    reached = [
        (start, end) for start, end in unit.ranges if output.distance(start, end) <= LIMIT_TOLERANCE_MW
    ]
    if not reached:
        return output.low, output.high
    low, high = max(output.low, reached[0][0]), min(output.high, reached[-1][1])
    return min(low, high, output.value), max(low, high, output.value)


def _objective_range(
    case: Case, weights: tuple[float, float], point: Floats, low: Floats, high: Floats, *, valves: bool = True
) -> ValueRange:
    """The sum of cost and emission with these weights."""
    samples = np.vstack([point, np.linspace(low, high, _SAMPLES), _samples_at_fuel_changes(case, low, high)])
    cost, emission = unit_costs_and_emissions(case, samples, valves=valves)
    sums = weights[0] * cost + (weights[1] * emission if weights[1] else 0.0)
    slopes = [
        max(_steepest_slope(curve.objective_terms(*weights), start, end, valves) for curve in unit.curves)
        for unit, start, end in zip(case.units, low, high, strict=True)
    ]
    between_samples = (high - low) @ slopes / (2 * (_SAMPLES - 1))
    return _widened_range(
        sums[0].sum(), sums.min(axis=0).sum() - between_samples, sums.max(axis=0).sum() + between_samples
    )


def _steepest_slope(terms: ObjectiveTerms, start: float, end: float, valves: bool) -> float:
    """The exponential's is taken within the limits, since it would overflow at a misprinted output."""
    plain = terms._replace(pmin=start, pmax=end, e=valves * terms.e, exp_coef=0.0, exp_rate=0.0)
    return plain.max_slope + terms._replace(c2=0.0, c1=0.0, e=0.0).max_slope


def _samples_at_fuel_changes(case: Case, low: Floats, high: Floats) -> Floats:
    """Rows of outputs at each jump in cost and on both sides of it, which evenly spaced ones would miss."""
    edges = curve_upper_limits(case)[:-1]
    sides = [np.nextafter(edges, -np.inf), edges, np.nextafter(edges, np.inf)]  # a fuel may have no width
    return np.asarray(np.vstack(sides).clip(low - LIMIT_TOLERANCE_MW, high + LIMIT_TOLERANCE_MW))


def _widened_range(value: float, low: float, high: float) -> ValueRange:
    doubt = _ARITHMETIC * abs(value)
    return ValueRange(float(value), float(low - doubt), float(high + doubt))
