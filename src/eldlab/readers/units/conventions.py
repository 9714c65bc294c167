"""What the letters of a table mean. Papers disagree, so a letter alone never decides.

Stated units decide first, then magnitudes that leave no doubt. All else is refused.
"""

from statistics import median

from eldlab.errors import EldlabError
from eldlab.readers.formats.cells import Notation, is_blank
from eldlab.readers.units.headers import stated_term
from eldlab.readers.units.roles import SKIP, setting
from eldlab.readers.units.table import Column, Table

_TERMS = ("c2", "c1", "c0")
_FAMILIES = (("a", "b", "c"), ("a", "b", "k"), ("a2", "a1", "a0"), ("alpha", "beta", "gamma"))
_BY_UNITS, _BY_SIZE = "the stated units", "the magnitudes"
_LARGEST_USUAL_F = 10  # rad/MW; published amplitudes lie above it, and frequencies mostly far below


def assign_lettered_roles(table: Table, notation: Notation) -> None:
    letters = _Letters(table, notation)
    if not all(letters.having(term) for term in _TERMS):
        letters.assign_costs()
    letters.assign_valves()


class _Letters:
    def __init__(self, table: Table, notation: Notation) -> None:
        self.table, self.notation = table, notation
        self.by_letter: dict[str, Column] = {}
        for column in table.columns:
            letter = column.header.letter
            if not letter or column.role == SKIP or stated_term(column.measure) == "emission":
                continue
            if self.by_letter.setdefault(letter, column) is not column and not column.role:
                raise self.refusal(f"two columns are called {column.label}", {column: SKIP}, "Leave one out")

    def having(self, role: str) -> Column | None:
        return next((column for column in self.table.columns if column.role == role), None)

    def values(self, column: Column) -> list[float]:
        return [
            0.0 if is_blank(cell) else self.notation.value(cell, lambda: self.table.where(row, column))  # noqa: B023
            for row, cell in enumerate(column.cells)
        ]

    def refusal(self, doubt: str, roles: dict[Column, str], lead: str, other: str = "") -> EldlabError:
        return EldlabError(f"{self.table.grid.source}: {doubt}. {lead}: {setting(self.table, roles)}{other}")

    def assign_costs(self) -> None:
        family = self._cost_family()
        if not family or not (pmax := self.having("pmax")):
            return  # check_roles names what is missing
        first, _, last = family
        known = {c: term for c in family if (term := c.role or stated_term(c.measure)) in _TERMS}
        orders = [family, family[::-1]]
        if len(known) > 1:
            rest = [term for term in _TERMS if term not in known.values()]
            by_term = {known.get(column) or rest[0]: column for column in family}
            orders = [(by_term["c2"], by_term["c1"], by_term["c0"])] if len(by_term) == 3 else []
        stated = [o for o in orders if all(_TERMS[o.index(c)] == term for c, term in known.items())]
        sizes = self.values(pmax)
        evident = [o for o in (family, family[::-1]) if _is_evident([self.values(c) for c in o], sizes)]
        by_user = any(column.role for column in family)
        if len(stated) == 1 and (by_user or not evident or evident == stated):
            order, reason = stated[0], "what case.columns leaves" if by_user else _BY_UNITS
        elif len(stated) == 2 and len(evident) == 1:
            order, reason = evident[0], _BY_SIZE
        else:
            doubt = f"{first.label} or {last.label} could be the quadratic term, and " + (
                "the magnitudes do not tell" if len(stated) == 2 else "the units and magnitudes disagree"
            )
            reverse = setting(self.table, dict(zip(family[::-1], _TERMS, strict=True)))
            other = f" if it is {first.label}, or {reverse}"
            raise self.refusal(doubt, dict(zip(family, _TERMS, strict=True)), "Say which", other)
        for column, term in zip(order, _TERMS, strict=True):
            column.role, column.reason = term, column.reason or reason

    def _cost_family(self) -> tuple[Column, ...] | None:
        """The three letters that give the cost, where others may give emission."""
        families = [
            tuple(self.by_letter[letter] for letter in family)
            for family in _FAMILIES
            if all(letter in self.by_letter for letter in family)
        ]
        given = {column for column in self.table.columns if column.role in _TERMS}
        families = [f for f in families if given <= set(f) and all(c.role in ("", *_TERMS) for c in f)]
        if len(families) > 1 and families[0][0] is families[1][0] and not given & {families[1][2]}:
            del families[1]  # k is the constant only where there is no c
        priced = [f for f in families if any(c.role or stated_term(c.measure) in _TERMS for c in f)]
        if len(priced) == 1 or not families:
            return priced[0] if priced else None
        if len(families) == 1 and families[0][0].header.letter != "alpha":
            return families[0]
        # Emission curves mostly dip before they rise, and so have a negative linear term.
        rising = [family for family in families if median(self.values(family[1])) >= 0]
        if len(rising) == 1:
            return rising[0]
        named = " or ".join(", ".join(column.title for column in family) for family in families)
        roles = {families[0][1]: "c1"}
        raise self.refusal(f"{named} could be cost or emission", roles, "Name the linear term of the cost")

    def assign_valves(self) -> None:
        free = [c for x in "def" if (c := self.by_letter.get(x)) and not c.role]
        given = [column for role in "ef" if (column := self.having(role))]
        if len(given) == 2:
            return
        if not any(any(self.values(column)) for column in free + given):  # no valves, whichever is which
            for column, role in zip(free[-2:], "ef" if len(free) > 1 and not given else "", strict=False):
                column.role = role
            return
        if len(given) == len(free) == 1:
            free[0].role = "f" if given[0].role == "e" else "e"
            return
        if len(free) != 2 or given or {c.header.letter for c in free} == {"d", "f"}:
            found = free + given
            roles = dict.fromkeys(found, SKIP)
            doubt = f"{', '.join(c.label for c in found)} could be valve terms, emission or a cubic term"
            if len(found) < 2:
                raise self.refusal(doubt, roles, "Valves need both e and f. Add the other, or leave it out")
            other = f" or leave them out: {setting(self.table, roles)}"
            roles |= {found[-2]: "e", found[-1]: "f"}
            raise self.refusal(doubt, roles, "Name the amplitude e and the frequency f", other)
        amplitude, frequency = free
        terms = [stated_term(column.measure) for column in free]
        if terms.count("f") == 1:
            amplitude, frequency = free if terms[1] == "f" else free[::-1]
            amplitude.reason = frequency.reason = _BY_UNITS
        else:
            self._check_valve_sizes(amplitude, frequency)
        amplitude.role, frequency.role = "e", "f"

    def _check_valve_sizes(self, amplitude: Column, frequency: Column) -> None:
        pairs = zip(self.values(amplitude), self.values(frequency), strict=True)
        sizes = [(abs(e), abs(f)) for e, f in pairs if e or f]
        e, f = median(e for e, _ in sizes), median(f for _, f in sizes)
        is_swapped = f > e and (f > _LARGEST_USUAL_F or min(self.values(frequency)) >= 0)
        if is_swapped or (e < 1 and amplitude.header.letter == "d" and f < 0.1):
            doubt = (
                f"{amplitude.label} (about {e:g}) and {frequency.label} (about {f:g}) do not look like a "
                "valve amplitude e in $/h and a frequency f in rad/MW"
            )
            other = f" or {setting(self.table, {amplitude: 'f', frequency: 'e'})}"
            raise self.refusal(doubt, {amplitude: "e", frequency: "f"}, "Say which is which", other)


def _is_evident(terms: list[list[float]], pmax: list[float]) -> bool:
    """Whether these make ordinary cost curves while the other order, c2 for c0, makes absurd ones."""
    c2, c1, c0 = terms
    units = [tuple(map(abs, unit)) for unit in zip(c2, c1, c0, pmax, strict=True)]
    if median(q * p * p - 3 * (b * p + k) for q, b, k, p in units) > 0:
        return False
    with_constant = [unit for unit in units if unit[2]]
    if not with_constant:  # the alternative is a constant of a few cents an hour, and no curvature at all
        return 0 < max(map(abs, c2)) < 0.3 and median(q * p - b for q, b, _, p in units) <= 0
    return (
        all(k > q for q, _, k, _ in with_constant)
        and median(k - max(100 * q, b, 1) for q, b, k, _ in with_constant) > 0
        and median(k * p - 5 * b for _, b, k, p in with_constant) > 0
    )
