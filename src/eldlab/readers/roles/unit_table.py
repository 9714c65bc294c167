"""The table of generating units as columns of cell text, whichever file format it came from."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from enum import Enum
from functools import cached_property

import numpy as np

from eldlab.errors import EldlabError
from eldlab.readers.ambiguous_files import FileInterpretation
from eldlab.readers.formats.cell_parsing import NumberFormat, is_blank, quote_cell
from eldlab.readers.roles.header_names import ColumnHeader
from eldlab.support.arrays import Floats
from eldlab.support.suggested_settings import SuggestedSettingName, can_be_hydra_key

ColumnsSetting = Sequence[str] | Mapping[str, str]  # the roles that the user gives, in order or by header
COLUMNS = SuggestedSettingName("case.columns")
SKIP = "skip"  # the role of a column that is left out on purpose

_MOST_LABELS = 30  # in one message


class ColumnRoleEvidence(Enum):
    """The evidence that decided a column's role. Its text completes "Decided by ..."."""

    USER = "the setting {columns}"
    LEFT_BY_USER = "what the setting {columns} leaves"
    UNITS_OF_MEASURE = "the stated units"
    FORMULA = "the printed formula"
    MAGNITUDES = "the magnitudes"
    NAMES_AND_VALUES = "their names and values"

    def __str__(self) -> str:
        return self.value.format(columns=COLUMNS)


@dataclass(eq=False)
class UnitTableColumn:
    """One column of a table of units: its header, its cells, and the role that it has been given.

    Attributes:
        index: Its position in the file's table, from 0.
        title: The text of its header cell.
        header: What the title says about its role.
        measure: Its unit of measure, from the title or from a row of units.
        cells: The text of its cell in each row.
        where: Returns the location in the file of its cell in a row.
        block: The variable or sheet that holds it, unless it is in the main table.
        problem: The error to raise if it is used.
        caveat: The warning to give if it is used.
        heading: The text that stands above it and its neighbours.
        parent: The column that it was split from, whose cells each hold several values.
        given_role: The role that the user gave it.
        factor: The factor that the user gave with that role.
        role: Its role, or "" while it has none.
        reason: Why it has that role. None if its name says so.
    """

    index: int
    title: str
    header: ColumnHeader
    measure: str
    cells: list[str]
    where: Callable[[int], str]
    block: str = ""
    problem: str = ""
    caveat: str = ""
    heading: str = ""
    parent: "UnitTableColumn | None" = None
    given_role: str = ""
    factor: Decimal | None = None
    role: str = ""
    reason: ColumnRoleEvidence | None = None

    @property
    def label(self) -> str:
        """The words that name the column in a message, such as "'Pmax'" or "column 3 of data"."""
        name = quote_cell(self.title) if self.title else f"column {self.index + 1}"
        return f"{name} of {self.block}" if self.block and not self.is_variable else name

    @property
    def title_with_measure(self) -> str:
        """The column's title, with its unit of measure added if that came from a separate row."""
        return self.title if self.measure == self.header.measure else f"{self.title} ({self.measure})"

    @property
    def is_variable(self) -> bool:
        """Whether the column is a whole variable or sheet, and has that name as its title."""
        return bool(self.title) and self.block.replace(".", " ").endswith(self.title)

    @property
    def is_unknown(self) -> bool:
        """Whether a script computes the column, so that none of its values is known."""
        return bool(self.problem) and self.is_empty

    @property
    def is_empty(self) -> bool:
        return all(map(is_blank, self.cells))

    @property
    def is_used(self) -> bool:
        """Whether the column has a role other than skip."""
        return self.role not in ("", SKIP)


Roles = dict[UnitTableColumn, str]  # a role for each of some columns


@dataclass
class UnitTable:
    """A table with one row for each generating unit or fuel, whose columns are to be given roles.

    Attributes:
        source: The file or sheet, as messages name it.
        columns: The columns of the main table, and then those from other variables or sheets.
        where: Returns the location of a row in the file.
        row_lengths: The number of cells that each row has in the file.
        spaced: Whether only spaces separate the cells.
        has_header: Whether the table has a row of titles.
        decimal: The decimal mark that the user gave.
        blocks: The lower-case names of all other variables and sheets, whether or not they gave columns.
        remarks: The file's titles, footnotes and comments.
        code: The text of the file, if it is a script.
    """

    source: str
    columns: list[UnitTableColumn]
    where: Callable[[int], str]
    row_lengths: list[int] = field(default_factory=list)
    spaced: bool = False
    has_header: bool = False
    decimal: str | None = None
    blocks: set[str] = field(default_factory=set)
    remarks: list[str] = field(default_factory=list)
    code: str = ""
    _parsed_values: dict[UnitTableColumn, Floats | None] = field(default_factory=dict)

    def with_role(self, *roles: str) -> list[UnitTableColumn]:
        """Return the columns that have one of the roles. The role "" selects the unassigned columns."""
        return [column for column in self.columns if column.role in roles]

    def parts_of(self, parent: UnitTableColumn) -> list[UnitTableColumn]:
        """Return the columns that were split from a column with several values in each cell."""
        return [column for column in self.columns if column.parent is parent]

    @property
    def text(self) -> str:
        """All the text around the table: titles, footnotes, comments and a script's code."""
        return "\n".join([*self.remarks, self.code])

    @cached_property
    def notation(self) -> NumberFormat:
        """The table's number format, detected from the columns known to be numeric if there are enough."""
        possible = [c for c in self.columns if c.role not in (SKIP, "zones", "unit", "name", "bus")]
        numeric = [column for column in possible if column.role or column.header.letter]
        sample = numeric if len(numeric) > 4 else possible
        return NumberFormat.detect((cell for column in sample for cell in column.cells), self.decimal)

    def number(self, row: int, column: UnitTableColumn) -> float:
        """Return the number in one cell, or raise an error that gives the cell's location."""
        if column.problem:
            raise EldlabError(column.problem)
        parsed = self._parsed_values.get(column)
        if parsed is not None and not is_blank(column.cells[row]):
            return float(parsed[row])
        return self.notation.parse(column.cells[row], lambda: column.where(row))

    def values(self, column: UnitTableColumn) -> Floats:
        """Return all the numbers of a column, with 0 for an empty cell."""
        if self._parsed_values.get(column) is None:
            numbers = [
                0.0 if is_blank(cell) and not column.problem else self.number(row, column)
                for row, cell in enumerate(column.cells)
            ]
            self._parsed_values[column] = np.array(numbers)
        return np.asarray(self._parsed_values[column])

    def has_numbers(self, column: UnitTableColumn) -> bool:
        """Return whether a column has at least one filled cell, and every filled cell is a number."""
        if column not in self._parsed_values:
            try:
                self.values(column)
            except EldlabError:
                self._parsed_values[column] = None
        return self._parsed_values[column] is not None and not column.is_empty

    def interpretation(self, meaning: str, roles: Roles) -> FileInterpretation:
        """Return an interpretation whose `columns` setting adds the roles to those that the user gave."""
        roles = {column: column.given_role for column in self.columns if column.given_role} | roles
        main = [column for column in self.columns if not column.block]
        if set(roles) <= set(main) and not any(column.title for column in main):
            return FileInterpretation(meaning, {"columns": [roles.get(column, SKIP) for column in main]})
        name_counts = Counter(column.header.name for column in self.columns)
        roles_by_key = {}
        for number, column in enumerate(self.columns, start=1):
            if column in roles:
                name = column.header.name
                key = name if name_counts[name] == 1 and can_be_hydra_key(name) else f"col{number}"
                roles_by_key[key] = roles[column]
        return FileInterpretation(meaning, {"columns": roles_by_key})


def join_labels(columns: Sequence[UnitTableColumn]) -> str:
    """Return the columns' labels as a list for a message. A wide matrix without titles is named only once."""
    untitled = Counter(column.block for column in columns if column.block and not column.title)
    wide = {block: f"{count} columns of {block}" for block, count in untitled.items() if count > 4}
    labels = list(dict.fromkeys(c.label if c.title else wide.get(c.block, c.label) for c in columns))
    if len(labels) > _MOST_LABELS:
        labels = [*labels[:_MOST_LABELS], "..."]
    return ", ".join(labels)


def describe_roles(roles: Roles) -> str:
    """Return the roles of columns in words, such as "'a' is c2, 'b' is c1"."""
    return ", ".join(f"{column.label} is {role}" for column, role in roles.items())
