"""The reference optimum from which the gaps of runs and studies are measured."""

from collections.abc import Callable
from functools import partial

from eldlab.cases.model import Case
from eldlab.exact.global_solver import certify, check_not_below_bound
from eldlab.records.proofs import Proof
from eldlab.records.results import Result

PROOF_SECONDS = 5.0  # how long a run or a study waits for the optimum before it settles for the bound

# A persistent cache: it gets a function that computes a proof, and returns that proof or a stored one.
ProofCache = Callable[[Callable[[], Proof]], Proof]

_proofs: dict[tuple[str, float], Proof] = {}


def reference_proof(case: Case, seconds: float = PROOF_SECONDS, cached: ProofCache | None = None) -> Proof:
    """Return the proven optimum or the lower bound of a case, computed only once in each process.

    A multi-period case is seldom proven, so its `seconds` stand for an amount of work that is the same on
    every machine. Only such a proof is slow enough to be worth storing, so only it goes through `cached`.
    """
    if cached is not None and case.is_multi_period:
        return cached(partial(reference_proof, case, seconds))
    key = (case.digest, seconds)
    if key not in _proofs:
        _proofs[key] = _multi_period_proof(case, seconds) if case.is_multi_period else certify(case, seconds)
    return _proofs[key].for_case(case)


def _multi_period_proof(case: Case, seconds: float) -> Proof:
    from eldlab.exact.multi_period.global_solver import prove_within_work

    return prove_within_work(case, seconds)


def check_against_bound(proof: Proof, result: Result) -> None:
    """Raise InternalError if any feasible repeat of a result is below the proven lower bound."""
    objective, mismatch, feasible = (
        result.repeats[column].to_numpy() for column in ("objective", "mismatch", "feasible")
    )
    for repeat in feasible.nonzero()[0]:
        check_not_below_bound(result.case, proof, objective[repeat], mismatch[repeat])
