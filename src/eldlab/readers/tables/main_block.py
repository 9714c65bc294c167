"""Which block of a document is the main table of units, and how many units there are."""

from collections import Counter

import numpy as np

from eldlab.readers.formats.cells import parse_matrix
from eldlab.readers.formats.documents import Document
from eldlab.readers.losses.printed_coefficients import holds_loss
from eldlab.readers.roles.emission_headers import GREEK_SYMBOLS, is_about_emission
from eldlab.readers.roles.header_names import COST_TERMS
from eldlab.readers.tables.blocks import HAS_LIMITS, HAS_LIMITS_AND_COSTS, MIN_UNIT_COLUMNS, DataBlock


def select_system(document: Document, blocks: list[DataBlock], sheet: str | int | None) -> list[DataBlock]:
    """A script may hold a struct for each of several systems."""
    maxima = [b for b in blocks if b.header.role == "pmax" and b.grid.size > 1 and b.has_literals]
    owners = {block.name.rpartition(".")[0] for block in maxima} - {""}
    tops = {owner.partition(".")[0] for owner in owners}
    systems = sorted(tops if len(tops) > 1 else owners)
    if len(systems) > 1 and sheet is None:
        document.require_one(systems, "sheet")
    rivals = tuple(f"{system}." for system in systems if system != sheet and sheet in systems)
    return [block for block in blocks if not block.name.startswith(rivals)]


def count_units(blocks: list[DataBlock]) -> int:
    """The length of the maxima, or else the length that most typed figures have."""
    maxima = [
        b
        for b in blocks
        if b.grid.is_plain_array and b.length and (b.header.role == "pmax" or b.completeness >= HAS_LIMITS)
    ]
    if maxima:
        return max(maxima, key=lambda block: (block.length > 1, block.has_literals)).length
    votes: Counter[int] = Counter()
    for block in blocks:
        if block.grid.is_plain_array and block.grid.size > 1 and block.has_literals:
            votes[block.length] += 1 + min(min(block.shape), 3)
    return votes.most_common(1)[0][0] if votes else 0


def choose_main_block(document: Document, blocks: list[DataBlock], width: int | None) -> DataBlock | None:
    """None if the units are given as vectors, or as matrices too narrow to hold them alone.

    `width` is the number of columns, if the user listed them.
    """
    count, tables = count_units(blocks), _likeliest_tables(blocks)
    vectors = [block for block in blocks if block.is_vector and block.length == count and block.header.hints]
    has_limits = any(block.header.role == "pmax" for block in vectors)
    has_limits |= all(t.completeness < HAS_LIMITS for t in tables) and any(
        b.completeness >= HAS_LIMITS for b in blocks
    )
    costs = [block for block in vectors if block.header.hints & set(COST_TERMS)]
    if any(table.completeness == HAS_LIMITS_AND_COSTS for table in tables) and not any(
        "pmax" in v.header.hints for v in vectors
    ):
        costs = [
            block for block in costs if block.header.letter not in GREEK_SYMBOLS
        ]  # they are its emission
    if count > 1 and (has_limits or len(costs) > 2):
        # Beside vectors, a matrix is the main table if it has what they lack, or if they are its slices.
        sliced = {name for vector in vectors for name in vector.sources}
        are_enough = has_limits and len(costs) > 2 and all(block.has_literals for block in costs)
        tables = [
            table
            for table in ([] if are_enough else tables)
            if (table.completeness == HAS_LIMITS_AND_COSTS and len(costs) < 3)
            or (count in table.shape and (table.name in sliced or table.shape[1] == width))
        ]
    elif has_limits and len(costs) > 2:  # one unit, as scalars
        tables = [table for table in tables if not table.is_vector]
    if count and not tables:
        return None
    name = document.require_one([table.name for table in tables], "sheet")
    return next(table for table in tables if table.name == name)


def _likeliest_tables(blocks: list[DataBlock]) -> list[DataBlock]:
    """Of those that could hold the units alone: the one, or all that are rivals."""
    sizes = Counter(size for block in blocks if block.has_literals for size in set(block.shape))
    standings = {}
    for block in blocks:
        if block.grid.size < 2 or block.holds_zones or holds_loss(block.name, block.grid, block.shape[0]):
            continue
        # Alone, a vector may be one unit, and a narrow matrix may run across. Beside its like it is columns.
        is_alone = sizes[block.length] <= block.has_literals
        is_wide = block.shape[1] >= MIN_UNIT_COLUMNS and not (
            block.is_vector and (block.header.hints or not is_alone)
        )
        if is_wide or not block.grid.is_plain_array or (is_alone and block.has_units_in_columns):
            standings[block] = (block.completeness, is_wide, block.has_literals)
    top = max(standings.values(), default=None)
    best = [block for block in standings if standings[block] == top]
    best = [block for block in best if not is_about_emission(block.name)] or best
    return [
        b for b in best if b is best[0] or b.completeness >= HAS_LIMITS or are_different_systems(best[0], b)
    ]


def are_different_systems(one: DataBlock, other: DataBlock) -> bool:
    """Whether two tables with no known names are of different systems: unlike in length, or alike in all."""
    if one.shape != other.shape:
        return one.shape[0] != other.shape[0]
    if one.known_headers and other.known_headers and one.known_headers != other.known_headers:
        return False
    first, second = (
        parse_matrix(block.grid.rows[not block.grid.is_plain_array : 50]) for block in (one, other)
    )
    if first is None or second is None:
        return one.grid.rows[0] == other.grid.rows[0]
    decades = [np.log10(np.abs(values).mean(axis=0) + 1e-9) for values in (first, second)]
    return bool(np.median(np.abs(decades[0] - decades[1])) < 0.7 and np.ptp(decades[1]) > 3)
