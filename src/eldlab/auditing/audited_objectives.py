"""A cost, an emission or a combined cost, as a claim of it is held against a dispatch and a bound."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eldlab.auditing.printed_numbers import PrintedNumber
from eldlab.auditing.recomputation import RecomputedDispatch, ValueRange
from eldlab.cases.model import Case
from eldlab.cases.objectives import COMBINED, COST, EMISSION, Quantity
from eldlab.exact import certify
from eldlab.exact.reference_optimum import reference_proof
from eldlab.records.proofs import Proof

PROOF_SECONDS = 10
_MOST_LOST = 0.2  # of the demand

_WORDS = {
    COST: ("costs", "cheapest"),
    EMISSION: ("emits", "cleanest"),
    COMBINED: ("has a combined cost of", "best"),
}


def format_amount(value: float, decimals: int = 2) -> str:
    """With more decimals where these would show fewer than two digits."""
    needed = 1 - math.floor(math.log10(abs(value))) if value else 0
    return f"{value:.{min(12, max(decimals, needed))}f}"


def display_decimals(measure: Quantity, least: int = 2) -> int:
    """About six digits of an emission, which is as many as papers print."""
    return max(least, measure.decimals - 4)


@dataclass(frozen=True)
class AuditedObjective:
    """It measures the objective of `case`. `seconds` are for the proof of one period."""

    case: Case
    seconds: float = PROOF_SECONDS

    @cached_property
    def proof(self) -> Proof:
        return reference_proof(self.case) if self.case.is_multi_period else certify(self.case, self.seconds)

    @property
    def is_emission(self) -> bool:
        return self.case.objective == EMISSION

    @property
    def verb(self) -> str:
        return _WORDS[self.case.objective][0]

    @property
    def best(self) -> str:
        return _WORDS[self.case.objective][1]

    @property
    def unit(self) -> str:
        return self.case.measure.unit

    def amount(self, value: float) -> str:
        return format_amount(value, display_decimals(self.case.measure))

    def text(self, value: float, beside: PrintedNumber | None = None) -> str:
        """With the decimals of a claim that it stands `beside`, as far as a proof can vouch for them."""
        printed = min(round(-math.log10(beside.step)), self.case.measure.decimals) if beside else 0
        return f"{format_amount(value, display_decimals(self.case.measure, max(printed, 2)))} {self.unit}"

    def figure(self, repriced: RecomputedDispatch) -> ValueRange:
        return repriced.figures[self.case.objective]


class AuditedObjectives:
    """Those of a case. Only one whose objective is `combined` has that gauge."""

    def __init__(self, case: Case) -> None:
        self.cost = AuditedObjective(case.with_objective(COST))
        self.emission = AuditedObjective(case.with_objective(EMISSION)) if case.has_emission else None
        self.combined = AuditedObjective(case) if case.objective == COMBINED else None

    def of_cost(self, claimed: PrintedNumber, repriced: RecomputedDispatch | None) -> AuditedObjective:
        """Papers call both the fuel's and the combined total "cost". The nearer one is taken to be meant.

        But a figure that is impossible as a total is the fuel's, if it can be that.
        """
        if not self.combined:
            return self.cost
        if repriced:
            fuel, total = repriced.cost.value, self.combined.figure(repriced).value
        else:
            fuel, total = self.combined.proof.cost, self.combined.proof.objective
        if abs(claimed.value - total) >= abs(claimed.value - fuel):
            return self.cost
        own = self.combined.figure(repriced) if repriced else None
        if claimed.high >= self.combined.proof.lower_bound or (
            own and not claimed.distance(own.low, own.high)
        ):
            return self.combined
        is_possible = (
            claimed.low <= _fuel_cost_ceiling(self.cost.case) and claimed.high >= self.cost.proof.lower_bound
        )
        return self.cost if is_possible else self.combined


def _fuel_cost_ceiling(case: Case) -> float:
    """A generous ceiling on the fuel's cost, with the balance relaxed at the best of many prices."""
    prices = np.linspace(0, max(terms.max_slope for unit in case.terms for terms in unit), 200)[:, None]
    excess = np.zeros(len(prices))
    for unit in case.units:
        outputs = [np.linspace(curve.pmin, curve.pmax, 9) for curve in unit.curves]
        costs = [(c.c2 * p + c.c1) * p + c.c0 + abs(c.e) for c, p in zip(unit.curves, outputs, strict=True)]
        excess += (np.concatenate(costs) - prices * np.concatenate(outputs)).max(axis=1)
    generation = case.demands * (1 + _MOST_LOST * (case.loss is not None))
    return float((excess[:, None] + prices * generation).min(axis=0).sum())
