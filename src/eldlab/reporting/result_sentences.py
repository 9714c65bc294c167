"""The report's sentences about each case and about the ranking: facts, verdicts and cautions."""

from collections.abc import Iterable, Sequence

from eldlab.descriptions.gaps import best_known_text
from eldlab.records.case_settings import objective_formula
from eldlab.records.reference import GapReference
from eldlab.records.results_versions import is_built_in
from eldlab.reporting.random_search_baseline import compare_with_random_search, random_search_warnings
from eldlab.statistics import rank_tests
from eldlab.statistics.pooling import MAX_SHOWN, AlgorithmVariant, CaseComparison
from eldlab.statistics.rank_tests import ALPHA, MIN_CASES, MIN_SIGNS
from eldlab.statistics.ranking import AlgorithmRanking
from eldlab.statistics.run_settings import tuning_status, unequal_tuning_warning, unequal_write_back_warning
from eldlab.support.plurals_and_lists import counted, listed
from eldlab.support.suggested_settings import for_this_user, program, setting

SCORING_RULE = "A successful run counts as a gap of 0, and an infeasible run as the worst gap."

_FEATURE_NAMES = {
    "valves": "valve-point effects",
    "losses": "transmission losses",
    "ramps": "ramp-rate limits",
    "zones": "prohibited operating zones",
    "fuels": "multiple fuels",
}


def join_sentences(*sentences: str) -> str:
    """Join sentences into a paragraph, and leave out those that are empty."""
    return " ".join(sentence for sentence in sentences if sentence)


def listed_briefly(names: Iterable[str], most: int = MAX_SHOWN) -> str:
    """Return names as in "a, b and c", or as in "a, b and 5 more" if there are more than `most`."""
    items = list(names)
    if len(items) > most:
        items = [*items[:most], f"{len(items) - most:,} more"]
    return listed(items)


def with_program_name(command: str) -> str:
    """Return a stored command with `eldlab` as its program, if this user starts the program by that name.

    Any other program is a path on this machine. A report is passed on, so it keeps the stored form then.
    """
    return for_this_user(command) if program() == "eldlab" else command


def describe_best_known(reference: GapReference) -> str:
    """Return a sentence on the best known schedule if it lies above the lower bound; otherwise nothing."""
    if reference.can_judge_success:
        return ""
    return best_known_text(reference.target_value, reference.value, reference.measure, ",")


def describe_unproven_gaps(references: Iterable[GapReference]) -> str:
    """Return a sentence on how far gaps can be trusted when they are measured from lower bounds."""
    if all(reference.can_judge_success for reference in references):
        return "Gaps are measured from a lower bound, so they may be too large and the success rates too low."
    return (
        "Gaps are measured from a lower bound, so each may be too large by as much as the gap of the best "
        "known schedule, and success cannot be judged."
    )


def tuning_caution(variants: Iterable[AlgorithmVariant]) -> str:
    """Return a caution if some of the algorithms were tuned and others were not; otherwise nothing."""
    return unequal_tuning_warning(tuning_status(run) for variant in variants for run in variant.runs)


def write_back_caution(variants: Iterable[AlgorithmVariant]) -> str:
    """Return a caution if only some of the algorithms got the repaired dispatch back; otherwise nothing."""
    caution = unequal_write_back_warning((variant.label, variant.setting.write_back) for variant in variants)
    if not caution:
        return ""
    return f"{caution} Then a report with {setting('report.write_back', False)} takes only those runs."


def ranking_fairness_cautions(ranking: AlgorithmRanking) -> list[str]:
    """Return the cautions that the ranked algorithms differ in write-back or in tuning.

    An algorithm counts as tuned only if it is tuned on every case, because a study may keep the defaults on
    one case.
    """
    least_tuned = [
        min(algorithm.variants, key=lambda variant: variant.has_tuned_run) for algorithm in ranking.algorithms
    ]
    cautions = (
        write_back_caution(algorithm.variants[0] for algorithm in ranking.algorithms),
        tuning_caution(least_tuned),
    )
    return [caution for caution in cautions if caution]


def ambiguous_tuning_caution(labels: Iterable[str]) -> str:
    """Return the caution that these algorithms had several sets of tuned parameters on one case."""
    return (
        f"Where {listed_briefly(labels)} had several sets of tuned parameters on a case, the set with the "
        "most independent runs is used here."
    )


def ranking_verdict(ranking: AlgorithmRanking) -> str:
    """Return a paragraph that says whether the algorithms differ across the cases, and which is ahead."""
    algorithms, cases, test = ranking.algorithms, len(ranking.comparisons), ranking.friedman
    if len(algorithms) == 1:
        return "No two algorithms ran on the same case, so there is nothing to rank."
    if len(algorithms) == 2 and cases > 1:
        return _two_algorithm_verdict(ranking)
    if test is None:
        return f"Too few cases for Friedman's test: it needs {MIN_CASES}, and these algorithms share {cases}."
    values = f"chi-squared = {test.statistic:.2f}, {len(algorithms) - 1} degrees of freedom, p = {test.p:.3g}"
    if test.p >= ALPHA:
        return f"Over {cases:,} cases, Friedman's test shows no difference between the algorithms ({values})."
    mean_ranks = {algorithm.label: algorithm.ranks.mean() for algorithm in algorithms}
    best = min(mean_ranks.values())
    leaders = [label for label, rank in mean_ranks.items() if rank == best]
    behind = [label for label, rank in mean_ranks.items() if rank - best >= test.critical_difference]
    return (
        f"Over {cases:,} cases, Friedman's test shows that the algorithms differ ({values}). The best mean "
        f"rank, {best:.2f}, belongs to {listed_briefly(leaders)}. By Nemenyi's test, with a critical "
        f"difference of {test.critical_difference:.2f}, that is ahead of "
        f"{listed_briefly(behind) or 'no other algorithm'}."
    )


def _two_algorithm_verdict(ranking: AlgorithmRanking) -> str:
    first, second = ranking.algorithms
    wins, losses = int((first.ranks < second.ranks).sum()), int((first.ranks > second.ranks).sum())
    ties = len(ranking.comparisons) - wins - losses
    score = (
        f"{first.label} has the lower median gap on {counted(wins, 'case')} and {second.label} on "
        f"{losses:,}; they tie on {ties:,}. Friedman's test needs three algorithms"
    )
    if wins + losses < MIN_SIGNS:
        return f"{score}, and there are too few cases for a sign test: it needs {MIN_SIGNS} without a tie."
    p = rank_tests.sign_test(first.ranks, second.ranks)
    finding = f"that {first.label} is the better" if p < ALPHA else "no difference"
    return f"{score}; the sign test shows {finding} (p = {p:.3g})."


def ranking_cautions(ranking: AlgorithmRanking, comparisons: Sequence[CaseComparison]) -> list[str]:
    """Return the cautions that a reader needs beside the ranking of the algorithms across cases."""
    cautions = []
    if len({comparison.case.data_digest for comparison in ranking.comparisons}) < len(ranking.comparisons):
        cautions.append("Some cases are one system under several objectives, so they are not independent.")
    if ranking.unequal_budgets:
        cautions.append("The budgets differ, so this is not a comparison at equal effort.")
    cautions += ranking_fairness_cautions(ranking)
    if narrowed := _algorithms_that_exclude_the_optimum(ranking):
        cautions.append(
            f"The narrowed search limits exclude the optimum for {listed_briefly(narrowed)}. There the rank "
            "depends on those limits as much as on the search."
        )
    if len({variant.setting.budget for ranked in ranking.algorithms for variant in ranked.variants}) > 1:
        cautions.append("Each curve of targets reached ends at that algorithm's smallest budget.")
    if ranking.left_out:
        cautions.append(
            f"Left out, because they did not run on all these cases: {listed_briefly(ranking.left_out)}."
        )
    if cases_out := [comparison.name for comparison in comparisons if comparison not in ranking.comparisons]:
        cautions.append(
            f"Cases left out, since not all these algorithms ran on them: {listed_briefly(cases_out)}."
        )
    if ranking.ambiguous:
        cautions.append(ambiguous_tuning_caution(ranking.ambiguous))
    only_a_bound = [
        comparison.name
        for comparison in ranking.comparisons
        if not comparison.reference.proven and comparison.reference.best_known is None
    ]
    if only_a_bound:
        cautions.append(
            f"On {listed_briefly(only_a_bound)} the targets are set from a lower bound, and may be out of "
            "reach."
        )
    if len(ranking.algorithms) > MAX_SHOWN:
        cautions.append(f"The figures show the {MAX_SHOWN} algorithms with the best mean ranks.")
    return cautions


def _algorithms_that_exclude_the_optimum(ranking: AlgorithmRanking) -> list[str]:
    """Return a phrase such as "hlipso on 2 cases" for each algorithm whose limits exclude an optimum."""
    phrases = []
    for algorithm in ranking.algorithms:
        if cases := [variant for variant in algorithm.variants if variant.narrowing_gap]:
            phrases.append(f"{algorithm.label} on {counted(len(cases), 'case')}")
    return phrases


def case_facts(comparison: CaseComparison) -> str:
    """Return a paragraph that gives a case's size, constraints, demand, objective and optimum."""
    case, reference = comparison.case, comparison.reference
    system = counted(len(case.units), "unit")
    if case.features:
        system += f" with {listed(_FEATURE_NAMES.get(feature, feature) for feature in case.features)}"
    return join_sentences(
        f"The system has {system}, at a demand of {case.demand_text(',')}.",
        f"The objective is {objective_formula(case)}.",
        f"The {'proven optimum' if reference.proven else 'lower bound'} is {reference.text}.",
        describe_best_known(reference),
    )


def seed_cautions(variants: Sequence[AlgorithmVariant]) -> list[str]:
    """Return the cautions about seeds that were run more than once."""
    cautions = []
    if duplicates := sum(variant.duplicates for variant in variants):
        cautions.append(f"Left out because the same seed had already run: {counted(duplicates, 'run')}.")
    if conflicts := [variant.label for variant in variants if variant.conflicts]:
        cautions.append(
            f"The same seed gave different results for {listed_briefly(conflicts)}; the earliest results are "
            "used here. Compare the library versions of their MLflow runs."
        )
    return cautions


def case_cautions(comparison: CaseComparison) -> list[str]:
    """Return the cautions that a reader needs beside the results on one case."""
    variants = comparison.variants
    cautions = [comparison.case.data_caution]
    if comparison.emission_differed:
        cautions.append(
            "These runs were stored with different emission coefficients. Their costs do not depend on "
            "those, and every emission here is evaluated with the newest coefficients."
        )
    if not (comparison.reference.proven and comparison.reference.can_judge_success):
        cautions.append(f"The optimum is not proven. {describe_unproven_gaps([comparison.reference])}")
    cautions += _unequal_settings_cautions(variants)
    if infeasible := _infeasible_counts(variants):
        cautions.append(f"Some runs are infeasible, and rank last: {listed_briefly(infeasible)}.")
    cautions += seed_cautions(variants)
    if len(variants) > MAX_SHOWN:
        cautions.append(
            f"Figures, dispatches and tests cover {MAX_SHOWN} of the {len(variants):,} variants: each "
            "algorithm's best, then the next best. Choosing by result makes them look better than they are, "
            "so confirm a winner on new seeds."
        )
    cautions += _random_search_cautions(comparison.shown)
    cautions += dict.fromkeys(note for variant in comparison.shown for note in variant.result.notes)
    return [caution for caution in cautions if caution]


def _unequal_settings_cautions(variants: Sequence[AlgorithmVariant]) -> list[str]:
    budgets = sorted({variant.result.evaluations for variant in variants})
    repairs = sorted({variant.setting.repair for variant in variants})
    cautions = []
    if len(budgets) > 1:
        cautions.append(
            f"The budgets differ ({listed_briefly(f'{budget:,}' for budget in budgets)} evaluations), so "
            "this is not a comparison at equal effort."
        )
    if len(repairs) > 1:
        cautions.append(
            f"The repairs differ ({listed(repairs)}). Constraint handling can matter more than the algorithm."
        )
    return [*cautions, write_back_caution(variants), tuning_caution(variants)]


def _infeasible_counts(variants: Sequence[AlgorithmVariant]) -> list[str]:
    """Return a phrase such as "1 of 30 for pso" for each variant that has infeasible repeats."""
    phrases = []
    for variant in variants:
        feasible = variant.summary.feasible
        if not feasible.all():
            phrases.append(f"{(~feasible).sum():,} of {len(feasible):,} for {variant.label}")
    return phrases


def _random_search_cautions(variants: Sequence[AlgorithmVariant]) -> list[str]:
    findings = []
    for variant in variants:
        if not is_built_in(variant.setting.results_version):
            finding = compare_with_random_search(variant.result, variant.reference)
            findings.append((variant.setting.algorithm, variant.label, finding))
    return random_search_warnings(findings)
