"""Recomputes the cost, emission, loss and power balance of a printed dispatch, allowing for its rounding."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass, replace
from typing import NamedTuple

import numpy as np

from eldlab.auditing.printed_numbers import PrintedNumber
from eldlab.cases.curves import ObjectiveTerms
from eldlab.cases.evaluation import curve_upper_limits, unit_costs_and_emissions
from eldlab.cases.model import Case
from eldlab.cases.objectives import COST, EMISSION
from eldlab.cases.tolerances import LIMIT_TOLERANCE_MW
from eldlab.cases.units import Interval, Unit
from eldlab.support.arrays import Floats

_SAMPLES = 33  # outputs at which each unit is evaluated, across the interval that its digits can stand for
_SUMMATION_ERROR = 1e-12  # relative: another order of summing gives other last digits


@dataclass(frozen=True)
class ValueWithRoundingRange:
    """A quantity computed from printed outputs, with the range that it had before they were rounded.

    `value` belongs to the outputs as printed. The unrounded outputs gave something from `low` to `high`.
    """

    value: float
    low: float
    high: float

    def agrees_with(self, claimed: PrintedNumber) -> bool:
        """Return whether some value in this range could have been printed as the claimed number."""
        return not claimed.distance(self.low, self.high)


class DispatchNounAndUnits(NamedTuple):
    """The noun ("dispatch" or "schedule") and the units of measure with which findings describe a result."""

    noun: str
    cost_unit: str
    emission_unit: str
    loss_unit: str


@dataclass(frozen=True)
class RecomputedDispatch:
    """A printed dispatch or schedule with the cost, emission, loss and mismatch that a case's data give it.

    The values of a schedule are the sums of those of its `hours`.
    """

    units: Sequence[Unit]
    outputs: Sequence[PrintedNumber]
    demand: float
    objectives: Mapping[
        str, ValueWithRoundingRange
    ]  # by name: the cost, any emission, and the case's own objective
    smooth_cost: ValueWithRoundingRange  # without the valve-point terms
    generation: ValueWithRoundingRange
    loss: ValueWithRoundingRange
    mismatch: ValueWithRoundingRange
    labels: DispatchNounAndUnits
    hours: Sequence["RecomputedDispatch"] = ()

    @property
    def cost(self) -> ValueWithRoundingRange:
        return self.objectives[COST]

    @property
    def periods(self) -> Sequence["RecomputedDispatch"]:
        """The hours of a schedule, or a list of just this dispatch if it is for a single period."""
        return self.hours or [self]

    @property
    def worst_mismatch(self) -> float:
        """The power mismatch, in MW, of the period that is farthest from balance."""
        return max((period.mismatch.value for period in self.periods), key=abs)

    @property
    def output_values(self) -> Floats:
        """The outputs as printed, in MW, as a flat array."""
        return np.array([output.value for output in self.outputs])


def units_by_hour(case: Case) -> list[Sequence[Unit]]:
    """Return the units of a case for each of its hours. The previous output `p0` binds only the first."""
    without_p0 = [unit if unit.p0 is None else replace(unit, p0=None) for unit in case.units]
    return [case.units if hour == 0 else without_p0 for hour in range(case.hours)]


def recompute_dispatch(
    case: Case, hourly_units: Sequence[Sequence[Unit]], outputs: Sequence[PrintedNumber]
) -> RecomputedDispatch:
    """Evaluate printed outputs on a case, both as printed and over all values that their digits allow.

    The outputs of a schedule run hour by hour. `hourly_units` is the result of `units_by_hour`.
    """
    labels = DispatchNounAndUnits(case.dispatch_noun, case.cost_unit, case.emission_unit, case.loss_unit)
    if not case.is_multi_period:
        return _recompute_period(case, case.units, outputs, float(case.demands[0]), labels)

    count = len(case.units)
    hourly_labels = DispatchNounAndUnits("dispatch", f"{case.cost_unit}/h", f"{case.emission_unit}/h", "MW")
    hours = []
    for hour, units in enumerate(hourly_units):
        hourly_outputs = outputs[hour * count : (hour + 1) * count]
        hours.append(_recompute_period(case, units, hourly_outputs, float(case.demands[hour]), hourly_labels))
    objectives = {name: _sum_ranges([h.objectives[name] for h in hours]) for name in hours[0].objectives}
    return RecomputedDispatch(
        units=case.units,
        outputs=outputs,
        demand=float(case.demands.sum()),
        objectives=objectives,
        smooth_cost=_sum_ranges([hour.smooth_cost for hour in hours]),
        generation=_sum_ranges([hour.generation for hour in hours]),
        loss=_sum_ranges([hour.loss for hour in hours]),
        mismatch=_sum_ranges([hour.mismatch for hour in hours]),
        labels=labels,
        hours=hours,
    )


def _sum_ranges(ranges: Sequence[ValueWithRoundingRange]) -> ValueWithRoundingRange:
    return _widened_range(*np.sum([astuple(each) for each in ranges], axis=0))


def _recompute_period(
    case: Case,
    units: Sequence[Unit],
    outputs: Sequence[PrintedNumber],
    demand: float,
    labels: DispatchNounAndUnits,
) -> RecomputedDispatch:
    point = np.array([output.value for output in outputs])
    intervals = [_output_interval(unit, output) for unit, output in zip(units, outputs, strict=True)]
    low, high = np.array(intervals).T
    rows = np.array([point, low, high])
    loss = case.loss.at(rows) if case.loss else np.zeros(len(rows))
    mismatch = rows.sum(axis=-1) - demand - loss
    loss_error = 0.0
    if case.loss:
        step, coupling = np.maximum(high - point, point - low), case.loss.symmetric
        loss_error = np.abs(2 * coupling @ point + case.loss.B0) @ step + step @ np.abs(coupling) @ step
    weights = {COST: (1.0, 0.0), case.objective: case.weights}
    if case.has_emission:
        weights[EMISSION] = (0.0, 1.0)
    return RecomputedDispatch(
        units=units,
        outputs=outputs,
        demand=demand,
        objectives={name: _objective_range(case, pair, point, low, high) for name, pair in weights.items()},
        smooth_cost=_objective_range(case, weights[COST], point, low, high, valves=False),
        generation=_widened_range(point.sum(), low.sum(), high.sum()),
        loss=_widened_range(loss[0], loss[0] - loss_error, loss[0] + loss_error),
        mismatch=_widened_range(mismatch[0], mismatch.min(), mismatch.max()),
        labels=labels,
    )


def _output_interval(unit: Unit, output: PrintedNumber) -> Interval:
    """Return the interval of true outputs that a printed output can stand for.

    An output that is printed at a limit is not taken to have been beyond that limit.
    """
    reached = [
        (start, end) for start, end in unit.ranges if output.distance(start, end) <= LIMIT_TOLERANCE_MW
    ]
    if not reached:
        return output.low, output.high
    low, high = max(output.low, reached[0][0]), min(output.high, reached[-1][1])
    return min(low, high, output.value), max(low, high, output.value)


def _objective_range(
    case: Case, weights: tuple[float, float], point: Floats, low: Floats, high: Floats, *, valves: bool = True
) -> ValueWithRoundingRange:
    """Return the weighted sum of cost and emission at `point`, and its range from `low` to `high`."""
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
    """Return an upper limit on the slope of one unit's objective between two outputs.

    The exponential term is bounded within the unit's limits, since it would overflow at a misprinted output.
    """
    amplitude = terms.e if valves else 0.0
    without_exponential = terms._replace(pmin=start, pmax=end, e=amplitude, exp_coef=0.0, exp_rate=0.0)
    only_exponential = terms._replace(c2=0.0, c1=0.0, e=0.0)
    return without_exponential.max_slope + only_exponential.max_slope


def _samples_at_fuel_changes(case: Case, low: Floats, high: Floats) -> Floats:
    """Return rows of outputs at each change of fuel and on both sides of it.

    The cost can jump there, and evenly spaced samples would miss that.
    """
    edges = curve_upper_limits(case)[:-1]
    sides = [np.nextafter(edges, -np.inf), edges, np.nextafter(edges, np.inf)]  # a fuel may have no width
    return np.asarray(np.vstack(sides).clip(low - LIMIT_TOLERANCE_MW, high + LIMIT_TOLERANCE_MW))


def _widened_range(value: float, low: float, high: float) -> ValueWithRoundingRange:
    """Return a range that is widened on both sides by the floating-point error of a sum."""
    error = _SUMMATION_ERROR * abs(value)
    return ValueWithRoundingRange(float(value), float(low - error), float(high + error))
