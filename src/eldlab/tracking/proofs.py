"""A day's proof as an MLflow run of its own kind, which no reader of runs or studies asks for."""

import tempfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from eldlab.cases.model import Case
from eldlab.descriptions.gaps import gap_text
from eldlab.errors import EldlabError, UnavailableError
from eldlab.records.case_settings import objective_suffix
from eldlab.records.proofs import Proof
from eldlab.records.reference import objective_prefix
from eldlab.records.results import Result
from eldlab.support.disk import reporting_disk_errors
from eldlab.tracking import artifacts
from eldlab.tracking.live_run import NOTE_TAG, LiveRun
from eldlab.tracking.read_runs import fetch_run, local_artifacts
from eldlab.tracking.runs import CASE_TAG, SOLVE
from eldlab.tracking.store import JOB_TAG, KIND_TAG, MlflowStore

PROOF = "proof"


def fetch_proof(store: MlflowStore, case: Case, key: str) -> Proof | None:
    """The first stored under this key that still passes the check, whatever the case was called."""
    for entry in store.finished_runs(PROOF, f"tags.`{JOB_TAG}` = '{key}'")[::-1]:
        with local_artifacts(store, entry, [artifacts.PROOF_FILE]) as folder:
            if proof := artifacts.read_proof(case, folder):
                return proof
    return None


def log_proof(
    store: MlflowStore, experiment: str, case: Case, proof: Proof, key: str, params: dict[str, object]
) -> None:
    note = (
        "Gaps on this day are measured from this bound. The schedule found with it is "
        f"{gap_text(proof.objective, proof.lower_bound, case.measure, ',')} above it."
    )
    tags = {KIND_TAG: PROOF, JOB_TAG: key, CASE_TAG: case.digest, NOTE_TAG: note}
    with reporting_disk_errors(Path(tempfile.gettempdir())), tempfile.TemporaryDirectory() as folder:
        artifacts.write_proof(proof, Path(folder))
        artifacts.write_schedule(case, proof.dispatch, Path(folder))
        with (
            LiveRun(store, experiment, "lower bound" + objective_suffix(case), params, tags) as live,
            live.ending({}) as run_id,
        ):
            store.log(
                run_id, points=[("lower_bound", proof.lower_bound, 0), ("best_known", proof.objective, 0)]
            )
            store.client.log_artifacts(run_id, folder)


def with_best_stored_schedule(store: MlflowStore, case: Case, proof: Proof) -> Proof:
    """With the schedule of the store's best feasible run, if that is better."""
    return proof.improved_by(islice(_best_first(store, case, proof.objective), 1))


def _best_first(store: MlflowStore, case: Case, below: float) -> Iterator[Result]:
    best = f"{objective_prefix(case.measure)}_best"
    better = f"metrics.feasible_rate > 0 AND metrics.{best} < {below:.{case.measure.decimals + 2}f}"
    found = store.finished_runs(SOLVE, f"tags.`{CASE_TAG}` = '{case.digest}' AND {better}")
    for entry in sorted(found, key=lambda entry: entry.data.metrics[best]):
        try:
            yield fetch_run(store, entry).result.for_case(case)
        except UnavailableError:
            raise
        except EldlabError:
            continue  # its files are gone
