"""A finished job as an MLflow run."""

import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path

import numpy as np

import eldlab
from eldlab.records.results import Run
from eldlab.solving.plan import Plan
from eldlab.tracking.live import NOTE_TAG, LiveRun
from eldlab.tracking.store import JOB_TAG, KIND_TAG, SWEEP_TAG, Point

SOLVE = "solve"
CODE_TAG, CASE_TAG = "eldlab.code", "eldlab.case_hash"


def versions(plan: Plan) -> dict[str, str]:
    return _own_versions() | dict([plan.algorithm.library] if plan.algorithm.library else [])


@cache
def _own_versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "numba", "mlflow", "optuna", "hydra-core")}
    return {"eldlab": eldlab.__version__, "python": platform.python_version(), **libraries}


def common_tags(kind: str, job: str, sweep: str, plan: Plan, command: str) -> dict[str, str]:
    case = plan.case
    return {
        KIND_TAG: kind,
        JOB_TAG: job,
        SWEEP_TAG + sweep: "true",
        CASE_TAG: case.digest,
        "eldlab.reconstructed": str(case.reconstructed).lower(),
        CODE_TAG: plan.code,
        "eldlab.command": command,
        **{f"version.{name}": number for name, number in versions(plan).items()},
    }


def log_run(live: LiveRun, run: Run, folder: Path) -> str:
    """`folder` holds its artifacts. The run is FINISHED only once they are all in the store."""
    result = run.result
    tags = {"eldlab.gap_to": run.reference.label, "eldlab.params_source": run.params_source}
    if notes := dict.fromkeys((*result.case.notes, *run.notes)):
        tags[NOTE_TAG] = "\n\n".join(notes)
    curves: list[Point] = []
    for step, cost in zip(result.checkpoints, np.median(result.convergence, axis=0), strict=True):
        curves += [("convergence_cost", cost, step), ("convergence_gap", cost - run.reference.cost, step)]
    metrics = [(name, value, 0) for name, value in run.metrics.items()]
    with live.ending(tags) as run_id:
        live.store.log_curves(run_id, curves[:-2])
        live.store.log(run_id, points=[*metrics, *curves[-2:]])
        live.store.client.log_artifacts(run_id, str(folder))
    return run_id
