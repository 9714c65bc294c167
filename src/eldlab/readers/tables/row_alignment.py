"""Brings the rows of a second block into step with the units of the main table."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from eldlab.readers.formats.cells import count_numbers, is_blank, is_number, parse_zones
from eldlab.readers.formats.grid import transpose_rows, trim_row
from eldlab.readers.roles.emission_headers import GREEK_SYMBOLS, mentions_emission, symbol_in
from eldlab.readers.roles.header_names import LIMITS, RAMPS, parse_header
from eldlab.readers.roles.unit_table import UnitTableColumn
from eldlab.readers.tables.blocks import DataBlock
from eldlab.readers.tables.table_layout import TOTAL_LABEL, group_headings

Rows = list[list[str]]
_NUMBERED_UNIT = re.compile(r"(?:g|gen|generator|u|unit|p|plant)?[ _#-]?0*(\d+)(?:\.0)?", re.IGNORECASE)


def align_to_units(
    block: DataBlock, keys: Sequence[str], buses: Sequence[str]
) -> list[UnitTableColumn] | None:
    """`keys` label the main table's rows, as `buses` may. None if the block is not about those units."""
    grid, units = block.grid, list(dict.fromkeys(keys))
    if block.is_vector:
        cells = [cell for row in grid.rows for cell in row]
        places = _match_by_order(len(cells), keys)
        return [block.as_column([cells[own[0]] for own in places])] if places else None
    if block.is_emission and not grid.is_plain_array:  # such a table often has its formula under it
        kept = [
            at
            for at, row in enumerate(grid.rows)
            if not (block.is_caption(row) or TOTAL_LABEL.fullmatch(row[0]))
        ]
        kept = kept or [0]
        grid = replace(grid, rows=[grid.rows[at] for at in kept], lines=[grid.lines[at] for at in kept])
    header, rows, is_turned = (
        _split_plain_array(block, len(units)) if grid.is_plain_array else _split_titled_table(grid.rows)
    )
    titles = [" ".join(filter(None, parts)) for parts in transpose_rows(header)]
    width = max(map(len, [titles, *rows]))
    titles, *rows = (row + [""] * (width - len(row)) for row in (titles, *rows))
    label = _find_label_column(titles, rows, units, block.holds_zones)
    if label is None and (block.is_emission or set(GREEK_SYMBOLS) <= set(map(symbol_in, titles))):
        named = (at for at, title in enumerate(titles) if parse_header(title).role in ("unit", "name"))
        known = set(map(_unit_key, units))
        label = next((at for at in named if known & {_unit_key(row[at]) for row in rows}), None)
        if label is not None and not {_unit_key(row[label]) for row in rows} <= known:
            return None  # in order, a unit would get another's emission
    bus = next((at for at, title in enumerate(titles) if parse_header(title).role == "bus"), None)
    if label is None and bus is not None and {row[bus] for row in rows} <= set(buses):
        label, keys = bus, buses
    places = (
        _match_by_order(len(rows), keys)
        if label is None
        else _match_by_label([row[label] for row in rows], keys)
    )
    if not places:
        return None
    figured = [at for at in range(width) if at != label]
    if block.header.role in ("zone_start", "zone_end"):
        titles = [block.name.rpartition(".")[2]] * width
    elif block.holds_zones and not any(parse_header(title).role in RAMPS for title in titles):
        figured = _pair_zone_columns(figured, titles)
        return [
            block.as_column([_join_zones([rows[row][at] for row in own for at in figured]) for own in places])
        ]
    if any(len(own) > 1 for own in places):
        return None

    def where(at: int, row: int) -> str:
        if is_turned or not places[row]:
            return f"{grid.source}, {titles[at] or f'row {at + 1}'} of unit {keys[row]}"
        return grid.location(len(grid.rows) - len(rows) + places[row][0], at)

    headers = {at: parse_header(titles[at]) for at in figured}
    cells_of = {at: [rows[own[0]][at] if own else "" for own in places] for at in figured}
    columns = [
        block.attach_problems(
            UnitTableColumn(at, titles[at], own, own.measure, cells_of[at], partial(where, at), block.name)
        )
        for at, own in headers.items()
    ]
    for column, heading in zip(columns, group_headings(header[:-1], columns), strict=True):
        column.heading = f"{heading * mentions_emission(heading)} {block.caption * block.is_emission}".strip()
    return columns


def _split_plain_array(block: DataBlock, count: int) -> tuple[Rows, Rows, bool]:
    height, width = block.shape
    is_turned = height != count == width and not (block.holds_zones and width == 3)  # unit, start and end
    rows = transpose_rows(block.grid.rows) if is_turned else block.grid.rows
    return [block.column_titles(len(rows[0]))], rows, is_turned


def _split_titled_table(rows: Rows) -> tuple[Rows, Rows, bool]:
    """The rows of the header and those under it, without a margin and a title."""
    margin = min(next(at for at, cell in enumerate(row) if cell) for row in rows)
    rows = [trim_row(row[margin:]) for row in rows]
    rows = rows[next((at for at, row in enumerate(rows) if len(row) > 1), 0) :]
    across, down = (
        [parse_header(c).is_known for c in cells[1:50]] for cells in (rows[0], [row[0] for row in rows])
    )
    rows = transpose_rows(rows) if (is_turned := sum(down) > sum(across)) else rows
    first = next((at for at, row in enumerate(rows) if count_numbers(row) or parse_zones(row[-1])), 1)
    start = 1 + (not rows[0][0] and mentions_emission(" ".join(rows[0])))  # under a row of headings
    first = next((at for at in range(start, first) if rows[at][0]), first)  # a unit with no figures
    return rows[:first], rows[first:], is_turned


def _unit_key(label: str) -> str:
    """G2, Unit 2 and 2 are the same unit."""
    number = _NUMBERED_UNIT.fullmatch(label)
    return number[1] if number else label.casefold()


def _find_label_column(titles: list[str], rows: Rows, units: list[str], holds_zones: bool) -> int | None:
    """The column that says which unit a row is about."""
    known = set(map(_unit_key, units))
    for at, title in enumerate(titles[:3] if rows and len(known) == len(units) else ()):
        named, role = [_unit_key(row[at]) for row in rows], parse_header(title).role
        is_worded = not any(is_number(row[at]) for row in rows)
        is_each_once = len(named) == len(set(named)) == len(known) > 1
        looks_so = at == 0 and not role and (is_worded or is_each_once or (holds_zones and len(titles) % 2))
        if set(named) <= known and (role in ("unit", "name") or looks_so):
            return at
    return None


def _match_by_label(labels: list[str], keys: Sequence[str]) -> list[list[int]]:
    """For each row of the main table, the block's rows about its unit."""
    if list(map(_unit_key, labels)) == list(map(_unit_key, keys)):  # also a row for each fuel
        return [[at] for at in range(len(keys))]
    found: dict[str, list[int]] = {}
    for at, label in enumerate(labels):
        found.setdefault(_unit_key(label), []).append(at)
    return [found.get(_unit_key(key), []) for key in keys]


def _match_by_order(length: int, keys: Sequence[str]) -> list[list[int]]:
    if length == len(keys):
        return [[at] for at in range(length)]
    units = {key: at for at, key in enumerate(dict.fromkeys(keys))}
    return [[units[key]] for key in keys] if length == len(units) else []


def _pair_zone_columns(places: list[int], titles: list[str]) -> list[int]:
    """Each start with its end, also where all the starts come first."""
    starts, ends = (
        [at for at in places if end in parse_header(re.sub("(?i)poz|zone", " ", titles[at])).hints]
        for end in LIMITS
    )
    is_named = len(starts) == len(ends) == len(places) / 2
    return [at for pair in zip(starts, ends, strict=True) for at in pair] if is_named else places


def _join_zones(cells: list[str]) -> str:
    """As one cell of text, whether they were pairs of numbers or text already."""
    filled = [cell for cell in cells if not is_blank(cell) and cell != "NaN"]
    if not all(map(is_number, filled)):
        return " ".join(cell for cell in filled if cell != "0")
    return " ".join(f"[{' '.join(filled[at : at + 2])}]" for at in range(0, len(filled), 2))
