"""The findings on each hour of a schedule: broken constraints, ramps between hours, and hourly claims."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from eldlab.auditing import findings
from eldlab.auditing.audited_objectives import AuditedObjectives, format_amount
from eldlab.auditing.findings import Finding
from eldlab.auditing.likely_causes import ClaimedLosses
from eldlab.auditing.printed_numbers import PrintedNumber, parse_claim
from eldlab.auditing.recomputation import RecomputedDispatch
from eldlab.cases.evaluation import BALANCE_TOLERANCE_MW
from eldlab.cases.model import Case
from eldlab.cases.tolerances import LIMIT_TOLERANCE_MW
from eldlab.readers.dispatches.printed_dispatches import PrintedDispatch


def broken_constraints_by_hour(case: Case, dispatch: RecomputedDispatch) -> Iterator[Finding]:
    """Yield a finding for each constraint that a dispatch breaks, or that a schedule breaks in any hour."""
    if not dispatch.hours:
        yield from findings.broken_constraints(case, dispatch)
    for index, hour in enumerate(dispatch.hours):
        ramps = _broken_ramps(dispatch.hours[index - 1], hour) if index > 0 else ()
        for finding in (*ramps, *findings.broken_constraints(case, hour)):
            yield _with_hour(finding, index + 1)


def compare_hourly_claims(
    objectives: AuditedObjectives, schedule: RecomputedDispatch, rows: Sequence[PrintedDispatch]
) -> Iterator[Finding]:
    """Yield a finding for each wrong load, cost, emission or loss printed beside an hour's outputs."""
    for number, (hour, row) in enumerate(zip(schedule.hours, rows, strict=False), start=1):
        found: list[Finding] = []
        demand = _hourly_claim(row, "demand", hour)
        if demand and demand.distance(hour.demand, hour.demand) > BALANCE_TOLERANCE_MW:
            text = f"The table's load is {demand.text} MW, and this case's is {hour.demand:.12g} MW."
            found.append(Finding("demand", text))
        if cost := _hourly_claim(row, "cost", hour):
            objective = objectives.for_claimed_cost(cost, hour)
            found += findings.compare_objective(objective, cost, hour, impossible=False)
        if objectives.emission and (emission := _hourly_claim(row, "emission", hour)):
            found += findings.compare_objective(objectives.emission, emission, hour, impossible=False)
        if loss := _hourly_claim(row, "loss", hour):
            found += findings.compare_loss(hour, loss, balanced=findings.is_balanced(hour))
        for finding in found:
            yield _with_hour(finding, number)


def claimed_losses(
    dispatch: RecomputedDispatch, rows: Sequence[PrintedDispatch], total: PrintedNumber | None
) -> ClaimedLosses:
    """Return each claimed loss with the period that it belongs to: the hourly ones, and then the total."""
    pairs = [
        (hour, _hourly_claim(row, "loss", hour)) for hour, row in zip(dispatch.hours, rows, strict=False)
    ]
    pairs.append((dispatch, total))
    return [(period, loss) for period, loss in pairs if loss]


def _hourly_claim(row: PrintedDispatch, kind: str, hour: RecomputedDispatch) -> PrintedNumber | None:
    text = getattr(row, kind)
    return None if text is None else parse_claim(f"The {kind} of hour {row.label}", text, hour.outputs)


def _with_hour(finding: Finding, number: int) -> Finding:
    return replace(finding, text=f"Hour {number}: {finding.text}", hour=number)


def _broken_ramps(earlier: RecomputedDispatch, later: RecomputedDispatch) -> Iterator[Finding]:
    for unit, before, now in zip(later.units, earlier.outputs, later.outputs, strict=True):
        for verb, direction, ramp, least_change in (
            ("rises", "up", unit.ramp_up, now.low - before.high),
            ("falls", "down", unit.ramp_down, before.low - now.high),
        ):
            if ramp is not None and least_change > ramp + LIMIT_TOLERANCE_MW:
                yield Finding(
                    "ramp",
                    f"Unit {unit.name} {verb} from {before.text} to {now.text} MW, which is "
                    f"{format_amount(abs(now.value - before.value) - ramp)} MW more than the {ramp:.12g} "
                    f"MW that it can ramp {direction}.",
                    unit=unit.name,
                )
