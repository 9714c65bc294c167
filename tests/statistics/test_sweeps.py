"""Which runs form a sweep, and which variant represents it."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from made_runs import made_run
from scipy import stats

from eldlab.cases.bundled import bundled_case, bundled_names
from eldlab.cases.model import Case
from eldlab.statistics.demand_and_copy_series import find_original_cases
from eldlab.statistics.grid_detection import find_grids
from eldlab.statistics.pooling import pool_runs
from eldlab.statistics.rank_tests import median_interval
from eldlab.statistics.run_settings import tuning_status, unequal_tuning_warning
from eldlab.statistics.sweep_representatives import analyse_sweeps

BASE = bundled_case("ieee3")
SQUARE = list(product((1, 3, 5), repeat=2))


def grid(points, algorithm="pso", **more):
    return [made_run(algorithm, [c1 + c2], params={"c1": c1, "c2": c2}, **more) for c1, c2 in points]


def find_sweeps(runs):
    """Return each sweep's axes and number of variants, and the labels that remain on each case."""
    analysis = analyse_sweeps(pool_runs(runs))
    sweeps = [(" ".join(axis.name for axis in sweep.axes), len(sweep.points)) for sweep in analysis.sweeps]
    return sweeps, {c.name: sorted(v.label for v in c.variants) for c in analysis.compared}


@pytest.mark.parametrize(
    ("points", "expected"),
    [
        ([(1, 1), (2, 1)], []),
        ([(1, 1), (2, 2), (3, 3)], []),
        ([(1, "a"), (1, "b"), (1, "c")], [((1,), 3)]),
        (list(product((1, 2), repeat=3)), [((0, 1, 2), 8)]),
        ([point for point in SQUARE if point != (3, 3)], [((0, 1), 8)]),
        ([*SQUARE, (2, 3)], [((0, 1), 9)]),
        ([point for point in SQUARE if sum(point) <= 6], [((0, 1), 6)]),
        ([point for point in SQUARE if 3 in point], [((0,), 3), ((1,), 3)]),
    ],
    ids=["pair", "diagonal", "words", "cube", "hole", "stray", "triangle", "cross"],
)
def test_what_is_a_grid(points, expected):
    assert [(axes, len(members)) for axes, members in find_grids(points)] == expected


@pytest.mark.parametrize(
    ("runs", "remaining"),
    [
        (grid(product((0, 1, 2), repeat=2)), "pso (c1=2, c2=2)"),
        (grid([*SQUARE, (2, 2)]), "pso (c1=2, c2=2)"),
        (grid(SQUARE), "pso (c1=3, c2=3)"),
        (grid(SQUARE, "own") + grid([(5, 1)], "own", case="ieee13"), "own (c1=5, c2=1)"),
    ],
    ids=["default on it", "default off it", "middle", "ran elsewhere"],
)
def test_a_grids_representative_is_not_its_best_cell(runs, remaining):
    sweeps, compared = find_sweeps(runs)
    assert (sweeps, compared["ieee3"]) == ([("c1 c2", 9)], [remaining])


def test_a_budget_sweep_meets_others_at_their_budget():
    runs = [made_run(name, evaluations=budget) for name in ("pso", "de") for budget in (200, 400, 800)]
    remaining = [f"{name} (400 evals)" for name in ("abc", "de", "pso")]
    assert find_sweeps([*runs, made_run("abc", evaluations=400)]) == ([("budget", 6)], {"ieee3": remaining})


def test_a_grid_crossed_with_budgets_is_one_sweep():
    sweeps, compared = find_sweeps([run for b in (200, 400, 800) for run in grid(SQUARE, evaluations=b)])
    assert sweeps == [("c1 c2 budget", 27), ("budget", 3)]
    assert compared == {"ieee3": ["pso (c1=3, c2=3, 800 evals)"]}


def test_a_demand_sweep_keeps_the_bundled_case_and_one_with_another_rival():
    runs = [made_run(case=BASE.with_demand(demand)) for demand in (500, 600, 700, 850)]
    sweeps, compared = find_sweeps([*runs, made_run("de", case=BASE.with_demand(500))])
    assert sweeps == [("demand", 4)]
    assert compared == {"ieee3 at 500 MW": ["de", "pso"], "ieee3 at 850 MW": ["pso"]}


def test_copies_are_known_by_their_data_and_may_have_larger_budgets():
    cases = [Case(f"x{k}", BASE.units[::-1] * k, BASE.demand * k) for k in (2, 3)]
    others = [cases[0].with_demand(1_600), replace(cases[0], units=BASE.units + BASE.units[:1] * 3)]
    assert find_original_cases([BASE, *cases, *others]) == [(0, 1), (0, 2), (0, 3), (3, 1), (4, 1)]
    runs = [made_run(case=case, evaluations=100 * len(case.units)) for case in (BASE, *cases)]
    assert find_sweeps(runs) == ([("copies", 3)], {"ieee3": ["pso"]})


def test_the_bundled_cases_form_no_sweep():
    assert find_sweeps([made_run(case=name) for name in bundled_names()])[0] == []


@pytest.mark.parametrize("size", [6, 9, 15, 30, 101])
def test_the_medians_interval_is_scipys(size):
    values = np.random.default_rng(size).random(size)
    assert median_interval(values) == tuple(stats.quantile_test(values).confidence_interval(0.95))


def test_only_tuned_against_never_tuned_gets_a_warning():
    def warning_for(runs):
        return unequal_tuning_warning(map(tuning_status, runs))

    tuned, default = made_run(params_source="preset x"), made_run()
    assert "pso ran with tuned parameters, and de only without" in warning_for([tuned, made_run("de")])
    assert warning_for([tuned, default, made_run("nta", deterministic=True)]) == ""
    assert warning_for([tuned, made_run("de"), made_run("de", params_source="study y")]) == ""
