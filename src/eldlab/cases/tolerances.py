"""Tolerances for outputs that are equal in decimal but not in floating point: 130.2 + 60.1 is not 190.3.

An edge is an output at which a unit's limits, one of its prohibited zones or one of its fuels begins or ends.
A window is the interval of outputs that the ramp-rate limits allow. If rounding makes a window stop short of
an edge, everything beyond that edge is lost: the far side of a zone, or a cheaper fuel. So every window, and
every margin for one, is taken from this module.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence

# The independent check lets an output pass a limit, a zone's end or a ramp by this much.
LIMIT_TOLERANCE_MW = 1e-9

# A schedule that eldlab builds may exceed a ramp-rate limit by this much, which is well within that check.
RAMP_ROUNDING_MW = LIMIT_TOLERANCE_MW / 2


def ramp_margin(largest_output: float) -> float:
    """Return the MW by which a lower bound widens a ramp-rate limit, to cover every step that is accepted.

    The independent check has its tolerance on the step and on both outputs, and its own arithmetic is
    rounded.
    """
    return 3 * LIMIT_TOLERANCE_MW + 8 * math.ulp(1.0) * largest_output


def widen_to_edges(
    low: float, high: float, ends: Sequence[float], starts: Sequence[float], margin: float
) -> tuple[float, float]:
    """Widen an interval to reach any edge that it misses by `margin` or less, and return its new ends.

    It is widened down to one of `ends`, and up to one of `starts`. Both lists are in rising order.
    """
    below = bisect_left(ends, low - margin)
    above = bisect_right(starts, high + margin)
    if below < len(ends):
        low = min(low, ends[below])
    if above > 0:
        high = max(high, starts[above - 1])
    return low, high


def edges_coincide(first: float, second: float) -> bool:
    """Return whether two outputs are so close that they count as the same point.

    The distance allowed is twice the tolerance on limits. Between outputs that are further apart, the
    independent check accepts no output that the model excludes.
    """
    return math.isclose(first, second, rel_tol=1e-15, abs_tol=2 * LIMIT_TOLERANCE_MW)


def snap_edges(fixed_edges: Sequence[float], edges: Sequence[float]) -> list[float]:
    """Return `edges`, each moved onto any fixed or earlier edge from which it differs only by rounding."""
    kept = sorted(fixed_edges)
    result = []
    for edge in edges:
        place = bisect_left(kept, edge)
        nearest = min(kept[max(place - 1, 0) : place + 1], key=lambda other: abs(other - edge))
        if edges_coincide(nearest, edge):
            result.append(nearest)
        else:
            kept.insert(place, edge)
            result.append(edge)
    return result
