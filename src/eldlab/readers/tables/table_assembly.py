"""The one table of a document: its main block, with all else that has a figure for each unit joined to it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from eldlab.errors import EldlabError
from eldlab.readers.formats import size_limits
from eldlab.readers.formats.cells import count_numbers
from eldlab.readers.formats.documents import Document
from eldlab.readers.losses.printed_coefficients import holds_loss
from eldlab.readers.roles.header_names import is_demand, title_of_variable
from eldlab.readers.roles.unit_table import SKIP, ColumnsSetting, UnitTable, UnitTableColumn
from eldlab.readers.tables.block_joining import BlockJoiner, exclude_columns
from eldlab.readers.tables.blocks import HAS_LIMITS_AND_COSTS, MIN_UNIT_COLUMNS, DataBlock
from eldlab.readers.tables.cell_splitting import split_emission_column, split_list_columns
from eldlab.readers.tables.demand_candidates import (
    DemandCandidates,
    find_demand_candidates,
    find_demand_columns,
)
from eldlab.readers.tables.derived_columns import resolve_derived_columns
from eldlab.readers.tables.main_block import choose_main_block, count_units, select_system
from eldlab.readers.tables.scalar_series import join_scalar_series
from eldlab.readers.tables.stacked_tables import split_stacked_tables
from eldlab.readers.tables.table_layout import find_unit_table
from eldlab.readers.tables.unit_count_line import strip_unit_count

_MAX_CODE_CHARACTERS = 100_000  # characters in which a formula is looked for
_COMMENT = re.compile(r"(?:[%#]|^\*)(.*)", re.MULTILINE)


@dataclass
class FileContents:
    """`losses` name the blocks that hold loss coefficients."""

    table: UnitTable
    demands: DemandCandidates
    losses: list[str] = field(default_factory=list)


def assemble_unit_table(
    document: Document, sheet: str | int | None, columns: ColumnsSetting | None, notes: list[str]
) -> FileContents:
    width = None if columns is None or isinstance(columns, Mapping) else len(columns)
    given = columns if isinstance(columns, Mapping) else {}
    skipped = {str(name).casefold() for name, role in given.items() if role == SKIP}
    if document.kind == "text" and document.grids[""].rows:
        contents = _assemble_from_text(document, width, skipped, notes)
    else:
        contents = _assemble_from_blocks(document, sheet, width, skipped, notes)
    table = contents.table
    table.columns += [part for column in table.columns for part in split_emission_column(column)]
    if document.kind == "script":
        table.code = document.text[:_MAX_CODE_CHARACTERS]
        table.remarks += _COMMENT.findall(table.code)
    return contents


def _assemble_from_text(
    document: Document, width: int | None, skipped: set[str], notes: list[str]
) -> FileContents:
    grid, lone = strip_unit_count(document.grids[""], width, notes)
    main, *others = split_stacked_tables(DataBlock("", grid))
    table = _read_main_table(main, [], width, notes)
    if others:
        joining = BlockJoiner(document.source, main, others, _unit_labels(table), _unique_buses(table))
        found = {main: table.columns} | joining.join()
        notes += joining.notes(skipped)
        table.blocks = {block.name for block in others}
        _set_columns(table, document.source, resolve_derived_columns(found, main, width is not None, notes))
    return FileContents(
        table, DemandCandidates(find_demand_columns(table), DataBlock("", lone) if lone else None)
    )


def _assemble_from_blocks(
    document: Document, sheet: str | int | None, width: int | None, skipped: set[str], notes: list[str]
) -> FileContents:
    blocks = select_system(document, split_into_blocks(document), sheet)
    demands = {
        block for block in blocks if is_demand(title_of_variable(block.name)) and not block.completeness
    }
    rest = [block for block in blocks if block not in demands and not block.is_placeholder]
    if sheet is None or any(block.name.startswith(f"{sheet}.") for block in blocks):
        main = choose_main_block(document, rest, width)
    else:
        main = DataBlock(name := document.resolve_name(sheet), document.grid(name))
    others = [block for block in rest if not main or block.name != main.name]
    if main:
        main, *under = split_stacked_tables(main) if document.kind == "workbook" else [main]
        others += under
        table = _read_main_table(main, others, width, notes)
    else:
        table = UnitTable(document.source, [], lambda row: f"{document.source}, unit {row + 1}")
    keys = _unit_labels(table) if main else [str(at + 1) for at in range(count_units(rest))]

    losses = [block for block in others if holds_loss(block.name, block.grid, len(set(keys)))]
    if len(keys) > 1 and not any(block.shape[0] > 1 or block.grid.problem for block in losses):
        losses = []  # without a matrix, B0 is a column like any other
    joining = BlockJoiner(
        document.source, main, [b for b in others if b not in losses], keys, _unique_buses(table)
    )
    found = joining.join()
    if (
        main
        and sheet is not None
        and document.kind == "workbook"
        and main.completeness == HAS_LIMITS_AND_COSTS
    ):
        found = {
            block: exclude_columns(columns) for block, columns in found.items()
        }  # the user chose that sheet
    notes += joining.notes(skipped)
    words = [b for b in others if b.grid.size == 1 and b.grid.rows and not count_numbers(b.grid.rows[0])]
    table.remarks += [f"{block.name} {block.grid.rows[0][0]}" for block in words]
    table.blocks = {block.name.casefold() for block in others}
    found = ({main: table.columns} if main else {}) | found
    _set_columns(table, document.source, resolve_derived_columns(found, main, width is not None, notes))
    named = [block for block in blocks if block in demands]
    return FileContents(table, find_demand_candidates(named, others, table), [block.name for block in losses])


def split_into_blocks(document: Document) -> list[DataBlock]:
    return join_scalar_series(
        [DataBlock(name, grid) for name, grid in document.grids.items() if grid.rows or grid.problem]
    )


def _read_main_table(
    main: DataBlock, others: list[DataBlock], width: int | None, notes: list[str]
) -> UnitTable:
    if main.grid.problem:
        raise EldlabError(main.grid.problem)
    if _is_transposed(main, others, width):
        main = main.transposed()
        notes.append("The table is transposed: each column was read as a unit.")
    table = find_unit_table(main.grid_with_titles, notes)
    table.columns = split_list_columns(list(map(main.attach_problems, table.columns)))
    return table


def _is_transposed(main: DataBlock, others: list[DataBlock], width: int | None) -> bool:
    """Of figures with no header: by the slices that are taken, by the user's list, or by their sizes."""
    rows = main.grid_with_titles.rows
    if (
        not rows
        or count_numbers(rows[0]) < len(rows[0])
        or len(set(map(len, rows))) > 1
        or width == len(rows[0])
    ):
        return False
    parts = [part for block in others for part in block.grid.provenance.sources if part.name == main.name]
    by_rows, by_columns = sum(p.row is not None for p in parts), sum(p.column is not None for p in parts)
    return by_rows > max(2, by_columns) or width == len(rows) or main.has_units_in_columns


def _unit_labels(table: UnitTable) -> list[str]:
    """What other blocks may call each row's unit. The rows of one unit's fuels share theirs."""
    labels = [column for role in ("unit", "name") for column in table.columns if column.header.role == role]
    labels += [c for c in table.columns[:1] if not c.title and not count_numbers(c.cells[:1])]
    keys: list[str] = []
    for at in range(len(table.columns[0].cells)):
        keys.append((labels[0].cells[at] or "".join(keys[-1:]) if labels else "") or str(at + 1))
    return keys


def _unique_buses(table: UnitTable) -> list[str]:
    """If each unit has its own."""
    cells = next((column.cells for column in table.columns if column.header.role == "bus"), [])
    return cells if len(set(cells)) == len(cells) else []


def _set_columns(table: UnitTable, source: str, columns: list[UnitTableColumn]) -> None:
    """Without a main block, the vectors with known names are the columns that a user's list counts."""
    if not columns:
        raise EldlabError(f"{source} holds no table of units. Is it the right file?")
    size_limits.check_size(source, "columns", len(columns), size_limits.MAX_UNIT_COLUMNS)
    named = [c for c in columns if c.header.is_known and c.is_variable and not c.is_empty]
    for column in named if len(named) >= MIN_UNIT_COLUMNS and not table.columns else ():
        column.block = ""
    table.columns = sorted(columns, key=lambda column: bool(column.block))
    if table.columns[-1].block:
        table.source = source
