"""Dispatches as papers print them, with the cost, loss and emission that are claimed for each."""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from pathlib import Path

from eldlab.errors import EldlabError
from eldlab.readers.dispatches.labelled_rows import (
    CLAIM_KINDS,
    PrintedCell,
    PrintedRow,
    could_be_claim,
    names_an_objective,
    number_cells,
    split_into_rows,
    summary_kind,
    unit_number,
)
from eldlab.readers.dispatches.matlab_console import grid_from_console, is_console_output, strip_console_text
from eldlab.readers.dispatches.table_layouts import DispatchListing, find_listing, wrong_count_error
from eldlab.readers.formats import size_limits
from eldlab.readers.formats.cells import NumberFormat, is_blank, is_number, quote_cell
from eldlab.readers.formats.delimited_text import SPACES, parse_delimited_text
from eldlab.readers.formats.documents import open_document
from eldlab.readers.formats.grid import CellGrid
from eldlab.readers.formats.json_yaml import tree_to_grid
from eldlab.readers.formats.text_encoding import normalize_line_ends
from eldlab.readers.formats.units_of_measure import needs_conversion
from eldlab.readers.roles.header_names import parse_header
from eldlab.support.disk import user_path

PASTED_SOURCE = "The dispatch"
_BRACKETED = re.compile(r"\s*+(?:\w++\s*+=\s*+)?(?:[\w.]*array\()?[\[(]([^\[\]()]*+)[\])]\)?'?;?\s*+")


@dataclass(frozen=True)
class PrintedDispatch:
    """Numbers are plain decimal strings with the digits as printed, which tell how far they are rounded.

    `emission_title` is the label of its emission, with any unit. `notes` say what was passed over.
    """

    label: str
    outputs: tuple[str, ...]
    cost: str | None
    loss: str | None
    demand: str | None = None
    emission: str | None = None
    emission_title: str = ""
    notes: tuple[str, ...] = ()


def read_dispatches(source: str | Path, unit_count: int) -> list[PrintedDispatch]:
    """Every dispatch in a file, or in the text itself, with the outputs in the order of the units."""
    found: list[PrintedDispatch] = []
    refusals = []
    grids = candidate_grids(source, unit_count, partial(_parse_dispatch_text, count=unit_count))
    for grid in grids:
        try:
            found += _read_grid(grid, unit_count)
        except EldlabError as error:
            refusals.append(error)
    if not found:
        raise refusals[0] if refusals else wrong_count_error(str(source), 0, unit_count)
    if len(grids) - len(refusals) > 1:
        raise EldlabError(
            f"{source} has dispatches on several sheets. Save the one to audit as its own file."
        )
    return found


def candidate_grids(source: str | Path, count: int, split: Callable[[str, str], CellGrid]) -> list[CellGrid]:
    """Those that could hold `count` outputs. `split` takes a text and its source."""
    if isinstance(source, str) and not _is_path(source):
        size_limits.check_size(PASTED_SOURCE, "characters", len(source), size_limits.MAX_FILE_BYTES)
        return [split(normalize_line_ends(source).replace("\0", "?"), PASTED_SOURCE)]
    document = open_document(user_path(source), None, [])
    if document.kind in ("tree", "case"):
        return [tree_to_grid(document.tree, document.source)]
    if document.kind == "workbook":
        return [grid for grid in document.grids.values() if grid.rows]
    if document.kind == "script" and not is_console_output(document.text):
        names = [
            n
            for n, grid in document.grids.items()
            if (grid.size > 1 or grid.problem) and grid.provenance.has_literals
        ]
        names = [name for name in names if document.grids[name].size == count] or names
        if len(names) > 1:
            raise EldlabError(
                f"{source} has several matrices ({', '.join(names[:20])}). Keep the dispatch's."
            )
        return [document.grid(name) for name in names]
    return [split(document.text, document.source)]


def _is_path(text: str) -> bool:
    looks_like_one = re.search(r"\.[A-Za-z]{1,5}$", text) or not re.search(r"(?<![\w/\\-])\d", text)
    return "\n" not in text and bool(text.strip()) and bool(looks_like_one or os.path.isfile(text))  # noqa: PTH113


def _parse_dispatch_text(text: str, source: str, count: int) -> CellGrid:
    if is_console_output(text):
        return grid_from_console(text, source, count)
    text = strip_console_text(text)
    if bracketed := _BRACKETED.fullmatch(text):
        text = bracketed[1] if "," in bracketed[1] else bracketed[1].replace(";", "\n")
    text = re.sub(r"(?<!sep)[=:]|[,;](?= ?[A-Za-z][\w ()$/]{0,30}[=:])", " ", text)  # P1 = 300, P2 = 400
    lines = [line.strip() for line in text.split("\n")]
    figured = [line for line in lines if line[:1].isdigit()]
    pairs = [line.split(",") for line in figured]
    is_column = len(figured) == count > 1 and all(re.fullmatch(r"\d+(,\d+)?", line) for line in figured)
    is_numbered = [pair[0] for pair in pairs] == [str(at + 1) for at in range(len(pairs))]
    has_two_names = any(re.search(r"\D,|,\D", line) for line in lines)
    if is_column and not is_numbered and not has_two_names:
        return parse_delimited_text(
            text, source, SPACES
        )  # one column with decimal commas, not two of whole numbers
    if re.search(r"\d,\d+, \d", text) and "." not in text:
        text = text.replace(", ", "; ")
    return parse_delimited_text(text, source)


def _read_grid(grid: CellGrid, count: int) -> list[PrintedDispatch]:
    listing = find_listing(split_into_rows(grid), count, grid)
    outputs = outputs_in_unit_order(listing, count, grid)
    width = len(outputs[0])
    names = listing.names or [""] * width
    if names[0].startswith("?"):
        if re.search("min|max|cost|limit", names[0], re.IGNORECASE):
            raise EldlabError(
                f"{grid.source}: the header {quote_cell(names[0][1:])} cannot be matched to the {width} columns, "
                "and not all are dispatches. Part the columns with tabs or commas."
            )
        names = [""] * width
    methods = [
        at for at, name in enumerate(names) if _is_dispatch_column(name, [row[at].text for row in outputs])
    ]
    methods = [at for at in methods if names[at].lower() not in ("total", "sum")] or methods
    if not methods or {"a", "b", "pmax"} <= {(h := parse_header(name)).letter or h.role for name in names}:
        raise EldlabError(f"{grid.source} has no column of outputs in MW among {names[:20]}. Add one.")
    check_measures([label.text for label, _ in listing.units] + [names[at] for at in methods], grid)
    number = partial(printed_digits, notation=detect_number_format(outputs, listing), grid=grid)

    def claims(kind: str) -> tuple[str, list[str | None]]:
        title, cells = _find_claims(listing, kind, names, methods, grid)
        return title, [number(cell) if cell else None for cell in cells]

    (of_cost, costs), (of_loss, losses), notes = claims("cost"), claims("loss"), list[str]()
    title, emissions = "", list[str | None]([None] * len(methods))
    with skip_unreadable_emission(notes):
        title, emissions = claims("emission")
    notes += _note_unchecked_claims(listing, (of_cost, of_loss, title))
    return [
        PrintedDispatch(
            str(names[at]) or ("dispatch" if len(methods) == 1 else f"dispatch {order + 1}"),
            tuple(number(figures[at]) for figures in outputs),
            costs[order],
            losses[order],
            emission=emissions[order],
            emission_title=title if emissions[order] else "",
            notes=tuple(notes),
        )
        for order, at in enumerate(methods)
    ]


def _note_unchecked_claims(listing: DispatchListing, read: tuple[str, ...]) -> list[str]:
    """A note on figures that could be claims. An emission that is not read has a note of its own."""
    rows = [(label.text, [cell.text for cell in number_cells(row)]) for label, row in listing.summaries]
    checked = [figures for label, figures in rows if label in read]
    left = [label for label, figures in rows if figures and figures not in checked]
    left = [label for label in left if read[-1] or summary_kind(label) != "emission"]
    left = list(dict.fromkeys(filter(could_be_claim, left + listing.unknown)))
    if not left:
        return []
    return [
        f"Not checked: {', '.join(map(quote_cell, left[:10]))}. An audit takes one row each for the cost, "
        "the loss and the emission, by those labels."
    ]


@contextmanager
def skip_unreadable_emission(notes: list[str]) -> Iterator[None]:
    """A table with several pollutants, or a factor on one, is still audited for all else."""
    try:
        yield
    except EldlabError as error:
        notes.append(f"The table's emission was not checked. {error}")


def printed_digits(cell: PrintedCell, notation: NumberFormat, grid: CellGrid) -> str:
    return format(Decimal(notation.normalize(cell.text, partial(grid.location, cell.row, cell.column))), "f")


def outputs_in_unit_order(listing: DispatchListing, count: int, grid: CellGrid) -> list[PrintedRow]:
    by_number: dict[int, PrintedRow] = {}
    width = max(len(figures) for _, figures in listing.units)
    for label, figures in listing.units:
        if (number := unit_number(label.text) or 0) in by_number:
            raise EldlabError(
                f"{grid.location(label.row)}: {quote_cell(label.text)} comes twice. Give one table."
            )
        if len(figures) != width or not width:
            raise EldlabError(
                f"{grid.location(label.row)}: {quote_cell(label.text)} has {len(figures)} figures where "
                f"{width or 1} are needed. Look for a number that is missing, misprinted or split in two."
            )
        by_number[number] = figures
    if len(by_number) != count:
        raise wrong_count_error(grid.source, len(by_number), count)
    numbers = sorted(by_number)
    if numbers[-1] == count + 1 and numbers[0] == 1:  # wider gaps are bus numbers, as in P1, P2, P5, P8
        missing = min(set(range(1, count + 1)) - set(numbers))
        raise EldlabError(f"{grid.source} has P{count + 1} but no P{missing}. Number the units 1 to {count}.")
    return [by_number[number] for number in numbers]


def _is_dispatch_column(name: str, column: list[str]) -> bool:
    """Whether a column holds outputs, and not remarks, serial numbers, limits or the units' own costs."""
    if not any(map(is_number, column)) or (
        not name and len(column) > 1 and column == [str(n + 1) for n in range(len(column))]
    ):
        return False
    header = parse_header(name)
    is_about_units = header.name in ("sno", "slno", "srno") or header.role in (
        "unit",
        "bus",
        "name",
        "fuel",
        "pmin",
        "pmax",
        "p0",
    )
    return names_an_objective(name) or not (
        is_about_units or summary_kind(name) in CLAIM_KINDS or "emis" in header.name
    )


def check_measures(labels: list[str], grid: CellGrid) -> None:
    for label in labels:
        if needs_conversion(parse_header(label).measure):
            plain = "a plain unit, such as kg/h" if summary_kind(label) == "emission" else "plain MW or $/h"
            raise EldlabError(f"{grid.source}: {quote_cell(label)} is not in {plain}. Convert the figures.")


def detect_number_format(outputs: list[PrintedRow], listing: DispatchListing) -> NumberFormat:
    texts = [cell.text for figures in outputs for cell in figures]
    claims = [cell.text for _, figures in listing.summaries for cell in figures]
    mark = NumberFormat.detect(texts, None).decimal_mark
    if mark is None:  # no unit makes 10,000 MW, so the mark in 628,320 is a decimal one
        mark = next((m[1] for text in texts if (m := re.fullmatch(r"\d{2,3}([.,])\d{3}", text))), None)
    mark = mark or NumberFormat.detect(claims, None).decimal_mark
    return NumberFormat(mark, mark is not None)


def _find_claims(
    listing: DispatchListing, kind: str, names: list[str], methods: list[int], grid: CellGrid
) -> tuple[str, list[PrintedCell | None]]:
    """The label of the cost, loss or emission, and what is printed under it for each method."""
    rows = [(label, row) for label, row in listing.summaries if summary_kind(label.text) == kind]
    places = [at for at, name in enumerate(names) if summary_kind(name) == kind and at not in methods]
    if places and not rows:  # a plain "Total" under the units' own costs
        rows = [(label, row) for label, row in listing.summaries if label.text.lower() == "total"]
    rows = [(label, row) for label, row in rows if number_cells(row)]
    rows = [(label, row) for label, row in rows if "fuel" in label.text.lower()] or rows
    if not rows:
        return "", [None] * len(methods)
    label, row = rows[0]
    check_measures([label.text], grid)
    if rival := next((other for other, r in rows if [c.text for c in r] != [c.text for c in row]), None):
        raise EldlabError(
            f"{grid.location(rival.row)}: both {quote_cell(label.text)} and {quote_cell(rival.text)} could be the "
            f"claimed {kind}. Keep one."
        )
    filled = number_cells(row)
    is_placed = not grid.is_space_delimited and row[0].column == listing.units[0][1][0].column
    if len(places) == len(methods) and len(row) == len(names):
        cells = [row[at] for at in places]
    elif len(filled) == len(methods):
        cells = filled
    elif places == [len(names) - 1] and len(filled) == 2 and re.search("&|and|^total$", label.text.lower()):
        cells = filled[-1:]
    elif len(row) == len(names) or (len(row) < len(names) and is_placed):
        cells = [row[at] if at < len(row) else PrintedCell("", 0, 0) for at in methods]
    else:
        raise EldlabError(
            f"{grid.location(label.row)}: {quote_cell(label.text)} has {len(filled)} figures for {len(methods)} "
            "dispatches. Give one for each, with - for none."
        )
    return label.text, [None if is_blank(c.text) or c.text.lower() in ("nr", "nan") else c for c in cells]
