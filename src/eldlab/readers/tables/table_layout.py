"""Finds the table of units in a grid: its header, which way it runs, and the rows that hold units."""

import re
from dataclasses import dataclass, field, replace
from functools import partial

from eldlab.cases.model import WARNING
from eldlab.errors import EldlabError
from eldlab.readers.formats import size_limits
from eldlab.readers.formats.cells import count_numbers, is_blank, is_number, parse_zones, quote_cell
from eldlab.readers.formats.formulas import looks_like_formula
from eldlab.readers.formats.grid import CellGrid, trim_row
from eldlab.readers.formats.units_of_measure import FACTOR_PATTERN, is_measure, needs_conversion
from eldlab.readers.roles.emission_headers import is_remark_on_emission
from eldlab.readers.roles.header_names import LABELS, LIMITS, ColumnHeader, header_score, parse_header
from eldlab.readers.roles.unit_table import UnitTable, UnitTableColumn

_MAX_HEADER_ROWS = 200  # how far down a header is looked for
_MIN_NUMBERS_IN_ROW = 3  # a row with fewer numbers is no unit, however damaged
_SCALING = re.compile(
    rf"{FACTOR_PATTERN}|[x*] ?10-\d|\bp\.u\b|\bin (?:pu|per.unit|[kg]w)\b|\((?:pu|[kg]w)\)", re.IGNORECASE
)
TOTAL_LABEL = re.compile(r"(?:totals?|sum)\W*", re.IGNORECASE)


_MENTIONS_DATA = re.compile(r"(?:loss|price|ramp|zone|valve|reserve)\D{0,30}\d", re.IGNORECASE)


@dataclass
class _TableLayout:
    """`rows` index the grid's rows, or its columns if `header_rows` says that the table is transposed."""

    grid: CellGrid
    rows: list[int] = field(default_factory=list)
    header_rows: list[int] = field(default_factory=list)

    def location(self, row: int, index: int | None = None, title: str = "") -> str:
        if not self.header_rows:
            place = self.grid.location(self.rows[row], index)
        elif index is not None:
            place = self.grid.location(self.header_rows[index], self.rows[row])
        else:
            place = f"{self.grid.source}, column {self.rows[row] + 1}"
        return f"{place} ({title})" if title else place


def _find_title_column(grid: CellGrid) -> int:
    """The column with the names if the table is transposed: the first, or one near it."""
    rows = grid.rows[:_MAX_HEADER_ROWS]
    return max(range(4), key=lambda at: header_score([row[at] for row in rows if at < len(row)]))


def _header_scores(grid: CellGrid) -> tuple[int, int]:
    rows, at = grid.rows[:_MAX_HEADER_ROWS], _find_title_column(grid)
    down = header_score([row[at] for row in rows if at < len(row)])
    return max(map(header_score, rows), default=0), down if down > 10 else 0


def is_transposed(grid: CellGrid) -> bool:
    across, down = _header_scores(grid)
    return down > across


def find_known_headers(grid: CellGrid) -> list[ColumnHeader]:
    """Those of the grid's header that are known or hint at a role."""
    rows, at = grid.rows[:_MAX_HEADER_ROWS], _find_title_column(grid)
    cells = [row[at] for row in rows if at < len(row)] if is_transposed(grid) else max(rows, key=header_score)
    return [header for header in map(parse_header, cells[:500]) if header.is_known or header.hints]


def find_unit_table(grid: CellGrid, notes: list[str]) -> UnitTable:
    if len(grid.rows) > 1 and grid.rows[-1][0] in ("%", "#") and header_score(grid.rows[-1]):
        grid = replace(
            grid, rows=[grid.rows[-1][1:], *grid.rows[:-1]], lines=grid.lines[-1:] + grid.lines[:-1]
        )
    table, rows = _TableLayout(grid), grid.rows
    if is_transposed(grid):
        rows = _transpose_table(table, notes)
    top = _find_header_row(rows)
    titles = _column_titles(rows, top)
    measures = [parse_header(title).measure for title in titles]
    first = top + 1 if top is not None else _find_first_data_row(rows)
    if first is None:
        raise EldlabError(
            f"{grid.source} holds no table of units: a header such as pmin,pmax,c2,c1,c0 and under it a row "
            "of numbers for each unit. Is it the right file?"
        )
    skipped = _rows_above_header(table, rows, first if top is None else top)
    while titles and first < len(rows) and _is_measure_row(rows[first]):
        measures = _add_measures(measures, rows[first], grid)
        first += 1
    last = next(
        (at for at in reversed(range(len(rows))) if not is_remark(rows[at], grid.is_space_delimited)), -1
    )
    for at in range(first, len(rows)):
        opening = next(filter(None, rows[at]), "")
        is_comment = opening.startswith(("%", "//")) or (opening[:1] == "#" and is_remark(rows[at], True))
        if (
            at > last
            or is_comment
            or TOTAL_LABEL.fullmatch(opening)
            or (top is not None and rows[at] == rows[top])
        ):
            skipped.append(at)
        elif opening and not (titles and _is_measure_row(rows[at]) and rows[at] == rows[first - 1]):
            table.rows.append(at)
    if not table.rows:
        raise EldlabError(f"{grid.source} has a header but no units under it. Add a row for each unit.")
    _check_commented_rows(table, [rows[at] for at in table.rows])
    lines = [" ".join(filter(None, rows[at])) for at in skipped]
    _report_skipped(lines, grid.source, notes)
    found = _build_table(table, [rows[at] for at in table.rows], titles, measures)
    found.remarks = lines[:_MAX_HEADER_ROWS]
    above = (
        _transposed_headings(table)
        if table.header_rows
        else []
        if grid.is_space_delimited
        else rows[: top or 0][-2:]
    )
    for column, heading in zip(found.columns, group_headings(above, found.columns), strict=True):
        column.heading = heading
    return found


def _transposed_headings(table: _TableLayout) -> list[list[str]]:
    """The headings of a transposed table: left of the names, or in a row of their own among them."""
    grid, start = table.grid, _find_title_column(table.grid)
    found, last = [], -1
    for at in table.header_rows:
        own_rows = [cell for row in grid.rows[last + 1 : at] for cell in row] if last >= 0 else []
        found.append(" ".join(filter(None, own_rows + grid.rows[at][:start])))
        last = at
    return [found]


def group_headings(rows: list[list[str]], columns: list[UnitTableColumn]) -> list[str]:
    """What stands over each column. A merged cell reaches to the next, or to a label or a limit."""
    found: list[list[str]] = [[] for _ in columns]
    for row in (row for row in rows if any(row[1:])):  # a lone first cell is the table's title
        heading = ""
        for own, column in zip(found, columns, strict=True):
            cell = row[column.index] if column.index < len(row) else ""
            heading = "" if column.header.role in (*LABELS, *LIMITS) else cell or heading
            own += [heading] * bool(heading)
    return [" ".join(own) for own in found]


def _check_commented_rows(table: _TableLayout, body: list[list[str]]) -> None:
    hashed = [at for at, row in enumerate(body) if row[0].startswith("#") and row[0][-1] not in "!?"]
    if 0 < len(hashed) < len(body):
        raise EldlabError(
            f"{table.location(hashed[0])}: {quote_cell(body[hashed[0]][0])} could name a unit or comment one out. "
            "Remove the # or the row."
        )


def _report_skipped(lines: list[str], source: str, notes: list[str]) -> None:
    if scaling := next((x for x in lines if _SCALING.search(x) and not is_remark_on_emission(x)), None):
        raise EldlabError(
            f"{source}: {quote_cell(scaling)} suggests that the figures are not in plain MW and $/h. "
            "Convert them if need be, and remove that line."
        )
    for line in filter(_MENTIONS_DATA.search, lines[:_MAX_HEADER_ROWS]):
        if not re.match(r"\W*(?:table|tab\.)", line, re.IGNORECASE):
            notes.append(
                f"{WARNING}Left out of {source}: the line {quote_cell(line)}. Only columns are read."
            )
    if lines:
        notes.append(f"Not read as units ({len(lines)} in all): {', '.join(map(quote_cell, lines[:5]))}.")


def _transpose_table(table: _TableLayout, notes: list[str]) -> list[list[str]]:
    grid = table.grid
    start = _find_title_column(grid)
    named = {at: parse_header(row[start]) for at, row in enumerate(grid.rows) if start < len(row)}
    width = max(len(trim_row(grid.rows[at])) for at, h in named.items() if h.role in ("pmin", "pmax"))
    for at, header in named.items():
        row = grid.rows[at]
        if header.is_known and (len(row) < width or len(trim_row(row)) > width):
            raise EldlabError(
                f"{grid.location(at)}: {quote_cell(row[start])} has {len(trim_row(row)) - start - 1} values and the "
                f"limits have {width - start - 1}. Give it one for each unit, with - for none."
            )
        if header.is_known or any(row[start + 1 :]):
            table.header_rows.append(at)
    if len(table.header_rows) > _MAX_HEADER_ROWS:
        raise EldlabError(f"{grid.source} has a unit in each column, but too many rows. Keep only the table.")
    notes.append("The table is transposed: each column was read as a unit.")
    kept = [grid.rows[at] for at in table.header_rows]
    return [[row[at] if start <= at < len(row) else "" for row in kept] for at in range(width)]


def _find_first_data_row(rows: list[list[str]]) -> int | None:
    least = min(_MIN_NUMBERS_IN_ROW, max(1, *map(count_numbers, rows[:_MAX_HEADER_ROWS])))

    def is_data(row: list[str]) -> bool:
        several = sum(looks_like_formula(cell) or bool(re.match(r"\[-?\d", cell)) for cell in row[:50])
        return count_numbers(row) + _MIN_NUMBERS_IN_ROW * several >= max(least, sum(map(bool, row)) / 2)

    return next((at for at, row in enumerate(rows) if is_data(row)), None)


def _find_header_row(rows: list[list[str]]) -> int | None:
    """The row with most known names; else, as in another language, a row of words above the figures."""
    scores = [header_score(row) for row in rows[:_MAX_HEADER_ROWS]]
    if any(scores):
        best = max(scores)
        ties = [at for at, score in enumerate(scores) if score == best]
        return min(ties, key=lambda at: sum(1 for c in rows[at] if c and not parse_header(c).is_known))
    first = _find_first_data_row(rows)
    while first and _is_measure_row(rows[first - 1]) and first > 1:
        first -= 1
    if (
        first
        and not count_numbers(rows[first - 1])
        and len(trim_row(rows[first - 1])) == len(trim_row(rows[first]))
    ):
        return first - 1
    return None


def _column_titles(rows: list[list[str]], top: int | None) -> list[str]:
    """An empty cell takes a known name from the row above, where merged cells leave it."""
    if top is None:
        return []
    titles = (
        rows[top][1:] if rows[top][0] in ("#", "%") and len(rows[top]) > len(rows[-1]) else list(rows[top])
    )
    for at, above in enumerate(rows[top - 1][: len(titles)] if top else ()):
        if not titles[at] and parse_header(above).is_known:
            titles[at] = above
    return trim_row(titles)


def _rows_above_header(table: _TableLayout, rows: list[list[str]], end: int) -> list[int]:
    for at, row in enumerate(rows[:end]):
        if (
            count_numbers(row) > _MIN_NUMBERS_IN_ROW + 1
            and not table.header_rows
            and row[0][:1] not in ("#", "%")
        ):
            raise EldlabError(
                f"{table.grid.location(at)}: a row of numbers stands above the header. "
                "Put the header first, and keep one table in the file."
            )
    return [at for at in range(end) if any(rows[at])]


def _is_measure_row(row: list[str]) -> bool:
    if all(map(is_blank, row)):
        return any(row)
    return (
        not any(map(is_number, row)) and sum(is_measure(c) and not re.match(r"\d[^/]", c) for c in row) >= 2
    )


def is_remark(row: list[str], spaced: bool) -> bool:
    """Words, as in a footnote. A damaged unit still has figures, and is refused instead."""
    if not spaced and (sum(map(bool, row)) > 3 or count_numbers(row)):
        return False
    text = " ".join(row)
    figures, words = len(re.findall(r"\d[\d.]*", text)), len(re.findall(r"[^\W\d]{2,}", text))
    return figures == 0 or (words >= max(2, figures) and count_numbers(row) < _MIN_NUMBERS_IN_ROW)


def _add_measures(measures: list[str], row: list[str], grid: CellGrid) -> list[str]:
    if grid.is_space_delimited and len(row) != len(
        measures
    ):  # which unit stands under which name cannot be told
        row = [" ".join(filter(needs_conversion, row))] * len(measures)
    row = row + [""] * len(measures)
    return [f"{old} {'' if is_blank(new) else new}".strip() for old, new in zip(measures, row, strict=False)]


def _build_table(
    table: _TableLayout, body: list[list[str]], titles: list[str], measures: list[str]
) -> UnitTable:
    if titles and parse_header(titles[-1]).role == "zones":  # an unquoted list of zones spills over
        end = len(titles) - 1
        spills = [len(row) > end + 1 and all(map(parse_zones, trim_row(row[end:]))) for row in body]
        body = [
            [*r[:end], ";".join(trim_row(r[end:]))] if s else r for r, s in zip(body, spills, strict=True)
        ]
    if table.grid.is_space_delimited and _has_split_names(body):
        body = [[" ".join(row[:2]), *row[2:]] for row in body]
    widths = [len(trim_row(row)) for row in body]
    if titles and set(widths) == {len(titles) + 1} and _starts_with_row_names(body, titles):
        titles, measures = ["", *titles], ["", *measures]
    width = len(titles) or max(widths)
    size_limits.check_size(table.grid.source, "columns", width, size_limits.MAX_UNIT_COLUMNS)
    for at, found in enumerate(widths):
        if found > width:
            raise EldlabError(
                f"{table.location(at)}: the row has {found} cells and the header has {width}. "
                "Name every column, and look for a decimal comma or a name that was split in two."
            )
    columns = []
    for index in range(width):
        title, measure = (titles[index], measures[index]) if titles else ("", "")
        cells = [row[index] if index < len(row) else "" for row in body]
        if title or any(cells):
            where = partial(table.location, index=index, title=title)
            columns.append(UnitTableColumn(index, title, parse_header(title), measure, cells, where))
    return UnitTable(
        table.grid.source,
        columns,
        table.location,
        list(map(len, body)),
        table.grid.is_space_delimited,
        bool(titles),
    )


def _has_split_names(body: list[list[str]]) -> bool:
    """As in `Plant 1`, `Plant 2`, where spaces also part the cells."""
    word = body[0][0]
    numbers = [row[1] for row in body if len(row) > 1 and row[0] == word]
    is_counted = list(dict.fromkeys(numbers)) == [str(at + 1) for at in range(len(set(numbers)))]
    return word.isalpha() and len(numbers) == len(body) and is_counted


def _starts_with_row_names(body: list[list[str]], titles: list[str]) -> bool:
    """R and pandas write no header above the row names."""
    if not titles[0]:
        return False
    firsts = [row[0] for row in body]
    counted = len(body) > 1 and any(firsts == [str(at + s) for at in range(len(body))] for s in (0, 1))
    if parse_header(titles[0]).role in ("unit", "name", "bus"):
        return counted and not any(is_number(row[1]) for row in body)
    return counted or not any(map(is_number, firsts))
