"""Get the proof from which a tracked job's gaps are measured. A slow proof is computed once per store."""

from collections.abc import Callable
from contextlib import suppress

from eldlab.cases.model import Case
from eldlab.exact.reference_optimum import reference_proof
from eldlab.legacy.stored_runs import may_have_false_stored_bound
from eldlab.pipeline.cached_job import CachedJob
from eldlab.pipeline.requests_and_job_keys import RunOptions, case_params, job_key
from eldlab.records.case_settings import case_title
from eldlab.records.proofs import Proof
from eldlab.support import console
from eldlab.tracking.proofs import fetch_proof, log_proof, with_best_stored_schedule
from eldlab.tracking.store import MlflowStore
from eldlab.tracking.store_errors import AccessDeniedError
from eldlab.tracking.tags import PROOF


def tracked_proof(case: Case, options: RunOptions, store: MlflowStore) -> Proof:
    """Return the optimum or the lower bound from which gaps are measured.

    A proof that is slow to compute is cached in MLflow, and comes with the best schedule in the store.
    """

    def through_store(prove: Callable[[], Proof]) -> Proof:
        proof = CachedProofJob(case, prove, options, store).run().value
        return with_best_stored_schedule(store, case, proof)

    return reference_proof(case, options.proof_seconds, cached=through_store)


class CachedProofJob(CachedJob[Proof]):
    """The cached job that computes a case's lower bound within a given amount of work."""

    can_be_forced = False

    def __init__(
        self, case: Case, prove: Callable[[], Proof], options: RunOptions, store: MlflowStore
    ) -> None:
        key = job_key(PROOF, case.digest, float(options.proof_seconds))
        if may_have_false_stored_bound(case):  # another key, so that an earlier release's bound is not found
            key = job_key(key, "joined reach")
        super().__init__(key, f"the lower bound of {case_title(case)}", options, store)
        self._case = case
        self._prove = prove

    def look_up(self) -> Proof | None:
        return fetch_proof(self.store, self._case, self.key)

    def compute(self) -> Proof:
        console.status(f"{case_title(self._case)}: working out the lower bound, once for this store")
        return self._prove()

    def log(self, value: Proof) -> Proof:
        case = self._case
        params = case_params(case) | {"time_limit": float(self.options.proof_seconds)}
        with suppress(AccessDeniedError):  # a user who may only read the store can still see its runs
            log_proof(self.store, self.experiment(case.name), case, value, self.key, params)
        return value
