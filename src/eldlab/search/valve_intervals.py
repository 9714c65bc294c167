"""Where the valve repair applies: the stretches of a unit whose best outputs are valve points or ends."""

import math
from collections.abc import Sequence

import numpy as np

from eldlab.cases.curves import ObjectiveTerms
from eldlab.cases.units import Interval
from eldlab.support.arrays import Floats


def valve_repair_intervals(
    curves: Sequence[ObjectiveTerms], ranges: Sequence[Interval], is_cost: bool
) -> list[tuple[float, ...]]:
    """As entries of `Tables.valves`."""
    within = _whole_interval_if_concave if is_cost else _lobes_above_chords
    return [
        (*stretch, c.pmin, abs(c.f) / math.pi, math.pi / abs(c.f))
        for c in curves
        for start, end in ranges
        if c.has_valves and max(start, c.pmin) < min(end, c.pmax)
        for stretch in within(c, max(start, c.pmin), min(end, c.pmax))
    ]


def _whole_interval_if_concave(c: ObjectiveTerms, start: float, end: float) -> list[Interval]:
    """All of it, if the ripple outweighs the curvature. Stored runs on cost rely on this coarser rule."""
    return [(start, end)] if abs(c.e) * c.f**2 > 2 * c.c2 else []


def _lobes_above_chords(c: ObjectiveTerms, start: float, end: float) -> list[Interval]:
    """The arches that lie above their chords. Emission may bend others so that the optimum is inside them."""
    spacing = math.pi / abs(c.f)
    numbers = np.arange(math.floor((start - c.pmin) / spacing), math.ceil((end - c.pmin) / spacing) + 1)
    points = np.unique((c.pmin + numbers * spacing).clip(start, end))
    left, right = points[:-1], points[1:]
    foot = c.pmin + np.floor(((left + right) / 2 - c.pmin) / spacing) * spacing
    (first, leaving), (last, arriving) = (
        _value_and_slope_on_lobe(c, foot, left),
        _value_and_slope_on_lobe(c, foot, right),
    )
    chord = (last - first) / (right - left)
    # An arch is convex only near its ends, so their slopes decide.
    turns = np.diff((leaving >= chord) & (chord >= arriving), prepend=False, append=False)
    return [(low, high) for low, high in points[turns].reshape(-1, 2).tolist()]


def _value_and_slope_on_lobe(c: ObjectiveTerms, foot: Floats, p: Floats) -> tuple[Floats, Floats]:
    """The value and the slope at `p`, on the arch that rises from the valve point `foot`."""
    angle, exponential = abs(c.f) * (p - foot), c.exp_coef * np.exp(c.exp_rate * p)
    value = (c.c2 * p + c.c1) * p + exponential + abs(c.e) * np.sin(angle)
    return value, 2 * c.c2 * p + c.c1 + c.exp_rate * exponential + abs(c.e * c.f) * np.cos(angle)
