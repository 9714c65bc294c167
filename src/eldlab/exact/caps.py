"""The optimum under a cap on emission, whose proof starts from the cleanest dispatch."""

import time
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from eldlab.cases.model import Case, frozen
from eldlab.cases.objectives import EMISSION, require_emission
from eldlab.cases.pricing import fuels_burnt, price
from eldlab.cases.units import Unit, typed
from eldlab.errors import EldlabError
from eldlab.exact.problem import emission_rounding, fuels_at_ends
from eldlab.exact.proof import MEMORY_LIMIT, CapError, prove, warm_up
from eldlab.records.proofs import Proof
from eldlab.support import limits


def prove_capped(case: Case, seconds: float, cap: float) -> Proof:
    require_trade_off(case, "an emission cap")
    if not limits.is_number(cap):
        raise EldlabError(
            f"emission_cap is {cap!r}, but must be a number of {case.emission_unit}. Choose one."
        )
    warm_up(with_cap=True)
    started = time.perf_counter()
    least = prove_as_burnt(case, case.with_objective(EMISSION), seconds / 2)
    excess = float(price(case, least.dispatch).emission) - cap
    if excess > emission_rounding(case):
        raise _too_low(case, cap, least)
    proofs: list[Proof] = []
    # A strict search keeps a rounding error under the cap, and so misses an optimum that can only lie on it.
    for is_strict in (True, False) if excess <= 0 else (False,):
        left = started + seconds - time.perf_counter()
        if not proofs or (left > 0 and not proofs[0].proven):
            known = (proofs or [least])[0].dispatch
            proofs.append(prove(case, left, MEMORY_LIMIT, cap=float(cap), known=known, is_strict=is_strict))
    is_better = proofs[-1].proven or proofs[-1].objective < proofs[0].objective - case.measure.gap
    best = proofs[-1] if is_better else proofs[0]
    nodes = sum(proof.nodes for proof in (least, *proofs))
    return replace(best, nodes=nodes, runtime=time.perf_counter() - started)


def _too_low(case: Case, cap: float, least: Proof) -> CapError:
    measure, is_certain = case.emission_measure, cap < least.lower_bound
    rounded_up = measure.text(float(price(case, least.dispatch).emission) + measure.gap / 10)
    return CapError(
        f"emission_cap is {typed(cap)}, but no dispatch {'emits' if is_certain else 'was found to emit'} "
        f"so little: the cleanest of {case.name} emits {rounded_up}. "
        f"Raise the cap{'' if is_certain or least.proven else ' or the time limit'}.",
        least,
    )


def require_trade_off(case: Case, use: str) -> None:
    require_emission(case.name, case.units, use, case.notes)
    if case.is_day:
        raise EldlabError(
            f"{case.name} is a day, and {use} is for one period. Give it one demand, or weigh the day's "
            "emission with case.objective=combined and a case.penalty_factor."
        )


def prove_as_burnt(case: Case, other: Case, seconds: float) -> Proof:
    """The optimum of the `other` objective, with a dispatch at which `case` burns the same fuels.

    Where two fuels meet, it takes the least step into the one that it needs. A fuel that lies between two and
    spans no output cannot be reached so, and is left out unless `case` burns it.
    """
    units = [
        replace(u, curves=tuple(c for k, c in enumerate(u.curves) if _is_reached(u, k, burnt)))
        for u, burnt in zip(case.units, fuels_at_ends(case).T, strict=True)
    ]
    if any(len(own.curves) < len(given.curves) for own, given in zip(units, case.units, strict=True)):
        case, other = (
            replace(one, units=tuple(units), given_penalty_factor=one.penalty_factor) for one in (case, other)
        )
    proof = prove(other, seconds, MEMORY_LIMIT)
    steps = fuels_burnt(other, proof.dispatch) - fuels_burnt(case, proof.dispatch)
    return replace(proof, dispatch=frozen(np.nextafter(proof.dispatch, proof.dispatch + steps)))


def _is_reached(unit: Unit, fuel: int, burnt: NDArray[np.intp]) -> bool:
    curve = unit.curves[fuel]
    return curve.pmin < curve.pmax or fuel in (0, len(unit.curves) - 1, burnt[fuel])
