"""The demand of a case: the one that the user gives, or else the one that the units' file states."""

import os
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from eldlab.cases.loss import Loss
from eldlab.cases.model import WARNING, Case, Demand
from eldlab.cases.reach import delivered
from eldlab.cases.units import Unit
from eldlab.errors import EldlabError
from eldlab.readers.doubts import Changes, DoubtError, NoDemandError, Reading, explained, settled
from eldlab.readers.formats.cells import is_number
from eldlab.readers.formats.delimited import pandas_grid
from eldlab.readers.formats.documents import Document
from eldlab.readers.formats.grid import Grid
from eldlab.readers.hours.loads import ABOUT_THE_LOAD, Load, find_load, likeliest, loads_in
from eldlab.readers.hours.stated import is_plainly_a_day
from eldlab.readers.settings import Settings
from eldlab.readers.tables.blocks import Block
from eldlab.readers.tables.demand import Demands
from eldlab.readers.units.matpower import matpower_prefix


@dataclass
class System:
    """A case but for its demand."""

    units: tuple[Unit, ...]
    loss: Loss | None
    notes: list[str]
    demands: Demands
    emitted: str = ""

    def delivered(self, end: int) -> float:
        outputs = np.array([unit.ranges[end][end] for unit in self.units])
        return float(delivered(outputs, self.loss))


def is_file_or_table(demand: Any) -> bool:
    """A pandas column counts as a table if its index tells the time, which must then be checked."""
    if hasattr(demand, "to_csv"):
        return bool(demand.ndim > 1 or demand.index.dtype.kind in "mM")
    return isinstance(demand, os.PathLike) or (
        isinstance(demand, str) and demand != "" and not is_number(demand)
    )


def given_demand(demand: Any, settings: Settings, notes: list[str], opened: Document | None = None) -> Any:
    """The figures in a file or a pandas table. Anything else is left for the case to check."""
    notes += _skipped_labels(demand)
    if not is_file_or_table(demand):
        settings.refuse(("demand_sheet",), "case.demand names no file for it to apply to")
        is_one_row = getattr(demand, "ndim", 0) == 2 and 1 in demand.shape
        return np.asarray(demand).ravel() if is_one_row else demand
    if isinstance(demand, str | os.PathLike):
        document = settings.opened(demand, notes, opened)
    else:
        grid = pandas_grid(demand, f"the {type(demand).__name__}")
        titles = max(grid.lines, default=0) - len(demand)
        grid.line_word, grid.lines = "row", [line - titles for line in grid.lines]
        document = Document(grid.source, "text", {"": grid})
    if document.kind == "case":
        notes.append(f"{ABOUT_THE_LOAD}is that of the case in {document.source}.")
        return document.stored_case().demand

    def found(changes: Changes) -> Load:
        tried = replace(settings, **changes)
        load = find_load(document, tried.demand_sheet)
        if changes:  # a choice is offered only if it can be read
            load.read(tried.mark, [])
        return load

    return taken(settled(found), document, settings, notes)


def _skipped_labels(demand: Any) -> list[str]:
    """A pandas column's whole numbers may be hours, or only what a filter left of its rows."""
    if not hasattr(demand, "to_csv") or demand.ndim > 1 or demand.index.dtype.kind not in "iu":
        return []
    pairs = list(pairwise(demand.index.tolist()))
    usual = min((abs(after - before) for before, after in pairs), default=1)
    return [
        f"{WARNING}{ABOUT_THE_LOAD}in the Series was read as {len(demand):,} hours in a row, though its "
        f"index goes from {before} to {after}. Fill in any missing hour, or pass its .to_numpy() if none is."
        for before, after in pairs
        if after - before != usual
    ][:1]


def taken(load: Load, document: Document, settings: Settings, notes: list[str]) -> Demand:
    """Its sheet or variable is emptied, lest it be taken for the units' data, or be said to be left out."""
    demand = load.read(settings.mark, notes, is_chosen=str(settings.demand_sheet) in (load.column, load.name))
    if document.kind != "text" and load.owner in document.grids and not Block(load.owner, load.grid).rank:
        document.grids[load.owner] = Grid(load.grid.source)
    return demand


def stated_demand(system: System, document: Document, mark: str | None) -> float | Load:
    """One period's demand, or else the load of a day."""
    least, most = system.delivered(0), system.delivered(-1)
    has_parts = document.kind != "text" and matpower_prefix(document) is None
    loads = [load for load in likeliest(loads_in(document) if has_parts else []) if len(load.texts) > 1]
    days = [load for load in loads if is_plainly_a_day(load, mark, least, most)]
    try:
        demand = system.demands.chosen(least, most, mark, system.notes)
    except NoDemandError as error:
        if len(loads) == len(days) == 1 and not system.demands.has_own_scalar:
            return days[0]
        example = _feasible_demand(system, least, most)
        problem = (
            f"{str(error) or f'{document.source} gives no demand.'} Give it in MW, from {least:.10g} to "
            f"{most:.10g}, as in case.demand={example:.10g} (demand={example:.10g} in Python)."
        )
        likely = [load for load in loads if load.is_named or load.is_timed]
        raise NoDemandError(_with_days_offered(problem, likely, system, document, mark), example) from None
    if days:
        problem = f"{ABOUT_THE_LOAD}in {days[0].source} was left out, for one period at {demand:.10g} MW."
        system.notes.append(WARNING + _with_days_offered(problem, days, system, document, mark))
    return demand


def _with_days_offered(
    problem: str, loads: list[Load], system: System, document: Document, mark: str | None
) -> str:
    def day(changes: Changes) -> Case:
        load = find_load(document, changes.get("demand_sheet"))
        return Case("", system.units, load.read(mark, []), system.loss)

    readings = [
        Reading(f"{load.name} is the load of a day, hour by hour", {"demand": document.source} | chosen)
        for load in loads[:3]
        for chosen in [{"demand_sheet": load.name} if len(loads) > 1 else {}]
    ]
    return explained(DoubtError(problem, *readings), day)


def _feasible_demand(system: System, least: float, most: float) -> float:
    """A round one if the zones allow it."""
    for demand in (float(f"{(least + most) / 2:.2g}"), float(f"{(least + most) / 2:.6g}")):
        try:
            Case("", system.units, demand, system.loss)
        except EldlabError:
            continue
        return demand
    return least
