"""task=audit: a dispatch or a cost as printed, or all published claims on a case."""

from collections.abc import Sequence

from eldlab.auditing import Finding, audit_all
from eldlab.auditing.claims import judge_claims
from eldlab.cases.model import Case
from eldlab.errors import EldlabError
from eldlab.tasks import terminal
from eldlab.tasks.job import Job
from eldlab.tasks.settings import CASE, Takes, figures_or_files, text
from eldlab.tasks.terminal import figure

TAKES = Takes(CASE | {"audit.dispatch": figures_or_files, "audit.cost": text, "audit.loss": text})


def run(job: Job) -> None:
    case, given = job.case, job.config["audit"]
    if all(value is None for value in given.values()):
        _published(case)
        return
    audits = audit_all(case, given["dispatch"], claimed_cost=given["cost"], claimed_loss=given["loss"])
    terminal.say(f"\n{case.name} at {case.demand_text()}\n")
    money, imbalance = case.cost_unit, "worst " * case.is_day + "imbalance MW"
    terminal.table(
        ("claim", f"printed {money}", f"re-priced {money}", f"loss {case.loss_unit}", imbalance, "verdict"),
        [
            (
                a.label or "given",
                a.claimed_cost or "-",
                figure(a.cost),
                figure(a.loss),
                figure(a.mismatch),
                a.verdict,
            )
            for a in audits
        ],
        "<>>>><",
    )
    _findings([(a.label or "Findings", a.findings) for a in audits], [a.note for a in audits])
    terminal.cautions(case.warnings)


def _published(case: Case) -> None:
    if not (verdicts := judge_claims(case)):
        own = "schedule.csv, with a row or a column for each hour, or the day's cost as audit.cost"
        raise EldlabError(
            f"No published claim ships for {case.name} at {case.demand_text()}. Give your own, as in "
            f"audit.dispatch={own if case.is_day else 'table4.txt or audit.cost=121031.12'}."
        )
    terminal.say(f"\nPublished claims on {case.name} at {case.demand_text()}\n")
    terminal.table(
        ("paper", "table", "method", "printed $/h", "re-priced $/h", "imbalance MW", "verdict"),
        [
            (v.paper, v.table, v.method, v.printed_cost, figure(v.cost), figure(v.mismatch), v.verdict)
            for v in verdicts
        ],
        "<><>>><",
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
