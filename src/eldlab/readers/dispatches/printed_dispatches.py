"""Reads dispatches from a file or pasted text, with the cost, loss and emission claimed for each."""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from pathlib import Path

from eldlab.errors import EldlabError
from eldlab.readers.dispatches.matlab_console import grid_from_console, is_console_output, strip_console_text
from eldlab.readers.dispatches.row_labels import (
    CLAIM_KINDS,
    PrintedRow,
    PrintedTableCell,
    could_be_claim,
    names_an_objective,
    number_cells,
    split_into_rows,
    summary_kind,
    unit_number,
)
from eldlab.readers.dispatches.table_layouts import (
    UNMATCHED_HEADER,
    NormalisedDispatchTable,
    find_listing,
    wrong_count_error,
)
from eldlab.readers.formats import size_limits
from eldlab.readers.formats.cell_grid import CellGrid
from eldlab.readers.formats.cell_parsing import NumberFormat, is_blank, is_number, quote_cell
from eldlab.readers.formats.delimited_text import SPACES, parse_delimited_text
from eldlab.readers.formats.format_detection import open_document
from eldlab.readers.formats.json_yaml import tree_to_grid
from eldlab.readers.formats.text_encoding import normalize_line_ends
from eldlab.readers.formats.units_of_measure import needs_conversion
from eldlab.readers.roles.header_names import parse_header
from eldlab.support.diagnostics import Diagnostic, note
from eldlab.support.disk import user_path

PASTED_SOURCE = "The dispatch"
_UNIT_DATA_ROLES = ("unit", "bus", "name", "fuel", "pmin", "pmax", "p0")
_BRACKETED = re.compile(r"\s*+(?:\w++\s*+=\s*+)?(?:[\w.]*array\()?[\[(]([^\[\]()]*+)[\])]\)?'?;?\s*+")


@dataclass(frozen=True)
class PrintedDispatch:
    """One dispatch as a paper prints it, with its claimed cost, loss and emission.

    Each number is a plain decimal string with the digits as printed, which tell how far it is rounded.
    `emission_title` is the label of the emission, with any unit. `notes` say what was not read.
    """

    label: str
    outputs: tuple[str, ...]
    cost: str | None
    loss: str | None
    demand: str | None = None
    emission: str | None = None
    emission_title: str = ""
    notes: tuple[Diagnostic, ...] = ()


def read_dispatches(source: str | Path, unit_count: int) -> list[PrintedDispatch]:
    """Return every dispatch in a file or in pasted text, with the outputs in the order of the units."""
    found: list[PrintedDispatch] = []
    refusals = []
    grids = candidate_grids(source, unit_count, partial(_parse_dispatch_text, unit_count=unit_count))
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


def candidate_grids(
    source: str | Path, output_count: int, parse_text: Callable[[str, str], CellGrid]
) -> list[CellGrid]:
    """Return the grids of a file or of pasted text that could hold `output_count` outputs.

    `parse_text` makes a grid from a text and the name of its source.
    """
    if isinstance(source, str) and not _is_path(source):
        size_limits.check_size(PASTED_SOURCE, "characters", len(source), size_limits.MAX_FILE_BYTES)
        return [parse_text(normalize_line_ends(source).replace("\0", "?"), PASTED_SOURCE)]
    document = open_document(user_path(source), None, [])
    if document.kind in ("tree", "case"):
        return [tree_to_grid(document.tree, document.source)]
    if document.kind == "workbook":
        return [grid for grid in document.grids.values() if grid.rows]
    if document.kind == "script" and not is_console_output(document.text):
        matrices = [
            name
            for name, grid in document.grids.items()
            if (grid.size > 1 or grid.problem) and grid.provenance.has_literals
        ]
        names = [name for name in matrices if document.grids[name].size == output_count] or matrices
        if len(names) > 1:
            raise EldlabError(
                f"{source} has several matrices ({', '.join(names[:20])}). Keep only that of the dispatch."
            )
        return [document.grid(name) for name in names]
    return [parse_text(document.text, document.source)]


def _is_path(text: str) -> bool:
    """Return whether a text is the path of a file, and not a pasted dispatch."""
    looks_like_one = re.search(r"\.[A-Za-z]{1,5}$", text) or not re.search(r"(?<![\w/\\-])\d", text)
    return "\n" not in text and bool(text.strip()) and bool(looks_like_one or os.path.isfile(text))  # noqa: PTH113


def _parse_dispatch_text(text: str, source: str, unit_count: int) -> CellGrid:
    """Split the text of a dispatch, whether a table, a list or console output, into a grid of cells."""
    if is_console_output(text):
        return grid_from_console(text, source, unit_count)
    text = strip_console_text(text)
    if bracketed := _BRACKETED.fullmatch(text):
        text = bracketed[1] if "," in bracketed[1] else bracketed[1].replace(";", "\n")
    text = re.sub(r"(?<!sep)[=:]|[,;](?= ?[A-Za-z][\w ()$/]{0,30}[=:])", " ", text)  # P1 = 300, P2 = 400
    lines = [line.strip() for line in text.split("\n")]
    numeric_lines = [line for line in lines if line[:1].isdigit()]
    pairs = [line.split(",") for line in numeric_lines]
    is_column = len(numeric_lines) == unit_count > 1 and all(
        re.fullmatch(r"\d+(,\d+)?", line) for line in numeric_lines
    )
    is_numbered = [pair[0] for pair in pairs] == [str(index + 1) for index in range(len(pairs))]
    has_two_names = any(re.search(r"\D,|,\D", line) for line in lines)
    if is_column and not is_numbered and not has_two_names:
        return parse_delimited_text(
            text, source, SPACES
        )  # one column with decimal commas, not two of whole numbers
    if re.search(r"\d,\d+, \d", text) and "." not in text:
        text = text.replace(", ", "; ")
    return parse_delimited_text(text, source)


def _read_grid(grid: CellGrid, unit_count: int) -> list[PrintedDispatch]:
    """Return every dispatch in one grid, or raise an error that says why the grid holds none."""
    listing = find_listing(split_into_rows(grid), unit_count, grid)
    outputs = outputs_in_unit_order(listing, unit_count, grid)
    names = _column_names(listing, len(outputs[0]), grid)
    columns = _find_dispatch_columns(names, outputs, grid)
    check_measures([label.text for label, _ in listing.units] + [names[index] for index in columns], grid)
    digits = partial(printed_digits, number_format=detect_number_format(outputs, listing), grid=grid)

    def read_claims(kind: str) -> tuple[str, list[str | None]]:
        title, cells = _find_claims(listing, kind, names, columns, grid)
        return title, [digits(cell) if cell else None for cell in cells]

    notes: list[Diagnostic] = []
    cost_title, costs = read_claims("cost")
    loss_title, losses = read_claims("loss")
    emission_title = ""
    emissions: list[str | None] = [None] * len(columns)
    with skip_unreadable_emission(notes):
        emission_title, emissions = read_claims("emission")
    notes += _note_unchecked_claims(listing, cost_title, loss_title, emission_title)
    return [
        PrintedDispatch(
            str(names[column]) or ("dispatch" if len(columns) == 1 else f"dispatch {order + 1}"),
            tuple(digits(numbers[column]) for numbers in outputs),
            costs[order],
            losses[order],
            emission=emissions[order],
            emission_title=emission_title if emissions[order] else "",
            notes=tuple(notes),
        )
        for order, column in enumerate(columns)
    ]


def _column_names(listing: NormalisedDispatchTable, width: int, grid: CellGrid) -> list[str]:
    """Return the name of each column of numbers, or empty names if no header can be matched to them."""
    names = listing.names or [""] * width
    if not names[0].startswith(UNMATCHED_HEADER):
        return names
    header = names[0].removeprefix(UNMATCHED_HEADER)
    if re.search("min|max|cost|limit", header, re.IGNORECASE):
        raise EldlabError(
            f"{grid.source}: the header {quote_cell(header)} cannot be matched to the {width} columns, and "
            "not all are dispatches. Separate the columns with tabs or commas."
        )
    return [""] * width


def _find_dispatch_columns(names: list[str], outputs: list[PrintedRow], grid: CellGrid) -> list[int]:
    """Return the indices of the columns that hold dispatches. Raise an error if there is none."""
    columns = [
        index
        for index, name in enumerate(names)
        if _is_dispatch_column(name, [row[index].text for row in outputs])
    ]
    columns = [index for index in columns if names[index].lower() not in ("total", "sum")] or columns
    is_unit_data = {"a", "b", "pmax"} <= {header.letter or header.role for header in map(parse_header, names)}
    if not columns or is_unit_data:
        raise EldlabError(f"{grid.source} has no column of outputs in MW among {names[:20]}. Add one.")
    return columns


def _note_unchecked_claims(
    listing: NormalisedDispatchTable, cost_title: str, loss_title: str, emission_title: str
) -> list[Diagnostic]:
    """Return a note on the rows of a table that could be claims but were not read, if there are any."""
    rows = [(label.text, [cell.text for cell in number_cells(row)]) for label, row in listing.summaries]
    checked = [numbers for label, numbers in rows if label in (cost_title, loss_title, emission_title)]
    labels = [label for label, numbers in rows if numbers and numbers not in checked]
    if not emission_title:  # an emission that could not be read already has a note of its own
        labels = [label for label in labels if summary_kind(label) != "emission"]
    labels = list(dict.fromkeys(filter(could_be_claim, labels + listing.unknown_labels)))
    if not labels:
        return []
    return [
        note(
            "dispatch.unchecked_claims",
            "Not checked: {labels}. An audit takes one row each for the cost, the loss and the emission, by "
            "those labels.",
            labels=", ".join(map(quote_cell, labels[:10])),
        )
    ]


@contextmanager
def skip_unreadable_emission(notes: list[Diagnostic]) -> Iterator[None]:
    """Turn an error in reading a table's emission, inside this block, into a note.

    So a table with several pollutants, or with a factor on one, is still audited for everything else.
    """
    try:
        yield
    except EldlabError as error:
        template = "The table's emission was not checked. {reason}"
        notes.append(note("dispatch.unreadable_emission", template, reason=str(error)))


def printed_digits(cell: PrintedTableCell, number_format: NumberFormat, grid: CellGrid) -> str:
    """Return the number in a cell as a plain decimal string that keeps the printed digits."""
    return format(
        Decimal(number_format.normalize(cell.text, partial(grid.location, cell.row, cell.column))), "f"
    )


def outputs_in_unit_order(
    listing: NormalisedDispatchTable, unit_count: int, grid: CellGrid
) -> list[PrintedRow]:
    """Return the printed outputs of each unit, sorted by unit number.

    Raise an error if a unit is missing, comes twice, or has more or fewer numbers than the others.
    """
    by_number: dict[int, PrintedRow] = {}
    width = max(len(numbers) for _, numbers in listing.units)
    for label, numbers in listing.units:
        number = unit_number(label.text) or 0
        if number in by_number:
            raise EldlabError(
                f"{grid.location(label.row)}: {quote_cell(label.text)} comes twice. Give one table."
            )
        if len(numbers) != width or not width:
            raise EldlabError(
                f"{grid.location(label.row)}: {quote_cell(label.text)} has {len(numbers)} numbers where "
                f"{width or 1} are needed. Look for a number that is missing, misprinted or split in two."
            )
        by_number[number] = numbers
    if len(by_number) != unit_count:
        raise wrong_count_error(grid.source, len(by_number), unit_count)
    unit_numbers = sorted(by_number)
    # Wider gaps are accepted, since they are bus numbers, as in P1, P2, P5, P8.
    if unit_numbers[-1] == unit_count + 1 and unit_numbers[0] == 1:
        missing = min(set(range(1, unit_count + 1)) - set(unit_numbers))
        raise EldlabError(
            f"{grid.source} has P{unit_count + 1} but no P{missing}. Number the units 1 to {unit_count}."
        )
    return [by_number[number] for number in unit_numbers]


def _is_dispatch_column(name: str, column: list[str]) -> bool:
    """Return whether a column holds outputs, and not remarks, serial numbers, limits or the units' costs."""
    if not any(map(is_number, column)):
        return False
    if not name and len(column) > 1 and column == [str(n + 1) for n in range(len(column))]:
        return False
    if names_an_objective(name):
        return True
    header = parse_header(name)
    is_about_units = header.name in ("sno", "slno", "srno") or header.role in _UNIT_DATA_ROLES
    return not (is_about_units or summary_kind(name) in CLAIM_KINDS or "emis" in header.name)


def check_measures(labels: list[str], grid: CellGrid) -> None:
    """Raise an error if a label states a unit of measure or a factor that would need a conversion."""
    for label in labels:
        if needs_conversion(parse_header(label).measure):
            plain = "a plain unit, such as kg/h" if summary_kind(label) == "emission" else "plain MW or $/h"
            raise EldlabError(f"{grid.source}: {quote_cell(label)} is not in {plain}. Convert the values.")


def detect_number_format(outputs: list[PrintedRow], listing: NormalisedDispatchTable) -> NumberFormat:
    """Return the number format of a table of dispatches: whether its decimal mark is a point or a comma."""
    texts = [cell.text for numbers in outputs for cell in numbers]
    claims = [cell.text for _, numbers in listing.summaries for cell in numbers]
    mark = NumberFormat.detect(texts, None).decimal_mark
    if mark is None:  # no unit makes 10,000 MW, so the mark in 628,320 is a decimal one
        mark = next((m[1] for text in texts if (m := re.fullmatch(r"\d{2,3}([.,])\d{3}", text))), None)
    mark = mark or NumberFormat.detect(claims, None).decimal_mark
    return NumberFormat(mark, mark is not None)


def _find_claims(
    listing: NormalisedDispatchTable, kind: str, names: list[str], columns: list[int], grid: CellGrid
) -> tuple[str, list[PrintedTableCell | None]]:
    """Return the label of a table's claimed cost, loss or emission, and its cell for each dispatch.

    `kind` says which of the three is wanted. `columns` are the indices of the dispatches among `names`.
    """
    rows = [(label, row) for label, row in listing.summaries if summary_kind(label.text) == kind]
    claim_columns = [i for i, name in enumerate(names) if summary_kind(name) == kind and i not in columns]
    if claim_columns and not rows:  # a plain "Total" under the units' own costs
        rows = [(label, row) for label, row in listing.summaries if label.text.lower() == "total"]
    rows = [(label, row) for label, row in rows if number_cells(row)]
    rows = [(label, row) for label, row in rows if "fuel" in label.text.lower()] or rows
    if not rows:
        return "", [None] * len(columns)
    label, row = rows[0]
    check_measures([label.text], grid)
    for other_label, other_row in rows:
        if [cell.text for cell in other_row] != [cell.text for cell in row]:
            raise EldlabError(
                f"{grid.location(other_label.row)}: both {quote_cell(label.text)} and "
                f"{quote_cell(other_label.text)} could be the claimed {kind}. Keep one."
            )

    numbers = number_cells(row)
    is_aligned = not grid.is_space_delimited and row[0].column == listing.units[0][1][0].column
    has_two_totals = len(numbers) == 2 and re.search("&|and|^total$", label.text.lower())
    if len(claim_columns) == len(columns) and len(row) == len(names):
        cells = [row[index] for index in claim_columns]
    elif len(numbers) == len(columns):
        cells = numbers
    elif claim_columns == [len(names) - 1] and has_two_totals:  # as in "Total generation & total cost"
        cells = numbers[-1:]
    elif len(row) == len(names) or (len(row) < len(names) and is_aligned):
        cells = [row[index] if index < len(row) else PrintedTableCell("", 0, 0) for index in columns]
    else:
        raise EldlabError(
            f"{grid.location(label.row)}: {quote_cell(label.text)} has {len(numbers)} numbers for "
            f"{len(columns)} dispatches. Give one for each, with - for none."
        )
    return label.text, [None if is_blank(c.text) or c.text.lower() in ("nr", "nan") else c for c in cells]
