"""Time per evaluation in pygmo, NiaPy and mealpy, for search.py.

Each runs in a process of its own, without eldlab:
    python peers.py LIBRARY < request.json
Each peer gets a compiled objective that adds a penalty to the cost. That is less work than eldlab's repair.
"""

import json
import math
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

import numba
import numpy as np

Search = Callable[[], int]  # runs once, and returns its evaluations


def objective_for(request: dict[str, Any]) -> Any:
    pmin, c2, c1, c0, e, f, B0 = (
        np.array(request[key]) for key in ("pmin", "c2", "c1", "c0", "e", "f", "B0")
    )
    B, demand = np.array(request["B"]).reshape(len(B0), len(B0)), request["demand"]

    @numba.njit(fastmath=True)
    def objective(x: np.ndarray) -> float:
        cost, surplus = 0.0, -demand
        for i in range(len(x)):
            cost += (c2[i] * x[i] + c1[i]) * x[i] + c0[i] + abs(e[i] * math.sin(f[i] * (pmin[i] - x[i])))
            surplus += x[i]
        for i in range(len(B0)):
            surplus -= B0[i] * x[i]
            for k in range(len(B0)):
                surplus -= x[i] * B[i, k] * x[k]
        return cost + 100 * abs(surplus)

    objective(np.array(request["lower"]))
    return objective


def pygmo_searches(request: dict[str, Any], objective: Any) -> Iterator[tuple[str, Search]]:
    import pygmo

    # An array made in compiled code, and no Python frame around it, is the quickest form that pygmo takes.
    as_vector = numba.njit(lambda x: np.full(1, objective(x)))
    as_vector(np.array(request["lower"]))

    class PygmoDispatch:
        fitness = staticmethod(as_vector)

        def get_bounds(self) -> tuple[list[float], list[float]]:
            return request["lower"], request["upper"]

    budget, size = request["evaluations"], request["population"]
    for name, method in {
        "pso": pygmo.pso(budget // size["pso"]),
        "abc": pygmo.bee_colony(budget // size["abc"] // 2, limit=100),
        "de": pygmo.de(budget // size["de"], variant=7, ftol=0, xtol=0),
        "ga": pygmo.sga(budget // size["ga"]),
        "sa": pygmo.simulated_annealing(
            n_T_adj=budget // (20 * len(request["lower"])), bin_size=20, n_range_adj=1
        ),
        "hs": pygmo.ihs(budget),
    }.items():

        def search(method: Any = method, count: int = size[name]) -> int:
            return int(
                pygmo.algorithm(method).evolve(pygmo.population(PygmoDispatch(), count)).problem.get_fevals()
            )

        yield name, search


def niapy_searches(request: dict[str, Any], objective: Any) -> Iterator[tuple[str, Search]]:
    from niapy.algorithms import basic, modified, other
    from niapy.problems import Problem
    from niapy.task import Task

    class NiaPyDispatch(Problem):
        _evaluate = staticmethod(objective)

    for name, method in {
        "pso": basic.ParticleSwarmAlgorithm,
        "abc": basic.ArtificialBeeColonyAlgorithm,
        "de": basic.DifferentialEvolution,
        "ga": basic.GeneticAlgorithm,
        "gsa": basic.GravitationalSearchAlgorithm,
        "csa": basic.CuckooSearch,
        "ffa": basic.FireflyAlgorithm,
        "bco": basic.BeesAlgorithm,
        "lshade": modified.LpsrSuccessHistoryAdaptiveDifferentialEvolution,
        "sa": other.SimulatedAnnealing,
        "hs": basic.HarmonySearch,
    }.items():

        def search(method: Any = method, count: int = request["population"][name]) -> int:
            problem = NiaPyDispatch(len(request["lower"]), request["lower"], request["upper"])
            method(population_size=count, seed=0).run(
                task := Task(problem, max_evals=request["slow_evaluations"])
            )
            return int(task.evals)

        yield name, search


def mealpy_searches(request: dict[str, Any], objective: Any) -> Iterator[tuple[str, Search]]:
    import mealpy

    for name, method in {
        "pso": mealpy.PSO.OriginalPSO,
        "abc": mealpy.ABC.OriginalABC,
        "de": mealpy.DE.OriginalDE,
        "ga": mealpy.GA.BaseGA,
        "tlbo": mealpy.TLO.OriginalTLO,
        "csa": mealpy.CSA.OriginalCSA,
        "ffa": mealpy.FFA.OriginalFFA,
        "bco": mealpy.BeesA.OriginalBeesA,
        "lshade": mealpy.SHADE.L_SHADE,
        "sa": mealpy.SA.OriginalSA,
        "ep": mealpy.EP.OriginalEP,
        "hs": mealpy.HS.OriginalHS,
    }.items():

        def search(method: Any = method, count: int = request["population"][name]) -> int:
            bounds = mealpy.FloatVar(request["lower"], request["upper"])
            model = method(epoch=1000, pop_size=count)
            problem = {"obj_func": objective, "bounds": bounds, "minmax": "min", "log_to": None}
            model.solve(problem, termination={"max_fe": request["slow_evaluations"]}, seed=0)
            return int(model.nfe_counter)

        yield name, search


def main() -> None:
    request, best = json.load(sys.stdin), {}
    searches = {"pygmo": pygmo_searches, "NiaPy": niapy_searches, "mealpy": mealpy_searches}[sys.argv[1]]
    for name, search in searches(request, objective_for(request)):
        for _ in range(request["rounds"]):
            started = time.perf_counter()
            evaluations = search()
            best[name] = min(best.get(name, math.inf), (time.perf_counter() - started) / evaluations)
    print(json.dumps(best))


if __name__ == "__main__":
    main()
