"""The columns that have figures and no role yet, as the guesses see them.

A guess is plain if the names agree with it, and is then taken. Any other is only ever offered to the user.
"""

import math
from collections.abc import Callable
from functools import cache
from itertools import pairwise

import numpy as np

from eldlab.readers.formats.units_of_measure import term_of_measure
from eldlab.readers.roles.header_names import COST_TERMS, LIMITS
from eldlab.readers.roles.plausibility import ColumnStatistics
from eldlab.readers.roles.unit_table import Roles, UnitTable, UnitTableColumn

# Added to a misfit: for a hint, and for columns that belong together but stand apart or in reverse.
HINT_WEIGHT, APART_PENALTY, REVERSED_PENALTY = 6.0, 4.0, 1.5
_MOST_COLUMNS, _USUAL_C1 = 40, 12
_ZERO = ColumnStatistics(np.zeros(1))


def hinted_roles(column: UnitTableColumn) -> frozenset[str]:
    """A stated unit of measure outweighs the name."""
    term = term_of_measure(column.measure)
    return frozenset({"c0", "e"} if term == "c0" else {term}) if term else column.header.hints


def agrees_with_headers(roles: Roles) -> bool:
    return all(role in hinted_roles(column) for column, role in roles.items())


def accept_roles(roles: Roles) -> None:
    for column, role in roles.items():
        column.role, column.reason = role, column.reason or "their names and figures"


class UnassignedColumns:
    def __init__(self, table: UnitTable) -> None:
        self.table = table
        self.statistics: Callable[[UnitTableColumn], ColumnStatistics] = cache(
            lambda column: ColumnStatistics(table.values(column))
        )
        self._place = {column: at for at, column in enumerate(table.columns)}
        self._judged = [c for c in table.columns if c.header.topic in ("", "constraint")]

    def columns(self, besides: Roles | None = None) -> list[UnitTableColumn]:
        """Without serial numbers, and without those that the reading `besides` uses."""
        free = [c for c in self._judged if not (c.role or c in (besides or ())) and self.table.has_numbers(c)]
        return [
            c for c in free if hinted_roles(c) or not (c.index == 0 and self.statistics(c).is_row_numbering)
        ][:_MOST_COLUMNS]

    def known_roles(self) -> Roles:
        """The limits and costs that have their roles."""
        return {column: column.role for column in self.table.with_role(*LIMITS, *COST_TERMS)}

    def role_statistics(self, roles: Roles, *wanted: str) -> list[ColumnStatistics]:
        """A role that no column has is zero, but a piecewise cost has limits in its points."""
        found = {role: self.statistics(column) for column, role in roles.items() if role in wanted}
        if points := [self.table.values(column) for column in self.table.with_role("point_mw")]:
            found = {
                "pmin": ColumnStatistics(points[0]),
                "pmax": ColumnStatistics(np.max(points, axis=0)),
            } | found
        return [found.get(role, _ZERO) for role in wanted]

    def full_load_cost(self, roles: Roles) -> float:
        """Of a usual unit at its maximum."""
        c2, c1, c0, pmax = self.role_statistics(roles, *COST_TERMS, "pmax")
        return (c2.magnitude * pmax.magnitude + (c1.magnitude or _USUAL_C1)) * pmax.magnitude + c0.magnitude

    def are_adjacent(self, *columns: UnitTableColumn) -> bool:
        return all(self._place[after] - self._place[before] == 1 for before, after in pairwise(columns))

    def layout_implausibility(self, roles: Roles, group: tuple[str, ...]) -> float:
        """What the places and names of a group's columns add to its misfit."""
        columns = [column for role in group for column in roles if roles[column] == role]
        turned = 0.0 if group == COST_TERMS else REVERSED_PENALTY  # papers write the cost either way round
        placed = (
            0.0
            if self.are_adjacent(*columns)
            else turned
            if self.are_adjacent(*columns[::-1])
            else APART_PENALTY
        )
        hinted = [column for column in columns if hinted_roles(column) and not column.role]
        if any(column.header.letter and roles[column] not in hinted_roles(column) for column in hinted):
            return math.inf  # e is no linear cost, whatever its figures
        return placed + sum(
            -HINT_WEIGHT if roles[column] in hinted_roles(column) else HINT_WEIGHT for column in hinted
        )
