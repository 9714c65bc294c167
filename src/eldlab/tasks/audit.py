"""task=audit: a dispatch, a cost or an emission as printed, or all published claims on a case."""

from collections.abc import Sequence

from eldlab.auditing import Audit, Finding, audit_all
from eldlab.auditing.audited_objectives import display_decimals
from eldlab.auditing.published_claims import judge_claims
from eldlab.cases.model import Case
from eldlab.cases.objectives import COST
from eldlab.errors import EldlabError
from eldlab.tasks import terminal
from eldlab.tasks.job import HydraJob
from eldlab.tasks.setting_parsers import CASE_SETTINGS, AcceptedSettings, parse_numbers_or_files, parse_text
from eldlab.tasks.terminal import format_number

_CLAIMS = ("cost", "loss", "emission")

TAKES = AcceptedSettings(
    CASE_SETTINGS
    | {"audit.dispatch": parse_numbers_or_files}
    | {f"audit.{claim}": parse_text for claim in _CLAIMS}
)


def run(job: HydraJob) -> None:
    case, given = job.case, job.config["audit"]
    if all(value is None for value in given.values()):
        _published(case.with_objective(COST))
        return
    audits = audit_all(case, given["dispatch"], **{f"claimed_{claim}": given.get(claim) for claim in _CLAIMS})
    terminal.say(f"\n{case.name} at {case.demand_text()}\n")
    columns = {
        "claim": [a.label or "given" for a in audits],
        f"printed {case.cost_unit}": [a.claimed_cost or "-" for a in audits],
        f"re-priced {case.cost_unit}": [format_number(a.cost) for a in audits],
    }
    if any(a.claimed_emission for a in audits):
        columns[f"printed {case.emission_unit}"] = [a.claimed_emission or "-" for a in audits]
    if case.has_emission:
        columns[f"re-priced {case.emission_unit}"] = [_emission(case, a.emission) for a in audits]
    if any(a.combined_cost is not None for a in audits):
        columns[f"combined {case.cost_unit}"] = [format_number(a.combined_cost) for a in audits]
    columns[f"loss {case.loss_unit}"] = [format_number(a.loss) for a in audits]
    columns["worst " * case.is_multi_period + "imbalance MW"] = [format_number(a.mismatch) for a in audits]
    words = {"pair": [a.pair or "-" for a in audits]} if any(a.pair for a in audits) else {}
    words["verdict"] = [a.verdict for a in audits]
    align = "<" + ">" * (len(columns) - 1) + "<" * len(words)
    terminal.table([*columns, *words], zip(*columns.values(), *words.values(), strict=True), align)
    _findings([(a.label or "Findings", a.findings) for a in audits], [a.note for a in audits])
    _better_dispatches(case, audits)
    terminal.cautions(case.warnings)


def _emission(case: Case, value: float | None) -> str:
    return format_number(value, display_decimals(case.emission_measure, least=4))


def _better_dispatches(case: Case, audits: Sequence[Audit]) -> None:
    if not (better := [(a.label or "given", a.beaten_by) for a in audits if a.beaten_by]):
        return
    rows = [
        *(
            [f"{u.name} (MW)", *(format_number(b.dispatch[at]) for _, b in better)]
            for at, u in enumerate(case.units)
        ),
        [f"cost ({case.cost_unit})", *(format_number(b.cost) for _, b in better)],
        [f"emission ({case.emission_unit})", *(_emission(case, b.emission) for _, b in better)],
    ]
    terminal.say()
    terminal.table(["unit", *(f"beats {label}" for label, _ in better)], rows, "<" + ">" * len(better))


def _published(case: Case) -> None:
    if not (verdicts := judge_claims(case)):
        own = "schedule.csv, with a row or a column for each hour, or the day's cost as audit.cost"
        raise EldlabError(
            f"No published claim ships for {case.name} at {case.demand_text()}. Give your own, as in "
            f"audit.dispatch={own if case.is_multi_period else 'table4.txt or audit.cost=121031.12'}."
        )
    terminal.say(f"\nPublished claims on {case.name} at {case.demand_text()}\n")
    emitted = [f"re-priced {case.emission_unit}"] * case.has_emission
    terminal.table(
        ("paper", "table", "method", "printed $/h", "re-priced $/h", *emitted, "imbalance MW", "verdict"),
        [
            (
                *(v.paper, v.table, v.method, v.printed_cost, format_number(v.cost)),
                *(_emission(case, v.emission) for _ in emitted),
                *(format_number(v.mismatch), v.verdict),
            )
            for v in verdicts
        ],
        "<><>>" + ">" * len(emitted) + "><",
    )
    _findings(
        [(f"{v.paper}, table {v.table}, {v.method}", v.findings) for v in verdicts],
        [v.note for v in verdicts],
    )
    terminal.say()
    for paper, citation in {v.paper: v.citation for v in verdicts}.items():
        terminal.paragraph(citation, f"{paper}: ")


def _findings(by_claim: list[tuple[str, Sequence[Finding]]], notes: list[str]) -> None:
    for claim, findings in by_claim:
        if findings:
            terminal.say(f"\n{claim}")
        for finding in findings:
            terminal.paragraph(str(finding), "  - ")
    for note in filter(None, dict.fromkeys(notes)):
        terminal.say()
        terminal.paragraph(note)
