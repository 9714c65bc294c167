"""What a search leaves behind: plain records that tracking stores and analysis reads."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from eldlab.cases.loss import Floats
from eldlab.cases.model import Case

HIT_TOLERANCE = 1e-6  # relative to the optimum

Value = int | float | str | bool


@dataclass(frozen=True, eq=False)
class Result:
    """The repeats of one algorithm on one case, each re-priced by the independent check.

    `repeats` has the columns seed, cost, loss, mismatch, feasible, evaluations and runtime (seconds).
    `convergence[r, k]` is the cost of repeat r's best dispatch after `checkpoints[k]` evaluations.
    A deterministic algorithm has one repeat, whatever number was asked for.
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

    @property
    def best(self) -> int:
        """The index of the cheapest feasible repeat or, if none is feasible, of the best balanced."""
        feasible = self.repeats["feasible"].to_numpy()
        if feasible.any():
            return int(np.where(feasible, self.repeats["cost"], np.inf).argmin())
        return int(self.repeats["mismatch"].abs().argmin())


@dataclass(frozen=True)
class Reference:
    """What gaps are measured from: the optimum if `proven`, else only a lower bound on it."""

    cost: float
    proven: bool

    @property
    def label(self) -> str:
        return "optimum" if self.proven else "lower bound"

    @property
    def hit_margin(self) -> float:
        """The largest gap, in $/h, that counts as a hit."""
        return HIT_TOLERANCE * abs(self.cost)

    def hits(self, result: Result) -> NDArray[np.bool_]:
        near = result.repeats["cost"] - self.cost <= self.hit_margin
        return np.asarray(near & result.repeats["feasible"], dtype=bool)


@dataclass(frozen=True, eq=False)
class Run:
    """A result as it is tracked.

    `code` is a hash of the algorithm's and the evaluator's source. `params_source` is "default" or says
    which study or preset the parameters came from. `command` makes the run again.
    """

    result: Result
    reference: Reference
    code: str
    params_source: str
    command: str
    sweep: str
    versions: dict[str, str]
    run_id: str = ""


@dataclass(frozen=True)
class FailedRun:
    run_id: str
    algorithm: str
    case: str
    reason: str
