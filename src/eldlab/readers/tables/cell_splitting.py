"""Splitting of table cells that hold several numbers into separate columns.

Such a cell holds output limits such as 100-600 or 100 <= P <= 600, a list of coefficients, or a formula.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

from eldlab.readers.formats.cell_parsing import CellTypedAsNumber, is_blank, normalize_number
from eldlab.readers.formats.curve_formulas import looks_like_formula, parse_emission_formula
from eldlab.readers.roles.emission_headers import mentions_emission
from eldlab.readers.roles.header_names import (
    EMISSION_TERMS,
    LIMITS,
    POLYNOMIAL,
    ColumnHeader,
    parse_header,
    titles_of_matrix,
)
from eldlab.readers.roles.unit_table import UnitTableColumn

_RANGE = re.compile(r"(-?[\d.]+)(?: ?MW)? ?(?:(?:≤|<=?) ?\w+ ?(?:≤|<=?)|-|to) ?([\d.]+)(?: ?MW)?")


def split_list_columns(columns: list[UnitTableColumn]) -> list[UnitTableColumn]:
    """Replace each column whose cells list the limits or the cost coefficients by one column for each value.

    This is done only if the table does not have those values in separate columns already.
    """
    hinted_roles = {role for column in columns for role in column.header.hints}
    return [part for column in columns for part in _split_column(column, hinted_roles)]


def split_emission_column(column: UnitTableColumn) -> list[UnitTableColumn]:
    """Return a new column for each coefficient in a column of emission formulas or emission lists.

    The new columns are added to the table, and the original one stays. Any other column gives none.
    """
    if not mentions_emission(column.title):
        return []
    filled = [cell for cell in column.cells if not is_blank(cell)]
    is_formula = any(map(looks_like_formula, filled[:50]))
    numbers_in: dict[str, Sequence[str]]
    if is_formula:
        numbers_in = {cell: list(map(CellTypedAsNumber, parse_emission_formula(cell))) for cell in filled}
    else:
        numbers_in = {cell: _split_numbers(cell) for cell in filled}
    widths = set(map(len, numbers_in.values()))
    if len(widths) != 1 or (width := widths.pop()) < 2:
        return []

    names: Sequence[str]
    if not is_formula:
        names = [str(number) for number in range(1, width + 1)]
    elif any(float(numbers[len(POLYNOMIAL)]) for numbers in numbers_in.values()):  # an exponential term
        names = EMISSION_TERMS
    else:
        names = POLYNOMIAL
    parts = []
    for index, name in enumerate(names):
        title = f"{column.header.name} {name}"
        cells = [numbers_in[cell][index] if cell in numbers_in else "" for cell in column.cells]
        header = ColumnHeader(parse_header(title).name, topic="emission")
        part = UnitTableColumn(
            index, title, header, "", cells, column.where, title, column.problem, column.caveat
        )
        part.heading = column.title_with_measure
        part.parent = column
        parts.append(part)
    return parts


def _split_column(column: UnitTableColumn, hinted_roles: set[str]) -> list[UnitTableColumn]:
    if not _split_numbers(column.cells[0]) or column.header.role or column.header.topic:
        return [column]
    rows = list(map(_split_numbers, column.cells))
    titles = list(LIMITS) if "≤" in column.cells[0] else titles_of_matrix(column.header.name, len(rows[0]))
    is_wanted = titles and not parse_header(titles[1]).hints & hinted_roles
    if not is_wanted or any(len(row) != len(titles) for row in rows):
        return [column]
    return [
        replace(column, title=title, header=parse_header(title), cells=list(cells))
        for title, cells in zip(titles, zip(*rows, strict=True), strict=True)
    ]


def _split_numbers(cell: str) -> list[str]:
    """Return the numbers in a cell such as 100-600 or [1 2 3], or an empty list for any other cell."""
    words: Sequence[str]
    if ends := _RANGE.fullmatch(cell):
        words = ends.groups()
    elif cell.startswith(("[", "(")):
        words = re.split(r",? ", cell[1:-1])
    else:
        return []
    numbers = [normalize_number(word, ".") for word in words]
    return [CellTypedAsNumber(number) for number in numbers] if all(numbers) else []
