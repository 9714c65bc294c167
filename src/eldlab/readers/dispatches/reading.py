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
from eldlab.readers.dispatches.console import console_grid, is_console, without_asides
from eldlab.readers.dispatches.layouts import Listing, find_listing, wrong_count
from eldlab.readers.dispatches.rows import (
    CLAIMS,
    Cell,
    Row,
    could_be_claim,
    cut_rows,
    figures_of,
    is_goal,
    summary_kind,
    unit_number,
)
from eldlab.readers.formats import bounds
from eldlab.readers.formats.cells import Notation, is_blank, is_number, quoted
from eldlab.readers.formats.delimited import SPACES, split_text
from eldlab.readers.formats.documents import open_document
from eldlab.readers.formats.grid import Grid
from eldlab.readers.formats.measures import is_foreign
from eldlab.readers.formats.text import plain_lines
from eldlab.readers.formats.trees import tree_grid
from eldlab.readers.roles.names import parse_header
from eldlab.support.disk import user_path

PASTED = "The dispatch"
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
    grids = grids_in(source, unit_count, partial(_text_grid, count=unit_count))
    for grid in grids:
        try:
            found += _read(grid, unit_count)
        except EldlabError as error:
            refusals.append(error)
    if not found:
        raise refusals[0] if refusals else wrong_count(str(source), 0, unit_count)
    if len(grids) - len(refusals) > 1:
        raise EldlabError(
            f"{source} has dispatches on several sheets. Save the one to audit as its own file."
        )
    return found


def grids_in(source: str | Path, count: int, split: Callable[[str, str], Grid]) -> list[Grid]:
    """Those that could hold `count` outputs. `split` takes a text and its source."""
    if isinstance(source, str) and not _is_path(source):
        bounds.check_size(PASTED, "characters", len(source), bounds.MAX_FILE_BYTES)
        return [split(plain_lines(source).replace("\0", "?"), PASTED)]
    document = open_document(user_path(source), None, [])
    if document.kind in ("tree", "case"):
        return [tree_grid(document.tree, document.source)]
    if document.kind == "workbook":
        return [grid for grid in document.grids.values() if grid.rows]
    if document.kind == "script" and not is_console(document.text):
        names = [
            n
            for n, grid in document.grids.items()
            if (grid.size > 1 or grid.problem) and grid.assigned.is_typed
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


def _text_grid(text: str, source: str, count: int) -> Grid:
    if is_console(text):
        return console_grid(text, source, count)
    text = without_asides(text)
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
        return split_text(text, source, SPACES)  # one column with decimal commas, not two of whole numbers
    if re.search(r"\d,\d+, \d", text) and "." not in text:
        text = text.replace(", ", "; ")
    return split_text(text, source)


def _read(grid: Grid, count: int) -> list[PrintedDispatch]:
    listing = find_listing(cut_rows(grid), count, grid)
    outputs = in_unit_order(listing, count, grid)
    width = len(outputs[0])
    names = listing.names or [""] * width
    if names[0].startswith("?"):
        if re.search("min|max|cost|limit", names[0], re.IGNORECASE):
            raise EldlabError(
                f"{grid.source}: the header {quoted(names[0][1:])} cannot be matched to the {width} columns, "
                "and not all are dispatches. Part the columns with tabs or commas."
            )
        names = [""] * width
    methods = [at for at, name in enumerate(names) if _is_method(name, [row[at].text for row in outputs])]
    methods = [at for at in methods if names[at].lower() not in ("total", "sum")] or methods
    if not methods or {"a", "b", "pmax"} <= {(h := parse_header(name)).letter or h.role for name in names}:
        raise EldlabError(f"{grid.source} has no column of outputs in MW among {names[:20]}. Add one.")
    check_measures([label.text for label, _ in listing.units] + [names[at] for at in methods], grid)
    number = partial(as_printed, notation=notation_of(outputs, listing), grid=grid)

    def claims(kind: str) -> tuple[str, list[str | None]]:
        title, cells = _claims(listing, kind, names, methods, grid)
        return title, [number(cell) if cell else None for cell in cells]

    (of_cost, costs), (of_loss, losses), notes = claims("cost"), claims("loss"), list[str]()
    title, emissions = "", list[str | None]([None] * len(methods))
    with emission_if_readable(notes):
        title, emissions = claims("emission")
    notes += _passed_over(listing, (of_cost, of_loss, title))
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


def _passed_over(listing: Listing, read: tuple[str, ...]) -> list[str]:
    """A note on figures that could be claims. An emission that is not read has a note of its own."""
    rows = [(label.text, [cell.text for cell in figures_of(row)]) for label, row in listing.summaries]
    checked = [figures for label, figures in rows if label in read]
    left = [label for label, figures in rows if figures and figures not in checked]
    left = [label for label in left if read[-1] or summary_kind(label) != "emission"]
    left = list(dict.fromkeys(filter(could_be_claim, left + listing.unknown)))
    if not left:
        return []
    return [
        f"Not checked: {', '.join(map(quoted, left[:10]))}. An audit takes one row each for the cost, "
        "the loss and the emission, by those labels."
    ]


@contextmanager
def emission_if_readable(notes: list[str]) -> Iterator[None]:
    """A table with several pollutants, or a factor on one, is still audited for all else."""
    try:
        yield
    except EldlabError as error:
        notes.append(f"The table's emission was not checked. {error}")


def as_printed(cell: Cell, notation: Notation, grid: Grid) -> str:
    return format(Decimal(notation.text(cell.text, partial(grid.where, cell.row, cell.column))), "f")


def in_unit_order(listing: Listing, count: int, grid: Grid) -> list[Row]:
    by_number: dict[int, Row] = {}
    width = max(len(figures) for _, figures in listing.units)
    for label, figures in listing.units:
        if (number := unit_number(label.text) or 0) in by_number:
            raise EldlabError(f"{grid.where(label.row)}: {quoted(label.text)} comes twice. Give one table.")
        if len(figures) != width or not width:
            raise EldlabError(
                f"{grid.where(label.row)}: {quoted(label.text)} has {len(figures)} figures where "
                f"{width or 1} are needed. Look for a number that is missing, misprinted or split in two."
            )
        by_number[number] = figures
    if len(by_number) != count:
        raise wrong_count(grid.source, len(by_number), count)
    numbers = sorted(by_number)
    if numbers[-1] == count + 1 and numbers[0] == 1:  # wider gaps are bus numbers, as in P1, P2, P5, P8
        missing = min(set(range(1, count + 1)) - set(numbers))
        raise EldlabError(f"{grid.source} has P{count + 1} but no P{missing}. Number the units 1 to {count}.")
    return [by_number[number] for number in numbers]


def _is_method(name: str, column: list[str]) -> bool:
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
    return is_goal(name) or not (is_about_units or summary_kind(name) in CLAIMS or "emis" in header.name)


def check_measures(labels: list[str], grid: Grid) -> None:
    for label in labels:
        if is_foreign(parse_header(label).measure):
            plain = "a plain unit, such as kg/h" if summary_kind(label) == "emission" else "plain MW or $/h"
            raise EldlabError(f"{grid.source}: {quoted(label)} is not in {plain}. Convert the figures.")


def notation_of(outputs: list[Row], listing: Listing) -> Notation:
    texts = [cell.text for figures in outputs for cell in figures]
    claims = [cell.text for _, figures in listing.summaries for cell in figures]
    mark = Notation.of(texts, None).mark
    if mark is None:  # no unit makes 10,000 MW, so the mark in 628,320 is a decimal one
        mark = next((m[1] for text in texts if (m := re.fullmatch(r"\d{2,3}([.,])\d{3}", text))), None)
    mark = mark or Notation.of(claims, None).mark
    return Notation(mark, mark is not None)


def _claims(
    listing: Listing, kind: str, names: list[str], methods: list[int], grid: Grid
) -> tuple[str, list[Cell | None]]:
    """The label of the cost, loss or emission, and what is printed under it for each method."""
    rows = [(label, row) for label, row in listing.summaries if summary_kind(label.text) == kind]
    places = [at for at, name in enumerate(names) if summary_kind(name) == kind and at not in methods]
    if places and not rows:  # a plain "Total" under the units' own costs
        rows = [(label, row) for label, row in listing.summaries if label.text.lower() == "total"]
    rows = [(label, row) for label, row in rows if figures_of(row)]
    rows = [(label, row) for label, row in rows if "fuel" in label.text.lower()] or rows
    if not rows:
        return "", [None] * len(methods)
    label, row = rows[0]
    check_measures([label.text], grid)
    if rival := next((other for other, r in rows if [c.text for c in r] != [c.text for c in row]), None):
        raise EldlabError(
            f"{grid.where(rival.row)}: both {quoted(label.text)} and {quoted(rival.text)} could be the "
            f"claimed {kind}. Keep one."
        )
    filled = figures_of(row)
    is_placed = not grid.spaced and row[0].column == listing.units[0][1][0].column
    if len(places) == len(methods) and len(row) == len(names):
        cells = [row[at] for at in places]
    elif len(filled) == len(methods):
        cells = filled
    elif places == [len(names) - 1] and len(filled) == 2 and re.search("&|and|^total$", label.text.lower()):
        cells = filled[-1:]
    elif len(row) == len(names) or (len(row) < len(names) and is_placed):
        cells = [row[at] if at < len(row) else Cell("", 0, 0) for at in methods]
    else:
        raise EldlabError(
            f"{grid.where(label.row)}: {quoted(label.text)} has {len(filled)} figures for {len(methods)} "
            "dispatches. Give one for each, with - for none."
        )
    return label.text, [None if is_blank(c.text) or c.text.lower() in ("nr", "nan") else c for c in cells]
