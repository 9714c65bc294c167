"""A result beside the optimum: what its gaps are measured from, and the check that it is not below it."""

from eldlab.cases.model import Case
from eldlab.exact import Proof, certify, check_not_below_bound
from eldlab.results import Reference, Result

PROOF_SECONDS = 5.0  # what a run or a study waits for the optimum before it settles for the bound

_proofs: dict[tuple[str, float], Proof] = {}


def shared_proof(case: Case, seconds: float = PROOF_SECONDS) -> Proof:
    """Worked out once in a process, however many runs are measured from it."""
    key = (case.digest, seconds)
    if key not in _proofs:
        _proofs[key] = certify(case, seconds)
    return _proofs[key]


def reference_of(proof: Proof) -> Reference:
    return Reference(proof.cost if proof.proven else proof.lower_bound, proof.proven)


def box_gap(proof: Proof, of_box: Proof) -> float:
    """What confining a search to a box costs at least. Proofs are compared, since optima may be many."""
    gap = of_box.lower_bound - proof.cost
    return gap if gap > reference_of(proof).hit_margin else 0.0


def check_against_bound(proof: Proof, result: Result) -> None:
    cost, mismatch, feasible = (
        result.repeats[column].to_numpy() for column in ("cost", "mismatch", "feasible")
    )
    for repeat in feasible.nonzero()[0]:
        check_not_below_bound(result.case, proof, cost[repeat], mismatch[repeat])
