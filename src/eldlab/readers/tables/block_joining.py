"""What becomes of each block beside the main table: it gives columns, or is said to be left out."""

import re
from dataclasses import replace

from eldlab.cases.model import WARNING
from eldlab.cases.objectives import NOT_READ
from eldlab.readers.formats.cells import TypedNumber, count_numbers
from eldlab.readers.formats.formulas import looks_like_formula
from eldlab.readers.roles.header_names import COST_TERMS, LABELS, LIMITS, ColumnHeader
from eldlab.readers.roles.unit_table import UnitTableColumn
from eldlab.readers.tables.blocks import HAS_LIMITS_AND_COSTS, MIN_UNIT_COLUMNS, DataBlock
from eldlab.readers.tables.main_block import are_different_systems
from eldlab.readers.tables.row_alignment import align_to_units

_BOTH_RAMPS, _VALVE_LETTERS = {"ramp_up", "ramp_down"}, ("d", "e", "f")


class BlockJoiner:
    """`keys` label the main table's rows, as `buses` may."""

    def __init__(
        self, source: str, main: DataBlock | None, others: list[DataBlock], keys: list[str], buses: list[str]
    ) -> None:
        self.source, self.main, self.others, self.keys, self.buses = source, main, others, keys, buses
        self.count = len(set(keys))
        self.has_both_ramps = {block.header.role for block in others} >= _BOTH_RAMPS
        self.valve_vectors = sum(b.header.letter in _VALVE_LETTERS and b.length == self.count for b in others)
        self.has_letters = {block.header.letter for block in others} >= {"a", "b"}
        self.left_out: dict[str, str] = {}  # with why
        self._unused: list[str] = []

    def join(self) -> dict[DataBlock, list[UnitTableColumn]]:
        found = {block: columns for block in self.others if (columns := self._columns_of(block))}
        computed = [
            b.name for b in self.others if b.header.letter in ("e", "f") and _is_loaded_from_elsewhere(b)
        ]
        if len(computed) > 1 and not (
            self.main and any("f" in name.hints for name in self.main.known_headers)
        ):
            self._leave_out(" and ".join(computed), "If they are valve terms, give them as numbers.")
        return found

    def notes(self, skipped: set[str]) -> list[str]:
        """`skipped` are the names that the user gave that role, in lower case."""
        left = {name: why for name, why in self.left_out.items() if name.casefold() not in skipped}
        unused = [name for name in self._unused if not (self.main and name in self.main.sources)]
        notes = [f"{WARNING}Left out of {self.source}: {name}. {why}" for name, why in left.items()]
        for block in self.others:
            if block.is_emission and block.grid.problem and _is_loaded_from_elsewhere(block):
                notes.append(f"If {block.name} holds coefficients, that {NOT_READ}. {block.grid.problem}")
        return notes + [f"Not used, of {self.source}: {', '.join(unused[:20])}."] * bool(unused)

    def _columns_of(self, block: DataBlock) -> list[UnitTableColumn]:
        if not block.grid.rows:
            return self._columns_of_unevaluated(block)
        if block.grid.size == 1 and not self._belongs_to_single_unit(block):
            return self._columns_of_scalar(block)
        is_another = self._is_another_system(block)
        if is_another and not block.is_emission:
            if block.has_literals or block.grid.provenance.is_edited:
                self._leave_out(
                    block.name, "It seems to be another table of units, which case.sheet can choose."
                )
            return []
        columns = None if block.is_time_series else align_to_units(block, self.keys, self.buses)
        if (
            columns is None
            and block.is_emission
            and block.has_literals
            and (is_another or not _has_data_name(block))
        ):
            problem = f"It has no value or row for each of the {self.count} units, so its {NOT_READ}."
            self._leave_out(block.name, problem)
            return []
        columns = self._columns_of_unaligned(block) if columns is None else columns
        return exclude_columns(columns) if block.is_excluded_by_name or is_another else columns

    def _belongs_to_single_unit(self, block: DataBlock) -> bool:
        """Where that is given as scalars. Beside its a and b, c1 and c2 are the search's."""
        is_the_searchs = block.header.role in COST_TERMS and self.has_letters
        return self.count == 1 and not self.main and block.header.is_known and not is_the_searchs

    def _columns_of_unevaluated(self, block: DataBlock) -> list[UnitTableColumn]:
        """Only running the script would tell it. As a column, it is refused if it gets a role."""
        if block.grid.provenance.is_edited and block.header.role in LIMITS:
            self._leave_out(block.name, block.grid.problem)
        if _would_be_read(block) or (block.header.letter in _VALVE_LETTERS and self.valve_vectors == 1):
            return [block.as_column([""] * len(self.keys))]
        if block.grid.provenance.literal_count >= max(self.count, 3):
            self._leave_out(block.name, block.grid.problem)
        return []

    def _columns_of_scalar(self, block: DataBlock) -> list[UnitTableColumn]:
        """One ramp each way is every unit's. One price or loss may be, but scripts have many such scalars."""
        cell, header = block.grid.rows[0][0], block.header
        is_ramp = header.role == "ramp" or (self.has_both_ramps and header.role in _BOTH_RAMPS)
        if looks_like_formula(cell) and ("loss" in header.hints or header.name == "pl"):
            self._leave_out(block.name, "It is a loss written as a formula. Give its coefficients as B.")
        may_matter = header.topic == "constraint" and not re.match("noof|num|n?count", header.name)
        if not (is_ramp or may_matter) or not isinstance(cell, TypedNumber) or not float(cell):
            return []
        column = block.as_column([cell] * len(self.keys))
        column.header = header if is_ramp else replace(header, topic="aside")
        return [column]

    def _is_another_system(self, block: DataBlock) -> bool:
        main = self.main
        is_alike = (
            main
            and main.shape == block.shape
            and block.shape[1] >= MIN_UNIT_COLUMNS
            and are_different_systems(main, block)
        )
        return block.completeness == HAS_LIMITS_AND_COSTS or bool(is_alike)

    def _columns_of_unaligned(self, block: DataBlock) -> list[UnitTableColumn]:
        """It has no value or row for each unit."""
        if not block.has_literals:
            if (
                block.header.role == "pmax"
                and block.is_vector
                and block.sources
                and block.length < self.count
            ):
                self._leave_out(
                    block.name, f"It takes {block.length} of the {self.count} units, and all were read."
                )
            return []
        if _has_data_name(block):
            problem = (
                f"{block.grid.source} does not have a value or a row for each of the {self.count} units."
            )
            column = block.as_column([""] * len(self.keys), f"{problem} Correct it.")
            column.header = block.header if block.header.is_known else replace(block.header, role="zones")
            return [column]
        if block.is_vector or block.is_time_series or sum(map(count_numbers, block.grid.rows[:50])) < 4:
            self._unused.append(block.name)
        else:
            self._leave_out(block.name, f"It is a table, but has no row for each of the {self.count} units.")
        return []

    def _leave_out(self, name: str, why: str) -> None:
        self.left_out[name] = why


def exclude_columns(columns: list[UnitTableColumn]) -> list[UnitTableColumn]:
    """They are warned of, and read only if the user gives them roles."""
    for column in columns:
        if column.header.role not in LABELS:
            column.header = ColumnHeader(column.header.name, column.header.measure, topic="aside")
    return columns


def _has_data_name(block: DataBlock) -> bool:
    return _would_be_read(block) or any(map(_is_constraint, block.known_headers))


def _would_be_read(block: DataBlock) -> bool:
    """By its name, had it a figure for each unit. Scripts also compute many a d, e and f that are no data."""
    header = block.header
    if header.role not in ("", "fuel", "p0", *LABELS) or (header.letter and header.hints & set(COST_TERMS)):
        return True
    return block.has_literals and bool(header.letter or header.topic == "constraint")


def _is_loaded_from_elsewhere(block: DataBlock) -> bool:
    """Such as another file: it is not worked out from this one's data."""
    return not (block.grid.rows or block.sources or block.grid.provenance.is_edited)


def _is_constraint(header: ColumnHeader) -> bool:
    return header.role.startswith(("ramp", "zone")) or header.topic == "constraint"
