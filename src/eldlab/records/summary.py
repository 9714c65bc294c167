"""The statistics of a result's repeats. Every table, ranking, study and MLflow metric takes them from here.

An infeasible repeat can be treated in two ways, and each way has its own names:

- Tables and metrics describe the feasible repeats alone: `statistics`, `best_gap` and `median_gap`.
- Rankings and tuning count an infeasible repeat as the worst possible: `penalised_gaps`, `ranking_scores`
  and their medians.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from eldlab.cases.objectives import COST
from eldlab.records.reference import GapReference, objective_prefix
from eldlab.records.results import Result
from eldlab.support.arrays import Booleans, Floats


class SampleStatistics(NamedTuple):
    """The usual statistics of some repeats. `std` is the sample standard deviation, or 0 for one repeat."""

    best: float
    mean: float
    median: float
    worst: float
    std: float


@dataclass(frozen=True, eq=False)
class RepeatSummary:
    """The gaps, successes and statistics of a result's repeats, measured from a reference value."""

    result: Result
    reference: GapReference

    @cached_property
    def feasible(self) -> Booleans:
        """Whether each repeat ended on a feasible dispatch."""
        return np.asarray(self.result.repeats["feasible"], dtype=bool)

    @property
    def feasible_rate(self) -> float:
        return float(self.feasible.mean())

    @cached_property
    def gaps(self) -> Floats:
        """Each repeat's objective minus the reference value, whether the repeat is feasible or not."""
        return np.asarray(self.result.repeats["objective"] - self.reference.value, dtype=float)

    @cached_property
    def successes(self) -> Booleans:
        """Whether each repeat is feasible and within the success margin of the reference value."""
        return (self.gaps <= self.reference.success_margin) & self.feasible

    @property
    def success_rate(self) -> float:
        """The share of successful repeats, or NaN if the reference cannot judge success."""
        return float(self.successes.mean()) if self.reference.can_judge_success else math.nan

    @cached_property
    def best_repeat(self) -> pd.Series:
        """The row of `result.repeats` that `result.best` names."""
        return self.result.repeats.iloc[self.result.best]

    def statistics(self, column: str = "objective") -> SampleStatistics:
        """Return the statistics of a column of the repeats, over those that are feasible.

        If no repeat is feasible, all are taken. `best` is always the value of the best repeat, so the best
        cost is that of the cleanest dispatch where the objective is emission.
        """
        values = self.result.repeats[column]
        if self.feasible.any():
            values = values[self.feasible]
        return SampleStatistics(
            best=float(self.best_repeat[column]),
            mean=float(values.mean()),
            median=float(values.median()),
            worst=float(values.max()),
            std=float(values.std()) if len(values) > 1 else 0.0,
        )

    @property
    def best_gap(self) -> float:
        """The gap of the best repeat."""
        return float(self.best_repeat["objective"]) - self.reference.value

    @property
    def median_gap(self) -> float:
        """The median gap of the feasible repeats, or of all repeats if none is feasible."""
        return self.statistics().median - self.reference.value

    @cached_property
    def penalised_gaps(self) -> Floats:
        """Each repeat's gap, with infinity for an infeasible repeat."""
        return np.where(self.feasible, self.gaps, np.inf)

    @property
    def median_penalised_gap(self) -> float:
        """The median gap of all repeats, with infinity for each infeasible one."""
        return float(np.median(self.penalised_gaps))

    @cached_property
    def ranking_scores(self) -> Floats:
        """The penalised gaps with 0 for each success, so that rounding errors cannot decide a ranking."""
        return np.where(self.successes, 0.0, self.penalised_gaps)

    @cached_property
    def median_ranking_score(self) -> float:
        return float(np.median(self.ranking_scores))

    def evaluations_to_reach(self, gap: float) -> Floats:
        """Return for each repeat the first checkpoint from which its gap stays within `gap`, or infinity."""
        is_within = self.result.convergence - self.reference.value <= gap
        stays_within = np.logical_and.accumulate(is_within[:, ::-1], axis=1)[:, ::-1]
        has_reached = stays_within[:, -1] & self.feasible
        return np.where(has_reached, self.result.checkpoints[stays_within.argmax(axis=1)], np.inf)

    @cached_property
    def metrics(self) -> dict[str, float]:
        """The metrics that MLflow shows for a run, by name. One whose value is unknown is left out."""
        case, repeats, reference = self.result.case, self.result.repeats, self.reference
        metrics: dict[str, float] = {}
        for column in dict.fromkeys((COST, objective_prefix(reference.measure))):
            for name, value in self.statistics(column)._asdict().items():
                metrics[f"{column}_{name}"] = value
        if case.has_emission:
            emission = self.statistics("emission")
            metrics |= {"emission_best": emission.best, "emission_median": emission.median}
        metrics |= {
            f"loss_{case.loss_unit.lower()}": self.best_repeat["loss"],
            "mismatch_mw": self.best_repeat["mismatch"],
            "feasible_rate": self.feasible_rate,
            "runtime_s": repeats["runtime"].sum(),
            "cpu_s": repeats["cpu_time"].sum(skipna=False),
            "gap_best": self.best_gap,
            "gap_median": self.median_gap,
            "hit_rate": self.success_rate,
        }
        if reference.best_known is not None:
            metrics |= {"lower_bound": reference.value, "best_known": reference.best_known}
        return {name: float(value) for name, value in metrics.items() if not np.isnan(value)}
