"""Columns that a script works out from others. Each figure of the file must count once, and only once."""

from dataclasses import replace

from eldlab.cases.model import WARNING
from eldlab.readers.formats.units_of_measure import needs_conversion
from eldlab.readers.roles.emission_headers import (
    AMPLITUDE_SYMBOLS,
    RATE_SYMBOLS,
    mentions_emission,
    symbol_in,
)
from eldlab.readers.roles.header_names import COST_TERMS, LABELS, LIMITS, ZONES
from eldlab.readers.roles.unit_table import UnitTableColumn
from eldlab.readers.tables.blocks import DataBlock


def resolve_derived_columns(
    found: dict[DataBlock, list[UnitTableColumn]], main: DataBlock | None, is_listed: bool, notes: list[str]
) -> list[UnitTableColumn]:
    """`is_listed` says that the user named the main table's columns by place, so their figures must stay."""
    lineage = _DerivedColumnResolver(found, is_listed, notes)
    for block in sorted(found, key=lambda block: not _is_copy(found[block], lineage.source_columns(block))):
        if sources := lineage.source_columns(block):
            if block.has_literals or block is main:
                lineage.resolve_edited(block, sources)
            elif len(found[block]) > 1:
                lineage.resolve_matrix(block, sources)
            else:
                lineage.resolve_vector(found[block][0], sources)
    made = {column for block in found if not block.has_literals for column in found[block]}
    return _drop_repeated_names(
        [c for columns in found.values() for c in columns if c not in lineage.gone], made
    )


class _DerivedColumnResolver:
    def __init__(
        self, found: dict[DataBlock, list[UnitTableColumn]], is_listed: bool, notes: list[str]
    ) -> None:
        self.columns = {block.name: columns for block, columns in found.items()}
        self.is_listed, self.notes = is_listed, notes
        self.moved: dict[
            UnitTableColumn, UnitTableColumn
        ] = {}  # a copy, to the column that holds its figures
        self.gone: set[UnitTableColumn] = set()
        used = [
            block
            for block, columns in found.items()
            if any(_has_known_name(c) or not c.block for c in columns)
        ]
        self.used = {block.name for block in used}
        self.feeding = {name for block in used for name in block.sources}

    def source_columns(self, block: DataBlock) -> list[UnitTableColumn]:
        found = []
        for part in sorted(block.grid.provenance.sources, key=str):
            columns, at = self.columns.get(part.name, []), part.row if part.column is None else part.column
            found += [column for column in columns if at in (None, column.index) or len(columns) == 1]
        return [
            c for c in dict.fromkeys(self.moved.get(c, c) for c in found) if c not in self.columns[block.name]
        ]

    def resolve_edited(self, block: DataBlock, sources: list[UnitTableColumn]) -> None:
        """As in a = a .* price: what went into the data is in it now."""
        if block.name in self.used | self.feeding:
            self.gone.update(c for c in sources if _is_fuel_price(c) or (c.block and not c.header.is_known))

    def resolve_matrix(self, block: DataBlock, sources: list[UnitTableColumn]) -> None:
        """A copy or a result is dropped. A step on the way to the data stands for what it was made from."""
        columns, data = self.columns[block.name], [c for c in sources if not _is_fuel_price(c)]
        if _is_copy(columns, data):
            self.moved |= {column: next(c for c in data if c.cells == column.cells) for column in columns}
        elif block.name in self.feeding and all(c.block and not _has_known_name(c) for c in data):
            columns = sources
        self.gone.update(columns)

    def resolve_vector(self, column: UnitTableColumn, sources: list[UnitTableColumn]) -> None:
        """It names or replaces the column that it comes from, or is data of its own, or is a result."""
        data = [source for source in sources if not _is_fuel_price(source)]
        if data and (target := self._find_replaced_column(column, data, is_priced=len(data) < len(sources))):
            _overwrite(target, column)
            self.moved[column] = target
            self.gone.update({column, *sources} - {target})
        elif not (data and _is_independent_data(column, data)):
            self.gone.add(column)
            if _is_cost(column) and len(data) == 1 and not (_is_copy([column], data) or column.problem):
                self.notes.append(
                    f"{WARNING}{column.label} is worked out from {data[0].label}, and was not used."
                )
            elif len(data) == 1 and _is_emission_term(column) and not _has_known_name(data[0]):
                caveat = f"{column.label} is worked out from {data[0].label}, and was not used."
                data[0].caveat = data[0].caveat or caveat * (not _is_copy([column], data))

    def _find_replaced_column(
        self, column: UnitTableColumn, data: list[UnitTableColumn], *, is_priced: bool
    ) -> UnitTableColumn | None:
        source = data[0]
        if column.problem and len(data) == 1:  # it was changed in a way that cannot be followed
            is_same = column.header.name == source.header.name or not source.title
            return (
                source
                if is_same and _has_known_name(column) and column.header.letter not in ("d", "k")
                else None
            )
        if _is_copy([column], data):
            return (
                source
                if not source.title or (_has_known_name(column) and not _has_known_name(source))
                else None
            )
        if (self.is_listed and not source.block) or needs_conversion(column.measure) or column.problem:
            return None
        if len(data) > 1:  # a column of heat, times a vector of prices under any name
            heat = [c for c in data if not c.is_variable]
            is_product = len(data) == 2 and len(heat) == 1 and not any(map(_has_known_name, data))
            return heat[0] if is_product and _is_cost(column) else None
        if _has_known_name(source):
            return (
                source
                if column.header.name == source.header.name or (is_priced and _is_cost(column))
                else None
            )
        return source if _has_known_name(column) and column.header.letter not in ("d", "k") else None


def _has_known_name(column: UnitTableColumn) -> bool:
    return bool(column.header.is_known or column.header.hints)


def _is_fuel_price(column: UnitTableColumn) -> bool:
    return "price" in column.header.hints


def _is_cost(column: UnitTableColumn) -> bool:
    return bool(column.header.hints & set(COST_TERMS)) and column.header.letter != "k"


def _is_emission_term(column: UnitTableColumn) -> bool:
    is_called_so = (
        mentions_emission(column.title) or symbol_in(column.title) in AMPLITUDE_SYMBOLS + RATE_SYMBOLS
    )
    return is_called_so and not column.problem


def _is_copy(columns: list[UnitTableColumn], sources: list[UnitTableColumn]) -> bool:
    return len(columns) == len(sources) and all(any(c.cells == s.cells for s in sources) for c in columns)


def _overwrite(target: UnitTableColumn, column: UnitTableColumn) -> None:
    if column.header.role or not target.header.role:
        target.title, target.header = column.title, column.header
    if target.cells != column.cells:
        target.cells, target.measure = column.cells, column.measure
    target.problem, target.caveat = target.problem or column.problem, target.caveat or column.caveat


def _is_independent_data(column: UnitTableColumn, data: list[UnitTableColumn]) -> bool:
    """As ramps that are a share of the maximum do, or limits that differ from the table's."""
    role = column.header.role
    if role.startswith(("ramp", "zone")) or column.header.topic == "constraint":
        return not any(source.header.role.startswith(("ramp", "zone")) for source in data) or len(data) == 1
    is_own = len(data) == 1 and not needs_conversion(column.measure)
    return is_own and (role in LIMITS or (role == "p0" and not _is_copy([column], data)))


def _drop_repeated_names(columns: list[UnitTableColumn], made: set[UnitTableColumn]) -> list[UnitTableColumn]:
    """The main table keeps a name that a variable repeats, as a search's own lb and ub do."""
    first: dict[str, UnitTableColumn] = {}
    dropped = set()
    for column in sorted(columns, key=lambda c: (c.is_empty, bool(c.block), c in made)):
        key = column.header.role or (column.header.letter and column.title)
        if key in ("", *ZONES, *LABELS) or first.setdefault(key, column) is column or not column.block:
            continue
        if column.is_empty or (column.cells == first[key].cells and not column.problem):
            dropped.add(column)
        else:
            column.header = replace(column.header, role="", letter="", hints=frozenset(), topic="aside")
    return [column for column in columns if column not in dropped]
