"""A finished job as an MLflow run."""

import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path

import numpy as np

import eldlab
from eldlab.cases.model import Case
from eldlab.records.reference import objective_prefix
from eldlab.records.runs import Run
from eldlab.solving.plan import Plan
from eldlab.support.compiling import processor_id
from eldlab.tracking.live_run import NOTE_TAG, LiveRun
from eldlab.tracking.store import JOB_TAG, KIND_TAG, SWEEP_TAG, MetricPoint, MlflowRun

SOLVE = "solve"
RESULTS_VERSION_TAG, CASE_TAG, COMMAND_TAG = "eldlab.code", "eldlab.case_hash", "eldlab.command"
VERSION_TAG, PROCESSOR_TAG = "eldlab.algorithm_version", "eldlab.processor"  # for a user-defined algorithm

_FUNCTION_TAG = "eldlab.function"  # an earlier release put its own hash on the first release's runs


def tagged_version(entry: MlflowRun) -> str:
    """Return the version of the run's user-defined algorithm, or nothing if only its code tells."""
    return str(entry.data.tags.get(VERSION_TAG) or entry.data.tags.get(_FUNCTION_TAG, ""))


def software_versions(plan: Plan) -> dict[str, str]:
    return _own_versions() | dict([plan.algorithm.library] if plan.algorithm.library else [])


@cache
def _own_versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "numba", "mlflow", "optuna", "hydra-core")}
    return {"eldlab": eldlab.__version__, "python": platform.python_version(), **libraries}


def common_tags(kind: str, job: str, sweep: str, plan: Plan, command: str) -> dict[str, str]:
    library = {f"version.{name}": number for name, number in software_versions(plan).items()}
    tags = (
        job_tags(kind, job, sweep, plan.case, command) | {RESULTS_VERSION_TAG: plan.results_version} | library
    )
    if plan.algorithm.identity and kind == SOLVE:
        tags |= {VERSION_TAG: plan.algorithm.identity.version, PROCESSOR_TAG: processor_id()}
    return tags


def job_tags(kind: str, job: str, sweep: str, case: Case, command: str) -> dict[str, str]:
    """Those that work without an algorithm has too."""
    return {
        KIND_TAG: kind,
        JOB_TAG: job,
        SWEEP_TAG + sweep: "true",
        CASE_TAG: case.digest,
        "eldlab.reconstructed": str(case.reconstructed).lower(),
        COMMAND_TAG: command,
        **{f"version.{name}": number for name, number in _own_versions().items()},
    }


def log_run(live: LiveRun, run: Run, folder: Path, final_tags: dict[str, str]) -> str:
    """`folder` holds its artifacts. The run is FINISHED only once they are all in the store.

    `final_tags` replace those that it began with: a search can show that its algorithm is a new version.
    """
    result = run.result
    tags = final_tags | {"eldlab.gap_to": run.reference.label, "eldlab.params_source": run.params_source}
    if notes := dict.fromkeys((*result.case.notes, *run.notes)):
        tags[NOTE_TAG] = "\n\n".join(notes)
    curves: list[MetricPoint] = []
    curve = f"convergence_{objective_prefix(run.reference.measure)}"
    for step, value in zip(result.checkpoints, np.median(result.convergence, axis=0), strict=True):
        curves += [(curve, value, step), ("convergence_gap", value - run.reference.value, step)]
    metrics = [(name, value, 0) for name, value in run.metrics.items()]
    with live.ending(tags) as run_id:
        live.store.log_curves(run_id, curves[:-2])
        live.store.log(run_id, points=[*metrics, *curves[-2:]])
        live.store.client.log_artifacts(run_id, str(folder))
    return run_id
