"""Converts the dispatch or schedule that a user passes to `audit` into the form that is checked."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eldlab.cases.model import Case
from eldlab.errors import EldlabError
from eldlab.readers.dispatches.printed_dispatches import PASTED_SOURCE, PrintedDispatch
from eldlab.readers.formats.cell_parsing import quote_cell
from eldlab.readers.formats.delimited_text import grid_from_pandas
from eldlab.readers.formats.json_yaml import tree_to_grid
from eldlab.readers.formats.units_of_measure import are_different_mass_units, mass_unit_in_title
from eldlab.readers.hours.printed_schedules import PrintedSchedule, read_schedule
from eldlab.support.diagnostics import note

PrintedResult = TypeVar("PrintedResult", PrintedDispatch, PrintedSchedule)


def as_output_list(dispatch: ArrayLike) -> list[object]:
    """Return the outputs of a dispatch that is given as a list, a row or a column, as a flat list."""
    array = _as_array(dispatch)
    if array.squeeze().ndim > 1:
        raise EldlabError(
            f"The dispatch is a table of {' x '.join(map(str, array.shape))} numbers, but must be one list. "
            "Pass one row or column at a time."
        )
    return list(array.ravel())


def as_printed_schedule(case: Case, given: ArrayLike | os.PathLike[str]) -> PrintedSchedule:
    """Return the schedule that is given as pasted text, a file, a pandas table or an array."""
    names = [unit.name for unit in case.units]
    if isinstance(given, str | os.PathLike):
        return read_schedule(given if isinstance(given, str) else Path(given), case.hours, names)
    if hasattr(given, "to_csv"):
        return read_schedule(grid_from_pandas(given, PASTED_SOURCE), case.hours, names)
    array = np.atleast_2d(_as_array(given))
    if case.shape not in (array.shape, array.T.shape):
        # The array may also hold the hours or totals. If it does not, the reader refuses it.
        return read_schedule(tree_to_grid(array.tolist(), PASTED_SOURCE), case.hours, names)
    rows = array if array.shape == case.shape else array.T
    hours = tuple(PrintedDispatch("", tuple(row), cost=None, loss=None) for row in rows)
    return PrintedSchedule(hours, cost=None, loss=None, notes=())


def drop_uncheckable_emission(printed: PrintedResult, case: Case) -> PrintedResult:
    """Remove a table's claimed emission, with a note, if the case has no emission data or another unit."""
    title = printed.emission_title
    mass_unit = mass_unit_in_title(title)
    if title and not case.has_emission:
        reason = note(
            "audit.no_emission_data",
            "{title} was not checked: {case} has no emission coefficients.",
            title=quote_cell(title),
            case=case.name,
        )
    elif are_different_mass_units(mass_unit, case.emitted):
        reason = note(
            "audit.other_mass_unit",
            "{title} was not checked: it is in {mass_unit}, and {case} counts in {case_unit}. Convert the "
            "values.",
            title=quote_cell(title),
            mass_unit=mass_unit,
            case=case.name,
            case_unit=case.emission_unit,
        )
    else:
        return printed
    changes: dict[str, Any] = {"notes": (*printed.notes, reason)}
    if isinstance(printed, PrintedSchedule):
        changes["hours"] = tuple(replace(hour, emission=None) for hour in printed.hours)
    return replace(printed, emission=None, **changes)


def _as_array(values: ArrayLike) -> NDArray[Any]:
    """Return an array in which each item keeps its own type, and so the digits that it was written with."""
    return np.asarray(values, dtype=None if hasattr(values, "dtype") else object)
