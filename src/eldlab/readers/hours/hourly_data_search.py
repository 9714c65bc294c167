"""Finds the grids of a file that could hold hourly values, and joins hours and values kept apart."""

import re
from collections import defaultdict
from dataclasses import replace

from eldlab.readers.formats.cell_grid import CellGrid
from eldlab.readers.formats.delimited_text import parse_delimited_text
from eldlab.readers.formats.format_detection import OpenedInputFile
from eldlab.readers.formats.time_labels import is_hour_title, parse_time_label
from eldlab.readers.hours.hour_labels import counts_up

_MAX_SERIES = 60  # a wider matrix holds loss coefficients, or a network


def find_hourly_grids(document: OpenedInputFile) -> dict[str, CellGrid]:
    """Return the grids of a document that could hold a value for each hour, by their names.

    A vector of hours is attached to every other vector of the same length.
    """
    if document.kind == "text":
        return {"": _decimal_comma_column(document) or document.grids[""]}
    grids = {
        name: grid
        for name, grid in document.grids.items()
        if grid.rows and min(len(grid.rows), len(grid.rows[-1])) <= _MAX_SERIES
    }
    _join_entries_keyed_by_hour(grids)
    vectors = {name: cells for name, grid in grids.items() if len(cells := _vector_cells(grid)) > 1}
    for hours_name, hours in vectors.items():
        if not is_hour_title(hours_name.rpartition(".")[2]):
            continue
        del grids[hours_name]
        if len(hours_name) < 2:  # a script's t may be anything, such as the iterations of a search
            continue
        for name, cells in vectors.items():
            if name in grids and grids[name].is_plain_array and len(cells) == len(hours):
                rows = [["hour", *hours], ["", *cells]]
                lines = grids[name].lines[:1] * len(rows)
                grids[name] = replace(grids[name], rows=rows, lines=lines, is_plain_array=False)
    return grids


def _vector_cells(grid: CellGrid) -> list[str]:
    """Return the cells of a plain array with a single row or column, or [] for any other grid."""
    is_vector = grid.is_plain_array and grid.size in (len(grid.rows), len(grid.rows[0]))
    return [cell for row in grid.rows for cell in row] if is_vector else []


def _decimal_comma_column(document: OpenedInputFile) -> CellGrid | None:
    """Return a text with lines such as 410,5 as one column with decimal commas, or None if it is not one.

    If the numbers before the commas count the hours, the text has two columns.
    """
    lines = [line.strip() for line in document.text.split("\n")]
    numeric = [line for line in lines if line[:1].isdigit()]
    if len(numeric) < 2 or not all(re.fullmatch(r"[\d.]+(?:,\d+)*(?:\.\d+)?", line) for line in numeric):
        return None
    has_two_titles = any(re.search(r"[^\d\s],\S|^,", line) for line in lines)
    has_hours = counts_up([line.partition(",")[0] for line in numeric])
    if has_two_titles or has_hours or any(line.count(",") > 1 for line in numeric):
        return None
    return parse_delimited_text(document.text, document.source, "\t")


def _join_entries_keyed_by_hour(grids: dict[str, CellGrid]) -> None:
    """Replace the entries of a mapping from hours to values, which arrive as a grid each, with one grid."""
    names_by_mapping: dict[str, dict[str, str]] = defaultdict(dict)
    for name, grid in grids.items():
        mapping, _, key = name.rpartition(".")
        if grid.size == 1 and parse_time_label(key):
            names_by_mapping[mapping][key] = name
    for mapping, names in names_by_mapping.items():
        if len(names) < 2 or mapping in grids:
            continue
        entries = [grids.pop(name) for name in names.values()]
        source = re.sub(r", key '[^']*'$", f", key '{mapping}'" if mapping else "", entries[0].source)
        joined = CellGrid(source, line_word="entry", problem=max(entry.problem for entry in entries))
        joined.add_row(0, ["hour", ""])
        for number, (key, entry) in enumerate(zip(names, entries, strict=True), start=1):
            joined.add_row(number, [key, entry.rows[0][0]])
        grids[mapping] = joined
