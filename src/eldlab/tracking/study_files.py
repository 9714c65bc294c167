"""A study's files in MLflow, and studies back out of the store."""

import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from eldlab.errors import EldlabError
from eldlab.records.parameter_names import TRIAL_COLUMNS, trial_column
from eldlab.records.runs import Run
from eldlab.records.studies import Study, TrackedStudy, Validation
from eldlab.tracking.read_runs import local_artifacts
from eldlab.tracking.runs import COMMAND_TAG
from eldlab.tracking.store import FORMAT_VERSION, MlflowRun, MlflowStore
from eldlab.tracking.studies import STUDY, STUDY_TAG

Complete = Callable[[Path, dict[str, Any], pd.DataFrame, pd.DataFrame], dict[str, Any]]

_FILES = ("study.json", "winner.yaml", "trials.csv", "held_out.csv", "case.json")


def write_study(study: Study, log_scaled: list[str], folder: Path) -> None:
    record = {"format": FORMAT_VERSION, "log_scaled": log_scaled, "cases": study.cases.to_dict("records")}
    record |= {name: getattr(study, name) for name in ("defaults", "importance", "wider")}
    (folder / "study.json").write_text(json.dumps(record, indent=1), encoding="utf-8")
    study.trials.to_csv(folder / "trials.csv", index=False)
    study.held_out.to_csv(folder / "held_out.csv", index=False)


def study_runs(store: MlflowStore, chosen: Sequence[MlflowRun], runs: Sequence[Run]) -> list[MlflowRun]:
    """Those chosen, and those whose winners these runs used. Each counts as it last stood."""
    names = {entry.data.tags.get(STUDY_TAG) for entry in chosen}
    names |= {run.params_source.removeprefix("study ") for run in runs}
    found = store.finished_runs(STUDY)[::-1]
    return list({name: entry for entry in found if (name := entry.data.tags[STUDY_TAG]) in names}.values())


def fetch_study(store: MlflowStore, entry: MlflowRun, complete: Complete) -> TrackedStudy:
    """`complete` works out study.json for a run that has none, from its winner, trials and validation."""
    with local_artifacts(store, entry, _FILES) as folder:
        try:
            winner = yaml.safe_load((folder / "winner.yaml").read_bytes())
            words = [trial_column(name) for name, value in winner["values"].items() if isinstance(value, str)]
            trials, held_out = _table(folder / "trials.csv", words), _table(folder / "held_out.csv", ["case"])
            if (folder / "study.json").exists():
                record = json.loads((folder / "study.json").read_bytes())
            else:
                held_out = held_out.assign(case=str(winner["case"]))
                record = complete(folder, winner, trials, held_out)
            trials, importance = _without_overwritten(trials, record["importance"])
            study = Study(
                winner["study"],
                winner["values"],
                Validation(**winner["held_out"]),
                trials,
                held_out,
                importance,
                record["defaults"],
                pd.DataFrame(record["cases"]),
                record["wider"],
                entry.info.run_id,
            )
        except (OSError, ValueError, KeyError, TypeError, yaml.YAMLError) as error:
            raise EldlabError(
                f"The files of run {entry.info.run_id} are missing or damaged ({error}). Delete it in "
                "MLflow, and run its command again."
            ) from None
    return TrackedStudy(
        study,
        winner["algo"],
        winner["repair"],
        winner["evaluations"],
        winner.get("write_back", True),
        record["log_scaled"],
        entry.data.tags.get(COMMAND_TAG, ""),
    )


def _table(path: Path, text_columns: Sequence[str]) -> pd.DataFrame:
    return pd.read_csv(path, dtype=dict.fromkeys(text_columns, str), keep_default_na=False, na_values="")


def _without_overwritten(
    trials: pd.DataFrame, importance: dict[str, float]
) -> tuple[pd.DataFrame, dict[str, float]]:
    """Return the trials and the importances, without what an earlier release stored wrongly.

    It wrote a tuned parameter named like one of our columns over that column, so ours is lost. Importances
    that were computed from overwritten scores or states mean nothing.
    """
    lost = {name for name in TRIAL_COLUMNS if name in importance and trial_column(name) not in trials}
    trials = trials.rename(columns={name: trial_column(name) for name in lost})
    return trials, {} if lost & {"score", "state"} else importance
