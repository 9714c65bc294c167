"""Splits the rows of a printed dispatch table into labels and numbers, and tells what each label means."""

import re
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby

from eldlab.readers.formats.cell_grid import CellGrid, trim_row
from eldlab.readers.formats.cell_parsing import is_blank, is_number
from eldlab.readers.formats.units_of_measure import mass_unit_in_title, parse_emission_measure

CLAIM_KINDS = ("cost", "loss", "emission")

_UNIT_WORD = "pg|p|g|gen|generator|unit|plant|bus|u|x|tg|pgen|output"
_UNIT_LABEL = re.compile(rf"(?:{_UNIT_WORD})(?:no)?0*(\d{{1,6}})(?:mw)?")
_NOT_A_CLAIM = re.compile(r"mean|av(?:era)?g|worst|max|std|deviation|median|time|increment|lambda|%|saving")
_POLLUTANT = re.compile(r"emis|pollut|\b(?:nox|so[2x]|co2)\b")
_NOT_AN_EMISSION = re.compile(
    r"cost|[$€£₹]|\brs\b|price|penalty|factor|weight|coef|limit|\bcap\b|reduc|dispatch"
)
_OBJECTIVE_WORD = r"(?:(?:fuel\s)?cost|emissions?)"
_OBJECTIVE_NAME = re.compile(
    rf"(?:best|min|minimum|minimi[sz]\w+|least|lowest|optimal|optimum)[.\s_]*{_OBJECTIVE_WORD}"
    rf"|{_OBJECTIVE_WORD}[\s_](?:minimi[sz]ation|dispatch|only)",
    re.IGNORECASE,
)
_CAPTION = re.compile(r"(?:#|%|\W*(?:table|tab\.|fig|figure|note|notes|source)\b)", re.IGNORECASE)
_UNIT_AFTER_NUMBER = re.compile(r"(?:MW|\$/hr?|(?:lbs?|kg|t|tons?)/hr?|lbs?|kg|tons?)[,;]?|\$|s|sec")
_QUALIFIER = re.compile("total|fuel|power|generation|cpu|optimal|best|transmission", re.IGNORECASE)


@dataclass(frozen=True)
class PrintedTableCell:
    """One cell of a printed table: its text, and its row and column in the grid that it came from."""

    text: str
    row: int
    column: int

    @property
    def is_numeric(self) -> bool:
        """Whether the cell holds a number, a gap in place of a number, or a misprinted number.

        A misprinted number is refused where it is used.
        """
        text = self.text
        return is_blank(text) or text.lower() in ("nan", "nr", "inf") or bool(re.match(r"[-+]?[.,]?\d", text))


PrintedRow = list[PrintedTableCell]


@lru_cache(maxsize=1024)
def unit_number(label: str) -> int | None:
    """Return the number of the unit that a label names, such as 7 for P7, P_{G7} (MW) or Unit 7, or None."""
    compact = re.sub(
        r"[(\[][^\d)\]]*(?:10\^?-?\d+)?[)\]]|[\s_{}$()\[\]\\/,*#]|\.(?!\d)", "", label[:60].lower()
    )
    match = _UNIT_LABEL.fullmatch(compact)
    return int(match[1]) if match else None


def summary_kind(label: str) -> str:
    """Return which total of a dispatch a label names: "cost", "loss", "emission", "other", or "" for none.

    "other" is any further number about a whole dispatch, such as its run time or its total generation.
    """
    text = label[:200].lower()
    letters = re.sub(r"[^a-z]", "", re.split(r"[(\[]", text)[0])
    is_emission_symbol = letters in ("e", "et", "fe", "te") and parse_emission_measure(text).mass
    if is_emission_symbol or _POLLUTANT.search(text.replace("_", " ")):
        return "other" if _NOT_A_CLAIM.search(text) or _NOT_AN_EMISSION.search(text) else "emission"
    if "cost" in text or letters in ("ft", "fc", "tc", "ct") or re.search(r"(?:\$|rs\.?) ?/ ?h", text):
        return "other" if _NOT_A_CLAIM.search(text) else "cost"
    if "loss" in text or letters in ("pl", "plmw"):
        includes_generation = re.search(r"gen|output|demand|\+|with", text)
        return "other" if includes_generation or _NOT_A_CLAIM.search(text) else "loss"
    is_other = re.search("total|sum\\b|time|demand|iter|mismatch|eval|lambda|feasible|error|viol", text)
    return "other" if is_other or letters in ("pt", "pd", "cpu", "load", "ec") else ""


def could_be_claim(label: str) -> bool:
    """Return whether a user may expect the number under a label to be audited.

    That is not so for a time, a mean or the demand.
    """
    text = label[:200].lower()
    is_about_claims = _POLLUTANT.search(text.replace("_", " ")) or re.match(r"ec\b", text)
    return bool(is_about_claims or summary_kind(label) != "other") and not _NOT_A_CLAIM.search(text)


def names_an_objective(name: str) -> bool:
    """Return whether a title names a dispatch by the objective that it minimises, as "Best emission" does.

    Such a title, often beside "Compromise", heads outputs and not a claimed cost or emission.
    """
    return bool(_OBJECTIVE_NAME.search(name[:200])) and not (
        parse_emission_measure(name[:200]).mass or re.search(r"[$€£₹]|/ ?h", name)
    )


def is_label(text: str) -> bool:
    """Return whether a text is the label of a unit's output, or of a total such as the cost."""
    return unit_number(text) is not None or bool(summary_kind(text))


def number_cells(row: PrintedRow) -> PrintedRow:
    """Return the cells of a row that hold a number, without labels and gaps."""
    return [cell for cell in row if cell.is_numeric and not is_blank(cell.text)]


def split_into_rows(grid: CellGrid) -> list[PrintedRow]:
    """Return a grid's rows with each label in one cell, followed by its numbers on the same row.

    Captions and empty columns are left out.
    """
    kept = [(index, trim_row(row)) for index, row in enumerate(grid.rows) if not _CAPTION.match(row[0])]
    used = {column for _, row in kept for column, text in enumerate(row) if text}
    rows = []
    for index, texts in kept:
        cells = [PrintedTableCell(text, index, column) for column, text in enumerate(texts) if column in used]
        if grid.is_space_delimited:
            rows.append(_join_label_words(cells))
        else:
            rows.append([part for cell in cells for part in _split_label_from_number(cell)])
    return _join_stacked_cells([row for row in rows if row])


def _split_label_from_number(cell: PrintedTableCell) -> PrintedRow:
    """Split a cell such as `P1 = 300.2` into a label and its number. Return any other cell unchanged."""
    if " " not in cell.text or cell.is_numeric or unit_number(cell.text) is not None:
        return [cell]
    parts = _join_label_words([PrintedTableCell(word, cell.row, cell.column) for word in cell.text.split()])
    return parts if len(parts) > 1 and is_label(parts[0].text) and is_number(parts[1].text) else [cell]


def _join_label_words(words: PrintedRow) -> PrintedRow:
    """Join the words of each label into one cell, in a row that was split at spaces.

    In a header, which has no numbers, most words are labels by themselves.
    """
    cells = _attach_numbers_and_measures(words)
    has_numbers = any(cell.is_numeric for cell in cells)
    joined: PrintedRow = []
    for cell in cells:
        label = joined[-1].text if joined and not joined[-1].is_numeric else ""
        continues_label = (
            has_numbers
            or _QUALIFIER.fullmatch(label.rpartition(" ")[2])
            or _OBJECTIVE_NAME.fullmatch(f"{label} {cell.text}"[:200])
        )
        if label and continues_label and not cell.is_numeric and unit_number(cell.text) is None:
            joined[-1] = PrintedTableCell(f"{label} {cell.text}", cell.row, joined[-1].column)
        else:
            joined.append(cell)
    return joined


def _attach_numbers_and_measures(words: PrintedRow) -> PrintedRow:
    """Join the 7 of "Unit 7" and the "(MW)" of "P7 (MW)" to their labels, and drop "MW" after a number."""
    cells: PrintedRow = []
    for word in words:
        last = cells[-1].text if cells else ""
        if cells and cells[-1].is_numeric and _UNIT_AFTER_NUMBER.fullmatch(word.text):
            _move_mass_unit_to_label(cells, word.text.rstrip(",;"))
            continue
        is_numbered = word.text.isdigit() and re.fullmatch(rf"(?:{_UNIT_WORD})_?(?: no\.?)?", last.lower())
        is_measure = last and not cells[-1].is_numeric and re.fullmatch(r"\(.*\)|\[MW\]|MW|\$/hr?", word.text)
        if is_measure or (is_numbered and not _is_numbered_header(words)):
            cells[-1] = PrintedTableCell(f"{last} {word.text}", word.row, cells[-1].column)
        else:
            cells.append(word)
    return cells


def _move_mass_unit_to_label(cells: PrintedRow, measure: str) -> None:
    """Add a unit of mass that follows a number, such as kg/h, to the label before that number."""
    index = max((index for index, cell in enumerate(cells) if not cell.is_numeric), default=0)
    label = cells[index]
    if mass_unit_in_title(measure) and not (label.is_numeric or mass_unit_in_title(label.text)):
        cells[index] = PrintedTableCell(f"{label.text} ({measure})", label.row, label.column)


def _is_numbered_header(words: PrintedRow) -> bool:
    return [word.text for word in words[1:4]] == ["1", "2", "3"]


def _join_stacked_cells(rows: list[PrintedRow]) -> list[PrintedRow]:
    """Rebuild the rows of a table that was copied from a PDF with one cell on each line.

    Either each label is followed by its numbers, or all labels are followed by all numbers.
    """
    result: list[PrintedRow] = []
    labels_before = 0
    for kind, group in groupby(rows, _lone_cell_kind):
        run = list(group)
        if kind == "number" and labels_before == len(run):
            for label, number in zip(result[-labels_before:], run, strict=True):
                label += number
        elif kind == "number" and labels_before == 1 and (len(result) > 1 or unit_number(result[0][0].text)):
            result[-1] += [row[0] for row in run]
        else:
            result += run
        labels_before = len(run) if kind == "label" else 0
    return result


def _lone_cell_kind(row: PrintedRow) -> str:
    """Return "number" or "label" for a row that holds just one such cell, and "" for any other row."""
    if len(row) > 1:
        return ""
    if row[0].is_numeric:
        return "number"
    return "label" if is_label(row[0].text) else ""
