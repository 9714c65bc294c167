"""Cells that hold several figures: limits as 100-600 or 100 <= P <= 600, a record's list, a formula."""

import re
from collections.abc import Sequence
from dataclasses import replace

from eldlab.readers.formats.cells import TypedNumber, is_blank, normalize_number
from eldlab.readers.formats.formulas import looks_like_formula, parse_emission_formula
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
    """Only where the table has no limits, or no costs, in columns of their own."""
    hinted = {role for column in columns for role in column.header.hints}
    return [part for column in columns for part in _split_column(column, hinted)]


def split_emission_column(column: UnitTableColumn) -> list[UnitTableColumn]:
    """A column for each figure in its lists or formulas of emission. They do not replace it."""
    filled = [cell for cell in column.cells if not is_blank(cell)] if mentions_emission(column.title) else []
    is_formula = any(map(looks_like_formula, filled[:50]))
    rows: dict[str, Sequence[str]] = {
        cell: list(map(TypedNumber, parse_emission_formula(cell))) if is_formula else _split_numbers(cell)
        for cell in filled
    }
    widths = set(map(len, rows.values()))
    if len(widths) != 1 or (width := widths.pop()) < 2:
        return []
    has_tail = is_formula and any(float(row[len(POLYNOMIAL)]) for row in rows.values())
    names = (EMISSION_TERMS if has_tail else POLYNOMIAL) if is_formula else range(1, width + 1)
    parts = []
    for at, name in enumerate(names):
        title = f"{column.header.name} {name}"
        cells = [rows[cell][at] if cell in rows else "" for cell in column.cells]
        header = ColumnHeader(parse_header(title).name, topic="emission")
        parts.append(
            UnitTableColumn(at, title, header, "", cells, column.where, title, column.problem, column.caveat)
        )
        parts[-1].heading, parts[-1].parent = column.title_with_measure, column
    return parts


def _split_column(column: UnitTableColumn, hinted: set[str]) -> list[UnitTableColumn]:
    if not _split_numbers(column.cells[0]) or column.header.role or column.header.topic:
        return [column]
    rows = list(map(_split_numbers, column.cells))
    titles = list(LIMITS) if "≤" in column.cells[0] else titles_of_matrix(column.header.name, len(rows[0]))
    is_wanted = titles and not parse_header(titles[1]).hints & hinted
    if not is_wanted or any(len(row) != len(titles) for row in rows):
        return [column]
    return [
        replace(column, title=title, header=parse_header(title), cells=list(cells))
        for title, cells in zip(titles, zip(*rows, strict=True), strict=True)
    ]


def _split_numbers(cell: str) -> list[str]:
    between = _RANGE.fullmatch(cell)
    words = between.groups() if between else re.split(r",? ", cell[1:-1]) if cell[:1] in ("[", "(") else ()
    found = [normalize_number(word, ".") for word in words]
    return [TypedNumber(figure) for figure in found] if all(found) else []
