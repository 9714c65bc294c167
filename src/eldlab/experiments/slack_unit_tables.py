"""Tables that compare Subramanian's printed best cost for each slack unit with the same sweep, recomputed."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from eldlab.auditing.published_slack_unit_sweep import (
    STEPS_IN_ONE,
    SlackUnitSweep,
    units_with_moved_valve_points,
)
from eldlab.auditing.substituted_pmin_error import name_units
from eldlab.reporting.table import Cell, ReportColumn, ReportTable
from eldlab.support.arrays import Floats

_NUMBER_TITLES = ("printed x", "printed", "slack MW", "x", "moved", "x", "true")
_COLUMNS = (
    ReportColumn("substitute"),
    ReportColumn("slack unit"),
    *(ReportColumn(title, "z.3f") for title in _NUMBER_TITLES),
    ReportColumn(""),
)


def slack_unit_tables(sweeps: Sequence[SlackUnitSweep]) -> list[ReportTable]:
    """Return a table of printed and recomputed best costs by slack unit, for each such table of the paper."""
    moved_units = units_with_moved_valve_points(sweeps)
    tables = []
    for number, group in groupby(sweeps, lambda sweep: sweep.printed.table):
        of_table = list(group)
        caption = f"Best cost in $/h by slack unit on {of_table[0].case.name}: the paper's Table {number}"
        rows = [row for sweep in of_table for row in _rows_by_slack_unit(sweep, moved_units)]
        tables.append(ReportTable(f"slack-units-{number}", caption, _COLUMNS, rows))
    return tables


def explain_slack_unit_tables(sweeps: Sequence[SlackUnitSweep]) -> str:
    """Return the paragraph that explains the columns of the tables by slack unit."""
    moved_units = name_units(sweeps[0].case, units_with_moved_valve_points(sweeps))
    return (
        "The substitute replaces a zero minimum, as a share of the maximum. 'slack MW' is the slack unit's "
        "output at the printed x. 'true' is our sweep's best. 'moved' is its best with the substitute also "
        f"inside the sine of {moved_units}, which moves their valve points."
    )


def _rows_by_slack_unit(sweep: SlackUnitSweep, moved_units: Sequence[int]) -> Iterator[list[Cell]]:
    """Yield a row for each slack unit. Neighbouring units whose rounded values are equal share a row."""
    printed, units = sweep.printed, sweep.case.units
    moved_cost, is_reproduced = sweep.moved_cost(moved_units), sweep.reproduced(moved_units)

    def rounded_cells(unit: int) -> tuple[str, ...]:
        step = sweep.printed_steps[unit]
        if is_reproduced[unit]:
            verdict = "moved is as printed"
        elif np.isinf(sweep.cost[step, unit]):
            verdict = "printed x breaks a limit"
        else:
            verdict = "not explained"
        return (
            printed.x[unit],
            printed.costs[unit],
            f"{sweep.outputs[step, unit, unit]:z.1f}",
            *_best_x_and_cost(moved_cost[:, unit]),
            *_best_x_and_cost(sweep.cost[:, unit]),
            verdict,
        )

    for cells, group in groupby(range(len(units)), rounded_cells):
        indices = list(group)
        unit_names = " to ".join(dict.fromkeys([units[indices[0]].name, units[indices[-1]].name]))
        yield [f"{printed.name}, {printed.share}", unit_names, *cells]


def _best_x_and_cost(costs: Floats) -> tuple[str, str]:
    return f"{costs.argmin() / STEPS_IN_ONE:z.3f}", f"{costs.min():z.3f}"
