"""Finds B, B0, B00 and the base in a file, as printed."""

import re
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from eldlab.cases.model import WARNING
from eldlab.errors import EldlabError
from eldlab.readers.formats.cells import (
    NumberFormat,
    are_plain_numbers,
    is_blank,
    is_number,
    parse_matrix,
    quote_cell,
)
from eldlab.readers.formats.documents import Document
from eldlab.readers.formats.grid import CellGrid, trim_row
from eldlab.readers.formats.units_of_measure import FACTOR_PATTERN, mentions_per_unit
from eldlab.readers.roles.header_names import header_score
from eldlab.readers.roles.plausibility import is_plausible_loss_matrix

Matrix = list[list[float]]
_TERM = re.compile(
    "(?P<B00>b[0o]{2})|(?P<B0>b[0o]i?|bi[0o])|(?P<B>b|bij|bmn|b?(?:loss|matrix|coeff?(?:icient)?s?)+)"
    "|(?P<base_mva>basemva|mvabase|s?base)|(?P<scale>(?:loss)?scale|factor)"
)
_FACTOR = re.compile(rf"{FACTOR_PATTERN}|[x*] ?10|10 ?-\d|\de-?\d|[x*/] ?0?\.0|/ ?10", re.IGNORECASE)
_CONSTANT = re.compile(r"B\w{1,3}|K0|PL0|(?i:\w*loss\w*)")
_NUMBER_START = re.compile(r"[-+]?(?:[.,]?\d|nan$|inf$)", re.IGNORECASE)
_FRACTION = re.compile(r"\d[.,]\d|\de-\d", re.IGNORECASE)


@dataclass
class PrintedLossCoefficients:
    """A hint quotes a title or label that speaks of a factor, of per unit, or of MW.

    `optional` are a base and a scale that a script has, but may have for another purpose. `copies`
    name the matrices that it makes from B.
    """

    source: str
    values: dict[str, Matrix] = field(default_factory=dict)
    row_names: list[str] = field(default_factory=list)
    column_names: list[str] = field(default_factory=list)
    factor_hints: dict[str, str] = field(default_factory=dict)  # by term; "" for a title
    per_unit_hint: str = ""
    per_mw_hint: str = ""
    optional: list[str] = field(default_factory=list)
    copies: list[str] = field(default_factory=list)

    def record_unit_names(self, row: list[str], label: str, has_figures: bool, count: int) -> None:
        if has_figures:
            self.row_names.append(label)
        elif len(names := list(filter(None, row))) in (count, count + 1):
            self.column_names = names[-count:]

    def record_hints(self, label: str, term: str) -> None:
        if _FACTOR.search(label):
            self.factor_hints[term] = label
        if mentions_per_unit(label):
            self.per_unit_hint = label
        if term in ("B", "B00") and "mw" in label.lower():
            self.per_mw_hint = label


def loss_term_in_label(label: str) -> str:
    words = re.split(r"[(\[=*]| x ?1", label[:100].lower())[0]
    match = _TERM.fullmatch(re.sub("[^a-z0-9]", "", words.removeprefix("mpc.")))
    return (match.lastgroup or "") if match else ""


def _loss_term_of_grid(name: str, grid: CellGrid, count: int) -> str:
    """By its name, but a matrix is B by its figures: `coef` may be the cost, and b its linear term."""
    own = name.rpartition(".")[2]
    term = loss_term_in_label(own)
    if term not in ("", "B"):
        return term
    rows = [[cell for cell in row if is_number(cell)] for row in grid.rows[: min(count, 30) + 5]]
    rows = [row[len(row) - count :] for row in rows if count <= len(row) <= count + 1]
    rows = rows[bool(rows) and rows[0][:2] in (["1", "2"], ["0", "1"]) :]
    corner = parse_matrix([row[: min(count, 30)] for row in rows[: min(count, 30)]])
    is_square = (
        corner is not None and corner.shape == (min(count, 30),) * 2 and 0 <= len(grid.rows) - count < 8
    )
    says_so = term == "B" and (own[0] == "B" or "loss" in own.lower())
    if (
        corner is not None
        and is_square
        and is_plausible_loss_matrix(corner)
        and (term or (grid.provenance.has_literals and np.abs(corner).max() < 1))
    ):
        return "B"
    is_matrix = len(grid.rows) > 1 and max(map(len, grid.rows)) > 1
    is_matrix |= count == 1 and corner is not None and is_square and abs(corner.item()) < 0.5  # and not b
    return "B" if (says_so and is_matrix) or (own == "B" and not grid.rows) else ""


def holds_loss(name: str, grid: CellGrid, count: int) -> bool:
    return _loss_term_of_grid(name, grid, count) in ("B", "B0", "B00")


def find_loss_terms(
    document: Document, count: int, sheet: str | int | None, decimal: str | None, notes: list[str]
) -> PrintedLossCoefficients:
    terms, grids = PrintedLossCoefficients(document.source), document.grids
    if sheet is not None and document.kind == "text":
        raise EldlabError(f"case.loss_sheet is {sheet!r}, but {document.source} has no sheets. Leave it out.")
    named = {name: _loss_term_of_grid(name, grid, count) for name, grid in grids.items()}
    main = (
        document.resolve_name(sheet)
        if sheet is not None
        else document.require_one(_candidate_matrices(grids, named, count), "loss_sheet")
    )
    _read_sections(document.grid(main), "B", count, decimal, terms)
    applied = grids[main].provenance.source_names
    owners = {"", (owner := main.rpartition(".")[0]), owner.rpartition(".")[0]}
    others = [
        n
        for n, term in named.items()
        if term not in ("", "B") and n != main and n.rpartition(".")[0] in owners
    ]
    for name in others:
        term, grid = named[name], grids[name]
        is_optional = document.kind == "script" and term in ("base_mva", "scale")
        if is_optional and (name in applied or grid.size != 1 or grid.problem or term in terms.values):
            continue
        _read_sections(document.grid(name), term, count, decimal, terms)
        terms.optional += [term] * is_optional
        if term == "B00" and not grid.provenance.source_names and "base_mva" in map(named.get, applied):
            notes.append(
                f"{WARNING}{document.source} divides {main} by the base, but {name} was read as it stands, "
                "in MW. If it is per unit, give the base as its factor in case.loss_scale."
            )
    loose = [n for n, grid in grids.items() if grid.size == 1 and not named[n] and _CONSTANT.fullmatch(n)]
    loose = [
        name for name in loose if not grids[name].provenance.source_names and grids[name].rows != [["0"]]
    ]
    if loose and "B00" not in terms.values:
        notes.append(
            f"{WARNING}Left out of {document.source}: {', '.join(loose[:5])}. A constant is read as B00."
        )
    terms.copies = [
        n
        for n, grid in grids.items()
        if main in grid.provenance.source_names and grid.size == grids[main].size
    ]
    notes += [WARNING + caveat for name in (main, *others) if (caveat := grids[name].provenance.caveat)]
    unused = [
        n
        for n, grid in grids.items()
        if n not in (main, *others) and grid.size > 1 and grid.provenance.has_literals
    ]
    if unused:
        notes.append(f"Not used for the loss, of {document.source}: {', '.join(unused[:20])}.")
    return terms


def _candidate_matrices(grids: dict[str, CellGrid], named: dict[str, str], count: int) -> list[str]:
    """The first of these kinds that the document has."""
    matrices = [name for name, term in named.items() if term == "B"]
    inputs = {source for name in matrices for source in grids[name].provenance.source_names}
    filled = [name for name, grid in grids.items() if (grid.rows or grid.problem) and not named[name]]
    return (
        [name for name in matrices if name not in inputs and loss_term_in_label(name.rpartition(".")[2])]
        or [name for name in matrices if grids[name].provenance.has_literals]
        or matrices
        or [
            name
            for name in filled
            if loss_term_in_label(own := name.rpartition(".")[2]) and (own != "b" or len(filled) == 1)
        ]
        or [
            n
            for n in filled
            if len(grids[n].rows) >= count and not any(map(header_score, grids[n].rows[:20]))
        ]
        or filled * (len(grids) == 1)
    )


def _read_sections(
    grid: CellGrid, term: str, count: int, decimal: str | None, terms: PrintedLossCoefficients
) -> None:
    """A label such as B0 opens a section, on its own line or before the first figures."""
    notation = NumberFormat.detect((cell for row in grid.rows for cell in row), decimal)
    sections: dict[str, Matrix] = {}
    announced: dict[str, int] = {}
    for at, row in enumerate(grid.rows):
        if notation.decimal_mark != "," and are_plain_numbers(row):
            sections.setdefault(term, []).append(list(map(float, row)))
            continue
        label, start, figures = _split_label_and_numbers(
            trim_row(row), count, not sections, grid.is_space_delimited
        )
        named = loss_term_in_label(label)
        terms.record_hints(label, named)
        is_stray = bool(figures) and (term != "B" or len(figures) < count)
        if (label and not named and is_stray) or (not figures and _hides_coefficients(label, bool(sections))):
            raise EldlabError(
                f"{grid.location(at)}: {quote_cell(label)} is neither a number nor one of the labels B, B0, B00 "
                "and base_mva. Correct it, and give each figure its own cell."
            )
        term = named or term
        if opened := loss_term_in_label(next(filter(None, row))):
            announced[opened] = at
        if term == "B" and not named:
            terms.record_unit_names(row, label, bool(figures), count)
        if figures:
            values = [notation.parse(c, partial(grid.location, at, start + i)) for i, c in enumerate(figures)]
            sections.setdefault(term, []).append(values)
            term = "B" if named in ("base_mva", "scale") else term
    if not sections and grid.rows and not is_blank(first := next(filter(None, grid.rows[0]))):
        raise EldlabError(f"{grid.location(0)}: {quote_cell(first)} is not a number. Is it the right table?")
    for name, at in announced.items():
        if name not in sections and name != "B":
            raise EldlabError(f"{grid.location(at)}: {name} has no figures. Give them, or remove the line.")
    for name, rows in sections.items():
        if name in terms.values:
            raise EldlabError(f"{terms.source} gives {name} twice. Keep one.")
        terms.values[name] = rows


def _split_label_and_numbers(
    cells: list[str], count: int, may_be_title: bool, spaced: bool
) -> tuple[str, int, list[str]]:
    """A row's label, where its figures start, and those. A title is all label."""
    start = next((at for at, cell in enumerate(cells) if _NUMBER_START.match(cell)), len(cells))
    label, figures = " ".join(filter(None, cells[:start])), cells[start:]
    text = " ".join(filter(None, cells))
    inline = re.fullmatch(r"([^=:]+)[=:] ?(\S+)(?: MVA)?", text[:200])
    if inline and loss_term_in_label(inline[1]) not in ("", "B") and is_number(inline[2]):
        return inline[1], 0, [inline[2]]
    if len(cells) >= count and sum(bool(_FRACTION.search(cell)) for cell in figures) >= max(2, count / 2):
        first = next(at for at, cell in enumerate(cells) if cell)  # surely coefficients, whatever is amiss
        start = start if spaced else min(start, first + 1)
        return " ".join(filter(None, cells[:start])), start, cells[start:]
    words = sum(cell[:1].isalpha() and not _NUMBER_START.match(cell) for cell in figures)
    is_short = may_be_title and len(figures) < count and not loss_term_in_label(label)
    if figures and (label or words) and (2 * words >= len(figures) or is_short):
        return text, start, []
    if is_short and len(figures) == 1 and not is_number(figures[0]):  # such as 3-unit system
        return text, start, []
    return label, start, figures


def _hides_coefficients(title: str, is_below_b: bool) -> bool:
    """Such a line must not be passed over: the term in it would silently be zero."""
    opens_term = re.match(r"\W*(?:b_?[0o]{1,2}|base_?(?:mva)?)\b[^(\[x*]*\d", title, re.IGNORECASE)
    return bool(opens_term or (is_below_b and _FRACTION.search(title)))
