"""The adapter for the optimisers of scipy.optimize, none of which supports write-back.

Most give the objective function a copy of each point. Dual annealing does not, but its local search does, and
needs a cost that depends only on the point.
"""

from typing import Any

import numpy as np
from scipy import optimize

from eldlab.algorithms.libraries.adapter import LibraryAdapter
from eldlab.algorithms.libraries.parameter_discovery import keyword_defaults
from eldlab.algorithms.parameters import Params
from eldlab.errors import EldlabError
from eldlab.search.problem import Problem

_NAMES = ("basinhopping", "brute", "differential_evolution", "direct", "dual_annealing", "minimize", "shgo")
# No optimiser here plans by these limits, so each limit need only be long enough.
_RUN_LENGTH_KEYWORDS = ("maxiter", "maxfun", "niter", "iters")
_NOT_PARAMETERS = (
    *_RUN_LENGTH_KEYWORDS,
    *("rng", "seed", "disp", "callback", "workers", "vectorized", "finish", "full_output", "Ns"),
)
_OUR_DEFAULTS: dict[str, Params] = {
    "differential_evolution": {"tol": 0.0},  # 1% of a cost is more than a first population's spread
    "direct": {"vol_tol": 0.0, "len_tol": 0.0},  # it is deterministic, so starting again would gain nothing
    "minimize": {"method": "L-BFGS-B"},
}
_MAX_SHGO_OUTPUTS = 8  # shgo takes minutes and gigabytes beyond it, before its first evaluation


def defaults(optimiser: Any) -> dict[str, Any]:
    """Return the parameters of a SciPy optimiser that a user may set, with their defaults."""
    return keyword_defaults(optimiser, _NOT_PARAMETERS) | _OUR_DEFAULTS.get(optimiser.__name__, {})


def search(optimiser: Any, params: Params, problem: Problem, seed: int) -> None:
    """Run a SciPy optimiser once, until it ends or the budget is spent."""
    name, rng, size = optimiser.__name__, np.random.default_rng(seed), len(problem.lower)
    bounds, start = problem.bounds, rng.uniform(problem.lower, problem.upper)
    given: Params = dict.fromkeys(
        keyword_defaults(optimiser).keys() & _RUN_LENGTH_KEYWORDS, max(problem.remaining, 1)
    )
    if "rng" in keyword_defaults(optimiser):
        given["rng"] = rng
    if name == "basinhopping":
        given |= {"x0": start, "minimizer_kwargs": {"bounds": bounds}}
    elif name == "brute":
        if 2**size > problem.budget:
            raise EldlabError(f"its smallest grid has 2^{size} points, which is more than the budget")
        given |= {"ranges": bounds, "Ns": max(int(problem.remaining ** (1 / size) + 1e-9), 2)}
    elif name == "minimize":
        given |= {"bounds": bounds, "x0": start}
    else:
        given["bounds"] = bounds
    if name == "shgo" and size > _MAX_SHGO_OUTPUTS:
        raise EldlabError(f"it triangulates the space, which is too slow beyond {_MAX_SHGO_OUTPUTS} outputs")
    optimiser(problem.evaluate, **given, **_OUR_DEFAULTS.get(name, {}) | params)


ADAPTER = LibraryAdapter(
    optimisers={name: getattr(optimize, name) for name in _NAMES},
    defaults=defaults,
    build=lambda optimiser, params: None,  # a function refuses its parameters only when it runs
    search=search,
)
