"""A table of emission that stands above or under the units' own, in one file or on one sheet."""

from dataclasses import replace
from itertools import groupby, pairwise

from eldlab.readers.formats.cells import is_blank, is_number
from eldlab.readers.formats.grid import CellGrid
from eldlab.readers.roles.emission_headers import GREEK_SYMBOLS, is_about_emission, symbol_in
from eldlab.readers.roles.header_names import parse_header
from eldlab.readers.tables.blocks import DataBlock
from eldlab.readers.tables.table_layout import is_remark, is_transposed


def split_stacked_tables(block: DataBlock) -> list[DataBlock]:
    """The block without such tables, and then each of those."""
    grid = block.grid
    if grid.is_plain_array or not grid.rows or is_transposed(grid):
        return [block]
    leads = _find_header_runs(grid)
    spans = [range(*ends) for ends in pairwise([*(lead[0] for lead in leads), len(grid.rows)])]
    kinds = [_emission_table_name([grid.rows[at] for at in lead[-5:]]) for lead in leads]
    if all(kinds) or not any(kinds):
        return [block]
    apart = {f"{kinds[at]} {at + 1}": span for at, span in enumerate(spans) if kinds[at]}
    gone = {at for span in apart.values() for at in span}
    rest = _select_rows(grid, [at for at in range(len(grid.rows)) if at not in gone])
    return [
        DataBlock(block.name, rest),
        *(DataBlock(name, _select_rows(grid, list(span))) for name, span in apart.items()),
    ]


def _find_header_runs(grid: CellGrid) -> list[list[int]]:
    """The rows of each table's title and header. A remark among the units has no word for each column."""
    rows, widest = grid.rows, max(map(_count_filled, grid.rows))

    def is_worded(at: int) -> bool:
        return not any(map(is_number, rows[at])) or (grid.is_space_delimited and is_remark(rows[at], True))

    def has_header(run: list[int]) -> bool:
        width = _count_filled(rows[run[-1] + 1])
        headers = [rows[at] for at in run if _count_filled(rows[at]) >= max(width - 1, 2)]
        return any(width < widest or not _is_comment(row) for row in headers)

    runs = [list(run) for worded, run in groupby(range(len(rows)), is_worded) if worded]
    return [run for run in runs if run[-1] + 1 < len(rows) and has_header(run)]


def _emission_table_name(lead: list[list[str]]) -> str:
    """What to call a table that is of emission, or has its letters and no limits. Empty for any other."""
    cells = [cell for row in lead for cell in row[:50] if cell]
    if any(parse_header(cell).role == "pmax" for cell in cells):
        titles = [" ".join(row) for row in lead[:-1] if _count_filled(row) == 1 and not _is_comment(row)]
        return "emission table" * any(map(is_about_emission, titles))
    if is_about_emission(" ".join(cells)):
        return "emission table"
    return "table" * ({symbol_in(cell) for cell in cells} >= set(GREEK_SYMBOLS))


def _count_filled(row: list[str]) -> int:
    return sum(not is_blank(cell) for cell in row)


def _is_comment(row: list[str]) -> bool:
    return next(filter(None, row)).startswith(("%", "#", "//"))


def _select_rows(grid: CellGrid, kept: list[int]) -> CellGrid:
    rows = [grid.rows[at] for at in kept]
    return replace(grid, rows=rows, lines=[grid.lines[at] for at in kept], size=sum(map(len, rows)))
