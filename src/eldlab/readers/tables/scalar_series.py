"""Data that a script gives figure by figure, as Pmin1, Pmin2, as Pmin["G1"] or as B11, B12."""

import re
from collections import defaultdict

from eldlab.readers.formats.cells import TypedNumber
from eldlab.readers.formats.grid import CellGrid, VariableProvenance
from eldlab.readers.roles.header_names import parse_header
from eldlab.readers.tables.blocks import DataBlock

ScalarSeries = dict[str, dict[str, DataBlock]]  # by what the names share, and then by what tells the unit
_NUMBERED_UNIT = re.compile(r"(?:g|gen|unit|key) ?\d+", re.IGNORECASE)


def join_scalar_series(blocks: list[DataBlock]) -> list[DataBlock]:
    joined = {block.name: block for block in blocks}
    scalars = [block for block in blocks if block.grid.size == 1 and block.grid.is_plain_array]
    _join_loss_matrix(joined, scalars)
    numbered: ScalarSeries = defaultdict(dict)
    keyed: ScalarSeries = defaultdict(dict)
    for block in (block for block in scalars if block.name in joined):
        owner, _, key = block.name.rpartition(".")
        keyed[owner][key] = block
        if len(numbers := re.findall(r"\d{1,6}", block.name)) == 1:
            numbered[block.name.replace(numbers[0], "").replace("__", "_").strip("_")][numbers[0]] = block
    for series in (keyed, numbered):
        units = _unit_labels(series, is_counted=series is numbered)
        for stem, members in series.items():
            is_free = stem and stem not in joined and all(block.name in joined for block in members.values())
            if is_free and members.keys() <= set(units):
                cells = [members[unit].grid.rows[0] if unit in members else [""] for unit in units]
                _replace_with_block(joined, stem, list(members.values()), cells)
    _join_labelled(joined)
    _rename_loss_terms(joined)
    return list(joined.values())


def _join_labelled(joined: dict[str, DataBlock]) -> None:
    """A mapping from the labels of a table's units, or from counted ones, to a figure or to zones."""
    labels = {row[0] for block in joined.values() if not block.grid.is_plain_array for row in block.grid.rows}
    owned: ScalarSeries = defaultdict(dict)
    for block in joined.values():
        owner, _, key = block.name.rpartition(".")
        owned[owner][key] = block
    for owner, members in owned.items():
        are_units = all(key in labels or _NUMBERED_UNIT.fullmatch(key) for key in members)
        if (
            owner
            and owner not in joined
            and are_units
            and all(b.grid.is_plain_array and b.grid.rows for b in members.values())
        ):
            rows = [
                [key, *(cell for row in block.grid.rows for cell in row)] for key, block in members.items()
            ]
            if DataBlock(owner, CellGrid("")).holds_zones or {len(row) for row in rows} == {2}:
                _replace_with_block(
                    joined, owner, list(members.values()), [["", owner.rpartition(".")[2]], *rows]
                )
                joined[owner].grid.is_plain_array = False


def _rename_loss_terms(joined: dict[str, DataBlock]) -> None:
    """B1, B2 and B3, as the programs of CEC 2011 call B, B0 and B00."""
    matrix, linear, constant = (joined.get(name) for name in ("B1", "B2", "B3"))
    if matrix and not matrix.is_vector and linear and linear.is_vector and linear.length == matrix.length:
        for name, block in (("B0", linear), ("B00", constant)):
            if block and name not in joined and (block is linear or block.grid.size == 1):
                joined[name] = DataBlock(name, joined.pop(block.name).grid)


def _unit_labels(series: ScalarSeries, *, is_counted: bool) -> list[str]:
    """Those of the maxima. Without them, of a series of formulas."""
    maxima = [
        members for stem, members in series.items() if parse_header(stem.rpartition(".")[2]).role == "pmax"
    ]
    formulas = [
        m for m in series.values() if not any(isinstance(b.grid.rows[0][0], TypedNumber) for b in m.values())
    ]
    units = next((list(members) for members in maxima + formulas * is_counted if len(members) > 1), [])
    in_order = next((list(members) for members in series.values() if members.keys() == set(units)), units)
    return sorted(units, key=int) if is_counted else in_order


def _join_loss_matrix(joined: dict[str, DataBlock], scalars: list[DataBlock]) -> None:
    """An entry that is left out is its mirror's, or else zero."""
    matches = {block: re.fullmatch(r"B_?([1-9])_?([1-9])", block.name) for block in scalars}
    entries = {(int(match[1]), int(match[2])): block for block, match in matches.items() if match}
    if "B" not in joined and len(entries) > 1:
        cells = {(j, i): b.grid.rows[0][0] for (i, j), b in entries.items()}
        cells |= {place: block.grid.rows[0][0] for place, block in entries.items()}
        units = range(1, max(map(max, entries)) + 1)
        _replace_with_block(
            joined,
            "B",
            list(entries.values()),
            [[cells.get((i, j), TypedNumber(0)) for j in units] for i in units],
        )


def _replace_with_block(
    joined: dict[str, DataBlock], name: str, members: list[DataBlock], rows: list[list[str]]
) -> None:
    grids = [joined.pop(block.name).grid for block in members]
    assigned = VariableProvenance(caveat=max(grid.provenance.caveat for grid in grids))
    grid = CellGrid(
        grids[0].source, rows, grids[0].lines[:1] * len(rows), is_plain_array=True, provenance=assigned
    )
    grid.size, grid.problem = sum(map(len, rows)), max(grid.problem for grid in grids)
    joined[name] = DataBlock(name, grid)
