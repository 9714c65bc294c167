"""Guess which columns hold the output limits and the costs, where no well-known header says so.

The guesses use the columns' values, their positions, and hints in their names.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import permutations, product
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from eldlab.errors import EldlabError
from eldlab.readers.ambiguous_files import AmbiguityError, FileInterpretation
from eldlab.readers.formats.curve_formulas import looks_like_formula, parse_cost_formula
from eldlab.readers.formats.units_of_measure import term_of_measure
from eldlab.readers.roles import optional_column_guessing
from eldlab.readers.roles.emission_column_groups import guess_unnamed_emission
from eldlab.readers.roles.header_names import COST_TERMS, LIMITS, ROLES
from eldlab.readers.roles.plausibility import (
    are_plausible_cost_points,
    costs_implausibility,
    limits_implausibility,
)
from eldlab.readers.roles.unassigned_columns import (
    UnassignedColumns,
    accept_roles,
    agrees_with_headers,
    hinted_roles,
)
from eldlab.readers.roles.unit_table import (
    COLUMNS,
    SKIP,
    Roles,
    UnitTable,
    UnitTableColumn,
    describe_roles,
    join_labels,
)
from eldlab.support.diagnostics import Diagnostic, warning

_MOST_IMPLAUSIBILITY = 6.0  # of a guess that is used
_CLEAR_LEAD = 2.0  # how much less implausible the best guess must be than the second best
_MOST_IN_ANY_ORDER = 9  # up to this many columns, every permutation is tried
_FINALISTS = 12  # the number of guesses that are also judged by the other columns
_OUTPUT_NAME = re.compile("p|pg|mw|x|output|power|(?:break)?point|bp|level")
_TOTAL_COST_NAME = re.compile("c|f|y|h|(?:total|fuel)?cost|heat(?:input)?")
_UNNUMBERED = -1


class _CandidateRoleAssignment(NamedTuple):
    """One possible assignment of roles to columns, with its implausibility."""

    implausibility: float
    roles: Roles


_BY_IMPLAUSIBILITY = attrgetter("implausibility")


def assign_cost_points(table: UnitTable) -> None:
    """Find the columns that give a piecewise-linear cost as points, and give them their roles.

    They are P1, C1, P2, C2 and so on, or one such pair with a row for each point.
    """
    series = _numbered_series(table)
    if any(len(series[letter]) > 1 for letter in "ab"):  # a1, a2 and so on are coefficients of several fuels
        return
    has_limits = any(column.header.role in LIMITS for column in table.columns)
    output_names = filter(_OUTPUT_NAME.fullmatch, series)
    cost_names = filter(_TOTAL_COST_NAME.fullmatch, series)
    for output_name, cost_name in product(output_names, cost_names):
        numbers = sorted(series[output_name].keys() & series[cost_name].keys())
        outputs = [series[output_name][number] for number in numbers]
        costs = [series[cost_name][number] for number in numbers]
        has_row_per_point = numbers == [_UNNUMBERED] and not has_limits
        are_free = all(table.has_numbers(column) and not column.given_role for column in outputs + costs)
        if not (are_free and (len(numbers) > 1 or has_row_per_point)):
            continue
        output_values = np.array([table.values(column) for column in outputs])
        cost_values = np.array([table.values(column) for column in costs])
        if has_row_per_point:
            output_values, cost_values = output_values.T, cost_values.T
        if are_plausible_cost_points(output_values, cost_values):
            accept_roles(dict.fromkeys(outputs, "point_mw") | dict.fromkeys(costs, "point_cost"))
            return


def _numbered_series(table: UnitTable) -> dict[str, dict[int, UnitTableColumn]]:
    """Group the columns by their name without its number, and then by that number: P2 is ["p"][2]."""
    series: dict[str, dict[int, UnitTableColumn]] = defaultdict(dict)
    for column in table.columns:
        name = column.header.name
        if number := re.search(r"\d{1,3}", name):
            series[name.replace(number[0], "", 1)][int(number[0])] = column
        else:
            series[name][_UNNUMBERED] = column
    return series


def assign_cost_formula(table: UnitTable) -> None:
    """Give the role cost to a column of formulas, unless they may be incremental costs or emission."""
    if table.with_role(*COST_TERMS, "cost", "point_cost"):
        return
    formulas = [column for column in table.with_role("") if _holds_mostly_formulas(column)]
    costs = [column for column in formulas if _is_total_cost(column)]
    if len(costs) == 1:
        accept_roles({costs[0]: "cost"})
    elif formulas and not (_has_lettered_costs(table) and all(map(table.parts_of, formulas))):
        raise AmbiguityError(
            f"{table.source}: {join_labels(formulas)} may be an incremental cost or an emission, not a cost.",
            otherwise=f"If it is the cost in $/h, give it the role cost in the setting {COLUMNS}.",
        )


def _holds_mostly_formulas(column: UnitTableColumn) -> bool:
    sample = column.cells[:50]
    return 2 * sum(map(looks_like_formula, sample)) > len(sample)


def _has_lettered_costs(table: UnitTable) -> bool:
    lettered = [c for c in table.columns if c.header.letter and c.header.hints & set(COST_TERMS)]
    return len(lettered) >= len(COST_TERMS)


def _is_total_cost(column: UnitTableColumn) -> bool:
    """Return whether a column of formulas gives the cost in $/h, rather than its slope or the emission."""
    formula = parse_cost_formula(column.cells[0])
    terms = formula.terms if formula else {}
    is_slope = terms.keys() == {0, 1} and terms[0] > 100 * abs(terms[1]) and abs(terms[1]) < 1
    has_other_name = "c1" in hinted_roles(column) or column.header.topic == "aside"
    has_other_measure = term_of_measure(column.measure) not in ("", "c0")
    return not (is_slope or has_other_name or has_other_measure)


def assign_limits_and_costs(table: UnitTable) -> list[Diagnostic]:
    """Guess the columns of the output limits and cost coefficients that are still missing, or raise an error.

    Return a warning if only c2 or c0 is missing, and no column is left that could hold it.
    """
    required = LIMITS if table.with_role("cost", "point_cost") else (*LIMITS, *COST_TERMS)
    missing = [role for role in required if not table.with_role(role)]
    if not missing:
        return []
    unassigned = UnassignedColumns(table)
    guess = _clearly_best_roles(unassigned, missing)
    if guess and agrees_with_headers(guess) and not _heat_without_price(unassigned, guess):
        accept_roles(guess)
        return []
    if table.with_role("point_mw"):
        return []  # the first and last points are the limits
    essential = [role for role in missing if role not in ("c2", "c0")]
    if not guess and not essential and (not unassigned.columns() or table.with_role("c1")[0].given_role):
        template = "{source} has no column for {roles}, so the cost has none."
        return [warning("cost.missing_term", template, source=table.source, roles=" and ".join(missing))]
    if not guess and essential and len(unassigned.columns()) < len(missing):
        guess = _guess_with_fewer_terms(unassigned, missing, essential)
    raise _missing_roles_error(unassigned, missing, guess)


def _heat_without_price(unassigned: UnassignedColumns, guess: Roles) -> list[UnitTableColumn]:
    """Return the guessed columns whose names speak of heat, if the table gives no fuel price."""
    if optional_column_guessing.guess_fuel_price(unassigned):
        return []
    return [column for column in unassigned.columns() if "heat" in column.header.name and column in guess]


def _guess_with_fewer_terms(unassigned: UnassignedColumns, missing: list[str], essential: list[str]) -> Roles:
    """Guess the roles for a cost without c2, or without c2 and c0, unless another column hints at a cost."""
    guess = _clearly_best_roles(unassigned, [role for role in missing if role != "c2"])
    if not guess:
        guess = _clearly_best_roles(unassigned, essential)
    if any(hinted_roles(column) & set(COST_TERMS) for column in unassigned.columns(guess)):
        return {}
    return guess


def _clearly_best_roles(unassigned: UnassignedColumns, missing: list[str]) -> Roles:
    """Return the columns for the missing roles, if one choice gives ordinary curves and is clearly best."""
    possible = [guess for guess in _candidate_roles(unassigned, missing) if guess.implausibility < math.inf]
    finalists = [
        _CandidateRoleAssignment(
            implausibility - optional_column_guessing.support_from_other_columns(unassigned, roles), roles
        )
        for implausibility, roles in sorted(possible, key=_BY_IMPLAUSIBILITY)[:_FINALISTS]
    ]
    if not finalists:
        return {}
    no_guess = _CandidateRoleAssignment(_MOST_IMPLAUSIBILITY + _CLEAR_LEAD, {})
    best, second, *_ = sorted([*finalists, no_guess], key=_BY_IMPLAUSIBILITY)
    if second.implausibility - best.implausibility < _CLEAR_LEAD:
        return {}
    return {column: role for column, role in best.roles.items() if not column.role}


def _candidate_roles(unassigned: UnassignedColumns, missing: list[str]) -> Iterator[_CandidateRoleAssignment]:
    """Yield the ways to fill the missing roles: each choice of costs, for the best choices of limits."""
    columns = unassigned.columns()
    terms = [role for role in COST_TERMS if role in missing]
    for limits in _candidate_limits(unassigned, missing):
        if limits.implausibility == math.inf:
            continue
        remaining = [column for column in columns if column not in limits.roles]
        for chosen in _candidate_cost_columns(remaining, len(terms)):
            roles = limits.roles | dict(zip(chosen, terms, strict=True))
            total = limits.implausibility
            if "c1" in roles.values():
                total += costs_implausibility(*unassigned.role_statistics(roles, *COST_TERMS, "pmax"))
            yield _CandidateRoleAssignment(total + unassigned.layout_implausibility(roles, COST_TERMS), roles)


def _candidate_limits(unassigned: UnassignedColumns, missing: list[str]) -> list[_CandidateRoleAssignment]:
    """Return the most plausible choices of columns for the missing output limits."""
    known = unassigned.known_roles()
    limits = [role for role in LIMITS if role in missing]
    guesses = []
    for chosen in permutations(unassigned.columns(), len(limits)):
        roles = known | dict(zip(chosen, limits, strict=True))
        total = limits_implausibility(*unassigned.role_statistics(roles, *LIMITS)) if limits else 0.0
        guesses.append(
            _CandidateRoleAssignment(total + unassigned.layout_implausibility(roles, LIMITS), roles)
        )
    return sorted(guesses, key=_BY_IMPLAUSIBILITY)[: 3 * _FINALISTS]


def _candidate_cost_columns(columns: list[UnitTableColumn], count: int) -> list[tuple[UnitTableColumn, ...]]:
    """Return the ordered choices of columns to try as cost coefficients.

    In a wide table, only neighbouring columns and columns whose names hint at a cost are tried.
    """
    if len(columns) <= _MOST_IN_ANY_ORDER or count < 2:
        return list(permutations(columns, count))
    runs = [tuple(columns[at : at + count]) for at in range(len(columns) - count + 1)]
    hinted = [column for column in columns if hinted_roles(column) & set(COST_TERMS)][:_MOST_IN_ANY_ORDER]
    return list(dict.fromkeys([*runs, *(run[::-1] for run in runs), *permutations(hinted, count)]))


def _missing_roles_error(unassigned: UnassignedColumns, missing: list[str], guess: Roles) -> EldlabError:
    """Return the error for a table that lacks limits or costs. It suggests the guess, if there is one."""
    table = unassigned.table
    computed = [column for column in table.columns if column.problem and column.header.hints & set(missing)]
    if computed and not guess:
        return EldlabError(computed[0].problem)
    if any(column.title or column.given_role for column in table.columns):
        problem = f"{table.source} has no column for {', '.join(missing)} among {join_labels(table.columns)}."
    else:
        problem = f"{table.source} has no header to say what its {len(table.columns)} columns are."
    remedy = (
        f"give the columns their roles with the setting {COLUMNS}, by name or as a list in the file's order. "
        f"The cost is c2*P^2 + c1*P + c0 + |e*sin(f*(pmin - P))|, and the roles are {', '.join(ROLES)} and "
        f"{SKIP}."
    )
    if heat := _heat_without_price(unassigned, guess):
        problem += f" {join_labels(heat)} may be heat, which needs a fuel price."
    elif guess and (interpretation := _interpret_whole_table(unassigned, guess)):
        return AmbiguityError(problem, interpretation, otherwise=f"Otherwise {remedy}")
    return AmbiguityError(problem, otherwise=f"The values do not tell, so {remedy}")


def _interpret_whole_table(unassigned: UnassignedColumns, guess: Roles) -> FileInterpretation | None:
    """Extend a guess of the limits and costs with the roles of the table's other columns.

    Return None if that would leave out an untitled column that could be a ramp-rate limit or previous output.
    """
    table = unassigned.table
    known = unassigned.known_roles() | guess
    guess = guess | guess_unnamed_emission(unassigned, known)
    valves, _ = optional_column_guessing.guess_valve_terms(unassigned, known | guess)
    guess |= {column: role for column, role in valves.items() if not column.header.letter}
    guess |= optional_column_guessing.guess_ramps_and_zones(unassigned, known | guess)
    untitled = [column for column in unassigned.columns(guess) if not column.title]
    if any(optional_column_guessing.could_be_ramp_data(unassigned, column, known) for column in untitled):
        return None
    first = table.columns[0]
    if not (first.title or first.given_role or first in unassigned.columns()):
        guess[first] = first.role or "unit"
    meaning = describe_roles({column: guess[column] for column in table.columns if column in guess})
    if left_out := [column for column in untitled if not column.block]:
        meaning += f", and {join_labels(left_out)} can be left out"
    losses = optional_column_guessing.guess_loss_coefficients(unassigned, known | guess)
    if losses_left_out := [column for column in losses if column in left_out]:
        meaning += f" ({join_labels(losses_left_out)} could be loss coefficients, whose role is loss)"
    return table.interpretation(meaning, guess)
