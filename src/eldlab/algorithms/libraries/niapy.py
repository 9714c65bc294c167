"""The adapter for NiaPy's optimisers."""

import inspect
import math
import re
from typing import Any

from niapy.algorithms import basic, modified, other
from niapy.problems import Problem as NiaProblem
from niapy.task import Task

from eldlab.algorithms.libraries.adapter import LibraryAdapter, first_sentence, remaining_per_generation
from eldlab.algorithms.libraries.parameter_discovery import keyword_defaults_with_inherited
from eldlab.algorithms.parameters import Params
from eldlab.search.problem import Problem

_NOT_PARAMETERS = ("seed", "initialization_function", "individual_type", "callbacks", "debug_pti")
_WITHOUT_WRITE_BACK = {"AnarchicSocietyOptimization", "ClonalSelectionAlgorithm", "RandomSearch"}


class _NiaPyDispatchProblem(NiaProblem):  # type: ignore[misc]
    """eldlab's problem in the form that NiaPy takes."""

    _evaluate = None  # NiaPy requires this method, but `evaluate` is replaced and never calls it

    def __init__(self, problem: Problem) -> None:
        super().__init__(len(problem.lower), problem.lower, problem.upper)
        self.evaluate = problem.evaluate


class _NiaPyTaskWithoutStop(Task):  # type: ignore[misc]
    """A NiaPy task that never stops a search, since the end of eldlab's budget does that."""

    def stopping_condition(self) -> bool:
        return False


def search(optimiser: Any, params: Params, problem: Problem, seed: int) -> None:
    """Run a NiaPy optimiser once, until the budget is spent.

    Parameters that change over time read `max_iters`, so that is estimated again after each iteration.
    """
    algorithm, budget = optimiser(seed=seed, **params), problem.remaining
    size = algorithm.population_size or 1
    task = _NiaPyTaskWithoutStop(
        _NiaPyDispatchProblem(problem), max_evals=budget, max_iters=max(budget // size, 1)
    )
    population, costs, state = algorithm.init_population(task)
    best, after_start = algorithm.get_best(population, costs), problem.remaining
    for remaining in remaining_per_generation(problem):
        if remaining < after_start:
            task.max_iters = math.ceil(task.iters * after_start / (after_start - remaining))
        else:
            task.max_iters = math.ceil(after_start / size)
        population, costs, *best, state = algorithm.run_iteration(task, population, costs, *best, **state)
        task.next_iter()


ADAPTER = LibraryAdapter(
    optimisers={
        name: found
        for package in (basic, modified, other)
        for name in package.__all__
        if inspect.isclass(found := getattr(package, name))
    },
    defaults=lambda optimiser: keyword_defaults_with_inherited(optimiser, "niapy", _NOT_PARAMETERS),
    build=lambda optimiser, params: optimiser(**params),
    search=search,
    supports_write_back=lambda name: name not in _WITHOUT_WRITE_BACK,
    title=lambda optimiser: re.sub(r"^Implementation of (the )?", "", first_sentence(optimiser)),
)
