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
from eldlab.exact.problem import fuels_at_ends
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
    known = least.dispatch
    if (cleanest := float(price(case, known).emission)) > cap:
        measure, is_certain = case.emission_measure, cap < least.lower_bound
        rounded_up = measure.text(cleanest + measure.gap / 10)
        raise CapError(
            f"emission_cap is {typed(cap)}, but no dispatch {'emits' if is_certain else 'was found to emit'} "
            f"so little: the cleanest of {case.name} emits {rounded_up}. "
            f"Raise the cap{'' if is_certain or least.proven else ' or the time limit'}.",
            least,
        )
    proof = prove(case, seconds - least.runtime, MEMORY_LIMIT, cap=float(cap), known=known)
    nodes = least.nodes + proof.nodes
    if not proof.proven and (left := started + seconds - time.perf_counter()) > 0:
        # The search keeps a rounding error away from the cap, and so misses an optimum that lies on it.
        plain = prove(case, left, MEMORY_LIMIT)
        if plain.proven and price(case, plain.dispatch).emission <= cap:
            proof, nodes = replace(plain, emission_cap=float(cap)), nodes + plain.nodes
    return replace(proof, nodes=nodes, runtime=time.perf_counter() - started)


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
