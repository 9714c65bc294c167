"""A case laid out for the kernels: a column for each unit, padded with idle units to whole lanes."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from eldlab.cases.curves import Terms
from eldlab.cases.loss import Floats
from eldlab.cases.model import Case
from eldlab.cases.objectives import COST
from eldlab.cases.ramps import ramps_of
from eldlab.errors import unknown
from eldlab.search.lanes import LANES
from eldlab.search.valves import rippled_stretches

REPAIRS = ("slack", "proportional", "valve", "penalty")
SLACK, PROPORTIONAL, VALVE, PENALTY = range(len(REPAIRS))

# Rows of `curves`, `zones` and `valves`. FREQUENCY is in valve points per MW, and SPACING is its inverse.
START, END = 0, 1
ORIGIN, FREQUENCY = 2, 3
C2, C1, C0, RIPPLE, EXP_COEF, EXP_RATE = range(4, 10)
SPACING = 4

FREE, TETHERED = range(2)  # layers of a day's limits

_NOWHERE = (math.inf, -math.inf)
_PENALTY_OVER_MARGINAL_COST = 2.0


class Tables(NamedTuple):
    """A day has a column for each unit in each hour, and `units` counts those. Its repair reads `day`."""

    units: int
    repair: int
    write_back: bool  # whether the algorithm gets the repaired dispatch
    demand: float  # with the constant loss, B00
    tolerance: float  # MW of imbalance that a repair leaves alone
    penalty: float  # for each MW of imbalance, or of depth in a zone
    rippled: bool
    exponential: bool
    lossy: bool
    lower: Floats
    upper: Floats
    anchor: Floats  # low and high corner of a box that has no zones and can meet the demand; none in a day
    curves: Floats  # fuel x row x unit: the terms of the objective
    zones: Floats  # zone x row x unit
    valves: Floats  # stretch x row x unit: where the valve repair applies
    B: Floats  # symmetric
    B0: Floats
    day: "Day | None" = None


class Day(NamedTuple):
    hour: Tables  # any one of them, with the widest limits and no demand of its own
    demands: Floats  # with the constant loss
    rise: Floats
    fall: Floats
    is_idle: Floats  # 1 for the padding
    lower: Floats  # layer x hour x unit. Tethered outputs are within one ramp of the next hour of `known`.
    upper: Floats
    known: Floats  # a feasible schedule


def check_repair(repair: str) -> None:
    if repair not in REPAIRS:
        raise unknown("repair", repair, REPAIRS)


def tabulate(case: Case, repair: str, write_back: bool = True, scale: float = 1.0) -> Tables:
    """The evaluator then gives the objective times `scale`."""
    period = _period(case, repair, write_back, scale)
    return _whole_day(case, period) if case.is_day else period


def _period(case: Case, repair: str, write_back: bool, scale: float) -> Tables:
    count, (lower, upper) = len(case.units), case.widest
    ranges = [unit.all_ranges if case.is_day else unit.ranges for unit in case.units]
    curves = [[_entry(terms, scale) for terms in of_unit] for of_unit in case.terms]
    gaps = [[(below[1], above[0]) for below, above in pairwise(allowed)] for allowed in ranges]
    stretches = [
        rippled_stretches(of_unit, allowed, case.objective == COST) if repair == "valve" else []
        for of_unit, allowed in zip(case.terms, ranges, strict=True)
    ]
    fuels = _layers(curves, (*_NOWHERE, 0, 0, 0, 0, 0, 0, 0, 0))
    fuels[0, START, count:] = fuels[0, END, count:] = 0
    B = np.pad(case.loss.symmetric, (0, -count % LANES)) if case.loss else np.zeros((0, 0))
    every = [terms for of_unit in case.terms for terms in of_unit]
    return Tables(
        units=count,
        repair=REPAIRS.index(repair),
        write_back=write_back,
        demand=(0.0 if case.is_day else float(case.demands[0])) + (case.loss.B00 if case.loss else 0.0),
        tolerance=max(1e-11, 2e-15 * float(case.farthest.sum())),
        penalty=_PENALTY_OVER_MARGINAL_COST * float(scale * max(terms.steepest for terms in every) or 1.0),
        rippled=any(terms.has_valves for terms in every),
        exponential=any(terms.exp_coef for terms in every),
        lossy=case.loss is not None,
        lower=padded(lower),
        upper=padded(upper),
        anchor=padded(np.zeros((0, count)) if case.is_day else np.array(case.anchor)),
        curves=fuels,
        zones=_layers(gaps, _NOWHERE),
        valves=_layers(stretches, (*_NOWHERE, 0, 0, 0)),
        B=padded(B),
        B0=padded(case.loss.B0 if case.loss else np.zeros(count)),
    )


def _entry(t: Terms, scale: float) -> tuple[float, ...]:
    factors = (scale * factor for factor in (t.c2, t.c1, t.c0, abs(t.e), t.exp_coef))
    return (t.pmin, t.pmax, t.pmin, abs(t.f) / math.pi, *factors, t.exp_rate)


def _whole_day(case: Case, hour: Tables) -> Tables:
    idle = len(hour.lower) - hour.units  # after the last hour too, so that it can be read in whole lanes

    def flat(values: Floats) -> Floats:
        rows = values.reshape(*values.shape[:-2], case.size)
        return padded(np.pad(rows, [(0, 0)] * (rows.ndim - 1) + [(0, idle)]))

    def hourly(table: Floats) -> Floats:
        return flat(np.repeat(table[..., None, : hour.units], case.hours, axis=-2))

    return hour._replace(
        units=case.size,
        lower=flat(case.lower),
        upper=flat(case.upper),
        curves=hourly(hour.curves),
        zones=hourly(hour.zones),
        day=_day(case, hour),
    )


def _day(case: Case, hour: Tables) -> Day:
    known, (rise, fall) = case.anchor[0], ramps_of(case.units)
    # Rounded inward, so that a ramp from the tether's end does reach the known output.
    low, high = known[1:] - rise, known[1:] + fall
    low = np.where(low + rise < known[1:], np.nextafter(low, math.inf), low)
    high = np.where(high - fall > known[1:], np.nextafter(high, -math.inf), high)
    lower, upper = np.array([case.lower] * 2), np.array([case.upper] * 2)
    lower[TETHERED, :-1] = np.maximum(case.lower[:-1], low)
    upper[TETHERED, :-1] = np.minimum(case.upper[:-1], high)
    is_idle = 1 - padded(np.ones(hour.units))
    rise, fall = (np.where(is_idle, math.inf, padded(ramp)) for ramp in (rise, fall))
    return Day(hour, case.demands + hour.demand, *map(padded, (rise, fall, is_idle, lower, upper, known)))


def padded(values: Floats) -> Floats:
    """A copy with rows of whole lanes, aligned so that no lane straddles two cache lines."""
    shape = (*values.shape[:-1], values.shape[-1] + -values.shape[-1] % LANES)
    memory = np.zeros(math.prod(shape) + LANES)
    start = -memory.ctypes.data // memory.itemsize % LANES
    table = memory[start : start + math.prod(shape)].reshape(shape)
    table[..., : values.shape[-1]] = values
    return table


def _layers(entries: Sequence[Sequence[tuple[float, ...]]], blank: tuple[float, ...]) -> Floats:
    """Layer k holds the k-th entry of each unit, and `blank` for a unit that has fewer."""
    table = padded(np.zeros((max(map(len, entries)), len(blank), len(entries))))
    table[:] = np.array(blank)[:, None]
    for unit, own in enumerate(entries):
        for layer, entry in enumerate(own):
            table[layer, :, unit] = entry
    return table
