"""Reading of text files whose first line is the number of units, as inputs of C and Fortran programs are."""

from dataclasses import replace

from eldlab.errors import EldlabError
from eldlab.readers.formats.cell_grid import CellGrid
from eldlab.readers.formats.cell_parsing import is_number, parse_matrix
from eldlab.readers.roles.plausibility import CLEAR_SPREAD_RATIO, magnitude_spread
from eldlab.readers.tables.data_blocks import MIN_UNIT_COLUMNS
from eldlab.support.diagnostics import Diagnostic, warning

NumberAndLine = tuple[str, int]  # the text of a number, and its line in the file


def strip_unit_count(
    grid: CellGrid, width: int | None, notes: list[Diagnostic]
) -> tuple[CellGrid, CellGrid | None]:
    """Return the table of a text file without a leading count of units, and any lone number beside it.

    The lone number may be the demand. A file without such a count is returned unchanged. `width` is the
    number of columns, if the user listed their roles.
    """
    if not _starts_with_count(grid):
        return grid, None
    rows = [[(cell, line) for cell in row if cell] for row, line in zip(grid.rows, grid.lines, strict=True)]
    count_text, _ = rows[0][0]
    count = max(int(count_text[:9]), 1)
    if all(len(row) == 1 for row in rows[1:]):
        numbers = [number for row in rows for number in row][1:]
        table, others = _reshape_single_column(grid, numbers, count, width)
    else:
        start = next((index for index, row in enumerate(rows) if len(row) > 2), 1)
        end = start + count
        table_goes_on = len(rows) > end and len(rows[end]) == len(rows[start])
        if len(rows) < end or table_goes_on:
            raise EldlabError(
                f"{grid.location(0)}: {count_text} seems to be the number of units, but a different number "
                "of rows follows. Correct the number or the rows, or remove that line."
            )
        table = replace(grid, rows=grid.rows[start:end], lines=grid.lines[start:end])
        others = [number for row in rows[:start] + rows[end:] for number in row][1:]
    if len(others) == 1:
        cell, line = others[0]
        return table, CellGrid(f"{grid.source}, line {line}", [[cell]], [line], size=1)
    if others:
        template = "Left out of {source}: {count} more numbers beside the {units} units."
        notes.append(
            warning("table.numbers_left_out", template, source=grid.source, count=len(others), units=count)
        )
    return table, None


def _starts_with_count(grid: CellGrid) -> bool:
    """Return whether a grid opens with an integer, perhaps one more number, and then a row of numbers."""
    if len(grid.rows) < 2:
        return False
    first, second = ([cell for cell in row if cell] for row in grid.rows[:2])
    return len(first) < 3 and first[0].isdecimal() and all(map(is_number, first + second))


def _reshape_single_column(
    grid: CellGrid, numbers: list[NumberAndLine], count: int, width: int | None
) -> tuple[CellGrid, list[NumberAndLine]]:
    """Arrange a file with one number on each line as a table of `count` units, and return any extra number.

    The numbers may run unit by unit or column by column, and the demand may come before them.
    """
    extra = len(numbers) - count * width if width else len(numbers) % count
    if extra not in (0, 1) or len(numbers) < MIN_UNIT_COLUMNS * count:
        wanted = f"{width} columns" if width else "a table"
        raise EldlabError(
            f"{grid.source} has a number on each line, but the {len(numbers)} after the first do not make "
            f"{wanted} for {count} units. Is a number missing?"
        )
    body = numbers[extra:]
    size = len(body) // count
    by_unit = _as_grid(grid, [body[unit * size : (unit + 1) * size] for unit in range(count)])
    by_column = _as_grid(grid, [body[unit::count] for unit in range(count)])
    # In the right arrangement, the values in each column have similar magnitudes.
    spreads = (_spread_in_columns(by_unit), _spread_in_columns(by_column))
    if count > 1 and min(spreads) > CLEAR_SPREAD_RATIO * max(spreads):
        raise EldlabError(
            f"{grid.source} has a number on each line, and they could run unit by unit or column by column. "
            "Put each unit on a line of its own."
        )
    table = by_column if spreads[1] < spreads[0] else by_unit
    return table, numbers[:extra]


def _as_grid(grid: CellGrid, rows: list[list[NumberAndLine]]) -> CellGrid:
    return replace(grid, rows=[[cell for cell, _ in row] for row in rows], lines=[row[0][1] for row in rows])


def _spread_in_columns(grid: CellGrid) -> float:
    values = parse_matrix(grid.rows)
    return 0.0 if values is None else magnitude_spread(values)
