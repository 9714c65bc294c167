"""Test whether each hybrid algorithm converges in fewer evaluations than its plain method."""

from collections.abc import Mapping, Sequence

import numpy as np

from eldlab.experiments.labelled_runs import LabelledRun, group_by_case
from eldlab.reporting.table import Cell, ReportColumn, ReportTable
from eldlab.statistics import rank_tests
from eldlab.support.arrays import Floats

# A repeat has converged once its gap is at most this share of the optimum. The printed results of Aurasopon
# and Takeang differ by about as much.
CONVERGENCE_TOLERANCE = 1e-5

_COLUMNS = (
    ReportColumn("case"),
    ReportColumn("hybrid"),
    ReportColumn("hybrid needs", ",.0f"),
    ReportColumn("plain needs", ",.0f"),
    ReportColumn("P(sooner)", ".2f"),
    ReportColumn("p", ".1g"),
    ReportColumn("the hybrid is"),
)


def convergence_speed_table(runs: Sequence[LabelledRun], hybrid_pairs: Mapping[str, str]) -> ReportTable:
    """Return a table that tests, case by case, whether each hybrid converges before its plain method.

    `hybrid_pairs` gives the label of the plain method for the label of each hybrid.
    """
    samples = {}
    for title, on_case in group_by_case(runs).items():
        needed = _evaluations_to_converge(on_case)
        for label in needed:
            if hybrid_pairs.get(label) in needed:
                samples[title, label] = needed[label], needed[hybrid_pairs[label]]
    p_values = rank_tests.holm(np.array([rank_tests.mann_whitney(*pair) for pair in samples.values()]))

    rows: list[list[Cell]] = []
    for (names, (hybrid, plain)), p in zip(samples.items(), p_values, strict=True):
        chance_sooner = rank_tests.superiority(hybrid, plain)
        if p >= rank_tests.ALPHA:
            verdict = "not shown to differ"
        else:
            verdict = "sooner" if chance_sooner > 0.5 else "later"
        rows.append([*names, _median_or_never(hybrid), _median_or_never(plain), chance_sooner, p, verdict])

    target = "optimum"
    if not all(one.run.reference.can_judge_success for one in runs):
        target += " or the best schedule known"
    caption = (
        f"Median evaluations to come within {CONVERGENCE_TOLERANCE:.3%} of the {target} "
        "(Wilcoxon rank-sum test, Holm's correction)"
    )
    return ReportTable("convergence-speed", caption, _COLUMNS, rows)


def _evaluations_to_converge(on_case: Sequence[LabelledRun]) -> dict[str, Floats]:
    """Return, by label, the evaluations that each repeat needed to come close to the case's best value."""
    target = min(one.run.reference.target_value for one in on_case)
    needed = {}
    for one in on_case:
        reference = one.run.reference.value
        gap = target - reference + CONVERGENCE_TOLERANCE * abs(reference)
        needed[one.label] = one.run.summary.evaluations_to_reach(gap)
    return needed


def _median_or_never(evaluations: Floats) -> Cell:
    median = float(np.median(evaluations))
    return median if np.isfinite(median) else "never"
