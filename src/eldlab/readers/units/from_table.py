"""Builds the units from a table whose columns have roles, and points at the cell when one is refused."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from eldlab.cases.model import WARNING
from eldlab.cases.tolerances import edges_coincide
from eldlab.cases.units import Interval, Unit, UnitError
from eldlab.errors import EldlabError
from eldlab.readers.ambiguities import AmbiguityError, EmissionDataError, Interpretation
from eldlab.readers.formats.cells import is_blank, parse_zones, quote_cell
from eldlab.readers.losses.printed_coefficients import PrintedLossCoefficients
from eldlab.readers.roles.header_names import COST_TERMS, EMISSION_TERMS, LABELS, LIMITS, RAMPS, ZONES
from eldlab.readers.roles.unit_table import SKIP, UnitTable, UnitTableColumn, join_labels
from eldlab.readers.units.cost_curves import CostCurveReader
from eldlab.readers.units.emission_curves import EmissionCurveReader
from eldlab.support import limits

IDLE_RAMPS = "Ramps bind nothing in one period without the last output, p0"
SEVERAL_UNITS = re.compile(r"[A-Za-z]{0,5} ?\d+(?: ?(?:-|to|,|&|and|\.\.) ?[A-Za-z]{0,2}\d+)+")


def read_units(table: UnitTable, notes: list[str]) -> tuple[tuple[Unit, ...], PrintedLossCoefficients | None]:
    """With the loss coefficients, if columns give them."""
    _check_short_rows(table)
    reader = _UnitRowReader(table)
    groups = reader.groups()
    if len(groups) > limits.MAX_UNITS:
        raise EldlabError(f"{table.source} has {len(groups):,} units. Give at most {limits.MAX_UNITS:,}.")
    units = tuple(reader.unit(rows, number) for number, rows in enumerate(groups, start=1))
    remarks = [reader.emissions.remark(rows) for rows in groups]
    for remark in filter(None, dict.fromkeys(remarks)):
        notes.append(
            f"{remark} {list_unit_names([u for u, own in zip(units, remarks, strict=True) if own == remark])}."
        )
    notes += _diagnose_unusual_data(units)
    return units, reader.loss(groups)


def list_unit_names(units: Sequence[Unit]) -> str:
    return f"(unit {', '.join(unit.name for unit in units[:10])}{', ...' * (len(units) > 10)})"


def _check_short_rows(table: UnitTable) -> None:
    """A missing cell shifts those after it. Zones, points, valves or emission may be left off whole."""
    columns = [column for column in table.columns if not column.block]
    emission = {column.role for column in columns} & set(EMISSION_TERMS)
    longest = max(table.row_lengths, default=0)
    if table.spaced and {column.role for column in columns[:-1]} - {*LIMITS, *COST_TERMS, *LABELS, "e", "f"}:
        longest = 0  # the empty cell may be any of the others
    for row, length in enumerate(table.row_lengths):
        missing = {column.role for column in columns if column.index >= length}
        if missing and not (missing - {"zones"} in (set(), {"e", "f"}) and length < longest):
            if missing in ({"zones"}, {"point_mw", "point_cost"}, emission) and not table.spaced:
                continue
            raise EldlabError(
                f"{table.where(row)}: the row has {length} cells and the table has "
                f"{columns[-1].index + 1} columns. Fill in the missing ones, with - for none."
            )


def _diagnose_unusual_data(units: tuple[Unit, ...]) -> list[str]:
    found = {
        "Several rows were read as the fuels of one unit": lambda u: len(u.curves) > 1 and not u.is_piecewise,
        f"{WARNING}c2 is larger than both c1 and c0; check that it is the quadratic term": lambda u: any(
            abs(c.c2) > max(abs(c.c1), abs(c.c0)) for c in u.curves
        ),
        f"{WARNING}Zones overlap; check that each start is followed by its own end": lambda u: any(
            before[1] > after[0] for before, after in pairwise(sorted(u.zones))
        ),
        f"{WARNING}Zones reach both limits; check that they are prohibited, not allowed": lambda u: (
            bool(u.zones) and min(u.zones)[0] == u.pmin and max(u.zones)[1] == u.pmax
        ),
        "A zone lies outside the limits and has no effect": lambda u: any(
            end <= u.pmin or start >= u.pmax for start, end in u.zones
        ),
        IDLE_RAMPS: lambda u: u.has_ramps and u.p0 is None,
    }
    notes = []
    for remark, applies in found.items():
        if odd := list(filter(applies, units)):
            notes.append(f"{remark} {list_unit_names(odd)}.")
    return notes


class _UnitRowReader:
    def __init__(self, table: UnitTable) -> None:
        self.table, self.costs = table, CostCurveReader(table)
        self.column, self.emissions = self.costs.column_by_role, EmissionCurveReader(self.costs)
        self.label = next((self.column[role] for role in LABELS if role in self.column), None)
        self.zoned = {role: table.with_role(role) for role in ZONES}
        if len(self.zoned["zone_start"]) != len(self.zoned["zone_end"]):
            raise EldlabError(
                f"{table.source}: {join_labels(table.with_role('zone_start', 'zone_end'))} do not pair each "
                "zone_start with a zone_end. Name the other end in case.columns."
            )
        self.count, self.is_point_a_row = len(table.columns[0].cells), len(self.costs.points[0]) == 1
        self.curves = [] if self.is_point_a_row else [self.costs.curves([row]) for row in range(self.count)]

    def groups(self) -> list[list[int]]:
        """The rows of each unit. Rows are fuels of one unit if they share its label and their limits meet."""
        label = self.label
        if label is None:
            if "fuel" in self.column and any(map(self._continues, range(1, self.count))):
                raise AmbiguityError(
                    f"{self.table.source} has fuels but no column that tells their unit.",
                    self.table.interpretation("each row is a unit", {self.column["fuel"]: SKIP}),
                    otherwise="Otherwise give such a column the role unit in case.columns.",
                )
            return [[row] for row in range(self.count)]
        groups: list[list[int]] = []
        is_key, has_fuels = label.role == "unit", "fuel" in self.column or self.is_point_a_row
        for row, name in enumerate(label.cells):
            if SEVERAL_UNITS.fullmatch(name) and label.role != "name":
                raise self._doubt(row, label, "may stand for several units, which need a row each")
            is_same = row > 0 and name in ("", label.cells[groups[-1][0]])
            if (
                is_same
                and self._continues(row)
                and not (has_fuels or (is_key and (name or label.given_role)))
            ):
                fuels = self.table.interpretation("it is", {label: "unit"})
                raise self._doubt(row, label, "may be a further fuel of the unit above", fuels)
            if is_same and ((is_key and name) or self._continues(row)):
                groups[-1].append(row)
            else:
                groups.append([row])
        counts = Counter(label.cells[rows[0]] for rows in groups)
        for rows in reversed(groups if is_key else ()):
            if label.cells[rows[0]] and counts[label.cells[rows[0]]] > 1:
                raise self._doubt(
                    rows[0], label, "also names an earlier unit, and a unit's fuels must stand together"
                )
        return groups

    def _continues(self, row: int) -> bool:
        return self.is_point_a_row or edges_coincide(self.curves[row - 1][-1].pmax, self.curves[row][0].pmin)

    def _doubt(
        self, row: int, label: UnitTableColumn, problem: str, *readings: Interpretation
    ) -> AmbiguityError:
        return AmbiguityError(
            f"{label.where(row)}: {quote_cell(label.cells[row])} {problem}.",
            *readings,
            self.table.interpretation("each row is one unit", {label: SKIP}),
        )

    def unit(self, rows: list[int], number: int) -> Unit:
        name = (self.label.cells[rows[0]] if self.label else "") or str(number)
        p0, up, down, both = (self._shared(rows, self.column.get(role)) for role in (*RAMPS, "ramp"))
        zones = tuple(dict.fromkeys(zone for row in rows for zone in self._zones(row)))
        if self.is_point_a_row:
            curves = self.emissions.add_to_curves(self.costs.curves(rows), rows, rows)
        else:
            curves = [c for row in rows for c in self.emissions.add_to_curves(self.curves[row], [row], rows)]
        for index in range(1, len(curves)):
            if edges_coincide(
                curves[index - 1].pmax, curves[index].pmin
            ):  # a sheet's formula may miss it by rounding
                curves[index] = replace(curves[index], pmin=curves[index - 1].pmax)
        try:
            return Unit(
                str(name),
                tuple(curves),
                p0,
                both if up is None else up,
                both if down is None else down,
                zones,
            )
        except UnitError as error:
            column = self.column.get(error.field) or self.column.get(
                "zone_start" * (error.field == "zones") or "ramp"
            )
            row = rows[min(error.curve, len(rows) - 1)]
            kind = EmissionDataError if error.field in EMISSION_TERMS else EldlabError
            raise kind(f"{column.where(row) if column else self.table.where(row)}: {error}") from None

    def loss(self, groups: list[list[int]]) -> PrintedLossCoefficients | None:
        square, linear = self.table.with_role("loss"), self.table.with_role("loss_linear")
        if not square + linear:
            return None
        terms = PrintedLossCoefficients(f"{self.table.source}, {join_labels(square + linear)}")
        for name, columns in (("B", square), ("B0", linear)):
            terms.values[name] = [[self._shared(rows, c) or 0.0 for c in columns] or [0.0] for rows in groups]
            for column in columns:
                terms.record_hints(column.measure, "" if "mw" not in column.measure.lower() else name)
        return terms

    def _shared(self, rows: list[int], column: UnitTableColumn | None) -> float | None:
        """A value of the whole unit, which any of its rows may give."""
        if column is None:
            return None
        values = {self.table.number(row, column) for row in rows if not is_blank(column.cells[row])}
        if len(values) > 1:
            raise EldlabError(
                f"{column.where(rows[-1])}: the fuels of one unit give {column.role} as "
                f"{min(values):g} and {max(values):g}. Give it once."
            )
        return values.pop() if values else None

    def _zones(self, row: int) -> list[Interval]:
        zones: list[Interval] = []
        for column in self.zoned["zones"]:
            if is_blank(cell := column.cells[row]) or cell == "0":
                continue
            if (found := parse_zones(cell, self.table.notation.decimal_mark)) is None:
                is_area = not re.search(r"\d\D+\d", cell)
                raise AmbiguityError(
                    f"{column.where(row)}: {quote_cell(cell)} is not a list of zones.",
                    *(
                        [self.table.interpretation("it is an area of the grid", {column: SKIP})]
                        if is_area
                        else []
                    ),
                    otherwise="Write zones as 210-240;350-380 or [210 240] [350 380], in a sheet as text.",
                )
            zones += found
        for start, end in zip(self.zoned["zone_start"], self.zoned["zone_end"], strict=True):
            if not all(is_blank(column.cells[row]) or column.cells[row] == "NaN" for column in (start, end)):
                zones.append((self.table.number(row, start), self.table.number(row, end)))
        return [zone for zone in zones if zone[0] != zone[1]]  # matrices are padded with empty ones
