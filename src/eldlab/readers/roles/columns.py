"""A table of units, whatever file it came from."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property

import numpy as np

from eldlab.cases.loss import Floats
from eldlab.errors import EldlabError
from eldlab.readers.doubts import Reading
from eldlab.readers.formats.cells import Notation, is_blank, quoted
from eldlab.readers.roles.names import Header

Columns = Sequence[str] | Mapping[str, str]
SKIP = "skip"


@dataclass(eq=False)
class Column:
    """`block` names the variable or sheet of a column that stands beside the main table.

    `problem` is the refusal to give if the column is used, and `caveat` the warning. `heading` stands over
    it and its neighbours. `whole` is the column whose cells hold this one's figure among others.
    """

    index: int
    title: str
    header: Header
    measure: str
    cells: list[str]
    where: Callable[[int], str]  # of a row's cell
    block: str = ""
    problem: str = ""
    caveat: str = ""
    heading: str = ""
    whole: "Column | None" = None
    given: str = ""  # by the user
    factor: Decimal | None = None  # likewise
    role: str = ""
    reason: str = ""  # why it has that role, unless its name says so

    @property
    def label(self) -> str:
        own = quoted(self.title) if self.title else f"column {self.index + 1}"
        return f"{own} of {self.block}" if self.block and not self.is_variable else own

    @property
    def stated(self) -> str:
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


Roles = dict[Column, str]


@dataclass
class Table:
    """`lengths` count each row's cells as the file has them; `spaced` is the grid's.

    `blocks` name all that stands beside the main table, in lower case, whether or not it gave columns.
    `remarks` are the file's titles, footnotes and comments, and `code` is a script's text.
    """

    source: str
    columns: list[Column]
    where: Callable[[int], str]  # of a row
    lengths: list[int] = field(default_factory=list)
    spaced: bool = False
    has_header: bool = False
    decimal: str | None = None
    blocks: set[str] = field(default_factory=set)
    remarks: list[str] = field(default_factory=list)
    code: str = ""
    _figures: dict[Column, Floats | None] = field(default_factory=dict)

    def having(self, *roles: str) -> list[Column]:
        return [column for column in self.columns if column.role in roles]

    def parts_of(self, whole: Column) -> list[Column]:
        return [column for column in self.columns if column.whole is whole]

    @property
    def text(self) -> str:
        return "\n".join([*self.remarks, self.code])

    @cached_property
    def notation(self) -> Notation:
        """Decided by the columns that are known to hold figures, if there are enough."""
        used = [c for c in self.columns if c.role not in (SKIP, "zones", "unit", "name", "bus")]
        known = [column for column in used if column.role or column.header.letter]
        return Notation.of(
            (cell for c in (known if len(known) > 4 else used) for cell in c.cells), self.decimal
        )

    def number(self, row: int, column: Column) -> float:
        if column.problem:
            raise EldlabError(column.problem)
        if (parsed := self._figures.get(column)) is not None and not is_blank(column.cells[row]):
            return float(parsed[row])
        return self.notation.value(column.cells[row], lambda: column.where(row))

    def values(self, column: Column) -> Floats:
        """With 0 for an empty cell."""
        if self._figures.get(column) is None:
            cells = enumerate(column.cells)
            found = [
                0.0 if is_blank(cell) and not column.problem else self.number(row, column)
                for row, cell in cells
            ]
            self._figures[column] = np.array(found)
        return np.asarray(self._figures[column])

    def has_figures(self, column: Column) -> bool:
        if column not in self._figures:
            try:
                self.values(column)
            except EldlabError:
                self._figures[column] = None
        return self._figures[column] is not None and not column.is_empty

    def reading(self, meaning: str, roles: Roles) -> Reading:
        """The `columns` that give these roles and keep the user's."""
        roles = {column: column.given for column in self.columns if column.given} | roles
        main = [column for column in self.columns if not column.block]
        if set(roles) <= set(main) and not any(column.title for column in main):
            return Reading(meaning, {"columns": [roles.get(column, SKIP) for column in main]})
        names = [column.header.name for column in self.columns]
        keys = {
            column: name
            if name.isascii() and name[:1].isalpha() and names.count(name) == 1 and name not in _HYDRA_WORDS
            else f"col{at + 1}"
            for at, (column, name) in enumerate(zip(self.columns, names, strict=True))
        }
        return Reading(meaning, {"columns": {keys[c]: roles[c] for c in self.columns if c in roles}})


_HYDRA_WORDS = ("null", "true", "false", "inf", "nan")


def labels(columns: Sequence[Column]) -> str:
    """A matrix with many columns and no names is named once."""
    unnamed = Counter(column.block for column in columns if column.block and not column.title)
    many = {block: f"{count} columns of {block}" for block, count in unnamed.items() if count > 4}
    found = list(dict.fromkeys(c.label if c.title else many.get(c.block, c.label) for c in columns))
    return ", ".join(found[:30]) + ", ..." * (len(found) > 30)


def described(roles: Roles) -> str:
    return ", ".join(f"{column.label} is {role}" for column, role in roles.items())
