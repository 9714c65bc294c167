"""The likely causes of an audit's findings, such as valve-point terms or losses that a paper left out.

A cause is named only if it reproduces the claimed numbers.
"""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import product

from eldlab.auditing import substituted_pmin_error
from eldlab.auditing.audited_objectives import AuditedObjective, format_amount
from eldlab.auditing.findings import Finding
from eldlab.auditing.printed_numbers import PrintedNumber
from eldlab.auditing.recomputation import RecomputedDispatch
from eldlab.cases.curves import EmissionCoefficients
from eldlab.cases.evaluation import BALANCE_TOLERANCE_MW, evaluate_dispatch
from eldlab.cases.model import Case
from eldlab.cases.objectives import COMBINED, EMISSION
from eldlab.errors import EldlabError
from eldlab.support.diagnostics import Diagnostic, note
from eldlab.support.suggested_settings import setting

# Each claimed loss, with the period or the whole schedule that it belongs to.
ClaimedLosses = Sequence[tuple[RecomputedDispatch, PrintedNumber]]

# A cause fits if it leaves no more than this share of a difference unexplained.
_UNEXPLAINED_SHARE = 0.05
_UNEXPLAINED_SHARE_WITH_LESS_EVIDENCE = 0.01  # where there is no dispatch, or no known penalty factor
_UNEXPLAINED_SHARE_AMONG_GUESSES = 5e-4  # where several guesses are tried, and one might fit by chance

_SUBSTITUTE_SHARES = (Fraction(1, 2), Fraction(1, 3), Fraction(1, 4))  # of a unit's maximum
_VARIANT_PROOF_SECONDS = 1

# For each finding of a claim that is too low: the claims that must agree with the dispatch if its broken
# constraints are to explain that finding, and the sentence that says so.
_SAVINGS_BY_INFEASIBILITY = (
    (
        "below_bound",
        {"cost"},
        "The claim is what the {noun} costs, so {faults} would explain how it gets below the bound.",
    ),
    (
        "below_least_emission",
        {"emission"},
        "The claim is what the {noun} emits, so {faults} would explain how it gets below the bound.",
    ),
    (
        "below_curve",
        {"cost", "emission"},
        "The claims are the {noun}'s own, so {faults} would explain how they get below the Pareto front.",
    ),
)


def causes_in_dispatch(
    case: Case,
    dispatch: RecomputedDispatch,
    fuel_cost: PrintedNumber | None,
    losses: ClaimedLosses,
    kinds: Collection[str],
) -> Iterator[Finding]:
    """Yield the likely causes of a wrong cost, a power imbalance or a claim below the bound.

    `fuel_cost` is the claimed fuel cost, and `kinds` are the kinds of the findings so far.
    """
    if fuel_cost and "cost" in kinds:
        yield from _valve_point_causes(case, dispatch, fuel_cost)
        yield from _combined_cost_causes(case, dispatch, fuel_cost)
    if "surplus" in kinds or "shortfall" in kinds:
        yield from _loss_causes(case, dispatch, losses, kinds)
    yield from _infeasibility_causes(dispatch, kinds)


def causes_of_emission(
    objective: AuditedObjective, dispatch: RecomputedDispatch, claimed: PrintedNumber
) -> Iterator[Finding]:
    """Yield a finding if leaving out the exponential terms explains a wrong claimed emission."""
    case = objective.case
    if not any(c.emission and c.emission.em_exp_coef for unit in case.units for c in unit.curves):
        return
    units = []
    for unit in case.units:
        curves = (replace(c, emission=EmissionCoefficients(*(c.emission or ())[:3])) for c in unit.curves)
        units.append(replace(unit, curves=tuple(curves)))
    outputs = dispatch.output_values.reshape(case.shape)
    quadratic_only = float(evaluate_dispatch(replace(case, units=tuple(units)), outputs).emission)
    difference = abs(objective.range_of(dispatch).value - claimed.value)
    if claimed.distance(quadratic_only, quadratic_only) <= _UNEXPLAINED_SHARE * difference:
        yield Finding(
            "exponentials_left_out",
            f"Without the exponential terms the {dispatch.labels.noun} emits "
            f"{objective.format_with_unit(quadratic_only)}, at or near the claim: they may have been left "
            "out.",
        )


def causes_of_low_cost(objective: AuditedObjective, cost: PrintedNumber) -> Iterator[Finding]:
    """Yield a finding if a cost below the bound is the optimum without valve-point terms or without losses.

    This is for a cost that comes without a dispatch.
    """
    case = objective.case
    variants = []
    if "valves" in case.features:
        units = tuple(replace(u, curves=tuple(replace(c, e=0.0) for c in u.curves)) for u in case.units)
        variants.append(("valves_left_out", "the valve-point terms", replace(case, units=units)))
    if case.loss:
        with suppress(EldlabError):  # without losses the demand may be out of reach
            variants.append(("losses_left_out", "losses", replace(case, loss=None)))
    tolerance = _UNEXPLAINED_SHARE_WITH_LESS_EVIDENCE * (objective.proof.lower_bound - cost.value)
    for kind, omitted, variant in variants:
        proof = AuditedObjective(variant, _VARIANT_PROOF_SECONDS).proof
        best_known = proof.reference.best_known
        is_known = proof.proven or (best_known is not None and best_known - proof.lower_bound <= tolerance)
        if is_known and cost.distance(proof.lower_bound, proof.objective) <= tolerance:
            yield Finding(
                kind,
                f"Without {omitted} the optimum is {objective.format_with_unit(proof.objective)}, at or near "
                "the claim: they may have been left out.",
            )


def remark_if_near_combined_optimum(fuel: AuditedObjective, cost: PrintedNumber) -> Diagnostic | None:
    """Return a note if a cost without a dispatch is far too high for the fuel, but fits the combined cost."""
    combined = _combined_objective_case(fuel.case)
    if not combined:
        return None
    least = fuel.proof.cost
    with_emission = float(evaluate_dispatch(combined, fuel.proof.dispatch).objective)
    if cost.value - least < (with_emission - least) / 2:  # this saves most audits a further proof
        return None
    optimum = AuditedObjective(combined).proof.objective
    if cost.distance(optimum, optimum) > _UNEXPLAINED_SHARE * (cost.value - least):
        return None
    return _suggest_combined_objective(combined, "optimum", fuel.format_with_unit(optimum))


def _valve_point_causes(case: Case, dispatch: RecomputedDispatch, cost: PrintedNumber) -> Iterator[Finding]:
    """Yield a finding if a wrong cost fits valve-point terms that were left out, or that were shifted."""
    if "valves" not in case.features:
        return
    smooth, labels = dispatch.smooth_cost, dispatch.labels
    difference = abs(dispatch.cost.value - cost.value)
    if cost.distance(smooth.low, smooth.high) <= _UNEXPLAINED_SHARE * difference:
        yield Finding(
            "valves_left_out",
            f"Without the valve-point terms the {labels.noun} costs {format_amount(smooth.value)} "
            f"{labels.cost_unit}, at or near the claim: they may have been left out.",
        )
        return
    outputs = dispatch.output_values.reshape(case.shape)
    for units, share in product(substituted_pmin_error.candidate_unit_groups(case), _SUBSTITUTE_SHARES):
        added = float(substituted_pmin_error.added_cost(case, outputs, units, float(share)).sum())
        moved = dispatch.cost.value + added
        if abs(moved - cost.value) <= _UNEXPLAINED_SHARE_AMONG_GUESSES * difference:
            yield Finding(
                "valves_moved",
                f"With {share} of the maximum for the zero minimum in the sine of "
                f"{substituted_pmin_error.name_units(case, units)}, the {labels.noun} costs "
                f"{format_amount(moved)} {labels.cost_unit}, at or near the claim: a substitute for the "
                "minimum may have moved the valve points.",
            )
            return


def _combined_cost_causes(case: Case, dispatch: RecomputedDispatch, cost: PrintedNumber) -> Iterator[Finding]:
    """Yield a finding if a wrong fuel cost fits the combined cost of fuel and emission."""
    combined = _combined_objective_case(case)
    if not combined:
        return
    fuel = dispatch.cost.value
    total = fuel + combined.weights[1] * dispatch.objectives[EMISSION].value
    if cost.distance(total, total) <= _UNEXPLAINED_SHARE_WITH_LESS_EVIDENCE * abs(fuel - cost.value):
        labels = dispatch.labels
        remark = _suggest_combined_objective(
            combined, labels.noun, f"{format_amount(total)} {labels.cost_unit}"
        )
        yield Finding("combined_total", str(remark))


def _loss_causes(
    case: Case, dispatch: RecomputedDispatch, losses: ClaimedLosses, kinds: Collection[str]
) -> Iterator[Finding]:
    """Yield a finding if a power imbalance fits losses that were left out, or computed in another way."""
    if case.loss and all(low <= 0 <= high for low, high in map(_generation_above_demand, dispatch.periods)):
        yield Finding(
            "losses_left_out", "The outputs add up to the demand alone: losses may have been left out."
        )
    elif "loss" in kinds and not any(loss.distance(*_generation_above_demand(p)) for p, loss in losses):
        period, loss = losses[-1]
        claimed = f"loss of {loss.text} {period.labels.loss_unit}" if period is dispatch else "losses"
        yield Finding(
            "other_loss",
            f"The outputs do cover the demand and the claimed {claimed}: other loss coefficients, or a fixed "
            "loss, may have been used.",
        )


def _infeasibility_causes(dispatch: RecomputedDispatch, kinds: Collection[str]) -> Iterator[Finding]:
    """Yield a finding if a claim below a bound is the true value of a dispatch that breaks a constraint."""
    broken = [kind for kind in ("shortfall", "limit", "ramp", "zone") if kind in kinds]
    if not broken:
        return
    faults = " and ".join("the shortfall" if kind == "shortfall" else f"the broken {kind}" for kind in broken)
    for too_low, claims, sentence in _SAVINGS_BY_INFEASIBILITY:
        if too_low in kinds and claims.isdisjoint(kinds):
            yield Finding("infeasible_saving", sentence.format(noun=dispatch.labels.noun, faults=faults))
            return


def _combined_objective_case(case: Case) -> Case | None:
    """Return the case with the combined cost as its objective, or None if it cannot have that objective.

    The price penalty factor is the case's own, or else that of the usual rule.
    """
    try:
        return case.with_objective(COMBINED, case.given_penalty_factor)
    except EldlabError:  # the case has no emission data, or the rule gives no factor
        return None


def _suggest_combined_objective(combined: Case, subject: str, cost: str) -> Diagnostic:
    return note(
        "audit.may_be_combined_cost",
        "With its emission added at a price penalty factor of {penalty_factor:.6g}, the {subject} costs "
        "{cost}, at or near the claim: that may be a combined cost. To audit it as one, load the case with "
        "{suggestion}.",
        penalty_factor=combined.weights[1],
        subject=subject,
        cost=cost,
        suggestion=setting("case.objective", COMBINED),
    )


def _generation_above_demand(period: RecomputedDispatch) -> tuple[float, float]:
    """Return the least and the most power that the printed outputs can leave over for the loss."""
    low, high = period.generation.low - period.demand, period.generation.high - period.demand
    return low - BALANCE_TOLERANCE_MW, high + BALANCE_TOLERANCE_MW
