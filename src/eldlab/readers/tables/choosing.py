"""Which block of a document is the main table of units, and how many units there are."""

from collections import Counter

import numpy as np

from eldlab.readers.formats.cells import figures_in
from eldlab.readers.formats.documents import Document
from eldlab.readers.losses.terms import holds_loss
from eldlab.readers.roles.emission_names import GREEK, is_about_emission
from eldlab.readers.roles.names import TERMS
from eldlab.readers.tables.blocks import LIMITS_TOO, WHOLE, WIDE, Block


def of_one_system(document: Document, blocks: list[Block], sheet: str | int | None) -> list[Block]:
    """A script may hold a struct for each of several systems."""
    maxima = [b for b in blocks if b.header.role == "pmax" and b.grid.size > 1 and b.is_typed]
    owners = {block.name.rpartition(".")[0] for block in maxima} - {""}
    tops = {owner.partition(".")[0] for owner in owners}
    systems = sorted(tops if len(tops) > 1 else owners)
    if len(systems) > 1 and sheet is None:
        document.only(systems, "sheet")
    rivals = tuple(f"{system}." for system in systems if system != sheet and sheet in systems)
    return [block for block in blocks if not block.name.startswith(rivals)]


def unit_count(blocks: list[Block]) -> int:
    """The length of the maxima, or else the length that most typed figures have."""
    maxima = [
        b for b in blocks if b.grid.is_bare and b.length and (b.header.role == "pmax" or b.rank >= LIMITS_TOO)
    ]
    if maxima:
        return max(maxima, key=lambda block: (block.length > 1, block.is_typed)).length
    votes: Counter[int] = Counter()
    for block in blocks:
        if block.grid.is_bare and block.grid.size > 1 and block.is_typed:
            votes[block.length] += 1 + min(min(block.shape), 3)
    return votes.most_common(1)[0][0] if votes else 0


def main_block(document: Document, blocks: list[Block], width: int | None) -> Block | None:
    """None if the units are given as vectors, or as matrices too narrow to hold them alone.

    `width` is the number of columns, if the user listed them.
    """
    count, tables = unit_count(blocks), _likeliest_tables(blocks)
    vectors = [block for block in blocks if block.is_vector and block.length == count and block.header.hints]
    has_limits = any(block.header.role == "pmax" for block in vectors)
    has_limits |= all(t.rank < LIMITS_TOO for t in tables) and any(b.rank >= LIMITS_TOO for b in blocks)
    costs = [block for block in vectors if block.header.hints & set(TERMS)]
    if any(table.rank == WHOLE for table in tables) and not any("pmax" in v.header.hints for v in vectors):
        costs = [block for block in costs if block.header.letter not in GREEK]  # they are its emission
    if count > 1 and (has_limits or len(costs) > 2):
        # Beside vectors, a matrix is the main table if it has what they lack, or if they are its slices.
        sliced = {name for vector in vectors for name in vector.sources}
        are_enough = has_limits and len(costs) > 2 and all(block.is_typed for block in costs)
        tables = [
            table
            for table in ([] if are_enough else tables)
            if (table.rank == WHOLE and len(costs) < 3)
            or (count in table.shape and (table.name in sliced or table.shape[1] == width))
        ]
    elif has_limits and len(costs) > 2:  # one unit, as scalars
        tables = [table for table in tables if not table.is_vector]
    if count and not tables:
        return None
    name = document.only([table.name for table in tables], "sheet")
    return next(table for table in tables if table.name == name)


def _likeliest_tables(blocks: list[Block]) -> list[Block]:
    """Of those that could hold the units alone: the one, or all that are rivals."""
    sizes = Counter(size for block in blocks if block.is_typed for size in set(block.shape))
    standings = {}
    for block in blocks:
        if block.grid.size < 2 or block.holds_zones or holds_loss(block.name, block.grid, block.shape[0]):
            continue
        # Alone, a vector may be one unit, and a narrow matrix may run across. Beside its like it is columns.
        is_alone = sizes[block.length] <= block.is_typed
        is_wide = block.shape[1] >= WIDE and not (block.is_vector and (block.header.hints or not is_alone))
        if is_wide or not block.grid.is_bare or (is_alone and block.runs_across):
            standings[block] = (block.rank, is_wide, block.is_typed)
    top = max(standings.values(), default=None)
    best = [block for block in standings if standings[block] == top]
    best = [block for block in best if not is_about_emission(block.name)] or best
    return [b for b in best if b is best[0] or b.rank >= LIMITS_TOO or are_rivals(best[0], b)]


def are_rivals(one: Block, other: Block) -> bool:
    """Whether two tables with no known names are of different systems: unlike in length, or alike in all."""
    if one.shape != other.shape:
        return one.shape[0] != other.shape[0]
    if one.names and other.names and one.names != other.names:
        return False
    first, second = (figures_in(block.grid.rows[not block.grid.is_bare : 50]) for block in (one, other))
    if first is None or second is None:
        return one.grid.rows[0] == other.grid.rows[0]
    decades = [np.log10(np.abs(values).mean(axis=0) + 1e-9) for values in (first, second)]
    return bool(np.median(np.abs(decades[0] - decades[1])) < 0.7 and np.ptp(decades[1]) > 3)
