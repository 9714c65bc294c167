"""The findings on each hour of a schedule: those of one period, and the ramps from the hour before."""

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


def broken_constraints_by_hour(case: Case, repriced: RecomputedDispatch) -> Iterator[Finding]:
    if not repriced.hours:
        yield from findings.broken_constraints(case, repriced)
    for at, hour in enumerate(repriced.hours):
        ramps = _broken_ramps(repriced.hours[at - 1], hour) if at else ()
        yield from (_in_hour(at, found) for found in (*ramps, *findings.broken_constraints(case, hour)))


def compare_hourly_claims(
    gauges: AuditedObjectives, repriced: RecomputedDispatch, rows: Sequence[PrintedDispatch]
) -> Iterator[Finding]:
    """Of the load, cost, emission and loss that are printed beside each hour's outputs."""
    for at, (hour, row) in enumerate(zip(repriced.hours, rows, strict=False)):
        found: list[Finding] = []
        demand = _hourly_claim(row, "demand", hour)
        if demand and demand.distance(hour.demand, hour.demand) > BALANCE_TOLERANCE_MW:
            text = f"The table's load is {demand.text} MW, and this case's is {hour.demand:.12g} MW."
            found.append(Finding("demand", text))
        if cost := _hourly_claim(row, "cost", hour):
            found += findings.compare_objective(gauges.of_cost(cost, hour), cost, hour, impossible=False)
        if gauges.emission and (emission := _hourly_claim(row, "emission", hour)):
            found += findings.compare_objective(gauges.emission, emission, hour, impossible=False)
        if loss := _hourly_claim(row, "loss", hour):
            found += findings.compare_loss(hour, loss, balanced=findings.is_balanced(hour))
        yield from (_in_hour(at, finding) for finding in found)


def claimed_losses(
    repriced: RecomputedDispatch, rows: Sequence[PrintedDispatch], whole: PrintedNumber | None
) -> ClaimedLosses:
    """Each hour's, and last that of the whole."""
    pairs = [
        (hour, _hourly_claim(row, "loss", hour)) for hour, row in zip(repriced.hours, rows, strict=False)
    ]
    return [(period, loss) for period, loss in (*pairs, (repriced, whole)) if loss]


def _hourly_claim(row: PrintedDispatch, kind: str, hour: RecomputedDispatch) -> PrintedNumber | None:
    text = getattr(row, kind)
    return None if text is None else parse_claim(f"The {kind} of hour {row.label}", text, hour.outputs)


def _in_hour(at: int, finding: Finding) -> Finding:
    return replace(finding, text=f"Hour {at + 1}: {finding.text}", hour=at + 1)


def _broken_ramps(earlier: RecomputedDispatch, later: RecomputedDispatch) -> Iterator[Finding]:
    for unit, before, now in zip(later.units, earlier.outputs, later.outputs, strict=True):
        for moves, way, ramp, least in (
            ("rises", "up", unit.ramp_up, now.low - before.high),
            ("falls", "down", unit.ramp_down, before.low - now.high),
        ):
            if ramp is not None and least > ramp + LIMIT_TOLERANCE_MW:
                yield Finding(
                    "ramp",
                    f"Unit {unit.name} {moves} from {before.text} to {now.text} MW, which is "
                    f"{format_amount(abs(now.value - before.value) - ramp)} MW more than the {ramp:.12g} "
                    f"MW that it can ramp {way}.",
                    unit=unit.name,
                )
