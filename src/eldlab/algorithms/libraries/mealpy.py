"""mealpy. Its own loop runs a fixed number of epochs, so here its steps are called until the budget ends."""

import math
import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import mealpy
import numpy as np

from eldlab.algorithms.libraries.adapter import LibraryAdapter, first_sentence, remaining_per_generation
from eldlab.algorithms.libraries.isolation import isolated_global_state
from eldlab.algorithms.libraries.parameter_discovery import keyword_defaults
from eldlab.algorithms.parameters import Params
from eldlab.search.problem import Problem
from eldlab.support.arrays import Floats

_EPOCHS = (25, 100_000)  # some optimisers need the first, and all refuse more than the second
_PILOT_EPOCHS = 3
# These keep another array than the one that they have priced. scripts/check_libraries.py finds them.
_WITHOUT_WRITE_BACK = {"CMA_ES", "DevFOA", "Matlab101GTO", "OriginalArchOA", "OriginalFOA", "OriginalFOX"}
_WITHOUT_WRITE_BACK |= {"OriginalMA", "OriginalSBO", "WhaleFOA"}


def build(optimiser: Any, params: Params, epochs: int = _EPOCHS[1]) -> Any:
    """With more epochs if another parameter needs them. The search then skips some."""
    try:
        return optimiser(epoch=epochs, **params)
    except ValueError:
        if epochs == _EPOCHS[1]:
            raise
    return build(optimiser, params, min(2 * epochs, _EPOCHS[1]))


def search(optimiser: Any, params: Params, problem: Problem, seed: int) -> None:
    """The epoch's number follows the evaluations, of which an epoch need not always take the same number."""
    first, each = _count_evaluations(optimiser, tuple(params.items()), len(problem.lower))
    epochs = min(max(math.ceil((problem.remaining - first) / each), _EPOCHS[0]), _EPOCHS[1])
    model = _initialise_model(
        build(optimiser, params, epochs), problem.evaluate, problem.lower, problem.upper, seed
    )
    whole = problem.remaining
    for left in remaining_per_generation(problem):
        _run_epoch(model, 1 + (whole - left) * model.epoch // whole)


@lru_cache(maxsize=64)
def _count_evaluations(optimiser: Any, params: tuple[tuple[str, Any], ...], size: int) -> tuple[int, float]:
    """The evaluations of the start and of an epoch. They are counted on a sphere, to price no dispatch."""
    count = 0

    def sphere(x: Floats) -> float:
        nonlocal count
        count += 1
        return float(x @ x)

    with isolated_global_state(0):  # a search must go the same way whether this was cached or not
        model = _initialise_model(
            build(optimiser, dict(params), 1000), sphere, np.ones(size), np.full(size, 100.0), 0
        )
        first = count
        for epoch in range(1, _PILOT_EPOCHS + 1):
            _run_epoch(model, epoch)
    return first, max((count - first) / _PILOT_EPOCHS, 1)


def _initialise_model(
    model: Any, objective: Callable[[Floats], float], lower: Floats, upper: Floats, seed: int
) -> Any:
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
    model.evolve(epoch)
    in_order, model.g_best = model.update_global_best_agent(model.pop)
    model.pop = in_order if model.sort_flag else model.pop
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
