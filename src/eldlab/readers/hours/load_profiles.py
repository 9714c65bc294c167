"""The load of a day, from a file of its own or from beside the units."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property, partial
from itertools import pairwise

from eldlab.cases.model import WARNING, Demand
from eldlab.errors import EldlabError, unknown_name_error
from eldlab.readers.ambiguities import AmbiguityError, Interpretation
from eldlab.readers.dispatches.labelled_rows import PrintedCell
from eldlab.readers.formats.cells import NumberFormat, is_blank, quote_cell
from eldlab.readers.formats.documents import Document
from eldlab.readers.formats.grid import CellGrid
from eldlab.readers.formats.time_labels import is_hour_title
from eldlab.readers.formats.units_of_measure import is_measure, needs_conversion
from eldlab.readers.hours.hour_labels import check_hours, is_time_label
from eldlab.readers.hours.hourly_grids import find_hourly_grids
from eldlab.readers.hours.hourly_table import (
    HourlySeries,
    HourlyTable,
    both_orientations,
    build_hourly_table,
    is_summary_row,
    table_from_date_rows,
)
from eldlab.readers.roles.header_names import is_load, parse_header
from eldlab.readers.tables.blocks import HAS_LIMITS, DataBlock

HOURS_A_DAY = 24
ABOUT_THE_LOAD = "The load "  # opens every note on it, so that they can go when another takes its place

_POWERS = {"": -6, "k": -3, "m": 0, "g": 3}  # of ten, from W, kW, MW and GW to MW
_WATTS = re.compile(r"(?<![a-z])([kmg])wh?(?![a-z])|[(\[]()w[)\]]", re.IGNORECASE)
_MEASURE_KEYS = ("unit", "units", "Unit", "Units", "uom")
_NOT_HOURS = re.compile(
    "(?:bus|node|unit|gen|area|zone|region|case|scenario|year|month|week|day)(?:e?s|no|id|i|number|name)?"
)


@dataclass
class LoadCandidate:
    """One series that could be the load. `owner` names its sheet, key or variable.

    `derived_names` name the other series that a script works out from it, such as a net load. `measure` is
    what a key beside it, such as "unit", says.
    """

    owner: str
    grid: CellGrid
    table: HourlyTable
    series: HourlySeries
    derived_names: Sequence[str] = ()
    measure: str = ""

    @property
    def column(self) -> str:
        first, last = self.series.cells[0], self.series.cells[-1]
        is_lying = first.row == last.row and first is not last
        return self.series.title or (f"row{first.row + 1}" if is_lying else f"col{first.column + 1}")

    @property
    def name(self) -> str:
        """What `demand_sheet` calls it."""
        is_alone = self.owner and len(self.table.series) < 2
        return self.owner if is_alone else f"{self.owner}.{self.column}".removeprefix(".")

    @property
    def source(self) -> str:
        return self.grid.source + f", {quote_cell(self.series.title)}" * bool(self.series.title)

    @property
    def has_load_name(self) -> bool:
        rivals = any(is_load(series.title) for series in self.table.series)
        return is_load(self.series.title) if rivals else is_load(self.owner.rpartition(".")[2])

    @property
    def has_hour_labels(self) -> bool:
        """Its labels are hours for certain, and not just a count."""
        hours = self.table.hours
        return is_hour_title(hours.title) or any(is_time_label(cell.text) for cell in hours.cells[:3])

    @cached_property
    def texts(self) -> list[str]:
        return [cell.text for cell in self.series.cells]

    def read(self, mark: str | None, notes: list[str], *, is_chosen: bool = False) -> Demand:
        """In MW. A lone figure with no hour is one period's."""
        grid, table = self.grid, self.table
        if problem := grid.problem or table.problem:
            raise EldlabError(problem)
        self._check_labels()
        odd = check_hours(table.hours.cells, grid)
        power, notation = self._power(), NumberFormat.detect(self.texts, mark)
        values = tuple(
            float(Decimal(notation.normalize(c.text, partial(grid.location, c.row, c.column))).scaleb(power))
            for c in self.series.cells
        )
        converted = f", and was converted from {['W', 'kW', 'MW', 'GW'][power // 3 + 2]}" * bool(power)
        hours = f"{len(values):,} hours" if len(values) > 1 else f"{values[0]:.10g} MW"
        notes.append(f"{ABOUT_THE_LOAD}of {hours} is from {self.source}{converted}.")
        odd += self._left_out(is_chosen)
        odd += [f"may not be as the script leaves it. {grid.provenance.caveat}"] * bool(
            grid.provenance.caveat
        )
        notes += [f"{WARNING}{ABOUT_THE_LOAD}in {grid.source} {remark}" for remark in odd]
        return values if len(values) > 1 or table.hours.cells else values[0]

    def _left_out(self, is_chosen: bool) -> Iterator[str]:
        grid, table = self.grid, self.table
        others = [replace(self, series=each).column for each in table.series if each is not self.series]
        if others and not is_chosen:
            yield (
                f"has {', '.join(others[:10])} beside it, which was left out. "
                "Name the load's column in case.demand_sheet if that is right."
            )
        if self.derived_names and not is_chosen:
            yield (
                f"was taken, though the script makes {', '.join(self.derived_names[:5])} from it. "
                "case.demand_sheet settles it."
            )
        if not table.hours.cells and self._may_lack_an_end():
            yield (
                f"has {len(self.texts):,} figures and no hours, and its first or last may be missing. "
                "Add a column of hours if it is whole."
            )
        last = max(cell.row for cell in self.series.cells)
        for at, texts in enumerate(grid.rows[last + 1 :], start=last + 1):
            row = [PrintedCell(text, at, 0) for text in texts if text]
            is_misprint = len(row) == 1 and re.fullmatch(r"#?\w\S*", row[0].text)  # such as #N/A
            if (is_misprint or row[0].is_numeric) and not is_summary_row(row) and not is_blank(row[0].text):
                yield f"ends before {quote_cell(row[0].text)} in {grid.line_word} {grid.lines[at]}, left out."
                return

    def _may_lack_an_end(self) -> bool:
        """An empty or misprinted first cell looks like part of the heading, and a last one like nothing."""
        first, *rest = self.series.cells
        above = [row[0] for row in self.grid.rows[: first.row]] if rest and rest[0].row > first.row else []
        is_parted = bool(above) and self._distance(replace(first, row=first.row - 1), first) > 1
        is_parted = is_parted and self._distance(first, rest[0]) == 1 and is_load(above[-1])
        is_stray = any(map(is_load, above[:-1])) and not (is_load(above[-1]) or is_measure(above[-1]))
        return is_parted or is_stray or (len(self.texts) + 1) % HOURS_A_DAY == 0

    def _check_labels(self) -> None:
        """Without hours, only an unbroken run of figures tells which is which."""
        grid, table = self.grid, self.table
        titles = [table.hours.title] if table.hours.cells else table.labels + [s.title for s in table.series]
        for title in titles:
            if _NOT_HOURS.fullmatch(parse_header(title).name):
                raise EldlabError(
                    f"{grid.source} lists its figures by {quote_cell(title)}, not by hour. Give one period's "
                    "demand as a number, or title that column hour if they are the steps of a day."
                )
        if table.hours.cells:
            return
        cells = self.series.cells
        if grid.is_plain_array and grid.size > len(cells):
            raise EldlabError(
                f"{grid.source} has {grid.size} entries, but {len(cells)} figures. Fill them in."
            )
        steps = [self._distance(before, cell) for before, cell in pairwise(cells)]
        if gaps := [cell for cell, step in zip(cells, steps, strict=False) if step > max(min(steps), 1)]:
            raise EldlabError(
                f"{grid.location(gaps[0].row, gaps[0].column)}: a cell with no figure follows "
                f"{quote_cell(gaps[0].text)}, and could be an hour without its load. Fill it in, or remove it."
            )

    def _distance(self, before: PrintedCell, cell: PrintedCell) -> int:
        if before.row == cell.row:
            return cell.column - before.column
        return 1 if self.grid.is_plain_array else self.grid.lines[cell.row] - self.grid.lines[before.row]

    def _power(self) -> int:
        """By the nearest text that names a unit of power: the title, the owner, a key or a line above."""
        above = [" ".join(row) for row in self.grid.rows[: self.series.cells[0].row]]
        own = (self.series.title, self.owner, f"({self.measure})")
        for text in (*own, *above[::-1] * (len(self.table.series) < 2)):
            rest = _WATTS.sub("", parse_header(text).measure if text in own else "")
            if needs_conversion(rest) or re.search(r"%|percent", self.series.title):
                raise EldlabError(f"{self.source} is not in plain MW, kW or GW. Convert the figures to MW.")
            if stated := _WATTS.search(text):
                return _POWERS[(stated[1] or "").lower()]
        return 0


def find_load_candidates(document: Document) -> list[LoadCandidate]:
    """Every series in it that has the shape of a load."""
    found = []
    for name, grid in find_hourly_grids(document).items():
        ways = both_orientations(grid)
        table = table_from_date_rows(ways[0][0]) or max(
            (build_hourly_table(*way, grid) for way in ways), key=_orientation_score
        )
        is_of_units = document.kind != "text" and DataBlock(name, grid).completeness >= HAS_LIMITS
        if table.hours.cells or len(table.series) == 1 or any(series.title for series in table.series):
            found += [
                LoadCandidate(name, grid, table, series, measure=_measure_beside(name, document))
                for series in table.series
                if is_load(series.title) or not is_of_units
            ]
    derived = [load for load in found if load.grid.provenance.sources and len(load.texts) > 1]
    for load in (load for load in found if load.has_load_name):
        made = (other for other in derived if load.owner in other.grid.provenance.source_names)
        load.derived_names = [
            o.name for o in made if len(o.texts) == len(load.texts) and o.texts != load.texts
        ]
    return found


def _measure_beside(name: str, document: Document) -> str:
    owner = name[: name.rfind(".") + 1]
    for key in (f"{stem}{word}" for stem in (f"{name}_", f"{name}.", owner, "") for word in _MEASURE_KEYS):
        if (grid := document.grids.get(key)) and grid.size == 1 and grid.rows:
            return grid.rows[0][0]
    return ""


def _orientation_score(table: HourlyTable) -> tuple[bool, bool, int]:
    is_titled = any(series.title for series in table.series)
    return bool(table.hours.cells and table.series), is_titled, table.length


def most_likely_loads(loads: list[LoadCandidate]) -> list[LoadCandidate]:
    """Several hours before one figure, and a name that says load before any other. Copies count once."""

    def merit(load: LoadCandidate) -> tuple[bool, bool]:
        return len(load.texts) > 1 and (load.has_load_name or load.has_hour_labels), load.has_load_name

    top = max(map(merit, loads), default=None)
    return list({tuple(load.texts): load for load in loads[::-1] if merit(load) == top}.values())[::-1]


def find_load(document: Document, chosen: str | int | None) -> LoadCandidate:
    """`chosen` is the user's `demand_sheet`: a sheet, a variable, a column, or a sheet's column."""
    loads = find_load_candidates(document)
    if chosen is not None and loads:
        is_place = document.kind == "workbook" and str(chosen).isdecimal()
        wanted = document.resolve_name(chosen) if is_place else str(chosen)
        if wanted in document.grids:
            document.grid(wanted)
        named = [load for load in loads if wanted in (load.owner, load.column, load.name)]
        if not named:
            raise unknown_name_error(f"load of {document.source}", chosen, [load.name for load in loads[:30]])
        loads = named
    elif not any(load.has_load_name for load in loads):
        for name in filter(is_load, document.grids):
            document.grid(name)  # refuses one that only running the script would tell
    if not (loads := most_likely_loads(loads)):
        raise EldlabError(
            f"{document.source} has no row or column that is plainly the load. Give one figure for each "
            "hour, in MW: all in one row, all in one column, or beside their hours."
        )
    if len(loads) > 1:
        raise AmbiguityError(
            f"{document.source} has several series that could be the load: "
            f"{', '.join(load.name for load in loads[:20])}.",
            *(
                Interpretation(f"it is {load.name}", {"demand_sheet": load.name})
                for load in loads[:3]
                if load.has_load_name
            ),
            otherwise="Choose one with case.demand_sheet."
            + " Is it the right file?" * (not loads[0].has_load_name),
        )
    return loads[0]
