"""The result of an audit, as `eldlab.audit` returns it."""

from dataclasses import dataclass, field

from eldlab.auditing.findings import VERDICT_PHRASES, Finding
from eldlab.cases.objectives import QuantityWithUnit
from eldlab.records.display_hook import NotebookDisplayMixin
from eldlab.records.proofs import Proof
from eldlab.support.diagnostics import Diagnostic


@dataclass(frozen=True)
class Audit(NotebookDisplayMixin):
    """The result of checking a printed dispatch and its claimed cost, loss and emission on a case.

    Attributes:
        cost: The fuel cost of the outputs as printed, summed over the hours of a schedule. Like `loss`,
            `mismatch`, `feasible` and `emission`, it is None if no dispatch was given.
        loss: The transmission loss of the outputs as printed, summed over the hours of a schedule.
        mismatch: Generation minus demand and loss, in MW. For a schedule it is that of the worst hour.
        feasible: Whether the dispatch meets every constraint, allowing for the rounding of its outputs.
        findings: The faults that were found, followed by their likely causes.
        label: The name of the dispatch's column, if it came from a table.
        claimed_cost: The claimed cost, as text.
        lower_bound: The proven bound with which the claimed cost was compared. None without that claim.
        note: Remarks that are not faults, such as that the data are reconstructed, or that only rounding
            takes a cost below the bound.
        emission: The emission of the outputs as printed, in a case with emission data.
        claimed_emission: The claimed emission, as text.
        emission_bound: The proven bound with which the claimed emission was compared.
        combined_cost: The fuel cost plus the weighted emission, only if that is the case's objective.
        pair: Where the claimed cost and emission of a single period lie relative to the Pareto front:
            "impossible", "on the curve", "open" or "beaten".
        beaten_by: The proof whose dispatch is better than a pair that is "beaten".
        diagnostics: The remarks of `note`, each with a code.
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
    emission_measure: QuantityWithUnit | None = field(default=None, repr=False)
    diagnostics: tuple[Diagnostic, ...] = field(default=(), repr=False)

    @property
    def verdict(self) -> str:
        """The findings in a few words. A cost without a dispatch can be refuted, but not confirmed."""
        kinds = {finding.kind for finding in self.findings}
        phrases = [phrase for kind, phrase in VERDICT_PHRASES.items() if kind in kinds]
        if phrases:
            return "; ".join(phrases)
        return "not below the bound" if self.cost is None else "holds"
