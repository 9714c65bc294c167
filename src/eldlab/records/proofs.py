"""What `certify` returns."""

from dataclasses import dataclass, field, replace

from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.cases.loss import Floats
from eldlab.cases.model import Case, read_only
from eldlab.cases.objectives import Quantity
from eldlab.records.display import NotebookDisplay


@dataclass(frozen=True, eq=False)
class Proof(NotebookDisplay):
    """`dispatch` is feasible and reaches `objective`, and no balanced dispatch is below `lower_bound`.

    `proven` says that the two are within the gap of `measure`, or a relative 1e-8. `cost` is that of the
    fuel, and `emission` is None without such data. With an `emission_cap`, only dispatches within it count.
    For a day, `dispatch` has a row for each hour. `runtime` is in seconds.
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
    measure: Quantity = field(default=Quantity(), repr=False)
    emission_measure: Quantity | None = field(default=None, repr=False)

    @classmethod
    def of(
        cls, case: Case, dispatch: Floats, lower_bound: float, *, proven: bool, nodes: int, runtime: float,
        emission_cap: float | None = None,
    ) -> "Proof":  # fmt: skip
        """With the figures of the independent check."""
        priced, emits = evaluate_dispatch(case, dispatch), case.has_emission
        return cls(
            float(priced.cost), read_only(dispatch), lower_bound, proven, nodes, runtime,
            objective=float(priced.objective), emission=float(priced.emission) if emits else None,
            emission_cap=emission_cap, measure=case.measure,
            emission_measure=case.emission_measure if emits else None,
        )  # fmt: skip

    def for_case(self, case: Case) -> "Proof":
        """For a case of the same digest, which may have other emission data."""
        emission = float(evaluate_dispatch(case, self.dispatch).emission) if case.has_emission else None
        measure = case.emission_measure if case.has_emission else None
        if (emission, measure) == (self.emission, self.emission_measure):
            return self
        return replace(self, emission=emission, measure=case.measure, emission_measure=measure)

    @property
    def is_multi_period(self) -> bool:
        return self.dispatch.ndim == 2
