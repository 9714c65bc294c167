"""Valve terms, ramps, zones, losses and a fuel price that no known name gives, from figures and hints."""

import math
import re
from itertools import pairwise, permutations, product

import numpy as np

from eldlab.readers.ambiguities import AmbiguityError
from eldlab.readers.formats.cells import is_blank, parse_zones
from eldlab.readers.formats.units_of_measure import is_per_unit, parse_heat_unit
from eldlab.readers.roles import coefficient_letters, plausibility
from eldlab.readers.roles.emission_column_groups import guess_unnamed_emission
from eldlab.readers.roles.header_names import LIMITS, RAMPS
from eldlab.readers.roles.unassigned_columns import (
    APART_PENALTY,
    UnassignedColumns,
    accept_roles,
    agrees_with_headers,
    hinted_roles,
)
from eldlab.readers.roles.unit_table import Roles, UnitTable, UnitTableColumn, describe_roles, join_labels

_LIKELY_VALVES, _POSSIBLE_VALVES = 3.0, 7.0  # the largest misfits
_CLEAR_RAMPS = 0.6  # the least lead of one way to read three columns over the other
_LARGEST_PRICE = 500  # of fuel, in any currency
_FUEL_PRICE = re.compile("(?:unit)?(?:fuel|coal|gas|oil)?(?:unit)?(?:price|cost)?s?")


def assign_optional_roles(table: UnitTable) -> Roles:
    """Takes the plain guesses, and refuses over the likely ones. Returns those that are only possible."""
    spare = UnassignedColumns(table)
    if not all(map(table.has_numbers, known := spare.known_roles())):
        return {}  # building the units points at the cell
    known |= guess_unnamed_emission(spare, known)  # lest it be taken for valve terms or ramps
    likely, possible = Roles(), Roles()
    if len(coefficient_letters.valve_columns(table)) < 2:
        pair, misfit = guess_valve_terms(spare, known)
        if agrees_with_headers(pair):
            accept_roles(pair)
        else:
            (likely if misfit < _LIKELY_VALVES else possible).update(pair)
    if not likely:
        coefficient_letters.assign_valves(table)
    for column, role in (guess_ramps_and_zones(spare, known | likely) | guess_fuel_price(spare)).items():
        if _header_confirms_role(spare, column, role):
            accept_roles({column: role})
        else:
            likely[column] = role
    linear = [
        c for c in spare.columns() if "loss_linear" in hinted_roles(c) and spare.statistics(c).magnitude < 0.1
    ]
    accept_roles(dict.fromkeys(linear[:1], "loss_linear"))
    if agrees_with_headers(lost := guess_loss_coefficients(spare, known | likely)):
        accept_roles(lost)
    if likely:
        likely = {column: likely[column] for column in table.columns if column in likely}
        raise AmbiguityError(
            f"{table.source}: by their figures, {join_labels(list(likely))} seem to change the problem, but "
            "their names do not say how.",
            table.interpretation(describe_roles(likely), likely),
            otherwise="Otherwise give them other roles in case.columns, or the role skip.",
        )
    possible |= lost | {column: "price" for column in table.columns if "price" in hinted_roles(column)}
    return {column: role for column, role in possible.items() if not column.role}


def _header_confirms_role(spare: UnassignedColumns, column: UnitTableColumn, role: str) -> bool:
    """A mere "up" is no ramp, and a market's price or a total fuel cost is no price of fuel."""
    if role == "price":
        (c1,) = spare.role_statistics(spare.known_roles(), "c1")
        is_small = (
            spare.statistics(column).magnitude < (c1.magnitude or 10) * 0.6
        )  # or it could be a price of power
        is_usual = _FUEL_PRICE.fullmatch(column.header.name) and is_small
        return bool(parse_heat_unit(column.measure) or is_usual)
    return role in hinted_roles(column) and (column.header.topic == "constraint" or role == "p0")


def support_from_other_columns(spare: UnassignedColumns, roles: Roles) -> float:
    """What a reading of the limits and costs gains by the sense that it makes of the other columns."""
    pair, misfit = guess_valve_terms(spare, roles)
    return _POSSIBLE_VALVES - max(misfit, 0) + len(guess_ramps_and_zones(spare, roles | pair))


def guess_valve_terms(spare: UnassignedColumns, roles: Roles) -> tuple[Roles, float]:
    """The likeliest amplitude and frequency, with their misfit. `roles` give the limits and costs."""
    full_cost, (pmax,) = spare.full_load_cost(roles), spare.role_statistics(roles, "pmax")
    given = list(filter(spare.table.has_numbers, spare.table.with_role("e", "f")))
    best, found = _POSSIBLE_VALVES, Roles()
    for e, f in permutations(spare.columns(roles) + given, 2):
        if e.role != "f" and f.role != "e" and set(given) <= {e, f}:
            misfit = plausibility.valves_implausibility(
                spare.statistics(e), spare.statistics(f), full_cost, pmax
            )
            if (
                misfit < math.inf
                and (misfit := misfit + spare.layout_implausibility({e: "e", f: "f"}, ("e", "f"))) < best
            ):
                best, found = misfit, {e: "e", f: "f"}
    return found, best


def guess_ramps_and_zones(spare: UnassignedColumns, roles: Roles) -> Roles:
    """Ramps and zones. Figures may pass for either, so the reading that explains more of them wins."""
    zones, ramps = _guess_zones(spare, roles), _guess_ramps(spare, roles)
    best = max(
        zones | _guess_ramps(spare, roles | zones), ramps | _guess_zones(spare, roles | ramps), key=len
    )
    return best | _guess_text_zones(spare, roles)


def could_be_ramp_data(spare: UnassignedColumns, column: UnitTableColumn, roles: Roles) -> bool:
    pmin, pmax = spare.role_statistics(roles, *LIMITS)
    return plausibility.is_plausible_ramp(
        spare.statistics(column), pmax
    ) or plausibility.is_plausible_previous_output(spare.statistics(column), pmin, pmax)


def _guess_zones(spare: UnassignedColumns, roles: Roles) -> Roles:
    found, limits = Roles(), spare.role_statistics(roles, *LIMITS)
    for start, end in reversed(list(pairwise(spare.columns(roles)))):
        pair = {start: "zone_start", end: "zone_end"}
        is_pair = (
            end not in found
            and spare.are_adjacent(start, end)
            and spare.layout_implausibility(pair, tuple(pair.values())) <= 0
        )
        if is_pair and plausibility.are_plausible_zones(
            spare.statistics(start), spare.statistics(end), *limits
        ):
            found |= pair
    return found


def _guess_text_zones(spare: UnassignedColumns, roles: Roles) -> Roles:
    """Columns of text such as 210-240, within the limits."""
    table, found = spare.table, Roles()
    pmin, pmax = (limit.values for limit in spare.role_statistics(roles, *LIMITS))
    for column in (c for c in table.with_role("") if len(c.cells) == len(pmax) and not table.has_numbers(c)):
        cells = {
            row: cell for row, cell in enumerate(column.cells[:200]) if not is_blank(cell) and cell != "0"
        }
        zones = [(row, *zone) for row, cell in cells.items() for zone in parse_zones(cell) or [(0, 0)]]
        if zones and all(pmin[row] <= start < end <= pmax[row] for row, start, end in zones):
            found[column] = "zones"
    return found


def _guess_ramps(spare: UnassignedColumns, roles: Roles) -> Roles:
    pmin, pmax = spare.role_statistics(roles, *LIMITS)
    ramps = [c for c in spare.columns(roles) if plausibility.is_plausible_ramp(spare.statistics(c), pmax)]
    lasts = [
        c
        for c in spare.columns(roles)
        if plausibility.is_plausible_previous_output(spare.statistics(c), pmin, pmax)
    ]
    found = {column: column.role for column in spare.table.with_role(*RAMPS, "ramp")}
    for role in ("ramp_up", "ramp_down"):
        hinted = [column for column in ramps if role in hinted_roles(column) and column not in found]
        if len(hinted) == 1 and role not in found.values():
            found[hinted[0]] = role
    if set(found.values()) <= {"p0"}:
        found |= _guess_unnamed_ramps(spare, ramps, list(filter(spare.table.has_numbers, found)) or lasts)
    lasts = [column for column in lasts if column not in found]
    lasts = [column for column in lasts if "p0" in hinted_roles(column)] or lasts
    if found and "p0" not in found.values() and len(lasts) == 1:
        found[lasts[0]] = "p0"
    return {column: role for column, role in found.items() if not column.role}


def _guess_unnamed_ramps(
    spare: UnassignedColumns, ramps: list[UnitTableColumn], lasts: list[UnitTableColumn]
) -> Roles:
    """Two columns of like size beside the last output. No figure tells up from down, so up comes first."""
    found = []
    for (up, down), last in product(pairwise(ramps), lasts):
        roles = {last: "p0", up: "ramp_up", down: "ramp_down"}
        is_beside = last.role or spare.are_adjacent(last, up, down) or spare.are_adjacent(up, down, last)
        if (
            is_beside
            and spare.are_adjacent(up, down)
            and spare.layout_implausibility(roles, RAMPS) <= APART_PENALTY
        ):
            p0, one, other = (
                math.log(spare.statistics(column).magnitude or 1) for column in (last, up, down)
            )
            found.append(
                (abs(one - other) + max(one - p0, other - p0, 0) + spare.are_adjacent(down, last) / 4, roles)
            )
    found.sort(key=lambda entry: entry[0])
    return found[0][1] if len(found) == 1 or (found and found[1][0] - found[0][0] > _CLEAR_RAMPS) else {}


def guess_loss_coefficients(spare: UnassignedColumns, roles: Roles) -> Roles:
    """As many columns as units, which are all of B, or one coefficient for each unit."""
    (pmax,) = spare.role_statistics(roles, "pmax")
    free = [c for c in spare.table.with_role("") if c not in roles and spare.table.has_numbers(c)]
    small, count = (
        [column for column in free if 0 < spare.statistics(column).magnitude < 0.5],
        len(pmax.values),
    )
    for run in (small[at : at + count] for at in range(len(small) - count + 1)):
        if spare.are_adjacent(*run) and plausibility.is_plausible_loss_matrix(
            np.array([spare.statistics(c).values for c in run])
        ):
            return dict.fromkeys(run, "loss")
    hinted = [column for column in small if "loss" in hinted_roles(column)]
    found = [c for c in hinted if "coe" in c.header.name or is_per_unit(c.measure)]  # even if per unit
    found = found or [
        c
        for c in hinted or spare.columns(roles)
        if plausibility.is_plausible_loss_coefficient(spare.statistics(c), pmax)
    ]
    return {found[0]: "loss"} if len(found) == 1 else {}


def guess_fuel_price(spare: UnassignedColumns) -> Roles:
    found = [
        c for c in spare.columns() if "price" in hinted_roles(c) and spare.statistics(c).values.min() >= 0
    ]
    found = [
        c for c in found if parse_heat_unit(c.measure) or 0 < spare.statistics(c).magnitude < _LARGEST_PRICE
    ]
    return {found[0]: "price"} if len(found) == 1 else {}
