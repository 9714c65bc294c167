"""task=inspect: how a case was understood, unit by unit, and what was left out. It needs no demand."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from eldlab.cases.curves import EmissionCoefficients
from eldlab.cases.loss import Loss
from eldlab.cases.model import WARNING, Case
from eldlab.cases.objectives import COMBINED
from eldlab.cases.units import Unit
from eldlab.readers.ambiguities import InfeasibleLoadError, NoDemandError
from eldlab.support.diagnostics import from_stored
from eldlab.support.disk import reporting_disk_errors, safe_file_name, user_path
from eldlab.tasks import terminal
from eldlab.tasks.job import HydraJob
from eldlab.tasks.setting_parsers import CASE_SETTINGS, AcceptedSettings, parse_text

TAKES = AcceptedSettings(CASE_SETTINGS | {"inspect.out": parse_text})

_UNITS_A_PAGE, _MOST_PAGES = 40, 5
_HOURS_A_ROW = 12
_HEADER = ("unit", "pmin", "pmax", "c2", "c1", "c0", "e", "f", "p0", "ramp_up", "ramp_down", "zones")


def run(job: HydraJob) -> None:
    try:
        case = job.loaded_case()
        demand = f"a demand of {case.demand_text()}"
    except NoDemandError as error:
        chosen = job.config["case"] | {"demand": error.feasible_demand}
        case, demand = replace(job, config=job.config | {"case": chosen}).loaded_case(), "no demand yet"
        case = case.with_diagnostics(from_stored(str(error)))  # TRANSITION
    except InfeasibleLoadError as error:
        terminal.say("\nThe units as they were read\n")
        _show_units(error.units, error.loss)
        terminal.say()
        raise
    features = f" with {', '.join(case.features)}" * bool(case.features)
    heading = f"{case.name}: {len(case.units):,} unit{'s' * (len(case.units) > 1)}{features}, and {demand}"
    terminal.say(
        f"\n{heading}\nA unit costs c2*P^2 + c1*P + c0 + |e*sin(f*(pmin - P))| in $/h, with P in MW.\n"
    )
    _show_units(case.units, case.loss)
    if case.has_emission:
        _show_emission(case)
    if case.is_multi_period:
        _show_load(case)
    terminal.say()
    for note in (case.source, *(note for note in case.notes if not note.startswith(WARNING))):
        terminal.paragraph(note, "  - ")
    terminal.cautions(case.warnings)
    pages = _draw(case, heading, user_path(str(job.config["inspect"]["out"])))
    drawn = min(len(case.units), _UNITS_A_PAGE * _MOST_PAGES)
    first = f" of the first {drawn} units" * (drawn < len(case.units))
    terminal.say(
        f"\nThe cost{' and emission' * case.has_emission} curves{first} are in {', '.join(map(str, pages))}"
    )


def _show_units(units: Sequence[Unit], loss: Loss | None) -> None:
    """A row for each fuel or piece."""
    rows = [row for unit in units for row in _rows(unit)]
    header = list(_HEADER)
    if loss:
        header.append("loss B(i,i)")
        own = iter(loss.B.diagonal())
        rows = [[*row, _figure(next(own)) if row[0] else ""] for row in rows]
    _show_table(header, rows)


def _show_emission(case: Case) -> None:
    formula = "em0 + em1*P + em2*P^2 + em_exp_coef*exp(em_exp_rate*P)"
    terminal.say(f"\nA unit emits {formula} in {_hourly_emission(case)}.\n")
    rows = [
        [(unit.name or "?") * (at == 0), *map(_figure, (curve.pmin, curve.pmax, *(curve.emission or ())))]
        for unit in case.units
        for at, curve in enumerate(unit.curves)
    ]
    _show_table([*_HEADER[:3], *EmissionCoefficients._fields], rows)
    terminal.say()
    if not case.emitted:
        terminal.say("What it is counted in is not stated. Name that as in case.emission_unit=kg/h.")
    if case.objective == COMBINED:
        origin = "by the usual rule" if case.given_penalty_factor is None else "as given"
        factor = f"{_figure(case.penalty_factor)} $/{case.emitted or 'unit'}"
        terminal.say(f"The objective is cost plus emission at a penalty factor of {factor}, {origin}.")
    else:
        terminal.say(f"The objective is {case.objective}.")


def _hourly_emission(case: Case) -> str:
    return f"{case.emission_unit.removesuffix('/h')}/h"


def _show_table(header: Sequence[str], rows: list[list[str]]) -> None:
    """After the limits and the polynomial, only those that some row fills."""
    kept = [at for at in range(len(header)) if at < 6 or any(row[at] not in ("", "0") for row in rows)]
    align = "".join("<" if header[at] in ("unit", "zones") else ">" for at in kept)
    terminal.table([header[at] for at in kept], ([row[at] for at in kept] for row in rows), align)


def _show_load(case: Case) -> None:
    terminal.say("\nThe load in MW\n")
    across = min(case.hours, _HOURS_A_ROW)
    rows = []
    for start in range(0, case.hours, across):
        demands = [*map(_figure, case.demands[start : start + across])]
        rows.append([f"{start + 1} to {start + len(demands)}", *demands, *[""] * (across - len(demands))])
    terminal.table(["hours", *[""] * across], rows, "<" + ">" * across)


def _rows(unit: Unit) -> list[list[str]]:
    ramps = [_figure(value) for value in (unit.p0, unit.ramp_up, unit.ramp_down)]
    zones = ", ".join(f"{_figure(start)} to {_figure(end)}" for start, end in unit.zones)
    first, *rest = ([*map(_figure, curve.cost_parameters.values())] for curve in unit.curves)
    return [[unit.name or "?", *first, *ramps, zones], *(["", *curve, "", "", "", ""] for curve in rest)]


def _figure(value: float | None) -> str:
    return "" if value is None else f"{value + 0.0:.10g}"


def _draw(case: Case, heading: str, folder: Path) -> list[Path]:
    from eldlab.figures import style
    from eldlab.figures.cost_curves import cost_curves_figure

    pages = []
    for page, start in enumerate(range(0, len(case.units), _UNITS_A_PAGE)[:_MOST_PAGES], start=1):
        pages.append(folder / f"{safe_file_name(case.name)}{f'-{page}' * (page > 1)}.png")
        with style.styled(), reporting_disk_errors(pages[-1]):
            folder.mkdir(parents=True, exist_ok=True)
            units = case.units[start : start + _UNITS_A_PAGE]
            title, measure = style.shortened(heading, 90), _hourly_emission(case)
            cost_curves_figure(units, title, is_day=case.is_multi_period, emission_unit=measure).savefig(
                pages[-1]
            )
    return pages
