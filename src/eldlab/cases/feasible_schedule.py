"""Find a feasible schedule for a multi-period case, or report the first hour whose demand cannot be met."""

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
    """Return a schedule that meets every hour's demand within the limits, zones and ramp-rate limits.

    It is built hour by hour where that works, and otherwise by a linear program over the surrounding hours.
    An error names the first hour that cannot be met.
    """
    rows: list[Floats] = []
    while True:
        rows += _schedule_hour_by_hour(_units_after(units, rows), loss, demands[len(rows) :])
        if len(rows) == len(demands):
            return np.array(rows)
        rows = _extend_schedule(units, loss, demands, rows)


def _units_after(units: Sequence[Unit], rows: Sequence[Floats]) -> Sequence[Unit]:
    """Return the units with their initial outputs `p0` set to the last hour of a partial schedule."""
    return [replace(unit, p0=p) for unit, p in zip(units, rows[-1].tolist(), strict=True)] if rows else units


def _schedule_hour_by_hour(units: Sequence[Unit], loss: Loss | None, demands: Floats) -> list[Floats]:
    """Dispatch one hour after another without looking ahead, and stop before the first that cannot be met.

    In each hour, every unit goes the same fraction of the way through the outputs that its ramps allow.
    """
    ramp_up, ramp_down = ramp_limits(units)
    rows = []
    ranges = [unit.ranges for unit in units]
    for demand in demands:
        try:
            rows.append(balance_within_box(*find_feasible_box(ranges, loss, demand), loss, demand))
        except EldlabError:
            break
        ranges = list(
            map(Unit.ranges_within, units, (rows[-1] - ramp_down).tolist(), (rows[-1] + ramp_up).tolist())
        )
    return rows


def _extend_schedule(
    units: Sequence[Unit], loss: Loss | None, demands: Floats, rows: list[Floats]
) -> list[Floats]:
    """Return a feasible schedule at least one hour longer than `rows`, by planning its last hours again."""
    hour = len(rows) + 1
    start = max(len(rows) - _WINDOW_HOURS, 0)
    while True:
        for end in dict.fromkeys((min(hour + _WINDOW_HOURS, len(demands)), hour)):
            attempt = _attempt_by_milp(_units_after(units, rows[:start]), loss, demands[start:end])
            if attempt.is_feasible:
                return [*rows[:start], *attempt.schedule]
        if not attempt.is_proven_closest:
            attempt = _attempt_by_branch_and_bound(
                _units_after(units, rows[:start]), loss, demands[start:hour], attempt
            )
            if attempt.is_feasible:
                return [*rows[:start], *attempt.schedule]
        # Planning earlier hours again is useless if no starting dispatch at all does much better.
        from_any_start = attempt
        if start:
            units_without_p0 = [replace(unit, p0=None) for unit in units]
            from_any_start = _attempt_by_milp(units_without_p0, loss, demands[start:hour])
            if not from_any_start.is_proven_closest and not from_any_start.is_feasible:
                from_any_start = _attempt_by_branch_and_bound(
                    units_without_p0, loss, demands[start:hour], from_any_start
                )
        if abs(from_any_start.worst_mismatch) >= (0.9 if loss else 0.9999) * abs(attempt.worst_mismatch):
            raise _unmet_demand_error(
                units, loss, demands[:hour], attempt, is_certain=from_any_start.is_proven_infeasible
            )
        start = max(start - 3 * (hour - start), 0)


class _FeasibleScheduleAttempt(NamedTuple):
    """The result of one attempt to meet the hourly demands: the closest schedule found, and its mismatch."""

    schedule: Floats
    worst_mismatch: float  # the surplus in MW of the worst hour
    is_proven_closest: bool  # no schedule comes closer to the demands
    is_proven_infeasible: bool  # no schedule meets the demands

    @property
    def is_feasible(self) -> bool:
        """Whether the schedule meets every hour's demand."""
        return abs(self.worst_mismatch) <= 2 * BALANCE_ROUNDING_MW


def _attempt_by_milp(units: Sequence[Unit], loss: Loss | None, demands: Floats) -> _FeasibleScheduleAttempt:
    from eldlab.cases.linear_programs import minimise_imbalance

    return _attempt_from(units, loss, demands, *minimise_imbalance(units, loss, demands))


def _attempt_by_branch_and_bound(
    units: Sequence[Unit], loss: Loss | None, demands: Floats, closest: _FeasibleScheduleAttempt
) -> _FeasibleScheduleAttempt:
    """Return a feasible schedule if branch and bound finds one, and else the `closest` attempt so far."""
    from eldlab.cases.feasibility_search import search_feasible_schedule

    if loss is None:  # the mixed-integer program has already searched as far as it may
        return closest
    approximate, is_complete = search_feasible_schedule(units, loss, demands)
    if approximate is None:
        return closest._replace(is_proven_infeasible=is_complete)
    attempt = _attempt_from(units, loss, demands, approximate, is_proven_closest=False)
    return attempt if attempt.is_feasible else closest


def _attempt_from(
    units: Sequence[Unit], loss: Loss | None, demands: Floats, approximate: Floats, is_proven_closest: bool
) -> _FeasibleScheduleAttempt:
    schedule = restore_feasibility(units, loss, demands, approximate)
    mismatch = max((delivered_power(schedule, loss) - demands).tolist(), key=abs)
    return _FeasibleScheduleAttempt(
        schedule,
        mismatch,
        is_proven_closest,
        is_proven_infeasible=is_proven_closest and abs(mismatch) > 2 * BALANCE_ROUNDING_MW,
    )


def restore_feasibility(
    units: Sequence[Unit], loss: Loss | None, demands: Floats, approximate: Floats
) -> Floats:
    """Return a solver's approximate schedule, adjusted to keep every ramp-rate limit and zone exactly.

    Each hour is balanced as far as those constraints allow.
    """
    ramp_up, ramp_down = ramp_limits(units)
    schedule = approximate.copy()
    ranges = [unit.ranges for unit in units]
    for hour, demand in enumerate(demands):
        low, high = np.array(list(map(nearest_range, ranges, approximate[hour].tolist()))).T
        outputs = approximate[hour].clip(low, high)
        if hour + 1 < len(demands):  # the next hour stays within reach
            low = np.minimum(outputs, np.maximum(low, approximate[hour + 1] - ramp_up))
            high = np.maximum(outputs, np.minimum(high, approximate[hour + 1] + ramp_down))
        corners = (outputs, high) if delivered_power(outputs, loss) < demand else (low, outputs)
        schedule[hour] = outputs = balance_within_box(*corners, loss, demand)
        ranges = list(
            map(Unit.ranges_within, units, (outputs - ramp_down).tolist(), (outputs + ramp_up).tolist())
        )
    return schedule


def _unmet_demand_error(
    units: Sequence[Unit],
    loss: Loss | None,
    demands: Floats,
    attempt: _FeasibleScheduleAttempt,
    *,
    is_certain: bool,
) -> EldlabError:
    """Return the error that explains why the last hour's demand cannot be met. All earlier hours can be."""
    hour = len(demands)
    demand = demands[-1]
    after_losses = " after losses" if loss else ""
    limits = np.array([(unit.all_ranges[0][0], unit.all_ranges[-1][1]) for unit in units]).T
    least, most = delivered_power(limits, loss)
    if not least - BALANCE_ROUNDING_MW <= demand <= most + BALANCE_ROUNDING_MW:
        mismatch = f"{demand - most:.7g} MW above" if demand > most else f"{least - demand:.7g} MW below"
        return EldlabError(
            f"The demand of hour {hour} is {demand:.10g} MW, but the units can deliver only {least:.10g} to "
            f"{most:.10g} MW{after_losses}. The demand is {mismatch} that range. Choose one within it."
        )
    before = f", after {demands[-2]:.10g} MW in hour {hour - 1}" if hour > 1 else ""
    has_zones = any(len(unit.all_ranges) > 1 for unit in units)
    constraints = "ramps and zones" if has_zones else "ramps"
    remedy = "widen the ramps or narrow the zones" if has_zones else "widen the ramps"
    can = "can" if attempt.is_proven_closest else "were found to"
    caveat = "" if is_certain else " The search ended at its limit, so a schedule may exist."
    return EldlabError(
        f"The {constraints} cannot follow the load in hour {hour}. Its demand is "
        f"{demand:.10g} MW{before}, and the nearest that the units {can} deliver{after_losses} is "
        f"{demand + attempt.worst_mismatch:.8g} MW, which is {_describe_mismatch(attempt.worst_mismatch)}."
        f"{caveat} Change that hour's demand or those before it, or {remedy}."
    )


def _describe_mismatch(surplus: float) -> str:
    return f"{abs(surplus):.7g} MW {'short' if surplus < 0 else 'too much'}"
