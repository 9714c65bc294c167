"""Valve terms, ramps, zones, losses and a fuel price that no known name gives, from figures and hints."""

import math
import re
from itertools import pairwise, permutations, product

import numpy as np

from eldlab.readers.doubts import DoubtError
from eldlab.readers.formats.cells import is_blank, zones_in
from eldlab.readers.formats.measures import heat_in, is_per_unit
from eldlab.readers.roles import figures, letters
from eldlab.readers.roles.columns import Column, Roles, Table, described, labels
from eldlab.readers.roles.emission_sets import unnamed_emission
from eldlab.readers.roles.names import LIMITS, RAMPS
from eldlab.readers.roles.spare import APART, Spare, hints, is_plain, take

_LIKELY_VALVES, _POSSIBLE_VALVES = 3.0, 7.0  # the largest misfits
_CLEAR_RAMPS = 0.6  # the least lead of one way to read three columns over the other
_LARGEST_PRICE = 500  # of fuel, in any currency
_FUEL_PRICE = re.compile("(?:unit)?(?:fuel|coal|gas|oil)?(?:unit)?(?:price|cost)?s?")


def assign_optional(table: Table) -> Roles:
    """Takes the plain guesses, and refuses over the likely ones. Returns those that are only possible."""
    spare = Spare(table)
    if not all(map(table.has_figures, known := spare.known())):
        return {}  # building the units points at the cell
    known |= unnamed_emission(spare, known)  # lest it be taken for valve terms or ramps
    likely, possible = Roles(), Roles()
    if len(letters.valve_columns(table)) < 2:
        pair, misfit = valves(spare, known)
        if is_plain(pair):
            take(pair)
        else:
            (likely if misfit < _LIKELY_VALVES else possible).update(pair)
    if not likely:
        letters.assign_valves(table)
    for column, role in (constraints(spare, known | likely) | prices(spare)).items():
        if _says_so(spare, column, role):
            take({column: role})
        else:
            likely[column] = role
    linear = [c for c in spare.columns() if "loss_linear" in hints(c) and spare.of(c).size < 0.1]
    take(dict.fromkeys(linear[:1], "loss_linear"))
    if is_plain(lost := losses(spare, known | likely)):
        take(lost)
    if likely:
        likely = {column: likely[column] for column in table.columns if column in likely}
        raise DoubtError(
            f"{table.source}: by their figures, {labels(list(likely))} seem to change the problem, but "
            "their names do not say how.",
            table.reading(described(likely), likely),
            otherwise="Otherwise give them other roles in case.columns, or the role skip.",
        )
    possible |= lost | {column: "price" for column in table.columns if "price" in hints(column)}
    return {column: role for column, role in possible.items() if not column.role}


def _says_so(spare: Spare, column: Column, role: str) -> bool:
    """A mere "up" is no ramp, and a market's price or a total fuel cost is no price of fuel."""
    if role == "price":
        (c1,) = spare.figures(spare.known(), "c1")
        is_small = spare.of(column).size < (c1.size or 10) * 0.6  # or it could be a price of power
        is_usual = _FUEL_PRICE.fullmatch(column.header.name) and is_small
        return bool(heat_in(column.measure) or is_usual)
    return role in hints(column) and (column.header.topic == "constraint" or role == "p0")


def explained(spare: Spare, roles: Roles) -> float:
    """What a reading of the limits and costs gains by the sense that it makes of the other columns."""
    pair, misfit = valves(spare, roles)
    return _POSSIBLE_VALVES - max(misfit, 0) + len(constraints(spare, roles | pair))


def valves(spare: Spare, roles: Roles) -> tuple[Roles, float]:
    """The likeliest amplitude and frequency, with their misfit. `roles` give the limits and costs."""
    full_cost, (pmax,) = spare.full_cost(roles), spare.figures(roles, "pmax")
    given = list(filter(spare.table.has_figures, spare.table.having("e", "f")))
    best, found = _POSSIBLE_VALVES, Roles()
    for e, f in permutations(spare.columns(roles) + given, 2):
        if e.role != "f" and f.role != "e" and set(given) <= {e, f}:
            misfit = figures.valves_misfit(spare.of(e), spare.of(f), full_cost, pmax)
            if misfit < math.inf and (misfit := misfit + spare.disorder({e: "e", f: "f"}, ("e", "f"))) < best:
                best, found = misfit, {e: "e", f: "f"}
    return found, best


def constraints(spare: Spare, roles: Roles) -> Roles:
    """Ramps and zones. Figures may pass for either, so the reading that explains more of them wins."""
    zones, ramps = _zones(spare, roles), _ramps(spare, roles)
    best = max(zones | _ramps(spare, roles | zones), ramps | _zones(spare, roles | ramps), key=len)
    return best | _written_zones(spare, roles)


def could_bind(spare: Spare, column: Column, roles: Roles) -> bool:
    pmin, pmax = spare.figures(roles, *LIMITS)
    return figures.is_ramp(spare.of(column), pmax) or figures.is_last_output(spare.of(column), pmin, pmax)


def _zones(spare: Spare, roles: Roles) -> Roles:
    found, limits = Roles(), spare.figures(roles, *LIMITS)
    for start, end in reversed(list(pairwise(spare.columns(roles)))):
        pair = {start: "zone_start", end: "zone_end"}
        is_pair = (
            end not in found and spare.follow(start, end) and spare.disorder(pair, tuple(pair.values())) <= 0
        )
        if is_pair and figures.are_zones(spare.of(start), spare.of(end), *limits):
            found |= pair
    return found


def _written_zones(spare: Spare, roles: Roles) -> Roles:
    """Columns of text such as 210-240, within the limits."""
    table, found = spare.table, Roles()
    pmin, pmax = (limit.values for limit in spare.figures(roles, *LIMITS))
    for column in (c for c in table.having("") if len(c.cells) == len(pmax) and not table.has_figures(c)):
        cells = {
            row: cell for row, cell in enumerate(column.cells[:200]) if not is_blank(cell) and cell != "0"
        }
        zones = [(row, *zone) for row, cell in cells.items() for zone in zones_in(cell) or [(0, 0)]]
        if zones and all(pmin[row] <= start < end <= pmax[row] for row, start, end in zones):
            found[column] = "zones"
    return found


def _ramps(spare: Spare, roles: Roles) -> Roles:
    pmin, pmax = spare.figures(roles, *LIMITS)
    ramps = [c for c in spare.columns(roles) if figures.is_ramp(spare.of(c), pmax)]
    lasts = [c for c in spare.columns(roles) if figures.is_last_output(spare.of(c), pmin, pmax)]
    found = {column: column.role for column in spare.table.having(*RAMPS, "ramp")}
    for role in ("ramp_up", "ramp_down"):
        hinted = [column for column in ramps if role in hints(column) and column not in found]
        if len(hinted) == 1 and role not in found.values():
            found[hinted[0]] = role
    if set(found.values()) <= {"p0"}:
        found |= _unnamed_ramps(spare, ramps, list(filter(spare.table.has_figures, found)) or lasts)
    lasts = [column for column in lasts if column not in found]
    lasts = [column for column in lasts if "p0" in hints(column)] or lasts
    if found and "p0" not in found.values() and len(lasts) == 1:
        found[lasts[0]] = "p0"
    return {column: role for column, role in found.items() if not column.role}


def _unnamed_ramps(spare: Spare, ramps: list[Column], lasts: list[Column]) -> Roles:
    """Two columns of like size beside the last output. No figure tells up from down, so up comes first."""
    found = []
    for (up, down), last in product(pairwise(ramps), lasts):
        roles = {last: "p0", up: "ramp_up", down: "ramp_down"}
        is_beside = last.role or spare.follow(last, up, down) or spare.follow(up, down, last)
        if is_beside and spare.follow(up, down) and spare.disorder(roles, RAMPS) <= APART:
            p0, one, other = (math.log(spare.of(column).size or 1) for column in (last, up, down))
            found.append(
                (abs(one - other) + max(one - p0, other - p0, 0) + spare.follow(down, last) / 4, roles)
            )
    found.sort(key=lambda entry: entry[0])
    return found[0][1] if len(found) == 1 or (found and found[1][0] - found[0][0] > _CLEAR_RAMPS) else {}


def losses(spare: Spare, roles: Roles) -> Roles:
    """As many columns as units, which are all of B, or one coefficient for each unit."""
    (pmax,) = spare.figures(roles, "pmax")
    free = [c for c in spare.table.having("") if c not in roles and spare.table.has_figures(c)]
    small, count = [column for column in free if 0 < spare.of(column).size < 0.5], len(pmax.values)
    for run in (small[at : at + count] for at in range(len(small) - count + 1)):
        if spare.follow(*run) and figures.is_loss_matrix(np.array([spare.of(c).values for c in run])):
            return dict.fromkeys(run, "loss")
    hinted = [column for column in small if "loss" in hints(column)]
    found = [c for c in hinted if "coe" in c.header.name or is_per_unit(c.measure)]  # even if per unit
    found = found or [c for c in hinted or spare.columns(roles) if figures.is_loss(spare.of(c), pmax)]
    return {found[0]: "loss"} if len(found) == 1 else {}


def prices(spare: Spare) -> Roles:
    found = [c for c in spare.columns() if "price" in hints(c) and spare.of(c).values.min() >= 0]
    found = [c for c in found if heat_in(c.measure) or 0 < spare.of(c).size < _LARGEST_PRICE]
    return {found[0]: "price"} if len(found) == 1 else {}
