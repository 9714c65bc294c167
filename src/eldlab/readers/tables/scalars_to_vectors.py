"""Joining of scalar variables into vectors and matrices, for scripts that type each number separately.

Examples are Pmin1 and Pmin2, Pmin["G1"] and Pmin["G2"], or B11 and B12.
"""

import re
from collections import defaultdict

from eldlab.readers.formats.cell_grid import CellGrid, ScriptVariableOrigin
from eldlab.readers.formats.cell_parsing import CellTypedAsNumber
from eldlab.readers.roles.header_names import parse_header
from eldlab.readers.tables.data_blocks import NamedSheetOrVariable

# Scalars by the stem that their names share, such as Pmin, and then by the part that names the unit.
ScalarSeries = dict[str, dict[str, NamedSheetOrVariable]]
_NUMBERED_UNIT = re.compile(r"(?:g|gen|unit|key) ?\d+", re.IGNORECASE)


def join_scalar_series(blocks: list[NamedSheetOrVariable]) -> list[NamedSheetOrVariable]:
    """Return the blocks with each series of scalars, such as Pmin1 and Pmin2, joined into one block."""
    joined = {block.name: block for block in blocks}
    scalars = [block for block in blocks if block.grid.size == 1 and block.grid.is_plain_array]
    _join_loss_matrix(joined, scalars)
    keyed: ScalarSeries = defaultdict(dict)
    numbered: ScalarSeries = defaultdict(dict)
    for block in scalars:
        if block.name not in joined:
            continue
        owner, _, key = block.name.rpartition(".")
        keyed[owner][key] = block
        numbers = re.findall(r"\d{1,6}", block.name)
        if len(numbers) == 1:
            stem = block.name.replace(numbers[0], "").replace("__", "_").strip("_")
            numbered[stem][numbers[0]] = block
    _join_vectors(joined, keyed, _unit_labels(keyed, are_numbers=False))
    _join_vectors(joined, numbered, _unit_labels(numbered, are_numbers=True))
    _join_labelled(joined)
    _rename_loss_terms(joined)
    return list(joined.values())


def _join_vectors(joined: dict[str, NamedSheetOrVariable], series: ScalarSeries, units: list[str]) -> None:
    """Replace each series of scalars about these units by a vector. A missing unit gets an empty cell."""
    for stem, members in series.items():
        is_free = stem and stem not in joined and all(block.name in joined for block in members.values())
        if is_free and members.keys() <= set(units):
            rows = [members[unit].grid.rows[0] if unit in members else [""] for unit in units]
            _replace_with_block(joined, stem, list(members.values()), rows)


def _join_labelled(joined: dict[str, NamedSheetOrVariable]) -> None:
    """Turn each dict from unit labels to single values, or to prohibited zones, into a labelled table.

    The labels must be those of another table in the file, or numbered ones such as G1.
    """
    labels = {row[0] for block in joined.values() if not block.grid.is_plain_array for row in block.grid.rows}
    fields: ScalarSeries = defaultdict(dict)
    for block in joined.values():
        owner, _, key = block.name.rpartition(".")
        fields[owner][key] = block
    for owner, members in fields.items():
        if not owner or owner in joined:
            continue
        are_units = all(key in labels or _NUMBERED_UNIT.fullmatch(key) for key in members)
        are_arrays = all(block.grid.is_plain_array and block.grid.rows for block in members.values())
        if not (are_units and are_arrays):
            continue
        rows = [[key, *(cell for row in block.grid.rows for cell in row)] for key, block in members.items()]
        if NamedSheetOrVariable(owner, CellGrid("")).holds_zones or {len(row) for row in rows} == {2}:
            titles = ["", owner.rpartition(".")[2]]
            _replace_with_block(joined, owner, list(members.values()), [titles, *rows])
            joined[owner].grid.is_plain_array = False


def _rename_loss_terms(joined: dict[str, NamedSheetOrVariable]) -> None:
    """Rename the loss coefficients B2 and B3 to B0 and B00, if a script uses the names of CEC 2011.

    The programs of that competition call the three terms B1, B2 and B3.
    """
    matrix, linear, constant = (joined.get(name) for name in ("B1", "B2", "B3"))
    if matrix and not matrix.is_vector and linear and linear.is_vector and linear.length == matrix.length:
        for name, block in (("B0", linear), ("B00", constant)):
            if block and name not in joined and (block is linear or block.grid.size == 1):
                joined[name] = NamedSheetOrVariable(name, joined.pop(block.name).grid)


def _unit_labels(series: ScalarSeries, *, are_numbers: bool) -> list[str]:
    """Return the labels of the units, taken from the series of maximum outputs.

    If the labels are numbers and there is no such series, a series of formulas such as F1 and F2 gives them.
    """
    candidates = [
        members for stem, members in series.items() if parse_header(stem.rpartition(".")[2]).role == "pmax"
    ]
    if are_numbers:
        candidates += [
            members
            for members in series.values()
            if not any(isinstance(block.grid.rows[0][0], CellTypedAsNumber) for block in members.values())
        ]
    units = next((list(members) for members in candidates if len(members) > 1), [])
    if are_numbers:
        return sorted(units, key=int)
    # The first complete series gives the order of the units.
    return next((list(members) for members in series.values() if members.keys() == set(units)), units)


def _join_loss_matrix(joined: dict[str, NamedSheetOrVariable], scalars: list[NamedSheetOrVariable]) -> None:
    """Join scalars such as B11 and B12 into the loss matrix B.

    A missing entry equals its mirror image across the diagonal, or else is zero.
    """
    entries = {}
    for block in scalars:
        if match := re.fullmatch(r"B_?([1-9])_?([1-9])", block.name):
            entries[int(match[1]), int(match[2])] = block
    if "B" in joined or len(entries) < 2:
        return
    cells = {(j, i): block.grid.rows[0][0] for (i, j), block in entries.items()}
    cells |= {(i, j): block.grid.rows[0][0] for (i, j), block in entries.items()}
    units = range(1, max(map(max, entries)) + 1)
    rows = [[cells.get((i, j), CellTypedAsNumber(0)) for j in units] for i in units]
    _replace_with_block(joined, "B", list(entries.values()), rows)


def _replace_with_block(
    joined: dict[str, NamedSheetOrVariable],
    name: str,
    members: list[NamedSheetOrVariable],
    rows: list[list[str]],
) -> None:
    """Replace several blocks by one with these rows, which keeps an error and a warning of theirs."""
    grids = [joined.pop(block.name).grid for block in members]
    grid = CellGrid(
        grids[0].source,
        rows,
        lines=grids[0].lines[:1] * len(rows),
        problem=max(grid.problem for grid in grids),
        size=sum(map(len, rows)),
        is_plain_array=True,
        provenance=ScriptVariableOrigin(caveat=max(grid.provenance.caveat for grid in grids)),
    )
    joined[name] = NamedSheetOrVariable(name, grid)
