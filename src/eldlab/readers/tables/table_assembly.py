"""Building one table of units from a file: the main table, joined with all other data about each unit."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from eldlab.errors import EldlabError
from eldlab.readers.formats.cell_parsing import count_numbers
from eldlab.readers.formats.format_detection import OpenedInputFile
from eldlab.readers.formats.size_limits import MAX_UNIT_COLUMNS, check_size
from eldlab.readers.losses.printed_coefficients import holds_loss
from eldlab.readers.roles.header_names import is_demand, title_of_variable
from eldlab.readers.roles.unit_table import SKIP, ColumnsSetting, UnitTable, UnitTableColumn
from eldlab.readers.tables.cell_splitting import split_emission_column, split_list_columns
from eldlab.readers.tables.data_blocks import HAS_LIMITS_AND_COSTS, MIN_UNIT_COLUMNS, NamedSheetOrVariable
from eldlab.readers.tables.demand_candidates import (
    DemandCandidates,
    find_demand_candidates,
    find_demand_columns,
)
from eldlab.readers.tables.derived_columns import resolve_derived_columns
from eldlab.readers.tables.joining_to_main_table import MainTableJoiner, exclude_columns
from eldlab.readers.tables.main_table_choice import choose_main_block, count_units, select_system
from eldlab.readers.tables.scalars_to_vectors import join_scalar_series
from eldlab.readers.tables.stacked_tables import split_stacked_tables
from eldlab.readers.tables.table_layout import TRANSPOSED_NOTE, find_unit_table
from eldlab.readers.tables.unit_count_line import strip_unit_count
from eldlab.support.diagnostics import Diagnostic

_MAX_CODE_CHARACTERS = 100_000  # only this much of a script is searched for formulas and comments
_COMMENT = re.compile(r"(?:[%#]|^\*)(.*)", re.MULTILINE)


@dataclass
class UnitsDemandsAndLossesOfFile:
    """The data found in one input file: its table of units, its possible demands and its loss blocks.

    `losses` are the names of the sheets or variables that hold loss coefficients.
    """

    table: UnitTable
    demands: DemandCandidates
    losses: list[str] = field(default_factory=list)


def assemble_unit_table(
    document: OpenedInputFile,
    sheet: str | int | None,
    columns: ColumnsSetting | None,
    notes: list[Diagnostic],
) -> UnitsDemandsAndLossesOfFile:
    """Return the table of units in an opened file, with the demands and loss blocks that were found.

    `sheet` and `columns` are the user's settings of those names. The columns of the table have no roles yet.
    """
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
    document: OpenedInputFile, width: int | None, skipped: set[str], notes: list[Diagnostic]
) -> UnitsDemandsAndLossesOfFile:
    """Build the table of units from a text file, which has one grid."""
    grid, lone_number = strip_unit_count(document.grids[""], width, notes)
    main, *others = split_stacked_tables(NamedSheetOrVariable("", grid))
    table = _read_main_table(main, [], width, notes)
    if others:
        joiner = MainTableJoiner(document.source, main, others, _unit_labels(table), _unique_buses(table))
        columns_by_block = {main: table.columns} | joiner.join()
        notes += joiner.diagnostics(skipped)
        table.blocks = {block.name for block in others}
        columns = resolve_derived_columns(columns_by_block, main, width is not None, notes)
        _set_columns(table, document.source, columns)
    fallback = NamedSheetOrVariable("", lone_number) if lone_number else None
    return UnitsDemandsAndLossesOfFile(table, DemandCandidates(find_demand_columns(table), fallback))


def _assemble_from_blocks(
    document: OpenedInputFile,
    sheet: str | int | None,
    width: int | None,
    skipped: set[str],
    notes: list[Diagnostic],
) -> UnitsDemandsAndLossesOfFile:
    """Build the table of units from a workbook, a script, or a JSON or YAML file, which has many grids."""
    blocks = select_system(document, split_into_blocks(document), sheet)
    demands = [block for block in blocks if _is_demand_block(block)]
    rest = [block for block in blocks if not _is_demand_block(block) and not block.is_placeholder]
    if sheet is None or any(block.name.startswith(f"{sheet}.") for block in blocks):
        main = choose_main_block(document, rest, width)
    else:
        name = document.resolve_name(sheet)
        main = NamedSheetOrVariable(name, document.grid(name))

    if main:
        others = [block for block in rest if block.name != main.name]
        if document.kind == "workbook":
            main, *emission_tables = split_stacked_tables(main)
            others += emission_tables
        table = _read_main_table(main, others, width, notes)
        unit_labels = _unit_labels(table)
    else:
        others = rest
        table = UnitTable(document.source, [], lambda row: f"{document.source}, unit {row + 1}")
        unit_labels = [str(number) for number in range(1, count_units(rest) + 1)]

    losses = _find_loss_blocks(others, unit_labels)
    to_join = [block for block in others if block not in losses]
    joiner = MainTableJoiner(document.source, main, to_join, unit_labels, _unique_buses(table))
    columns_by_block = joiner.join()
    notes += joiner.diagnostics(skipped)
    if main:
        user_chose_sheet = sheet is not None and document.kind == "workbook"
        if user_chose_sheet and main.completeness == HAS_LIMITS_AND_COSTS:
            columns_by_block = {
                block: exclude_columns(columns) for block, columns in columns_by_block.items()
            }
        columns_by_block = {main: table.columns} | columns_by_block

    table.remarks += [f"{block.name} {block.grid.rows[0][0]}" for block in others if _is_text_variable(block)]
    table.blocks = {block.name.casefold() for block in others}
    columns = resolve_derived_columns(columns_by_block, main, width is not None, notes)
    _set_columns(table, document.source, columns)
    return UnitsDemandsAndLossesOfFile(
        table, find_demand_candidates(demands, others, table), [block.name for block in losses]
    )


def _is_demand_block(block: NamedSheetOrVariable) -> bool:
    return is_demand(title_of_variable(block.name)) and not block.completeness


def _is_text_variable(block: NamedSheetOrVariable) -> bool:
    return block.grid.size == 1 and bool(block.grid.rows) and not count_numbers(block.grid.rows[0])


def _find_loss_blocks(
    blocks: list[NamedSheetOrVariable], unit_labels: list[str]
) -> list[NamedSheetOrVariable]:
    unit_count = len(set(unit_labels))
    losses = [block for block in blocks if holds_loss(block.name, block.grid, unit_count)]
    if len(unit_labels) > 1 and not any(block.shape[0] > 1 or block.grid.problem for block in losses):
        return []  # without a loss matrix, B0 is a column like any other
    return losses


def split_into_blocks(document: OpenedInputFile) -> list[NamedSheetOrVariable]:
    """Return a block for each sheet, variable or key of a file, with series of scalars joined into arrays."""
    blocks = [
        NamedSheetOrVariable(name, grid) for name, grid in document.grids.items() if grid.rows or grid.problem
    ]
    return join_scalar_series(blocks)


def _read_main_table(
    main: NamedSheetOrVariable, others: list[NamedSheetOrVariable], width: int | None, notes: list[Diagnostic]
) -> UnitTable:
    if main.grid.problem:
        raise EldlabError(main.grid.problem)
    if _is_transposed(main, others, width):
        main = main.transposed()
        notes.append(TRANSPOSED_NOTE)
    table = find_unit_table(main.grid_with_titles, notes)
    table.columns = split_list_columns(list(map(main.attach_problems, table.columns)))
    return table


def _is_transposed(main: NamedSheetOrVariable, others: list[NamedSheetOrVariable], width: int | None) -> bool:
    """Return whether a main table without a header has one unit in each column.

    The evidence is the slices that the script takes, the number of roles that the user listed (`width`), or
    the magnitudes of the values.
    """
    rows = main.grid_with_titles.rows
    if not rows or count_numbers(rows[0]) < len(rows[0]):
        return False
    if len(set(map(len, rows))) > 1 or width == len(rows[0]):
        return False
    slices = [part for block in others for part in block.grid.provenance.sources if part.name == main.name]
    row_slices = sum(part.row is not None for part in slices)
    column_slices = sum(part.column is not None for part in slices)
    return row_slices > max(2, column_slices) or width == len(rows) or main.has_units_in_columns


def _unit_labels(table: UnitTable) -> list[str]:
    """Return the label of each row of the main table, by which other sheets or variables name its unit.

    A row with an empty label is another fuel of the unit above it. Without labels, the rows are numbered.
    """
    first = table.columns[0]
    candidates = [
        column for role in ("unit", "name") for column in table.columns if column.header.role == role
    ]
    if not first.title and not count_numbers(first.cells[:1]):
        candidates.append(first)
    if not candidates:
        return [str(number) for number in range(1, len(first.cells) + 1)]
    labels: list[str] = []
    for cell in candidates[0].cells:
        label_above = labels[-1] if labels else "1"
        labels.append(cell or label_above)
    return labels


def _unique_buses(table: UnitTable) -> list[str]:
    """Return the bus of each unit if no two units share a bus, or else an empty list."""
    cells = next((column.cells for column in table.columns if column.header.role == "bus"), [])
    return cells if len(set(cells)) == len(cells) else []


def _set_columns(table: UnitTable, source: str, columns: list[UnitTableColumn]) -> None:
    """Store the joined columns in the table of units, with those of the main table first."""
    if not columns:
        raise EldlabError(f"{source} holds no table of units. Is it the right file?")
    check_size(source, "columns", len(columns), MAX_UNIT_COLUMNS)
    # Without a main table, the vectors with known names take its place: a user's list of roles counts them.
    named = [
        column for column in columns if column.header.is_known and column.is_variable and not column.is_empty
    ]
    if not table.columns and len(named) >= MIN_UNIT_COLUMNS:
        for column in named:
            column.block = ""
    table.columns = sorted(columns, key=lambda column: bool(column.block))
    if table.columns[-1].block:
        table.source = source
