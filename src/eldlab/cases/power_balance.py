"""The power balance of one period: whether the units can meet a demand, and in which allowed ranges."""

import math
from collections.abc import Sequence

import numpy as np

from eldlab.cases.loss import Loss
from eldlab.cases.units import Interval
from eldlab.errors import EldlabError
from eldlab.support.arrays import Floats

BALANCE_ROUNDING_MW = 1e-7
_MAX_DEAD_ENDS = 20_000


def delivered_power(dispatch: Floats, loss: Loss | None) -> Floats:
    """Return generation minus transmission loss, for a dispatch or for each row of an array of dispatches."""
    return np.asarray(dispatch.sum(axis=-1) - (loss.at(dispatch) if loss else 0.0))


def balance_within_box(low: Floats, high: Floats, loss: Loss | None, demand: float) -> Floats:
    """Return the dispatch on the line from `low` to `high` that meets the demand, or else the nearer end."""
    span = high - low
    shortfall = demand - low.sum()
    gain = span.sum()
    curvature = 0.0
    if loss:
        shortfall += float(loss.at(low))
        gain -= span @ (2 * loss.symmetric @ low + loss.B0)
        curvature = float(span @ loss.symmetric @ span)
    if gain <= 0:
        return low.copy()
    fraction = 2 * shortfall / (gain + math.sqrt(max(0.0, gain**2 - 4 * curvature * shortfall)))
    return np.asarray(np.clip(low + fraction * span, low, high))


def find_feasible_box(
    ranges: Sequence[Sequence[Interval]], loss: Loss | None, demand: float
) -> tuple[Floats, Floats]:
    """Choose one allowed range for each unit so that the demand can be met, and return their ends.

    The low corner of the resulting box delivers at most the demand, and the high corner at least the demand.
    Delivered power rises with every output, so the box holds a balanced dispatch. An error is raised if no
    such choice is found.
    """
    low = np.array([unit[0][0] for unit in ranges])
    high = np.array([unit[-1][1] for unit in ranges])

    least, most = float(delivered_power(low, loss)), float(delivered_power(high, loss))
    if not least - BALANCE_ROUNDING_MW <= demand <= most + BALANCE_ROUNDING_MW:
        raise EldlabError(
            f"The demand is {demand:.10g} MW, but the units can deliver only {least:.10g} to {most:.10g} MW"
            f"{' after losses' if loss else ''}. Choose a demand in that range."
        )

    def move(corner: Floats, unit: int, output: float) -> float:
        """Set one output of a corner, and return the change in the power that the corner delivers."""
        step = output - corner[unit]
        slope = 2 * loss.symmetric[unit] @ corner + loss.B0[unit] + loss.B[unit, unit] * step if loss else 0.0
        corner[unit] = output
        return float(step * (1 - slope))

    # A depth-first search. It takes the widest unit first, and tries first the range that leaves the demand
    # farthest from both corners.
    zoned_units = sorted(
        (i for i, unit in enumerate(ranges) if len(unit) > 1), key=lambda i: low[i] - high[i]
    )
    untried: list[list[Interval]] = []
    depth = 0
    dead_ends = 0
    while 0 <= depth < len(zoned_units) and dead_ends < _MAX_DEAD_ENDS:
        unit = zoned_units[depth]
        if depth == len(untried):
            margins = {}
            for start, end in ranges[unit]:
                least, most = least + move(low, unit, start), most + move(high, unit, end)
                margins[start, end] = min(demand - least, most - demand)
            untried.append(
                sorted((r for r in margins if margins[r] >= -BALANCE_ROUNDING_MW), key=margins.__getitem__)
            )
        if untried[depth]:
            start, end = untried[depth].pop()
            depth += 1
        else:
            start, end = ranges[unit][0][0], ranges[unit][-1][1]
            untried.pop()
            depth = depth - 1
            dead_ends = dead_ends + 1
        least, most = least + move(low, unit, start), most + move(high, unit, end)
    if depth < len(zoned_units):
        verdict = "meets it" if depth < 0 else f"that meets it was found in {_MAX_DEAD_ENDS:,} tries"
        raise EldlabError(
            f"The demand is {demand:.10g} MW, but no dispatch outside the prohibited zones {verdict}. "
            "Change the demand or narrow the zones."
        )
    return low, high
