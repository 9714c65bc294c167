"""The demand of a case: the one that the user gives, or else the one that the units' file states."""

import os
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from eldlab.cases.loss import Loss
from eldlab.cases.model import WARNING, Case, Demand
from eldlab.cases.power_balance import delivered_power
from eldlab.cases.units import Unit
from eldlab.errors import EldlabError
from eldlab.readers.ambiguities import (
    AmbiguityError,
    Interpretation,
    NoDemandError,
    SettingChanges,
    explain_ambiguity,
    read_or_suggest,
)
from eldlab.readers.formats.cells import is_number
from eldlab.readers.formats.delimited_text import grid_from_pandas
from eldlab.readers.formats.documents import Document
from eldlab.readers.formats.grid import CellGrid
from eldlab.readers.hours.load_profiles import (
    ABOUT_THE_LOAD,
    LoadCandidate,
    find_load,
    find_load_candidates,
    most_likely_loads,
)
from eldlab.readers.hours.profile_detection import is_clearly_load_profile
from eldlab.readers.read_settings import ReadSettings
from eldlab.readers.tables.blocks import DataBlock
from eldlab.readers.tables.demand_candidates import DemandCandidates
from eldlab.readers.units.matpower import matpower_prefix


@dataclass
class SystemWithoutDemand:
    """A case but for its demand."""

    units: tuple[Unit, ...]
    loss: Loss | None
    notes: list[str]
    demands: DemandCandidates
    emitted: str = ""

    def net_output(self, end: int) -> float:
        outputs = np.array([unit.ranges[end][end] for unit in self.units])
        return float(delivered_power(outputs, self.loss))


def is_file_or_table(demand: Any) -> bool:
    """A pandas column counts as a table if its index tells the time, which must then be checked."""
    if hasattr(demand, "to_csv"):
        return bool(demand.ndim > 1 or demand.index.dtype.kind in "mM")
    return isinstance(demand, os.PathLike) or (
        isinstance(demand, str) and demand != "" and not is_number(demand)
    )


def read_given_demand(
    demand: Any, settings: ReadSettings, notes: list[str], opened: Document | None = None
) -> Any:
    """The figures in a file or a pandas table. Anything else is left for the case to check."""
    notes += _warn_of_index_gap(demand)
    if not is_file_or_table(demand):
        settings.refuse_if_given(("demand_sheet",), "case.demand names no file for it to apply to")
        is_one_row = getattr(demand, "ndim", 0) == 2 and 1 in demand.shape
        return np.asarray(demand).ravel() if is_one_row else demand
    if isinstance(demand, str | os.PathLike):
        document = settings.open_file(demand, notes, opened)
    else:
        grid = grid_from_pandas(demand, f"the {type(demand).__name__}")
        titles = max(grid.lines, default=0) - len(demand)
        grid.line_word, grid.lines = "row", [line - titles for line in grid.lines]
        document = Document(grid.source, "text", {"": grid})
    if document.kind == "case":
        notes.append(f"{ABOUT_THE_LOAD}is that of the case in {document.source}.")
        return document.stored_case().demand

    def found(changes: SettingChanges) -> LoadCandidate:
        tried = replace(settings, **changes)
        load = find_load(document, tried.demand_sheet)
        if changes:  # a choice is offered only if it can be read
            load.read(tried.decimal_mark, [])
        return load

    return take_load(read_or_suggest(found), document, settings, notes)


def _warn_of_index_gap(demand: Any) -> list[str]:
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


def take_load(load: LoadCandidate, document: Document, settings: ReadSettings, notes: list[str]) -> Demand:
    """Its sheet or variable is emptied, lest it be taken for the units' data, or be said to be left out."""
    demand = load.read(
        settings.decimal_mark, notes, is_chosen=str(settings.demand_sheet) in (load.column, load.name)
    )
    if (
        document.kind != "text"
        and load.owner in document.grids
        and not DataBlock(load.owner, load.grid).completeness
    ):
        document.grids[load.owner] = CellGrid(load.grid.source)
    return demand


def read_stated_demand(
    system: SystemWithoutDemand, document: Document, mark: str | None
) -> float | LoadCandidate:
    """One period's demand, or else the load of a day."""
    least, most = system.net_output(0), system.net_output(-1)
    has_parts = document.kind != "text" and matpower_prefix(document) is None
    loads = [
        load
        for load in most_likely_loads(find_load_candidates(document) if has_parts else [])
        if len(load.texts) > 1
    ]
    days = [load for load in loads if is_clearly_load_profile(load, mark, least, most)]
    try:
        demand = system.demands.choose(least, most, mark, system.notes)
    except NoDemandError as error:
        if len(loads) == len(days) == 1 and not system.demands.has_literal_scalar:
            return days[0]
        example = _feasible_demand(system, least, most)
        problem = (
            f"{str(error) or f'{document.source} gives no demand.'} Give it in MW, from {least:.10g} to "
            f"{most:.10g}, as in case.demand={example:.10g} (demand={example:.10g} in Python)."
        )
        likely = [load for load in loads if load.has_load_name or load.has_hour_labels]
        raise NoDemandError(
            _suggest_load_profiles(problem, likely, system, document, mark), example
        ) from None
    if days:
        problem = f"{ABOUT_THE_LOAD}in {days[0].source} was left out, for one period at {demand:.10g} MW."
        system.notes.append(WARNING + _suggest_load_profiles(problem, days, system, document, mark))
    return demand


def _suggest_load_profiles(
    problem: str,
    loads: list[LoadCandidate],
    system: SystemWithoutDemand,
    document: Document,
    mark: str | None,
) -> str:
    def day(changes: SettingChanges) -> Case:
        load = find_load(document, changes.get("demand_sheet"))
        return Case("", system.units, load.read(mark, []), system.loss)

    readings = [
        Interpretation(
            f"{load.name} is the load of a day, hour by hour", {"demand": document.source} | chosen
        )
        for load in loads[:3]
        for chosen in [{"demand_sheet": load.name} if len(loads) > 1 else {}]
    ]
    return explain_ambiguity(AmbiguityError(problem, *readings), day)


def _feasible_demand(system: SystemWithoutDemand, least: float, most: float) -> float:
    """A round one if the zones allow it."""
    for demand in (float(f"{(least + most) / 2:.2g}"), float(f"{(least + most) / 2:.6g}")):
        try:
            Case("", system.units, demand, system.loss)
        except EldlabError:
            continue
        return demand
    return least
