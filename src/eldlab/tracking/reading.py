"""Runs back out of the store."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from mlflow.utils.file_utils import local_file_uri_to_path

from eldlab.analysis.frames import repeats_frame
from eldlab.errors import FIRST_COMMAND, EldlabError, UnavailableError, unknown
from eldlab.results import FailedRun, Run
from eldlab.tracking.artifacts import DATA_FILES, read_run
from eldlab.tracking.runs import ERROR_TAG, SOLVE
from eldlab.tracking.store import JOB_TAG, KIND_TAG, SWEEP_TAG, MlflowRun, Store

Names = str | Sequence[str] | None


def load_runs(cases: Names = None, algorithms: Names = None, sweep: str | None = None) -> pd.DataFrame:
    """The tracked repeats, a row each: all, or those of some cases, algorithms or one sweep (or "last")."""
    return repeats_frame(read_runs(Store(for_writing=False), cases, algorithms, sweep)[0])


def read_runs(
    store: Store, cases: Names, algorithms: Names, sweep: str | None
) -> tuple[list[Run], list[FailedRun]]:
    """Oldest first. Tuning runs are left out, and so is a failure that a later run has made good."""
    found = store.search(f"tags.`{KIND_TAG}` = '{SOLVE}'")[::-1]
    if sweep and found:
        sweeps = {
            key.removeprefix(SWEEP_TAG) for r in found for key in r.data.tags if key.startswith(SWEEP_TAG)
        }
        if sweep != "last" and sweep not in sweeps:
            raise unknown("sweep", sweep, ["last", *sorted(sweeps)[-10:]])
        found = [r for r in found if SWEEP_TAG + (max(sweeps) if sweep == "last" else sweep) in r.data.tags]
    for kind, key, names in (("tracked case", "case", cases), ("tracked algorithm", "algo", algorithms)):
        if names and found:
            wanted, present = (
                {names} if isinstance(names, str) else set(names),
                {r.data.params.get(key) for r in found},
            )
            for name in sorted(wanted - present):
                raise unknown(kind, name, present - {None})
            found = [r for r in found if r.data.params.get(key) in wanted]
    runs: list[Run] = []
    failures: dict[str, FailedRun] = {}
    for entry in found:
        job, reason = entry.data.tags[JOB_TAG], entry.data.tags.get(ERROR_TAG)
        if entry.info.status == "FINISHED":
            try:
                runs.append(fetch_run(store, entry))
                failures.pop(job, None)
            except UnavailableError:
                raise
            except EldlabError as error:
                reason = str(error)
        if reason:
            params = entry.data.params
            failures[job] = FailedRun(
                entry.info.run_id, params.get("algo", ""), params.get("case", ""), reason
            )
    if not runs:
        raise EldlabError(
            f"The store has no finished run{f' ({len(failures)} failed)' if failures else ''}. "
            f"Make some with: {FIRST_COMMAND}"
        )
    return runs, list(failures.values())


def fetch_run(store: Store, entry: MlflowRun) -> Run:
    run_id, place = entry.info.run_id, entry.info.artifact_uri
    if place.startswith("file:"):
        return read_run(Path(local_file_uri_to_path(place)), run_id)
    with tempfile.TemporaryDirectory() as folder:
        with store.guard():
            for name in {file.path for file in store.client.list_artifacts(run_id)}.intersection(DATA_FILES):
                store.client.download_artifacts(run_id, name, folder)
        return read_run(Path(folder), run_id)
