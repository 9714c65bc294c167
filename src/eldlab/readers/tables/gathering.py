"""The one table of a document: its main block, with all else that has a figure for each unit joined to it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from eldlab.errors import EldlabError
from eldlab.readers.formats import bounds
from eldlab.readers.formats.cells import count_numbers
from eldlab.readers.formats.documents import Document
from eldlab.readers.losses.terms import holds_loss
from eldlab.readers.roles.columns import SKIP, Column, Columns, Table
from eldlab.readers.roles.names import is_demand, title_of_variable
from eldlab.readers.tables.blocks import WHOLE, WIDE, Block
from eldlab.readers.tables.choosing import main_block, of_one_system, unit_count
from eldlab.readers.tables.counted import without_counts
from eldlab.readers.tables.demand import Demands, demand_columns, demands_among
from eldlab.readers.tables.derived import without_copies
from eldlab.readers.tables.joining import Joining, set_aside
from eldlab.readers.tables.layout import find_table
from eldlab.readers.tables.series import with_series_joined
from eldlab.readers.tables.splitting import emission_parts, split_lists
from eldlab.readers.tables.stacked import unstacked

_MOST_CODE = 100_000  # characters in which a formula is looked for
_COMMENT = re.compile(r"(?:[%#]|^\*)(.*)", re.MULTILINE)


@dataclass
class Contents:
    """`losses` name the blocks that hold loss coefficients."""

    table: Table
    demands: Demands
    losses: list[str] = field(default_factory=list)


def gather(
    document: Document, sheet: str | int | None, columns: Columns | None, notes: list[str]
) -> Contents:
    width = None if columns is None or isinstance(columns, Mapping) else len(columns)
    given = columns if isinstance(columns, Mapping) else {}
    skipped = {str(name).casefold() for name, role in given.items() if role == SKIP}
    if document.kind == "text" and document.grids[""].rows:
        contents = _of_text(document, width, skipped, notes)
    else:
        contents = _of_blocks(document, sheet, width, skipped, notes)
    table = contents.table
    table.columns += [part for column in table.columns for part in emission_parts(column)]
    if document.kind == "script":
        table.code = document.text[:_MOST_CODE]
        table.remarks += _COMMENT.findall(table.code)
    return contents


def _of_text(document: Document, width: int | None, skipped: set[str], notes: list[str]) -> Contents:
    grid, lone = without_counts(document.grids[""], width, notes)
    main, *others = unstacked(Block("", grid))
    table = _main_table(main, [], width, notes)
    if others:
        joining = Joining(document.source, main, others, _keys(table), _buses(table))
        found = {main: table.columns} | joining.columns()
        notes += joining.notes(skipped)
        table.blocks = {block.name for block in others}
        _fill(table, document.source, without_copies(found, main, width is not None, notes))
    return Contents(table, Demands(demand_columns(table), Block("", lone) if lone else None))


def _of_blocks(
    document: Document, sheet: str | int | None, width: int | None, skipped: set[str], notes: list[str]
) -> Contents:
    blocks = of_one_system(document, blocks_of(document), sheet)
    demands = {block for block in blocks if is_demand(title_of_variable(block.name)) and not block.rank}
    rest = [block for block in blocks if block not in demands and not block.is_placeholder]
    if sheet is None or any(block.name.startswith(f"{sheet}.") for block in blocks):
        main = main_block(document, rest, width)
    else:
        main = Block(name := document.named(sheet), document.grid(name))
    others = [block for block in rest if not main or block.name != main.name]
    if main:
        main, *under = unstacked(main) if document.kind == "workbook" else [main]
        others += under
        table = _main_table(main, others, width, notes)
    else:
        table = Table(document.source, [], lambda row: f"{document.source}, unit {row + 1}")
    keys = _keys(table) if main else [str(at + 1) for at in range(unit_count(rest))]

    losses = [block for block in others if holds_loss(block.name, block.grid, len(set(keys)))]
    if len(keys) > 1 and not any(block.shape[0] > 1 or block.grid.problem for block in losses):
        losses = []  # without a matrix, B0 is a column like any other
    joining = Joining(document.source, main, [b for b in others if b not in losses], keys, _buses(table))
    found = joining.columns()
    if main and sheet is not None and document.kind == "workbook" and main.rank == WHOLE:
        found = {block: set_aside(columns) for block, columns in found.items()}  # the user chose that sheet
    notes += joining.notes(skipped)
    words = [b for b in others if b.grid.size == 1 and b.grid.rows and not count_numbers(b.grid.rows[0])]
    table.remarks += [f"{block.name} {block.grid.rows[0][0]}" for block in words]
    table.blocks = {block.name.casefold() for block in others}
    found = ({main: table.columns} if main else {}) | found
    _fill(table, document.source, without_copies(found, main, width is not None, notes))
    named = [block for block in blocks if block in demands]
    return Contents(table, demands_among(named, others, table), [block.name for block in losses])


def blocks_of(document: Document) -> list[Block]:
    return with_series_joined(
        [Block(name, grid) for name, grid in document.grids.items() if grid.rows or grid.problem]
    )


def _main_table(main: Block, others: list[Block], width: int | None, notes: list[str]) -> Table:
    if main.grid.problem:
        raise EldlabError(main.grid.problem)
    if _is_transposed(main, others, width):
        main = main.turned()
        notes.append("The table is transposed: each column was read as a unit.")
    table = find_table(main.titled, notes)
    table.columns = split_lists(list(map(main.marked, table.columns)))
    return table


def _is_transposed(main: Block, others: list[Block], width: int | None) -> bool:
    """Of figures with no header: by the slices that are taken, by the user's list, or by their sizes."""
    rows = main.titled.rows
    if (
        not rows
        or count_numbers(rows[0]) < len(rows[0])
        or len(set(map(len, rows))) > 1
        or width == len(rows[0])
    ):
        return False
    parts = [part for block in others for part in block.grid.assigned.sources if part.name == main.name]
    by_rows, by_columns = sum(p.row is not None for p in parts), sum(p.column is not None for p in parts)
    return by_rows > max(2, by_columns) or width == len(rows) or main.runs_across


def _keys(table: Table) -> list[str]:
    """What other blocks may call each row's unit. The rows of one unit's fuels share theirs."""
    labels = [column for role in ("unit", "name") for column in table.columns if column.header.role == role]
    labels += [c for c in table.columns[:1] if not c.title and not count_numbers(c.cells[:1])]
    keys: list[str] = []
    for at in range(len(table.columns[0].cells)):
        keys.append((labels[0].cells[at] or "".join(keys[-1:]) if labels else "") or str(at + 1))
    return keys


def _buses(table: Table) -> list[str]:
    """If each unit has its own."""
    cells = next((column.cells for column in table.columns if column.header.role == "bus"), [])
    return cells if len(set(cells)) == len(cells) else []


def _fill(table: Table, source: str, columns: list[Column]) -> None:
    """Without a main block, the vectors with known names are the columns that a user's list counts."""
    if not columns:
        raise EldlabError(f"{source} holds no table of units. Is it the right file?")
    bounds.check_size(source, "columns", len(columns), bounds.MAX_UNIT_COLUMNS)
    named = [c for c in columns if c.header.is_known and c.is_variable and not c.is_empty]
    for column in named if len(named) >= WIDE and not table.columns else ():
        column.block = ""
    table.columns = sorted(columns, key=lambda column: bool(column.block))
    if table.columns[-1].block:
        table.source = source
