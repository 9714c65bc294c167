"""A table, held once and written as HTML, CSV and LaTeX."""

import csv
import io
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from eldlab.cases.objectives import Quantity
from eldlab.support.disk import for_excel

Cell = str | int | float | None

COST_FORMAT, POWER_FORMAT, PERCENT_FORMAT, COUNT_FORMAT, P_VALUE_FORMAT = "z,.4f", "z,.4f", ".0%", ",d", ".3g"

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")


@dataclass(frozen=True)
class ReportColumn:
    """`spec` formats the column's numbers for reading; CSV keeps every digit. None marks a text column."""

    title: str
    spec: str | None = None


@dataclass(frozen=True)
class ReportTable:
    """`name` is the stem of its files. The first `label_columns` columns name a row; `totals` rows end it."""

    name: str
    caption: str
    columns: Sequence[ReportColumn]
    rows: Sequence[Sequence[Cell]]
    label_columns: int = 1
    totals: int = 0

    @cached_property
    def texts(self) -> list[list[str]]:
        """The cells as a reader sees them."""
        specs = [column.spec for column in self.columns]
        return [[cell_text(cell, spec) for cell, spec in zip(row, specs, strict=True)] for row in self.rows]

    def csv(self) -> str:
        file = io.StringIO()
        # Quoted text stays one cell even where a spreadsheet splits on semicolons.
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
        for row in ([column.title for column in self.columns], *self.rows):
            writer.writerow(map(_csv_cell, row))
        return for_excel(file.getvalue())


def number_format_of(measure: Quantity) -> str:
    return f"z,.{measure.decimals}f"


class _MeasuredCell(float):
    """A cost, an emission or a gap, which is shown with the decimals of its measure in any column."""

    spec: str

    def __format__(self, spec: str) -> str:
        return format(float(self), self.spec)


def measured_cell(value: float | None, measure: Quantity) -> Cell:
    if value is None:
        return None
    cell = _MeasuredCell(value)
    cell.spec = number_format_of(measure)
    return cell


class ParametersCell(str):
    """Every digit for CSV, and six for reading."""

    short: str

    @classmethod
    def of(cls, params: Sequence[tuple[str, object]]) -> "ParametersCell":
        cell = cls(", ".join(f"{key}={value}" for key, value in params))
        cell.short = ", ".join(
            f"{key}={float(f'{value:.6g}') if isinstance(value, float) else value}" for key, value in params
        )
        return cell


def cell_text(cell: Cell, spec: str | None) -> str:
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return "\N{EN DASH}"
    if isinstance(cell, str):
        return cell.short if isinstance(cell, ParametersCell) else cell
    text = format(cell, spec or "")
    # Rounding must not turn "almost always" into "always", nor "seldom" into "never".
    if text == "100%" and cell < 1:
        return ">99%"
    return "<1%" if text == "0%" and cell > 0 else text


def _csv_cell(cell: Cell) -> Cell:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    if isinstance(cell, float) and math.isnan(cell):
        return None
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell
