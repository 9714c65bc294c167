"""Store a slow proof as an MLflow run of its own kind, and read it back with the best stored schedule."""

from contextlib import suppress

from eldlab.cases.dispatch_tables import schedule_frame
from eldlab.cases.model import Case
from eldlab.descriptions.gaps import gap_text
from eldlab.records.case_settings import objective_suffix
from eldlab.records.proofs import Proof
from eldlab.records.reference import objective_prefix
from eldlab.tracking import artifacts
from eldlab.tracking.live_run import LiveRun
from eldlab.tracking.read_runs import fetch_run, reading_artifacts
from eldlab.tracking.store import MlflowStore
from eldlab.tracking.store_errors import UnreadableRunError
from eldlab.tracking.tags import CASE_TAG, JOB_TAG, KIND_TAG, NOTE_TAG, PROOF, SOLVE


def fetch_proof(store: MlflowStore, case: Case, key: str) -> Proof | None:
    """Return the oldest proof under a job key that passes the check, whatever its case was called."""
    for entry in reversed(store.finished_runs(PROOF, f"tags.`{JOB_TAG}` = '{key}'")):
        with reading_artifacts(store, entry, [artifacts.PROOF_FILE]) as folder:
            if proof := artifacts.read_proof(case, folder):
                return proof
    return None


def log_proof(
    store: MlflowStore, experiment: str, case: Case, proof: Proof, key: str, params: dict[str, object]
) -> None:
    """Log a proof's lower bound and schedule to MLflow, as a run that `load_runs` and reports ignore."""
    note = (
        "Gaps on this case are measured from this bound. The schedule found with it is "
        f"{gap_text(proof.objective, proof.lower_bound, case.measure, ',')} above it."
    )
    name = "lower bound" + objective_suffix(case)
    tags = {KIND_TAG: PROOF, JOB_TAG: key, CASE_TAG: case.digest, NOTE_TAG: note}
    points = [("lower_bound", proof.lower_bound, 0), ("best_known", proof.objective, 0)]
    with artifacts.temporary_folder() as folder:
        artifacts.write_proof(proof, folder)
        schedule_frame(case, proof.dispatch).to_csv(folder / "schedule.csv", index=False)
        with LiveRun(store, experiment, name, params, tags) as live, live.ending({}) as run_id:
            store.log(run_id, points=points)
            store.client.log_artifacts(run_id, str(folder))


def with_best_stored_schedule(store: MlflowStore, case: Case, proof: Proof) -> Proof:
    """Return the proof with the schedule of the store's best feasible run, if that schedule is better."""
    if proof.proven:
        return proof
    best_metric = f"{objective_prefix(case.measure)}_best"
    better_entries = store.finished_runs(
        SOLVE,
        f"tags.`{CASE_TAG}` = '{case.digest}'",
        "metrics.feasible_rate > 0",
        f"metrics.{best_metric} < {proof.objective:.{case.measure.decimals + 2}f}",
    )
    for entry in sorted(better_entries, key=lambda entry: entry.data.metrics[best_metric]):
        with suppress(UnreadableRunError):
            return proof.improved_by([fetch_run(store, entry).result.for_case(case)])
    return proof
