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
    "demand": "load differs",
    "cost": "cost differs",
    "loss": "loss differs",
}


@dataclass(frozen=True)
class Finding:
    """`kind` is for programs; the finding prints as its sentence.

    `hour`, from 1, and `unit`, by name, say where it is. They are None where it has no such place.
    """

    kind: str
    text: str
    hour: int | None = None
    unit: str | None = None

    def __str__(self) -> str:
        return self.text


def amount(value: float, decimals: int = 2) -> str:
    """With more decimals where these would show fewer than two digits."""
    needed = 1 - math.floor(math.log10(abs(value))) if value else 0
    return f"{value:.{min(12, max(decimals, needed))}f}"


def broken_constraints(case: Case, repriced: Repriced) -> Iterator[Finding]:
    for unit, output in zip(repriced.units, repriced.outputs, strict=True):
        yield from _broken_by(unit, output)
    mismatch = repriced.mismatch
    if not is_balanced(repriced):
        kind = "surplus" if mismatch.value > 0 else "shortfall"
        loss = f" and a loss of {amount(repriced.loss.value, 4)} MW" if case.loss else ""
        yield Finding(
            kind,
            f"The outputs add up to {repriced.generation.value:.12g} MW for a demand of "
            f"{repriced.demand:.12g} MW{loss}: a {kind} of {amount(abs(mismatch.value))} MW, more than their "
            "rounding explains.",
        )


def is_balanced(period: Repriced) -> bool:
    tolerance = _allowed_imbalance(period)
    return period.mismatch.low <= tolerance and period.mismatch.high >= -tolerance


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
            yield Finding(kind, f"Unit {unit.name} gives {output.text} MW, {words}.", unit=unit.name)


def differing_cost(repriced: Repriced, claimed: Printed, *, impossible: bool) -> Iterator[Finding]:
    """An `impossible` claim differs from the cost of a feasible dispatch, however coarse its digits."""
    cost, (noun, money, _) = repriced.cost, repriced.words
    if impossible or claimed.distance(cost.low, cost.high):
        yield Finding(
            "cost",
            f"On this case's data the {noun} costs {amount(cost.value)} {money}, "
            f"{_difference(cost.value, claimed)} than the claimed {claimed.text} {money}.",
        )


def differing_loss(repriced: Repriced, claimed: Printed, *, balanced: bool) -> Iterator[Finding]:
    """Beside a balanced dispatch, the loss may also be given as its printed outputs less the demand."""
    loss, excess = repriced.loss, repriced.generation.value - repriced.demand
    (noun, _, energy), tolerance = repriced.words, BALANCE_TOLERANCE_MW * len(repriced.periods)
    if balanced and claimed.distance(excess, excess) <= tolerance:
        return
    if claimed.distance(loss.low, loss.high) > tolerance:
        yield Finding(
            "loss",
            f"On this case's data the {noun} loses {amount(loss.value, 4)} {energy}, "
            f"{_difference(loss.value, claimed)} than the claimed {claimed.text} {energy}.",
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
            for output, p in zip(feasible.outputs, proof.dispatch.ravel(), strict=True)
        )
        if is_optimum or abs(feasible.mismatch.value) <= usual:
            return True
    saving = sum(map(_allowed_imbalance, feasible.periods)) * steepest_price(case)
    return claimed.high >= proof.lower_bound - saving and not claimed.distance(
        feasible.cost.low, feasible.cost.high
    )


def shows_imbalance(proof: Proof, claimed: Printed, repriced: Repriced) -> bool:
    """Whether an impossible claim is the cost of outputs whose digits hide that they miss the balance."""
    cost = repriced.cost
    return cost.value < proof.lower_bound and not claimed.distance(cost.low, cost.high)


def below_bound(case: Case, proof: Proof, claimed: Printed, *, unbalanced: bool) -> Finding:
    why = " These outputs cost that only if they miss the balance, which their digits alone would hide."
    return Finding(
        "below_bound",
        f"{_below(case, proof, claimed)}: no feasible {'schedule' if case.is_day else 'dispatch'} of this "
        f"case's data costs so little.{why * unbalanced}",
    )


def excuse(case: Case, proof: Proof, claimed: Printed) -> str:
    return (
        f"{_below(case, proof, claimed)}, which the rounding of the outputs or a solver's usual imbalance "
        "explains."
    )


def _below(case: Case, proof: Proof, claimed: Printed) -> str:
    return (
        f"The claimed {claimed.text} {case.cost_unit} is {amount(proof.lower_bound - claimed.value)} below "
        f"the proven lower bound of {amount(proof.lower_bound)} {case.cost_unit}"
    )


def standing(proof: Proof, claimed: Printed, *, has_schedule: bool) -> str:
    """Of a day's claim that is not below the bound, which seldom meets the cheapest schedule known."""
    known = f"the cheapest schedule that the audit found, at {amount(proof.cost)} $"
    bound = f"the proven lower bound of {amount(proof.lower_bound)} $"
    if claimed.high < proof.cost and not proof.proven:
        untold = ", so only its schedule can tell whether it is possible" * (not has_schedule)
        return f"The claimed {claimed.text} $ lies between {bound} and {known}{untold}."
    if claimed.low > proof.cost:
        return f"The claimed {claimed.text} $ is {amount(claimed.value - proof.cost)} above {known}."
    return f"The claimed {claimed.text} $ matches {known}."
