"""What a study returns."""

import math
from dataclasses import dataclass, field

import pandas as pd

from eldlab.records.display import Displayed
from eldlab.records.results import Value


@dataclass(frozen=True)
class Validation:
    """The race's winner against the defaults, on seeds that chose nothing. Gaps are medians, in $/h.

    `difference` is tuned minus default, with its 95% interval. `p_value` is that of a Mann-Whitney test on
    the scores. `*_evaluations` is the median number needed to hit: infinite unless most repeats hit.
    `*_infeasible` counts the repeats that were infeasible or failed; their gaps are infinite.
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

    def __str__(self) -> str:
        text = f"median gap {self.tuned_gap:.4g} $/h tuned, {self.default_gap:.4g} with the defaults"
        if math.isnan(self.p_value):
            text = f"In one deterministic run: {text.removeprefix('median ')}."
        else:
            text = (
                f"On {self.repeats} new seeds: {text}; difference {self.difference:.4g} (95% interval "
                f"{self.difference_low:.4g} to {self.difference_high:.4g}), "
                f"Mann-Whitney p = {self.p_value:.2g}."
            )
        if self.tuned_hit_rate or self.default_hit_rate:
            text += f" Hits: {self.tuned_hit_rate:.0%} tuned, {self.default_hit_rate:.0%} with the defaults."
        if math.isfinite(self.tuned_evaluations + self.default_evaluations):
            text += f" Median evaluations to hit: {self.tuned_evaluations:,.0f} tuned, "
            text += f"{self.default_evaluations:,.0f} with the defaults."
        if self.tuned_infeasible or self.default_infeasible:
            text += f" Infeasible or failed: {self.tuned_infeasible} tuned, "
            text += f"{self.default_infeasible} with the defaults."
        return text + (" Tuning helped." if self.improved else " Tuning did not help: the defaults are kept.")


@dataclass(frozen=True, eq=False)
class Study(Displayed):
    """`best_params` are the defaults unless `validation.improved`.

    `trials` has the columns trial, state (complete, stopped or failed), score, repeats, and the tuned
    parameters. `held_out` has a row for each repeat of the validation: params (default or tuned), seed, gap.
    `run_id` is MLflow's, and empty for a study that is not tracked.
    """

    name: str
    best_params: dict[str, Value]
    validation: Validation
    trials: pd.DataFrame = field(repr=False)
    held_out: pd.DataFrame = field(repr=False)
    importance: dict[str, float] = field(repr=False)
    defaults: dict[str, Value] = field(repr=False)
    run_id: str = ""
