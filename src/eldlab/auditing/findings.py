"""What an audit can find. Each finding states a fact about the case's data, and accuses no one."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from eldlab.auditing.digits import Printed
from eldlab.auditing.repricing import Repriced
from eldlab.cases.edges import LIMIT_TOLERANCE_MW
from eldlab.cases.model import Case
from eldlab.cases.pricing import BALANCE_TOLERANCE_MW
from eldlab.cases.units import Unit
from eldlab.exact.problem import steepest_price
from eldlab.records.proofs import Proof

# Solvers commonly stop at this imbalance, and a table of a few decimals is not held to more.
_PRINTED_BALANCE_MW = 1e-3
# Pricing the rounded outputs may take a cost under the bound. Each may always lose about this much.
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
    tolerance = _allowed_imbalance(repriced)
    if mismatch.low > tolerance or mismatch.high < -tolerance:
        kind = "surplus" if mismatch.value > 0 else "shortfall"
        loss = f" and a loss of {amount(repriced.loss.value, 4)} MW" if case.loss else ""
        yield Finding(
            kind,
            f"The outputs add up to {repriced.generation.value:.12g} MW for a demand of {case.demand:.12g} "
            f"MW{loss}: a {kind} of {amount(abs(mismatch.value))} MW, more than their rounding explains.",
        )


def _allowed_imbalance(repriced: Repriced) -> float:
    doubt = repriced.mismatch.high - repriced.mismatch.low
    return min(_PRINTED_BALANCE_MW, max(BALANCE_TOLERANCE_MW, 10 * doubt))


def _broken_by(unit: Unit, output: Printed) -> Iterator[Finding]:
    if any(output.distance(*allowed) <= LIMIT_TOLERANCE_MW for allowed in unit.ranges):
        return
    down, up = unit.ramp_window
    rules = [
        ("limit", -math.inf, unit.pmin, f"below its minimum of {unit.pmin:.12g} MW"),
        ("limit", unit.pmax, math.inf, f"above its maximum of {unit.pmax:.12g} MW"),
        ("ramp", -math.inf, down, f"below the {down:.12g} MW that it can ramp down to"),
        ("ramp", up, math.inf, f"above the {up:.12g} MW that it can ramp up to"),
        *(
            ("zone", a, b, f"inside its prohibited zone of {a:.12g} to {b:.12g} MW")
            for a, b in unit.prohibited
        ),
    ]
    for kind, start, end, words in rules:
        if start < output.value < end:
            yield Finding(kind, f"Unit {unit.name} gives {output.text} MW, {words}.")


def differing_cost(repriced: Repriced, claimed: Printed, *, impossible: bool) -> Iterator[Finding]:
    """An `impossible` claim differs from the cost of a feasible dispatch, however coarse its digits."""
    cost = repriced.cost
    if impossible or claimed.distance(cost.low, cost.high):
        yield Finding(
            "cost",
            f"On this case's data the dispatch costs {amount(cost.value)} $/h, "
            f"{_difference(cost.value, claimed)} than the claimed {claimed.text} $/h.",
        )


def differing_loss(case: Case, repriced: Repriced, claimed: Printed, *, balanced: bool) -> Iterator[Finding]:
    """Beside a balanced dispatch, the loss may also be given as its printed outputs less the demand."""
    loss, excess = repriced.loss, repriced.generation.value - case.demand
    if balanced and claimed.distance(excess, excess) <= BALANCE_TOLERANCE_MW:
        return
    if claimed.distance(loss.low, loss.high) > BALANCE_TOLERANCE_MW:
        yield Finding(
            "loss",
            f"On this case's data the dispatch loses {amount(loss.value, 4)} MW, "
            f"{_difference(loss.value, claimed)} than the claimed {claimed.text} MW.",
        )


def _difference(value: float, claimed: Printed) -> str:
    return f"{amount(abs(value - claimed.value))} {'more' if value > claimed.value else 'less'}"


def rounding_explains(case: Case, proof: Proof, claimed: Printed, feasible: Repriced) -> bool:
    """Whether a claim below the bound is the honest cost of a dispatch that breaks nothing."""
    # The claim may price the outputs as printed, and not those before rounding.
    if abs(claimed.value - feasible.cost.value) <= claimed.step + 1e-12 * abs(claimed.value):
        steps = [output.step for output in feasible.outputs]
        usual = max(_ROUNDED_AWAY_MW * math.sqrt(len(steps)), math.hypot(*steps) / 2)
        is_optimum = all(
            output.distance(p, p) <= LIMIT_TOLERANCE_MW
            for output, p in zip(feasible.outputs, proof.dispatch, strict=True)
        )
        if is_optimum or abs(feasible.mismatch.value) <= usual:
            return True
    saving = _allowed_imbalance(feasible) * steepest_price(case)
    return claimed.high >= proof.lower_bound - saving and not claimed.distance(
        feasible.cost.low, feasible.cost.high
    )


def shows_imbalance(proof: Proof, claimed: Printed, repriced: Repriced) -> bool:
    """Whether an impossible claim is the cost of outputs whose digits hide that they miss the balance."""
    cost = repriced.cost
    return cost.value < proof.lower_bound and not claimed.distance(cost.low, cost.high)


def below_bound(proof: Proof, claimed: Printed, *, unbalanced: bool) -> Finding:
    why = " These outputs cost that only if they miss the balance, which their digits alone would hide."
    return Finding(
        "below_bound",
        f"The claimed {claimed.text} $/h is {_below(proof, claimed)}: no feasible dispatch of this case's "
        f"data costs so little.{why * unbalanced}",
    )


def excuse(proof: Proof, claimed: Printed) -> str:
    return (
        f"The claimed {claimed.text} $/h is {_below(proof, claimed)}, which the rounding of the outputs or a "
        "solver's usual imbalance explains."
    )


def _below(proof: Proof, claimed: Printed) -> str:
    gap = proof.lower_bound - claimed.value
    return f"{amount(gap)} below the proven lower bound of {amount(proof.lower_bound)} $/h"
