"""A multi-period case converted to the arrays that the compiled bounds and searches read."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.cases.model import Case
from eldlab.cases.ramps import ramp_limits
from eldlab.cases.tolerances import ramp_margin
from eldlab.exact.problem_arrays import Records, SinglePeriodProblem, build_problem
from eldlab.support.arrays import Floats

_EIGENVALUE_SECONDS = 2.0  # a fixed value, so that the time limit does not change the bound


class MultiPeriodProblem(NamedTuple):
    """The cost segments, hourly demands, limits and ramps of a multi-period case, as arrays."""

    hour: SinglePeriodProblem
    demands: Floats  # with B00
    lower: Floats  # hour x unit
    upper: Floats
    ramp_up: Floats
    ramp_down: Floats
    ramp_margin: Floats  # bounds widen each ramp by this, so that they cover all that the check lets pass
    cost_magnitude: float  # an upper bound on the sum of the absolute terms of an hour's cost


def group_interchangeable_units(case: Case) -> tuple[Case, NDArray[np.intp]]:
    """Return the case with interchangeable units next to each other, and each unit's original index."""
    order = np.arange(len(case.units)) if case.loss else build_problem(case, 0.0, 0.0)[1]
    if (np.diff(order) > 0).all():
        return case, order
    return replace(case, units=tuple(case.units[index] for index in order)), order


def build_multi_period_problem(case: Case) -> MultiPeriodProblem:
    """Convert a multi-period case to arrays. Its interchangeable units must be next to each other."""
    imbalance = float(evaluate_dispatch(case, case.known_feasible[0]).mismatch)
    hour, _ = build_problem(case, imbalance, _EIGENVALUE_SECONDS, case.hours)
    segments = hour.segments
    ramp_up, ramp_down = ramp_limits(case.units)
    max_output = np.maximum(segments["end"], -segments["origin"])
    magnitudes = (
        (np.abs(segments["c2"]) * max_output + np.abs(segments["c1"]) + segments["e"] * segments["f"])
        * max_output
        + np.abs(segments["c0"])
        + segments["e"]
    )
    largest_exponentials = np.abs(_exponential_terms_at_ends(segments)).max(axis=0)
    magnitudes += (2 + np.abs(segments["exp_rate"]) * max_output) * largest_exponentials
    return MultiPeriodProblem(
        hour=hour,
        demands=case.demands + (case.loss.B00 if case.loss else 0.0),
        lower=np.array(case.lower),
        upper=np.array(case.upper),
        ramp_up=ramp_up,
        ramp_down=ramp_down,
        ramp_margin=np.array([ramp_margin(output) for output in case.largest_outputs]),
        cost_magnitude=float(np.maximum.reduceat(magnitudes, hour.first_segment[:-1]).sum()),
    )


def unit_segments(problem: MultiPeriodProblem, unit: int) -> Records:
    """Return the cost segments of one unit."""
    return problem.hour.segments[problem.hour.first_segment[unit] : problem.hour.first_segment[unit + 1]]


def smooth_slopes(segments: Records) -> Floats:
    """Return the incremental cost in the middle of each segment, without the valve-point term."""
    exponential_slope = (
        segments["exp_rate"]
        * segments["exp_coef"]
        * np.exp(segments["exp_rate"] * (segments["start"] + segments["end"]) / 2)
    )
    return np.asarray(
        segments["c2"] * (segments["start"] + segments["end"]) + segments["c1"] + exponential_slope
    )


def max_curvature(segments: Records) -> float:
    """Return half the greatest second derivative of a unit's cost between its breakpoints.

    The valve-point term is left out, since it only lowers the second derivative.
    """
    return float(
        (segments["c2"] + segments["exp_rate"] ** 2 * _exponential_terms_at_ends(segments) / 2).max()
    )


def _exponential_terms_at_ends(segments: Records) -> Floats:
    """Return the exponential term of each segment's cost at its start and at its end."""
    return np.asarray(
        segments["exp_coef"] * np.exp(segments["exp_rate"] * np.array([segments["start"], segments["end"]]))
    )


def segment_breakpoints(segment: Records) -> Floats:
    """Return the ends of a cost segment and the valve points between them."""
    start = segment["start"]
    end = segment["end"]
    origin = segment["origin"]
    if not segment["e"]:
        return np.array([start, end])
    period = np.pi / segment["f"]
    valves = origin + period * np.arange(np.ceil((start - origin) / period), (end - origin) / period)
    return np.concatenate([[start], valves.clip(start, end), [end]])
