"""Work out the summary of a study that an earlier release tracked without a study.json.

This needs the tuner's statistics, so it cannot be in `legacy/` with the other support for old stores.
"""

from pathlib import Path
from typing import Any

import pandas as pd

from eldlab.algorithms import RESERVED
from eldlab.exact.reference_optimum import reference_proof
from eldlab.records.parameter_column_names import trial_column
from eldlab.tracking.artifacts import read_case


def rebuild_study_summary(
    folder: Path, winner: dict[str, Any], trials: pd.DataFrame, validation_repeats: pd.DataFrame
) -> dict[str, Any]:
    """Return what a study's missing study.json would hold. Every such study has only one case."""
    from eldlab.tuning.race_and_validation import summarise_validation
    from eldlab.tuning.trial_history import parameter_importance

    tuned_names = [name for name in winner["values"] if trial_column(name) in trials]
    known = RESERVED[winner["algo"]].parameters if winner["algo"] in RESERVED else {}
    first_trial = trials.to_dict("records")[0]  # it has the defaults, if the ranges hold them
    defaults = {
        name: known[name].default if name in known else first_trial[trial_column(name)]
        for name in tuned_names
    }
    ranges = {name: _range_of(trials[trial_column(name)]) for name in tuned_names}
    references = {str(winner["case"]): reference_proof(read_case(folder)).reference}
    _, cases = summarise_validation(validation_repeats, references, held_out=())
    return {
        "defaults": winner["values"] | defaults,
        "importance": parameter_importance(trials, ranges),
        "log_scaled": [name for name in tuned_names if getattr(known.get(name), "log", False)],
        "cases": cases.to_dict("records"),
        "wider": {},
    }


def _range_of(tried_values: pd.Series) -> Any:
    """Return the smallest Optuna distribution that holds the values that the trials gave a parameter."""
    from optuna.distributions import CategoricalDistribution, FloatDistribution

    if tried_values.dtype.kind in "if":
        return FloatDistribution(tried_values.min(), tried_values.max())
    return CategoricalDistribution(tried_values.unique().tolist())
