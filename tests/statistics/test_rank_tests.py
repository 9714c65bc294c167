"""Each statistic against a printed value, a count by brute force or another library."""

import math
from itertools import combinations

import numpy as np
import pytest
import scikit_posthocs
from made_runs import made_run
from scipy import stats

from eldlab.reporting.pairwise_tests import compare_all_pairs, describe_best_variant
from eldlab.statistics import rank_tests
from eldlab.statistics.pooling import pool_runs
from eldlab.statistics.ties import merge_ties


def only_pairwise_test(*runs):
    (pair,) = compare_all_pairs(pool_runs(runs)[0])
    return pair


def test_mann_whitney_matches_a_count_of_all_rankings():
    first, second = np.array([1.0, 2, 4, 5, 9]), np.array([3.0, 6, 7, 8, 10, 11])
    sums = np.array([sum(ranks) for ranks in combinations(range(1, 12), 5)])
    assert rank_tests.mann_whitney(first, second) == pytest.approx(2 * (sums <= first.sum()).mean())


def test_mann_whitney_with_ties_and_infeasible_repeats_matches_the_normal_formula():
    first, second = np.array([0, 0, 0, 1, 2.0]), np.array([0, 2, 3, np.inf, np.inf])
    u = 3 * 0.5 + 1 + 1.5  # pairs in which the first is the higher, a tie counting half
    variance = 25 / 12 * (11 - (4**3 - 4 + 2 * (2**3 - 2)) / 90)
    z = (12.5 - u - 0.5) / math.sqrt(variance)
    assert rank_tests.mann_whitney(first, second) == pytest.approx(math.erfc(z / math.sqrt(2)))


def test_holm_on_a_worked_example():
    assert rank_tests.holm(np.array([0.01, 0.04, 0.03, 0.005])) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert rank_tests.holm(np.array([0.6, 0.7])).tolist() == [1, 1]


def test_the_pairwise_tests_of_a_case_match_scikit_posthocs():
    rng = np.random.default_rng(1)
    samples = {name: rng.integers(1, 30, 30) + 3.0 * shift for shift, name in enumerate("abcde")}
    expected = scikit_posthocs.posthoc_mannwhitney(list(samples.values()), p_adjust="holm").to_numpy()
    found = compare_all_pairs(pool_runs([made_run(name, gaps) for name, gaps in samples.items()])[0])
    assert len(found) == 10
    assert {pair.winner is None for pair in found} == {True, False}
    for pair in found:
        first, second = samples[pair.first.label], samples[pair.second.label]
        indices = "abcde".index(pair.first.label), "abcde".index(pair.second.label)
        assert pair.adjusted_p == pytest.approx(expected[indices])
        assert pair.superiority == pytest.approx(
            np.mean([(a < b) + (a == b) / 2 for a in first for b in second])
        )


def test_sign_test_is_binomial_and_drops_ties():
    sample = np.array([1.0] * 9 + [3.0] + [2.0] * 4)
    assert rank_tests.sign_test(sample, np.array([2.0])) == pytest.approx(2 * (1 + 10) / 2**10)


def test_friedman_matches_the_formula_with_ties():
    ranks = np.array([[1, 2, 3], [1, 3, 2], [1.5, 1.5, 3], [2, 1, 3], [1, 2.5, 2.5], [1, 2, 3]])
    statistic = 2 * ((ranks.sum(axis=0) - 12) ** 2).sum() / ((ranks**2).sum() - 6 * 3 * 4)
    test = rank_tests.friedman(ranks)
    assert test.statistic == pytest.approx(statistic)
    assert test.p == pytest.approx(math.exp(-statistic / 2))  # chi-squared with two degrees of freedom


def test_friedman_when_everything_ties():
    assert rank_tests.friedman(np.full((6, 3), 2.0)).p == 1


# Demsar, "Statistical Comparisons of Classifiers over Multiple Data Sets"; model-recalled.
@pytest.mark.parametrize(("count", "q"), [(3, 2.343), (4, 2.569), (10, 3.164)])
def test_critical_difference_matches_the_printed_table(count, q):
    test = rank_tests.friedman(np.tile(np.arange(1.0, count + 1), (14, 1)))
    assert test.critical_difference == pytest.approx(q * math.sqrt(count * (count + 1) / 84), rel=5e-4)


def test_the_diagrams_bars_join_exactly_the_pairs_that_nemenyis_test_cannot_separate():
    costs = np.random.default_rng(2).normal(size=(16, 8)) + 0.5 * np.arange(8)
    ranks = costs.argsort().argsort() + 1.0
    ranks = ranks[:, ranks.mean(axis=0).argsort()]
    groups = rank_tests.indistinguishable_groups(
        ranks.mean(axis=0), rank_tests.friedman(ranks).critical_difference
    )
    joined = {pair for start, end in groups for pair in combinations(range(start, end + 1), 2)}
    p_values = rank_tests.nemenyi(ranks)
    assert len(groups) > 1
    assert joined == {pair for pair in combinations(range(8), 2) if p_values[pair] > 0.05}


def test_ties_join_the_closest_and_never_chain():
    values = np.array([0.0, 0.9, 1.1, 5, np.inf, np.inf])
    assert merge_ties(values, 1.0).tolist() == [0, 0.9, 0.9, 5, np.inf, np.inf]
    dense = np.random.default_rng(3).random(5_000) * 100
    assert np.all(dense - merge_ties(dense, 1.0) <= 1.0)


@pytest.mark.parametrize("level", [0, 50])
def test_costs_within_the_success_tolerance_tie(level):
    pair = only_pairwise_test(
        made_run("pso", level + np.arange(9) * 1e-4), made_run("de", level + 0.005 + np.arange(9) * 1e-4)
    )
    assert (pair.p, pair.superiority, pair.winner) == (1, 0.5, None)
    assert "tie in every run" in pair.sentence


def test_cheap_infeasible_repeats_lose():
    pair = only_pairwise_test(made_run("pso", [-50] * 6, feasible=False), made_run("de", range(100, 106)))
    assert pair.sentence == "de beats pso: it wins 100% of the pairs of runs, a large effect."


def test_too_few_repeats_are_not_tested():
    comparison = pool_runs([made_run(name, np.arange(4) + 9 * i) for i, name in enumerate("abc")])[0]
    pairs = compare_all_pairs(comparison)
    assert all(pair.p is None and "too few independent runs" in pair.sentence for pair in pairs)
    assert "too few independent runs to test a against b and c." in describe_best_variant(comparison, pairs)


def test_a_deterministic_cost_is_a_constant():
    exact = made_run("lambda", [0], deterministic=True)
    pair = only_pairwise_test(exact, made_run("pso", range(1, 9)))
    assert (pair.test, pair.p, pair.winner.label) == ("sign", pytest.approx(2 / 2**8), "lambda")
    pair = only_pairwise_test(exact, made_run("nta", [3], deterministic=True))
    assert (pair.test, pair.winner.label) == (None, "lambda")


def test_a_pairwise_test_across_budgets_says_so():
    pair = only_pairwise_test(made_run("pso", evaluations=5_000), made_run("de", range(9, 14)))
    assert pair.sentence.endswith("The budgets differ: 5,000 against 1,000 evaluations.")


def test_nemenyi_matches_scikit_posthocs():
    costs = (np.random.default_rng(4).normal(size=(12, 6)) + 0.5 * np.arange(6)).round()  # with ties
    expected = scikit_posthocs.posthoc_nemenyi_friedman(costs).to_numpy()
    assert rank_tests.nemenyi(stats.rankdata(costs, axis=1)) == pytest.approx(expected, abs=1e-9)
