"""Where a printed cost and emission of one period stand, together, against the curve between the two."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eldlab.auditing import findings
from eldlab.auditing.audited_objectives import PROOF_SECONDS, AuditedObjective
from eldlab.auditing.findings import Finding
from eldlab.auditing.printed_numbers import PrintedNumber
from eldlab.auditing.recomputation import RecomputedDispatch
from eldlab.cases.model import Case
from eldlab.exact.emission_caps import prove_capped
from eldlab.exact.problem import active_fuels_at_curve_ends, max_incremental_cost
from eldlab.exact.proof import EmissionCapError, is_gap_closed
from eldlab.records.proofs import Proof
from eldlab.records.reference import SUCCESS_TOLERANCE

IMPOSSIBLE, ON_THE_FRONT, BEATEN, OPEN = "impossible", "on the curve", "beaten", "open"


class ParetoVerdict(NamedTuple):
    standing: str | None = None
    note: str = ""
    beaten_by: Proof | None = None
    finding: Finding | None = None


def judge_pair(
    case: Case,
    of_cost: AuditedObjective,
    of_emission: AuditedObjective,
    cost: PrintedNumber,
    emission: PrintedNumber,
    feasible: RecomputedDispatch | None,
) -> ParetoVerdict:
    """Neither claim is below its own bound. `feasible` is their dispatch, if that breaks nothing.

    Impossible and beaten hold for all that the digits can stand for, so each has a cap of its own.
    """
    named = f"The claimed {cost.text} {of_cost.unit} at {emission.text} {of_emission.unit}"
    rival = _prove_cost_under_cap(case, of_cost, of_emission, emission.low)
    least = of_emission.proof.objective + of_emission.case.measure.proof_tolerance
    is_as_clean = _emission_of(rival) <= max(emission.low, least if of_emission.proof.proven else -math.inf)
    cheaper = cost.low - _success_margin(of_cost, cost.low)
    if is_as_clean and rival.cost < cheaper:
        return _beaten_verdict(of_cost, of_emission, cost, emission, rival, named)

    imbalance = findings.allowed_imbalance(feasible)
    cap = emission.high + imbalance * max_incremental_cost(of_emission.case)
    loose = _prove_cost_under_cap(case, of_cost, of_emission, cap)
    if cost.high < loose.lower_bound - imbalance * max_incremental_cost(of_cost.case):
        below = (
            f"{named} is {of_cost.amount(loose.lower_bound - cost.value)} below the proven lower bound of "
            f"{of_cost.text(loose.lower_bound)} for so little emission"
        )
        claims = ((of_cost, cost), (of_emission, emission))
        if feasible and all(findings.matches_rounded_outputs(*claim, feasible) for claim in claims):
            return ParetoVerdict(ON_THE_FRONT, f"{below}, which the rounding of the outputs explains.")
        text = f"{below}: no feasible dispatch of this case's data has both figures."
        return ParetoVerdict(IMPOSSIBLE, finding=Finding("below_curve", text))

    # A cost that its digits put just under the bound stands for one at the bound.
    is_as_cheap = rival.cost <= max(cost.low, loose.lower_bound) + _success_margin(of_cost, rival.cost)
    if is_as_cheap and _emission_of(rival) < emission.low - _success_margin(of_emission, _emission_of(rival)):
        return _beaten_verdict(of_cost, of_emission, cost, emission, rival, named)
    # At its clean end the curve is upright, so there the least emission is all the proof that can be had.
    is_cleanest = emission.low <= least + _success_margin(of_emission, least)
    is_unbeaten = rival.proven or rival.lower_bound >= cheaper or (is_cleanest and loose.proven)
    if is_as_clean and is_unbeaten and (loose.proven or loose.cost <= cost.high):
        return ParetoVerdict(ON_THE_FRONT, f"{named} is on the curve, as far as its digits tell.")
    known = f"between {of_cost.amount(loose.lower_bound)} and" if is_as_clean else "at or above"
    return ParetoVerdict(
        OPEN,
        f"{named} is left open by an unfinished proof: the least cost for so little emission lies "
        f"{known} {of_cost.text(rival.cost if is_as_clean else loose.lower_bound)}.",
    )


def _prove_cost_under_cap(
    case: Case, of_cost: AuditedObjective, of_emission: AuditedObjective, cap: float
) -> Proof:
    """Prove the least cost under a cap, which is first raised to the least emission known.

    Where fuels meet, the objective chooses the active one, so a fuel of no width may count for only one.
    A claim may come from the case's own objective, or from its Pareto front, which chooses by cost. If the
    two choose differently, the bound covers both.
    """
    cap = max(cap, of_emission.proof.objective)
    choosers = [of_cost.case]
    if not np.array_equal(active_fuels_at_curve_ends(case), active_fuels_at_curve_ends(of_cost.case)):
        choosers.append(case)
    proofs, bounds = [], []
    for fuels_of in choosers:
        try:
            proofs.append(prove_capped(of_cost.case, PROOF_SECONDS, cap, fuels_of))
            bounds.append(proofs[-1].lower_bound)
        except (
            EmissionCapError
        ) as error:  # it had less time for the cleanest dispatch, or lacks a fuel of that one
            cleanest = error.cleanest
            if cap >= cleanest.lower_bound:
                bounds.append(of_cost.proof.lower_bound)
    if not proofs:
        return Proof.of(
            of_cost.case, of_emission.proof.dispatch, of_cost.proof.lower_bound, proven=False,
            nodes=cleanest.nodes, runtime=cleanest.runtime,
        )  # fmt: skip
    best, bound = min(proofs, key=lambda proof: proof.cost), min(bounds)
    return replace(best, lower_bound=bound, proven=is_gap_closed(of_cost.case, best.cost, bound))


def _success_margin(gauge: AuditedObjective, value: float) -> float:
    """What a search may miss an optimum by, and still hit it."""
    return max(gauge.case.measure.proof_tolerance, SUCCESS_TOLERANCE * abs(value))


def _emission_of(proof: Proof) -> float:
    assert proof.emission is not None
    return proof.emission


def _beaten_verdict(
    of_cost: AuditedObjective,
    of_emission: AuditedObjective,
    cost: PrintedNumber,
    emission: PrintedNumber,
    rival: Proof,
    named: str,
) -> ParetoVerdict:
    gains = [
        f"{gauge.text(claimed.value - own)} {word}"
        for gauge, claimed, own, word in (
            (of_cost, cost, rival.cost, "cheaper"),
            (of_emission, emission, _emission_of(rival), "cleaner"),
        )
        if own < claimed.low - _success_margin(gauge, own)
    ]
    gains += ["as clean as any can be"] * (_emission_of(rival) > emission.value)
    return ParetoVerdict(
        BEATEN,
        f"{named} is beaten by a dispatch that costs {of_cost.text(rival.cost, cost)} and emits "
        f"{of_emission.text(_emission_of(rival), emission)}, which is {' and '.join(gains)}.",
        rival,
    )
