"""The result of a search, as `solve` and `run` return it."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.cases.model import Case
from eldlab.records.display_hook import NotebookDisplayMixin, present
from eldlab.records.proofs import Proof
from eldlab.support.arrays import Floats, Integers
from eldlab.support.diagnostics import Diagnostic

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ParameterValue = int | float | str | bool


@dataclass(frozen=True, eq=False)
class Result(NotebookDisplayMixin):
    """The repeats of one algorithm on one case, each evaluated again by the independent check.

    Attributes:
        repeats: A row for each repeat, with the columns seed, cost, loss, mismatch, feasible, evaluations,
            runtime, cpu_time, objective and, if the case has such data, emission. The cost is always the
            fuel cost. Times are in seconds, and cpu_time is NaN in runs that were stored without it. A
            deterministic algorithm has one repeat, whatever number was asked for.
        dispatches: Each repeat's best dispatch, in MW.
        checkpoints: The numbers of evaluations at which the convergence was recorded.
        convergence: For each repeat and each checkpoint, the objective of the best dispatch so far.
        diagnostics: The notes and warnings about the search. `notes` gives them as text.
        run_id: MLflow's id of the run, or empty if the result is not tracked.
        write_back: Whether the algorithm got each repaired dispatch back.
        proof: For a tracked multi-period case, the bound behind its gaps and the best schedule that the
            store knew.
    """

    case: Case
    algorithm: str
    params: dict[str, ParameterValue]
    repair: str
    evaluations: int
    seed: int
    repeats: pd.DataFrame = field(repr=False)
    dispatches: Floats = field(repr=False)
    checkpoints: Integers = field(repr=False)
    convergence: Floats = field(repr=False)
    deterministic: bool = False
    diagnostics: tuple[Diagnostic, ...] = ()
    run_id: str = ""
    write_back: bool = True
    proof: Proof | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        # The column is missing if the case had no emission data, or other data, when the search ran.
        if self.case.has_emission and "emission" not in self.repeats:
            emission = evaluate_dispatch(self.case, self.dispatches).emission
            object.__setattr__(self, "repeats", self.repeats.assign(emission=emission))

    @property
    def notes(self) -> tuple[str, ...]:
        """The notes and warnings about the search, as text."""
        return tuple(diagnostic.line for diagnostic in self.diagnostics)

    def for_case(self, case: Case) -> Self:
        """Return this result for another case with the same digest, which may have other emission data."""
        repeats = self.repeats
        if case.data_digest != self.case.data_digest:
            repeats = repeats.drop(columns="emission", errors="ignore")  # the new result computes it again
        proof = self.proof.for_case(case) if self.proof else None
        return replace(self, case=case, repeats=repeats, proof=proof)

    @property
    def best(self) -> int:
        """The index of the feasible repeat with the least objective.

        If no repeat is feasible, it is the index of the one with the smallest power mismatch.
        """
        feasible = self.repeats["feasible"].to_numpy()
        if feasible.any():
            return int(np.where(feasible, self.repeats["objective"], np.inf).argmin())
        return int(self.repeats["mismatch"].abs().argmin())

    def plot(self, kind: str = "convergence") -> "Figure":
        """Return a figure of the gaps' "convergence", or of the best "dispatch"."""
        figure: Figure = present("result figure", self, kind)
        return figure
