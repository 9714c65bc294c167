"""Finds and reads an hourly load profile, in a file of its own or in the file of the units.

Every diagnostic about the load has a code that starts with "load.", so that it can be dropped when another
demand replaces the load. Its sentence must start with "The load ", since a case file keeps only the text.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property, partial
from itertools import pairwise

from eldlab.cases.model import Demand
from eldlab.errors import EldlabError, unknown_name_error
from eldlab.readers.ambiguous_files import AmbiguityError, FileInterpretation
from eldlab.readers.dispatches.row_labels import PrintedTableCell
from eldlab.readers.formats.cell_grid import CellGrid
from eldlab.readers.formats.cell_parsing import NumberFormat, is_blank, quote_cell
from eldlab.readers.formats.format_detection import OpenedInputFile
from eldlab.readers.formats.time_labels import is_hour_title
from eldlab.readers.formats.units_of_measure import is_measure, needs_conversion
from eldlab.readers.hours.hour_labels import check_hours, is_time_label
from eldlab.readers.hours.hourly_data_search import find_hourly_grids
from eldlab.readers.hours.hourly_table import (
    HourlySeries,
    HourlyTable,
    both_orientations,
    build_hourly_table,
    is_summary_row,
    table_from_date_rows,
)
from eldlab.readers.roles.header_names import is_load, parse_header
from eldlab.readers.tables.data_blocks import HAS_LIMITS, NamedSheetOrVariable
from eldlab.support.diagnostics import Diagnostic, note, warning
from eldlab.support.suggested_settings import SuggestedSettingName

HOURS_IN_DAY = 24

_SHEET_SETTING = SuggestedSettingName("case.demand_sheet")
_POWER_OF_TEN_TO_MW = {"": -6, "k": -3, "m": 0, "g": 3}  # by the prefix of W, kW, MW and GW
_UNIT_BY_POWER_OF_TEN = {-6: "W", -3: "kW", 3: "GW"}
_WATTS = re.compile(r"(?<![a-z])([kmg])wh?(?![a-z])|[(\[]()w[)\]]", re.IGNORECASE)
_MEASURE_KEYS = ("unit", "units", "Unit", "Units", "uom")
_NOT_AN_HOUR_TITLE = re.compile(
    "(?:bus|node|unit|gen|area|zone|region|case|scenario|year|month|week|day)(?:e?s|no|id|i|number|name)?"
)


@dataclass
class LoadProfileCandidate:
    """One series of numbers in a file that could be the hourly load.

    `owner` is the name of its sheet, key or variable. `derived_names` name the other series that a script
    computes from it, such as a net load. `measure` is the unit of power that a key beside it, such as "unit",
    gives.
    """

    owner: str
    grid: CellGrid
    table: HourlyTable
    series: HourlySeries
    derived_names: Sequence[str] = ()
    measure: str = ""

    @property
    def column(self) -> str:
        """The title of the series, or its position such as col2 or row3 if it has none."""
        first, last = self.series.cells[0], self.series.cells[-1]
        runs_across = first.row == last.row and first is not last
        return self.series.title or (f"row{first.row + 1}" if runs_across else f"col{first.column + 1}")

    @property
    def name(self) -> str:
        """The name by which the setting `demand_sheet` chooses this series."""
        is_alone = self.owner and len(self.table.series) < 2
        return self.owner if is_alone else f"{self.owner}.{self.column}".removeprefix(".")

    @property
    def source(self) -> str:
        """The file, sheet and title of the series, as messages name them."""
        if self.series.title:
            return f"{self.grid.source}, {quote_cell(self.series.title)}"
        return self.grid.source

    @property
    def has_load_name(self) -> bool:
        """Whether the series is called load or demand, by its title or else by its sheet or variable."""
        has_load_title = any(is_load(series.title) for series in self.table.series)
        return is_load(self.series.title) if has_load_title else is_load(self.owner.rpartition(".")[2])

    @property
    def has_hour_labels(self) -> bool:
        """Whether the labels of the series are certainly hours, and not just row numbers."""
        hours = self.table.hours
        return is_hour_title(hours.title) or any(is_time_label(cell.text) for cell in hours.cells[:3])

    @cached_property
    def texts(self) -> list[str]:
        return [cell.text for cell in self.series.cells]

    def read(self, decimal_mark: str | None, notes: list[Diagnostic], *, is_chosen: bool = False) -> Demand:
        """Return the series as a demand in MW, and add notes on how it was read.

        A single value without an hour is the demand of a single period. `is_chosen` says that the user named
        this series, so that no warning on the others is needed.
        """
        grid, table = self.grid, self.table
        if problem := grid.problem or table.problem:
            raise EldlabError(problem)
        self._check_labels()
        subject = f"The load in {grid.source}"
        hour_warnings = check_hours(table.hours.cells, grid, topic="load", subject=subject)
        power = self._power_of_ten()
        number_format = NumberFormat.detect(self.texts, decimal_mark)
        values = []
        for cell in self.series.cells:
            digits = number_format.normalize(cell.text, partial(grid.location, cell.row, cell.column))
            values.append(float(Decimal(digits).scaleb(power)))
        notes.append(
            note(
                "load.source",
                "The load of {size} is from {source}{conversion}.",
                size=f"{len(values):,} hours" if len(values) > 1 else f"{values[0]:.10g} MW",
                source=self.source,
                conversion=f", and was converted from {_UNIT_BY_POWER_OF_TEN[power]}" if power else "",
            )
        )
        notes += hour_warnings
        if not is_chosen:
            notes += self._warn_of_other_series(subject)
        notes += self._warn_of_missing_values(subject)
        if caveat := grid.provenance.caveat:
            template = "{subject} may not be as the script leaves it. {caveat}"
            notes.append(warning("load.script_caveat", template, subject=subject, caveat=caveat))
        return tuple(values) if len(values) > 1 or table.hours.cells else values[0]

    def _warn_of_other_series(self, subject: str) -> Iterator[Diagnostic]:
        """Yield warnings on series beside this one, or computed from it, that the user may have meant."""
        others = [replace(self, series=each).column for each in self.table.series if each is not self.series]
        if others:
            yield warning(
                "load.other_series",
                "{subject} has {names} beside it, which was left out. Name the load's column in {setting} if "
                "that is right.",
                subject=subject,
                names=", ".join(others[:10]),
                setting=_SHEET_SETTING,
            )
        if self.derived_names:
            yield warning(
                "load.derived_series",
                "{subject} was taken, though the script makes {names} from it. Choose one with {setting}.",
                subject=subject,
                names=", ".join(self.derived_names[:5]),
                setting=_SHEET_SETTING,
            )

    def _warn_of_missing_values(self, subject: str) -> Iterator[Diagnostic]:
        """Yield warnings if the series may have lost a value at its start or its end."""
        grid = self.grid
        if not self.table.hours.cells and self._may_lack_an_end():
            yield warning(
                "load.missing_end",
                "{subject} has {count:,} values and no hours, and its first or last may be missing. Add a "
                "column of hours if it is complete.",
                subject=subject,
                count=len(self.texts),
            )
        last = max(cell.row for cell in self.series.cells)
        for index, texts in enumerate(grid.rows[last + 1 :], start=last + 1):
            row = [PrintedTableCell(text, index, 0) for text in texts if text]
            is_misprint = len(row) == 1 and re.fullmatch(r"#?\w\S*", row[0].text)  # such as #N/A
            if (is_misprint or row[0].is_numeric) and not is_summary_row(row) and not is_blank(row[0].text):
                yield warning(
                    "load.stray_cell",
                    "{subject} ends before {cell} in {line_word} {line}, which was left out.",
                    subject=subject,
                    cell=quote_cell(row[0].text),
                    line_word=grid.line_word,
                    line=grid.lines[index],
                )
                return

    def _may_lack_an_end(self) -> bool:
        """Return whether a series without hours may have lost its first or its last value.

        An empty or misprinted first cell looks like part of the heading, and an empty last one like nothing.
        """
        if (len(self.texts) + 1) % HOURS_IN_DAY == 0:
            return True
        first, *rest = self.series.cells
        runs_down = bool(rest) and rest[0].row > first.row
        if not runs_down or first.row == 0:
            return False
        *earlier_lines, line_above = (row[0] for row in self.grid.rows[: first.row])
        if is_load(line_above):
            follows_blank_line = self._cell_distance(replace(first, row=first.row - 1), first) > 1
            return follows_blank_line and self._cell_distance(first, rest[0]) == 1
        return any(map(is_load, earlier_lines)) and not is_measure(line_above)

    def _check_labels(self) -> None:
        """Raise an error if the values are not listed by hour, or if unlabelled values have a gap.

        Without labels, only an unbroken run of values tells which belongs to which hour.
        """
        grid, table = self.grid, self.table
        titles = [table.hours.title] if table.hours.cells else table.labels + [s.title for s in table.series]
        for title in titles:
            if _NOT_AN_HOUR_TITLE.fullmatch(parse_header(title).name):
                raise EldlabError(
                    f"{grid.source} lists its values by {quote_cell(title)}, not by hour. Give one period's "
                    "demand as a number, or title that column hour if they are the hours of a load profile."
                )
        if table.hours.cells:
            return
        cells = self.series.cells
        if grid.is_plain_array and grid.size > len(cells):
            raise EldlabError(
                f"{grid.source} has {grid.size} entries, but {len(cells)} numbers. Fill them in."
            )
        steps = [self._cell_distance(before, cell) for before, cell in pairwise(cells)]
        if gaps := [cell for cell, step in zip(cells, steps, strict=False) if step > max(min(steps), 1)]:
            raise EldlabError(
                f"{grid.location(gaps[0].row, gaps[0].column)}: a cell with no number follows "
                f"{quote_cell(gaps[0].text)}, and could be an hour without its load. Fill it in, or remove "
                "it."
            )

    def _cell_distance(self, before: PrintedTableCell, cell: PrintedTableCell) -> int:
        """Return how many columns or lines of the file lie from one cell to another."""
        if before.row == cell.row:
            return cell.column - before.column
        return 1 if self.grid.is_plain_array else self.grid.lines[cell.row] - self.grid.lines[before.row]

    def _power_of_ten(self) -> int:
        """Return the power of ten that converts the series to MW.

        The nearest text that names a unit of power decides: the title, the owner, a key, or a line above.
        """
        names = (self.series.title, self.owner, f"({self.measure})")
        lines_above = []
        if len(self.table.series) < 2:  # otherwise a line above may speak of another series
            lines_above = [" ".join(row) for row in self.grid.rows[: self.series.cells[0].row]]
        for text in (*names, *reversed(lines_above)):
            other_measure = _WATTS.sub("", parse_header(text).measure if text in names else "")
            if needs_conversion(other_measure) or re.search(r"%|percent", self.series.title):
                raise EldlabError(f"{self.source} is not in plain MW, kW or GW. Convert the values to MW.")
            if stated := _WATTS.search(text):
                return _POWER_OF_TEN_TO_MW[(stated[1] or "").lower()]
        return 0


def find_load_candidates(document: OpenedInputFile) -> list[LoadProfileCandidate]:
    """Return every series in a document that has the shape of an hourly load."""
    found = []
    for name, grid in find_hourly_grids(document).items():
        orientations = both_orientations(grid)
        rows_as_printed, _ = orientations[0]
        table = table_from_date_rows(rows_as_printed)
        if table is None:
            table = max((build_hourly_table(*each, grid) for each in orientations), key=_orientation_score)
        is_unit_table = (
            document.kind != "text" and NamedSheetOrVariable(name, grid).completeness >= HAS_LIMITS
        )
        if table.hours.cells or len(table.series) == 1 or any(series.title for series in table.series):
            found += [
                LoadProfileCandidate(name, grid, table, series, measure=_measure_beside(name, document))
                for series in table.series
                if is_load(series.title) or not is_unit_table
            ]
    computed = [load for load in found if load.grid.provenance.sources and len(load.texts) > 1]
    for load in found:
        if load.has_load_name:
            load.derived_names = [
                other.name
                for other in computed
                if load.owner in other.grid.provenance.source_names
                and len(other.texts) == len(load.texts)
                and other.texts != load.texts
            ]
    return found


def _measure_beside(name: str, document: OpenedInputFile) -> str:
    """Return the unit of power that a key such as "unit" gives for a series, or "" if there is none."""
    owner = name[: name.rfind(".") + 1]
    for key in (f"{stem}{word}" for stem in (f"{name}_", f"{name}.", owner, "") for word in _MEASURE_KEYS):
        if (grid := document.grids.get(key)) and grid.size == 1 and grid.rows:
            return grid.rows[0][0]
    return ""


def _orientation_score(table: HourlyTable) -> tuple[bool, bool, int]:
    """Return a key that is largest for the orientation in which a table most looks like a load profile."""
    is_titled = any(series.title for series in table.series)
    return bool(table.hours.cells and table.series), is_titled, table.length


def most_likely_loads(loads: list[LoadProfileCandidate]) -> list[LoadProfileCandidate]:
    """Return the candidates that are most likely to be the load, with equal series counted once.

    Several hours are preferred to a single value, and a name that says load to any other name.
    """

    def preference(load: LoadProfileCandidate) -> tuple[bool, bool]:
        return len(load.texts) > 1 and (load.has_load_name or load.has_hour_labels), load.has_load_name

    top = max(map(preference, loads), default=None)
    return list({tuple(load.texts): load for load in loads[::-1] if preference(load) == top}.values())[::-1]


def find_load(document: OpenedInputFile, chosen: str | int | None) -> LoadProfileCandidate:
    """Return the one series of a document that is the load. Raise an error if none or several could be.

    `chosen` is the user's `demand_sheet`: a sheet, a variable, a column, or a sheet's column.
    """
    loads = find_load_candidates(document)
    if chosen is not None and loads:
        is_sheet_number = document.kind == "workbook" and str(chosen).isdecimal()
        wanted = document.resolve_name(chosen) if is_sheet_number else str(chosen)
        if wanted in document.grids:
            document.grid(wanted)  # raises an error if only running the script would give its values
        named = [load for load in loads if wanted in (load.owner, load.column, load.name)]
        if not named:
            raise unknown_name_error(f"load of {document.source}", chosen, [load.name for load in loads[:30]])
        loads = named
    elif not any(load.has_load_name for load in loads):
        for name in filter(is_load, document.grids):
            document.grid(name)  # as above
    loads = most_likely_loads(loads)
    if not loads:
        raise EldlabError(
            f"{document.source} has no row or column that is plainly the load. Give one value for each "
            "hour, in MW: all in one row, all in one column, or beside their hours."
        )
    if len(loads) == 1:
        return loads[0]
    interpretations = [
        FileInterpretation(f"it is {load.name}", {"demand_sheet": load.name})
        for load in loads[:3]
        if load.has_load_name
    ]
    remedy = f"Choose one with {_SHEET_SETTING}."
    if not loads[0].has_load_name:
        remedy += " Is it the right file?"
    raise AmbiguityError(
        f"{document.source} has several series that could be the load: "
        f"{', '.join(load.name for load in loads[:20])}.",
        *interpretations,
        otherwise=remedy,
        code="load.several_series",
    )
