"""Converts the dispatch or schedule that a user passes to `audit` into the form that is checked."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from eldlab.cases.model import Case
from eldlab.errors import EldlabError
from eldlab.readers.dispatches.printed_dispatches import PASTED_SOURCE, PrintedDispatch
from eldlab.readers.formats.cells import quote_cell
from eldlab.readers.formats.delimited_text import grid_from_pandas
from eldlab.readers.formats.json_yaml import tree_to_grid
from eldlab.readers.formats.units_of_measure import are_different_mass_units, mass_unit_in_title
from eldlab.readers.hours.printed_schedules import PrintedSchedule, read_schedule

Table = TypeVar("Table", PrintedDispatch, PrintedSchedule)


def drop_uncheckable_emission(table: Table, case: Case) -> Table:
    """Without an emission that the case lacks, or counts in another unit."""
    title, stated = table.emission_title, mass_unit_in_title(table.emission_title)
    if title and not case.has_emission:
        why = f"{case.name} has no emission coefficients."
    elif are_different_mass_units(stated, case.emitted):
        why = f"it is in {stated}, and {case.name} counts in {case.emission_unit}. Convert the figures."
    else:
        return table
    changes: dict[str, Any] = {"notes": (*table.notes, f"{quote_cell(title)} was not checked: {why}")}
    if isinstance(table, PrintedSchedule):
        changes["hours"] = tuple(replace(hour, emission=None) for hour in table.hours)
    return replace(table, emission=None, **changes)


def as_output_list(dispatch: ArrayLike) -> list[object]:
    """The items of a list, row or column, each with its own type and so its own digits."""
    array = np.asarray(dispatch, dtype=None if hasattr(dispatch, "dtype") else object)
    if array.squeeze().ndim > 1:
        raise EldlabError(
            f"The dispatch is a table of {' x '.join(map(str, array.shape))} numbers, but must be one list. "
            "Pass one row or column at a time."
        )
    return list(array.ravel())


def as_printed_schedule(case: Case, given: ArrayLike | os.PathLike[str]) -> PrintedSchedule:
    names = [unit.name for unit in case.units]
    if isinstance(given, str | os.PathLike):
        return read_schedule(given if isinstance(given, str) else Path(given), case.hours, names)
    if hasattr(given, "to_csv"):
        return read_schedule(grid_from_pandas(given, PASTED_SOURCE), case.hours, names)
    array = np.atleast_2d(np.asarray(given, dtype=None if hasattr(given, "dtype") else object))
    if case.shape not in (array.shape, array.T.shape):  # it has hours or totals too, or is refused there
        return read_schedule(tree_to_grid(array.tolist(), PASTED_SOURCE), case.hours, names)
    rows = array if array.shape == case.shape else array.T  # its items keep their types, and so their digits
    return PrintedSchedule(tuple(PrintedDispatch("", tuple(row), None, None) for row in rows), None, None, ())
