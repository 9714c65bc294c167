"""A document's grids, with hours and figures that it keeps apart put side by side."""

import re
from collections import defaultdict
from dataclasses import replace

from eldlab.readers.formats.delimited_text import parse_delimited_text
from eldlab.readers.formats.documents import Document
from eldlab.readers.formats.grid import CellGrid
from eldlab.readers.formats.time_labels import is_hour_title, parse_time_label
from eldlab.readers.hours.hour_labels import counts_up

_MOST_SERIES = 60  # a wider matrix is one of losses, or a network


def find_hourly_grids(document: Document) -> dict[str, CellGrid]:
    if document.kind == "text":
        return {"": _decimal_comma_column(document) or document.grids[""]}
    grids = {
        name: grid
        for name, grid in document.grids.items()
        if grid.rows and min(len(grid.rows), len(grid.rows[-1])) <= _MOST_SERIES
    }
    _join_entries_keyed_by_hour(grids)
    vectors = {name: cells for name, grid in grids.items() if len(cells := _vector_cells(grid)) > 1}
    for clock in [name for name in vectors if is_hour_title(name.rpartition(".")[2])]:
        del grids[clock]
        # A script's t may be anything, such as the iterations of a search.
        for name, cells in vectors.items() if len(clock) > 1 else ():
            if name in grids and grids[name].is_plain_array and len(cells) == len(vectors[clock]):
                rows = [["hour", *vectors[clock]], ["", *cells]]
                grids[name] = replace(
                    grids[name], rows=rows, lines=grids[name].lines[:1] * 2, is_plain_array=False
                )
    return grids


def _vector_cells(grid: CellGrid) -> list[str]:
    is_vector = grid.is_plain_array and grid.size in (len(grid.rows), len(grid.rows[0]))
    return [cell for row in grid.rows for cell in row] if is_vector else []


def _decimal_comma_column(document: Document) -> CellGrid | None:
    """Lines such as 410,5 are one column with decimal commas, unless hours stand before the commas."""
    lines = [line.strip() for line in document.text.split("\n")]
    figured = [line for line in lines if line[:1].isdigit()]
    is_column = len(figured) > 1 and all(re.fullmatch(r"[\d.]+(?:,\d+)*(?:\.\d+)?", line) for line in figured)
    is_paired = any(re.search(r"[^\d\s],\S|^,", line) for line in lines) or counts_up(
        [line.partition(",")[0] for line in figured]
    )
    if not is_column or is_paired or any(line.count(",") > 1 for line in figured):
        return None
    return parse_delimited_text(document.text, document.source, "\t")


def _join_entries_keyed_by_hour(grids: dict[str, CellGrid]) -> None:
    """A mapping from hours to figures, which arrives as a grid for each figure."""
    owned: dict[str, dict[str, str]] = defaultdict(dict)
    for name, grid in grids.items():
        owner, _, key = name.rpartition(".")
        if grid.size == 1 and parse_time_label(key):
            owned[owner][key] = name
    for owner, names in owned.items():
        if len(names) > 1 and owner not in grids:
            members = [grids.pop(name) for name in names.values()]
            source = re.sub(r", key '[^']*'$", f", key '{owner}'" * bool(owner), members[0].source)
            grids[owner] = CellGrid(source, line_word="entry", problem=max(grid.problem for grid in members))
            grids[owner].add_row(0, ["hour", ""])
            for number, (key, member) in enumerate(zip(names, members, strict=True), start=1):
                grids[owner].add_row(number, [key, member.rows[0][0]])
