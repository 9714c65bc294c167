"""The Sensitivity section: a figure, a table and some prose for each sweep."""

import math
from collections.abc import Iterable, Mapping, Sequence

from eldlab.cases.objectives import Quantity
from eldlab.figures.sweep_heat_maps import MAX_PANELS, heat_map_figure, split_into_panels
from eldlab.figures.sweep_lines import line_figure
from eldlab.records.parameter_names import unambiguous_name
from eldlab.reporting import result_tables, wording
from eldlab.reporting.result_tables import SCORES
from eldlab.reporting.section import ReportFigure, ReportSection
from eldlab.reporting.table import (
    COST_FORMAT,
    COUNT_FORMAT,
    PERCENT_FORMAT,
    Cell,
    ReportColumn,
    ReportTable,
    measured_cell,
)
from eldlab.reporting.wording import counted, listed
from eldlab.statistics.pooling import AlgorithmVariant, CaseComparison, safe_stems
from eldlab.statistics.rank_tests import ALPHA, MIN_SIGNS
from eldlab.statistics.run_settings import number_duplicates, unequal_write_back_warning
from eldlab.statistics.sweep_representatives import SweepAnalysis
from eldlab.statistics.sweeps import BUDGET, COPIES, DEMAND, SensitivitySweep, SweepPoint, group_by

_INTERVAL = f"{1 - ALPHA:.0%} confidence interval"
_ONE_WORD_HEADINGS = ("Algorithm", "Budget", "Copies", "Repeats")  # a parameter could have such a name
_INTRODUCTION = (
    "These runs form sweeps. In the other figures, tests and ranks one variant stands for a sweep of "
    "parameters or budgets, and one case for a sweep of demands or copies. It is chosen without regard to "
    "its results, because the best of many is partly the luckiest."
)
_METHODS = (
    f"Sweeps give the median gap with its distribution-free {_INTERVAL}, from order statistics and for each "
    "point alone. In tests and ranks, a variant or a case chosen blind to results stands for a sweep."
)


def build_sensitivity_section(survey: SweepAnalysis, folded_cases: Sequence[ReportSection]) -> ReportSection:
    """`folded_cases` are the sections of the cases that are only steps of a sweep."""
    titles = number_duplicates([_title(sweep) for sweep in survey.sweeps], " #")
    stems = safe_stems([_stem(sweep) for sweep in survey.sweeps], "sweep")
    parts = [
        _sweep_section(f"{stem}-sweep", title, sweep, survey)
        for stem, title, sweep in zip(stems, titles, survey.sweeps, strict=True)
    ]
    if folded_cases:
        about = "The results, best dispatches and settings at each demand or number of copies."
        parts.append(ReportSection("swept-cases", "The swept cases", [about], parts=list(folded_cases)))
    return ReportSection("sensitivity", "Sensitivity", [_INTRODUCTION], parts=parts, methods=_METHODS)


def case_note(contest: CaseComparison, survey: SweepAnalysis) -> list[str]:
    """For the section of a case: which of its variants are not there, and what stands for them."""
    gone = len(contest.variants) - len(survey.reduced_comparisons[contest].variants)
    if not gone:
        return []
    return [
        f"Of its {len(contest.variants):,} variants, {gone:,} are only under Sensitivity and Settings. "
        + " ".join(_stand_in_sentences(contest.variants, survey))
    ]


def league_note(survey: SweepAnalysis) -> list[str]:
    """For the ranks across cases."""
    swept = {v.setting.algorithm for v in (*survey.grid_representatives, *survey.budget_representatives)}
    folded = [contest.name for contest in survey.reduced_comparisons if contest in survey.sweep_only_cases]
    notes = {
        f"For a sweep of the parameters or budget of {listed(sorted(swept))}, only the variant named under "
        "Sensitivity counts here; it is not chosen by result.": swept,
        "Steps of a sweep over demand or copies are no independent cases, so these do not count here: "
        f"{listed(folded)}.": folded,
    }
    return [note for note, applies in notes.items() if applies]


def _title(sweep: SensitivitySweep) -> str:
    who = sweep.labels[0] if len(sweep.series) == 1 else listed(_algorithms(sweep), 4)
    return f"{sweep.subject}: {who} over {listed(axis.name for axis in sweep.axes)}"


def _stem(sweep: SensitivitySweep) -> str:
    who = _algorithms(sweep) if len(_algorithms(sweep)) == 1 else []
    return " ".join(
        [sweep.subject.removesuffix(" (reconstructed)")[:30], *who, *(a.name for a in sweep.axes)]
    )


def _algorithms(sweep: SensitivitySweep) -> list[str]:
    return sorted({series.setting.algorithm for series in sweep.series})


def _sweep_section(stem: str, title: str, sweep: SensitivitySweep, survey: SweepAnalysis) -> ReportSection:
    marked = {
        spot.variant
        for spot in sweep.points
        if spot.variant in survey.compared_variants
        and not (len(sweep.comparisons) > 1 and spot.comparison in survey.sweep_only_cases)
    }
    draw = line_figure if len(sweep.axes) == 1 else heat_map_figure
    return ReportSection(
        f"sweep-{stem.removesuffix('-sweep')}",
        title,
        [f"{_facts(sweep)} {_finding(sweep)}".strip(), _representation(sweep, survey)],
        _cautions(sweep),
        pictures=[ReportFigure.render(stem, _figure_caption(sweep), draw(sweep, marked))],
        details={
            f"{result_tables.plural(sweep.measure).capitalize()} and gaps": sweep_table(stem, title, sweep)
        },
    )


def _facts(sweep: SensitivitySweep) -> str:
    """What is held fixed. With several algorithms, the labels say how they differ."""
    settings = [series.setting for series in sweep.series]
    fixed = []
    if len(budgets := {setting.budget for setting in settings}) == 1 and None not in budgets:
        fixed.append(f"{settings[0].budget:,} evaluations")
    if len({setting.repair for setting in settings}) == 1:
        fixed.append(f"the {settings[0].repair} repair")
    if not any(setting.write_back for setting in settings):
        fixed.append("no write-back")
    if len(settings) == 1:
        fixed += [f"{name}={value}" for name, value in settings[0].params]
    return f"{counted(len(sweep.points), 'variant')}{f', all with {listed(fixed)}' if fixed else ''}."


def _finding(sweep: SensitivitySweep) -> str:
    if all(variant.successes.all() for variant in sweep.variants):
        return "Every repeat is a hit, so these runs show no sensitivity. Try fewer evaluations."
    spots = [spot for spot in sweep.points if math.isfinite(spot.variant.median_score)]
    if not spots:
        return "At every point, half of the repeats or more are infeasible."
    if len(sweep.series) > 1:
        return ""
    gaps = [spot.variant.median_score for spot in spots]

    def at(gap: float) -> str:
        where = [spot for spot in spots if spot.variant.median_score == gap]
        place = _place(sweep, where[0]) if len(where) == 1 else f"{len(where):,} points"
        return f"{sweep.measure.text(gap, grouping=',')} at {place}"

    if min(gaps) == max(gaps):
        return f"The median gap is {at(gaps[0])}."
    luck = " The lowest of many is partly luck, so confirm it on new seeds."
    is_a_choice = not sweep.axes[0].heading and not sweep.variants[0].result.deterministic
    return f"The median gap is lowest, {at(min(gaps))}, and highest, {at(max(gaps))}.{luck * is_a_choice}"


def _place(sweep: SensitivitySweep, spot: SweepPoint) -> str:
    return ", ".join(axis.phrase(value) for axis, value in zip(sweep.axes, spot.coordinates, strict=True))


def _representation(sweep: SensitivitySweep, survey: SweepAnalysis) -> str:
    kept = [
        contest for contest in sweep.comparisons if contest not in survey.sweep_only_cases
    ] or sweep.comparisons
    algorithms = _algorithms(sweep)
    related = [v for contest in kept for v in contest.variants if v.setting.algorithm in algorithms]
    sentences = []
    if any(not axis.heading for axis in sweep.axes) or BUDGET in sweep.axes:
        sentences += _stand_in_sentences(related, survey)
    if len(sweep.comparisons) > 1 and not survey.sweep_only_cases.issuperset(kept):
        sentences.append(f"Of these cases, the comparisons keep {listed(contest.name for contest in kept)}.")
    return " ".join(sentences) or "Another step of its sweep stands for this case in the comparisons."


def _stand_in_sentences(variants: Iterable[AlgorithmVariant], survey: SweepAnalysis) -> list[str]:
    standing = sorted(
        (v for v in variants if v in survey.compared_variants), key=lambda variant: variant.label
    )
    sentences = [
        f"In the comparisons {v.label} stands for the swept parameters, as {survey.grid_representatives[v]}."
        for v in standing
        if v in survey.grid_representatives
    ]
    by_budget = [variant for variant in standing if variant in survey.budget_representatives]
    for alike in group_by(by_budget, lambda v: (v.setting.budget, survey.budget_representatives[v])):
        sentences.append(
            f"For {listed(dict.fromkeys(v.setting.algorithm for v in alike))}, the budget of "
            f"{alike[0].setting.budget:,} evaluations stands for all, as {survey.budget_representatives[alike[0]]}."
        )
    return list(dict.fromkeys(sentences))


def _cautions(sweep: SensitivitySweep) -> list[str]:
    variants = sweep.variants
    unproven = [contest.name for contest in sweep.comparisons if not contest.reference.proven]
    few = [v for v in variants if len(v.scores) < MIN_SIGNS and not v.result.deterministic]
    infeasible = sum(not variant.feasible.all() for variant in variants)
    cells = math.prod(map(len, sweep.levels)) * len(sweep.series)
    panels = len(split_into_panels(sweep)) if len(sweep.axes) > 2 else 1
    growing = BUDGET not in sweep.axes and any(series.setting.budget is None for series in sweep.series)
    is_day = sweep.comparisons[0].case.is_multi_period
    doubt = wording.OPEN_DAY if is_day else "so they may be too large and the hit rates too low."
    cautions = {
        wording.RECONSTRUCTED: sweep.comparisons[0].case.reconstructed,
        f"The optimum of {listed(unproven)} is not proven. Gaps there are from a lower bound, "
        f"{doubt}": unproven,
        "The budget changes with the number of copies; the table gives each.": growing,
        f"With fewer than {MIN_SIGNS} repeats, as at {counted(len(few), 'point')} here, the interval is the "
        f"range of the repeats and has less than {1 - ALPHA:.0%} confidence.": few,
        f"Some repeats are infeasible at {counted(infeasible, 'point')}. They rank last.": infeasible,
        f"Not run: {cells - len(variants):,} of the {cells:,} combinations.": cells > len(variants),
        f"The figure shows {MAX_PANELS} of {panels:,} panels, evenly spaced; the table has all.": (
            panels > MAX_PANELS
        ),
    }
    return [
        *(caution for caution, applies in cautions.items() if applies),
        *_unequal_terms(sweep),
        *wording.seed_cautions(variants),
        *_notes(variants),
    ]


def _notes(variants: Sequence[AlgorithmVariant], most: int = 5) -> list[str]:
    """A hybrid's box can give each point of a sweep a note of its own."""
    notes = list(dict.fromkeys(note for variant in variants for note in variant.result.notes))
    more = [f"The runs in MLflow hold {counted(len(notes) - most, 'more such note')}."]
    return notes[:most] + more * (len(notes) > most)


def _unequal_terms(sweep: SensitivitySweep) -> list[str]:
    """Between the lines of one figure."""
    at_one_place = group_by(sweep.points, lambda spot: spot.coordinates)
    budgets = any(len({spot.variant.setting.budget for spot in spots}) > 1 for spots in at_one_place)
    repairs = len({series.setting.repair for series in sweep.series}) > 1
    write_back = [(label, s.setting.write_back) for label, s in zip(sweep.labels, sweep.series, strict=True)]
    cautions = (
        "The budgets differ between the lines." * budgets,
        "The repairs differ between the lines." * repairs,
        unequal_write_back_warning(write_back),
        result_tables.tuning_caution(sweep.variants),
    )
    return list(filter(None, cautions))


def _figure_caption(sweep: SensitivitySweep) -> str:
    if len(sweep.axes) > 1:
        return (
            f"The median gap in {sweep.measure.unit}, and below it the repeats that hit or are infeasible. "
            f"{SCORES} A frame marks what stands for the grid in the comparisons. The table has the "
            "intervals."
        )
    lead = (
        f"Above, the median {sweep.measure.name}. Below, the" if sweep.axes[0] in (DEMAND, COPIES) else "The"
    )
    open_ended = any(math.isinf(variant.median_interval[1]) for variant in sweep.variants)
    return (
        f"{lead} median gap with its {_INTERVAL}. {SCORES}"
        + " An arrow ends an interval that reaches the infeasible repeats." * open_ended
        + " A deterministic method has no interval." * any(v.result.deterministic for v in sweep.variants)
    )


def sweep_table(stem: str, title: str, sweep: SensitivitySweep) -> ReportTable:
    names = [
        ReportColumn("Algorithm"),
        *(
            ReportColumn(
                axis.heading or unambiguous_name(_ONE_WORD_HEADINGS, axis.name),
                ",.10g" if axis.heading else "",
            )
            for axis in sweep.axes
        ),
    ]
    shows_budget = BUDGET not in sweep.axes and len({v.setting.budget for v in sweep.variants}) > 1
    shows_reference = len(sweep.comparisons) > 1
    shows_feasible = not all(variant.feasible.all() for variant in sweep.variants)
    columns = [
        *names,
        *[ReportColumn("Budget", COUNT_FORMAT)] * shows_budget,
        ReportColumn("Repeats", COUNT_FORMAT),
    ]
    columns += [
        ReportColumn(f"{title} ({sweep.measure.unit})", COST_FORMAT)
        for title in ("Median gap", "Low", "High")
    ]
    columns += [
        ReportColumn("Hit rate", PERCENT_FORMAT),
        *[ReportColumn("Feasible rate", PERCENT_FORMAT)] * shows_feasible,
    ]
    columns += [ReportColumn(f"Reference ({sweep.measure.unit})", COST_FORMAT)] * shows_reference
    columns += [ReportColumn(f"Best known ({sweep.measure.unit})", COST_FORMAT)] * sweep.comparisons[
        0
    ].case.is_multi_period
    columns += [
        ReportColumn(f"{title} ({sweep.measure.unit})", COST_FORMAT)
        for title in ("Best", "Mean", "Worst", "SD")
    ]
    beside = (
        sweep.comparisons[0].case.other_measures
        if all(c.case.has_emission for c in sweep.comparisons)
        else {}
    )
    columns += result_tables.beside_columns(beside)
    columns += [ReportColumn("CPU time (s)", ".3g")]
    rows = [
        _row(label, spot, beside, shows_budget, shows_feasible, shows_reference)
        for label, series in zip(sweep.labels, sweep.series, strict=True)
        for spot in series.points
    ]
    caption = (
        f"{title}. Gaps are from the {sweep.reference_label}. {SCORES} Low and High bound the median's "
        f"{_INTERVAL}, or with fewer than {MIN_SIGNS} repeats their range. Best, mean, worst and deviation "
        f"are {result_tables.plural(sweep.measure)} of the feasible repeats."
    )
    return ReportTable(
        stem, " ".join([caption, *_unequal_terms(sweep)]), columns, rows, label_columns=len(names)
    )


def _row(
    label: str,
    spot: SweepPoint,
    beside: Mapping[str, Quantity],
    shows_budget: bool,
    shows_feasible: bool,
    shows_reference: bool,
) -> list[Cell]:
    variant = spot.variant
    best, mean, _, worst, deviation, *_ = result_tables.objective_cells(variant)
    measure, is_random = variant.reference.measure, not variant.result.deterministic
    interval = [
        result_tables.gap_cell(end, variant) if is_random else None for end in variant.median_interval
    ]
    return [
        label,
        *(str(value) if isinstance(value, bool) else value for value in spot.coordinates),
        *[variant.setting.budget] * shows_budget,
        len(variant.scores),
        *(result_tables.median_cell(variant), *interval),
        variant.success_rate,
        *[float(variant.feasible.mean())] * shows_feasible,
        *[measured_cell(variant.reference.value, measure)] * shows_reference,
        *[measured_cell(variant.reference.best_known, measure)] * spot.comparison.case.is_multi_period,
        *(
            best,
            mean,
            worst,
            deviation,
            *result_tables.beside_cells(variant, beside),
            float(variant.result.repeats["cpu_time"].mean()),
        ),
    ]
