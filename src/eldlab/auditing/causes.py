"""Likely causes of a finding. One is named only where the figures fit it."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import product

import numpy as np

from eldlab.auditing import stand_ins
from eldlab.auditing.digits import Printed
from eldlab.auditing.findings import Finding, amount
from eldlab.auditing.repricing import Repriced
from eldlab.cases.model import Case
from eldlab.cases.pricing import BALANCE_TOLERANCE_MW
from eldlab.errors import EldlabError
from eldlab.exact import certify
from eldlab.exact.yardstick import shared_proof

Losses = Sequence[tuple[Repriced, Printed]]  # each claimed loss, with the period or day that it is of

_UNEXPLAINED = 0.05  # a cause fits if it leaves no more than this share of a difference in cost
_NEAR_OPTIMUM = 0.01  # the same, where there is no dispatch and so less to go by
_ALL_BUT_ROUNDING = 5e-4  # the same, where several guesses are tried and one might fit by chance
_STAND_INS = (Fraction(1, 2), Fraction(1, 3), Fraction(1, 4))
_VARIANT_SECONDS = 1


def causes_in_dispatch(
    case: Case, repriced: Repriced, cost: Printed | None, losses: Losses, kinds: Collection[str]
) -> Iterator[Finding]:
    """`kinds` are those of the findings so far."""
    smooth, (noun, money, _) = repriced.smooth_cost, repriced.words
    if cost and "cost" in kinds and "valves" in case.features:
        unexplained = cost.distance(smooth.low, smooth.high)
        if unexplained <= _UNEXPLAINED * abs(repriced.cost.value - cost.value):
            yield Finding(
                "valves_left_out",
                f"Without the valve-point terms the {noun} costs {amount(smooth.value)} {money}, "
                "at or near the claim: they may have been left out.",
            )
        else:
            yield from _moved_valve_points(case, repriced, cost)

    if "surplus" in kinds or "shortfall" in kinds:
        if case.loss and all(low <= 0 <= high for low, high in map(_excess, repriced.periods)):
            yield Finding(
                "losses_left_out", "The outputs add up to the demand alone: losses may have been left out."
            )
        elif "loss" in kinds and not any(loss.distance(*_excess(period)) for period, loss in losses):
            period, loss = losses[-1]
            claimed = f"loss of {loss.text} {period.words[2]}" if period is repriced else "losses"
            yield Finding(
                "other_loss",
                f"The outputs do cover the demand and the claimed {claimed}: "
                "other loss coefficients, or a fixed loss, may have been used.",
            )

    broken = [kind for kind in ("shortfall", "limit", "ramp", "zone") if kind in kinds]
    if broken and "below_bound" in kinds and "cost" not in kinds:
        reasons = " and ".join("the shortfall" if k == "shortfall" else f"the broken {k}" for k in broken)
        yield Finding(
            "infeasible_saving",
            f"The claim is what the {noun} costs, so {reasons} would explain how it gets below the bound.",
        )


def _excess(repriced: Repriced) -> tuple[float, float]:
    """What the outputs can have left for the loss."""
    low, high = repriced.generation.low - repriced.demand, repriced.generation.high - repriced.demand
    return low - BALANCE_TOLERANCE_MW, high + BALANCE_TOLERANCE_MW


def _moved_valve_points(case: Case, repriced: Repriced, cost: Printed) -> Iterator[Finding]:
    outputs = np.array([output.value for output in repriced.outputs]).reshape(case.shape)
    noun, money, _ = repriced.words
    for units, share in product(stand_ins.groups(case), _STAND_INS):
        moved = repriced.cost.value + float(stand_ins.added_cost(case, outputs, units, float(share)).sum())
        if abs(moved - cost.value) <= _ALL_BUT_ROUNDING * abs(repriced.cost.value - cost.value):
            yield Finding(
                "valves_moved",
                f"With {share} of the maximum for the zero minimum in the sine of "
                f"{stand_ins.named(case, units)}, the {noun} costs {amount(moved)} {money}, at or near "
                "the claim: a stand-in for the minimum may have moved the valve points.",
            )
            return


def causes_of_low_cost(case: Case, cost: Printed, bound: float) -> Iterator[Finding]:
    """For a cost below the bound that comes without a dispatch: is it the optimum of a simpler case?"""
    variants = []
    if "valves" in case.features:
        units = tuple(replace(u, curves=tuple(replace(c, e=0.0) for c in u.curves)) for u in case.units)
        variants.append(("valves_left_out", "the valve-point terms", replace(case, units=units)))
    if case.loss:
        with suppress(EldlabError):  # without losses the demand may be out of reach
            variants.append(("losses_left_out", "losses", replace(case, loss=None)))
    for kind, part, variant in variants:
        proof = shared_proof(variant) if case.is_day else certify(variant, _VARIANT_SECONDS)
        near = _NEAR_OPTIMUM * (bound - cost.value)
        is_known = proof.proven or (case.is_day and proof.cost - proof.lower_bound <= near)
        if is_known and cost.distance(proof.lower_bound, proof.cost) <= near:
            yield Finding(
                kind,
                f"Without {part} the optimum is {amount(proof.cost)} {case.cost_unit}, at or near the claim: "
                "they may have been left out.",
            )
