"""Screen out the stored trials from which a study cannot learn.

Anyone can enqueue or add a trial through Optuna, which does not compare it with the study's ranges. Every
part of a study therefore reads its trials through `screen_trials`.
"""

import copy
import math
from collections.abc import Iterable

from optuna.trial import FrozenTrial, TrialState

from eldlab.support.diagnostics import show, warning
from eldlab.tuning.search_space import SearchSpace

REMEDY = "Enqueue values inside the study's ranges, or start a study with other ranges."


def screen_trials(trials: Iterable[FrozenTrial], space: SearchSpace) -> list[FrozenTrial]:
    """Return the trials, with each finished one that the study cannot use turned into a failed trial.

    Such a trial has neither a score nor parameters. The stored trials do not change.
    """
    return [_screened_copy(trial, space) if trial.state.is_finished() else trial for trial in trials]


def warn_of_unusable(trials: Iterable[FrozenTrial], space: SearchSpace) -> None:
    """Warn of each trial that has a score in Optuna but counts as failed in this study."""
    for trial in trials:
        if trial.state in (TrialState.COMPLETE, TrialState.PRUNED) and (
            reason := _why_unusable(trial, space)
        ):
            template = "Trial {number} counts as failed: {reason}. " + REMEDY
            show(warning("tuning.unusable_trial", template, number=trial.number, reason=reason))


def _why_unusable(trial: FrozenTrial, space: SearchSpace) -> str:
    if reason := space.why_out_of_range(trial.params):
        return reason
    missing = [
        name
        for name in space.ranges
        if name not in trial.params and not space.is_switched_off(name, trial.params)
    ]
    if missing:
        return f"it has no value for {', '.join(missing)}"
    if trial.state != TrialState.FAIL and (trial.value is None or not math.isfinite(trial.value)):
        return f"its score is {trial.value}, but must be a finite number"
    return ""


def _screened_copy(trial: FrozenTrial, space: SearchSpace) -> FrozenTrial:
    trial = copy.copy(trial)
    if reason := _why_unusable(trial, space):
        trial.state = TrialState.FAIL
        trial.values = None
        trial.params = {}
        trial.intermediate_values = {}
        trial.user_attrs = {"error": reason} | trial.user_attrs
    # A trial that was added by hand may list fixed parameters, and may have ranges of its own.
    trial.params = {name: value for name, value in trial.params.items() if name in space.requested_ranges}
    trial.distributions = {name: space.requested_ranges[name] for name in trial.params}
    return trial
