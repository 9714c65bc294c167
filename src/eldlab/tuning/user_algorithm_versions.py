"""Check whether a user-defined algorithm still gives the scores that a stored study holds."""

import math
from collections.abc import Sequence

import numpy as np
import optuna
from optuna.trial import FrozenTrial

from eldlab.legacy.results_versions import stored_algorithm_version
from eldlab.solving.algorithm_change_detection import StoredAlgorithmVersion, agree_within_rounding
from eldlab.tuning.scoring import AlgorithmFailedOnTrialError, ParamsScorer, trial_seeds

# User attributes of an Optuna study
VERSION = "algorithm_version"
PROCESSOR = "processor"

_TRIALS_CHECKED = 2  # the first has the defaults, and the second other values


def version_of(study: optuna.Study) -> str:
    """Return the version of the user-defined algorithm with which a stored study was made."""
    attributes = study.user_attrs
    return str(attributes.get(VERSION) or stored_algorithm_version(attributes["settings"]["code"]))


def stored_version(
    study: optuna.Study, scorer: ParamsScorer, seed: int, trial_count: int
) -> StoredAlgorithmVersion:
    """Return a stored study as a version of a user-defined algorithm, which can be tested against today's."""
    trials = study.get_trials(deepcopy=False)
    return StoredAlgorithmVersion(
        version_of(study),
        lambda: _is_reproduced(trials, scorer, seed),
        has_requested_results=sum(trial.state.is_finished() for trial in trials) >= trial_count,
        processor=study.user_attrs.get(PROCESSOR, ""),
    )


def _is_reproduced(trials: Sequence[FrozenTrial], scorer: ParamsScorer, seed: int) -> bool:
    """Return whether the first repeats of the first trials give their stored mean scores again."""
    scored = [trial for trial in trials if trial.intermediate_values]
    if not scored:  # if all have failed, the function may have been mended since
        failed = [trial for trial in trials if "error" in trial.user_attrs]
        return not failed or math.isnan(_mean_score(failed[0], 2, scorer, seed))
    for trial in scored[:_TRIALS_CHECKED]:
        repeats, stored_score = min(trial.intermediate_values.items())
        if not agree_within_rounding(_mean_score(trial, repeats, scorer, seed), stored_score):
            return False
    return True


def _mean_score(trial: FrozenTrial, repeats: int, scorer: ParamsScorer, seed: int) -> float:
    """Run a trial's first repeats again, and return their mean score, or NaN if the algorithm fails."""
    seeds = trial_seeds(seed, trial.number, 0, repeats)
    try:
        return float(np.mean(scorer.score_all_cases(trial.params, seeds)))
    except AlgorithmFailedOnTrialError:
        return math.nan
