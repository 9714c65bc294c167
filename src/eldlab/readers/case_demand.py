"""Reads the demand of a case: the one that the user gives, or else the one in the file of the units."""

import os
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from eldlab.cases.loss import Loss
from eldlab.cases.model import Case, Demand
from eldlab.cases.power_balance import delivered_power
from eldlab.cases.units import Unit
from eldlab.errors import EldlabError
from eldlab.readers.ambiguous_files import (
    AmbiguityError,
    AmbiguityMessage,
    FileInterpretation,
    NoDemandError,
    SettingChanges,
    explain_ambiguity,
    read_or_suggest,
)
from eldlab.readers.formats.cell_grid import CellGrid
from eldlab.readers.formats.cell_parsing import is_number
from eldlab.readers.formats.delimited_text import grid_from_pandas
from eldlab.readers.formats.format_detection import OpenedInputFile
from eldlab.readers.hours.load_profile_detection import is_clearly_load_profile
from eldlab.readers.hours.load_profiles import (
    LoadProfileCandidate,
    find_load,
    find_load_candidates,
    most_likely_loads,
)
from eldlab.readers.read_settings import ReadSettings
from eldlab.readers.tables.data_blocks import NamedSheetOrVariable
from eldlab.readers.tables.demand_candidates import DemandCandidates
from eldlab.readers.units.matpower import matpower_prefix
from eldlab.support.diagnostics import Diagnostic, note, warning
from eldlab.support.suggested_settings import SuggestedSettingName, setting


@dataclass
class SystemWithoutDemand:
    """The units and the loss that were read from a file, before the demand is chosen to make a case.

    `demands` holds the numbers in the file that could be the demand. `emitted` is the unit of emitted mass.
    """

    units: tuple[Unit, ...]
    loss: Loss | None
    notes: list[Diagnostic]
    demands: DemandCandidates
    emitted: str = ""

    def deliverable_range(self) -> tuple[float, float]:
        """Return the power that reaches the load with all units at their least and at their most, in MW."""
        least = np.array([unit.ranges[0][0] for unit in self.units])
        most = np.array([unit.ranges[-1][-1] for unit in self.units])
        return float(delivered_power(least, self.loss)), float(delivered_power(most, self.loss))


def _is_file_or_table(demand: Any) -> bool:
    """Return whether a demand is the path of a file or a pandas table, and not just numbers.

    A pandas Series counts as a table if its index holds times, which must then be checked.
    """
    if hasattr(demand, "to_csv"):
        return bool(demand.ndim > 1 or demand.index.dtype.kind in "mM")
    return isinstance(demand, os.PathLike) or (
        isinstance(demand, str) and demand != "" and not is_number(demand)
    )


def read_given_demand(
    demand: Any, settings: ReadSettings, notes: list[Diagnostic], opened: OpenedInputFile | None = None
) -> Any:
    """Return the demand that the user gave, read from its file or pandas table if it is one.

    Any other value is returned for the case to check. `opened` is a document that need not be opened again.
    """
    notes += _warn_of_index_gap(demand)
    if not _is_file_or_table(demand):
        settings.refuse_if_given(
            ("demand_sheet",),
            f"the setting {SuggestedSettingName('case.demand')} names no file for it to apply to",
        )
        is_one_row = getattr(demand, "ndim", 0) == 2 and 1 in demand.shape
        return np.asarray(demand).ravel() if is_one_row else demand
    if isinstance(demand, str | os.PathLike):
        document = settings.open_file(demand, notes, opened)
    else:
        grid = grid_from_pandas(demand, f"the {type(demand).__name__}")
        header_lines = max(grid.lines, default=0) - len(demand)
        grid.line_word, grid.lines = "row", [line - header_lines for line in grid.lines]
        document = OpenedInputFile(grid.source, "text", {"": grid})
    if document.kind == "case":
        notes.append(
            note("load.from_case", "The load is that of the case in {source}.", source=document.source)
        )
        return document.stored_case().demand

    def find_readable_load(changes: SettingChanges) -> LoadProfileCandidate:
        tried = replace(settings, **changes)
        load = find_load(document, tried.demand_sheet)
        if changes:  # a choice is offered only if it can be read
            load.read(tried.decimal_mark, [])
        return load

    return take_load(read_or_suggest(find_readable_load), document, settings, notes)


def _warn_of_index_gap(demand: Any) -> list[Diagnostic]:
    """Return a warning if the demand is a pandas Series whose index of whole numbers has a gap.

    The index may count the hours, so that one is missing. Or it may only be what a filter left of the rows.
    """
    if not hasattr(demand, "to_csv") or demand.ndim > 1 or demand.index.dtype.kind not in "iu":
        return []
    pairs = list(pairwise(demand.index.tolist()))
    usual_step = min((abs(after - before) for before, after in pairs), default=1)
    gaps = [(before, after) for before, after in pairs if after - before != usual_step]
    if not gaps:
        return []
    return [
        warning(
            "load.index_gap",
            "The load in the Series was read as {hours:,} hours in a row, though its index goes from "
            "{before} to {after}. Fill in any missing hour, or pass its .to_numpy() if none is.",
            hours=len(demand),
            before=gaps[0][0],
            after=gaps[0][1],
        )
    ]


def take_load(
    load: LoadProfileCandidate, document: OpenedInputFile, settings: ReadSettings, notes: list[Diagnostic]
) -> Demand:
    """Read a load profile as the demand, and remove its sheet or variable from the document.

    Otherwise that sheet could later be taken for the data of units, or be reported as left out.
    """
    is_chosen = str(settings.demand_sheet) in (load.column, load.name)
    demand = load.read(settings.decimal_mark, notes, is_chosen=is_chosen)
    is_named_grid = document.kind != "text" and load.owner in document.grids
    if is_named_grid and not NamedSheetOrVariable(load.owner, load.grid).completeness:
        document.grids[load.owner] = CellGrid(load.grid.source)
    return demand


def read_stated_demand(
    system: SystemWithoutDemand, document: OpenedInputFile, decimal_mark: str | None
) -> float | LoadProfileCandidate:
    """Return the demand that the file of the units states: a single value, or else an hourly load profile.

    Raise NoDemandError, with a demand to try, if the file clearly states neither.
    """
    least, most = system.deliverable_range()
    loads = []
    if document.kind != "text" and matpower_prefix(document) is None:
        loads = [load for load in most_likely_loads(find_load_candidates(document)) if len(load.texts) > 1]
    profiles = [load for load in loads if is_clearly_load_profile(load, decimal_mark, least, most)]
    try:
        demand = system.demands.choose(least, most, decimal_mark, system.notes)
    except NoDemandError as error:
        if len(loads) == len(profiles) == 1 and not system.demands.has_literal_scalar:
            return profiles[0]
        example = _feasible_demand(system, least, most)
        reason = str(error) or f"{document.source} gives no demand."
        problem = (
            f"{reason} Give it in MW, from {least:.10g} to {most:.10g}, as in "
            f"{setting('case.demand', _shortest_number(example))}."
        )
        likely = [load for load in loads if load.has_load_name or load.has_hour_labels]
        explanation = _suggest_load_profiles(problem, likely, system, document, decimal_mark)
        raise NoDemandError(explanation, example) from None
    if profiles:
        problem = f"The load in {profiles[0].source} was left out, for a single period at {demand:.10g} MW."
        explanation = _suggest_load_profiles(problem, profiles, system, document, decimal_mark)
        system.notes.append(warning("load.left_out", "{explanation}", explanation=explanation))
    return demand


def _suggest_load_profiles(
    problem: str,
    loads: list[LoadProfileCandidate],
    system: SystemWithoutDemand,
    document: OpenedInputFile,
    decimal_mark: str | None,
) -> AmbiguityMessage:
    """Return a problem with the settings that would take each of the loads, if the units can follow it."""

    def build_case(changes: SettingChanges) -> Case:
        load = find_load(document, changes.get("demand_sheet"))
        return Case("", system.units, load.read(decimal_mark, []), system.loss)

    interpretations = []
    for load in loads[:3]:
        changes = {"demand": document.source}
        if len(loads) > 1:
            changes["demand_sheet"] = load.name
        interpretations.append(FileInterpretation(f"{load.name} is the load, hour by hour", changes))
    return explain_ambiguity(AmbiguityError(problem, *interpretations), build_case)


def _shortest_number(value: float) -> int | float:
    """Return a value rounded to ten digits, and as an integer if it is whole, to be shown in a message."""
    rounded = float(f"{value:.10g}")
    return int(rounded) if rounded.is_integer() else rounded


def _feasible_demand(system: SystemWithoutDemand, least: float, most: float) -> float:
    """Return a demand that the units can meet: a round one at mid-range, if the zones allow that."""
    for demand in (float(f"{(least + most) / 2:.2g}"), float(f"{(least + most) / 2:.6g}")):
        try:
            Case("", system.units, demand, system.loss)
        except EldlabError:
            continue
        return demand
    return least
