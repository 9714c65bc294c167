"""The report's section that ranks the algorithms across all cases, with Friedman's and Nemenyi's tests."""

from itertools import combinations

import numpy as np
import pandas as pd

from eldlab.figures.algorithm_comparisons import critical_difference_figure, targets_figure
from eldlab.reporting import result_sentences, result_tables
from eldlab.reporting.section import ReportFigure, ReportSection
from eldlab.reporting.sweep_sensitivity_section import describe_sweeps_in_ranking
from eldlab.reporting.table import (
    COST_FORMAT,
    COUNT_FORMAT,
    FEASIBLE_RATE_COLUMN,
    P_VALUE_FORMAT,
    PERCENT_FORMAT,
    SUCCESS_RATE_COLUMN,
    Cell,
    ReportColumn,
    ReportTable,
)
from eldlab.statistics import rank_tests
from eldlab.statistics.pooling import MAX_SHOWN
from eldlab.statistics.rank_tests import ALPHA
from eldlab.statistics.ranking import TARGETS, AlgorithmRanking, rank_algorithms, share_of_targets
from eldlab.statistics.sweep_representatives import SweepsAndRepresentatives

_CRITICAL_DIFFERENCE_CAPTION = (
    "The critical difference diagram of the mean ranks. A bar joins algorithms that do not differ "
    f"significantly at the {ALPHA:.0%} level."
)


def build_ranking_section(analysis: SweepsAndRepresentatives) -> ReportSection:
    """Return the report's section "Across cases", which ranks the algorithms by their median gaps."""
    ranking = rank_algorithms(analysis.compared)
    section = ReportSection(
        "across",
        "Across cases",
        paragraphs=[result_sentences.ranking_verdict(ranking), *describe_sweeps_in_ranking(analysis)],
        cautions=result_sentences.ranking_cautions(ranking, analysis.compared),
    )
    if len(ranking.algorithms) > 1 and len(ranking.comparisons) > 1:
        section.tables.append(_rank_table(ranking))
        section.details["Median gaps"] = _median_gap_table(ranking)
    if test := ranking.friedman:
        diagram = critical_difference_figure(ranking, test)
        section.pictures.append(
            ReportFigure.render("critical-difference", _CRITICAL_DIFFERENCE_CAPTION, diagram)
        )
        if test.p < ALPHA and len(ranking.algorithms) <= MAX_SHOWN:
            section.details["Pairwise tests across cases"] = _nemenyi_table(ranking)
    section.pictures.append(
        ReportFigure.render("targets", _targets_caption(ranking), targets_figure(ranking))
    )
    return section


def _can_judge_success_everywhere(ranking: AlgorithmRanking) -> bool:
    return all(comparison.reference.can_judge_success for comparison in ranking.comparisons)


def _targets_caption(ranking: AlgorithmRanking) -> str:
    caption = (
        "The share of targets reached, against the number of evaluations. Each independent run has "
        f"{len(TARGETS)} target gaps, five to a decade, from {TARGETS[-1]:.0%} of the optimum down to the "
        "tolerance for a success. Only feasible dispatches count."
    )
    if not _can_judge_success_everywhere(ranking):
        caption += (
            " On a multi-period case without a proven optimum, the best known schedule takes its place."
        )
    return caption


def _rank_table(ranking: AlgorithmRanking) -> ReportTable:
    best_ranks = ranking.ranks.min(axis=1)
    records: list[dict[ReportColumn, Cell]] = []
    for algorithm in ranking.algorithms:
        summaries = [variant.summary for variant in algorithm.variants]
        success_rates = pd.Series([summary.success_rate for summary in summaries])  # its mean skips NaN
        targets_reached = [share_of_targets(variant)[-1] for variant in algorithm.variants]
        records.append(
            {
                ReportColumn("Algorithm"): algorithm.label,
                ReportColumn("Mean rank", ".2f"): float(algorithm.ranks.mean()),
                ReportColumn("Cases led", COUNT_FORMAT): int((algorithm.ranks == best_ranks).sum()),
                SUCCESS_RATE_COLUMN: float(success_rates.mean()),
                ReportColumn("Targets reached", PERCENT_FORMAT): float(np.mean(targets_reached)),
                FEASIBLE_RATE_COLUMN: float(np.mean([summary.feasible_rate for summary in summaries])),
            }
        )
    caption = [
        f"Ranks by median gap over {len(ranking.comparisons):,} cases; 1 is best. A shared first place "
        "counts as a case led. In the rates, every case has the same weight."
    ]
    if not _can_judge_success_everywhere(ranking):
        caption.append("The success rate leaves out the multi-period cases whose optimum is not proven.")
    if ranking.unequal_budgets:
        caption.append("The budgets differ.")
    caption += result_sentences.ranking_fairness_cautions(ranking)
    return ReportTable.from_records("ranks", " ".join(caption), records)


def _median_gap_table(ranking: AlgorithmRanking) -> ReportTable:
    columns = [ReportColumn("Case")]
    columns += [ReportColumn(algorithm.label, COST_FORMAT) for algorithm in ranking.algorithms]
    rows = []
    for index, comparison in enumerate(ranking.comparisons):
        gaps = [result_tables.median_gap_cell(algorithm.variants[index]) for algorithm in ranking.algorithms]
        rows.append([result_tables.case_row_title(comparison), *gaps])
    units = result_tables.describe_gap_units(ranking.comparisons)
    caption = f"The median gaps on which the ranks are based, in {units}. {result_sentences.SCORING_RULE}"
    return ReportTable("median-gaps", caption, columns, rows)


def _nemenyi_table(ranking: AlgorithmRanking) -> ReportTable:
    p_values = rank_tests.nemenyi(ranking.ranks)
    columns = [
        ReportColumn("First"),
        ReportColumn("Second"),
        ReportColumn("Lead in mean rank", ".2f"),
        ReportColumn("p", P_VALUE_FORMAT),
    ]
    rows = [
        (first.label, second.label, float(second.ranks.mean() - first.ranks.mean()), float(p_values[i, j]))
        for (i, first), (j, second) in combinations(enumerate(ranking.algorithms), 2)
    ]
    caption = "Nemenyi's test of each pair of algorithms across cases. The p-values allow for all the pairs."
    return ReportTable("nemenyi", caption, columns, rows)
