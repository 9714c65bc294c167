"""The results that five papers print for the bundled cases, and the verdicts on them.

The files in papers/ hold the figures as text, digit for digit as printed. No verdict is stored.
"""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from eldlab.auditing.auditor import Auditor
from eldlab.auditing.findings import Finding
from eldlab.cases.bundled import bundled_case
from eldlab.cases.model import Case

_PAPERS = Path(__file__).parent / "papers"


@dataclass(frozen=True)
class Claim:
    """`paper` is the first author in lower case; `case` names a bundled one."""

    paper: str
    citation: str
    table: int
    case: str
    method: str
    cost: str
    loss: str | None
    outputs: tuple[str, ...] | None


@dataclass(frozen=True)
class Verdict:
    """`cost` and `mismatch` are re-priced, and None where the paper prints no dispatch.

    `verdict` sums up `findings` in a few words. `note` is the audit's.
    """

    paper: str
    citation: str
    table: int
    method: str
    printed_cost: str
    cost: float | None
    mismatch: float | None
    verdict: str
    findings: tuple[Finding, ...]
    note: str


@cache
def published_claims() -> tuple[Claim, ...]:
    papers = {path.stem: json.loads(path.read_bytes()) for path in sorted(_PAPERS.glob("*.json"))}
    return tuple(
        Claim(
            paper=name,
            citation=f'{paper["authors"]}, "{paper["title"]}"',
            table=table["table"],
            case=table["case"],
            method=row["method"],
            cost=row["cost"],
            loss=row.get("loss"),
            outputs=tuple(row["outputs"].split()) if "outputs" in row else None,
        )
        for name, paper in papers.items()
        for table in paper["tables"]
        for row in table["claims"]
    )


def judge_claims(case: Case) -> list[Verdict]:
    """The verdicts on all claims about exactly this case's figures, whatever its name. There may be none."""
    claims = [claim for claim in published_claims() if bundled_case(claim.case).digest == case.digest]
    if not claims:
        return []
    auditor = Auditor(bundled_case(claims[0].case))  # a copy may have lost the mark "reconstructed"
    verdicts = []
    for claim in claims:
        check = auditor.check(claim.outputs, claim.cost, claim.loss)
        verdicts.append(
            Verdict(
                paper=claim.paper,
                citation=claim.citation,
                table=claim.table,
                method=claim.method,
                printed_cost=claim.cost,
                cost=check.cost,
                mismatch=check.mismatch,
                verdict=check.verdict,
                findings=check.findings,
                note=check.note,
            )
        )
    return verdicts
