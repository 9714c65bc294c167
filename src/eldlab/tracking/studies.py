"""Log a tuning study as one MLflow run, with a nested run for each trial."""

import math
from pathlib import Path
from typing import Any

import pandas as pd

from eldlab.descriptions.studies import describe_held_out_cases, describe_range_ends
from eldlab.records.parameter_column_names import unambiguous_name
from eldlab.records.studies import Study
from eldlab.support.suggested_settings import UserInterfaceKind, messages_for
from eldlab.tracking.live_run import LiveRun
from eldlab.tracking.mlflow_internals import EndedRunForBulkInsert
from eldlab.tracking.store import FORMAT_VERSION
from eldlab.tracking.tags import FORMAT_TAG, JOB_TAG, KIND_TAG, NOTE_TAG, PARENT_TAG, STUDY_TAG, TRIAL


def log_study(live: LiveRun, study: Study, key: str, params: dict[str, object], folder: Path) -> str:
    """Log a study's validation, its trials and the artifacts in `folder` to MLflow, and return the run's id.

    The metrics begin with `tune_`, so that no chart mixes them with the metrics of algorithms.
    """
    with messages_for(UserInterfaceKind.COMMAND_LINE):  # the text is the same, whichever interface logged it
        sentences = (str(study.validation), describe_held_out_cases(study), describe_range_ends(study))
    tags = {JOB_TAG: key, STUDY_TAG: study.name, NOTE_TAG: " ".join(filter(None, sentences))}
    metrics = [
        (f"tune_{name}", value, 0)
        for name, value in vars(study.validation).items()
        if name != "unit" and math.isfinite(value)
    ]
    # A parameter has the same name in each trial as in the study's run.
    prefixed_names = {name.removeprefix("algo.") for name in params if name.startswith("algo.")}
    store = live.store
    with live.ending(tags) as run_id:
        store.log(run_id, params, metrics)
        store.client.log_artifacts(run_id, str(folder))
        trials = [_trial_as_run(row, run_id, prefixed_names) for row in study.trials.to_dict("records")]
        store.log_ended_runs(live.experiment, trials)
    return run_id


def _trial_as_run(row: dict[str, Any], parent_id: str, prefixed_names: set[str]) -> EndedRunForBulkInsert:
    name, state = f"trial {row.pop('trial')}", row.pop("state")
    metrics = {f"trial_{column}": float(row.pop(column)) for column in ("score", "repeats")}
    # The remaining columns are parameters. One without a value is switched off in this trial.
    params = {
        unambiguous_name(prefixed_names, column): value for column, value in row.items() if pd.notna(value)
    }
    tags = {KIND_TAG: TRIAL, FORMAT_TAG: str(FORMAT_VERSION), PARENT_TAG: parent_id, "eldlab.state": state}
    if state == "failed":
        return EndedRunForBulkInsert(name, "FAILED", tags, params, {})
    return EndedRunForBulkInsert(name, "FINISHED", tags, params, metrics)
