"""The roles of the emission coefficients. They come last, so they never take a column from the cost.

As with the cost, a letter alone never decides. Stated units or a printed formula do, and then magnitudes that
leave no doubt. All else is an `EmissionError`.
"""

from decimal import Decimal
from itertools import permutations, product

from eldlab.cases.loss import Floats
from eldlab.cases.model import WARNING
from eldlab.errors import EldlabError
from eldlab.readers.doubts import EmissionError, Reading
from eldlab.readers.formats.cells import is_blank, is_number, quoted
from eldlab.readers.formats.formulas import emission_in, is_exponent_in, is_squared_in, looks_like_formula
from eldlab.readers.formats.measures import mass_in, stated_term
from eldlab.readers.roles import figures
from eldlab.readers.roles.columns import SKIP, Column, Roles, Table, labels
from eldlab.readers.roles.emission_names import (
    AMPLITUDES,
    RATES,
    is_about_emission,
    role_named,
    spelled,
    symbol_in,
)
from eldlab.readers.roles.emission_scales import PLAIN, Scale, Scales
from eldlab.readers.roles.emission_sets import Coefficients, emission_sets, unnamed_emission
from eldlab.readers.roles.names import EMISSIONS, EXPONENTIAL, POLYNOMIAL, TERMS
from eldlab.readers.roles.spare import Spare
from eldlab.support import limits

_BY_UNITS, _BY_FORMULA, _BY_SIZE = "the stated units", "the printed formula", "the magnitudes"
_OWN_NAMES = {role.replace("_", "") for role in EMISSIONS}
_UNLIKELY_VALVES = 3.0  # a misfit
_HOW_TO_NAME = (
    "Otherwise give the columns their roles in case.columns, or the role skip. The emission is em0 + em1*P + "
    "em2*P^2 + em_exp_coef*exp(em_exp_rate*P) with P in MW, and a role may have a factor, as in em0*0.01."
)


def assign_emission(table: Table) -> list[str]:
    """Returns warnings of what may still be amiss."""
    sets, spare = emission_sets(table), Spare(table)
    if not all(map(table.has_figures, known := spare.known())):
        return []  # building the units points at the cell
    _refuse_unread_terms(table)
    if not sets:
        _refuse_formulas(table)
        _refuse_dipping_valves(table)
        if roles := unnamed_emission(spare, known):
            problem = f"{table.source}: by their figures, {labels(list(roles))} could be emission."
            reading = table.reading(f"the emission is {written_out(roles)}", roles)
            raise EmissionError(problem, reading, otherwise=_HOW_TO_NAME)
        return []
    pmax = spare.figures(known, "pmax")[0].values
    is_chosen = any(column.role for column in sets[0].columns)
    named = [own for own in sets if all(column.header.name in _OWN_NAMES for column in own.columns)]
    first, *rivals = (_Judge(spare, own, pmax) for own in (sets[:1] if is_chosen else named or sets))
    if rivals:
        raise EmissionError(
            f"{table.source} has several sets of emission figures, and a case has one: "
            f"{'; '.join(labels(own.columns) for own in sets)}.",
            *(reading for judge in (first, *rivals) for reading in judge.readings()[:1]),
            otherwise=_HOW_TO_NAME,
        )
    warnings = first.take() + _lost_exponential(table)
    for column in (column for own in sets[1:] if is_chosen for column in own.columns):
        column.role = SKIP
    return warnings


def _refuse_unread_terms(table: Table) -> None:
    """A term whose cells are all like (0.35) has no figures, and so would join no curve."""
    for column in table.having(""):
        if is_about_emission(column.title) and role_named(column.title) and not table.has_figures(column):
            for row, cell in enumerate(column.cells):
                if any(map(str.isdigit, cell)) and not (is_number(cell) or looks_like_formula(cell)):
                    raise EmissionError(f"{column.where(row)}: {quoted(cell)} is not a number. Correct it.")


def _refuse_dipping_valves(table: Table) -> None:
    """Under titles such as 6.d, the figures alone may have made valve terms of two of d, e and f."""
    own = [column for column in table.having("", "e", "f") if symbol_in(column.title) in ("d", "e", "f")]
    if [symbol_in(c.title) for c in own] != list("def") or any(c.given or c.header.letter for c in own):
        return
    valves = [column for column in own if column.role]
    if valves and all(map(table.has_figures, own)) and (table.values(own[1]) < 0).any():
        ways = [dict(zip(own, order, strict=True)) for order in (POLYNOMIAL, POLYNOMIAL[::-1])]
        raise EmissionError(
            f"{table.source}: {labels(valves)} were read as valve terms, but {labels(own)} may be emission.",
            *(table.reading(f"the emission is {written_out(way)}", way) for way in ways),
            table.reading("they are valve terms", {column: column.role or SKIP for column in own}),
        )


def _refuse_formulas(table: Table) -> None:
    """A column of them gives no figures unless every cell is understood."""
    for column in table.having(""):
        if is_about_emission(column.title) and any(map(looks_like_formula, column.cells[:50])):
            for row, cell in enumerate(column.cells):
                if not (is_blank(cell) or emission_in(cell)):
                    raise EmissionError(
                        f"{column.where(row)}: {quoted(cell)} is no formula of emission that eldlab reads.",
                        otherwise="Write it like 13.86 + 0.328P + 0.00419P^2 + 0.25exp(0.012P), or give each "
                        "coefficient a column.",
                    )


def _lost_exponential(table: Table) -> list[str]:
    """A script's xi and lambda give no columns if they are scalars, too short, or computed."""
    symbols = {name: symbol_in(name.rpartition(".")[2]) for name in sorted(table.blocks)}
    lost = [
        name
        for name, symbol in symbols.items()
        if symbol in ("xi", "zeta") or (symbol in RATES and is_exponent_in(name, table.code))
    ]
    if not lost or table.having(*EXPONENTIAL) or not any(symbol in RATES for symbol in symbols.values()):
        return []
    return [
        f"{WARNING}The emission was read without an exponential term, though {table.source} has "
        f"{', '.join(lost)}. If it has one, type both its coefficients for each unit."
    ]


def pass_over_emission(table: Table) -> None:
    """The warning that says why has named these columns already."""
    spare, named = Spare(table), [column for own in emission_sets(table) for column in own.columns]
    for column in named or unnamed_emission(spare, spare.known()):
        column.role = SKIP


def written_out(roles: Roles, factor: Decimal = Decimal(1)) -> str:
    """As in "'alpha' + 'beta'*P + 'gamma'*P^2"."""
    name = {role: column.label for column, role in roles.items()}
    powers = zip(POLYNOMIAL, ("", "*P", "*P^2"), strict=True)
    text = " + ".join(name[role] + power for role, power in powers if role in name)
    text = text if factor == 1 else f"{factor:g}*({text})"
    return text + (f" + {name['em_exp_coef']}*exp({name['em_exp_rate']}*P)" if "em_exp_rate" in name else "")


class _Judge:
    """One set of columns: the ways to read it that are still open, and what speaks against taking one."""

    def __init__(self, spare: Spare, own: Coefficients, pmax: Floats) -> None:
        self.spare, self.table, self.own, self.pmax = spare, spare.table, own, pmax
        self.text = spelled("\n".join([*dict.fromkeys(c.heading for c in own.columns), self.table.text]))
        self.problems: list[str] = []
        self.reasons: dict[Column, str] = {}
        try:
            self.values = {column: self.table.values(column) for column in own.columns}
        except EldlabError as error:
            raise EmissionError(str(error)) from None
        self.names = {column: self._name_in_formula(column) for column in own.columns}
        self.scales = Scales(self.table, own, self.names, self.text)
        self.polynomials, self.exponentials = self._polynomials(), self._exponentials()

    def take(self) -> list[str]:
        self.scales.check_measures()
        self._check_scale()
        self._check_neighbours()
        if not self.own.is_sure:
            self.problems.append(f"{labels(self.own.columns)} could be emission, but nothing says so.")
        if self.problems:
            problem = f"{self.table.source}: {self.problems[0]}"
            raise EmissionError(problem, *self.readings(), otherwise=_HOW_TO_NAME)
        roles = self.polynomials[0] | self.exponentials[0]
        for column, role in roles.items():
            column.role, column.reason = role, column.reason or self.reasons.get(column, "")
        if _BY_FORMULA in self.reasons.values() and self.scales.look_per_unit:
            return [
                f"{WARNING}{labels(self.own.polynomial)} were read with P in MW, but are of one size, as "
                "they would be per unit. If they are, give their roles factors in case.columns: em2*1e-4."
            ]
        return []

    def readings(self) -> list[Reading]:
        """The likeliest first."""
        is_lone = len(self.own.exponential) == 1 and not self.own.exponential[0].role
        left_out = dict.fromkeys(self.own.exponential * is_lone, SKIP)
        ways = product(
            self.scales.possible(self.pmax), self.polynomials, [{}] if is_lone else self.exponentials
        )
        return [
            self._reading(polynomial | exponential, scale, left_out)
            for scale, polynomial, exponential in ways
            if self._greatest_exponent(exponential) / scale[1] <= limits.MAX_EXPONENT
        ]

    def _reading(self, roles: Roles, scale: Scale, left_out: Roles) -> Reading:
        factor, base = scale
        meaning = f"the emission is {written_out(roles, factor)}"
        meaning += f" with P per unit on {base} MVA" * (base > 1)
        meaning += ", each times the factor in its header" * bool(self.scales.in_headers)
        return self.table.reading(meaning, self.scales.applied(roles, scale) | left_out)

    def _stated(self, column: Column, roles: tuple[str, ...]) -> str:
        """The one of these roles that the user, the column's name, its unit or a formula gives it."""
        is_counted_from_one = any(symbol_in(other.title) in ("3", "c3") for other in self.own.columns)
        if named := column.role or ("" if is_counted_from_one else role_named(column.title)):
            return named
        term = "em_exp_rate" if stated_term(column.measure) == "f" else mass_in(column.stated).term
        term = "em_exp_coef" if term == "em0" and roles == EXPONENTIAL else term
        if term in roles:
            self.reasons[column] = _BY_UNITS
            return term
        is_written, role = (is_squared_in, "em2") if roles == POLYNOMIAL else (is_exponent_in, "em_exp_rate")
        if is_written(self.names[column], self.text):
            self.reasons[column] = _BY_FORMULA
            return role
        return ""

    def _name_in_formula(self, column: Column) -> str:
        """Empty where the cost has a column of the same name."""
        name = column.header.name
        is_own = sum(other.header.name == name for other in self.table.columns) == 1
        return spelled(column.title).partition("(")[0].strip(" $").removesuffix("_i").strip() * is_own

    def _open(self, columns: list[Column], roles: tuple[str, ...], usual: list[Roles]) -> list[Roles]:
        """The usual ways that agree with what is stated, or else any that do. No two come out alike."""
        stated = {column: role for column in columns if (role := self._stated(column, roles))}
        every = [dict(zip(columns, order, strict=True)) for order in permutations(roles, len(columns))]
        ways = [way for way in usual if stated.items() <= way.items()]
        ways = ways or [way for way in every if stated.items() <= way.items()]
        distinct = {frozenset((r, self.values[c].tobytes()) for c, r in w.items()): w for w in ways[::-1]}
        return [way for way in ways if way in distinct.values()]

    def _settled(
        self, columns: list[Column], ways: list[Roles], evident: list[Roles], role: str
    ) -> list[Roles]:
        """`evident` is the way that the magnitudes tell, if they do."""
        reason = next((self.reasons[column] for column in columns if column in self.reasons), "")
        is_named = not reason and any(column.role or role_named(column.title) for column in columns)
        if len(ways) == 1 and (is_named or not reason or evident in ([], ways)):
            self.reasons |= dict.fromkeys(columns, reason)
            return ways
        if len(ways) > 1 and evident and evident[0] in ways:
            self.reasons |= dict.fromkeys(columns, _BY_SIZE)
            return evident
        why = "the magnitudes do not tell" if len(ways) > 1 else f"{reason} and the magnitudes disagree"
        why = why if ways else "what the file states fits none"
        self.problems.append(f"which of {labels(columns)} is the {role} of the emission is open: {why}.")
        return [*evident, *(way for way in ways if way not in evident)]

    def _polynomials(self) -> list[Roles]:
        columns = self.own.polynomial
        if len(columns) != len(POLYNOMIAL):
            return self._incomplete(columns)
        usual = [dict(zip(columns, order, strict=True)) for order in (POLYNOMIAL, POLYNOMIAL[::-1])]
        if [column.role for column in self.table.having(*TERMS)][:1] == ["c2"]:  # a paper keeps to one order
            usual.reverse()
        evident = [w for w in usual if figures.is_evident_emission(self._by_role(w, POLYNOMIAL), self.pmax)]
        return self._settled(columns, self._open(columns, POLYNOMIAL, usual), evident, "square term")

    def _incomplete(self, columns: list[Column]) -> list[Roles]:
        """Fewer than three are read only if each says which term it is."""
        if not 0 < len(columns) < len(POLYNOMIAL):
            self.problems.append(f"{labels(self.own.columns)} do not make one emission curve.")
            return []
        orders = [("em1",)] if len(columns) == 1 else [("em0", "em1"), ("em2", "em1"), ("em1", "em0")]
        ways = self._open(columns, POLYNOMIAL, [dict(zip(columns, order, strict=True)) for order in orders])
        if not all(self._stated(column, POLYNOMIAL) for column in columns) or len(ways) != 1:
            self.problems.append(
                f"{labels(columns)} could be emission for each MWh, or for something else."
                if len(columns) == 1
                else f"{labels(columns)} are only two of the three terms of an emission curve."
            )
        elif list(ways[0].values()) == ["em0"] and not (columns[0].role or role_named(columns[0].title)):
            self.problems.append(f"{labels(columns)} does not say how emission changes with the output.")
        return ways

    def _exponentials(self) -> list[Roles]:
        columns = self.own.exponential
        if len(columns) != len(EXPONENTIAL):
            if columns:
                self.problems.append(
                    f"an exponential term of emission has two figures, not {labels(columns)}."
                )
            return [] if columns else [{}]
        usual = [dict(zip(columns, order, strict=True)) for order in (EXPONENTIAL, EXPONENTIAL[::-1])]
        rates = [self._by_role(way, EXPONENTIAL)[1] for way in usual]
        fitting = [
            way for way, rate in zip(usual, rates, strict=True) if figures.is_exponent(rate, self.pmax)
        ]
        lettered = [way for way in usual if all(map(_has_usual_letter, way.items()))]
        ways = self._open(columns, EXPONENTIAL, lettered + [way for way in usual if way not in lettered])
        if len(ways) > 1 and lettered and fitting != [ways[1]]:
            self.reasons |= dict.fromkeys(columns, "their names and figures")
            return lettered
        if len(ways) > 1 and not fitting:  # perhaps per unit
            ways.sort(key=lambda way: -self._greatest_exponent(way))
        is_plain = len(fitting) == 1 and (len(ways) == 1 or not lettered)
        return self._settled(columns, ways, fitting * is_plain, "rate in the exponent")

    def _by_role(self, way: Roles, roles: tuple[str, ...]) -> list[Floats]:
        return [self.values[column] for role in roles for column in way if way[column] == role]

    def _greatest_exponent(self, way: Roles) -> float:
        coef, rate = self._by_role(way, EXPONENTIAL) or (0 * self.pmax, 0 * self.pmax)
        return float(abs(rate * self.pmax * (coef != 0)).max())

    def _check_scale(self) -> None:
        columns = self.own.columns
        if any(column.factor for column in columns):
            return
        if self.scales.are_stated:
            self.problems.insert(0, f"{labels(columns)} are stated per unit or with a factor.")
        elif self.exponentials and self._greatest_exponent(self.exponentials[0]) > limits.MAX_EXPONENT:
            self.problems.insert(0, f"{labels(columns)} give no emission with P in MW, and may be per unit.")

    def _check_neighbours(self) -> None:
        """What was read as valve terms may be the exponential term, and a table may have its own order."""
        table, spare, columns = self.table, self.spare, self.own.columns
        if not columns or any(column.given for column in columns):
            return
        names = [c for c in table.columns if c.header.role == "unit" and c.block == columns[0].block]
        if not columns[0].block and any(other.cells != names[0].cells for other in names[1:]):
            raise EmissionError(
                f"{table.source}: two tables stand side by side, but do not list the units in one order.",
                otherwise="Sort them alike, or put the emission under the other table.",
            )
        valves = table.having("e", "f")
        if self.problems or self.own.exponential or len(valves) < 2 or any(c.given for c in valves):
            return
        (pmax,), full_cost = spare.figures(spare.known(), "pmax"), spare.full_cost(spare.known())
        if not (all(map(table.has_figures, valves)) and spare.follow(columns[-1], *valves)):
            return
        e, f = map(spare.of, valves)
        is_unlikely = figures.valves_misfit(e, f, full_cost, pmax) > _UNLIKELY_VALVES
        if is_unlikely and figures.is_exponent(f.values, pmax.values):
            roles = self.polynomials[0]
            raise EmissionError(
                f"{table.source}: {labels(valves)} were read as valve terms, but may belong to the emission.",
                self._reading(roles | dict(zip(valves, EXPONENTIAL, strict=True)), PLAIN, {}),
                table.reading("they are valve terms", {column: column.role for column in valves}),
            )


def _has_usual_letter(entry: tuple[Column, str]) -> bool:
    column, role = entry
    return symbol_in(column.title) in (AMPLITUDES if role == "em_exp_coef" else RATES)
