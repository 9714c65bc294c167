"""Finds B, B0, B00 and the base in a file, as printed."""

import re
from dataclasses import dataclass, field
from functools import partial

from eldlab.cases.files.cells import Notation, is_blank, is_number, quoted
from eldlab.cases.files.documents import Document, with_keys_as_grids
from eldlab.cases.files.grid import Grid, trimmed
from eldlab.cases.files.table import has_header
from eldlab.cases.files.trees import tree_grid
from eldlab.errors import EldlabError

Matrix = list[list[float]]
_TERM = re.compile(
    "(?P<B00>b[0o]{2})|(?P<B0>b[0o]i?|bi[0o])|(?P<B>b|bij|bmn|b?(?:loss|matrix|coeff?(?:icient)?s?)+)"
    "|(?P<base_mva>basemva|mvabase|s?base)|(?P<scale>(?:loss)?scale|factor)"
)
_FACTOR = re.compile(r"10 ?\^|[x*] ?10|10 ?-\d|\de-?\d|[x*/] ?0?\.0|/ ?10", re.IGNORECASE)
_PER_UNIT = re.compile(r"\bp\.? ?u\b|per[ -]unit", re.IGNORECASE)


@dataclass
class LossTerms:
    """`factor_hint` and `per_unit_hint` quote a title or label that speaks of a factor or of per unit."""

    source: str
    values: dict[str, Matrix] = field(default_factory=dict)
    factor_hint: str = ""
    per_unit_hint: str = ""


def term_named(label: str) -> str:
    words = re.split(r"[(\[=*]| x ?1", label[:100].lower())[0]
    match = _TERM.fullmatch(re.sub("[^a-z0-9]", "", words.removeprefix("mpc.")))
    return (match.lastgroup or "") if match else ""


def find_loss_terms(
    document: Document, count: int, sheet: str | int | None, decimal: str | None, notes: list[str]
) -> LossTerms:
    terms = LossTerms(document.source)
    if document.kind == "tree":
        tree = document.tree
        if not isinstance(tree, dict):
            document = Document(document.source, "text", {"": tree_grid(tree, document.source)})
        else:
            nested = [value for key, value in tree.items() if is_loss_section(key, value)]
            document = with_keys_as_grids(nested[0] if nested else tree, document.source)
    if sheet is not None and document.kind not in ("workbook", "matlab"):
        raise EldlabError(f"case.loss_sheet is {sheet!r}, but {document.source} has no sheets. Leave it out.")
    named = {name: term_named(name) for name in document.grids}
    if document.kind == "matlab" and "B" in named:
        named.pop("b", None)  # the linear cost
    likely = [name for name, term in named.items() if term == "B"]
    if not likely and document.kind == "tree":
        raise EldlabError(f"{document.source} has no key 'B'. Give B, and B0, B00 and base_mva if any.")
    likely = likely or [
        n for n, grid in document.grids.items() if len(grid.rows) >= count and not has_header(grid)
    ]
    main = document.choose(likely, sheet, "loss_sheet")
    _read_sections(document.grid(main), "B", count, decimal, terms)
    others = {name: term for name, term in named.items() if term not in ("", "B") and name != main}
    for name, term in others.items():
        _read_sections(document.grid(name), term, count, decimal, terms)
    if unused := [name for name in document.grids if name != main and name not in others]:
        notes.append(f"Not used for the loss, of {document.source}: {', '.join(unused[:20])}.")
    return terms


def is_loss_section(key: str, value: object) -> bool:
    return key.lower() in ("loss", "losses") and isinstance(value, dict)


def _read_sections(grid: Grid, term: str, count: int, decimal: str | None, terms: LossTerms) -> None:
    """A label such as B0 opens a section, on its own line or before the first figures."""
    notation = Notation.of((cell for row in grid.rows for cell in row), decimal)
    sections: dict[str, Matrix] = {}
    for at, row in enumerate(grid.rows):
        cells = trimmed(row)
        start = next((i for i, cell in enumerate(cells) if re.match(r"[-+]?[.,]?\d", cell)), len(cells))
        label, figures = " ".join(filter(None, cells[:start])), cells[start:]
        words = sum(cell[:1].isalpha() for cell in figures)
        is_title = bool(label) and (not figures or (words > 0 and 2 * words >= len(figures)))
        is_title |= bool(label) and not term_named(label) and len(figures) < count and not sections
        is_title |= len(figures) == 1 and not is_number(figures[0]) and not sections and count > 1
        text = " ".join(filter(None, cells)) if is_title else label
        terms.factor_hint = text if _FACTOR.search(text) else terms.factor_hint
        terms.per_unit_hint = text if _PER_UNIT.search(text) else terms.per_unit_hint
        inline = re.fullmatch(r"([^=:]+)[=:] ?(\S+)(?: MVA)?", text)
        if inline and term_named(inline[1]) not in ("", "B") and is_number(inline[2]):
            label, figures, is_title, start = inline[1], [inline[2]], False, 0
        named = term_named(label)
        term = named or term
        if is_title or not figures:
            if sections and not named and label.lower().strip("+-") in ("nan", "inf"):
                notation.value(label, partial(grid.where, at))
            continue
        if label and not named and (term != "B" or len(figures) < count):
            raise EldlabError(
                f"{grid.where(at)}: {quoted(label)} is neither a number nor one of the labels B, B0, B00 "
                "and base_mva. Correct it."
            )
        values = [notation.value(c, partial(grid.where, at, start + i)) for i, c in enumerate(figures)]
        sections.setdefault(term, []).append(values)
        term = "B" if term in ("base_mva", "scale") and named else term
    if not sections and grid.rows and not is_blank(grid.rows[0][0]):
        raise EldlabError(
            f"{grid.where(0)}: {quoted(grid.rows[0][0])} is not a number. Is it the right table?"
        )
    for name, rows in sections.items():
        if name in terms.values:
            raise EldlabError(f"{terms.source} gives {name} twice. Keep one.")
        terms.values[name] = rows
