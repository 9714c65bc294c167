"""The result of an audit, as `eldlab.audit` returns it."""

from dataclasses import dataclass, field

from eldlab.auditing import findings
from eldlab.auditing.findings import Finding
from eldlab.cases.objectives import Quantity
from eldlab.records.display import NotebookDisplay
from eldlab.records.proofs import Proof


@dataclass(frozen=True)
class Audit(NotebookDisplay):
    """`cost`, `loss` and `mismatch` (positive for a surplus) are those of the outputs as printed.

    `feasible` allows for their rounding. All four are None without a dispatch, and `lower_bound` is None
    without a claimed cost. `label` names a column of a table. `note` warns of reconstructed data, and of
    a cost that only rounding takes below the bound. A day's cost and loss are sums over its hours, and its
    mismatch is the worst hour's.

    `emission` and `emission_bound` are as `cost` and `lower_bound`, in a case with such data. `pair` is where
    the claimed cost and emission of one period stand: impossible, on the curve, open, or beaten, and then by
    the dispatch of `beaten_by`. `cost` is always the fuel's; `combined_cost` is for that objective only.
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
    emission: float | None = None
    claimed_emission: str | None = None
    emission_bound: float | None = None
    combined_cost: float | None = None
    pair: str | None = None
    beaten_by: Proof | None = None
    emission_measure: Quantity | None = field(default=None, repr=False)

    @property
    def verdict(self) -> str:
        """The findings in a few words. A cost alone can be refuted, but not confirmed."""
        kinds = {finding.kind for finding in self.findings}
        summaries = [summary for kind, summary in findings.SUMMARIES.items() if kind in kinds]
        return "; ".join(summaries) or ("not below the bound" if self.cost is None else "holds")
