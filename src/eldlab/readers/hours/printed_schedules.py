"""Reads a multi-period schedule as papers print it, with the loads, losses, costs and emissions in it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from eldlab.errors import EldlabError
from eldlab.readers.dispatches.matlab_console import grid_from_console, is_console_output, strip_console_text
from eldlab.readers.dispatches.printed_dispatches import (
    PrintedDispatch,
    candidate_grids,
    check_measures,
    detect_number_format,
    outputs_in_unit_order,
    printed_digits,
    skip_unreadable_emission,
)
from eldlab.readers.dispatches.row_labels import (
    PrintedRow,
    PrintedTableCell,
    number_cells,
    summary_kind,
    unit_number,
)
from eldlab.readers.dispatches.table_layouts import NormalisedDispatchTable, split_at_labels, unit_label
from eldlab.readers.formats.cell_grid import CellGrid
from eldlab.readers.formats.cell_parsing import is_blank, parse_matrix, quote_cell
from eldlab.readers.formats.delimited_text import parse_delimited_text
from eldlab.readers.formats.units_of_measure import are_different_mass_units, mass_unit_in_title
from eldlab.readers.hours.hour_labels import check_hours
from eldlab.readers.hours.hourly_table import HourlySeries, HourlyTable, both_orientations, build_hourly_table
from eldlab.readers.roles.header_names import is_load
from eldlab.readers.tables.table_layout import TOTAL_LABEL
from eldlab.support.diagnostics import Diagnostic, Severity, note

_BRACKETED = re.compile(r"\s*+(?:\w++\s*+=\s*+)?(?:[\w.]*array\()?\[(.*)\]\)?;?\s*+", re.DOTALL)
_CLAIM_IN_CAPTION = re.compile(r"(?:cost|loss|emis|\$)\D{0,40}(?<![a-z])\d[\d.,]{2}|\d ?\$", re.IGNORECASE)
# A cost with no other unit than dollars, and with no mark that could separate thousands.
_PLAIN_COST = re.compile(
    r"\bcost(?: of| is)?[ ,]+\$?(\d{3,}(?:\.(?!\d{3}\b)\d+)?)(?: ?\$)?(?=\)|\.?$)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class PrintedSchedule:
    """A multi-period schedule as a paper prints it: a dispatch for each hour, and the claimed totals.

    `cost`, `loss` and `emission` are for all hours together. `notes` say what was assumed or not read.
    """

    hours: tuple[PrintedDispatch, ...]
    cost: str | None
    loss: str | None
    notes: tuple[Diagnostic, ...]
    emission: str | None = None
    emission_title: str = ""


def read_schedule(source: str | Path | CellGrid, hours: int, unit_names: Sequence[str]) -> PrintedSchedule:
    """Return the schedule in a file, a pasted text or a grid. Its hours may run down or across."""
    unit_count = len(unit_names)
    if isinstance(source, CellGrid):
        grids = [source]
    else:
        parse_text = partial(_parse_schedule_text, unit_count=unit_count)
        grids = candidate_grids(source, hours * unit_count, parse_text)
    found: dict[str, list[PrintedSchedule]] = {}
    refusals: list[tuple[int, EldlabError]] = []  # each with how far its table is from the right length
    for grid in grids:
        for table in _tables_in_each_orientation(grid, unit_count):
            try:
                schedule = _read_table(table, grid, hours, unit_names)
            except EldlabError as error:
                refusals.append((abs(table.length - hours), error))
            else:
                found.setdefault(grid.source, []).append(schedule)
    if len(found) > 1:
        raise EldlabError(f"{source} has schedules on several sheets. Save the one to audit as its own file.")
    if not found and refusals:
        raise min(refusals, key=lambda refusal: refusal[0])[1]
    if not found:
        raise _wrong_shape_error(str(source), 0, 0, hours, unit_count)
    schedule, *transposed = found.popitem()[1]
    if not transposed:
        return schedule
    remark = note("schedule.orientation", "The table could run either way, and each row was read as an hour.")
    return replace(schedule, notes=(*schedule.notes, remark))


def _parse_schedule_text(text: str, source: str, unit_count: int) -> CellGrid:
    """Split the text of a schedule, whether a table, a nested list or console output, into a grid."""
    if is_console_output(text):
        return grid_from_console(text, source, unit_count)
    text = strip_console_text(text)
    if bracketed := _BRACKETED.fullmatch(text):
        text = re.sub(r"\]\s*,?\s*\[|;", "\n", bracketed[1]).strip("[] \n")
    return parse_delimited_text(re.sub(r"(?<!sep)=|(?<!\d):", " ", text), source)


def _tables_in_each_orientation(grid: CellGrid, unit_count: int) -> list[HourlyTable]:
    """Return a grid read with its hours running down, and with them running across.

    If its rows are labelled as units, the hours can only run across.
    """
    orientations = both_orientations(grid)
    rows_as_printed, _ = orientations[0]
    if any(unit_number(row[0].text) is not None and number_cells(row) for row in rows_as_printed):
        orientations = orientations[1:]
    return [
        build_hourly_table(_label_numbered_units(rows, unit_count), other_rows, grid)
        for rows, other_rows in orientations
    ]


def _label_numbered_units(rows: list[PrintedRow], unit_count: int) -> list[PrintedRow]:
    """Turn a header that gives the units only as 1, 2, 3 into the labels P1, P2, P3."""
    numbers = [str(index + 1) for index in range(unit_count)]
    for index, row in enumerate(rows[:4]):
        if any(unit_number(cell.text) is not None for cell in row):
            break
        if [cell.text for cell in number_cells(row)] == numbers:
            header = [unit_label(cell, cell.text) if cell.text.isdecimal() else cell for cell in row]
            return [*rows[:index], header, *rows[index + 1 :]]
    return rows


def _series_kind(title: str) -> str:
    """Return what a title says that its series holds, or "" for the output of a unit.

    The kinds are "cost", "loss", "emission", "demand", and "other" for any further value of a whole hour.
    """
    if unit_number(title) is not None:
        return ""
    kind = summary_kind(title)
    if not kind and "$" in title:
        kind = summary_kind(f"cost {title}")
    if kind in ("", "other") and is_load(title) and "loss" not in title.lower():
        return "demand"
    return kind


def _read_table(table: HourlyTable, grid: CellGrid, hours: int, unit_names: Sequence[str]) -> PrintedSchedule:
    """Return the schedule in a table over hours, or raise an error if the table does not fit the case."""
    if table.problem:
        raise EldlabError(table.problem)
    notes = _note_unusual_hours(table, grid)
    units = _output_series(table, unit_names)
    if (table.length, len(units)) != (hours, len(unit_names)):
        raise _wrong_shape_error(grid.source, table.length, len(units), hours, len(unit_names))
    hourly = {kind: _series_of_kind(table, kind, grid) for kind in ("cost", "loss", "demand")}
    used = [*units.values(), *filter(None, hourly.values())]
    check_measures([series.title for series in used], grid)
    totals = {kind: _find_total(table, kind, hourly[kind], grid)[1] for kind in ("cost", "loss")}
    sums = [row[0].text for row in table.other_rows if number_cells(row) and TOTAL_LABEL.match(row[0].text)]
    if sums and not totals["cost"]:
        template = "{label} gave no cost of the whole schedule. Label that Total cost to have it checked."
        notes.append(note("schedule.no_total_cost", template, label=quote_cell(sums[0])))

    claim_cells = [cell for series in filter(None, hourly.values()) for cell in series.cells]
    listing = NormalisedDispatchTable(
        [(label, series.cells) for label, series in units.items()],
        [(cell, [cell]) for cell in (*claim_cells, *filter(None, totals.values()))],
    )
    outputs = outputs_in_unit_order(listing, len(unit_names), grid)
    number_format = detect_number_format(outputs, listing)

    def read_claim(cell: PrintedTableCell | None) -> str | None:
        return None if not cell or is_blank(cell.text) else printed_digits(cell, number_format, grid)

    def read_hourly_claims(series: HourlySeries | None) -> list[str | None]:
        return list(map(read_claim, series.cells)) if series else [None] * hours

    claims = {kind: read_hourly_claims(hourly.get(kind)) for kind in ("cost", "loss", "demand", "emission")}
    emission_title, total_emission = "", None
    with skip_unreadable_emission(notes):
        emissions = _series_of_kind(table, "emission", grid)
        check_measures([emissions.title] if emissions else [], grid)
        label, totals["emission"] = _find_total(table, "emission", emissions, grid)
        mass_unit = mass_unit_in_title(label)
        if emissions and are_different_mass_units(mass_unit_in_title(emissions.title), mass_unit):
            raise EldlabError(
                f"{quote_cell(emissions.title)} and {quote_cell(label)} are in different units."
            )
        # One assignment, so that neither is kept if the other cannot be read.
        claims["emission"], total_emission = read_hourly_claims(emissions), read_claim(totals["emission"])
        emission_title = emissions.title if emissions and not mass_unit else label
        if emissions:
            used.append(emissions)
    if unused := [series.title or "one without a title" for series in table.series if series not in used]:
        template = "Not checked, of the table's values for each hour: {titles}."
        notes.append(note("schedule.unchecked_series", template, titles=", ".join(unused[:10])))

    rows = tuple(
        PrintedDispatch(
            str(hour + 1),
            tuple(printed_digits(cells[hour], number_format, grid) for cells in outputs),
            cost=claims["cost"][hour],
            loss=claims["loss"][hour],
            demand=claims["demand"][hour],
            emission=claims["emission"][hour],
        )
        for hour in range(hours)
    )
    rows_read = {cell.row for series in used for cell in series.cells}
    rows_read |= {cell.row for cell in totals.values() if cell}
    cost = _read_caption_cost(read_claim(totals["cost"]), grid, rows_read, notes)
    return PrintedSchedule(
        rows, cost, read_claim(totals["loss"]), tuple(notes), total_emission, emission_title
    )


def _note_unusual_hours(table: HourlyTable, grid: CellGrid) -> list[Diagnostic]:
    """Check a schedule's hour labels, and return notes on any that do not simply count from 1."""
    hours = table.hours.cells
    unusual = check_hours(hours, grid, topic="schedule", subject="The table")
    notes = [replace(diagnostic, severity=Severity.NOTE) for diagnostic in unusual]
    if hours and hours[0].text == "0":
        template = "The table counts its hours from 0, and the findings count them from 1."
        notes.append(note("schedule.hours_from_zero", template))
    return notes


def _read_caption_cost(
    cost: str | None, grid: CellGrid, rows_read: set[int], notes: list[Diagnostic]
) -> str | None:
    """Return a schedule's total cost: `cost` if the table gave one, or else a cost stated in a caption.

    Every row outside `rows_read` counts as a caption. One that claims anything else gets a note.
    """
    delimiter = " " if grid.is_space_delimited else ","
    for index, row in enumerate(grid.rows):
        text = delimiter.join(filter(None, row))
        if index in rows_read or not _CLAIM_IN_CAPTION.search(text):
            continue
        if unit_number(text.partition(delimiter)[0]) is not None:
            continue
        stated = _PLAIN_COST.findall(text) if summary_kind(re.sub("(?i)time", "", text)) == "cost" else []
        if not cost and len(stated) == 1:
            cost = stated[0]
        if stated != [cost] or "loss" in text.lower():
            notes.append(
                note(
                    "schedule.unchecked_caption",
                    "Not all that {caption} claims was checked. Give the schedule's totals in rows labelled "
                    "Total cost, Total loss and Total emission.",
                    caption=quote_cell(text),
                )
            )
    return cost


def _output_series(table: HourlyTable, unit_names: Sequence[str]) -> dict[PrintedTableCell, HourlySeries]:
    """Return the series that hold the units' outputs, each under a unit label such as P7.

    The series are recognised by the units' own names, or else by their numbers, or else by their order.
    """
    named = [series for series in table.series if series.title in unit_names]
    numbered = [series for series in table.series if unit_number(series.title) is not None]
    if len(named) == len(set(unit_names)) == len(unit_names):
        return {unit_label(series.cells[0], unit_names.index(series.title) + 1): series for series in named}
    if numbered:
        return {replace(series.cells[0], text=series.title): series for series in numbered}
    plain = [series for series in table.series if not _series_kind(series.title)]
    return {unit_label(series.cells[0], index + 1): series for index, series in enumerate(plain)}


def _wrong_shape_error(source: str, rows: int, outputs: int, hours: int, unit_count: int) -> EldlabError:
    return EldlabError(
        f"{source} has {rows} x {outputs} outputs, but the case has {hours} hours of {unit_count} units. "
        f"Give a row or a column for each hour, and title the units P1 to P{unit_count} and any hour, load, "
        "loss or cost. Is it the right case?"
    )


def _series_of_kind(table: HourlyTable, kind: str, grid: CellGrid) -> HourlySeries | None:
    """Return a table's hourly cost, loss, demand or emission, or None. Raise an error if it has two."""
    found = [series for series in table.series if _series_kind(series.title) == kind]
    found = [series for series in found if "fuel" in series.title.lower()] or found
    if len(found) > 1:
        raise EldlabError(
            f"{grid.source}: both {quote_cell(found[0].title)} and {quote_cell(found[1].title)} could be "
            f"each hour's {kind}. Keep one."
        )
    return found[0] if found else None


def _find_total(
    table: HourlyTable, kind: str, series: HourlySeries | None, grid: CellGrid
) -> tuple[str, PrintedTableCell | None]:
    """Return the label and the cell of a schedule's total cost, loss or emission; ("", None) for none.

    The total has a label of its own, or is in a row of totals under the hourly `series`.
    """
    found: dict[str, tuple[str, PrintedTableCell]] = {}
    for label, cells in (segment for row in table.other_rows for segment in split_at_labels(row)):
        numbers, stated = number_cells(cells), _series_kind(label.text)
        if stated == kind and len(numbers) == 1:
            check_measures([label.text], grid)
        elif stated == kind and numbers:
            raise EldlabError(
                f"{grid.location(label.row)}: {quote_cell(label.text)} has {len(numbers)} numbers, but the "
                f"schedule has one {kind}. Write it without thousands separators, or label a row of sums "
                "just Total."
            )
        elif series and stated == "other" and TOTAL_LABEL.fullmatch(label.text):
            numbers = _totals_in_line_with(numbers, series, table, grid)
        else:
            continue
        found |= {cell.text: (label.text, cell) for cell in numbers}
    if len(found) > 1:
        raise EldlabError(f"{grid.source}: {' and '.join(found)} could each be the total {kind}. Keep one.")
    return next(iter(found.values()), ("", None))


def _totals_in_line_with(
    totals: PrintedRow, series: HourlySeries, table: HourlyTable, grid: CellGrid
) -> PrintedRow:
    """Return the cells of a row of totals that belong to the given series."""
    first, last = series.cells[0], series.cells[-1]
    if first.row == last.row and first is not last:  # the hours run across
        return [cell for cell in totals if cell.row == last.row]
    if not grid.is_space_delimited:
        return [cell for cell in totals if cell.column == last.column]
    # Spaces leave no trace of an empty cell, so each total goes to the column whose sum is nearest.
    total_values, *series_values = (
        parse_matrix([[cell.text for cell in number_cells(cells)]])
        for cells in (totals, *(each.cells for each in table.series))
    )
    if total_values is None:
        return totals[-1:]
    sums = np.array([np.inf if values is None else values.sum() for values in series_values])
    nearest = np.abs(total_values.T - sums).argmin(axis=1)
    return [cell for cell, index in zip(totals, nearest, strict=True) if table.series[index] is series]
