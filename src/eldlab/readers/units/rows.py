"""Builds the units from a grid, and points at the cell when one is refused."""

import re
from collections import Counter
from dataclasses import dataclass, replace

from eldlab.cases.edges import meet
from eldlab.cases.units import Curve, Interval, Unit, UnitError
from eldlab.errors import EldlabError
from eldlab.readers.formats.cells import Notation, is_blank, quoted, zones_in
from eldlab.readers.formats.grid import Grid
from eldlab.readers.units.conventions import assign_lettered_roles
from eldlab.readers.units.roles import (
    LABELS,
    REQUIRED,
    SKIP,
    ZONES,
    Columns,
    assign_named_roles,
    check_roles,
    describe_roles,
    setting,
)
from eldlab.readers.units.table import Column, Table, find_table
from eldlab.support import limits

RAMPS = ("p0", "ramp_up", "ramp_down")
SEVERAL_UNITS = re.compile(r"[A-Za-z]{0,5} ?\d+(?: ?(?:-|to|,|&|and|\.\.) ?[A-Za-z]{0,2}\d+)+")


def read_units(
    grid: Grid, columns: Columns | None, decimal: str | None, notes: list[str]
) -> tuple[Unit, ...]:
    remarks: list[str] = []
    table = find_table(grid, remarks)
    assign_named_roles(table, columns)
    figures = [
        c for c in table.columns if c.role not in (SKIP, "zones", *LABELS) and (c.role or c.header.letter)
    ]
    notation = Notation.of((cell for column in figures for cell in column.cells), decimal)
    assign_lettered_roles(table, notation)
    check_roles(table)
    _check_short_rows(table)
    reader = _Rows(table, notation)
    groups = reader.groups()
    if len(groups) > limits.MAX_UNITS:
        raise EldlabError(f"{grid.source} has {len(groups):,} units. Give at most {limits.MAX_UNITS:,}.")
    units = tuple(reader.unit(rows, number) for number, rows in enumerate(groups, start=1))
    notes += describe_roles(table) + remarks + _oddities(units)
    return units


def _check_short_rows(table: Table) -> None:
    """A cell that is missing shifts those after it. Only zones, and both valve terms, may be left off."""
    longest = max(table.lengths)
    roles = {column.role for column in table.columns if column is not table.columns[-1]}
    if table.grid.spaced and roles - {*REQUIRED, *LABELS, "e", "f"}:
        longest = 0  # the empty cell may be any of the others
    for row, length in enumerate(table.lengths):
        missing = {column.role for column in table.columns if column.index >= length}
        if missing and not (missing - {"zones"} in (set(), {"e", "f"}) and length < longest):
            if missing == {"zones"} and not table.grid.spaced:
                continue
            raise EldlabError(
                f"{table.where(row)}: the row has {length} cells and the table has "
                f"{table.columns[-1].index + 1} columns. Fill in the missing ones, with - for none."
            )


def _oddities(units: tuple[Unit, ...]) -> list[str]:
    found = {
        "Several rows were read as the fuels of one unit": lambda u: len(u.curves) > 1,
        "c2 is larger than both c1 and c0; check that it is the quadratic term": lambda u: any(
            abs(c.c2) > max(abs(c.c1), abs(c.c0)) for c in u.curves
        ),
        "A zone lies outside the limits and has no effect": lambda u: any(
            end <= u.pmin or start >= u.pmax for start, end in u.zones
        ),
    }
    notes = []
    for remark, applies in found.items():
        if names := [unit.name for unit in filter(applies, units)]:
            notes.append(f"{remark} (unit {', '.join(names[:10])}{', ...' * (len(names) > 10)}).")
    return notes


@dataclass
class _Rows:
    table: Table
    notation: Notation

    def __post_init__(self) -> None:
        self.column = {column.role: column for column in self.table.columns}
        self.label = next((self.column[role] for role in LABELS if role in self.column), None)
        self.zoned = {role: [c for c in self.table.columns if c.role == role] for role in ZONES}
        if len(self.zoned["zone_start"]) != len(self.zoned["zone_end"]):
            raise EldlabError(f"{self.table.grid.source}: each zone_start column needs a zone_end. Add it.")
        self.curves = [self._curve(row) for row in range(len(self.table.rows))]

    def _number(self, row: int, column: Column) -> float:
        return self.notation.value(column.cells[row], lambda: self.table.where(row, column))

    def _optional(self, row: int, column: Column | None) -> float | None:
        return None if column is None or is_blank(column.cells[row]) else self._number(row, column)

    def _curve(self, row: int) -> Curve:
        required = {role: self._number(row, self.column[role]) for role in REQUIRED}
        e, f = (self._optional(row, self.column.get(role)) for role in "ef")
        if (e and f is None) or (f and e is None):
            raise EldlabError(
                f"{self.table.where(row, self.column.get('f' if e else 'e'))}: the cell is empty, but the "
                f"other valve term is {e or f:g}. Give both or neither."
            )
        return Curve(**required, e=e or 0.0, f=f or 0.0)

    def groups(self) -> list[list[int]]:
        """The rows of each unit. Rows are fuels of one unit if they share its label and their limits meet."""
        label = self.label
        if label is None:
            if "fuel" in self.column and any(map(self._continues, range(1, len(self.curves)))):
                raise EldlabError(
                    f"{self.table.grid.source} has fuels but no column that tells their unit. Add one called "
                    f"unit, or read each row as a unit: {setting(self.table, {self.column['fuel']: SKIP})}"
                )
            return [[row] for row in range(len(self.curves))]
        groups: list[list[int]] = []
        is_key, has_fuels = label.role == "unit", "fuel" in self.column
        for row, name in enumerate(label.cells):
            if SEVERAL_UNITS.fullmatch(name) and label.role != "name":
                raise self._doubt(row, label, "may stand for several units. Give each unit its own row")
            is_same = row > 0 and name in ("", label.cells[groups[-1][0]])
            if is_same and self._continues(row) and not (has_fuels or (is_key and name)):
                raise self._doubt(row, label, "may be a further fuel of the unit above. Add a column 'fuel'")
            if is_same and ((is_key and name) or self._continues(row)):
                groups[-1].append(row)
            else:
                groups.append([row])
        counts = Counter(label.cells[rows[0]] for rows in groups)
        for rows in reversed(groups if is_key else ()):
            if label.cells[rows[0]] and counts[label.cells[rows[0]]] > 1:
                raise self._doubt(rows[0], label, "also names an earlier unit. Keep a unit's fuels together")
        return groups

    def _continues(self, row: int) -> bool:
        return meet(self.curves[row - 1].pmax, self.curves[row].pmin)

    def _doubt(self, row: int, label: Column, problem: str) -> EldlabError:
        return EldlabError(
            f"{self.table.where(row, label)}: {quoted(label.cells[row])} {problem}, or read each row as one "
            f"unit: {setting(self.table, {label: SKIP})}"
        )

    def unit(self, rows: list[int], number: int) -> Unit:
        name = (self.label.cells[rows[0]] if self.label else "") or str(number)
        p0, up, down = (self._shared(rows, role) for role in RAMPS)
        zones = tuple(dict.fromkeys(zone for row in rows for zone in self._zones(row)))
        curves = [self.curves[row] for row in rows]
        for index in range(1, len(rows)):
            if self._continues(rows[index]):  # a formula in a sheet may miss the typed edge by rounding
                curves[index] = replace(curves[index], pmin=curves[index - 1].pmax)
        try:
            return Unit(str(name), tuple(curves), p0, up, down, zones)
        except UnitError as error:
            column = self.column.get(error.field) or self.column.get("zone_start")
            raise EldlabError(f"{self.table.where(rows[error.curve], column)}: {error}") from None

    def _shared(self, rows: list[int], role: str) -> float | None:
        """A value of the whole unit, which any of its rows may give."""
        column = self.column.get(role)
        values = {value for row in rows if (value := self._optional(row, column)) is not None}
        if len(values) > 1:
            raise EldlabError(
                f"{self.table.where(rows[-1], column)}: the fuels of one unit give {role} as "
                f"{min(values):g} and {max(values):g}. Give it once."
            )
        return values.pop() if values else None

    def _zones(self, row: int) -> list[Interval]:
        zones: list[Interval] = []
        for column in self.zoned["zones"]:
            if is_blank(cell := column.cells[row]) or cell == "0":
                continue
            if (found := zones_in(cell, self.notation.mark)) is None:
                raise EldlabError(
                    f"{self.table.where(row, column)}: {quoted(cell)} is not a list of zones. Write them as "
                    "210-240;350-380 or [210 240] [350 380], in a spreadsheet as text."
                )
            zones += found
        for start, end in zip(self.zoned["zone_start"], self.zoned["zone_end"], strict=True):
            if not (is_blank(start.cells[row]) and is_blank(end.cells[row])):
                zones.append((self._number(row, start), self._number(row, end)))
        return [zone for zone in zones if zone != (0, 0)]  # matrices are padded with zeros
