"""The report's section on one case: the algorithms' results, convergence, tests and best dispatches."""

import pandas as pd

from eldlab.figures.algorithm_comparisons import MAX_POINTS, convergence_figure, final_gap_figure
from eldlab.reporting import best_schedules, result_sentences, result_tables
from eldlab.reporting.pairwise_tests import compare_all_pairs, describe_best_variant
from eldlab.reporting.section import ReportFigure, ReportSection
from eldlab.reporting.sweep_sensitivity_section import describe_swept_variants
from eldlab.statistics.pooling import CaseComparison
from eldlab.statistics.sweep_representatives import SweepsAndRepresentatives

_CONVERGENCE_CAPTION = (
    "Convergence of the gap of the best dispatch so far. A line is the median of all independent runs, and "
    "its band reaches from the lower to the upper quartile. The scale is logarithmic, but linear near 0."
)


def build_case_section(
    stem: str,
    all_variants: CaseComparison,
    analysis: SweepsAndRepresentatives,
    published: pd.DataFrame | None,
) -> ReportSection:
    """Return the report's section on one case. The names of its exported files begin with `stem`.

    A case that is only a step of a sweep keeps its tables, but has no figures and no tests.
    """
    comparison = analysis.reduced_comparisons[all_variants]
    case = comparison.case
    section = ReportSection(
        f"case-{stem}",
        comparison.title,
        paragraphs=[result_sentences.case_facts(comparison)],
        cautions=result_sentences.case_cautions(comparison),
        tables=[result_tables.summary_table(stem, comparison)],
        folded=all_variants in analysis.sweep_only_cases,
    )
    if not section.folded:
        pairs = compare_all_pairs(comparison)
        section.paragraphs.append(describe_best_variant(comparison, pairs))
        section.pictures += [
            ReportFigure.render(f"{stem}-convergence", _CONVERGENCE_CAPTION, convergence_figure(comparison)),
            ReportFigure.render(
                f"{stem}-final-gaps", _final_gap_caption(comparison), final_gap_figure(comparison)
            ),
            *best_schedules.schedule_figures(stem, comparison),
        ]
        if pairs:
            section.details["Pairwise tests"] = result_tables.pairwise_test_table(stem, comparison, pairs)
    section.paragraphs += describe_swept_variants(all_variants, analysis)
    heading = f"Best {case.dispatch_noun} of each algorithm ({case.loss_unit})"
    section.details[heading] = result_tables.dispatch_table(stem, comparison)
    section.details |= best_schedules.schedule_tables(stem, comparison)
    if published is not None and len(published):
        caption = f"Published results for {comparison.title}, with the audit's verdicts."
        table = result_tables.frame_table(f"{stem}-published", caption, published)
        section.details["Published results"] = table
    section.details["Settings"] = result_tables.settings_table(stem, all_variants)
    return section


def _final_gap_caption(comparison: CaseComparison) -> str:
    return result_sentences.join_sentences(
        "The final gaps of the feasible runs, with their median and a box from the lower to the upper "
        "quartile.",
        "A successful run is drawn at 0." if comparison.reference.can_judge_success else "",
        f"Of more than {MAX_POINTS} runs, {MAX_POINTS} are drawn, evenly spaced in rank.",
    )
