"""Propose the parameters of the next trial, always within the algorithm's rules between parameters."""

import warnings
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
from optuna import Study, samplers
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial

from eldlab.algorithms.parameters import Params
from eldlab.errors import unknown_name_error
from eldlab.support.arrays import Floats
from eldlab.tuning.optuna_internals import StudyWithFilteredTrials
from eldlab.tuning.search_space import SearchSpace
from eldlab.tuning.surrogate import GaussianProcessSurrogate
from eldlab.tuning.trial_screening import screen_trials

SAMPLERS = ("gp", "tpe", "cmaes", "random")
DEFAULT_SAMPLER = "gp"

_MOST_OPTUNA_PROPOSALS = 10  # for one trial, before a random point is taken

# The sampler "gp" begins with random trials, and only then follows the surrogate.
_RANDOM_TRIALS_PER_PARAMETER = 5
_MOST_RANDOM_TRIALS = 20

# Its search for the point with the least lower confidence bound
_CONFIDENCE_WIDTH = 2.0  # in standard errors
_RANDOM_POINTS = 200
_KEPT_POINTS = 10
_NEIGHBOURS = 15  # of each kept point, in each step
_STEP_SIZES = (0.2, 0.1, 0.05)


def check_sampler(name: str) -> None:
    """Raise an error unless the name is one of the samplers'."""
    if name not in SAMPLERS:
        raise unknown_name_error("sampler", name, SAMPLERS)


class ValidParamsSampler(samplers.BaseSampler):
    """An Optuna sampler that proposes only valid combinations of parameters, so that no trial is wasted.

    It takes the first valid proposal of the named method, or else a valid random point.
    """

    def __init__(
        self, name: str, seed: int, space: SearchSpace, surrogate: GaussianProcessSurrogate | None
    ) -> None:
        self._name = name
        self._seed = seed
        self._space = space
        self._surrogate = surrogate
        self._rng = np.random.default_rng(seed)

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        return self._space.ranges

    def sample_relative(self, study: Study, trial: FrozenTrial, search_space: Any) -> Params:
        proposal = next(filter(self._space.allows, self._proposals(study, trial)), None)
        return self._space.draw(self._rng) if proposal is None else proposal

    def sample_independent(
        self, study: Study, trial: FrozenTrial, param_name: str, param_distribution: Any
    ) -> Any:
        return self._space.draw(self._rng)[param_name]

    def _proposals(self, study: Study, trial: FrozenTrial) -> Iterator[Params]:
        if self._name in ("tpe", "cmaes"):
            screened = StudyWithFilteredTrials(
                study, screen_trials(study.get_trials(deepcopy=False), self._space)
            )
            return islice(self._optuna_proposals(screened, trial), _MOST_OPTUNA_PROPOSALS)
        random_trials = min(_RANDOM_TRIALS_PER_PARAMETER * len(self._space.ranges), _MOST_RANDOM_TRIALS)
        if self._name == "gp" and self._surrogate and len(self._surrogate.samples) >= random_trials:
            return self._surrogate_proposals(self._surrogate)
        return iter(())

    def _optuna_proposals(self, study: Study, trial: FrozenTrial) -> Iterator[Params]:
        sampler: samplers.BaseSampler
        with warnings.catch_warnings(action="ignore"):
            if self._name == "tpe":
                sampler = samplers.TPESampler(seed=self._seed, warn_independent_sampling=False)
            else:
                sampler = samplers.CmaEsSampler(
                    seed=self._seed, consider_pruned_trials=True, warn_independent_sampling=False
                )
        while True:
            drawn = sampler.sample_relative(study, trial, sampler.infer_relative_search_space(study, trial))
            yield drawn | {
                name: sampler.sample_independent(study, trial, name, distribution)
                for name, distribution in self._space.ranges.items()
                if name not in drawn
            }

    def _surrogate_proposals(self, surrogate: GaussianProcessSurrogate) -> Iterator[Params]:
        """Return parameter sets in the order of the surrogate's lower confidence bound on their score.

        That bound is low where the expected score is good, and also where the score is very uncertain.
        """

        def sort_by_bound(points: Floats) -> Floats:
            mean, error = surrogate.predict(points)
            return points[np.argsort(mean - _CONFIDENCE_WIDTH * error, kind="stable")]

        tried_points, expected_scores = surrogate.sample_predictions
        best_tried = tried_points[np.argsort(expected_scores, kind="stable")[:_KEPT_POINTS]]
        random_points = self._rng.random((_RANDOM_POINTS, tried_points.shape[1]))
        points = sort_by_bound(np.vstack([random_points, best_tried]))
        for step_size in _STEP_SIZES:
            kept = points[:_KEPT_POINTS]
            neighbours = self._rng.normal(np.repeat(kept, _NEIGHBOURS, axis=0), step_size).clip(0, 1)
            points = sort_by_bound(np.vstack([kept, neighbours]))
        return map(self._space.params_at, points)
