"""The proven least-cost dispatch under a cap on emission. The proof starts from the cleanest dispatch."""

import time
from dataclasses import replace

from eldlab.cases.model import Case
from eldlab.cases.objectives import COMBINED, EMISSION, require_emission
from eldlab.cases.units import format_exact
from eldlab.errors import EldlabError
from eldlab.exact.global_solver import MEMORY_LIMIT, EmissionCapError, prove, warm_up
from eldlab.exact.problem_arrays import emission_rounding_margin
from eldlab.records.proofs import Proof
from eldlab.support import input_limits
from eldlab.support.suggested_settings import SuggestedSettingName, setting


def prove_capped(case: Case, seconds: float, cap: float, fuels_of: Case | None = None) -> Proof:
    """Prove the optimum of a case among the dispatches that emit no more than `cap`.

    `fuels_of` has the same meaning as in `prove`.
    """
    require_static_emission_case(case, "an emission cap")
    if not input_limits.is_number(cap):
        raise EldlabError(
            f"emission_cap is {cap!r}, but must be a number of {case.emission_unit}. Choose one."
        )
    warm_up(with_cap=True)
    started = time.perf_counter()
    cleanest = prove_with_active_fuels(fuels_of or case, case.with_objective(EMISSION), seconds / 2)
    excess = cleanest.objective - cap
    if excess > emission_rounding_margin(case):
        raise _cap_too_low_error(case, cap, cleanest)
    proofs: list[Proof] = []
    # A strict search stays a rounding error below the cap, so it misses an optimum that can only lie exactly
    # on the cap.
    for is_strict in (True, False) if excess <= 0 else (False,):
        seconds_left = started + seconds - time.perf_counter()
        if not proofs or (seconds_left > 0 and not proofs[0].proven):
            known = (proofs or [cleanest])[0].dispatch
            proof = prove(
                case,
                seconds_left,
                MEMORY_LIMIT,
                cap=float(cap),
                known=known,
                is_strict=is_strict,
                fuels_of=fuels_of,
            )
            proofs.append(proof)
    is_better = proofs[-1].proven or proofs[-1].objective < proofs[0].objective - case.measure.proof_tolerance
    best = proofs[-1] if is_better else proofs[0]
    nodes = sum(proof.nodes for proof in (cleanest, *proofs))
    return replace(best, nodes=nodes, runtime=time.perf_counter() - started)


def _cap_too_low_error(case: Case, cap: float, cleanest: Proof) -> EmissionCapError:
    measure = case.emission_measure
    is_certain = cap < cleanest.lower_bound
    rounded_up = measure.text(cleanest.objective + measure.proof_tolerance / 10)
    emits = "emits" if is_certain else "was found to emit"
    remedy = "Raise the cap" if is_certain or cleanest.proven else "Raise the cap or the time limit"
    return EmissionCapError(
        f"emission_cap is {format_exact(cap)}, but no dispatch {emits} so little: the cleanest of "
        f"{case.name} emits {rounded_up}. {remedy}.",
        cleanest,
    )


def require_static_emission_case(case: Case, use: str) -> None:
    """Raise an error unless the case has emission data and a single period. `use` names what needs them."""
    require_emission(case.name, case.units, use, case.diagnostics)
    if case.is_multi_period:
        raise EldlabError(
            f"{case.name} is a multi-period case, but {use} needs a single period. Give it one demand, or "
            f"weigh its emission with {setting('case.objective', COMBINED)} and a "
            f"{SuggestedSettingName('case.penalty_factor')}."
        )


def prove_with_active_fuels(case: Case, other: Case, seconds: float) -> Proof:
    """Prove the optimum of the objective of `other`, with the active fuels chosen as in `case`.

    Where two fuels meet, the objective of `case` chooses the active one. A fuel that lies between two others
    and has no width therefore counts only if `case` chooses it.
    """
    return prove(other, seconds, MEMORY_LIMIT, fuels_of=case)
