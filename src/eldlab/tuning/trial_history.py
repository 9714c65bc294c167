"""A study's trials as a table, and which parameters mattered in them."""

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence

import optuna
import pandas as pd
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution
from optuna.trial import FrozenTrial, TrialState

from eldlab.records.parameter_names import trial_column

_STATES = {TrialState.COMPLETE: "complete", TrialState.PRUNED: "stopped", TrialState.FAIL: "failed"}


def trial_table(trials: Sequence[FrozenTrial], names: Sequence[str]) -> pd.DataFrame:
    return pd.DataFrame(
        {"trial": t.number, "state": _STATES[t.state], "score": math.nan if t.value is None else t.value}
        | {"repeats": t.last_step or 0}
        | {trial_column(name): t.params.get(name, math.nan) for name in (*names, *t.params)}
        for t in trials
    )


def parameter_importance(trials: pd.DataFrame, ranges: Mapping[str, BaseDistribution]) -> dict[str, float]:
    """By PED-ANOVA. Stopped trials count, since the complete ones alone would hide what is bad."""
    scored = trials[trials["state"] != "failed"]
    if scored["score"].nunique() < 2:
        return {}
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study()
    for row in scored.to_dict("records"):
        params = {name: value for name in ranges if pd.notna(value := row.get(trial_column(name)))}
        own = {name: ranges[name] for name in params}
        study.add_trial(optuna.trial.create_trial(params=params, distributions=own, value=row["score"]))
    with warnings.catch_warnings(action="ignore"):
        evaluator = optuna.importance.PedAnovaImportanceEvaluator()
        shares = optuna.importance.get_param_importances(study, evaluator=evaluator)
    return {name: float(share) for name, share in shares.items()}


def ranges_seen(trials: pd.DataFrame, names: Iterable[str]) -> dict[str, BaseDistribution]:
    """For a study that was tracked without its ranges."""
    columns = {name: trials[trial_column(name)] for name in names}
    return {
        name: FloatDistribution(values.min(), values.max())
        if values.dtype.kind in "if"
        else CategoricalDistribution(values.unique().tolist())
        for name, values in columns.items()
    }
