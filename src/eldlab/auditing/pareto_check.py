"""Judges a claimed cost and emission of a single period together, against the proven Pareto front."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eldlab.auditing.audited_objectives import PROOF_SECONDS, AuditedObjective
from eldlab.auditing.findings import Finding, allowed_imbalance
from eldlab.auditing.lower_bound_check import matches_rounded_outputs
from eldlab.auditing.printed_numbers import PrintedNumber
from eldlab.auditing.recomputation import RecomputedDispatch
from eldlab.cases.model import Case
from eldlab.exact.global_solver import EmissionCapError, is_gap_closed
from eldlab.exact.least_cost_under_emission_cap import prove_capped
from eldlab.exact.problem_arrays import active_fuels_at_curve_ends, max_incremental_cost
from eldlab.records.proofs import Proof
from eldlab.records.reference import SUCCESS_TOLERANCE
from eldlab.support.diagnostics import Diagnostic, note

# The values of `Audit.pair`.
IMPOSSIBLE, ON_THE_FRONT, BEATEN, OPEN = "impossible", "on the curve", "beaten", "open"


class ClaimedPairParetoVerdict(NamedTuple):
    """Where a claimed pair of cost and emission lies relative to the Pareto front.

    `position` is None if the pair was not judged. `beaten_by` holds a dispatch that dominates the pair.
    """

    position: str | None = None
    remark: Diagnostic | None = None
    beaten_by: Proof | None = None
    finding: Finding | None = None


def judge_pair(
    case: Case,
    cost_objective: AuditedObjective,
    emission_objective: AuditedObjective,
    cost: PrintedNumber,
    emission: PrintedNumber,
    feasible_dispatch: RecomputedDispatch | None,
) -> ClaimedPairParetoVerdict:
    """Return whether a claimed cost and emission are below, on or above the Pareto front.

    Neither claim may be below its own bound. `feasible_dispatch` is their dispatch, if that breaks no
    constraint. The verdicts "impossible" and "beaten" must hold for every value that the digits can stand
    for. So there are two proofs, with the emission capped at the lowest and at the highest such value.
    """
    pair = f"{cost_objective.format_claim(cost)} at {emission_objective.format_claim(emission)}"
    strict = _prove_cost_under_cap(case, cost_objective, emission_objective, emission.low)
    strict_emission = _emission_of(strict)
    cleanest = emission_objective.proof
    least_emission = cleanest.objective + emission_objective.case.measure.proof_tolerance
    is_as_clean = strict_emission <= max(emission.low, least_emission if cleanest.proven else -math.inf)
    clearly_cheaper = cost.low - _success_margin(cost_objective, cost.low)
    if is_as_clean and strict.cost < clearly_cheaper:
        return _beaten_verdict(cost_objective, emission_objective, cost, emission, strict, pair)

    imbalance = allowed_imbalance(feasible_dispatch)
    cap = emission.high + imbalance * max_incremental_cost(emission_objective.case)
    loose = _prove_cost_under_cap(case, cost_objective, emission_objective, cap)
    if cost.high < loose.lower_bound - imbalance * max_incremental_cost(cost_objective.case):
        distance = (
            f"The claimed {pair} is {cost_objective.format_value(loose.lower_bound - cost.value)} below the "
            f"proven lower bound of {cost_objective.format_with_unit(loose.lower_bound)} for so little "
            "emission"
        )
        if (
            feasible_dispatch
            and matches_rounded_outputs(cost_objective, cost, feasible_dispatch)
            and matches_rounded_outputs(emission_objective, emission, feasible_dispatch)
        ):
            remark = note(
                "audit.below_front_by_rounding",
                "{distance}, which the rounding of the outputs explains.",
                distance=distance,
            )
            return ClaimedPairParetoVerdict(ON_THE_FRONT, remark)
        text = f"{distance}: no feasible dispatch of this case's data has both values."
        return ClaimedPairParetoVerdict(IMPOSSIBLE, finding=Finding("below_curve", text))

    # A cost that its digits put just under the bound stands for one at the bound.
    is_as_cheap = strict.cost <= max(cost.low, loose.lower_bound) + _success_margin(
        cost_objective, strict.cost
    )
    if is_as_cheap and strict_emission < emission.low - _success_margin(emission_objective, strict_emission):
        return _beaten_verdict(cost_objective, emission_objective, cost, emission, strict, pair)

    # The front is vertical at its clean end, so there the least emission is all that can be proven.
    is_cleanest = emission.low <= least_emission + _success_margin(emission_objective, least_emission)
    is_unbeaten = strict.proven or strict.lower_bound >= clearly_cheaper or (is_cleanest and loose.proven)
    if is_as_clean and is_unbeaten and (loose.proven or loose.cost <= cost.high):
        template = "The claimed {pair} is on the Pareto front, as far as its digits tell."
        return ClaimedPairParetoVerdict(ON_THE_FRONT, note("audit.pair_on_front", template, pair=pair))

    if is_as_clean:
        lowest = cost_objective.format_value(loose.lower_bound)
        interval = f"between {lowest} and {cost_objective.format_with_unit(strict.cost)}"
    else:
        interval = f"at or above {cost_objective.format_with_unit(loose.lower_bound)}"
    remark = note(
        "audit.pair_open",
        "The claimed {pair} is left open by an unfinished proof: the least cost for so little emission lies "
        "{interval}.",
        pair=pair,
        interval=interval,
    )
    return ClaimedPairParetoVerdict(OPEN, remark)


def _prove_cost_under_cap(
    case: Case, cost_objective: AuditedObjective, emission_objective: AuditedObjective, cap: float
) -> Proof:
    """Prove the least cost under an emission cap, which is first raised to the least emission known.

    Where two fuels meet, the objective chooses the active fuel. So a fuel whose range has no width may count
    for one objective only. A claim may come from the case's own objective, or from its Pareto front, which
    chooses by cost. If the two choose differently, the bound covers both.
    """
    cost_case = cost_objective.case
    cap = max(cap, emission_objective.proof.objective)
    fuel_choices = [cost_case]
    if not np.array_equal(active_fuels_at_curve_ends(case), active_fuels_at_curve_ends(cost_case)):
        fuel_choices.append(case)
    proofs, bounds = [], []
    for fuels_of in fuel_choices:
        try:
            proofs.append(prove_capped(cost_case, PROOF_SECONDS, cap, fuels_of))
            bounds.append(proofs[-1].lower_bound)
        except EmissionCapError as error:
            # This proof had less time to find the cleanest dispatch, or lacks a fuel which that one uses.
            cleanest = error.cleanest
            if cap >= cleanest.lower_bound:
                bounds.append(cost_objective.proof.lower_bound)
    if not proofs:
        return Proof.of(
            cost_case,
            emission_objective.proof.dispatch,
            cost_objective.proof.lower_bound,
            proven=False,
            nodes=cleanest.nodes,
            runtime=cleanest.runtime,
        )
    best, bound = min(proofs, key=lambda proof: proof.cost), min(bounds)
    return replace(best, lower_bound=bound, proven=is_gap_closed(cost_case, best.cost, bound))


def _success_margin(objective: AuditedObjective, value: float) -> float:
    """Return by how much a search may miss an optimum of this value and still count as a success."""
    return max(objective.case.measure.proof_tolerance, SUCCESS_TOLERANCE * abs(value))


def _emission_of(proof: Proof) -> float:
    assert proof.emission is not None
    return proof.emission


def _beaten_verdict(
    cost_objective: AuditedObjective,
    emission_objective: AuditedObjective,
    cost: PrintedNumber,
    emission: PrintedNumber,
    better: Proof,
    pair: str,
) -> ClaimedPairParetoVerdict:
    """Return the verdict on a claimed pair that the dispatch of the proof `better` dominates."""
    better_emission = _emission_of(better)
    gains = []
    for objective, claimed, value, adjective in (
        (cost_objective, cost, better.cost, "cheaper"),
        (emission_objective, emission, better_emission, "cleaner"),
    ):
        if value < claimed.low - _success_margin(objective, value):
            gains.append(f"{objective.format_with_unit(claimed.value - value)} {adjective}")
    if better_emission > emission.value:
        gains.append("as clean as any can be")
    remark = note(
        "audit.pair_beaten",
        "The claimed {pair} is beaten by a dispatch that costs {cost} and emits {emission}, which is "
        "{gains}.",
        pair=pair,
        cost=cost_objective.format_with_unit(better.cost, like=cost),
        emission=emission_objective.format_with_unit(better_emission, like=emission),
        gains=" and ".join(gains),
    )
    return ClaimedPairParetoVerdict(BEATEN, remark, beaten_by=better)
