"""A Gaussian-process model of the score as a function of the parameters, fitted to all repeats so far.

A few repeats say little about one trial, but the repeats of nearby trials count for it too. The estimate and
its standard error decide what to try next, when to stop a trial, and which trials enter and leave the race.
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

VARIANCE = "variance"  # the user attribute in which a trial keeps the variance of its scores

_INITIAL_LENGTH_SCALE = 0.7  # as a share of a parameter's range
# Without these bounds, a few trials with equal scores could convince the model that a parameter does not
# matter, or that the score varies less than it has so far. That would confine the study to one corner.
_LENGTH_SCALE_BOUNDS = (0.05, 2)
_SIGNAL_VARIANCE_BOUNDS = (1, 20)
_SAMPLES_BETWEEN_FITS = 10  # fitting the kernel takes longer than a quick trial
_MOST_SAMPLES = 300  # the work grows with the cube of their number
_POOLED_WEIGHT = 4  # the pooled variance counts like this many repeats beside a sample's own variance
_FALLBACK_VARIANCE = 0.04  # if no trial was stored with its variance


class ScoreMeanAndVariance(NamedTuple):
    """The mean and variance of one parameter set's scores. `variance` is NaN if it is unknown."""

    params: Params
    mean: float
    variance: float
    repeats: int

    @classmethod
    def from_scores(cls, params: Params, scores: Sequence[float]) -> Self:
        """Return the sample that summarises the scores of a parameter set's repeats."""
        variance = float(np.var(scores, ddof=1)) if len(scores) > 1 else 0.0
        return cls(params, float(np.mean(scores)), variance, len(scores))


def samples_of(trials: Sequence[FrozenTrial]) -> list[ScoreMeanAndVariance]:
    """Return a score sample for each finished trial.

    A failed trial counts as infeasible, so that the study turns away from it. A trial without parameters
    says nothing about any point, and is left out.
    """
    samples = []
    for trial in trials:
        if not (trial.state.is_finished() and trial.params):
            continue
        if trial.state == TrialState.FAIL or trial.value is None:
            samples.append(ScoreMeanAndVariance(trial.params, INFEASIBLE_SCORE, 0.0, 1))
        else:
            variance = trial.user_attrs.get(VARIANCE, np.nan)
            samples.append(ScoreMeanAndVariance(trial.params, trial.value, variance, trial.last_step or 1))
    return samples


class GaussianProcessSurrogate:
    """A model that predicts the score of any parameter set. A sample with more repeats has more weight."""

    def __init__(
        self,
        space: SearchSpace,
        samples: Sequence[ScoreMeanAndVariance],
        fitter: "GaussianProcessKernelFitter",
    ) -> None:
        self.space = space
        self.samples = _thin_out(samples)
        self._pooled_variance = _pooled_variance(self.samples)
        with _single_threaded():
            kernel = fitter.kernel_for(samples)
            self._process, self._centre, self._spread = _fit_process(space, self.samples, kernel)

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the expected scores at these points of the unit cube, and their standard errors."""
        with _single_threaded():
            mean, error = self._process.predict(self.space.features(points), return_std=True)
        return self._centre + self._spread * mean, self._spread * error

    def predict_params(self, parameter_sets: Sequence[Params]) -> tuple[Floats, Floats]:
        """Return the expected scores of these parameter sets, and their standard errors."""
        return self.predict(self.space.points(parameter_sets))

    @cached_property
    def sample_predictions(self) -> tuple[Floats, Floats]:
        """The points of the unit cube at which the samples lie, and the expected scores there."""
        points = self.space.points([sample.params for sample in self.samples])
        return points, self.predict(points)[0]

    def standard_error(self, sample: ScoreMeanAndVariance) -> float:
        """Return the standard error of a sample's own mean score."""
        return float(np.sqrt(_variance_of_mean(sample, self._pooled_variance)))


class GaussianProcessKernelFitter:
    """Fits the covariance kernel of the Gaussian process, again after every ten new samples.

    The kernel depends on the samples alone, so a resumed study gets the same one.
    """

    def __init__(self, space: SearchSpace) -> None:
        self._space = space
        feature_count = space.features(space.points([{}])).shape[1]
        matern = Matern(np.full(feature_count, _INITIAL_LENGTH_SCALE), _LENGTH_SCALE_BOUNDS, nu=2.5)
        self._initial_kernel = ConstantKernel(1.0, _SIGNAL_VARIANCE_BOUNDS) * matern
        self._kernel = self._initial_kernel
        self._fitted_count = 0

    def kernel_for(self, samples: Sequence[ScoreMeanAndVariance]) -> Any:
        """Return the kernel that is fitted to the samples, up to their last multiple of ten."""
        count = len(samples) - len(samples) % _SAMPLES_BETWEEN_FITS
        if count > self._fitted_count:
            process, _, _ = _fit_process(
                self._space, _thin_out(samples[:count]), self._initial_kernel, _maximise_posterior
            )
            self._kernel, self._fitted_count = process.kernel_, count
        return self._kernel


def _fit_process(
    space: SearchSpace,
    samples: Sequence[ScoreMeanAndVariance],
    kernel: Any,
    optimiser: Callable[..., Any] | None = None,
) -> tuple[Any, float, float]:
    """Fit a Gaussian process to the standardised mean scores. Return it with their centre and spread."""
    means = np.array([sample.mean for sample in samples])
    median = np.median(means)
    # Very bad scores are capped. Otherwise the model would describe little but how bad they are.
    means = np.minimum(means, median + max(3 * (median - means.min()), 1.0))
    centre, spread = float(means.mean()), float(means.std()) or 1.0
    pooled = _pooled_variance(samples)
    noise = np.array([_variance_of_mean(sample, pooled) for sample in samples]) / spread**2
    process = GaussianProcessRegressor(kernel, alpha=noise + 1e-6, optimizer=optimiser)
    features = space.features(space.points([sample.params for sample in samples]))
    return process.fit(features, (means - centre) / spread), centre, spread


def _maximise_posterior(
    negative_log_likelihood: Callable[..., Any], initial: Floats, bounds: Floats
) -> tuple[Floats, float]:
    """Optimise the kernel's log-parameters for scikit-learn, under a normal prior around the initial values.

    Without the prior, a few noisy samples would give extreme length scales.
    """

    def with_prior(log_values: Floats) -> tuple[float, Floats]:
        value, gradient = negative_log_likelihood(log_values)
        return value + 0.5 * np.sum((log_values - initial) ** 2), gradient + log_values - initial

    found = minimize(with_prior, initial, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxiter": 15})
    return found.x, found.fun


def _pooled_variance(samples: Sequence[ScoreMeanAndVariance]) -> float:
    """Return the mean variance of the better half of the samples, since decisions are made among those."""
    median = np.median([sample.mean for sample in samples])
    better = [sample for sample in samples if sample.mean <= median and not np.isnan(sample.variance)]
    if not better:
        return _FALLBACK_VARIANCE
    variances = [sample.variance for sample in better]
    return float(np.average(variances, weights=[sample.repeats for sample in better]))


def _variance_of_mean(sample: ScoreMeanAndVariance, pooled: float) -> float:
    variance = pooled if np.isnan(sample.variance) else sample.variance
    weight = sample.repeats - 1
    return (weight * variance + _POOLED_WEIGHT * pooled) / (weight + _POOLED_WEIGHT) / sample.repeats


def _thin_out(samples: Sequence[ScoreMeanAndVariance]) -> list[ScoreMeanAndVariance]:
    """Return at most 300 samples: the first ones, which cover the ranges, and the most repeated others."""
    first_count = _MOST_SAMPLES // 3
    later = sorted(samples[first_count:], key=lambda sample: (-sample.repeats, sample.mean))
    return [*samples[:first_count], *later[: _MOST_SAMPLES - first_count]]


@contextmanager
def _single_threaded() -> Iterator[None]:
    """Do linear algebra on one thread and without warnings, so that sums round alike on any machine."""
    with _thread_pools().limit(limits=1), warnings.catch_warnings(action="ignore"):
        yield


@cache
def _thread_pools() -> Any:
    return ThreadpoolController()
