"""The adapter for pymoo's optimisers. For write-back, a repaired dispatch becomes the individual's X."""

import copy
import inspect
import math
import pkgutil
from importlib import import_module
from typing import Any

from pymoo.algorithms.base.local import LocalSearch
from pymoo.algorithms.soo import nonconvex
from pymoo.algorithms.soo.nonconvex import de
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem as MooProblem
from pymoo.core.termination import NoTermination

from eldlab.algorithms.libraries.adapter import LibraryAdapter, first_sentence, remaining_per_generation
from eldlab.algorithms.libraries.parameter_discovery import keyword_defaults, keyword_defaults_with_inherited
from eldlab.algorithms.parameters import Params
from eldlab.search.problem import Problem

_NOT_PARAMETERS = (
    *keyword_defaults(Algorithm),
    "max_iteration",
    "cmaes_verbose",
    "verb_log",
    "parallelize",
    "x0",
)
_WITHOUT_WRITE_BACK = {"BIPOPCMAES", "CMAES", "RandomSearch"}


def _find_optimisers() -> dict[str, Any]:
    """Return pymoo's single-objective optimisers by name, without BGA, which takes only binary variables."""
    modules = [
        import_module(f"{nonconvex.__name__}.{m.name}") for m in pkgutil.iter_modules(nonconvex.__path__)
    ]
    return {
        name: found
        for module in modules
        for name, found in inspect.getmembers(module, inspect.isclass)
        if issubclass(found, Algorithm) and found.__module__ == module.__name__ and name != "BGA"
    }


def defaults(optimiser: Any) -> dict[str, Any]:
    """Return the parameters of a pymoo optimiser that a user may set, with their defaults."""
    keywords = keyword_defaults_with_inherited(optimiser, "pymoo.algorithms.soo", _NOT_PARAMETERS)
    if optimiser is de.DE:  # it passes these keywords on to its variant
        keywords |= keyword_defaults(de.Variant, without=["selection", "n_diffs", "crossover"])
    return keywords


def search(optimiser: Any, params: Params, problem: Problem, seed: int) -> None:
    """Run a pymoo optimiser once, until the budget is spent or a local search has converged."""

    class PymooDispatchProblem(MooProblem):  # type: ignore[misc]
        """eldlab's problem in the form that pymoo takes."""

        def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
            x = x.astype(float)
            out["F"] = problem.evaluate(x)
            if problem.write_back:
                out["X"] = x

    algorithm = copy.deepcopy(optimiser(**params))  # the default operators are shared, and have state
    if hasattr(algorithm, "max_iteration"):
        algorithm.max_iteration = math.ceil(problem.remaining / algorithm.pop_size)
    dispatch = PymooDispatchProblem(n_var=len(problem.lower), xl=problem.lower, xu=problem.upper)
    # A local search stops when it has converged. The others' rule would also stop them at 1,000 generations.
    termination = algorithm.termination if isinstance(algorithm, LocalSearch) else NoTermination()
    algorithm.setup(dispatch, termination=termination, seed=seed)
    for _ in remaining_per_generation(problem):
        if not algorithm.has_next():
            return
        algorithm.next()


def title(optimiser: Any) -> str:
    """Return the title of a pymoo optimiser from its module's docstring, since few classes have one."""
    return first_sentence(inspect.getmodule(optimiser))


ADAPTER = LibraryAdapter(
    optimisers=_find_optimisers(),
    defaults=defaults,
    build=lambda optimiser, params: optimiser(**params),
    search=search,
    supports_write_back=lambda name: name not in _WITHOUT_WRITE_BACK,
    title=title,
)
