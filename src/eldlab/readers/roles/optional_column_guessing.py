"""Guess the columns of optional data: valve-point terms, ramp-rate limits, zones, losses and a fuel price.

These guesses are for columns without a well-known header. They use the values, and hints in the names.
"""

import math
import re
from itertools import pairwise, permutations, product

import numpy as np

from eldlab.readers.ambiguous_files import AmbiguityError
from eldlab.readers.formats.cell_parsing import is_blank, parse_zones
from eldlab.readers.formats.units_of_measure import is_per_unit, parse_heat_unit
from eldlab.readers.roles import coefficient_letters
from eldlab.readers.roles.emission_column_groups import guess_unnamed_emission
from eldlab.readers.roles.header_names import LIMITS, RAMPS
from eldlab.readers.roles.plausibility import (
    are_plausible_zones,
    is_plausible_loss_coefficient,
    is_plausible_loss_matrix,
    is_plausible_previous_output,
    is_plausible_ramp,
    valves_implausibility,
)
from eldlab.readers.roles.unassigned_columns import (
    APART_PENALTY,
    UnassignedColumns,
    accept_roles,
    agrees_with_headers,
    hinted_roles,
)
from eldlab.readers.roles.unit_table import (
    COLUMNS,
    Roles,
    UnitTable,
    UnitTableColumn,
    describe_roles,
    join_labels,
)

# Two columns are likely, or possibly, valve-point coefficients if their implausibility is below these.
_LIKELY_VALVES = 3.0
_POSSIBLE_VALVES = 7.0
_CLEAR_RAMP_LEAD = 0.6  # how much better the best choice of three ramp columns must be than the second best
_LARGEST_PRICE = 500  # of fuel, in any currency
_FUEL_PRICE_NAME = re.compile("(?:unit)?(?:fuel|coal|gas|oil)?(?:unit)?(?:price|cost)?s?")


def assign_optional_roles(table: UnitTable) -> Roles:
    """Guess the roles of the optional columns, and accept each guess that the header confirms.

    Raise an error if a guess is likely but unconfirmed. Return the guesses that are only possible.
    """
    unassigned = UnassignedColumns(table)
    known = unassigned.known_roles()
    if not all(map(table.has_numbers, known)):
        return {}  # building the units will report the cell that is not a number
    known |= guess_unnamed_emission(unassigned, known)  # so that it is not taken for valve terms or ramps
    likely, possible = Roles(), Roles()

    if len(coefficient_letters.valve_columns(table)) < 2:
        valves, implausibility = guess_valve_terms(unassigned, known)
        if agrees_with_headers(valves):
            accept_roles(valves)
        elif implausibility < _LIKELY_VALVES:
            likely |= valves
        else:
            possible |= valves
    if not likely:
        coefficient_letters.assign_valves(table)

    guesses = guess_ramps_and_zones(unassigned, known | likely) | guess_fuel_price(unassigned)
    for column, role in guesses.items():
        if _header_confirms_role(unassigned, column, role):
            accept_roles({column: role})
        else:
            likely[column] = role

    accept_roles(_guess_linear_loss(unassigned))
    losses = guess_loss_coefficients(unassigned, known | likely)
    if agrees_with_headers(losses):
        accept_roles(losses)

    if likely:
        likely = {column: likely[column] for column in table.columns if column in likely}
        raise AmbiguityError(
            f"{table.source}: by their values, {join_labels(list(likely))} seem to change the problem, but "
            "their names do not say how.",
            table.interpretation(describe_roles(likely), likely),
            otherwise=f"Otherwise give them other roles in the setting {COLUMNS}, or the role skip.",
        )
    possible |= losses | {column: "price" for column in table.columns if "price" in hinted_roles(column)}
    return {column: role for column, role in possible.items() if not column.role}


def _header_confirms_role(unassigned: UnassignedColumns, column: UnitTableColumn, role: str) -> bool:
    """Return whether a column's header is specific enough to confirm a guessed ramp, zone or fuel price.

    The word "up" alone is not a ramp, and a market price or a total fuel cost is not a price of fuel.
    """
    if role != "price":
        return role in hinted_roles(column) and (column.header.topic == "constraint" or role == "p0")
    if parse_heat_unit(column.measure):
        return True
    (c1,) = unassigned.role_statistics(unassigned.known_roles(), "c1")
    is_below_power_price = unassigned.statistics(column).magnitude < (c1.magnitude or 10) * 0.6
    return bool(_FUEL_PRICE_NAME.fullmatch(column.header.name)) and is_below_power_price


def support_from_other_columns(unassigned: UnassignedColumns, roles: Roles) -> float:
    """Return a bonus for a guess of limits and costs under which other columns are valves, ramps or zones."""
    valves, implausibility = guess_valve_terms(unassigned, roles)
    return _POSSIBLE_VALVES - max(implausibility, 0) + len(guess_ramps_and_zones(unassigned, roles | valves))


def guess_valve_terms(unassigned: UnassignedColumns, roles: Roles) -> tuple[Roles, float]:
    """Return the most plausible columns for the valve-point amplitude and frequency, and how implausible.

    `roles` gives the columns of the limits and costs.
    """
    table = unassigned.table
    full_cost = unassigned.full_load_cost(roles)
    (pmax,) = unassigned.role_statistics(roles, "pmax")
    assigned = [column for column in table.with_role("e", "f") if table.has_numbers(column)]
    best, least = Roles(), _POSSIBLE_VALVES
    for e, f in permutations(unassigned.columns(roles) + assigned, 2):
        if e.role == "f" or f.role == "e" or not set(assigned) <= {e, f}:
            continue
        pair = {e: "e", f: "f"}
        total = valves_implausibility(unassigned.statistics(e), unassigned.statistics(f), full_cost, pmax)
        if total < math.inf:
            total += unassigned.layout_implausibility(pair, ("e", "f"))
        if total < least:
            best, least = pair, total
    return best, least


def guess_ramps_and_zones(unassigned: UnassignedColumns, roles: Roles) -> Roles:
    """Return the columns that look like ramp-rate limits, the previous output or prohibited operating zones.

    The same values may pass for ramps and for zones, so the guess that explains more columns is chosen.
    """
    zones = _guess_zones(unassigned, roles)
    ramps = _guess_ramps(unassigned, roles)
    zones_first = zones | _guess_ramps(unassigned, roles | zones)
    ramps_first = ramps | _guess_zones(unassigned, roles | ramps)
    return max(zones_first, ramps_first, key=len) | _guess_text_zones(unassigned, roles)


def could_be_ramp_data(unassigned: UnassignedColumns, column: UnitTableColumn, roles: Roles) -> bool:
    """Return whether a column's values could be a ramp-rate limit or the units' previous output."""
    pmin, pmax = unassigned.role_statistics(roles, *LIMITS)
    statistics = unassigned.statistics(column)
    return is_plausible_ramp(statistics, pmax) or is_plausible_previous_output(statistics, pmin, pmax)


def _guess_zones(unassigned: UnassignedColumns, roles: Roles) -> Roles:
    """Return the pairs of adjacent columns that look like the starts and ends of prohibited zones."""
    pmin, pmax = unassigned.role_statistics(roles, *LIMITS)
    found = Roles()
    for start, end in reversed(list(pairwise(unassigned.columns(roles)))):
        pair = {start: "zone_start", end: "zone_end"}
        if (
            end not in found
            and unassigned.are_adjacent(start, end)
            and unassigned.layout_implausibility(pair, ("zone_start", "zone_end")) <= 0
            and are_plausible_zones(unassigned.statistics(start), unassigned.statistics(end), pmin, pmax)
        ):
            found |= pair
    return found


def _guess_text_zones(unassigned: UnassignedColumns, roles: Roles) -> Roles:
    """Return the columns whose cells are prohibited zones within the limits, written as in 210-240."""
    table = unassigned.table
    pmin, pmax = (limit.values for limit in unassigned.role_statistics(roles, *LIMITS))
    found = Roles()
    for column in table.with_role(""):
        if len(column.cells) != len(pmax) or table.has_numbers(column):
            continue
        zones = [
            (row, start, end)
            for row, cell in enumerate(column.cells[:200])
            if not is_blank(cell) and cell != "0"
            for start, end in parse_zones(cell) or [(0, 0)]  # other text fails the test below
        ]
        if zones and all(pmin[row] <= start < end <= pmax[row] for row, start, end in zones):
            found[column] = "zones"
    return found


def _guess_ramps(unassigned: UnassignedColumns, roles: Roles) -> Roles:
    """Return the columns that look like the ramp-rate limits and the previous output."""
    table = unassigned.table
    pmin, pmax = unassigned.role_statistics(roles, *LIMITS)
    free = unassigned.columns(roles)
    ramps = [column for column in free if is_plausible_ramp(unassigned.statistics(column), pmax)]
    outputs = [c for c in free if is_plausible_previous_output(unassigned.statistics(c), pmin, pmax)]
    found = {column: column.role for column in table.with_role(*RAMPS, "ramp")}
    for role in ("ramp_up", "ramp_down"):
        hinted = [column for column in ramps if role in hinted_roles(column) and column not in found]
        if len(hinted) == 1 and role not in found.values():
            found[hinted[0]] = role
    if set(found.values()) <= {"p0"}:
        known_outputs = [column for column in found if table.has_numbers(column)]
        found |= _guess_unnamed_ramps(unassigned, ramps, known_outputs or outputs)
    outputs = [column for column in outputs if column not in found]
    outputs = [column for column in outputs if "p0" in hinted_roles(column)] or outputs
    if found and "p0" not in found.values() and len(outputs) == 1:
        found[outputs[0]] = "p0"
    return {column: role for column, role in found.items() if not column.role}


def _guess_unnamed_ramps(
    unassigned: UnassignedColumns, ramps: list[UnitTableColumn], outputs: list[UnitTableColumn]
) -> Roles:
    """Return two columns of similar magnitude as the ramp-rate limits, and their neighbour as p0.

    The values cannot tell the up limit from the down limit, so the first column is taken to be the up limit.
    """
    guesses = []
    for (up, down), p0 in product(pairwise(ramps), outputs):
        roles = {p0: "p0", up: "ramp_up", down: "ramp_down"}
        is_beside = p0.role or unassigned.are_adjacent(p0, up, down) or unassigned.are_adjacent(up, down, p0)
        if not (is_beside and unassigned.are_adjacent(up, down)):
            continue
        if unassigned.layout_implausibility(roles, RAMPS) > APART_PENALTY:
            continue
        log_p0, log_up, log_down = (math.log(unassigned.statistics(c).magnitude or 1) for c in (p0, up, down))
        # The two limits are usually alike, smaller than the output, and written after it.
        implausibility = abs(log_up - log_down) + max(log_up - log_p0, log_down - log_p0, 0)
        if unassigned.are_adjacent(down, p0):
            implausibility += 0.25
        guesses.append((implausibility, roles))
    if not guesses:
        return {}
    (least, best), *others = sorted(guesses, key=lambda guess: guess[0])
    return best if all(other - least > _CLEAR_RAMP_LEAD for other, _ in others) else {}


def guess_loss_coefficients(unassigned: UnassignedColumns, roles: Roles) -> Roles:
    """Return the columns that look like Kron's B: the whole matrix, or one coefficient for each unit."""
    table = unassigned.table
    (pmax,) = unassigned.role_statistics(roles, "pmax")
    free = [column for column in table.with_role("") if column not in roles and table.has_numbers(column)]
    small = [column for column in free if 0 < unassigned.statistics(column).magnitude < 0.5]
    unit_count = len(pmax.values)
    for start in range(len(small) - unit_count + 1):
        run = small[start : start + unit_count]
        if unassigned.are_adjacent(*run) and is_plausible_loss_matrix(np.array([*map(table.values, run)])):
            return dict.fromkeys(run, "loss")
    hinted = [column for column in small if "loss" in hinted_roles(column)]
    # A header that says "coefficient" or "per unit" is believed, since per-unit values are too large to pass.
    found = [column for column in hinted if "coe" in column.header.name or is_per_unit(column.measure)]
    if not found:
        candidates = hinted or unassigned.columns(roles)
        found = [c for c in candidates if is_plausible_loss_coefficient(unassigned.statistics(c), pmax)]
    return {found[0]: "loss"} if len(found) == 1 else {}


def _guess_linear_loss(unassigned: UnassignedColumns) -> Roles:
    """Return the first column whose name and values fit the linear loss coefficients B0."""
    hinted = [column for column in unassigned.columns() if "loss_linear" in hinted_roles(column)]
    found = [column for column in hinted if unassigned.statistics(column).magnitude < 0.1]
    return {found[0]: "loss_linear"} if found else {}


def guess_fuel_price(unassigned: UnassignedColumns) -> Roles:
    """Return the column whose name and values fit a fuel price, if there is exactly one."""
    found = []
    for column in unassigned.columns():
        if "price" not in hinted_roles(column):
            continue
        prices = unassigned.statistics(column)
        fits = parse_heat_unit(column.measure) or 0 < prices.magnitude < _LARGEST_PRICE
        if fits and prices.values.min() >= 0:
            found.append(column)
    return {found[0]: "price"} if len(found) == 1 else {}
