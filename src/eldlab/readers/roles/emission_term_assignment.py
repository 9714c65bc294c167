"""Decide which term of the emission curve each column of one group of emission coefficients is."""

from decimal import Decimal
from itertools import permutations, product

from eldlab.errors import EldlabError
from eldlab.readers.ambiguous_files import EmissionDataError, FileInterpretation
from eldlab.readers.formats.curve_formulas import appears_in_exponent, multiplies_square
from eldlab.readers.formats.units_of_measure import parse_emission_measure, term_of_measure
from eldlab.readers.roles.emission_column_groups import EmissionColumnGroup
from eldlab.readers.roles.emission_headers import (
    AMPLITUDE_SYMBOLS,
    RATE_SYMBOLS,
    emission_role_in,
    spell_out_greek,
    symbol_in,
)
from eldlab.readers.roles.emission_scaling import UNSCALED, EmissionCoefficientScale, EmissionScaleEvidence
from eldlab.readers.roles.header_names import COST_TERMS, EXPONENTIAL, POLYNOMIAL
from eldlab.readers.roles.plausibility import (
    is_evident_emission,
    is_plausible_exponent_rate,
    valves_implausibility,
)
from eldlab.readers.roles.unassigned_columns import UnassignedColumns
from eldlab.readers.roles.unit_table import (
    COLUMNS,
    SKIP,
    ColumnRoleEvidence,
    Roles,
    UnitTable,
    UnitTableColumn,
    join_labels,
)
from eldlab.support import input_limits
from eldlab.support.arrays import Floats
from eldlab.support.diagnostics import Diagnostic, note, warning

HOW_TO_NAME_EMISSION = note(
    "emission.how_to_name",
    "You can give the columns their roles in the setting {setting}, or the role skip. The emission is "
    "em0 + em1*P + em2*P^2 + em_exp_coef*exp(em_exp_rate*P) with P in MW, and a role may have a factor, as "
    "in em0*0.01.",
    setting=COLUMNS,
)

_UNLIKELY_VALVES = 3.0  # above this implausibility, valve-point coefficients may be something else


def format_emission_formula(roles: Roles, factor: Decimal = Decimal(1)) -> str:
    """Return the emission formula in terms of the columns, as in "'alpha' + 'beta'*P + 'gamma'*P^2"."""
    labels = {role: column.label for column, role in roles.items()}
    powers = zip(POLYNOMIAL, ("", "*P", "*P^2"), strict=True)
    formula = " + ".join(labels[role] + power for role, power in powers if role in labels)
    if factor != 1:
        formula = f"{factor:g}*({formula})"
    if "em_exp_rate" in labels:
        formula += f" + {labels['em_exp_coef']}*exp({labels['em_exp_rate']}*P)"
    return formula


def interpret_as_emission(table: UnitTable, roles: Roles) -> FileInterpretation:
    """Return the interpretation of a table in which the columns have these emission roles, with P in MW."""
    return table.interpretation(f"the emission is {format_emission_formula(roles)}", roles)


class EmissionTermAssigner:
    """Decides the roles in one group of emission columns, or lists their possible interpretations.

    Attributes:
        polynomials: The assignments of em0, em1 and em2 that are still possible, the most likely first.
        exponentials: The same for the two coefficients of the exponential term.
        problems: The reasons why the first assignment cannot be accepted, the most important first.
        reasons: The evidence that decided the role of each column.
    """

    def __init__(self, unassigned: UnassignedColumns, group: EmissionColumnGroup) -> None:
        self.unassigned = unassigned
        self.table = unassigned.table
        self.group = group
        (self.pmax,) = unassigned.role_statistics(unassigned.known_roles(), "pmax")
        headings = dict.fromkeys(column.heading for column in group.columns)
        self.text = spell_out_greek("\n".join([*headings, self.table.text]))
        self.problems: list[str] = []
        self.reasons: dict[UnitTableColumn, ColumnRoleEvidence | None] = {}
        try:
            self.values = {column: self.table.values(column) for column in group.columns}
        except EldlabError as error:
            raise EmissionDataError(str(error)) from None
        self.formula_names = {column: self._name_in_formula(column) for column in group.columns}
        self.scaling = EmissionScaleEvidence(self.table, group, self.formula_names, self.text)
        self.polynomials = self._possible_polynomials()
        self.exponentials = self._possible_exponentials()

    def assign_roles(self) -> list[Diagnostic]:
        """Give the emission columns their roles and return any warnings, or raise an error if ambiguous."""
        self.scaling.check_measures()
        self._check_scale()
        if self.group.columns and not any(column.given_role for column in self.group.columns):
            self._check_order_of_units()
            self._check_adjacent_valves()
        if not self.group.is_certain:
            self.problems.append(f"{join_labels(self.group.columns)} could be emission, but nothing says so.")
        if self.problems:
            problem = f"{self.table.source}: {self.problems[0]}"
            raise EmissionDataError(problem, *self.interpretations(), otherwise=HOW_TO_NAME_EMISSION)
        for column, role in (self.polynomials[0] | self.exponentials[0]).items():
            column.role = role
            column.reason = column.reason or self.reasons.get(column)
        if ColumnRoleEvidence.FORMULA in self.reasons.values() and self.scaling.looks_per_unit:
            template = (
                "{columns} were read with P in MW, but are of one size, as they would be per unit. If they "
                "are, give their roles factors in the setting {setting}: em2*1e-4."
            )
            columns = join_labels(self.group.polynomial)
            return [warning("emission.may_be_per_unit", template, columns=columns, setting=COLUMNS)]
        return []

    def interpretations(self) -> list[FileInterpretation]:
        """Return the possible interpretations of the emission columns, the most likely first."""
        exponentials, left_out = self.exponentials, Roles()
        if len(self.group.exponential) == 1 and not self.group.exponential[0].role:
            exponentials, left_out = [{}], {self.group.exponential[0]: SKIP}  # half a term cannot be used
        scales = self.scaling.possible_scales(self.pmax.values)
        return [
            self._interpretation(polynomial | exponential, scale, left_out)
            for scale, polynomial, exponential in product(scales, self.polynomials, exponentials)
            if self._greatest_exponent(exponential) / scale.base_mva <= input_limits.MAX_EXPONENT
        ]

    def _interpretation(
        self, roles: Roles, scale: EmissionCoefficientScale, left_out: Roles
    ) -> FileInterpretation:
        meaning = f"the emission is {format_emission_formula(roles, scale.factor)}"
        if scale.base_mva > 1:
            meaning += f" with P per unit on {scale.base_mva} MVA"
        if self.scaling.header_factors:
            meaning += ", each times the factor in its header"
        return self.table.interpretation(meaning, self.scaling.roles_with_factors(roles, scale) | left_out)

    def _stated_role(self, column: UnitTableColumn, roles: tuple[str, ...]) -> str:
        """Return the role that the user, a column's name, its unit of measure or a formula gives, or ""."""
        if column.role:
            return column.role
        # Beside an em3, the numbers count from one and do not give the powers of P.
        is_counted_from_one = any(symbol_in(other.title) in ("3", "c3") for other in self.group.columns)
        if not is_counted_from_one and (named := emission_role_in(column.title)):
            return named
        if term_of_measure(column.measure) == "f":  # per MW
            term = "em_exp_rate"
        else:
            term = parse_emission_measure(column.title_with_measure).term
        if term == "em0" and roles == EXPONENTIAL:
            term = "em_exp_coef"
        if term in roles:
            self.reasons[column] = ColumnRoleEvidence.UNITS_OF_MEASURE
            return term
        name = self.formula_names[column]
        if roles == POLYNOMIAL and multiplies_square(name, self.text):
            self.reasons[column] = ColumnRoleEvidence.FORMULA
            return "em2"
        if roles == EXPONENTIAL and appears_in_exponent(name, self.text):
            self.reasons[column] = ColumnRoleEvidence.FORMULA
            return "em_exp_rate"
        return ""

    def _name_in_formula(self, column: UnitTableColumn) -> str:
        """Return a column's name as a printed formula would write it, or "" if another column shares it."""
        if sum(other.header.name == column.header.name for other in self.table.columns) != 1:
            return ""
        return spell_out_greek(column.title).partition("(")[0].strip(" $").removesuffix("_i").strip()

    def _consistent_assignments(
        self, columns: list[UnitTableColumn], roles: tuple[str, ...], usual: list[Roles]
    ) -> list[Roles]:
        """Return the usual assignments of roles that agree with what the file states, or else any that do.

        Of several assignments that give the same coefficients, only the first is kept.
        """
        stated = {column: role for column in columns if (role := self._stated_role(column, roles))}
        consistent = [assignment for assignment in usual if stated.items() <= assignment.items()]
        if not consistent:
            every = [dict(zip(columns, order, strict=True)) for order in permutations(roles, len(columns))]
            consistent = [assignment for assignment in every if stated.items() <= assignment.items()]
        by_coefficients: dict[frozenset[tuple[str, bytes]], Roles] = {}
        for assignment in consistent:
            key = frozenset((role, self.values[column].tobytes()) for column, role in assignment.items())
            by_coefficients.setdefault(key, assignment)
        return list(by_coefficients.values())

    def _choose_assignment(
        self, columns: list[UnitTableColumn], stated: list[Roles], evident: list[Roles], term: str
    ) -> list[Roles]:
        """Return the one assignment of roles that the evidence allows, or record a problem and return all.

        `stated` holds the assignments that agree with the file's statements, and `evident` the one that the
        magnitudes show, if they do. `term` names the role in question, for the message.
        """
        reason = next((self.reasons[column] for column in columns if column in self.reasons), None)
        if len(stated) == 1 and (reason is None or evident in ([], stated)):
            self.reasons |= dict.fromkeys(columns, reason)
            return stated
        if len(stated) > 1 and evident and evident[0] in stated:
            self.reasons |= dict.fromkeys(columns, ColumnRoleEvidence.MAGNITUDES)
            return evident
        if not stated:
            why = "what the file states fits none"
        elif len(stated) == 1:
            why = f"{reason} and the magnitudes disagree"
        else:
            why = "the magnitudes do not tell"
        self.problems.append(f"which of {join_labels(columns)} is the {term} of the emission is open: {why}.")
        return [*evident, *(assignment for assignment in stated if assignment not in evident)]

    def _possible_polynomials(self) -> list[Roles]:
        columns = self.group.polynomial
        if len(columns) != len(POLYNOMIAL):
            return self._possible_incomplete_polynomials(columns)
        usual = [dict(zip(columns, order, strict=True)) for order in (POLYNOMIAL, POLYNOMIAL[::-1])]
        costs = self.table.with_role(*COST_TERMS)
        if costs and costs[0].role == "c2":  # a paper writes cost and emission in the same order
            usual.reverse()
        evident = [
            assignment
            for assignment in usual
            if is_evident_emission(self._values_by_role(assignment, POLYNOMIAL), self.pmax.values)
        ]
        stated = self._consistent_assignments(columns, POLYNOMIAL, usual)
        return self._choose_assignment(columns, stated, evident, "square term")

    def _possible_incomplete_polynomials(self, columns: list[UnitTableColumn]) -> list[Roles]:
        """Return the assignments for a group without three polynomial terms.

        One or two columns are accepted only if each says which term it is.
        """
        if not 0 < len(columns) < len(POLYNOMIAL):
            self.problems.append(f"{join_labels(self.group.columns)} do not make one emission curve.")
            return []
        orders = [("em1",)] if len(columns) == 1 else [("em0", "em1"), ("em2", "em1"), ("em1", "em0")]
        usual = [dict(zip(columns, order, strict=True)) for order in orders]
        assignments = self._consistent_assignments(columns, POLYNOMIAL, usual)
        is_clear = all(self._stated_role(column, POLYNOMIAL) for column in columns) and len(assignments) == 1
        is_named = columns[0].role or emission_role_in(columns[0].title)
        labels = join_labels(columns)
        if not is_clear and len(columns) == 1:
            self.problems.append(f"{labels} could be emission for each MWh, or for something else.")
        elif not is_clear:
            self.problems.append(f"{labels} are only two of the three terms of an emission curve.")
        elif list(assignments[0].values()) == ["em0"] and not is_named:
            self.problems.append(f"{labels} does not say how emission changes with the output.")
        return assignments

    def _possible_exponentials(self) -> list[Roles]:
        columns = self.group.exponential
        if not columns:
            return [{}]
        if len(columns) != len(EXPONENTIAL):
            labels = join_labels(columns)
            self.problems.append(f"an exponential term of emission has two coefficients, not {labels}.")
            return []
        both = [dict(zip(columns, order, strict=True)) for order in (EXPONENTIAL, EXPONENTIAL[::-1])]
        plausible = [assignment for assignment in both if self._has_plausible_rate(assignment)]
        by_letters = [assignment for assignment in both if _has_usual_letters(assignment)]
        usual = by_letters + [assignment for assignment in both if assignment not in by_letters]
        stated = self._consistent_assignments(columns, EXPONENTIAL, usual)
        if len(stated) > 1 and by_letters and plausible != [stated[1]]:
            self.reasons |= dict.fromkeys(columns, ColumnRoleEvidence.NAMES_AND_VALUES)
            return by_letters
        if len(stated) > 1 and not plausible:  # P may be per unit, and then the rate is the larger column
            stated.sort(key=lambda assignment: -self._greatest_exponent(assignment))
        is_evident = len(plausible) == 1 and (len(stated) == 1 or not by_letters)
        return self._choose_assignment(
            columns, stated, plausible if is_evident else [], "rate in the exponent"
        )

    def _has_plausible_rate(self, assignment: Roles) -> bool:
        _, rate = self._values_by_role(assignment, EXPONENTIAL)
        return is_plausible_exponent_rate(rate, self.pmax.values)

    def _values_by_role(self, assignment: Roles, roles: tuple[str, ...]) -> list[Floats]:
        return [self.values[column] for role in roles for column in assignment if assignment[column] == role]

    def _greatest_exponent(self, assignment: Roles) -> float:
        """Return the largest exponent at full output among the units that have an exponential term."""
        if not (values := self._values_by_role(assignment, EXPONENTIAL)):
            return 0.0
        amplitude, rate = values
        return float(abs(rate * self.pmax.values * (amplitude != 0)).max())

    def _check_scale(self) -> None:
        """Record a problem if the coefficients may be per unit or have a factor, and the user gave none."""
        if any(column.factor for column in self.group.columns):
            return
        labels = join_labels(self.group.columns)
        if self.scaling.is_stated:
            self.problems.insert(0, f"{labels} are stated per unit or with a factor.")
        elif self.exponentials and self._greatest_exponent(self.exponentials[0]) > input_limits.MAX_EXPONENT:
            self.problems.insert(0, f"{labels} give no plausible emission with P in MW, and may be per unit.")

    def _check_order_of_units(self) -> None:
        """Raise an error if the emission is a second table beside the costs, with units in another order."""
        if self.group.columns[0].block:
            return
        labels = [c for c in self.table.columns if c.header.role == "unit" and not c.block]
        if any(other.cells != labels[0].cells for other in labels[1:]):
            raise EmissionDataError(
                f"{self.table.source}: two tables stand side by side, but do not list the units in one "
                "order.",
                otherwise="Sort them alike, or put the emission under the other table.",
            )

    def _check_adjacent_valves(self) -> None:
        """Raise an error if the valve-point columns that follow the emission may be its exponential term."""
        table, unassigned = self.table, self.unassigned
        valves = table.with_role("e", "f")
        if self.problems or self.group.exponential or len(valves) < 2 or any(c.given_role for c in valves):
            return
        if not (
            all(map(table.has_numbers, valves)) and unassigned.are_adjacent(self.group.columns[-1], *valves)
        ):
            return
        e, f = map(unassigned.statistics, valves)
        full_cost = unassigned.full_load_cost(unassigned.known_roles())
        are_unlikely = valves_implausibility(e, f, full_cost, self.pmax) > _UNLIKELY_VALVES
        if are_unlikely and is_plausible_exponent_rate(f.values, self.pmax.values):
            roles = self.polynomials[0] | dict(zip(valves, EXPONENTIAL, strict=True))
            raise EmissionDataError(
                f"{table.source}: {join_labels(valves)} were read as valve terms, but may belong to the "
                "emission.",
                self._interpretation(roles, UNSCALED, {}),
                table.interpretation("they are valve terms", {column: column.role for column in valves}),
            )


def _has_usual_letters(assignment: Roles) -> bool:
    """Return whether the amplitude and rate of an exponential term have their usual Greek letters."""
    return all(
        symbol_in(column.title) in (AMPLITUDE_SYMBOLS if role == "em_exp_coef" else RATE_SYMBOLS)
        for column, role in assignment.items()
    )
