"""The adapter for mealpy's optimisers.

mealpy's own loop runs a fixed number of epochs, so this module calls its steps until the budget is spent.
"""

import math
import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import mealpy
import numpy as np

from eldlab.algorithms.libraries.adapter import LibraryAdapter, first_sentence, remaining_per_generation
from eldlab.algorithms.libraries.global_state_isolation import isolated_global_state
from eldlab.algorithms.libraries.parameter_discovery import keyword_defaults
from eldlab.algorithms.parameters import Params
from eldlab.search.problem import Problem
from eldlab.support.arrays import Floats

_MIN_EPOCHS = 25  # some optimisers need this many
_MAX_EPOCHS = 100_000  # all optimisers refuse more
_PILOT_EPOCHS = 3
# These keep another array than the one that was evaluated. scripts/check_libraries.py finds them.
_WITHOUT_WRITE_BACK = {"CMA_ES", "DevFOA", "Matlab101GTO", "OriginalArchOA", "OriginalFOA", "OriginalFOX"}
_WITHOUT_WRITE_BACK |= {"OriginalMA", "OriginalSBO", "WhaleFOA"}


def build(optimiser: Any, params: Params, epochs: int = _MAX_EPOCHS) -> Any:
    """Return a mealpy optimiser with these parameters, set up for at least `epochs` epochs.

    It gets more epochs if another parameter needs them. The search then skips some.
    """
    try:
        return optimiser(epoch=epochs, **params)
    except ValueError:
        if epochs == _MAX_EPOCHS:
            raise
    return build(optimiser, params, min(2 * epochs, _MAX_EPOCHS))


def search(optimiser: Any, params: Params, problem: Problem, seed: int) -> None:
    """Run a mealpy optimiser once, with the number of epochs that fills the remaining budget.

    Epochs may differ in their number of evaluations, so the number of each epoch is taken from the share of
    the budget that is spent.
    """
    at_start, per_epoch = _count_evaluations(optimiser, tuple(params.items()), len(problem.lower))
    epochs = min(max(math.ceil((problem.remaining - at_start) / per_epoch), _MIN_EPOCHS), _MAX_EPOCHS)
    model = _initialise_model(
        build(optimiser, params, epochs), problem.evaluate, problem.lower, problem.upper, seed
    )
    budget = problem.remaining
    for remaining in remaining_per_generation(problem):
        _run_epoch(model, 1 + (budget - remaining) * model.epoch // budget)


@lru_cache(maxsize=64)
def _count_evaluations(optimiser: Any, params: tuple[tuple[str, Any], ...], size: int) -> tuple[int, float]:
    """Return how many evaluations an optimiser spends on its initial population, and on an average epoch.

    They are counted on the sphere function, so that no dispatch is evaluated.
    """
    count = 0

    def sphere(x: Floats) -> float:
        nonlocal count
        count += 1
        return float(x @ x)

    with isolated_global_state(0):  # so that a search is the same whether or not this count was cached
        model = _initialise_model(
            build(optimiser, dict(params), 1000), sphere, np.ones(size), np.full(size, 100.0), 0
        )
        at_start = count
        for epoch in range(1, _PILOT_EPOCHS + 1):
            _run_epoch(model, epoch)
    return at_start, max((count - at_start) / _PILOT_EPOCHS, 1)


def _initialise_model(
    model: Any, objective: Callable[[Floats], float], lower: Floats, upper: Floats, seed: int
) -> Any:
    """Take the steps that mealpy's `solve` takes before its main loop, and return the optimiser."""
    model.check_problem(
        {"obj_func": objective, "bounds": mealpy.FloatVar(lower, upper), "log_to": None}, seed
    )
    model.check_mode_and_workers("single", None)
    model.initialize_variables()
    model.before_initialization()
    model.initialization()
    model.after_initialization()
    model.before_main_loop()
    return model


def _run_epoch(model: Any, epoch: int) -> None:
    """Take the steps of one pass through the main loop of mealpy's `solve`."""
    model.evolve(epoch)
    in_order, model.g_best = model.update_global_best_agent(model.pop)
    if model.sort_flag:
        model.pop = in_order
    model.track_optimize_step(model.pop, epoch, 0.0)


ADAPTER = LibraryAdapter(
    optimisers=mealpy.get_all_optimizers(verbose=False),
    defaults=lambda optimiser: keyword_defaults(optimiser, without=["epoch"]),
    build=build,
    search=search,
    supports_write_back=lambda name: name not in _WITHOUT_WRITE_BACK,
    title=lambda optimiser: re.sub(
        r"^The (original|developed) version( of)?:? *", "", first_sentence(optimiser)
    ),
)
