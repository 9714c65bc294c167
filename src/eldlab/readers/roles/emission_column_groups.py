"""Find the columns that belong together as the coefficients of one emission curve."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import islice, takewhile

import numpy as np

from eldlab.readers.formats.cell_parsing import is_number
from eldlab.readers.formats.units_of_measure import parse_emission_measure, term_of_measure
from eldlab.readers.roles.emission_headers import (
    AMPLITUDE_SYMBOLS,
    GREEK_SYMBOLS,
    RATE_SYMBOLS,
    emission_role_in,
    is_about_emission,
    is_no_coefficient,
    mentions_emission,
    pollutant_in,
    symbol_in,
)
from eldlab.readers.roles.header_names import (
    COST_TERMS,
    EMISSION_TERMS,
    EXPONENTIAL,
    LABELS,
    LIMITS,
    POLYNOMIAL,
    ColumnHeader,
    is_outdated,
)
from eldlab.readers.roles.plausibility import (
    ColumnStatistics,
    is_evident_emission,
    is_plausible_exponent_rate,
)
from eldlab.readers.roles.unassigned_columns import UnassignedColumns, hinted_roles
from eldlab.readers.roles.unit_table import SKIP, Roles, UnitTable, UnitTableColumn
from eldlab.support.arrays import Floats

_NUMBERED_SYMBOLS = ("e0", "e1", "e2")
# The symbols of a polynomial, and the symbols of its exponential term
_LATIN_SYMBOLS = {("a", "b", "c"): ("d", "e"), ("d", "e", "f"): ("g", "h"), _NUMBERED_SYMBOLS: ("e3", "e4")}


@dataclass(eq=False)
class EmissionColumnGroup:
    """The columns that may hold one emission curve: its polynomial and its exponential term.

    `is_certain` says that they are emission and belong to this case. Any other group is only suggested.
    """

    polynomial: list[UnitTableColumn] = field(default_factory=list)
    exponential: list[UnitTableColumn] = field(default_factory=list)
    is_certain: bool = False

    @property
    def columns(self) -> list[UnitTableColumn]:
        return self.polynomial + self.exponential


def mark_emission_by_heading(table: UnitTable) -> None:
    """Mark columns such as a, b and c under a heading about emission as emission, if others give the cost."""
    columns = [column for column in table.columns if column.role != SKIP]
    under_heading = [column for column in columns if not column.role and _stands_under_emission(column)]
    other_headers = [column.header for column in columns if column not in under_heading]
    if sum(bool(header.hints & set(COST_TERMS)) for header in other_headers) < len(COST_TERMS):
        return
    emission_letters = {header.letter for header in other_headers}  # those that appear twice
    if {column.header.letter for column in under_heading} >= set("def"):
        emission_letters |= set("def")
    for column in under_heading:
        header = column.header
        has_letter = header.letter and (header.letter in emission_letters or header.hints & set(COST_TERMS))
        if header.role in COST_TERMS or has_letter:
            _mark_as_emission(column)


def mark_emission_by_sign(table: UnitTable) -> None:
    """Mark three lettered columns as emission if the middle one is mostly negative.

    The linear term of emission is usually negative. A valve-point term never is, and a cost hardly ever.
    """
    greek_may_be_emission = _has_costs_besides_greek(table)
    _mark_letters_by_sign(table, ("d", "e", "f"))
    if greek_may_be_emission:
        _mark_letters_by_sign(table, GREEK_SYMBOLS)
    free = table.with_role("")
    has_lower_case = {column.title for column in table.columns} >= set("abc")
    for run in zip(free, free[1:], free[2:], strict=False):
        symbols = tuple(symbol_in(column.title) for column in run)
        # Such as alpha_e, beta_e and gamma_e, or e0, e1 and e2
        is_decorated = symbols in (GREEK_SYMBOLS, _NUMBERED_SYMBOLS) and not any(c.header.letter for c in run)
        is_upper_case = has_lower_case and [column.title for column in run] == ["A", "B", "C"]
        if (is_decorated or is_upper_case) and _is_mostly_negative(table, run[1]):
            _mark_as_emission(*run)


def _has_costs_besides_greek(table: UnitTable) -> bool:
    """Return whether the table has a column beta, and other columns that look like the cost."""
    costs = [
        column
        for column in table.columns
        if column.header.letter not in GREEK_SYMBOLS and hinted_roles(column) & set(COST_TERMS)
    ]
    if len(costs) < len(COST_TERMS) or not any(column.header.letter == "beta" for column in table.columns):
        return False
    return not any(_is_mostly_negative(table, column) for column in costs if "c1" in hinted_roles(column))


def _mark_letters_by_sign(table: UnitTable, letters: tuple[str, ...]) -> None:
    """Mark the columns with three letters as emission, if the second is negative or the user says so."""
    found = {c.header.letter: c for c in table.with_role("", *EMISSION_TERMS) if c.header.letter in letters}
    if len(found) < len(letters) or any(term_of_measure(c.measure) in COST_TERMS for c in found.values()):
        return
    if any(column.role for column in found.values()) or _is_mostly_negative(table, found[letters[1]]):
        _mark_as_emission(*found.values())


def _mark_as_emission(*columns: UnitTableColumn) -> None:
    """Remove the letters and hints of columns, so that no later step takes them for costs or valve terms."""
    for column in columns:
        column.header = ColumnHeader(column.header.name, column.header.measure, topic="emission")


def _stands_under_emission(column: UnitTableColumn) -> bool:
    return is_about_emission(column.heading) or is_about_emission(column.block)


def _is_labelled_emission(column: UnitTableColumn) -> bool:
    is_named = mentions_emission(column.title) or bool(parse_emission_measure(column.title_with_measure).mass)
    return column.role in EMISSION_TERMS or is_named or _stands_under_emission(column)


def _is_mostly_negative(table: UnitTable, column: UnitTableColumn) -> bool:
    return table.has_numbers(column) and not ColumnStatistics(table.values(column)).is_mostly_positive


def find_emission_groups(table: UnitTable) -> list[EmissionColumnGroup]:
    """Return a group of emission columns for each pollutant, sheet or matrix, and alphabet of letters.

    The columns that the user gave emission roles come first, as one group.
    """
    groups = [group for group in _collect_groups(table) if _holds_data(table, group)]
    if any(len(group.polynomial) > 1 for group in groups):
        # Beside a whole curve, a single column such as "CO2 capture" is not a second set of coefficients.
        groups = [g for g in groups if len(g.columns) > 1 or any(map(_names_its_term, g.columns))]
    for group in groups:
        group.is_certain = _is_certainly_emission(table, group)
    chosen = [group for group in groups if any(column.role for column in group.columns)]
    if not chosen:
        return groups
    return [_merge_groups(chosen), *(group for group in groups if group not in chosen)]


def _collect_groups(table: UnitTable) -> list[EmissionColumnGroup]:
    """Group the possible polynomial columns, and then add each exponential term to its polynomial."""
    polynomials: dict[tuple[str, str, bool], list[UnitTableColumn]] = defaultdict(list)
    exponentials: dict[tuple[str, str], list[UnitTableColumn]] = defaultdict(list)
    for column in table.columns:
        if not _may_be_coefficient(table, column):
            continue
        place = _pollutant_and_block(column)
        if _is_exponential_column(column):
            exponentials[place].append(column)
        else:
            is_greek = symbol_in(column.title) in GREEK_SYMBOLS
            polynomials[*place, is_greek].append(column)
    groups = {key: group for key, columns in polynomials.items() if (group := _group_among(columns)).columns}
    for place, columns in exponentials.items():
        nearest = [group for key, group in groups.items() if key[:2] == place] or list(groups.values())
        nearest = [group for group in nearest if len(group.polynomial) > 1] or nearest
        if len(nearest) == 1:
            nearest[0].exponential += _related_exponential_columns(table, nearest[0], columns)
        elif any(map(_is_labelled_emission, columns)):
            groups.setdefault((*place, False), EmissionColumnGroup()).exponential.extend(columns)
    return list(groups.values())


def _is_exponential_column(column: UnitTableColumn) -> bool:
    if column.role:
        return column.role in EXPONENTIAL
    if symbol_in(column.title) in AMPLITUDE_SYMBOLS + RATE_SYMBOLS:
        return True
    return emission_role_in(column.title) in EXPONENTIAL and _is_labelled_emission(column)


def _may_be_coefficient(table: UnitTable, column: UnitTableColumn) -> bool:
    if column.role:
        return column.role in EMISSION_TERMS
    if column.parent and column.parent.role:
        return False
    if column.header.role in LABELS or column.header.topic == "demand" or is_no_coefficient(column.title):
        return False
    if not table.has_numbers(column):  # it is kept, so that a misprint is refused with its location
        return any(map(is_number, column.cells)) and not table.parts_of(column)
    if column.title or column.index > 0:
        return True
    return not ColumnStatistics(table.values(column)).is_row_numbering


def skip_repeated_columns(table: UnitTable) -> None:
    """Give the role skip to the columns of an emission table that only repeat the limits or the costs."""
    used = [table.values(c) for c in table.with_role(*LIMITS, *COST_TERMS) if table.has_numbers(c)]
    for column in table.with_role(""):
        if column.block and _stands_under_emission(column) and table.has_numbers(column):
            values = table.values(column)
            if values.any() and any((values == other).all() for other in used):
                column.role = SKIP


def _pollutant_and_block(column: UnitTableColumn) -> tuple[str, str]:
    if column.parent:
        return pollutant_in(column.parent.title), column.parent.title
    pollutant = (
        pollutant_in(column.title_with_measure) or pollutant_in(column.heading) or pollutant_in(column.block)
    )
    return pollutant, "" if column.is_variable else column.block


def _group_among(columns: list[UnitTableColumn]) -> EmissionColumnGroup:
    """Return the group of the columns that are labelled as emission, or whose letters make a polynomial."""
    symbols = {column: symbol_in(column.title) for column in columns}
    present = set(symbols.values())
    letters = set(GREEK_SYMBOLS) if len(present & set(GREEK_SYMBOLS)) > 1 else set()
    for polynomial, exponential in _LATIN_SYMBOLS.items():
        if present >= set(polynomial):
            letters |= set(polynomial)
            if present >= set(exponential):
                letters |= set(exponential)
    found = [column for column in columns if _is_labelled_emission(column) or symbols[column] in letters]
    if all(symbols[column] in letters for column in found):
        found.sort(key=lambda column: symbols[column])
    first_three, last_two = found[:3], found[3:]
    if len(found) == len(EMISSION_TERMS) and not any(c.role or emission_role_in(c.title) for c in last_two):
        return EmissionColumnGroup(first_three, last_two)
    return EmissionColumnGroup(found)


def _related_exponential_columns(
    table: UnitTable, group: EmissionColumnGroup, candidates: list[UnitTableColumn]
) -> list[UnitTableColumn]:
    """Return the candidates that belong to a group's exponential term.

    A column such as eta or mu is something else, unless it is one of a pair or directly follows the group.
    """
    if len(candidates) == len(EXPONENTIAL):
        return candidates
    after_group = table.columns[max(map(table.columns.index, group.columns)) + 1 :]
    adjacent = list(islice(takewhile(lambda column: column in candidates, after_group), len(EXPONENTIAL)))
    return [
        column
        for column in candidates
        if column in adjacent or _is_labelled_emission(column) or symbol_in(column.title) in ("xi", "zeta")
    ]


def _holds_data(table: UnitTable, group: EmissionColumnGroup) -> bool:
    """Return whether a group of emission columns is more than unnamed columns of zeros."""
    return any(
        c.role or emission_role_in(c.title) or not table.has_numbers(c) or table.values(c).any()
        for c in group.columns
    )


def _names_its_term(column: UnitTableColumn) -> bool:
    """Return whether a column's role, name or unit of measure says which emission term it is."""
    if column.role or emission_role_in(column.title):
        return True
    return bool(parse_emission_measure(column.title_with_measure).term)


def _is_certainly_emission(table: UnitTable, group: EmissionColumnGroup) -> bool:
    """Return whether a group of columns is certain to be the emission of this case.

    Letters alone could be a heat curve or a start-up cost. But those have neither a negative linear term nor
    an exponential term.
    """
    if any(is_outdated(column.block) for column in group.columns):
        return False
    if any(map(_is_labelled_emission, group.columns)):
        return True
    if len(group.polynomial) != len(POLYNOMIAL) or any(c.header.topic == "aside" for c in group.columns):
        return False
    return (
        len(group.exponential) == len(EXPONENTIAL)
        or _is_mostly_negative(table, group.polynomial[1])
        or mentions_emission(table.text)
    )


def _merge_groups(groups: list[EmissionColumnGroup]) -> EmissionColumnGroup:
    """Merge the groups in which the user gave roles into one.

    Columns without a role are kept only if there is one group, and the user left some of its roles open.
    """

    def columns_to_keep(columns: list[UnitTableColumn], role_count: int) -> list[UnitTableColumn]:
        with_role = [column for column in columns if column.role]
        return with_role if len(with_role) == role_count or len(groups) > 1 else columns

    polynomial = columns_to_keep([c for group in groups for c in group.polynomial], len(POLYNOMIAL))
    exponential = columns_to_keep([c for group in groups for c in group.exponential], len(EXPONENTIAL))
    return EmissionColumnGroup(polynomial, exponential, is_certain=True)


def guess_unnamed_emission(unassigned: UnassignedColumns, roles: Roles) -> Roles:
    """Return adjacent columns whose values alone make an emission curve with a negative linear term.

    The next two columns are included if they look like an exponential term. `roles` gives limits and costs.
    """
    columns = [column for column in unassigned.columns(roles) if not hinted_roles(column)]
    (pmax,) = unassigned.role_statistics(roles, "pmax")
    for start in range(len(columns) - 2):
        run, following = columns[start : start + 3], columns[start + 3 : start + 5]
        if not (unassigned.are_adjacent(*run) and _is_mostly_negative(unassigned.table, run[1])):
            continue
        for order in (run, run[::-1]):
            terms = [unassigned.statistics(column).values for column in order]
            if np.median(terms[0]) > 0.005 and is_evident_emission(terms, pmax.values):
                guess = dict(zip(order, POLYNOMIAL, strict=True))
                follows = len(following) == len(EXPONENTIAL) and unassigned.are_adjacent(*run, *following)
                if follows and _looks_like_exponential_term(unassigned, following, pmax.values):
                    guess |= zip(following, EXPONENTIAL, strict=True)
                return guess
    return {}


def _looks_like_exponential_term(
    unassigned: UnassignedColumns, pair: list[UnitTableColumn], pmax: Floats
) -> bool:
    amplitude, rate = map(unassigned.statistics, pair)
    return amplitude.magnitude < 10 and is_plausible_exponent_rate(rate.values, pmax)
