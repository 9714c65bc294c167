"""Log a finished search as an MLflow run, and make the tags that all kinds of job share."""

import platform
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from pathlib import Path

import numpy as np

import eldlab
from eldlab.algorithms import run_diagnostics
from eldlab.cases.model import Case
from eldlab.records.reference import objective_prefix
from eldlab.records.runs import Run
from eldlab.solving.plan import Plan
from eldlab.support.compiling import processor_id
from eldlab.support.diagnostics import Diagnostic, distinct
from eldlab.tracking.live_run import LiveRun
from eldlab.tracking.store import MetricPoint
from eldlab.tracking.tags import (
    CASE_TAG,
    COMMAND_TAG,
    JOB_TAG,
    KIND_TAG,
    NOTE_TAG,
    PROCESSOR_TAG,
    RESULTS_VERSION_TAG,
    SOLVE,
    SWEEP_TAG,
    VERSION_TAG,
)

_RECORDED_PACKAGES = ("numpy", "numba", "mlflow", "optuna", "hydra-core")


def software_versions(plan: Plan) -> dict[str, str]:
    """Return the versions of eldlab, Python, the main dependencies and the algorithm's library, by name."""
    return _core_versions() | plan.algorithm.library_versions


@cache
def _core_versions() -> dict[str, str]:
    packages = {name: metadata.version(name) for name in _RECORDED_PACKAGES}
    return {"eldlab": eldlab.__version__, "python": platform.python_version(), **packages}


def job_tags(kind: str, key: str, sweep: str, case: Case, command: str) -> dict[str, str]:
    """Return the MLflow tags that every job gets, whether it runs an algorithm or not."""
    return {
        KIND_TAG: kind,
        JOB_TAG: key,
        SWEEP_TAG + sweep: "true",
        CASE_TAG: case.digest,
        "eldlab.reconstructed": str(case.reconstructed).lower(),
        COMMAND_TAG: command,
        **_version_tags(_core_versions()),
    }


def algorithm_job_tags(kind: str, key: str, sweep: str, plan: Plan, command: str) -> dict[str, str]:
    """Return the MLflow tags of a run or a study: those of every job, and the algorithm's versions."""
    tags = job_tags(kind, key, sweep, plan.case, command)
    tags[RESULTS_VERSION_TAG] = plan.results_version
    tags |= _version_tags(plan.algorithm.library_versions)
    if plan.algorithm.identity and kind == SOLVE:
        tags |= {VERSION_TAG: plan.algorithm.identity.version, PROCESSOR_TAG: processor_id()}
    return tags


def _version_tags(versions: dict[str, str]) -> dict[str, str]:
    return {f"version.{name}": version for name, version in versions.items()}


def stored_lines(diagnostics: Iterable[Diagnostic]) -> list[str]:
    """Return notes and warnings as the paragraphs of a run's description in MLflow, each only once."""
    return [diagnostic.stored for diagnostic in distinct(diagnostics)]


def log_run(live: LiveRun, run: Run, folder: Path, final_tags: dict[str, str]) -> str:
    """Log a run's metrics and the artifacts in `folder` to MLflow, and return the run's id.

    The run is FINISHED only once all its artifacts are in the store. `final_tags` replace the tags that it
    began with, since a search can show that a user-defined algorithm is a new version.
    """
    result = run.result
    tags = final_tags | {"eldlab.gap_to": run.reference.label, "eldlab.params_source": run.params_source}
    if lines := stored_lines((*result.case.diagnostics, *run_diagnostics(run))):
        tags[NOTE_TAG] = "\n\n".join(lines)
    convergence = _convergence_points(run)
    history, last_points = convergence[:-2], convergence[-2:]
    metrics = [(name, value, 0) for name, value in run.metrics.items()]
    with live.ending(tags) as run_id:
        live.store.log_metric_history(run_id, history)
        live.store.log(run_id, points=[*metrics, *last_points])
        live.store.client.log_artifacts(run_id, str(folder))
    return run_id


def _convergence_points(run: Run) -> list[MetricPoint]:
    """Return two points for each checkpoint: the median objective of the repeats, and its gap."""
    objective_metric = f"convergence_{objective_prefix(run.reference.measure)}"
    medians = np.median(run.result.convergence, axis=0)
    points: list[MetricPoint] = []
    for step, median in zip(run.result.checkpoints, medians, strict=True):
        points.append((objective_metric, median, step))
        points.append(("convergence_gap", median - run.reference.value, step))
    return points
