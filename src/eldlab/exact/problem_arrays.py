"""A case converted to the arrays that the branch and bound reads. Here "cost" means the case's objective."""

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
DEFAULT_PRECISION = 1e-7  # the relative gap that a proof aims for, if that is finer than its tolerance
EPSILON = float(np.finfo(float).eps)
_MULTI_PERIOD_BAND_MW = 1e-8  # ramps can lift an hour's Lagrange multiplier far above any incremental cost
_MIN_VALVE_FREQUENCY = 1e-100  # rad/MW; a slower sine adds nothing, and its period could overflow
_SECONDS_PER_CUBED_UNIT = 3e-10  # for eigenvalues, on a slow machine

Records = Any  # a structured array or one row of it; numba reads the fields as attributes


def record_dtype(floats: str, integers: str = "") -> np.dtype[np.void]:
    """Return a structured NumPy type with these float and integer fields, given as space-separated names."""
    return np.dtype([(name, "f8") for name in floats.split()] + [(name, "i8") for name in integers.split()])


class CostSegment(NamedTuple):
    """An interval of allowed outputs on one fuel curve, with the coefficients of its cost and emission.

    The sine of the valve-point term starts at `origin`, and `e` and `f` are not negative. The cost has the
    further term `exp_coef * exp(exp_rate * P)`. The emission has the same rate, and is filled in only under
    an emission cap.
    """

    start: float
    end: float
    origin: float
    c2: float
    c1: float
    c0: float
    e: float
    f: float
    exp_coef: float
    exp_rate: float
    em2: float
    em1: float
    em0: float
    em_exp_coef: float


SEGMENT_RECORD = record_dtype(" ".join(CostSegment._fields))


class SinglePeriodProblem(NamedTuple):
    """The cost segments, losses, demand and tolerances of one period, as the branch and bound reads them.

    Without losses, `loss_matrix` is empty, and interchangeable units are next to each other, the cheaper
    first.
    """

    segments: Records
    first_segment: NDArray[np.int64]  # unit i owns the segments from first_segment[i] to first_segment[i + 1]
    follows_previous: NDArray[np.bool_]  # the unit need never produce more than the one before it
    loss_matrix: Floats  # the symmetric B
    diagonals: Floats  # B minus row 0 is positive semidefinite, and B minus row 1 negative semidefinite
    linear_loss: Floats
    demand: float  # with B00
    balance_band: float  # the bound covers every dispatch that is balanced to this many MW
    max_imbalance: float  # the largest imbalance of a dispatch that may be returned
    max_incremental_cost: float  # no delivered MW costs or saves more than this
    multiplier_scale: float  # a typical multiplier, also where flat fuels differ only in their constants
    power_magnitude: float  # an upper bound on the sum of the absolute terms of any power balance
    has_exponentials: bool
    gap: float  # the absolute gap that counts as proven, however small the cost
    hours: int  # the number of hours among which that gap is shared
    precision: float = DEFAULT_PRECISION


class EmissionCap(NamedTuple):
    """An upper limit on the total emission, with the rounding margins that the branch and bound needs.

    The kernels are compiled once with a cap and once with None, so a proof without a cap is ready sooner.
    """

    emission: float  # the bound covers every dispatch that emits no more
    target: float  # the emission aimed for when a dispatch is moved to meet the cap
    max_emission: float  # the most emission of a dispatch that may be returned
    margin: float  # for rounding
    multiplier_scale: float  # a typical emission multiplier


def build_problem(
    case: Case,
    imbalance: float,
    seconds: float,
    hours: int = 1,
    is_capped: bool = False,
    fuels_of: Case | None = None,
) -> tuple[SinglePeriodProblem, NDArray[np.intp]]:
    """Convert a case for the branch and bound. Return the problem, and each unit's index in the case.

    `imbalance` is the power mismatch of a known dispatch. For a multi-period case, the problem has the first
    hour's demand and every output that the units can reach in any hour. If `fuels_of` is given, its objective
    chooses the active fuel where two meet.
    """
    count = len(case.units)
    lower, upper = case.output_limits
    ranges = (
        map(Unit.ranges_within, case.units, lower, upper)
        if case.is_multi_period
        else (u.ranges for u in case.units)
    )
    if is_capped or fuels_of:
        rows = _disjoint_segments(case, fuels_of or case, is_capped)
    else:
        rows = list(map(_unit_segments, case.terms, ranges))
    ramp_keys = [(u.ramp_up, u.ramp_down, u.ranges) if case.is_multi_period else None for u in case.units]
    if case.loss:
        order = np.arange(count)
        follows = np.zeros(count, bool)
    else:
        order, follows = _order_interchangeable_units(rows, ramp_keys)
    segments = np.array([row for index in order for row in rows[index]], dtype=SEGMENT_RECORD)
    loss_matrix = np.array(case.loss.symmetric, order="C") if case.loss else np.zeros((0, 0))
    linear = np.array(case.loss.B0) if case.loss else np.zeros(count)
    constant = case.loss.B00 if case.loss else 0.0
    diagonals = (
        _enclosing_diagonals(loss_matrix, lower < upper, seconds) if case.loss else np.zeros((2, count))
    )

    max_outputs = case.largest_outputs
    power_magnitude = max_outputs @ (1 + np.abs(linear)) + np.abs(case.demands).max() + abs(constant)
    if case.loss:
        power_magnitude += 3 * (
            max_outputs @ np.abs(loss_matrix) @ max_outputs + np.abs(diagonals).max(axis=0) @ max_outputs**2
        )
    max_slope = max_incremental_cost(case)
    # The band lowers the bound by its width times the multiplier, so at high incremental costs it must be
    # narrower.
    rounding = 4 * EPSILON * float(power_magnitude)
    affordable_band = case.measure.proof_tolerance / 4 / hours / max_slope if max_slope else np.inf
    affordable_band = min(affordable_band, _MULTI_PERIOD_BAND_MW) if case.is_multi_period else affordable_band
    affordable_band = 0.0 if is_capped else affordable_band  # a tight cap lifts the multiplier without limit
    band = min(BALANCE_TOLERANCE_MW, max(affordable_band, rounding) + abs(imbalance))
    problem = SinglePeriodProblem(
        segments=segments,
        first_segment=np.cumsum([0] + [len(rows[index]) for index in order], dtype=np.int64),
        follows_previous=follows,
        loss_matrix=loss_matrix,
        diagonals=diagonals,
        linear_loss=linear,
        demand=float(case.demands[0] + constant),
        balance_band=band,
        max_imbalance=min(band, max(BALANCE_TOLERANCE_MW - rounding, BALANCE_TOLERANCE_MW / 2)),
        max_incremental_cost=max_slope,
        multiplier_scale=max(max_slope, float(np.ptp(segments["c0"]) / max(power_magnitude, 1.0))),
        power_magnitude=float(power_magnitude),
        has_exponentials=bool(segments["exp_rate"].any()),
        gap=case.measure.proof_tolerance,
        hours=hours,
    )
    return problem, order


def build_emission_cap(
    case: Case, problem: SinglePeriodProblem, emission: float, is_strict: bool
) -> EmissionCap:
    """Return an emission cap with its margins for rounding.

    A strict cap is kept whatever the rounding. Any other cap may be exceeded by a rounding error.
    """
    curves = [[curve.objective_terms(0, 1) for curve in unit.curves] for unit in case.units]
    slope = max(terms.max_slope for unit_terms in curves for terms in unit_terms)
    multiplier_scale = (problem.multiplier_scale or 1.0) / (slope or 1.0)
    margin = emission_rounding_margin(case)
    covered, target, accepted = emission + margin * np.array([0.0, -2, -1] if is_strict else [1.0, 0, 4])
    return EmissionCap(float(covered), float(target), float(accepted), margin, multiplier_scale)


def emission_rounding_margin(case: Case) -> float:
    """Return an upper bound on the rounding difference between two ways of adding up a total emission."""
    magnitude = sum(
        max(curve.objective_terms(0, 1).max_magnitude for curve in unit.curves) for unit in case.units
    )
    return (len(case.units) + 32) * EPSILON * magnitude


def max_incremental_cost(case: Case) -> float:
    """Return the most that one more delivered MW can cost or save on any curve of a case."""
    slope = max(terms.max_slope for unit_terms in case.terms for terms in unit_terms)
    if not case.loss:
        return float(slope)
    loss_matrix = case.loss.symmetric
    lower, upper = case.output_limits
    incremental_loss = 2 * np.maximum(loss_matrix * lower, loss_matrix * upper).sum(axis=1) + case.loss.B0
    return float(slope / (1 - incremental_loss.max()))


def _unit_segments(curves: Sequence[ObjectiveTerms], ranges: Sequence[Interval]) -> list[CostSegment]:
    return [
        _build_segment(curve, low, high)
        for low, high in ranges
        for curve in curves
        if curve.pmin <= high and low <= curve.pmax
    ]


def _build_segment(
    curve: ObjectiveTerms, low: float, high: float, emission: EmissionCoefficients | None = None
) -> CostSegment:
    e, f = (abs(curve.e), abs(curve.f)) if curve.e and abs(curve.f) > _MIN_VALVE_FREQUENCY else (0.0, 0.0)
    em0, em1, em2, em_exp_coef, rate = emission or EmissionCoefficients()
    return CostSegment(
        max(low, curve.pmin),
        min(high, curve.pmax),
        curve.pmin,
        curve.c2,
        curve.c1,
        curve.c0,
        e,
        f,
        curve.exp_coef,
        rate if em_exp_coef else curve.exp_rate,
        em2,
        em1,
        em0,
        em_exp_coef,
    )


def active_fuels_at_curve_ends(case: Case) -> NDArray[np.intp]:
    """Return a table whose row k holds each unit's active fuel at the output where its curve k ends."""
    return active_fuels(case, curve_upper_limits(case))


def _disjoint_segments(case: Case, fuels_of: Case, is_capped: bool) -> list[list[CostSegment]]:
    """Return each unit's cost segments, with every boundary between fuels given to the active fuel alone.

    Each output then has exactly one emission. The other fuel starts at the next floating-point number, which
    the independent check allows even beyond a limit.
    """
    rows = []
    active_at_ends = active_fuels_at_curve_ends(fuels_of).T
    for unit, curves, active in zip(case.units, case.terms, active_at_ends, strict=True):
        unit_rows = []
        for (low, high), (k, curve) in product(unit.ranges, enumerate(curves)):
            if k == 0:
                start = -math.inf
            elif active[k - 1] == k:
                start = curve.pmin
            else:
                start = math.nextafter(curve.pmin, math.inf)
            end = curve.pmax if active[k] == k else math.nextafter(curve.pmax, -math.inf)
            end = math.inf if k == len(curves) - 1 else end
            if curve.pmin <= high and low <= curve.pmax and start <= end:
                start, end = min(max(low, start), end), max(min(high, end), start)
                emission = unit.curves[k].emission if is_capped else None
                unit_rows.append(_build_segment(curve, low, high, emission)._replace(start=start, end=end))
        rows.append(unit_rows)
    return rows


def _order_interchangeable_units(
    units: list[list[CostSegment]], ramp_keys: Sequence[object]
) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """Sort the units, and return the order and whether each need never produce more than the one before it.

    Two units are interchangeable if they have the same allowed outputs, valve-point term and exponential, and
    under a cap the same emission. If the first is nowhere steeper, it need never produce less: exchanging the
    two outputs would cost no more. In a multi-period case their `ramp_keys` must be equal too, since the
    greater and the lesser of two outputs keep any ramp-rate limits that both keep.
    """
    group_numbers: dict[object, int] = {}
    table = []
    for rows, ramp_key in zip(units, ramp_keys, strict=True):
        one_fuel = len({(row.c2, row.c1, row.c0, row.em0) for row in rows}) == 1
        shape = tuple(row._replace(c2=0, c1=0, c0=0, em0=0) if one_fuel else row for row in rows)
        number = group_numbers.setdefault((shape, ramp_key), len(group_numbers))
        table.append((number, rows[0].start, rows[-1].end, rows[0].c2, rows[0].c1))
    group, low, high, c2, c1 = np.array(table, dtype=float).T
    order = np.lexsort((c2, c1 + c2 * (low + high), group))
    follows = np.diff(group[order], prepend=-1) == 0
    for end in (low[order][1:], high[order][1:]):
        linear = np.diff(c1[order])
        quadratic = 2 * np.diff(c2[order]) * end
        follows[1:] &= linear + quadratic >= 4 * EPSILON * (np.abs(linear) + np.abs(quadratic))
    return order, follows


def _enclosing_diagonals(loss_matrix: Floats, movable: NDArray[np.bool_], seconds: float) -> Floats:
    """Return two diagonal matrices that bound the loss matrix B from below and from above.

    B minus the first is positive semidefinite, and B minus the second is negative semidefinite. They come
    from the extreme eigenvalues of the scaled off-diagonal part of B. A unit with a fixed output never leaves
    the point of the tangent, so its row and column need not be enclosed.
    """
    diagonal = np.diag(loss_matrix)
    diagonals = np.array([diagonal, diagonal])
    cross = (loss_matrix - np.diag(diagonal)) * np.outer(movable, movable)
    coupled = np.flatnonzero(cross.any(axis=1))
    if len(coupled):
        cross = cross[np.ix_(coupled, coupled)]
        size = np.abs(diagonal[coupled])
        # Any positive weights are valid. These equal the diagonal if B is semidefinite, which keeps it so.
        floor = max(1e-12 * np.abs(cross).max(), 1e-150)
        borrowed = (cross**2 / np.maximum(np.maximum(size, floor), np.abs(cross))).max(axis=1)
        weights = np.maximum(np.maximum(size, floor), borrowed)
        scale = 1 / np.sqrt(weights)
        scaled = cross * np.outer(scale, scale)
        if _SECONDS_PER_CUBED_UNIT * len(coupled) ** 3 <= max(seconds / 2, 0.1):
            least, greatest = np.linalg.eigvalsh(scaled)[[0, -1]]
        else:
            # `eigvalsh` cannot be stopped at a time limit. No eigenvalue is larger than either norm.
            greatest = min(np.linalg.norm(scaled, np.inf), np.linalg.norm(scaled, "fro"))
            least = -greatest
        margin = 64 * len(coupled) * EPSILON * (1 + greatest - least)
        diagonals[:, coupled] += np.outer([least - margin, greatest + margin], weights)
    return diagonals
