"""A day's schedule as papers print it, with the loads, losses, costs and emissions that stand beside it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from eldlab.errors import EldlabError
from eldlab.readers.dispatches.labelled_rows import (
    PrintedCell,
    PrintedRow,
    number_cells,
    summary_kind,
    unit_number,
)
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
from eldlab.readers.dispatches.table_layouts import DispatchListing, split_at_labels, unit_label
from eldlab.readers.formats.cells import is_blank, parse_matrix, quote_cell
from eldlab.readers.formats.delimited_text import parse_delimited_text
from eldlab.readers.formats.grid import CellGrid
from eldlab.readers.formats.units_of_measure import are_different_mass_units, mass_unit_in_title
from eldlab.readers.hours.hour_labels import check_hours
from eldlab.readers.hours.hourly_table import HourlySeries, HourlyTable, both_orientations, build_hourly_table
from eldlab.readers.roles.header_names import is_load
from eldlab.readers.tables.table_layout import TOTAL_LABEL

_BRACKETED = re.compile(r"\s*+(?:\w++\s*+=\s*+)?(?:[\w.]*array\()?\[(.*)\]\)?;?\s*+", re.DOTALL)
_CLAIM_IN_CAPTION = re.compile(r"(?:cost|loss|emis|\$)\D{0,40}(?<![a-z])\d[\d.,]{2}|\d ?\$", re.IGNORECASE)
# With no other unit than dollars, and no mark that could part thousands.
_PLAIN_COST = re.compile(
    r"\bcost(?: of| is)?[ ,]+\$?(\d{3,}(?:\.(?!\d{3}\b)\d+)?)(?: ?\$)?(?=\)|\.?$)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class PrintedSchedule:
    """`cost`, `loss` and `emission` are the whole day's. `notes` say what was assumed or passed over."""

    hours: tuple[PrintedDispatch, ...]
    cost: str | None
    loss: str | None
    notes: tuple[str, ...]
    emission: str | None = None
    emission_title: str = ""


def read_schedule(source: str | Path | CellGrid, hours: int, names: Sequence[str]) -> PrintedSchedule:
    """From a file or from the text itself. `names` are the units'."""
    count = len(names)
    split = partial(_parse_schedule_text, count=count)
    grids = [source] if isinstance(source, CellGrid) else candidate_grids(source, hours * count, split)
    found: dict[str, list[PrintedSchedule]] = {}
    refusals: list[tuple[int, EldlabError]] = []
    for grid in grids:
        for table in _tables_in_each_orientation(grid, count):
            try:
                schedule = _read_table(table, grid, hours, names)
            except EldlabError as error:
                refusals.append((abs(table.length - hours), error))
            else:
                found.setdefault(grid.source, []).append(schedule)
    if len(found) > 1:
        raise EldlabError(f"{source} has schedules on several sheets. Save the one to audit as its own file.")
    if not found:
        raise (
            min(refusals, key=lambda each: each[0])[1]
            if refusals
            else _wrong_shape_error(str(source), 0, 0, hours, count)
        )
    first, *turned = found.popitem()[1]
    either_way = ("The table could run either way, and each row was read as an hour.",) * bool(turned)
    return replace(first, notes=first.notes + either_way)


def _parse_schedule_text(text: str, source: str, count: int) -> CellGrid:
    if is_console_output(text):
        return grid_from_console(text, source, count)
    text = strip_console_text(text)
    if bracketed := _BRACKETED.fullmatch(text):
        text = re.sub(r"\]\s*,?\s*\[|;", "\n", bracketed[1]).strip("[] \n")
    return parse_delimited_text(re.sub(r"(?<!sep)=|(?<!\d):", " ", text), source)


def _tables_in_each_orientation(grid: CellGrid, count: int) -> list[HourlyTable]:
    """Standing and lying, unless the rows are labelled as units."""
    ways = both_orientations(grid)
    labelled = sum(unit_number(row[0].text) is not None and bool(number_cells(row)) for row in ways[0][0])
    return [
        build_hourly_table(_with_numbered_units(rows, count), asides, grid)
        for rows, asides in ways[labelled > 0 :]
    ]


def _with_numbered_units(rows: list[PrintedRow], count: int) -> list[PrintedRow]:
    """A header may give the units only as 1, 2, 3."""
    numbers = [str(at + 1) for at in range(count)]
    for at, row in enumerate(rows[:4]):
        if any(unit_number(cell.text) is not None for cell in row):
            break
        if [cell.text for cell in number_cells(row)] == numbers:
            header = [unit_label(cell, cell.text) if cell.text.isdecimal() else cell for cell in row]
            return [*rows[:at], header, *rows[at + 1 :]]
    return rows


def _series_kind(title: str) -> str:
    """One of `CLAIMS`, "demand", "other" for another figure about a whole hour, or "" for an output."""
    if unit_number(title) is not None:
        return ""
    kind = summary_kind(title) or summary_kind("cost " * ("$" in title) + title)
    return "demand" if kind in ("", "other") and is_load(title) and "loss" not in title.lower() else kind


def _read_table(table: HourlyTable, grid: CellGrid, hours: int, names: Sequence[str]) -> PrintedSchedule:
    if table.problem:
        raise EldlabError(table.problem)
    notes = [f"The table {remark}" for remark in check_hours(table.hours.cells, grid)]
    if table.hours.cells and table.hours.cells[0].text == "0":
        notes.append("The table counts its hours from 0, and the findings count them from 1.")
    units = _output_series(table, names)
    if (table.length, len(units)) != (hours, len(names)):
        raise _wrong_shape_error(grid.source, table.length, len(units), hours, len(names))
    beside = {kind: _series_of_kind(table, kind, grid) for kind in ("cost", "loss", "demand")}
    used = [*units.values(), *filter(None, beside.values())]
    check_measures([series.title for series in used], grid)
    totals = {kind: _find_total(table, kind, beside[kind], grid)[1] for kind in ("cost", "loss")}
    sums = [row[0].text for row in table.other_rows if number_cells(row) and TOTAL_LABEL.match(row[0].text)]
    if sums and not totals["cost"]:
        notes.append(
            f"{quote_cell(sums[0])} gave no cost of the day. Label that Total cost to have it checked."
        )
    claims = [cell for series in filter(None, beside.values()) for cell in series.cells]
    listing = DispatchListing(
        [(label, series.cells) for label, series in units.items()],
        [(cell, [cell]) for cell in (*claims, *filter(None, totals.values()))],
    )
    outputs = outputs_in_unit_order(listing, len(names), grid)
    notation = detect_number_format(outputs, listing)

    def claim(cell: PrintedCell | None) -> str | None:
        return None if not cell or is_blank(cell.text) else printed_digits(cell, notation, grid)

    def claims_in(series: HourlySeries | None) -> list[str | None]:
        return list(map(claim, series.cells)) if series else [None] * hours

    by_hour = {kind: claims_in(beside.get(kind)) for kind in ("cost", "loss", "demand", "emission")}
    title, emission = "", None
    with skip_unreadable_emission(notes):
        emitted = _series_of_kind(table, "emission", grid)
        check_measures([emitted.title] if emitted else [], grid)
        label, totals["emission"] = _find_total(table, "emission", emitted, grid)
        if emitted and are_different_mass_units(mass_unit_in_title(emitted.title), mass_unit_in_title(label)):
            raise EldlabError(f"{quote_cell(emitted.title)} and {quote_cell(label)} are in different units.")
        by_hour["emission"], emission = claims_in(emitted), claim(totals["emission"])
        title = emitted.title if emitted and not mass_unit_in_title(label) else label
        used += [emitted] if emitted else []
    if unused := [series.title or "one without a title" for series in table.series if series not in used]:
        notes.append(f"Not checked, of the table's figures for each hour: {', '.join(unused[:10])}.")
    rows = tuple(
        PrintedDispatch(
            str(hour + 1),
            tuple(printed_digits(cells[hour], notation, grid) for cells in outputs),
            cost=by_hour["cost"][hour],
            loss=by_hour["loss"][hour],
            demand=by_hour["demand"][hour],
            emission=by_hour["emission"][hour],
        )
        for hour in range(hours)
    )
    read = {cell.row for cell in (*filter(None, totals.values()), *(c for s in used for c in s.cells))}
    cost = _read_caption_cost(claim(totals["cost"]), grid, read, notes)
    return PrintedSchedule(rows, cost, claim(totals["loss"]), tuple(notes), emission, title)


def _read_caption_cost(cost: str | None, grid: CellGrid, read: set[int], notes: list[str]) -> str | None:
    """The day's cost, which a caption may give if the table does not. `read` are the table's own rows."""
    delimiter = " " if grid.is_space_delimited else ","
    for text in (delimiter.join(filter(None, row)) for at, row in enumerate(grid.rows) if at not in read):
        if not _CLAIM_IN_CAPTION.search(text) or unit_number(text.partition(delimiter)[0]) is not None:
            continue
        plain = _PLAIN_COST.findall(text) if summary_kind(re.sub("(?i)time", "", text)) == "cost" else []
        cost = cost or (plain[0] if len(plain) == 1 else None)
        if plain != [cost] or "loss" in text.lower():
            notes.append(
                f"Not all that {quote_cell(text)} claims was checked. Give the day's figures in rows labelled "
                "Total cost, Total loss and Total emission."
            )
    return cost


def _output_series(table: HourlyTable, names: Sequence[str]) -> dict[PrintedCell, HourlySeries]:
    """Under labels such as P7: by the units' own names, or else by their numbers, or else in order."""
    named = [series for series in table.series if series.title in names]
    numbered = [series for series in table.series if unit_number(series.title) is not None]
    if len(named) == len(set(names)) == len(names):
        return {unit_label(series.cells[0], names.index(series.title) + 1): series for series in named}
    if numbered:
        return {replace(series.cells[0], text=series.title): series for series in numbered}
    plain = [series for series in table.series if not _series_kind(series.title)]
    return {unit_label(series.cells[0], at + 1): series for at, series in enumerate(plain)}


def _wrong_shape_error(source: str, rows: int, outputs: int, hours: int, count: int) -> EldlabError:
    return EldlabError(
        f"{source} has {rows} x {outputs} outputs, but the case has {hours} hours of {count} units. Give a "
        f"row or a column for each hour, and title the units P1 to P{count} and any hour, load, loss or "
        "cost. Is it the right case?"
    )


def _series_of_kind(table: HourlyTable, kind: str, grid: CellGrid) -> HourlySeries | None:
    found = [series for series in table.series if _series_kind(series.title) == kind]
    found = [series for series in found if "fuel" in series.title.lower()] or found
    if len(found) > 1:
        raise EldlabError(
            f"{grid.source}: both {quote_cell(found[0].title)} and {quote_cell(found[1].title)} could be each "
            f"hour's {kind}. Keep one."
        )
    return found[0] if found else None


def _find_total(
    table: HourlyTable, kind: str, series: HourlySeries | None, grid: CellGrid
) -> tuple[str, PrintedCell | None]:
    """The day's claim and its label: one of its own, or that of a row of totals under the hourly figures."""
    found: dict[str, tuple[str, PrintedCell]] = {}
    for label, cells in (segment for row in table.other_rows for segment in split_at_labels(row)):
        figures, stated = number_cells(cells), _series_kind(label.text)
        if stated == kind and len(figures) == 1:
            check_measures([label.text], grid)
        elif stated == kind and figures:
            raise EldlabError(
                f"{grid.location(label.row)}: {quote_cell(label.text)} has {len(figures)} figures, but the day has "
                f"one {kind}. Write it without thousands separators, or label a row of sums just Total."
            )
        elif series and stated == "other" and TOTAL_LABEL.fullmatch(label.text):
            figures = _totals_in_line_with(figures, series, table, grid)
        else:
            continue
        found |= {cell.text: (label.text, cell) for cell in figures}
    if len(found) > 1:
        raise EldlabError(f"{grid.source}: {' and '.join(found)} could each be the day's {kind}. Keep one.")
    return next(iter(found.values()), ("", None))


def _totals_in_line_with(
    totals: PrintedRow, series: HourlySeries, table: HourlyTable, grid: CellGrid
) -> PrintedRow:
    first, last = series.cells[0], series.cells[-1]
    if first.row == last.row and first is not last:  # the table lies
        return [cell for cell in totals if cell.row == last.row]
    if not grid.is_space_delimited:
        return [cell for cell in totals if cell.column == last.column]
    # Spaces leave no trace of an empty cell, so each total goes to the column whose sum is nearest.
    found = [
        parse_matrix([[c.text for c in number_cells(row)]])
        for row in (totals, *(s.cells for s in table.series))
    ]
    if found[0] is None:
        return totals[-1:]
    sums = np.array([np.inf if figures is None else figures.sum() for figures in found[1:]])
    nearest = np.abs(found[0].T - sums).argmin(axis=1)
    return [cell for cell, at in zip(totals, nearest, strict=True) if table.series[at] is series]
