"""A table of the report, which is defined once and then written as HTML, CSV and LaTeX."""

import csv
import io
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from eldlab.cases.objectives import QuantityWithUnit
from eldlab.support.disk import for_excel

Cell = str | int | float | None

COST_FORMAT = "z,.4f"
POWER_FORMAT = "z,.4f"
PERCENT_FORMAT = ".0%"
COUNT_FORMAT = ",d"
P_VALUE_FORMAT = ".3g"
SECONDS_FORMAT = ".3g"

_SPREADSHEET_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")


@dataclass(frozen=True)
class ReportColumn:
    """The heading and the number format of one column of a report's table.

    Attributes:
        spec: The format of the numbers on the page and in LaTeX, or None for a column of text. A CSV file
            keeps every digit.
        csv_title: The heading in the CSV file, if it differs from `title`. Users' scripts rely on it.
    """

    title: str
    spec: str | None = None
    csv_title: str | None = None


RUNS_COLUMN = ReportColumn("Runs", COUNT_FORMAT, csv_title="Repeats")
SUCCESS_RATE_COLUMN = ReportColumn("Success rate", PERCENT_FORMAT, csv_title="Hit rate")
FEASIBLE_RATE_COLUMN = ReportColumn("Feasible rate", PERCENT_FORMAT)
CPU_TIME_COLUMN = ReportColumn("CPU time (s)", SECONDS_FORMAT)


@dataclass(frozen=True)
class ReportTable:
    """One table of the report, with its caption, columns and rows.

    Attributes:
        name: The name of the exported files, without their extensions.
        label_columns: How many columns at the left identify a row. LaTeX repeats them if it splits the table.
        totals: How many rows at the bottom hold totals.
    """

    name: str
    caption: str
    columns: Sequence[ReportColumn]
    rows: Sequence[Sequence[Cell]]
    label_columns: int = 1
    totals: int = 0

    @classmethod
    def from_records(
        cls, name: str, caption: str, records: Sequence[Mapping[ReportColumn, Cell]], label_columns: int = 1
    ) -> Self:
        """Return a table with a row for each record. Every record must map the same columns to its cells."""
        columns = list(records[0])
        rows = [[record[column] for column in columns] for record in records]
        return cls(name, caption, columns, rows, label_columns)

    @cached_property
    def texts(self) -> list[list[str]]:
        """The rows with each cell formatted as the reader sees it."""
        specs = [column.spec for column in self.columns]
        return [[cell_text(cell, spec) for cell, spec in zip(row, specs, strict=True)] for row in self.rows]

    def csv(self) -> str:
        """Return the table as the text of a CSV file, with every digit of its numbers."""
        file = io.StringIO()
        # Quoted text stays one cell even where a spreadsheet splits on semicolons.
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
        header = [column.csv_title or column.title for column in self.columns]
        for row in (header, *self.rows):
            writer.writerow(map(_csv_cell, row))
        return for_excel(file.getvalue())


def number_format_of(measure: QuantityWithUnit) -> str:
    """Return the number format that shows a cost or an emission to the precision of its proof."""
    return f"z,.{measure.decimals}f"


class _CellWithOwnDecimals(float):
    """A cost, emission or gap in a table, shown with its own number of decimals and not the column's."""

    spec: str

    def __format__(self, spec: str) -> str:
        return format(float(self), self.spec)


def measured_cell(value: float | None, measure: QuantityWithUnit) -> Cell:
    """Return a table cell that shows the value with the number of decimals that suits its quantity."""
    if value is None:
        return None
    cell = _CellWithOwnDecimals(value)
    cell.spec = number_format_of(measure)
    return cell


class _CellWithOwnCsvText(str):
    """A table cell with two texts: one for the CSV file, and another for the page and for LaTeX."""

    shown: str


def two_text_cell(exported: str, shown: str) -> Cell:
    """Return a table cell that reads `exported` in the CSV file, and `shown` on the page and in LaTeX."""
    cell = _CellWithOwnCsvText(exported)
    cell.shown = shown
    return cell


def parameters_cell(params: Sequence[tuple[str, object]]) -> Cell:
    """Return a table cell that lists an algorithm's parameters: with every digit in CSV, else with six."""
    if not params:
        return None
    exported = ", ".join(f"{name}={value}" for name, value in params)
    shown = ", ".join(f"{name}={_round_to_six_digits(value)}" for name, value in params)
    return two_text_cell(exported, shown)


def _round_to_six_digits(value: object) -> object:
    return float(f"{value:.6g}") if isinstance(value, float) else value


def cell_text(cell: Cell, spec: str | None) -> str:
    """Return a table cell as the reader sees it, in the format `spec`. A missing value becomes a dash."""
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return "\N{EN DASH}"
    if isinstance(cell, str):
        return cell.shown if isinstance(cell, _CellWithOwnCsvText) else cell
    text = format(cell, spec or "")
    # Rounding must not turn "almost always" into "always", nor "seldom" into "never".
    if text == "100%" and cell < 1:
        return ">99%"
    return "<1%" if text == "0%" and cell > 0 else text


def _csv_cell(cell: Cell) -> Cell:
    """Return a cell for a CSV file. Text that a spreadsheet would run as a formula gets an apostrophe."""
    if isinstance(cell, float) and math.isnan(cell):
        return None
    return f"'{cell}" if isinstance(cell, str) and _SPREADSHEET_FORMULA.match(cell) else cell
