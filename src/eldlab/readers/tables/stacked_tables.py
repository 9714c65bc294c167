"""Separating a table of emission coefficients from the table of units above or under it on one sheet."""

from dataclasses import replace
from itertools import groupby, pairwise

from eldlab.readers.formats.cell_grid import CellGrid
from eldlab.readers.formats.cell_parsing import is_blank, is_number
from eldlab.readers.roles.emission_headers import GREEK_SYMBOLS, is_about_emission, symbol_in
from eldlab.readers.roles.header_names import parse_header
from eldlab.readers.tables.data_blocks import NamedSheetOrVariable
from eldlab.readers.tables.table_layout import is_remark, is_transposed


def split_stacked_tables(block: NamedSheetOrVariable) -> list[NamedSheetOrVariable]:
    """Split a sheet or text file into its table of units, which comes first, and any emission tables."""
    grid = block.grid
    if grid.is_plain_array or not grid.rows or is_transposed(grid):
        return [block]
    headers = _find_header_runs(grid)
    kinds = [_emission_table_name([grid.rows[index] for index in header[-5:]]) for header in headers]
    if all(kinds) or not any(kinds):
        return [block]
    starts = [header[0] for header in headers]
    spans = [range(start, end) for start, end in pairwise([*starts, len(grid.rows)])]
    emission_tables = {
        f"{kinds[index]} {index + 1}": span for index, span in enumerate(spans) if kinds[index]
    }
    emission_rows = {index for span in emission_tables.values() for index in span}
    rest = _select_rows(grid, [index for index in range(len(grid.rows)) if index not in emission_rows])
    return [
        NamedSheetOrVariable(block.name, rest),
        *(
            NamedSheetOrVariable(name, _select_rows(grid, list(span)))
            for name, span in emission_tables.items()
        ),
    ]


def _find_header_runs(grid: CellGrid) -> list[list[int]]:
    """Return, for each table in a grid, the indices of the rows that hold its caption and its header.

    A remark among the units does not start a table, since it has no word for each column.
    """
    rows = grid.rows
    widest = max(map(_count_filled, rows))

    def is_text(index: int) -> bool:
        row = rows[index]
        return not any(map(is_number, row)) or (grid.is_space_delimited and is_remark(row, True))

    def has_header(run: list[int]) -> bool:
        width = _count_filled(rows[run[-1] + 1])
        headers = [rows[index] for index in run if _count_filled(rows[index]) >= max(width - 1, 2)]
        return any(width < widest or not _is_comment(row) for row in headers)

    runs = [list(run) for are_text, run in groupby(range(len(rows)), is_text) if are_text]
    return [run for run in runs if run[-1] + 1 < len(rows) and has_header(run)]


def _emission_table_name(header_rows: list[list[str]]) -> str:
    """Return a name for a table whose caption or header suggests emission, or "" for any other table.

    Greek letters without output limits only suggest emission, so that table gets a neutral name.
    """
    cells = [cell for row in header_rows for cell in row[:50] if cell]
    if any(parse_header(cell).role == "pmax" for cell in cells):
        captions = [
            " ".join(row) for row in header_rows[:-1] if _count_filled(row) == 1 and not _is_comment(row)
        ]
        return "emission table" if any(map(is_about_emission, captions)) else ""
    if is_about_emission(" ".join(cells)):
        return "emission table"
    if {symbol_in(cell) for cell in cells} >= set(GREEK_SYMBOLS):
        return "table"
    return ""


def _count_filled(row: list[str]) -> int:
    return sum(not is_blank(cell) for cell in row)


def _is_comment(row: list[str]) -> bool:
    return next(filter(None, row)).startswith(("%", "#", "//"))


def _select_rows(grid: CellGrid, kept: list[int]) -> CellGrid:
    rows = [grid.rows[index] for index in kept]
    return replace(grid, rows=rows, lines=[grid.lines[index] for index in kept], size=sum(map(len, rows)))
