"""A tuning study, as `tune` returns it, and the validation of its winning parameters."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from eldlab.cases.objectives import QuantityWithUnit
from eldlab.records.display_hook import NotebookDisplayMixin, present
from eldlab.records.parameter_column_names import trial_column
from eldlab.records.reference import GapReference
from eldlab.records.results import ParameterValue
from eldlab.support.suggested_settings import SuggestedSettings

TUNED_ON, HELD_OUT = "tuned on", "held out"  # the roles of a study's cases


@dataclass(frozen=True)
class Validation:
    """The comparison of a study's winning parameters with the defaults, on seeds that tuning never used.

    Attributes:
        default_gap, tuned_gap: Median gaps, in `unit`. An infeasible or failed repeat has an infinite gap.
            Over several `cases`, a seed's gap is the geometric mean of its gaps on them, each taken as at
            least the success margin. If the cases have different units, that mean has no unit.
        difference: The tuned gap minus the default gap. `difference_low` and `difference_high` are the ends
            of its 95% interval.
        p_value: From the Wilcoxon rank-sum (Mann-Whitney) test on the scores.
        default_hit_rate, tuned_hit_rate: Success rates, or NaN if the reference cannot judge success.
        default_evaluations, tuned_evaluations: The median number of evaluations that a success needed. It
            is infinite unless most repeats succeed.
        default_infeasible, tuned_infeasible: The number of repeats that were infeasible or failed.
    """

    improved: bool
    repeats: int
    default_gap: float
    tuned_gap: float
    difference: float
    difference_low: float
    difference_high: float
    p_value: float
    default_hit_rate: float
    tuned_hit_rate: float
    default_evaluations: float
    tuned_evaluations: float
    default_infeasible: int
    tuned_infeasible: int
    cases: int = 1
    unit: str = "$/h"

    @property
    def stored(self) -> dict[str, Any]:
        """The fields that files hold. The unit $/h is left out, so that every release can read them."""
        return {name: value for name, value in vars(self).items() if (name, value) != ("unit", "$/h")}

    def __str__(self) -> str:
        return str(present("validation text", self))


@dataclass(frozen=True, eq=False)
class Study(NotebookDisplayMixin):
    """The outcome of tuning an algorithm's parameters.

    Attributes:
        best_params: The tuned parameters if `validation.improved`, and otherwise the defaults.
        trials: A row for each trial, with the columns trial, state (complete, stopped or failed), score,
            repeats, and the tuned parameters. A parameter is missing where the trial's options switch it
            off. One that is named like one of the first four columns has the column algo.NAME.
        held_out: A row for each repeat of the validation: case, params (default or tuned), seed and gap.
        cases: A row for each case, tuned on or held out: its role, its verdict and the fields of a
            `Validation`.
        wider: A wider range for each kept value that lies at an end of its range.
        run_id: MLflow's id of the run, or empty if the study is not tracked.
    """

    name: str
    best_params: dict[str, ParameterValue]
    validation: Validation
    trials: pd.DataFrame = field(repr=False)
    held_out: pd.DataFrame = field(repr=False)
    importance: dict[str, float] = field(repr=False)
    defaults: dict[str, ParameterValue] = field(repr=False)
    cases: pd.DataFrame = field(repr=False)
    wider: dict[str, list[float]] = field(repr=False)
    run_id: str = ""

    @property
    def tuned_names(self) -> list[str]:
        """The names of the parameters that the study varied."""
        return [name for name in self.best_params if trial_column(name) in self.trials]


@dataclass(frozen=True)
class TrackedStudy:
    """A study that was read from MLflow, with the settings that its figures and its report section show."""

    study: Study
    algorithm: str
    repair: str
    evaluations: int
    write_back: bool
    log_scaled: list[str]
    command: str


def reference_row(reference: GapReference) -> dict[str, Any]:
    """Return a reference as the columns that it has in a row of `Study.cases`."""
    row: dict[str, Any] = {"optimum": reference.value, "proven": reference.proven}
    if reference.best_known is not None:
        row["best_known"] = reference.best_known
    measure = reference.measure
    return row | {"objective": measure.name, "unit": measure.unit, "proof_gap": measure.proof_tolerance}


def reference_from_row(row: Mapping[Any, Any]) -> GapReference:
    """Return the reference that a row of `Study.cases` holds."""
    best_known = row.get("best_known", math.nan)
    measure = QuantityWithUnit(row["objective"], row["unit"], row["proof_gap"])
    return GapReference(
        row["optimum"], row["proven"], None if math.isnan(best_known) else best_known, measure
    )


def range_suggestion(ranges: Mapping[str, list[float]]) -> SuggestedSettings:
    """Return parameter ranges as suggested values of the settings `tune.space.NAME`."""
    return SuggestedSettings({f"tune.space.{name}": ends for name, ends in ranges.items()})
