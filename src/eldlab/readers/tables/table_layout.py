"""Finding the table of units in a grid of cells: its header, its orientation, and its rows of units."""

import re
from dataclasses import dataclass, field, replace
from functools import partial

from eldlab.errors import EldlabError
from eldlab.readers.formats.cell_grid import CellGrid, trim_row
from eldlab.readers.formats.cell_parsing import count_numbers, is_blank, is_number, parse_zones, quote_cell
from eldlab.readers.formats.curve_formulas import looks_like_formula
from eldlab.readers.formats.size_limits import MAX_UNIT_COLUMNS, check_size
from eldlab.readers.formats.units_of_measure import FACTOR_PATTERN, is_measure, needs_conversion
from eldlab.readers.roles.emission_headers import is_remark_on_emission
from eldlab.readers.roles.header_names import LABELS, LIMITS, ColumnHeader, header_score, parse_header
from eldlab.readers.roles.unit_table import UnitTable, UnitTableColumn
from eldlab.support.diagnostics import Diagnostic, note, warning

TOTAL_LABEL = re.compile(r"(?:totals?|sum)\W*", re.IGNORECASE)
TRANSPOSED_NOTE = note("table.transposed", "The table is transposed: each column was read as a unit.")

_MAX_HEADER_ROWS = 200  # how far down a header is looked for
_MIN_NUMBERS_IN_ROW = 3  # a row with fewer numbers is not a unit, not even a damaged one
_SCALING = re.compile(
    rf"{FACTOR_PATTERN}|[x*] ?10-\d|\bp\.u\b|\bin (?:pu|per.unit|[kg]w)\b|\((?:pu|[kg]w)\)", re.IGNORECASE
)
_MENTIONS_DATA = re.compile(r"(?:loss|price|ramp|zone|valve|reserve)\D{0,30}\d", re.IGNORECASE)


@dataclass
class _TableLayout:
    """The positions of the units in a grid, which let messages name the place of a cell in the file.

    `rows` are the grid's rows that hold units. In a transposed table they are its columns, and `header_rows`
    are the grid's rows that hold the properties of the units. Otherwise `header_rows` is empty.
    """

    grid: CellGrid
    rows: list[int] = field(default_factory=list)
    header_rows: list[int] = field(default_factory=list)

    def location(self, row: int, index: int | None = None, title: str = "") -> str:
        """Return the place in the file of one unit, or of that unit's cell in the column `index`."""
        if not self.header_rows:
            place = self.grid.location(self.rows[row], index)
        elif index is not None:
            place = self.grid.location(self.header_rows[index], self.rows[row])
        else:
            place = f"{self.grid.source}, column {self.rows[row] + 1}"
        return f"{place} ({title})" if title else place


def _find_title_column(grid: CellGrid) -> int:
    """Return which of the first few columns of a grid holds the titles, if the table is transposed."""
    return max(range(4), key=lambda index: header_score(_leading_cells(grid, index)))


def _leading_cells(grid: CellGrid, column: int) -> list[str]:
    return [row[column] for row in grid.rows[:_MAX_HEADER_ROWS] if column < len(row)]


def is_transposed(grid: CellGrid) -> bool:
    """Return whether a table has its titles down a column, and so one unit in each column."""
    best_row_score = max(map(header_score, grid.rows[:_MAX_HEADER_ROWS]), default=0)
    column_score = header_score(_leading_cells(grid, _find_title_column(grid)))
    return column_score > max(10, best_row_score)


def find_known_headers(grid: CellGrid) -> list[ColumnHeader]:
    """Return the headers in a grid that name a role, such as pmax, or hint at one."""
    if is_transposed(grid):
        titles = _leading_cells(grid, _find_title_column(grid))
    else:
        titles = max(grid.rows[:_MAX_HEADER_ROWS], key=header_score)
    return [header for header in map(parse_header, titles[:500]) if header.is_known or header.hints]


def find_unit_table(grid: CellGrid, notes: list[Diagnostic]) -> UnitTable:
    """Return the table of units in a grid, without its captions, comments, totals and footnotes.

    The rows that were skipped are reported in `notes`.
    """
    grid = _move_trailing_header_up(grid)
    layout = _TableLayout(grid)
    rows = _transpose_table(layout, notes) if is_transposed(grid) else grid.rows
    header_row = _find_header_row(rows)
    titles = _column_titles(rows, header_row)
    measures = [parse_header(title).measure for title in titles]
    first = _find_first_data_row(rows) if header_row is None else header_row + 1
    if first is None:
        raise EldlabError(
            f"{grid.source} holds no table of units: a header such as pmin,pmax,c2,c1,c0 and under it a row "
            "of numbers for each unit. Is it the right file?"
        )
    skipped = _rows_above_header(layout, rows, first if header_row is None else header_row)
    while titles and first < len(rows) and _is_measure_row(rows[first]):
        measures = _add_measures(measures, rows[first], grid)
        first += 1

    last = _find_last_data_row(rows, grid.is_space_delimited)
    for index in range(first, len(rows)):
        row = rows[index]
        repeats_header = header_row is not None and row == rows[header_row]
        if index > last or repeats_header or _is_comment_or_total(row):
            skipped.append(index)
        elif any(row):
            repeats_measures = bool(titles) and row == rows[first - 1] and _is_measure_row(row)
            if not repeats_measures:
                layout.rows.append(index)
    if not layout.rows:
        raise EldlabError(f"{grid.source} has a header but no units under it. Add a row for each unit.")
    body = [rows[index] for index in layout.rows]
    _check_commented_rows(layout, body)
    skipped_lines = [" ".join(filter(None, rows[index])) for index in skipped]
    _report_skipped(skipped_lines, grid.source, notes)

    table = _build_table(layout, body, titles, measures)
    table.remarks = skipped_lines[:_MAX_HEADER_ROWS]
    heading_rows = _find_heading_rows(layout, header_row)
    for column, heading in zip(table.columns, group_headings(heading_rows, table.columns), strict=True):
        column.heading = heading
    return table


def _move_trailing_header_up(grid: CellGrid) -> CellGrid:
    """Return the grid with its header on top, if the header is a comment in the last row."""
    if len(grid.rows) > 1 and grid.rows[-1][0] in ("%", "#") and header_score(grid.rows[-1]):
        return replace(
            grid, rows=[grid.rows[-1][1:], *grid.rows[:-1]], lines=grid.lines[-1:] + grid.lines[:-1]
        )
    return grid


def _find_last_data_row(rows: list[list[str]], is_space_delimited: bool) -> int:
    backwards = reversed(range(len(rows)))
    return next((index for index in backwards if not is_remark(rows[index], is_space_delimited)), -1)


def _is_comment_or_total(row: list[str]) -> bool:
    first_cell = next(filter(None, row), "")
    if first_cell.startswith(("%", "//")) or TOTAL_LABEL.fullmatch(first_cell):
        return True
    return first_cell.startswith("#") and is_remark(row, True)


def _find_heading_rows(layout: _TableLayout, header_row: int | None) -> list[list[str]]:
    """Return the rows above the header that may hold headings for groups of columns."""
    if layout.header_rows:
        return _transposed_headings(layout)
    if layout.grid.is_space_delimited or header_row is None:
        return []
    return layout.grid.rows[:header_row][-2:]


def _transposed_headings(layout: _TableLayout) -> list[list[str]]:
    """Return the group headings of a transposed table as one row.

    In the file they stand to the left of the titles, or in rows of their own between the titles.
    """
    grid = layout.grid
    title_column = _find_title_column(grid)
    headings = []
    previous = layout.header_rows[0]
    for index in layout.header_rows:
        rows_between = grid.rows[previous + 1 : index]
        cells = [cell for row in rows_between for cell in row] + grid.rows[index][:title_column]
        headings.append(" ".join(filter(None, cells)))
        previous = index
    return [headings]


def group_headings(rows: list[list[str]], columns: list[UnitTableColumn]) -> list[str]:
    """Return the heading above each column, such as "Emission coefficients", from the rows over the header.

    A merged cell extends to the next heading, or to a column of labels or output limits.
    """
    headings: list[list[str]] = [[] for _ in columns]
    for row in rows:
        if not any(row[1:]):  # a lone first cell is the caption of the whole table
            continue
        heading = ""
        for parts, column in zip(headings, columns, strict=True):
            if column.header.role in (*LABELS, *LIMITS):
                heading = ""
            elif column.index < len(row) and row[column.index]:
                heading = row[column.index]
            if heading:
                parts.append(heading)
    return [" ".join(parts) for parts in headings]


def _check_commented_rows(layout: _TableLayout, body: list[list[str]]) -> None:
    """Raise an error if only some rows begin with #, which could number a unit or comment it out."""
    # A spreadsheet's error values, such as #REF! and #NAME?, are not comments.
    marked = [index for index, row in enumerate(body) if row[0].startswith("#") and row[0][-1] not in "!?"]
    if 0 < len(marked) < len(body):
        raise EldlabError(
            f"{layout.location(marked[0])}: {quote_cell(body[marked[0]][0])} could name a unit or comment "
            "one out. Remove the # or the row."
        )


def _report_skipped(lines: list[str], source: str, notes: list[Diagnostic]) -> None:
    """Report the lines that were not read as units, and raise an error if one states a scale factor."""
    scalings = [line for line in lines if _SCALING.search(line) and not is_remark_on_emission(line)]
    if scalings:
        raise EldlabError(
            f"{source}: {quote_cell(scalings[0])} suggests that the values are not in plain MW and $/h. "
            "Convert them if necessary, and remove that line."
        )
    for line in filter(_MENTIONS_DATA.search, lines[:_MAX_HEADER_ROWS]):
        if not re.match(r"\W*(?:table|tab\.)", line, re.IGNORECASE):
            template = "Left out of {source}: the line {line}. Only columns are read."
            notes.append(warning("table.line_left_out", template, source=source, line=quote_cell(line)))
    if lines:
        examples = ", ".join(map(quote_cell, lines[:5]))
        template = "Not read as units ({count} in all): {examples}."
        notes.append(note("table.lines_skipped", template, count=len(lines), examples=examples))


def _transpose_table(layout: _TableLayout, notes: list[Diagnostic]) -> list[list[str]]:
    """Return the rows of a table that has one unit in each column, turned to have one unit in each row."""
    grid = layout.grid
    start = _find_title_column(grid)
    headers = {index: parse_header(row[start]) for index, row in enumerate(grid.rows) if start < len(row)}
    width = max(len(trim_row(grid.rows[index])) for index, header in headers.items() if header.role in LIMITS)
    for index, header in headers.items():
        row = grid.rows[index]
        if header.is_known and (len(row) < width or len(trim_row(row)) > width):
            raise EldlabError(
                f"{grid.location(index)}: {quote_cell(row[start])} has {len(trim_row(row)) - start - 1} "
                f"values and the limits have {width - start - 1}. Give it one for each unit, with - for none."
            )
        if header.is_known or any(row[start + 1 :]):
            layout.header_rows.append(index)
    if len(layout.header_rows) > _MAX_HEADER_ROWS:
        raise EldlabError(f"{grid.source} has a unit in each column, but too many rows. Keep only the table.")
    notes.append(TRANSPOSED_NOTE)
    kept = [grid.rows[index] for index in layout.header_rows]
    return [[row[column] if start <= column < len(row) else "" for row in kept] for column in range(width)]


def _find_first_data_row(rows: list[list[str]]) -> int | None:
    """Return the index of the first row that consists mostly of numbers, or None if there is none."""
    numbers_needed = min(_MIN_NUMBERS_IN_ROW, max(1, *map(count_numbers, rows[:_MAX_HEADER_ROWS])))

    def is_data(row: list[str]) -> bool:
        # A formula or a list in one cell counts as several numbers.
        lists = sum(looks_like_formula(cell) or bool(re.match(r"\[-?\d", cell)) for cell in row[:50])
        numbers = count_numbers(row) + _MIN_NUMBERS_IN_ROW * lists
        return numbers >= max(numbers_needed, sum(map(bool, row)) / 2)

    return next((index for index, row in enumerate(rows) if is_data(row)), None)


def _find_header_row(rows: list[list[str]]) -> int | None:
    """Return the index of the header row of a table, or None if the table has no header.

    The header is the row with the most known names. If no name is known, as in another language, it is a row
    of words just above the numbers.
    """

    def count_unknown(index: int) -> int:
        return sum(1 for cell in rows[index] if cell and not parse_header(cell).is_known)

    scores = [header_score(row) for row in rows[:_MAX_HEADER_ROWS]]
    if any(scores):
        best = max(scores)
        return min((index for index, score in enumerate(scores) if score == best), key=count_unknown)
    first = _find_first_data_row(rows)
    if not first:
        return None
    while first > 1 and _is_measure_row(rows[first - 1]):
        first -= 1
    above = rows[first - 1]
    if not count_numbers(above) and len(trim_row(above)) == len(trim_row(rows[first])):
        return first - 1
    return None


def _column_titles(rows: list[list[str]], header_row: int | None) -> list[str]:
    """Return the title of each column from the header row, or an empty list if there is no header.

    An empty title takes a known name from the row above it, which is where merged cells leave their text.
    """
    if header_row is None:
        return []
    titles = list(rows[header_row])
    if titles[0] in ("#", "%") and len(titles) > len(rows[-1]):
        del titles[0]
    if header_row > 0:
        for index, above in enumerate(rows[header_row - 1][: len(titles)]):
            if not titles[index] and parse_header(above).is_known:
                titles[index] = above
    return trim_row(titles)


def _rows_above_header(layout: _TableLayout, rows: list[list[str]], end: int) -> list[int]:
    """Return the indices of the caption rows above a table, and raise an error if one is a row of numbers."""
    for index, row in enumerate(rows[:end]):
        is_numeric = count_numbers(row) > _MIN_NUMBERS_IN_ROW + 1
        if is_numeric and not layout.header_rows and not row[0].startswith(("#", "%")):
            raise EldlabError(
                f"{layout.grid.location(index)}: a row of numbers stands above the header. "
                "Put the header first, and keep one table in the file."
            )
    return [index for index in range(end) if any(rows[index])]


def _is_measure_row(row: list[str]) -> bool:
    """Return whether a row holds units of measure, such as MW and $/h, or only dashes in their place."""
    if all(map(is_blank, row)):
        return any(row)
    if any(map(is_number, row)):
        return False
    return sum(is_measure(cell) and not re.match(r"\d[^/]", cell) for cell in row) >= 2


def is_remark(row: list[str], is_space_delimited: bool) -> bool:
    """Return whether a row of a table is prose, such as a footnote, and not the data of a unit.

    The row of a damaged unit still has numbers, so it is not skipped as a remark but refused later.
    """
    if not is_space_delimited and (sum(map(bool, row)) > 3 or count_numbers(row)):
        return False
    text = " ".join(row)
    numbers = len(re.findall(r"\d[\d.]*", text))
    words = len(re.findall(r"[^\W\d]{2,}", text))
    return numbers == 0 or (words >= max(2, numbers) and count_numbers(row) < _MIN_NUMBERS_IN_ROW)


def _add_measures(measures: list[str], row: list[str], grid: CellGrid) -> list[str]:
    """Return the unit of measure of each column, with those in a row under the header appended."""
    if grid.is_space_delimited and len(row) != len(measures):
        # It is not known which unit is under which title, so any that needs converting goes to all columns.
        row = [" ".join(filter(needs_conversion, row))] * len(measures)
    row = row + [""] * len(measures)
    return [f"{old} {'' if is_blank(new) else new}".strip() for old, new in zip(measures, row, strict=False)]


def _build_table(
    layout: _TableLayout, body: list[list[str]], titles: list[str], measures: list[str]
) -> UnitTable:
    """Return the table of units with one column for each title, from the rows that hold the units."""
    grid = layout.grid
    if titles and parse_header(titles[-1]).role == "zones":
        body = [_join_spilled_zones(row, len(titles) - 1) for row in body]
    if grid.is_space_delimited and _has_split_names(body):
        body = [[" ".join(row[:2]), *row[2:]] for row in body]
    widths = [len(trim_row(row)) for row in body]
    if titles and set(widths) == {len(titles) + 1} and _starts_with_row_names(body, titles):
        titles, measures = ["", *titles], ["", *measures]
    width = len(titles) or max(widths)
    check_size(grid.source, "columns", width, MAX_UNIT_COLUMNS)
    for index, row_width in enumerate(widths):
        if row_width > width:
            raise EldlabError(
                f"{layout.location(index)}: the row has {row_width} cells and the header has {width}. "
                "Name every column, and look for a decimal comma or a name that was split in two."
            )
    columns = []
    for index in range(width):
        title, measure = (titles[index], measures[index]) if titles else ("", "")
        cells = [row[index] if index < len(row) else "" for row in body]
        if title or any(cells):
            where = partial(layout.location, index=index, title=title)
            columns.append(UnitTableColumn(index, title, parse_header(title), measure, cells, where))
    row_lengths = list(map(len, body))
    return UnitTable(
        grid.source, columns, layout.location, row_lengths, grid.is_space_delimited, bool(titles)
    )


def _join_spilled_zones(row: list[str], zone_column: int) -> list[str]:
    """Join the last cells of a row if they are one unquoted list of prohibited zones that was split."""
    zones = trim_row(row[zone_column:])
    if len(row) > zone_column + 1 and all(map(parse_zones, zones)):
        return [*row[:zone_column], ";".join(zones)]
    return row


def _has_split_names(body: list[list[str]]) -> bool:
    """Return whether unit names such as `Plant 1` were split into two cells of a space-separated table."""
    word = body[0][0]
    numbers = [row[1] for row in body if len(row) > 1 and row[0] == word]
    count_up = list(dict.fromkeys(numbers)) == [str(index + 1) for index in range(len(set(numbers)))]
    return word.isalpha() and len(numbers) == len(body) and count_up


def _starts_with_row_names(body: list[list[str]], titles: list[str]) -> bool:
    """Return whether the first column holds row names without a title, as R and pandas write them."""
    if not titles[0]:
        return False
    first_cells = [row[0] for row in body]
    numberings = ([str(start + index) for index in range(len(body))] for start in (0, 1))
    are_row_numbers = len(body) > 1 and first_cells in numberings
    if parse_header(titles[0]).role in ("unit", "name", "bus"):
        return are_row_numbers and not any(is_number(row[1]) for row in body)
    return are_row_numbers or not any(map(is_number, first_cells))
