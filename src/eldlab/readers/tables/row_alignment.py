"""Matching the rows of a second table or matrix to the units of the main table, by label or by order."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from eldlab.readers.formats.cell_grid import CellGrid, transpose_rows, trim_row
from eldlab.readers.formats.cell_parsing import count_numbers, is_blank, is_number, parse_zones
from eldlab.readers.roles.emission_headers import GREEK_SYMBOLS, mentions_emission, symbol_in
from eldlab.readers.roles.header_names import LIMITS, RAMPS, parse_header
from eldlab.readers.roles.unit_table import UnitTableColumn
from eldlab.readers.tables.data_blocks import NamedSheetOrVariable
from eldlab.readers.tables.table_layout import TOTAL_LABEL, group_headings

Rows = list[list[str]]
RowMatches = list[list[int]]  # for each row of the main table, the rows of the other block about its unit
_NUMBERED_UNIT = re.compile(r"(?:g|gen|generator|u|unit|p|plant)?[ _#-]?0*(\d+)(?:\.0)?", re.IGNORECASE)


def align_to_units(
    block: NamedSheetOrVariable, unit_labels: Sequence[str], buses: Sequence[str]
) -> list[UnitTableColumn] | None:
    """Return the columns of a block, with their cells in the order of the main table's units.

    The result is None if the block is not about those units. `unit_labels` has the label of each row of the
    main table, and `buses` has its bus if the buses can serve as labels too.
    """
    if block.is_vector:
        return _align_vector(block, unit_labels)
    grid = _without_captions(block)
    units = list(dict.fromkeys(unit_labels))
    if grid.is_plain_array:
        header_rows, rows, is_transposed = _split_plain_array(block, len(units))
    else:
        header_rows, rows, is_transposed = _split_titled_table(grid.rows)
    titles = [" ".join(filter(None, parts)) for parts in transpose_rows(header_rows)]
    width = max(map(len, [titles, *rows]))
    titles, *rows = (row + [""] * (width - len(row)) for row in (titles, *rows))

    label_column = _find_label_column(titles, rows, units, block.holds_zones)
    may_be_emission = block.is_emission or set(GREEK_SYMBOLS) <= set(map(symbol_in, titles))
    if label_column is None and may_be_emission:
        known = set(map(_unit_key, units))
        label_column = _find_partial_label_column(titles, rows, known)
        if label_column is not None and not {_unit_key(row[label_column]) for row in rows} <= known:
            return None  # matched by order, a unit would get the emission of another
    if label_column is None and (bus_column := _find_bus_column(titles, rows, buses)) is not None:
        label_column = bus_column
        unit_labels = buses
    if label_column is None:
        matches = _match_by_order(len(rows), unit_labels)
    else:
        matches = _match_by_label([row[label_column] for row in rows], unit_labels)
    if not matches:
        return None

    value_columns = [index for index in range(width) if index != label_column]
    if block.header.role in ("zone_start", "zone_end"):
        titles = [block.name.rpartition(".")[2]] * width
    elif block.holds_zones and not any(parse_header(title).role in RAMPS for title in titles):
        ends = _pair_zone_columns(value_columns, titles)
        zones = [_join_zones([rows[row][index] for row in match for index in ends]) for match in matches]
        return [block.as_column(zones)]
    if any(len(match) > 1 for match in matches):
        return None

    def where(index: int, row: int) -> str:
        if is_transposed or not matches[row]:
            title = titles[index] or f"row {index + 1}"
            return f"{grid.source}, {title} of unit {unit_labels[row]}"
        return grid.location(len(grid.rows) - len(rows) + matches[row][0], index)

    columns = []
    for index in value_columns:
        header = parse_header(titles[index])
        cells = [rows[match[0]][index] if match else "" for match in matches]
        column = UnitTableColumn(
            index, titles[index], header, header.measure, cells, partial(where, index), block.name
        )
        columns.append(block.attach_problems(column))
    _set_emission_headings(columns, header_rows[:-1], block)
    return columns


def _align_vector(block: NamedSheetOrVariable, unit_labels: Sequence[str]) -> list[UnitTableColumn] | None:
    cells = [cell for row in block.grid.rows for cell in row]
    matches = _match_by_order(len(cells), unit_labels)
    if not matches:
        return None
    return [block.as_column([cells[match[0]] for match in matches])]


def _without_captions(block: NamedSheetOrVariable) -> CellGrid:
    """Return the grid of a block, without captions and totals if it is a table of emission coefficients.

    Such a table often has its formula under it.
    """
    grid = block.grid
    if not block.is_emission or grid.is_plain_array:
        return grid
    kept = [
        index
        for index, row in enumerate(grid.rows)
        if not (block.is_caption(row) or TOTAL_LABEL.fullmatch(row[0]))
    ]
    kept = kept or [0]
    return replace(
        grid, rows=[grid.rows[index] for index in kept], lines=[grid.lines[index] for index in kept]
    )


def _set_emission_headings(
    columns: list[UnitTableColumn], rows_above: Rows, block: NamedSheetOrVariable
) -> None:
    """Give each column the group heading and the table caption above it, if they mention emission."""
    caption = block.caption if block.is_emission else ""
    for column, heading in zip(columns, group_headings(rows_above, columns), strict=True):
        if mentions_emission(heading):
            column.heading = f"{heading} {caption}".strip()
        else:
            column.heading = caption.strip()


def _split_plain_array(block: NamedSheetOrVariable, unit_count: int) -> tuple[Rows, Rows, bool]:
    """Return the header rows and data rows of a matrix without titles, and whether it was transposed."""
    height, width = block.shape
    is_zone_list = block.holds_zones and width == 3  # each row has a unit, a start and an end
    is_transposed = height != unit_count and width == unit_count and not is_zone_list
    rows = transpose_rows(block.grid.rows) if is_transposed else block.grid.rows
    return [block.column_titles(len(rows[0]))], rows, is_transposed


def _split_titled_table(rows: Rows) -> tuple[Rows, Rows, bool]:
    """Return the header rows and data rows of a table with titles, and whether it was transposed.

    An empty margin on the left and a caption on top are removed.
    """
    margin = min(next(index for index, cell in enumerate(row) if cell) for row in rows)
    rows = [trim_row(row[margin:]) for row in rows]
    below_caption = next((index for index, row in enumerate(rows) if len(row) > 1), 0)
    rows = rows[below_caption:]
    known_across = sum(parse_header(cell).is_known for cell in rows[0][1:50])
    known_down = sum(parse_header(cell).is_known for cell in [row[0] for row in rows][1:50])
    is_transposed = known_down > known_across
    if is_transposed:
        rows = transpose_rows(rows)
    first = next((index for index, row in enumerate(rows) if count_numbers(row) or parse_zones(row[-1])), 1)
    has_group_headings = not rows[0][0] and mentions_emission(" ".join(rows[0]))
    below_titles = 2 if has_group_headings else 1
    # A labelled row above the first numbers is a unit without values.
    first = next((index for index in range(below_titles, first) if rows[index][0]), first)
    return rows[:first], rows[first:], is_transposed


def _unit_key(label: str) -> str:
    """Return a unit's label in a form for comparison, in which "G2", "Unit 2" and "2" are equal."""
    number = _NUMBERED_UNIT.fullmatch(label)
    return number[1] if number else label.casefold()


def _find_label_column(titles: list[str], rows: Rows, units: list[str], holds_zones: bool) -> int | None:
    """Return the index of the column that says which unit each row is about, or None if there is none."""
    known = set(map(_unit_key, units))
    if not rows or len(known) != len(units):
        return None
    for index, title in enumerate(titles[:3]):
        labels = [_unit_key(row[index]) for row in rows]
        if not set(labels) <= known:
            continue
        role = parse_header(title).role
        if role in ("unit", "name"):
            return index
        if index == 0 and not role:
            are_words = not any(is_number(row[index]) for row in rows)
            has_each_unit_once = len(labels) == len(set(labels)) == len(known) > 1
            precedes_zone_pairs = holds_zones and len(titles) % 2 == 1
            if are_words or has_each_unit_once or precedes_zone_pairs:
                return index
    return None


def _find_partial_label_column(titles: list[str], rows: Rows, known: set[str]) -> int | None:
    """Return the index of a column of unit names that has at least one of the main table's units."""
    for index, title in enumerate(titles):
        if parse_header(title).role in ("unit", "name") and known & {_unit_key(row[index]) for row in rows}:
            return index
    return None


def _find_bus_column(titles: list[str], rows: Rows, buses: Sequence[str]) -> int | None:
    """Return the index of the column of bus numbers, if all of them are buses of the main table."""
    index = next((index for index, title in enumerate(titles) if parse_header(title).role == "bus"), None)
    if index is not None and {row[index] for row in rows} <= set(buses):
        return index
    return None


def _match_by_label(labels: list[str], unit_labels: Sequence[str]) -> RowMatches:
    """Return, for each row of the main table, the rows of another block that have the same unit label."""
    if list(map(_unit_key, labels)) == list(map(_unit_key, unit_labels)):  # also with a row for each fuel
        return [[index] for index in range(len(unit_labels))]
    rows_of_unit: dict[str, list[int]] = {}
    for index, label in enumerate(labels):
        rows_of_unit.setdefault(_unit_key(label), []).append(index)
    return [rows_of_unit.get(_unit_key(label), []) for label in unit_labels]


def _match_by_order(length: int, unit_labels: Sequence[str]) -> RowMatches:
    """Match a block without labels to the main table by position, with one row for each row or each unit.

    The result is empty if the block has another number of rows.
    """
    if length == len(unit_labels):
        return [[index] for index in range(length)]
    row_of_unit = {label: index for index, label in enumerate(dict.fromkeys(unit_labels))}
    if length != len(row_of_unit):
        return []
    return [[row_of_unit[label]] for label in unit_labels]


def _pair_zone_columns(indices: list[int], titles: list[str]) -> list[int]:
    """Order the columns of prohibited zones as start, end, start, end, even if all the starts come first."""
    hints = {index: parse_header(re.sub("(?i)poz|zone", " ", titles[index])).hints for index in indices}
    starts, ends = ([index for index in indices if limit in hints[index]] for limit in LIMITS)
    if len(starts) == len(ends) == len(indices) / 2:
        return [index for pair in zip(starts, ends, strict=True) for index in pair]
    return indices


def _join_zones(cells: list[str]) -> str:
    """Return the prohibited zones of one unit as the text of one cell, from pairs of numbers or from text."""
    filled = [cell for cell in cells if not is_blank(cell) and cell != "NaN"]
    if not all(map(is_number, filled)):
        return " ".join(cell for cell in filled if cell != "0")
    return " ".join(f"[{' '.join(filled[start : start + 2])}]" for start in range(0, len(filled), 2))
