"""The results that five papers print for the bundled cases, and the verdicts on them.

The files in papers/ hold the figures as text, digit for digit as printed. No verdict is stored.
"""

import json
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from eldlab.auditing.auditor import Auditor
from eldlab.auditing.findings import Finding
from eldlab.cases.bundled import bundled_case
from eldlab.cases.model import Case

_PAPERS = Path(__file__).parent / "papers"


@dataclass(frozen=True)
class PublishedClaim:
    """`paper` is the first author in lower case; `case` names a bundled one.

    `cost` is the best of the paper's runs. `iterations` are those that it took to converge.
    """

    paper: str
    citation: str
    table: int
    case: str
    method: str
    cost: str
    loss: str | None
    outputs: tuple[str, ...] | None
    mean: str | None
    worst: str | None
    seconds: str | None
    iterations: str | None


@dataclass(frozen=True)
class PublishedSlackSweep:
    """For each slack unit, the best `x` and its cost. `share` of a maximum stands in for a zero minimum."""

    table: int
    name: str
    share: str
    x: tuple[str, ...]
    costs: tuple[str, ...]


@dataclass(frozen=True)
class ClaimVerdict:
    """`cost`, `loss`, `mismatch` and `emission` are re-priced, and None where the paper prints no dispatch.

    `verdict` sums up `findings` in a few words. `note` is the audit's.
    """

    paper: str
    citation: str
    table: int
    method: str
    printed_cost: str
    cost: float | None
    loss: float | None
    mismatch: float | None
    verdict: str
    findings: tuple[Finding, ...]
    note: str
    emission: float | None = None


@cache
def _papers() -> dict[str, Any]:
    return {path.stem: json.loads(path.read_bytes()) for path in sorted(_PAPERS.glob("*.json"))}


@cache
def all_claims() -> tuple[PublishedClaim, ...]:
    return tuple(
        PublishedClaim(
            paper=name,
            citation=f'{paper["authors"]}, "{paper["title"]}"',
            table=table["table"],
            case=table["case"],
            method=row["method"],
            cost=row["cost"],
            outputs=tuple(row["outputs"].split()) if "outputs" in row else None,
            **{key: row.get(key) for key in ("loss", "mean", "worst", "seconds", "iterations")},
        )
        for name, paper in _papers().items()
        for table in paper["tables"]
        for row in table["claims"]
    )


def claims_on(case: Case) -> list[PublishedClaim]:
    """All claims about exactly this case's figures, whatever its name. There may be none."""
    return [claim for claim in all_claims() if bundled_case(claim.case).digest == case.digest]


def sweeps_on(case: Case, paper: str) -> list[PublishedSlackSweep]:
    return [
        PublishedSlackSweep(
            s["table"], s["name"], s["share"], tuple(s["x"].split()), tuple(s["costs"].split())
        )
        for s in _papers().get(paper, {}).get("sweeps", ())
        if bundled_case(s["case"]).digest == case.digest
    ]


def judge_claims(case: Case) -> list[ClaimVerdict]:
    """A verdict for each of `claims_on(case)`, in their order."""
    if not (claims := claims_on(case)):
        return []
    # A copy may have lost the mark "reconstructed", and may have an emission of its own.
    auditor = Auditor(replace(case, reconstructed=bundled_case(claims[0].case).reconstructed))
    verdicts = []
    for claim in claims:
        check = auditor.check(claim.outputs, claim.cost, claim.loss)
        verdicts.append(
            ClaimVerdict(
                paper=claim.paper,
                citation=claim.citation,
                table=claim.table,
                method=claim.method,
                printed_cost=claim.cost,
                cost=check.cost,
                loss=check.loss,
                mismatch=check.mismatch,
                verdict=check.verdict,
                findings=check.findings,
                note=check.note,
                emission=check.emission,
            )
        )
    return verdicts
