"""The user's own algorithm, from Python."""

import logging
import runpy

import numba
import numpy as np
import pytest
from scipy.optimize import differential_evolution

import eldlab
from eldlab import EldlabError
from eldlab.cases.pricing import price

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
    assert price(CASE, points).feasible.all()
    assert result.repeats["cost"][0] == pytest.approx(costs.min())
    assert result.convergence[0] == pytest.approx(np.minimum.accumulate(costs)[result.checkpoints - 1])


def test_rows_beyond_the_budget_cost_infinity():
    costs = []
    eldlab.solve(CASE, lambda problem, rng: costs.extend(problem(np.zeros((5, 6)))), evaluations=3, repeats=1)
    assert np.isfinite(costs).tolist() == [True] * 3 + [False] * 2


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


@pytest.mark.parametrize("seeded", [True, False])
def test_a_global_generator_draws_a_warning(seeded, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("eldlab"), "propagate", True)
    eldlab.solve(CASE, lambda problem, rng: problem((rng if seeded else np.random).random(6)), repeats=1)
    assert ("cannot be repeated" in caplog.text) != seeded


def test_stopping_early_is_reported():
    result = eldlab.solve(
        CASE, lambda problem, rng: problem(problem.lower.tolist()), evaluations=50, repeats=1
    )
    assert "stopped after 1 of its 50" in result.notes[0]


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda problem, rng: None, "priced no dispatch"),
        (lambda problem, rng: problem(np.zeros(5)), r"shape \(5,\) for 6 units"),
        (lambda problem, rng: problem(np.full(6, np.nan)), "NaN"),
        (lambda problem: None, "cannot be called as a search"),
        (lambda problem, rng, population: None, "a default for each parameter"),
    ],
)
def test_mistakes(function, message):
    with pytest.raises(EldlabError, match=message):
        eldlab.solve(CASE, function, repeats=2, workers=2)
