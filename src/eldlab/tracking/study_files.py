"""Write a tuning study's files for MLflow, and read studies back from the store."""

import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from eldlab.errors import EldlabError
from eldlab.legacy import stored_studies
from eldlab.records.parameter_column_names import trial_column
from eldlab.records.runs import Run
from eldlab.records.studies import Study, TrackedStudy, Validation
from eldlab.tracking.artifacts import DAMAGED_FILE_ERRORS
from eldlab.tracking.read_runs import reading_artifacts
from eldlab.tracking.store import FORMAT_VERSION, MlflowRun, MlflowStore
from eldlab.tracking.tags import COMMAND_TAG, STUDY, STUDY_TAG

# Returns the contents of a missing study.json, from the study's folder, winner, trials and validation repeats
RebuildSummary = Callable[[Path, dict[str, Any], pd.DataFrame, pd.DataFrame], dict[str, Any]]

_FILES = ("study.json", "winner.yaml", "trials.csv", "held_out.csv", "case.json")


def write_study(study: Study, log_scaled: list[str], folder: Path) -> None:
    """Write a study's summary, trials and validation repeats into a folder."""
    summary = {
        "format": FORMAT_VERSION,
        "log_scaled": log_scaled,
        "cases": study.cases.to_dict("records"),
        "defaults": study.defaults,
        "importance": study.importance,
        "wider": study.wider,
    }
    (folder / "study.json").write_text(json.dumps(summary, indent=1), encoding="utf-8")
    study.trials.to_csv(folder / "trials.csv", index=False)
    study.held_out.to_csv(folder / "held_out.csv", index=False)


def study_entries(store: MlflowStore, selected: Sequence[MlflowRun], runs: Sequence[Run]) -> list[MlflowRun]:
    """Return the finished studies that are among the selected entries or whose winners these runs used.

    A study that was extended has several MLflow runs, of which only the newest is returned.
    """
    names = {entry.data.tags.get(STUDY_TAG) for entry in selected}
    names |= {run.params_source.removeprefix("study ") for run in runs}
    newest = {entry.data.tags[STUDY_TAG]: entry for entry in reversed(store.finished_runs(STUDY))}
    return [entry for name, entry in newest.items() if name in names]


def fetch_study(store: MlflowStore, entry: MlflowRun, rebuild_summary: RebuildSummary) -> TrackedStudy:
    """Read a study from its artifacts. Raise `UnreadableRunError` if they cannot be used.

    `rebuild_summary` is called for a study that an earlier release tracked without a study.json.
    """
    with reading_artifacts(store, entry, _FILES) as folder:
        try:
            return _read_study(folder, entry, rebuild_summary)
        except (*DAMAGED_FILE_ERRORS, yaml.YAMLError) as error:
            raise EldlabError(
                f"The files of run {entry.info.run_id} are missing or damaged ({error}). Delete it in "
                "MLflow, and run its command again."
            ) from None


def _read_study(folder: Path, entry: MlflowRun, rebuild_summary: RebuildSummary) -> TrackedStudy:
    winner = stored_studies.with_missing_winner_fields(yaml.safe_load((folder / "winner.yaml").read_bytes()))
    text_columns = [trial_column(name) for name, value in winner["values"].items() if isinstance(value, str)]
    trials = _read_table(folder / "trials.csv", text_columns)
    validation_repeats = _read_table(folder / "held_out.csv", ["case"])
    if (folder / "study.json").exists():
        summary = json.loads((folder / "study.json").read_bytes())
    else:
        validation_repeats = validation_repeats.assign(case=str(winner["case"]))
        summary = rebuild_summary(folder, winner, trials, validation_repeats)
    trials, importance = stored_studies.without_overwritten_columns(trials, summary["importance"])
    study = Study(
        name=winner["study"],
        best_params=winner["values"],
        validation=Validation(**winner["held_out"]),
        trials=trials,
        held_out=validation_repeats,
        importance=importance,
        defaults=summary["defaults"],
        cases=pd.DataFrame(stored_studies.with_objective_columns(summary["cases"])),
        wider=summary["wider"],
        run_id=entry.info.run_id,
    )
    return TrackedStudy(
        study,
        algorithm=winner["algo"],
        repair=winner["repair"],
        evaluations=winner["evaluations"],
        write_back=winner["write_back"],
        log_scaled=summary["log_scaled"],
        command=entry.data.tags.get(COMMAND_TAG, ""),
    )


def _read_table(path: Path, text_columns: Sequence[str]) -> pd.DataFrame:
    """Read a CSV file in which only an empty cell is missing, since an option may be called "none"."""
    return pd.read_csv(path, dtype=dict.fromkeys(text_columns, str), keep_default_na=False, na_values="")
