"""A case laid out for the kernels: a column for each unit, padded with idle units to whole lanes."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from eldlab.cases.curves import ObjectiveTerms
from eldlab.cases.model import Case
from eldlab.cases.objectives import COST
from eldlab.cases.ramps import ramp_limits
from eldlab.errors import unknown_name_error
from eldlab.search.simd import LANES
from eldlab.search.valve_intervals import valve_repair_intervals
from eldlab.support.arrays import Floats

REPAIRS = ("slack", "proportional", "valve", "penalty")
SLACK, PROPORTIONAL, VALVE, PENALTY = range(len(REPAIRS))

# Rows of `curves`, `zones` and `valves`. FREQUENCY is in valve points per MW, and SPACING is its inverse.
START, END = 0, 1
ORIGIN, FREQUENCY = 2, 3
C2, C1, C0, VALVE_AMPLITUDE, EXP_COEF, EXP_RATE = range(4, 10)
SPACING = 4

UNRESTRICTED, RESTRICTED = range(2)  # layers of a day's limits

_EMPTY_INTERVAL = (math.inf, -math.inf)
_PENALTY_OVER_MARGINAL_COST = 2.0


class CaseTables(NamedTuple):
    """A day has a column for each unit in each hour, and `units` counts those. Its repair reads `multi_period`."""

    units: int
    repair: int
    write_back: bool  # whether the algorithm gets the repaired dispatch
    demand: float  # with the constant loss, B00
    tolerance: float  # MW of imbalance that a repair leaves alone
    penalty: float  # for each MW of imbalance, or of depth in a zone
    has_valves: bool
    has_exponentials: bool
    has_losses: bool
    lower: Floats
    upper: Floats
    feasible_box: (
        Floats  # low and high corner of a box that has no zones and can meet the demand; none in a day
    )
    curves: Floats  # fuel x row x unit: the terms of the objective
    zones: Floats  # zone x row x unit
    valves: Floats  # stretch x row x unit: where the valve repair applies
    B: Floats  # symmetric
    B0: Floats
    multi_period: "MultiPeriodTables | None" = None


class MultiPeriodTables(NamedTuple):
    hour: CaseTables  # any one of them, with the widest limits and no demand of its own
    demands: Floats  # with the constant loss
    ramp_up: Floats
    ramp_down: Floats
    is_padding: Floats  # 1 for the padding
    lower: Floats  # layer x hour x unit. Tethered outputs are within one ramp of the next hour of `fallback_schedule`.
    upper: Floats
    fallback_schedule: Floats  # a feasible schedule


def compiled_name(name: str, case: Case) -> str:
    """Return the name under which an algorithm or a proof is marked as compiled for this kind of case.

    Single-period and multi-period cases have tables of different types, so each kind is compiled separately.
    """
    return f"{name}-day" if case.is_multi_period else name


def check_repair(repair: str) -> None:
    if repair not in REPAIRS:
        raise unknown_name_error("repair", repair, REPAIRS)


def build_case_tables(case: Case, repair: str, write_back: bool = True, scale: float = 1.0) -> CaseTables:
    """The evaluator then gives the objective times `scale`."""
    period = _single_period_tables(case, repair, write_back, scale)
    return _expand_to_all_hours(case, period) if case.is_multi_period else period


def _single_period_tables(case: Case, repair: str, write_back: bool, scale: float) -> CaseTables:
    count, (lower, upper) = len(case.units), case.output_limits
    ranges = [unit.all_ranges if case.is_multi_period else unit.ranges for unit in case.units]
    curves = [[_curve_entry(terms, scale) for terms in of_unit] for of_unit in case.terms]
    gaps = [[(below[1], above[0]) for below, above in pairwise(allowed)] for allowed in ranges]
    stretches = [
        valve_repair_intervals(of_unit, allowed, case.objective == COST) if repair == "valve" else []
        for of_unit, allowed in zip(case.terms, ranges, strict=True)
    ]
    fuels = _stack_in_layers(curves, (*_EMPTY_INTERVAL, 0, 0, 0, 0, 0, 0, 0, 0))
    fuels[0, START, count:] = fuels[0, END, count:] = 0
    B = np.pad(case.loss.symmetric, (0, -count % LANES)) if case.loss else np.zeros((0, 0))
    every = [terms for of_unit in case.terms for terms in of_unit]
    return CaseTables(
        units=count,
        repair=REPAIRS.index(repair),
        write_back=write_back,
        demand=(0.0 if case.is_multi_period else float(case.demands[0]))
        + (case.loss.B00 if case.loss else 0.0),
        tolerance=max(1e-11, 2e-15 * float(case.largest_outputs.sum())),
        penalty=_PENALTY_OVER_MARGINAL_COST * float(scale * max(terms.max_slope for terms in every) or 1.0),
        has_valves=any(terms.has_valves for terms in every),
        has_exponentials=any(terms.exp_coef for terms in every),
        has_losses=case.loss is not None,
        lower=pad_to_lanes(lower),
        upper=pad_to_lanes(upper),
        feasible_box=pad_to_lanes(
            np.zeros((0, count)) if case.is_multi_period else np.array(case.known_feasible)
        ),
        curves=fuels,
        zones=_stack_in_layers(gaps, _EMPTY_INTERVAL),
        valves=_stack_in_layers(stretches, (*_EMPTY_INTERVAL, 0, 0, 0)),
        B=pad_to_lanes(B),
        B0=pad_to_lanes(case.loss.B0 if case.loss else np.zeros(count)),
    )


def _curve_entry(t: ObjectiveTerms, scale: float) -> tuple[float, ...]:
    factors = (scale * factor for factor in (t.c2, t.c1, t.c0, abs(t.e), t.exp_coef))
    return (t.pmin, t.pmax, t.pmin, abs(t.f) / math.pi, *factors, t.exp_rate)


def _expand_to_all_hours(case: Case, hour: CaseTables) -> CaseTables:
    idle = len(hour.lower) - hour.units  # after the last hour too, so that it can be read in whole lanes

    def flat(values: Floats) -> Floats:
        rows = values.reshape(*values.shape[:-2], case.size)
        return pad_to_lanes(np.pad(rows, [(0, 0)] * (rows.ndim - 1) + [(0, idle)]))

    def hourly(table: Floats) -> Floats:
        return flat(np.repeat(table[..., None, : hour.units], case.hours, axis=-2))

    return hour._replace(
        units=case.size,
        lower=flat(case.lower),
        upper=flat(case.upper),
        curves=hourly(hour.curves),
        zones=hourly(hour.zones),
        multi_period=_multi_period_tables(case, hour),
    )


def _multi_period_tables(case: Case, hour: CaseTables) -> MultiPeriodTables:
    known, (rise, fall) = case.known_feasible[0], ramp_limits(case.units)
    # Rounded inward, so that a ramp from the tether's end does reach the known output.
    low, high = known[1:] - rise, known[1:] + fall
    low = np.where(low + rise < known[1:], np.nextafter(low, math.inf), low)
    high = np.where(high - fall > known[1:], np.nextafter(high, -math.inf), high)
    lower, upper = np.array([case.lower] * 2), np.array([case.upper] * 2)
    lower[RESTRICTED, :-1] = np.maximum(case.lower[:-1], low)
    upper[RESTRICTED, :-1] = np.minimum(case.upper[:-1], high)
    is_idle = 1 - pad_to_lanes(np.ones(hour.units))
    rise, fall = (np.where(is_idle, math.inf, pad_to_lanes(ramp)) for ramp in (rise, fall))
    return MultiPeriodTables(
        hour, case.demands + hour.demand, *map(pad_to_lanes, (rise, fall, is_idle, lower, upper, known))
    )


def pad_to_lanes(values: Floats) -> Floats:
    """A copy with rows of whole lanes, aligned so that no lane straddles two cache lines."""
    shape = (*values.shape[:-1], values.shape[-1] + -values.shape[-1] % LANES)
    memory = np.zeros(math.prod(shape) + LANES)
    start = -memory.ctypes.data // memory.itemsize % LANES
    table = memory[start : start + math.prod(shape)].reshape(shape)
    table[..., : values.shape[-1]] = values
    return table


def _stack_in_layers(entries: Sequence[Sequence[tuple[float, ...]]], blank: tuple[float, ...]) -> Floats:
    """Layer k holds the k-th entry of each unit, and `blank` for a unit that has fewer."""
    table = pad_to_lanes(np.zeros((max(map(len, entries)), len(blank), len(entries))))
    table[:] = np.array(blank)[:, None]
    for unit, own in enumerate(entries):
        for layer, entry in enumerate(own):
            table[layer, :, unit] = entry
    return table
