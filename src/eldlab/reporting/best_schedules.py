"""What a day adds to its section: the best schedule known and those of the algorithms, hour by hour."""

from eldlab.cases.dispatch_tables import schedule_frame
from eldlab.figures import style
from eldlab.figures.schedules import ScheduleDrawing
from eldlab.reporting.section import ReportFigure
from eldlab.reporting.table import COST_FORMAT, POWER_FORMAT, ReportColumn, ReportTable, number_format_of
from eldlab.statistics.pooling import AlgorithmVariant, CaseComparison, safe_stems
from eldlab.support.arrays import Floats

_MOST_OUTPUTS = 10_000  # in the algorithms' tables of one day; the best has its table regardless


def schedule_pictures(stem: str, contest: CaseComparison) -> list[ReportFigure]:
    """The best schedule of the runs, and the best known if that is another."""
    stacked = "The outputs are stacked, the steadiest units lowest."
    stacked += " What lies above the load is the loss." * bool(contest.case.loss)
    leader = _best_first(contest)[0]
    drawn = {"schedule": (_named(leader), _value(leader), _schedule(leader))}
    if (known := _known_elsewhere(contest)) is not None:
        drawn["best-known"] = (_known_name(contest), contest.reference.target_value, known)
    pictures = []
    for suffix, (name, value, schedule) in drawn.items():
        reached = contest.reference.measure.text(value, grouping=",")
        title = f"{style.shortened(contest.title, 80)}\n{style.shortened(name, 70)}: {reached}"
        figure = ScheduleDrawing(contest.case, schedule, title).figure()
        pictures.append(
            ReportFigure.render(f"{stem}-{suffix}", f"{name}, against the load. {stacked}", figure)
        )
    return pictures


def schedule_tables(stem: str, contest: CaseComparison) -> dict[str, ReportTable]:
    """By their headings."""
    variants = _best_first(contest)[: max(_MOST_OUTPUTS // contest.case.size, 1)]
    stems = safe_stems([f"schedule {variant.label}" for variant in variants], "schedule")
    listed = {own: (_named(v), _schedule(v)) for own, v in zip(stems, variants, strict=True)}
    if (known := _known_elsewhere(contest)) is not None:
        listed = {"best-known": (_known_name(contest), known)} | listed
    return {
        name: _table(f"{stem}-{own}", name, contest, schedule) for own, (name, schedule) in listed.items()
    }


def _table(stem: str, name: str, contest: CaseComparison, schedule: Floats) -> ReportTable:
    case = contest.case
    frame = schedule_frame(case, schedule)
    columns = [
        ReportColumn("Hour", "d"),
        ReportColumn("Demand (MW)", ",.10g"),
        ReportColumn("Loss (MW)", POWER_FORMAT),
    ]
    columns += [ReportColumn("Cost ($)", COST_FORMAT)]
    if case.has_emission:
        columns += [ReportColumn(f"Emission ({case.emission_unit})", number_format_of(case.emission_measure))]
    columns += [ReportColumn(f"Unit {unit.name} (MW)", POWER_FORMAT) for unit in case.units]
    rows = [*frame.itertuples(index=False, name=None), ("Total", *frame.iloc[:, 1:].sum().tolist())]
    units = f"MWh, $ and {case.emission_unit}" if case.has_emission else "MWh and $"
    return ReportTable(
        stem, f"{name} on {contest.title}. The totals are in {units}.", columns, rows, totals=1
    )


def _known_elsewhere(contest: CaseComparison) -> Floats | None:
    """The best schedule known, unless one of the variants shown has one as good."""
    reference, leader = contest.reference, _best_first(contest)[0]
    is_reached = leader.feasible.any() and _value(leader) <= reference.target_value + reference.success_margin
    return None if is_reached else contest.best_schedule


def _known_name(contest: CaseComparison) -> str:
    return "The optimal schedule" if contest.reference.proven else "The best schedule known"


def _best_first(contest: CaseComparison) -> list[AlgorithmVariant]:
    return sorted(contest.shown, key=lambda variant: (not variant.feasible.any(), _value(variant)))


def _named(variant: AlgorithmVariant) -> str:
    return f"The best schedule of {variant.label}{' (infeasible)' * (not variant.feasible.any())}"


def _value(variant: AlgorithmVariant) -> float:
    return float(variant.best["objective"])


def _schedule(variant: AlgorithmVariant) -> Floats:
    schedule: Floats = variant.result.dispatches[variant.result.best]
    return schedule
