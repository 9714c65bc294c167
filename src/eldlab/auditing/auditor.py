"""`audit`: what a printed dispatch and its claimed figures come to on a case's data."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from numpy.typing import ArrayLike

from eldlab.auditing import findings, hourly_findings, likely_causes
from eldlab.auditing.audit_input import as_output_list, as_printed_schedule, drop_uncheckable_emission
from eldlab.auditing.audit_result import Audit
from eldlab.auditing.audited_objectives import AuditedObjective, AuditedObjectives
from eldlab.auditing.findings import Finding
from eldlab.auditing.pareto_check import IMPOSSIBLE, ParetoVerdict, judge_pair
from eldlab.auditing.printed_numbers import PrintedNumber, parse_claim, parse_outputs
from eldlab.auditing.recomputation import RecomputedDispatch, recompute_dispatch, units_by_hour
from eldlab.cases.model import Case, require_case
from eldlab.cases.objectives import EMISSION, require_emission
from eldlab.errors import EldlabError
from eldlab.readers.dispatches.printed_dispatches import PrintedDispatch, read_dispatches
from eldlab.readers.hours.printed_schedules import PrintedSchedule

Claimed = float | str | None  # as text, a number keeps its trailing zeros
Dispatch = ArrayLike | os.PathLike[str] | None

_RECONSTRUCTED = "Judged on reconstructed data, which may differ from the data behind the claim."
_NO_PAIR = "Cost and emission were each held against their own bound. The pair is not judged, since {}."


def audit(
    case: Case, dispatch: Dispatch = None, *, claimed_cost: Claimed = None, claimed_loss: Claimed = None,
    claimed_emission: Claimed = None,
) -> Audit:  # fmt: skip
    """Check a dispatch or a day's schedule (numbers, pasted text or a file), claimed figures, or both."""
    audits = audit_all(
        case,
        dispatch,
        claimed_cost=claimed_cost,
        claimed_loss=claimed_loss,
        claimed_emission=claimed_emission,
    )
    if len(audits) > 1:
        raise EldlabError(
            f"The table holds {len(audits)} dispatches ({', '.join(a.label for a in audits[:8])}), but audit "
            "takes one. Pass one of them, or check them all with the command task=audit."
        )
    return audits[0]


def audit_all(
    case: Case, dispatch: Dispatch = None, *, claimed_cost: Claimed = None, claimed_loss: Claimed = None,
    claimed_emission: Claimed = None,
) -> list[Audit]:  # fmt: skip
    """One audit for each dispatch of a table. A claim given here wins over the one in the table."""
    auditor, given = Auditor(case), _Claims(claimed_cost, claimed_loss, claimed_emission)
    if claimed_emission is not None:
        require_emission(case.name, case.units, "a claimed emission", case.diagnostics)
    if case.is_multi_period and dispatch is not None:
        day = drop_uncheckable_emission(as_printed_schedule(case, dispatch), case)
        outputs = [output for row in day.hours for output in row.outputs]
        return [auditor.check(outputs, *given.over(day), notes=day.notes, rows=day.hours)]
    if not isinstance(dispatch, str | os.PathLike):
        return [auditor.check(None if dispatch is None else as_output_list(dispatch), *given)]
    table = read_dispatches(dispatch if isinstance(dispatch, str) else Path(dispatch), len(case.units))
    if len(table) > 1 and any(claim is not None for claim in given):
        raise EldlabError(
            f"The table holds {len(table)} dispatches, but a claimed cost, loss or emission belongs to one. "
            "Give the claims as rows of the table, labelled Cost, Loss and Emission."
        )
    return [
        auditor.check(one.outputs, *given.over(one), label=one.label, notes=one.notes)
        for one in (drop_uncheckable_emission(printed, case) for printed in table)
    ]


class _Claims(NamedTuple):
    cost: Claimed = None
    loss: Claimed = None
    emission: Claimed = None

    def over(self, printed: PrintedDispatch | PrintedSchedule) -> "_Claims":
        """These, and the table's for any that is not given."""
        beneath = (printed.cost, printed.loss, printed.emission)
        return _Claims(*(other if own is None else own for own, other in zip(self, beneath, strict=True)))


class _BoundCheck(NamedTuple):
    """A claim, held against its bound. `unbalanced` is an imbalance that the outputs' digits hide."""

    gauge: AuditedObjective
    claimed: PrintedNumber
    too_low: bool = False
    unbalanced: bool = False
    note: str = ""


class Auditor:
    """Checks any number of claims on one case, and proves each of its objectives at most once."""

    def __init__(self, case: Case) -> None:
        require_case(case)
        self._case, self._gauges = case, AuditedObjectives(case)

    def check(
        self, outputs: Sequence[object] | None, *claims: Claimed, label: str = "", notes: Sequence[str] = (),
        rows: Sequence[PrintedDispatch] = (),
    ) -> Audit:  # fmt: skip
        """`claims` are the cost, the loss and the emission.

        A day's `outputs` run hour by hour, and its `rows` have what is printed beside them.
        """
        case, gauges = self._case, self._gauges
        printed, (claimed_cost, loss, claimed_emission) = self._printed(outputs, _Claims(*claims))
        repriced = recompute_dispatch(case, printed) if printed else None
        found = list(hourly_findings.broken_constraints_by_hour(case, repriced)) if repriced else []
        unbroken, cost, emission = None if found else repriced, None, None
        if claimed_cost:
            cost = _check_against_bound(
                gauges.of_cost(claimed_cost, repriced), claimed_cost, unbroken, bool(printed)
            )
        if claimed_emission and gauges.emission:
            emission = _check_against_bound(gauges.emission, claimed_emission, unbroken, bool(printed))
        held = [claim for claim in (cost, emission) if claim]
        feasible = not found and not any(claim.unbalanced for claim in held)
        pair = self._pair(cost, emission, unbroken) if cost and emission else ParetoVerdict()

        if repriced:
            found += hourly_findings.compare_hourly_claims(gauges, repriced, rows)
            for gauge, claimed, too_low, *_ in held:
                found += findings.compare_objective(gauge, claimed, repriced, impossible=too_low and feasible)
            if loss:
                found += findings.compare_loss(repriced, loss, balanced=feasible)
        found += [
            findings.below_bound_finding(c.gauge, c.claimed, unbalanced=c.unbalanced)
            for c in held
            if c.too_low
        ]
        found += [pair.finding] if pair.finding else []
        if repriced:
            found += self._causes(
                repriced, cost, emission, hourly_findings.claimed_losses(repriced, rows, loss), found
            )
        elif cost and cost.too_low:
            found += likely_causes.causes_of_low_cost(cost.gauge, cost.claimed)

        remarks = [_RECONSTRUCTED * case.reconstructed, *notes, self._reading_of(cost, bool(printed))]
        return Audit(
            cost=repriced.cost.value if repriced else None,
            loss=repriced.loss.value if repriced else None,
            mismatch=max((p.mismatch.value for p in repriced.periods), key=abs) if repriced else None,
            feasible=feasible if repriced else None,
            findings=tuple(found),
            label=label,
            claimed_cost=cost.claimed.text if cost else None,
            lower_bound=cost.gauge.proof.lower_bound if cost else None,
            note=" ".join(filter(None, (*remarks, *(claim.note for claim in held), pair.note))),
            cost_unit=case.cost_unit,
            loss_unit=case.loss_unit,
            emission=repriced.figures[EMISSION].value if repriced and case.has_emission else None,
            claimed_emission=emission.claimed.text if emission else None,
            emission_bound=emission.gauge.proof.lower_bound if emission else None,
            combined_cost=gauges.combined.figure(repriced).value if repriced and gauges.combined else None,
            pair=pair.standing,
            beaten_by=pair.beaten_by,
            emission_measure=case.emission_measure if case.has_emission else None,
        )

    def _printed(
        self, outputs: Sequence[object] | None, claims: _Claims
    ) -> tuple[list[PrintedNumber], list[PrintedNumber | None]]:
        case = self._case
        if outputs is not None and len(outputs) != case.size:
            raise EldlabError(
                f"The dispatch has {len(outputs)} outputs, but {case.name} has {len(case.units)} units. "
                "Give one output a unit and no totals, or choose another case."
            )
        printed = [] if outputs is None else parse_outputs(outputs, units_by_hour(case))
        cost, loss, emission = (
            None if claim is None else parse_claim(f"The claimed {name}", claim, printed)
            for name, claim in claims._asdict().items()
        )
        if not printed and loss:
            raise EldlabError(f"A claimed loss ({loss.text}) can only be checked on its dispatch. Add that.")
        if not (printed or cost or emission):
            raise EldlabError(
                "There is nothing to audit. Give a dispatch, a claimed cost or a claimed emission."
            )
        return printed, [cost, loss, emission]

    def _pair(
        self, cost: _BoundCheck, emission: _BoundCheck, unbroken: RecomputedDispatch | None
    ) -> ParetoVerdict:
        if self._case.is_multi_period:
            return ParetoVerdict(note=_NO_PAIR.format("a day has no proven curve"))
        if cost.gauge is self._gauges.combined:
            return ParetoVerdict(note=_NO_PAIR.format("that takes the cost of the fuel"))
        if cost.too_low or emission.too_low:
            return ParetoVerdict(IMPOSSIBLE)
        return judge_pair(self._case, cost.gauge, emission.gauge, cost.claimed, emission.claimed, unbroken)

    def _causes(
        self, repriced: RecomputedDispatch, cost: _BoundCheck | None, emission: _BoundCheck | None, losses: likely_causes.ClaimedLosses,
        found: Sequence[Finding],
    ) -> list[Finding]:  # fmt: skip
        kinds = {f.kind for f in found if f.kind not in ("cost", "emission") or not f.hour}
        fuel = cost.claimed if cost and cost.gauge is self._gauges.cost else None
        likely = list(likely_causes.causes_in_dispatch(self._case, repriced, fuel, losses, kinds))
        if emission and "emission" in kinds:
            likely += likely_causes.causes_of_emission(emission.gauge, repriced, emission.claimed)
        return likely

    def _reading_of(self, cost: _BoundCheck | None, has_dispatch: bool) -> str:
        """Wherever a cost could be the fuel's or the combined total."""
        if not cost or not self._gauges.combined:
            return (
                likely_causes.remark_if_near_combined_optimum(cost.gauge, cost.claimed)
                if cost and not has_dispatch
                else ""
            )
        total = f"the combined cost, with emission priced at {self._case.penalty_factor:.6g}"
        meant = total if cost.gauge is self._gauges.combined else "that of the fuel alone"
        return f"The claimed {cost.claimed.text} {cost.gauge.unit} was taken for {meant}."


def _check_against_bound(
    gauge: AuditedObjective, claimed: PrintedNumber, unbroken: RecomputedDispatch | None, has_dispatch: bool
) -> _BoundCheck:
    """A feasible dispatch is not below the bound, so the claim, its digits or the balance must give way."""
    if claimed.high >= gauge.proof.lower_bound:
        note = (
            findings.compare_with_best_known(gauge, claimed, has_schedule=has_dispatch)
            if gauge.case.is_multi_period
            else ""
        )
        return _BoundCheck(gauge, claimed, note=note)
    if unbroken and findings.rounding_explains(gauge, claimed, unbroken):
        return _BoundCheck(gauge, claimed, note=findings.rounding_note(gauge, claimed))
    return _BoundCheck(
        gauge, claimed, True, bool(unbroken and findings.shows_imbalance(gauge, claimed, unbroken))
    )
