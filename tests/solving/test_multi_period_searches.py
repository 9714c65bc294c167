"""Searches on a multi-period case. Each algorithm takes seconds to compile for it, so these use only DE.

The benchmark of multi-period searches in scripts/benchmarks runs all algorithms.
"""

import numba
import numpy as np
import pytest
from library_checks import check_optimiser

import eldlab
from eldlab import EldlabError
from eldlab.algorithms import BUILT_IN
from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.solving.plan import Plan, pack_plan, run_packed_plan

DED5 = eldlab.load_case("ded5")


@pytest.mark.parametrize("write_back", [True, False])
@pytest.mark.parametrize("repair", ["slack", "proportional", "valve"])
def test_feasible_on_budget_and_the_same_for_any_workers(repair, write_back):
    terms = {"repair": repair, "evaluations": 1009, "repeats": 3, "write_back": write_back}
    alone, shared = (eldlab.solve(DED5, "de", workers=workers, **terms) for workers in (1, 3))
    evaluated = evaluate_dispatch(DED5, alone.dispatches)
    assert alone.dispatches.shape == (3, 24, 5)
    assert evaluated.feasible.all()
    assert np.array_equal(alone.convergence[:, -1], evaluated.cost)
    assert (alone.repeats["evaluations"] == 1009).all()
    assert np.array_equal(alone.dispatches, shared.dispatches)


def test_penalty_reports_the_fuel_cost_of_an_infeasible_schedule():
    result = eldlab.solve(DED5, "de", repair="penalty", evaluations=300, repeats=2)
    assert not result.repeats["feasible"].any()
    assert np.array_equal(result.convergence[:, -1], evaluate_dispatch(DED5, result.dispatches).cost)


@pytest.mark.parametrize(("name", "cost", "share"), [("ded5", 42_985, 0.015), ("ded10", 1_016_200, 0.01)])
@pytest.mark.slow
def test_de_with_the_valve_repair_comes_near_the_best_schedule(name, cost, share):
    result = eldlab.solve(eldlab.load_case(name), "de", repair="valve", repeats=3)
    assert result.repeats["cost"].median() < cost * (1 + share)


def test_a_plan_packed_for_another_process_gives_the_same_schedule():
    (repeat,) = run_packed_plan(pack_plan(Plan.create(DED5, "de", None, "valve", 500)), [0])
    here = eldlab.solve(DED5, "de", repair="valve", evaluations=500, repeats=1)
    assert np.array_equal(repeat.dispatch, here.dispatches[0])


@pytest.mark.parametrize("name", ["scipy.minimize", "mealpy.OriginalGWO", "pymoo.DE"])
def test_a_library_on_a_multi_period_case_with_a_fixed_unit(name):
    pytest.importorskip(name.partition(".")[0])
    assert check_optimiser(name, eldlab.load_case("ded10"), 301).dispatches.shape == (1, 24, 10)


@pytest.mark.parametrize("name", ["lambda", "nta", "hlipso", "hliga", "hlibco"])
def test_a_method_for_one_period_says_why_and_names_those_that_can(name):
    with pytest.raises(
        EldlabError, match=f"{name} cannot take ded5, which has several periods: .+ Use one of"
    ) as error:
        eldlab.solve(DED5, name)
    offered = set(str(error.value).partition("Use one of ")[2].split(", "))
    assert BUILT_IN.keys() - offered == {"lambda", "nta", "hlipso", "hliga", "hlibco"}


def test_the_limit_on_a_table_counts_the_hours():
    with pytest.raises(EldlabError, match="population is 100,000 for 120 hours of 5 units"):
        eldlab.solve(DED5.with_demand(DED5.demand * 5), "de", params={"population": 100_000})


def problem_of(case):
    seen = []
    eldlab.solve(case, lambda problem, rng: seen.append(problem) or problem(problem.lower.copy()), repeats=1)
    return seen[0]


def test_a_function_gets_flat_limits_and_the_multi_period_data():
    problem = problem_of(DED5)
    assert problem.lower.tolist() == [unit.pmin for unit in DED5.units] * 24
    assert (problem.hours, problem.shape, len(problem.c2), problem.B.shape) == (24, (24, 5), 5, (5, 5))
    assert tuple(problem.demands) == tuple(problem.demand) == DED5.demand
    assert problem.ramp_up.tolist() == problem.ramp_down.tolist() == [30, 30, 40, 50, 50]
    period = problem_of(eldlab.load_case("ieee3"))
    assert (period.hours, period.shape, period.demands.tolist(), period.demand) == (1, (3,), [850], 850)


@pytest.mark.parametrize("shape", [(120,), (24, 5), (3, 120), (3, 24, 5)])
@pytest.mark.parametrize("order", "CF")
def test_a_schedule_is_flat_or_a_table_and_is_repaired_in_place(shape, order):
    x = np.full(shape, 100.0, order=order)
    cost = problem_of(DED5)(x)
    evaluated = evaluate_dispatch(DED5, x.reshape(-1, 24, 5))
    assert np.shape(cost) == ((3,) if shape[0] == 3 else ())
    assert evaluated.feasible.all()
    assert np.atleast_1d(cost) == pytest.approx(evaluated.cost)


@pytest.mark.parametrize("shape", [(5,), (5, 24), (2, 2, 120), (1, 1, 24, 5)])
def test_another_shape_is_refused(shape):
    with pytest.raises(EldlabError, match=r"for 24 hours of 5 units. Give \(120,\) or \(24, 5\)"):
        problem_of(DED5)(np.zeros(shape))


@pytest.mark.slow
def test_a_compiled_function_takes_tables_as_the_plain_one_does():
    def search(problem, rng):
        table = rng.random(problem.shape) * problem.demands[0]
        problem.evaluate(table)
        while problem.remaining:
            problem.evaluate(table + rng.random((4, *problem.shape)) * problem.ramp_up)
            problem.evaluate(table.reshape(1, -1) + rng.random((2, len(problem.lower))))

    plain, compiled = (
        eldlab.solve(DED5, f, evaluations=200, repeats=1) for f in (search, numba.njit(search))
    )
    assert np.array_equal(plain.dispatches, compiled.dispatches)
