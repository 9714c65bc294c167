"""Write docs/claims.md: the computed verdict on every published claim that eldlab ships."""

from pathlib import Path

from eldlab.auditing.published_claims import all_claims, judge_claims
from eldlab.cases.bundled import bundled_case, bundled_names
from eldlab.exact import certify

PAGE = Path(__file__).resolve().parents[2] / "docs" / "claims.md"

CAUSES = {
    "valves_left_out": "valve-point terms left out",
    "valves_moved": "a substitute minimum in the sine",
    "losses_left_out": "losses left out",
    "other_loss": "another loss formula",
    "infeasible_saving": "the imbalance",
}

INTRODUCTION = """\
# Published claims

Five papers print {total} results for the bundled cases, {dispatches} of them with a dispatch.
{below} of the costs are below the proven bound, {below_reconstructed} of those on reconstructed cases.
{hold} of the dispatches hold as printed. A result that appears in two tables counts twice.

`scripts/generate/claims_page.py` writes this page from [audits](audit.md). For one case, with every finding:

```bash
python run.py task=audit case=ieee13
```

A verdict is a fact about eldlab's data for the case. A paper may have used other data, above all for the
rows that it quotes from elsewhere, and a table may hold a misprint. A cost without a dispatch can be refuted,
but never confirmed. Costs are in $/h; the mismatch is in MW, and positive for a surplus.

The numbers were copied by script from a machine reading of each paper. Of a table of statistics the best cost
is judged, and of a sweep over one method's settings (Subramanian's Tables 1 and 2) the best of each column.

| Paper | Authors and title |
|---|---|
"""


def section(case, verdicts):
    """Return the page's section on one case, with a table row for each verdict."""
    lines = [
        f"## {case.name}",
        "",
        f"The proven optimum is {certify(case).cost:.3f} $/h. Data: {case.source}",
        "",
    ]
    if verdicts[0].note:
        lines += [f"**{verdicts[0].note}**", ""]
    lines.append("| Paper | Table | Method | Printed | Recomputed | Mismatch | Verdict | Likely cause |")
    lines.append("|---|--:|---|--:|--:|--:|---|---|")
    lines += [table_row(case, verdict) for verdict in verdicts]
    return "\n".join(lines) + "\n"


def table_row(case, verdict):
    cost, mismatch = "", ""
    if verdict.cost is not None:
        cost, mismatch = f"{verdict.cost:.2f}", f"{round(verdict.mismatch, 4):z.4f}"
    causes = "; ".join(CAUSES[finding.kind] for finding in verdict.findings if finding.kind in CAUSES)
    cells = [verdict.paper.title(), str(verdict.table), verdict.method, verdict.printed_cost]
    cells += [cost, mismatch, verdict.verdict + case.data_mark, causes]
    return "| " + " | ".join(cells) + " |"


def page():
    """Return the whole page as Markdown."""
    judged = {case: judge_claims(case) for case in map(bundled_case, bundled_names())}
    verdicts = [verdict for of_case in judged.values() for verdict in of_case]
    cases_below_bound = [  # a case comes once for each of its claims that is below the bound
        case
        for case, of_case in judged.items()
        for verdict in of_case
        if any(finding.kind == "below_bound" for finding in verdict.findings)
    ]
    head = INTRODUCTION.format(
        total=len(verdicts),
        dispatches=sum(v.cost is not None for v in verdicts),
        below=len(cases_below_bound),
        below_reconstructed=sum(case.reconstructed for case in cases_below_bound),
        hold=sum(v.verdict == "holds" for v in verdicts),
    )
    citations = {claim.paper: claim.citation for claim in all_claims()}
    head += "".join(f"| {paper.title()} | {citation} |\n" for paper, citation in citations.items())
    return "\n".join([head, *(section(case, of_case) for case, of_case in judged.items() if of_case)])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
