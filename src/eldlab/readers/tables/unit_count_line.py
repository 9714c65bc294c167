"""The input files of C and Fortran programs, which open with the number of units."""

from dataclasses import replace

from eldlab.cases.model import WARNING
from eldlab.errors import EldlabError
from eldlab.readers.formats.cells import is_number, parse_matrix
from eldlab.readers.formats.grid import CellGrid
from eldlab.readers.roles.plausibility import CLEAR_SPREAD_RATIO, magnitude_spread
from eldlab.readers.tables.blocks import MIN_UNIT_COLUMNS

NumberAndLine = tuple[str, int]  # with its line


def strip_unit_count(grid: CellGrid, width: int | None, notes: list[str]) -> tuple[CellGrid, CellGrid | None]:
    """The table, and a lone figure that may be the demand. `width` is that of the user's list."""
    first, *second = ([cell for cell in row if cell] for row in grid.rows[:2])
    if not (second and len(first) < 3 and first[0].isdecimal() and all(map(is_number, first + second[0]))):
        return grid, None
    count = max(int(first[0][:9]), 1)
    rows = [[(cell, line) for cell in row if cell] for row, line in zip(grid.rows, grid.lines, strict=True)]
    if all(len(row) == 1 for row in rows[1:]):
        table, others = _reshape_single_column(
            grid, [figure for row in rows for figure in row][1:], count, width
        )
    else:
        start = next((at for at, row in enumerate(rows) if len(row) > 2), 1)
        end = start + count
        if len(rows) < end or any(len(row) == len(rows[start]) for row in rows[end : end + 1]):
            raise EldlabError(
                f"{grid.location(0)}: {first[0]} seems to be the number of units, but another number of rows "
                "follows. Correct one, or remove that line."
            )
        table = replace(grid, rows=grid.rows[start:end], lines=grid.lines[start:end])
        others = [figure for row in rows[:start] + rows[end:] for figure in row][1:]
    if len(others) > 1:
        notes.append(
            f"{WARNING}Left out of {grid.source}: {len(others)} more figures beside the {count} units."
        )
    if len(others) != 1:
        return table, None
    ((cell, line),) = others
    return table, CellGrid(f"{grid.source}, line {line}", [[cell]], [line], size=1)


def _reshape_single_column(
    grid: CellGrid, figures: list[NumberAndLine], count: int, width: int | None
) -> tuple[CellGrid, list[NumberAndLine]]:
    """A figure on each line, unit by unit or column by column, and perhaps after the demand."""
    extra = len(figures) - count * width if width else len(figures) % count
    if extra not in (0, 1) or len(figures) < MIN_UNIT_COLUMNS * count:
        raise EldlabError(
            f"{grid.source} has a figure on each line, but the {len(figures)} after the first do not make "
            f"{f'{width} columns' if width else 'a table'} for {count} units. Is a figure missing?"
        )
    body, size = figures[extra:], (len(figures) - extra) // count
    layouts = [
        [body[at * size : (at + 1) * size] for at in range(count)],
        [body[at::count] for at in range(count)],
    ]
    grids = [
        replace(grid, rows=[[cell for cell, _ in row] for row in rows], lines=[row[0][1] for row in rows])
        for rows in layouts
    ]
    spreads = [
        0.0 if (values := parse_matrix(each.rows)) is None else magnitude_spread(values) for each in grids
    ]
    if count > 1 and min(spreads) > CLEAR_SPREAD_RATIO * max(spreads):
        raise EldlabError(
            f"{grid.source} has a figure on each line, which could run unit by unit or column by column. "
            "Put each unit on a line of its own."
        )
    return grids[spreads[1] < spreads[0]], figures[:extra]
