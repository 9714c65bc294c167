"""Read the units' cost curves from table rows: as coefficients, as a formula or as points.

If the table has a fuel price, its curves are heat curves, and are multiplied by that price.
"""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise

from eldlab.cases.curves import FuelCurve
from eldlab.cases.tolerances import edges_coincide
from eldlab.errors import EldlabError
from eldlab.readers.formats.cell_parsing import is_blank, quote_cell
from eldlab.readers.formats.curve_formulas import parse_cost_formula
from eldlab.readers.formats.units_of_measure import parse_heat_unit
from eldlab.readers.roles.header_names import COST_TERMS, LIMITS
from eldlab.readers.roles.unit_table import COLUMNS, UnitTable

Point = tuple[float, float]  # MW and $/h


def multiply_as_decimals(value: float, factor: float | Decimal) -> float:
    """Multiply two numbers in decimal arithmetic, so that the product is what a person would have typed."""
    return float(Decimal(str(value)) * Decimal(str(factor)))


def piecewise_linear_curves(points: Sequence[Point], pmin: float, pmax: float, where: str) -> list[FuelCurve]:
    """Return a straight cost curve for each piece between the points of a piecewise-linear cost.

    The curves cover pmin to pmax, so the first and last pieces may extend beyond their points. `where` is the
    location for an error message.
    """
    points = list(dict.fromkeys(points))
    if len(points) == 1 and pmin == pmax == points[0][0]:
        return [FuelCurve(pmin, pmax, 0.0, 0.0, points[0][1])]
    if len(points) < 2 or any(after[0] <= before[0] for before, after in pairwise(points)):
        found = ", ".join(f"{output:g}" for output, _ in points) or "none"
        raise EldlabError(
            f"{where}: the points of a piecewise-linear cost are at {found} MW, but must be two or more, in "
            "rising order. Correct them."
        )
    ends = [pmin, *(output for output, _ in points[1:-1] if pmin < output < pmax), pmax]
    curves = []
    for start, end in pairwise(ends):
        piece = sum(output <= start for output, _ in points[1:-1])
        (x1, y1), (x2, y2) = points[piece : piece + 2]
        slope = (y2 - y1) / (x2 - x1)
        curves.append(FuelCurve(start, end, 0.0, slope, y1 - slope * x1))
    return curves


class CostCurveReader:
    """Reads the cost curves from the rows of a table of units whose columns have roles."""

    def __init__(self, table: UnitTable) -> None:
        self.table = table
        self.column_by_role = {column.role: column for column in table.columns}
        outputs, costs = table.with_role("point_mw"), table.with_role("point_cost")
        if len(outputs) != len(costs):
            raise EldlabError(
                f"{table.source}: each point_mw column needs a point_cost. Name them in the setting "
                f"{COLUMNS}."
            )
        self.point_columns = list(zip(outputs, costs, strict=True))

    @property
    def has_row_per_point(self) -> bool:
        """Whether each row is one point of a piecewise-linear cost, so that a unit has several rows."""
        return len(self.point_columns) == 1

    def curves(self, rows: Sequence[int]) -> list[FuelCurve]:
        """Return the cost curves of one row, or of a unit's rows if each of them is one point."""
        return [self._apply_fuel_price(rows[0], curve) for curve in self.curves_before_fuel_price(rows)]

    def curves_before_fuel_price(self, rows: Sequence[int]) -> list[FuelCurve]:
        """Return the curves as the rows give them. These are heat curves if the table has a fuel price."""
        row = rows[0]
        values = {
            role: self.table.number(row, self.column_by_role[role])
            for role in (*LIMITS, *COST_TERMS)
            if role in self.column_by_role
        }
        if self.point_columns:
            points = self._read_points(rows)
            outputs = [output for output, _ in points] or [0.0]
            pmin, pmax = values.get("pmin", outputs[0]), values.get("pmax", outputs[-1])
            curves = piecewise_linear_curves(points, pmin, pmax, self.table.where(row))
        elif "cost" in self.column_by_role:
            curves = [self._curve_from_formula(row, values["pmin"], values["pmax"])]
        else:
            c2, c1, c0 = values.get("c2", 0.0), values["c1"], values.get("c0", 0.0)
            curves = [FuelCurve(values["pmin"], values["pmax"], c2, c1, c0)]
        return [self._with_valves(row, curve) for curve in curves]

    def _read_points(self, rows: Sequence[int]) -> list[Point]:
        points = [
            (self.table.number(row, output), self.table.number(row, cost))
            for row in rows
            for output, cost in self.point_columns
            if not (is_blank(output.cells[row]) and is_blank(cost.cells[row]))
        ]
        return points[:1] + [point for point in points[1:] if point != (0, 0)]  # zeros pad a short row

    def _optional_value(self, row: int, role: str) -> float | None:
        column = self.column_by_role.get(role)
        return None if column is None or is_blank(column.cells[row]) else self.table.number(row, column)

    def _curve_from_formula(self, row: int, pmin: float, pmax: float) -> FuelCurve:
        column = self.column_by_role["cost"]
        cell = f"{column.where(row)}: {quote_cell(column.cells[row])}"
        formula = parse_cost_formula(column.cells[row], self.table.notation.decimal_mark)
        if not formula:
            raise EldlabError(
                f"{cell} is not a cost that eldlab can read. Write it as 561 + 7.92*P + 0.001562*P^2, with "
                "+ |300*sin(0.0315*(Pmin - P))| for valve points."
            )
        if any(value for power, value in formula.terms.items() if power > 2):
            raise EldlabError(
                f"{cell} has a cubic term or higher, which eldlab does not model. Fit a quadratic."
            )
        if formula.origin is not None and not edges_coincide(formula.origin, pmin):
            raise EldlabError(
                f"{cell} starts its sine at {formula.origin:g} MW, but pmin is {pmin:g}. Correct one."
            )
        c2, c1, c0 = (formula.terms.get(power, 0.0) for power in (2, 1, 0))
        return FuelCurve(pmin, pmax, c2, c1, c0, formula.e, formula.f)

    def _with_valves(self, row: int, curve: FuelCurve) -> FuelCurve:
        e, f = self._optional_value(row, "e"), self._optional_value(row, "f")
        if (e and f is None) or (f and e is None):
            column = self.column_by_role.get("f" if e else "e")
            raise EldlabError(
                f"{column.where(row) if column else self.table.where(row)}: the cell is empty, but the other "
                f"valve term is {e or f:g}. Give both or neither."
            )
        if e and f and (self.point_columns or curve.has_valves):
            raise EldlabError(
                f"{self.table.where(row)}: e and f cannot be added to this cost, which is piecewise or has "
                f"its own sine. Give them the role skip in the setting {COLUMNS}."
            )
        return replace(curve, e=e or 0.0, f=f or 0.0) if e or f else curve

    def _apply_fuel_price(self, row: int, curve: FuelCurve) -> FuelCurve:
        """Return the curve times the row's fuel price. A column e is multiplied only if it is in heat."""
        column = self.column_by_role.get("price")
        if column is None:
            return curve
        price = self.table.number(row, column)
        c2, c1, c0 = (multiply_as_decimals(term, price) for term in (curve.c2, curve.c1, curve.c0))
        e, e_column = curve.e, self.column_by_role.get("e")
        if e_column is None or parse_heat_unit(e_column.measure):
            e = multiply_as_decimals(e, price)
        return replace(curve, c2=c2, c1=c1, c0=c0, e=e)
