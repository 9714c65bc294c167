"""A day as the arrays that its kernels read."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.cases.model import Case
from eldlab.cases.ramps import ramp_limits
from eldlab.cases.tolerances import ramp_margin
from eldlab.exact.problem import Records, SinglePeriodProblem, build_problem
from eldlab.support.arrays import Floats

_EIGENVALUE_SECONDS = 2.0  # a fixed figure, so that the time limit does not change the bound


class MultiPeriodProblem(NamedTuple):
    hour: SinglePeriodProblem
    demands: Floats  # with B00
    lower: Floats  # hour x unit
    upper: Floats
    ramp_up: Floats
    ramp_down: Floats
    ramp_margin: Floats  # bounds widen each ramp by this, so that they cover all that the check lets pass
    cost_magnitude: float  # the terms of an hour's cost add up to no more than this


def group_interchangeable_units(case: Case) -> tuple[Case, NDArray[np.intp]]:
    """And the given case's index of each of its units."""
    order = np.arange(len(case.units)) if case.loss else build_problem(case, 0.0, 0.0)[1]
    if (np.diff(order) > 0).all():
        return case, order
    return replace(case, units=tuple(case.units[index] for index in order)), order


def build_multi_period_problem(case: Case) -> MultiPeriodProblem:
    """Of a case whose like units stand together."""
    imbalance = float(evaluate_dispatch(case, case.known_feasible[0]).mismatch)
    hour, _ = build_problem(case, imbalance, _EIGENVALUE_SECONDS, case.hours)
    s, (rise, fall) = hour.segments, ramp_limits(case.units)
    far = np.maximum(s["end"], -s["origin"])
    sizes = (np.abs(s["c2"]) * far + np.abs(s["c1"]) + s["e"] * s["f"]) * far + np.abs(s["c0"]) + s["e"]
    sizes += (2 + np.abs(s["rate"]) * far) * np.abs(_exponential_terms_at_ends(s)).max(axis=0)
    return MultiPeriodProblem(
        hour=hour,
        demands=case.demands + (case.loss.B00 if case.loss else 0.0),
        lower=np.array(case.lower),
        upper=np.array(case.upper),
        ramp_up=rise,
        ramp_down=fall,
        ramp_margin=np.array([ramp_margin(output) for output in case.largest_outputs]),
        cost_magnitude=float(np.maximum.reduceat(sizes, hour.first_segment[:-1]).sum()),
    )


def unit_segments(day: MultiPeriodProblem, unit: int) -> Records:
    return day.hour.segments[day.hour.first_segment[unit] : day.hour.first_segment[unit + 1]]


def smooth_slopes(s: Records) -> Floats:
    """Of each segment's cost without its ripple, in the middle."""
    growing = s["rate"] * s["grow"] * np.exp(s["rate"] * (s["start"] + s["end"]) / 2)
    return np.asarray(s["c2"] * (s["start"] + s["end"]) + s["c1"] + growing)


def max_curvature(s: Records) -> float:
    """Half the greatest second derivative of a cost between its kinks. The ripple only lowers it."""
    return float((s["c2"] + s["rate"] ** 2 * _exponential_terms_at_ends(s) / 2).max())


def _exponential_terms_at_ends(s: Records) -> Floats:
    """At either end."""
    return np.asarray(s["grow"] * np.exp(s["rate"] * np.array([s["start"], s["end"]])))


def segment_breakpoints(segment: Records) -> Floats:
    """The ends of a segment, and the valve points between them."""
    start, end, origin = segment["start"], segment["end"], segment["origin"]
    if not segment["e"]:
        return np.array([start, end])
    period = np.pi / segment["f"]
    valves = origin + period * np.arange(np.ceil((start - origin) / period), (end - origin) / period)
    return np.concatenate([[start], valves.clip(start, end), [end]])
