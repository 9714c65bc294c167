"""The report's tables of results on each case: statistics, best dispatches, tests, settings and sources."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from eldlab.cases.model import Case
from eldlab.cases.objectives import QuantityWithUnit
from eldlab.records.reference import joint_unit
from eldlab.records.runs import FailedRun
from eldlab.records.summary import RepeatSummary
from eldlab.reporting import result_sentences
from eldlab.reporting.pairwise_tests import TEST_COLUMNS, PairwiseTest
from eldlab.reporting.table import (
    COST_FORMAT,
    COUNT_FORMAT,
    CPU_TIME_COLUMN,
    FEASIBLE_RATE_COLUMN,
    POWER_FORMAT,
    RUNS_COLUMN,
    SECONDS_FORMAT,
    SUCCESS_RATE_COLUMN,
    Cell,
    ReportColumn,
    ReportTable,
    measured_cell,
    parameters_cell,
)
from eldlab.statistics.pooling import AlgorithmVariant, CaseComparison
from eldlab.support.plurals_and_lists import format_ranges, listed

_SUMMARY_STATISTICS = ("Best", "Mean", "Median", "Worst", "SD", "Best gap", "Median gap")


def summary_table(stem: str, comparison: CaseComparison) -> ReportTable:
    """Return the table of each algorithm's best, mean, median and worst result on a case, with its rates."""
    reference, variants = comparison.reference, comparison.variants
    has_cpu_times = any(not math.isnan(mean_cpu_time(variant)) for variant in variants)
    records = []
    for variant in variants:
        summary, repeats = variant.summary, variant.result.repeats
        record: dict[ReportColumn, Cell] = {
            ReportColumn("Algorithm"): variant.label,
            RUNS_COLUMN: len(repeats),
        }
        statistics = statistics_cells(summary)
        for heading in _SUMMARY_STATISTICS:
            record[ReportColumn(f"{heading} ({reference.unit})", COST_FORMAT)] = statistics.get(heading)
        record |= other_measure_cells(summary, comparison.case.other_measures)
        if reference.can_judge_success:
            record[SUCCESS_RATE_COLUMN] = summary.success_rate
        record[FEASIBLE_RATE_COLUMN] = summary.feasible_rate
        record[ReportColumn("Time (s)", SECONDS_FORMAT)] = float(repeats["runtime"].mean())
        if has_cpu_times:
            record[CPU_TIME_COLUMN] = mean_cpu_time(variant)
        records.append(record)

    caption = [
        f"The {reference.measure.name} on {comparison.title}, over the feasible independent runs. SD is "
        f"the standard deviation. Gaps are measured from the {reference.label}, {reference.text}.",
        result_sentences.describe_best_known(reference),
        "The rates cover all runs. Time is the mean wall-clock time of one run.",
    ]
    if has_cpu_times:
        caption.append("Compare algorithms by CPU time, which leaves out waiting on a busy machine.")
    caption.append(_describe_unequal_settings(variants))
    if narrowed := [variant.label for variant in variants if variant.narrowing_gap]:
        caption.append(f"The optimum lies outside the narrowed search limits of {', '.join(narrowed)}.")
    return ReportTable.from_records(f"{stem}-summary", result_sentences.join_sentences(*caption), records)


def mean_cpu_time(variant: AlgorithmVariant) -> float:
    """Return the mean CPU time of one repeat in seconds, or NaN if the runs were stored without it."""
    return float(variant.result.repeats["cpu_time"].mean())


def statistics_cells(summary: RepeatSummary) -> dict[str, Cell]:
    """Return the statistics of the feasible repeats as table cells, by headings such as "Best" and "SD".

    There are none if no repeat is feasible. The standard deviation needs two feasible repeats.
    """
    if not summary.feasible.any():
        return {}
    sample = summary.statistics()
    values = {"Best": sample.best, "Mean": sample.mean, "Median": sample.median, "Worst": sample.worst}
    values |= {"Best gap": summary.best_gap, "Median gap": summary.median_gap}
    if summary.feasible.sum() > 1:
        values["SD"] = sample.std
    return {heading: measured_cell(value, summary.reference.measure) for heading, value in values.items()}


def other_measure_cells(
    summary: RepeatSummary, measures: Mapping[str, QuantityWithUnit]
) -> dict[ReportColumn, Cell]:
    """Return the best repeat's cost or emission as table cells, to show beside a different objective."""
    cells = {}
    for name, measure in measures.items():
        column = ReportColumn(f"{name.capitalize()} of best ({measure.unit})", COST_FORMAT)
        cells[column] = measured_cell(summary.best_repeat[name], measure) if summary.feasible.any() else None
    return cells


def _describe_unequal_settings(variants: Sequence[AlgorithmVariant]) -> str:
    budgets = {variant.setting.budget for variant in variants}
    return result_sentences.join_sentences(
        "The budgets differ." if len(budgets) > 1 else "",
        result_sentences.write_back_caution(variants),
        result_sentences.tuning_caution(variants),
    )


def dispatch_table(stem: str, comparison: CaseComparison) -> ReportTable:
    """Return the table of each algorithm's best dispatch on a case. A schedule is summed over its hours.

    The totals come first, so that they stay in sight on a case of many units.
    """
    case, variants = comparison.case, comparison.shown
    best_repeats = [variant.summary.best_repeat for variant in variants]
    best_dispatches = [variant.result.dispatches[variant.result.best] for variant in variants]
    outputs = np.column_stack([np.atleast_2d(dispatch).sum(axis=0) for dispatch in best_dispatches])

    rows: list[list[Cell]] = []
    for name, measure in {"objective": case.measure, **case.other_measures}.items():
        cells = [measured_cell(repeat[name], measure) for repeat in best_repeats]
        rows.append([f"{measure.name.capitalize()} ({measure.unit})", *cells])
    rows += [
        ["Feasible", *("yes" if repeat["feasible"] else "no" for repeat in best_repeats)],
        [f"Generation ({case.loss_unit})", *outputs.sum(axis=0).tolist()],
        [f"Loss ({case.loss_unit})", *(float(repeat["loss"]) for repeat in best_repeats)],
        ["Imbalance (MW)", *(_SmallNumberCell(repeat["mismatch"]) for repeat in best_repeats)],
    ]
    for unit, unit_outputs in zip(case.units, outputs.tolist(), strict=True):
        rows.append([f"Unit {unit.name} ({case.loss_unit})", *unit_outputs])

    caption = (
        f"The best {case.dispatch_noun} of each algorithm on {comparison.title}, at a demand of "
        f"{case.demand_text(',')}. The table gives the outputs and the loss in {case.loss_unit}, and the "
        f"{case.imbalance_label} (generation minus loss and demand) in MW."
    )
    columns = [ReportColumn("Quantity"), *(ReportColumn(variant.label, POWER_FORMAT) for variant in variants)]
    return ReportTable(f"{stem}-dispatches", caption, columns, rows)


class _SmallNumberCell(float):
    """A table cell that shows two significant digits where the column's fixed decimals would show zero."""

    def __format__(self, spec: str) -> str:
        return format(float(self), "z.2g" if abs(self) < 0.01 else spec)


def pairwise_test_table(stem: str, comparison: CaseComparison, pairs: Sequence[PairwiseTest]) -> ReportTable:
    """Return the table of the statistical tests between each pair of algorithms on a case."""
    columns = [ReportColumn("Finding"), ReportColumn("First"), ReportColumn("Second"), *TEST_COLUMNS]
    rows = [(pair.sentence, pair.first.label, pair.second.label, *pair.cells) for pair in pairs]
    caption = result_sentences.join_sentences(
        f"Pairwise two-sided tests on {comparison.title}. A is the probability that a run of the first "
        "algorithm beats a run of the second, where a tie counts as half.",
        _describe_unequal_settings(comparison.shown),
    )
    return ReportTable(f"{stem}-tests", caption, columns, rows)


def settings_table(stem: str, comparison: CaseComparison) -> ReportTable:
    """Return the table of each algorithm's parameters, repair, budget and seeds on a case."""
    records: list[dict[ReportColumn, Cell]] = []
    for variant in comparison.variants:
        settings, result = variant.setting, variant.result
        seeds = None if result.deterministic else format_ranges([run.result.seed for run in variant.runs])
        sources = sorted({run.params_source for run in variant.runs})
        records.append(
            {
                ReportColumn("Algorithm"): variant.label,
                ReportColumn("Parameters"): parameters_cell(settings.params),
                ReportColumn("Source of parameters", csv_title="From"): "; ".join(sources),
                ReportColumn("Repair"): settings.repair,
                ReportColumn("Write-back"): "yes" if settings.write_back else "no",
                ReportColumn("Budget", COUNT_FORMAT): settings.budget,
                ReportColumn("Used", COUNT_FORMAT): int(result.repeats["evaluations"].max()),
                ReportColumn("Seeds"): seeds,
                ReportColumn("Results version", csv_title="Code"): settings.results_version,
            }
        )
    caption = f"Settings on {comparison.title}. Budget and Used count the evaluations in one independent run."
    return ReportTable.from_records(f"{stem}-settings", caption, records)


def frame_table(name: str, caption: str, frame: pd.DataFrame) -> ReportTable:
    """Return a DataFrame as a table of the report."""
    specs = {"f": COST_FORMAT, "i": "d", "u": "d"}
    columns = [ReportColumn(str(title), specs.get(dtype.kind)) for title, dtype in frame.dtypes.items()]
    rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return ReportTable(name, caption, columns, rows)


def failure_table(failed: Sequence[FailedRun]) -> ReportTable:
    """Return the table of the MLflow runs that left no result, with the reason for each."""
    columns = [ReportColumn("Run"), ReportColumn("Algorithm"), ReportColumn("Case"), ReportColumn("Reason")]
    rows = [(run.run_id, run.algorithm, run.case, run.reason) for run in failed]
    return ReportTable(
        "failed", "MLflow runs that left no result. They are in no other table.", columns, rows
    )


def _is_in_cost_unit(comparison: CaseComparison) -> bool:
    return comparison.reference.unit == comparison.case.cost_unit


def case_row_title(comparison: CaseComparison) -> str:
    """Return the label of a case's row in a table of several cases.

    The label names the unit unless that is the unit of cost, because emissions come in many units.
    """
    if _is_in_cost_unit(comparison):
        return comparison.title
    return f"{comparison.title}, {comparison.reference.unit}"


def describe_gap_units(comparisons: Sequence[CaseComparison]) -> str:
    """Return the unit of the gaps in words, for the caption of a table whose rows are these cases."""
    cost_cases = [comparison.case for comparison in comparisons if _is_in_cost_unit(comparison)]
    if not cost_cases:
        return joint_unit(comparison.reference for comparison in comparisons)
    nouns = {case.cost_unit: case.dispatch_noun for case in cost_cases}
    words = cost_cases[0].cost_unit
    if len(nouns) > 1:
        words = listed(f"{unit} for a {noun}" for unit, noun in nouns.items())
    if len(cost_cases) < len(comparisons):
        words += ", or in the unit that a row names"
    return words


def gap_cell(score: float, variant: AlgorithmVariant) -> Cell:
    """Return a gap as a table cell. An infinite gap reads "infeasible"."""
    return measured_cell(score, variant.reference.measure) if np.isfinite(score) else "infeasible"


def median_gap_cell(variant: AlgorithmVariant) -> Cell:
    """Return the median gap by which a variant is ranked, as a table cell."""
    return gap_cell(variant.summary.median_ranking_score, variant)


def case_table(comparisons: Sequence[CaseComparison]) -> ReportTable:
    """Return the table of the cases, with the size, demand, optimum and data source of each."""
    references = [comparison.reference for comparison in comparisons]
    with_best_known = [reference for reference in references if reference.best_known is not None]
    period_columns = dict.fromkeys(name for one in comparisons for name in one.case.period_columns)
    reference_column = ReportColumn(f"Reference ({joint_unit(references)})", COST_FORMAT)
    best_known_column = ReportColumn(f"Best known ({joint_unit(with_best_known)})", COST_FORMAT)
    records = []
    for comparison in comparisons:
        case, reference = comparison.case, comparison.reference
        record: dict[ReportColumn, Cell] = {
            ReportColumn("Case"): case_row_title(comparison),
            ReportColumn("Units", COUNT_FORMAT): len(case.units),
            ReportColumn("Demand (MW)", ",.10g"): _demand_cell(case),
        }
        for name in period_columns:
            record[ReportColumn(name.capitalize(), COUNT_FORMAT)] = case.period_columns.get(name)
        record[reference_column] = measured_cell(reference.value, reference.measure)
        record[ReportColumn("Kind")] = reference.label
        if with_best_known:
            record[best_known_column] = measured_cell(reference.best_known, reference.measure)
        record[ReportColumn("Data hash")] = case.digest
        record[ReportColumn("Source")] = (
            " ".join([case.source, *case.notes]).strip() or "The user's own data."
        )
        records.append(record)
    return ReportTable.from_records("cases", "The cases and the sources of their data.", records)


def _demand_cell(case: Case) -> Cell:
    """Return the demand as a number, or as its range if it varies."""
    least, greatest = float(case.demands.min()), float(case.demands.max())
    return least if least == greatest else f"{least:,.10g} to {greatest:,.10g}"
