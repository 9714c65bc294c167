"""The one home of values that meet in decimal, but not in binary: 130.2 + 60.1 is not 190.3.

An edge is an output at which a unit's limits, one of its zones or one of its fuels begins or ends. A window
is what the ramps allow. If rounding lets a window stop short of an edge, all that lies beyond is lost: the
far side of a zone, or a cheaper fuel. So every window, and every margin for one, is taken from here.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence

# The independent check lets an output pass a limit, a zone's end or a ramp by this much.
LIMIT_TOLERANCE_MW = 1e-9

# A schedule that eldlab builds may pass a ramp by this much, which keeps it well within that check.
RAMP_ROUNDING_MW = LIMIT_TOLERANCE_MW / 2


def ramp_margin(largest_output: float) -> float:
    """Return the MW by which a lower bound widens a ramp, so that it covers all that the check lets pass.

    The check has its tolerance on the step and on both outputs, and its own arithmetic is rounded.
    """
    return 3 * LIMIT_TOLERANCE_MW + 8 * math.ulp(1.0) * largest_output


def widen_to_edges(
    low: float, high: float, ends: Sequence[float], starts: Sequence[float], margin: float
) -> tuple[float, float]:
    """Widen a window down to any of `ends`, and up to any of `starts`, that it misses by `margin` or less.

    Both lists are in rising order.
    """
    below, above = bisect_left(ends, low - margin), bisect_right(starts, high + margin)
    if below < len(ends):
        low = min(low, ends[below])
    if above > 0:
        high = max(high, starts[above - 1])
    return low, high


def edges_coincide(first: float, second: float) -> bool:
    """Within two tolerances: between figures further apart, pricing opens no gap that the model lacks."""
    return math.isclose(first, second, rel_tol=1e-15, abs_tol=2 * LIMIT_TOLERANCE_MW)


def snap_edges(anchors: Sequence[float], edges: Sequence[float]) -> list[float]:
    """`edges`, each moved onto an anchor or an earlier edge that it meets."""
    kept, result = sorted(anchors), []
    for edge in edges:
        place = bisect_left(kept, edge)
        nearest = min(kept[max(place - 1, 0) : place + 1], key=lambda other: abs(other - edge))
        if edges_coincide(nearest, edge):
            result.append(nearest)
        else:
            kept.insert(place, edge)
            result.append(edge)
    return result
