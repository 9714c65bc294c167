"""The adapter for pygmo's optimisers.

pygmo gives the objective function a copy of each point, so none of them supports write-back.
"""

import inspect
import math
import re
from typing import Any

import pygmo
import yaml

from eldlab.algorithms.libraries.adapter import LibraryAdapter
from eldlab.algorithms.libraries.parameter_discovery import keyword_defaults
from eldlab.algorithms.parameters import Params
from eldlab.search.problem import Problem

_NAMES = (
    *("bee_colony", "cmaes", "compass_search", "de", "de1220", "gaco", "gwo", "ihs", "ipopt", "mbh", "nlopt"),
    *("pso", "pso_gen", "sade", "scipy_optimize", "sea", "sga", "simulated_annealing", "xnes"),
)
_FROM_ONE_POINT = ("compass_search", "ipopt", "mbh", "nlopt", "scipy_optimize", "simulated_annealing")
_RUN_LENGTH_KEYWORDS = ("gen", "max_fevals", "n_T_adj")  # each sets how long its optimiser runs
_MAX_RUN_LENGTH = 2**32 - 1


def _constructor_defaults(optimiser: Any) -> dict[str, Any]:
    """Return the default of each keyword of a pygmo optimiser.

    A compiled class gives its signature only in its docstring, with the values written as in C++.
    """
    if inspect.isfunction(optimiser.__init__):
        return keyword_defaults(optimiser)
    written = re.findall(r"(\w+) ?= ?(\[.*?\]|[^,)]+)", optimiser.__doc__.partition("\n")[0])
    real_number = r"-?(\d+\.\d*|\.\d+|\d+e-\d+)"
    return {
        name: float(text)
        if re.fullmatch(real_number, text)
        else yaml.safe_load(re.sub(r"(?<=\d)u$", "", text))
        for name, text in written
    }


def defaults(optimiser: Any) -> dict[str, Any]:
    """Return the parameters of a pygmo optimiser that a user may set, with their defaults."""
    # `memory` keeps state from one call of the optimiser to the next, and there is only one call.
    keywords = {
        name: value
        for name, value in _constructor_defaults(optimiser).items()
        if name not in (*_RUN_LENGTH_KEYWORDS, "seed", "memory")
    }
    if optimiser.__name__ in _FROM_ONE_POINT:
        return keywords
    return {"population": max(50, keywords.get("ker", 0))} | keywords


def build(optimiser: Any, params: Params, **fixed: Any) -> Any:
    """Return a pygmo optimiser with these parameters.

    Every value is passed, since a default in a docstring is not always the default in the code.
    """
    values = defaults(optimiser) | params
    return optimiser(**{name: value for name, value in values.items() if name != "population"}, **fixed)


def search(optimiser: Any, params: Params, problem: Problem, seed: int) -> None:
    """Run a pygmo optimiser once, for the number of generations that fills the remaining budget."""
    name, evaluate, values = optimiser.__name__, problem.evaluate, defaults(optimiser) | params

    class PygmoDispatchProblem:
        """eldlab's problem in the form that pygmo takes."""

        def fitness(self, x: Any) -> tuple[float]:
            return (evaluate(x),)

        def gradient(self, x: Any) -> Any:
            return pygmo.estimate_gradient(self.fitness, x)

        def get_bounds(self) -> tuple[Any, Any]:
            return problem.lower, problem.upper

    pygmo.set_global_rng_seed(seed)  # every optimiser and population draws its own seed from this
    population = pygmo.population(PygmoDispatchProblem(), values.get("population", 1))
    per_step = {"bee_colony": 2 * len(population), "ihs": 1, "sea": 1}.get(name, len(population))
    if name == "simulated_annealing":
        per_step = values["n_range_adj"] * values["bin_size"] * len(problem.lower)
    length = min(max(math.ceil(problem.remaining / per_step), 1), _MAX_RUN_LENGTH)
    lengths = dict.fromkeys(_constructor_defaults(optimiser).keys() & _RUN_LENGTH_KEYWORDS, length)
    algorithm = build(optimiser, params, **lengths)
    if name == "ipopt":
        algorithm.set_string_option("sb", "yes")  # no banner
    pygmo.algorithm(algorithm).evolve(population)


ADAPTER = LibraryAdapter(
    optimisers={name: getattr(pygmo, name) for name in _NAMES if hasattr(pygmo, name)},
    defaults=defaults,
    build=build,
    search=search,
)
