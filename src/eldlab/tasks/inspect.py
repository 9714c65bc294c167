"""task=inspect: show how a case was read, unit by unit, and draw its cost curves. It needs no demand."""

from collections.abc import Sequence
from pathlib import Path

from eldlab.cases.curves import EmissionCoefficients
from eldlab.cases.loss import Loss
from eldlab.cases.model import Case
from eldlab.cases.units import Unit
from eldlab.readers.ambiguous_files import InfeasibleLoadError, NoDemandError
from eldlab.support.diagnostics import note
from eldlab.support.disk import reporting_disk_errors, safe_file_name, user_path
from eldlab.support.plurals_and_lists import counted
from eldlab.tasks import terminal
from eldlab.tasks.job_config import HydraJobConfig
from eldlab.tasks.setting_parsers import CASE_SETTINGS, AcceptedSettings, parse_text

ACCEPTED_SETTINGS = AcceptedSettings(CASE_SETTINGS | {"inspect.out": parse_text})

_UNITS_PER_FIGURE = 40
_MAX_DRAWN_UNITS = 5 * _UNITS_PER_FIGURE
_HOURS_PER_ROW = 12
_COST_HEADER = ("unit", "pmin", "pmax", "c2", "c1", "c0", "e", "f", "p0", "ramp_up", "ramp_down", "zones")
_ALWAYS_SHOWN_COLUMNS = 6  # the name, the limits and the three coefficients of the polynomial


def run(job: HydraJobConfig) -> None:
    """Print the units, the load and the notes of the job's case, and save figures of the units' curves."""
    case, demand_text = _load_case(job)
    heading = f"{case.name}: {counted(len(case.units), 'unit')}"
    if case.features:
        heading += f" with {', '.join(case.features)}"
    heading += f", and {demand_text}"
    terminal.print_line(f"\n{heading}")
    terminal.print_line("A unit costs c2*P^2 + c1*P + c0 + |e*sin(f*(pmin - P))| in $/h, with P in MW.\n")
    _show_units(case.units, case.loss)
    if case.has_emission:
        _show_emission(case)
    if case.demands.min() < case.demands.max():  # the heading gives only these two
        _show_load(case)
    terminal.print_line()
    for text in (case.source, *(str(d) for d in case.diagnostics if not d.is_warning)):
        terminal.print_paragraph(text, "  - ")
    terminal.print_warnings(case.warnings)

    paths = _save_curve_figures(case, heading, user_path(str(job.config["inspect"]["out"])))
    curves = "cost and emission curves" if case.has_emission else "cost curves"
    if len(case.units) > _MAX_DRAWN_UNITS:
        curves += f" of the first {_MAX_DRAWN_UNITS} units"
    terminal.print_line(f"\nThe {curves} are in {', '.join(map(str, paths))}")


def _load_case(job: HydraJobConfig) -> tuple[Case, str]:
    """Return the job's case and the words for its demand. A case without a demand gets a feasible one.

    If the units cannot meet the load, they are printed before the error is raised.
    """
    try:
        case = job.case_config.load()
    except NoDemandError as error:
        case = job.with_case_settings({"demand": error.feasible_demand}).case_config.load()
        return case.with_diagnostics(note("inspect.no_demand", "{error}", error=str(error))), "no demand yet"
    except InfeasibleLoadError as error:
        terminal.print_line("\nThe units as they were read\n")
        _show_units(error.units, error.loss)
        terminal.print_line()
        raise
    return case, f"a demand of {case.demand_text()}"


def _show_units(units: Sequence[Unit], loss: Loss | None) -> None:
    """Print the units' limits and cost coefficients, with a row for each fuel or piece of a cost curve."""
    header, rows = list(_COST_HEADER), []
    if loss:
        header.append("loss B(i,i)")
    for index, unit in enumerate(units):
        first, *others = ([*map(_format_value, curve.cost_parameters.values())] for curve in unit.curves)
        of_unit = [_format_value(value) for value in (unit.p0, unit.ramp_up, unit.ramp_down)]
        of_unit.append(
            ", ".join(f"{_format_value(low)} to {_format_value(high)}" for low, high in unit.zones)
        )
        if loss:
            of_unit.append(_format_value(loss.B[index, index]))
        rows.append([unit.name or "?", *first, *of_unit])
        rows += [["", *curve, *[""] * len(of_unit)] for curve in others]
    _print_without_empty_columns(header, rows)


def _show_emission(case: Case) -> None:
    formula = "em0 + em1*P + em2*P^2 + em_exp_coef*exp(em_exp_rate*P)"
    terminal.print_line(f"\nA unit emits {formula} in {_hourly_emission_unit(case)}.\n")
    rows = []
    for unit in case.units:
        for index, curve in enumerate(unit.curves):
            name = (unit.name or "?") if index == 0 else ""
            rows.append([name, *map(_format_value, (curve.pmin, curve.pmax, *(curve.emission or ())))])
    _print_without_empty_columns(["unit", "pmin", "pmax", *EmissionCoefficients._fields], rows)
    terminal.print_line()
    if not case.emitted:
        terminal.print_line("The unit of the emission is not stated. Name it as in case.emission_unit=kg/h.")
    if case.penalty_factor is None:
        terminal.print_line(f"The objective is {case.objective}.")
    else:
        origin = "by the max/max rule" if case.given_penalty_factor is None else "as given"
        factor = f"{_format_value(case.penalty_factor)} $/{case.emitted or 'unit'}"
        terminal.print_line(f"The objective is cost plus emission at a penalty factor of {factor}, {origin}.")


def _show_load(case: Case) -> None:
    terminal.print_line("\nThe load in MW\n")
    width = min(case.hours, _HOURS_PER_ROW)
    rows = []
    for start in range(0, case.hours, width):
        demands = [_format_value(demand) for demand in case.demands[start : start + width]]
        rows.append([f"{start + 1} to {start + len(demands)}", *demands, *[""] * (width - len(demands))])
    terminal.print_table(["hours", *[""] * width], rows, "<" + ">" * width)


def _print_without_empty_columns(header: Sequence[str], rows: list[list[str]]) -> None:
    """Print a table of units, without any column after the sixth that is blank or zero in every row."""
    shown = [
        column
        for column in range(len(header))
        if column < _ALWAYS_SHOWN_COLUMNS or any(row[column] not in ("", "0") for row in rows)
    ]
    align = "".join("<" if header[column] in ("unit", "zones") else ">" for column in shown)
    terminal.print_table([header[c] for c in shown], ([row[c] for c in shown] for row in rows), align)


def _save_curve_figures(case: Case, heading: str, folder: Path) -> list[Path]:
    from eldlab.figures import style
    from eldlab.figures.cost_curves import cost_curves_figure

    paths = []
    drawn_units = case.units[:_MAX_DRAWN_UNITS]
    for number, start in enumerate(range(0, len(drawn_units), _UNITS_PER_FIGURE), start=1):
        stem = safe_file_name(case.name)
        path = folder / (f"{stem}.png" if number == 1 else f"{stem}-{number}.png")
        with style.styled(), reporting_disk_errors(path):
            folder.mkdir(parents=True, exist_ok=True)
            units = drawn_units[start : start + _UNITS_PER_FIGURE]
            cost_curves_figure(case, style.shortened(heading, 90), units).savefig(path)
        paths.append(path)
    return paths


def _hourly_emission_unit(case: Case) -> str:
    return f"{case.emission_unit.removesuffix('/h')}/h"


def _format_value(value: float | None) -> str:
    return "" if value is None else f"{value:z.10g}"
