"""Rows of cell text that know where they came from."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import NamedTuple

from eldlab.readers.formats import size_limits
from eldlab.readers.formats.cells import are_plain_numbers, clean_cell


class VariableSlice(NamedTuple):
    """A variable, or one row or column of it."""

    name: str
    row: int | None = None
    column: int | None = None


@dataclass(frozen=True)
class VariableProvenance:
    """What a script shows of a variable beside its figures.

    `sources` are what it was worked out from, and `literal_count` counts those that were typed for it. `caveat` is
    the warning to give if it is used. `is_edited` says that it was changed after it was made.
    """

    comments: tuple[tuple[int, str], ...] = ()
    sources: frozenset[VariableSlice] = frozenset()
    literal_count: int = size_limits.MAX_CELLS
    caveat: str = ""
    is_edited: bool = False

    @property
    def has_literals(self) -> bool:
        return self.literal_count > 1

    @property
    def source_names(self) -> set[str]:
        return {part.name for part in self.sources}


@dataclass
class CellGrid:
    """Holds no empty rows. `is_space_delimited` says that only spaces part the cells, so an empty cell leaves no trace.

    `is_plain_array` says that it is a number, a vector or a matrix, with no titles of its own. `problem` is the
    refusal to give if the grid is used: a file may hold others that are sound.
    """

    source: str
    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    line_word: str = "line"
    is_space_delimited: bool = False
    problem: str = ""
    size: int = 0
    is_plain_array: bool = False
    provenance: VariableProvenance = VariableProvenance()

    def add_row(self, line: int, cells: Iterable[str]) -> None:
        raw = list(cells)
        self.size += len(raw)
        size_limits.check_size(self.source, "cells in one row", len(raw), size_limits.MAX_ROW_CELLS)
        size_limits.check_size(self.source, "cells", self.size, size_limits.MAX_CELLS)
        longest = max(map(len, raw), default=0)
        size_limits.check_size(
            self.source, "characters in one cell", longest, size_limits.MAX_CELL_CHARACTERS
        )
        if any(row := raw if are_plain_numbers(raw) else [clean_cell(cell) for cell in raw]):
            self.rows.append(row)
            self.lines.append(line)

    def pad(self) -> "CellGrid":
        """For formats in which every cell has its place: a short row then just ends in empty cells."""
        width = max(map(len, self.rows), default=0)
        size_limits.check_size(self.source, "cells", width * len(self.rows), size_limits.MAX_CELLS)
        for row in self.rows:
            row.extend([""] * (width - len(row)))
        return self

    def location(self, row: int, column: int | None = None) -> str:
        place = f"{self.source}, {self.line_word} {self.lines[row]}"
        return place if column is None else f"{place}, column {column + 1}"


def transpose_rows(rows: list[list[str]]) -> list[list[str]]:
    """A short row counts as ending in empty cells."""
    return [list(column) for column in zip_longest(*rows, fillvalue="")]


def trim_row(cells: list[str]) -> list[str]:
    """Without the empty cells at its end."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]
