"""The compiled random generator and elementary functions, against NumPy and SciPy."""

import numba
import numpy as np
import pytest
from reference_random_numbers import SEED, ReferenceRandomNumbers
from scipy import stats

from eldlab.search import vector_math
from eldlab.search.population_operations import order_by_cost
from eldlab.search.random_numbers import integer_below, new_rng, normal, normal_pairs, uniform, uniforms
from eldlab.search.simd import columns


@numba.njit
def draw(rng, count):
    table = np.zeros((6, count))
    for j in columns(table):
        table[0, j] = uniforms(rng)
    for j in columns(table):
        table[1, j], table[2, j] = normal_pairs(rng)
    for i in range(count):
        table[3, i] = uniform(rng)
    for i in range(count):
        table[4, i], table[5, i] = integer_below(rng, 7), normal(rng)
    return table


def test_the_streams_are_numpys_sfc64():
    table = draw(new_rng(SEED), 4000)
    draws = ReferenceRandomNumbers()
    assert np.array_equal(table[0], draws.row(4000))
    assert np.allclose(table[1:3], draws.normal_rows(4000), rtol=0, atol=1e-9)
    assert np.array_equal(table[3], [draws.uniform() for _ in range(4000)])


def test_the_draws_have_their_distributions():
    flat, first, second, _, whole, single = draw(new_rng(SEED), 100_000)
    assert stats.kstest(flat, "uniform").pvalue > 0.001
    assert all(stats.kstest(sample, "norm").pvalue > 0.001 for sample in (first, second, single))
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.01
    assert set(whole) == set(range(7))
    assert stats.chisquare(np.bincount(whole.astype(int))).pvalue > 0.001


@pytest.mark.parametrize(
    ("function", "oracle", "points"),
    [
        (vector_math.sin_pi, lambda x: np.sin(np.pi * x), np.linspace(-0.5, 0.5, 4000)),
        (vector_math.log, np.log, np.geomspace(1e-300, 1e300, 4000)),
        (vector_math.log, np.log, np.linspace(0.25, 2, 4000)),
        (vector_math.exp, np.exp, np.linspace(-700, 700, 4000)),
    ],
)
def test_elementary_functions(function, oracle, points):
    @numba.njit
    def apply(x):
        for j in columns(x):
            x[j] = function(x[j])
        return x

    assert np.allclose(apply(points.copy()), oracle(points), rtol=1e-12, atol=0)


@pytest.mark.parametrize("count", [1, 7, 400, 401])
def test_ranking_is_a_stable_sort(count):
    cost = np.random.default_rng(count).choice([1.0, 2.5, -3.0, np.inf, 7.0], count)
    assert np.array_equal(order_by_cost(cost), np.argsort(cost, kind="stable"))
