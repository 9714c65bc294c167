"""Recognises how a paper lays out a table of dispatches, and returns the numbers of each unit."""

import re
from dataclasses import dataclass, field

from eldlab.errors import EldlabError
from eldlab.readers.dispatches.row_labels import (
    PrintedRow,
    PrintedTableCell,
    is_label,
    number_cells,
    summary_kind,
    unit_number,
)
from eldlab.readers.formats.cell_grid import CellGrid
from eldlab.readers.formats.cell_parsing import is_blank, quote_cell

# Opens each name of a listing whose header could not be matched to its columns. The header's text follows.
UNMATCHED_HEADER = "?"

_CORNER_TITLE = re.compile(
    r"(?:(?:units?|bus|no|generators?|generating|power|outputs?|parameters?|methods?|mw|items?)\W*)+", re.I
)


@dataclass
class NormalisedDispatchTable:
    """The contents of a table of dispatches, in one form whatever its layout was.

    Each unit and each summary (such as the total cost) has a label, and a number for every column. `names`
    head the columns. `unknown_labels` are the labels of any other numbers.
    """

    units: list[tuple[PrintedTableCell, PrintedRow]] = field(default_factory=list)
    summaries: list[tuple[PrintedTableCell, PrintedRow]] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    unknown_labels: list[str] = field(default_factory=list)


def find_listing(rows: list[PrintedRow], unit_count: int, grid: CellGrid) -> NormalisedDispatchTable:
    """Return the outputs of each unit and the summaries in a table, whichever way it is laid out."""
    rows = _label_numbered_units(rows, unit_count)
    if any(_is_unit_header(row) for row in rows):
        return _read_units_in_columns(rows, grid)
    if any(unit_number(cell.text) is not None for row in rows for cell in row if not cell.is_numeric):
        return _read_units_in_rows(_move_unit_column_first(rows))
    return _read_unlabelled(rows, unit_count, grid)


def wrong_count_error(source: str, found: object, unit_count: int) -> EldlabError:
    """Return the error for a dispatch that has more or fewer outputs than the case has units."""
    return EldlabError(
        f"{source} has {found} outputs, but the case has {unit_count} units. Give one output for each unit, "
        "and label any total, cost or loss. Is it the right case?"
    )


def unit_label(cell: PrintedTableCell, number: object) -> PrintedTableCell:
    """Return a cell with the label of a unit, such as P7, at the position of the given cell."""
    return PrintedTableCell(f"P{number}", cell.row, cell.column)


def _label_numbered_units(rows: list[PrintedRow], unit_count: int) -> list[PrintedRow]:
    """Turn bare unit numbers, above the columns or before the outputs, into labels such as P7."""
    if sum(not cell.is_numeric and unit_number(cell.text) is not None for row in rows for cell in row) > 1:
        return rows
    for index, row in enumerate(rows[:-1]):
        texts = [cell.text for cell in number_cells(row)]
        if len(texts) >= max(2, min(unit_count, 3)) and texts == [str(n + 1) for n in range(len(texts))]:
            header = [unit_label(cell, cell.text) if cell.text.isdigit() else cell for cell in row]
            return [*rows[:index], header, *rows[index + 1 :]]

    numbered_rows = [row for row in rows if len(row) > 1 and row[0].text.rstrip(".)").isdigit()]
    body = [[cell for cell in row if cell.text] for row in numbered_rows]
    width = max(map(len, body), default=0)
    if len(body) < 2 or width > 1000:
        return rows
    # Several units may share a row. Then a unit's number comes again after every `stride` cells.
    for stride in range(2, width + 1):
        numbers = {cell: cell.text.rstrip(".)") for row in body for cell in row[::stride] if cell.is_numeric}
        for first in (1, 0):
            if sorted(numbers.values()) == sorted(str(first + n) for n in range(len(numbers))):
                labels = {cell: unit_label(cell, int(text) + 1 - first) for cell, text in numbers.items()}
                return [[labels.get(cell, cell) for cell in row] for row in rows]
    return rows


def _is_unit_header(row: PrintedRow) -> bool:
    return not number_cells(row) and sum(unit_number(cell.text) is not None for cell in row) > 1


def split_at_labels(row: PrintedRow) -> list[tuple[PrintedTableCell, PrintedRow]]:
    """Return each label of a row with the numbers that follow it.

    Numbers before the first label get an empty label.
    """
    parts: list[tuple[PrintedTableCell, PrintedRow]] = []
    for cell in row:
        if not cell.is_numeric:
            parts.append((cell, []))
        elif parts:
            parts[-1][1].append(cell)
        elif cell.text:
            parts.append((PrintedTableCell("", cell.row, cell.column), [cell]))
    for _, numbers in parts:
        while numbers and not numbers[-1].text:
            numbers.pop()
    return parts


def _column_names(header: PrintedRow, width: int) -> list[str]:
    """Return the names that a header gives to `width` columns of numbers, or [] if it does not fit them.

    They are its last cells, or those of its left half if the header repeats. The cells before them may only
    title the column of labels.
    """
    texts = [cell.text for cell in header]
    if texts and texts[0] in texts[width + 1 :]:
        texts = texts[: texts.index(texts[0], width + 1)]
    while texts and not texts[-1]:
        texts.pop()
    corner = texts[:-width]
    fits = len(corner) <= 1 or all(not text or _CORNER_TITLE.fullmatch(text[:40]) for text in corner)
    return texts[-width:] if len(texts) >= width and fits else []


def _is_blank_or_measure(text: str) -> bool:
    return is_blank(text) or text[0] in "([" or text == "MW"


def _move_unit_column_first(rows: list[PrintedRow]) -> list[PrintedRow]:
    """Move the column of unit labels to the front, if a table has it further right."""
    unit_columns = {i for row in rows for i, cell in enumerate(row) if unit_number(cell.text) is not None}
    if len(unit_columns) > 1:
        return rows
    index, width = unit_columns.pop(), max(map(len, rows))
    return [[row[index], *row[:index], *row[index + 1 :]] if len(row) == width else row for row in rows]


def _read_units_in_rows(rows: list[PrintedRow]) -> NormalisedDispatchTable:
    """Read a table with a row for each unit, or for several side by side, and a column for each method."""
    listing = NormalisedDispatchTable()
    headers = []
    for row in rows:
        parts = split_at_labels(row)
        if not number_cells(row) and not any(unit_number(label.text) is not None for label, _ in parts):
            if not listing.units:
                headers.append(row)
            continue
        is_in_unit = False
        for label, numbers in parts:
            is_stray = is_in_unit and not is_label(label.text)
            is_in_unit = is_stray or unit_number(label.text) is not None
            if is_stray:  # a misprint, which is refused later, or a column of remarks
                listing.units[-1][1].extend([label, *numbers])
            elif is_in_unit:
                listing.units.append((label, numbers))
            elif summary_kind(label.text) and numbers and (listing.units or len(parts) == 1):
                listing.summaries.append((label, numbers))
            elif listing.units and number_cells(numbers) and not label.text and len(parts) == 1:
                listing.units[-1][1].extend(numbers)  # refused later, unless every row wraps alike
            elif listing.units and label.text and number_cells(numbers):
                listing.unknown_labels.append(label.text)
    width = max(len(numbers) for _, numbers in listing.units) or 1
    candidates = [names for row in headers if (names := _column_names(row, width))]
    listing.names = next((n for n in reversed(candidates) if not all(map(_is_blank_or_measure, n))), [])
    if not listing.names and width > 1 and headers:
        listing.names = [UNMATCHED_HEADER + " ".join(cell.text for cell in headers[-1])] * width
    return listing


def _read_units_in_columns(rows: list[PrintedRow], grid: CellGrid) -> NormalisedDispatchTable:
    """Read a table with a column for each unit and a row for each method.

    A long table may continue in further blocks, each with a header of its own.
    """
    listing = NormalisedDispatchTable()
    names: dict[int, list[str]] = {}  # of the methods in each block, by the row of the block's header
    header: PrintedRow = []
    columns: list[PrintedRow] = []
    for row in rows:
        if _is_unit_header(row):
            if [cell.text for cell in row] != [cell.text for cell in header]:
                header, columns = row, [[] for _ in row]
                for label, numbers in zip(header, columns, strict=True):
                    if unit_number(label.text) is not None:
                        listing.units.append((label, numbers))
                    elif summary_kind(label.text):
                        listing.summaries.append((label, numbers))
                    elif label.text and label is not header[0]:
                        listing.unknown_labels.append(label.text)
        elif summary_kind(row[0].text) and len(number_cells(row)) == 1:
            listing.summaries.append((row[0], number_cells(row)))
        elif header and number_cells(row):
            name, cells = _align_with_header(header, row, grid)
            names.setdefault(header[0].row, []).append(name)
            for numbers, cell in zip(columns, cells, strict=True):
                numbers.append(cell)
    blocks = list(names.values())
    if any(block != blocks[0] and any(block) for block in blocks):
        raise EldlabError(f"{grid.source}: its blocks name different methods. Give each block the same rows.")
    listing.names = blocks[0] if blocks else []
    return listing


def _align_with_header(header: PrintedRow, row: PrintedRow, grid: CellGrid) -> tuple[str, PrintedRow]:
    """Return the name of a method's row, and the row's cells with one for each cell of the header."""
    has_corner = unit_number(header[0].text) is None and not summary_kind(header[0].text)
    name = row[0].text if has_corner or not row[0].is_numeric else ""
    gap = PrintedTableCell("", row[0].row, len(row))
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


def _read_unlabelled(rows: list[PrintedRow], unit_count: int, grid: CellGrid) -> NormalisedDispatchTable:
    """Read a table whose units have no labels.

    Only the number of units can tell whether a dispatch runs across or down.
    """
    listing = NormalisedDispatchTable()
    body: list[tuple[PrintedTableCell, PrintedRow]] = []
    header: PrintedRow = []
    for row in rows:
        parts = [(label, numbers) for label, numbers in split_at_labels(row) if number_cells(numbers)]
        if not body and not parts:
            header = row
        for label, numbers in parts:
            is_summary = summary_kind(label.text) and (len(numbers) != unit_count or unit_count == 1 or body)
            if is_summary and (body or len(parts) == 1):
                listing.summaries.append((label, numbers))
            else:
                body.append((label, numbers))
    number_rows = [numbers for _, numbers in body]
    widths, total = {len(numbers) for numbers in number_rows}, sum(map(len, number_rows))
    width = max(widths, default=0)
    if total == unit_count and (min(width, len(number_rows)) == 1 or width >= min(len(number_rows), 5)):
        # One dispatch, in a row, in a column, or wrapped over several lines.
        if any(label.text for label, _ in body[1:]) and width > 1:
            raise wrong_count_error(grid.source, f"rows of {width}", unit_count)
        number_rows = [[cell] for numbers in number_rows for cell in numbers]
        listing.names = _column_names(header, 1) if width == 1 else [body[0][0].text]
    elif (widths == {unit_count} and len(number_rows) == unit_count) or total == unit_count:
        raise EldlabError(
            f"{grid.source} has {len(number_rows)} rows of {width} numbers, which could run across or down. "
            f"Label the units P1 to P{unit_count}."
        )
    elif widths == {unit_count}:  # a row for each dispatch
        number_rows = [list(column) for column in zip(*number_rows, strict=True)]
        listing.names = [label.text for label, _ in body]
    elif len(number_rows) == unit_count and len(widths) == 1:  # a column for each dispatch
        listing.names = _column_names(header, width)
        firsts = [numbers[0].text for numbers in number_rows]
        if not listing.names and all(map(str.isdigit, firsts)) and firsts == sorted(set(firsts), key=float):
            raise EldlabError(
                f"{grid.source}: the first column ({quote_cell(', '.join(firsts))}) could number the units "
                "or be a dispatch. Add a header."
            )
    else:
        found = str(total)
        if min(width, len(number_rows)) > 1:
            found += f" ({len(number_rows)} rows of up to {width})"
        raise wrong_count_error(grid.source, found, unit_count)
    listing.units = [
        (unit_label(numbers[0], index + 1), numbers) for index, numbers in enumerate(number_rows)
    ]
    return listing
