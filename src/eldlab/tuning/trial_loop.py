"""The first stage of a study: Optuna proposes, and each trial is scored on seeds of its own."""

import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import optuna
from optuna.exceptions import UpdateFinishedTrialError
from optuna.trial import Trial, TrialState

from eldlab.algorithms.parameters import Params
from eldlab.errors import InternalError, UnavailableError
from eldlab.tuning.samplers import ValidParamsSampler
from eldlab.tuning.scoring import ParamsScorer, StudyStage, mean_score_by_seed, stage_seeds
from eldlab.tuning.search_space import SearchSpace
from eldlab.tuning.storage import StudyStorage
from eldlab.tuning.surrogate import VARIANCE, GaussianProcessSurrogate, KernelFitter, ScoreSample, samples_of
from eldlab.tuning.usable_trials import REMEDY, screen_trials, warn_of_unusable

MAX_TRIAL_REPEATS = 200  # the seeds set aside for each trial

_LOOKS = (0.125, 0.25, 0.5)  # shares of a trial's repeats after which it may be stopped
_BENEFIT_OF_DOUBT = 0.75  # standard errors by which a trial may trail the leader and still go on


@dataclass
class TrialLoop:
    study: optuna.Study
    storage: StudyStorage
    space: SearchSpace
    scorer: ParamsScorer
    sampler: str
    seed: int
    repeats: int
    lengths: KernelFitter = field(init=False)

    def __post_init__(self) -> None:
        self.lengths = KernelFitter(self.space)

    def run(self, trials: int, progress: Callable[[int], None]) -> None:
        """Until the study has exactly `trials` finished trials, whoever else works on it.

        A trial's scores depend only on its parameters and number. So a RUNNING trial, whether its process
        died or not, can simply be run again: first on starting, and last when no new one is left to ask for.
        """
        warn_of_unusable(self.study.get_trials(deepcopy=False), self.space)
        starting = True
        while True:
            samples = samples_of(screen_trials(self.study.get_trials(deepcopy=False), self.space))
            surface = (
                GaussianProcessSurrogate(self.space, samples, self.lengths)
                if 0 < len(samples) < trials
                else None
            )
            with self.storage.exclusive_access():
                trial = self._next(trials, starting, surface)
            if trial is None:
                return
            starting = False
            with suppress(UpdateFinishedTrialError):
                self._score(trial, surface)
            progress(trial.number + 1)

    def _next(self, trials: int, starting: bool, surface: GaussianProcessSurrogate | None) -> Trial | None:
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
        self.study.sampler = ValidParamsSampler(self.sampler, int(seed), self.space, surface)
        trial = Trial(self.study, again._trial_id) if again else self.study.ask()
        if not self._refusal(trial):
            for name, allowed in self.space.ranges.items():
                if name not in trial.params and not self.space.is_switched_off(name, trial.params):
                    trial._suggest(name, allowed)
        return trial

    def _enqueued(self, trial: Trial) -> Params:
        return dict(self.study.get_trials(deepcopy=False)[trial.number].system_attrs.get("fixed_params", {}))

    def _refusal(self, trial: Trial) -> str:
        """Return why the values that a user gave to this trial cannot be tried, or an empty string."""
        enqueued = {name: value for name, value in self._enqueued(trial).items() if name in self.space.ranges}
        return self.space.why_out_of_range(enqueued) or self.space.why_out_of_range(trial.params)

    def _warn_of_ignored(self, trial: Trial) -> None:
        """Optuna silently drops an enqueued value for a parameter that the study does not vary."""
        for name, value in self._enqueued(trial).items():
            if name not in self.space.ranges and (reason := self.space.why_out_of_range({name: value})):
                logging.getLogger("eldlab").warning(
                    "Trial %d ignores an enqueued value: %s. The study varies only %s.",
                    *(trial.number, reason, ", ".join(self.space.ranges)),
                )

    def _score(self, trial: Trial, surface: GaussianProcessSurrogate | None) -> None:
        """It gets more repeats for as long as it may yet prove better than the best estimate so far."""
        if refusal := self._refusal(trial):
            self._fail(trial, f"It was not run: {refusal}. {REMEDY}")
            return
        self._warn_of_ignored(trial)
        leader = surface.sample_predictions[1].min() if surface else np.inf
        reported = self.study.get_trials(deepcopy=False)[trial.number].intermediate_values
        scores: list[float] = []
        for count in sorted(
            {min(max(round(share * self.repeats), 2), self.repeats) for share in (*_LOOKS, 1)}
        ):
            first = trial.number * MAX_TRIAL_REPEATS + len(scores)
            try:
                seeds = stage_seeds(StudyStage.SEARCH, self.seed, first, count - len(scores))
                scores += mean_score_by_seed(self.scorer(trial.params, seeds))
            except (InternalError, UnavailableError):
                raise
            except Exception as error:
                self._fail(trial, f"{type(error).__name__}: {error}")
                return
            sample = ScoreSample.from_scores(trial.params, scores)
            if count not in reported:
                trial.report(sample.mean, count)
            if surface and sample.mean - _BENEFIT_OF_DOUBT * surface.standard_error(sample) > leader:
                break
        trial.set_user_attr(VARIANCE, sample.variance)
        if len(scores) < self.repeats:
            self._tell(trial, TrialState.PRUNED)
        else:
            self._tell(trial, TrialState.COMPLETE, sample.mean)

    def _fail(self, trial: Trial, reason: str) -> None:
        logging.getLogger("eldlab").warning("Trial %d failed. %s", trial.number, reason)
        trial.set_user_attr("error", reason)
        self._tell(trial, TrialState.FAIL)

    def _tell(self, trial: Trial, state: TrialState, score: float | None = None) -> None:
        with self.storage.exclusive_access():
            self.study.tell(trial, score, state, skip_if_finished=True)
