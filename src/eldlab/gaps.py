"""A result beside the optimum: the check that it is not below it."""

from eldlab.exact import Proof, check_not_below_bound
from eldlab.results import Reference, Result

PROOF_SECONDS = 5.0  # what a run or a study waits for the optimum before it settles for the bound


def reference_of(proof: Proof) -> Reference:
    return Reference(proof.cost if proof.proven else proof.lower_bound, proof.proven)


def check_against_bound(proof: Proof, result: Result) -> None:
    cost, mismatch, feasible = (
        result.repeats[column].to_numpy() for column in ("cost", "mismatch", "feasible")
    )
    for repeat in feasible.nonzero()[0]:
        check_not_below_bound(result.case, proof, cost[repeat], mismatch[repeat])
