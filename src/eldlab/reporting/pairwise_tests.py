"""Every pair of variants on one case: a test, an effect size and a sentence."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from eldlab.reporting.table import cell_text
from eldlab.statistics import rank_tests
from eldlab.statistics.pooling import AlgorithmVariant, CaseComparison
from eldlab.statistics.rank_tests import ALPHA, MIN_REPEATS, MIN_SIGNS
from eldlab.statistics.ties import merge_ties


@dataclass(frozen=True)
class PairwiseTest:
    """`superiority` is the chance that `first` ends lower. Without a `test`, the p-values are None."""

    first: AlgorithmVariant
    second: AlgorithmVariant
    superiority: float
    all_tied: bool
    test: str | None = None
    p: float | None = None
    adjusted_p: float | None = None

    @property
    def both_deterministic(self) -> bool:
        """Whether chance plays no part, so that no test is needed."""
        return self.first.result.deterministic and self.second.result.deterministic

    @property
    def winner(self) -> AlgorithmVariant | None:
        shown = self.both_deterministic or (self.adjusted_p is not None and self.adjusted_p < ALPHA)
        if not shown or self.superiority == 0.5:
            return None
        return self.first if self.superiority > 0.5 else self.second

    @property
    def sentence(self) -> str:
        budgets = self.first.setting.budget, self.second.setting.budget
        unequal = f" The budgets differ: {budgets[0]:,} against {budgets[1]:,} evaluations."
        return self._finding() + (unequal if budgets[0] != budgets[1] else "")

    def _finding(self) -> str:
        both = f"{self.first.label} and {self.second.label}"
        if not (self.first.feasible.any() or self.second.feasible.any()):
            return f"Every repeat of {both} is infeasible."
        if self.test is None and not self.both_deterministic:
            return (
                f"Too few repeats to test {both}: a test needs {_least_repeats(self)} of each stochastic "
                "algorithm."
            )
        if self.all_tied:
            return f"{both} tie in every repeat."
        if self.winner is None:
            return f"No difference is shown between {both}."
        loser = self.second if self.winner is self.first else self.first
        if self.both_deterministic:
            return f"{self.winner.label} beats {loser.label}; both are deterministic, so no test is needed."
        chance = max(self.superiority, 1 - self.superiority)
        return (
            f"{self.winner.label} beats {loser.label}: it wins {cell_text(chance, '.0%')} of pairings, "
            f"a {rank_tests.effect_size_label(chance)} effect."
        )


def compare_all_pairs(contest: CaseComparison) -> list[PairwiseTest]:
    """The pairs of the shown variants. Holm's correction covers all the tests of the case."""
    return with_holm_correction(
        [compare_pair(*pair, contest.reference.success_margin) for pair in combinations(contest.shown, 2)]
    )


def with_holm_correction(pairs: Sequence[PairwiseTest]) -> list[PairwiseTest]:
    """With Holm's correction over the tests among these pairs."""
    adjusted = iter(rank_tests.holm(np.array([pair.p for pair in pairs if pair.test], dtype=float)))
    return [replace(pair, adjusted_p=float(next(adjusted))) if pair.test else pair for pair in pairs]


def describe_best_variant(contest: CaseComparison, pairs: Sequence[PairwiseTest]) -> str:
    """How the variant with the best median fares against the others."""
    if not pairs:
        return "Only one algorithm ran on this case, so there is nothing to compare."
    if len(pairs) == 1:
        return pairs[0].sentence
    leader = contest.shown[0]
    groups: dict[str, list[str]] = {}
    for pair in pairs[: len(contest.shown) - 1]:
        if pair.winner:
            phrase = "It beats" if pair.winner is leader else "It loses to"
        elif pair.test is None and not pair.both_deterministic:
            phrase = "There are too few repeats to test it against"
        else:
            phrase = "It ties in every repeat with" if pair.all_tied else "The tests cannot tell it from"
        groups.setdefault(phrase, []).append(pair.second.label)
    if not leader.feasible.any():
        return "Every repeat on this case is infeasible."
    findings = " ".join(f"{phrase} {'; '.join(names)}." for phrase, names in groups.items())
    return f"No median gap is lower than that of {leader.label}. {findings}"


def _least_repeats(pair: PairwiseTest) -> int:
    return MIN_SIGNS if pair.first.result.deterministic or pair.second.result.deterministic else MIN_REPEATS


def compare_pair(first: AlgorithmVariant, second: AlgorithmVariant, margin: float) -> PairwiseTest:
    """Not yet `with_holm_correction`, and so without a winner unless it is certain. Results within `margin` tie."""
    scores = merge_ties(np.concatenate([first.scores, second.scores]), margin)
    a, b = np.split(scores, [len(first.scores)])
    pair = PairwiseTest(first, second, rank_tests.superiority(a, b), bool((scores == scores[0]).all()))
    sizes = [len(variant.scores) for variant in (first, second) if not variant.result.deterministic]
    if not sizes or min(sizes) < _least_repeats(pair):
        return pair
    if len(sizes) == 1:  # a deterministic result is a constant, not a sample of one
        return replace(pair, test="sign", p=rank_tests.sign_test(a, b))
    return replace(pair, test="Mann-Whitney", p=rank_tests.mann_whitney(a, b))
