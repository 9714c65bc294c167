"""`audit`, which checks a printed dispatch and its claimed cost, loss and emission on a case's data."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from numpy.typing import ArrayLike

from eldlab.auditing import findings, hourly_findings, likely_causes
from eldlab.auditing.audit_input import as_output_list, as_printed_schedule, drop_uncheckable_emission
from eldlab.auditing.audit_result import Audit
from eldlab.auditing.audited_objectives import AuditedObjectives
from eldlab.auditing.findings import Finding
from eldlab.auditing.lower_bound_check import LowerBoundCheckResult, check_against_bound
from eldlab.auditing.pareto_check import IMPOSSIBLE, ClaimedPairParetoVerdict, judge_pair
from eldlab.auditing.printed_numbers import PrintedNumber, parse_claim, parse_outputs
from eldlab.auditing.recomputation import RecomputedDispatch, recompute_dispatch, units_by_hour
from eldlab.cases.model import Case, require_case
from eldlab.cases.objectives import EMISSION, require_emission
from eldlab.errors import EldlabError
from eldlab.readers.dispatches.printed_dispatches import PrintedDispatch, read_dispatches
from eldlab.readers.hours.printed_schedules import PrintedSchedule
from eldlab.support.diagnostics import Diagnostic, note

Claimed = float | str | None  # as text, a number keeps its trailing zeros
Dispatch = ArrayLike | os.PathLike[str] | None

_PAIR_NOT_JUDGED = (
    "Cost and emission were each compared with their own bound. The pair is not judged, since {reason}."
)


def audit(
    case: Case,
    dispatch: Dispatch = None,
    *,
    claimed_cost: Claimed = None,
    claimed_loss: Claimed = None,
    claimed_emission: Claimed = None,
) -> Audit:
    """Check a published dispatch or schedule, its claimed cost, loss and emission, or both, on a case.

    The dispatch may be numbers, pasted text or a file.
    """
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
    case: Case,
    dispatch: Dispatch = None,
    *,
    claimed_cost: Claimed = None,
    claimed_loss: Claimed = None,
    claimed_emission: Claimed = None,
) -> list[Audit]:
    """Return one audit for each dispatch of a table. A claim given here replaces the one in the table."""
    auditor = Auditor(case)
    given = _ClaimedCostLossEmission(claimed_cost, claimed_loss, claimed_emission)
    if claimed_emission is not None:
        require_emission(case.name, case.units, "a claimed emission", case.diagnostics)
    if dispatch is None:
        return [auditor.check(None, *given)]
    if case.is_multi_period:
        schedule = drop_uncheckable_emission(as_printed_schedule(case, dispatch), case)
        outputs = [output for row in schedule.hours for output in row.outputs]
        claims = given.completed_from(schedule)
        return [auditor.check(outputs, *claims, notes=schedule.notes, hourly_rows=schedule.hours)]
    if not isinstance(dispatch, str | os.PathLike):
        return [auditor.check(as_output_list(dispatch), *given)]

    table = read_dispatches(dispatch if isinstance(dispatch, str) else Path(dispatch), len(case.units))
    if len(table) > 1 and any(claim is not None for claim in given):
        raise EldlabError(
            f"The table holds {len(table)} dispatches, but a claimed cost, loss or emission belongs to one. "
            "Give the claims as rows of the table, labelled Cost, Loss and Emission."
        )
    columns = [drop_uncheckable_emission(printed, case) for printed in table]
    return [
        auditor.check(column.outputs, *given.completed_from(column), label=column.label, notes=column.notes)
        for column in columns
    ]


class _ClaimedCostLossEmission(NamedTuple):
    """The claimed cost, loss and emission as the user gave them. None stands for no claim."""

    cost: Claimed = None
    loss: Claimed = None
    emission: Claimed = None

    def completed_from(self, table: PrintedDispatch | PrintedSchedule) -> "_ClaimedCostLossEmission":
        """Return these claims, with each missing one taken from the printed table."""
        return _ClaimedCostLossEmission(
            table.cost if self.cost is None else self.cost,
            table.loss if self.loss is None else self.loss,
            table.emission if self.emission is None else self.emission,
        )


class Auditor:
    """Audits any number of dispatches and claims on one case, and proves each objective at most once."""

    def __init__(self, case: Case) -> None:
        require_case(case)
        self._case = case
        self._objectives = AuditedObjectives(case)
        self._units_by_hour = units_by_hour(case)

    def check(
        self,
        outputs: Sequence[object] | None,
        claimed_cost: Claimed = None,
        claimed_loss: Claimed = None,
        claimed_emission: Claimed = None,
        *,
        label: str = "",
        notes: Sequence[Diagnostic] = (),
        hourly_rows: Sequence[PrintedDispatch] = (),
    ) -> Audit:
        """Return the audit of one dispatch and its claims, or of the claims alone if `outputs` is None.

        The `outputs` of a schedule run hour by hour, and `hourly_rows` hold what is printed beside each
        hour. `notes` are the reader's remarks on the table.
        """
        case, objectives = self._case, self._objectives
        printed = self._parse_outputs(outputs)
        cost_claim, loss_claim, emission_claim = _parse_claims(
            _ClaimedCostLossEmission(claimed_cost, claimed_loss, claimed_emission), printed
        )
        dispatch = recompute_dispatch(case, self._units_by_hour, printed) if printed else None
        found = list(hourly_findings.broken_constraints_by_hour(case, dispatch)) if dispatch else []
        feasible_dispatch = None if found else dispatch

        cost, emission = None, None
        if cost_claim:
            objective = objectives.for_claimed_cost(cost_claim, dispatch)
            cost = check_against_bound(objective, cost_claim, feasible_dispatch, has_dispatch=bool(printed))
        if emission_claim and objectives.emission:
            emission = check_against_bound(
                objectives.emission, emission_claim, feasible_dispatch, has_dispatch=bool(printed)
            )
        checks = [check for check in (cost, emission) if check]
        feasible = not found and not any(check.has_hidden_imbalance for check in checks)
        pair = (
            self._judge_pair(cost, emission, feasible_dispatch)
            if cost and emission
            else ClaimedPairParetoVerdict()
        )

        if dispatch:
            found += hourly_findings.compare_hourly_claims(objectives, dispatch, hourly_rows)
            for check in checks:
                impossible = check.is_below_bound and feasible
                found += findings.compare_objective(
                    check.objective, check.claimed, dispatch, impossible=impossible
                )
            if loss_claim:
                found += findings.compare_loss(dispatch, loss_claim, balanced=feasible)
        found += [check.finding() for check in checks if check.is_below_bound]
        if pair.finding:
            found.append(pair.finding)
        if dispatch:
            losses = hourly_findings.claimed_losses(dispatch, hourly_rows, loss_claim)
            found += self._likely_causes(dispatch, cost, emission, losses, found)
        elif cost and cost.is_below_bound:
            found += likely_causes.causes_of_low_cost(cost.objective, cost.claimed)

        remarks = [
            self._remark_on_data(),
            *notes,
            self._remark_on_meaning_of_cost(cost, has_dispatch=bool(printed)),
            *(check.remark for check in checks),
            pair.remark,
        ]
        diagnostics = tuple(remark for remark in remarks if remark)
        combined = objectives.combined
        return Audit(
            cost=dispatch.cost.value if dispatch else None,
            loss=dispatch.loss.value if dispatch else None,
            mismatch=dispatch.worst_mismatch if dispatch else None,
            feasible=feasible if dispatch else None,
            findings=tuple(found),
            label=label,
            claimed_cost=cost.claimed.text if cost else None,
            lower_bound=cost.objective.proof.lower_bound if cost else None,
            note=" ".join(map(str, diagnostics)),
            cost_unit=case.cost_unit,
            loss_unit=case.loss_unit,
            emission=dispatch.objectives[EMISSION].value if dispatch and case.has_emission else None,
            claimed_emission=emission.claimed.text if emission else None,
            emission_bound=emission.objective.proof.lower_bound if emission else None,
            combined_cost=combined.range_of(dispatch).value if dispatch and combined else None,
            pair=pair.position,
            beaten_by=pair.beaten_by,
            emission_measure=case.emission_measure if case.has_emission else None,
            diagnostics=diagnostics,
        )

    def _parse_outputs(self, outputs: Sequence[object] | None) -> list[PrintedNumber]:
        case = self._case
        if outputs is None:
            return []
        if len(outputs) != case.size:
            raise EldlabError(
                f"The dispatch has {len(outputs)} outputs, but {case.name} has {len(case.units)} units. "
                "Give one output for each unit and no totals, or choose another case."
            )
        return parse_outputs(outputs, self._units_by_hour)

    def _judge_pair(
        self,
        cost: LowerBoundCheckResult,
        emission: LowerBoundCheckResult,
        feasible_dispatch: RecomputedDispatch | None,
    ) -> ClaimedPairParetoVerdict:
        """Return where a claimed cost and emission lie relative to the Pareto front, if that can be told."""
        if self._case.is_multi_period:
            return _pair_not_judged("a multi-period case has no proven Pareto front")
        if cost.objective is self._objectives.combined:
            return _pair_not_judged("that needs the fuel cost")
        if cost.is_below_bound or emission.is_below_bound:
            return ClaimedPairParetoVerdict(IMPOSSIBLE)
        return judge_pair(
            self._case, cost.objective, emission.objective, cost.claimed, emission.claimed, feasible_dispatch
        )

    def _likely_causes(
        self,
        dispatch: RecomputedDispatch,
        cost: LowerBoundCheckResult | None,
        emission: LowerBoundCheckResult | None,
        losses: likely_causes.ClaimedLosses,
        found: Sequence[Finding],
    ) -> list[Finding]:
        # A cause is sought for a cost or an emission that differs in total, not in one hour only.
        kinds = {f.kind for f in found if f.kind not in ("cost", "emission") or not f.hour}
        fuel_cost = cost.claimed if cost and cost.objective is self._objectives.cost else None
        causes = list(likely_causes.causes_in_dispatch(self._case, dispatch, fuel_cost, losses, kinds))
        if emission and "emission" in kinds:
            causes += likely_causes.causes_of_emission(emission.objective, dispatch, emission.claimed)
        return causes

    def _remark_on_data(self) -> Diagnostic | None:
        if not self._case.data_caution:
            return None
        return note(
            "audit.reconstructed_data",
            "{caution} They may differ from the data behind the claim.",
            caution=self._case.data_caution,
        )

    def _remark_on_meaning_of_cost(
        self, cost: LowerBoundCheckResult | None, *, has_dispatch: bool
    ) -> Diagnostic | None:
        """Return a note on whether the claimed cost is the fuel cost or the combined cost, if both fit."""
        if not cost:
            return None
        if not self._objectives.combined:
            if has_dispatch:
                return None
            return likely_causes.remark_if_near_combined_optimum(cost.objective, cost.claimed)
        claim = cost.objective.format_claim(cost.claimed)
        if cost.objective is self._objectives.combined:
            return note(
                "audit.taken_as_combined_cost",
                "The claimed {claim} was taken for the combined cost, with a price penalty factor of "
                "{penalty_factor:.6g}.",
                claim=claim,
                penalty_factor=self._case.penalty_factor,
            )
        return note(
            "audit.taken_as_fuel_cost", "The claimed {claim} was taken for the fuel cost alone.", claim=claim
        )


def _parse_claims(
    claims: _ClaimedCostLossEmission, outputs: Sequence[PrintedNumber]
) -> list[PrintedNumber | None]:
    """Return the claimed cost, loss and emission as printed numbers. Refuse what cannot be audited."""
    cost, loss, emission = (
        None if claim is None else parse_claim(f"The claimed {name}", claim, outputs)
        for name, claim in claims._asdict().items()
    )
    if loss and not outputs:
        raise EldlabError(f"A claimed loss ({loss.text}) can only be checked on its dispatch. Add that.")
    if not (outputs or cost or emission):
        raise EldlabError("There is nothing to audit. Give a dispatch, a claimed cost or a claimed emission.")
    return [cost, loss, emission]


def _pair_not_judged(reason: str) -> ClaimedPairParetoVerdict:
    return ClaimedPairParetoVerdict(remark=note("audit.pair_not_judged", _PAIR_NOT_JUDGED, reason=reason))
