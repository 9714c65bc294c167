"""Handling of the columns that a script computes from other columns, such as `a = data(:, 3)`.

Each number in the file must count once and only once, so copies and results are dropped.
"""

from dataclasses import replace

from eldlab.readers.formats.units_of_measure import needs_conversion
from eldlab.readers.roles.emission_headers import (
    AMPLITUDE_SYMBOLS,
    RATE_SYMBOLS,
    mentions_emission,
    symbol_in,
)
from eldlab.readers.roles.header_names import COST_TERMS, LABELS, LIMITS, ZONES
from eldlab.readers.roles.unit_table import UnitTableColumn
from eldlab.readers.tables.data_blocks import NamedSheetOrVariable
from eldlab.support.diagnostics import Diagnostic, warning

ColumnsByBlock = dict[NamedSheetOrVariable, list[UnitTableColumn]]

_NOT_USED = "{column} is computed from {source}, and was not used."


def resolve_derived_columns(
    columns_by_block: ColumnsByBlock,
    main: NamedSheetOrVariable | None,
    has_listed_roles: bool,
    notes: list[Diagnostic],
) -> list[UnitTableColumn]:
    """Return the columns of the unit table, without those that a script only copies or computes as results.

    `has_listed_roles` says that the user gave the roles of the main table's columns by position. The values
    of those columns must then stay as they are.
    """
    resolver = _DerivedColumnResolver(columns_by_block, has_listed_roles, notes)

    def is_copy(block: NamedSheetOrVariable) -> bool:
        return _is_copy(columns_by_block[block], resolver.source_columns(block))

    for block in sorted(columns_by_block, key=lambda block: not is_copy(block)):  # copies come first
        sources = resolver.source_columns(block)
        if not sources:
            continue
        if block.has_literals or block is main:
            resolver.resolve_edited(block, sources)
        elif len(columns_by_block[block]) > 1:
            resolver.resolve_matrix(block, sources)
        else:
            resolver.resolve_vector(columns_by_block[block][0], sources)
    kept = [
        column
        for columns in columns_by_block.values()
        for column in columns
        if column not in resolver.dropped
    ]
    computed = {
        column for block, columns in columns_by_block.items() if not block.has_literals for column in columns
    }
    return _drop_repeated_names(kept, computed)


class _DerivedColumnResolver:
    """Decides whether each variable that a script computes replaces its source, is new data or is dropped."""

    def __init__(
        self, columns_by_block: ColumnsByBlock, has_listed_roles: bool, notes: list[Diagnostic]
    ) -> None:
        self.columns = {block.name: columns for block, columns in columns_by_block.items()}
        self.has_listed_roles = has_listed_roles
        self.notes = notes
        self.dropped: set[UnitTableColumn] = set()
        # For each copy, the column that now holds its values.
        self.merged_into: dict[UnitTableColumn, UnitTableColumn] = {}
        data_blocks = [
            block
            for block, columns in columns_by_block.items()
            if any(_has_known_name(column) or not column.block for column in columns)
        ]
        self.data_names = {block.name for block in data_blocks}
        self.input_names = {name for block in data_blocks for name in block.sources}

    def source_columns(self, block: NamedSheetOrVariable) -> list[UnitTableColumn]:
        """Return the columns of other variables from which a script computes this block."""
        sources = []
        for part in sorted(block.grid.provenance.sources, key=str):
            columns = self.columns.get(part.name, [])
            index = part.row if part.column is None else part.column
            sources += [column for column in columns if index in (None, column.index) or len(columns) == 1]
        distinct = dict.fromkeys(self.merged_into.get(column, column) for column in sources)
        return [column for column in distinct if column not in self.columns[block.name]]

    def resolve_edited(self, block: NamedSheetOrVariable, sources: list[UnitTableColumn]) -> None:
        """Drop the columns that a script has already applied to its data, as `a = a .* price` does."""
        if block.name in self.data_names | self.input_names:
            for source in sources:
                if _is_fuel_price(source) or (source.block and not source.header.is_known):
                    self.dropped.add(source)

    def resolve_matrix(self, block: NamedSheetOrVariable, sources: list[UnitTableColumn]) -> None:
        """Drop a computed matrix if it is a copy or a result, or drop its sources if it leads to the data."""
        columns = self.columns[block.name]
        data = [source for source in sources if not _is_fuel_price(source)]
        if _is_copy(columns, data):
            for column in columns:
                self.merged_into[column] = next(source for source in data if source.cells == column.cells)
            self.dropped.update(columns)
        elif block.name in self.input_names and all(
            source.block and not _has_known_name(source) for source in data
        ):
            self.dropped.update(sources)
        else:
            self.dropped.update(columns)

    def resolve_vector(self, column: UnitTableColumn, sources: list[UnitTableColumn]) -> None:
        """Merge a computed vector into its source column, keep it as new data, or drop it as a result."""
        data = [source for source in sources if not _is_fuel_price(source)]
        uses_fuel_price = len(data) < len(sources)
        if data and (target := self._find_replaced_column(column, data, uses_fuel_price)):
            _overwrite(target, column)
            self.merged_into[column] = target
            self.dropped.update({column, *sources} - {target})
        elif not (data and _is_independent_data(column, data)):
            self.dropped.add(column)
            if len(data) == 1 and not _is_copy([column], data) and not column.problem:
                self._warn_of_dropped(column, data[0])

    def _warn_of_dropped(self, column: UnitTableColumn, source: UnitTableColumn) -> None:
        """Warn that a computed cost or emission coefficient was not used."""
        not_used = warning("columns.computed_not_used", _NOT_USED, column=column.label, source=source.label)
        if _is_cost(column):
            self.notes.append(not_used)
        elif _is_emission_term(column) and not _has_known_name(source):
            source.caveat = source.caveat or str(not_used)  # it matters only if the source is used

    def _find_replaced_column(
        self, column: UnitTableColumn, data: list[UnitTableColumn], uses_fuel_price: bool
    ) -> UnitTableColumn | None:
        """Return the source column that a computed vector gives a name or new values to, if there is one."""
        source = data[0]
        has_same_name = column.header.name == source.header.name
        has_data_name = _has_known_name(column) and column.header.letter not in ("d", "k")
        if column.problem and len(data) == 1:  # it was changed in a way that cannot be followed
            replaces = has_data_name and (has_same_name or not source.title)
        elif _is_copy([column], data):
            replaces = not source.title or (_has_known_name(column) and not _has_known_name(source))
        elif (
            (self.has_listed_roles and not source.block) or needs_conversion(column.measure) or column.problem
        ):
            replaces = False
        elif len(data) > 1:
            return _find_heat_rate_column(data) if _is_cost(column) else None
        elif _has_known_name(source):
            replaces = has_same_name or (uses_fuel_price and _is_cost(column))
        else:
            replaces = has_data_name
        return source if replaces else None


def _find_heat_rate_column(factors: list[UnitTableColumn]) -> UnitTableColumn | None:
    """Return the heat-rate column if a cost is one column of a matrix times a vector of prices.

    The vector of prices may have any name.
    """
    matrix_columns = [factor for factor in factors if not factor.is_variable]
    if len(factors) == 2 and len(matrix_columns) == 1 and not any(map(_has_known_name, factors)):
        return matrix_columns[0]
    return None


def _has_known_name(column: UnitTableColumn) -> bool:
    return bool(column.header.is_known or column.header.hints)


def _is_fuel_price(column: UnitTableColumn) -> bool:
    return "price" in column.header.hints


def _is_cost(column: UnitTableColumn) -> bool:
    return bool(column.header.hints & set(COST_TERMS)) and column.header.letter != "k"


def _is_emission_term(column: UnitTableColumn) -> bool:
    return mentions_emission(column.title) or symbol_in(column.title) in AMPLITUDE_SYMBOLS + RATE_SYMBOLS


def _is_copy(columns: list[UnitTableColumn], sources: list[UnitTableColumn]) -> bool:
    if len(columns) != len(sources):
        return False
    return all(any(column.cells == source.cells for source in sources) for column in columns)


def _overwrite(target: UnitTableColumn, column: UnitTableColumn) -> None:
    """Give the target column the title and the values of a column that was computed from it."""
    if column.header.role or not target.header.role:
        target.title = column.title
        target.header = column.header
    if target.cells != column.cells:
        target.cells = column.cells
        target.measure = column.measure
    target.problem = target.problem or column.problem
    target.caveat = target.caveat or column.caveat


def _is_independent_data(column: UnitTableColumn, data: list[UnitTableColumn]) -> bool:
    """Return whether a computed vector is data in its own right, and not a result or a copy.

    Examples are ramp-rate limits that are a share of the maximum, and limits that differ from the table's.
    """
    role = column.header.role
    if role.startswith(("ramp", "zone")) or column.header.topic == "constraint":
        return len(data) == 1 or not any(source.header.role.startswith(("ramp", "zone")) for source in data)
    if len(data) != 1 or needs_conversion(column.measure):
        return False
    return role in LIMITS or (role == "p0" and not _is_copy([column], data))


def _drop_repeated_names(
    columns: list[UnitTableColumn], computed: set[UnitTableColumn]
) -> list[UnitTableColumn]:
    """Keep one column for each role when a variable repeats it, as the lb and ub of an optimiser do.

    The main table's column wins. The other is dropped if it is empty or equal, and else loses its role.
    """
    first: dict[str, UnitTableColumn] = {}
    dropped = set()
    by_priority = sorted(
        columns, key=lambda column: (column.is_empty, bool(column.block), column in computed)
    )
    for column in by_priority:
        key = column.header.role or (column.title if column.header.letter else "")
        if key in ("", *ZONES, *LABELS):
            continue
        winner = first.setdefault(key, column)
        if winner is column or not column.block:
            continue
        if column.is_empty or (column.cells == winner.cells and not column.problem):
            dropped.add(column)
        else:
            column.header = replace(column.header, role="", letter="", hints=frozenset(), topic="aside")
    return [column for column in columns if column not in dropped]
