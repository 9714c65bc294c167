"""Every use of Optuna's private attributes.

They are tested with one minor version of Optuna, to which pyproject.toml pins it. Each docstring says why the
public interface does not serve.
"""

import copy
from collections.abc import Container
from typing import Any

from optuna import Study
from optuna.trial import FrozenTrial, Trial, TrialState


def reopen_trial(study: Study, trial: FrozenTrial) -> Trial:
    """Return a RUNNING trial in the form that can take values and scores, so that it can be run again.

    Optuna's own way to retry a trial gives it a new number, and with that it would get other seeds.
    """
    return Trial(study, trial._trial_id)


def enqueued_params(trial: FrozenTrial) -> dict[str, Any]:
    """Return the values with which a user enqueued a trial, or none if it was not enqueued.

    Optuna shows them only once they have been suggested, which fails for a value outside its range.
    """
    return dict(trial.system_attrs.get("fixed_params", {}))


class StudyWithFilteredTrials(Study):
    """An Optuna study that shows Optuna's samplers a given list of trials in place of its stored ones.

    A separate study would not do, because the CMA-ES sampler keeps its state in the real study's storage.
    """

    def __init__(self, study: Study, trials: list[FrozenTrial]) -> None:
        vars(self).update(vars(study))
        self._shown_trials = trials

    def _get_trials(
        self, deepcopy: bool = True, states: Container[TrialState] | None = None, use_cache: bool = False
    ) -> list[FrozenTrial]:
        # The samplers call this private method, and not `get_trials`.
        trials = [trial for trial in self._shown_trials if states is None or trial.state in states]
        return copy.deepcopy(trials) if deepcopy else trials
