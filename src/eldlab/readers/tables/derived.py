"""Columns that a script works out from others. Each figure of the file must count once, and only once."""

from dataclasses import replace

from eldlab.cases.model import WARNING
from eldlab.readers.formats.measures import is_foreign
from eldlab.readers.roles.columns import Column
from eldlab.readers.roles.emission_names import AMPLITUDES, RATES, mentions_emission, symbol_in
from eldlab.readers.roles.names import LABELS, LIMITS, TERMS, ZONES
from eldlab.readers.tables.blocks import Block


def without_copies(
    found: dict[Block, list[Column]], main: Block | None, is_listed: bool, notes: list[str]
) -> list[Column]:
    """`is_listed` says that the user named the main table's columns by place, so their figures must stay."""
    lineage = _Lineage(found, is_listed, notes)
    for block in sorted(found, key=lambda block: not _is_copy(found[block], lineage.sources(block))):
        if sources := lineage.sources(block):
            if block.is_typed or block is main:
                lineage.changed(block, sources)
            elif len(found[block]) > 1:
                lineage.matrix(block, sources)
            else:
                lineage.vector(found[block][0], sources)
    made = {column for block in found if not block.is_typed for column in found[block]}
    return _without_repeats([c for columns in found.values() for c in columns if c not in lineage.gone], made)


class _Lineage:
    def __init__(self, found: dict[Block, list[Column]], is_listed: bool, notes: list[str]) -> None:
        self.columns = {block.name: columns for block, columns in found.items()}
        self.is_listed, self.notes = is_listed, notes
        self.moved: dict[Column, Column] = {}  # a copy, to the column that holds its figures
        self.gone: set[Column] = set()
        used = [
            block for block, columns in found.items() if any(_is_named(c) or not c.block for c in columns)
        ]
        self.used = {block.name for block in used}
        self.feeding = {name for block in used for name in block.sources}

    def sources(self, block: Block) -> list[Column]:
        found = []
        for part in sorted(block.grid.assigned.sources, key=str):
            columns, at = self.columns.get(part.name, []), part.row if part.column is None else part.column
            found += [column for column in columns if at in (None, column.index) or len(columns) == 1]
        return [
            c for c in dict.fromkeys(self.moved.get(c, c) for c in found) if c not in self.columns[block.name]
        ]

    def changed(self, block: Block, sources: list[Column]) -> None:
        """As in a = a .* price: what went into the data is in it now."""
        if block.name in self.used | self.feeding:
            self.gone.update(c for c in sources if _is_price(c) or (c.block and not c.header.is_known))

    def matrix(self, block: Block, sources: list[Column]) -> None:
        """A copy or a result is dropped. A step on the way to the data stands for what it was made from."""
        columns, data = self.columns[block.name], [c for c in sources if not _is_price(c)]
        if _is_copy(columns, data):
            self.moved |= {column: next(c for c in data if c.cells == column.cells) for column in columns}
        elif block.name in self.feeding and all(c.block and not _is_named(c) for c in data):
            columns = sources
        self.gone.update(columns)

    def vector(self, column: Column, sources: list[Column]) -> None:
        """It names or replaces the column that it comes from, or is data of its own, or is a result."""
        data = [source for source in sources if not _is_price(source)]
        if data and (target := self._replaced(column, data, is_priced=len(data) < len(sources))):
            _overwrite(target, column)
            self.moved[column] = target
            self.gone.update({column, *sources} - {target})
        elif not (data and _stands_alone(column, data)):
            self.gone.add(column)
            if _is_cost(column) and len(data) == 1 and not (_is_copy([column], data) or column.problem):
                self.notes.append(
                    f"{WARNING}{column.label} is worked out from {data[0].label}, and was not used."
                )
            elif len(data) == 1 and _is_emission_term(column) and not _is_named(data[0]):
                caveat = f"{column.label} is worked out from {data[0].label}, and was not used."
                data[0].caveat = data[0].caveat or caveat * (not _is_copy([column], data))

    def _replaced(self, column: Column, data: list[Column], *, is_priced: bool) -> Column | None:
        source = data[0]
        if column.problem and len(data) == 1:  # it was changed in a way that cannot be followed
            is_same = column.header.name == source.header.name or not source.title
            return (
                source if is_same and _is_named(column) and column.header.letter not in ("d", "k") else None
            )
        if _is_copy([column], data):
            return source if not source.title or (_is_named(column) and not _is_named(source)) else None
        if (self.is_listed and not source.block) or is_foreign(column.measure) or column.problem:
            return None
        if len(data) > 1:  # a column of heat, times a vector of prices under any name
            heat = [c for c in data if not c.is_variable]
            is_product = len(data) == 2 and len(heat) == 1 and not any(map(_is_named, data))
            return heat[0] if is_product and _is_cost(column) else None
        if _is_named(source):
            return (
                source
                if column.header.name == source.header.name or (is_priced and _is_cost(column))
                else None
            )
        return source if _is_named(column) and column.header.letter not in ("d", "k") else None


def _is_named(column: Column) -> bool:
    return bool(column.header.is_known or column.header.hints)


def _is_price(column: Column) -> bool:
    return "price" in column.header.hints


def _is_cost(column: Column) -> bool:
    return bool(column.header.hints & set(TERMS)) and column.header.letter != "k"


def _is_emission_term(column: Column) -> bool:
    is_called_so = mentions_emission(column.title) or symbol_in(column.title) in AMPLITUDES + RATES
    return is_called_so and not column.problem


def _is_copy(columns: list[Column], sources: list[Column]) -> bool:
    return len(columns) == len(sources) and all(any(c.cells == s.cells for s in sources) for c in columns)


def _overwrite(target: Column, column: Column) -> None:
    if column.header.role or not target.header.role:
        target.title, target.header = column.title, column.header
    if target.cells != column.cells:
        target.cells, target.measure = column.cells, column.measure
    target.problem, target.caveat = target.problem or column.problem, target.caveat or column.caveat


def _stands_alone(column: Column, data: list[Column]) -> bool:
    """As ramps that are a share of the maximum do, or limits that differ from the table's."""
    role = column.header.role
    if role.startswith(("ramp", "zone")) or column.header.topic == "constraint":
        return not any(source.header.role.startswith(("ramp", "zone")) for source in data) or len(data) == 1
    is_own = len(data) == 1 and not is_foreign(column.measure)
    return is_own and (role in LIMITS or (role == "p0" and not _is_copy([column], data)))


def _without_repeats(columns: list[Column], made: set[Column]) -> list[Column]:
    """The main table keeps a name that a variable repeats, as a search's own lb and ub do."""
    first: dict[str, Column] = {}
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
