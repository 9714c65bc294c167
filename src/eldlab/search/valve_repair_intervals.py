"""The intervals of output in which the valve repair moves a unit to a valve point.

In these intervals the best outputs are valve points or ends. A lobe is the part of a cost curve between two
neighbouring valve points.
"""

import math
from collections.abc import Sequence

import numpy as np

from eldlab.cases.curves import ObjectiveTerms
from eldlab.cases.units import Interval
from eldlab.support.arrays import Floats


def valve_repair_intervals(
    curves: Sequence[ObjectiveTerms], ranges: Sequence[Interval], is_cost: bool
) -> list[tuple[float, ...]]:
    """Return a unit's intervals in which the valve repair applies, for `EvaluatorCaseTables.valves`."""
    select_intervals = _whole_interval_if_concave if is_cost else _lobes_above_chords
    return [
        (*interval, curve.pmin, abs(curve.f) / math.pi, math.pi / abs(curve.f))
        for curve in curves
        for start, end in ranges
        if curve.has_valves and max(start, curve.pmin) < min(end, curve.pmax)
        for interval in select_intervals(curve, max(start, curve.pmin), min(end, curve.pmax))
    ]


def _whole_interval_if_concave(curve: ObjectiveTerms, start: float, end: float) -> list[Interval]:
    """Return the whole interval if the valve-point term outweighs the quadratic curvature, and else nothing.

    Stored runs that minimise cost rely on this rule, which is coarser than testing each lobe.
    """
    return [(start, end)] if abs(curve.e) * curve.f**2 > 2 * curve.c2 else []


def _lobes_above_chords(curve: ObjectiveTerms, start: float, end: float) -> list[Interval]:
    """Return the intervals in which the objective lies above the chord between neighbouring valve points.

    Emission may bend the other lobes so much that the optimum lies inside them.
    """
    spacing = math.pi / abs(curve.f)
    numbers = np.arange(
        math.floor((start - curve.pmin) / spacing), math.ceil((end - curve.pmin) / spacing) + 1
    )
    points = np.unique((curve.pmin + numbers * spacing).clip(start, end))
    left, right = points[:-1], points[1:]
    valve_point = curve.pmin + np.floor(((left + right) / 2 - curve.pmin) / spacing) * spacing
    left_value, left_slope = _value_and_slope_on_lobe(curve, valve_point, left)
    right_value, right_slope = _value_and_slope_on_lobe(curve, valve_point, right)
    chord = (right_value - left_value) / (right - left)
    # A lobe is convex only near its ends, so the slopes there decide.
    turns = np.diff((left_slope >= chord) & (chord >= right_slope), prepend=False, append=False)
    return [(low, high) for low, high in points[turns].reshape(-1, 2).tolist()]


def _value_and_slope_on_lobe(curve: ObjectiveTerms, valve_point: Floats, p: Floats) -> tuple[Floats, Floats]:
    """Return the objective, without its constant, and its slope at `p`, on the lobe from `valve_point`."""
    angle = abs(curve.f) * (p - valve_point)
    exponential = curve.exp_coef * np.exp(curve.exp_rate * p)
    value = (curve.c2 * p + curve.c1) * p + exponential + abs(curve.e) * np.sin(angle)
    return value, 2 * curve.c2 * p + curve.c1 + curve.exp_rate * exponential + abs(
        curve.e * curve.f
    ) * np.cos(angle)
