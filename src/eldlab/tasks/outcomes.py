"""What became of each job, gathered from whichever process ran it, and the table that ends a sweep."""

import json
import os
import traceback
import uuid
from collections import defaultdict
from dataclasses import asdict, dataclass, field

from eldlab.errors import reason_of
from eldlab.records.schedules import best_known_text
from eldlab.support import console
from eldlab.support.disk import write_whole
from eldlab.support.sweeps import OUTPUTS
from eldlab.tasks import terminal
from eldlab.tasks.terminal import figure


@dataclass(frozen=True)
class Outcome:
    """`error` is empty for a job that ended well. Only a run has `metrics`, and its case's `digest`."""

    label: str
    error: str = ""
    heading: str = ""
    settings: dict[str, str] = field(default_factory=dict)
    metrics: dict[str, float] = field(default_factory=dict)
    earlier: bool = False
    box_gap: float = 0.0
    warnings: tuple[str, ...] = ()
    digest: str = ""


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
    return [Outcome(**fields) for file in files for fields in json.loads(file.read_bytes())]


def summarise(outcomes: list[Outcome], sweep: str) -> None:
    by_case = defaultdict(list)
    for outcome in outcomes:
        if outcome.metrics:
            by_case[outcome.heading, outcome.digest].append(outcome)
    for (heading, _), runs in by_case.items():
        _case_table(heading, runs)
    if by_case:
        if any(outcome.earlier for outcome in outcomes):
            terminal.say("\n* finished earlier, and not run again; force=true redoes it")
        terminal.say(f"\nSweep {sweep}. Next: python run.py task=ui, or task=report")
    if (failed := [outcome.label for outcome in outcomes if outcome.error]) and len(outcomes) > len(failed):
        terminal.warn(
            f"{len(failed)} of {len(outcomes)} jobs, as said above: {', '.join(failed)}", "Not finished"
        )


def _case_table(heading: str, runs: list[Outcome]) -> None:
    """Settings that all runs share stand above the table, and the others beside the algorithm."""
    from eldlab.statistics.settings import uneven_write_back

    shared = {k: v for k, v in runs[0].settings.items() if all(run.settings.get(k) == v for run in runs)}
    infeasible = any(run.metrics["feasible_rate"] < 1 for run in runs)
    boxed = any(run.box_gap for run in runs)
    hits = all("hit_rate" in run.metrics for run in runs)
    is_day = "best_known" in runs[0].metrics
    loss = "MWh" if is_day else "MW"
    header = [
        "algorithm",
        "best",
        "median",
        "worst",
        "deviation",
        "median gap",
        *["hits"] * hits,
        f"loss {loss}",
    ]
    header += ["time s (CPU)", *["feasible"] * infeasible, *["box gap"] * boxed]
    rows = []
    for run in runs:
        m, own = run.metrics, [f"{key}={value}" for key, value in run.settings.items() if key not in shared]
        costs = [figure(m[name], 2) for name in ("cost_best", "cost_median", "cost_worst", "cost_std")]
        rest = [
            figure(m["gap_median"]),
            *([f"{m['hit_rate']:.0%}"] if hits else []),
            figure(m[f"loss_{loss.lower()}"], 2),
            figure(m["cpu_s"], 2) if "cpu_s" in m else f"{m['runtime_s']:.2f} (wall)",
        ]
        name = " ".join([run.label + "*" * run.earlier, *own])
        rest += [f"{m['feasible_rate']:.0%}"] * infeasible + [figure(run.box_gap or None)] * boxed
        rows.append([name, *costs, *rest])
    terminal.say(f"\n{heading}\n{' '.join(f'{key}={value}' for key, value in shared.items())}\n")
    terminal.table(header, rows, "<" + ">" * (len(header) - 1))
    if is_day and not hits:
        best, bound = min(run.metrics["best_known"] for run in runs), runs[0].metrics["lower_bound"]
        terminal.say(f"\n{best_known_text(best, bound)}")
    if boxed:
        terminal.say("\nbox gap: the box excludes the optimum, and no search in it can have a smaller gap")
    uneven = uneven_write_back((run.label, "write_back" not in run.settings) for run in runs)
    terminal.cautions(dict.fromkeys(filter(None, (uneven, *(w for run in runs for w in run.warnings)))))
