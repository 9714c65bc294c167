"""The optimum under a cap on emission, whose proof starts from the cleanest dispatch."""

import time
from dataclasses import replace

from eldlab.cases.model import Case
from eldlab.cases.objectives import EMISSION, require_emission
from eldlab.cases.units import format_exact
from eldlab.errors import EldlabError
from eldlab.exact.problem import emission_rounding_margin
from eldlab.exact.proof import MEMORY_LIMIT, EmissionCapError, prove, warm_up
from eldlab.records.proofs import Proof
from eldlab.support import limits


def prove_capped(case: Case, seconds: float, cap: float, fuels_of: Case | None = None) -> Proof:
    """Prove the optimum under a cap. `fuels_of` has the same meaning as in `prove`."""
    require_static_emission_case(case, "an emission cap")
    if not limits.is_number(cap):
        raise EldlabError(
            f"emission_cap is {cap!r}, but must be a number of {case.emission_unit}. Choose one."
        )
    warm_up(with_cap=True)
    started = time.perf_counter()
    least = prove_with_active_fuels(fuels_of or case, case.with_objective(EMISSION), seconds / 2)
    excess = least.objective - cap
    if excess > emission_rounding_margin(case):
        raise _cap_too_low_error(case, cap, least)
    proofs: list[Proof] = []
    # A strict search keeps a rounding error under the cap, and so misses an optimum that can only lie on it.
    for is_strict in (True, False) if excess <= 0 else (False,):
        left = started + seconds - time.perf_counter()
        if not proofs or (left > 0 and not proofs[0].proven):
            known = (proofs or [least])[0].dispatch
            proof = prove(
                case, left, MEMORY_LIMIT, cap=float(cap), known=known, is_strict=is_strict, fuels_of=fuels_of
            )
            proofs.append(proof)
    is_better = proofs[-1].proven or proofs[-1].objective < proofs[0].objective - case.measure.proof_tolerance
    best = proofs[-1] if is_better else proofs[0]
    nodes = sum(proof.nodes for proof in (least, *proofs))
    return replace(best, nodes=nodes, runtime=time.perf_counter() - started)


def _cap_too_low_error(case: Case, cap: float, least: Proof) -> EmissionCapError:
    measure, is_certain = case.emission_measure, cap < least.lower_bound
    rounded_up = measure.text(least.objective + measure.proof_tolerance / 10)
    return EmissionCapError(
        f"emission_cap is {format_exact(cap)}, but no dispatch {'emits' if is_certain else 'was found to emit'} "
        f"so little: the cleanest of {case.name} emits {rounded_up}. "
        f"Raise the cap{'' if is_certain or least.proven else ' or the time limit'}.",
        least,
    )


def require_static_emission_case(case: Case, use: str) -> None:
    require_emission(case.name, case.units, use, case.diagnostics)
    if case.is_multi_period:
        raise EldlabError(
            f"{case.name} is a day, and {use} is for one period. Give it one demand, or weigh the day's "
            "emission with case.objective=combined and a case.penalty_factor."
        )


def prove_with_active_fuels(case: Case, other: Case, seconds: float) -> Proof:
    """Prove the optimum of the `other` objective, among the dispatches as `case` evaluates them.

    Where two fuels meet, the objective of `case` chooses the active one. A fuel that lies between two others
    and has no width therefore counts only if `case` chooses it.
    """
    return prove(other, seconds, MEMORY_LIMIT, fuels_of=case)
