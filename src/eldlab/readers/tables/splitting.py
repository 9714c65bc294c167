"""Cells that hold several figures: limits as 100-600 or 100 <= P <= 600, a record's list, a formula."""

import re
from collections.abc import Sequence
from dataclasses import replace

from eldlab.readers.formats.cells import Typed, digits, is_blank
from eldlab.readers.formats.formulas import emission_in, looks_like_formula
from eldlab.readers.roles.columns import Column
from eldlab.readers.roles.emission_names import mentions_emission
from eldlab.readers.roles.names import EMISSIONS, LIMITS, POLYNOMIAL, Header, parse_header, titles_of_matrix

_BETWEEN = re.compile(r"(-?[\d.]+)(?: ?MW)? ?(?:(?:≤|<=?) ?\w+ ?(?:≤|<=?)|-|to) ?([\d.]+)(?: ?MW)?")


def split_lists(columns: list[Column]) -> list[Column]:
    """Only where the table has no limits, or no costs, in columns of their own."""
    hinted = {role for column in columns for role in column.header.hints}
    return [part for column in columns for part in _parts(column, hinted)]


def emission_parts(column: Column) -> list[Column]:
    """A column for each figure in its lists or formulas of emission. They do not replace it."""
    filled = [cell for cell in column.cells if not is_blank(cell)] if mentions_emission(column.title) else []
    is_formula = any(map(looks_like_formula, filled[:50]))
    rows: dict[str, Sequence[str]] = {
        cell: list(map(Typed, emission_in(cell))) if is_formula else _figures(cell) for cell in filled
    }
    widths = set(map(len, rows.values()))
    if len(widths) != 1 or (width := widths.pop()) < 2:
        return []
    has_tail = is_formula and any(float(row[len(POLYNOMIAL)]) for row in rows.values())
    names = (EMISSIONS if has_tail else POLYNOMIAL) if is_formula else range(1, width + 1)
    parts = []
    for at, name in enumerate(names):
        title = f"{column.header.name} {name}"
        cells = [rows[cell][at] if cell in rows else "" for cell in column.cells]
        header = Header(parse_header(title).name, topic="emission")
        parts.append(Column(at, title, header, "", cells, column.where, title, column.problem, column.caveat))
        parts[-1].heading, parts[-1].whole = column.stated, column
    return parts


def _parts(column: Column, hinted: set[str]) -> list[Column]:
    if not _figures(column.cells[0]) or column.header.role or column.header.topic:
        return [column]
    rows = list(map(_figures, column.cells))
    titles = list(LIMITS) if "≤" in column.cells[0] else titles_of_matrix(column.header.name, len(rows[0]))
    is_wanted = titles and not parse_header(titles[1]).hints & hinted
    if not is_wanted or any(len(row) != len(titles) for row in rows):
        return [column]
    return [
        replace(column, title=title, header=parse_header(title), cells=list(cells))
        for title, cells in zip(titles, zip(*rows, strict=True), strict=True)
    ]


def _figures(cell: str) -> list[str]:
    between = _BETWEEN.fullmatch(cell)
    words = between.groups() if between else re.split(r",? ", cell[1:-1]) if cell[:1] in ("[", "(") else ()
    found = [digits(word, ".") for word in words]
    return [Typed(figure) for figure in found] if all(found) else []
