"""Rank algorithms across cases, and decide which variants on different cases count as one algorithm."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy.stats import rankdata

from eldlab.records.reference import SUCCESS_TOLERANCE
from eldlab.records.results_versions import without_evaluator_revision
from eldlab.statistics import rank_tests
from eldlab.statistics.pooling import AlgorithmVariant, CaseComparison
from eldlab.statistics.run_settings import VariantSettings, distinct_labels, is_tuned
from eldlab.statistics.ties import merge_ties
from eldlab.support.arrays import Floats, Integers

TARGETS = np.geomspace(SUCCESS_TOLERANCE, 0.1, 26)  # gaps relative to the optimum, five to a decade

_MAX_STEPS = 300
_MAX_CASE_SETS = 40

# For each algorithm, its variants on each case. The inner key is the index of the case.
VariantsByAlgorithm = dict[VariantSettings, dict[int, list[AlgorithmVariant]]]


@dataclass(frozen=True, eq=False)
class RankedAlgorithm:
    """One algorithm in a ranking across cases, with its variant and its rank on each of those cases."""

    label: str
    algorithm: str
    variants: tuple[AlgorithmVariant, ...]
    ranks: Floats

    @cached_property
    def targets_reached(self) -> tuple[Integers, Floats]:
        """Counts of evaluations, and the share of the target gaps that the algorithm has reached at each.

        The counts end at the algorithm's smallest budget. All cases have the same weight.
        """
        steps = np.unique(np.concatenate([variant.result.checkpoints for variant in self.variants]))
        steps = steps[steps <= min(variant.result.evaluations for variant in self.variants)]
        steps = steps[np.unique(np.linspace(0, len(steps) - 1, _MAX_STEPS).round().astype(int))]
        shares = [
            np.append(0.0, share_of_targets(v))[np.searchsorted(v.result.checkpoints, steps, "right")]
            for v in self.variants
        ]
        return steps, np.mean(shares, axis=0)


@dataclass(frozen=True, eq=False)
class AlgorithmRanking:
    """The ranks of several algorithms on several cases, with the best mean rank first.

    It is the largest table that was found in which every algorithm ran on every case.

    Attributes:
        left_out: The labels of the algorithms that are not in the table.
        ambiguous: The labels of the algorithms that had several tuned variants on one case.
    """

    comparisons: tuple[CaseComparison, ...]
    algorithms: tuple[RankedAlgorithm, ...]
    left_out: tuple[str, ...]
    ambiguous: tuple[str, ...]

    @cached_property
    def ranks(self) -> Floats:
        """The ranks as a matrix, with a row for each case and a column for each algorithm."""
        return np.column_stack([algorithm.ranks for algorithm in self.algorithms])

    @cached_property
    def friedman(self) -> rank_tests.FriedmanResult | None:
        """Friedman's test on the ranks, or None if there are too few algorithms or cases."""
        if len(self.algorithms) < 3 or len(self.comparisons) < rank_tests.MIN_CASES:
            return None
        return rank_tests.friedman(self.ranks)

    @property
    def unequal_budgets(self) -> bool:
        """Whether the algorithms had different budgets of evaluations on any one case."""
        by_case = zip(*(algorithm.variants for algorithm in self.algorithms), strict=True)
        return any(len({variant.setting.budget for variant in variants}) > 1 for variants in by_case)


def rank_algorithms(comparisons: Sequence[CaseComparison]) -> AlgorithmRanking:
    """Rank the algorithms by their median gap on each case, over as many cases and algorithms as fit."""
    grouped = group_variants_by_algorithm(comparisons)
    case_indices, keys = _largest_full_table(grouped)
    variants = {key: tuple(variant_with_most_repeats(grouped[key][i]) for i in case_indices) for key in keys}
    ranks_by_case = [_rank_on_case(on_case) for on_case in zip(*variants.values(), strict=True)]
    algorithms = {
        key: RankedAlgorithm(label, key.algorithm, variants[key], ranks)
        for key, label, ranks in zip(keys, distinct_labels(keys), np.array(ranks_by_case).T, strict=True)
    }
    all_labels = dict(zip(grouped, distinct_labels(list(grouped)), strict=True))
    ambiguous = [key for key in keys if any(len(grouped[key][i]) > 1 for i in case_indices)]
    return AlgorithmRanking(
        comparisons=tuple(comparisons[i] for i in case_indices),
        algorithms=tuple(sorted(algorithms.values(), key=lambda ranked: (ranked.ranks.mean(), ranked.label))),
        left_out=tuple(label for key, label in all_labels.items() if key not in algorithms),
        ambiguous=tuple(algorithms[key].label for key in ambiguous),
    )


def _rank_on_case(variants: Sequence[AlgorithmVariant]) -> Floats:
    medians = np.array([variant.summary.median_ranking_score for variant in variants])
    return np.asarray(rankdata(merge_ties(medians, variants[0].reference.success_margin)))


def variant_with_most_repeats(variants: Sequence[AlgorithmVariant]) -> AlgorithmVariant:
    """Return the variant that has the most repeats.

    This decides between two tuned variants of one algorithm. Choosing by cost would flatter tuning.
    """
    return min(variants, key=lambda variant: (-len(variant.result.repeats), variant.label))


def share_of_targets(variant: AlgorithmVariant) -> Floats:
    """Return for each checkpoint the share of target gaps that a variant's repeats have reached.

    Only a dispatch that is known to be feasible reaches a target.
    """
    convergence = variant.result.convergence
    known_feasible = np.broadcast_to(variant.summary.feasible[:, None], convergence.shape)
    if variant.setting.repair == "penalty":  # only the last dispatch was checked
        known_feasible = known_feasible & (convergence == convergence[:, -1:])
    gaps = np.where(known_feasible, convergence - variant.reference.value, np.inf)
    gaps[:, -1] = variant.summary.ranking_scores
    bound, target = variant.reference.value, variant.reference.target_value
    missed = np.searchsorted(target - bound + TARGETS * abs(target), gaps, "left")
    return np.asarray(1 - missed.mean(axis=0) / len(TARGETS))


def group_variants_by_algorithm(comparisons: Sequence[CaseComparison]) -> VariantsByAlgorithm:
    """Group the variants on different cases that count as the same algorithm.

    Tuned variants are one algorithm, whatever their parameter values. So are variants that differ in their
    budget, if there is only one budget for each case.
    """
    grouped: VariantsByAlgorithm = defaultdict(lambda: defaultdict(list))
    for key, members in sorted(_group_ignoring_budgets(comparisons).items(), key=lambda item: repr(item[0])):
        budgets = {(case_index, variant.setting.budget) for case_index, variant in members}
        has_one_budget_per_case = len(dict(budgets)) == len(budgets)
        budget_follows_case = has_one_budget_per_case and len({budget for _, budget in budgets}) > 1
        for case_index, variant in members:
            budget = None if budget_follows_case else variant.setting.budget
            grouped[replace(key, budget=budget)][case_index].append(variant)
    # If a study kept the defaults on every case, the algorithm would count twice and meet its own repeats.
    tuned_groups = [by_case for key, by_case in grouped.items() if key.tuned]
    return {key: by_case for key, by_case in grouped.items() if key.tuned or by_case not in tuned_groups}


def _group_ignoring_budgets(
    comparisons: Sequence[CaseComparison],
) -> dict[VariantSettings, list[tuple[int, AlgorithmVariant]]]:
    """Group variants, each with the index of its case, by their settings other than the budget."""
    groups = defaultdict(list)
    shown_versions: dict[tuple[str, str], str] = {}
    for case_index, comparison in enumerate(comparisons):
        for variant in _without_superseded_variants(comparison.variants):
            settings = variant.setting
            # The evaluator's revision may differ by case, and must not split an algorithm in two.
            algorithm = settings.algorithm, without_evaluator_revision(settings.results_version)
            version = shown_versions.setdefault(algorithm, settings.results_version)
            # If a study kept the defaults, one variant counts as both the tuned and the untuned algorithm.
            for tuned in {is_tuned(run.params_source) for run in variant.runs}:
                params = () if tuned else settings.params
                key = replace(settings, params=params, budget=None, results_version=version, tuned=tuned)
                groups[key].append((case_index, variant))
    return groups


def _without_superseded_variants(variants: Sequence[AlgorithmVariant]) -> list[AlgorithmVariant]:
    """Leave out each variant that has been run again on its case with a corrected evaluator."""
    newest = {}
    for variant in sorted(variants, key=lambda variant: variant.setting.results_version):
        algorithm_version = without_evaluator_revision(variant.setting.results_version)
        newest[replace(variant.setting, results_version=algorithm_version)] = variant
    kept = set(newest.values())
    return [variant for variant in variants if variant in kept]


def _largest_full_table(grouped: VariantsByAlgorithm) -> tuple[list[int], list[VariantSettings]]:
    """Return as many cases (by index) and algorithms as possible such that each algorithm ran on each case.

    Only the commonest sets of cases and their overlaps are tried. An exhaustive search would be exponential.
    """
    counts = Counter(frozenset(by_case) for by_case in grouped.values())
    common = sorted(counts, key=lambda cases: -len(cases) * counts[cases])[:_MAX_CASE_SETS]
    candidates = {*common, *(first & second for first, second in combinations(common, 2))} - {frozenset()}

    def table_size(cases: frozenset[int]) -> tuple[bool, bool, int, int, list[int]]:
        algorithms = sum(count for covered, count in counts.items() if cases <= covered)
        return algorithms > 1, len(cases) > 1, algorithms * len(cases), len(cases), sorted(cases)

    best = max(candidates, key=table_size)
    return sorted(best), [key for key, by_case in grouped.items() if best <= by_case.keys()]
