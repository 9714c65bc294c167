"""What a search leaves behind: plain records that tracking stores and statistics reads."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from eldlab.cases.loss import Floats
from eldlab.cases.model import Case
from eldlab.records.display import Displayed, notebook
from eldlab.records.proofs import Proof

if TYPE_CHECKING:
    from matplotlib.figure import Figure

HIT_TOLERANCE = 1e-6  # relative to the optimum

Value = int | float | str | bool


@dataclass(frozen=True, eq=False)
class Result(Displayed):
    """The repeats of one algorithm on one case, each re-priced by the independent check.

    `repeats` has the columns seed, cost, loss, mismatch, feasible, evaluations, and runtime and cpu_time
    in seconds; the last is NaN in runs that were stored without it.
    `convergence[r, k]` is the cost of repeat r's best dispatch after `checkpoints[k]` evaluations.
    A deterministic algorithm has one repeat, whatever number was asked for.
    `run_id` is MLflow's, and empty for a result that is not tracked.
    `write_back` is whether the algorithm got each repaired dispatch back.
    `proof` is that of a tracked day: the bound behind its gaps, and the best schedule that the store knew.
    """

    case: Case
    algorithm: str
    params: dict[str, Value]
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
        if "cpu_time" not in self.repeats:
            object.__setattr__(self, "repeats", self.repeats.assign(cpu_time=np.nan))

    @property
    def best(self) -> int:
        """The index of the cheapest feasible repeat or, if none is feasible, of the best balanced."""
        feasible = self.repeats["feasible"].to_numpy()
        if feasible.any():
            return int(np.where(feasible, self.repeats["cost"], np.inf).argmin())
        return int(self.repeats["mismatch"].abs().argmin())

    def plot(self, kind: str = "convergence") -> "Figure":
        """The "convergence" of the gaps, or the best "dispatch" beside the optimum or a day's load."""
        return notebook().plot(self, kind)  # type: ignore[no-any-return]


@dataclass(frozen=True)
class Reference:
    """What gaps are measured from: the optimum if `proven`, else only a lower bound on it.

    That of a day, and no other, has the cost of the best schedule known.
    """

    cost: float
    proven: bool
    best_known: float | None = None

    @property
    def stored(self) -> dict[str, Any]:
        """For one period, only the fields that every release reads."""
        return {name: value for name, value in vars(self).items() if value is not None}

    @property
    def unit(self) -> str:
        return "$/h" if self.best_known is None else "$"

    @property
    def tells_hits(self) -> bool:
        """Not on a day whose bound is still open: there the optimum itself could count as a miss."""
        return self.best_known is None or self.best_known - self.cost <= self.hit_margin

    @property
    def goal(self) -> float:
        """What targets are set from, so that none lies below every schedule."""
        return self.cost if self.best_known is None or self.tells_hits else self.best_known

    @property
    def label(self) -> str:
        return "optimum" if self.proven else "lower bound"

    @property
    def hit_margin(self) -> float:
        """The largest gap that counts as a hit."""
        return HIT_TOLERANCE * abs(self.cost)

    def hits(self, result: Result) -> NDArray[np.bool_]:
        near = result.repeats["cost"] - self.cost <= self.hit_margin
        return np.asarray(near & result.repeats["feasible"], dtype=bool)

    def evaluations_to_reach(self, result: Result, gap: float) -> Floats:
        """For each repeat, the first checkpoint from which its gap stays within `gap`; else infinity."""
        within = np.logical_and.accumulate(result.convergence[:, ::-1] - self.cost <= gap, axis=1)[:, ::-1]
        reached = within[:, -1] & result.repeats["feasible"].to_numpy()
        return np.where(reached, result.checkpoints[within.argmax(axis=1)], np.inf)


def unit_of(references: Iterable[Reference]) -> str:
    """For a column that may hold both the costs of an hour and those of a day."""
    return " or ".join(sorted({reference.unit for reference in references}, reverse=True))


@dataclass(frozen=True, eq=False)
class Run:
    """A result as it is tracked.

    `code` holds the evaluator's and the algorithm's revisions. `params_source` is "default" or says
    which study or preset the parameters came from. `command` makes the run again. `box_gap` is how far
    above the optimum the cheapest dispatch lies that a hybrid's box allows; nought if it holds the optimum.
    `has_defaults` tells a report the defaults of a user's algorithm, which it cannot look up.
    """

    result: Result
    reference: Reference
    code: str
    params_source: str
    command: str
    sweep: str
    versions: dict[str, str]
    box_gap: float = 0.0
    has_defaults: bool = False

    @property
    def notes(self) -> tuple[str, ...]:
        if not self.box_gap:
            return self.result.notes
        rank = float(self.result.params["rank"])
        box = f"The box of {self.result.algorithm} (rank={rank:g})"
        remedy = "A larger rank widens it." if rank < 1 else "The plain algorithm has no box."
        return (
            *self.result.notes,
            f"{box} excludes the optimum of {self.result.case.name}: {self.box_gap:,.2f} "
            f"{self.reference.unit} of its gap is the box's, not the search's. {remedy}",
        )

    @cached_property
    def metrics(self) -> dict[str, float]:
        """Costs and gaps are those of the feasible repeats, or of all if none is feasible."""
        repeats = self.result.repeats
        cost = repeats["cost"][repeats["feasible"] | ~repeats["feasible"].any()]
        best = repeats.iloc[self.result.best]
        figures = {
            "cost_best": best["cost"],
            "cost_mean": cost.mean(),
            "cost_median": cost.median(),
            "cost_worst": cost.max(),
            "cost_std": cost.std() if len(cost) > 1 else 0.0,
            f"loss_{self.result.case.loss_unit.lower()}": best["loss"],
            "mismatch_mw": best["mismatch"],
            "feasible_rate": repeats["feasible"].mean(),
            "runtime_s": repeats["runtime"].sum(),
            "cpu_s": repeats["cpu_time"].sum(skipna=False),
            "gap_best": best["cost"] - self.reference.cost,
            "gap_median": cost.median() - self.reference.cost,
            "hit_rate": self.reference.hits(self.result).mean() if self.reference.tells_hits else np.nan,
        }
        if self.reference.best_known is not None:
            figures |= {"lower_bound": self.reference.cost, "best_known": self.reference.best_known}
        return {name: float(value) for name, value in figures.items() if not np.isnan(value)}


@dataclass(frozen=True)
class FailedRun:
    run_id: str
    algorithm: str
    case: str
    reason: str
