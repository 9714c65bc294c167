"""Whether the ramps can follow a day's load: a schedule that does, or the hour at which none can."""

from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eldlab.cases.loss import Floats, Loss
from eldlab.cases.ramps import ramps_of
from eldlab.cases.reach import ROUNDING_MW, balanced_between, box_meeting, delivered
from eldlab.cases.units import Unit, nearest_range
from eldlab.errors import EldlabError


def feasible_schedule(units: Sequence[Unit], loss: Loss | None, demands: Floats) -> Floats:
    """Hour by hour where that works, and else by a linear program that looks ahead."""
    schedule = _hour_by_hour(units, loss, demands)
    if len(schedule) == len(demands):
        return schedule
    whole = _planned(units, loss, demands)
    if whole.is_feasible:
        return whole.schedule

    def fails(hours: int) -> bool:
        return not _planned(units, loss, demands[:hours]).is_feasible

    hour = bisect_left(range(len(demands)), True, lo=len(schedule) + 1, key=fails)
    raise _refusal(units, loss, demands[:hour])


def _hour_by_hour(units: Sequence[Unit], loss: Loss | None, demands: Floats) -> Floats:
    """As many hours as can be met when every unit goes the same share of the way through its window."""
    (rise, fall), rows = ramps_of(units), []
    ranges = [unit.ranges for unit in units]
    for demand in demands:
        try:
            rows.append(balanced_between(*box_meeting(ranges, loss, demand), loss, demand))
        except EldlabError:
            break
        ranges = list(map(Unit.ranges_within, units, (rows[-1] - fall).tolist(), (rows[-1] + rise).tolist()))
    return np.array(rows)


class _Plan(NamedTuple):
    schedule: Floats
    surplus: Floats  # of each hour
    is_sure: bool  # that none comes nearer

    @property
    def is_feasible(self) -> bool:
        return bool(np.abs(self.surplus).max() <= 2 * ROUNDING_MW)


def _planned(units: Sequence[Unit], loss: Loss | None, demands: Floats) -> _Plan:
    from eldlab.cases.programs import best_balanced

    rough, is_sure = best_balanced(units, loss, demands)
    schedule = made_exact(units, loss, demands, rough)
    return _Plan(schedule, delivered(schedule, loss) - demands, is_sure)


def made_exact(units: Sequence[Unit], loss: Loss | None, demands: Floats, rough: Floats) -> Floats:
    """A solver's schedule, moved so that it keeps every ramp and zone, and balances as far as they allow."""
    (rise, fall), schedule = ramps_of(units), rough.copy()
    ranges = [unit.ranges for unit in units]
    for hour, demand in enumerate(demands):
        low, high = np.array(list(map(nearest_range, ranges, rough[hour].tolist()))).T
        outputs = rough[hour].clip(low, high)
        if hour + 1 < len(demands):  # the next hour stays within reach
            low = np.minimum(outputs, np.maximum(low, rough[hour + 1] - rise))
            high = np.maximum(outputs, np.minimum(high, rough[hour + 1] + fall))
        corners = (outputs, high) if delivered(outputs, loss) < demand else (low, outputs)
        schedule[hour] = outputs = balanced_between(*corners, loss, demand)
        ranges = list(map(Unit.ranges_within, units, (outputs - fall).tolist(), (outputs + rise).tolist()))
    return schedule


def _refusal(units: Sequence[Unit], loss: Loss | None, demands: Floats) -> EldlabError:
    """Of the last of these hours. All before it can be met."""
    hour, demand, after_losses = len(demands), demands[-1], " after losses" * bool(loss)
    limits = np.array([(unit.all_ranges[0][0], unit.all_ranges[-1][1]) for unit in units]).T
    least, most = delivered(limits, loss)
    if not least - ROUNDING_MW <= demand <= most + ROUNDING_MW:
        miss = f"{demand - most:.6g} MW short" if demand > most else f"{least - demand:.6g} MW too much"
        return EldlabError(
            f"The demand of hour {hour} is {demand:.10g} MW, but the units can deliver only {least:.10g} to "
            f"{most:.10g} MW{after_losses}, which is {miss}. Choose a demand in that range."
        )
    plan = _planned(units, loss, demands)
    surplus = plan.surplus[np.abs(plan.surplus).argmax()]
    before = f", after {demands[-2]:.10g} MW in hour {hour - 1}" if hour > 1 else ""
    has_zones = any(len(unit.all_ranges) > 1 for unit in units)
    can = "can" if plan.is_sure else "were found to"
    return EldlabError(
        f"The ramps{' and zones' * has_zones} cannot follow the load in hour {hour}. Its demand is "
        f"{demand:.10g} MW{before}, and the nearest that the units {can} deliver{after_losses} is "
        f"{demand + surplus:.10g} MW, "
        f"which is {abs(surplus):.6g} MW {'short' if surplus < 0 else 'too much'}. Change that hour's demand "
        f"or those before it, or widen the ramps{' or narrow the zones' * has_zones}."
    )
