"""task=audit: check a printed dispatch, cost or emission against a case, or all published claims on it."""

from collections.abc import Sequence

from eldlab.auditing import Audit, Finding, audit_all
from eldlab.auditing.audited_objectives import display_decimals
from eldlab.auditing.published_claims import judge_claims
from eldlab.cases.model import Case
from eldlab.cases.objectives import COST
from eldlab.errors import EldlabError
from eldlab.tasks import terminal
from eldlab.tasks.job_config import HydraJobConfig
from eldlab.tasks.setting_parsers import CASE_SETTINGS, AcceptedSettings, parse_numbers_or_files, parse_text
from eldlab.tasks.terminal import format_number

_CLAIMED_QUANTITIES = ("cost", "loss", "emission")
_TEXT_COLUMNS = ("claim", "paper", "method", "pair", "verdict")  # these are aligned left

ACCEPTED_SETTINGS = AcceptedSettings(
    CASE_SETTINGS
    | {"audit.dispatch": parse_numbers_or_files}
    | {f"audit.{quantity}": parse_text for quantity in _CLAIMED_QUANTITIES}
)


def run(job: HydraJobConfig) -> None:
    """Audit the user's claim and print the verdict. If no claim is given, audit the published ones."""
    case, settings = job.case, job.config["audit"]
    if all(value is None for value in settings.values()):
        _show_published_claims(case.with_objective(COST))
        return
    claims = {f"claimed_{quantity}": settings.get(quantity) for quantity in _CLAIMED_QUANTITIES}
    audits = audit_all(case, settings["dispatch"], **claims)
    terminal.print_line(f"\n{case.name} at {case.demand_text()}\n")
    _print_columns(_audit_columns(case, audits))
    _show_findings([(a.label or "Findings", a.findings) for a in audits], [a.note for a in audits])
    _show_dominating_dispatches(case, audits)
    terminal.print_warnings(case.warnings)


def _audit_columns(case: Case, audits: Sequence[Audit]) -> dict[str, Sequence[object]]:
    columns: dict[str, Sequence[object]] = {
        "claim": [a.label or "given" for a in audits],
        f"printed {case.cost_unit}": [a.claimed_cost or "-" for a in audits],
        f"recomputed {case.cost_unit}": [format_number(a.cost) for a in audits],
    }
    if any(a.claimed_emission for a in audits):
        columns[f"printed {case.emission_unit}"] = [a.claimed_emission or "-" for a in audits]
    if case.has_emission:
        columns[f"recomputed {case.emission_unit}"] = [_format_emission(case, a.emission) for a in audits]
    if any(a.combined_cost is not None for a in audits):
        columns[f"combined {case.cost_unit}"] = [format_number(a.combined_cost) for a in audits]
    columns[f"loss {case.loss_unit}"] = [format_number(a.loss) for a in audits]
    columns[f"{case.imbalance_label} MW"] = [format_number(a.mismatch) for a in audits]
    if any(a.pair for a in audits):
        columns["pair"] = [a.pair or "-" for a in audits]
    columns["verdict"] = [a.verdict for a in audits]
    return columns


def _show_dominating_dispatches(case: Case, audits: Sequence[Audit]) -> None:
    """Print the dispatch that beats a claim in both cost and emission, for each claim that has one."""
    dominating = [(audit.label or "given", audit.beaten_by) for audit in audits if audit.beaten_by]
    if not dominating:
        return
    solutions = [solution for _, solution in dominating]
    rows = [
        [f"{unit.name} (MW)", *(format_number(solution.dispatch[index]) for solution in solutions)]
        for index, unit in enumerate(case.units)
    ]
    rows.append([f"cost ({case.cost_unit})", *(format_number(s.cost) for s in solutions)])
    rows.append(
        [f"emission ({case.emission_unit})", *(_format_emission(case, s.emission) for s in solutions)]
    )
    header = ["unit", *(f"beats {label}" for label, _ in dominating)]
    terminal.print_line()
    terminal.print_table(header, rows, "<" + ">" * len(dominating))


def _show_published_claims(case: Case) -> None:
    verdicts = judge_claims(case)
    if not verdicts:
        raise EldlabError(
            f"No published claim ships for {case.name} at {case.demand_text()}. Give your own "
            f"{case.dispatch_noun}, as in audit.dispatch=table4.txt, or its cost, as in "
            "audit.cost=121031.12. A table of several periods has a row or a column for each hour."
        )
    columns: dict[str, Sequence[object]] = {
        "paper": [v.paper for v in verdicts],
        "table": [v.table for v in verdicts],
        "method": [v.method for v in verdicts],
        f"printed {case.cost_unit}": [v.printed_cost for v in verdicts],
        f"recomputed {case.cost_unit}": [format_number(v.cost) for v in verdicts],
    }
    if case.has_emission:
        columns[f"recomputed {case.emission_unit}"] = [_format_emission(case, v.emission) for v in verdicts]
    columns[f"{case.imbalance_label} MW"] = [format_number(v.mismatch) for v in verdicts]
    columns["verdict"] = [v.verdict for v in verdicts]

    terminal.print_line(f"\nPublished claims on {case.name} at {case.demand_text()}\n")
    _print_columns(columns)
    findings = [(f"{v.paper}, table {v.table}, {v.method}", v.findings) for v in verdicts]
    _show_findings(findings, [v.note for v in verdicts])
    terminal.print_line()
    for paper, citation in {v.paper: v.citation for v in verdicts}.items():
        terminal.print_paragraph(citation, f"{paper}: ")


def _show_findings(by_claim: Sequence[tuple[str, Sequence[Finding]]], notes: list[str]) -> None:
    for claim, findings in by_claim:
        if findings:
            terminal.print_line(f"\n{claim}")
        for finding in findings:
            terminal.print_paragraph(str(finding), "  - ")
    for note in dict.fromkeys(notes):
        if note:
            terminal.print_line()
            terminal.print_paragraph(note)


def _print_columns(columns: dict[str, Sequence[object]]) -> None:
    align = "".join("<" if title in _TEXT_COLUMNS else ">" for title in columns)
    terminal.print_table(list(columns), zip(*columns.values(), strict=True), align)


def _format_emission(case: Case, value: float | None) -> str:
    return format_number(value, display_decimals(case.emission_measure, least=4))
