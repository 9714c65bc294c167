"""The findings on each hour of a schedule: those of one period, and the ramps from the hour before."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from eldlab.auditing import findings
from eldlab.auditing.causes import Losses
from eldlab.auditing.digits import Printed, printed_claim
from eldlab.auditing.findings import Finding
from eldlab.auditing.gauges import Gauges, amount
from eldlab.auditing.repricing import Repriced
from eldlab.cases.edges import LIMIT_TOLERANCE_MW
from eldlab.cases.model import Case
from eldlab.cases.pricing import BALANCE_TOLERANCE_MW
from eldlab.readers.dispatches.reading import PrintedDispatch


def broken_in_any_hour(case: Case, repriced: Repriced) -> Iterator[Finding]:
    if not repriced.hours:
        yield from findings.broken_constraints(case, repriced)
    for at, hour in enumerate(repriced.hours):
        ramps = _broken_ramps(repriced.hours[at - 1], hour) if at else ()
        yield from (_in_hour(at, found) for found in (*ramps, *findings.broken_constraints(case, hour)))


def differing_hours(gauges: Gauges, repriced: Repriced, rows: Sequence[PrintedDispatch]) -> Iterator[Finding]:
    """Of the load, cost, emission and loss that are printed beside each hour's outputs."""
    for at, (hour, row) in enumerate(zip(repriced.hours, rows, strict=False)):
        found: list[Finding] = []
        demand = _claim(row, "demand", hour)
        if demand and demand.distance(hour.demand, hour.demand) > BALANCE_TOLERANCE_MW:
            text = f"The table's load is {demand.text} MW, and this case's is {hour.demand:.12g} MW."
            found.append(Finding("demand", text))
        if cost := _claim(row, "cost", hour):
            found += findings.differing(gauges.of_cost(cost, hour), cost, hour, impossible=False)
        if gauges.emission and (emission := _claim(row, "emission", hour)):
            found += findings.differing(gauges.emission, emission, hour, impossible=False)
        if loss := _claim(row, "loss", hour):
            found += findings.differing_loss(hour, loss, balanced=findings.is_balanced(hour))
        yield from (_in_hour(at, finding) for finding in found)


def claimed_losses(repriced: Repriced, rows: Sequence[PrintedDispatch], whole: Printed | None) -> Losses:
    """Each hour's, and last that of the whole."""
    pairs = [(hour, _claim(row, "loss", hour)) for hour, row in zip(repriced.hours, rows, strict=False)]
    return [(period, loss) for period, loss in (*pairs, (repriced, whole)) if loss]


def _claim(row: PrintedDispatch, kind: str, hour: Repriced) -> Printed | None:
    text = getattr(row, kind)
    return None if text is None else printed_claim(f"The {kind} of hour {row.label}", text, hour.outputs)


def _in_hour(at: int, finding: Finding) -> Finding:
    return replace(finding, text=f"Hour {at + 1}: {finding.text}", hour=at + 1)


def _broken_ramps(earlier: Repriced, later: Repriced) -> Iterator[Finding]:
    for unit, before, now in zip(later.units, earlier.outputs, later.outputs, strict=True):
        for moves, way, ramp, least in (
            ("rises", "up", unit.ramp_up, now.low - before.high),
            ("falls", "down", unit.ramp_down, before.low - now.high),
        ):
            if ramp is not None and least > ramp + LIMIT_TOLERANCE_MW:
                yield Finding(
                    "ramp",
                    f"Unit {unit.name} {moves} from {before.text} to {now.text} MW, which is "
                    f"{amount(abs(now.value - before.value) - ramp)} MW more than the {ramp:.12g} "
                    f"MW that it can ramp {way}.",
                    unit=unit.name,
                )
