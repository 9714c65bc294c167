"""The score as a function of the parameters, estimated from all repeats so far.

A few repeats say little about one trial, but its neighbours' repeats count for it too. The estimate and its
doubt decide what to try next, when to stop a trial, and who enters and leaves the race.
"""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from optuna.trial import FrozenTrial, TrialState
from scipy.optimize import minimize
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern
from threadpoolctl import ThreadpoolController

from eldlab.algorithms.parameters import Params
from eldlab.support.arrays import Floats
from eldlab.tuning.scoring import INFEASIBLE_SCORE
from eldlab.tuning.search_space import SearchSpace

VARIANCE = "variance"  # a trial's user attribute: that of its repeats' scores

_LENGTH = 0.7  # the share of a range over which the score is first taken to change
# Were it let believe that a parameter does not matter, or that the score varies less than it has so far, a
# few flat trials could confine the rest of a study to one corner.
_LENGTHS, _VARIANCES = (0.05, 2), (1, 20)
_REFIT_EVERY = 10  # samples; the lengths are fitted only then, since that takes longer than a quick trial
_MOST_SAMPLES = 300  # the work grows with their cube
_POOLED_WEIGHT = 4  # in repeats: how far a sample's own variance is drawn toward that of the others
_USUAL_VARIANCE = 0.04  # for trials that were stored without theirs


class ScoreSample(NamedTuple):
    """The scores of one parameter set. `variance` is NaN if it is unknown."""

    params: Params
    mean: float
    variance: float
    repeats: int

    @classmethod
    def from_scores(cls, params: Params, scores: Sequence[float]) -> Self:
        variance = float(np.var(scores, ddof=1)) if len(scores) > 1 else 0.0
        return cls(params, float(np.mean(scores)), variance, len(scores))


def samples_of(trials: Sequence[FrozenTrial]) -> list[ScoreSample]:
    """A failed trial counts as infeasible, so that the study turns away from it.

    One without parameters says nothing about any point, and is left out.
    """
    return [
        ScoreSample(trial.params, INFEASIBLE_SCORE, 0.0, 1)
        if trial.state == TrialState.FAIL or trial.value is None
        else ScoreSample(
            trial.params, trial.value, trial.user_attrs.get(VARIANCE, np.nan), trial.last_step or 1
        )
        for trial in trials
        if trial.state.is_finished() and trial.params
    ]


class GaussianProcessSurrogate:
    """A Gaussian process in which each sample weighs as much as its repeats warrant."""

    def __init__(self, space: SearchSpace, samples: Sequence[ScoreSample], lengths: "KernelFitter") -> None:
        self.space, self.samples = space, _thinned(samples)
        self._pooled = _pooled_variance(self.samples)
        with _alone():
            self._process, self._centre, self._spread = _fitted(
                space, self.samples, lengths.kernel_for(samples)
            )

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """The expected scores at these points of the unit cube, and their standard errors."""
        with _alone():
            mean, error = self._process.predict(self.space.features(points), return_std=True)
        return self._centre + self._spread * mean, self._spread * error

    def predict_params(self, settings: Sequence[Params]) -> tuple[Floats, Floats]:
        return self.predict(self.space.points(settings))

    @cached_property
    def sample_predictions(self) -> tuple[Floats, Floats]:
        """The samples' points, and the expected scores there."""
        points = self.space.points([sample.params for sample in self.samples])
        return points, self.predict(points)[0]

    def standard_error(self, sample: ScoreSample) -> float:
        return float(np.sqrt(_variance_of_mean(sample, self._pooled)))


class KernelFitter:
    """The fitted kernel. It depends on the samples alone, so a resumed study has the same one."""

    def __init__(self, space: SearchSpace) -> None:
        self._space, self._fitted_on = space, 0
        width = space.features(space.points([{}])).shape[1]
        self._first = self._kernel = ConstantKernel(1.0, _VARIANCES) * Matern(
            np.full(width, _LENGTH), _LENGTHS, nu=2.5
        )

    def kernel_for(self, samples: Sequence[ScoreSample]) -> Any:
        count = len(samples) - len(samples) % _REFIT_EVERY
        if count > self._fitted_on:
            fitted = _fitted(self._space, _thinned(samples[:count]), self._first, _most_probable)[0]
            self._kernel, self._fitted_on = fitted.kernel_, count
        return self._kernel


def _fitted(
    space: SearchSpace,
    samples: Sequence[ScoreSample],
    kernel: Any,
    optimiser: Callable[..., Any] | None = None,
) -> tuple[Any, float, float]:
    means = np.array([sample.mean for sample in samples])
    middle = np.median(means)
    # How bad a very bad setting is would otherwise be all that the process describes.
    means = np.minimum(means, middle + max(3 * (middle - means.min()), 1.0))
    centre, spread = float(means.mean()), float(means.std()) or 1.0
    pooled = _pooled_variance(samples)
    noise = np.array([_variance_of_mean(sample, pooled) for sample in samples]) / spread**2
    process = GaussianProcessRegressor(kernel, alpha=noise + 1e-6, optimizer=optimiser)
    features = space.features(space.points([sample.params for sample in samples]))
    return process.fit(features, (means - centre) / spread), centre, spread


def _most_probable(misfit: Callable[..., Any], first: Floats, bounds: Floats) -> tuple[Floats, float]:
    """With a normal prior around the first values. A few noisy samples would else give extreme lengths."""

    def with_prior(logs: Floats) -> tuple[float, Floats]:
        value, gradient = misfit(logs)
        return value + 0.5 * np.sum((logs - first) ** 2), gradient + logs - first

    found = minimize(with_prior, first, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxiter": 15})
    return found.x, found.fun


def _pooled_variance(samples: Sequence[ScoreSample]) -> float:
    """Of the better half, since that is where it decides anything."""
    middle = np.median([sample.mean for sample in samples])
    known = [sample for sample in samples if sample.mean <= middle and not np.isnan(sample.variance)]
    if not known:
        return _USUAL_VARIANCE
    return float(np.average([s.variance for s in known], weights=[s.repeats for s in known]))


def _variance_of_mean(sample: ScoreSample, pooled: float) -> float:
    own, weight = pooled if np.isnan(sample.variance) else sample.variance, sample.repeats - 1
    return (weight * own + _POOLED_WEIGHT * pooled) / (weight + _POOLED_WEIGHT) / sample.repeats


def _thinned(samples: Sequence[ScoreSample]) -> list[ScoreSample]:
    """Of a long study, the first ones, which map the ranges, and of the rest those that it repeated most."""
    first = _MOST_SAMPLES // 3
    rest = sorted(samples[first:], key=lambda sample: (-sample.repeats, sample.mean))
    return [*samples[:first], *rest[: _MOST_SAMPLES - first]]


@contextmanager
def _alone() -> Iterator[None]:
    """On one thread, sums round alike however many cores there are."""
    with _thread_pools().limit(limits=1), warnings.catch_warnings(action="ignore"):
        yield


@cache
def _thread_pools() -> Any:
    return ThreadpoolController()
