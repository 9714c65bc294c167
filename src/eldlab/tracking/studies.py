"""A study as one MLflow run, with its trials nested below it."""

import time
from pathlib import Path

from eldlab.studies import Study
from eldlab.tracking.store import KIND_TAG, Store

STUDY, TRIAL = "study", "trial"


def log_study(
    store: Store,
    experiment: str,
    study: Study,
    folder: Path,
    params: dict[str, object],
    tags: dict[str, str],
    started: float,
) -> str:
    """Its metrics have names of their own, so that no chart mixes them with those of algorithms."""
    tags = tags | {"eldlab.study": study.name, "mlflow.note.content": str(study.validation)}
    figures = {
        name: value for name, value in vars(study.validation).items() if isinstance(value, int | float)
    }
    with store.new_run(experiment, f"tune {params['algo']}", tags, started) as parent:
        store.log(
            parent,
            params | {"trials": len(study.trials)},
            [(f"tune_{name}", v, 0) for name, v in figures.items()],
        )
        store.client.log_artifacts(parent, str(folder))
        for trial in study.trials.to_dict("records"):
            number, state = trial.pop("trial"), trial.pop("state")
            measured = [(f"trial_{name}", trial.pop(name), 0) for name in ("score", "repeats")]
            nested = {KIND_TAG: TRIAL, "mlflow.parentRunId": parent, "eldlab.state": state}
            status = "FAILED" if state == "failed" else "FINISHED"
            with store.new_run(experiment, f"trial {number}", nested, time.time(), status) as child:
                store.log(child, trial, measured)
    return parent
