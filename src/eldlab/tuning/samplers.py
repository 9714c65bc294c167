"""Optuna samplers that keep the algorithm's rules between parameters, so that no trial is wasted."""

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
from eldlab.tuning.search_space import SearchSpace
from eldlab.tuning.surrogate import GaussianProcessSurrogate
from eldlab.tuning.usable_trials import ScreenedStudy

SAMPLERS = ("gp", "tpe", "cmaes", "random")

_DRAWS_FROM_OPTUNA = 10
_RANDOM_TRIALS, _MOST_RANDOM_TRIALS = 5, 20  # for each parameter and in all, before the surface is followed
_OPTIMISM = 2.0  # standard errors
_SCATTERED, _KEPT, _NEIGHBOURS, _STEPS = 200, 10, 15, (0.2, 0.1, 0.05)


def check_sampler(name: str) -> None:
    if name not in SAMPLERS:
        raise unknown_name_error("sampler", name, SAMPLERS)


class ValidParamsSampler(samplers.BaseSampler):
    """Takes the first proposal whose parameters go together, or else a random one that does."""

    def __init__(
        self, name: str, seed: int, space: SearchSpace, surface: GaussianProcessSurrogate | None
    ) -> None:
        self._name, self._seed, self._space, self._surface = name, seed, space, surface
        self._rng = np.random.default_rng(seed)

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        return self._space.ranges

    def sample_relative(self, study: Study, trial: FrozenTrial, search_space: Any) -> Params:
        proposals: Iterator[Params] = iter(())
        at_random = min(_RANDOM_TRIALS * len(self._space.ranges), _MOST_RANDOM_TRIALS)
        if self._name in ("tpe", "cmaes"):
            proposals = islice(
                self._from_optuna(ScreenedStudy(study, self._space), trial), _DRAWS_FROM_OPTUNA
            )
        elif self._name == "gp" and self._surface and len(self._surface.samples) >= at_random:
            proposals = self._most_hopeful(self._surface)
        return next(filter(self._space.allows, proposals), None) or self._space.draw(self._rng)

    def sample_independent(
        self, study: Study, trial: FrozenTrial, param_name: str, param_distribution: Any
    ) -> Any:
        return self._space.draw(self._rng)[param_name]

    def _from_optuna(self, study: Study, trial: FrozenTrial) -> Iterator[Params]:
        with warnings.catch_warnings(action="ignore"):
            sampler = (
                samplers.TPESampler(seed=self._seed, warn_independent_sampling=False)
                if self._name == "tpe"
                else samplers.CmaEsSampler(
                    seed=self._seed, consider_pruned_trials=True, warn_independent_sampling=False
                )
            )
        while True:
            drawn = sampler.sample_relative(study, trial, sampler.infer_relative_search_space(study, trial))
            yield drawn | {
                name: sampler.sample_independent(study, trial, name, allowed)
                for name, allowed in self._space.ranges.items()
                if name not in drawn
            }

    def _most_hopeful(self, surface: GaussianProcessSurrogate) -> Iterator[Params]:
        """By the best score that the surface leaves possible there: a good estimate, or a doubtful one."""

        def by_hope(points: Any) -> Any:
            mean, error = surface.predict(points)
            return points[np.argsort(mean - _OPTIMISM * error, kind="stable")]

        space, rng = self._space, self._rng
        tried, expected = surface.sample_predictions
        leaders = tried[np.argsort(expected, kind="stable")[:_KEPT]]
        points = by_hope(np.vstack([rng.random((_SCATTERED, tried.shape[1])), leaders]))
        for step in _STEPS:
            near = rng.normal(np.repeat(points[:_KEPT], _NEIGHBOURS, axis=0), step).clip(0, 1)
            points = by_hope(np.vstack([points[:_KEPT], near]))
        return map(space.params_at, points)
