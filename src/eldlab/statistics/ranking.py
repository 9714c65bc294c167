"""The comparison across cases: who counts as the same algorithm, their ranks and the targets they reach."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from scipy.stats import rankdata

from eldlab.records.reference import SUCCESS_TOLERANCE
from eldlab.records.results_versions import without_evaluator_revision
from eldlab.statistics import rank_tests
from eldlab.statistics.pooling import AlgorithmVariant, CaseComparison
from eldlab.statistics.run_settings import VariantSettings, distinct_labels, is_tuned
from eldlab.statistics.ties import merge_ties
from eldlab.support.arrays import Floats

TARGETS = np.geomspace(SUCCESS_TOLERANCE, 0.1, 26)  # gaps relative to the optimum, five to a decade

_MAX_STEPS = 300
_MAX_CASE_SETS = 40

VariantsByAlgorithm = dict[
    VariantSettings, dict[int, list[AlgorithmVariant]]
]  # the variants of each entrant, by the index of the case


@dataclass(frozen=True, eq=False)
class RankedAlgorithm:
    """One algorithm across cases, with its variant and its rank on each of the league's cases."""

    label: str
    algorithm: str
    variants: tuple[AlgorithmVariant, ...]
    ranks: Floats

    @cached_property
    def targets_reached(self) -> tuple[NDArray[np.int64], Floats]:
        """Evaluations, up to its least budget, and the share of targets reached. Cases weigh alike."""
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
    """The largest table found in which every entrant ran every case, best mean rank first.

    `left_out` names the other entrants; `ambiguous` those that had several tuned variants on a case.
    """

    comparisons: tuple[CaseComparison, ...]
    algorithms: tuple[RankedAlgorithm, ...]
    left_out: tuple[str, ...]
    ambiguous: tuple[str, ...]

    @cached_property
    def ranks(self) -> Floats:
        """A row for each case, a column for each entrant."""
        return np.column_stack([entrant.ranks for entrant in self.algorithms])

    @cached_property
    def friedman(self) -> rank_tests.FriedmanResult | None:
        enough = len(self.algorithms) >= 3 and len(self.comparisons) >= rank_tests.MIN_CASES
        return rank_tests.friedman(self.ranks) if enough else None

    @property
    def unequal_budgets(self) -> bool:
        by_case = zip(*(entrant.variants for entrant in self.algorithms), strict=True)
        return any(len({variant.setting.budget for variant in variants}) > 1 for variants in by_case)


def rank_algorithms(contests: Sequence[CaseComparison]) -> AlgorithmRanking:
    entries = group_variants_by_algorithm(contests)
    cases, members = _largest_full_table(entries)
    rows = [tuple(variant_with_most_repeats(entries[key][case]) for case in cases) for key in members]
    medians = np.array([[variant.median_score for variant in row] for row in rows]).T
    ranks = np.array(
        [
            rankdata(merge_ties(m, contests[i].reference.success_margin))
            for i, m in zip(cases, medians, strict=True)
        ]
    )
    entrants = [
        RankedAlgorithm(label, key.algorithm, row, column)
        for label, key, row, column in zip(distinct_labels(members), members, rows, ranks.T, strict=True)
    ]
    inside = set(members)
    return AlgorithmRanking(
        tuple(contests[case] for case in cases),
        tuple(sorted(entrants, key=lambda entrant: (entrant.ranks.mean(), entrant.label))),
        tuple(
            label
            for label, key in zip(distinct_labels(list(entries)), entries, strict=True)
            if key not in inside
        ),
        tuple(
            entrant.label
            for entrant, key in zip(entrants, members, strict=True)
            if any(len(entries[key][case]) > 1 for case in cases)
        ),
    )


def variant_with_most_repeats(variants: Sequence[AlgorithmVariant]) -> AlgorithmVariant:
    """The most repeats decide between two tuned variants: choosing by cost would flatter tuning."""
    return min(variants, key=lambda variant: (-len(variant.gaps), variant.label))


def share_of_targets(variant: AlgorithmVariant) -> Floats:
    """At each checkpoint, the share of (repeat, target) pairs reached by a dispatch known to be feasible."""
    history = variant.result.convergence
    known_feasible = np.broadcast_to(variant.feasible[:, None], history.shape)
    if variant.setting.repair == "penalty":  # only the last dispatch was checked
        known_feasible = known_feasible & (history == history[:, -1:])
    gaps = np.where(known_feasible, history - variant.reference.value, np.inf)
    gaps[:, -1] = variant.scores
    bound, goal = variant.reference.value, variant.reference.target_value
    missed = np.searchsorted(goal - bound + TARGETS * abs(goal), gaps, "left")
    return np.asarray(1 - missed.mean(axis=0) / len(TARGETS))


def group_variants_by_algorithm(contests: Sequence[CaseComparison]) -> VariantsByAlgorithm:
    """Tuned variants are one entrant whatever their values. So are variants whose budget follows the case."""
    families = defaultdict(list)
    shown_codes: dict[tuple[str, str], str] = {}
    for case, contest in enumerate(contests):
        for variant in _without_superseded_variants(contest.variants):
            # The evaluator's revision may differ by case, and must not split an algorithm in two.
            setting = variant.setting
            code = shown_codes.setdefault(
                (setting.algorithm, without_evaluator_revision(setting.results_version)),
                setting.results_version,
            )
            # A study that keeps the defaults gives one variant that stands for both.
            for tuned in {is_tuned(run.params_source) for run in variant.runs}:
                params = () if tuned else variant.setting.params
                family = replace(
                    variant.setting, params=params, budget=None, results_version=code, tuned=tuned
                )
                families[family].append((case, variant))
    entries: VariantsByAlgorithm = defaultdict(lambda: defaultdict(list))
    for family, members in sorted(families.items(), key=lambda item: repr(item[0])):
        budgets = {(case, variant.setting.budget) for case, variant in members}
        follows_case = len({budget for _, budget in budgets}) > 1 and len(dict(budgets)) == len(budgets)
        for case, variant in members:
            entries[family if follows_case else replace(family, budget=variant.setting.budget)][case].append(
                variant
            )
    # Where it kept them on every case, one entrant would count twice, and meet its own repeats.
    tuned_entries = [cases for key, cases in entries.items() if key.tuned]
    return {key: cases for key, cases in entries.items() if key.tuned or cases not in tuned_entries}


def _without_superseded_variants(variants: Sequence[AlgorithmVariant]) -> list[AlgorithmVariant]:
    """Leave out each variant that has been run again on its case with a corrected evaluator."""
    newest = {
        replace(
            variant.setting, results_version=without_evaluator_revision(variant.setting.results_version)
        ): variant
        for variant in sorted(variants, key=lambda variant: variant.setting.results_version)
    }
    kept = set(newest.values())
    return [variant for variant in variants if variant in kept]


def _largest_full_table(entries: VariantsByAlgorithm) -> tuple[list[int], list[VariantSettings]]:
    """Tries the commonest sets of cases and their overlaps; an exhaustive search would be exponential."""
    counts = Counter(frozenset(cases) for cases in entries.values())
    common = sorted(counts, key=lambda cases: -len(cases) * counts[cases])[:_MAX_CASE_SETS]
    candidates = {*common, *(first & second for first, second in combinations(common, 2))} - {frozenset()}

    def merit(cases: frozenset[int]) -> tuple[bool, bool, int, int, list[int]]:
        entrants = sum(count for covered, count in counts.items() if cases <= covered)
        return entrants > 1, len(cases) > 1, entrants * len(cases), len(cases), sorted(cases)

    best = max(candidates, key=merit)
    return sorted(best), [key for key, cases in entries.items() if best <= cases.keys()]
