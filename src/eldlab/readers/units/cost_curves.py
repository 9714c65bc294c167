"""The cost curves that rows give: as coefficients, as a formula or as points, and perhaps in heat."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise

from eldlab.cases.curves import FuelCurve
from eldlab.cases.tolerances import edges_coincide
from eldlab.errors import EldlabError
from eldlab.readers.formats.cells import is_blank, quote_cell
from eldlab.readers.formats.formulas import parse_cost_formula
from eldlab.readers.formats.units_of_measure import parse_heat_unit
from eldlab.readers.roles.header_names import COST_TERMS, LIMITS
from eldlab.readers.roles.unit_table import UnitTable

Point = tuple[float, float]  # MW and $/h


def multiply_as_decimals(figure: float, factor: float | Decimal) -> float:
    """In decimals, so that the product is the figure that a person would have typed."""
    return float(Decimal(str(figure)) * Decimal(str(factor)))


def piecewise_linear_curves(points: Sequence[Point], pmin: float, pmax: float, where: str) -> list[FuelCurve]:
    """A curve for each piece between the limits. The first and last pieces go on beyond their points."""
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
        at = sum(output <= start for output, _ in points[1:-1])
        (x1, y1), (x2, y2) = points[at : at + 2]
        slope = (y2 - y1) / (x2 - x1)
        curves.append(FuelCurve(start, end, 0.0, slope, y1 - slope * x1))
    return curves


class CostCurveReader:
    def __init__(self, table: UnitTable) -> None:
        self.table, self.column_by_role = table, {column.role: column for column in table.columns}
        self.points = [table.with_role("point_mw"), table.with_role("point_cost")]
        if len(self.points[0]) != len(self.points[1]):
            raise EldlabError(
                f"{table.source}: each point_mw column needs a point_cost. Name them in case.columns."
            )

    def optional_value(self, row: int, role: str) -> float | None:
        column = self.column_by_role.get(role)
        return None if column is None or is_blank(column.cells[row]) else self.table.number(row, column)

    def curves(self, rows: Sequence[int]) -> list[FuelCurve]:
        """Of one row, or of the rows that hold one point each."""
        return [self._apply_fuel_price(rows[0], curve) for curve in self.curves_before_fuel_price(rows)]

    def curves_before_fuel_price(self, rows: Sequence[int]) -> list[FuelCurve]:
        row = rows[0]
        given = {
            r: self.table.number(row, self.column_by_role[r])
            for r in (*LIMITS, *COST_TERMS)
            if r in self.column_by_role
        }
        if self.points[0]:
            points = [
                (self.table.number(at, output), self.table.number(at, cost))
                for at in rows
                for output, cost in zip(*self.points, strict=True)
                if not (is_blank(output.cells[at]) and is_blank(cost.cells[at]))
            ]
            points = points[:1] + [point for point in points[1:] if point != (0, 0)]  # padding
            ends = [point[0] for point in points] or [0.0]
            pmin, pmax = given.get("pmin", ends[0]), given.get("pmax", ends[-1])
            curves = piecewise_linear_curves(points, pmin, pmax, self.table.where(row))
        else:
            curves = [
                self._curve_from_formula(row, **given)
                if "cost" in self.column_by_role
                else FuelCurve(**{"c2": 0.0, "c0": 0.0} | given, emission=None)
            ]
        return [self._with_valves(row, curve) for curve in curves]

    def _curve_from_formula(self, row: int, pmin: float, pmax: float, **_: float) -> FuelCurve:
        column = self.column_by_role["cost"]
        cell = f"{column.where(row)}: {quote_cell(column.cells[row])}"
        if not (found := parse_cost_formula(column.cells[row], self.table.notation.decimal_mark)):
            raise EldlabError(
                f"{cell} is not a cost that eldlab can read. Write it as 561 + 7.92*P + 0.001562*P^2, with "
                "+ |300*sin(0.0315*(Pmin - P))| for valve points."
            )
        if any(value for power, value in found.terms.items() if power > 2):
            raise EldlabError(
                f"{cell} has a cubic term or higher, which eldlab does not model. Fit a quadratic."
            )
        if found.origin is not None and not edges_coincide(found.origin, pmin):
            raise EldlabError(
                f"{cell} starts its sine at {found.origin:g} MW, but pmin is {pmin:g}. Correct one."
            )
        c2, c1, c0 = (found.terms.get(power, 0.0) for power in (2, 1, 0))
        return FuelCurve(pmin, pmax, c2, c1, c0, found.e, found.f)

    def _with_valves(self, row: int, curve: FuelCurve) -> FuelCurve:
        e, f = self.optional_value(row, "e"), self.optional_value(row, "f")
        if (e and f is None) or (f and e is None):
            column = self.column_by_role.get("f" if e else "e")
            raise EldlabError(
                f"{column.where(row) if column else self.table.where(row)}: the cell is empty, but the other "
                f"valve term is {e or f:g}. Give both or neither."
            )
        if e and f and (self.points[0] or curve.has_valves):
            raise EldlabError(
                f"{self.table.where(row)}: e and f cannot be added to this cost, which is piecewise or has "
                "its own sine. Give them the role skip in case.columns."
            )
        return replace(curve, e=e or 0.0, f=f or 0.0) if e or f else curve

    def _apply_fuel_price(self, row: int, curve: FuelCurve) -> FuelCurve:
        if not (column := self.column_by_role.get("price")):
            return curve
        price = self.table.number(row, column)
        terms = [
            *COST_TERMS,
            *["e"]
            * ("e" not in self.column_by_role or bool(parse_heat_unit(self.column_by_role["e"].measure))),
        ]
        return replace(
            curve,
            emission=curve.emission,
            **{term: multiply_as_decimals(getattr(curve, term), price) for term in terms},
        )
