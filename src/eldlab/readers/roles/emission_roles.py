"""The roles of the emission coefficients. They come last, so they never take a column from the cost.

As with the cost, a letter alone never decides. Stated units or a printed formula do, and then magnitudes that
leave no doubt. All else is an `EmissionDataError`.
"""

from decimal import Decimal
from itertools import permutations, product

from eldlab.cases.model import WARNING
from eldlab.errors import EldlabError
from eldlab.readers.ambiguities import EmissionDataError, Interpretation
from eldlab.readers.formats.cells import is_blank, is_number, quote_cell
from eldlab.readers.formats.formulas import (
    appears_in_exponent,
    looks_like_formula,
    multiplies_square,
    parse_emission_formula,
)
from eldlab.readers.formats.units_of_measure import parse_emission_measure, term_of_measure
from eldlab.readers.roles import plausibility
from eldlab.readers.roles.emission_column_groups import (
    EmissionColumnGroup,
    find_emission_groups,
    guess_unnamed_emission,
)
from eldlab.readers.roles.emission_headers import (
    AMPLITUDE_SYMBOLS,
    RATE_SYMBOLS,
    emission_role_in,
    is_about_emission,
    spell_out_greek,
    symbol_in,
)
from eldlab.readers.roles.emission_scaling import UNSCALED, EmissionScale, EmissionScaling
from eldlab.readers.roles.header_names import COST_TERMS, EMISSION_TERMS, EXPONENTIAL, POLYNOMIAL
from eldlab.readers.roles.unassigned_columns import UnassignedColumns
from eldlab.readers.roles.unit_table import SKIP, Roles, UnitTable, UnitTableColumn, join_labels
from eldlab.support import limits
from eldlab.support.arrays import Floats

_BY_UNITS, _BY_FORMULA, _BY_SIZE = "the stated units", "the printed formula", "the magnitudes"
_OWN_NAMES = {role.replace("_", "") for role in EMISSION_TERMS}
_UNLIKELY_VALVES = 3.0  # a misfit
_HOW_TO_NAME = (
    "Otherwise give the columns their roles in case.columns, or the role skip. The emission is em0 + em1*P + "
    "em2*P^2 + em_exp_coef*exp(em_exp_rate*P) with P in MW, and a role may have a factor, as in em0*0.01."
)


def assign_emission(table: UnitTable) -> list[str]:
    """Returns warnings of what may still be amiss."""
    sets, spare = find_emission_groups(table), UnassignedColumns(table)
    if not all(map(table.has_numbers, known := spare.known_roles())):
        return []  # building the units points at the cell
    _refuse_unreadable_terms(table)
    if not sets:
        _refuse_unreadable_formulas(table)
        _refuse_negative_valve_terms(table)
        if roles := guess_unnamed_emission(spare, known):
            problem = f"{table.source}: by their figures, {join_labels(list(roles))} could be emission."
            reading = table.interpretation(f"the emission is {format_emission_formula(roles)}", roles)
            raise EmissionDataError(problem, reading, otherwise=_HOW_TO_NAME)
        return []
    pmax = spare.role_statistics(known, "pmax")[0].values
    is_chosen = any(column.role for column in sets[0].columns)
    named = [own for own in sets if all(column.header.name in _OWN_NAMES for column in own.columns)]
    first, *rivals = (
        _EmissionInterpreter(spare, own, pmax) for own in (sets[:1] if is_chosen else named or sets)
    )
    if rivals:
        raise EmissionDataError(
            f"{table.source} has several sets of emission figures, and a case has one: "
            f"{'; '.join(join_labels(own.columns) for own in sets)}.",
            *(reading for judge in (first, *rivals) for reading in judge.readings()[:1]),
            otherwise=_HOW_TO_NAME,
        )
    warnings = first.take() + _warn_of_missing_exponential(table)
    for column in (column for own in sets[1:] if is_chosen for column in own.columns):
        column.role = SKIP
    return warnings


def _refuse_unreadable_terms(table: UnitTable) -> None:
    """A term whose cells are all like (0.35) has no figures, and so would join no curve."""
    for column in table.with_role(""):
        if (
            is_about_emission(column.title)
            and emission_role_in(column.title)
            and not table.has_numbers(column)
        ):
            for row, cell in enumerate(column.cells):
                if any(map(str.isdigit, cell)) and not (is_number(cell) or looks_like_formula(cell)):
                    raise EmissionDataError(
                        f"{column.where(row)}: {quote_cell(cell)} is not a number. Correct it."
                    )


def _refuse_negative_valve_terms(table: UnitTable) -> None:
    """Under titles such as 6.d, the figures alone may have made valve terms of two of d, e and f."""
    own = [column for column in table.with_role("", "e", "f") if symbol_in(column.title) in ("d", "e", "f")]
    if [symbol_in(c.title) for c in own] != list("def") or any(c.given_role or c.header.letter for c in own):
        return
    valves = [column for column in own if column.role]
    if valves and all(map(table.has_numbers, own)) and (table.values(own[1]) < 0).any():
        ways = [dict(zip(own, order, strict=True)) for order in (POLYNOMIAL, POLYNOMIAL[::-1])]
        raise EmissionDataError(
            f"{table.source}: {join_labels(valves)} were read as valve terms, but {join_labels(own)} may be emission.",
            *(table.interpretation(f"the emission is {format_emission_formula(way)}", way) for way in ways),
            table.interpretation("they are valve terms", {column: column.role or SKIP for column in own}),
        )


def _refuse_unreadable_formulas(table: UnitTable) -> None:
    """A column of them gives no figures unless every cell is understood."""
    for column in table.with_role(""):
        if is_about_emission(column.title) and any(map(looks_like_formula, column.cells[:50])):
            for row, cell in enumerate(column.cells):
                if not (is_blank(cell) or parse_emission_formula(cell)):
                    raise EmissionDataError(
                        f"{column.where(row)}: {quote_cell(cell)} is no formula of emission that eldlab reads.",
                        otherwise="Write it like 13.86 + 0.328P + 0.00419P^2 + 0.25exp(0.012P), or give each "
                        "coefficient a column.",
                    )


def _warn_of_missing_exponential(table: UnitTable) -> list[str]:
    """A script's xi and lambda give no columns if they are scalars, too short, or computed."""
    symbols = {name: symbol_in(name.rpartition(".")[2]) for name in sorted(table.blocks)}
    lost = [
        name
        for name, symbol in symbols.items()
        if symbol in ("xi", "zeta") or (symbol in RATE_SYMBOLS and appears_in_exponent(name, table.code))
    ]
    if (
        not lost
        or table.with_role(*EXPONENTIAL)
        or not any(symbol in RATE_SYMBOLS for symbol in symbols.values())
    ):
        return []
    return [
        f"{WARNING}The emission was read without an exponential term, though {table.source} has "
        f"{', '.join(lost)}. If it has one, type both its coefficients for each unit."
    ]


def skip_emission_columns(table: UnitTable) -> None:
    """The warning that says why has named these columns already."""
    spare, named = (
        UnassignedColumns(table),
        [column for own in find_emission_groups(table) for column in own.columns],
    )
    for column in named or guess_unnamed_emission(spare, spare.known_roles()):
        column.role = SKIP


def format_emission_formula(roles: Roles, factor: Decimal = Decimal(1)) -> str:
    """As in "'alpha' + 'beta'*P + 'gamma'*P^2"."""
    name = {role: column.label for column, role in roles.items()}
    powers = zip(POLYNOMIAL, ("", "*P", "*P^2"), strict=True)
    text = " + ".join(name[role] + power for role, power in powers if role in name)
    text = text if factor == 1 else f"{factor:g}*({text})"
    return text + (f" + {name['em_exp_coef']}*exp({name['em_exp_rate']}*P)" if "em_exp_rate" in name else "")


class _EmissionInterpreter:
    """One set of columns: the ways to read it that are still open, and what speaks against taking one."""

    def __init__(self, spare: UnassignedColumns, own: EmissionColumnGroup, pmax: Floats) -> None:
        self.spare, self.table, self.own, self.pmax = spare, spare.table, own, pmax
        self.text = spell_out_greek(
            "\n".join([*dict.fromkeys(c.heading for c in own.columns), self.table.text])
        )
        self.problems: list[str] = []
        self.reasons: dict[UnitTableColumn, str] = {}
        try:
            self.values = {column: self.table.values(column) for column in own.columns}
        except EldlabError as error:
            raise EmissionDataError(str(error)) from None
        self.names = {column: self._name_in_formula(column) for column in own.columns}
        self.scales = EmissionScaling(self.table, own, self.names, self.text)
        self.polynomials, self.exponentials = self._polynomials(), self._exponentials()

    def take(self) -> list[str]:
        self.scales.check_measures()
        self._check_scale()
        self._check_neighbours()
        if not self.own.is_certain:
            self.problems.append(f"{join_labels(self.own.columns)} could be emission, but nothing says so.")
        if self.problems:
            problem = f"{self.table.source}: {self.problems[0]}"
            raise EmissionDataError(problem, *self.readings(), otherwise=_HOW_TO_NAME)
        roles = self.polynomials[0] | self.exponentials[0]
        for column, role in roles.items():
            column.role, column.reason = role, column.reason or self.reasons.get(column, "")
        if _BY_FORMULA in self.reasons.values() and self.scales.looks_per_unit:
            return [
                f"{WARNING}{join_labels(self.own.polynomial)} were read with P in MW, but are of one size, as "
                "they would be per unit. If they are, give their roles factors in case.columns: em2*1e-4."
            ]
        return []

    def readings(self) -> list[Interpretation]:
        """The likeliest first."""
        is_lone = len(self.own.exponential) == 1 and not self.own.exponential[0].role
        left_out = dict.fromkeys(self.own.exponential * is_lone, SKIP)
        ways = product(
            self.scales.possible_scales(self.pmax), self.polynomials, [{}] if is_lone else self.exponentials
        )
        return [
            self._reading(polynomial | exponential, scale, left_out)
            for scale, polynomial, exponential in ways
            if self._greatest_exponent(exponential) / scale[1] <= limits.MAX_EXPONENT
        ]

    def _reading(self, roles: Roles, scale: EmissionScale, left_out: Roles) -> Interpretation:
        factor, base = scale
        meaning = f"the emission is {format_emission_formula(roles, factor)}"
        meaning += f" with P per unit on {base} MVA" * (base > 1)
        meaning += ", each times the factor in its header" * bool(self.scales.header_factors)
        return self.table.interpretation(meaning, self.scales.roles_with_factors(roles, scale) | left_out)

    def _stated(self, column: UnitTableColumn, roles: tuple[str, ...]) -> str:
        """The one of these roles that the user, the column's name, its unit or a formula gives it."""
        is_counted_from_one = any(symbol_in(other.title) in ("3", "c3") for other in self.own.columns)
        if named := column.role or ("" if is_counted_from_one else emission_role_in(column.title)):
            return named
        term = (
            "em_exp_rate"
            if term_of_measure(column.measure) == "f"
            else parse_emission_measure(column.title_with_measure).term
        )
        term = "em_exp_coef" if term == "em0" and roles == EXPONENTIAL else term
        if term in roles:
            self.reasons[column] = _BY_UNITS
            return term
        is_written, role = (
            (multiplies_square, "em2") if roles == POLYNOMIAL else (appears_in_exponent, "em_exp_rate")
        )
        if is_written(self.names[column], self.text):
            self.reasons[column] = _BY_FORMULA
            return role
        return ""

    def _name_in_formula(self, column: UnitTableColumn) -> str:
        """Empty where the cost has a column of the same name."""
        name = column.header.name
        is_own = sum(other.header.name == name for other in self.table.columns) == 1
        return spell_out_greek(column.title).partition("(")[0].strip(" $").removesuffix("_i").strip() * is_own

    def _open(
        self, columns: list[UnitTableColumn], roles: tuple[str, ...], usual: list[Roles]
    ) -> list[Roles]:
        """The usual ways that agree with what is stated, or else any that do. No two come out alike."""
        stated = {column: role for column in columns if (role := self._stated(column, roles))}
        every = [dict(zip(columns, order, strict=True)) for order in permutations(roles, len(columns))]
        ways = [way for way in usual if stated.items() <= way.items()]
        ways = ways or [way for way in every if stated.items() <= way.items()]
        distinct = {frozenset((r, self.values[c].tobytes()) for c, r in w.items()): w for w in ways[::-1]}
        return [way for way in ways if way in distinct.values()]

    def _settled(
        self, columns: list[UnitTableColumn], ways: list[Roles], evident: list[Roles], role: str
    ) -> list[Roles]:
        """`evident` is the way that the magnitudes tell, if they do."""
        reason = next((self.reasons[column] for column in columns if column in self.reasons), "")
        is_named = not reason and any(column.role or emission_role_in(column.title) for column in columns)
        if len(ways) == 1 and (is_named or not reason or evident in ([], ways)):
            self.reasons |= dict.fromkeys(columns, reason)
            return ways
        if len(ways) > 1 and evident and evident[0] in ways:
            self.reasons |= dict.fromkeys(columns, _BY_SIZE)
            return evident
        why = "the magnitudes do not tell" if len(ways) > 1 else f"{reason} and the magnitudes disagree"
        why = why if ways else "what the file states fits none"
        self.problems.append(f"which of {join_labels(columns)} is the {role} of the emission is open: {why}.")
        return [*evident, *(way for way in ways if way not in evident)]

    def _polynomials(self) -> list[Roles]:
        columns = self.own.polynomial
        if len(columns) != len(POLYNOMIAL):
            return self._incomplete(columns)
        usual = [dict(zip(columns, order, strict=True)) for order in (POLYNOMIAL, POLYNOMIAL[::-1])]
        if [column.role for column in self.table.with_role(*COST_TERMS)][:1] == [
            "c2"
        ]:  # a paper keeps to one order
            usual.reverse()
        evident = [
            w for w in usual if plausibility.is_evident_emission(self._by_role(w, POLYNOMIAL), self.pmax)
        ]
        return self._settled(columns, self._open(columns, POLYNOMIAL, usual), evident, "square term")

    def _incomplete(self, columns: list[UnitTableColumn]) -> list[Roles]:
        """Fewer than three are read only if each says which term it is."""
        if not 0 < len(columns) < len(POLYNOMIAL):
            self.problems.append(f"{join_labels(self.own.columns)} do not make one emission curve.")
            return []
        orders = [("em1",)] if len(columns) == 1 else [("em0", "em1"), ("em2", "em1"), ("em1", "em0")]
        ways = self._open(columns, POLYNOMIAL, [dict(zip(columns, order, strict=True)) for order in orders])
        if not all(self._stated(column, POLYNOMIAL) for column in columns) or len(ways) != 1:
            self.problems.append(
                f"{join_labels(columns)} could be emission for each MWh, or for something else."
                if len(columns) == 1
                else f"{join_labels(columns)} are only two of the three terms of an emission curve."
            )
        elif list(ways[0].values()) == ["em0"] and not (
            columns[0].role or emission_role_in(columns[0].title)
        ):
            self.problems.append(f"{join_labels(columns)} does not say how emission changes with the output.")
        return ways

    def _exponentials(self) -> list[Roles]:
        columns = self.own.exponential
        if len(columns) != len(EXPONENTIAL):
            if columns:
                self.problems.append(
                    f"an exponential term of emission has two figures, not {join_labels(columns)}."
                )
            return [] if columns else [{}]
        usual = [dict(zip(columns, order, strict=True)) for order in (EXPONENTIAL, EXPONENTIAL[::-1])]
        rates = [self._by_role(way, EXPONENTIAL)[1] for way in usual]
        fitting = [
            way
            for way, rate in zip(usual, rates, strict=True)
            if plausibility.is_plausible_exponent_rate(rate, self.pmax)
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
        if self.scales.is_stated:
            self.problems.insert(0, f"{join_labels(columns)} are stated per unit or with a factor.")
        elif self.exponentials and self._greatest_exponent(self.exponentials[0]) > limits.MAX_EXPONENT:
            self.problems.insert(
                0, f"{join_labels(columns)} give no emission with P in MW, and may be per unit."
            )

    def _check_neighbours(self) -> None:
        """What was read as valve terms may be the exponential term, and a table may have its own order."""
        table, spare, columns = self.table, self.spare, self.own.columns
        if not columns or any(column.given_role for column in columns):
            return
        names = [c for c in table.columns if c.header.role == "unit" and c.block == columns[0].block]
        if not columns[0].block and any(other.cells != names[0].cells for other in names[1:]):
            raise EmissionDataError(
                f"{table.source}: two tables stand side by side, but do not list the units in one order.",
                otherwise="Sort them alike, or put the emission under the other table.",
            )
        valves = table.with_role("e", "f")
        if self.problems or self.own.exponential or len(valves) < 2 or any(c.given_role for c in valves):
            return
        (pmax,), full_cost = (
            spare.role_statistics(spare.known_roles(), "pmax"),
            spare.full_load_cost(spare.known_roles()),
        )
        if not (all(map(table.has_numbers, valves)) and spare.are_adjacent(columns[-1], *valves)):
            return
        e, f = map(spare.statistics, valves)
        is_unlikely = plausibility.valves_implausibility(e, f, full_cost, pmax) > _UNLIKELY_VALVES
        if is_unlikely and plausibility.is_plausible_exponent_rate(f.values, pmax.values):
            roles = self.polynomials[0]
            raise EmissionDataError(
                f"{table.source}: {join_labels(valves)} were read as valve terms, but may belong to the emission.",
                self._reading(roles | dict(zip(valves, EXPONENTIAL, strict=True)), UNSCALED, {}),
                table.interpretation("they are valve terms", {column: column.role for column in valves}),
            )


def _has_usual_letter(entry: tuple[UnitTableColumn, str]) -> bool:
    column, role = entry
    return symbol_in(column.title) in (AMPLITUDE_SYMBOLS if role == "em_exp_coef" else RATE_SYMBOLS)
