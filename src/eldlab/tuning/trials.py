"""The first stage of a study: Optuna proposes, and each trial is scored on seeds of its own."""

import logging
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import optuna
from optuna.exceptions import UpdateFinishedTrialError
from optuna.trial import Trial, TrialState

from eldlab.errors import InternalError, UnavailableError
from eldlab.tuning.scoring import Scorer, Stage, stage_seeds
from eldlab.tuning.space import Space, ValidSampler
from eldlab.tuning.storage import StudyStorage

MAX_TRIAL_REPEATS = 200  # the seeds set aside for each trial

_LOOKS = (0.1875, 0.5)  # shares of a trial's repeats after which it may be stopped
_TRIALS_BEFORE_STOPPING = 5
_CONTENDERS = 0.25  # a trial goes on while it may be in this best share of the complete ones


@dataclass
class TrialLoop:
    study: optuna.Study
    storage: StudyStorage
    space: Space
    scorer: Scorer
    sampler: str
    seed: int
    repeats: int

    def run(self, trials: int, progress: Callable[[int], None]) -> None:
        """Until the study has exactly `trials` finished trials, whoever else works on it.

        A trial's outcome depends only on its parameters and number. So a RUNNING trial, whether its process
        died or not, can simply be run again: first on starting, and last when no new one is left to ask for.
        """
        starting = True
        while True:
            with self.storage.turn():
                trial = self._next(trials, starting)
            if trial is None:
                return
            starting = False
            with suppress(UpdateFinishedTrialError):
                self._score(trial)
            progress(trial.number + 1)

    def _next(self, trials: int, starting: bool) -> Trial | None:
        existing = self.study.get_trials(deepcopy=False)
        if not existing and self.space.allows(self.space.first_trial):
            self.study.enqueue_trial(self.space.first_trial)
        running = [trial for trial in existing if trial.state == TrialState.RUNNING]
        asked = sum(trial.state != TrialState.WAITING for trial in existing)
        again = running[0] if running and (starting or asked >= trials) else None
        if again is None and asked >= trials:
            return None
        # Seeded by the trial's number, so that a resumed study goes on as an uninterrupted one would.
        seed = np.random.SeedSequence([self.seed, again.number if again else asked]).generate_state(1)[0]
        self.study.sampler = ValidSampler(self.sampler, int(seed), self.space)
        if again is None:
            return self.study.ask(self.space.ranges)
        trial = Trial(self.study, again._trial_id)
        for name, allowed in self.space.ranges.items():
            trial._suggest(name, allowed)  # its process may have died before it had drawn them all
        return trial

    def _score(self, trial: Trial) -> None:
        complete = [t.values[0] for t in self.study.get_trials(deepcopy=False, states=(TrialState.COMPLETE,))]
        bar = np.quantile(complete, _CONTENDERS) if len(complete) >= _TRIALS_BEFORE_STOPPING else math.inf
        reported = self.study.get_trials(deepcopy=False)[trial.number].intermediate_values
        scores: list[float] = []
        for count in sorted(
            {min(max(round(share * self.repeats), 2), self.repeats) for share in (*_LOOKS, 1)}
        ):
            first = trial.number * MAX_TRIAL_REPEATS + len(scores)
            try:
                seeds = stage_seeds(Stage.SEARCH, self.seed, first, count - len(scores))
                scores += self.scorer(trial.params, seeds)["score"].tolist()
            except (InternalError, UnavailableError):
                raise
            except Exception as error:
                reason = f"{type(error).__name__}: {error}"
                logging.getLogger("eldlab").warning("Trial %d failed. %s", trial.number, reason)
                trial.set_user_attr("error", reason)
                self._tell(trial, TrialState.FAIL)
                return
            if count not in reported:
                trial.report(float(np.mean(scores)), count)
            if count < self.repeats and np.mean(scores) - np.std(scores, ddof=1) / math.sqrt(count) > bar:
                self._tell(trial, TrialState.PRUNED)
                return
        self._tell(trial, TrialState.COMPLETE, float(np.mean(scores)))

    def _tell(self, trial: Trial, state: TrialState, score: float | None = None) -> None:
        with self.storage.turn():
            self.study.tell(trial, score, state, skip_if_finished=True)
