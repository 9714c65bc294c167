"""A table over hours, standing or lying, whole, folded or in blocks, brought to a series for each title."""

import re
from dataclasses import dataclass, field, replace
from itertools import pairwise, zip_longest

from eldlab.readers.dispatches.labelled_rows import (
    PrintedCell,
    PrintedRow,
    number_cells,
    split_into_rows,
    summary_kind,
    unit_number,
)
from eldlab.readers.formats.grid import CellGrid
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
    title: str
    cells: PrintedRow


@dataclass
class HourlyTable:
    """`hours` is empty if the table labels none. `asides` are its other rows: titles, totals and notes.

    `labels` title its columns of words. `problem` is the refusal to give if the table is read this way round.
    """

    hours: HourlySeries
    series: list[HourlySeries]
    other_rows: list[PrintedRow] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)
    problem: str = ""

    @property
    def length(self) -> int:
        return len(self.series[0].cells) if self.series else 0


@dataclass
class _TablePanel:
    """A block, or one fold of it. The hours come first in its titles and in each row."""

    titles: list[str]
    rows: list[PrintedRow]


def both_orientations(grid: CellGrid) -> list[tuple[list[PrintedRow], list[PrintedRow]]]:
    """The rows as they stand, and turned. Each comes with the rows that had to be set aside for it."""
    rows = [_rejoin_words(row) if grid.is_space_delimited else row for row in split_into_rows(grid)]
    counts = [sum(map(_is_value, filter(lambda cell: cell.text, row))) for row in rows]
    most = max(counts, default=0)
    long = [at for at, count in enumerate(counts) if 2 * count > most]
    labels = {rows[at][0].text for at in long}  # the last fold may be short
    kept = {*long, *(at for at, count in enumerate(counts) if count and rows[at][0].text in labels)}
    kept |= {at for at, count in enumerate(counts) if count > 2 and at > long[0]}
    lying = [rows[at] for at in sorted(kept)]
    for at, (row, below) in enumerate(pairwise(lying.copy())):  # the row of hours may have no corner
        if len(row) < len(below) and not _is_value(below[0]) and rise_in_equal_steps(row):
            lying[at] = [_empty_cell(row[0]), *row]
    width = max(map(len, lying), default=0)
    turned = [list(column) for column in zip(*(_padded(row, width) for row in lying), strict=True)]
    return [(rows, []), (turned, [row for at, row in enumerate(rows) if at not in kept])]


def build_hourly_table(rows: list[PrintedRow], asides: list[PrintedRow], grid: CellGrid) -> HourlyTable:
    """With a row of `rows` for each hour."""
    table = HourlyTable(HourlySeries("", []), [], list(asides))
    alike: dict[tuple[str, ...], list[_TablePanel]] = {}
    titles: list[str] = []
    for header, body in _split_into_blocks(rows, table.other_rows):
        width = max(map(len, body))
        titles = _column_titles(header, width, grid) or (titles if len(titles) == width else [""] * width)
        if beyond := [cell for row in body for cell in number_cells(row[len(titles) :])]:
            table.problem = (
                f"{grid.location(beyond[0].row)}: the row has more cells than its header. Name each column, "
                "and part the cells with semicolons if numbers have commas."
            )
        for panel in _split_into_panels(
            titles, [_padded(row, len(titles))[: len(titles)] for row in body], table.other_rows
        ):
            names = tuple(parse_header(re.sub(r"\.\d+$", "", title)).name for title in panel.titles[1:])
            alike.setdefault(names, []).append(panel)
    for panels in alike.values():
        body = _join_panels(panels)
        hours, *series = (HourlySeries(t, [row[at] for row in body]) for at, t in enumerate(panels[0].titles))
        hours.cells = hours.cells if any(cell.text for cell in hours.cells) else []
        if not table.series:
            table.hours = hours
        elif len(body) != table.length or [c.text for c in hours.cells] != [
            c.text for c in table.hours.cells
        ]:
            table.problem = (
                f"{grid.location(body[0][-1].row)}: this part of the table has other titles and other hours "
                "than the first. Give one table."
            )
        table.series += [each for each in series if number_cells(each.cells)]
        table.labels += [each.title for each in series if not number_cells(each.cells)]
    return table


def table_from_date_rows(rows: list[PrintedRow]) -> HourlyTable | None:
    """A row for each date under a header of hours, as one series."""
    start = next((at for at, row in enumerate(rows) if date_part(row[0].text)), 0)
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
    places = [rows[start - 1].index(hour) for hour in hours]
    if any(len(row) > len(rows[start - 1]) for row in days):
        return None
    labels: PrintedRow = [
        DatedHourCell(h.text, row[0].row, h.column, date_part(row[0].text)) for row in days for h in hours
    ]
    cells = [_padded(row, places[-1] + 1)[at] for row in days for at in places]
    return HourlyTable(HourlySeries("hour", labels), [HourlySeries("", cells)])


def is_summary_row(row: PrintedRow) -> bool:
    label = next((cell.text for cell in row if cell.text), "")
    return bool(summary_kind(label) or _STATISTIC.match(label)) and not parse_time_label(label)


def _is_value(cell: PrintedCell) -> bool:
    return cell.is_numeric or is_time_label(cell.text)


def _empty_cell(beside: PrintedCell) -> PrintedCell:
    return replace(beside, text="")


def _padded(row: PrintedRow, width: int) -> PrintedRow:
    return row + [
        PrintedCell("", row[-1].row, row[-1].column + more) for more in range(1, width - len(row) + 1)
    ]


def _rejoin_words(words: PrintedRow) -> PrintedRow:
    """Spaces part "1 AM" and "Load demand" too."""
    cells = words[:1]
    for word in words[1:]:
        if _SECOND_WORD.fullmatch(word.text) and (cells[-1].is_numeric or cells[-1].text.lower() == "load"):
            cells[-1] = replace(cells[-1], text=f"{cells[-1].text} {word.text}")
        else:
            cells.append(word)
    return cells


def _is_data_row(row: PrintedRow) -> bool:
    filled = [cell for cell in row if cell.text.strip("-")]
    values = sum(map(_is_value, filled))
    return bool(values) and (2 * values >= len(filled) or (filled[0] is row[0] and _is_value(row[0])))


def _split_into_blocks(
    rows: list[PrintedRow], asides: list[PrintedRow]
) -> list[tuple[list[PrintedRow], list[PrintedRow]]]:
    """Each run of rows with figures, and the rows of words above it."""
    is_data = [_is_data_row(row) and not is_summary_row(row) for row in rows]
    for at, row in enumerate(rows):  # a title may hold a number, but a header follows it
        if is_data[at] and (all(is_data[at : at + 3]) or all(map(_is_value, row))):
            break
        is_data[at] &= not any(is_data[at + 2 : at + 5]) or is_data[at + 1]
    blocks: list[tuple[list[PrintedRow], list[PrintedRow]]] = []
    words: list[PrintedRow] = []
    for row, has_data in zip(rows, is_data, strict=True):
        if not has_data:
            words.append(row)
            continue
        if blocks and all(len(each) == 1 for each in (*words, row)):  # words in place of a figure are refused
            blocks[-1][1].extend(words)
        elif words or not blocks:
            blocks.append(([each for each in words if not (is_summary_row(each) and number_cells(each))], []))
            asides += words
        blocks[-1][1].append(row)
        words = []
    asides += words
    return blocks


def _column_titles(header: list[PrintedRow], width: int, grid: CellGrid) -> list[str]:
    """A header in several rows is joined. Empty if none fits the columns."""
    rows = [
        [cell.text.strip("-") for cell in row] for row in header[-3:] if len(row) > 1 or row is header[-1]
    ]
    if rows and len(rows[-1]) == width - 1 and not any(row[0] == "" or is_hour_title(row[0]) for row in rows):
        rows[-1].insert(0, "")  # no corner
    rows = [
        row for row in rows if (len(row) == width if grid.is_space_delimited else len(row) > 1 or width == 1)
    ]
    return [
        next((part for part in parts if unit_number(part) is not None), " ".join(filter(None, parts)))
        for parts in zip_longest(*rows, fillvalue="")
    ]


def _split_into_panels(
    titles: list[str], body: list[PrintedRow], asides: list[PrintedRow]
) -> list[_TablePanel]:
    places, timed = find_hour_columns(titles, [list(column) for column in zip(*body, strict=True)])
    if not places:
        return [_TablePanel(["", *titles], [[_empty_cell(row[0]), *row] for row in body])]
    if len(places) == 1 and (
        dates := [at for at in find_date_columns(titles[: places[0]], body[0]) if at != places[0]]
    ):
        timed |= set(dates)
        body = body if date_part(body[0][places[0]].text) else attach_dates(body, places[0], dates)
    panels = []
    for place, end in zip(places, [*places[1:], len(titles)], strict=True):
        own = [place, *(at for at in range(place * (len(places) > 1), end) if at not in timed)]
        rows = [[row[at] for at in own] for row in body if any(row[at].text.strip("-") for at in own)]
        asides += filter(is_summary_row, rows)
        panels.append(
            _TablePanel([titles[at] for at in own], [row for row in rows if not is_summary_row(row)])
        )
    return [panel for panel in panels if panel.rows]


def _join_panels(panels: list[_TablePanel]) -> list[PrintedRow]:
    """The hours run down each fold in turn, or else across the folds."""
    down = [row for panel in panels for row in panel.rows]
    across = [row for rows in zip_longest(*(panel.rows for panel in panels)) for row in rows if row]
    return across if len(panels) > 1 and rise_in_equal_steps([row[0] for row in across]) else down
