"""Limits and costs that no known name gives, from their figures and the hints in their names."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import permutations, product

import numpy as np

from eldlab.cases.model import WARNING
from eldlab.errors import EldlabError
from eldlab.readers.doubts import DoubtError, Reading
from eldlab.readers.formats.formulas import Formula, formula_in, looks_like_formula
from eldlab.readers.formats.measures import stated_term
from eldlab.readers.roles import figures, optional
from eldlab.readers.roles.columns import SKIP, Column, Roles, Table, described, labels
from eldlab.readers.roles.emission_sets import unnamed_emission
from eldlab.readers.roles.names import LIMITS, ROLES, TERMS
from eldlab.readers.roles.spare import Spare, hints, is_plain, take

_ORDINARY, _CLEAR_LEAD = 6.0, 2.0  # the largest misfit of a reading, and its least lead over the next
_MOST_IN_ANY_ORDER, _FINALISTS = 9, 12
_OUTPUT = re.compile("p|pg|mw|x|output|power|(?:break)?point|bp|level")
_TOTAL_COST = re.compile("c|f|y|h|(?:total|fuel)?cost|heat(?:input)?")
_HOW_TO_NAME = (
    "give the columns their roles with case.columns, by name or as a list in the file's order. The cost is "
    f"c2*P^2 + c1*P + c0 + |e*sin(f*(pmin - P))|, and the roles are {', '.join(ROLES)} and {SKIP}."
)


def assign_cost_points(table: Table) -> None:
    """P1, C1, P2, C2 and so on, or one such pair with a row for each point."""
    series: dict[str, dict[int, Column]] = defaultdict(dict)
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
        is_free = all(table.has_figures(column) and not column.given for column in outputs + costs)
        if is_free and (len(numbers) > 1 or is_point_a_row):
            x, y = (np.array([table.values(column) for column in each]) for each in (outputs, costs))
            if figures.are_cost_points(*((x.T, y.T) if is_point_a_row else (x, y))):
                take(dict.fromkeys(outputs, "point_mw") | dict.fromkeys(costs, "point_cost"))
                return


def assign_formula(table: Table) -> None:
    """Not one that is an incremental cost or an emission."""
    free = [] if table.having(*TERMS, "cost", "point_cost") else table.having("")
    written = [c for c in free if 2 * sum(map(looks_like_formula, c.cells[:50])) > len(c.cells[:50])]
    costs = [column for column in written if _is_total_cost(column)]
    if len(costs) == 1:
        take({costs[0]: "cost"})
    elif written and not (_has_lettered_costs(table) and all(map(table.parts_of, written))):
        raise DoubtError(
            f"{table.source}: {labels(written)} may be an incremental cost or an emission, not a cost.",
            otherwise="If it is the cost in $/h, give it the role cost in case.columns.",
        )


def _has_lettered_costs(table: Table) -> bool:
    return sum(bool(c.header.letter and c.header.hints & set(TERMS)) for c in table.columns) >= len(TERMS)


def _is_total_cost(column: Column) -> bool:
    terms = (formula_in(column.cells[0]) or Formula({})).terms
    is_slope = terms.keys() == {0, 1} and terms[0] > 100 * abs(terms[1]) and abs(terms[1]) < 1
    is_named_otherwise = "c1" in hints(column) or column.header.topic == "aside"
    return not (is_slope or is_named_otherwise or stated_term(column.measure) not in ("", "c0"))


def assign_limits_and_costs(table: Table) -> list[str]:
    """Returns a warning if the cost lacks c2 or c0, and no column is left that could be it."""
    spare = Spare(table)
    missing = [role for role in (*LIMITS, *TERMS) if not table.having(role)]
    if table.having("cost", "point_cost"):
        missing = [role for role in missing if role in LIMITS]
    if not missing:
        return []
    found = _best_reading(spare, missing)
    needed = [role for role in missing if role not in ("c2", "c0")]
    heat = [] if optional.prices(spare) else [c for c in spare.columns() if "heat" in c.header.name]
    if found and is_plain(found) and not found.keys() & set(heat):
        take(found)
        return []
    if table.having("point_mw"):
        return []  # its end points are limits
    if not (found or needed) and (not spare.columns() or table.having("c1")[0].given):
        return [f"{WARNING}{table.source} has no column for {' and '.join(missing)}, so the cost has none."]
    if not found and needed and len(spare.columns()) < len(missing):
        found = _best_reading(spare, [r for r in missing if r != "c2"]) or _best_reading(spare, needed)
        found = {} if any(hints(column) & set(TERMS) for column in spare.columns(found)) else found
    raise _refusal(spare, missing, found, [column for column in heat if column in found])


def _best_reading(spare: Spare, missing: list[str]) -> Roles:
    """The one clearly best way to fill these roles, among those that give ordinary curves."""
    ranked = sorted((entry for entry in _readings(spare, missing) if entry[0] < math.inf), key=_misfit)
    scored = [(misfit - optional.explained(spare, roles), roles) for misfit, roles in ranked[:_FINALISTS]]
    scored = sorted([*scored, (_ORDINARY + _CLEAR_LEAD, Roles())], key=_misfit)
    if len(scored) < 2 or scored[1][0] - scored[0][0] < _CLEAR_LEAD:
        return {}
    return {column: role for column, role in scored[0][1].items() if not column.role}


def _misfit(entry: tuple[float, Roles]) -> float:
    return entry[0]


def _readings(spare: Spare, missing: list[str]) -> Iterator[tuple[float, Roles]]:
    columns, known = spare.columns(), spare.known()
    limits, terms = ([role for role in group if role in missing] for group in (LIMITS, TERMS))
    bounded = []
    for chosen in permutations(columns, len(limits)):
        roles = known | dict(zip(chosen, limits, strict=True))
        misfit = figures.limits_misfit(*spare.figures(roles, *LIMITS)) if limits else 0.0
        bounded.append((misfit + spare.disorder(roles, LIMITS), roles))
    for first, ends in sorted(bounded, key=_misfit)[: 3 * _FINALISTS]:
        for chosen in (
            _cost_columns([c for c in columns if c not in ends], len(terms)) if first < math.inf else ()
        ):
            roles = ends | dict(zip(chosen, terms, strict=True))
            has_terms = "c1" in roles.values()
            misfit = figures.costs_misfit(*spare.figures(roles, *TERMS, "pmax")) if has_terms else 0.0
            yield first + misfit + spare.disorder(roles, TERMS), roles


def _cost_columns(columns: list[Column], count: int) -> list[tuple[Column, ...]]:
    """In a wide table, only neighbours and those with a hint."""
    if len(columns) <= _MOST_IN_ANY_ORDER or count < 2:
        return list(permutations(columns, count))
    runs = [tuple(columns[at : at + count]) for at in range(len(columns) - count + 1)]
    hinted = [column for column in columns if hints(column) & set(TERMS)][:_MOST_IN_ANY_ORDER]
    return list(dict.fromkeys([*runs, *(run[::-1] for run in runs), *permutations(hinted, count)]))


def _refusal(spare: Spare, missing: list[str], found: Roles, heat: list[Column]) -> EldlabError:
    table = spare.table
    for column in table.columns:
        if column.problem and column.header.hints & set(missing) and not found:
            return EldlabError(column.problem)
    if any(column.title or column.given for column in table.columns):
        problem = f"{table.source} has no column for {', '.join(missing)} among {labels(table.columns)}."
    else:
        problem = f"{table.source} has no header to say what its {len(table.columns)} columns are."
    if heat:
        problem += f" {labels(heat)} may be heat, which needs a fuel price."
    if found and not heat and (reading := _whole_reading(spare, found)):
        return DoubtError(problem, reading, otherwise=f"Otherwise {_HOW_TO_NAME}")
    return DoubtError(problem, otherwise=f"The figures do not tell, so {_HOW_TO_NAME}")


def _whole_reading(spare: Spare, found: Roles) -> Reading | None:
    """With the roles of the other columns. None if it would leave out one with no name that could bind."""
    table, known = spare.table, spare.known() | found
    found = found | unnamed_emission(spare, known)
    found |= {c: role for c, role in optional.valves(spare, known | found)[0].items() if not c.header.letter}
    found |= optional.constraints(spare, known | found)
    left = [column for column in spare.columns(found) if not column.title]
    if any(optional.could_bind(spare, column, known) for column in left):
        return None
    first = table.columns[0]
    if not (first.title or first.given or first in spare.columns()):
        found[first] = first.role or "unit"
    meaning = described({column: found[column] for column in table.columns if column in found})
    if left := [column for column in left if not column.block]:
        meaning += f", and {labels(left)} can be left out"
    if losses := [column for column in optional.losses(spare, known | found) if column in left]:
        meaning += f" ({labels(losses)} could be loss coefficients, whose role is loss)"
    return table.reading(meaning, found)
