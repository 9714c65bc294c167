"""scipy.optimize. It hands the objective a copy, so no repair reaches its points.

Dual annealing does not, but its local search does, and needs a cost that is a function of the point.
"""

from typing import Any

import numpy as np
from scipy import optimize

from eldlab.algorithms.libraries.adapter import Adapter
from eldlab.algorithms.libraries.signatures import keywords
from eldlab.algorithms.spec import Params
from eldlab.errors import EldlabError
from eldlab.search.problem import Problem

_NAMES = ("basinhopping", "brute", "differential_evolution", "direct", "dual_annealing", "minimize", "shgo")
_LENGTHS = ("maxiter", "maxfun", "niter", "iters")  # none has a schedule, so each need only be long enough
_NOT_PARAMETERS = (
    *_LENGTHS, "rng", "seed", "disp", "callback", "workers", "vectorized", "finish", "full_output", "Ns",
)  # fmt: skip
_OUR_DEFAULTS: dict[str, Params] = {
    "differential_evolution": {"tol": 0.0},  # 1% of a cost is more than a first population's spread
    "direct": {"vol_tol": 0.0, "len_tol": 0.0},  # it is deterministic, so starting again would gain nothing
    "minimize": {"method": "L-BFGS-B"},
}
_MOST_TRIANGULATED = 8  # shgo takes minutes and gigabytes beyond it, before its first evaluation


def defaults(optimiser: Any) -> dict[str, Any]:
    return keywords(optimiser, _NOT_PARAMETERS) | _OUR_DEFAULTS.get(optimiser.__name__, {})


def search(optimiser: Any, params: Params, problem: Problem, seed: int) -> None:
    name, rng, size = optimiser.__name__, np.random.default_rng(seed), len(problem.lower)
    bounds, start = problem.bounds, rng.uniform(problem.lower, problem.upper)
    given: Params = dict.fromkeys(keywords(optimiser).keys() & _LENGTHS, max(problem.remaining, 1))
    given |= {"rng": rng} if "rng" in keywords(optimiser) else {}
    if name == "basinhopping":
        given |= {"x0": start, "minimizer_kwargs": {"bounds": bounds}}
    elif name == "brute":
        if 2**size > problem.budget:
            raise EldlabError(f"its smallest grid has 2^{size} points, which is more than the budget")
        given |= {"ranges": bounds, "Ns": max(int(problem.remaining ** (1 / size) + 1e-9), 2)}
    else:
        given |= {"bounds": bounds} | ({"x0": start} if name == "minimize" else {})
    if name == "shgo" and size > _MOST_TRIANGULATED:
        raise EldlabError(f"it triangulates the space, which is too slow beyond {_MOST_TRIANGULATED} outputs")
    optimiser(problem.evaluate, **given, **_OUR_DEFAULTS.get(name, {}) | params)


ADAPTER = Adapter(
    optimisers={name: getattr(optimize, name) for name in _NAMES},
    defaults=defaults,
    build=lambda optimiser, params: None,  # a function refuses its parameters only when it runs
    search=search,
)
