"""Which columns belong together as the coefficients of one emission curve."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice, takewhile

import numpy as np

from eldlab.readers.formats.cells import is_number
from eldlab.readers.formats.units_of_measure import parse_emission_measure, term_of_measure
from eldlab.readers.roles import plausibility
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
    ColumnHeader,
    is_outdated,
)
from eldlab.readers.roles.unassigned_columns import UnassignedColumns, hinted_roles
from eldlab.readers.roles.unit_table import SKIP, Roles, UnitTable, UnitTableColumn

_NUMBERED = ("e0", "e1", "e2")
# The symbols of a polynomial, and of its exponential term.
_LATIN = {("a", "b", "c"): ("d", "e"), ("d", "e", "f"): ("g", "h"), _NUMBERED: ("e3", "e4")}


@dataclass(eq=False)
class EmissionColumnGroup:
    """`is_certain` says that they are emission, and the problem's. Any other set is only ever offered."""

    polynomial: list[UnitTableColumn] = field(default_factory=list)
    exponential: list[UnitTableColumn] = field(default_factory=list)
    is_certain: bool = False

    @property
    def columns(self) -> list[UnitTableColumn]:
        return self.polynomial + self.exponential


def mark_emission_by_heading(table: UnitTable) -> None:
    """Under a heading of emission, a, b and c are no costs, if other columns give those."""
    free = [column for column in table.columns if column.role != SKIP]
    headed = [c for c in free if not c.role and _stands_under_emission(c)]
    others = [column.header for column in free if column not in headed]
    if sum(bool(header.hints & set(COST_TERMS)) for header in others) < len(COST_TERMS):
        return
    letters = {column.header.letter for column in headed}
    taken = {header.letter for header in others} | (set("def") if letters >= set("def") else set())
    for column in headed:
        header = column.header
        if header.role in COST_TERMS or (
            header.letter and (header.letter in taken or header.hints & set(COST_TERMS))
        ):
            _mark_as_emission(column)


def mark_emission_by_sign(table: UnitTable) -> None:
    """The linear term of emission is mostly negative, as no valve term is, and hardly any cost's."""
    costs = [
        c for c in table.columns if c.header.letter not in GREEK_SYMBOLS and hinted_roles(c) & set(COST_TERMS)
    ]
    has_both = len(costs) >= len(COST_TERMS) and any(
        column.header.letter == "beta" for column in table.columns
    )
    has_other_costs = has_both and not any(
        _is_mostly_negative(table, c) for c in costs if "c1" in hinted_roles(c)
    )
    for letters in [tuple("def")] + [GREEK_SYMBOLS] * has_other_costs:
        found = {
            c.header.letter: c for c in table.with_role("", *EMISSION_TERMS) if c.header.letter in letters
        }
        is_free = len(found) == len(letters) and not any(
            term_of_measure(c.measure) in COST_TERMS for c in found.values()
        )
        if is_free and (any(c.role for c in found.values()) or _is_mostly_negative(table, found[letters[1]])):
            for column in found.values():
                _mark_as_emission(column)
    free, small = table.with_role(""), {column.title for column in table.columns} >= set("abc")
    for run in zip(free, free[1:], free[2:], strict=False):  # as alpha_e, e0, or A beside a
        is_marked = not any(c.header.letter for c in run) and _symbols(run) in (GREEK_SYMBOLS, _NUMBERED)
        if (is_marked or (small and [c.title for c in run] == list("ABC"))) and _is_mostly_negative(
            table, run[1]
        ):
            for column in run:
                _mark_as_emission(column)


def _symbols(columns: Iterable[UnitTableColumn]) -> tuple[str, ...]:
    return tuple(symbol_in(column.title) for column in columns)


def _mark_as_emission(column: UnitTableColumn) -> None:
    column.header = ColumnHeader(column.header.name, column.header.measure, topic="emission")


def _stands_under_emission(column: UnitTableColumn) -> bool:
    return is_about_emission(column.heading) or is_about_emission(column.block)


def _is_labelled_emission(column: UnitTableColumn) -> bool:
    is_named = mentions_emission(column.title) or bool(parse_emission_measure(column.title_with_measure).mass)
    return column.role in EMISSION_TERMS or is_named or _stands_under_emission(column)


def _is_mostly_negative(table: UnitTable, linear: UnitTableColumn) -> bool:
    return (
        table.has_numbers(linear)
        and not plausibility.ColumnStatistics(table.values(linear)).is_mostly_positive
    )


def find_emission_groups(table: UnitTable) -> list[EmissionColumnGroup]:
    """One for each pollutant, sheet or matrix, and kind of letter. The user's choice comes first, as one."""
    groups: dict[tuple[str, str, bool], list[UnitTableColumn]] = defaultdict(list)
    tails: dict[tuple[str, str], list[UnitTableColumn]] = defaultdict(list)
    for column in filter(lambda column: _may_be_coefficient(table, column), table.columns):
        symbol, place = symbol_in(column.title), _pollutant_and_block(column)
        is_tail = emission_role_in(column.title) in EXPONENTIAL and _is_labelled_emission(column)
        if column.role in EXPONENTIAL or (
            not column.role and (is_tail or symbol in AMPLITUDE_SYMBOLS + RATE_SYMBOLS)
        ):
            tails[place].append(column)
        else:
            groups[*place, symbol in GREEK_SYMBOLS].append(column)
    found = {key: own for key, columns in groups.items() if (own := _group_among(table, columns)).columns}
    for place, columns in tails.items():
        near = [own for key, own in found.items() if key[:2] == place] or list(found.values())
        near = [own for own in near if len(own.polynomial) > 1] or near
        if len(near) == 1:
            near[0].exponential += _related_exponential_columns(table, near[0], columns)
        elif any(map(_is_labelled_emission, columns)):
            found[*place, False] = found.get((*place, False), EmissionColumnGroup())
            found[*place, False].exponential += columns
    sets = [own for own in found.values() if _holds_data(table, own)]
    if any(len(own.polynomial) > 1 for own in sets):  # beside a curve, a lone "CO2 capture" is no rival
        sets = [own for own in sets if any(map(_is_a_term, own.columns)) or len(own.columns) > 1]
    for own in sets:
        own.is_certain = _is_certainly_emission(table, own)
    chosen = [own for own in sets if any(column.role for column in own.columns)]
    return [_merge_groups(chosen)] * bool(chosen) + [own for own in sets if own not in chosen]


def _may_be_coefficient(table: UnitTable, column: UnitTableColumn) -> bool:
    if column.role:
        return column.role in EMISSION_TERMS
    if column.parent and column.parent.role:
        return False
    if column.header.role in LABELS or column.header.topic == "demand" or is_no_coefficient(column.title):
        return False
    if not table.has_numbers(column):  # a misprint or a script's doubt is then refused with its place
        return any(map(is_number, column.cells)) and not table.parts_of(column)
    return bool(
        column.title
        or column.index
        or not plausibility.ColumnStatistics(table.values(column)).is_row_numbering
    )


def skip_repeated_columns(table: UnitTable) -> None:
    """A table of emission often repeats the limits, or the costs."""
    used = [
        table.values(column) for column in table.with_role(*LIMITS, *COST_TERMS) if table.has_numbers(column)
    ]
    for column in table.with_role(""):
        if column.block and _stands_under_emission(column) and table.has_numbers(column):
            values = table.values(column)
            column.role = SKIP * bool(values.any() and any((values == other).all() for other in used))


def _pollutant_and_block(column: UnitTableColumn) -> tuple[str, str]:
    if column.parent:
        return pollutant_in(column.parent.title), column.parent.title
    pollutant = (
        pollutant_in(column.title_with_measure) or pollutant_in(column.heading) or pollutant_in(column.block)
    )
    return pollutant, "" if column.is_variable else column.block


def _group_among(table: UnitTable, columns: list[UnitTableColumn]) -> EmissionColumnGroup:
    """Those that say so, and those whose letters make a polynomial."""
    symbols = {column: symbol_in(column.title) for column in columns}
    present = set(symbols.values())
    letters = set(GREEK_SYMBOLS) if len(present & set(GREEK_SYMBOLS)) > 1 else set()
    for polynomial, exponential in _LATIN.items():
        if present >= set(polynomial):
            letters |= set(polynomial + exponential * (present >= set(exponential)))
    found = [column for column in columns if _is_labelled_emission(column) or symbols[column] in letters]
    if all(symbols[column] in letters for column in found):
        found.sort(key=symbols.__getitem__)
    has_tail = len(found) == len(EMISSION_TERMS) and not any(
        c.role or emission_role_in(c.title) for c in found[3:]
    )
    return EmissionColumnGroup(found[:3], found[3:]) if has_tail else EmissionColumnGroup(found)


def _related_exponential_columns(
    table: UnitTable, own: EmissionColumnGroup, tail: list[UnitTableColumn]
) -> list[UnitTableColumn]:
    """Unless it is one of a pair, an eta or a mu that stands elsewhere is something else."""
    if len(tail) == len(EXPONENTIAL):
        return tail
    after = takewhile(tail.__contains__, table.columns[max(map(table.columns.index, own.columns)) + 1 :])
    next_to = list(islice(after, len(EXPONENTIAL)))
    return [
        c for c in tail if c in next_to or _is_labelled_emission(c) or symbol_in(c.title) in ("xi", "zeta")
    ]


def _holds_data(table: UnitTable, own: EmissionColumnGroup) -> bool:
    return any(
        c.role or emission_role_in(c.title) or not table.has_numbers(c) or table.values(c).any()
        for c in own.columns
    )


def _is_a_term(column: UnitTableColumn) -> bool:
    return bool(
        column.role
        or emission_role_in(column.title)
        or parse_emission_measure(column.title_with_measure).term
    )


def _is_certainly_emission(table: UnitTable, own: EmissionColumnGroup) -> bool:
    """Letters alone may be those of a heat curve or a start-up cost, which neither dip nor end in a pair."""
    if any(is_outdated(column.block) for column in own.columns):
        return False
    if any(map(_is_labelled_emission, own.columns)):
        return True
    if any(column.header.topic == "aside" for column in own.columns) or len(own.polynomial) != len(
        COST_TERMS
    ):
        return False
    return (
        len(own.exponential) == 2
        or _is_mostly_negative(table, own.polynomial[1])
        or mentions_emission(table.text)
    )


def _merge_groups(sets: list[EmissionColumnGroup]) -> EmissionColumnGroup:
    """Columns without a role stay only where those with one leave a role open."""

    def kept(columns: list[UnitTableColumn], most: int) -> list[UnitTableColumn]:
        given = [column for column in columns if column.role]
        return given if len(given) == most or len(sets) > 1 else columns

    polynomial = [column for own in sets for column in own.polynomial]
    exponential = [column for own in sets for column in own.exponential]
    return EmissionColumnGroup(
        kept(polynomial, len(COST_TERMS)), kept(exponential, len(EXPONENTIAL)), is_certain=True
    )


def guess_unnamed_emission(spare: UnassignedColumns, roles: Roles) -> Roles:
    """Neighbours whose figures make a curve that dips, and perhaps an exponential term after it."""
    columns = [column for column in spare.columns(roles) if not hinted_roles(column)]
    (pmax,) = spare.role_statistics(roles, "pmax")
    for at in range(len(columns) - 2):
        run, tail = columns[at : at + 3], columns[at + 3 : at + 5]
        for order in (
            (run, run[::-1]) if spare.are_adjacent(*run) and _is_mostly_negative(spare.table, run[1]) else ()
        ):
            terms = [spare.statistics(column).values for column in order]
            if np.median(terms[0]) > 0.005 and plausibility.is_evident_emission(terms, pmax.values):
                has_tail = (
                    len(tail) == 2
                    and spare.are_adjacent(*run, *tail)
                    and spare.statistics(tail[0]).magnitude < 10
                )
                has_tail = has_tail and plausibility.is_plausible_exponent_rate(
                    spare.statistics(tail[1]).values, pmax.values
                )
                return dict(zip([*order, *(tail if has_tail else ())], EMISSION_TERMS, strict=False))
    return {}
