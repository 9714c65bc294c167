"""The proof behind tracked gaps. A day's takes seconds, so it is worked out once for a store."""

from contextlib import suppress

from eldlab.cases.model import Case
from eldlab.exact.reference_optimum import reference_proof
from eldlab.pipeline.requests import RunOptions, case_params, job_key
from eldlab.records.case_settings import case_title
from eldlab.records.proofs import Proof
from eldlab.support import console
from eldlab.tracking.proofs import PROOF, fetch_proof, log_proof, with_best_stored_schedule
from eldlab.tracking.store import MlflowStore
from eldlab.tracking.store_errors import AccessDeniedError


def tracked_proof(case: Case, terms: RunOptions, store: MlflowStore) -> Proof:
    """Return the bound from which gaps are measured.

    A multi-period bound is cached in MLflow, and comes with the best schedule that the store knows.
    """
    seconds = terms.proof_seconds
    if not case.is_multi_period:
        return reference_proof(case, seconds)
    key = job_key(PROOF, case.digest, float(seconds))
    if case.has_widened_ramp_range:  # a bound that an earlier release stored under that key can be false
        key = job_key(key, "joined reach")
    with store.lock(key, f"{case_title(case)}: waiting for another process that is at its lower bound"):
        if not (proof := fetch_proof(store, case, key)):
            console.status(f"{case_title(case)}: working out the lower bound, once for this store")
            proof = reference_proof(case, seconds)
            params = case_params(case) | {"time_limit": float(seconds)}
            with suppress(AccessDeniedError):  # who may only read the store still gets to see its runs
                experiment = store.experiment(case.name, terms.experiment_prefix)
                log_proof(store, experiment, case, proof, key, params)
    return with_best_stored_schedule(store, case, proof)
