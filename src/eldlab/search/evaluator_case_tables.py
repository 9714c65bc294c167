"""The data of a case as arrays for the compiled evaluator, with a column for each unit.

Rows are padded with dummy units to a multiple of the SIMD width.
"""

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
from eldlab.search.valve_repair_intervals import valve_repair_intervals
from eldlab.support.arrays import Floats

REPAIRS = ("slack", "proportional", "valve", "penalty")
SLACK, PROPORTIONAL, VALVE, PENALTY = range(len(REPAIRS))

# Rows of `curves`, `zones` and `valves`. FREQUENCY is in valve points per MW, and SPACING is its inverse.
START, END = 0, 1
ORIGIN, FREQUENCY = 2, 3
C2, C1, C0, VALVE_AMPLITUDE, EXP_COEF, EXP_RATE = range(4, 10)
SPACING = 4

UNRESTRICTED, RESTRICTED = range(2)  # layers of `MultiPeriodTables.lower` and `upper`

_EMPTY_INTERVAL = (math.inf, -math.inf)
_PENALTY_OVER_MARGINAL_COST = 2.0


class EvaluatorCaseTables(NamedTuple):
    """The limits, cost curves, zones, losses and repair settings of a case, as the evaluator reads them.

    A multi-period case has a column for each unit in each hour, and `units` counts those columns. Its repair
    reads `multi_period`.
    """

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
    # The low and high corner of a box that has no zones and can meet the demand. It is empty in a
    # multi-period case.
    feasible_box: Floats
    curves: Floats  # fuel x row x unit: the terms of the objective
    zones: Floats  # zone x row x unit
    valves: Floats  # interval x row x unit: where the valve repair applies
    B: Floats  # symmetric
    B0: Floats
    multi_period: "MultiPeriodTables | None" = None


class MultiPeriodTables(NamedTuple):
    """The hourly demands, ramp-rate limits and fallback schedule that the repair of schedules needs."""

    hour: EvaluatorCaseTables  # the tables of one hour, with the widest limits and no demand of its own
    demands: Floats  # with the constant loss
    ramp_up: Floats
    ramp_down: Floats
    is_padding: Floats  # 1 for a dummy unit, and 0 for a real one
    # The limits are indexed by layer, hour and unit. In the RESTRICTED layer, outputs are within one ramp of
    # the next hour of `fallback_schedule`.
    lower: Floats
    upper: Floats
    fallback_schedule: Floats  # known to be feasible


def compiled_name(name: str, case: Case) -> str:
    """Return the name under which an algorithm or a proof is marked as compiled for this kind of case.

    Single-period and multi-period cases have tables of different types, so each kind is compiled separately.
    """
    return f"{name}-day" if case.is_multi_period else name


def check_repair(repair: str) -> None:
    """Raise an error if `repair` does not name a constraint-handling method."""
    if repair not in REPAIRS:
        raise unknown_name_error("repair", repair, REPAIRS)


def build_case_tables(
    case: Case, repair: str, write_back: bool = True, scale: float = 1.0
) -> EvaluatorCaseTables:
    """Convert a case to the arrays that the evaluator reads. The objective is multiplied by `scale`."""
    tables = _single_period_tables(case, repair, write_back, scale)
    return _expand_to_all_hours(case, tables) if case.is_multi_period else tables


def _single_period_tables(case: Case, repair: str, write_back: bool, scale: float) -> EvaluatorCaseTables:
    unit_count = len(case.units)
    lower, upper = case.output_limits
    ranges = [unit.all_ranges if case.is_multi_period else unit.ranges for unit in case.units]
    curves = [[_curve_entry(terms, scale) for terms in unit_terms] for unit_terms in case.terms]
    zones = [[(below[1], above[0]) for below, above in pairwise(allowed)] for allowed in ranges]
    valve_intervals = [
        valve_repair_intervals(unit_terms, allowed, case.objective == COST) if repair == "valve" else []
        for unit_terms, allowed in zip(case.terms, ranges, strict=True)
    ]
    fuels = _stack_in_layers(curves, (*_EMPTY_INTERVAL, 0, 0, 0, 0, 0, 0, 0, 0))
    fuels[0, START, unit_count:] = fuels[0, END, unit_count:] = 0
    B = np.pad(case.loss.symmetric, (0, -unit_count % LANES)) if case.loss else np.zeros((0, 0))
    all_terms = [terms for unit_terms in case.terms for terms in unit_terms]
    demand = 0.0 if case.is_multi_period else float(case.demands[0])
    max_slope = float(scale * max(terms.max_slope for terms in all_terms) or 1.0)
    return EvaluatorCaseTables(
        units=unit_count,
        repair=REPAIRS.index(repair),
        write_back=write_back,
        demand=demand + (case.loss.B00 if case.loss else 0.0),
        tolerance=max(1e-11, 2e-15 * float(case.largest_outputs.sum())),
        penalty=_PENALTY_OVER_MARGINAL_COST * max_slope,
        has_valves=any(terms.has_valves for terms in all_terms),
        has_exponentials=any(terms.exp_coef for terms in all_terms),
        has_losses=case.loss is not None,
        lower=pad_to_lanes(lower),
        upper=pad_to_lanes(upper),
        feasible_box=pad_to_lanes(
            np.zeros((0, unit_count)) if case.is_multi_period else np.array(case.known_feasible)
        ),
        curves=fuels,
        zones=_stack_in_layers(zones, _EMPTY_INTERVAL),
        valves=_stack_in_layers(valve_intervals, (*_EMPTY_INTERVAL, 0, 0, 0)),
        B=pad_to_lanes(B),
        B0=pad_to_lanes(case.loss.B0 if case.loss else np.zeros(unit_count)),
    )


def _curve_entry(terms: ObjectiveTerms, scale: float) -> tuple[float, ...]:
    factors = (scale * factor for factor in (terms.c2, terms.c1, terms.c0, abs(terms.e), terms.exp_coef))
    return (terms.pmin, terms.pmax, terms.pmin, abs(terms.f) / math.pi, *factors, terms.exp_rate)


def _expand_to_all_hours(case: Case, hour: EvaluatorCaseTables) -> EvaluatorCaseTables:
    # Added after the last hour too, so that it can be read in whole vectors.
    padding = len(hour.lower) - hour.units

    def flat(values: Floats) -> Floats:
        rows = values.reshape(*values.shape[:-2], case.size)
        return pad_to_lanes(np.pad(rows, [(0, 0)] * (rows.ndim - 1) + [(0, padding)]))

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


def _multi_period_tables(case: Case, hour: EvaluatorCaseTables) -> MultiPeriodTables:
    fallback = case.known_feasible[0]
    ramp_up, ramp_down = ramp_limits(case.units)
    # Rounded inward, so that a ramp from a restricted limit does reach the fallback output.
    low, high = fallback[1:] - ramp_up, fallback[1:] + ramp_down
    low = np.where(low + ramp_up < fallback[1:], np.nextafter(low, math.inf), low)
    high = np.where(high - ramp_down > fallback[1:], np.nextafter(high, -math.inf), high)
    lower, upper = np.array([case.lower] * 2), np.array([case.upper] * 2)
    lower[RESTRICTED, :-1] = np.maximum(case.lower[:-1], low)
    upper[RESTRICTED, :-1] = np.minimum(case.upper[:-1], high)
    is_padding = 1 - pad_to_lanes(np.ones(hour.units))
    ramp_up, ramp_down = (np.where(is_padding, math.inf, pad_to_lanes(ramp)) for ramp in (ramp_up, ramp_down))
    return MultiPeriodTables(
        hour,
        case.demands + hour.demand,
        *map(pad_to_lanes, (ramp_up, ramp_down, is_padding, lower, upper, fallback)),
    )


def pad_to_lanes(values: Floats) -> Floats:
    """Return a copy of an array whose rows are padded with zeros to a multiple of the SIMD width.

    The copy is aligned in memory, so that no vector straddles two cache lines.
    """
    shape = (*values.shape[:-1], values.shape[-1] + -values.shape[-1] % LANES)
    memory = np.zeros(math.prod(shape) + LANES)
    start = -memory.ctypes.data // memory.itemsize % LANES
    table = memory[start : start + math.prod(shape)].reshape(shape)
    table[..., : values.shape[-1]] = values
    return table


def _stack_in_layers(entries: Sequence[Sequence[tuple[float, ...]]], blank: tuple[float, ...]) -> Floats:
    """Return a table whose layer k holds the k-th entry of each unit, or `blank` if a unit has fewer."""
    table = pad_to_lanes(np.zeros((max(map(len, entries)), len(blank), len(entries))))
    table[:] = np.array(blank)[:, None]
    for unit, unit_entries in enumerate(entries):
        for layer, entry in enumerate(unit_entries):
            table[layer, :, unit] = entry
    return table
