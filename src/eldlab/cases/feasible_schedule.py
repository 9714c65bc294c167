"""Whether the ramps can follow a day's load: a schedule that does, or the hour at which none can."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eldlab.cases.loss import Loss
from eldlab.cases.power_balance import (
    BALANCE_ROUNDING_MW,
    balance_within_box,
    delivered_power,
    find_feasible_box,
)
from eldlab.cases.ramps import ramp_limits
from eldlab.cases.units import Unit, nearest_range
from eldlab.errors import EldlabError
from eldlab.support.arrays import Floats

_WINDOW_HOURS = 24  # before and after an hour that fails, so that a long load needs no large program


def find_feasible_schedule(units: Sequence[Unit], loss: Loss | None, demands: Floats) -> Floats:
    """Hour by hour where that works, and else by a linear program over the hours around."""
    rows: list[Floats] = []
    while True:
        rows += _schedule_hour_by_hour(_units_after(units, rows), loss, demands[len(rows) :])
        if len(rows) == len(demands):
            return np.array(rows)
        rows = _extend_schedule(units, loss, demands, rows)


def _units_after(units: Sequence[Unit], rows: Sequence[Floats]) -> Sequence[Unit]:
    """The units as they stand after these hours."""
    return [replace(unit, p0=p) for unit, p in zip(units, rows[-1].tolist(), strict=True)] if rows else units


def _schedule_hour_by_hour(units: Sequence[Unit], loss: Loss | None, demands: Floats) -> list[Floats]:
    """As many hours as can be met when every unit goes the same share of the way through its window."""
    (rise, fall), rows = ramp_limits(units), []
    ranges = [unit.ranges for unit in units]
    for demand in demands:
        try:
            rows.append(balance_within_box(*find_feasible_box(ranges, loss, demand), loss, demand))
        except EldlabError:
            break
        ranges = list(map(Unit.ranges_within, units, (rows[-1] - fall).tolist(), (rows[-1] + rise).tolist()))
    return rows


def _extend_schedule(
    units: Sequence[Unit], loss: Loss | None, demands: Floats, rows: list[Floats]
) -> list[Floats]:
    """A schedule of at least one hour more than `rows`, for which their last hours are planned anew."""
    hour, start = len(rows) + 1, max(len(rows) - _WINDOW_HOURS, 0)
    while True:
        for end in dict.fromkeys((min(hour + _WINDOW_HOURS, len(demands)), hour)):
            plan = _attempt_by_milp(_units_after(units, rows[:start]), loss, demands[start:end])
            if plan.is_feasible:
                return [*rows[:start], *plan.schedule]
        if not plan.is_proven_closest:
            plan = _attempt_by_branch_and_bound(
                _units_after(units, rows[:start]), loss, demands[start:hour], plan
            )
            if plan.is_feasible:
                return [*rows[:start], *plan.schedule]
        # The hours before are not to blame if no start at all does much better.
        free = plan
        if start:
            unbound = [replace(unit, p0=None) for unit in units]
            free = _attempt_by_milp(unbound, loss, demands[start:hour])
            if not free.is_proven_closest and not free.is_feasible:
                free = _attempt_by_branch_and_bound(unbound, loss, demands[start:hour], free)
        if abs(free.worst_mismatch) >= (0.9 if loss else 0.9999) * abs(plan.worst_mismatch):
            raise _unmet_demand_error(units, loss, demands[:hour], plan, is_certain=free.is_proven_infeasible)
        start = max(start - 3 * (hour - start), 0)


class _ScheduleAttempt(NamedTuple):
    schedule: Floats
    worst_mismatch: float  # the surplus of its worst hour
    is_proven_closest: bool  # that none comes nearer
    is_proven_infeasible: bool  # it is proven that none meets the load

    @property
    def is_feasible(self) -> bool:
        return abs(self.worst_mismatch) <= 2 * BALANCE_ROUNDING_MW


def _attempt_by_milp(units: Sequence[Unit], loss: Loss | None, demands: Floats) -> _ScheduleAttempt:
    from eldlab.cases.linear_programs import minimise_imbalance

    return _attempt_from(units, loss, demands, *minimise_imbalance(units, loss, demands))


def _attempt_by_branch_and_bound(
    units: Sequence[Unit], loss: Loss | None, demands: Floats, nearest: _ScheduleAttempt
) -> _ScheduleAttempt:
    """Return a feasible plan if branch and bound finds one, and else the `nearest` one known."""
    from eldlab.cases.feasibility_search import search_feasible_schedule

    if loss is None:  # the mixed-integer program has already searched as far as it may
        return nearest
    rough, is_complete = search_feasible_schedule(units, loss, demands)
    if rough is None:
        return nearest._replace(is_proven_infeasible=is_complete)
    plan = _attempt_from(units, loss, demands, rough, is_sure=False)
    return plan if plan.is_feasible else nearest


def _attempt_from(
    units: Sequence[Unit], loss: Loss | None, demands: Floats, rough: Floats, is_sure: bool
) -> _ScheduleAttempt:
    schedule = restore_feasibility(units, loss, demands, rough)
    miss = max((delivered_power(schedule, loss) - demands).tolist(), key=abs)
    return _ScheduleAttempt(
        schedule, miss, is_sure, is_proven_infeasible=is_sure and abs(miss) > 2 * BALANCE_ROUNDING_MW
    )


def restore_feasibility(units: Sequence[Unit], loss: Loss | None, demands: Floats, rough: Floats) -> Floats:
    """A solver's schedule, moved so that it keeps every ramp and zone, and balances as far as they allow."""
    (rise, fall), schedule = ramp_limits(units), rough.copy()
    ranges = [unit.ranges for unit in units]
    for hour, demand in enumerate(demands):
        low, high = np.array(list(map(nearest_range, ranges, rough[hour].tolist()))).T
        outputs = rough[hour].clip(low, high)
        if hour + 1 < len(demands):  # the next hour stays within reach
            low = np.minimum(outputs, np.maximum(low, rough[hour + 1] - rise))
            high = np.maximum(outputs, np.minimum(high, rough[hour + 1] + fall))
        corners = (outputs, high) if delivered_power(outputs, loss) < demand else (low, outputs)
        schedule[hour] = outputs = balance_within_box(*corners, loss, demand)
        ranges = list(map(Unit.ranges_within, units, (outputs - fall).tolist(), (outputs + rise).tolist()))
    return schedule


def _unmet_demand_error(
    units: Sequence[Unit], loss: Loss | None, demands: Floats, plan: _ScheduleAttempt, *, is_certain: bool
) -> EldlabError:
    """Of the last of these hours. All before it can be met."""
    hour, demand, after_losses = len(demands), demands[-1], " after losses" * bool(loss)
    limits = np.array([(unit.all_ranges[0][0], unit.all_ranges[-1][1]) for unit in units]).T
    least, most = delivered_power(limits, loss)
    if not least - BALANCE_ROUNDING_MW <= demand <= most + BALANCE_ROUNDING_MW:
        miss = f"{demand - most:.7g} MW above" if demand > most else f"{least - demand:.7g} MW below"
        return EldlabError(
            f"The demand of hour {hour} is {demand:.10g} MW, but the units can deliver only {least:.10g} to "
            f"{most:.10g} MW{after_losses}. The demand is {miss} that range. Choose one within it."
        )
    before = f", after {demands[-2]:.10g} MW in hour {hour - 1}" if hour > 1 else ""
    has_zones = any(len(unit.all_ranges) > 1 for unit in units)
    can = "can" if plan.is_proven_closest else "were found to"
    doubt = "" if is_certain else " The search ended at its limit, so a schedule may exist."
    return EldlabError(
        f"The ramps{' and zones' * has_zones} cannot follow the load in hour {hour}. Its demand is "
        f"{demand:.10g} MW{before}, and the nearest that the units {can} deliver{after_losses} is "
        f"{demand + plan.worst_mismatch:.8g} MW, which is {_describe_mismatch(plan.worst_mismatch)}.{doubt} Change that hour's demand or "
        f"those before it, or widen the ramps{' or narrow the zones' * has_zones}."
    )


def _describe_mismatch(surplus: float) -> str:
    return f"{abs(surplus):.7g} MW {'short' if surplus < 0 else 'too much'}"
