"""Measure the searches on multi-period cases: their feasibility, their speed, and the costs that de reaches.

python scripts/benchmarks/multi_period_searches.py [feasible] [speed] [costs]
"""

import os
import statistics
import sys
from collections.abc import Sequence
from itertools import product
from pathlib import Path

sys.path.append(str(Path(__file__).parents[2] / "tests"))

import numba
from measuring import RUN, markdown
from random_multi_period_cases import random_multi_period_case

import eldlab
from eldlab.algorithms import BUILT_IN, Algorithm, find_algorithm
from eldlab.algorithms.libraries import is_installed, library_of
from eldlab.algorithms.user_defined.algorithm import from_function
from eldlab.algorithms.user_defined.importing import load_function
from eldlab.cases.bundled import multi_period_names
from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.cases.model import SEVERAL_PERIODS, Case
from eldlab.search.evaluator_case_tables import REPAIRS

BALANCING = tuple(repair for repair in REPAIRS if repair != "penalty")
OF_LIBRARIES = (
    *("mealpy.OriginalGWO", "mealpy.OriginalWOA", "niapy.DifferentialEvolution", "niapy.GreyWolfOptimizer"),
    *("pygmo.sade", "pygmo.pso", "pymoo.GA", "pymoo.DE", "scipy.differential_evolution", "scipy.minimize"),
)
RANDOM_CASES = 300
BEST_KNOWN = {"ded5": 42_984, "ded5_lossless": 42_524, "ded10": 1_016_119, "ded10_loss": 1_037_185}
SEED = 2024  # one that played no part in designing the repair


def feasible_repeats(algorithms: Sequence[Algorithm], cases: Sequence[Case], evaluations: int) -> str:
    """Count the feasible results over every algorithm, case and repair, with write-back and without."""
    verdicts = [
        evaluate_dispatch(case, result.dispatches).feasible.all()
        for algorithm, case, repair in product(algorithms, cases, BALANCING)
        for write_back in {False, algorithm.supports_write_back}
        for result in [
            eldlab.solve(
                case, algorithm, repair=repair, evaluations=evaluations, repeats=1, write_back=write_back
            )
        ]
    ]
    return f"{sum(verdicts):,} of {len(verdicts):,}"


def feasible() -> None:
    built_in = [
        algorithm for algorithm in BUILT_IN.values() if SEVERAL_PERIODS not in algorithm.unsupported_traits
    ]
    of_libraries = [find_algorithm(name) for name in OF_LIBRARIES if is_installed(library_of(name))]
    jaya, _ = load_function("jaya.py:search", [RUN.parent / "examples"])
    user_defined = [from_function(jaya), from_function(numba.njit(jaya))]
    bundled = list(map(eldlab.load_case, multi_period_names()))
    drawn = list(map(random_multi_period_case, range(RANDOM_CASES)))
    trials = [
        (f"{len(built_in)} built-in", built_in, "bundled", bundled, 5_000),
        (f"{len(of_libraries)} of libraries", of_libraries, "bundled", bundled, 400),
        ("a function, plain and compiled", user_defined, "bundled", bundled, 2_000),
        ("de and pso", [BUILT_IN["de"], BUILT_IN["pso"]], "random", drawn, 500),
    ]
    markdown(
        ["Searches", "Cases", "Evaluations", "Feasible repeats"],
        (
            [label, f"{len(cases)} {kind}", f"{budget:,}", feasible_repeats(algorithms, cases, budget)]
            for label, algorithms, kind, cases, budget in trials
        ),
    )


def nanoseconds(case: Case, repair: str, write_back: bool, evaluations: int) -> float:
    """Return de's processor time for each evaluation, unit and hour, as the best of three searches."""
    result = eldlab.solve(
        case, "de", repair=repair, evaluations=evaluations, repeats=3, write_back=write_back
    )
    return result.repeats["cpu_time"].min() / evaluations / case.size * 1e9


def beside_one_period(case: Case, repair: str, write_back: bool, evaluations: int = 30_000) -> str:
    """Compare the speed on a whole case with the mean speed on its hours, each searched alone."""
    whole = nanoseconds(case, repair, write_back, evaluations)
    alone = statistics.mean(
        nanoseconds(case.with_demand(demand), repair, write_back, evaluations) for demand in case.demands
    )
    return f"{whole:.1f} / {alone:.1f} = {whole / alone:.2f}"


def speed() -> None:
    cases = list(map(eldlab.load_case, ("ded5", "ded10", "ded10_loss")))
    markdown(
        ["ns for each unit and hour: several periods / one", *(case.name for case in cases)],
        (
            [
                f"`{repair}`" if write_back else f"`{repair}`, no write-back",
                *(beside_one_period(case, repair, write_back) for case in cases),
            ]
            for write_back, repair in product((True, False), REPAIRS)
        ),
    )


def median_cost(name: str, repair: str) -> str:
    result = eldlab.solve(eldlab.load_case(name), "de", repair=repair, seed=SEED, workers=os.cpu_count() or 1)
    median = result.repeats["cost"].median()
    return f"{median:,.0f} ({median / BEST_KNOWN[name] - 1:+.2%})"


def costs() -> None:
    repairs = ("slack", "valve")
    markdown(
        ["Case", "Best known", *(f"Median of de with `{repair}`" for repair in repairs)],
        ([name, f"{best:,}", *(median_cost(name, r) for r in repairs)] for name, best in BEST_KNOWN.items()),
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (feasible, speed, costs)}
    for name in sys.argv[1:] or parts:
        parts[name]()
