"""A study as one MLflow run, with its trials nested below it."""

import math
import time
import uuid
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from mlflow.store.tracking.dbmodels import models
from sqlalchemy.orm import Session

from eldlab.descriptions.studies import describe_held_out_cases, describe_range_ends
from eldlab.records.parameter_names import unambiguous_name
from eldlab.records.studies import Study
from eldlab.tracking.live_run import NOTE_TAG, LiveRun
from eldlab.tracking.store import FORMAT_TAG, FORMAT_VERSION, JOB_TAG, KIND_TAG, MlflowStore

STUDY, TRIAL = "study", "trial"
STUDY_TAG, CASES_TAG = "eldlab.study", "eldlab.cases"


class _TrialRun(NamedTuple):
    name: str
    status: str
    tags: dict[str, str]
    params: dict[str, Any]
    metrics: dict[str, float]


def log_study(live: LiveRun, study: Study, key: str, params: dict[str, object], folder: Path) -> str:
    """Its metrics have names of their own, so that no chart mixes them with those of algorithms."""
    note = " ".join(
        filter(None, (str(study.validation), describe_held_out_cases(study), describe_range_ends(study)))
    )
    store, tags = live.store, {JOB_TAG: key, STUDY_TAG: study.name, NOTE_TAG: note}
    figures = [
        (f"tune_{name}", value, 0)
        for name, value in vars(study.validation).items()
        if name != "unit" and math.isfinite(value)
    ]
    # A parameter has the same name in each trial as in the study's run.
    ours = {name.removeprefix("algo.") for name in params if name.startswith("algo.")}
    with live.ending(tags) as parent:
        store.log(parent, params, figures)
        store.client.log_artifacts(parent, str(folder))
        trials = [_trial_run(parent, row, ours) for row in study.trials.to_dict("records")]
        (_insert_together if store.database else _log_each)(store, live.experiment, trials)
    return parent


def _log_each(store: MlflowStore, experiment: str, trials: list[_TrialRun]) -> None:
    for trial in trials:
        run_id = store.begin_run(experiment, trial.name, trial.tags, time.time())
        store.log(run_id, trial.params, [(name, value, 0) for name, value in trial.metrics.items()])
        store.client.set_terminated(run_id, trial.status)


def _trial_run(parent: str, row: dict[str, Any], ours: set[str]) -> _TrialRun:
    number, state = row.pop("trial"), row.pop("state")
    measured = {f"trial_{name}": float(row.pop(name)) for name in ("score", "repeats")}
    # A parameter without a value is switched off.
    row = {unambiguous_name(ours, name): value for name, value in row.items() if pd.notna(value)}
    tags = {
        KIND_TAG: TRIAL,
        FORMAT_TAG: str(FORMAT_VERSION),
        "mlflow.parentRunId": parent,
        "eldlab.state": state,
    }
    if state == "failed":
        return _TrialRun(f"trial {number}", "FAILED", tags, row, {})
    return _TrialRun(f"trial {number}", "FINISHED", tags, row, measured)


def _insert_together(store: MlflowStore, experiment: str, trials: list[_TrialRun]) -> None:
    """One transaction through MLflow's own models. Its client takes 40 ms a trial, a tenth of a study."""
    location, now = store.client.get_experiment(experiment).artifact_location, int(time.time() * 1000)
    with Session(store.engine) as session:
        for index, trial in enumerate(trials):
            run_id, moment = uuid.uuid4().hex, now - len(trials) + index  # MLflow sorts by time
            points = [
                {"key": k, "value": v, "timestamp": moment, "step": 0} for k, v in trial.metrics.items()
            ]
            tags = trial.tags | {"mlflow.runName": trial.name}
            session.add(
                models.SqlRun(
                    run_uuid=run_id,
                    experiment_id=int(experiment),
                    name=trial.name,
                    status=trial.status,
                    user_id="unknown",
                    start_time=moment,
                    end_time=moment,
                    artifact_uri=f"{location}/{run_id}/artifacts",
                    tags=[models.SqlTag(key=key, value=value) for key, value in tags.items()],
                    params=[
                        models.SqlParam(key=key, value=str(value)) for key, value in trial.params.items()
                    ],
                    metrics=[models.SqlMetric(**point) for point in points],
                    latest_metrics=[models.SqlLatestMetric(**point) for point in points],
                )
            )
        session.commit()
