"""The rows of a printed dispatch, cut into labels and figures."""

import re
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby

from eldlab.readers.formats.cells import is_blank, is_number
from eldlab.readers.formats.grid import CellGrid, trim_row
from eldlab.readers.formats.units_of_measure import mass_unit_in_title, parse_emission_measure

CLAIM_KINDS = ("cost", "loss", "emission")

_UNIT_WORD = "pg|p|g|gen|generator|unit|plant|bus|u|x|tg|pgen|output"
_UNIT = re.compile(rf"(?:{_UNIT_WORD})(?:no)?0*(\d{{1,6}})(?:mw)?")
_NO_CLAIM = re.compile(r"mean|av(?:era)?g|worst|max|std|deviation|median|time|increment|lambda|%|saving")
_POLLUTANT = re.compile(r"emis|pollut|\b(?:nox|so[2x]|co2)\b")
_NO_EMISSION = re.compile(r"cost|[$€£₹]|\brs\b|price|penalty|factor|weight|coef|limit|\bcap\b|reduc|dispatch")
_AIMED_AT = r"(?:(?:fuel\s)?cost|emissions?)"
_GOAL = re.compile(
    rf"(?:best|min|minimum|minimi[sz]\w+|least|lowest|optimal|optimum)[.\s_]*{_AIMED_AT}"
    rf"|{_AIMED_AT}[\s_](?:minimi[sz]ation|dispatch|only)",
    re.IGNORECASE,
)
_CAPTION = re.compile(r"(?:#|%|\W*(?:table|tab\.|fig|figure|note|notes|source)\b)", re.IGNORECASE)
_UNIT_AFTER_NUMBER = re.compile(r"(?:MW|\$/hr?|(?:lbs?|kg|t|tons?)/hr?|lbs?|kg|tons?)[,;]?|\$|s|sec")
_QUALIFIER = re.compile("total|fuel|power|generation|cpu|optimal|best|transmission", re.IGNORECASE)


@dataclass(frozen=True)
class PrintedCell:
    text: str
    row: int
    column: int

    @property
    def is_numeric(self) -> bool:
        """A number, a gap in place of one, or a misprinted one, which is refused where it is used."""
        text = self.text
        return is_blank(text) or text.lower() in ("nan", "nr", "inf") or bool(re.match(r"[-+]?[.,]?\d", text))


PrintedRow = list[PrintedCell]


@lru_cache(maxsize=1024)
def unit_number(label: str) -> int | None:
    """7 for P7, P_{G7} (MW), Unit 7 and the like."""
    bare = re.sub(r"[(\[][^\d)\]]*(?:10\^?-?\d+)?[)\]]|[\s_{}$()\[\]\\/,*#]|\.(?!\d)", "", label[:60].lower())
    match = _UNIT.fullmatch(bare)
    return int(match[1]) if match else None


def summary_kind(label: str) -> str:
    """ "cost", "loss" or "emission" for a claim, "other" for another figure about a dispatch, else ""."""
    text = label[:200].lower()
    bare = re.sub(r"[^a-z]", "", re.split(r"[(\[]", text)[0])
    if _POLLUTANT.search(text.replace("_", " ")) or (
        bare in ("e", "et", "fe", "te") and parse_emission_measure(text).mass
    ):
        return "other" if _NO_CLAIM.search(text) or _NO_EMISSION.search(text) else "emission"
    if "cost" in text or bare in ("ft", "fc", "tc", "ct") or re.search(r"(?:\$|rs\.?) ?/ ?h", text):
        return "other" if _NO_CLAIM.search(text) else "cost"
    if "loss" in text or bare in ("pl", "plmw"):
        return "other" if _NO_CLAIM.search(text) or re.search(r"gen|output|demand|\+|with", text) else "loss"
    is_other = re.search("total|sum\\b|time|demand|iter|mismatch|eval|lambda|feasible|error|viol", text)
    return "other" if is_other or bare in ("pt", "pd", "cpu", "load", "ec") else ""


def could_be_claim(label: str) -> bool:
    """Whether a reader may expect its figure to be checked, unlike a time, a mean or the demand."""
    text = label[:200].lower()
    is_about_claims = _POLLUTANT.search(text.replace("_", " ")) or re.match(r"ec\b", text)
    return bool(is_about_claims or summary_kind(label) != "other") and not _NO_CLAIM.search(text)


def names_an_objective(name: str) -> bool:
    """Whether it names a dispatch by what that minimises, as "Best emission" does beside "Compromise"."""
    return bool(_GOAL.search(name[:200])) and not (
        parse_emission_measure(name[:200]).mass or re.search(r"[$€£₹]|/ ?h", name)
    )


def is_label(text: str) -> bool:
    return unit_number(text) is not None or bool(summary_kind(text))


def number_cells(row: PrintedRow) -> PrintedRow:
    return [cell for cell in row if cell.is_numeric and not is_blank(cell.text)]


def split_into_rows(grid: CellGrid) -> list[PrintedRow]:
    """Without captions and empty columns; each label is one cell, with its figures on the same row."""
    kept = [(at, trim_row(row)) for at, row in enumerate(grid.rows) if not _CAPTION.match(row[0])]
    used = {column for _, row in kept for column, text in enumerate(row) if text}
    rows = []
    for at, texts in kept:
        cells = [PrintedCell(text, at, column) for column, text in enumerate(texts) if column in used]
        rows.append(
            _join_label_words(cells)
            if grid.is_space_delimited
            else [part for cell in cells for part in _split_label_from_number(cell)]
        )
    return _join_stacked_cells([row for row in rows if row])


def _split_label_from_number(cell: PrintedCell) -> PrintedRow:
    """A cell such as `P1 = 300.2` holds a label and its figure."""
    if " " not in cell.text or cell.is_numeric or unit_number(cell.text) is not None:
        return [cell]
    parts = _join_label_words([PrintedCell(word, cell.row, cell.column) for word in cell.text.split()])
    return parts if len(parts) > 1 and is_label(parts[0].text) and is_number(parts[1].text) else [cell]


def _join_label_words(words: PrintedRow) -> PrintedRow:
    """Put together the words of one label. In a header, the words are mostly labels by themselves."""
    cells: PrintedRow = []
    for word in words:
        last = cells[-1].text if cells else ""
        is_numbered = word.text.isdigit() and re.fullmatch(rf"(?:{_UNIT_WORD})_?(?: no\.?)?", last.lower())
        if cells and cells[-1].is_numeric and _UNIT_AFTER_NUMBER.fullmatch(word.text):
            _move_mass_unit_to_label(cells, word.text.rstrip(",;"))
            continue
        is_measure = last and not cells[-1].is_numeric and re.fullmatch(r"\(.*\)|\[MW\]|MW|\$/hr?", word.text)
        if is_measure or (is_numbered and not _is_numbered_header(words)):
            cells[-1] = PrintedCell(f"{last} {word.text}", word.row, cells[-1].column)
        else:
            cells.append(word)
    has_figures = any(cell.is_numeric for cell in cells)
    joined: PrintedRow = []
    for cell in cells:
        last = joined[-1].text if joined and not joined[-1].is_numeric else ""
        follows = (
            has_figures
            or _QUALIFIER.fullmatch(last.rpartition(" ")[2])
            or _GOAL.fullmatch(f"{last} {cell.text}"[:200])
        )
        if last and follows and not cell.is_numeric and unit_number(cell.text) is None:
            joined[-1] = PrintedCell(f"{last} {cell.text}", cell.row, joined[-1].column)
        else:
            joined.append(cell)
    return joined


def _move_mass_unit_to_label(cells: PrintedRow, measure: str) -> None:
    """The unit behind an emission's figure goes to its label."""
    at = max((at for at, cell in enumerate(cells) if not cell.is_numeric), default=0)
    label = cells[at]
    if mass_unit_in_title(measure) and not (label.is_numeric or mass_unit_in_title(label.text)):
        cells[at] = PrintedCell(f"{label.text} ({measure})", label.row, label.column)


def _is_numbered_header(words: PrintedRow) -> bool:
    return [word.text for word in words[1:4]] == ["1", "2", "3"]


def _join_stacked_cells(rows: list[PrintedRow]) -> list[PrintedRow]:
    """A PDF may yield one cell a line: a label and its figures, or all labels and then all figures."""

    def kind(row: PrintedRow) -> str:
        return "" if len(row) > 1 else "figure" if row[0].is_numeric else "label" * is_label(row[0].text)

    result: list[PrintedRow] = []
    labels = 0
    for found, group in groupby(rows, kind):
        run = list(group)
        if found == "figure" and labels == len(run):
            for label, figure in zip(result[-labels:], run, strict=True):
                label += figure
        elif found == "figure" and labels == 1 and (len(result) > 1 or unit_number(result[0][0].text)):
            result[-1] += [row[0] for row in run]
        else:
            result += run
        labels = len(run) if found == "label" else 0
    return result
