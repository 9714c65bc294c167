"""A table over hours, standing or lying, whole, folded or in blocks, brought to a series for each title."""

import re
from dataclasses import dataclass, field, replace
from itertools import pairwise, zip_longest

from eldlab.readers.dispatches.rows import Cell, Row, cut_rows, figures_of, summary_kind, unit_number
from eldlab.readers.formats.grid import Grid
from eldlab.readers.formats.times import date_in, is_hour_title, moment_of
from eldlab.readers.hours.labels import (
    Dated,
    date_places,
    hour_places,
    in_order,
    is_worded_hour,
    with_dates,
)
from eldlab.readers.roles.names import parse_header

_STATISTIC = re.compile(r"(?:peak|min|max|mean|average|avg)", re.IGNORECASE)
_SECOND_WORD = re.compile(r"[ap]\.?m\.?|demand\b.*", re.IGNORECASE)


@dataclass(eq=False)
class Series:
    title: str
    cells: Row


@dataclass
class Hourly:
    """`hours` is empty if the table labels none. `asides` are its other rows: titles, totals and notes.

    `labels` title its columns of words. `problem` is the refusal to give if the table is read this way round.
    """

    hours: Series
    series: list[Series]
    asides: list[Row] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)
    problem: str = ""

    @property
    def length(self) -> int:
        return len(self.series[0].cells) if self.series else 0


@dataclass
class _Panel:
    """A block, or one fold of it. The hours come first in its titles and in each row."""

    titles: list[str]
    rows: list[Row]


def both_ways(grid: Grid) -> list[tuple[list[Row], list[Row]]]:
    """The rows as they stand, and turned. Each comes with the rows that had to be set aside for it."""
    rows = [_rejoined(row) if grid.spaced else row for row in cut_rows(grid)]
    counts = [sum(map(_is_value, filter(lambda cell: cell.text, row))) for row in rows]
    most = max(counts, default=0)
    long = [at for at, count in enumerate(counts) if 2 * count > most]
    labels = {rows[at][0].text for at in long}  # the last fold may be short
    kept = {*long, *(at for at, count in enumerate(counts) if count and rows[at][0].text in labels)}
    kept |= {at for at, count in enumerate(counts) if count > 2 and at > long[0]}
    lying = [rows[at] for at in sorted(kept)]
    for at, (row, below) in enumerate(pairwise(lying.copy())):  # the row of hours may have no corner
        if len(row) < len(below) and not _is_value(below[0]) and in_order(row):
            lying[at] = [_gap(row[0]), *row]
    width = max(map(len, lying), default=0)
    turned = [list(column) for column in zip(*(_padded(row, width) for row in lying), strict=True)]
    return [(rows, []), (turned, [row for at, row in enumerate(rows) if at not in kept])]


def hourly(rows: list[Row], asides: list[Row], grid: Grid) -> Hourly:
    """With a row of `rows` for each hour."""
    table = Hourly(Series("", []), [], list(asides))
    alike: dict[tuple[str, ...], list[_Panel]] = {}
    titles: list[str] = []
    for header, body in _blocks(rows, table.asides):
        width = max(map(len, body))
        titles = _titles(header, width, grid) or (titles if len(titles) == width else [""] * width)
        if beyond := [cell for row in body for cell in figures_of(row[len(titles) :])]:
            table.problem = (
                f"{grid.where(beyond[0].row)}: the row has more cells than its header. Name each column, "
                "and part the cells with semicolons if numbers have commas."
            )
        for panel in _folds(titles, [_padded(row, len(titles))[: len(titles)] for row in body], table.asides):
            names = tuple(parse_header(re.sub(r"\.\d+$", "", title)).name for title in panel.titles[1:])
            alike.setdefault(names, []).append(panel)
    for panels in alike.values():
        body = _unfolded(panels)
        hours, *series = (Series(t, [row[at] for row in body]) for at, t in enumerate(panels[0].titles))
        hours.cells = hours.cells if any(cell.text for cell in hours.cells) else []
        if not table.series:
            table.hours = hours
        elif len(body) != table.length or [c.text for c in hours.cells] != [
            c.text for c in table.hours.cells
        ]:
            table.problem = (
                f"{grid.where(body[0][-1].row)}: this part of the table has other titles and other hours "
                "than the first. Give one table."
            )
        table.series += [each for each in series if figures_of(each.cells)]
        table.labels += [each.title for each in series if not figures_of(each.cells)]
    return table


def by_dates(rows: list[Row]) -> Hourly | None:
    """A row for each date under a header of hours, as one series."""
    start = next((at for at, row in enumerate(rows) if date_in(row[0].text)), 0)
    hours = [cell for cell in rows[start - 1][1:] if not is_summary([cell])] if start else []
    days = [row for row in rows[start:] if figures_of(row[1:]) and not is_summary(row)]
    if len(hours) < 3 or not in_order(hours) or not all(moment_of(row[0].text) for row in days):
        return None
    if not days or any(date_in(row[0].text) != row[0].text.removesuffix(" 00:00:00") for row in days):
        return None
    places = [rows[start - 1].index(hour) for hour in hours]
    if any(len(row) > len(rows[start - 1]) for row in days):
        return None
    labels: Row = [Dated(h.text, row[0].row, h.column, date_in(row[0].text)) for row in days for h in hours]
    cells = [_padded(row, places[-1] + 1)[at] for row in days for at in places]
    return Hourly(Series("hour", labels), [Series("", cells)])


def is_summary(row: Row) -> bool:
    label = next((cell.text for cell in row if cell.text), "")
    return bool(summary_kind(label) or _STATISTIC.match(label)) and not moment_of(label)


def _is_value(cell: Cell) -> bool:
    return cell.is_figure or is_worded_hour(cell.text)


def _gap(beside: Cell) -> Cell:
    return replace(beside, text="")


def _padded(row: Row, width: int) -> Row:
    return row + [Cell("", row[-1].row, row[-1].column + more) for more in range(1, width - len(row) + 1)]


def _rejoined(words: Row) -> Row:
    """Spaces part "1 AM" and "Load demand" too."""
    cells = words[:1]
    for word in words[1:]:
        if _SECOND_WORD.fullmatch(word.text) and (cells[-1].is_figure or cells[-1].text.lower() == "load"):
            cells[-1] = replace(cells[-1], text=f"{cells[-1].text} {word.text}")
        else:
            cells.append(word)
    return cells


def _is_data(row: Row) -> bool:
    filled = [cell for cell in row if cell.text.strip("-")]
    values = sum(map(_is_value, filled))
    return bool(values) and (2 * values >= len(filled) or (filled[0] is row[0] and _is_value(row[0])))


def _blocks(rows: list[Row], asides: list[Row]) -> list[tuple[list[Row], list[Row]]]:
    """Each run of rows with figures, and the rows of words above it."""
    is_data = [_is_data(row) and not is_summary(row) for row in rows]
    for at, row in enumerate(rows):  # a title may hold a number, but a header follows it
        if is_data[at] and (all(is_data[at : at + 3]) or all(map(_is_value, row))):
            break
        is_data[at] &= not any(is_data[at + 2 : at + 5]) or is_data[at + 1]
    blocks: list[tuple[list[Row], list[Row]]] = []
    words: list[Row] = []
    for row, has_data in zip(rows, is_data, strict=True):
        if not has_data:
            words.append(row)
            continue
        if blocks and all(len(each) == 1 for each in (*words, row)):  # words in place of a figure are refused
            blocks[-1][1].extend(words)
        elif words or not blocks:
            blocks.append(([each for each in words if not (is_summary(each) and figures_of(each))], []))
            asides += words
        blocks[-1][1].append(row)
        words = []
    asides += words
    return blocks


def _titles(header: list[Row], width: int, grid: Grid) -> list[str]:
    """A header in several rows is joined. Empty if none fits the columns."""
    rows = [
        [cell.text.strip("-") for cell in row] for row in header[-3:] if len(row) > 1 or row is header[-1]
    ]
    if rows and len(rows[-1]) == width - 1 and not any(row[0] == "" or is_hour_title(row[0]) for row in rows):
        rows[-1].insert(0, "")  # no corner
    rows = [row for row in rows if (len(row) == width if grid.spaced else len(row) > 1 or width == 1)]
    return [
        next((part for part in parts if unit_number(part) is not None), " ".join(filter(None, parts)))
        for parts in zip_longest(*rows, fillvalue="")
    ]


def _folds(titles: list[str], body: list[Row], asides: list[Row]) -> list[_Panel]:
    places, timed = hour_places(titles, [list(column) for column in zip(*body, strict=True)])
    if not places:
        return [_Panel(["", *titles], [[_gap(row[0]), *row] for row in body])]
    if len(places) == 1 and (
        dates := [at for at in date_places(titles[: places[0]], body[0]) if at != places[0]]
    ):
        timed |= set(dates)
        body = body if date_in(body[0][places[0]].text) else with_dates(body, places[0], dates)
    panels = []
    for place, end in zip(places, [*places[1:], len(titles)], strict=True):
        own = [place, *(at for at in range(place * (len(places) > 1), end) if at not in timed)]
        rows = [[row[at] for at in own] for row in body if any(row[at].text.strip("-") for at in own)]
        asides += filter(is_summary, rows)
        panels.append(_Panel([titles[at] for at in own], [row for row in rows if not is_summary(row)]))
    return [panel for panel in panels if panel.rows]


def _unfolded(panels: list[_Panel]) -> list[Row]:
    """The hours run down each fold in turn, or else across the folds."""
    down = [row for panel in panels for row in panel.rows]
    across = [row for rows in zip_longest(*(panel.rows for panel in panels)) for row in rows if row]
    return across if len(panels) > 1 and in_order([row[0] for row in across]) else down
