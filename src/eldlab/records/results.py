"""What a search leaves behind: plain records that tracking stores and statistics reads."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.cases.loss import Floats
from eldlab.cases.model import Case
from eldlab.cases.objectives import COST, EMISSION, Quantity
from eldlab.records.case_settings import case_title
from eldlab.records.display import NotebookDisplay, notebook
from eldlab.records.proofs import Proof

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SUCCESS_TOLERANCE = 1e-6  # relative to the optimum

ParameterValue = int | float | str | bool


@dataclass(frozen=True, eq=False)
class Result(NotebookDisplay):
    """The repeats of one algorithm on one case, each re-priced by the independent check.

    `repeats` has the columns seed, cost, loss, mismatch, feasible, evaluations, and runtime and cpu_time
    in seconds; the last is NaN in runs that were stored without it. Then follow the objective and, if the
    case has such data, the emission. The cost is that of the fuel, whatever the objective.
    `convergence[r, k]` is the objective of repeat r's best dispatch after `checkpoints[k]` evaluations.
    A deterministic algorithm has one repeat, whatever number was asked for.
    `run_id` is MLflow's, and empty for a result that is not tracked.
    `write_back` is whether the algorithm got each repaired dispatch back.
    `proof` is that of a tracked day: the bound behind its gaps, and the best schedule that the store knew.
    """

    case: Case
    algorithm: str
    params: dict[str, ParameterValue]
    repair: str
    evaluations: int
    seed: int
    repeats: pd.DataFrame = field(repr=False)
    dispatches: Floats = field(repr=False)
    checkpoints: NDArray[np.int64] = field(repr=False)
    convergence: Floats = field(repr=False)
    deterministic: bool = False
    notes: tuple[str, ...] = ()
    run_id: str = ""
    write_back: bool = True
    proof: Proof | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        """A stored run may lack the last columns."""
        repeats = self.repeats
        if "cpu_time" not in repeats:
            repeats = repeats.assign(cpu_time=np.nan)
        if "objective" not in repeats:
            repeats = repeats.assign(objective=repeats["cost"])
        if self.case.has_emission and "emission" not in repeats:
            repeats = repeats.assign(emission=evaluate_dispatch(self.case, self.dispatches).emission)
        object.__setattr__(self, "repeats", repeats)

    def for_case(self, case: Case) -> Self:
        """As a result on a case with the same digest, which may have other emission data or none."""
        same = case.data_digest == self.case.data_digest
        repeats = self.repeats if same else self.repeats.drop(columns="emission", errors="ignore")
        return replace(self, case=case, repeats=repeats, proof=self.proof and self.proof.for_case(case))

    @property
    def best(self) -> int:
        """The index of the best feasible repeat by the objective or, with none, of the best balanced."""
        feasible = self.repeats["feasible"].to_numpy()
        if feasible.any():
            return int(np.where(feasible, self.repeats["objective"], np.inf).argmin())
        return int(self.repeats["mismatch"].abs().argmin())

    def plot(self, kind: str = "convergence") -> "Figure":
        """The "convergence" of the gaps, or the best "dispatch" beside the optimum or a day's load."""
        return notebook().plot(self, kind)  # type: ignore[no-any-return]


@dataclass(frozen=True)
class Reference:
    """What gaps are measured from: the optimum if `proven`, else only a lower bound on it.

    That of a day, and no other, has the objective of the best schedule known.
    """

    value: float
    proven: bool
    best_known: float | None = None
    measure: Quantity = field(default=Quantity())

    @property
    def stored(self) -> dict[str, Any]:
        """For the cost of one period, only the fields that every release reads."""
        fields = {objective_prefix(self.measure): self.value, "proven": self.proven}
        return fields | ({} if self.best_known is None else {"best_known": self.best_known})

    @classmethod
    def from_stored(cls, fields: Mapping[str, Any], measure: Quantity) -> Self:
        return cls(fields[objective_prefix(measure)], fields["proven"], fields.get("best_known"), measure)

    @property
    def unit(self) -> str:
        return self.measure.unit

    @property
    def scale(self) -> float:
        return self.measure.scale

    @property
    def text(self) -> str:
        return self.measure.text(self.value, grouping=",")

    @property
    def can_judge_success(self) -> bool:
        """Not on a day whose bound is still open: there the optimum itself could count as a miss."""
        return self.best_known is None or self.best_known - self.value <= self.success_margin

    @property
    def target_value(self) -> float:
        """What targets are set from, so that none lies below every schedule."""
        return self.value if self.best_known is None or self.can_judge_success else self.best_known

    @property
    def label(self) -> str:
        return "optimum" if self.proven else "lower bound"

    @property
    def success_margin(self) -> float:
        """The largest gap that counts as a hit."""
        return SUCCESS_TOLERANCE * abs(self.value)

    def successes(self, result: Result) -> NDArray[np.bool_]:
        near = result.repeats["objective"] - self.value <= self.success_margin
        return np.asarray(near & result.repeats["feasible"], dtype=bool)

    def evaluations_to_reach(self, result: Result, gap: float) -> Floats:
        """For each repeat, the first checkpoint from which its gap stays within `gap`; else infinity."""
        within = np.logical_and.accumulate(result.convergence[:, ::-1] - self.value <= gap, axis=1)[:, ::-1]
        reached = within[:, -1] & result.repeats["feasible"].to_numpy()
        return np.where(reached, result.checkpoints[within.argmax(axis=1)], np.inf)


def joint_unit(references: Iterable[Reference]) -> str:
    """For a column that may hold the figures of an hour and of a day, or of several objectives."""
    units = {reference.unit for reference in references}
    return " or ".join(sorted(units, key=lambda unit: (unit.removesuffix("/h"), -len(unit))))


@dataclass(frozen=True, eq=False)
class Run:
    """A result as it is tracked.

    `results_version` holds the evaluator's and the algorithm's revisions. `params_source` is "default" or says
    which study or preset the parameters came from. `command` makes the run again. `narrowing_gap` is how far
    above the optimum the best dispatch lies that a hybrid's box allows; nought if it holds the optimum.
    `has_defaults` tells a report the defaults of a user's algorithm, which it cannot look up.
    """

    result: Result
    reference: Reference
    results_version: str
    params_source: str
    command: str
    sweep: str
    versions: dict[str, str]
    narrowing_gap: float = 0.0
    has_defaults: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "reference", replace(self.reference, measure=self.result.case.measure))

    @property
    def notes(self) -> tuple[str, ...]:
        if not self.narrowing_gap:
            return self.result.notes
        rank = float(self.result.params["rank"])
        box = f"The box of {self.result.algorithm} (rank={rank:g})"
        remedy = "A larger rank widens it." if rank < 1 else "The plain algorithm has no box."
        return (
            *self.result.notes,
            f"{box} excludes the optimum of {case_title(self.result.case)}: "
            f"{self.reference.measure.text(self.narrowing_gap, 2, ',')} of its gap is the box's, not the "
            f"search's. {remedy}",
        )

    @cached_property
    def metrics(self) -> dict[str, float]:
        """Over the feasible repeats, or all if none is feasible. `*_best` is that of the best repeat."""
        repeats, reference = self.result.repeats, self.reference
        counted = repeats[repeats["feasible"] | ~repeats["feasible"].any()]
        best, figures = repeats.iloc[self.result.best], dict[str, float]()
        for name in dict.fromkeys((COST, objective_prefix(reference.measure))):
            values = counted[name]
            figures |= {f"{name}_best": best[name], f"{name}_mean": values.mean()}
            figures |= {f"{name}_median": values.median(), f"{name}_worst": values.max()}
            figures[f"{name}_std"] = values.std() if len(values) > 1 else 0.0
        if self.result.case.has_emission:
            figures |= {"emission_best": best["emission"], "emission_median": counted["emission"].median()}
        figures |= {
            f"loss_{self.result.case.loss_unit.lower()}": best["loss"],
            "mismatch_mw": best["mismatch"],
            "feasible_rate": repeats["feasible"].mean(),
            "runtime_s": repeats["runtime"].sum(),
            "cpu_s": repeats["cpu_time"].sum(skipna=False),
            "gap_best": best["objective"] - reference.value,
            "gap_median": counted["objective"].median() - reference.value,
            "hit_rate": reference.successes(self.result).mean() if reference.can_judge_success else np.nan,
        }
        if reference.best_known is not None:
            figures |= {"lower_bound": reference.value, "best_known": reference.best_known}
        return {name: float(value) for name, value in figures.items() if not np.isnan(value)}


def objective_prefix(measure: Quantity) -> str:
    """What the metrics of the objective start with. Those of a cost are not logged twice."""
    return COST if measure.name == COST else "objective"


def other_quantities(case: Case) -> dict[str, Quantity]:
    """The columns of `repeats` to show beside the objective, so that both cost and emission are there."""
    both = {COST: Quantity(COST, case.cost_unit)} | (
        {EMISSION: case.emission_measure} if case.has_emission else {}
    )
    return {name: measure for name, measure in both.items() if name != case.objective}


@dataclass(frozen=True)
class FailedRun:
    run_id: str
    algorithm: str
    case: str
    reason: str
