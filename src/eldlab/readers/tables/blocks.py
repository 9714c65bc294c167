"""A variable, key or sheet of a document, and what its name and shape say of it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from eldlab.readers.formats.cells import UnevaluatedCell, parse_matrix
from eldlab.readers.formats.grid import CellGrid, transpose_rows
from eldlab.readers.formats.time_labels import is_time_axis_label
from eldlab.readers.roles.emission_headers import is_about_emission
from eldlab.readers.roles.header_names import (
    COST_TERMS,
    ZONES,
    ColumnHeader,
    header_score,
    is_outdated,
    parse_header,
    title_of_variable,
    titles_of_matrix,
)
from eldlab.readers.roles.plausibility import CLEAR_SPREAD_RATIO, magnitude_spread
from eldlab.readers.roles.unit_table import UnitTableColumn
from eldlab.readers.tables.comment_titles import titles_from_comments
from eldlab.readers.tables.table_layout import find_known_headers, is_remark

MIN_UNIT_COLUMNS = 5  # columns, the fewest that hold limits and costs
HAS_KNOWN_NAMES, HAS_LIMITS, HAS_LIMITS_AND_COSTS = (
    1,
    2,
    3,
)  # how much of a table of units a block's header holds


@dataclass(eq=False)
class DataBlock:
    name: str
    grid: CellGrid

    @cached_property
    def header(self) -> ColumnHeader:
        return parse_header(title_of_variable(self.name))

    @property
    def has_literals(self) -> bool:
        """Figures were typed for it, so it is not only worked out from others."""
        return self.grid.provenance.has_literals

    @cached_property
    def sources(self) -> set[str]:
        return self.grid.provenance.source_names

    @cached_property
    def shape(self) -> tuple[int, int]:
        return len(self.grid.rows), max(map(len, self.grid.rows[:20]), default=0)

    @property
    def is_vector(self) -> bool:
        return self.grid.is_plain_array and min(self.shape) == 1

    @property
    def length(self) -> int:
        return self.grid.size if self.is_vector else self.shape[0]

    @property
    def holds_zones(self) -> bool:
        return self.header.role in ZONES

    @property
    def is_excluded_by_name(self) -> bool:
        """Its name says that its columns, whatever theirs, are no limits, costs or constraints."""
        return not self.is_vector and bool(re.search("(?i)emi[sd]", self.name) or is_outdated(self.name))

    @cached_property
    def caption(self) -> str:
        """The last comment above a matrix, or the lines of words above and under a table."""
        grid = self.grid
        if grid.is_plain_array and grid.rows:
            above = [text for line, text in grid.provenance.comments if line <= grid.lines[0]]
            return "" if self.is_vector else " ".join(above[-2:])[:2000]
        ends = [*grid.rows[:3], *grid.rows[3:][-3:]]
        return " ".join(" ".join(filter(None, row)) for row in ends if self.is_caption(row))

    def is_caption(self, row: list[str]) -> bool:
        """Several words, or a word on emission, and so not the name of a unit with no figures."""
        text = " ".join(filter(None, row))
        widths = (len(other) for other in self.grid.rows[:10] if not is_remark(other, True))
        is_alone = len(row) not in widths if self.grid.is_space_delimited else sum(map(bool, row)) == 1
        is_worded = len(text.split()) > 2 or is_about_emission(text)
        return (
            is_alone and is_worded and is_remark(row, self.grid.is_space_delimited) and not header_score(row)
        )

    @cached_property
    def is_emission(self) -> bool:
        return is_about_emission(self.name) or is_about_emission(f"{self.name} {self.caption}")

    @property
    def is_time_series(self) -> bool:
        """Its rows are hours or years, though there may be as many of them as of units."""
        return any(is_time_axis_label(row[0]) for row in self.grid.rows[:3])

    @property
    def is_placeholder(self) -> bool:
        """Such as a search's population or a solver's row of weights, made with zeros() or ones()."""
        is_made = not (self.has_literals or self.header.hints or self.grid.problem) and self.grid.size > 1
        return is_made and {cell for row in self.grid.rows[:50] for cell in row[:50]} in ({"0"}, {"1"})

    @cached_property
    def has_units_in_columns(self) -> bool:
        """Whether each column is a unit: the sizes then differ far less along a row than down a column."""
        values = (
            parse_matrix(self.grid.rows)
            if MIN_UNIT_COLUMNS <= self.shape[0] <= 30 and self.shape[1] > 1
            else None
        )
        return values is not None and magnitude_spread(values.T) < CLEAR_SPREAD_RATIO * magnitude_spread(
            values
        )

    def column_titles(self, width: int) -> list[str]:
        """Of a bare matrix, from a comment or else from its own name."""
        comments = [text[:2000] for line, text in self.grid.provenance.comments if line <= self.grid.lines[0]]
        return titles_from_comments(comments, width) or titles_of_matrix(self.name, width)

    @cached_property
    def grid_with_titles(self) -> CellGrid:
        grid, behind = self.grid, dict(self.grid.provenance.comments)
        if grid.is_plain_array and header_score(names := [behind.get(line, "") for line in grid.lines]):
            return replace(grid, rows=[[name, *row] for name, row in zip(names, grid.rows, strict=True)])
        if not (grid.is_plain_array and grid.rows and (titles := self.column_titles(self.shape[1]))):
            return grid
        return replace(grid, rows=[titles, *grid.rows], lines=grid.lines[:1] + grid.lines)

    @cached_property
    def known_headers(self) -> list[ColumnHeader]:
        """Those of its columns that are known or hint at a role."""
        return (
            find_known_headers(self.grid_with_titles)
            if self.grid.rows and not (self.is_vector and self.length < MIN_UNIT_COLUMNS)
            else []
        )

    @cached_property
    def completeness(self) -> int:
        if self.holds_zones or len(self.known_headers) < 2 - (self.header.role == "pmax"):
            return 0
        if all(name.role != "pmax" for name in self.known_headers):
            return HAS_KNOWN_NAMES
        return (
            HAS_LIMITS_AND_COSTS
            if sum(bool(name.hints & set(COST_TERMS)) for name in self.known_headers) > 2
            else HAS_LIMITS
        )

    def transposed(self) -> "DataBlock":
        rows = transpose_rows(self.grid.rows)
        return DataBlock(self.name, replace(self.grid, rows=rows, lines=self.grid.lines[:1] * len(rows)))

    def as_column(self, cells: Sequence[str], problem: str = "") -> UnitTableColumn:
        """The whole block as one column, under its own name."""
        grid = self.grid

        def where(row: int) -> str:
            return f"{grid.location(min(row, len(grid.rows) - 1)) if grid.rows else grid.source}, value {row + 1}"

        title, header = title_of_variable(self.name), self.header
        return self.attach_problems(
            UnitTableColumn(0, title, header, header.measure, list(cells), where, self.name, problem)
        )

    def attach_problems(self, column: UnitTableColumn) -> UnitTableColumn:
        """With what the script leaves in doubt about it."""
        unread = next((str(cell) for cell in column.cells if isinstance(cell, UnevaluatedCell)), "")
        column.problem, column.caveat = (
            column.problem or self.grid.problem or unread,
            self.grid.provenance.caveat,
        )
        return column
