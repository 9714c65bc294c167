"""The first stage of a study: a sampler proposes parameters, and each trial is scored on its own seeds."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import optuna
from optuna.distributions import CategoricalDistribution, IntDistribution
from optuna.exceptions import UpdateFinishedTrialError
from optuna.trial import FrozenTrial, Trial, TrialState

from eldlab.support.diagnostics import show, warning
from eldlab.tuning.optuna_internals import enqueued_params, reopen_trial
from eldlab.tuning.samplers import ValidParamsSampler
from eldlab.tuning.scoring import AlgorithmFailedOnTrialError, ParamsScorer, trial_seeds
from eldlab.tuning.search_space import SearchSpace
from eldlab.tuning.storage import StudyStorage
from eldlab.tuning.surrogate import (
    VARIANCE,
    GaussianProcessKernelFitter,
    GaussianProcessSurrogate,
    ScoreMeanAndVariance,
    samples_of,
)
from eldlab.tuning.trial_screening import REMEDY, screen_trials, warn_of_unusable

_STOPPING_POINTS = (0.125, 0.25, 0.5)  # the shares of a trial's repeats after which it may be stopped
_STOPPING_MARGIN = 0.75  # the standard errors by which a trial may be worse than the best and still go on


@dataclass
class TrialLoop:
    """Runs the trials of an Optuna study one after another, and stops poor trials early.

    `repeats` is the number of repeats of a trial that is not stopped.
    """

    study: optuna.Study
    storage: StudyStorage
    space: SearchSpace
    scorer: ParamsScorer
    sampler: str
    seed: int
    repeats: int
    kernel_fitter: GaussianProcessKernelFitter = field(init=False)

    def __post_init__(self) -> None:
        self.kernel_fitter = GaussianProcessKernelFitter(self.space)

    def run(self, trial_count: int, progress: Callable[[int], None]) -> None:
        """Run trials until the study has `trial_count` finished ones. Other processes may work on it too.

        A trial's scores depend only on its parameters and number. So a RUNNING trial, whether its process
        died or not, can simply be run again: first on starting, and last when no new one is left to ask for.
        """
        warn_of_unusable(self._stored_trials(), self.space)
        is_starting = True
        while True:
            samples = samples_of(screen_trials(self._stored_trials(), self.space))
            surrogate = None
            if 0 < len(samples) < trial_count:
                surrogate = GaussianProcessSurrogate(self.space, samples, self.kernel_fitter)
            with self.storage.exclusive_access():
                trial = self._next_trial(trial_count, is_starting, surrogate)
            if trial is None:
                return
            is_starting = False
            with suppress(UpdateFinishedTrialError):  # another process has finished the same trial
                self._run_trial(trial, surrogate)
            progress(trial.number + 1)

    def _stored_trials(self) -> list[FrozenTrial]:
        return self.study.get_trials(deepcopy=False)

    def _next_trial(
        self, trial_count: int, is_starting: bool, surrogate: GaussianProcessSurrogate | None
    ) -> Trial | None:
        """Return the next trial to run, with its parameters chosen, or None if the study has enough."""
        stored = self._stored_trials()
        if not stored and self.space.allows(self.space.first_trial):
            self.study.enqueue_trial(self.space.first_trial)
        running = [trial for trial in stored if trial.state == TrialState.RUNNING]
        begun_count = sum(trial.state != TrialState.WAITING for trial in stored)
        if running and (is_starting or begun_count >= trial_count):
            self._set_sampler(running[0].number, surrogate)
            trial = reopen_trial(self.study, running[0])
        elif begun_count < trial_count:
            self._set_sampler(begun_count, surrogate)
            trial = self.study.ask()
        else:
            return None
        if not self._why_not_runnable(trial):
            for name, distribution in self.space.ranges.items():
                if name not in trial.params and not self.space.is_switched_off(name, trial.params):
                    _suggest_value(trial, name, distribution)
        return trial

    def _set_sampler(self, trial_number: int, surrogate: GaussianProcessSurrogate | None) -> None:
        # Seeded by the trial's number, so that a resumed study goes on as an uninterrupted one would.
        seed = np.random.SeedSequence([self.seed, trial_number]).generate_state(1)[0]
        self.study.sampler = ValidParamsSampler(self.sampler, int(seed), self.space, surrogate)

    def _why_not_runnable(self, trial: Trial) -> str:
        """Return why the values that a user gave to this trial cannot be tried, or "" if they can."""
        enqueued = enqueued_params(self._stored_trials()[trial.number])
        varied = {name: value for name, value in enqueued.items() if name in self.space.ranges}
        return self.space.why_out_of_range(varied) or self.space.why_out_of_range(trial.params)

    def _warn_of_ignored_values(self, trial: Trial) -> None:
        """Warn of each enqueued value for a parameter that is not varied, which Optuna drops silently."""
        for name, value in enqueued_params(self._stored_trials()[trial.number]).items():
            if name not in self.space.ranges and (reason := self.space.why_out_of_range({name: value})):
                show(
                    warning(
                        "tuning.ignored_value",
                        "Trial {number} ignores an enqueued value: {reason}. The study varies only {varied}.",
                        number=trial.number,
                        reason=reason,
                        varied=", ".join(self.space.ranges),
                    )
                )

    def _run_trial(self, trial: Trial, surrogate: GaussianProcessSurrogate | None) -> None:
        """Give a trial more repeats for as long as it may yet beat the best expected score, then end it."""
        if reason := self._why_not_runnable(trial):
            self._fail_trial(trial, f"It was not run: {reason}. {REMEDY}")
            return
        self._warn_of_ignored_values(trial)
        best_expected = surrogate.sample_predictions[1].min() if surrogate else np.inf
        already_reported = self._stored_trials()[trial.number].intermediate_values
        scores: list[float] = []
        for count in self._repeat_counts():
            seeds = trial_seeds(self.seed, trial.number, len(scores), count - len(scores))
            try:
                scores += self.scorer.score_all_cases(trial.params, seeds)
            except AlgorithmFailedOnTrialError as error:
                self._fail_trial(trial, str(error))
                return
            sample = ScoreMeanAndVariance.from_scores(trial.params, scores)
            if count not in already_reported:
                trial.report(sample.mean, count)
            if (
                surrogate
                and sample.mean - _STOPPING_MARGIN * surrogate.standard_error(sample) > best_expected
            ):
                break
        trial.set_user_attr(VARIANCE, sample.variance)
        if len(scores) < self.repeats:
            self._end_trial(trial, TrialState.PRUNED)
        else:
            self._end_trial(trial, TrialState.COMPLETE, sample.mean)

    def _repeat_counts(self) -> list[int]:
        """Return the rising numbers of repeats after which a trial is judged. A variance needs two."""
        counts = {min(max(round(share * self.repeats), 2), self.repeats) for share in _STOPPING_POINTS}
        return sorted(counts | {self.repeats})

    def _fail_trial(self, trial: Trial, reason: str) -> None:
        template = "Trial {number} failed. {reason}"
        show(warning("tuning.trial_failed", template, number=trial.number, reason=reason))
        trial.set_user_attr("error", reason)
        self._end_trial(trial, TrialState.FAIL)

    def _end_trial(self, trial: Trial, state: TrialState, score: float | None = None) -> None:
        with self.storage.exclusive_access():
            self.study.tell(trial, score, state, skip_if_finished=True)


def _suggest_value(trial: Trial, name: str, distribution: Any) -> None:
    """Have the study's sampler choose one parameter of a trial, which Optuna then stores."""
    if isinstance(distribution, CategoricalDistribution):
        trial.suggest_categorical(name, distribution.choices)
    elif isinstance(distribution, IntDistribution):
        trial.suggest_int(name, distribution.low, distribution.high, log=distribution.log)
    else:
        trial.suggest_float(name, distribution.low, distribution.high, log=distribution.log)
