"""What the letters of a table mean. Papers disagree, so a letter alone never decides.

Stated units decide first, then magnitudes that leave no doubt. All else is refused.
"""

import math
from collections.abc import Sequence

import numpy as np

from eldlab.readers.ambiguities import AmbiguityError, Interpretation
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
from eldlab.readers.roles.unit_table import SKIP, UnitTable, UnitTableColumn, describe_roles, join_labels
from eldlab.support.arrays import Floats

_COST_LETTERS = (("a", "b", "c"), ("a", "b", "k"), ("a2", "a1", "a0"), ("alpha", "beta", "gamma"))
_BY_UNITS, _BY_SIZE = "the stated units", "the magnitudes"
_LEAST_VALVE_SHARE = 2e-5  # of a unit's cost; a twentieth of the least that is published
_LARGEST_USUAL_F = 10  # rad/MW; published amplitudes lie above it, and frequencies mostly far below


def _columns_by_letter(table: UnitTable) -> dict[str, UnitTableColumn]:
    """Where two columns differ only in case, the small letter counts: B is then the loss, or A emission."""
    found: dict[str, UnitTableColumn] = {}
    for column in sorted(table.columns, key=lambda c: (c.is_empty, c.title[:1].isupper())):
        letter = column.header.letter
        if (
            not letter
            or column.role not in ("", *COST_TERMS, "e", "f")
            or term_of_measure(column.measure) == "emission"
        ):
            continue
        if column.is_unknown and letter not in ("d", "e", "f"):
            continue
        first = found.setdefault(letter, column)
        is_told_apart = column.is_empty or column.role or (column.title == "B" and _is_loss(table, column))
        if first is not column and not is_told_apart:
            raise AmbiguityError(
                f"{table.source}: two columns are called {column.label}.",
                table.interpretation(
                    "the first is meant", {max(first, column, key=table.columns.index): SKIP}
                ),
                otherwise="Otherwise give the other one the role skip in case.columns.",
            )
    return found


def _is_loss(table: UnitTable, column: UnitTableColumn) -> bool:
    return any(
        is_plausible_loss_coefficient(
            ColumnStatistics(table.values(column)), ColumnStatistics(table.values(c))
        )
        for c in table.with_role("pmax")
    )


def assign_costs(table: UnitTable) -> None:
    has_costs = table.with_role("cost", "point_cost") or len(table.with_role(*COST_TERMS)) == len(COST_TERMS)
    if has_costs or not table.with_role("pmax") or not (family := _find_cost_columns(table)):
        return
    first, _, last = family
    known = {c: term for c in family if (term := c.role or term_of_measure(c.measure)) in COST_TERMS}
    orders = [family, family[::-1]]
    if len(known) > 1:
        rest = [term for term in COST_TERMS if term not in known.values()]
        by_term = {known.get(column) or rest[0]: column for column in family}
        orders = [(by_term["c2"], by_term["c1"], by_term["c0"])] if len(by_term) == 3 else []
    stated = [o for o in orders if all(COST_TERMS[o.index(c)] == term for c, term in known.items())]
    sizes = table.values(table.with_role("pmax")[0])
    evident = [o for o in (family, family[::-1]) if _is_evident_cost_order(*map(table.values, o), pmax=sizes)]
    by_user = any(column.role for column in family)
    if len(stated) == 1 and (by_user or not evident or evident == stated):
        order, reason = stated[0], "what case.columns leaves" if by_user else _BY_UNITS
    elif len(stated) == 2 and len(evident) == 1:
        order, reason = evident[0], _BY_SIZE
    else:
        possible = [
            o for o in (family, family[::-1]) if ColumnStatistics(table.values(o[0])).magnitude <= LARGEST_C2
        ]
        possible *= ColumnStatistics(sizes).magnitude > 20  # in per unit, c2 is large too
        why = "the magnitudes do not tell" if len(stated) == 2 else "the units and magnitudes disagree"
        raise AmbiguityError(
            f"{table.source}: {first.label} or {last.label} could be the quadratic term, and {why}.",
            *(
                table.interpretation(f"it is {order[0].label}", dict(zip(order, COST_TERMS, strict=True)))
                for order in evident or possible or (family, family[::-1])
            ),
            otherwise="Otherwise name c2, c1 and c0 in case.columns." * (len(evident or possible) == 1),
        )
    for column, term in zip(order, COST_TERMS, strict=True):
        column.role, column.reason = term, column.reason or reason


def _find_cost_columns(table: UnitTable) -> tuple[UnitTableColumn, ...] | None:
    """The three letters that give the cost, where others may give emission."""
    by_letter, given = _columns_by_letter(table), set(table.with_role(*COST_TERMS))
    families = [tuple(map(by_letter.__getitem__, f)) for f in _COST_LETTERS if by_letter.keys() >= set(f)]
    families = [f for f in families if given <= set(f) and all(c.role in ("", *COST_TERMS) for c in f)]
    families = [f for f in families if not any(c.block or c.problem for c in f)] or families
    if len(families) > 1 and families[0][0] is families[1][0] and not given & {families[1][2]}:
        del families[1]  # k is the constant only where there is no c
    priced = [f for f in families if any(c.role or term_of_measure(c.measure) in COST_TERMS for c in f)]
    if len(priced) == 1 or not families:
        return priced[0] if priced else None
    if len(families) == 1 and families[0][0].header.letter != "alpha":
        return families[0]
    # Emission curves mostly dip before they rise, and so have a negative linear term.
    rising = [family for family in families if np.median(table.values(family[1])) >= 0]
    if len(rising) == 1:
        return rising[0]
    raise AmbiguityError(
        f"{table.source}: {' or '.join(map(join_labels, families))} could be cost or emission.",
        *_emission_interpretations(table, families[0] if len(families) == 1 else ()),
        *(
            table.interpretation(f"the cost is {join_labels(family)}", {family[1]: "c1"})
            for family in families
        ),
    )


def _emission_interpretations(table: UnitTable, columns: Sequence[UnitTableColumn]) -> list[Interpretation]:
    """The reading of three columns as an emission curve, if their magnitudes tell one."""
    spare = UnassignedColumns(table)
    (pmax,) = spare.role_statistics(spare.known_roles(), "pmax")
    return [
        table.interpretation(describe_roles(roles := dict(zip(order, POLYNOMIAL, strict=True))), roles)
        for order in (columns, columns[::-1])
        if len(columns) == len(POLYNOMIAL) and is_evident_emission([*map(table.values, order)], pmax.values)
    ]


def valve_columns(table: UnitTable) -> list[UnitTableColumn]:
    """Those that are valve terms already, and then those whose letter says that they may be."""
    by_letter = _columns_by_letter(table)
    return table.with_role("e", "f") + [c for x in "def" if (c := by_letter.get(x)) and not c.role]


def assign_valves(table: UnitTable) -> None:
    found = valve_columns(table)
    given, free = [c for c in found if c.role], [c for c in found if not c.role]
    if len(given) == 2 or (len(found) == 1 and found[0].block and not given):  # a script's stray letter
        return
    if not any(table.values(column).any() for column in found):  # no valves, whichever is which
        for column, role in zip(free[-2:], "ef" if len(free) > 1 and not given else "", strict=False):
            column.role = role
    elif len(given) == len(free) == 1:
        free[0].role = "f" if given[0].role == "e" else "e"
    elif len(free) != 2 or given or {c.header.letter for c in free} == {"d", "f"}:
        raise _valve_count_error(table, free + given)
    else:
        terms = [term_of_measure(column.measure) for column in free]
        amplitude, frequency = free[::-1] if terms.count("f") == 1 and terms[0] == "f" else free
        if terms.count("f") == 1:
            amplitude.reason = frequency.reason = _BY_UNITS
        else:
            _check_valve_sizes(table, amplitude, frequency)
        amplitude.role, frequency.role = "e", "f"


def _valve_count_error(table: UnitTable, found: list[UnitTableColumn]) -> AmbiguityError:
    problem, spare = (
        f"{table.source}: {join_labels(found)} could be valve terms, emission or a cubic term.",
        UnassignedColumns(table),
    )
    left_out = table.interpretation(f"{join_labels(found)} can be left out", dict.fromkeys(found, SKIP))
    if len(found) < 2:
        c1, c0 = spare.role_statistics(spare.known_roles(), "c1", "c0")
        if (
            c1.magnitude < 0.5 and spare.statistics(found[0]).magnitude > c0.magnitude
        ):  # each letter is one power higher than it seems
            return AmbiguityError(
                f"{table.source} has a cost with a cubic term, which eldlab does not model.",
                otherwise="Fit a quadratic.",
            )
        return AmbiguityError(
            f"{problem} Valves need both e and f, and eldlab does not model a cubic term.", left_out
        )
    valves = {found[-2]: "e", found[-1]: "f"}
    rest = f", and {join_labels(found[:-2])} can be left out" * (len(found) > 2)
    as_valves = table.interpretation(describe_roles(valves) + rest, dict.fromkeys(found, SKIP) | valves)
    return AmbiguityError(
        problem,
        *(
            [as_valves]
            if _are_usual_valves(spare, *valves)
            else [*_emission_interpretations(table, found), left_out]
        ),
        otherwise="Otherwise give them other roles in case.columns.",
    )


def _are_usual_valves(spare: UnassignedColumns, e: UnitTableColumn, f: UnitTableColumn) -> bool:
    (pmax,) = spare.role_statistics(known := spare.known_roles(), "pmax")
    return (
        valves_implausibility(spare.statistics(e), spare.statistics(f), spare.full_load_cost(known), pmax)
        < math.inf
    )


def _check_valve_sizes(table: UnitTable, amplitude: UnitTableColumn, frequency: UnitTableColumn) -> None:
    spare, sizes = UnassignedColumns(table), np.abs([table.values(amplitude), table.values(frequency)])
    e, f = np.median(sizes[:, sizes.any(axis=0)], axis=1)
    is_larger = f > e and (f > _LARGEST_USUAL_F or table.values(frequency).min() >= 0)
    is_slight = e < _LEAST_VALVE_SHARE * spare.full_load_cost(spare.known_roles()) or (
        e < 1 and f < 0.1 and amplitude.header.letter == "d"
    )
    if is_larger or is_slight:
        swapped, skipped = {frequency: "e", amplitude: "f"}, dict.fromkeys((amplitude, frequency), SKIP)
        exponential = dict(zip((amplitude, frequency), EXPONENTIAL, strict=True))
        readings = [table.interpretation(describe_roles(exponential), exponential)]
        readings.append(table.interpretation("they can be left out", skipped))
        raise AmbiguityError(
            f"{table.source}: {amplitude.label} (about {e:g}) and {frequency.label} (about {f:g}) do not "
            "look like a valve amplitude e in $/h and a frequency f in rad/MW.",
            *(
                [table.interpretation(describe_roles(swapped), swapped)]
                if _are_usual_valves(spare, *swapped)
                else readings
            ),
            otherwise="Otherwise name e and f in case.columns.",
        )


def _is_evident_cost_order(c2: Floats, c1: Floats, c0: Floats, *, pmax: Floats) -> bool:
    """Whether these make ordinary cost curves while the other order, c2 for c0, makes absurd ones."""
    q, b, k, p = np.abs([c2, c1, c0, pmax])
    if np.median(q * p * p - 3 * (b * p + k)) > 0:
        return False
    if not k.any():  # the alternative is a constant of a few cents an hour, and no curvature at all
        return bool(0 < q.max() < 0.3 and np.median(q * p - b) <= 0)
    q, b, k, p = (values[k != 0] for values in (q, b, k, p))
    outweighs = np.median(k - np.maximum(np.maximum(100 * q, b), 1)) > 0
    return bool((k > q).all() and outweighs and np.median(k * p - 5 * b) > 0)
