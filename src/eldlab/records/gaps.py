"""What a proof says about the gaps of a result."""

from eldlab.records.proofs import Proof
from eldlab.records.results import Reference


def reference_of(proof: Proof) -> Reference:
    return Reference(proof.cost if proof.proven else proof.lower_bound, proof.proven)


def box_gap(proof: Proof, of_box: Proof) -> float:
    """What confining a search to a box costs at least. Proofs are compared, since optima may be many."""
    gap = of_box.lower_bound - proof.cost
    return gap if gap > reference_of(proof).hit_margin else 0.0
