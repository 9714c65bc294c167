"""Non-parametric significance tests and effect sizes, on plain arrays in which lower is better.

Equal values are ties.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import stats

from eldlab.support.arrays import Floats

ALPHA = 0.05
MIN_REPEATS = 5
MIN_CASES = 5  # below this, chi-squared is a poor approximation to the distribution of Friedman's statistic
MIN_SIGNS = 6  # five out of five still has p = 0.0625

_MAX_EXACT = 50
_EFFECTS = ((0.71, "large"), (0.64, "medium"), (0.56, "small"), (0.0, "negligible"))


@dataclass(frozen=True)
class FriedmanResult:
    """The result of Friedman's test on ranks, with Nemenyi's critical difference between mean ranks."""

    statistic: float
    p: float
    critical_difference: float


def mann_whitney(first: Floats, second: Floats) -> float:
    """Return the two-sided p-value of the Wilcoxon rank-sum (Mann-Whitney) test on independent samples.

    The value is exact if the samples are small and have no ties.
    """
    levels, ranks = np.unique(np.concatenate([first, second]), return_inverse=True)
    if len(levels) == 1:
        return 1.0
    method = "exact" if len(levels) == len(ranks) <= _MAX_EXACT else "asymptotic"
    return float(stats.mannwhitneyu(ranks[: len(first)], ranks[len(first) :], method=method).pvalue)


def sign_test(first: Floats, second: Floats) -> float:
    """Return the two-sided p-value of the sign test, for pairs or for a sample against one value.

    Ties are left out.
    """
    wins, losses = int((first < second).sum()), int((first > second).sum())
    return float(stats.binomtest(wins, wins + losses).pvalue) if wins + losses else 1.0


def superiority(first: Floats, second: Floats) -> float:
    """Return Vargha and Delaney's A: the chance that a draw from `first` is below one from `second`.

    A tie counts as a half.
    """
    ordered = np.sort(second)
    not_above = np.searchsorted(ordered, first, "left") + np.searchsorted(ordered, first, "right")
    return float(1 - not_above.mean() / (2 * len(second)))


def median_interval(values: Floats) -> tuple[float, float]:
    """Return a confidence interval for the median, with a confidence of at least 1 - ALPHA.

    The ends are order statistics, so no distribution is assumed. Fewer than MIN_SIGNS values cannot reach
    that confidence, and give their range.
    """
    ordered = np.sort(values)
    outside = max(int(stats.binom.ppf(ALPHA / 2, len(ordered), 0.5)) - 1, 0)
    return float(ordered[outside]), float(ordered[-1 - outside])


def effect_size_label(a: float) -> str:
    """Return "negligible", "small", "medium" or "large" for a value of Vargha and Delaney's A."""
    return next(word for least, word in _EFFECTS if max(a, 1 - a) >= least)


def holm(p_values: Floats) -> Floats:
    """Return p-values adjusted for multiple comparisons by Holm's method, in the order given."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1.0)


def friedman(ranks: Floats) -> FriedmanResult:
    """Return Friedman's test, corrected for ties, with Nemenyi's critical difference.

    `ranks` has a row for each case and a column for each algorithm.
    """
    cases, count = ranks.shape
    spread = stats.studentized_range.isf(ALPHA, count, np.inf) / math.sqrt(2)
    critical = float(spread * math.sqrt(count * (count + 1) / (6 * cases)))
    if (ranks == ranks[:, :1]).all():
        return FriedmanResult(0.0, 1.0, critical)
    statistic, p = stats.friedmanchisquare(*ranks.T)
    return FriedmanResult(float(statistic), float(p), critical)


def nemenyi(ranks: Floats) -> Floats:
    """Return the p-value of Nemenyi's post-hoc test for each pair of algorithms (columns of `ranks`)."""
    cases, count = ranks.shape
    mean = ranks.mean(axis=0)
    spread = np.abs(mean[:, None] - mean) / math.sqrt(count * (count + 1) / (12 * cases))
    return np.asarray(stats.studentized_range.sf(spread, count, np.inf), dtype=float)


def indistinguishable_groups(mean_ranks: Floats, critical_difference: float) -> list[tuple[int, int]]:
    """Return the groups of algorithms whose mean ranks differ by less than the critical difference.

    `mean_ranks` must be rising. Each group is given by its first and last index, and is as long as it can be.
    """
    ends = np.searchsorted(mean_ranks, mean_ranks + critical_difference, "left") - 1
    return [(i, int(end)) for i, end in enumerate(ends) if end > i and (i == 0 or end > ends[i - 1])]
