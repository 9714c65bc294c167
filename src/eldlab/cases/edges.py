"""Where two of a unit's figures meet, though floating point parts them: 130.2 + 60.1 is not 190.3."""

import math
from bisect import bisect_left
from collections.abc import Sequence

LIMIT_TOLERANCE_MW = 1e-9


def meet(first: float, second: float) -> bool:
    """Within two tolerances: between figures further apart, pricing opens no gap that the model lacks."""
    return math.isclose(first, second, rel_tol=1e-15, abs_tol=2 * LIMIT_TOLERANCE_MW)


def joined(anchors: Sequence[float], edges: Sequence[float]) -> list[float]:
    """`edges`, each moved onto an anchor or an earlier edge that it meets."""
    kept, result = sorted(anchors), []
    for edge in edges:
        place = bisect_left(kept, edge)
        nearest = min(kept[max(place - 1, 0) : place + 1], key=lambda other: abs(other - edge))
        if meet(nearest, edge):
            result.append(nearest)
        else:
            kept.insert(place, edge)
            result.append(edge)
    return result
