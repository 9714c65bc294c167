"""`audit`: what a printed dispatch and its claimed figures come to on a case's data."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from eldlab.auditing import findings, hours
from eldlab.auditing.causes import causes_in_dispatch, causes_of_low_cost
from eldlab.auditing.digits import printed_claim, printed_outputs
from eldlab.auditing.findings import Finding
from eldlab.auditing.repricing import reprice, units_by_hour
from eldlab.cases.model import Case, require_case
from eldlab.errors import EldlabError
from eldlab.exact import certify
from eldlab.exact.yardstick import shared_proof
from eldlab.readers.dispatches.reading import PASTED, PrintedDispatch, read_dispatches
from eldlab.readers.formats.delimited import pandas_grid
from eldlab.readers.formats.trees import tree_grid
from eldlab.readers.hours.schedules import PrintedSchedule, read_schedule
from eldlab.records.display import Displayed
from eldlab.records.proofs import Proof

Claimed = float | str | None  # as text, a number keeps its trailing zeros
Dispatch = ArrayLike | os.PathLike[str] | None

_PROOF_SECONDS = 10
_RECONSTRUCTED = "Judged on reconstructed data, which may differ from the data behind the claim."


@dataclass(frozen=True)
class Audit(Displayed):
    """`cost`, `loss` and `mismatch` (positive for a surplus) are those of the outputs as printed.

    `feasible` allows for their rounding. All four are None without a dispatch, and `lower_bound` is None
    without a claimed cost. `label` names a column of a table. `note` warns of reconstructed data, and of
    a cost that only rounding takes below the bound. A day's cost and loss are sums over its hours, and its
    mismatch is the worst hour's.
    """

    cost: float | None
    loss: float | None
    mismatch: float | None
    feasible: bool | None
    findings: tuple[Finding, ...]
    label: str
    claimed_cost: str | None
    lower_bound: float | None
    note: str
    cost_unit: str = "$/h"
    loss_unit: str = "MW"

    @property
    def verdict(self) -> str:
        """The findings in a few words. A cost alone can be refuted, but not confirmed."""
        kinds = {finding.kind for finding in self.findings}
        summaries = [summary for kind, summary in findings.SUMMARIES.items() if kind in kinds]
        return "; ".join(summaries) or ("not below the bound" if self.cost is None else "holds")


def audit(
    case: Case, dispatch: Dispatch = None, *, claimed_cost: Claimed = None, claimed_loss: Claimed = None
) -> Audit:
    """Check a dispatch or a day's schedule (numbers, pasted text or a file), a claimed cost, or both."""
    audits = audit_all(case, dispatch, claimed_cost=claimed_cost, claimed_loss=claimed_loss)
    if len(audits) > 1:
        raise EldlabError(
            f"The table holds {len(audits)} dispatches ({', '.join(a.label for a in audits[:8])}), but audit "
            "takes one. Pass one of them, or check them all with the command task=audit."
        )
    return audits[0]


def audit_all(
    case: Case, dispatch: Dispatch = None, *, claimed_cost: Claimed = None, claimed_loss: Claimed = None
) -> list[Audit]:
    """One audit for each dispatch of a table. A claim given here wins over the one in the table."""
    auditor = Auditor(case)
    if case.is_day and dispatch is not None:
        day = _schedule(case, dispatch)
        outputs = [output for row in day.hours for output in row.outputs]
        cost = day.cost if claimed_cost is None else claimed_cost
        return [auditor.check(outputs, cost, day.loss if claimed_loss is None else claimed_loss, table=day)]
    if not isinstance(dispatch, str | os.PathLike):
        return [auditor.check(None if dispatch is None else _listed(dispatch), claimed_cost, claimed_loss)]
    table = read_dispatches(dispatch if isinstance(dispatch, str) else Path(dispatch), len(case.units))
    if len(table) > 1 and (claimed_cost is not None or claimed_loss is not None):
        raise EldlabError(
            f"The table holds {len(table)} dispatches, but a claimed cost or loss belongs to one. "
            "Give the claims as rows of the table, labelled Cost and Loss."
        )
    return [
        auditor.check(
            column.outputs,
            column.cost if claimed_cost is None else claimed_cost,
            column.loss if claimed_loss is None else claimed_loss,
            column.label,
        )
        for column in table
    ]


class Auditor:
    """Checks any number of claims on one case, which it proves at most once."""

    def __init__(self, case: Case) -> None:
        require_case(case)
        self._case = case

    @cached_property
    def _proof(self) -> Proof:
        return shared_proof(self._case) if self._case.is_day else certify(self._case, _PROOF_SECONDS)

    def check(
        self,
        outputs: Sequence[object] | None,
        claimed_cost: Claimed,
        claimed_loss: Claimed,
        label: str = "",
        table: PrintedSchedule | None = None,
    ) -> Audit:
        """A day's `outputs` run hour by hour, and its `table` has what is printed beside them."""
        case = self._case
        if outputs is not None and len(outputs) != case.size:
            raise EldlabError(
                f"The dispatch has {len(outputs)} outputs, but {case.name} has {len(case.units)} units. "
                "Give one output a unit and no totals, or choose another case."
            )
        printed = [] if outputs is None else printed_outputs(outputs, units_by_hour(case))
        cost = None if claimed_cost is None else printed_claim("The claimed cost", claimed_cost, printed)
        loss = None if claimed_loss is None else printed_claim("The claimed loss", claimed_loss, printed)
        if not printed and loss:
            raise EldlabError(f"A claimed loss ({loss.text}) can only be checked on its dispatch. Add that.")
        if not printed and not cost:
            raise EldlabError("There is nothing to audit. Give a dispatch, a claimed cost or both.")

        repriced = reprice(case, printed) if printed else None
        found = list(hours.broken_in_any_hour(case, repriced)) if repriced else []
        within_rounding, notes = not found, [_RECONSTRUCTED] * case.reconstructed
        notes += table.notes if table else ()
        too_low, unbalanced = bool(cost and cost.high < self._proof.lower_bound), False
        if cost and case.is_day and not too_low:
            notes.append(findings.standing(self._proof, cost, has_schedule=bool(printed)))
        # A feasible dispatch cannot cost less than the bound, so one of three things must give way.
        if cost and too_low and repriced and within_rounding:
            if findings.rounding_explains(case, self._proof, cost, repriced):
                too_low = False
                notes.append(findings.excuse(case, self._proof, cost))
            else:
                unbalanced = findings.shows_imbalance(self._proof, cost, repriced)
        feasible = within_rounding and not unbalanced
        if repriced and table:
            found += hours.differing_hours(repriced, table.hours)
        if repriced and cost:
            found += findings.differing_cost(repriced, cost, impossible=too_low and feasible)
        if repriced and loss:
            found += findings.differing_loss(repriced, loss, balanced=feasible)
        if cost and too_low:
            found.append(findings.below_bound(case, self._proof, cost, unbalanced=unbalanced))
        if repriced:
            losses = hours.claimed_losses(repriced, table.hours if table else (), loss)
            kinds = {finding.kind for finding in found if finding.kind != "cost" or not finding.hour}
            found += causes_in_dispatch(case, repriced, cost, losses, kinds)
        elif cost and found:
            found += causes_of_low_cost(case, cost, self._proof.lower_bound)
        return Audit(
            cost=repriced.cost.value if repriced else None,
            loss=repriced.loss.value if repriced else None,
            mismatch=max((p.mismatch.value for p in repriced.periods), key=abs) if repriced else None,
            feasible=feasible if repriced else None,
            findings=tuple(found),
            label=label,
            claimed_cost=cost.text if cost else None,
            lower_bound=self._proof.lower_bound if cost else None,
            note=" ".join(notes),
            cost_unit=case.cost_unit,
            loss_unit=case.loss_unit,
        )


def _listed(dispatch: ArrayLike) -> list[object]:
    """The items of a list, row or column, each with its own type and so its own digits."""
    array = np.asarray(dispatch, dtype=None if hasattr(dispatch, "dtype") else object)
    if array.squeeze().ndim > 1:
        raise EldlabError(
            f"The dispatch is a table of {' x '.join(map(str, array.shape))} numbers, but must be one list. "
            "Pass one row or column at a time."
        )
    return list(array.ravel())


def _schedule(case: Case, given: ArrayLike | os.PathLike[str]) -> PrintedSchedule:
    names = [unit.name for unit in case.units]
    if isinstance(given, str | os.PathLike):
        return read_schedule(given if isinstance(given, str) else Path(given), case.hours, names)
    if hasattr(given, "to_csv"):
        return read_schedule(pandas_grid(given, PASTED), case.hours, names)
    array = np.atleast_2d(np.asarray(given, dtype=None if hasattr(given, "dtype") else object))
    if case.shape not in (array.shape, array.T.shape):  # it has hours or totals too, or is refused there
        return read_schedule(tree_grid(array.tolist(), PASTED), case.hours, names)
    rows = array if array.shape == case.shape else array.T  # its items keep their types, and so their digits
    return PrintedSchedule(tuple(PrintedDispatch("", tuple(row), None, None) for row in rows), None, None, ())
