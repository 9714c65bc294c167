"""The findings of an audit: broken constraints, and claims that differ from the recomputed values.

Each finding states a fact about the case's data, and accuses no one.
"""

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

# Solvers commonly stop at this imbalance, so a table with few decimals is not required to be more exact.
_PRINTED_BALANCE_MW = 1e-3

# The words with which a verdict names each kind of finding, in this order. Likely causes are not named.
VERDICT_PHRASES = {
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
    """One fault that an audit found, or one likely cause of a fault. It prints as its sentence.

    Attributes:
        kind: A short code for programs, such as "surplus" or "below_bound".
        text: The sentence.
        hour: The hour in which the fault lies, counted from 1, or None if it is not that of one hour.
        unit: The name of the unit at fault, or None if it is not that of one unit.
    """

    kind: str
    text: str
    hour: int | None = None
    unit: str | None = None

    def __str__(self) -> str:
        return self.text


def broken_constraints(case: Case, period: RecomputedDispatch) -> Iterator[Finding]:
    """Yield a finding for each limit, ramp, prohibited zone or power balance that one period breaks."""
    for unit, output in zip(period.units, period.outputs, strict=True):
        yield from _broken_unit_constraints(unit, output)
    if is_balanced(period):
        return
    mismatch = period.mismatch.value
    kind = "surplus" if mismatch > 0 else "shortfall"
    loss = f" and a loss of {format_amount(period.loss.value, 4)} MW" if case.loss else ""
    yield Finding(
        kind,
        f"The outputs add up to {period.generation.value:.12g} MW for a demand of {period.demand:.12g} MW"
        f"{loss}: a {kind} of {format_amount(abs(mismatch))} MW, more than their rounding explains.",
    )


def is_balanced(period: RecomputedDispatch) -> bool:
    """Return whether the outputs of one period can meet the demand and the loss, given their rounding."""
    tolerance = allowed_imbalance(period)
    return period.mismatch.low <= tolerance and period.mismatch.high >= -tolerance


def allowed_imbalance(period: RecomputedDispatch | None) -> float:
    """Return the power imbalance in MW that is accepted beyond rounding. More digits make it smaller."""
    if not period:
        return _PRINTED_BALANCE_MW
    uncertainty = period.mismatch.high - period.mismatch.low
    return min(_PRINTED_BALANCE_MW, max(BALANCE_TOLERANCE_MW, 10 * uncertainty))


def _broken_unit_constraints(unit: Unit, output: PrintedNumber) -> Iterator[Finding]:
    if any(output.distance(*allowed) <= LIMIT_TOLERANCE_MW for allowed in unit.ranges):
        return
    down, up = unit.ramp_window
    forbidden = [
        ("limit", -math.inf, unit.pmin, f"below its minimum of {unit.pmin:.12g} MW"),
        ("limit", unit.pmax, math.inf, f"above its maximum of {unit.pmax:.12g} MW"),
        ("ramp", -math.inf, down, f"below the {down:.12g} MW that it can ramp down to"),
        ("ramp", up, math.inf, f"above the {up:.12g} MW that it can ramp up to"),
    ]
    for start, end in unit.prohibited:
        forbidden.append(("zone", start, end, f"inside its prohibited zone of {start:.12g} to {end:.12g} MW"))
    for kind, start, end, words in forbidden:
        if start < output.value < end:
            yield Finding(kind, f"Unit {unit.name} gives {output.text} MW, {words}.", unit=unit.name)


def compare_objective(
    objective: AuditedObjective, claimed: PrintedNumber, dispatch: RecomputedDispatch, *, impossible: bool
) -> Iterator[Finding]:
    """Yield a finding if a claimed cost or emission differs from the value that the dispatch gives.

    A claim that is `impossible` differs from the value of a feasible dispatch, however few its digits are.
    """
    recomputed = objective.range_of(dispatch)
    if recomputed.agrees_with(claimed) and not impossible:
        return
    labels = dispatch.labels
    kind, unit = ("emission", labels.emission_unit) if objective.is_emission else ("cost", labels.cost_unit)
    yield Finding(
        kind,
        f"On this case's data the {labels.noun} {objective.verb} {objective.format_value(recomputed.value)} "
        f"{unit}, {_describe_difference(recomputed.value, claimed)} than the claimed {claimed.text} {unit}.",
    )


def compare_loss(
    dispatch: RecomputedDispatch, claimed: PrintedNumber, *, balanced: bool
) -> Iterator[Finding]:
    """Yield a finding if a claimed loss differs from the loss that the dispatch gives.

    For a `balanced` dispatch, the claim may also be the sum of the printed outputs minus the demand.
    """
    loss, labels = dispatch.loss, dispatch.labels
    tolerance = BALANCE_TOLERANCE_MW * len(dispatch.periods)
    excess = dispatch.generation.value - dispatch.demand
    if balanced and claimed.distance(excess, excess) <= tolerance:
        return
    if claimed.distance(loss.low, loss.high) > tolerance:
        yield Finding(
            "loss",
            f"On this case's data the {labels.noun} loses {format_amount(loss.value, 4)} {labels.loss_unit}, "
            f"{_describe_difference(loss.value, claimed)} than the claimed {claimed.text} "
            f"{labels.loss_unit}.",
        )


def _describe_difference(value: float, claimed: PrintedNumber) -> str:
    return f"{format_amount(abs(value - claimed.value))} {'more' if value > claimed.value else 'less'}"
