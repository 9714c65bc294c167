"""The numeric columns that have no role yet, and the evidence from which their roles are guessed.

A guess is accepted only if the columns' headers agree with it. Any other guess is only suggested to the user.
"""

import math
from collections.abc import Callable
from functools import cache
from itertools import pairwise

import numpy as np

from eldlab.readers.formats.units_of_measure import term_of_measure
from eldlab.readers.roles.header_names import COST_TERMS, LIMITS
from eldlab.readers.roles.plausibility import ColumnStatistics
from eldlab.readers.roles.unit_table import ColumnRoleEvidence, Roles, UnitTable, UnitTableColumn

# These three change the implausibility of a guess.
HINT_WEIGHT = 6.0  # subtracted if a header hints at the guessed role, and added if it hints at another
APART_PENALTY = 4.0  # added if columns that belong together are not adjacent
REVERSED_PENALTY = 1.5  # added if they are adjacent, but in reverse order

_MOST_COLUMNS = 40
_USUAL_C1 = 12  # $/MWh
_ZERO = ColumnStatistics(np.zeros(1))


def hinted_roles(column: UnitTableColumn) -> frozenset[str]:
    """Return the roles that a column's header hints at. A stated unit of measure outweighs the name."""
    term = term_of_measure(column.measure)
    if not term:
        return column.header.hints
    return frozenset({"c0", "e"} if term == "c0" else {term})  # c0 and e are both in $/h


def agrees_with_headers(roles: Roles) -> bool:
    """Return whether the header of every column hints at the role that was guessed for it."""
    return all(role in hinted_roles(column) for column, role in roles.items())


def accept_roles(roles: Roles) -> None:
    """Give columns the roles that were guessed from their names and values."""
    for column, role in roles.items():
        column.role = role
        column.reason = column.reason or ColumnRoleEvidence.NAMES_AND_VALUES


class UnassignedColumns:
    """The numeric columns of a table of units that have no role yet, with their statistics and positions."""

    def __init__(self, table: UnitTable) -> None:
        self.table = table
        self.statistics: Callable[[UnitTableColumn], ColumnStatistics] = cache(
            lambda column: ColumnStatistics(table.values(column))
        )
        self._position = {column: position for position, column in enumerate(table.columns)}
        self._candidates = [column for column in table.columns if column.header.topic in ("", "constraint")]

    def columns(self, besides: Roles | None = None) -> list[UnitTableColumn]:
        """Return the unassigned numeric columns, except row numbers and the columns in `besides`."""
        excluded = besides or {}
        free = [c for c in self._candidates if not (c.role or c in excluded) and self.table.has_numbers(c)]
        return [column for column in free if not self._numbers_the_rows(column)][:_MOST_COLUMNS]

    def _numbers_the_rows(self, column: UnitTableColumn) -> bool:
        return column.index == 0 and not hinted_roles(column) and self.statistics(column).is_row_numbering

    def known_roles(self) -> Roles:
        """Return the columns that are already known to be output limits or cost coefficients."""
        return {column: column.role for column in self.table.with_role(*LIMITS, *COST_TERMS)}

    def role_statistics(self, roles: Roles, *wanted: str) -> list[ColumnStatistics]:
        """Return the statistics of the column that has each wanted role, if the columns have these roles.

        A role that no column has counts as zero. But the points of a piecewise-linear cost give the limits.
        """
        found = {role: self.statistics(column) for column, role in roles.items() if role in wanted}
        if points := [self.table.values(column) for column in self.table.with_role("point_mw")]:
            found.setdefault("pmin", ColumnStatistics(points[0]))
            found.setdefault("pmax", ColumnStatistics(np.max(points, axis=0)))
        return [found.get(role, _ZERO) for role in wanted]

    def full_load_cost(self, roles: Roles) -> float:
        """Return the cost of a typical unit at its maximum output, if the columns have these roles."""
        c2, c1, c0, pmax = (each.magnitude for each in self.role_statistics(roles, *COST_TERMS, "pmax"))
        return (c2 * pmax + (c1 or _USUAL_C1)) * pmax + c0

    def are_adjacent(self, *columns: UnitTableColumn) -> bool:
        """Return whether the columns stand next to each other in the table, in the given order."""
        return all(self._position[after] - self._position[before] == 1 for before, after in pairwise(columns))

    def layout_implausibility(self, roles: Roles, group: tuple[str, ...]) -> float:
        """Return the implausibility that the columns' positions and headers add for a group of roles."""
        columns = [column for role in group for column in roles if roles[column] == role]
        if self.are_adjacent(*columns):
            penalty = 0.0
        elif self.are_adjacent(*columns[::-1]):
            penalty = 0.0 if group == COST_TERMS else REVERSED_PENALTY  # papers write a cost in both orders
        else:
            penalty = APART_PENALTY
        for column in columns:
            hints = hinted_roles(column)
            if column.role or not hints:
                continue
            if roles[column] in hints:
                penalty -= HINT_WEIGHT
            elif column.header.letter:
                return math.inf  # for example, e is never the linear cost, whatever its values are
            else:
                penalty += HINT_WEIGHT
        return penalty
