"""A finished or failed job as an MLflow run."""

import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path

import numpy as np

import eldlab
from eldlab.cases.model import Case
from eldlab.records.results import Run
from eldlab.tracking.store import JOB_TAG, KIND_TAG, SWEEP_TAG, Point, Store

SOLVE = "solve"
ERROR_TAG = "eldlab.error"


@cache
def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "numba", "mlflow", "optuna", "hydra-core")}
    return {"eldlab": eldlab.__version__, "python": platform.python_version(), **libraries}


def common_tags(kind: str, job: str, sweep: str, case: Case, code: str, command: str) -> dict[str, str]:
    return {
        KIND_TAG: kind,
        JOB_TAG: job,
        SWEEP_TAG + sweep: "true",
        "eldlab.case_hash": case.digest,
        "eldlab.reconstructed": str(case.reconstructed).lower(),
        "eldlab.code": code,
        "eldlab.command": command,
        **{f"version.{name}": number for name, number in versions().items()},
    }


def log_run(
    store: Store,
    experiment: str,
    name: str,
    run: Run,
    folder: Path,
    params: dict[str, object],
    tags: dict[str, str],
    started: float,
) -> None:
    """`folder` holds its artifacts. The run is FINISHED only once they are all in the store."""
    result = run.result
    tags = tags | {"eldlab.gap_to": run.reference.label, "eldlab.params_source": run.params_source}
    if notes := (*result.case.notes, *run.notes):
        tags["mlflow.note.content"] = "\n\n".join(notes)
    points: list[Point] = [(metric, value, 0) for metric, value in run.metrics.items()]
    for step, cost in zip(result.checkpoints, np.median(result.convergence, axis=0), strict=True):
        points += [("convergence_cost", cost, step), ("convergence_gap", cost - run.reference.cost, step)]
    with store.new_run(experiment, name, tags, started) as run_id:
        store.log(run_id, params, points)
        store.client.log_artifacts(run_id, str(folder))


def log_failure(
    store: Store,
    experiment: str,
    params: dict[str, object],
    tags: dict[str, str],
    started: float,
    reason: str,
) -> None:
    tags = tags | {ERROR_TAG: reason, "mlflow.note.content": reason}
    with store.new_run(experiment, str(params["algo"]), tags, started, "FAILED") as run_id:
        store.log(run_id, params)
