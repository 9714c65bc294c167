"""Read the generating units and the demand of a MATPOWER case.

The columns are those of the MATPOWER manual. The matpowercaseframes package is not used: it takes `1,5` for
1.5, joins rows that share a line, reads a matrix that was commented out and overlooks later changes to one.
"""

from decimal import Decimal
from functools import partial

from eldlab.cases.curves import FuelCurve
from eldlab.cases.units import InvalidUnitDataError, Unit
from eldlab.errors import EldlabError
from eldlab.readers.formats.cell_grid import CellGrid
from eldlab.readers.formats.cell_parsing import CellTypedAsNumber, NumberFormat
from eldlab.readers.formats.format_detection import OpenedInputFile
from eldlab.readers.tables.data_blocks import NamedSheetOrVariable
from eldlab.readers.tables.demand_candidates import DemandCandidates
from eldlab.readers.units.cost_curves import piecewise_linear_curves
from eldlab.support.diagnostics import Diagnostic, note, warning

_PIECEWISE, _POLYNOMIAL = 1, 2  # MATPOWER's cost models
_ISOLATED = 4  # MATPOWER's type of a bus that is not connected
# The positions of the columns that are read, by their names in the MATPOWER manual
_BUS_I, _BUS_TYPE, _PD, _GS = 0, 1, 2, 4
_GEN_BUS, _GEN_STATUS, _PMAX, _PMIN = 0, 7, 8, 9
_MODEL, _NCOST, _COST = 0, 3, 4
_NUMBER_FORMAT = NumberFormat(".", False)
# The fields that are either read, or covered by the note that the network is left out
_STANDARD_FIELDS = (
    "bus", "gen", "gencost", "branch", "areas", "dcline", "dclinecost", "bus_geo", "if.map", "if.lims",
)  # fmt: skip


def matpower_prefix(document: OpenedInputFile) -> str | None:
    """Return the prefix of a MATPOWER case's matrices, such as "mpc.", or None if it is no MATPOWER case.

    In a file of version 1, the prefix is "".
    """
    names = document.grids
    prefixes = [name.removesuffix("gen") for name in names if name.rpartition(".")[2] == "gen"]
    for prefix in prefixes:
        if f"{prefix}bus" in names and (prefix or "gencost" in names or "branch" in names):
            return prefix
    return None


def _value(grid: CellGrid, row: int, column: int) -> float:
    cells = grid.rows[row]
    cell = cells[column] if column < len(cells) else ""
    return _NUMBER_FORMAT.parse(cell, partial(grid.location, row, column))


def read_matpower(
    document: OpenedInputFile, prefix: str, needs_demand: bool, diagnostics: list[Diagnostic]
) -> tuple[tuple[Unit, ...], DemandCandidates]:
    """Return a MATPOWER case's generators in service as units, and its total demand if that is needed."""
    if f"{prefix}gencost" not in document.grids:
        raise EldlabError(f"{document.source} is a MATPOWER case without gencost. Add the costs.")
    gen, costs = document.grid(f"{prefix}gen"), document.grid(f"{prefix}gencost")
    if len(costs.rows) not in (len(gen.rows), 2 * len(gen.rows)):  # a second half is for reactive power
        raise EldlabError(
            f"{document.source} has {len(gen.rows)} rows of gen and {len(costs.rows)} of gencost. "
            "Give each generator its cost."
        )
    bus = document.grid(f"{prefix}bus") if needs_demand else document.grids[f"{prefix}bus"]
    bus_rows = range(len(bus.rows))
    isolated = {_value(bus, row, _BUS_I) for row in bus_rows if _value(bus, row, _BUS_TYPE) == _ISOLATED}
    units = tuple(
        _read_unit(gen, costs, row)
        for row in range(len(gen.rows))
        if _value(gen, row, _GEN_STATUS) > 0 and _value(gen, row, _GEN_BUS) not in isolated
    )
    if not units:
        raise EldlabError(f"{document.source} has no generator in service. Set a status in gen to 1.")
    diagnostics.append(
        note(
            "matpower.network_left_out",
            "{source} is a MATPOWER case: {in_service} of its {generators} generators are in service. The "
            "network is left out (line limits, voltages, losses), as are ramps and start-up costs, so costs "
            "differ from those of an optimal power flow.",
            source=document.source,
            in_service=len(units),
            generators=len(gen.rows),
        )
    )
    diagnostics += _warn_of_other_fields(document, prefix)
    for grid in (gen, costs, bus):
        if grid.provenance.caveat:
            diagnostics.append(warning("matpower.script_caveat", "{caveat}", caveat=grid.provenance.caveat))
    if not needs_demand:
        return units, DemandCandidates()
    connected = [row for row in bus_rows if _value(bus, row, _BUS_I) not in isolated]
    demand = _total_demand(bus, connected, diagnostics)
    as_grid = CellGrid(document.source, [[CellTypedAsNumber(repr(demand))]], [0], size=1)
    return units, DemandCandidates([NamedSheetOrVariable("", as_grid)])


def _warn_of_other_fields(document: OpenedInputFile, prefix: str) -> list[Diagnostic]:
    """Return a warning if the case has numeric fields beyond the standard ones, such as reserves."""
    if not prefix:
        return []
    names = [
        name
        for name, grid in document.grids.items()
        if name.startswith(prefix)
        and name.removeprefix(prefix) not in _STANDARD_FIELDS
        and grid.size > 1
        and isinstance(grid.rows[0][0], CellTypedAsNumber)
    ]
    if not names:
        return []
    template = "Left out of {source}: {names}. They are not modelled."
    return [
        warning("matpower.fields_left_out", template, source=document.source, names=", ".join(names[:20]))
    ]


def _total_demand(bus: CellGrid, rows: list[int], diagnostics: list[Diagnostic]) -> float:
    """Return the sum of the loads and shunt conductances at the buses in these rows, in MW."""
    loads = float(sum(Decimal(_value(bus, row, _PD)) for row in rows))
    shunts = float(sum(Decimal(_value(bus, row, _GS)) for row in rows))
    if shunts:
        template = "The demand includes {shunts:.10g} MW that the shunts (Gs) draw at 1 p.u. of voltage."
        diagnostics.append(note("matpower.shunts", template, shunts=shunts))
    return round(loads + shunts, 9)


def _read_unit(gen: CellGrid, costs: CellGrid, row: int) -> Unit:
    model, count = _value(costs, row, _MODEL), _value(costs, row, _NCOST)
    if model not in (_PIECEWISE, _POLYNOMIAL):
        raise EldlabError(
            f"{costs.location(row, _MODEL)}: the cost model is {costs.rows[row][_MODEL]}, but must be 1 "
            "(piecewise linear) or 2 (polynomial). Correct it."
        )
    size, kind = (2 * count, "points") if model == _PIECEWISE else (count, "coefficients")
    if count % 1 or not 1 <= size <= len(costs.rows[row]) - _COST:
        location = costs.location(row, _NCOST)
        raise EldlabError(f"{location}: the row does not hold {count:g} {kind}. Correct it.")
    values = [_value(costs, row, _COST + at) for at in range(int(size))]
    pmin, pmax = _value(gen, row, _PMIN), _value(gen, row, _PMAX)
    if model == _PIECEWISE:
        points = list(zip(values[::2], values[1::2], strict=True))
        curves = piecewise_linear_curves(points, pmin, pmax, costs.location(row))
    else:
        *higher, c2, c1, c0 = [0.0, 0.0, *values]
        if any(higher):
            raise EldlabError(
                f"{costs.location(row)}: the cost has a cubic term or higher, which eldlab does not model. "
                "Fit a quadratic, or give it as points (model 1)."
            )
        curves = [FuelCurve(pmin, pmax, c2, c1, c0)]
    try:
        return Unit(f"G{row + 1} at bus {gen.rows[row][_GEN_BUS]}", tuple(curves))
    except InvalidUnitDataError as error:
        raise EldlabError(f"{gen.location(row)}: {error}") from None
