"""Statistical tests between pairs of algorithms on one case, with an effect size and a sentence for each."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from eldlab.reporting.table import (
    P_VALUE_FORMAT,
    PERCENT_FORMAT,
    Cell,
    ReportColumn,
    cell_text,
    two_text_cell,
)
from eldlab.statistics import rank_tests
from eldlab.statistics.pooling import AlgorithmVariant, CaseComparison
from eldlab.statistics.rank_tests import ALPHA, MIN_REPEATS, MIN_SIGNS
from eldlab.statistics.ties import merge_ties
from eldlab.support.plurals_and_lists import listed

RANK_SUM_TEST, SIGN_TEST = "Mann-Whitney", "sign"  # as the CSV files name them
_SHOWN_TEST_NAMES = {RANK_SUM_TEST: "Wilcoxon rank-sum", SIGN_TEST: "sign"}

TEST_COLUMNS = (
    ReportColumn("Test"),
    ReportColumn("p", P_VALUE_FORMAT),
    ReportColumn("Holm p", P_VALUE_FORMAT),
    ReportColumn("A", ".2f"),
)


@dataclass(frozen=True)
class PairwiseTest:
    """The outcome of a statistical test between two algorithm variants on one case.

    Attributes:
        superiority: Vargha and Delaney's A, the probability that a repeat of `first` ends lower.
        all_tied: Whether all repeats of both variants have the same result.
        test: The name of the test. If no test was made, this and the p-values are None.
        adjusted_p: The p-value after Holm's correction.
    """

    first: AlgorithmVariant
    second: AlgorithmVariant
    superiority: float
    all_tied: bool
    test: str | None = None
    p: float | None = None
    adjusted_p: float | None = None

    @property
    def both_deterministic(self) -> bool:
        """Whether both algorithms are deterministic, so that they are compared without a test."""
        return self.first.result.deterministic and self.second.result.deterministic

    @property
    def has_too_few_repeats(self) -> bool:
        """Whether the pair needs a test, but has too few repeats for one."""
        return self.test is None and not self.both_deterministic

    @property
    def winner(self) -> AlgorithmVariant | None:
        """The significantly better variant, or None if no difference is shown."""
        is_significant = self.adjusted_p is not None and self.adjusted_p < ALPHA
        if not (is_significant or self.both_deterministic) or self.superiority == 0.5:
            return None
        return self.first if self.superiority > 0.5 else self.second

    @property
    def cells(self) -> tuple[Cell, ...]:
        """The test's name, p-values and effect size, as the table cells under `TEST_COLUMNS`."""
        name = two_text_cell(self.test, _SHOWN_TEST_NAMES[self.test]) if self.test else None
        return name, self.p, self.adjusted_p, self.superiority

    @property
    def sentence(self) -> str:
        """The outcome of the test in words, with a caution if the two budgets differ."""
        first, second = self.first.setting.budget, self.second.setting.budget
        if first == second:
            return self._describe_outcome()
        return f"{self._describe_outcome()} The budgets differ: {first:,} against {second:,} evaluations."

    def _describe_outcome(self) -> str:
        both = f"{self.first.label} and {self.second.label}"
        if not (self.first.summary.feasible.any() or self.second.summary.feasible.any()):
            return f"Every run of {both} is infeasible."
        if self.has_too_few_repeats:
            return (
                f"There are too few independent runs to test {both}: a test needs {_repeats_needed(self)} of "
                "each stochastic algorithm."
            )
        if self.all_tied:
            return f"{both} tie in every run."
        if self.winner is None:
            return f"No difference is shown between {both}."
        loser = self.second if self.winner is self.first else self.first
        if self.both_deterministic:
            return f"{self.winner.label} beats {loser.label}; both are deterministic, so no test is needed."
        probability = max(self.superiority, 1 - self.superiority)
        return (
            f"{self.winner.label} beats {loser.label}: it wins {cell_text(probability, PERCENT_FORMAT)} of "
            f"the pairs of runs, a {rank_tests.effect_size_label(probability)} effect."
        )


def compare_pair(first: AlgorithmVariant, second: AlgorithmVariant, margin: float) -> PairwiseTest:
    """Test whether two variants differ on a case. Results within `margin` of each other are ties.

    A test has no winner until it has been through `with_holm_correction`.
    """
    scores = merge_ties(np.concatenate([first.summary.ranking_scores, second.summary.ranking_scores]), margin)
    first_scores, second_scores = np.split(scores, [len(first.result.repeats)])
    superiority = rank_tests.superiority(first_scores, second_scores)
    pair = PairwiseTest(first, second, superiority, all_tied=bool((scores == scores[0]).all()))
    sample_sizes = [len(one.result.repeats) for one in (first, second) if not one.result.deterministic]
    if not sample_sizes or min(sample_sizes) < _repeats_needed(pair):
        return pair
    if len(sample_sizes) == 1:  # a deterministic result is a constant, not a sample of one
        return replace(pair, test=SIGN_TEST, p=rank_tests.sign_test(first_scores, second_scores))
    return replace(pair, test=RANK_SUM_TEST, p=rank_tests.mann_whitney(first_scores, second_scores))


def _repeats_needed(pair: PairwiseTest) -> int:
    return MIN_SIGNS if pair.first.result.deterministic or pair.second.result.deterministic else MIN_REPEATS


def with_holm_correction(pairs: Sequence[PairwiseTest]) -> list[PairwiseTest]:
    """Return the pairwise tests with their p-values adjusted by Holm's correction for multiple tests."""
    adjusted = iter(rank_tests.holm(np.array([pair.p for pair in pairs if pair.test], dtype=float)))
    return [replace(pair, adjusted_p=float(next(adjusted))) if pair.test else pair for pair in pairs]


def compare_all_pairs(comparison: CaseComparison) -> list[PairwiseTest]:
    """Test every pair of the variants shown on a case, with Holm's correction over all of these tests."""
    margin = comparison.reference.success_margin
    return with_holm_correction([compare_pair(*pair, margin) for pair in combinations(comparison.shown, 2)])


def describe_best_variant(comparison: CaseComparison, pairs: Sequence[PairwiseTest]) -> str:
    """Return sentences that name the variant with the lowest median gap, and say which others it beats."""
    if not pairs:
        return "Only one algorithm ran on this case, so there is nothing to compare."
    if len(pairs) == 1:
        return pairs[0].sentence
    leader = comparison.shown[0]
    if not leader.summary.feasible.any():
        return "Every run on this case is infeasible."
    rivals_by_phrase = defaultdict(list)
    for pair in pairs:
        if pair.first is leader:
            rivals_by_phrase[_outcome_phrase(pair)].append(pair.second.label)
    outcomes = [f"{phrase} {listed(labels)}." for phrase, labels in rivals_by_phrase.items()]
    return " ".join([_describe_lowest_median(comparison), *outcomes])


def _describe_lowest_median(comparison: CaseComparison) -> str:
    variants = comparison.shown
    medians = np.array([variant.summary.median_ranking_score for variant in variants])
    medians = merge_ties(medians, comparison.reference.success_margin)
    if math.isinf(medians[0]):
        return "For every algorithm, half of the runs or more are infeasible."
    leaders = [
        variant.label for variant, median in zip(variants, medians, strict=True) if median == medians[0]
    ]
    if len(leaders) == 1:
        return f"{leaders[0]} has the lowest median gap."
    return f"{listed(leaders)} tie for the lowest median gap."


def _outcome_phrase(pair: PairwiseTest) -> str:
    """Return the start of a sentence on the pair's first variant, which the second one's label completes."""
    label = pair.first.label
    if pair.winner is pair.first:
        return f"{label} beats"
    if pair.winner is pair.second:
        return f"{label} loses to"
    if pair.has_too_few_repeats:
        return f"There are too few independent runs to test {label} against"
    if pair.all_tied:
        return f"{label} ties in every run with"
    return f"The tests cannot tell {label} from"
