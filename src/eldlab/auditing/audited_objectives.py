"""The objectives on which a claim can be audited: the fuel cost, the emission and the combined cost."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eldlab.auditing.printed_numbers import PrintedNumber
from eldlab.auditing.recomputation import RecomputedDispatch, ValueWithRoundingRange
from eldlab.cases.model import Case
from eldlab.cases.objectives import COMBINED, COST, EMISSION, QuantityWithUnit
from eldlab.exact import certify
from eldlab.exact.reference_optimum import reference_proof
from eldlab.records.proofs import Proof

PROOF_SECONDS = 10
_MAX_LOSS_SHARE = 0.2  # of the demand

_VERBS = {COST: "costs", EMISSION: "emits", COMBINED: "has a combined cost of"}
_SUPERLATIVES = {COST: "cheapest", EMISSION: "cleanest", COMBINED: "best"}


def format_amount(value: float, decimals: int = 2) -> str:
    """Return a number as text with the given decimals, or with more if two significant digits need them."""
    needed = 1 - math.floor(math.log10(abs(value))) if value else 0
    return f"{value:.{min(12, max(decimals, needed))}f}"


def display_decimals(measure: QuantityWithUnit, least: int = 2) -> int:
    """Return how many decimals an audit shows of a quantity. An emission gets about six digits in all."""
    return max(least, measure.decimals - 4)


@dataclass(frozen=True)
class AuditedObjective:
    """One objective (fuel cost, emission or combined cost) with the proof that claims are compared with.

    The objective is that of `case`. `seconds` limits the proof of a single-period case.
    """

    case: Case
    seconds: float = PROOF_SECONDS

    @cached_property
    def proof(self) -> Proof:
        """The proof of the objective's minimum. A multi-period case shares the slow proof of its runs."""
        if self.case.is_multi_period:
            return reference_proof(self.case)
        return certify(self.case, self.seconds)

    @property
    def is_emission(self) -> bool:
        return self.case.objective == EMISSION

    @property
    def verb(self) -> str:
        """The verb that states a dispatch's value of this objective, such as "costs" or "emits"."""
        return _VERBS[self.case.objective]

    @property
    def superlative(self) -> str:
        """The word for the best dispatch by this objective, such as "cheapest" or "cleanest"."""
        return _SUPERLATIVES[self.case.objective]

    def range_of(self, dispatch: RecomputedDispatch) -> ValueWithRoundingRange:
        """Return this objective's value for a printed dispatch, with the range that rounding allows."""
        return dispatch.objectives[self.case.objective]

    def format_value(self, value: float) -> str:
        """Return a value of this objective as text, without its unit."""
        return format_amount(value, display_decimals(self.case.measure))

    def format_with_unit(self, value: float, like: PrintedNumber | None = None) -> str:
        """Return a value of this objective as text, with its unit.

        It gets as many decimals as the claim `like`, as far as a proof is accurate to them.
        """
        measure = self.case.measure
        claimed_decimals = min(round(-math.log10(like.step)), measure.decimals) if like else 0
        return f"{format_amount(value, display_decimals(measure, max(claimed_decimals, 2)))} {measure.unit}"

    def format_claim(self, claimed: PrintedNumber) -> str:
        """Return a claim as it was printed, followed by the unit of this objective."""
        return f"{claimed.text} {self.case.measure.unit}"


class AuditedObjectives:
    """All the objectives of one case on which a claim can be audited.

    `emission` is None for a case without emission data. `combined` is None unless the case's own objective
    is the combined cost.
    """

    def __init__(self, case: Case) -> None:
        self.cost = AuditedObjective(case.with_objective(COST))
        self.emission = AuditedObjective(case.with_objective(EMISSION)) if case.has_emission else None
        self.combined = AuditedObjective(case) if case.objective == COMBINED else None

    def for_claimed_cost(
        self, claimed: PrintedNumber, dispatch: RecomputedDispatch | None
    ) -> AuditedObjective:
        """Return the objective that a claimed "cost" refers to: the fuel cost or the combined cost.

        Papers call both "cost", so the one that is nearer to the claim is taken. But a claim that is
        impossible as a combined cost is taken as the fuel cost, if it can be that.
        """
        if not self.combined:
            return self.cost
        if dispatch:
            fuel, total = dispatch.cost.value, self.combined.range_of(dispatch).value
        else:
            fuel, total = self.combined.proof.cost, self.combined.proof.objective
        if abs(claimed.value - total) >= abs(claimed.value - fuel):
            return self.cost
        if claimed.high >= self.combined.proof.lower_bound:
            return self.combined
        if dispatch and self.combined.range_of(dispatch).agrees_with(claimed):
            return self.combined
        if claimed.low <= _fuel_cost_ceiling(self.cost.case) and claimed.high >= self.cost.proof.lower_bound:
            return self.cost
        return self.combined


def _fuel_cost_ceiling(case: Case) -> float:
    """Return a generous upper limit on the fuel cost of any feasible dispatch.

    The power balance is relaxed with a Lagrange multiplier, and the best of many multipliers is taken.
    """
    steepest = max(terms.max_slope for unit in case.terms for terms in unit)
    multipliers = np.linspace(0, steepest, 200)[:, None]
    relaxed_cost = np.zeros(len(multipliers))
    for unit in case.units:
        outputs = [np.linspace(curve.pmin, curve.pmax, 9) for curve in unit.curves]
        costs = [(c.c2 * p + c.c1) * p + c.c0 + abs(c.e) for c, p in zip(unit.curves, outputs, strict=True)]
        relaxed_cost += (np.concatenate(costs) - multipliers * np.concatenate(outputs)).max(axis=1)
    generation = case.demands if case.loss is None else case.demands * (1 + _MAX_LOSS_SHARE)
    return float((relaxed_cost[:, None] + multipliers * generation).min(axis=0).sum())
