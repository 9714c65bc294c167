"""Which stored trials a study can learn from.

Anyone can enqueue or add a trial through Optuna, which does not compare it with the study's ranges. Every
part of a study therefore reads its trials through `screen_trials`.
"""

import copy
import logging
import math
from collections.abc import Container, Iterable

from optuna import Study
from optuna.trial import FrozenTrial, TrialState

from eldlab.tuning.search_space import SearchSpace

REMEDY = "Enqueue values inside the study's ranges, or start a study with other ranges."


def screen_trials(trials: Iterable[FrozenTrial], space: SearchSpace) -> list[FrozenTrial]:
    """Return the trials as the study counts them. The stored trials do not change.

    A finished trial that cannot be used counts as failed, and has neither a score nor parameters.
    """
    return [_screened(trial, space) if trial.state.is_finished() else trial for trial in trials]


def warn_of_unusable(trials: Iterable[FrozenTrial], space: SearchSpace) -> None:
    for trial in trials:
        if trial.state in (TrialState.COMPLETE, TrialState.PRUNED) and (fault := _fault(trial, space)):
            logging.getLogger("eldlab").warning(
                "Trial %d counts as failed: %s. %s", trial.number, fault, REMEDY
            )


def _fault(trial: FrozenTrial, space: SearchSpace) -> str:
    if outside := space.why_out_of_range(trial.params):
        return outside
    missing = [
        n for n in space.ranges if n not in trial.params and not space.is_switched_off(n, trial.params)
    ]
    if missing:
        return f"it has no value for {', '.join(missing)}"
    if trial.state != TrialState.FAIL and (trial.value is None or not math.isfinite(trial.value)):
        return f"its score is {trial.value}, but must be a finite number"
    return ""


def _screened(trial: FrozenTrial, space: SearchSpace) -> FrozenTrial:
    trial = copy.copy(trial)
    if fault := _fault(trial, space):
        trial.state, trial.values, trial.params, trial.intermediate_values = TrialState.FAIL, None, {}, {}
        trial.user_attrs = {"error": fault} | trial.user_attrs
    # A trial that was added by hand may list fixed parameters, and may have ranges of its own.
    trial.params = {name: value for name, value in trial.params.items() if name in space.requested_ranges}
    trial.distributions = {name: space.requested_ranges[name] for name in trial.params}
    return trial


class ScreenedStudy(Study):
    """The same study, which shows the screened trials to Optuna's samplers."""

    def __init__(self, study: Study, space: SearchSpace) -> None:
        vars(self).update(vars(study))
        self._screened = screen_trials(study.get_trials(deepcopy=False), space)

    def _get_trials(
        self, deepcopy: bool = True, states: Container[TrialState] | None = None, use_cache: bool = False
    ) -> list[FrozenTrial]:
        # The samplers call this private method of Optuna's, and not `get_trials`.
        trials = [trial for trial in self._screened if states is None or trial.state in states]
        return copy.deepcopy(trials) if deepcopy else trials
