"""Fairness: what is pooled, what is kept apart, and who counts as the same algorithm across cases."""

from dataclasses import replace

import numpy as np
import pytest
from made_runs import OPTIMUM, made_run

from eldlab.cases.bundled import bundled_case
from eldlab.records.reference import GapReference
from eldlab.reporting import result_sentences
from eldlab.statistics.pooling import MAX_SHOWN, file_stems, pool_runs
from eldlab.statistics.ranking import rank_algorithms
from eldlab.statistics.repeats_dataframe import repeats_frame

CASES = ["ieee3", "lossy3", "gaing6", "ieee13", "ieee15", "ieee40"]


def ranking_of(runs):
    return rank_algorithms(pool_runs(runs))


def test_seeds_pool_and_a_repeat_run_twice_counts_once():
    runs = [
        made_run(gaps=[1, 2], run_id="a"),
        made_run(gaps=[1, 2, 0], run_id="b"),
        made_run(gaps=[7], seed=1, run_id="c"),
    ]
    frame = repeats_frame(runs)
    assert frame[["gap", "hit", "run_id"]].to_numpy().tolist() == [
        [1, False, "a"],
        [2, False, "a"],
        [0, True, "b"],
        [7, False, "c"],
    ]
    (comparison,) = pool_runs(runs)
    assert comparison.variants[0].result.convergence[:, -1].tolist() == frame["cost"].tolist()
    assert result_sentences.case_cautions(comparison) == [
        "Left out because the same seed had already run: 2 runs."
    ]


def test_a_seed_that_gave_two_costs_is_pointed_out():
    (comparison,) = pool_runs([made_run(gaps=[1]), made_run(gaps=[2])])
    assert "The same seed gave different results for pso" in result_sentences.case_cautions(comparison)[-1]


def test_a_deterministic_method_counts_once_whatever_the_seed():
    assert len(repeats_frame([made_run("nta", [1], deterministic=True, seed=seed) for seed in range(9)])) == 1


@pytest.mark.parametrize(
    ("change", "label"),
    [
        ({"evaluations": 2_000}, "pso (2,000 evals)"),
        ({"repair": "valve"}, "pso (valve)"),
        ({"params": {"population": 9}}, "pso (population=9)"),
        ({"params": {"population": 9}, "params_source": "study x"}, "pso (tuned)"),
        ({"results_version": "edited"}, "pso (code edited)"),
    ],
)
def test_runs_that_differ_are_never_pooled(change, label):
    sizes = repeats_frame([made_run(), made_run(seed=1, **change)]).groupby("variant").size()
    assert sizes.tolist() == [5, 5]
    assert label in sizes


def test_labels_are_distinct_even_where_rounding_hides_the_difference():
    frame = repeats_frame([made_run(params={"w": 0.5 + step * 1e-12}) for step in range(3)])
    assert frame["variant"].nunique() == 3


def test_cases_of_one_name_are_kept_apart_by_their_data():
    base = bundled_case("ieee3")
    cases = [base, base.with_demand(700), replace(bundled_case("ieee13"), name="ieee3", demand=850)]
    comparisons = pool_runs([made_run(case=case) for case in cases])
    assert comparisons[0].name == "ieee3 at 700 MW"
    assert comparisons[1].name == f"ieee3 at 850 MW, data {base.digest[:6]}"
    assert len(set(file_stems(comparisons))) == 3


def test_all_gaps_of_a_case_share_its_best_reference():
    frame = repeats_frame(
        [made_run("de", [1], reference=GapReference(OPTIMUM - 9, False)), made_run("pso", [1])]
    )
    assert frame["gap"].tolist() == [1, 1]


def test_an_empty_frame_has_the_same_columns():
    assert list(repeats_frame([])) == list(repeats_frame([made_run()]))


def test_a_wide_sweep_does_not_crowd_out_another_algorithm():
    (comparison,) = pool_runs(
        [*(made_run(gaps=[w], params={"w": w}) for w in range(60)), made_run("de", [99])]
    )
    assert [v.label for v in comparison.shown] == [*(f"pso (w={w})" for w in range(MAX_SHOWN - 1)), "de"]


def test_ranks_share_ties_and_put_the_infeasible_last():
    runs = [
        made_run("a", [0.001]),
        made_run("b", [0.009]),
        made_run("c", [5]),
        made_run("d", [-9], feasible=False),
    ]
    assert ranking_of(runs).ranks.tolist() == [[1.5, 1.5, 3, 4]]


def test_tuned_parameters_are_one_algorithm_across_cases():
    runs = [made_run(gaps=[5], case=case) for case in CASES]
    for size, case in enumerate(CASES):
        source = f"study {case}" if size % 2 else "preset"
        population = 50 + size  # on the first case, tuning kept the default
        runs.append(
            made_run(gaps=[5 - size / 2], case=case, params={"population": population}, params_source=source)
        )
    ranking = ranking_of(runs)
    assert {e.label: e.ranks.tolist() for e in ranking.algorithms} == {
        "pso (tuned)": [1.5, 1, 1, 1, 1, 1],
        "pso": [1.5, 2, 2, 2, 2, 2],
    }


def test_of_two_tuned_variants_the_one_with_more_repeats_is_ranked_not_the_luckier():
    runs = [made_run(gaps=[w] * w, params={"w": w}, params_source="study") for w in (1, 9)]
    ranking = ranking_of([*runs, made_run("de", [5])])
    assert [ranked.label for ranked in ranking.algorithms] == ["de", "pso (tuned)"]
    assert ranking.ambiguous == ("pso (tuned)",)


def test_stray_runs_are_left_out_of_the_ranking_and_named():
    runs = [made_run(name, case=case) for name in ("pso", "de", "abc") for case in CASES[:5]]
    comparisons = pool_runs(
        [*runs, made_run("pso", evaluations=200), made_run("ga"), made_run("de", case="ieee40")]
    )
    ranking = rank_algorithms(comparisons)
    assert ranking.ranks.shape == (5, 3)
    assert not ranking.unequal_budgets
    cautions = " ".join(result_sentences.ranking_cautions(ranking, comparisons))
    assert all(name in cautions for name in ("pso (200 evals)", "ga", "ieee40"))


def test_a_budget_may_follow_the_case_but_not_differ_in_silence():
    def runs(name, scale):
        return [made_run(name, case=case, evaluations=scale * (i + 1)) for i, case in enumerate(CASES)]

    fair, unfair = (ranking_of(runs("pso", 200) + runs("de", scale)) for scale in (200, 300))
    assert fair.ranks.shape == unfair.ranks.shape == (6, 2)
    assert (fair.unequal_budgets, unfair.unequal_budgets) == (False, True)


@pytest.mark.parametrize(
    ("names", "cases", "verdict"),
    [
        ("a", 6, "nothing to rank"),
        ("ab", 5, "too few cases for a sign test"),
        ("ab", 6, "the sign test shows that a is the better (p = 0.0312)"),
        ("abc", 4, "Too few cases for Friedman's test"),
        ("abc", 5, "differ (chi-squared = 10.00, 2 degrees of freedom, p = 0.00674)"),
    ],
)
def test_the_verdict_across_cases(names, cases, verdict):
    runs = [made_run(name, [i + 1], case=case) for i, name in enumerate(names) for case in CASES[:cases]]
    assert verdict in result_sentences.ranking_verdict(ranking_of(runs))


def test_targets_reached_match_a_direct_count():
    runs = [made_run(gaps=[0, 0.5, 40]), made_run(gaps=[3, -7], feasible=[True, False], case="ieee13")]
    targets = [OPTIMUM * 10 ** (-fifth / 5) for fifth in range(5, 31)]
    expected = [
        np.mean(
            [
                np.mean(
                    [
                        ok and cost - OPTIMUM <= target
                        for cost, ok in zip(r.convergence[:, k], r.repeats["feasible"], strict=True)
                        for target in targets
                    ]
                )
                for r in (run.result for run in runs)
            ]
        )
        for k in range(4)
    ]
    steps, shares = ranking_of(runs).algorithms[0].targets_reached
    assert steps.tolist() == [1, 10, 100, 1_000]
    assert shares == pytest.approx(expected)


def test_an_unchecked_cost_under_a_penalty_reaches_no_target():
    run = made_run(gaps=[0], repair="penalty", convergence=OPTIMUM + np.array([[-500.0, -5, 0, 0]]))
    assert ranking_of([run]).algorithms[0].targets_reached[1].tolist() == [0, 0, 1, 1]
