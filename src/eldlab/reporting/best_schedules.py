"""The report's figures and tables of hourly schedules: the best known one, and each algorithm's best.

Only a multi-period case has a best known schedule, so these functions return nothing for other cases.
"""

from collections.abc import Sequence
from typing import NamedTuple

from eldlab.cases.dispatch_tables import schedule_frame
from eldlab.figures import style
from eldlab.figures.schedules import ScheduleDrawing
from eldlab.reporting.result_sentences import listed_briefly
from eldlab.reporting.section import ReportFigure
from eldlab.reporting.table import COST_FORMAT, POWER_FORMAT, ReportColumn, ReportTable, number_format_of
from eldlab.statistics.pooling import AlgorithmVariant, CaseComparison, safe_stems
from eldlab.support.arrays import Floats
from eldlab.support.plurals_and_lists import listed

_MAX_OUTPUTS = 10_000  # in all the algorithms' tables of one case; the best algorithm always has its table


class _TitledSchedule(NamedTuple):
    """A schedule to show in the report, with its title and the value of its objective."""

    title: str
    objective: float
    outputs: Floats


def describe_schedule_model(comparisons: Sequence[CaseComparison]) -> str:
    """Return the sentences of the Methods that say how schedules are modelled; empty if there are none."""
    names = [comparison.name for comparison in comparisons if comparison.best_schedule is not None]
    if not names:
        return ""
    return (
        f"In the multi-period dispatch of {listed_briefly(names)}, ramp-rate limits couple each hour to the "
        "one before, and there is no spinning reserve. One evaluation covers a whole schedule, and costs are "
        "in $ for all its hours."
    )


def schedule_figures(stem: str, comparison: CaseComparison) -> list[ReportFigure]:
    """Return a figure of the best schedule that an algorithm found, and one of any better known schedule."""
    if comparison.best_schedule is None:
        return []
    schedules = {"schedule": _best_schedule_of(_sort_by_best_repeat(comparison)[0])}
    if known := _better_known_schedule(comparison, comparison.best_schedule):
        schedules["best-known"] = known
    figures = []
    for suffix, schedule in schedules.items():
        objective = comparison.reference.measure.text(schedule.objective, grouping=",")
        title = f"{style.shortened(comparison.title, 80)}\n{style.shortened(schedule.title, 70)}: {objective}"
        caption = (
            f"{schedule.title}, against the load. The outputs are stacked, with the steadiest units at the "
            "bottom."
        )
        if comparison.case.loss:
            caption += " The part above the load is the transmission loss."
        figure = ScheduleDrawing(comparison.case, schedule.outputs, title).figure()
        figures.append(ReportFigure.render(f"{stem}-{suffix}", caption, figure))
    return figures


def schedule_tables(stem: str, comparison: CaseComparison) -> dict[str, ReportTable]:
    """Return a table of each algorithm's best schedule, and one of any better known schedule, by heading."""
    if comparison.best_schedule is None:
        return {}
    schedules = {}
    if known := _better_known_schedule(comparison, comparison.best_schedule):
        schedules["best-known"] = known
    variants = _sort_by_best_repeat(comparison)[: max(_MAX_OUTPUTS // comparison.case.size, 1)]
    suffixes = safe_stems([f"schedule {variant.label}" for variant in variants], "schedule")
    for suffix, variant in zip(suffixes, variants, strict=True):
        schedules[suffix] = _best_schedule_of(variant)
    return {
        schedule.title: _schedule_table(f"{stem}-{suffix}", schedule, comparison)
        for suffix, schedule in schedules.items()
    }


def _schedule_table(name: str, schedule: _TitledSchedule, comparison: CaseComparison) -> ReportTable:
    case = comparison.case
    columns = [
        ReportColumn("Hour", "d"),
        ReportColumn("Demand (MW)", ",.10g"),
        ReportColumn("Loss (MW)", POWER_FORMAT),
        ReportColumn(f"Cost ({case.cost_unit})", COST_FORMAT),
    ]
    total_units = [case.loss_unit, case.cost_unit]
    if case.has_emission:
        columns.append(
            ReportColumn(f"Emission ({case.emission_unit})", number_format_of(case.emission_measure))
        )
        total_units.append(case.emission_unit)
    columns += [ReportColumn(f"Unit {unit.name} (MW)", POWER_FORMAT) for unit in case.units]
    frame = schedule_frame(case, schedule.outputs)
    rows = [*frame.itertuples(index=False, name=None), ("Total", *frame.iloc[:, 1:].sum().tolist())]
    caption = f"{schedule.title} on {comparison.title}. The totals are in {listed(total_units)}."
    return ReportTable(name, caption, columns, rows, totals=1)


def _better_known_schedule(comparison: CaseComparison, outputs: Floats) -> _TitledSchedule | None:
    """Return the best known schedule, or None if one of the variants shown has found one as good."""
    reference, leader = comparison.reference, _sort_by_best_repeat(comparison)[0]
    is_as_good = _best_objective(leader) <= reference.target_value + reference.success_margin
    if is_as_good and leader.summary.feasible.any():
        return None
    title = "The optimal schedule" if reference.proven else "The best known schedule"
    return _TitledSchedule(title, reference.target_value, outputs)


def _sort_by_best_repeat(comparison: CaseComparison) -> list[AlgorithmVariant]:
    return sorted(
        comparison.shown, key=lambda variant: (not variant.summary.feasible.any(), _best_objective(variant))
    )


def _best_schedule_of(variant: AlgorithmVariant) -> _TitledSchedule:
    title = f"The best schedule of {variant.label}"
    if not variant.summary.feasible.any():
        title += " (infeasible)"
    return _TitledSchedule(title, _best_objective(variant), variant.result.dispatches[variant.result.best])


def _best_objective(variant: AlgorithmVariant) -> float:
    return float(variant.summary.best_repeat["objective"])
