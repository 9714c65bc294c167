"""task=report: the tracked runs as one HTML page, with its tables and figures as files."""

import pandas as pd

from eldlab.auditing.claims import judge_claims
from eldlab.cases.model import Case
from eldlab.support.disk import user_path
from eldlab.tasks import terminal
from eldlab.tasks.job import Job
from eldlab.tracking.reading import read_runs
from eldlab.tracking.store import Store


def run(job: Job) -> None:
    settings = job.config["report"]
    runs, failed = read_runs(
        Store(for_writing=False), settings["cases"], settings["algos"], settings["sweep"]
    )

    from eldlab.reporting.page import write_report

    cases = {run.result.case.digest: run.result.case for run in runs}
    published = {digest: table for digest, case in cases.items() if len(table := _published(case))}
    command = job.command({"task": "report"}, kept=("report.",))
    page = write_report(runs, failed, user_path(str(settings["out"])), published=published, command=command)
    terminal.say(f"Wrote {page} from {len(runs)} runs. Open {page.resolve().as_uri()}")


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
