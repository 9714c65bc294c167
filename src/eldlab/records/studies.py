"""What a study returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from eldlab.cases.objectives import Quantity
from eldlab.records.display import NotebookDisplay
from eldlab.records.parameter_names import trial_column
from eldlab.records.results import ParameterValue, Reference

TUNED_ON, HELD_OUT = "tuned on", "held out"

_CARRIED = {"better": "better", "no difference": "not shown to differ", "worse": "worse"}


@dataclass(frozen=True)
class Validation:
    """The race's winner against the defaults, on seeds that chose nothing. Gaps are medians, in `unit`.

    `difference` is tuned minus default, with its 95% interval. `p_value` is that of a Mann-Whitney test on
    the scores. `*_evaluations` is the median number needed to hit: infinite unless most repeats hit.
    `*_infeasible` counts the repeats that were infeasible or failed; their gaps are infinite.
    Over several `cases`, a seed's gap is the geometric mean of its gaps on them, each at least that of a hit.
    Over cases with different units, that mean has none. Hit rates are NaN if no hit can be told.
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
        """For the costs of single periods, only the fields that every release reads."""
        return {name: value for name, value in vars(self).items() if (name, value) != ("unit", "$/h")}

    def __str__(self) -> str:
        tuned = f"{self.tuned_gap:.4g} {self.unit}".strip()
        text = f"median gap {tuned} tuned, {self.default_gap:.4g} with the defaults"
        several = f" on each of {self.cases} cases, by their geometric mean" * (self.cases > 1)
        if math.isinf(self.tuned_gap) and math.isinf(self.default_gap):
            text = (
                "Most repeats were infeasible or failed, tuned or not, so there are no gaps to compare. Try "
                "repair=slack, or more evaluations."
            )
        elif math.isnan(self.p_value):
            text = f"In one deterministic run{several}: {text.removeprefix('median ')}."
        else:
            text = (
                f"On {self.repeats} new seeds{several}: {text}; difference {self.difference:.4g} "
                f"(95% interval {self.difference_low:.4g} to {self.difference_high:.4g}), "
                f"Mann-Whitney p = {self.p_value:.2g}."
            )
        if self.tuned_hit_rate > 0 or self.default_hit_rate > 0:
            text += f" Hits: {self.tuned_hit_rate:.0%} tuned, {self.default_hit_rate:.0%} with the defaults."
        if math.isfinite(self.tuned_evaluations + self.default_evaluations):
            text += f" Median evaluations to hit: {self.tuned_evaluations:,.0f} tuned, "
            text += f"{self.default_evaluations:,.0f} with the defaults."
        if self.tuned_infeasible or self.default_infeasible:
            text += f" Infeasible or failed: {self.tuned_infeasible} tuned, "
            text += f"{self.default_infeasible} with the defaults."
        if not self.improved and self.tuned_gap < self.default_gap and not math.isnan(self.p_value):
            return f"{text} No gain was shown, so the defaults are kept. More tune.repeats may show one."
        return text + (" Tuning helped." if self.improved else " Tuning did not help: the defaults are kept.")


@dataclass(frozen=True, eq=False)
class Study(NotebookDisplay):
    """`best_params` are the defaults unless `validation.improved`.

    `trials` has the columns trial, state (complete, stopped or failed), score, repeats, and the tuned
    parameters, which are missing where a trial's options switch them off. A parameter that is named like one
    of those four columns has the column algo.NAME.

    `held_out` has a row for each repeat of the validation: case, params (default or tuned), seed, gap.
    `cases` has a row for each case, tuned on or held out: its role, its verdict and the figures of a
    validation. `wider` has a wider range for each kept value that lies at an end of its own. `run_id` is
    MLflow's, and empty if it is not tracked.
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
        return [name for name in self.best_params if trial_column(name) in self.trials]

    @property
    def carry_over(self) -> str:
        """What the held-out cases say, if there are any."""
        held_out = self.cases[self.cases["role"] == HELD_OUT]
        parts = [
            f"{said} on {', '.join(names)}"
            for verdict, said in _CARRIED.items()
            if (names := held_out.loc[held_out["verdict"] == verdict, "case"].tolist())
        ]
        who = "the tuned values are" if self.validation.improved else "the race's winner, not kept, is"
        return f"Against the defaults on held-out cases, {who} {'; '.join(parts)}." if parts else ""

    @property
    def by_speed(self) -> str:
        """Without it, a verdict beside two gaps of 0 would be a riddle."""
        both = self.cases[self.cases[["default_evaluations", "tuned_evaluations"]].max(axis=1) < math.inf]
        each = [
            f"{one.tuned_evaluations:,.0f} against {one.default_evaluations:,.0f} on {one.case}"
            for one in both.itertuples()
        ]
        lead = "Where both mostly hit, the sooner is better. Median evaluations, tuned against default:"
        return f"{lead} {'; '.join(each)}." if each and len(self.cases) > 1 else ""

    @property
    def at_the_ends(self) -> str:
        kept = " and ".join(f"{name}={format_parameter(self.best_params[name])}" for name in self.wider)
        lies = "lie at the ends of their ranges" if len(self.wider) > 1 else "lies at the end of its range"
        return f"{kept} {lies}, so a wider search may do better." if self.wider else ""


def reference_from_row(row: Mapping[Any, Any]) -> Reference:
    """That of a row of `Study.cases`."""
    best_known = row.get("best_known", math.nan)
    usual = Quantity(unit="$/h" if math.isnan(best_known) else "$")  # for a study stored without these
    measure = Quantity(row["objective"], row["unit"], row["proof_gap"]) if "unit" in row else usual
    return Reference(row["optimum"], row["proven"], None if math.isnan(best_known) else best_known, measure)


def reference_row(reference: Reference) -> dict[str, Any]:
    """The inverse."""
    row: dict[str, Any] = {"optimum": reference.value, "proven": reference.proven}
    row |= {} if reference.best_known is None else {"best_known": reference.best_known}
    return row | dict(zip(("objective", "unit", "proof_gap"), reference.measure, strict=True))


@dataclass(frozen=True)
class TrackedStudy:
    """A study with what its figures and its part of a report need besides."""

    study: Study
    algorithm: str
    repair: str
    evaluations: int
    write_back: bool
    log_scaled: list[str]
    command: str


def range_settings(ranges: dict[str, list[float]]) -> dict[str, str]:
    """As the command line takes them."""
    return {f"tune.space.{name}": f"[{low},{high}]" for name, (low, high) in ranges.items()}


def format_parameter(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)
