"""Which columns belong together as the coefficients of one emission curve."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice, takewhile

import numpy as np

from eldlab.readers.formats.cells import is_number
from eldlab.readers.formats.measures import mass_in, stated_term
from eldlab.readers.roles import figures
from eldlab.readers.roles.columns import SKIP, Column, Roles, Table
from eldlab.readers.roles.emission_names import (
    AMPLITUDES,
    GREEK,
    RATES,
    is_about_emission,
    is_no_coefficient,
    mentions_emission,
    pollutant_in,
    role_named,
    symbol_in,
)
from eldlab.readers.roles.names import EMISSIONS, EXPONENTIAL, LABELS, LIMITS, TERMS, Header, is_outdated
from eldlab.readers.roles.spare import Spare, hints

_NUMBERED = ("e0", "e1", "e2")
# The symbols of a polynomial, and of its exponential term.
_LATIN = {("a", "b", "c"): ("d", "e"), ("d", "e", "f"): ("g", "h"), _NUMBERED: ("e3", "e4")}


@dataclass(eq=False)
class Coefficients:
    """`is_sure` says that they are emission, and the problem's. Any other set is only ever offered."""

    polynomial: list[Column] = field(default_factory=list)
    exponential: list[Column] = field(default_factory=list)
    is_sure: bool = False

    @property
    def columns(self) -> list[Column]:
        return self.polynomial + self.exponential


def set_headed_apart(table: Table) -> None:
    """Under a heading of emission, a, b and c are no costs, if other columns give those."""
    free = [column for column in table.columns if column.role != SKIP]
    headed = [c for c in free if not c.role and _stands_under_emission(c)]
    others = [column.header for column in free if column not in headed]
    if sum(bool(header.hints & set(TERMS)) for header in others) < len(TERMS):
        return
    letters = {column.header.letter for column in headed}
    taken = {header.letter for header in others} | (set("def") if letters >= set("def") else set())
    for column in headed:
        header = column.header
        if header.role in TERMS or (header.letter and (header.letter in taken or header.hints & set(TERMS))):
            _set_apart(column)


def set_dipping_apart(table: Table) -> None:
    """The linear term of emission is mostly negative, as no valve term is, and hardly any cost's."""
    costs = [c for c in table.columns if c.header.letter not in GREEK and hints(c) & set(TERMS)]
    has_both = len(costs) >= len(TERMS) and any(column.header.letter == "beta" for column in table.columns)
    has_other_costs = has_both and not any(_dips(table, c) for c in costs if "c1" in hints(c))
    for letters in [tuple("def")] + [GREEK] * has_other_costs:
        found = {c.header.letter: c for c in table.having("", *EMISSIONS) if c.header.letter in letters}
        is_free = len(found) == len(letters) and not any(
            stated_term(c.measure) in TERMS for c in found.values()
        )
        if is_free and (any(c.role for c in found.values()) or _dips(table, found[letters[1]])):
            for column in found.values():
                _set_apart(column)
    free, small = table.having(""), {column.title for column in table.columns} >= set("abc")
    for run in zip(free, free[1:], free[2:], strict=False):  # as alpha_e, e0, or A beside a
        is_marked = not any(c.header.letter for c in run) and _symbols(run) in (GREEK, _NUMBERED)
        if (is_marked or (small and [c.title for c in run] == list("ABC"))) and _dips(table, run[1]):
            for column in run:
                _set_apart(column)


def _symbols(columns: Iterable[Column]) -> tuple[str, ...]:
    return tuple(symbol_in(column.title) for column in columns)


def _set_apart(column: Column) -> None:
    column.header = Header(column.header.name, column.header.measure, topic="emission")


def _stands_under_emission(column: Column) -> bool:
    return is_about_emission(column.heading) or is_about_emission(column.block)


def _says_emission(column: Column) -> bool:
    is_named = mentions_emission(column.title) or bool(mass_in(column.stated).mass)
    return column.role in EMISSIONS or is_named or _stands_under_emission(column)


def _dips(table: Table, linear: Column) -> bool:
    return table.has_figures(linear) and not figures.Figures(table.values(linear)).is_positive


def emission_sets(table: Table) -> list[Coefficients]:
    """One for each pollutant, sheet or matrix, and kind of letter. The user's choice comes first, as one."""
    groups: dict[tuple[str, str, bool], list[Column]] = defaultdict(list)
    tails: dict[tuple[str, str], list[Column]] = defaultdict(list)
    for column in filter(lambda column: _may_be_coefficient(table, column), table.columns):
        symbol, place = symbol_in(column.title), _place(column)
        is_tail = role_named(column.title) in EXPONENTIAL and _says_emission(column)
        if column.role in EXPONENTIAL or (not column.role and (is_tail or symbol in AMPLITUDES + RATES)):
            tails[place].append(column)
        else:
            groups[*place, symbol in GREEK].append(column)
    found = {key: own for key, columns in groups.items() if (own := _set_among(table, columns)).columns}
    for place, columns in tails.items():
        near = [own for key, own in found.items() if key[:2] == place] or list(found.values())
        near = [own for own in near if len(own.polynomial) > 1] or near
        if len(near) == 1:
            near[0].exponential += _without_strays(table, near[0], columns)
        elif any(map(_says_emission, columns)):
            found[*place, False] = found.get((*place, False), Coefficients())
            found[*place, False].exponential += columns
    sets = [own for own in found.values() if _says_something(table, own)]
    if any(len(own.polynomial) > 1 for own in sets):  # beside a curve, a lone "CO2 capture" is no rival
        sets = [own for own in sets if any(map(_is_a_term, own.columns)) or len(own.columns) > 1]
    for own in sets:
        own.is_sure = _is_sure(table, own)
    chosen = [own for own in sets if any(column.role for column in own.columns)]
    return [_merged(chosen)] * bool(chosen) + [own for own in sets if own not in chosen]


def _may_be_coefficient(table: Table, column: Column) -> bool:
    if column.role:
        return column.role in EMISSIONS
    if column.whole and column.whole.role:
        return False
    if column.header.role in LABELS or column.header.topic == "demand" or is_no_coefficient(column.title):
        return False
    if not table.has_figures(column):  # a misprint or a script's doubt is then refused with its place
        return any(map(is_number, column.cells)) and not table.parts_of(column)
    return bool(column.title or column.index or not figures.Figures(table.values(column)).counts)


def skip_copies(table: Table) -> None:
    """A table of emission often repeats the limits, or the costs."""
    used = [table.values(column) for column in table.having(*LIMITS, *TERMS) if table.has_figures(column)]
    for column in table.having(""):
        if column.block and _stands_under_emission(column) and table.has_figures(column):
            values = table.values(column)
            column.role = SKIP * bool(values.any() and any((values == other).all() for other in used))


def _place(column: Column) -> tuple[str, str]:
    if column.whole:
        return pollutant_in(column.whole.title), column.whole.title
    pollutant = pollutant_in(column.stated) or pollutant_in(column.heading) or pollutant_in(column.block)
    return pollutant, "" if column.is_variable else column.block


def _set_among(table: Table, columns: list[Column]) -> Coefficients:
    """Those that say so, and those whose letters make a polynomial."""
    symbols = {column: symbol_in(column.title) for column in columns}
    present = set(symbols.values())
    letters = set(GREEK) if len(present & set(GREEK)) > 1 else set()
    for polynomial, exponential in _LATIN.items():
        if present >= set(polynomial):
            letters |= set(polynomial + exponential * (present >= set(exponential)))
    found = [column for column in columns if _says_emission(column) or symbols[column] in letters]
    if all(symbols[column] in letters for column in found):
        found.sort(key=symbols.__getitem__)
    has_tail = len(found) == len(EMISSIONS) and not any(c.role or role_named(c.title) for c in found[3:])
    return Coefficients(found[:3], found[3:]) if has_tail else Coefficients(found)


def _without_strays(table: Table, own: Coefficients, tail: list[Column]) -> list[Column]:
    """Unless it is one of a pair, an eta or a mu that stands elsewhere is something else."""
    if len(tail) == len(EXPONENTIAL):
        return tail
    after = takewhile(tail.__contains__, table.columns[max(map(table.columns.index, own.columns)) + 1 :])
    next_to = list(islice(after, len(EXPONENTIAL)))
    return [c for c in tail if c in next_to or _says_emission(c) or symbol_in(c.title) in ("xi", "zeta")]


def _says_something(table: Table, own: Coefficients) -> bool:
    return any(
        c.role or role_named(c.title) or not table.has_figures(c) or table.values(c).any()
        for c in own.columns
    )


def _is_a_term(column: Column) -> bool:
    return bool(column.role or role_named(column.title) or mass_in(column.stated).term)


def _is_sure(table: Table, own: Coefficients) -> bool:
    """Letters alone may be those of a heat curve or a start-up cost, which neither dip nor end in a pair."""
    if any(is_outdated(column.block) for column in own.columns):
        return False
    if any(map(_says_emission, own.columns)):
        return True
    if any(column.header.topic == "aside" for column in own.columns) or len(own.polynomial) != len(TERMS):
        return False
    return len(own.exponential) == 2 or _dips(table, own.polynomial[1]) or mentions_emission(table.text)


def _merged(sets: list[Coefficients]) -> Coefficients:
    """Columns without a role stay only where those with one leave a role open."""

    def kept(columns: list[Column], most: int) -> list[Column]:
        given = [column for column in columns if column.role]
        return given if len(given) == most or len(sets) > 1 else columns

    polynomial = [column for own in sets for column in own.polynomial]
    exponential = [column for own in sets for column in own.exponential]
    return Coefficients(kept(polynomial, len(TERMS)), kept(exponential, len(EXPONENTIAL)), is_sure=True)


def unnamed_emission(spare: Spare, roles: Roles) -> Roles:
    """Neighbours whose figures make a curve that dips, and perhaps an exponential term after it."""
    columns = [column for column in spare.columns(roles) if not hints(column)]
    (pmax,) = spare.figures(roles, "pmax")
    for at in range(len(columns) - 2):
        run, tail = columns[at : at + 3], columns[at + 3 : at + 5]
        for order in (run, run[::-1]) if spare.follow(*run) and _dips(spare.table, run[1]) else ():
            terms = [spare.of(column).values for column in order]
            if np.median(terms[0]) > 0.005 and figures.is_evident_emission(terms, pmax.values):
                has_tail = len(tail) == 2 and spare.follow(*run, *tail) and spare.of(tail[0]).size < 10
                has_tail = has_tail and figures.is_exponent(spare.of(tail[1]).values, pmax.values)
                return dict(zip([*order, *(tail if has_tail else ())], EMISSIONS, strict=False))
    return {}
