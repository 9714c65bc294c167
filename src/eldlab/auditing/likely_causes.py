"""Likely causes of a finding. One is named only where the figures fit it."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import product

import numpy as np

from eldlab.auditing import substitute_minimum
from eldlab.auditing.audited_objectives import AuditedObjective, format_amount
from eldlab.auditing.findings import Finding
from eldlab.auditing.printed_numbers import PrintedNumber
from eldlab.auditing.recomputation import RecomputedDispatch
from eldlab.cases.curves import EmissionCoefficients
from eldlab.cases.evaluation import BALANCE_TOLERANCE_MW, evaluate_dispatch
from eldlab.cases.model import Case
from eldlab.cases.objectives import COMBINED, EMISSION
from eldlab.errors import EldlabError

ClaimedLosses = Sequence[
    tuple[RecomputedDispatch, PrintedNumber]
]  # each claimed loss, with the period or day that it is of

_UNEXPLAINED = 0.05  # a cause fits if it leaves no more than this share of a difference in cost
_NEAR = 0.01  # the same, where there is less to go by: no dispatch, or no known factor
_ALL_BUT_ROUNDING = 5e-4  # the same, where several guesses are tried and one might fit by chance
_STAND_INS = (Fraction(1, 2), Fraction(1, 3), Fraction(1, 4))
_VARIANT_SECONDS = 1
# A finding, the claims that must fit the dispatch if its faults are to explain that, and the words for it.
_SAVINGS = (
    ("below_bound", {"cost"}, "The claim is what the {} costs", "how it gets below the bound"),
    ("below_least_emission", {"emission"}, "The claim is what the {} emits", "how it gets below the bound"),
    ("below_curve", {"cost", "emission"}, "The claims are the {}'s own", "how they get below the curve"),
)


def causes_in_dispatch(
    case: Case,
    repriced: RecomputedDispatch,
    cost: PrintedNumber | None,
    losses: ClaimedLosses,
    kinds: Collection[str],
) -> Iterator[Finding]:
    """`cost` is a claim of the fuel's. `kinds` are those of the findings so far."""
    smooth, (noun, money, _) = repriced.smooth_cost, repriced.words
    if cost and "cost" in kinds and "valves" in case.features:
        unexplained = cost.distance(smooth.low, smooth.high)
        if unexplained <= _UNEXPLAINED * abs(repriced.cost.value - cost.value):
            yield Finding(
                "valves_left_out",
                f"Without the valve-point terms the {noun} costs {format_amount(smooth.value)} {money}, "
                "at or near the claim: they may have been left out.",
            )
        else:
            yield from _moved_valve_points(case, repriced, cost)

    if cost and "cost" in kinds and (combined := _combined_objective_case(case)):
        fuel, factor = repriced.cost.value, combined.weights[1]
        total = fuel + factor * repriced.figures[EMISSION].value
        if cost.distance(total, total) <= _NEAR * abs(fuel - cost.value):
            text = f"the {noun} costs {format_amount(total)} {money}"
            yield Finding("combined_total", _suggest_combined_objective(factor, text))

    if "surplus" in kinds or "shortfall" in kinds:
        if case.loss and all(
            low <= 0 <= high for low, high in map(_generation_above_demand, repriced.periods)
        ):
            yield Finding(
                "losses_left_out", "The outputs add up to the demand alone: losses may have been left out."
            )
        elif "loss" in kinds and not any(
            loss.distance(*_generation_above_demand(period)) for period, loss in losses
        ):
            period, loss = losses[-1]
            claimed = f"loss of {loss.text} {period.words[2]}" if period is repriced else "losses"
            yield Finding(
                "other_loss",
                f"The outputs do cover the demand and the claimed {claimed}: "
                "other loss coefficients, or a fixed loss, may have been used.",
            )

    broken = [kind for kind in ("shortfall", "limit", "ramp", "zone") if kind in kinds]
    reasons = " and ".join("the shortfall" if k == "shortfall" else f"the broken {k}" for k in broken)
    for below, claims, text, limit in _SAVINGS if broken else ():
        if below in kinds and claims.isdisjoint(kinds):
            yield Finding("infeasible_saving", f"{text.format(noun)}, so {reasons} would explain {limit}.")
            return


def causes_of_emission(
    gauge: AuditedObjective, repriced: RecomputedDispatch, claimed: PrintedNumber
) -> Iterator[Finding]:
    """For one that differs from its dispatch's."""
    if not any(c.emission and c.emission.em_exp_coef for u in gauge.case.units for c in u.curves):
        return
    units = tuple(
        replace(
            u,
            curves=tuple(
                replace(c, emission=EmissionCoefficients(*(c.emission or ())[:3])) for c in u.curves
            ),
        )
        for u in gauge.case.units
    )
    outputs = np.array([output.value for output in repriced.outputs]).reshape(gauge.case.shape)
    without = float(evaluate_dispatch(replace(gauge.case, units=units), outputs).emission)
    if claimed.distance(without, without) <= _UNEXPLAINED * abs(gauge.figure(repriced).value - claimed.value):
        yield Finding(
            "exponentials_left_out",
            f"Without the exponential terms the {repriced.words[0]} emits {gauge.text(without)}, at or near "
            "the claim: they may have been left out.",
        )


def _combined_objective_case(case: Case) -> Case | None:
    """With the usual price penalty factor, unless it has its own."""
    with suppress(EldlabError):  # it has no emission, or the rule gives no factor
        return case.with_objective(COMBINED, case.given_penalty_factor)
    return None


def _suggest_combined_objective(factor: float, found: str) -> str:
    return (
        f"With its emission priced at {factor:.6g}, {found}, at or near the claim: that may be a combined "
        "cost. To audit it as one, add case.objective=combined."
    )


def remark_if_near_combined_optimum(fuel: AuditedObjective, cost: PrintedNumber) -> str:
    """A remark on a cost that comes without a dispatch, and is far too high for the fuel alone."""
    if not (combined := _combined_objective_case(fuel.case)):
        return ""
    least, with_emission = fuel.proof.cost, float(evaluate_dispatch(combined, fuel.proof.dispatch).objective)
    if cost.value - least < (with_emission - least) / 2:  # which spares most audits another proof
        return ""
    best = AuditedObjective(combined).proof.objective
    if cost.distance(best, best) > _UNEXPLAINED * (cost.value - least):
        return ""
    return _suggest_combined_objective(combined.weights[1], f"the optimum costs {fuel.text(best)}")


def _generation_above_demand(repriced: RecomputedDispatch) -> tuple[float, float]:
    """What the outputs can have left for the loss."""
    low, high = repriced.generation.low - repriced.demand, repriced.generation.high - repriced.demand
    return low - BALANCE_TOLERANCE_MW, high + BALANCE_TOLERANCE_MW


def _moved_valve_points(case: Case, repriced: RecomputedDispatch, cost: PrintedNumber) -> Iterator[Finding]:
    outputs = np.array([output.value for output in repriced.outputs]).reshape(case.shape)
    noun, money, _ = repriced.words
    for units, share in product(substitute_minimum.candidate_unit_groups(case), _STAND_INS):
        moved = repriced.cost.value + float(
            substitute_minimum.added_cost(case, outputs, units, float(share)).sum()
        )
        if abs(moved - cost.value) <= _ALL_BUT_ROUNDING * abs(repriced.cost.value - cost.value):
            yield Finding(
                "valves_moved",
                f"With {share} of the maximum for the zero minimum in the sine of "
                f"{substitute_minimum.name_units(case, units)}, the {noun} costs {format_amount(moved)} {money}, at or near "
                "the claim: a stand-in for the minimum may have moved the valve points.",
            )
            return


def causes_of_low_cost(gauge: AuditedObjective, cost: PrintedNumber) -> Iterator[Finding]:
    """For a cost below the bound that comes without a dispatch: is it the optimum of a simpler case?"""
    case, bound, variants = gauge.case, gauge.proof.lower_bound, []
    if "valves" in case.features:
        units = tuple(replace(u, curves=tuple(replace(c, e=0.0) for c in u.curves)) for u in case.units)
        variants.append(("valves_left_out", "the valve-point terms", replace(case, units=units)))
    if case.loss:
        with suppress(EldlabError):  # without losses the demand may be out of reach
            variants.append(("losses_left_out", "losses", replace(case, loss=None)))
    for kind, part, variant in variants:
        proof = AuditedObjective(variant, _VARIANT_SECONDS).proof
        near = _NEAR * (bound - cost.value)
        is_known = proof.proven or (case.is_multi_period and proof.objective - proof.lower_bound <= near)
        if is_known and cost.distance(proof.lower_bound, proof.objective) <= near:
            yield Finding(
                kind,
                f"Without {part} the optimum is {gauge.text(proof.objective)}, at or near the claim: "
                "they may have been left out.",
            )
