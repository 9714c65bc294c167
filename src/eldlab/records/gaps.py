"""What a proof says about the gaps of a result."""

from collections.abc import Iterable
from dataclasses import replace

from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.records.proofs import Proof
from eldlab.records.results import Reference, Result, Run


def reference_of(proof: Proof) -> Reference:
    best_known = proof.objective if proof.is_multi_period else None
    value = proof.objective if proof.proven else proof.lower_bound
    return Reference(value, proof.proven, best_known, proof.measure)


def with_best_schedule(proof: Proof, results: Iterable[Result]) -> Proof:
    """An open day's proof with the best schedule known: its own, or a feasible repeat's. Its bound stays."""
    if proof.is_multi_period and not proof.proven:
        for result in results:
            schedule = result.dispatches[result.best]
            if (
                priced := evaluate_dispatch(result.case, schedule)
            ).feasible and priced.objective < proof.objective:
                proof = Proof.of(
                    result.case,
                    schedule,
                    proof.lower_bound,
                    proven=False,
                    nodes=proof.nodes,
                    runtime=proof.runtime,
                )
    return proof


def with_gaps_from(proof: Proof, run: Run) -> Run:
    result = replace(run.result, proof=proof) if proof.is_multi_period else run.result
    return replace(run, result=result, reference=reference_of(proof))


def narrowing_gap(proof: Proof, of_box: Proof) -> float:
    """What confining a search to a box loses at least. Proofs are compared, since optima may be many."""
    gap = of_box.lower_bound - proof.objective
    return gap if gap > reference_of(proof).success_margin else 0.0
