"""Measuring a run's gaps from a proof."""

from dataclasses import replace

from eldlab.records.proofs import Proof
from eldlab.records.runs import Run


def with_gaps_from(proof: Proof, run: Run) -> Run:
    """Return the run with its gaps measured from this proof."""
    return replace(run, result=proof.attached_to(run.result), reference=proof.reference)


def narrowing_gap(proof: Proof, narrowed_proof: Proof) -> float:
    """Return the least gap of a search that is confined to narrowed limits; 0 if they hold an optimum.

    Two proofs are compared, and not their dispatches, because a case may have many optimal dispatches.
    """
    gap = narrowed_proof.lower_bound - proof.objective
    return gap if gap > proof.reference.success_margin else 0.0
