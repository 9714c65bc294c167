"""Compute the planned runs of an experiment and track them in MLflow. Runs that are stored are reused."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from eldlab.experiments.definition import RepairAndWriteBack
from eldlab.experiments.labelled_runs import LabelledRun
from eldlab.experiments.planning import PlannedRun
from eldlab.pipeline.requests_and_job_keys import RunOptions
from eldlab.solving.thread_executor import RepeatExecutor

if TYPE_CHECKING:
    from eldlab.tracking.store import MlflowStore


def run_experiment(
    planned_runs: Sequence[PlannedRun],
    options: RunOptions,
    executor: RepeatExecutor,
    store: "MlflowStore",
    on_failure: Callable[[PlannedRun, Exception], None] | None = None,
) -> dict[RepairAndWriteBack, list[LabelledRun]]:
    """Make each planned run, and return the finished runs by their constraint handling.

    If a run fails, `on_failure` is called and the other runs go on. Without it, the error is raised.
    """
    from eldlab.pipeline.cached_runs import tracked_run  # MLflow is slow to import

    finished: dict[RepairAndWriteBack, list[LabelledRun]] = {}
    for planned in planned_runs:
        try:
            run, _ = tracked_run(planned.request, planned.provenance, options, executor, store)
        except Exception as error:
            if on_failure is None:
                raise
            on_failure(planned, error)
        else:
            finished.setdefault(planned.handling, []).append(LabelledRun(planned.entry, run))
    return finished
