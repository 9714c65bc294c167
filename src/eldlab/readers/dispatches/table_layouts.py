"""The ways in which papers lay out dispatches, all brought to one: a list of figures for each unit."""

import re
from dataclasses import dataclass, field

from eldlab.errors import EldlabError
from eldlab.readers.dispatches.labelled_rows import (
    PrintedCell,
    PrintedRow,
    is_label,
    number_cells,
    summary_kind,
    unit_number,
)
from eldlab.readers.formats.cells import is_blank, quote_cell
from eldlab.readers.formats.grid import CellGrid

_CORNER = re.compile(
    r"(?:(?:units?|bus|no|generators?|generating|power|outputs?|parameters?|methods?|mw|items?)\W*)+", re.I
)


@dataclass
class DispatchListing:
    """Each unit and each summary has a label and a figure for every column; `names` head the columns.

    `unknown` are the labels of other figures.
    """

    units: list[tuple[PrintedCell, PrintedRow]] = field(default_factory=list)
    summaries: list[tuple[PrintedCell, PrintedRow]] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    unknown: list[str] = field(default_factory=list)


def find_listing(rows: list[PrintedRow], count: int, grid: CellGrid) -> DispatchListing:
    rows = _with_numbered_units(rows, count)
    if any(_is_unit_header(row) for row in rows):
        return _read_units_in_columns(rows, grid)
    if any(unit_number(cell.text) is not None for row in rows for cell in row if not cell.is_numeric):
        return _read_units_in_rows(_move_unit_column_first(rows))
    return _read_unlabelled(rows, count, grid)


def wrong_count_error(source: str, found: object, count: int) -> EldlabError:
    return EldlabError(
        f"{source} has {found} outputs, but the case has {count} units. Give one output for each unit, and "
        "label any total, cost or loss. Is it the right case?"
    )


def unit_label(cell: PrintedCell, number: object) -> PrintedCell:
    return PrintedCell(f"P{number}", cell.row, cell.column)


def _with_numbered_units(rows: list[PrintedRow], count: int) -> list[PrintedRow]:
    """Turn bare unit numbers, above the columns or before the figures, into labels."""
    if sum(not c.is_numeric and unit_number(c.text) is not None for row in rows for c in row) > 1:
        return rows
    for at, row in enumerate(rows[:-1]):
        numbers = [cell.text for cell in number_cells(row)]
        if len(numbers) >= max(2, min(count, 3)) and numbers == [str(n + 1) for n in range(len(numbers))]:
            return [
                *rows[:at],
                [unit_label(c, c.text) if c.text.isdigit() else c for c in row],
                *rows[at + 1 :],
            ]
    body = [[c for c in row if c.text] for row in rows if len(row) > 1 and row[0].text.rstrip(".)").isdigit()]
    width = max(map(len, body), default=0)
    for stride in range(2, width + 1) if len(body) > 1 and width <= 1000 else ():
        found = {c: c.text.rstrip(".)") for row in body for c in row[::stride] if c.is_numeric}
        for first in (1, 0):
            if sorted(found.values()) == sorted(str(first + n) for n in range(len(found))):
                return [
                    [unit_label(c, int(found[c]) + 1 - first) if c in found else c for c in r] for r in rows
                ]
    return rows


def _is_unit_header(row: PrintedRow) -> bool:
    return not number_cells(row) and sum(unit_number(cell.text) is not None for cell in row) > 1


def split_at_labels(row: PrintedRow) -> list[tuple[PrintedCell, PrintedRow]]:
    """Each label with the figures that follow it. Figures before any label get an empty one."""
    parts: list[tuple[PrintedCell, PrintedRow]] = []
    for cell in row:
        if not cell.is_numeric:
            parts.append((cell, []))
        elif parts:
            parts[-1][1].append(cell)
        elif cell.text:
            parts.append((PrintedCell("", cell.row, cell.column), [cell]))
    for _, figures in parts:
        while figures and not figures[-1].text:
            figures.pop()
    return parts


def _column_names(header: PrintedRow, width: int) -> list[str]:
    """The last `width` cells of a header, or of its left half, if all before them only names the corner."""
    texts = [cell.text for cell in header]
    texts = texts[: next((at for at in range(width + 1, len(texts)) if texts[at] == texts[0]), len(texts))]
    while texts and not texts[-1]:
        texts.pop()
    corner = texts[:-width]
    fits = len(corner) <= 1 or all(not text or _CORNER.fullmatch(text[:40]) for text in corner)
    return texts[-width:] if len(texts) >= width and fits else []


def _is_blank_or_measure(text: str) -> bool:
    return is_blank(text) or text[0] in "([" or text == "MW"


def _move_unit_column_first(rows: list[PrintedRow]) -> list[PrintedRow]:
    """Move the column of units to the front, where a table has it further right."""
    places = {at for row in rows for at, cell in enumerate(row) if unit_number(cell.text) is not None}
    if len(places) > 1:
        return rows
    at, width = places.pop(), max(map(len, rows))
    return [[row[at], *row[:at], *row[at + 1 :]] if len(row) == width else row for row in rows]


def _read_units_in_rows(rows: list[PrintedRow]) -> DispatchListing:
    """A row for each unit, or for several side by side, and a column for each method."""
    listing, headers = DispatchListing(), []
    for row in rows:
        parts = split_at_labels(row)
        if not number_cells(row) and not any(unit_number(label.text) is not None for label, _ in parts):
            headers += [] if listing.units else [row]
            continue
        in_unit = False
        for label, figures in parts:
            is_stray = in_unit and not is_label(label.text)
            in_unit = is_stray or unit_number(label.text) is not None
            if is_stray:  # a misprint, which is refused later, or a column of remarks
                listing.units[-1][1].extend([label, *figures])
            elif in_unit:
                listing.units.append((label, figures))
            elif summary_kind(label.text) and figures and (listing.units or len(parts) == 1):
                listing.summaries.append((label, figures))
            elif listing.units and number_cells(figures) and not label.text and len(parts) == 1:
                listing.units[-1][1].extend(figures)  # refused later, unless every row wraps alike
            elif listing.units and label.text and number_cells(figures):
                listing.unknown.append(label.text)
    width = max(len(figures) for _, figures in listing.units) or 1
    candidates = [names for row in headers if (names := _column_names(row, width))]
    listing.names = next((n for n in reversed(candidates) if not all(map(_is_blank_or_measure, n))), [])
    if not listing.names and width > 1 and headers:
        listing.names = ["?" + " ".join(cell.text for cell in headers[-1])] * width
    return listing


def _read_units_in_columns(rows: list[PrintedRow], grid: CellGrid) -> DispatchListing:
    """A column for each unit and a row for each method. A long table may go on in further blocks."""
    listing, names = DispatchListing(), dict[int, list[str]]()
    header: PrintedRow = []
    columns: list[PrintedRow] = []
    for row in rows:
        if _is_unit_header(row):
            if [cell.text for cell in row] != [cell.text for cell in header]:
                header, columns = row, [[] for _ in row]
                for label, figures in zip(header, columns, strict=True):
                    if unit_number(label.text) is not None:
                        listing.units.append((label, figures))
                    elif summary_kind(label.text):
                        listing.summaries.append((label, figures))
                    elif label.text and label is not header[0]:
                        listing.unknown.append(label.text)
        elif summary_kind(row[0].text) and len(number_cells(row)) == 1:
            listing.summaries.append((row[0], number_cells(row)))
        elif header and number_cells(row):
            name, cells = _align_with_header(header, row, grid)
            names.setdefault(header[0].row, []).append(name)
            for figures, cell in zip(columns, cells, strict=True):
                figures.append(cell)
    blocks = list(names.values())
    if any(block != blocks[0] and any(block) for block in blocks):
        raise EldlabError(f"{grid.source}: its blocks name different methods. Give each block the same rows.")
    listing.names = blocks[0] if blocks else []
    return listing


def _align_with_header(header: PrintedRow, row: PrintedRow, grid: CellGrid) -> tuple[str, PrintedRow]:
    """The row's name, and its cells in step with the header's."""
    has_corner = unit_number(header[0].text) is None and not summary_kind(header[0].text)
    name = row[0].text if has_corner or not row[0].is_numeric else ""
    gap = PrintedCell("", row[0].row, len(row))
    if has_corner and row[0].is_numeric and name:
        name = f"{header[0].text} {name}".strip()
    if not has_corner and name and len(row) == len(header) + 1:
        row = row[1:]
    if not grid.is_space_delimited and all(unit_number(cell.text) is None for cell in header[len(row) :]):
        row = row + [gap] * (len(header) - len(row))
    if len(row) != len(header):
        raise EldlabError(
            f"{grid.location(row[0].row)}: the row has {len(row)} cells and its header has {len(header)}. "
            "Give every column a value, with - for none."
        )
    return name, row


def _read_unlabelled(rows: list[PrintedRow], count: int, grid: CellGrid) -> DispatchListing:
    """Only the count can tell which way the figures run."""
    listing, body, header = DispatchListing(), list[tuple[PrintedCell, PrintedRow]](), list[PrintedCell]()
    for row in rows:
        parts = [(label, figures) for label, figures in split_at_labels(row) if number_cells(figures)]
        header = header if body or parts else row
        for label, figures in parts:
            is_summary = summary_kind(label.text) and (len(figures) != count or count == 1 or body)
            if is_summary and (body or len(parts) == 1):
                listing.summaries.append((label, figures))
            else:
                body.append((label, figures))
    lists = [figures for _, figures in body]
    widths, total = {len(figures) for figures in lists}, sum(map(len, lists))
    width = max(widths, default=0)
    if total == count and (min(width, len(lists)) == 1 or width >= min(len(lists), 5)):
        if any(label.text for label, _ in body[1:]) and width > 1:
            raise wrong_count_error(grid.source, f"rows of {width}", count)
        lists = [[cell] for figures in lists for cell in figures]
        listing.names = _column_names(header, 1) if width == 1 else [body[0][0].text]
    elif (widths == {count} and len(lists) == count) or total == count:
        raise EldlabError(
            f"{grid.source} has {len(lists)} rows of {width} figures, which could run across or down. "
            f"Label the units P1 to P{count}."
        )
    elif widths == {count}:
        lists = [list(column) for column in zip(*lists, strict=True)]
        listing.names = [label.text for label, _ in body]
    elif len(lists) == count and len(widths) == 1:
        listing.names = _column_names(header, width)
        firsts = [figures[0].text for figures in lists]
        if not listing.names and all(map(str.isdigit, firsts)) and firsts == sorted(set(firsts), key=float):
            raise EldlabError(
                f"{grid.source}: the first column ({quote_cell(', '.join(firsts))}) could number the units or be "
                "a dispatch. Add a header."
            )
    else:
        found = f"{total} ({len(lists)} rows of up to {width})" if min(width, len(lists)) > 1 else total
        raise wrong_count_error(grid.source, found, count)
    listing.units = [(unit_label(figures[0], at + 1), figures) for at, figures in enumerate(lists)]
    return listing
