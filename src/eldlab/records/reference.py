"""The reference value from which gaps are measured, and the rule that says when a repeat is a success."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from eldlab.cases.objectives import COST, QuantityWithUnit

SUCCESS_TOLERANCE = 1e-6  # relative to the optimum


@dataclass(frozen=True)
class GapReference:
    """The value from which gaps are measured: the optimum if `proven`, else a lower bound on it.

    `best_known` is the objective of the best solution that is known, where the proof keeps track of one.
    The proofs of multi-period cases do.
    """

    value: float
    proven: bool
    best_known: float | None = None
    measure: QuantityWithUnit = field(default=QuantityWithUnit())

    @property
    def stored(self) -> dict[str, Any]:
        """The fields that a run stores. For the cost of a single period, every release can read them."""
        fields = {objective_prefix(self.measure): self.value, "proven": self.proven}
        if self.best_known is not None:
            fields["best_known"] = self.best_known
        return fields

    @classmethod
    def from_stored(cls, fields: Mapping[str, Any], measure: QuantityWithUnit) -> Self:
        """Return the reference for the fields that `stored` gave."""
        return cls(fields[objective_prefix(measure)], fields["proven"], fields.get("best_known"), measure)

    @property
    def unit(self) -> str:
        return self.measure.unit

    @property
    def scale(self) -> float:
        return self.measure.scale

    @property
    def text(self) -> str:
        """The value with its unit, as in "121,412.5355 $/h"."""
        return self.measure.text(self.value, grouping=",")

    @property
    def label(self) -> str:
        """What tables and figures call the value: "optimum" or "lower bound"."""
        return "optimum" if self.proven else "lower bound"

    @property
    def success_margin(self) -> float:
        """The largest gap at which a repeat counts as a success."""
        return SUCCESS_TOLERANCE * abs(self.value)

    @property
    def can_judge_success(self) -> bool:
        """Whether a success rate means anything.

        It does not while the best known solution is far above the bound: even the optimum might then fail.
        """
        return self.best_known is None or self.best_known - self.value <= self.success_margin

    @property
    def target_value(self) -> float:
        """The value above which convergence targets are set, chosen so that each target can be reached."""
        if self.best_known is None or self.can_judge_success:
            return self.value
        return self.best_known


def joint_unit(references: Iterable[GapReference]) -> str:
    """Return the unit for a column that holds values of several cases, as in "$/h or $"."""
    units = {reference.unit for reference in references}
    return " or ".join(sorted(units, key=lambda unit: (unit.removesuffix("/h"), -len(unit))))


def objective_prefix(measure: QuantityWithUnit) -> str:
    """Return the word with which the objective's metrics begin. It is "cost" if the objective is the cost."""
    return COST if measure.name == COST else "objective"
