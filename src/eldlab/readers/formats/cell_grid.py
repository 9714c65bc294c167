"""The grid of cell text into which every file format is read, with the file location of each row."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import NamedTuple

from eldlab.readers.formats.cell_parsing import are_plain_numbers, clean_cell
from eldlab.readers.formats.size_limits import MAX_CELL_CHARACTERS, MAX_CELLS, MAX_ROW_CELLS, check_size


class ScriptVariableSlice(NamedTuple):
    """A reference to a variable of a script, or to one row or one column of that variable."""

    name: str
    row: int | None = None
    column: int | None = None


@dataclass(frozen=True)
class ScriptVariableOrigin:
    """How a script defines one variable: its comments, its source variables and its later changes.

    `comments` are pairs of a line number and a text. `sources` are the variables that it was computed from.
    `literal_count` counts the numbers that were typed for it. `caveat` is the warning to give if it is used.
    `is_edited` says that the script changed it after creating it.
    """

    comments: tuple[tuple[int, str], ...] = ()
    sources: frozenset[ScriptVariableSlice] = frozenset()
    literal_count: int = MAX_CELLS
    caveat: str = ""
    is_edited: bool = False

    @property
    def has_literals(self) -> bool:
        """Whether numbers were typed for the variable, so that it is not only computed from others."""
        return self.literal_count > 1

    @property
    def source_names(self) -> set[str]:
        return {part.name for part in self.sources}


@dataclass
class CellGrid:
    """The rows of cell text from one table, sheet or variable of a file, without the empty rows.

    `lines` has the place of each row in the file, and `line_word` says what messages call that place. `size`
    counts the cells. `is_space_delimited` says that only spaces separate the cells, so an empty cell leaves
    no trace. `is_plain_array` says that the grid is a number, a vector or a matrix without titles. `problem`
    is the error to raise if this grid is used; other grids of the file may still be usable.
    """

    source: str
    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    line_word: str = "line"
    is_space_delimited: bool = False
    problem: str = ""
    size: int = 0
    is_plain_array: bool = False
    provenance: ScriptVariableOrigin = ScriptVariableOrigin()

    def add_row(self, line: int, cells: Iterable[str]) -> None:
        """Clean the cells of one row and append them, unless all are empty."""
        raw = list(cells)
        self.size += len(raw)
        check_size(self.source, "cells in one row", len(raw), MAX_ROW_CELLS)
        check_size(self.source, "cells", self.size, MAX_CELLS)
        longest = max(map(len, raw), default=0)
        check_size(self.source, "characters in one cell", longest, MAX_CELL_CHARACTERS)
        row = raw if are_plain_numbers(raw) else [clean_cell(cell) for cell in raw]
        if any(row):
            self.rows.append(row)
            self.lines.append(line)

    def pad(self) -> "CellGrid":
        """Extend short rows with empty cells to the width of the longest row, and return the grid.

        This is right only for formats in which every cell has a fixed place, such as a workbook.
        """
        width = max(map(len, self.rows), default=0)
        check_size(self.source, "cells", width * len(self.rows), MAX_CELLS)
        for row in self.rows:
            row.extend([""] * (width - len(row)))
        return self

    def location(self, row: int, column: int | None = None) -> str:
        """Return the place of a row or cell in the file for a message, as in "a.csv, line 3, column 2"."""
        place = f"{self.source}, {self.line_word} {self.lines[row]}"
        return place if column is None else f"{place}, column {column + 1}"


def transpose_rows(rows: list[list[str]]) -> list[list[str]]:
    """Return the columns of a table as rows. Short rows are padded with empty cells."""
    return [list(column) for column in zip_longest(*rows, fillvalue="")]


def trim_row(cells: list[str]) -> list[str]:
    """Return a row without the empty cells at its end."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]
