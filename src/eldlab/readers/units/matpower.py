"""The units and demand of a MATPOWER case.

The columns are those of the MATPOWER manual. The matpowercaseframes package is not used: it takes `1,5` for
1.5, joins rows that share a line, reads a matrix that was commented out and overlooks later changes to one.
"""

from decimal import Decimal
from functools import partial

from eldlab.cases.curves import FuelCurve
from eldlab.cases.model import WARNING
from eldlab.cases.units import Unit, UnitError
from eldlab.errors import EldlabError
from eldlab.readers.formats.cells import NumberFormat, TypedNumber
from eldlab.readers.formats.documents import Document
from eldlab.readers.formats.grid import CellGrid
from eldlab.readers.tables.blocks import DataBlock
from eldlab.readers.tables.demand_candidates import DemandCandidates
from eldlab.readers.units.cost_curves import piecewise_linear_curves

_PIECEWISE, _POLYNOMIAL, _ISOLATED = 1, 2, 4
_COLUMNS = {
    "bus": {"BUS_I": 0, "BUS_TYPE": 1, "PD": 2, "GS": 4},
    "gen": {"GEN_BUS": 0, "GEN_STATUS": 7, "PMAX": 8, "PMIN": 9},
    "gencost": {"MODEL": 0, "NCOST": 3},
}
_NOTATION = NumberFormat(".", False)
_NETWORK = (
    "bus",
    "gen",
    "gencost",
    "branch",
    "areas",
    "dcline",
    "dclinecost",
    "bus_geo",
    "if.map",
    "if.lims",
)


def matpower_prefix(document: Document) -> str | None:
    """What precedes gen and bus: "mpc.", or "" in a version 1 file. None if it is no MATPOWER case."""
    prefixes = (name.removesuffix("gen") for name in document.grids if name.rpartition(".")[2] == "gen")
    found = [prefix for prefix in prefixes if f"{prefix}bus" in document.grids]
    return next((p for p in found if p or "gencost" in document.grids or "branch" in document.grids), None)


def _value(grid: CellGrid, row: int, column: int) -> float:
    cells = grid.rows[row]
    return _NOTATION.parse(cells[column] if column < len(cells) else "", partial(grid.location, row, column))


def _field(grid: CellGrid, table: str, row: int, name: str) -> float:
    return _value(grid, row, _COLUMNS[table][name])


def read_matpower(
    document: Document, prefix: str, needs_demand: bool, notes: list[str]
) -> tuple[tuple[Unit, ...], DemandCandidates]:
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
        _read_unit(gen, costs, row)
        for row in range(len(gen.rows))
        if _field(gen, "gen", row, "GEN_STATUS") > 0 and _field(gen, "gen", row, "GEN_BUS") not in isolated
    )
    if not units:
        raise EldlabError(f"{document.source} has no generator in service. Set a status in gen to 1.")
    notes.append(
        f"{document.source} is a MATPOWER case: {len(units)} of its {len(gen.rows)} generators are in "
        "service. The network is left out (line limits, voltages, losses), as are ramps and start-up costs, "
        "so costs differ from those of an optimal power flow."
    )
    extra = [
        n
        for n, g in document.grids.items()
        if prefix and n.startswith(prefix) and g.size > 1 and isinstance(g.rows[0][0], TypedNumber)
    ]
    if extra := [name for name in extra if name.removeprefix(prefix) not in _NETWORK]:
        notes.append(
            f"{WARNING}Left out of {document.source}: {', '.join(extra[:20])}. They are not modelled."
        )
    notes += [WARNING + grid.provenance.caveat for grid in (gen, costs, bus) if grid.provenance.caveat]
    if not needs_demand:
        return units, DemandCandidates()
    served = [row for row in buses if _field(bus, "bus", row, "BUS_I") not in isolated]
    loads, shunts = (
        float(sum(Decimal(_field(bus, "bus", r, name)) for r in served)) for name in ("PD", "GS")
    )
    if shunts:
        notes.append(f"The demand includes {shunts:.10g} MW that the shunts (Gs) draw at 1 p.u. of voltage.")
    total = CellGrid(document.source, [[TypedNumber(repr(round(loads + shunts, 9)))]], [0], size=1)
    return units, DemandCandidates([DataBlock("", total)])


def _read_unit(gen: CellGrid, costs: CellGrid, row: int) -> Unit:
    model, count = (_field(costs, "gencost", row, name) for name in ("MODEL", "NCOST"))
    if model not in (_PIECEWISE, _POLYNOMIAL):
        raise EldlabError(
            f"{costs.location(row, 0)}: the cost model is {costs.rows[row][0]}, but must be 1 (piecewise "
            "linear) or 2 (polynomial). Correct it."
        )
    size, kind = (2 * count, "points") if model == _PIECEWISE else (count, "coefficients")
    if count % 1 or size not in range(1, len(costs.rows[row]) - 3):
        raise EldlabError(f"{costs.location(row, 3)}: the row does not hold {count:g} {kind}. Correct it.")
    values = [_value(costs, row, 4 + at) for at in range(int(size))]
    pmin, pmax = (_field(gen, "gen", row, name) for name in ("PMIN", "PMAX"))
    if model == _PIECEWISE:
        curves = piecewise_linear_curves(
            list(zip(values[::2], values[1::2], strict=True)), pmin, pmax, costs.location(row)
        )
    else:
        *higher, c2, c1, c0 = [0.0, 0.0, *values]
        if any(higher):
            raise EldlabError(
                f"{costs.location(row)}: the cost has a cubic term or higher, which eldlab does not model. "
                "Fit a quadratic, or give it as points (model 1)."
            )
        curves = [FuelCurve(pmin, pmax, c2, c1, c0)]
    try:
        return Unit(f"G{row + 1} at bus {gen.rows[row][0]}", tuple(curves))
    except UnitError as error:
        raise EldlabError(f"{gen.location(row)}: {error}") from None
