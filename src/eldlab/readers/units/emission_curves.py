"""The emission that rows give, and what it is counted in. A fuel's price plays no part in it."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

from eldlab.cases.curves import EmissionCoefficients, FuelCurve
from eldlab.cases.model import WARNING
from eldlab.readers.ambiguities import EmissionDataError
from eldlab.readers.formats.cells import is_blank
from eldlab.readers.formats.units_of_measure import parse_emission_measure, parse_heat_unit
from eldlab.readers.roles.emission_headers import mentions_emission
from eldlab.readers.roles.emission_roles import format_emission_formula
from eldlab.readers.roles.header_names import EMISSION_TERMS, EXPONENTIAL
from eldlab.readers.roles.unit_table import UnitTable, UnitTableColumn, join_labels
from eldlab.readers.units.cost_curves import CostCurveReader, multiply_as_decimals

EMITS_NOTHING = f"{WARNING}A unit with no emission figures was taken to emit nothing; zeros say so"
SHARED_BY_FUELS = "One row's emission was taken for all the fuels of its unit"


class EmissionCurveReader:
    def __init__(self, costs: CostCurveReader) -> None:
        self.costs, self.table, self.columns = costs, costs.table, costs.table.with_role(*EMISSION_TERMS)
        self.is_for_heat = any(parse_heat_unit(column.title_with_measure) for column in self.columns)

    def add_to_curves(
        self, curves: list[FuelCurve], own: Sequence[int], rows: Sequence[int]
    ) -> list[FuelCurve]:
        """`own` are the rows that gave these curves, and `rows` all those of their unit."""
        if not self.columns:
            return curves
        filled = self._filled_rows(own) or self._filled_rows(rows)
        found = {self._read_row(row) for row in filled} or {EmissionCoefficients()}
        if len(found) > 1:
            raise EmissionDataError(
                f"{self.table.where(own[0])}: other rows of this unit give different emissions. Give one for "
                "each fuel, or one for the whole unit."
            )
        emission = found.pop()
        if not self.is_for_heat:
            return [replace(curve, emission=emission) for curve in curves]
        return [
            replace(
                curve,
                emission=EmissionCoefficients(
                    *(multiply_as_decimals(term, emission.em1) for term in (h.c0, h.c1, h.c2))
                ),
            )
            for curve, h in zip(curves, self.costs.curves_before_fuel_price(own), strict=True)
        ]

    def remark(self, rows: Sequence[int]) -> str:
        """On the empty cells of a unit."""
        filled = self._filled_rows(rows)
        if not self.columns or len(filled) == len(rows) or (filled and len(self.costs.points[0]) == 1):
            return ""
        return SHARED_BY_FUELS if filled else EMITS_NOTHING

    def _filled_rows(self, rows: Sequence[int]) -> list[int]:
        return [row for row in rows if not all(is_blank(column.cells[row]) for column in self.columns)]

    def _read_row(self, row: int) -> EmissionCoefficients:
        """The exponential term may be left empty as a whole, and no other."""
        figures = {c.role: float(self.table.values(c)[row]) for c in self.columns}
        has_exponential = any(figures.get(role) for role in EXPONENTIAL)
        for column in self.columns:
            if is_blank(column.cells[row]) and (has_exponential or column.role not in EXPONENTIAL):
                raise EmissionDataError(
                    f"{column.where(row)}: the cell is empty, but the unit has other emission figures. Fill "
                    "it in, with 0 for none."
                )
        return EmissionCoefficients(
            **{c.role: multiply_as_decimals(figures[c.role], c.factor or Decimal(1)) for c in self.columns}
        )


def read_emission_unit(table: UnitTable, notes: list[str]) -> str:
    """What the emission is counted in, by its columns or else by a line about it. Empty if not stated."""
    if not (columns := table.with_role(*EMISSION_TERMS)):
        return ""
    masses = {parse_emission_measure(column.title_with_measure).mass for column in columns} - {""}
    if len(masses) > 1 and all(column.factor is None for column in columns):
        raise EmissionDataError(
            f"{table.source}: {join_labels(columns)} are in {' and '.join(sorted(masses))}.",
            otherwise="Convert the figures to one unit and correct the header.",
        )
    lines = [*(column.heading for column in columns), *filter(mentions_emission, table.remarks)]
    masses = masses or {parse_emission_measure(line).mass for line in lines} - {""}
    mass = masses.pop() if len(masses) == 1 else ""
    notes.append(f"The emission is {_describe_formula(columns)}{f', in {mass}/h' * bool(mass)}.")
    return mass


def _describe_formula(columns: list[UnitTableColumn]) -> str:
    if parse_heat_unit(columns[0].title_with_measure):
        return f"{columns[0].label} times the heat curve, without its valve term"
    factors = [
        f"{c.label} times {float(c.factor):g}" for c in columns if c.factor not in (None, 1) and c.factor
    ]
    return format_emission_formula({c: c.role for c in columns}) + f" (with {', '.join(factors)})" * bool(
        factors
    )
