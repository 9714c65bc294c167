"""A printed dispatch, priced as it stands and over all that its digits can stand for."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace

import numpy as np

from eldlab.auditing.digits import Printed
from eldlab.cases.edges import LIMIT_TOLERANCE_MW
from eldlab.cases.loss import Floats
from eldlab.cases.model import Case
from eldlab.cases.pricing import unit_costs
from eldlab.cases.units import Interval, Unit

_SAMPLES = 33  # of each unit's cost across the rounding of its output
_ARITHMETIC = 1e-12  # relative: another order of summing gives other last digits


@dataclass(frozen=True)
class Figure:
    """`value` belongs to the outputs as printed; the unrounded ones gave something from `low` to `high`."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Repriced:
    """One period, or a day. The figures of a day are the sums of those of its `hours`."""

    units: Sequence[Unit]
    outputs: Sequence[Printed]
    demand: float
    cost: Figure
    smooth_cost: Figure  # without the valve terms
    generation: Figure
    loss: Figure
    mismatch: Figure
    hours: Sequence["Repriced"] = ()

    @property
    def periods(self) -> Sequence["Repriced"]:
        return self.hours or [self]

    @property
    def words(self) -> tuple[str, str, str]:
        """What it is called, and what its cost and its loss are measured in."""
        return ("schedule", "$", "MWh") if self.hours else ("dispatch", "$/h", "MW")


def units_by_hour(case: Case) -> list[Sequence[Unit]]:
    """`p0` binds only the first hour."""
    later = [replace(unit, p0=None) for unit in case.units] if case.is_day else []
    return [case.units, *[later] * (case.hours - 1)]


def reprice(case: Case, outputs: Sequence[Printed]) -> Repriced:
    """A schedule's outputs run hour by hour."""
    count = len(case.units)
    hours = [
        _period(case, units, outputs[at * count : (at + 1) * count], float(case.demands[at]))
        for at, units in enumerate(units_by_hour(case))
    ]
    if not case.is_day:
        return hours[0]

    def total(name: str) -> Figure:
        return _figure(*np.sum([astuple(getattr(hour, name)) for hour in hours], axis=0))

    sums = {name: total(name) for name in ("cost", "smooth_cost", "generation", "loss", "mismatch")}
    return Repriced(case.units, outputs, float(case.demands.sum()), **sums, hours=hours)


def _period(case: Case, units: Sequence[Unit], outputs: Sequence[Printed], demand: float) -> Repriced:
    point = np.array([output.value for output in outputs])
    low, high = np.array([_span(unit, output) for unit, output in zip(units, outputs, strict=True)]).T
    rows = np.array([point, low, high])
    loss = case.loss.at(rows) if case.loss else np.zeros(len(rows))
    mismatch = rows.sum(axis=-1) - demand - loss
    loss_doubt = 0.0
    if case.loss:
        step, coupling = np.maximum(high - point, point - low), case.loss.symmetric
        loss_doubt = np.abs(2 * coupling @ point + case.loss.B0) @ step + step @ np.abs(coupling) @ step
    return Repriced(
        units,
        outputs,
        demand,
        cost=_cost(case, point, low, high, valves=True),
        smooth_cost=_cost(case, point, low, high, valves=False),
        generation=_figure(point.sum(), low.sum(), high.sum()),
        loss=_figure(loss[0], loss[0] - loss_doubt, loss[0] + loss_doubt),
        mismatch=_figure(mismatch[0], mismatch.min(), mismatch.max()),
    )


def _span(unit: Unit, output: Printed) -> Interval:
    """What the output can stand for. One printed at a limit is not taken to have been beyond it."""
    reached = [
        (start, end) for start, end in unit.ranges if output.distance(start, end) <= LIMIT_TOLERANCE_MW
    ]
    if not reached:
        return output.low, output.high
    low, high = max(output.low, reached[0][0]), min(output.high, reached[-1][1])
    return min(low, high, output.value), max(low, high, output.value)


def _cost(case: Case, point: Floats, low: Floats, high: Floats, *, valves: bool) -> Figure:
    samples = np.vstack([point, np.linspace(low, high, _SAMPLES), _beside_fuel_edges(case, low, high)])
    costs = unit_costs(case, samples, valves=valves)
    slopes = [
        max(2 * abs(c.c2) * reach + abs(c.c1) + valves * abs(c.e * c.f) for c in unit.curves)
        for unit, reach in zip(case.units, np.maximum(-low, high), strict=True)
    ]
    between_samples = (high - low) @ slopes / (2 * (_SAMPLES - 1))
    return _figure(
        costs[0].sum(), costs.min(axis=0).sum() - between_samples, costs.max(axis=0).sum() + between_samples
    )


def _beside_fuel_edges(case: Case, low: Floats, high: Floats) -> Floats:
    """Rows of outputs on both sides of each jump in cost, which evenly spaced ones would miss."""
    most = max(len(unit.curves) for unit in case.units)
    edges = np.array([[u.curves[k % len(u.curves)].pmax for u in case.units] for k in range(most - 1)])
    sides = [np.nextafter(edges.reshape(-1, len(low)), way) for way in (-np.inf, np.inf)]
    return np.asarray(np.vstack(sides).clip(low - LIMIT_TOLERANCE_MW, high + LIMIT_TOLERANCE_MW))


def _figure(value: float, low: float, high: float) -> Figure:
    doubt = _ARITHMETIC * abs(value)
    return Figure(float(value), float(low - doubt), float(high + doubt))
