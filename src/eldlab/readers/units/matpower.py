"""The units and demand of a MATPOWER case.

The columns are those of the MATPOWER manual. The matpowercaseframes package is not used: it takes `1,5` for
1.5, joins rows that share a line, reads a matrix that was commented out and overlooks later changes to one.
"""

import math
from functools import partial

from eldlab.cases.units import Curve, Unit, UnitError
from eldlab.errors import EldlabError
from eldlab.readers.formats.cells import Notation
from eldlab.readers.formats.documents import Document
from eldlab.readers.formats.grid import Grid

_POLYNOMIAL, _ISOLATED = 2, 4
_COLUMNS = {
    "bus": {"BUS_I": 0, "BUS_TYPE": 1, "PD": 2},
    "gen": {"GEN_BUS": 0, "GEN_STATUS": 7, "PMAX": 8, "PMIN": 9},
    "gencost": {"MODEL": 0, "NCOST": 3},
}
_NOTATION = Notation(".", False)


def matpower_prefix(document: Document) -> str | None:
    """What precedes gen and bus: "mpc.", or "" in a version 1 file. None if it is no MATPOWER case."""
    prefixes = (name.removesuffix("gen") for name in document.grids if name.rpartition(".")[2] == "gen")
    return next((prefix for prefix in prefixes if f"{prefix}bus" in document.grids), None)


def _value(grid: Grid, row: int, column: int) -> float:
    cells = grid.rows[row]
    return _NOTATION.value(cells[column] if column < len(cells) else "", partial(grid.where, row, column))


def _field(grid: Grid, table: str, row: int, name: str) -> float:
    return _value(grid, row, _COLUMNS[table][name])


def read_matpower(
    document: Document, prefix: str, needs_demand: bool, notes: list[str]
) -> tuple[tuple[Unit, ...], float | None]:
    if f"{prefix}gencost" not in document.grids:
        raise EldlabError(f"{document.source} is a MATPOWER case without gencost. Add the costs.")
    gen, costs = document.grid(f"{prefix}gen"), document.grid(f"{prefix}gencost")
    if len(costs.rows) not in (len(gen.rows), 2 * len(gen.rows)):  # a second half prices reactive power
        raise EldlabError(
            f"{document.source} has {len(gen.rows)} rows of gen and {len(costs.rows)} of gencost. "
            "Give each generator its cost."
        )
    bus = document.grid(f"{prefix}bus") if needs_demand else document.grids[f"{prefix}bus"]
    buses = range(len(bus.rows))
    isolated = {
        _field(bus, "bus", r, "BUS_I") for r in buses if _field(bus, "bus", r, "BUS_TYPE") == _ISOLATED
    }
    units = tuple(
        _unit(gen, costs, row)
        for row in range(len(gen.rows))
        if _field(gen, "gen", row, "GEN_STATUS") > 0 and _field(gen, "gen", row, "GEN_BUS") not in isolated
    )
    notes.append(
        f"{document.source} is a MATPOWER case: {len(units)} of its {len(gen.rows)} generators are in "
        "service. The network is left out (line limits, voltages, losses), as are ramps and start-up costs, "
        "so costs differ from those of an optimal power flow."
    )
    if not needs_demand:
        return units, None
    loads = (_field(bus, "bus", r, "PD") for r in buses if _field(bus, "bus", r, "BUS_I") not in isolated)
    try:
        return units, round(math.fsum(loads), 9)
    except OverflowError:
        return units, math.inf


def _unit(gen: Grid, costs: Grid, row: int) -> Unit:
    if _field(costs, "gencost", row, "MODEL") != _POLYNOMIAL:
        raise EldlabError(
            f"{costs.where(row, 0)}: the cost model is {costs.rows[row][0]}, but eldlab reads only "
            "polynomial costs (model 2). Fit a quadratic to it."
        )
    count = _field(costs, "gencost", row, "NCOST")
    if count not in range(1, len(costs.rows[row]) - 3):
        raise EldlabError(f"{costs.where(row, 3)}: the row does not hold {count:g} coefficients. Correct it.")
    *higher, c2, c1, c0 = [0.0, 0.0] + [_value(costs, row, 4 + term) for term in range(int(count))]
    if any(higher):
        raise EldlabError(f"{costs.where(row)}: the cost is cubic or higher. Fit a quadratic to it.")
    pmin, pmax = (_field(gen, "gen", row, name) for name in ("PMIN", "PMAX"))
    try:
        return Unit(f"G{row + 1} at bus {gen.rows[row][0]}", (Curve(pmin, pmax, c2, c1, c0),))
    except UnitError as error:
        hint = " Dispatchable loads and storage are not modelled." if pmin < 0 else ""
        raise EldlabError(f"{gen.where(row)}: {error}{hint}") from None
