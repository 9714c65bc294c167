"""The tracked runs as a report, beside the published figures of their cases."""

from pathlib import Path
from typing import NamedTuple

import pandas as pd

from eldlab.algorithms.spec import Algorithm
from eldlab.auditing.claims import judge_claims
from eldlab.cases.model import Case
from eldlab.tracking.reading import Names, read_runs
from eldlab.tracking.store import Store


class Reported(NamedTuple):
    page: Path
    runs: int


def tracked_report(
    out: Path,
    cases: Names,
    algorithms: Names,
    sweep: str | None,
    write_back: bool | None,
    command: str,
    *,
    focus: str | Algorithm | None = None,
) -> Reported:
    runs, failed = read_runs(Store(for_writing=False), cases, algorithms, sweep, write_back)

    from eldlab.reporting.page import write_report

    by_digest = {run.result.case.digest: run.result.case for run in runs}
    published = {digest: table for digest, case in by_digest.items() if len(table := _published(case))}
    name = focus.name if isinstance(focus, Algorithm) else None if focus is None else str(focus)
    page = write_report(runs, failed, out, published=published, command=command, focus=name)
    return Reported(page, len(runs))


def _published(case: Case) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Paper": verdict.paper.capitalize(),
            "Table": verdict.table,
            "Method": verdict.method,
            "Printed cost ($/h)": float(verdict.printed_cost),
            "Re-priced cost ($/h)": verdict.cost,
            "Verdict": verdict.verdict + " (reconstructed data)" * case.reconstructed,
        }
        for verdict in judge_claims(case)
    )
