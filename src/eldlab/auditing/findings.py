"""What an audit can find. Each finding states a fact about the case's data, and accuses no one."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from eldlab.auditing.audited_objectives import AuditedObjective, format_amount
from eldlab.auditing.printed_numbers import PrintedNumber
from eldlab.auditing.recomputation import RecomputedDispatch
from eldlab.cases.evaluation import BALANCE_TOLERANCE_MW
from eldlab.cases.model import Case
from eldlab.cases.tolerances import LIMIT_TOLERANCE_MW
from eldlab.cases.units import Unit
from eldlab.exact.problem import max_incremental_cost

# Solvers commonly stop at this imbalance, and a table of a few decimals is not held to more.
_PRINTED_BALANCE_MW = 1e-3
# Pricing the rounded outputs may take a cost under the bound. Each may always lose about this much.
_ROUNDED_AWAY_MW = 0.02

# Each kind but the causes in a few words, in the order in which a verdict names them.
SUMMARIES = {
    "below_bound": "below the proven bound",
    "below_least_emission": "below the least emission",
    "below_curve": "below the curve",
    "limit": "breaks a limit",
    "ramp": "breaks a ramp",
    "zone": "in a prohibited zone",
    "surplus": "surplus",
    "shortfall": "shortfall",
    "demand": "load differs",
    "cost": "cost differs",
    "emission": "emission differs",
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


def broken_constraints(case: Case, repriced: RecomputedDispatch) -> Iterator[Finding]:
    for unit, output in zip(repriced.units, repriced.outputs, strict=True):
        yield from _broken_unit_constraints(unit, output)
    mismatch = repriced.mismatch
    if not is_balanced(repriced):
        kind = "surplus" if mismatch.value > 0 else "shortfall"
        loss = f" and a loss of {format_amount(repriced.loss.value, 4)} MW" if case.loss else ""
        yield Finding(
            kind,
            f"The outputs add up to {repriced.generation.value:.12g} MW for a demand of "
            f"{repriced.demand:.12g} MW{loss}: a {kind} of {format_amount(abs(mismatch.value))} MW, more than their "
            "rounding explains.",
        )


def is_balanced(period: RecomputedDispatch) -> bool:
    tolerance = allowed_imbalance(period)
    return period.mismatch.low <= tolerance and period.mismatch.high >= -tolerance


def allowed_imbalance(repriced: RecomputedDispatch | None) -> float:
    if not repriced:
        return _PRINTED_BALANCE_MW
    doubt = repriced.mismatch.high - repriced.mismatch.low
    return min(_PRINTED_BALANCE_MW, max(BALANCE_TOLERANCE_MW, 10 * doubt))


def _broken_unit_constraints(unit: Unit, output: PrintedNumber) -> Iterator[Finding]:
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


def compare_objective(
    gauge: AuditedObjective, claimed: PrintedNumber, repriced: RecomputedDispatch, *, impossible: bool
) -> Iterator[Finding]:
    """An `impossible` claim differs from the figure of a feasible dispatch, however coarse its digits."""
    figure = gauge.figure(repriced)
    unit = gauge.unit + "/h" * (gauge.case.is_multi_period and not repriced.hours)
    if impossible or claimed.distance(figure.low, figure.high):
        yield Finding(
            "emission" if gauge.is_emission else "cost",
            f"On this case's data the {repriced.words[0]} {gauge.verb} {gauge.amount(figure.value)} {unit}, "
            f"{_describe_difference(figure.value, claimed)} than the claimed {claimed.text} {unit}.",
        )


def compare_loss(
    repriced: RecomputedDispatch, claimed: PrintedNumber, *, balanced: bool
) -> Iterator[Finding]:
    """Beside a balanced dispatch, the loss may also be given as its printed outputs less the demand."""
    loss, excess = repriced.loss, repriced.generation.value - repriced.demand
    (noun, _, energy), tolerance = repriced.words, BALANCE_TOLERANCE_MW * len(repriced.periods)
    if balanced and claimed.distance(excess, excess) <= tolerance:
        return
    if claimed.distance(loss.low, loss.high) > tolerance:
        yield Finding(
            "loss",
            f"On this case's data the {noun} loses {format_amount(loss.value, 4)} {energy}, "
            f"{_describe_difference(loss.value, claimed)} than the claimed {claimed.text} {energy}.",
        )


def _describe_difference(value: float, claimed: PrintedNumber) -> str:
    return f"{format_amount(abs(value - claimed.value))} {'more' if value > claimed.value else 'less'}"


def matches_rounded_outputs(
    gauge: AuditedObjective, claimed: PrintedNumber, feasible: RecomputedDispatch
) -> bool:
    """Whether the claim is of the outputs after their rounding, which left no more imbalance than usual."""
    if abs(claimed.value - gauge.figure(feasible).value) > claimed.step + 1e-12 * abs(claimed.value):
        return False
    steps = [output.step for output in feasible.outputs]
    usual = max(_ROUNDED_AWAY_MW * math.sqrt(len(steps)), math.hypot(*steps) / 2)
    return abs(feasible.mismatch.value) <= usual or all(
        output.distance(p, p) <= LIMIT_TOLERANCE_MW
        for output, p in zip(feasible.outputs, gauge.proof.dispatch.ravel(), strict=True)
    )


def rounding_explains(gauge: AuditedObjective, claimed: PrintedNumber, feasible: RecomputedDispatch) -> bool:
    """Whether a claim below the bound is the honest figure of a dispatch that breaks nothing."""
    figure = gauge.figure(feasible)
    saving = sum(map(allowed_imbalance, feasible.periods)) * max_incremental_cost(gauge.case)
    return matches_rounded_outputs(gauge, claimed, feasible) or (
        claimed.high >= gauge.proof.lower_bound - saving and not claimed.distance(figure.low, figure.high)
    )


def shows_imbalance(gauge: AuditedObjective, claimed: PrintedNumber, repriced: RecomputedDispatch) -> bool:
    """Whether an impossible claim is the figure of outputs whose digits hide that they miss the balance."""
    figure = gauge.figure(repriced)
    return figure.value < gauge.proof.lower_bound and not claimed.distance(figure.low, figure.high)


def below_bound_finding(gauge: AuditedObjective, claimed: PrintedNumber, *, unbalanced: bool) -> Finding:
    kind, verb = ("below_least_emission", "emit") if gauge.is_emission else ("below_bound", "cost")
    why = f" These outputs {verb} that only if they miss the balance, which their digits alone would hide."
    return Finding(
        kind,
        f"{_describe_distance_below_bound(gauge, claimed)}: no feasible {'schedule' if gauge.case.is_multi_period else 'dispatch'} of this "
        f"case's data {verb}s so little.{why * unbalanced}",
    )


def rounding_note(gauge: AuditedObjective, claimed: PrintedNumber) -> str:
    why = "the rounding of the outputs or a solver's usual imbalance"
    return f"{_describe_distance_below_bound(gauge, claimed)}, which {why} explains."


def _describe_distance_below_bound(gauge: AuditedObjective, claimed: PrintedNumber) -> str:
    bound = gauge.proof.lower_bound
    return (
        f"The claimed {claimed.text} {gauge.unit} is {gauge.amount(bound - claimed.value)} below the proven "
        f"lower bound of {gauge.text(bound)}"
    )


def compare_with_best_known(gauge: AuditedObjective, claimed: PrintedNumber, *, has_schedule: bool) -> str:
    """Of a day's claim that is not below the bound, which seldom meets the best schedule known."""
    proof, claim = gauge.proof, f"The claimed {claimed.text} {gauge.unit}"
    known = f"the {gauge.best} schedule that the audit found, at {gauge.text(proof.objective)}"
    bound = f"the proven lower bound of {gauge.text(proof.lower_bound)}"
    if claimed.high < proof.objective and not proof.proven:
        untold = ", so only its schedule can tell whether it is possible" * (not has_schedule)
        return f"{claim} lies between {bound} and {known}{untold}."
    if claimed.low > proof.objective:
        return f"{claim} is {gauge.amount(claimed.value - proof.objective)} above {known}."
    return f"{claim} matches {known}."
