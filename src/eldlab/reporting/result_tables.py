"""What each of the report's tables holds."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from eldlab.cases.model import Case
from eldlab.cases.objectives import EMISSION, Quantity
from eldlab.descriptions.gaps import best_known_text
from eldlab.records.reference import Reference, joint_unit
from eldlab.records.runs import FailedRun
from eldlab.reporting.pairwise_tests import PairwiseTest
from eldlab.reporting.table import (
    COST_FORMAT,
    COUNT_FORMAT,
    P_VALUE_FORMAT,
    PERCENT_FORMAT,
    POWER_FORMAT,
    Cell,
    ParametersCell,
    ReportColumn,
    ReportTable,
    measured_cell,
)
from eldlab.statistics import rank_tests
from eldlab.statistics.pooling import AlgorithmVariant, CaseComparison
from eldlab.statistics.ranking import AlgorithmRanking, share_of_targets
from eldlab.statistics.run_settings import tuning_status, unequal_tuning_warning, unequal_write_back_warning
from eldlab.support.english import format_ranges

SCORES = "A hit counts as 0 and an infeasible repeat as the worst."


def summary_table(stem: str, contest: CaseComparison) -> ReportTable:
    reference = contest.reference
    figures = ("Best", "Mean", "Median", "Worst", "SD", "Best gap", "Median gap")
    columns = [
        ReportColumn("Algorithm"),
        ReportColumn("Repeats", COUNT_FORMAT),
        *(ReportColumn(f"{title} ({reference.unit})", COST_FORMAT) for title in figures),
        *beside_columns(contest.case.other_measures),
        *[ReportColumn("Hit rate", PERCENT_FORMAT)] * reference.can_judge_success,
        ReportColumn("Feasible rate", PERCENT_FORMAT),
        ReportColumn("Time (s)", ".3g"),
    ]
    caption = (
        f"{plural(reference.measure).capitalize()} on {contest.title}, over the feasible repeats. Gaps are "
        f"from the {reference.label}, {reference.text}.{best_known_sentence(reference)} Rates cover all "
        "repeats; time is the mean of one repeat, by the clock."
    )
    rows = [_summary_row(variant) for variant in contest.variants]
    cpu_times = [float(variant.result.repeats["cpu_time"].mean()) for variant in contest.variants]
    if not np.isnan(cpu_times).all():
        columns.append(ReportColumn("CPU time (s)", ".3g"))
        rows = [[*row, seconds] for row, seconds in zip(rows, cpu_times, strict=True)]
        caption += " Compare algorithms by CPU time, which leaves out waiting on a busy machine."
    caption += _unequal_terms(contest.variants)
    if boxed := [variant.label for variant in contest.variants if variant.narrowing_gap]:
        caption += f" The optimum lies outside the box of {', '.join(boxed)}."
    return ReportTable(f"{stem}-summary", caption, columns, rows)


def plural(measure: Quantity) -> str:
    return f"{measure.name}s"


def best_known_sentence(reference: Reference) -> str:
    """To follow one that gives a day's open bound."""
    return (
        ""
        if reference.can_judge_success
        else f" {best_known_text(reference.target_value, reference.value, reference.measure, ',')}"
    )


def objective_cells(variant: AlgorithmVariant) -> list[Cell]:
    """Of the feasible repeats: best, mean, median, worst, deviation, best gap and median gap."""
    values, reference = variant.result.repeats["objective"].to_numpy()[variant.feasible], variant.reference
    if not len(values):
        return [None] * 7
    best, median, deviation = values.min(), np.median(values), values.std(ddof=1) if values[1:].size else None
    gaps = (best - reference.value, median - reference.value)
    figures = (best, values.mean(), median, values.max(), deviation, *gaps)
    return [measured_cell(figure, reference.measure) for figure in figures]


def beside_columns(beside: Mapping[str, Quantity]) -> list[ReportColumn]:
    return [
        ReportColumn(f"{name.capitalize()} of best ({measure.unit})", COST_FORMAT)
        for name, measure in beside.items()
    ]


def beside_cells(variant: AlgorithmVariant, beside: Mapping[str, Quantity]) -> list[Cell]:
    return [
        measured_cell(variant.best[name] if variant.feasible.any() else None, m) for name, m in beside.items()
    ]


def _summary_row(variant: AlgorithmVariant) -> list[Cell]:
    repeats = variant.result.repeats
    hits = [variant.success_rate] * variant.reference.can_judge_success
    rates = (*hits, variant.feasible.mean(), repeats["runtime"].mean())
    beside = beside_cells(variant, variant.result.case.other_measures)
    return [variant.label, len(repeats), *objective_cells(variant), *beside, *map(float, rates)]


def _unequal_terms(variants: Sequence[AlgorithmVariant]) -> str:
    budgets = " The budgets differ." * (len({variant.setting.budget for variant in variants}) > 1)
    return budgets + f" {write_back_caution(variants)}".rstrip() + f" {tuning_caution(variants)}".rstrip()


def tuning_caution(variants: Iterable[AlgorithmVariant]) -> str:
    return unequal_tuning_warning(tuning_status(run) for variant in variants for run in variant.runs)


def ranking_tuning_caution(league: AlgorithmRanking) -> str:
    """An entrant counts as tuned only if it is so on every case: on one, a study may keep the defaults."""
    return tuning_caution(
        min(entrant.variants, key=lambda variant: variant.has_tuned_run) for entrant in league.algorithms
    )


def write_back_caution(variants: Iterable[AlgorithmVariant]) -> str:
    caution = unequal_write_back_warning((variant.label, variant.setting.write_back) for variant in variants)
    return caution and f"{caution} Then report.write_back=false takes only those runs."


def dispatch_table(stem: str, contest: CaseComparison) -> ReportTable:
    """The totals come first, so that they stay in sight on a case of many units."""
    results = [variant.result for variant in contest.shown]
    bests = [variant.best for variant in contest.shown]
    case, energy = contest.case, contest.case.loss_unit
    outputs = np.column_stack(
        [np.atleast_2d(result.dispatches[result.best]).sum(axis=0) for result in results]
    )
    rows: list[list[Cell]] = [
        *(
            [
                f"{measure.name.capitalize()} ({measure.unit})",
                *(measured_cell(best[name], measure) for best in bests),
            ]
            for name, measure in ({"objective": case.measure} | case.other_measures).items()
        ),
        ["Feasible", *("yes" if best["feasible"] else "no" for best in bests)],
        [f"Generation ({energy})", *outputs.sum(axis=0).tolist()],
        [f"Loss ({energy})", *(float(best["loss"]) for best in bests)],
        ["Imbalance (MW)", *(_SmallNumberCell(best["mismatch"]) for best in bests)],
        *([f"Unit {u.name} ({energy})", *row] for u, row in zip(case.units, outputs.tolist(), strict=True)),
    ]
    caption = (
        f"The best schedule of each algorithm on {contest.title}, summed over its hours. Imbalance is "
        "generation less loss and demand, in the worst hour."
        if case.is_multi_period
        else f"The best dispatch of each algorithm on {contest.title}. Imbalance is generation less loss and "
        f"the demand of {case.demand_text(',')}."
    )
    columns = [
        ReportColumn("Quantity"),
        *(ReportColumn(variant.label, POWER_FORMAT) for variant in contest.shown),
    ]
    return ReportTable(f"{stem}-dispatches", caption, columns, rows)


class _SmallNumberCell(float):
    """A number that its column's fixed decimals would show as zero."""

    def __format__(self, spec: str) -> str:
        return format(float(self), "z.2g" if abs(self) < 0.01 else spec)


def pairwise_test_table(stem: str, contest: CaseComparison, pairs: Sequence[PairwiseTest]) -> ReportTable:
    columns = [ReportColumn("Finding"), ReportColumn("First"), ReportColumn("Second"), ReportColumn("Test")]
    columns += [
        ReportColumn("p", P_VALUE_FORMAT),
        ReportColumn("Holm p", P_VALUE_FORMAT),
        ReportColumn("A", ".2f"),
    ]
    rows = [
        (
            pair.sentence,
            pair.first.label,
            pair.second.label,
            pair.test,
            pair.p,
            pair.adjusted_p,
            pair.superiority,
        )
        for pair in pairs
    ]
    caption = (
        f"Pairwise two-sided tests on {contest.title}. A is the chance that a repeat of the first beats one "
        "of the second, a tie counting half."
    )
    return ReportTable(f"{stem}-tests", caption + _unequal_terms(contest.shown), columns, rows)


def settings_table(stem: str, contest: CaseComparison) -> ReportTable:
    columns = [
        ReportColumn("Algorithm"),
        ReportColumn("Parameters"),
        ReportColumn("From"),
        ReportColumn("Repair"),
    ]
    columns += [ReportColumn("Write-back")]
    columns += [
        ReportColumn("Budget", COUNT_FORMAT),
        ReportColumn("Used", COUNT_FORMAT),
        ReportColumn("Seeds"),
        ReportColumn("Code"),
    ]
    rows = [
        (
            variant.label,
            ParametersCell.of(variant.setting.params) or None,
            "; ".join(sorted({run.params_source for run in variant.runs})),
            variant.setting.repair,
            "yes" if variant.setting.write_back else "no",
            variant.setting.budget,
            int(variant.result.repeats["evaluations"].max()),
            None
            if variant.result.deterministic
            else format_ranges([run.result.seed for run in variant.runs]),
            variant.setting.results_version,
        )
        for variant in contest.variants
    ]
    caption = f"Settings on {contest.title}. Budget and Used are evaluations in one repeat."
    return ReportTable(f"{stem}-settings", caption, columns, rows)


def frame_table(name: str, caption: str, frame: pd.DataFrame) -> ReportTable:
    specs = {"f": COST_FORMAT, "i": "d", "u": "d"}
    columns = [ReportColumn(str(title), specs.get(dtype.kind)) for title, dtype in frame.dtypes.items()]
    return ReportTable(
        name, caption, columns, frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    )


def failure_table(failed: Sequence[FailedRun]) -> ReportTable:
    columns = [ReportColumn("Run"), ReportColumn("Algorithm"), ReportColumn("Case"), ReportColumn("Reason")]
    rows = [(run.run_id, run.algorithm, run.case, run.reason) for run in failed]
    return ReportTable("failed", "Runs that left no result. They are in no other table.", columns, rows)


def rank_table(league: AlgorithmRanking) -> ReportTable:
    columns = [
        ReportColumn("Algorithm"),
        ReportColumn("Mean rank", ".2f"),
        ReportColumn("Cases led", COUNT_FORMAT),
    ]
    columns += [
        ReportColumn(title, PERCENT_FORMAT) for title in ("Hit rate", "Targets reached", "Feasible rate")
    ]
    least = league.ranks.min(axis=1)
    rows = [
        (
            entrant.label,
            float(entrant.ranks.mean()),
            int((entrant.ranks == least).sum()),
            float(pd.Series([variant.success_rate for variant in entrant.variants]).mean()),
            float(np.mean([share_of_targets(variant)[-1] for variant in entrant.variants])),
            float(np.mean([variant.feasible.mean() for variant in entrant.variants])),
        )
        for entrant in league.algorithms
    ]
    caption = (
        f"Ranks by median gap over {len(league.comparisons):,} cases; 1 is best. A shared lead counts as a case "
        "led. In the rates every case weighs the same."
    )
    if not all(contest.reference.can_judge_success for contest in league.comparisons):
        caption += " The hit rate leaves out the days whose optimum is not proven."
    caption += " The budgets differ." * league.unequal_budgets
    caption += f" {write_back_caution(entrant.variants[0] for entrant in league.algorithms)}".rstrip()
    caption += f" {ranking_tuning_caution(league)}".rstrip()
    return ReportTable("ranks", caption, columns, rows)


def median_gap_table(league: AlgorithmRanking) -> ReportTable:
    rows = [
        (row_title(contest), *(median_cell(entrant.variants[case]) for entrant in league.algorithms))
        for case, contest in enumerate(league.comparisons)
    ]
    columns = [
        ReportColumn("Case"),
        *(ReportColumn(entrant.label, COST_FORMAT) for entrant in league.algorithms),
    ]
    caption = f"The median gaps behind the ranks, in {units_in_words(league.comparisons)}. {SCORES}"
    return ReportTable("median-gaps", caption, columns, rows)


def units_in_words(contests: Iterable[CaseComparison]) -> str:
    """Of the gaps in a table whose rows have a `row_title`."""
    references = [contest.reference for contest in contests]
    if all(reference.measure.name == EMISSION for reference in references):
        return joint_unit(references)
    money = [reference for reference in references if reference.measure.name != EMISSION]
    words = joint_unit(money).replace("$/h or $", "$/h, or $ for a day")
    return words + ", or the unit that a row names" * (len(money) < len(references))


def row_title(contest: CaseComparison) -> str:
    """Emissions come in many units."""
    return contest.title + f", {contest.reference.unit}" * (contest.case.objective == EMISSION)


def gap_cell(score: float, variant: AlgorithmVariant) -> Cell:
    return measured_cell(score, variant.reference.measure) if np.isfinite(score) else "infeasible"


def median_cell(variant: AlgorithmVariant) -> Cell:
    return gap_cell(variant.median_score, variant)


def nemenyi_table(league: AlgorithmRanking) -> ReportTable:
    p_values = rank_tests.nemenyi(league.ranks)
    rows = [
        (first.label, second.label, float(second.ranks.mean() - first.ranks.mean()), float(p_values[i, j]))
        for (i, first), (j, second) in combinations(enumerate(league.algorithms), 2)
    ]
    columns = [
        ReportColumn("First"),
        ReportColumn("Second"),
        ReportColumn("Lead in mean rank", ".2f"),
        ReportColumn("p", P_VALUE_FORMAT),
    ]
    return ReportTable(
        "nemenyi", "Nemenyi's test of each pair across cases. p allows for all pairs.", columns, rows
    )


def case_table(contests: Sequence[CaseComparison]) -> ReportTable:
    columns = [
        ReportColumn("Case"),
        ReportColumn("Units", COUNT_FORMAT),
        ReportColumn("Demand (MW)", ",.10g"),
    ]
    days = [contest.reference for contest in contests if contest.case.is_multi_period]
    has_days = bool(days)
    columns += [ReportColumn("Hours", COUNT_FORMAT)] * has_days
    columns += [
        ReportColumn(f"Reference ({joint_unit(contest.reference for contest in contests)})", COST_FORMAT),
        ReportColumn("Kind"),
    ]
    columns += [
        *[ReportColumn(f"Best known ({joint_unit(days)})", COST_FORMAT)] * has_days,
        ReportColumn("Data hash"),
        ReportColumn("Source"),
    ]

    def demand(case: Case) -> Cell:
        return case.demand_text(",").partition(" MW")[0] if case.is_multi_period else case.demands.item()

    rows = [
        (
            *(row_title(contest), len(contest.case.units), demand(contest.case)),
            *[contest.case.hours if contest.case.is_multi_period else None] * has_days,
            *(measured_cell(contest.reference.value, contest.reference.measure), contest.reference.label),
            *[measured_cell(contest.reference.best_known, contest.reference.measure)] * has_days,
            contest.case.digest,
            " ".join([contest.case.source, *contest.case.notes]).strip() or "The user's own data.",
        )
        for contest in contests
    ]
    return ReportTable("cases", "The cases and the sources of their data.", columns, rows)
