"""Collect the outcome of each job of a sweep, from whichever process ran it, and print the final summary."""

import json
import os
import traceback
import uuid
from dataclasses import asdict, dataclass

from eldlab.errors import describe_error
from eldlab.support import console
from eldlab.support.disk import write_atomically
from eldlab.support.suggested_settings import SuggestedCommand
from eldlab.support.sweep_ids import OUTPUTS
from eldlab.tasks import terminal
from eldlab.tasks.sweep_results_table import SweepTableRow, show_tables


@dataclass(frozen=True)
class JobOutcome:
    """How one job ended: with an error message or, if `error` is empty, well.

    Only a job of task=solve has a `row` for the table that ends the sweep.
    """

    label: str
    error: str = ""
    row: SweepTableRow | None = None


def report_failure(label: str, error: Exception) -> JobOutcome:
    """Print a job's error and return its outcome. It is printed at once, since a sweep may take hours."""
    if os.environ.get("ELDLAB_DEBUG"):
        console.status("".join(traceback.format_exception(error)))
    reason = describe_error(error)
    terminal.notify(reason, "Error")
    return JobOutcome(label, reason)


def save_outcomes(sweep_id: str, job_number: int, outcomes: list[JobOutcome]) -> None:
    """Write a job's outcomes into the sweep's folder, for the process that started the sweep to read."""
    path = OUTPUTS / sweep_id / f"job-{job_number:06}-{uuid.uuid4().hex[:6]}.json"
    write_atomically(path, json.dumps([asdict(outcome) for outcome in outcomes]))


def load_outcomes(sweep_id: str) -> list[JobOutcome]:
    """Return the outcomes that the jobs of a sweep have saved, in the order of the jobs."""
    outcomes = []
    for path in sorted((OUTPUTS / sweep_id).glob("job-*.json")):
        for fields in json.loads(path.read_bytes()):
            row = SweepTableRow(**fields["row"]) if fields["row"] else None
            outcomes.append(JobOutcome(fields["label"], fields["error"], row))
    return outcomes


def print_summary(outcomes: list[JobOutcome], sweep_id: str) -> None:
    """Print the tables of a sweep's finished runs, and name the jobs that failed if others did not."""
    if rows := [outcome.row for outcome in outcomes if outcome.row]:
        show_tables(rows)
        terminal.print_line(f"\nSweep {sweep_id}. Next: {SuggestedCommand({'task': 'ui'})}, or task=report")
    failed = [outcome.label for outcome in outcomes if outcome.error]
    if 0 < len(failed) < len(outcomes):
        message = f"{len(failed)} of {len(outcomes)} jobs, as said above: {', '.join(failed)}"
        terminal.notify(message, "Not finished")
