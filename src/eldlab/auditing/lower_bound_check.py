"""Compares a claimed cost or emission with its proven lower bound, allowing for rounding."""

import math
from typing import NamedTuple

from eldlab.auditing.audited_objectives import AuditedObjective
from eldlab.auditing.findings import Finding, allowed_imbalance
from eldlab.auditing.printed_numbers import PrintedNumber
from eldlab.auditing.recomputation import RecomputedDispatch
from eldlab.cases.tolerances import LIMIT_TOLERANCE_MW
from eldlab.exact.problem_arrays import max_incremental_cost
from eldlab.support.diagnostics import Diagnostic, note

# The cost of rounded outputs may be below the bound. Each output may always lose about this much by rounding.
_ROUNDED_AWAY_MW = 0.02


class LowerBoundCheckResult(NamedTuple):
    """The outcome of comparing one claimed cost or emission with its proven lower bound.

    `has_hidden_imbalance` is true if the claim shows that the outputs miss the power balance, although
    their digits are too few to show it.
    """

    objective: AuditedObjective
    claimed: PrintedNumber
    is_below_bound: bool = False
    has_hidden_imbalance: bool = False
    remark: Diagnostic | None = None

    def finding(self) -> Finding:
        """Return the finding that reports a claim below the proven lower bound."""
        objective = self.objective
        kind, verb = ("below_least_emission", "emit") if objective.is_emission else ("below_bound", "cost")
        text = (
            f"{_describe_distance_below_bound(objective, self.claimed)}: no feasible "
            f"{objective.case.dispatch_noun} of this case's data {verb}s so little."
        )
        if self.has_hidden_imbalance:
            text += (
                f" These outputs {verb} that only if they miss the balance, which their digits alone would "
                "hide."
            )
        return Finding(kind, text)


def check_against_bound(
    objective: AuditedObjective,
    claimed: PrintedNumber,
    feasible_dispatch: RecomputedDispatch | None,
    *,
    has_dispatch: bool,
) -> LowerBoundCheckResult:
    """Compare a claimed cost or emission with the proven lower bound of its objective.

    `feasible_dispatch` is the printed dispatch, if that breaks no constraint. A feasible dispatch cannot be
    below the bound. So a lower claim comes from rounding, or from a hidden imbalance, or it is wrong.
    """
    if claimed.high >= objective.proof.lower_bound:
        remark = _compare_with_best_known(objective, claimed, has_schedule=has_dispatch)
        return LowerBoundCheckResult(objective, claimed, remark=remark)
    if not feasible_dispatch:
        return LowerBoundCheckResult(objective, claimed, is_below_bound=True)
    if _rounding_explains(objective, claimed, feasible_dispatch):
        remark = note(
            "audit.below_bound_by_rounding",
            "{distance}, which the rounding of the outputs or a solver's usual imbalance explains.",
            distance=_describe_distance_below_bound(objective, claimed),
        )
        return LowerBoundCheckResult(objective, claimed, remark=remark)
    is_unbalanced = _shows_imbalance(objective, claimed, feasible_dispatch)
    return LowerBoundCheckResult(objective, claimed, is_below_bound=True, has_hidden_imbalance=is_unbalanced)


def matches_rounded_outputs(
    objective: AuditedObjective, claimed: PrintedNumber, dispatch: RecomputedDispatch
) -> bool:
    """Return whether a claim was computed from outputs that had already been rounded.

    The rounding must have left no more imbalance than is usual, or the outputs must be the optimum's.
    """
    if abs(claimed.value - objective.range_of(dispatch).value) > claimed.step + 1e-12 * abs(claimed.value):
        return False
    steps = [output.step for output in dispatch.outputs]
    usual_imbalance = max(_ROUNDED_AWAY_MW * math.sqrt(len(steps)), math.hypot(*steps) / 2)
    return abs(dispatch.mismatch.value) <= usual_imbalance or all(
        output.distance(optimal, optimal) <= LIMIT_TOLERANCE_MW
        for output, optimal in zip(dispatch.outputs, objective.proof.dispatch.ravel(), strict=True)
    )


def _rounding_explains(
    objective: AuditedObjective, claimed: PrintedNumber, dispatch: RecomputedDispatch
) -> bool:
    """Return whether a claim below the bound is the correct value of a dispatch that breaks no constraint."""
    recomputed = objective.range_of(dispatch)
    saving = sum(map(allowed_imbalance, dispatch.periods)) * max_incremental_cost(objective.case)
    if matches_rounded_outputs(objective, claimed, dispatch):
        return True
    return claimed.high >= objective.proof.lower_bound - saving and recomputed.agrees_with(claimed)


def _shows_imbalance(
    objective: AuditedObjective, claimed: PrintedNumber, dispatch: RecomputedDispatch
) -> bool:
    """Return whether a claim below the bound fits the outputs, which must then miss the power balance."""
    recomputed = objective.range_of(dispatch)
    return recomputed.value < objective.proof.lower_bound and recomputed.agrees_with(claimed)


def _describe_distance_below_bound(objective: AuditedObjective, claimed: PrintedNumber) -> str:
    bound = objective.proof.lower_bound
    return (
        f"The claimed {objective.format_claim(claimed)} is {objective.format_value(bound - claimed.value)} "
        f"below the proven lower bound of {objective.format_with_unit(bound)}"
    )


def _compare_with_best_known(
    objective: AuditedObjective, claimed: PrintedNumber, *, has_schedule: bool
) -> Diagnostic | None:
    """Return a note that compares a claim with the best known schedule, if the proof reports one.

    The bound of a multi-period case seldom meets its best known schedule, so a claim may lie between them.
    """
    proof = objective.proof
    best_known = proof.reference.best_known
    if best_known is None:
        return None
    claim = objective.format_claim(claimed)
    best = (
        f"the {objective.superlative} schedule that the audit found, at "
        f"{objective.format_with_unit(best_known)}"
    )
    if claimed.high < best_known and not proof.proven:
        template = "The claimed {claim} lies between the proven lower bound of {bound} and {best}"
        template += "." if has_schedule else ", so only its schedule can tell whether it is possible."
        bound = objective.format_with_unit(proof.lower_bound)
        return note("audit.below_best_known", template, claim=claim, bound=bound, best=best)
    if claimed.low > best_known:
        return note(
            "audit.above_best_known",
            "The claimed {claim} is {excess} above {best}.",
            claim=claim,
            excess=objective.format_value(claimed.value - best_known),
            best=best,
        )
    return note("audit.matches_best_known", "The claimed {claim} matches {best}.", claim=claim, best=best)
