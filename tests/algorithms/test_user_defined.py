"""A user-defined algorithm, called from Python."""

import logging
import random
import runpy
from functools import partial, update_wrapper

import numba
import numpy as np
import pytest
from scipy.optimize import differential_evolution

import eldlab
from eldlab import EldlabError
from eldlab.cases.evaluation import evaluate_dispatch

CASE = eldlab.load_case("gaing6")


def test_an_outside_counter_sees_the_budget_and_repaired_points():
    seen = []

    def greedy(problem, rng):
        while True:
            try:
                x = rng.uniform(problem.lower, problem.upper)
                seen.append((problem(x), x))
            except Exception:  # must not swallow the end of the budget
                continue

    result = eldlab.solve(CASE, greedy, evaluations=101, repeats=1)
    costs, points = map(np.array, zip(*seen, strict=True))
    assert len(seen) == 101
    assert evaluate_dispatch(CASE, points).feasible.all()
    assert result.repeats["cost"][0] == pytest.approx(costs.min())
    assert result.convergence[0] == pytest.approx(np.minimum.accumulate(costs)[result.checkpoints - 1])


def test_rows_beyond_the_budget_cost_infinity():
    costs = []
    eldlab.solve(CASE, lambda problem, rng: costs.extend(problem(np.zeros((5, 6)))), evaluations=3, repeats=1)
    assert np.isfinite(costs).tolist() == [True] * 3 + [False] * 2


@pytest.mark.slow
def test_the_example_gives_the_same_result_when_compiled(examples):
    search = runpy.run_path(examples / "jaya.py")["search"]
    plain, compiled = (
        eldlab.solve(CASE, function, params={"population": 11}, evaluations=1009, repeats=2, workers=2)
        for function in (search, numba.njit(search, nogil=True))
    )
    assert np.allclose(plain.dispatches, compiled.dispatches, rtol=1e-9)
    assert compiled.params == {"population": 11, "step": 1.0}


def test_a_compiled_search_of_single_dispatches_ends_with_its_budget():
    @numba.njit
    def forever(problem, rng):
        while True:
            problem.evaluate(problem.lower + rng.random(6) * 100)

    assert eldlab.solve(CASE, forever, evaluations=37, repeats=1).repeats["evaluations"][0] == 37


def test_scipy_through_the_evaluator():
    def scipy_de(problem, rng):
        differential_evolution(problem, problem.bounds, rng=rng, maxiter=10**6, tol=0, polish=False)

    result = eldlab.solve(CASE, scipy_de, evaluations=3001, repeats=1)
    assert result.repeats["evaluations"][0] == 3001
    assert result.repeats["cost"][0] == pytest.approx(15449.8995, abs=0.5)


@numba.njit
def compiled_draw():
    return np.random.random()


@pytest.mark.parametrize(
    ("draw", "is_warned"),
    [
        (lambda rng: rng.random(), False),
        (lambda rng: np.random.random(), True),
        (lambda rng: random.random(), True),
        (lambda rng: np.random.default_rng().random(), True),
        (lambda rng: compiled_draw(), False),
    ],
)
def test_a_repeat_depends_only_on_its_seed_whichever_generator_it_uses(draw, is_warned, caplog, monkeypatch):
    def search(problem, rng):
        while problem.remaining:
            problem(problem.upper * [draw(rng) for _ in range(6)])

    monkeypatch.setattr(logging.getLogger("eldlab"), "propagate", True)
    state = random.getstate(), np.random.get_state()[1].tolist()
    alone, shared = (eldlab.solve(CASE, search, evaluations=500, repeats=4, workers=n) for n in (1, 3))
    assert np.array_equal(alone.convergence, shared.convergence)
    assert alone.repeats["cost"].nunique() == 4
    assert state == (random.getstate(), np.random.get_state()[1].tolist())
    assert ("global generator" in caplog.text) == is_warned


def scaled(problem, rng, share=0.5, name="a"):
    problem(problem.upper * share)


def with_its_own_default(problem, rng, share=0.8, **others):
    scaled(problem, rng, share, **others)


@pytest.mark.parametrize(
    "wrapper",
    [
        partial(scaled, share=0.8),
        partial(lambda limit, problem, rng, share=0.8, name="a": scaled(problem, rng, share), 7),
        partial(update_wrapper(partial(scaled, share=0.8), scaled), name="a"),
        with_its_own_default,
    ],
)
def test_a_wrapper_keeps_its_own_arguments_and_defaults(wrapper):
    result = eldlab.solve(CASE, update_wrapper(wrapper, scaled), repeats=1)
    assert result.params == {"share": 0.8, "name": "a"}
    assert np.array_equal(
        result.dispatches, eldlab.solve(CASE, scaled, params={"share": 0.8}, repeats=1).dispatches
    )


def test_stopping_early_is_reported():
    result = eldlab.solve(
        CASE, lambda problem, rng: problem(problem.lower.tolist()), evaluations=50, repeats=1
    )
    stopped = result.diagnostics[0]
    assert (stopped.code, stopped.fields["used"], stopped.fields["budget"]) == ("search.stopped_early", 1, 50)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda problem, rng: None, "evaluated no dispatch"),
        (lambda problem, rng: problem(np.zeros(5)), r"shape \(5,\) for 6 units"),
        (lambda problem, rng: problem(np.full(6, np.nan)), "NaN"),
        (lambda problem: None, "cannot be called as a search"),
        (lambda problem, rng, population: None, "a default for each parameter"),
    ],
)
def test_mistakes(function, message):
    with pytest.raises(EldlabError, match=message):
        eldlab.solve(CASE, function, repeats=2, workers=2)


@pytest.mark.parametrize(
    ("name", "compiled"),
    [("ieee15", False), ("ieee40", False), pytest.param("ieee15", True, marks=pytest.mark.slow)],
)
def test_the_coefficients_give_the_same_cost_as_the_evaluator(name, compiled):
    def recomputes_the_cost(problem, rng):
        x = problem.upper.copy()
        cost = problem.evaluate(x)
        valves = np.abs(problem.e * np.sin(problem.f * (problem.pmin - x)))
        fuel = (problem.c2 * x**2 + problem.c1 * x + problem.c0 + valves).sum()
        loss = (x * (problem.B * x).sum(axis=1)).sum() + (problem.B0 * x).sum() + problem.B00
        if abs(fuel - cost) < 1e-6 and abs(x.sum() - loss - problem.demand) < 1e-6:
            problem.evaluate(x)  # a second evaluation is its sign of agreement

    function = numba.njit(recomputes_the_cost) if compiled else recomputes_the_cost
    assert eldlab.solve(eldlab.load_case(name), function, repeats=1).repeats["evaluations"][0] == 2


def test_the_case_arrays_have_each_zone_and_fuel_and_cannot_be_changed():
    seen = []
    for name in ("gaing6", "multifuel10"):
        eldlab.solve(eldlab.load_case(name), lambda p, rng: seen.append(p) or p(p.lower), repeats=1)
    zoned, fuelled = seen
    assert zoned.zones[zoned.zone_unit == 0].tolist() == [[210, 240], [350, 380]]
    assert fuelled.pmax[fuelled.curve_unit == 0].tolist() == [196, 250]
    for array in (zoned.c2, zoned.B, zoned.zones, fuelled.B0):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0


@pytest.mark.parametrize(
    "proposal", [lambda x: x.astype(int), lambda x: np.repeat(x, 2)[::2], list, np.float32]
)
def test_any_kind_of_array_costs_the_same(proposal):
    def search(problem, rng):
        x = np.round(problem.upper * 0.9)
        assert problem(proposal(x)) == problem(x)

    assert not eldlab.solve(CASE, search, evaluations=2, repeats=1, write_back=False).write_back
