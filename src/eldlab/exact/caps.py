"""The optimum under a cap on emission, whose proof starts from the cleanest dispatch."""

from dataclasses import replace

import numpy as np

from eldlab.cases.loss import Floats
from eldlab.cases.model import Case
from eldlab.cases.objectives import EMISSION, require_emission
from eldlab.cases.pricing import fuels_burnt, price
from eldlab.cases.units import typed
from eldlab.errors import EldlabError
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
    cleaning = case.with_objective(EMISSION)
    least = prove(cleaning, seconds / 2, MEMORY_LIMIT)
    known = on_same_fuels(case, cleaning, least.dispatch)
    if price(case, known).emission > cap:
        measure, is_certain = case.emission_measure, cap < least.lower_bound
        rounded_up = measure.text(least.objective + measure.gap / 10)
        raise CapError(
            f"emission_cap is {typed(cap)}, but no dispatch {'emits' if is_certain else 'was found to emit'} "
            f"so little: the cleanest of {case.name} emits {rounded_up}. "
            f"Raise the cap{'' if is_certain or least.proven else ' or the time limit'}.",
            least,
        )
    proof = prove(case, seconds - least.runtime, MEMORY_LIMIT, cap=float(cap), known=known)
    return replace(proof, nodes=least.nodes + proof.nodes, runtime=least.runtime + proof.runtime)


def require_trade_off(case: Case, use: str) -> None:
    require_emission(case.name, case.units, use, case.notes)
    if case.is_day:
        raise EldlabError(
            f"{case.name} is a day, and {use} is for one period. Give it one demand, or weigh the day's "
            "emission with case.objective=combined and a case.penalty_factor."
        )


def on_same_fuels(case: Case, other: Case, dispatch: Floats) -> Floats:
    """Where two fuels meet, the least step that lets `case` burn the one that the `other` objective burns."""
    return np.nextafter(dispatch, dispatch + (fuels_burnt(other, dispatch) - fuels_burnt(case, dispatch)))
