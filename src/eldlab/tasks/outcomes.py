"""What became of each job, gathered from whichever process ran it."""

import json
import os
import traceback
import uuid
from dataclasses import asdict, dataclass

from eldlab.errors import reason_of
from eldlab.support import console
from eldlab.support.disk import write_whole
from eldlab.support.sweeps import OUTPUTS
from eldlab.tasks import terminal
from eldlab.tasks.sweep_table import Row, show_tables


@dataclass(frozen=True)
class Outcome:
    """`error` is empty for a job that ended well. Only a run has a `row`."""

    label: str
    error: str = ""
    row: Row | None = None


def failure(label: str, error: Exception) -> Outcome:
    """Said at once, since a sweep may go on for hours."""
    if os.environ.get("ELDLAB_DEBUG"):
        console.status("".join(traceback.format_exception(error)))
    terminal.warn(reason := reason_of(error), "Error")
    return Outcome(label, reason)


def leave(sweep: str, number: int, outcomes: list[Outcome]) -> None:
    path = OUTPUTS / sweep / f"job-{number:06}-{uuid.uuid4().hex[:6]}.json"
    write_whole(path, json.dumps([asdict(outcome) for outcome in outcomes]))


def gather(sweep: str) -> list[Outcome]:
    files = sorted((OUTPUTS / sweep).glob("job-*.json"))
    left = [fields for file in files for fields in json.loads(file.read_bytes())]
    return [Outcome(one["label"], one["error"], one["row"] and Row(**one["row"])) for one in left]


def summarise(outcomes: list[Outcome], sweep: str) -> None:
    if rows := [outcome.row for outcome in outcomes if outcome.row]:
        show_tables(rows)
        terminal.say(f"\nSweep {sweep}. Next: python run.py task=ui, or task=report")
    if (failed := [outcome.label for outcome in outcomes if outcome.error]) and len(outcomes) > len(failed):
        terminal.warn(
            f"{len(failed)} of {len(outcomes)} jobs, as said above: {', '.join(failed)}", "Not finished"
        )
