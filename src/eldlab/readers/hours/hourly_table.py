"""Turns a printed table over hours into one series of values for each title, whatever its layout.

The hours may run down or across. A long table may be printed in blocks below one another, or in panels side
by side.
"""

import re
from dataclasses import dataclass, field, replace
from itertools import pairwise, zip_longest

from eldlab.readers.dispatches.row_labels import (
    PrintedRow,
    PrintedTableCell,
    number_cells,
    split_into_rows,
    summary_kind,
    unit_number,
)
from eldlab.readers.formats.cell_grid import CellGrid
from eldlab.readers.formats.time_labels import date_part, is_hour_title, parse_time_label
from eldlab.readers.hours.hour_labels import (
    DatedHourCell,
    attach_dates,
    find_date_columns,
    find_hour_columns,
    is_time_label,
    rise_in_equal_steps,
)
from eldlab.readers.roles.header_names import parse_header

_STATISTIC = re.compile(r"(?:peak|min|max|mean|average|avg)", re.IGNORECASE)
_SECOND_WORD = re.compile(r"[ap]\.?m\.?|demand\b.*", re.IGNORECASE)


@dataclass(eq=False)
class HourlySeries:
    """One column of a table over hours: its title, and a cell for each hour."""

    title: str
    cells: PrintedRow


@dataclass
class HourlyTable:
    """A table over hours, as a series of hour labels and a series of values for each title.

    `hours` has no cells if the table does not label its hours. `other_rows` hold its titles, totals and
    notes. `labels` are the titles of its columns of words. `problem` is the error message to give if the
    table is read in this orientation.
    """

    hours: HourlySeries
    series: list[HourlySeries]
    other_rows: list[PrintedRow] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)
    problem: str = ""

    @property
    def length(self) -> int:
        """The number of hours for which the table has values."""
        return len(self.series[0].cells) if self.series else 0


@dataclass
class _PartOfHourlyTable:
    """One rectangular part of a long table over hours. The hours come first in its titles and in each row."""

    titles: list[str]
    rows: list[PrintedRow]


def both_orientations(grid: CellGrid) -> list[tuple[list[PrintedRow], list[PrintedRow]]]:
    """Return the rows of a grid twice: as they are printed, and transposed.

    Each orientation is a pair: its rows, and the rows that had to be left out of it, such as a short title.
    """
    rows = [_rejoin_words(row) if grid.is_space_delimited else row for row in split_into_rows(grid)]
    counts = [sum(_is_value(cell) for cell in row if cell.text) for row in rows]
    most = max(counts, default=0)
    long = [index for index, count in enumerate(counts) if 2 * count > most]
    # The last block of a table may be short. Its rows are known by their labels, or by their many values.
    labels = {rows[index][0].text for index in long}
    kept = set(long)
    kept |= {index for index, count in enumerate(counts) if count and rows[index][0].text in labels}
    kept |= {index for index, count in enumerate(counts) if count > 2 and index > long[0]}
    to_transpose = [rows[index] for index in sorted(kept)]
    for index, (row, below) in enumerate(pairwise(to_transpose.copy())):
        if len(row) < len(below) and not _is_value(below[0]) and rise_in_equal_steps(row):
            to_transpose[index] = [_empty_cell(row[0]), *row]  # this row of hours has no label
    width = max(map(len, to_transpose), default=0)
    transposed = [
        list(column) for column in zip(*(_pad_row(row, width) for row in to_transpose), strict=True)
    ]
    left_out = [row for index, row in enumerate(rows) if index not in kept]
    return [(rows, []), (transposed, left_out)]


def build_hourly_table(rows: list[PrintedRow], other_rows: list[PrintedRow], grid: CellGrid) -> HourlyTable:
    """Return the table that results if each of the given rows is read as one hour."""
    table = HourlyTable(HourlySeries("", []), [], list(other_rows))
    panels_by_titles: dict[tuple[str, ...], list[_PartOfHourlyTable]] = {}
    titles: list[str] = []
    for header, body in _split_into_blocks(rows, table.other_rows):
        width = max(map(len, body))
        if own_titles := _column_titles(header, width, grid):
            titles = own_titles
        elif len(titles) != width:  # otherwise the block continues the one before
            titles = [""] * width
        if beyond := [cell for row in body for cell in number_cells(row[len(titles) :])]:
            table.problem = (
                f"{grid.location(beyond[0].row)}: the row has more cells than its header. Name each column, "
                "and separate the cells with semicolons if numbers have commas."
            )
        rectangle = [_pad_row(row, len(titles))[: len(titles)] for row in body]
        for panel in _split_into_panels(titles, rectangle, table.other_rows):
            names = tuple(parse_header(re.sub(r"\.\d+$", "", title)).name for title in panel.titles[1:])
            panels_by_titles.setdefault(names, []).append(panel)
    for panels in panels_by_titles.values():
        _add_series(table, panels, grid)
    return table


def _add_series(table: HourlyTable, panels: list[_PartOfHourlyTable], grid: CellGrid) -> None:
    """Add to a table the series of panels that have the same titles, and so continue one another."""
    body = _join_panels(panels)
    hours, *series = (
        HourlySeries(title, [row[index] for row in body]) for index, title in enumerate(panels[0].titles)
    )
    if not any(cell.text for cell in hours.cells):
        hours.cells = []
    has_same_labels = [cell.text for cell in hours.cells] == [cell.text for cell in table.hours.cells]
    if not table.series:
        table.hours = hours
    elif len(body) != table.length or not has_same_labels:
        table.problem = (
            f"{grid.location(body[0][-1].row)}: this part of the table has other titles and other hours than "
            "the first. Give one table."
        )
    table.series += [each for each in series if number_cells(each.cells)]
    table.labels += [each.title for each in series if not number_cells(each.cells)]


def table_from_date_rows(rows: list[PrintedRow]) -> HourlyTable | None:
    """Read a table with a row for each date and a column for each hour as one long series.

    Return None if the rows do not have that layout.
    """
    start = next((index for index, row in enumerate(rows) if date_part(row[0].text)), 0)
    hours = [cell for cell in rows[start - 1][1:] if not is_summary_row([cell])] if start else []
    days = [row for row in rows[start:] if number_cells(row[1:]) and not is_summary_row(row)]
    if (
        len(hours) < 3
        or not rise_in_equal_steps(hours)
        or not all(parse_time_label(row[0].text) for row in days)
    ):
        return None
    if not days or any(date_part(row[0].text) != row[0].text.removesuffix(" 00:00:00") for row in days):
        return None
    hour_columns = [rows[start - 1].index(hour) for hour in hours]
    if any(len(row) > len(rows[start - 1]) for row in days):
        return None
    labels: PrintedRow = [
        DatedHourCell(h.text, row[0].row, h.column, date_part(row[0].text)) for row in days for h in hours
    ]
    cells = [_pad_row(row, hour_columns[-1] + 1)[index] for row in days for index in hour_columns]
    return HourlyTable(HourlySeries("hour", labels), [HourlySeries("", cells)])


def is_summary_row(row: PrintedRow) -> bool:
    """Return whether a row holds a total or a statistic, such as the peak, and not the values of an hour."""
    label = next((cell.text for cell in row if cell.text), "")
    return bool(summary_kind(label) or _STATISTIC.match(label)) and not parse_time_label(label)


def _is_value(cell: PrintedTableCell) -> bool:
    return cell.is_numeric or is_time_label(cell.text)


def _empty_cell(beside: PrintedTableCell) -> PrintedTableCell:
    return replace(beside, text="")


def _pad_row(row: PrintedRow, width: int) -> PrintedRow:
    return row + [
        PrintedTableCell("", row[-1].row, row[-1].column + more) for more in range(1, width - len(row) + 1)
    ]


def _rejoin_words(words: PrintedRow) -> PrintedRow:
    """Join the words of "1 AM" and "Load demand" again, in a row that was split at spaces."""
    cells = words[:1]
    for word in words[1:]:
        if _SECOND_WORD.fullmatch(word.text) and (cells[-1].is_numeric or cells[-1].text.lower() == "load"):
            cells[-1] = replace(cells[-1], text=f"{cells[-1].text} {word.text}")
        else:
            cells.append(word)
    return cells


def _is_data_row(row: PrintedRow) -> bool:
    """Return whether a row holds mostly numbers and times, or starts with one."""
    filled = [cell for cell in row if cell.text.strip("-")]
    values = sum(map(_is_value, filled))
    return bool(values) and (2 * values >= len(filled) or (filled[0] is row[0] and _is_value(row[0])))


def _split_into_blocks(
    rows: list[PrintedRow], other_rows: list[PrintedRow]
) -> list[tuple[list[PrintedRow], list[PrintedRow]]]:
    """Return each run of rows with numbers, with the rows of words above it as its header.

    The rows of words are also added to `other_rows`.
    """
    is_data = [_is_data_row(row) and not is_summary_row(row) for row in rows]
    for index, row in enumerate(rows):  # a title may hold a number, but a header follows it
        if is_data[index] and (all(is_data[index : index + 3]) or all(map(_is_value, row))):
            break
        is_data[index] &= not any(is_data[index + 2 : index + 5]) or is_data[index + 1]
    blocks: list[tuple[list[PrintedRow], list[PrintedRow]]] = []
    words: list[PrintedRow] = []
    for row, has_data in zip(rows, is_data, strict=True):
        if not has_data:
            words.append(row)
            continue
        if blocks and all(
            len(each) == 1 for each in (*words, row)
        ):  # a word in place of a number is refused later
            blocks[-1][1].extend(words)
        elif words or not blocks:
            blocks.append(([each for each in words if not (is_summary_row(each) and number_cells(each))], []))
            other_rows += words
        blocks[-1][1].append(row)
        words = []
    other_rows += words
    return blocks


def _column_titles(header: list[PrintedRow], width: int, grid: CellGrid) -> list[str]:
    """Return the title of each column, joining a header of several rows, or [] if no header fits."""
    rows = [
        [cell.text.strip("-") for cell in row] for row in header[-3:] if len(row) > 1 or row is header[-1]
    ]
    if rows and len(rows[-1]) == width - 1 and not any(row[0] == "" or is_hour_title(row[0]) for row in rows):
        rows[-1].insert(0, "")  # the column of hours has no title
    rows = [
        row for row in rows if (len(row) == width if grid.is_space_delimited else len(row) > 1 or width == 1)
    ]
    return [
        next((part for part in parts if unit_number(part) is not None), " ".join(filter(None, parts)))
        for parts in zip_longest(*rows, fillvalue="")
    ]


def _split_into_panels(
    titles: list[str], body: list[PrintedRow], other_rows: list[PrintedRow]
) -> list[_PartOfHourlyTable]:
    """Split a block at each of its columns of hours. Its rows of totals are moved to `other_rows`."""
    hour_columns, time_columns = find_hour_columns(titles, [list(cells) for cells in zip(*body, strict=True)])
    if not hour_columns:
        return [_PartOfHourlyTable(["", *titles], [[_empty_cell(row[0]), *row] for row in body])]
    if len(hour_columns) == 1:
        hour_column = hour_columns[0]
        dates = [index for index in find_date_columns(titles[:hour_column], body[0]) if index != hour_column]
        time_columns |= set(dates)
        if dates and not date_part(body[0][hour_column].text):
            body = attach_dates(body, hour_column, dates)
    panels = []
    for hour_column, end in zip(hour_columns, [*hour_columns[1:], len(titles)], strict=True):
        start = hour_column if len(hour_columns) > 1 else 0
        columns = [hour_column, *(index for index in range(start, end) if index not in time_columns)]
        rows = [[row[index] for index in columns] for row in body]
        rows = [row for row in rows if any(cell.text.strip("-") for cell in row)]
        other_rows += filter(is_summary_row, rows)
        if hourly_rows := [row for row in rows if not is_summary_row(row)]:
            panels.append(_PartOfHourlyTable([titles[index] for index in columns], hourly_rows))
    return panels


def _join_panels(panels: list[_PartOfHourlyTable]) -> list[PrintedRow]:
    """Return the rows of all panels in the order of their hours.

    The hours run down each panel in turn, or else across the panels.
    """
    down = [row for panel in panels for row in panel.rows]
    across = [row for rows in zip_longest(*(panel.rows for panel in panels)) for row in rows if row]
    return across if len(panels) > 1 and rise_in_equal_steps([row[0] for row in across]) else down
