"""What the adapters add to their libraries' time, their gain from a second core, and one DE through four.

python scripts/benchmarks/libraries.py [overhead] [cores] [same_de]    # Linux only
"""

import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import mealpy
import numba
import numpy as np
import pygmo
from measuring import markdown, one_core
from niapy.algorithms import basic
from niapy.problems import Problem as NiaProblem
from niapy.task import Task
from peers import objective_for
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.core.problem import Problem as MooProblem
from pymoo.optimize import minimize
from scipy.optimize import differential_evolution
from search import data_for_peers

import eldlab
from eldlab.cases.model import Case

sys.path.append(str(Path(__file__).parents[2] / "tests"))

from library_checks import SAME_DE

ROUNDS = 15


def alone(case: Case) -> dict[str, tuple[int, Callable[[int], Any]]]:
    """Return a budget and a search for each library, called directly with a compiled objective."""
    objective, lower, upper = objective_for(data_for_peers(case)), case.lower.copy(), case.upper.copy()
    size = len(lower)
    as_vector = numba.njit(lambda x: np.full(1, objective(x)))
    of_rows = numba.njit(lambda rows: np.array([objective(x) for x in rows]))

    class ForNiaPy(NiaProblem):
        _evaluate = staticmethod(objective)

    class ForPygmo:
        fitness = staticmethod(as_vector)

        def get_bounds(self) -> Any:
            return lower, upper

    class ForPymoo(MooProblem):
        def _evaluate(self, x: Any, out: Any, *args: Any, **kwargs: Any) -> None:
            out["F"] = of_rows(x)

    def by_mealpy(budget: int) -> None:
        problem = {"obj_func": objective, "bounds": mealpy.FloatVar(lower, upper), "log_to": None}
        mealpy.GWO.OriginalGWO(epoch=budget // 100 - 1).solve(problem, seed=0)

    def by_niapy(method: Any) -> Callable[[int], Any]:
        return lambda budget: method(seed=0).run(Task(ForNiaPy(size, lower, upper), max_evals=budget))

    def by_pygmo(budget: int) -> None:
        pygmo.algorithm(pygmo.sade(budget // 50 - 1, ftol=0, xtol=0)).evolve(pygmo.population(ForPygmo(), 50))

    def by_pymoo(budget: int) -> None:
        minimize(ForPymoo(n_var=size, xl=lower, xu=upper), DE(), ("n_eval", budget), seed=0)

    def by_scipy(budget: int) -> None:
        bounds, generations = list(zip(lower, upper, strict=True)), budget // (15 * size) - 1
        differential_evolution(objective, bounds, maxiter=generations, tol=0, polish=False, rng=0)

    return {
        "mealpy.OriginalGWO": (3_000, by_mealpy),
        "niapy.GreyWolfOptimizer": (5_000, by_niapy(basic.GreyWolfOptimizer)),
        "niapy.CuckooSearch": (15_000, by_niapy(basic.CuckooSearch)),
        "pymoo.DE": (3_000, by_pymoo),
        "scipy.differential_evolution": (3_600, by_scipy),
        "pygmo.sade": (30_000, by_pygmo),
    }


def overhead() -> None:
    """Print each library's time alone and through eldlab.

    The two take turns, and each gets its least time, since a busy moment can double one.
    """
    rows: dict[str, list[str]] = {}
    with one_core():
        for case in map(eldlab.load_case, ("ieee40", "ieee15")):
            for name, (budget, search) in alone(case).items():
                times = []
                for _ in range(ROUNDS):
                    started = time.perf_counter()
                    search(budget)
                    theirs = time.perf_counter() - started
                    result = eldlab.solve(case, name, evaluations=budget, repeats=1)
                    times.append((theirs, result.repeats["runtime"][0]))
                theirs, ours = np.min(times, axis=0) / budget * 1e6
                rows.setdefault(name, [name]).extend([f"{theirs:.1f}", f"{ours:.1f}", f"{ours / theirs:.2f}"])
    columns = [
        f"{case}: {what}" for case in ("ieee40", "ieee15") for what in ("alone µs", "by name µs", "ratio")
    ]
    markdown(["Optimiser", *columns], rows.values())


def cores() -> None:
    """Print the gain from a second core. The first time with two includes the second process's start."""
    case, rows = eldlab.load_case("ieee40"), []
    for name, budget in (("mealpy.OriginalGWO", 50_000), ("pygmo.sade", 150_000)):
        seconds = []
        for workers in (1, 2):
            started = time.perf_counter()
            eldlab.solve(case, name, evaluations=budget, workers=workers)
            seconds.append(time.perf_counter() - started)
        rows.append([name, f"{budget:,}", *(f"{s:.1f}" for s in seconds), f"{seconds[0] / seconds[1]:.2f}"])
    markdown(["Optimiser", "Evaluations", "One core, s", "Two cores, s", "Throughput"], rows)


def same_de() -> None:
    rows = []
    for name, budget, write_back in (
        ("ieee13", 10_000, True),
        ("ieee13", 10_000, False),
        ("ieee13_2520", 10_000, False),
        ("ieee40", 20_000, False),
    ):
        case, options = (
            eldlab.load_case(name),
            {"evaluations": budget, "repeats": 15, "write_back": write_back},
        )
        gaps = []
        for algorithm, params in SAME_DE.items():
            if len(case.units) == 40:  # SciPy's population is a multiple of the units
                params = {k: 1 if k == "popsize" else 40 if v == 39 else v for k, v in params.items()}
            result = eldlab.solve(case, algorithm, params=params, workers=os.cpu_count(), **options)
            gaps.append(result.repeats["cost"].median() - eldlab.certify(case).cost)
        cells = [f"{gap:,.1f}" for gap in gaps]
        rows.append([name, f"{budget:,}", str(write_back).lower(), *cells, f"{max(gaps) / min(gaps):.2f}"])
    markdown(["Case", "Evaluations", "write_back", *SAME_DE, "Greatest over least"], rows)


if __name__ == "__main__":
    for part in (overhead, cores, same_de):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
