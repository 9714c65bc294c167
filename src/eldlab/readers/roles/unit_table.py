"""A table of units, whatever file it came from."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property

import numpy as np

from eldlab.errors import EldlabError
from eldlab.readers.ambiguities import Interpretation
from eldlab.readers.formats.cells import NumberFormat, is_blank, quote_cell
from eldlab.readers.roles.header_names import ColumnHeader
from eldlab.support.arrays import Floats

ColumnsSetting = Sequence[str] | Mapping[str, str]
SKIP = "skip"


@dataclass(eq=False)
class UnitTableColumn:
    """`block` names the variable or sheet of a column that stands beside the main table.

    `problem` is the refusal to give if the column is used, and `caveat` the warning. `heading` stands over
    it and its neighbours. `whole` is the column whose cells hold this one's figure among others.
    """

    index: int
    title: str
    header: ColumnHeader
    measure: str
    cells: list[str]
    where: Callable[[int], str]  # of a row's cell
    block: str = ""
    problem: str = ""
    caveat: str = ""
    heading: str = ""
    parent: "UnitTableColumn | None" = None
    given_role: str = ""  # by the user
    factor: Decimal | None = None  # likewise
    role: str = ""
    reason: str = ""  # why it has that role, unless its name says so

    @property
    def label(self) -> str:
        own = quote_cell(self.title) if self.title else f"column {self.index + 1}"
        return f"{own} of {self.block}" if self.block and not self.is_variable else own

    @property
    def title_with_measure(self) -> str:
        """Its title, with a unit of measure from a row of its own."""
        return self.title if self.measure == self.header.measure else f"{self.title} ({self.measure})"

    @property
    def is_variable(self) -> bool:
        """Whether it is a whole block, under that block's name."""
        return bool(self.title) and self.block.replace(".", " ").endswith(self.title)

    @property
    def is_unknown(self) -> bool:
        """A script computes it, and none of its figures is known."""
        return bool(self.problem) and self.is_empty

    @property
    def is_empty(self) -> bool:
        return all(map(is_blank, self.cells))


Roles = dict[UnitTableColumn, str]


@dataclass
class UnitTable:
    """`row_lengths` count each row's cells as the file has them; `spaced` is the grid's.

    `blocks` name all that stands beside the main table, in lower case, whether or not it gave columns.
    `remarks` are the file's titles, footnotes and comments, and `code` is a script's text.
    """

    source: str
    columns: list[UnitTableColumn]
    where: Callable[[int], str]  # of a row
    row_lengths: list[int] = field(default_factory=list)
    spaced: bool = False
    has_header: bool = False
    decimal: str | None = None
    blocks: set[str] = field(default_factory=set)
    remarks: list[str] = field(default_factory=list)
    code: str = ""
    _parsed_values: dict[UnitTableColumn, Floats | None] = field(default_factory=dict)

    def with_role(self, *roles: str) -> list[UnitTableColumn]:
        return [column for column in self.columns if column.role in roles]

    def parts_of(self, whole: UnitTableColumn) -> list[UnitTableColumn]:
        return [column for column in self.columns if column.parent is whole]

    @property
    def text(self) -> str:
        return "\n".join([*self.remarks, self.code])

    @cached_property
    def notation(self) -> NumberFormat:
        """Decided by the columns that are known to hold figures, if there are enough."""
        used = [c for c in self.columns if c.role not in (SKIP, "zones", "unit", "name", "bus")]
        known = [column for column in used if column.role or column.header.letter]
        return NumberFormat.detect(
            (cell for c in (known if len(known) > 4 else used) for cell in c.cells), self.decimal
        )

    def number(self, row: int, column: UnitTableColumn) -> float:
        if column.problem:
            raise EldlabError(column.problem)
        if (parsed := self._parsed_values.get(column)) is not None and not is_blank(column.cells[row]):
            return float(parsed[row])
        return self.notation.parse(column.cells[row], lambda: column.where(row))

    def values(self, column: UnitTableColumn) -> Floats:
        """With 0 for an empty cell."""
        if self._parsed_values.get(column) is None:
            cells = enumerate(column.cells)
            found = [
                0.0 if is_blank(cell) and not column.problem else self.number(row, column)
                for row, cell in cells
            ]
            self._parsed_values[column] = np.array(found)
        return np.asarray(self._parsed_values[column])

    def has_numbers(self, column: UnitTableColumn) -> bool:
        if column not in self._parsed_values:
            try:
                self.values(column)
            except EldlabError:
                self._parsed_values[column] = None
        return self._parsed_values[column] is not None and not column.is_empty

    def interpretation(self, meaning: str, roles: Roles) -> Interpretation:
        """The `columns` that give these roles and keep the user's."""
        roles = {column: column.given_role for column in self.columns if column.given_role} | roles
        main = [column for column in self.columns if not column.block]
        if set(roles) <= set(main) and not any(column.title for column in main):
            return Interpretation(meaning, {"columns": [roles.get(column, SKIP) for column in main]})
        names = [column.header.name for column in self.columns]
        keys = {
            column: name
            if name.isascii() and name[:1].isalpha() and names.count(name) == 1 and name not in _HYDRA_WORDS
            else f"col{at + 1}"
            for at, (column, name) in enumerate(zip(self.columns, names, strict=True))
        }
        return Interpretation(meaning, {"columns": {keys[c]: roles[c] for c in self.columns if c in roles}})


_HYDRA_WORDS = ("null", "true", "false", "inf", "nan")


def join_labels(columns: Sequence[UnitTableColumn]) -> str:
    """A matrix with many columns and no names is named once."""
    unnamed = Counter(column.block for column in columns if column.block and not column.title)
    many = {block: f"{count} columns of {block}" for block, count in unnamed.items() if count > 4}
    found = list(dict.fromkeys(c.label if c.title else many.get(c.block, c.label) for c in columns))
    return ", ".join(found[:30]) + ", ..." * (len(found) > 30)


def describe_roles(roles: Roles) -> str:
    return ", ".join(f"{column.label} is {role}" for column, role in roles.items())
