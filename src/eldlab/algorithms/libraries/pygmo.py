"""pygmo. It hands the objective a copy, so no repair reaches its population."""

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
    """A compiled class has it only in its docstring, in the words of C++."""
    if inspect.isfunction(optimiser.__init__):
        return keyword_defaults(optimiser)
    written = re.findall(r"(\w+) ?= ?(\[.*?\]|[^,)]+)", optimiser.__doc__.partition("\n")[0])
    figure = r"-?(\d+\.\d*|\.\d+|\d+e-\d+)"
    return {
        name: float(text) if re.fullmatch(figure, text) else yaml.safe_load(re.sub(r"(?<=\d)u$", "", text))
        for name, text in written
    }


def defaults(optimiser: Any) -> dict[str, Any]:
    own = {
        name: value
        for name, value in _constructor_defaults(optimiser).items()
        if name not in (*_RUN_LENGTH_KEYWORDS, "seed")
    }
    own.pop("memory", None)  # from one call to the next, and there is only one
    return own if optimiser.__name__ in _FROM_ONE_POINT else {"population": max(50, own.get("ker", 0))} | own


def build(optimiser: Any, params: Params, **fixed: Any) -> Any:
    """Every value is given, since a default in a docstring is not always the one in the code."""
    values = defaults(optimiser) | params
    return optimiser(**{name: value for name, value in values.items() if name != "population"}, **fixed)


def search(optimiser: Any, params: Params, problem: Problem, seed: int) -> None:
    name, evaluate, values = optimiser.__name__, problem.evaluate, defaults(optimiser) | params

    class Dispatch:
        def fitness(self, x: Any) -> tuple[float]:
            return (evaluate(x),)

        def gradient(self, x: Any) -> Any:
            return pygmo.estimate_gradient(self.fitness, x)

        def get_bounds(self) -> tuple[Any, Any]:
            return problem.lower, problem.upper

    pygmo.set_global_rng_seed(seed)  # every optimiser and population draws its own from it
    population = pygmo.population(Dispatch(), values.get("population", 1))
    each = {"bee_colony": 2 * len(population), "ihs": 1, "sea": 1}.get(name, len(population))
    if name == "simulated_annealing":
        each = values["n_range_adj"] * values["bin_size"] * len(problem.lower)
    length = min(max(math.ceil(problem.remaining / each), 1), _MAX_RUN_LENGTH)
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
