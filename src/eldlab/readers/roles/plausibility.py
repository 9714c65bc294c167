"""Judge whether the numbers in a column are plausible for a role, such as pmax or a ramp-rate limit.

An implausibility is 0 for values of the usual magnitude, and infinite for values that no power plant has. The
usual magnitudes are those of the published test systems, in MW and $/h.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from eldlab.support.arrays import Floats

_MOST_SPREADS = 3.2  # a magnitude that is more spreads than this from the usual one is impossible
# One orientation of a table is clearly right if its `magnitude_spread` is below this share of the other's.
CLEAR_SPREAD_RATIO = 0.5
LARGEST_C2 = 5  # ten times that of any published system


class ColumnStatistics:
    """The typical magnitude, sign and roundness of the numbers in one column.

    `magnitude` is the median of the absolute values that are not zero.
    """

    def __init__(self, values: Floats) -> None:
        self.values = values
        nonzero = np.abs(values[values != 0])
        self.magnitude = float(np.median(nonzero)) if len(nonzero) else 0.0
        self.is_mostly_positive = 2 * int((values < 0).sum()) < max(len(nonzero), 1)
        self.is_mostly_round = 2 * int((values % 0.5 != 0).sum()) < len(values)

    @cached_property
    def is_row_numbering(self) -> bool:
        """Whether the values count 1, 2, 3 and so on. A number may repeat for the fuels of one unit."""
        steps = np.diff(self.values)
        return bool(self.values[0] in (0, 1) and steps.any() and np.isin(steps, (0, 1)).all())


def _magnitude_implausibility(
    magnitude: float, *, usual: float, spread: float, if_zero: float = math.inf
) -> float:
    """Return half the squared distance of a magnitude from the usual one, in spreads of so many decades."""
    if not 0 < magnitude < math.inf:
        return if_zero if magnitude == 0 else math.inf
    spreads = abs(math.log10(magnitude) - math.log10(usual)) / spread
    return spreads * spreads / 2 if spreads <= _MOST_SPREADS else math.inf


def limits_implausibility(pmin: ColumnStatistics, pmax: ColumnStatistics) -> float:
    """Return how implausible two columns are as the units' minimum and maximum outputs."""
    if (pmin.values > pmax.values).any() or not (pmin.values < pmax.values).any() or not pmax.magnitude:
        return math.inf
    penalty = 0
    if not pmin.is_mostly_round:
        penalty += 2
    if not pmax.is_mostly_round:
        penalty += 2
    if not pmin.is_mostly_positive:
        penalty += 3
    return (
        _magnitude_implausibility(pmax.magnitude, usual=200, spread=0.7)
        + _magnitude_implausibility(pmin.magnitude / pmax.magnitude, usual=0.2, spread=0.45, if_zero=2.5)
        + penalty
    )


def costs_implausibility(
    c2: ColumnStatistics, c1: ColumnStatistics, c0: ColumnStatistics, pmax: ColumnStatistics
) -> float:
    """Return how implausible three columns are as the coefficients of quadratic cost curves."""
    are_positive = c2.is_mostly_positive and c1.is_mostly_positive and c0.is_mostly_positive
    if c2.magnitude > LARGEST_C2 or not (c1.magnitude and pmax.magnitude and are_positive):
        return math.inf
    # The quadratic and the constant term, each relative to the linear term at full output
    quadratic_share = c2.magnitude * pmax.magnitude / c1.magnitude
    constant_share = c0.magnitude / c1.magnitude / pmax.magnitude
    return (
        _magnitude_implausibility(c1.magnitude, usual=12, spread=0.8)
        + _magnitude_implausibility(quadratic_share, usual=0.15, spread=0.7, if_zero=3)
        + _magnitude_implausibility(constant_share, usual=0.12, spread=0.6, if_zero=2)
        + (0.5 if c1.is_mostly_round else 0.0)
    )


def valves_implausibility(
    e: ColumnStatistics, f: ColumnStatistics, full_cost: float, pmax: ColumnStatistics
) -> float:
    """Return how implausible two columns are as the amplitude e and frequency f of the valve-point term.

    `full_cost` is the cost of a typical unit at its maximum output.
    """
    if ((e.values == 0) != (f.values == 0)).mean() > 0.25 or not full_cost:
        return math.inf
    return (
        _magnitude_implausibility(e.magnitude / full_cost, usual=0.05, spread=0.55)
        + _magnitude_implausibility(f.magnitude * pmax.magnitude, usual=14, spread=0.45)
        + _magnitude_implausibility(f.magnitude, usual=0.06, spread=0.7)
    )


def is_evident_emission(terms: Sequence[Floats], pmax: Floats) -> bool:
    """Return whether em0, em1 and em2 give ordinary emission curves, and absurd ones in the reverse order."""
    emits = np.any(terms, axis=0) & (pmax > 0)
    if not emits.any():
        return False
    em0, em1, em2, p = (values[emits] for values in (*terms, pmax))

    def quadratic_ratio(square: Floats, constant: Floats) -> float:
        """Return the quadratic term over the other terms at full output. Published systems stay below 10."""
        return float(np.median(np.abs(square) * p * p / (np.abs(em1) * p + np.abs(constant) + 1e-300)))

    ratio = quadratic_ratio(em2, em0)
    if ratio > 20 or np.median((em2 * p + em1) * p + em0) <= 0:
        return False
    if not em0.any():  # the reverse order would be a straight line with almost no constant
        return bool(em2.any() and np.median(np.abs(em2) - 1e-3 * np.abs(em1) * p) < 0)
    return quadratic_ratio(em0, em2) > (100 if ratio > 1 else 20)


def is_plausible_exponent_rate(rate: Floats, pmax: Floats) -> bool:
    """Return whether values could be the rate in the exponential term of emission.

    At full output, the exponents of published systems are between 0.5 and 9.
    """
    return 0.2 <= ColumnStatistics(rate * pmax).magnitude <= 15


def is_plausible_previous_output(
    p0: ColumnStatistics, pmin: ColumnStatistics, pmax: ColumnStatistics
) -> bool:
    """Return whether a column could be the previous output: mostly within the limits, but not a limit."""
    if not p0.magnitude or any((p0.values == limit.values).all() for limit in (pmin, pmax)):
        return False
    return bool(((pmin.values <= p0.values) & (p0.values <= pmax.values)).mean() > 0.7)


def is_plausible_ramp(ramp: ColumnStatistics, pmax: ColumnStatistics) -> bool:
    """Return whether a column could be a ramp-rate limit, given the units' maximum outputs."""
    return bool((ramp.values > 0).all() and 0.04 * pmax.magnitude <= ramp.magnitude <= 1.5 * pmax.magnitude)


def are_plausible_zones(
    starts: ColumnStatistics, ends: ColumnStatistics, pmin: ColumnStatistics, pmax: ColumnStatistics
) -> bool:
    """Return whether two columns could be the starts and ends of prohibited operating zones.

    Each zone must be a narrow band within the limits. A zone from 0 to 0 means that the unit has none.
    """
    start, end, low, high = (each.values for each in (starts, ends, pmin, pmax))
    fits = (low <= start) & (start < end) & (end <= high) & (end - start <= 0.4 * (high - low))
    has_zone = (start != 0) | (end != 0)
    return bool(has_zone.any() and fits[has_zone].all())


def is_plausible_loss_coefficient(coefficient: ColumnStatistics, pmax: ColumnStatistics) -> bool:
    """Return whether a column could be the diagonal of B, with a realistic loss at each unit's maximum."""
    return (
        coefficient.is_mostly_positive
        and coefficient.magnitude < 0.005
        and 1e-4 < coefficient.magnitude * pmax.magnitude < 0.4
    )


def is_plausible_loss_matrix(rows: Floats) -> bool:
    """Return whether a square matrix could be Kron's B: nearly symmetric, with a large positive diagonal."""
    sizes = np.abs(rows)
    if len(rows) < 2 or not sizes.any():
        return False
    is_symmetric = np.median(np.abs(rows - rows.T)[sizes > 0]) <= 0.1 * np.median(sizes[sizes > 0])
    diagonal = np.diag(rows)
    return bool(is_symmetric and (diagonal > 0).all() and diagonal.mean() > rows.mean())


def are_plausible_cost_points(outputs: Floats, costs: Floats) -> bool:
    """Return whether outputs and costs could be the points of piecewise-linear costs, with a row per point.

    A total cost rises roughly as the output does. The prices of offer blocks do not.
    """
    rises = np.diff(outputs, axis=0) > 0
    slopes = np.diff(costs, axis=0)[rises] / np.diff(outputs, axis=0)[rises]
    means = costs[1:][rises] / np.maximum(np.abs(outputs[1:][rises]), 1)
    return bool(rises.any() and np.median(means) > 1.5 and np.median(slopes) > 0.2 * np.median(means))


def magnitude_spread(rows: Floats) -> float:
    """Return how much the magnitudes vary within a matrix's columns, in decades.

    The spread is least when each column holds one quantity, so it tells whether a table is transposed.
    """
    exponents = np.ma.log10(np.abs(rows))
    return float(np.ma.filled(exponents.std(axis=0), 0).mean())
