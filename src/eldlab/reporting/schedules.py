"""What a day adds to its section: the best schedule known and those of the algorithms, hour by hour."""

from eldlab.cases.loss import Floats
from eldlab.figures import style
from eldlab.figures.schedules import ScheduleDrawing
from eldlab.records.schedules import schedule_frame
from eldlab.reporting.section import Picture
from eldlab.reporting.table import COST, POWER, Column, Table, spec_of
from eldlab.statistics.pooling import Contest, Variant, safe_stems

_MOST_OUTPUTS = 10_000  # in the algorithms' tables of one day; the best has its table regardless


def schedule_pictures(stem: str, contest: Contest) -> list[Picture]:
    """The best schedule of the runs, and the best known if that is another."""
    stacked = "The outputs are stacked, the steadiest units lowest."
    stacked += " What lies above the load is the loss." * bool(contest.case.loss)
    leader = _best_first(contest)[0]
    drawn = {"schedule": (_named(leader), _value(leader), _schedule(leader))}
    if (known := _known_elsewhere(contest)) is not None:
        drawn["best-known"] = (_known_name(contest), contest.reference.goal, known)
    pictures = []
    for suffix, (name, value, schedule) in drawn.items():
        reached = contest.reference.measure.text(value, grouping=",")
        title = f"{style.shortened(contest.title, 80)}\n{style.shortened(name, 70)}: {reached}"
        figure = ScheduleDrawing(contest.case, schedule, title).figure()
        pictures.append(Picture.of(f"{stem}-{suffix}", f"{name}, against the load. {stacked}", figure))
    return pictures


def schedule_tables(stem: str, contest: Contest) -> dict[str, Table]:
    """By their headings."""
    variants = _best_first(contest)[: max(_MOST_OUTPUTS // contest.case.size, 1)]
    stems = safe_stems([f"schedule {variant.label}" for variant in variants], "schedule")
    listed = {own: (_named(v), _schedule(v)) for own, v in zip(stems, variants, strict=True)}
    if (known := _known_elsewhere(contest)) is not None:
        listed = {"best-known": (_known_name(contest), known)} | listed
    return {
        name: _table(f"{stem}-{own}", name, contest, schedule) for own, (name, schedule) in listed.items()
    }


def _table(stem: str, name: str, contest: Contest, schedule: Floats) -> Table:
    case = contest.case
    frame = schedule_frame(case, schedule)
    columns = [Column("Hour", "d"), Column("Demand (MW)", ",.10g"), Column("Loss (MW)", POWER)]
    columns += [Column("Cost ($)", COST)]
    if case.has_emission:
        columns += [Column(f"Emission ({case.emission_unit})", spec_of(case.emission_measure))]
    columns += [Column(f"Unit {unit.name} (MW)", POWER) for unit in case.units]
    rows = [*frame.itertuples(index=False, name=None), ("Total", *frame.iloc[:, 1:].sum().tolist())]
    units = f"MWh, $ and {case.emission_unit}" if case.has_emission else "MWh and $"
    return Table(stem, f"{name} on {contest.title}. The totals are in {units}.", columns, rows, totals=1)


def _known_elsewhere(contest: Contest) -> Floats | None:
    """The best schedule known, unless one of the variants shown has one as good."""
    reference, leader = contest.reference, _best_first(contest)[0]
    is_reached = leader.feasible.any() and _value(leader) <= reference.goal + reference.hit_margin
    return None if is_reached else contest.best_schedule


def _known_name(contest: Contest) -> str:
    return "The optimal schedule" if contest.reference.proven else "The best schedule known"


def _best_first(contest: Contest) -> list[Variant]:
    return sorted(contest.shown, key=lambda variant: (not variant.feasible.any(), _value(variant)))


def _named(variant: Variant) -> str:
    return f"The best schedule of {variant.label}{' (infeasible)' * (not variant.feasible.any())}"


def _value(variant: Variant) -> float:
    return float(variant.best["objective"])


def _schedule(variant: Variant) -> Floats:
    schedule: Floats = variant.result.dispatches[variant.result.best]
    return schedule
