"""What became of each job, gathered from whichever process ran it."""

import json
import os
import traceback
import uuid
from dataclasses import asdict, dataclass

from eldlab.errors import describe_error
from eldlab.support import console
from eldlab.support.disk import write_atomically
from eldlab.support.sweep_ids import OUTPUTS
from eldlab.tasks import terminal
from eldlab.tasks.sweep_table import SweepTableRow, show_tables


@dataclass(frozen=True)
class JobOutcome:
    """`error` is empty for a job that ended well. Only a run has a `row`."""

    label: str
    error: str = ""
    row: SweepTableRow | None = None


def failure(label: str, error: Exception) -> JobOutcome:
    """Said at once, since a sweep may go on for hours."""
    if os.environ.get("ELDLAB_DEBUG"):
        console.status("".join(traceback.format_exception(error)))
    terminal.warn(reason := describe_error(error), "Error")
    return JobOutcome(label, reason)


def leave(sweep: str, number: int, outcomes: list[JobOutcome]) -> None:
    path = OUTPUTS / sweep / f"job-{number:06}-{uuid.uuid4().hex[:6]}.json"
    write_atomically(path, json.dumps([asdict(outcome) for outcome in outcomes]))


def gather(sweep: str) -> list[JobOutcome]:
    files = sorted((OUTPUTS / sweep).glob("job-*.json"))
    left = [fields for file in files for fields in json.loads(file.read_bytes())]
    return [
        JobOutcome(one["label"], one["error"], one["row"] and SweepTableRow(**one["row"])) for one in left
    ]


def summarise(outcomes: list[JobOutcome], sweep: str) -> None:
    if rows := [outcome.row for outcome in outcomes if outcome.row]:
        show_tables(rows)
        terminal.say(f"\nSweep {sweep}. Next: python run.py task=ui, or task=report")
    if (failed := [outcome.label for outcome in outcomes if outcome.error]) and len(outcomes) > len(failed):
        terminal.warn(
            f"{len(failed)} of {len(outcomes)} jobs, as said above: {', '.join(failed)}", "Not finished"
        )
