"""The table that ranks an experiment's algorithms over its cases."""

from collections import defaultdict

import numpy as np

from eldlab.descriptions.gaps import best_known_text
from eldlab.experiments.convergence_speed import CONVERGED, LabelledRun
from eldlab.records.case_settings import case_title
from eldlab.records.results_versions import is_built_in
from eldlab.records.runs import Run
from eldlab.tasks import terminal

_MOST = 0.75


def leaderboard(entries: list[LabelledRun]) -> None:
    """Neither an infeasible repeat, whose gap is infinite here, nor a missing case can improve a rank."""
    rows, cases = [], dict.fromkeys(entry.case for entry in entries)
    for label in dict.fromkeys(entry.label for entry in entries):
        runs = [entry.run for entry in entries if entry.label == label]
        gaps = [_median_gap(run) for run in runs]
        rates = [run.metrics["hit_rate"] for run in runs if run.reference.can_judge_success]
        hits = f"{np.mean(rates):.0%}" if rates else "-"
        feasible = np.mean([run.metrics["feasible_rate"] for run in runs])
        mean = float(np.mean(gaps))
        shares = [f"{gap:z.4%}" if np.isfinite(gap) else "infeasible" for gap in (mean, max(gaps))]
        excluded = sum(bool(run.narrowing_gap) for run in runs)
        missing = [case for case in cases if case not in {case_title(run.result.case) for run in runs}]
        remarks = [f"lacks {', '.join(missing)}"] * bool(missing)
        remarks += [f"its box excludes the optimum on {excluded} of {len(runs)}"] * bool(excluded)
        place, remark = (len(missing), mean, -feasible), "; ".join(remarks)
        rows.append((place, label, len(runs), *shares, hits, f"{feasible:.0%}", remark))
    header = ("algorithm", "cases", "mean of median gaps", "worst median gap", "hits", "feasible", "")
    terminal.table(header, [row[1:] for row in sorted(rows)], "<>>>>><")
    if easy := _separating_nothing(entries):
        terminal.say()
        terminal.paragraph(
            f"These cases separate nothing, since at least {_MOST:.0%} of the stochastic algorithms have a "
            f"median within {CONVERGED:.3%} of the optimum: {', '.join(easy)}."
        )
    if unproven := sorted({case_title(run.result.case) for _, run in entries if not run.reference.proven}):
        terminal.say(f"\nGaps are to a lower bound on {', '.join(unproven)}.")
    open_days = [run for _, run in entries if not run.reference.can_judge_success]
    for name in dict.fromkeys(case_title(run.result.case) for run in open_days):
        best = min(
            (run.reference for run in open_days if case_title(run.result.case) == name),
            key=lambda r: r.target_value,
        )
        terminal.say(
            f"{name}: {best_known_text(best.target_value, best.value, best.measure)} No hits are counted there."
        )


def _separating_nothing(entries: list[LabelledRun]) -> list[str]:
    solved = defaultdict(list)
    for _, run in entries:
        is_baseline = run.result.algorithm == "random" and is_built_in(run.results_version)
        if not run.result.deterministic and not is_baseline:
            solved[case_title(run.result.case)].append(_median_gap(run) <= CONVERGED)
    return [case for case, each in solved.items() if len(each) > 1 and np.mean(each) >= _MOST]


def _median_gap(run: Run) -> float:
    """Relative to the optimum."""
    repeats, optimum = run.result.repeats, run.reference.value
    return float(np.median(np.where(repeats["feasible"], repeats["objective"] - optimum, np.inf))) / (
        abs(optimum) or 1.0
    )
