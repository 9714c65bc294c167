"""A case as the arrays that the branch and bound reads. In them, cost is whatever the case minimises."""

import math
from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eldlab.cases.curves import EmissionCoefficients, ObjectiveTerms
from eldlab.cases.evaluation import BALANCE_TOLERANCE_MW, active_fuels, curve_upper_limits
from eldlab.cases.model import Case
from eldlab.cases.units import Interval, Unit
from eldlab.support.arrays import Floats

RELATIVE_GAP = 1e-8
DEFAULT_PRECISION = 1e-7  # the share of the cost to which a proof goes on, if that is finer than its gap
EPSILON = float(np.finfo(float).eps)
_MULTI_PERIOD_BAND_MW = 1e-8  # ramps can lift the price of an hour far above any slope
_MIN_VALVE_FREQUENCY = 1e-100  # rad/MW; a slower sine adds nothing, and its period could overflow
_SECONDS_PER_CUBED_UNIT = 3e-10  # for eigenvalues, on a slow machine

Records = Any  # a structured array or one row of it; numba reads the fields as attributes


def record_dtype(floats: str, integers: str = "") -> np.dtype[np.void]:
    return np.dtype([(name, "f8") for name in floats.split()] + [(name, "i8") for name in integers.split()])


# A stretch of allowed outputs on one cost curve. Its sine starts at `origin`; e and f are not negative.
# The cost has the further term grow * exp(rate * P). The emission, likewise, is filled in only under a cap.
class CostSegment(NamedTuple):
    start: float
    end: float
    origin: float
    c2: float
    c1: float
    c0: float
    e: float
    f: float
    grow: float
    rate: float
    em2: float
    em1: float
    em0: float
    em_grow: float


SEGMENT_RECORD = record_dtype(" ".join(CostSegment._fields))


class SinglePeriodProblem(NamedTuple):
    """Without losses, like units stand side by side, the cheaper first, and `coupling` is empty."""

    segments: Records
    first_segment: NDArray[np.int64]  # unit i owns segments first[i] to first[i + 1]
    follows_previous: NDArray[np.bool_]  # the unit need never give more than the one before it
    loss_matrix: Floats  # the symmetric B
    diagonals: Floats  # B minus row 0 is positive semidefinite, and B minus row 1 negative semidefinite
    linear_loss: Floats
    demand: float  # with B00
    balance_band: float  # the bound covers every dispatch that is balanced to this many MW
    max_imbalance: float  # the largest imbalance of a dispatch that may be returned
    max_incremental_cost: float  # no delivered MW costs or saves more than this
    multiplier_scale: float  # a scale for prices, also where flat fuels differ only in their constants
    power_magnitude: float  # no sum of MW has terms that add up to more than this
    has_exponentials: bool
    gap: float  # that counts as proven, however small the cost
    hours: int  # among which that gap is shared
    precision: float = DEFAULT_PRECISION


class EmissionCap(NamedTuple):
    """The kernels are compiled once with it and once with None, so that a plain proof is ready sooner."""

    emission: float  # the bound covers every dispatch that emits no more
    target: float  # of a dispatch that is moved to meet the cap
    max_emission: float  # the most emission of a dispatch that may be returned
    margin: float  # for rounding
    multiplier_scale: float  # a scale for the price of emission


def build_problem(
    case: Case, imbalance: float, seconds: float, hours: int = 1, is_capped: bool = False,
    fuels_of: Case | None = None,
) -> tuple[SinglePeriodProblem, NDArray[np.intp]]:  # fmt: skip
    """The problem, and the case's index of each of its units. `imbalance` is that of a known dispatch.

    Of a day, it is the first hour's with all that the units can give in any hour. Where two fuels meet,
    the objective of `fuels_of` chooses the active one, if that is given.
    """
    count, (lower, upper) = len(case.units), case.output_limits
    ranges = (
        map(Unit.ranges_within, case.units, lower, upper)
        if case.is_multi_period
        else (u.ranges for u in case.units)
    )
    if is_capped or fuels_of:
        rows = _disjoint_segments(case, fuels_of or case, is_capped)
    else:
        rows = list(map(_unit_segments, case.terms, ranges))
    ties = [(u.ramp_up, u.ramp_down, u.ranges) if case.is_multi_period else None for u in case.units]
    order, follows = (
        (np.arange(count), np.zeros(count, bool)) if case.loss else _order_interchangeable_units(rows, ties)
    )
    segments = np.array([row for index in order for row in rows[index]], dtype=SEGMENT_RECORD)
    coupling = np.array(case.loss.symmetric, order="C") if case.loss else np.zeros((0, 0))
    linear = np.array(case.loss.B0) if case.loss else np.zeros(count)
    constant = case.loss.B00 if case.loss else 0.0
    diagonals = _enclosing_diagonals(coupling, lower < upper, seconds) if case.loss else np.zeros((2, count))

    sizes = case.largest_outputs
    power_size = sizes @ (1 + np.abs(linear)) + np.abs(case.demands).max() + abs(constant)
    if case.loss:
        power_size += 3 * (sizes @ np.abs(coupling) @ sizes + np.abs(diagonals).max(axis=0) @ sizes**2)
    steepest = max_incremental_cost(case)
    # The band lowers the bound by its width times the price, so at high prices it must be narrower.
    rounding = 4 * EPSILON * float(power_size)
    affordable = case.measure.proof_tolerance / 4 / hours / steepest if steepest else np.inf
    affordable = min(affordable, _MULTI_PERIOD_BAND_MW) if case.is_multi_period else affordable
    affordable = 0.0 if is_capped else affordable  # a tight cap lifts the price without limit
    band = min(BALANCE_TOLERANCE_MW, max(affordable, rounding) + abs(imbalance))
    problem = SinglePeriodProblem(
        segments=segments,
        first_segment=np.cumsum([0] + [len(rows[index]) for index in order], dtype=np.int64),
        follows_previous=follows,
        loss_matrix=coupling,
        diagonals=diagonals,
        linear_loss=linear,
        demand=float(case.demands[0] + constant),
        balance_band=band,
        max_imbalance=min(band, max(BALANCE_TOLERANCE_MW - rounding, BALANCE_TOLERANCE_MW / 2)),
        max_incremental_cost=steepest,
        multiplier_scale=max(steepest, float(np.ptp(segments["c0"]) / max(power_size, 1.0))),
        power_magnitude=float(power_size),
        has_exponentials=bool(segments["rate"].any()),
        gap=case.measure.proof_tolerance,
        hours=hours,
    )
    return problem, order


def build_emission_cap(
    case: Case, problem: SinglePeriodProblem, emission: float, is_strict: bool
) -> EmissionCap:
    """A strict cap is kept whatever the rounding. Any other may be passed by rounding."""
    curves = [[curve.objective_terms(0, 1) for curve in unit.curves] for unit in case.units]
    slope = max(terms.max_slope for of_unit in curves for terms in of_unit)
    usual_toll = (problem.multiplier_scale or 1.0) / (slope or 1.0)
    margin = emission_rounding_margin(case)
    covered, aim, accepted = emission + margin * np.array([0.0, -2, -1] if is_strict else [1.0, 0, 4])
    return EmissionCap(float(covered), float(aim), float(accepted), margin, usual_toll)


def emission_rounding_margin(case: Case) -> float:
    """More than two ways to add up an emission can differ by."""
    size = sum(max(curve.objective_terms(0, 1).max_magnitude for curve in unit.curves) for unit in case.units)
    return (len(case.units) + 32) * EPSILON * size


def max_incremental_cost(case: Case) -> float:
    """The most that one more delivered MW can cost or save along any curve."""
    slope = max(terms.max_slope for of_unit in case.terms for terms in of_unit)
    if not case.loss:
        return float(slope)
    coupling, (lower, upper) = case.loss.symmetric, case.output_limits
    lost = 2 * np.maximum(coupling * lower, coupling * upper).sum(axis=1) + case.loss.B0
    return float(slope / (1 - lost.max()))


def _unit_segments(curves: Sequence[ObjectiveTerms], ranges: Sequence[Interval]) -> list[CostSegment]:
    return [
        _build_segment(c, low, high)
        for low, high in ranges
        for c in curves
        if c.pmin <= high and low <= c.pmax
    ]


def _build_segment(
    c: ObjectiveTerms, low: float, high: float, emission: EmissionCoefficients | None = None
) -> CostSegment:
    e, f = (abs(c.e), abs(c.f)) if c.e and abs(c.f) > _MIN_VALVE_FREQUENCY else (0.0, 0.0)
    em0, em1, em2, em_grow, rate = emission or EmissionCoefficients()
    return CostSegment(
        max(low, c.pmin), min(high, c.pmax), c.pmin, c.c2, c.c1, c.c0, e, f,
        c.exp_coef, rate if em_grow else c.exp_rate, em2, em1, em0, em_grow,
    )  # fmt: skip


def active_fuels_at_curve_ends(case: Case) -> NDArray[np.intp]:
    """Row k has the fuel that each unit burns where its curve k ends."""
    return active_fuels(case, curve_upper_limits(case))


def _disjoint_segments(case: Case, fuels_of: Case, is_capped: bool) -> list[list[CostSegment]]:
    """Where two fuels meet only the one that is burnt has that output, so that it has one emission.

    The other starts at the next number, which the check allows even beyond a limit.
    """
    rows = []
    for unit, curves, burnt in zip(
        case.units, case.terms, active_fuels_at_curve_ends(fuels_of).T, strict=True
    ):
        own = []
        for (low, high), (k, c) in product(unit.ranges, enumerate(curves)):
            start = -math.inf if k == 0 else c.pmin if burnt[k - 1] == k else math.nextafter(c.pmin, math.inf)
            end = c.pmax if burnt[k] == k else math.nextafter(c.pmax, -math.inf)
            end = math.inf if k == len(curves) - 1 else end
            if c.pmin <= high and low <= c.pmax and start <= end:
                start, end = min(max(low, start), end), max(min(high, end), start)
                emission = unit.curves[k].emission if is_capped else None
                own.append(_build_segment(c, low, high, emission)._replace(start=start, end=end))
        rows.append(own)
    return rows


def _order_interchangeable_units(
    units: list[list[CostSegment]], ties: Sequence[object]
) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """An order of the units, and whether each need never give more than the one before it.

    That holds for two units of the same outputs, ripple and exponential, and under a cap the same emission,
    if the first is nowhere steeper: were it lower, swapping their outputs would cost nothing more. In a day
    their `ties` must be equal too: the greater and the lesser of two outputs keep any ramps that both keep.
    """
    numbers: dict[object, int] = {}
    table = []
    for rows, tie in zip(units, ties, strict=True):
        one_fuel = len({(row.c2, row.c1, row.c0, row.em0) for row in rows}) == 1
        shape = tuple(row._replace(c2=0, c1=0, c0=0, em0=0) if one_fuel else row for row in rows)
        number = numbers.setdefault((shape, tie), len(numbers))
        table.append((number, rows[0].start, rows[-1].end, rows[0].c2, rows[0].c1))
    kind, low, high, c2, c1 = np.array(table, dtype=float).T
    order = np.lexsort((c2, c1 + c2 * (low + high), kind))
    follows = np.diff(kind[order], prepend=-1) == 0
    for end in (low[order][1:], high[order][1:]):
        linear, quadratic = np.diff(c1[order]), 2 * np.diff(c2[order]) * end
        follows[1:] &= linear + quadratic >= 4 * EPSILON * (np.abs(linear) + np.abs(quadratic))
    return order, follows


def _enclosing_diagonals(coupling: Floats, movable: NDArray[np.bool_], seconds: float) -> Floats:
    """Diagonals that enclose B, from the extreme eigenvalues of its scaled off-diagonal part.

    A fixed unit never leaves the point of the tangent, so its row and column need not be enclosed.
    """
    own = np.diag(coupling)
    diagonals = np.array([own, own])
    cross = (coupling - np.diag(own)) * np.outer(movable, movable)
    coupled = np.flatnonzero(cross.any(axis=1))
    if len(coupled):
        cross, size = cross[np.ix_(coupled, coupled)], np.abs(own[coupled])
        # Any positive weights are valid. These equal the diagonal if B is semidefinite, which keeps it so.
        floor = max(1e-12 * np.abs(cross).max(), 1e-150)
        borrowed = (cross**2 / np.maximum(np.maximum(size, floor), np.abs(cross))).max(axis=1)
        weights = np.maximum(np.maximum(size, floor), borrowed)
        scale = 1 / np.sqrt(weights)
        scaled = cross * np.outer(scale, scale)
        if _SECONDS_PER_CUBED_UNIT * len(coupled) ** 3 <= max(seconds / 2, 0.1):
            least, greatest = np.linalg.eigvalsh(scaled)[[0, -1]]
        else:  # no clock can stop eigvalsh; no eigenvalue is larger than either of these norms
            greatest = min(np.linalg.norm(scaled, np.inf), np.linalg.norm(scaled, "fro"))
            least = -greatest
        doubt = 64 * len(coupled) * EPSILON * (1 + greatest - least)
        diagonals[:, coupled] += np.outer([least - doubt, greatest + doubt], weights)
    return diagonals
