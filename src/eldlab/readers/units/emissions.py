"""The emission that rows give, and what it is counted in. A fuel's price plays no part in it."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

from eldlab.cases.curves import Curve, Emission
from eldlab.cases.model import WARNING
from eldlab.readers.doubts import EmissionError
from eldlab.readers.formats.cells import is_blank
from eldlab.readers.formats.measures import heat_in, mass_in
from eldlab.readers.roles.columns import Column, Table, labels
from eldlab.readers.roles.emission import written_out
from eldlab.readers.roles.emission_names import mentions_emission
from eldlab.readers.roles.names import EMISSIONS, EXPONENTIAL
from eldlab.readers.units.costs import Costs, times

EMITS_NOTHING = f"{WARNING}A unit with no emission figures was taken to emit nothing; zeros say so"
SHARED_BY_FUELS = "One row's emission was taken for all the fuels of its unit"


class Emissions:
    def __init__(self, costs: Costs) -> None:
        self.costs, self.table, self.columns = costs, costs.table, costs.table.having(*EMISSIONS)
        self.is_for_heat = any(heat_in(column.stated) for column in self.columns)

    def added(self, curves: list[Curve], own: Sequence[int], rows: Sequence[int]) -> list[Curve]:
        """`own` are the rows that gave these curves, and `rows` all those of their unit."""
        if not self.columns:
            return curves
        filled = self._filled(own) or self._filled(rows)
        found = {self._of_row(row) for row in filled} or {Emission()}
        if len(found) > 1:
            raise EmissionError(
                f"{self.table.where(own[0])}: other rows of this unit give different emissions. Give one for "
                "each fuel, or one for the whole unit."
            )
        emission = found.pop()
        if not self.is_for_heat:
            return [replace(curve, emission=emission) for curve in curves]
        return [
            replace(curve, emission=Emission(*(times(term, emission.em1) for term in (h.c0, h.c1, h.c2))))
            for curve, h in zip(curves, self.costs.unpriced(own), strict=True)
        ]

    def remark(self, rows: Sequence[int]) -> str:
        """On the empty cells of a unit."""
        filled = self._filled(rows)
        if not self.columns or len(filled) == len(rows) or (filled and len(self.costs.points[0]) == 1):
            return ""
        return SHARED_BY_FUELS if filled else EMITS_NOTHING

    def _filled(self, rows: Sequence[int]) -> list[int]:
        return [row for row in rows if not all(is_blank(column.cells[row]) for column in self.columns)]

    def _of_row(self, row: int) -> Emission:
        """The exponential term may be left empty as a whole, and no other."""
        figures = {c.role: float(self.table.values(c)[row]) for c in self.columns}
        has_exponential = any(figures.get(role) for role in EXPONENTIAL)
        for column in self.columns:
            if is_blank(column.cells[row]) and (has_exponential or column.role not in EXPONENTIAL):
                raise EmissionError(
                    f"{column.where(row)}: the cell is empty, but the unit has other emission figures. Fill "
                    "it in, with 0 for none."
                )
        return Emission(**{c.role: times(figures[c.role], c.factor or Decimal(1)) for c in self.columns})


def emitted_in(table: Table, notes: list[str]) -> str:
    """What the emission is counted in, by its columns or else by a line about it. Empty if not stated."""
    if not (columns := table.having(*EMISSIONS)):
        return ""
    masses = {mass_in(column.stated).mass for column in columns} - {""}
    if len(masses) > 1 and all(column.factor is None for column in columns):
        raise EmissionError(
            f"{table.source}: {labels(columns)} are in {' and '.join(sorted(masses))}.",
            otherwise="Convert the figures to one unit and correct the header.",
        )
    lines = [*(column.heading for column in columns), *filter(mentions_emission, table.remarks)]
    masses = masses or {mass_in(line).mass for line in lines} - {""}
    mass = masses.pop() if len(masses) == 1 else ""
    notes.append(f"The emission is {_formula(columns)}{f', in {mass}/h' * bool(mass)}.")
    return mass


def _formula(columns: list[Column]) -> str:
    if heat_in(columns[0].stated):
        return f"{columns[0].label} times the heat curve, without its valve term"
    factors = [
        f"{c.label} times {float(c.factor):g}" for c in columns if c.factor not in (None, 1) and c.factor
    ]
    return written_out({c: c.role for c in columns}) + f" (with {', '.join(factors)})" * bool(factors)
