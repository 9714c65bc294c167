"""A data block, which is one variable, key or sheet of an input file, and what its name and shape show."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from eldlab.readers.formats.cell_grid import CellGrid, transpose_rows
from eldlab.readers.formats.cell_parsing import UnevaluatedScriptCell, parse_matrix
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

MIN_UNIT_COLUMNS = 5  # a table of units needs two output limits and three cost coefficients

# The values of `NamedSheetOrVariable.completeness`, from the lowest to the highest.
HAS_NO_KNOWN_NAMES = 0
HAS_KNOWN_NAMES = 1
HAS_LIMITS = 2
HAS_LIMITS_AND_COSTS = 3


@dataclass(eq=False)
class NamedSheetOrVariable:
    """One named variable, key or sheet of an input file, with its grid of cells."""

    name: str
    grid: CellGrid

    @cached_property
    def header(self) -> ColumnHeader:
        """The meaning of the block's own name, when that is read as the header of a column."""
        return parse_header(title_of_variable(self.name))

    @property
    def has_literals(self) -> bool:
        """Whether numbers were typed for the block, so that it is not only computed from other variables."""
        return self.grid.provenance.has_literals

    @cached_property
    def sources(self) -> set[str]:
        """The names of the variables from which a script computes this block."""
        return self.grid.provenance.source_names

    @cached_property
    def shape(self) -> tuple[int, int]:
        return len(self.grid.rows), max(map(len, self.grid.rows[:20]), default=0)

    @property
    def is_vector(self) -> bool:
        return self.grid.is_plain_array and min(self.shape) == 1

    @property
    def length(self) -> int:
        """The number of values if the block is a vector, or else the number of rows."""
        return self.grid.size if self.is_vector else self.shape[0]

    @property
    def holds_zones(self) -> bool:
        return self.header.role in ZONES

    @property
    def is_excluded_by_name(self) -> bool:
        """Whether the block's name marks it as emission data or as outdated.

        Its columns are then not read as limits, costs or constraints, whatever their titles are.
        """
        return not self.is_vector and bool(re.search("(?i)emi[sd]", self.name) or is_outdated(self.name))

    @cached_property
    def caption(self) -> str:
        """The text that describes the block: the comments above a matrix, or the lines around a table."""
        grid = self.grid
        if grid.is_plain_array and grid.rows:
            above = [text for line, text in grid.provenance.comments if line <= grid.lines[0]]
            return "" if self.is_vector else " ".join(above[-2:])[:2000]
        ends = [*grid.rows[:3], *grid.rows[3:][-3:]]
        return " ".join(" ".join(filter(None, row)) for row in ends if self.is_caption(row))

    def is_caption(self, row: list[str]) -> bool:
        """Return whether a row of the block is a caption, and not the name of a unit without numbers.

        A caption stands alone in its row, and has several words or mentions emission.
        """
        text = " ".join(filter(None, row))
        if self.grid.is_space_delimited:
            data_widths = (len(other) for other in self.grid.rows[:10] if not is_remark(other, True))
            stands_alone = len(row) not in data_widths
        else:
            stands_alone = sum(map(bool, row)) == 1
        is_prose = len(text.split()) > 2 or is_about_emission(text)
        if not (stands_alone and is_prose):
            return False
        return is_remark(row, self.grid.is_space_delimited) and not header_score(row)

    @cached_property
    def is_emission(self) -> bool:
        return is_about_emission(self.name) or is_about_emission(f"{self.name} {self.caption}")

    @property
    def is_time_series(self) -> bool:
        """Whether the block's rows are hours or years, even if there are as many of them as units."""
        return any(is_time_axis_label(row[0]) for row in self.grid.rows[:3])

    @property
    def is_placeholder(self) -> bool:
        """Whether the block is a work array made with zeros() or ones(), such as a swarm's positions."""
        if self.has_literals or self.header.hints or self.grid.problem or self.grid.size < 2:
            return False
        return {cell for row in self.grid.rows[:50] for cell in row[:50]} in ({"0"}, {"1"})

    @cached_property
    def has_units_in_columns(self) -> bool:
        """Whether a matrix without titles has one unit in each column, judged by its magnitudes.

        The magnitudes then differ far less along a row than down a column.
        """
        height, width = self.shape
        if not (MIN_UNIT_COLUMNS <= height <= 30 and width > 1):
            return False
        values = parse_matrix(self.grid.rows)
        if values is None:
            return False
        return magnitude_spread(values.T) < CLEAR_SPREAD_RATIO * magnitude_spread(values)

    def column_titles(self, width: int) -> list[str]:
        """Return titles for the columns of a plain matrix, from a comment or else from the matrix's name."""
        comments = [text[:2000] for line, text in self.grid.provenance.comments if line <= self.grid.lines[0]]
        return titles_from_comments(comments, width) or titles_of_matrix(self.name, width)

    @cached_property
    def grid_with_titles(self) -> CellGrid:
        """The block's grid, with any titles added that comments or its name give to a plain matrix."""
        grid = self.grid
        if not (grid.is_plain_array and grid.rows):
            return grid
        comment_of_line = dict(grid.provenance.comments)
        row_titles = [comment_of_line.get(line, "") for line in grid.lines]
        if header_score(row_titles):
            return replace(
                grid, rows=[[title, *row] for title, row in zip(row_titles, grid.rows, strict=True)]
            )
        if titles := self.column_titles(self.shape[1]):
            return replace(grid, rows=[titles, *grid.rows], lines=grid.lines[:1] + grid.lines)
        return grid

    @cached_property
    def known_headers(self) -> list[ColumnHeader]:
        """The headers of the block's columns that name a role, such as pmax, or hint at one."""
        if not self.grid.rows or (self.is_vector and self.length < MIN_UNIT_COLUMNS):
            return []
        return find_known_headers(self.grid_with_titles)

    @cached_property
    def completeness(self) -> int:
        """A grade for how much of a table of units the block's header names, up to limits and costs."""
        names_needed = 1 if self.header.role == "pmax" else 2
        if self.holds_zones or len(self.known_headers) < names_needed:
            return HAS_NO_KNOWN_NAMES
        if all(header.role != "pmax" for header in self.known_headers):
            return HAS_KNOWN_NAMES
        cost_headers = [header for header in self.known_headers if header.hints & set(COST_TERMS)]
        return HAS_LIMITS_AND_COSTS if len(cost_headers) > 2 else HAS_LIMITS

    def transposed(self) -> "NamedSheetOrVariable":
        """Return a copy of the block with its rows and columns exchanged."""
        rows = transpose_rows(self.grid.rows)
        return NamedSheetOrVariable(
            self.name, replace(self.grid, rows=rows, lines=self.grid.lines[:1] * len(rows))
        )

    def as_column(self, cells: Sequence[str], problem: str = "") -> UnitTableColumn:
        """Return a column of the unit table that has these cells and is titled with the block's name."""
        grid = self.grid

        def where(row: int) -> str:
            place = grid.location(min(row, len(grid.rows) - 1)) if grid.rows else grid.source
            return f"{place}, value {row + 1}"

        title = title_of_variable(self.name)
        column = UnitTableColumn(
            0, title, self.header, self.header.measure, list(cells), where, self.name, problem
        )
        return self.attach_problems(column)

    def attach_problems(self, column: UnitTableColumn) -> UnitTableColumn:
        """Give a column the error and the warning that apply to this block's values, and return it."""
        unevaluated = next(
            (str(cell) for cell in column.cells if isinstance(cell, UnevaluatedScriptCell)), ""
        )
        column.problem = column.problem or self.grid.problem or unevaluated
        column.caveat = self.grid.provenance.caveat
        return column
