"""Find out which stored study, if any, belongs to a user-defined algorithm as it behaves today."""

import math
from collections.abc import Sequence

import numpy as np
import optuna
from optuna.trial import FrozenTrial

from eldlab.errors import InternalError, UnavailableError
from eldlab.solving.change_detection import StoredAlgorithmVersion, agree_within_rounding
from eldlab.solving.revisions import stored_algorithm_version
from eldlab.tuning.scoring import ParamsScorer, StudyStage, mean_score_by_seed, stage_seeds
from eldlab.tuning.trial_loop import MAX_TRIAL_REPEATS

VERSION, PROCESSOR = "algorithm_version", "processor"  # user attributes of a study

_TRIALS_CHECKED = 2  # the first has the defaults, and the second other values


def version_of(study: optuna.Study) -> str:
    return str(
        study.user_attrs.get(VERSION) or stored_algorithm_version(study.user_attrs["settings"]["code"])
    )


def stored_version(
    study: optuna.Study, scorer: ParamsScorer, seed: int, trials_wanted: int
) -> StoredAlgorithmVersion:
    trials = study.get_trials(deepcopy=False)
    return StoredAlgorithmVersion(
        version_of(study),
        lambda: _is_reproduced(trials, scorer, seed),
        has_requested_results=sum(trial.state.is_finished() for trial in trials) >= trials_wanted,
        processor=study.user_attrs.get(PROCESSOR, ""),
    )


def _is_reproduced(trials: Sequence[FrozenTrial], scorer: ParamsScorer, seed: int) -> bool:
    """Whether the first repeats of the first trials give their stored mean scores again."""
    scored = [trial for trial in trials if trial.intermediate_values]
    if not scored:  # if all have failed, the function may have been mended since
        failed = [trial for trial in trials if "error" in trial.user_attrs]
        return not failed or math.isnan(_mean_score(failed[0], 2, scorer, seed))
    for trial in scored[:_TRIALS_CHECKED]:
        repeats, score = min(trial.intermediate_values.items())
        if not agree_within_rounding(_mean_score(trial, repeats, scorer, seed), score):
            return False
    return True


def _mean_score(trial: FrozenTrial, repeats: int, scorer: ParamsScorer, seed: int) -> float:
    """Return NaN if the function fails."""
    seeds = stage_seeds(StudyStage.SEARCH, seed, trial.number * MAX_TRIAL_REPEATS, repeats)
    try:
        return float(np.mean(mean_score_by_seed(scorer(trial.params, seeds))))
    except (InternalError, UnavailableError):
        raise
    except Exception:
        return math.nan
