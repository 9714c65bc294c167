"""Build the generating units from a table whose columns have roles. An error names the cell at fault."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from eldlab.cases.curves import FuelCurve
from eldlab.cases.stored_notes import RAMPS_WITHOUT_EFFECT
from eldlab.cases.tolerances import edges_coincide
from eldlab.cases.units import Interval, InvalidUnitDataError, Unit
from eldlab.errors import EldlabError
from eldlab.readers.ambiguous_files import AmbiguityError, EmissionDataError, FileInterpretation
from eldlab.readers.formats.cell_parsing import is_blank, parse_zones, quote_cell
from eldlab.readers.losses.printed_coefficients import PrintedLossCoefficients
from eldlab.readers.roles.header_names import COST_TERMS, EMISSION_TERMS, LABELS, LIMITS, RAMPS, ZONES
from eldlab.readers.roles.unit_table import COLUMNS, SKIP, UnitTable, UnitTableColumn, join_labels
from eldlab.readers.units.cost_curves import CostCurveReader
from eldlab.readers.units.emission_curves import EmissionCurveReader
from eldlab.support import input_limits
from eldlab.support.diagnostics import Diagnostic, note, warning

# A label such as "1-3" or "G4 & G5"
SEVERAL_UNITS = re.compile(r"[A-Za-z]{0,5} ?\d+(?: ?(?:-|to|,|&|and|\.\.) ?[A-Za-z]{0,2}\d+)+")

_MOST_NAMES = 10  # in one message


def read_units(
    table: UnitTable, diagnostics: list[Diagnostic]
) -> tuple[tuple[Unit, ...], PrintedLossCoefficients | None]:
    """Return the generating units of a table, and the loss coefficients if its columns give any."""
    _check_short_rows(table)
    reader = _UnitRowReader(table)
    row_groups = reader.group_rows_by_unit()
    if len(row_groups) > input_limits.MAX_UNITS:
        raise EldlabError(
            f"{table.source} has {len(row_groups):,} units. Give at most {input_limits.MAX_UNITS:,}."
        )
    units = tuple(reader.read_unit(rows, number) for number, rows in enumerate(row_groups, start=1))
    diagnostics += _diagnose_empty_emission(reader.emissions, units, row_groups)
    diagnostics += _diagnose_unusual_data(units)
    return units, reader.read_loss_columns(row_groups)


def list_unit_names(units: Sequence[Unit]) -> str:
    """Return the names of the first few units, as a list for a message."""
    names = [unit.name for unit in units[:_MOST_NAMES]]
    if len(units) > _MOST_NAMES:
        names.append("...")
    return ", ".join(names)


def _check_short_rows(table: UnitTable) -> None:
    """Raise an error if a row lacks cells, since a missing cell shifts all those after it.

    A row may leave off all of its zones, cost points, valve-point coefficients or emission coefficients.
    """
    columns = [column for column in table.columns if not column.block]
    emission_roles = {column.role for column in columns} & set(EMISSION_TERMS)
    longest = max(table.row_lengths, default=0)
    basic_roles = {*LIMITS, *COST_TERMS, *LABELS, "e", "f"}
    if table.spaced and {column.role for column in columns[:-1]} - basic_roles:
        longest = 0  # with only spaces between the cells, the empty one may be any of the optional columns
    for row, length in enumerate(table.row_lengths):
        missing = {column.role for column in columns if column.index >= length}
        lacks_zones_or_valves = missing - {"zones"} in (set(), {"e", "f"}) and length < longest
        lacks_last_group = missing in ({"zones"}, {"point_mw", "point_cost"}, emission_roles)
        is_allowed = lacks_zones_or_valves or (lacks_last_group and not table.spaced)
        if missing and not is_allowed:
            raise EldlabError(
                f"{table.where(row)}: the row has {length} cells and the table has "
                f"{columns[-1].index + 1} columns. Fill in the missing ones, with - for none."
            )


def _diagnose_empty_emission(
    emissions: EmissionCurveReader, units: Sequence[Unit], row_groups: list[list[int]]
) -> list[Diagnostic]:
    """Return diagnostics that say how rows with empty emission cells were understood."""
    units_by_has_data: dict[bool, list[Unit]] = defaultdict(list)
    for unit, rows in zip(units, row_groups, strict=True):
        if emissions.has_empty_rows(rows):
            units_by_has_data[bool(emissions.filled_rows(rows))].append(unit)
    diagnostics = []
    for has_data, found in units_by_has_data.items():
        if has_data:
            template = "One row's emission was taken for all the fuels of its unit (unit {units})."
            diagnostics.append(note("emission.shared_by_fuels", template, units=list_unit_names(found)))
        else:
            template = (
                "A unit with no emission coefficients is taken to emit nothing (unit {units}). Enter zeros "
                "to remove this warning."
            )
            diagnostics.append(warning("emission.empty_cells", template, units=list_unit_names(found)))
    return diagnostics


def _has_several_fuels(unit: Unit) -> bool:
    return len(unit.curves) > 1 and not unit.is_piecewise


def _has_large_c2(unit: Unit) -> bool:
    return any(abs(curve.c2) > max(abs(curve.c1), abs(curve.c0)) for curve in unit.curves)


def _has_overlapping_zones(unit: Unit) -> bool:
    return any(before[1] > after[0] for before, after in pairwise(sorted(unit.zones)))


def _has_zones_at_both_limits(unit: Unit) -> bool:
    return bool(unit.zones) and min(unit.zones)[0] == unit.pmin and max(unit.zones)[1] == unit.pmax


def _has_zone_outside_limits(unit: Unit) -> bool:
    return any(end <= unit.pmin or start >= unit.pmax for start, end in unit.zones)


def _has_ramps_without_p0(unit: Unit) -> bool:
    return unit.has_ramps and unit.p0 is None


# For each check of a unit: the kind of diagnostic, its code, and its sentence without the units' names
_UNUSUAL_DATA = {
    _has_several_fuels: (note, "units.several_fuels", "Several rows were read as the fuels of one unit"),
    _has_large_c2: (
        warning,
        "cost.large_c2",
        "c2 is larger than both c1 and c0; check that it is the quadratic term",
    ),
    _has_overlapping_zones: (
        warning,
        "zones.overlap",
        "Zones overlap; check that each start is followed by its own end",
    ),
    _has_zones_at_both_limits: (
        warning,
        "zones.at_both_limits",
        "Zones reach both limits; check that they are prohibited, not allowed",
    ),
    _has_zone_outside_limits: (note, "zones.no_effect", "A zone lies outside the limits and has no effect"),
    _has_ramps_without_p0: (
        note,
        RAMPS_WITHOUT_EFFECT,
        "Ramps bind nothing in one period without the last output, p0",
    ),
}


def _diagnose_unusual_data(units: Sequence[Unit]) -> list[Diagnostic]:
    diagnostics = []
    for applies_to, (make, code, sentence) in _UNUSUAL_DATA.items():
        if found := [unit for unit in units if applies_to(unit)]:
            diagnostics.append(make(code, sentence + " (unit {units}).", units=list_unit_names(found)))
    return diagnostics


class _UnitRowReader:
    """Groups the rows of a table into generating units, and reads each unit from its rows."""

    def __init__(self, table: UnitTable) -> None:
        self.table = table
        self.costs = CostCurveReader(table)
        self.emissions = EmissionCurveReader(self.costs)
        self.column_by_role = self.costs.column_by_role
        self.label = next((self.column_by_role[role] for role in LABELS if role in self.column_by_role), None)
        self.zone_columns = {role: table.with_role(role) for role in ZONES}
        if len(self.zone_columns["zone_start"]) != len(self.zone_columns["zone_end"]):
            raise EldlabError(
                f"{table.source}: {join_labels(table.with_role('zone_start', 'zone_end'))} do not pair each "
                f"zone_start with a zone_end. Name the other end in the setting {COLUMNS}."
            )
        self.row_count = len(table.columns[0].cells)
        self.curves_of_row: list[list[FuelCurve]] = []
        if not self.costs.has_row_per_point:
            self.curves_of_row = [self.costs.curves([row]) for row in range(self.row_count)]

    def group_rows_by_unit(self) -> list[list[int]]:
        """Return the rows of each unit. Rows are its fuels if they share its label and their limits meet."""
        label = self.label
        fuel = self.column_by_role.get("fuel")
        if label is None:
            if fuel and any(map(self._continues_row_above, range(1, self.row_count))):
                raise AmbiguityError(
                    f"{self.table.source} has fuels but no column that tells their unit.",
                    self.table.interpretation("each row is a unit", {fuel: SKIP}),
                    otherwise=f"Otherwise give such a column the role unit in the setting {COLUMNS}.",
                )
            return [[row] for row in range(self.row_count)]
        is_identifier = label.role == "unit"  # several units may share a name or a bus
        expects_several_rows = bool(fuel) or self.costs.has_row_per_point
        groups: list[list[int]] = []
        for row, name in enumerate(label.cells):
            if SEVERAL_UNITS.fullmatch(name) and label.role != "name":
                raise self._label_error(row, label, "may stand for several units, which need a row each")
            has_same_label = row > 0 and name in ("", label.cells[groups[-1][0]])
            if has_same_label and self._continues_row_above(row):
                if not (expects_several_rows or (is_identifier and (name or label.given_role))):
                    as_fuel = self.table.interpretation("it is", {label: "unit"})
                    raise self._label_error(row, label, "may be a further fuel of the unit above", as_fuel)
                groups[-1].append(row)
            elif has_same_label and is_identifier and name:
                groups[-1].append(row)
            else:
                groups.append([row])
        if is_identifier:
            self._refuse_repeated_labels(label, groups)
        return groups

    def _refuse_repeated_labels(self, label: UnitTableColumn, groups: list[list[int]]) -> None:
        counts = Counter(label.cells[rows[0]] for rows in groups)
        for rows in reversed(groups):
            name = label.cells[rows[0]]
            if name and counts[name] > 1:
                problem = "also names an earlier unit, and a unit's fuels must stand together"
                raise self._label_error(rows[0], label, problem)

    def _continues_row_above(self, row: int) -> bool:
        """Return whether a row's cost curve starts at the output where the curve of the row above ends."""
        if self.costs.has_row_per_point:
            return True
        return edges_coincide(self.curves_of_row[row - 1][-1].pmax, self.curves_of_row[row][0].pmin)

    def _label_error(
        self, row: int, label: UnitTableColumn, problem: str, *interpretations: FileInterpretation
    ) -> AmbiguityError:
        return AmbiguityError(
            f"{label.where(row)}: {quote_cell(label.cells[row])} {problem}.",
            *interpretations,
            self.table.interpretation("each row is one unit", {label: SKIP}),
        )

    def read_unit(self, rows: list[int], number: int) -> Unit:
        """Return the generating unit that the rows describe. Its name is `number` if it has no label."""
        name = self.label.cells[rows[0]] if self.label else ""
        p0, ramp_up, ramp_down, ramp = (
            self._shared_value(rows, self.column_by_role.get(role)) for role in (*RAMPS, "ramp")
        )
        ramp_up = ramp if ramp_up is None else ramp_up
        ramp_down = ramp if ramp_down is None else ramp_down
        zones = tuple(dict.fromkeys(zone for row in rows for zone in self._read_zones(row)))
        curves = self._read_curves(rows)
        try:
            return Unit(str(name or number), curves, p0, ramp_up, ramp_down, zones)
        except InvalidUnitDataError as error:
            raise self._with_location(error, rows) from None

    def _read_curves(self, rows: list[int]) -> tuple[FuelCurve, ...]:
        if self.costs.has_row_per_point:
            curves = self.emissions.add_to_curves(self.costs.curves(rows), rows, rows)
        else:
            curves = []
            for row in rows:
                curves += self.emissions.add_to_curves(self.curves_of_row[row], [row], rows)
        for index in range(1, len(curves)):
            end = curves[index - 1].pmax
            if edges_coincide(end, curves[index].pmin):  # a spreadsheet's formula may miss it by rounding
                curves[index] = replace(curves[index], pmin=end)
        return tuple(curves)

    def _with_location(self, error: InvalidUnitDataError, rows: list[int]) -> EldlabError:
        """Return the error about an invalid unit with the location of the cell, or else the row, at fault."""
        other_role = "zone_start" if error.field == "zones" else "ramp"
        column = self.column_by_role.get(error.field) or self.column_by_role.get(other_role)
        row = rows[min(error.curve, len(rows) - 1)]
        message = f"{column.where(row) if column else self.table.where(row)}: {error}"
        return EmissionDataError(message) if error.field in EMISSION_TERMS else EldlabError(message)

    def read_loss_columns(self, row_groups: list[list[int]]) -> PrintedLossCoefficients | None:
        """Return the loss coefficients B and B0 from the table's columns, or None if it has none."""
        quadratic, linear = self.table.with_role("loss"), self.table.with_role("loss_linear")
        if not quadratic and not linear:
            return None
        coefficients = PrintedLossCoefficients(f"{self.table.source}, {join_labels(quadratic + linear)}")
        for term, columns in (("B", quadratic), ("B0", linear)):
            coefficients.values[term] = [
                [self._shared_value(rows, column) or 0.0 for column in columns] or [0.0]
                for rows in row_groups
            ]
            for column in columns:
                coefficients.record_hints(column.measure, term if "mw" in column.measure.lower() else "")
        return coefficients

    def _shared_value(self, rows: list[int], column: UnitTableColumn | None) -> float | None:
        """Return a value that belongs to the whole unit, and that any of the unit's rows may give."""
        if column is None:
            return None
        values = {self.table.number(row, column) for row in rows if not is_blank(column.cells[row])}
        if len(values) > 1:
            raise EldlabError(
                f"{column.where(rows[-1])}: the fuels of one unit give {column.role} as "
                f"{min(values):g} and {max(values):g}. Give it once."
            )
        return values.pop() if values else None

    def _read_zones(self, row: int) -> list[Interval]:
        zones: list[Interval] = []
        for column in self.zone_columns["zones"]:
            zones += self._parse_zone_cell(row, column)
        for start, end in zip(self.zone_columns["zone_start"], self.zone_columns["zone_end"], strict=True):
            if not all(is_blank(column.cells[row]) or column.cells[row] == "NaN" for column in (start, end)):
                zones.append((self.table.number(row, start), self.table.number(row, end)))
        return [zone for zone in zones if zone[0] != zone[1]]  # matrices are padded with empty zones

    def _parse_zone_cell(self, row: int, column: UnitTableColumn) -> list[Interval]:
        cell = column.cells[row]
        if is_blank(cell) or cell == "0":
            return []
        zones = parse_zones(cell, self.table.notation.decimal_mark)
        if zones is not None:
            return zones
        options = []
        if not re.search(r"\d\D+\d", cell):  # without two numbers, it may be a zone of the network
            options.append(self.table.interpretation("it is an area of the grid", {column: SKIP}))
        raise AmbiguityError(
            f"{column.where(row)}: {quote_cell(cell)} is not a list of zones.",
            *options,
            otherwise="Write zones as 210-240;350-380 or [210 240] [350 380], in a sheet as text.",
        )
