"""Warn of a library's or a user's algorithm that does no better than random search.

The algorithm's defaults may be made for variables of another size than megawatts. A win over it then proves
nothing.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from eldlab.cases.model import Case
from eldlab.records.reference import GapReference
from eldlab.records.results import Result
from eldlab.records.results_versions import is_built_in
from eldlab.records.runs import Run
from eldlab.records.summary import RepeatSummary
from eldlab.solving import solve
from eldlab.statistics.run_settings import abbreviated_list
from eldlab.support.arrays import Floats

_REPEATS = 30
# Most algorithms are far ahead of the first few repeats of random search. Then the rest are not run.
_FIRST_REPEATS, _FIRST_ALPHA = 3, 0.01
_STEP_SIZE_NAME = re.compile(r"step|veloc|v_?max|delta|sigma|radius|temperature", re.IGNORECASE)


def random_search_warnings(findings: Iterable[tuple[str, str, str]]) -> list[str]:
    """Return one warning for each algorithm that did no better than random search.

    `findings` holds each result's algorithm, its label, and the text of `compare_with_random_search`.
    """
    by_algorithm = defaultdict(list)
    for algorithm, label, finding in findings:
        if finding:
            by_algorithm[algorithm].append((label, finding))
    warnings = []
    for (label, finding), *others in by_algorithm.values():
        also = f" The same holds for {abbreviated_list([other for other, _ in others])}." if others else ""
        warnings.append(f"{label} {finding}{also}")
    return warnings


def check_run_against_random_search(run: Run) -> str:
    """Compare a tracked run with random search, unless its algorithm is built in."""
    return "" if is_built_in(run.results_version) else compare_with_random_search(run.result, run.reference)


def compare_with_random_search(result: Result, reference: GapReference) -> str:
    """Compare a result with random search by a one-sided Wilcoxon rank-sum test.

    Return an empty string if the algorithm is better. Otherwise return a warning, to follow its name.
    """
    gaps = RepeatSummary(result, reference).penalised_gaps
    if np.median(gaps) <= reference.success_margin:  # nothing can do better
        return ""

    def gaps_of_random_search(repeats: int) -> Floats:
        case = result.case
        settings = _BaselineCaseAndBudget(
            case.digest, result.repair, result.evaluations, result.write_back, repeats, case
        )
        return RepeatSummary(_random_search(settings), reference).penalised_gaps

    chance_to_win_all = 1 / math.comb(len(gaps) + _FIRST_REPEATS, _FIRST_REPEATS)
    if chance_to_win_all < _FIRST_ALPHA and gaps.max() < gaps_of_random_search(_FIRST_REPEATS).min():
        return ""
    random_gaps = gaps_of_random_search(_REPEATS)
    if np.isinf(np.median(random_gaps)):  # as with repair=penalty; an infeasible result sets no bar
        return ""

    from scipy.stats import mannwhitneyu  # SciPy is slow to import

    from eldlab.statistics.rank_tests import ALPHA

    if mannwhitneyu(gaps, random_gaps, alternative="less").pvalue < ALPHA:
        return ""
    median, random_median = np.median(gaps), np.median(random_gaps)
    medians = (
        f"Its median gap is {reference.measure.text(median, 2, ',')}, and that of {_REPEATS} repeats of "
        f"random search is {reference.measure.text(random_median, 2, ',')}."
    )
    advice = _parameter_advice(result)
    if median < random_median:
        return (
            f"is not shown to do better than random search with the same repair and budget. {medians} More "
            f"repeats may show a lead. {advice}"
        )
    return f"does no better than random search with the same repair and budget. {medians} {advice}"


@dataclass(frozen=True)
class _BaselineCaseAndBudget:
    """The settings of a random search. Two copies of a case are equal here, by their digest."""

    digest: str
    repair: str
    evaluations: int
    write_back: bool
    repeats: int
    case: Case = field(compare=False)


@lru_cache(maxsize=256)
def _random_search(settings: _BaselineCaseAndBudget) -> Result:
    return solve(
        settings.case,
        "random",
        repair=settings.repair,
        evaluations=settings.evaluations,
        repeats=settings.repeats,
        write_back=settings.write_back,
    )


def _parameter_advice(result: Result) -> str:
    numbers = [name for name, value in result.params.items() if not isinstance(value, str | bool)]
    steps = [name for name in numbers if _STEP_SIZE_NAME.search(name)]
    others = [name for name in numbers if not name.endswith("tol")] or list(result.params)
    values = ", ".join(f"{name}={result.params[name]}" for name in steps or others)
    if steps:
        return f"Before you compare with it, look at {values}. Steps and velocities are in MW."
    return f"Before you compare with it, look at {values or 'the size of its steps, which are in MW'}."
