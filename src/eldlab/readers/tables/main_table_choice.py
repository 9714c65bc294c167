"""Choosing which sheet or variable of a file is the main table of units, and counting the units."""

from collections import Counter

import numpy as np

from eldlab.readers.formats.cell_parsing import parse_matrix
from eldlab.readers.formats.format_detection import OpenedInputFile
from eldlab.readers.losses.printed_coefficients import holds_loss
from eldlab.readers.roles.emission_headers import GREEK_SYMBOLS, is_about_emission
from eldlab.readers.roles.header_names import COST_TERMS
from eldlab.readers.tables.data_blocks import (
    HAS_LIMITS,
    HAS_LIMITS_AND_COSTS,
    MIN_UNIT_COLUMNS,
    NamedSheetOrVariable,
)
from eldlab.support.arrays import Floats


def select_system(
    document: OpenedInputFile, blocks: list[NamedSheetOrVariable], sheet: str | int | None
) -> list[NamedSheetOrVariable]:
    """Return the blocks of the chosen test system, in a script that has a struct for each of several.

    If there are several systems and `sheet` chooses none, an error asks the user to choose.
    """
    maxima = [
        block
        for block in blocks
        if block.header.role == "pmax" and block.grid.size > 1 and block.has_literals
    ]
    structs = {block.name.rpartition(".")[0] for block in maxima} - {""}
    outer_structs = {struct.partition(".")[0] for struct in structs}
    systems = sorted(outer_structs if len(outer_structs) > 1 else structs)
    if len(systems) > 1 and sheet is None:
        document.require_one(systems, "sheet")
    if sheet not in systems:
        return blocks
    other_prefixes = tuple(f"{system}." for system in systems if system != sheet)
    return [block for block in blocks if not block.name.startswith(other_prefixes)]


def count_units(blocks: list[NamedSheetOrVariable]) -> int:
    """Return the number of units that the arrays of a script suggest, or 0 if they suggest none.

    This is the length of the maximum outputs, or else the length that most of the typed arrays have.
    """
    arrays = [block for block in blocks if block.grid.is_plain_array]
    with_maxima = [
        block
        for block in arrays
        if block.length and (block.header.role == "pmax" or block.completeness >= HAS_LIMITS)
    ]
    if with_maxima:
        return max(with_maxima, key=lambda block: (block.length > 1, block.has_literals)).length
    votes: Counter[int] = Counter()
    for block in arrays:
        if block.grid.size > 1 and block.has_literals:
            votes[block.length] += 1 + min(min(block.shape), 3)  # a matrix counts for more than a vector
    return votes.most_common(1)[0][0] if votes else 0


def choose_main_block(
    document: OpenedInputFile, blocks: list[NamedSheetOrVariable], width: int | None
) -> NamedSheetOrVariable | None:
    """Return the sheet or variable that is the main table of units.

    The result is None if the units are given as vectors, or as matrices that are too narrow to describe them
    alone. `width` is the number of columns, if the user listed their roles.
    """
    count = count_units(blocks)
    tables = _likeliest_tables(blocks)
    vectors = [block for block in blocks if block.is_vector and block.length == count and block.header.hints]
    cost_vectors = _find_cost_vectors(vectors, tables)
    has_separate_costs = len(cost_vectors) > 2
    has_separate_limits = any(vector.header.role == "pmax" for vector in vectors)
    if all(table.completeness < HAS_LIMITS for table in tables):
        has_separate_limits |= any(block.completeness >= HAS_LIMITS for block in blocks)
    has_both = has_separate_limits and has_separate_costs

    if count > 1 and has_both and all(vector.has_literals for vector in cost_vectors):
        tables = []
    elif count > 1 and (has_separate_limits or has_separate_costs):
        # Beside vectors, a matrix is the main table if it has what they lack, or if they are its slices.
        sliced = {name for vector in vectors for name in vector.sources}
        tables = [
            table
            for table in tables
            if (table.completeness == HAS_LIMITS_AND_COSTS and not has_separate_costs)
            or (count in table.shape and (table.name in sliced or table.shape[1] == width))
        ]
    elif has_both:  # there is one unit, and it is given as scalars
        tables = [table for table in tables if not table.is_vector]
    if count and not tables:
        return None
    name = document.require_one([table.name for table in tables], "sheet")
    return next(table for table in tables if table.name == name)


def _find_cost_vectors(
    vectors: list[NamedSheetOrVariable], tables: list[NamedSheetOrVariable]
) -> list[NamedSheetOrVariable]:
    """Return the vectors whose names suggest cost coefficients.

    Beside a complete table of units, vectors with Greek names are its emission coefficients instead.
    """
    cost_vectors = [vector for vector in vectors if vector.header.hints & set(COST_TERMS)]
    has_complete_table = any(table.completeness == HAS_LIMITS_AND_COSTS for table in tables)
    if has_complete_table and not any("pmax" in vector.header.hints for vector in vectors):
        return [vector for vector in cost_vectors if vector.header.letter not in GREEK_SYMBOLS]
    return cost_vectors


def _likeliest_tables(blocks: list[NamedSheetOrVariable]) -> list[NamedSheetOrVariable]:
    """Return the block that is most likely to be a whole table of units, with any that are as likely."""
    blocks_of_size = Counter(size for block in blocks if block.has_literals for size in set(block.shape))
    scores = {}
    for block in blocks:
        if block.grid.size < 2 or block.holds_zones or holds_loss(block.name, block.grid, block.shape[0]):
            continue
        # If no other block has its length, a vector may be one unit, and a narrow matrix may be transposed.
        # Beside others of that length, it holds columns of a larger table.
        own_count = 1 if block.has_literals else 0
        is_alone = blocks_of_size[block.length] <= own_count
        is_one_column = block.is_vector and (bool(block.header.hints) or not is_alone)
        is_wide = block.shape[1] >= MIN_UNIT_COLUMNS and not is_one_column
        if is_wide or not block.grid.is_plain_array or (is_alone and block.has_units_in_columns):
            scores[block] = (block.completeness, is_wide, block.has_literals)
    top_score = max(scores.values(), default=None)
    best = [block for block, score in scores.items() if score == top_score]
    best = [block for block in best if not is_about_emission(block.name)] or best
    return [
        block
        for block in best
        if block is best[0] or block.completeness >= HAS_LIMITS or are_different_systems(best[0], block)
    ]


def are_different_systems(one: NamedSheetOrVariable, other: NamedSheetOrVariable) -> bool:
    """Return whether two tables describe different test systems, and are not two parts of one system.

    They do if they have different numbers of rows, or if their columns hold the same kinds of values.
    """
    if one.shape != other.shape:
        return one.shape[0] != other.shape[0]
    if one.known_headers and other.known_headers and one.known_headers != other.known_headers:
        return False
    first, second = _leading_values(one), _leading_values(other)
    if first is None or second is None:
        return one.grid.rows[0] == other.grid.rows[0]
    decades = [np.log10(np.abs(values).mean(axis=0) + 1e-9) for values in (first, second)]
    return bool(np.median(np.abs(decades[0] - decades[1])) < 0.7 and np.ptp(decades[1]) > 3)


def _leading_values(block: NamedSheetOrVariable) -> Floats | None:
    first_row = 0 if block.grid.is_plain_array else 1  # below the titles
    return parse_matrix(block.grid.rows[first_row:50])
