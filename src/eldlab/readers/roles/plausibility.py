"""What the figures of each role look like.

A misfit is 0 for the usual size, and infinite where no plant has it. The usual sizes are those of the
published test systems, in MW and $/h.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from eldlab.support.arrays import Floats

_MOST_SPREADS = 3.2  # spreads from the usual size
CLEAR_SPREAD_RATIO = 0.5  # of one way to run a table, in `magnitude_spread`, against the other
LARGEST_C2 = 5  # ten times that of any published system


class ColumnStatistics:
    """One column. `size` is the median of those that are not zero."""

    def __init__(self, values: Floats) -> None:
        self.values = values
        filled = np.abs(values[values != 0])
        self.magnitude = float(np.median(filled)) if len(filled) else 0.0
        self.is_mostly_positive = 2 * int((values < 0).sum()) < max(len(filled), 1)
        self.is_mostly_round = 2 * int((values % 0.5 != 0).sum()) < len(values)

    @cached_property
    def is_row_numbering(self) -> bool:
        """Whether they number the rows, or the units of rows that are fuels."""
        steps = np.diff(self.values)
        return bool(self.values[0] in (0, 1) and steps.any() and np.isin(steps, (0, 1)).all())


def _magnitude_implausibility(size: float, usual: float, decades: float, if_zero: float = math.inf) -> float:
    if not 0 < size < math.inf:
        return if_zero if size == 0 else math.inf
    spreads = abs(math.log10(size) - math.log10(usual)) / decades
    return spreads * spreads / 2 if spreads <= _MOST_SPREADS else math.inf


def limits_implausibility(pmin: ColumnStatistics, pmax: ColumnStatistics) -> float:
    if (pmin.values > pmax.values).any() or not (pmin.values < pmax.values).any() or not pmax.magnitude:
        return math.inf
    odd = 2 * (not pmin.is_mostly_round) + 2 * (not pmax.is_mostly_round) + 3 * (not pmin.is_mostly_positive)
    return (
        _magnitude_implausibility(pmax.magnitude, 200, 0.7)
        + _magnitude_implausibility(pmin.magnitude / pmax.magnitude, 0.2, 0.45, 2.5)
        + odd
    )


def costs_implausibility(
    c2: ColumnStatistics, c1: ColumnStatistics, c0: ColumnStatistics, pmax: ColumnStatistics
) -> float:
    if c2.magnitude > LARGEST_C2 or not (
        c1.magnitude
        and pmax.magnitude
        and c1.is_mostly_positive
        and c2.is_mostly_positive
        and c0.is_mostly_positive
    ):
        return math.inf
    curved, fixed = c2.magnitude * pmax.magnitude / c1.magnitude, c0.magnitude / c1.magnitude / pmax.magnitude
    return (
        _magnitude_implausibility(c1.magnitude, 12, 0.8)
        + _magnitude_implausibility(curved, 0.15, 0.7, 3)
        + _magnitude_implausibility(fixed, 0.12, 0.6, 2)
        + c1.is_mostly_round / 2
    )


def valves_implausibility(
    e: ColumnStatistics, f: ColumnStatistics, full_cost: float, pmax: ColumnStatistics
) -> float:
    """`full_cost` is a usual unit's at its maximum."""
    if ((e.values == 0) != (f.values == 0)).mean() > 0.25 or not full_cost:
        return math.inf
    return (
        _magnitude_implausibility(e.magnitude / full_cost, 0.05, 0.55)
        + _magnitude_implausibility(f.magnitude * pmax.magnitude, 14, 0.45)
        + _magnitude_implausibility(f.magnitude, 0.06, 0.7)
    )


def is_evident_emission(terms: Sequence[Floats], pmax: Floats) -> bool:
    """Whether em0, em1 and em2 make ordinary curves, while em2 for em0 makes absurd ones."""
    emits = np.any(terms, axis=0) & (pmax > 0)
    if not emits.any():
        return False
    k, b, q, p = (values[emits] for values in (*terms, pmax))

    def bend(square: Floats, constant: Floats) -> float:
        """The square term over the others, at full output. That of published systems is below 10."""
        return float(np.median(np.abs(square) * p * p / (np.abs(b) * p + np.abs(constant) + 1e-300)))

    if bend(q, k) > 20 or np.median((q * p + b) * p + k) <= 0:
        return False
    if not k.any():  # the alternative is a straight line with next to no constant
        return bool(q.any() and np.median(np.abs(q) - 1e-3 * np.abs(b) * p) < 0)
    return bend(k, q) > (100 if bend(q, k) > 1 else 20)


def is_plausible_exponent_rate(rate: Floats, pmax: Floats) -> bool:
    """At full output, published ones are between 0.5 and 9."""
    return 0.2 <= ColumnStatistics(rate * pmax).magnitude <= 15


def is_plausible_previous_output(
    p0: ColumnStatistics, pmin: ColumnStatistics, pmax: ColumnStatistics
) -> bool:
    is_limit = any((p0.values == limit.values).all() for limit in (pmin, pmax))
    return not is_limit and bool(
        p0.magnitude and ((pmin.values <= p0.values) & (p0.values <= pmax.values)).mean() > 0.7
    )


def is_plausible_ramp(ramp: ColumnStatistics, pmax: ColumnStatistics) -> bool:
    return bool((ramp.values > 0).all() and 0.04 * pmax.magnitude <= ramp.magnitude <= 1.5 * pmax.magnitude)


def are_plausible_zones(
    starts: ColumnStatistics, ends: ColumnStatistics, pmin: ColumnStatistics, pmax: ColumnStatistics
) -> bool:
    """Narrow bands within the limits, or 0 to 0 for none."""
    start, end, low, high = (each.values for each in (starts, ends, pmin, pmax))
    fits = (low <= start) & (start < end) & (end <= high) & (end - start <= 0.4 * (high - low))
    real = (start != 0) | (end != 0)
    return bool(real.any() and fits[real].all())


def is_plausible_loss_coefficient(coefficient: ColumnStatistics, pmax: ColumnStatistics) -> bool:
    """At its maximum a unit would lose a share of its output that lines do lose."""
    return (
        coefficient.is_mostly_positive
        and coefficient.magnitude < 0.005
        and 1e-4 < coefficient.magnitude * pmax.magnitude < 0.4
    )


def is_plausible_loss_matrix(rows: Floats) -> bool:
    """Nearly symmetric, with a diagonal that outweighs the rest."""
    size = np.abs(rows)
    is_symmetric = (
        np.median(np.abs(rows - rows.T)[size > 0]) <= 0.1 * np.median(size[size > 0]) if size.any() else 0
    )
    return bool(
        len(rows) > 1 and is_symmetric and (np.diag(rows) > 0).all() and np.diag(rows).mean() > rows.mean()
    )


def are_plausible_cost_points(outputs: Floats, costs: Floats) -> bool:
    """Each row is the next point. Total costs rise about as output does, and the prices of blocks do not."""
    rises = np.diff(outputs, axis=0) > 0
    slopes = np.diff(costs, axis=0)[rises] / np.diff(outputs, axis=0)[rises]
    means = costs[1:][rises] / np.maximum(np.abs(outputs[1:][rises]), 1)
    return bool(rises.any() and np.median(means) > 1.5 and np.median(slopes) > 0.2 * np.median(means))


def magnitude_spread(rows: Floats) -> float:
    """How much the sizes differ within a column, in decades. A table's true columns differ least."""
    sizes = np.ma.log10(np.abs(rows))
    return float(np.ma.filled(sizes.std(axis=0), 0).mean())
