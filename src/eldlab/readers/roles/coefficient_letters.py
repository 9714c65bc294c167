"""Decide which cost or valve-point coefficient a column is, where its header is a letter such as a, b or e.

Papers use the letters differently, so a letter alone never decides. Stated units of measure decide first, and
then magnitudes that allow only one interpretation. Anything else is refused.
"""

import math
from collections.abc import Sequence

import numpy as np

from eldlab.readers.ambiguous_files import AmbiguityError, FileInterpretation
from eldlab.readers.formats.units_of_measure import term_of_measure
from eldlab.readers.roles.header_names import COST_TERMS, EXPONENTIAL, POLYNOMIAL
from eldlab.readers.roles.plausibility import (
    LARGEST_C2,
    ColumnStatistics,
    is_evident_emission,
    is_plausible_loss_coefficient,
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
    describe_roles,
    join_labels,
)
from eldlab.support.arrays import Floats

_Triple = tuple[UnitTableColumn, ...]  # the three columns of a quadratic

_COST_LETTERS = (("a", "b", "c"), ("a", "b", "k"), ("a2", "a1", "a0"), ("alpha", "beta", "gamma"))
_LEAST_VALVE_SHARE = 2e-5  # of a unit's cost; a twentieth of the least that is published
_LARGEST_USUAL_F = 10  # rad/MW; published amplitudes lie above it, and frequencies mostly far below


def _columns_by_letter(table: UnitTable) -> dict[str, UnitTableColumn]:
    """Return the column for each letter that may be a cost or valve-point coefficient.

    If two headers differ only in case, the lower-case one counts. B is then the loss, or A is emission.
    """
    found: dict[str, UnitTableColumn] = {}
    for column in sorted(table.columns, key=lambda c: (c.is_empty, c.title[:1].isupper())):
        letter = column.header.letter
        if not letter or column.role not in ("", *COST_TERMS, "e", "f"):
            continue
        if term_of_measure(column.measure) == "emission":
            continue
        if column.is_unknown and letter not in ("d", "e", "f"):
            continue
        first = found.setdefault(letter, column)
        is_told_apart = column.is_empty or column.role or (column.title == "B" and _is_loss(table, column))
        if first is not column and not is_told_apart:
            second = max(first, column, key=table.columns.index)
            raise AmbiguityError(
                f"{table.source}: two columns are called {column.label}.",
                table.interpretation("the first is meant", {second: SKIP}),
                otherwise=f"Otherwise give the other one the role skip in the setting {COLUMNS}.",
            )
    return found


def _statistics(table: UnitTable, column: UnitTableColumn) -> ColumnStatistics:
    return ColumnStatistics(table.values(column))


def _is_loss(table: UnitTable, column: UnitTableColumn) -> bool:
    return any(
        is_plausible_loss_coefficient(_statistics(table, column), _statistics(table, pmax))
        for pmax in table.with_role("pmax")
    )


def assign_costs(table: UnitTable) -> None:
    """Give the roles c2, c1 and c0 to three columns that are headed by letters, such as a, b and c."""
    has_costs = table.with_role("cost", "point_cost") or len(table.with_role(*COST_TERMS)) == len(COST_TERMS)
    if has_costs or not table.with_role("pmax"):
        return
    triple = _find_cost_columns(table)
    if triple is None:
        return
    stated = _stated_cost_orders(triple)
    pmax = table.values(table.with_role("pmax")[0])
    evident = [
        order
        for order in (triple, triple[::-1])
        if _is_evident_cost_order(*map(table.values, order), pmax=pmax)
    ]
    has_role_already = any(column.role for column in triple)
    if len(stated) == 1 and has_role_already:
        order, reason = stated[0], ColumnRoleEvidence.LEFT_BY_USER
    elif len(stated) == 1 and evident in ([], stated):
        order, reason = stated[0], ColumnRoleEvidence.UNITS_OF_MEASURE
    elif len(stated) == 2 and len(evident) == 1:
        order, reason = evident[0], ColumnRoleEvidence.MAGNITUDES
    else:
        why = "the magnitudes do not tell" if len(stated) == 2 else "the units and magnitudes disagree"
        raise _cost_order_error(table, triple, evident or _possible_cost_orders(table, triple, pmax), why)
    for column, term in zip(order, COST_TERMS, strict=True):
        column.role = term
        column.reason = column.reason or reason


def _stated_cost_orders(triple: _Triple) -> list[_Triple]:
    """Return the orders of three columns as c2, c1 and c0 that agree with their roles and stated units."""
    known = {c: term for c in triple if (term := c.role or term_of_measure(c.measure)) in COST_TERMS}
    orders = [triple, triple[::-1]]
    if len(known) > 1:
        remaining = [term for term in COST_TERMS if term not in known.values()]
        by_term = {known.get(column) or remaining[0]: column for column in triple}
        orders = [(by_term["c2"], by_term["c1"], by_term["c0"])] if len(by_term) == 3 else []
    return [
        order
        for order in orders
        if all(COST_TERMS[order.index(column)] == term for column, term in known.items())
    ]


def _possible_cost_orders(table: UnitTable, triple: _Triple, pmax: Floats) -> list[_Triple]:
    """Return the orders of three columns whose c2 is not too large, or none if that test does not apply."""
    if ColumnStatistics(pmax).magnitude <= 20:  # the data may be per unit, and then c2 is large too
        return []
    return [order for order in (triple, triple[::-1]) if _statistics(table, order[0]).magnitude <= LARGEST_C2]


def _cost_order_error(table: UnitTable, triple: _Triple, likely: list[_Triple], why: str) -> AmbiguityError:
    options = [
        table.interpretation(f"it is {order[0].label}", dict(zip(order, COST_TERMS, strict=True)))
        for order in likely or (triple, triple[::-1])
    ]
    return AmbiguityError(
        f"{table.source}: {triple[0].label} or {triple[-1].label} could be the quadratic term, and {why}.",
        *options,
        otherwise=f"Otherwise name c2, c1 and c0 in the setting {COLUMNS}." if len(likely) == 1 else "",
    )


def _find_cost_columns(table: UnitTable) -> _Triple | None:
    """Return the three lettered columns that give the cost. Three other letters may give the emission."""
    by_letter = _columns_by_letter(table)
    assigned = set(table.with_role(*COST_TERMS))
    triples = [
        tuple(by_letter[letter] for letter in letters)
        for letters in _COST_LETTERS
        if by_letter.keys() >= set(letters)
    ]
    triples = [t for t in triples if assigned <= set(t) and all(c.role in ("", *COST_TERMS) for c in t)]
    triples = [t for t in triples if not any(c.block or c.problem for c in t)] or triples
    if len(triples) > 1 and triples[0][0] is triples[1][0] and triples[1][2] not in assigned:
        del triples[1]  # k is the constant only where there is no c
    if not triples:
        return None
    stated = [t for t in triples if any(c.role or term_of_measure(c.measure) in COST_TERMS for c in t)]
    if len(stated) == 1:
        return stated[0]
    if len(triples) == 1 and triples[0][0].header.letter != "alpha":
        return triples[0]
    # Most emission curves fall before they rise, and so have a negative linear term.
    rising = [triple for triple in triples if np.median(table.values(triple[1])) >= 0]
    if len(rising) == 1:
        return rising[0]
    options = _emission_interpretations(table, triples[0]) if len(triples) == 1 else []
    options += [table.interpretation(f"the cost is {join_labels(t)}", {t[1]: "c1"}) for t in triples]
    raise AmbiguityError(
        f"{table.source}: {' or '.join(map(join_labels, triples))} could be cost or emission.", *options
    )


def _emission_interpretations(
    table: UnitTable, columns: Sequence[UnitTableColumn]
) -> list[FileInterpretation]:
    """Return the interpretations of three columns as an emission curve that their magnitudes support."""
    if len(columns) != len(POLYNOMIAL):
        return []
    unassigned = UnassignedColumns(table)
    (pmax,) = unassigned.role_statistics(unassigned.known_roles(), "pmax")
    options = []
    for order in (columns, columns[::-1]):
        if is_evident_emission([table.values(column) for column in order], pmax.values):
            roles = dict(zip(order, POLYNOMIAL, strict=True))
            options.append(table.interpretation(describe_roles(roles), roles))
    return options


def valve_columns(table: UnitTable) -> list[UnitTableColumn]:
    """Return the columns that have the role e or f, and then the unassigned columns headed d, e or f."""
    by_letter = _columns_by_letter(table)
    lettered = [by_letter[letter] for letter in "def" if letter in by_letter]
    return table.with_role("e", "f") + [column for column in lettered if not column.role]


def assign_valves(table: UnitTable) -> None:
    """Give the roles e and f of the valve-point term to two columns that are headed d, e or f."""
    found = valve_columns(table)
    assigned = [column for column in found if column.role]
    free = [column for column in found if not column.role]
    is_stray_variable = len(found) == 1 and found[0].block and not assigned  # of a script
    if len(assigned) == 2 or is_stray_variable:
        return
    if not any(table.values(column).any() for column in found):  # all zero, so their order does not matter
        if len(free) > 1 and not assigned:
            free[-2].role, free[-1].role = "e", "f"
    elif len(assigned) == len(free) == 1:
        free[0].role = "f" if assigned[0].role == "e" else "e"
    elif len(free) != 2 or assigned or {column.header.letter for column in free} == {"d", "f"}:
        raise _valve_count_error(table, free + assigned)
    else:
        amplitude, frequency = free
        terms = [term_of_measure(column.measure) for column in free]
        if terms.count("f") == 1:
            if terms[0] == "f":
                frequency, amplitude = free
            amplitude.reason = frequency.reason = ColumnRoleEvidence.UNITS_OF_MEASURE
        else:
            _check_valve_magnitudes(table, amplitude, frequency)
        amplitude.role, frequency.role = "e", "f"


def _valve_count_error(table: UnitTable, found: list[UnitTableColumn]) -> AmbiguityError:
    """Return the error for columns headed d, e or f that do not form one pair of valve-point coefficients."""
    unassigned = UnassignedColumns(table)
    problem = f"{table.source}: {join_labels(found)} could be valve terms, emission or a cubic term."
    skipped = dict.fromkeys(found, SKIP)
    left_out = table.interpretation(f"{join_labels(found)} can be left out", skipped)
    if len(found) < 2:
        c1, c0 = unassigned.role_statistics(unassigned.known_roles(), "c1", "c0")
        # With a cubic a*P^3 + b*P^2 + c*P + d, each letter is one power higher than it seemed.
        if c1.magnitude < 0.5 and unassigned.statistics(found[0]).magnitude > c0.magnitude:
            return AmbiguityError(
                f"{table.source} has a cost with a cubic term, which eldlab does not model.",
                otherwise="Fit a quadratic.",
            )
        return AmbiguityError(
            f"{problem} Valves need both e and f, and eldlab does not model a cubic term.", left_out
        )
    *others, e, f = found
    if _are_plausible_valves(unassigned, e, f):
        valves = {e: "e", f: "f"}
        meaning = describe_roles(valves)
        if others:
            meaning += f", and {join_labels(others)} can be left out"
        options = [table.interpretation(meaning, skipped | valves)]
    else:
        options = [*_emission_interpretations(table, found), left_out]
    return AmbiguityError(
        problem, *options, otherwise=f"Otherwise give them other roles in the setting {COLUMNS}."
    )


def _are_plausible_valves(unassigned: UnassignedColumns, e: UnitTableColumn, f: UnitTableColumn) -> bool:
    known = unassigned.known_roles()
    (pmax,) = unassigned.role_statistics(known, "pmax")
    amplitude, frequency = unassigned.statistics(e), unassigned.statistics(f)
    return valves_implausibility(amplitude, frequency, unassigned.full_load_cost(known), pmax) < math.inf


def _check_valve_magnitudes(table: UnitTable, amplitude: UnitTableColumn, frequency: UnitTableColumn) -> None:
    """Raise an error if two columns do not have the magnitudes of a valve-point amplitude and frequency."""
    unassigned = UnassignedColumns(table)
    sizes = np.abs([table.values(amplitude), table.values(frequency)])
    e, f = np.median(sizes[:, sizes.any(axis=0)], axis=1)
    seem_swapped = f > e and (f > _LARGEST_USUAL_F or table.values(frequency).min() >= 0)
    is_negligible = e < _LEAST_VALVE_SHARE * unassigned.full_load_cost(unassigned.known_roles())
    seem_exponential = e < 1 and f < 0.1 and amplitude.header.letter == "d"
    if not (seem_swapped or is_negligible or seem_exponential):
        return
    if _are_plausible_valves(unassigned, frequency, amplitude):
        swapped: Roles = {frequency: "e", amplitude: "f"}
        options = [table.interpretation(describe_roles(swapped), swapped)]
    else:
        exponential = dict(zip((amplitude, frequency), EXPONENTIAL, strict=True))
        options = [
            table.interpretation(describe_roles(exponential), exponential),
            table.interpretation("they can be left out", {amplitude: SKIP, frequency: SKIP}),
        ]
    raise AmbiguityError(
        f"{table.source}: {amplitude.label} (about {e:g}) and {frequency.label} (about {f:g}) do not "
        "look like a valve amplitude e in $/h and a frequency f in rad/MW.",
        *options,
        otherwise=f"Otherwise name e and f in the setting {COLUMNS}.",
    )


def _is_evident_cost_order(c2: Floats, c1: Floats, c0: Floats, *, pmax: Floats) -> bool:
    """Return whether c2, c1 and c0 give ordinary cost curves, and absurd ones in the reverse order."""
    c2, c1, c0, p = np.abs([c2, c1, c0, pmax])
    if np.median(c2 * p * p - 3 * (c1 * p + c0)) > 0:
        return False
    if not c0.any():  # the reverse order would be a constant of a few cents an hour, and no curvature at all
        return bool(0 < c2.max() < 0.3 and np.median(c2 * p - c1) <= 0)
    has_constant = c0 != 0
    c2, c1, c0, p = (values[has_constant] for values in (c2, c1, c0, p))
    constant_is_largest = np.median(c0 - np.maximum(np.maximum(100 * c2, c1), 1)) > 0
    return bool((c0 > c2).all() and constant_is_largest and np.median(c0 * p - 5 * c1) > 0)
