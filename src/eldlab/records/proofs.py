"""The proof of an optimum, as `certify` returns it: a feasible dispatch and a lower bound."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, ClassVar, Self

from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.cases.model import Case
from eldlab.cases.objectives import COST, QuantityWithUnit
from eldlab.records.display_hook import NotebookDisplayMixin
from eldlab.records.reference import GapReference
from eldlab.support.arrays import Floats, read_only

if TYPE_CHECKING:
    from eldlab.records.results import Result


@dataclass(frozen=True, eq=False)
class Proof(NotebookDisplayMixin):
    """A feasible dispatch, with a lower bound on the objective of every feasible dispatch.

    Attributes:
        cost: The fuel cost of `dispatch`.
        dispatch: The best dispatch that was found, in MW.
        lower_bound: No dispatch that meets the demand has a lower objective.
        proven: Whether `objective` and `lower_bound` are within the tolerance of `measure`, or within a
            relative 1e-8.
        nodes: The number of branch-and-bound nodes.
        runtime: In seconds.
        objective: The objective of `dispatch`.
        emission: The emission of `dispatch`, or None for a case without such data.
        emission_cap: If given, only the dispatches that emit at most this much were considered.
    """

    cost: float
    dispatch: Floats = field(repr=False)
    lower_bound: float
    proven: bool
    nodes: int
    runtime: float
    objective: float
    emission: float | None = None
    emission_cap: float | None = None
    measure: QuantityWithUnit = field(default=QuantityWithUnit(), repr=False)
    emission_measure: QuantityWithUnit | None = field(default=None, repr=False)

    cost_measure: ClassVar[QuantityWithUnit] = QuantityWithUnit(COST, "$/h")

    @classmethod
    def of(
        cls,
        case: Case,
        dispatch: Floats,
        lower_bound: float,
        *,
        proven: bool,
        nodes: int,
        runtime: float,
        emission_cap: float | None = None,
    ) -> Self:
        """Return a proof whose cost, emission and objective come from the independent check."""
        evaluation = evaluate_dispatch(case, dispatch)
        return cls(
            cost=float(evaluation.cost),
            dispatch=read_only(dispatch),
            lower_bound=lower_bound,
            proven=proven,
            nodes=nodes,
            runtime=runtime,
            objective=float(evaluation.objective),
            emission=float(evaluation.emission) if case.has_emission else None,
            emission_cap=emission_cap,
            measure=case.measure,
            emission_measure=case.emission_measure if case.has_emission else None,
        )

    def for_case(self, case: Case) -> Self:
        """Return this proof for another case with the same digest, which may have other emission data."""
        emission = float(evaluate_dispatch(case, self.dispatch).emission) if case.has_emission else None
        measure = case.emission_measure if case.has_emission else None
        if (emission, measure) == (self.emission, self.emission_measure):
            return self
        return replace(self, emission=emission, measure=case.measure, emission_measure=measure)

    @property
    def reference(self) -> GapReference:
        """The value from which gaps are measured: the optimum if it is proven, else the lower bound."""
        value = self.objective if self.proven else self.lower_bound
        return GapReference(value, self.proven, measure=self.measure)

    def improved_by(self, results: Iterable["Result"]) -> Self:
        """Return the proof with the best solution that it or the results have.

        The proof of a single period keeps its own dispatch, so that it does not depend on any search.
        """
        return self

    def attached_to(self, result: "Result") -> "Result":
        """Return the result with this proof, if the proof must be stored with it.

        The proof of a single period is not stored, since it takes little time to work out again.
        """
        return result


@dataclass(frozen=True, eq=False)
class MultiPeriodProof(Proof):
    """A proof for a multi-period case, whose `dispatch` is a schedule with a row for each hour.

    Such a proof takes seconds and often stays open. So it is stored with each result, and takes over any
    better schedule that a search finds.
    """

    cost_measure: ClassVar[QuantityWithUnit] = QuantityWithUnit(COST, "$")

    @property
    def reference(self) -> GapReference:
        return replace(super().reference, best_known=self.objective)

    def improved_by(self, results: Iterable["Result"]) -> Self:
        if self.proven:
            return self
        best = self
        for result in results:
            schedule = result.dispatches[result.best]
            evaluation = evaluate_dispatch(result.case, schedule)
            if evaluation.feasible and evaluation.objective < best.objective:
                best = self.of(
                    result.case,
                    schedule,
                    self.lower_bound,
                    proven=False,
                    nodes=self.nodes,
                    runtime=self.runtime,
                )
        return best

    def attached_to(self, result: "Result") -> "Result":
        return replace(result, proof=self)
