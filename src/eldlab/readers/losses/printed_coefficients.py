"""Finds the loss coefficients B, B0 and B00 and their base in a file, as they are printed there."""

import re
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from eldlab.errors import EldlabError
from eldlab.readers.formats.cell_grid import CellGrid, trim_row
from eldlab.readers.formats.cell_parsing import (
    NumberFormat,
    are_plain_numbers,
    is_blank,
    is_number,
    parse_matrix,
    quote_cell,
)
from eldlab.readers.formats.format_detection import OpenedInputFile
from eldlab.readers.formats.units_of_measure import FACTOR_PATTERN, mentions_per_unit
from eldlab.readers.roles.header_names import header_score
from eldlab.readers.roles.plausibility import is_plausible_loss_matrix
from eldlab.support.arrays import Floats
from eldlab.support.diagnostics import Diagnostic, note, warning
from eldlab.support.suggested_settings import SuggestedSettingName

Matrix = list[list[float]]

_MAX_CORNER_SIZE = 30  # rows and columns of a matrix that are enough to tell whether it can be B
_TERM_LABEL = re.compile(
    "(?P<B00>b[0o]{2})|(?P<B0>b[0o]i?|bi[0o])|(?P<B>b|bij|bmn|b?(?:loss|matrix|coeff?(?:icient)?s?)+)"
    "|(?P<base_mva>basemva|mvabase|s?base)|(?P<scale>(?:loss)?scale|factor)"
)
_STATES_FACTOR = re.compile(rf"{FACTOR_PATTERN}|[x*] ?10|10 ?-\d|\de-?\d|[x*/] ?0?\.0|/ ?10", re.IGNORECASE)
_POSSIBLE_B00_NAME = re.compile(r"B\w{1,3}|K0|PL0|(?i:\w*loss\w*)")
_NUMBER_START = re.compile(r"[-+]?(?:[.,]?\d|nan$|inf$)", re.IGNORECASE)
_DECIMAL_FRACTION = re.compile(r"\d[.,]\d|\de-\d", re.IGNORECASE)


@dataclass
class PrintedLossCoefficients:
    """The loss coefficients as a file prints them, before any factor or per-unit base is applied.

    `values` holds the rows of each term: B, B0, B00, base_mva or scale. A hint quotes a title or label that
    mentions a factor, per unit, or MW. `optional_terms` are a base and a scale that a script has, but may
    have for another purpose. `derived_matrices` name the matrices that the script computes from B.
    """

    source: str
    values: dict[str, Matrix] = field(default_factory=dict)
    row_names: list[str] = field(default_factory=list)
    column_names: list[str] = field(default_factory=list)
    factor_hints: dict[str, str] = field(default_factory=dict)  # by term; "" for a title
    per_unit_hint: str = ""
    per_mw_hint: str = ""
    optional_terms: list[str] = field(default_factory=list)
    derived_matrices: list[str] = field(default_factory=list)

    def record_unit_names(self, row: list[str], label: str, has_numbers: bool, unit_count: int) -> None:
        """Record the unit names that a row gives: its own label, or the names above the columns of B."""
        if has_numbers:
            self.row_names.append(label)
        elif len(names := list(filter(None, row))) in (unit_count, unit_count + 1):
            self.column_names = names[-unit_count:]

    def record_hints(self, label: str, term: str) -> None:
        """Record whether the label of a term, or a title, mentions a factor, per unit or MW."""
        if _STATES_FACTOR.search(label):
            self.factor_hints[term] = label
        if mentions_per_unit(label):
            self.per_unit_hint = label
        if term in ("B", "B00") and "mw" in label.lower():
            self.per_mw_hint = label


def loss_term_in_label(label: str) -> str:
    """Return the loss term that a label names: "B", "B0", "B00", "base_mva", "scale", or "" for none."""
    words = re.split(r"[(\[=*]| x ?1", label[:100].lower())[0]
    match = _TERM_LABEL.fullmatch(re.sub("[^a-z0-9]", "", words.removeprefix("mpc.")))
    return (match.lastgroup or "") if match else ""


def _loss_term_of_grid(name: str, grid: CellGrid, unit_count: int) -> str:
    """Return the loss term that a sheet or variable holds, such as "B" or "B0", or "" for none.

    The name decides, except for B, which must also look like a loss matrix: a variable `coef` may hold the
    cost coefficients, and `b` their linear term.
    """
    short_name = name.rpartition(".")[2]
    term = loss_term_in_label(short_name)
    if term not in ("", "B"):
        return term
    corner = _corner_of_square_matrix(grid, unit_count)
    if corner is not None and is_plausible_loss_matrix(corner):
        has_small_literals = grid.provenance.has_literals and np.abs(corner).max() < 1
        if term == "B" or has_small_literals:
            return "B"
    is_named_b = term == "B" and (short_name[0] == "B" or "loss" in short_name.lower())
    is_matrix = len(grid.rows) > 1 and max(map(len, grid.rows)) > 1
    if unit_count == 1 and corner is not None and abs(corner.item()) < 0.5:  # a cost's b would be larger
        is_matrix = True
    if (is_named_b and is_matrix) or (short_name == "B" and not grid.rows):
        return "B"
    return ""


def _corner_of_square_matrix(grid: CellGrid, unit_count: int) -> Floats | None:
    """Return the top left numbers of a grid with a row and a column for each unit, or None for any other."""
    size = min(unit_count, _MAX_CORNER_SIZE)
    rows = [[cell for cell in row if is_number(cell)] for row in grid.rows[: size + 5]]
    rows = [row[len(row) - unit_count :] for row in rows if unit_count <= len(row) <= unit_count + 1]
    if rows and rows[0][:2] in (["1", "2"], ["0", "1"]):  # unit numbers above the columns
        rows = rows[1:]
    corner = parse_matrix([row[:size] for row in rows[:size]])
    if corner is not None and corner.shape == (size, size) and 0 <= len(grid.rows) - unit_count < 8:
        return corner
    return None


def holds_loss(name: str, grid: CellGrid, unit_count: int) -> bool:
    """Return whether a sheet or variable holds the loss coefficients B, B0 or B00."""
    return _loss_term_of_grid(name, grid, unit_count) in ("B", "B0", "B00")


def find_loss_terms(
    document: OpenedInputFile,
    unit_count: int,
    sheet: str | int | None,
    decimal: str | None,
    notes: list[Diagnostic],
) -> PrintedLossCoefficients:
    """Return the loss coefficients in a file as they are printed, and add notes on what was left out.

    `sheet` is the user's choice of the sheet or variable that holds B.
    """
    terms, grids, source = PrintedLossCoefficients(document.source), document.grids, document.source
    if sheet is not None and document.kind == "text":
        raise EldlabError(
            f"{SuggestedSettingName('case.loss_sheet')} is {sheet!r}, but {source} has no sheets. "
            "Leave it out."
        )
    term_by_name = {name: _loss_term_of_grid(name, grid, unit_count) for name, grid in grids.items()}
    if sheet is None:
        matrix = document.require_one(_candidate_matrices(grids, term_by_name, unit_count), "loss_sheet")
    else:
        matrix = document.resolve_name(sheet)
    _read_sections(document.grid(matrix), "B", unit_count, decimal, terms)

    already_applied = grids[matrix].provenance.source_names  # the variables from which a script computes B
    parent = matrix.rpartition(".")[0]
    scopes = {"", parent, parent.rpartition(".")[0]}
    others = [
        name
        for name, term in term_by_name.items()
        if term not in ("", "B") and name != matrix and name.rpartition(".")[0] in scopes
    ]
    is_divided_by_base = "base_mva" in map(term_by_name.get, already_applied)
    for name in others:
        term, grid = term_by_name[name], grids[name]
        is_optional = document.kind == "script" and term in ("base_mva", "scale")
        if is_optional and (
            name in already_applied or grid.size != 1 or grid.problem or term in terms.values
        ):
            continue
        _read_sections(document.grid(name), term, unit_count, decimal, terms)
        if is_optional:
            terms.optional_terms.append(term)
        if term == "B00" and not grid.provenance.source_names and is_divided_by_base:
            notes.append(
                warning(
                    "loss.constant_not_scaled",
                    "{source} divides {matrix} by the base, but {constant} was read unchanged, in MW. If it "
                    "is per unit, give the base as its factor in {setting}.",
                    source=source,
                    matrix=matrix,
                    constant=name,
                    setting=SuggestedSettingName("case.loss_scale"),
                )
            )
    terms.derived_matrices = [
        name
        for name, grid in grids.items()
        if matrix in grid.provenance.source_names and grid.size == grids[matrix].size
    ]
    if "B00" not in terms.values:
        notes += _warn_of_unread_constants(document, term_by_name)
    for name in (matrix, *others):
        if caveat := grids[name].provenance.caveat:
            notes.append(warning("loss.script_caveat", "{caveat}", caveat=caveat))
    notes += _note_unused_data(document, used=(matrix, *others))
    return terms


def _warn_of_unread_constants(document: OpenedInputFile, term_by_name: dict[str, str]) -> list[Diagnostic]:
    """Return a warning on single numbers that could be B00 under another name, such as K0, if any."""
    names = [
        name
        for name, grid in document.grids.items()
        if grid.size == 1
        and not term_by_name[name]
        and _POSSIBLE_B00_NAME.fullmatch(name)
        and not grid.provenance.source_names
        and grid.rows != [["0"]]
    ]
    if not names:
        return []
    template = "Left out of {source}: {names}. A constant is read only under the name B00."
    return [warning("loss.unread_constant", template, source=document.source, names=", ".join(names[:5]))]


def _note_unused_data(document: OpenedInputFile, used: tuple[str, ...]) -> list[Diagnostic]:
    names = [
        name
        for name, grid in document.grids.items()
        if name not in used and grid.size > 1 and grid.provenance.has_literals
    ]
    if not names:
        return []
    template = "Not used for the loss, of {source}: {names}."
    return [note("loss.unused_data", template, source=document.source, names=", ".join(names[:20]))]


def _candidate_matrices(
    grids: dict[str, CellGrid], term_by_name: dict[str, str], unit_count: int
) -> list[str]:
    """Return the names of the sheets or variables that are most likely to hold the loss matrix B."""
    if matrices := [name for name, term in term_by_name.items() if term == "B"]:
        inputs = {source for name in matrices for source in grids[name].provenance.source_names}
        final = [
            name for name in matrices if name not in inputs and loss_term_in_label(name.rpartition(".")[2])
        ]
        typed_in = [name for name in matrices if grids[name].provenance.has_literals]
        return final or typed_in or matrices

    # Nothing looks like a loss matrix. The best guess is returned, so that reading it says what is wrong.
    filled = [name for name, grid in grids.items() if (grid.rows or grid.problem) and not term_by_name[name]]
    named_like_b = []
    for name in filled:
        short_name = name.rpartition(".")[2]
        if loss_term_in_label(short_name) and (short_name != "b" or len(filled) == 1):
            named_like_b.append(name)
    if named_like_b:
        return named_like_b
    without_header = [
        name
        for name in filled
        if len(grids[name].rows) >= unit_count and not any(map(header_score, grids[name].rows[:20]))
    ]
    if without_header:
        return without_header
    return filled if len(grids) == 1 else []


def _read_sections(
    grid: CellGrid, term: str, unit_count: int, decimal: str | None, terms: PrintedLossCoefficients
) -> None:
    """Read the numbers of a grid into `terms`, each under the loss term whose label came last.

    A label such as B0 opens a section, on a line of its own or before the first numbers. `term` is the
    section that is open at the start.
    """
    number_format = NumberFormat.detect((cell for row in grid.rows for cell in row), decimal)
    sections: dict[str, Matrix] = {}
    announced: dict[str, int] = {}  # the row in which each term's label was found
    for index, row in enumerate(grid.rows):
        if number_format.decimal_mark != "," and are_plain_numbers(row):
            sections.setdefault(term, []).append(list(map(float, row)))
            continue
        label, start, numbers = _split_label_and_numbers(
            trim_row(row), unit_count, not sections, grid.is_space_delimited
        )
        named = loss_term_in_label(label)
        terms.record_hints(label, named)
        is_stray = bool(numbers) and (term != "B" or len(numbers) < unit_count)
        if (label and not named and is_stray) or (not numbers and _hides_coefficients(label, bool(sections))):
            raise EldlabError(
                f"{grid.location(index)}: {quote_cell(label)} is neither a number nor one of the labels B, "
                "B0, B00 and base_mva. Correct it, and give each number its own cell."
            )
        term = named or term
        if opened := loss_term_in_label(next(filter(None, row))):
            announced[opened] = index
        if term == "B" and not named:
            terms.record_unit_names(row, label, bool(numbers), unit_count)
        if numbers:
            values = [
                number_format.parse(c, partial(grid.location, index, start + i))
                for i, c in enumerate(numbers)
            ]
            sections.setdefault(term, []).append(values)
            if named in ("base_mva", "scale"):  # these are single numbers, so the next rows belong to B
                term = "B"
    if not sections and grid.rows and not is_blank(first := next(filter(None, grid.rows[0]))):
        raise EldlabError(f"{grid.location(0)}: {quote_cell(first)} is not a number. Is it the right table?")
    for name, index in announced.items():
        if name not in sections and name != "B":
            raise EldlabError(
                f"{grid.location(index)}: {name} has no numbers. Give them, or remove the line."
            )
    for name, rows in sections.items():
        if name in terms.values:
            raise EldlabError(f"{terms.source} gives {name} twice. Keep one.")
        terms.values[name] = rows


def _split_label_and_numbers(
    cells: list[str], unit_count: int, may_be_title: bool, is_space_delimited: bool
) -> tuple[str, int, list[str]]:
    """Return a row's label, the index at which its numbers start, and those numbers.

    A row that is a title is returned whole as the label.
    """
    start = next((index for index, cell in enumerate(cells) if _NUMBER_START.match(cell)), len(cells))
    label, numbers = " ".join(filter(None, cells[:start])), cells[start:]
    text = " ".join(filter(None, cells))
    inline = re.fullmatch(r"([^=:]+)[=:] ?(\S+)(?: MVA)?", text[:200])
    if inline and loss_term_in_label(inline[1]) not in ("", "B") and is_number(inline[2]):
        return inline[1], 0, [inline[2]]
    if len(cells) >= unit_count and sum(bool(_DECIMAL_FRACTION.search(cell)) for cell in numbers) >= max(
        2, unit_count / 2
    ):
        first = next(
            index for index, cell in enumerate(cells) if cell
        )  # these are coefficients, even if one is misprinted
        start = start if is_space_delimited else min(start, first + 1)
        return " ".join(filter(None, cells[:start])), start, cells[start:]
    words = sum(cell[:1].isalpha() and not _NUMBER_START.match(cell) for cell in numbers)
    is_short = may_be_title and len(numbers) < unit_count and not loss_term_in_label(label)
    if numbers and (label or words) and (2 * words >= len(numbers) or is_short):
        return text, start, []
    if is_short and len(numbers) == 1 and not is_number(numbers[0]):  # such as 3-unit system
        return text, start, []
    return label, start, numbers


def _hides_coefficients(title: str, is_below_b: bool) -> bool:
    """Return whether a line that was taken for a title seems to hold a coefficient.

    Such a line must not be skipped: its term would silently be zero.
    """
    opens_term = re.match(r"\W*(?:b_?[0o]{1,2}|base_?(?:mva)?)\b[^(\[x*]*\d", title, re.IGNORECASE)
    return bool(opens_term or (is_below_b and _DECIMAL_FRACTION.search(title)))
