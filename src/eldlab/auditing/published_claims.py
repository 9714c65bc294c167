"""The results that five papers print for the bundled cases, and the verdicts of auditing them.

The files in papers/ hold the numbers as text, digit for digit as printed. No verdict is stored.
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
    """One result that a paper prints for one method on a bundled case, with its numbers as text.

    `paper` is the name of the first author in lower case, and `case` the name of the bundled case. `cost`
    is the best of the paper's runs. `iterations` is how many the method took to converge.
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
class PublishedSlackUnitTable:
    """A paper's table of the best value of its parameter `x`, and that cost, for each choice of slack unit.

    `share` is the fraction of a unit's maximum that the paper substitutes for a zero minimum.
    """

    table: int
    name: str
    share: str
    x: tuple[str, ...]
    costs: tuple[str, ...]


@dataclass(frozen=True)
class ClaimVerdict:
    """The outcome of auditing one published claim, with the paper, table and method that it comes from.

    `cost`, `loss`, `mismatch` and `emission` are recomputed, and are None if the paper prints no dispatch.
    `verdict` sums up `findings` in a few words, and `note` holds the audit's remarks.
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
def _read_papers() -> dict[str, Any]:
    return {path.stem: json.loads(path.read_bytes()) for path in sorted(_PAPERS.glob("*.json"))}


@cache
def all_claims() -> tuple[PublishedClaim, ...]:
    """Return every published result that ships with eldlab, for all bundled cases."""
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
        for name, paper in _read_papers().items()
        for table in paper["tables"]
        for row in table["claims"]
    )


def claims_on(case: Case) -> list[PublishedClaim]:
    """Return the published claims for a case with exactly these data, whatever its name, if any."""
    return [claim for claim in all_claims() if bundled_case(claim.case).digest == case.digest]


def sweeps_on(case: Case, paper: str) -> list[PublishedSlackUnitTable]:
    """Return the sweeps over slack units that a paper prints for a case with exactly these data."""
    return [
        PublishedSlackUnitTable(
            s["table"], s["name"], s["share"], tuple(s["x"].split()), tuple(s["costs"].split())
        )
        for s in _read_papers().get(paper, {}).get("sweeps", ())
        if bundled_case(s["case"]).digest == case.digest
    ]


def judge_claims(case: Case) -> list[ClaimVerdict]:
    """Audit every published claim on a case, and return the verdicts in the order of `claims_on`."""
    if not (claims := claims_on(case)):
        return []
    # A user's copy of a bundled case may have lost the mark "reconstructed". The copy is still the case to
    # audit, since it may have emission data of its own.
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
