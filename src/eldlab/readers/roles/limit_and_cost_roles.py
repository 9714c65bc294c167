"""Limits and costs that no known name gives, from their figures and the hints in their names."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import permutations, product

import numpy as np

from eldlab.cases.model import WARNING
from eldlab.errors import EldlabError
from eldlab.readers.ambiguities import AmbiguityError, Interpretation
from eldlab.readers.formats.formulas import CostFormula, looks_like_formula, parse_cost_formula
from eldlab.readers.formats.units_of_measure import term_of_measure
from eldlab.readers.roles import optional_roles, plausibility
from eldlab.readers.roles.emission_column_groups import guess_unnamed_emission
from eldlab.readers.roles.header_names import COST_TERMS, LIMITS, ROLES
from eldlab.readers.roles.unassigned_columns import (
    UnassignedColumns,
    accept_roles,
    agrees_with_headers,
    hinted_roles,
)
from eldlab.readers.roles.unit_table import (
    SKIP,
    Roles,
    UnitTable,
    UnitTableColumn,
    describe_roles,
    join_labels,
)

_ORDINARY, _CLEAR_LEAD = 6.0, 2.0  # the largest misfit of a reading, and its least lead over the next
_MOST_IN_ANY_ORDER, _FINALISTS = 9, 12
_OUTPUT = re.compile("p|pg|mw|x|output|power|(?:break)?point|bp|level")
_TOTAL_COST = re.compile("c|f|y|h|(?:total|fuel)?cost|heat(?:input)?")
_HOW_TO_NAME = (
    "give the columns their roles with case.columns, by name or as a list in the file's order. The cost is "
    f"c2*P^2 + c1*P + c0 + |e*sin(f*(pmin - P))|, and the roles are {', '.join(ROLES)} and {SKIP}."
)


def assign_cost_points(table: UnitTable) -> None:
    """P1, C1, P2, C2 and so on, or one such pair with a row for each point."""
    series: dict[str, dict[int, UnitTableColumn]] = defaultdict(dict)
    for column in table.columns:
        number = re.search(r"\d{1,3}", name := column.header.name)
        series[name.replace(number[0], "", 1) if number else name][int(number[0]) if number else -1] = column
    if any(len(series[letter]) > 1 for letter in "ab"):  # the coefficients of several fuels
        return
    has_limits = any(column.header.role in LIMITS for column in table.columns)
    for output, cost in product(filter(_OUTPUT.fullmatch, series), filter(_TOTAL_COST.fullmatch, series)):
        numbers = sorted(series[output].keys() & series[cost].keys())
        outputs, costs = ([series[stem][number] for number in numbers] for stem in (output, cost))
        is_point_a_row = numbers == [-1] and not has_limits
        is_free = all(table.has_numbers(column) and not column.given_role for column in outputs + costs)
        if is_free and (len(numbers) > 1 or is_point_a_row):
            x, y = (np.array([table.values(column) for column in each]) for each in (outputs, costs))
            if plausibility.are_plausible_cost_points(*((x.T, y.T) if is_point_a_row else (x, y))):
                accept_roles(dict.fromkeys(outputs, "point_mw") | dict.fromkeys(costs, "point_cost"))
                return


def assign_cost_formula(table: UnitTable) -> None:
    """Not one that is an incremental cost or an emission."""
    free = [] if table.with_role(*COST_TERMS, "cost", "point_cost") else table.with_role("")
    written = [c for c in free if 2 * sum(map(looks_like_formula, c.cells[:50])) > len(c.cells[:50])]
    costs = [column for column in written if _is_total_cost(column)]
    if len(costs) == 1:
        accept_roles({costs[0]: "cost"})
    elif written and not (_has_lettered_costs(table) and all(map(table.parts_of, written))):
        raise AmbiguityError(
            f"{table.source}: {join_labels(written)} may be an incremental cost or an emission, not a cost.",
            otherwise="If it is the cost in $/h, give it the role cost in case.columns.",
        )


def _has_lettered_costs(table: UnitTable) -> bool:
    return sum(bool(c.header.letter and c.header.hints & set(COST_TERMS)) for c in table.columns) >= len(
        COST_TERMS
    )


def _is_total_cost(column: UnitTableColumn) -> bool:
    terms = (parse_cost_formula(column.cells[0]) or CostFormula({})).terms
    is_slope = terms.keys() == {0, 1} and terms[0] > 100 * abs(terms[1]) and abs(terms[1]) < 1
    is_named_otherwise = "c1" in hinted_roles(column) or column.header.topic == "aside"
    return not (is_slope or is_named_otherwise or term_of_measure(column.measure) not in ("", "c0"))


def assign_limits_and_costs(table: UnitTable) -> list[str]:
    """Returns a warning if the cost lacks c2 or c0, and no column is left that could be it."""
    spare = UnassignedColumns(table)
    missing = [role for role in (*LIMITS, *COST_TERMS) if not table.with_role(role)]
    if table.with_role("cost", "point_cost"):
        missing = [role for role in missing if role in LIMITS]
    if not missing:
        return []
    found = _clearly_best_roles(spare, missing)
    needed = [role for role in missing if role not in ("c2", "c0")]
    heat = (
        []
        if optional_roles.guess_fuel_price(spare)
        else [c for c in spare.columns() if "heat" in c.header.name]
    )
    if found and agrees_with_headers(found) and not found.keys() & set(heat):
        accept_roles(found)
        return []
    if table.with_role("point_mw"):
        return []  # its end points are limits
    if not (found or needed) and (not spare.columns() or table.with_role("c1")[0].given_role):
        return [f"{WARNING}{table.source} has no column for {' and '.join(missing)}, so the cost has none."]
    if not found and needed and len(spare.columns()) < len(missing):
        found = _clearly_best_roles(spare, [r for r in missing if r != "c2"]) or _clearly_best_roles(
            spare, needed
        )
        found = (
            {} if any(hinted_roles(column) & set(COST_TERMS) for column in spare.columns(found)) else found
        )
    raise _missing_roles_error(spare, missing, found, [column for column in heat if column in found])


def _clearly_best_roles(spare: UnassignedColumns, missing: list[str]) -> Roles:
    """The one clearly best way to fill these roles, among those that give ordinary curves."""
    ranked = sorted(
        (entry for entry in _candidate_roles(spare, missing) if entry[0] < math.inf), key=_implausibility_of
    )
    scored = [
        (misfit - optional_roles.support_from_other_columns(spare, roles), roles)
        for misfit, roles in ranked[:_FINALISTS]
    ]
    scored = sorted([*scored, (_ORDINARY + _CLEAR_LEAD, Roles())], key=_implausibility_of)
    if len(scored) < 2 or scored[1][0] - scored[0][0] < _CLEAR_LEAD:
        return {}
    return {column: role for column, role in scored[0][1].items() if not column.role}


def _implausibility_of(entry: tuple[float, Roles]) -> float:
    return entry[0]


def _candidate_roles(spare: UnassignedColumns, missing: list[str]) -> Iterator[tuple[float, Roles]]:
    columns, known = spare.columns(), spare.known_roles()
    limits, terms = ([role for role in group if role in missing] for group in (LIMITS, COST_TERMS))
    bounded = []
    for chosen in permutations(columns, len(limits)):
        roles = known | dict(zip(chosen, limits, strict=True))
        misfit = plausibility.limits_implausibility(*spare.role_statistics(roles, *LIMITS)) if limits else 0.0
        bounded.append((misfit + spare.layout_implausibility(roles, LIMITS), roles))
    for first, ends in sorted(bounded, key=_implausibility_of)[: 3 * _FINALISTS]:
        for chosen in (
            _candidate_cost_columns([c for c in columns if c not in ends], len(terms))
            if first < math.inf
            else ()
        ):
            roles = ends | dict(zip(chosen, terms, strict=True))
            has_terms = "c1" in roles.values()
            misfit = (
                plausibility.costs_implausibility(*spare.role_statistics(roles, *COST_TERMS, "pmax"))
                if has_terms
                else 0.0
            )
            yield first + misfit + spare.layout_implausibility(roles, COST_TERMS), roles


def _candidate_cost_columns(columns: list[UnitTableColumn], count: int) -> list[tuple[UnitTableColumn, ...]]:
    """In a wide table, only neighbours and those with a hint."""
    if len(columns) <= _MOST_IN_ANY_ORDER or count < 2:
        return list(permutations(columns, count))
    runs = [tuple(columns[at : at + count]) for at in range(len(columns) - count + 1)]
    hinted = [column for column in columns if hinted_roles(column) & set(COST_TERMS)][:_MOST_IN_ANY_ORDER]
    return list(dict.fromkeys([*runs, *(run[::-1] for run in runs), *permutations(hinted, count)]))


def _missing_roles_error(
    spare: UnassignedColumns, missing: list[str], found: Roles, heat: list[UnitTableColumn]
) -> EldlabError:
    table = spare.table
    for column in table.columns:
        if column.problem and column.header.hints & set(missing) and not found:
            return EldlabError(column.problem)
    if any(column.title or column.given_role for column in table.columns):
        problem = f"{table.source} has no column for {', '.join(missing)} among {join_labels(table.columns)}."
    else:
        problem = f"{table.source} has no header to say what its {len(table.columns)} columns are."
    if heat:
        problem += f" {join_labels(heat)} may be heat, which needs a fuel price."
    if found and not heat and (reading := _interpret_whole_table(spare, found)):
        return AmbiguityError(problem, reading, otherwise=f"Otherwise {_HOW_TO_NAME}")
    return AmbiguityError(problem, otherwise=f"The figures do not tell, so {_HOW_TO_NAME}")


def _interpret_whole_table(spare: UnassignedColumns, found: Roles) -> Interpretation | None:
    """With the roles of the other columns. None if it would leave out one with no name that could bind."""
    table, known = spare.table, spare.known_roles() | found
    found = found | guess_unnamed_emission(spare, known)
    found |= {
        c: role
        for c, role in optional_roles.guess_valve_terms(spare, known | found)[0].items()
        if not c.header.letter
    }
    found |= optional_roles.guess_ramps_and_zones(spare, known | found)
    left = [column for column in spare.columns(found) if not column.title]
    if any(optional_roles.could_be_ramp_data(spare, column, known) for column in left):
        return None
    first = table.columns[0]
    if not (first.title or first.given_role or first in spare.columns()):
        found[first] = first.role or "unit"
    meaning = describe_roles({column: found[column] for column in table.columns if column in found})
    if left := [column for column in left if not column.block]:
        meaning += f", and {join_labels(left)} can be left out"
    if losses := [
        column for column in optional_roles.guess_loss_coefficients(spare, known | found) if column in left
    ]:
        meaning += f" ({join_labels(losses)} could be loss coefficients, whose role is loss)"
    return table.interpretation(meaning, found)
