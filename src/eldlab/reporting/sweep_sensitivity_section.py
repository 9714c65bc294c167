"""The report's Sensitivity section, on each sweep of parameters, budgets, demands or copies of a system."""

import math
from collections.abc import Iterable, Sequence

from eldlab.figures.sweep_heat_maps import MAX_PANELS, heat_map_figure, split_into_panels
from eldlab.figures.sweep_line_plots import line_figure
from eldlab.records.parameter_column_names import unambiguous_name
from eldlab.reporting import result_sentences, result_tables
from eldlab.reporting.result_sentences import SCORING_RULE, join_sentences, listed_briefly
from eldlab.reporting.section import ReportFigure, ReportSection
from eldlab.reporting.table import (
    COST_FORMAT,
    COUNT_FORMAT,
    CPU_TIME_COLUMN,
    FEASIBLE_RATE_COLUMN,
    RUNS_COLUMN,
    SUCCESS_RATE_COLUMN,
    Cell,
    ReportColumn,
    ReportTable,
    measured_cell,
)
from eldlab.statistics.pooling import AlgorithmVariant, CaseComparison, safe_stems
from eldlab.statistics.rank_tests import ALPHA, MIN_SIGNS
from eldlab.statistics.run_settings import number_duplicates, unequal_write_back_warning
from eldlab.statistics.sweep_representatives import SweepsAndRepresentatives
from eldlab.statistics.sweeps import BUDGET, COPIES, DEMAND, SensitivitySweep, SweepAxis, SweepPoint, group_by
from eldlab.support.plurals_and_lists import counted

_MAX_NOTES = 5
_INTERVAL = f"{1 - ALPHA:.0%} confidence interval"
_ONE_WORD_HEADINGS = ("Algorithm", "Budget", "Copies", "Repeats", "Runs")  # a parameter may be named so
_INTRODUCTION = (
    "These results form sweeps. In the other figures, tests and ranks, one variant represents a sweep of "
    "parameters or budgets, and one case represents a sweep of demands or copies. The representative is "
    "chosen without regard to its results, because the best of many is partly the luckiest."
)
_METHODS = (
    f"Sweeps give the median gap with its distribution-free {_INTERVAL}, which comes from order statistics "
    "and holds for each point alone. In tests and ranks, a sweep is represented by a variant or a case that "
    "was chosen without regard to the results."
)


def build_sensitivity_section(
    analysis: SweepsAndRepresentatives, sweep_only_cases: Sequence[ReportSection]
) -> ReportSection:
    """Return the report's Sensitivity section, with a figure, a table and some prose for each sweep.

    `sweep_only_cases` are the sections of the cases that are only steps of a sweep. They go at its end.
    """
    titles = number_duplicates([_sweep_title(sweep) for sweep in analysis.sweeps], " #")
    stems = safe_stems([_words_for_file_name(sweep) for sweep in analysis.sweeps], "sweep")
    parts = [
        _build_sweep_section(stem, title, sweep, analysis)
        for stem, title, sweep in zip(stems, titles, analysis.sweeps, strict=True)
    ]
    if sweep_only_cases:
        about = "These are the results, best dispatches and settings at each demand or number of copies."
        parts.append(ReportSection("swept-cases", "The swept cases", [about], parts=list(sweep_only_cases)))
    return ReportSection("sensitivity", "Sensitivity", [_INTRODUCTION], parts=parts, methods=_METHODS)


def describe_swept_variants(comparison: CaseComparison, analysis: SweepsAndRepresentatives) -> list[str]:
    """Return any paragraph on the swept variants that a case's section leaves out, and what replaces them."""
    total = len(comparison.variants)
    left_out = total - len(analysis.reduced_comparisons[comparison].variants)
    if not left_out:
        return []
    count = f"Of this case's {total:,} variants, {left_out:,} appear only under Sensitivity and Settings."
    return [join_sentences(count, *_describe_representative_variants(comparison.variants, analysis))]


def describe_sweeps_in_ranking(analysis: SweepsAndRepresentatives) -> list[str]:
    """Return the paragraphs that say which swept variants and cases the ranking across cases leaves out."""
    representatives = (*analysis.grid_representatives, *analysis.budget_representatives)
    paragraphs = []
    if swept := sorted({variant.setting.algorithm for variant in representatives}):
        paragraphs.append(
            f"For a sweep of the parameters or budget of {listed_briefly(swept)}, only the variant named "
            "under Sensitivity counts here. It is not chosen by its results."
        )
    if names := [one.name for one in analysis.reduced_comparisons if one in analysis.sweep_only_cases]:
        paragraphs.append(
            "The steps of a sweep over demand or copies are not independent cases, so these do not count "
            f"here: {listed_briefly(names)}."
        )
    return paragraphs


def _sweep_title(sweep: SensitivitySweep) -> str:
    algorithms = sweep.labels[0] if len(sweep.series) == 1 else listed_briefly(_algorithm_names(sweep), 4)
    return f"{sweep.subject}: {algorithms} over {listed_briefly(axis.name for axis in sweep.axes)}"


def _words_for_file_name(sweep: SensitivitySweep) -> str:
    words = [sweep.name[:30]]
    if len(algorithms := _algorithm_names(sweep)) == 1:
        words += algorithms
    return " ".join([*words, *(axis.name for axis in sweep.axes)])


def _algorithm_names(sweep: SensitivitySweep) -> list[str]:
    return sorted({series.setting.algorithm for series in sweep.series})


def _is_parameter(axis: SweepAxis) -> bool:
    return not axis.heading


def _build_sweep_section(
    stem: str, title: str, sweep: SensitivitySweep, analysis: SweepsAndRepresentatives
) -> ReportSection:
    representatives = {
        point.variant
        for point in sweep.points
        if point.variant in analysis.compared_variants
        and not (len(sweep.comparisons) > 1 and point.comparison in analysis.sweep_only_cases)
    }
    if len(sweep.axes) == 1:
        figure, caption = line_figure(sweep, representatives), _line_figure_caption(sweep)
    else:
        figure, caption = heat_map_figure(sweep, representatives), _heat_map_caption(sweep)
    name = f"{stem}-sweep"
    return ReportSection(
        f"sweep-{stem}",
        title,
        paragraphs=[
            join_sentences(_describe_fixed_settings(sweep), _describe_median_gaps(sweep)),
            _describe_representatives(sweep, analysis),
        ],
        cautions=_sweep_cautions(sweep),
        pictures=[ReportFigure.render(name, caption, figure)],
        details={f"{sweep.measure.name.capitalize()}s and gaps": _sweep_table(name, title, sweep)},
    )


def _describe_fixed_settings(sweep: SensitivitySweep) -> str:
    """Return a sentence on the settings that a sweep holds fixed. The labels say how algorithms differ."""
    settings = [series.setting for series in sweep.series]
    budgets = {setting.budget for setting in settings}
    fixed = []
    if len(budgets) == 1 and None not in budgets:
        fixed.append(f"{settings[0].budget:,} evaluations")
    if len({setting.repair for setting in settings}) == 1:
        fixed.append(f"the {settings[0].repair} repair")
    if not any(setting.write_back for setting in settings):
        fixed.append("no write-back")
    if len(settings) == 1:
        fixed += [f"{name}={value}" for name, value in settings[0].params]
    text = f"The sweep has {counted(len(sweep.points), 'variant')}"
    if fixed:
        text += f", all with {listed_briefly(fixed)}"
    return f"{text}."


def _describe_median_gaps(sweep: SensitivitySweep) -> str:
    """Return sentences on where along a sweep the median gap is lowest and highest."""
    if all(variant.summary.successes.all() for variant in sweep.variants):
        return "Every run is a success, so these results show no sensitivity. Try fewer evaluations."
    points_by_gap: dict[float, list[SweepPoint]] = {}
    for point in sweep.points:
        if math.isfinite(gap := point.variant.summary.median_ranking_score):
            points_by_gap.setdefault(gap, []).append(point)
    if not points_by_gap:
        return "At every point, half of the runs or more are infeasible."
    if len(sweep.series) > 1:
        return ""

    def gap_and_place(gap: float) -> str:
        points = points_by_gap[gap]
        place = _coordinates_text(sweep, points[0]) if len(points) == 1 else f"{len(points):,} points"
        return f"{sweep.measure.text(gap, grouping=',')} at {place}"

    lowest, highest = gap_and_place(min(points_by_gap)), gap_and_place(max(points_by_gap))
    if len(points_by_gap) == 1:
        return f"The median gap is {lowest}."
    text = f"The lowest median gap is {lowest}. The highest is {highest}."
    if _is_parameter(sweep.axes[0]) and not sweep.variants[0].result.deterministic:
        text += " The lowest of many is partly luck, so confirm it on new seeds."
    return text


def _coordinates_text(sweep: SensitivitySweep, point: SweepPoint) -> str:
    return ", ".join(axis.phrase(value) for axis, value in zip(sweep.axes, point.coordinates, strict=True))


def _describe_representatives(sweep: SensitivitySweep, analysis: SweepsAndRepresentatives) -> str:
    """Return a paragraph on the variants and cases that represent a sweep in the rest of the report."""
    kept = [comparison for comparison in sweep.comparisons if comparison not in analysis.sweep_only_cases]
    sentences = []
    if BUDGET in sweep.axes or any(map(_is_parameter, sweep.axes)):
        algorithms = _algorithm_names(sweep)
        related = [
            variant
            for comparison in kept or sweep.comparisons
            for variant in comparison.variants
            if variant.setting.algorithm in algorithms
        ]
        sentences += _describe_representative_variants(related, analysis)
    if kept and len(sweep.comparisons) > 1:
        names = listed_briefly(comparison.name for comparison in kept)
        sentences.append(f"Of these cases, the comparisons keep {names}.")
    return " ".join(sentences) or "Another step of its sweep represents this case in the comparisons."


def _describe_representative_variants(
    variants: Iterable[AlgorithmVariant], analysis: SweepsAndRepresentatives
) -> list[str]:
    compared = [variant for variant in variants if variant in analysis.compared_variants]
    compared.sort(key=lambda variant: variant.label)
    grid_reasons, budget_reasons = analysis.grid_representatives, analysis.budget_representatives
    sentences = [
        f"In the comparisons, {variant.label} represents the swept parameters, because "
        f"{grid_reasons[variant]}."
        for variant in compared
        if variant in grid_reasons
    ]
    for_budgets = [variant for variant in compared if variant in budget_reasons]
    for group in group_by(for_budgets, lambda variant: (variant.setting.budget, budget_reasons[variant])):
        algorithms = listed_briefly(dict.fromkeys(variant.setting.algorithm for variant in group))
        sentences.append(
            f"For {algorithms}, the budget of {group[0].setting.budget:,} evaluations represents the swept "
            f"budgets, because {budget_reasons[group[0]]}."
        )
    return list(dict.fromkeys(sentences))


def _sweep_cautions(sweep: SensitivitySweep) -> list[str]:
    variants = sweep.variants
    cautions = []
    if data_caution := sweep.comparisons[0].case.data_caution:
        cautions.append(data_caution)
    if unproven := [comparison for comparison in sweep.comparisons if not comparison.reference.proven]:
        names = listed_briefly(comparison.name for comparison in unproven)
        consequence = result_sentences.describe_unproven_gaps(comparison.reference for comparison in unproven)
        cautions.append(f"The optimum of {names} is not proven. {consequence}")
    if BUDGET not in sweep.axes and any(series.setting.budget is None for series in sweep.series):
        cautions.append("The budget changes with the number of copies; the table gives each budget.")
    stochastic = [variant for variant in variants if not variant.result.deterministic]
    if small_samples := [variant for variant in stochastic if len(variant.result.repeats) < MIN_SIGNS]:
        cautions.append(
            f"With fewer than {MIN_SIGNS} independent runs, as at {counted(len(small_samples), 'point')} "
            f"here, the interval is the range of the runs and has less than {1 - ALPHA:.0%} confidence."
        )
    if infeasible := [variant for variant in variants if not variant.summary.feasible.all()]:
        cautions.append(f"Some runs are infeasible at {counted(len(infeasible), 'point')}. They rank last.")
    combinations = math.prod(map(len, sweep.levels)) * len(sweep.series)
    if combinations > len(variants):
        cautions.append(f"Not run: {combinations - len(variants):,} of the {combinations:,} combinations.")
    if len(sweep.axes) > 2 and (panels := len(split_into_panels(sweep))) > MAX_PANELS:
        cautions.append(
            f"The figure shows {MAX_PANELS} of {panels:,} panels, evenly spaced; the table has all of them."
        )
    return [
        *cautions,
        *_unequal_settings_cautions(sweep),
        *result_sentences.seed_cautions(variants),
        *_first_notes(variants),
    ]


def _first_notes(variants: Sequence[AlgorithmVariant]) -> list[str]:
    """Return the first few notes of the results. Narrowed limits can give each point of a sweep its own."""
    notes = list(dict.fromkeys(note for variant in variants for note in variant.result.notes))
    if len(notes) <= _MAX_NOTES:
        return notes
    more = counted(len(notes) - _MAX_NOTES, "more such note")
    return [*notes[:_MAX_NOTES], f"The runs in MLflow hold {more}."]


def _unequal_settings_cautions(sweep: SensitivitySweep) -> list[str]:
    """Return the cautions that the lines of a figure differ in budget, repair, write-back or tuning."""
    cautions = []
    at_same_place = group_by(sweep.points, lambda point: point.coordinates)
    if any(len({point.variant.setting.budget for point in points}) > 1 for points in at_same_place):
        cautions.append("The budgets differ between the lines.")
    if len({series.setting.repair for series in sweep.series}) > 1:
        cautions.append("The repairs differ between the lines.")
    write_backs = [series.setting.write_back for series in sweep.series]
    cautions.append(unequal_write_back_warning(zip(sweep.labels, write_backs, strict=True)))
    cautions.append(result_sentences.tuning_caution(sweep.variants))
    return [caution for caution in cautions if caution]


def _heat_map_caption(sweep: SensitivitySweep) -> str:
    return (
        f"Each cell gives the median gap in {sweep.measure.unit}, and below it the success rate (SR) or the "
        f"number of infeasible runs. {SCORING_RULE} A frame marks the variant that represents the grid in "
        "the comparisons. The table has the confidence intervals."
    )


def _line_figure_caption(sweep: SensitivitySweep) -> str:
    subject = "The median gap"
    if sweep.axes[0] in (DEMAND, COPIES):
        subject = f"Above, the median {sweep.measure.name}. Below, the median gap"
    caption = f"{subject} with its {_INTERVAL}. {SCORING_RULE}"
    if any(math.isinf(variant.median_interval[1]) for variant in sweep.variants):
        caption += " An interval that reaches the infeasible runs ends in an arrow."
    if any(variant.result.deterministic for variant in sweep.variants):
        caption += " A deterministic method has no interval."
    return caption


def _sweep_table(name: str, title: str, sweep: SensitivitySweep) -> ReportTable:
    unit, variants, comparisons = sweep.measure.unit, sweep.variants, sweep.comparisons
    shows_budget = BUDGET not in sweep.axes and len({variant.setting.budget for variant in variants}) > 1
    shows_feasible_rate = not all(variant.summary.feasible.all() for variant in variants)
    shows_best_known = any(comparison.reference.best_known is not None for comparison in comparisons)
    other_measures = {}
    if all(comparison.case.has_emission for comparison in comparisons):
        other_measures = comparisons[0].case.other_measures

    def value_column(heading: str) -> ReportColumn:
        return ReportColumn(f"{heading} ({unit})", COST_FORMAT)

    def record_of(label: str, point: SweepPoint) -> dict[ReportColumn, Cell]:
        variant = point.variant
        summary, reference = variant.summary, variant.reference
        record: dict[ReportColumn, Cell] = {ReportColumn("Algorithm"): label}
        for axis, value in zip(sweep.axes, point.coordinates, strict=True):
            record[_axis_column(axis)] = str(value) if isinstance(value, bool) else value
        if shows_budget:
            record[ReportColumn("Budget", COUNT_FORMAT)] = variant.setting.budget
        record[RUNS_COLUMN] = len(variant.result.repeats)
        record[value_column("Median gap")] = result_tables.median_gap_cell(variant)
        record[value_column("Low")], record[value_column("High")] = _interval_cells(variant)
        record[SUCCESS_RATE_COLUMN] = summary.success_rate
        if shows_feasible_rate:
            record[FEASIBLE_RATE_COLUMN] = summary.feasible_rate
        if len(comparisons) > 1:
            record[value_column("Reference")] = measured_cell(reference.value, reference.measure)
        if shows_best_known:
            record[value_column("Best known")] = measured_cell(reference.best_known, reference.measure)
        statistics = result_tables.statistics_cells(summary)
        for heading in ("Best", "Mean", "Worst", "SD"):
            record[value_column(heading)] = statistics.get(heading)
        record |= result_tables.other_measure_cells(summary, other_measures)
        record[CPU_TIME_COLUMN] = result_tables.mean_cpu_time(variant)
        return record

    records = [
        record_of(label, point)
        for label, series in zip(sweep.labels, sweep.series, strict=True)
        for point in series.points
    ]
    caption = join_sentences(
        f"{title}. Gaps are measured from the {sweep.reference_label}. {SCORING_RULE} Low and High are the "
        f"ends of the median's {_INTERVAL}, or of the range if there are fewer than {MIN_SIGNS} runs. Best, "
        f"mean, worst and standard deviation (SD) refer to the {sweep.measure.name} of the feasible runs.",
        *_unequal_settings_cautions(sweep),
    )
    return ReportTable.from_records(name, caption, records, label_columns=1 + len(sweep.axes))


def _axis_column(axis: SweepAxis) -> ReportColumn:
    if _is_parameter(axis):
        return ReportColumn(unambiguous_name(_ONE_WORD_HEADINGS, axis.name), "")
    return ReportColumn(axis.heading, ",.10g")


def _interval_cells(variant: AlgorithmVariant) -> tuple[Cell, Cell]:
    if variant.result.deterministic:
        return None, None
    low, high = variant.median_interval
    return result_tables.gap_cell(low, variant), result_tables.gap_cell(high, variant)
