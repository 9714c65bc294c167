"""A table of emission that stands above or under the units' own, in one file or on one sheet."""

from dataclasses import replace
from itertools import groupby, pairwise

from eldlab.readers.formats.cells import is_blank, is_number
from eldlab.readers.formats.grid import Grid
from eldlab.readers.roles.emission_names import GREEK, is_about_emission, symbol_in
from eldlab.readers.roles.names import parse_header
from eldlab.readers.tables.blocks import Block
from eldlab.readers.tables.layout import is_remark, is_transposed


def unstacked(block: Block) -> list[Block]:
    """The block without such tables, and then each of those."""
    grid = block.grid
    if grid.is_bare or not grid.rows or is_transposed(grid):
        return [block]
    leads = _leads(grid)
    spans = [range(*ends) for ends in pairwise([*(lead[0] for lead in leads), len(grid.rows)])]
    apart = {
        number: span
        for number, (span, lead) in enumerate(zip(spans, leads, strict=True), start=1)
        if _is_emission([grid.rows[at] for at in lead])
    }
    if not apart or len(apart) == len(spans):
        return [block]
    rest = [at for at in range(len(grid.rows)) if not any(at in span for span in apart.values())]
    tables = [Block(f"table {number}", _part(grid, list(span))) for number, span in apart.items()]
    return [Block(block.name, _part(grid, rest)), *tables]


def _leads(grid: Grid) -> list[list[int]]:
    """The rows of each table's title and header: words, in several cells, with figures under them."""

    def is_worded(at: int) -> bool:
        row = grid.rows[at]
        return not any(map(is_number, row)) or (grid.spaced and is_remark(row, True))

    runs = [list(run) for worded, run in groupby(range(len(grid.rows)), is_worded) if worded]
    return [
        run
        for run in runs
        if run[-1] + 1 < len(grid.rows) and any(sum(not is_blank(c) for c in grid.rows[at]) > 1 for at in run)
    ]


def _is_emission(lead: list[list[str]]) -> bool:
    cells = [cell for row in lead[-5:] for cell in row[:50] if cell]
    if is_about_emission(" ".join(cells)) and not any(parse_header(c).role == "pmax" for c in cells):
        return True
    has_title = any(is_about_emission(" ".join(row)) for row in lead[-5:-1] if sum(map(bool, row)) == 1)
    is_greek = {symbol_in(cell) for cell in cells} >= set(GREEK)
    return has_title or (is_greek and not any(parse_header(cell).role == "pmax" for cell in cells))


def _part(grid: Grid, kept: list[int]) -> Grid:
    rows = [grid.rows[at] for at in kept]
    return replace(grid, rows=rows, lines=[grid.lines[at] for at in kept], size=sum(map(len, rows)))
