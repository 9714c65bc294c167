"""The leaderboard: a table that ranks an experiment's algorithms by their mean gap over its cases."""

from collections.abc import Sequence

import numpy as np

from eldlab.descriptions.gaps import best_known_text
from eldlab.experiments.convergence_speed import CONVERGENCE_TOLERANCE
from eldlab.experiments.labelled_runs import LabelledRun, group_by_case
from eldlab.records.results_versions import is_built_in
from eldlab.records.runs import Run
from eldlab.reporting.table import COUNT_FORMAT, PERCENT_FORMAT, Cell, ReportColumn, ReportTable

_EASY_CASE_SHARE = 0.75  # a case is too easy if at least this share of the stochastic algorithms solve it
_GAP_FORMAT = "z.4%"

_COLUMNS = (
    ReportColumn("algorithm"),
    ReportColumn("cases", COUNT_FORMAT),
    ReportColumn("mean of median gaps", _GAP_FORMAT),
    ReportColumn("worst median gap", _GAP_FORMAT),
    ReportColumn("success rate", PERCENT_FORMAT),
    ReportColumn("feasible", PERCENT_FORMAT),
    ReportColumn(""),
)


def leaderboard_table(runs: Sequence[LabelledRun]) -> ReportTable:
    """Return a table of the algorithms, ordered by the mean of their relative median gaps on the cases.

    Neither an infeasible repeat nor a missing case can improve a rank. The first has an infinite gap, and
    an algorithm that lacks a case comes after all those that lack none.
    """
    all_cases = list(group_by_case(runs))
    ranked_rows = []
    for label in dict.fromkeys(one.label for one in runs):
        of_algorithm = [one for one in runs if one.label == label]
        summaries = [one.run.summary for one in of_algorithm]
        gaps = [_relative_median_gap(one.run) for one in of_algorithm]
        mean_gap = float(np.mean(gaps))
        success_rates = [s.success_rate for s in summaries if s.reference.can_judge_success]
        feasible_rate = float(np.mean([summary.feasible_rate for summary in summaries]))
        missing_cases = [title for title in all_cases if title not in group_by_case(of_algorithm)]
        row: list[Cell] = [
            label,
            len(of_algorithm),
            _gap_cell(mean_gap),
            _gap_cell(max(gaps)),
            float(np.mean(success_rates)) if success_rates else None,
            feasible_rate,
            _remark_on_algorithm(of_algorithm, missing_cases),
        ]
        ranked_rows.append(((len(missing_cases), mean_gap, -feasible_rate, label), row))
    ranked_rows.sort(key=lambda ranked: ranked[0])
    return ReportTable("leaderboard", "", _COLUMNS, [row for _, row in ranked_rows])


def leaderboard_remarks(runs: Sequence[LabelledRun]) -> list[str]:
    """Return the paragraphs below a leaderboard, on cases that are too easy or have no proven optimum."""
    by_case = group_by_case(runs)
    remarks = []
    if easy := [title for title, on_case in by_case.items() if _is_too_easy(on_case)]:
        remarks.append(
            f"These cases do not separate the algorithms, since at least {_EASY_CASE_SHARE:.0%} of the "
            f"stochastic ones have a median within {CONVERGENCE_TOLERANCE:.3%} of the optimum: "
            f"{', '.join(easy)}."
        )
    if unproven := sorted({one.case_title for one in runs if not one.run.reference.proven}):
        remarks.append(f"Gaps are to a lower bound on {', '.join(unproven)}.")
    for title, on_case in by_case.items():
        if loose_bounds := [one.run.reference for one in on_case if not one.run.reference.can_judge_success]:
            best = min(loose_bounds, key=lambda reference: reference.target_value)
            best_known = best_known_text(best.target_value, best.value, best.measure)
            remarks.append(f"{title}: {best_known} No successes are counted there.")
    return remarks


def _remark_on_algorithm(runs: Sequence[LabelledRun], missing_cases: Sequence[str]) -> str:
    remarks = []
    if missing_cases:
        remarks.append(f"lacks {', '.join(missing_cases)}")
    if narrowed := [one for one in runs if one.run.narrowing_gap]:
        remarks.append(f"its narrowed limits exclude the optimum on {len(narrowed)} of {len(runs)}")
    return "; ".join(remarks)


def _is_too_easy(on_case: Sequence[LabelledRun]) -> bool:
    """Return whether most stochastic algorithms, other than random search, converge on a case."""
    has_converged = [
        _relative_median_gap(run) <= CONVERGENCE_TOLERANCE
        for _, run in on_case
        if not run.result.deterministic and not _is_random_search(run)
    ]
    return len(has_converged) > 1 and bool(np.mean(has_converged) >= _EASY_CASE_SHARE)


def _is_random_search(run: Run) -> bool:
    return run.result.algorithm == "random" and is_built_in(run.results_version)


def _relative_median_gap(run: Run) -> float:
    """Return the median gap as a share of the optimum. An infeasible repeat has an infinite gap."""
    return run.summary.median_penalised_gap / (abs(run.reference.value) or 1.0)


def _gap_cell(gap: float) -> Cell:
    return gap if np.isfinite(gap) else "infeasible"
