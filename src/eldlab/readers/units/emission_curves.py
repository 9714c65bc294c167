"""Read each unit's emission coefficients from its rows, and the unit of mass that they are counted in.

The fuel price does not scale the emission.
"""

from collections.abc import Sequence
from dataclasses import replace

from eldlab.cases.curves import EmissionCoefficients, FuelCurve
from eldlab.readers.ambiguous_files import EmissionDataError
from eldlab.readers.formats.cell_parsing import is_blank
from eldlab.readers.formats.units_of_measure import parse_emission_measure, parse_heat_unit
from eldlab.readers.roles.emission_headers import mentions_emission
from eldlab.readers.roles.emission_term_assignment import format_emission_formula
from eldlab.readers.roles.header_names import EMISSION_TERMS, EXPONENTIAL
from eldlab.readers.roles.unit_table import UnitTable, UnitTableColumn, join_labels
from eldlab.readers.units.cost_curves import CostCurveReader, multiply_as_decimals
from eldlab.support.diagnostics import Diagnostic, note


class EmissionCurveReader:
    """Reads the emission coefficients from the rows of a table of units, and adds them to the cost curves."""

    def __init__(self, costs: CostCurveReader) -> None:
        self.costs = costs
        self.table = costs.table
        self.columns = costs.table.with_role(*EMISSION_TERMS)
        self.is_per_heat = any(parse_heat_unit(column.title_with_measure) for column in self.columns)

    def add_to_curves(
        self, curves: list[FuelCurve], curve_rows: Sequence[int], unit_rows: Sequence[int]
    ) -> list[FuelCurve]:
        """Return the cost curves with their emission coefficients.

        These come from `curve_rows`, which gave the curves, or if those are empty from the unit's other rows.
        """
        if not self.columns:
            return curves
        filled = self.filled_rows(curve_rows) or self.filled_rows(unit_rows)
        found = {self._read_row(row) for row in filled}
        if len(found) > 1:
            raise EmissionDataError(
                f"{self.table.where(curve_rows[0])}: other rows of this unit give different emissions. Give "
                "one for each fuel, or one for the whole unit."
            )
        emission = found.pop() if found else EmissionCoefficients()
        if not self.is_per_heat:
            return [replace(curve, emission=emission) for curve in curves]
        heat_curves = self.costs.curves_before_fuel_price(curve_rows)
        return [
            replace(curve, emission=_emission_from_heat(heat, emission.em1))
            for curve, heat in zip(curves, heat_curves, strict=True)
        ]

    def has_empty_rows(self, unit_rows: Sequence[int]) -> bool:
        """Return whether the table has emission columns, but a unit or one of its fuels leaves them empty."""
        if not self.columns:
            return False
        filled = self.filled_rows(unit_rows)
        if self.costs.has_row_per_point:  # the rows are points of one curve, so one filled row is enough
            return not filled
        return len(filled) < len(unit_rows)

    def filled_rows(self, rows: Sequence[int]) -> list[int]:
        """Return the rows that have at least one emission coefficient."""
        return [row for row in rows if not all(is_blank(column.cells[row]) for column in self.columns)]

    def _read_row(self, row: int) -> EmissionCoefficients:
        """Return one row's emission coefficients. Only the whole exponential term may be left empty."""
        values = {column.role: float(self.table.values(column)[row]) for column in self.columns}
        has_exponential = any(values.get(role) for role in EXPONENTIAL)
        for column in self.columns:
            if is_blank(column.cells[row]) and (has_exponential or column.role not in EXPONENTIAL):
                raise EmissionDataError(
                    f"{column.where(row)}: the cell is empty, but the unit has other emission coefficients. "
                    "Fill it in, with 0 for none."
                )
        scaled = {c.role: multiply_as_decimals(values[c.role], c.factor or 1) for c in self.columns}
        return EmissionCoefficients(**scaled)


def _emission_from_heat(heat: FuelCurve, rate: float) -> EmissionCoefficients:
    """Return the emission curve that is a heat curve times the emission for each unit of heat."""
    return EmissionCoefficients(*(multiply_as_decimals(term, rate) for term in (heat.c0, heat.c1, heat.c2)))


def read_emission_unit(table: UnitTable, diagnostics: list[Diagnostic]) -> str:
    """Return the unit of mass of the emission, such as "kg", or "" if the file does not state one.

    The columns' headers decide, or else a heading or remark about emission. A note gives the formula read.
    """
    columns = table.with_role(*EMISSION_TERMS)
    if not columns:
        return ""
    masses = {parse_emission_measure(column.title_with_measure).mass for column in columns} - {""}
    if len(masses) > 1 and all(column.factor is None for column in columns):
        raise EmissionDataError(
            f"{table.source}: {join_labels(columns)} are in {' and '.join(sorted(masses))}.",
            otherwise="Convert the values to one unit and correct the header.",
        )
    if not masses:
        lines = [*(column.heading for column in columns), *filter(mentions_emission, table.remarks)]
        masses = {parse_emission_measure(line).mass for line in lines} - {""}
    mass = masses.pop() if len(masses) == 1 else ""
    template = "The emission is {formula}, in {mass}/h." if mass else "The emission is {formula}."
    diagnostics.append(note("emission.formula", template, formula=_describe_formula(columns), mass=mass))
    return mass


def _describe_formula(columns: list[UnitTableColumn]) -> str:
    if parse_heat_unit(columns[0].title_with_measure):
        return f"{columns[0].label} times the heat curve, without its valve term"
    formula = format_emission_formula({column: column.role for column in columns})
    factors = [f"{c.label} times {float(c.factor):g}" for c in columns if c.factor and c.factor != 1]
    return f"{formula} (with {', '.join(factors)})" if factors else formula
