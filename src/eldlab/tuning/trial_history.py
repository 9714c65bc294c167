"""Put a study's trials into a table, and estimate from it how much each parameter matters."""

import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import optuna
import pandas as pd
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial, TrialState

from eldlab.records.parameter_column_names import trial_column

_STATE_NAMES = {TrialState.COMPLETE: "complete", TrialState.PRUNED: "stopped", TrialState.FAIL: "failed"}


def trial_table(trials: Sequence[FrozenTrial], names: Sequence[str]) -> pd.DataFrame:
    """Return a table with each finished trial's number, state, score, repeats and named parameters."""
    return pd.DataFrame(_trial_row(trial, names) for trial in trials)


def _trial_row(trial: FrozenTrial, names: Sequence[str]) -> dict[str, Any]:
    row = {
        "trial": trial.number,
        "state": _STATE_NAMES[trial.state],
        "score": math.nan if trial.value is None else trial.value,
        "repeats": trial.last_step or 0,
    }
    return row | {trial_column(name): trial.params.get(name, math.nan) for name in (*names, *trial.params)}


def parameter_importance(trials: pd.DataFrame, ranges: Mapping[str, BaseDistribution]) -> dict[str, float]:
    """Return each parameter's share of the influence on the score, by the PED-ANOVA method.

    Stopped trials count too, since the complete ones alone would hide which values are bad.
    """
    scored = trials[trials["state"] != "failed"]
    if scored["score"].nunique() < 2:
        return {}
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study()
    for row in scored.to_dict("records"):
        params = {name: value for name in ranges if pd.notna(value := row.get(trial_column(name)))}
        distributions = {name: ranges[name] for name in params}
        study.add_trial(
            optuna.trial.create_trial(params=params, distributions=distributions, value=row["score"])
        )
    with warnings.catch_warnings(action="ignore"):
        evaluator = optuna.importance.PedAnovaImportanceEvaluator()
        shares = optuna.importance.get_param_importances(study, evaluator=evaluator)
    return {name: float(share) for name, share in shares.items()}
