"""Joining of a file's other variables and sheets to its main table of units.

Each of them either adds columns to the table, or is reported as left out.
"""

import re
from dataclasses import replace
from typing import Any

from eldlab.cases.objectives import EMISSION_NOT_READ
from eldlab.readers.formats.cell_parsing import CellTypedAsNumber, count_numbers
from eldlab.readers.formats.curve_formulas import looks_like_formula
from eldlab.readers.roles.header_names import COST_TERMS, LABELS, LIMITS, ColumnHeader
from eldlab.readers.roles.unit_table import UnitTableColumn
from eldlab.readers.tables.data_blocks import HAS_LIMITS_AND_COSTS, MIN_UNIT_COLUMNS, NamedSheetOrVariable
from eldlab.readers.tables.main_table_choice import are_different_systems
from eldlab.readers.tables.row_alignment import align_to_units
from eldlab.support.diagnostics import Diagnostic, note, warning
from eldlab.support.suggested_settings import SuggestedSettingName

_BOTH_RAMPS = {"ramp_up", "ramp_down"}
_VALVE_LETTERS = ("d", "e", "f")


class MainTableJoiner:
    """Turns the variables and sheets beside the main table into more columns, and reports those left out.

    `unit_labels` has the label of each row of the main table. `buses` has the bus of each row, if the buses
    can serve as labels too.
    """

    def __init__(
        self,
        source: str,
        main: NamedSheetOrVariable | None,
        others: list[NamedSheetOrVariable],
        unit_labels: list[str],
        buses: list[str],
    ) -> None:
        self.source = source
        self.main = main
        self.others = others
        self.unit_labels = unit_labels
        self.buses = buses
        self.unit_count = len(set(unit_labels))
        self.has_both_ramps = {block.header.role for block in others} >= _BOTH_RAMPS
        self.has_cost_letters = {block.header.letter for block in others} >= {"a", "b"}
        self.valve_vector_count = sum(
            block.header.letter in _VALVE_LETTERS and block.length == self.unit_count for block in others
        )
        self._left_out: dict[str, Diagnostic] = {}  # the warning, by the name of the block
        self._unused: list[str] = []  # blocks that are unlikely to be data of the units

    def join(self) -> dict[NamedSheetOrVariable, list[UnitTableColumn]]:
        """Return the columns that each block beside the main table adds to the table of units."""
        columns_by_block = {block: columns for block in self.others if (columns := self._columns_of(block))}
        unread_valve_terms = [
            block.name
            for block in self.others
            if block.header.letter in ("e", "f") and _is_loaded_from_elsewhere(block)
        ]
        if len(unread_valve_terms) > 1 and not self._main_has_valve_terms():
            reason = "If they are valve-point coefficients, give them as numbers."
            self._leave_out(" and ".join(unread_valve_terms), "block.valve_terms_unevaluated", reason)
        return columns_by_block

    def diagnostics(self, skipped: set[str]) -> list[Diagnostic]:
        """Return the warnings and notes about the blocks that added no columns.

        `skipped` has the names, in lower case, to which the user gave the role "skip". They get no warning.
        """
        found = [diagnostic for name, diagnostic in self._left_out.items() if name.casefold() not in skipped]
        for block in self.others:
            if block.is_emission and block.grid.problem and _is_loaded_from_elsewhere(block):
                template = "If {name} holds coefficients, that emission is not read. {problem}"
                found.append(note(EMISSION_NOT_READ, template, name=block.name, problem=block.grid.problem))
        unused = [name for name in self._unused if not (self.main and name in self.main.sources)]
        if unused:
            template = "Not used from {source}: {names}."
            found.append(note("block.unused", template, source=self.source, names=", ".join(unused[:20])))
        return found

    def _columns_of(self, block: NamedSheetOrVariable) -> list[UnitTableColumn]:
        if not block.grid.rows:
            return self._columns_of_unevaluated(block)
        if block.grid.size == 1 and not self._belongs_to_single_unit(block):
            return self._columns_of_scalar(block)
        is_another_system = self._is_another_system(block)
        if is_another_system and not block.is_emission:
            if block.has_literals or block.grid.provenance.is_edited:
                reason = "It seems to be another table of units, which you can choose with {setting}."
                self._leave_out(
                    block.name, "block.another_system", reason, setting=SuggestedSettingName("case.sheet")
                )
            return []
        columns = None if block.is_time_series else align_to_units(block, self.unit_labels, self.buses)
        if columns is None:
            if block.is_emission and block.has_literals and (is_another_system or not _has_data_name(block)):
                reason = "It has no value or row for each of the {units} units, so its emission is not read."
                self._leave_out(block.name, EMISSION_NOT_READ, reason, units=self.unit_count)
                return []
            columns = self._columns_of_unaligned(block)
        if block.is_excluded_by_name or is_another_system:
            return exclude_columns(columns)
        return columns

    def _belongs_to_single_unit(self, block: NamedSheetOrVariable) -> bool:
        """Return whether a scalar variable is data of a system that has only one unit."""
        # If the cost is given as a and b, then c1 and c2 are the acceleration coefficients of a swarm.
        is_swarm_parameter = block.header.role in COST_TERMS and self.has_cost_letters
        return self.unit_count == 1 and not self.main and block.header.is_known and not is_swarm_parameter

    def _columns_of_unevaluated(self, block: NamedSheetOrVariable) -> list[UnitTableColumn]:
        """Return an empty column for a variable that could not be evaluated, if its name says it is data.

        The column raises an error if it later gets a role.
        """
        provenance = block.grid.provenance
        if provenance.is_edited and block.header.role in LIMITS:
            self._leave_out_unevaluated(block)
        completes_valve_terms = block.header.letter in _VALVE_LETTERS and self.valve_vector_count == 1
        if _would_be_read(block) or completes_valve_terms:
            return [block.as_column([""] * len(self.unit_labels))]
        if provenance.literal_count >= max(self.unit_count, 3):
            self._leave_out_unevaluated(block)
        return []

    def _columns_of_scalar(self, block: NamedSheetOrVariable) -> list[UnitTableColumn]:
        """Return a column that repeats a scalar variable for all units, if it is a ramp or a constraint.

        A ramp-rate limit applies to every unit. A price or a loss may do so too, but scripts have many such
        scalars, so that column is used only if the user gives it a role.
        """
        cell = block.grid.rows[0][0]
        header = block.header
        if looks_like_formula(cell) and ("loss" in header.hints or header.name == "pl"):
            reason = "It is a loss written as a formula. Give its coefficients as B."
            self._leave_out(block.name, "block.loss_formula", reason)
        is_ramp = header.role == "ramp" or (self.has_both_ramps and header.role in _BOTH_RAMPS)
        may_matter = header.topic == "constraint" and not re.match("noof|num|n?count", header.name)
        if not (is_ramp or may_matter) or not isinstance(cell, CellTypedAsNumber) or not float(cell):
            return []
        column = block.as_column([cell] * len(self.unit_labels))
        if not is_ramp:
            column.header = replace(header, topic="aside")
        return [column]

    def _columns_of_unaligned(self, block: NamedSheetOrVariable) -> list[UnitTableColumn]:
        """Handle a block that does not have a value or a row for each unit.

        If its name says that it is data, the result is a column that raises an error when it is used.
        Otherwise the block is reported as left out or unused.
        """
        units = self.unit_count
        if not block.has_literals:
            if block.header.role == "pmax" and block.is_vector and block.sources and block.length < units:
                reason = "It takes {taken} of the {units} units, and all were read."
                self._leave_out(block.name, "block.subset_of_units", reason, taken=block.length, units=units)
            return []
        if _has_data_name(block):
            problem = f"{block.grid.source} does not have a value or a row for each of the {units} units."
            column = block.as_column([""] * len(self.unit_labels), f"{problem} Correct it.")
            if not block.header.is_known:
                column.header = replace(block.header, role="zones")
            return [column]
        if block.is_vector or block.is_time_series or sum(map(count_numbers, block.grid.rows[:50])) < 4:
            self._unused.append(block.name)
        else:
            reason = "It is a table, but has no row for each of the {units} units."
            self._leave_out(block.name, "block.unaligned_table", reason, units=units)
        return []

    def _is_another_system(self, block: NamedSheetOrVariable) -> bool:
        if block.completeness == HAS_LIMITS_AND_COSTS:
            return True
        if not self.main or self.main.shape != block.shape or block.shape[1] < MIN_UNIT_COLUMNS:
            return False
        return are_different_systems(self.main, block)

    def _main_has_valve_terms(self) -> bool:
        return self.main is not None and any("f" in header.hints for header in self.main.known_headers)

    def _leave_out_unevaluated(self, block: NamedSheetOrVariable) -> None:
        self._leave_out(block.name, "block.unevaluated", "{problem}", problem=block.grid.problem)

    def _leave_out(self, name: str, code: str, reason: str, **fields: Any) -> None:
        """Record the warning that a block was left out. `reason` is a template for the `fields`."""
        template = "Left out of {source}: {name}. " + reason
        self._left_out[name] = warning(code, template, source=self.source, name=name, **fields)


def exclude_columns(columns: list[UnitTableColumn]) -> list[UnitTableColumn]:
    """Remove the roles from the headers of these columns, except from labels, and return the columns.

    The user is warned about such columns, and they are read only if the user gives them roles.
    """
    for column in columns:
        if column.header.role not in LABELS:
            column.header = ColumnHeader(column.header.name, column.header.measure, topic="aside")
    return columns


def _has_data_name(block: NamedSheetOrVariable) -> bool:
    return _would_be_read(block) or any(map(_is_constraint, block.known_headers))


def _would_be_read(block: NamedSheetOrVariable) -> bool:
    """Return whether a block's name alone says that it is data of the units.

    Scripts compute many variables called d, e or f that are not data, so those names count only if numbers
    were typed for them.
    """
    header = block.header
    if header.role not in ("", "fuel", "p0", *LABELS) or (header.letter and header.hints & set(COST_TERMS)):
        return True
    return block.has_literals and bool(header.letter or header.topic == "constraint")


def _is_loaded_from_elsewhere(block: NamedSheetOrVariable) -> bool:
    """Return whether a variable's unknown value comes from outside the script, such as from another file."""
    return not (block.grid.rows or block.sources or block.grid.provenance.is_edited)


def _is_constraint(header: ColumnHeader) -> bool:
    return header.role.startswith(("ramp", "zone")) or header.topic == "constraint"
