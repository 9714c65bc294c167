"""What an audit can find. Each finding states a fact about the case's data, and accuses no one."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from eldlab.auditing.digits import Printed
from eldlab.auditing.repricing import Repriced
from eldlab.cases.model import Case
from eldlab.cases.pricing import BALANCE_TOLERANCE_MW, LIMIT_TOLERANCE_MW
from eldlab.cases.units import Unit
from eldlab.exact import Proof

# Solvers commonly stop at this imbalance, and a table of a few decimals is not held to more.
_PRINTED_BALANCE_MW = 1e-3
# Pricing the rounded outputs may take a cost under the bound. That passes if they lose about this much each.
_ROUNDED_AWAY_MW = 0.02

# Each kind but the causes in a few words, in the order in which a verdict names them.
SUMMARIES = {
    "below_bound": "below the proven bound",
    "limit": "breaks a limit",
    "ramp": "breaks a ramp",
    "zone": "in a prohibited zone",
    "surplus": "surplus",
    "shortfall": "shortfall",
    "cost": "cost differs",
    "loss": "loss differs",
}


@dataclass(frozen=True)
class Finding:
    """`kind` is for programs; the finding prints as its sentence."""

    kind: str
    text: str

    def __str__(self) -> str:
        return self.text


def amount(value: float, decimals: int = 2) -> str:
    """With more decimals where these would show fewer than two digits."""
    needed = 1 - math.floor(math.log10(abs(value))) if value else 0
    return f"{value:.{min(12, max(decimals, needed))}f}"


def broken_constraints(case: Case, repriced: Repriced) -> Iterator[Finding]:
    for unit, output in zip(case.units, repriced.outputs, strict=True):
        yield from _broken_by(unit, output)
    mismatch = repriced.mismatch
    tolerance = min(_PRINTED_BALANCE_MW, max(BALANCE_TOLERANCE_MW, 10 * (mismatch.high - mismatch.low)))
    if mismatch.low > tolerance or mismatch.high < -tolerance:
        kind = "surplus" if mismatch.value > 0 else "shortfall"
        loss = f" and a loss of {amount(repriced.loss.value, 4)} MW" if case.loss else ""
        yield Finding(
            kind,
            f"The outputs add up to {repriced.generation.value:.12g} MW for a demand of {case.demand:.12g} "
            f"MW{loss}: a {kind} of {amount(abs(mismatch.value))} MW, more than their rounding explains.",
        )


def _broken_by(unit: Unit, output: Printed) -> Iterator[Finding]:
    if any(output.distance(*allowed) <= LIMIT_TOLERANCE_MW for allowed in unit.ranges):
        return
    down, up = unit.ramp_window
    rules = [
        ("limit", -math.inf, unit.pmin, f"below its minimum of {unit.pmin:.12g} MW"),
        ("limit", unit.pmax, math.inf, f"above its maximum of {unit.pmax:.12g} MW"),
        ("ramp", -math.inf, down, f"below the {down:.12g} MW that it can ramp down to"),
        ("ramp", up, math.inf, f"above the {up:.12g} MW that it can ramp up to"),
        *(("zone", a, b, f"inside its prohibited zone of {a:.12g} to {b:.12g} MW") for a, b in unit.zones),
    ]
    for kind, start, end, words in rules:
        if start < output.value < end:
            yield Finding(kind, f"Unit {unit.name} gives {output.text} MW, {words}.")


def differing_cost(repriced: Repriced, claimed: Printed) -> Iterator[Finding]:
    cost = repriced.cost
    if claimed.distance(cost.low, cost.high):
        yield Finding(
            "cost",
            f"On this case's data the dispatch costs {amount(cost.value)} $/h, "
            f"{_difference(cost.value, claimed)} than the claimed {claimed.text} $/h.",
        )


def differing_loss(repriced: Repriced, claimed: Printed) -> Iterator[Finding]:
    loss = repriced.loss
    if claimed.distance(loss.low, loss.high) > BALANCE_TOLERANCE_MW:
        yield Finding(
            "loss",
            f"On this case's data the dispatch loses {amount(loss.value, 4)} MW, "
            f"{_difference(loss.value, claimed)} than the claimed {claimed.text} MW.",
        )


def _difference(value: float, claimed: Printed) -> str:
    return f"{amount(abs(value - claimed.value))} {'more' if value > claimed.value else 'less'}"


def below_bound(case: Case, proof: Proof, claimed: Printed, feasible: Repriced | None) -> Iterator[Finding]:
    """`feasible` is the dispatch behind the claim, if there is one and it breaks nothing."""
    gap = proof.lower_bound - claimed.value
    if claimed.high >= proof.lower_bound:
        return
    if (
        feasible
        and abs(claimed.value - feasible.cost.value) <= claimed.step + 1e-12 * abs(claimed.value)
        and abs(feasible.mismatch.value) <= _ROUNDED_AWAY_MW * math.sqrt(len(case.units))
    ):
        return
    yield Finding(
        "below_bound",
        f"The claimed {claimed.text} $/h is {amount(gap)} below the proven lower bound of "
        f"{amount(proof.lower_bound)} $/h: no feasible dispatch of this case's data costs so little.",
    )
