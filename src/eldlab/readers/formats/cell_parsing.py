"""Parsing of the text in one table cell: a blank, a number, or a list of prohibited operating zones."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from eldlab.errors import EldlabError
from eldlab.support.arrays import Floats
from eldlab.support.suggested_settings import setting

_DASHES = dict.fromkeys([*range(0x2010, 0x2016), 0x2212, 0xFE63], "-")
_INVISIBLE = dict.fromkeys([0xAD, 0x200B, 0x200C, 0x200D, 0x200E, 0x200F, 0x2060, 0xFEFF], "")
_ASCII_EQUIVALENTS = str.maketrans(_DASHES | _INVISIBLE | {0xD7: "x", 0x2019: "'", 0x66B: "."})
_SUPERSCRIPT = re.compile("[\u207b\u207a\u2070\xb9\xb2\xb3\u2074-\u2079]+")
_GROUPING_SPACE = re.compile(r"(?<=\d)[\xa0\u2009\u202f](?=\d{3}(?!\d))")
_MARKUP = re.compile(
    r"</?(?:b|i|em|strong|sub|sup)>|(?<![\w)])\*\*|\*\*(?![ ]?\d)|\\(?:textbf|mathbf|mathrm|text|hline)\b"
)
_BLANKS = frozenset({"", "-", "--", "---", "none", "null", "nil", "~", "[]", "n/a", "na"})

_EXPONENT = r"(?:[eEdD]([+-]?\d{1,3})| ?[xX*·] ?10\^[({]?([+-]?\d{1,3})[)}]?)?(?: ?MW)?"
_PLAIN_NUMBER = re.compile(r"-?\d{1,30}(?:\.\d{1,40})?(?:e[+-]?\d{1,2})?", re.ASCII)
_PLAIN_ROW = re.compile(rf"(?:{_PLAIN_NUMBER.pattern}\n)++", re.ASCII)
_ENOUGH_VOTES = 10_000  # this many cells with one decimal mark decide the mark of a table
# In a signed pair such as [-40 -20], a dash is a minus sign. Elsewhere it joins the two ends of a zone.
_SIGNED_ZONES = re.compile(r"(?:\[-[\d.]+ -?[\d.]+\] ?)++(?:\[[\d.]+ [\d.]+\] ?)*+")
_NUMBER_BY_DECIMAL_MARK = {
    mark: re.compile(
        rf"([+-]?)(?=[{mark}]?\d)(\d{{0,30}}|[1-9]\d{{0,2}}(?:[{group}']\d{{3}}){{1,9}})"
        rf"(?:[{mark}](\d{{0,400}}))?{_EXPONENT}",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}


class CellTypedAsNumber(str):
    """The text of a cell that its file format (xlsx, JSON, MATLAB) marks as a number.

    Its decimal mark is always a point, whatever the other cells of the table use.
    """

    __slots__ = ()


class UnevaluatedScriptCell(str):
    """A cell whose value could be known only by running the script that computes it.

    Its text is the error message to give if the cell is used.
    """

    __slots__ = ()


def normalize_punctuation(text: str) -> str:
    """Replace typographic dashes and spaces by ASCII ones, as in a script that was pasted from a paper."""
    return text if text.isascii() else text.translate(_DASHES | _INVISIBLE | {0xA0: " "})


def clean_cell(cell: str) -> str:
    """Return the text of a cell without markup, extra spaces and typographic characters.

    Superscript digits get a ^, so that 10² does not become 102.
    """
    if isinstance(cell, CellTypedAsNumber | UnevaluatedScriptCell) or _PLAIN_NUMBER.fullmatch(cell):
        return cell
    if not cell.isascii():
        cell = _GROUPING_SPACE.sub("'", _SUPERSCRIPT.sub(r"^\g<0>", cell))
        cell = unicodedata.normalize("NFKC", cell).translate(_ASCII_EQUIVALENTS)
    if "<" in cell or "*" in cell or "\\" in cell:
        cell = _MARKUP.sub("", cell)
    return " ".join(cell.split())


def are_plain_numbers(cells: list[str]) -> bool:
    """Return whether all the cells are numbers as Python writes them.

    The whole row is matched at once, which keeps the reading of a large loss matrix fast.
    """
    text = "\n".join(cells) + "\n"
    return text.count("\n") == len(cells) and bool(_PLAIN_ROW.fullmatch(text))


def is_blank(cell: str) -> bool:
    """Return whether a cell is empty, or holds a placeholder such as "-" or "n/a"."""
    return cell.lower() in _BLANKS


def is_number(cell: str) -> bool:
    """Return whether a cell holds a number, with either a decimal point or a decimal comma."""
    return bool(_PLAIN_NUMBER.fullmatch(cell) or normalize_number(cell, ".") or normalize_number(cell, ","))


def count_numbers(cells: Iterable[str]) -> int:
    """Return how many of the cells hold a number."""
    return sum(map(is_number, cells))


def normalize_number(cell: str, mark: str) -> str | None:
    """Return the number in a cell in Python's notation, or None if the cell holds no finite number.

    The digits stay as they were printed. `mark` is the decimal mark of the cell.
    """
    match = _NUMBER_BY_DECIMAL_MARK[mark].fullmatch(cell)
    if not match or cell.endswith(","):
        return None
    sign, whole, fraction, exponent, power = match.groups()
    text = sign.strip("+") + (re.sub(r"\D", "", whole).lstrip("0") or "0")
    if fraction:
        text += f".{fraction}"
    if exponent or power:
        text += f"e{exponent or power}"
    return text if math.isfinite(float(text)) else None


def quote_cell(cell: str) -> str:
    """Return the text of a cell in quotes for a message, shortened if it is long."""
    return repr(str(cell) if len(cell) <= 60 else cell[:57] + "...")


@dataclass(frozen=True)
class NumberFormat:
    """The decimal mark and the use of thousands separators in one table.

    `decimal_mark` is None if no cell shows which mark the table uses.
    """

    decimal_mark: str | None
    groups_thousands: bool

    @classmethod
    def detect(cls, cells: Iterable[str], decimal: str | None) -> Self:
        """Return the number format that most cells use, unless the user gave the mark as `decimal`."""
        if decimal:
            return cls(decimal, True)
        votes = {".": 0, ",": 0}
        groups_thousands = False
        for cell in cells:
            if isinstance(cell, CellTypedAsNumber) or not ("." in cell or "," in cell) or cell.endswith("."):
                continue
            if cell[-4:-3] != "." and _PLAIN_NUMBER.fullmatch(cell) and "e" not in cell:
                marks = ["."]  # a shortcut for the usual case
            else:
                marks = [mark for mark in votes if normalize_number(cell, mark)]
            if len(marks) == 1:
                votes[marks[0]] += 1
                if "." in cell and "," in cell:
                    groups_thousands = True
                if votes[marks[0]] == _ENOUGH_VOTES:
                    break
        winner = max(votes, key=votes.__getitem__) if any(votes.values()) else None
        return cls(winner, groups_thousands)

    def normalize(self, cell: str, where: Callable[[], str]) -> str:
        """Return the number in a cell in Python's notation, or raise an error that says what is wrong.

        `where` returns the location of the cell, with which the error message begins.
        """
        if isinstance(cell, UnevaluatedScriptCell):
            raise EldlabError(str(cell))
        mark = "." if isinstance(cell, CellTypedAsNumber) else self.decimal_mark or "."
        other_mark = "," if mark == "." else "."
        number = normalize_number(cell, mark)
        if number and (other_mark not in cell or self.groups_thousands):
            return number
        other_number = normalize_number(cell, other_mark)
        if number and not other_number:
            return number

        quoted = quote_cell(cell)
        if number:
            point, comma = setting("case.decimal", "point"), setting("case.decimal", "comma")
            problem = (
                f"{quoted} could be {number} or {other_number}. Write it without a thousands separator, "
                f"or name the decimal mark: {point} or {comma}"
            )
        elif other_number:
            problem = f"{quoted} does not use the table's decimal mark '{mark}'. Use one throughout."
        elif not cell:
            problem = "the cell is empty, but needs a number. Fill it in."
        elif cell.startswith("="):
            problem = f"{quoted} is a formula with no saved value, and eldlab runs none. Enter the number."
        else:
            problem = f"{quoted} is not a finite number. Correct it."
        raise EldlabError(f"{where()}: {problem}")

    def parse(self, cell: str, where: Callable[[], str]) -> float:
        """Return the number in a cell as a float, or raise an error that begins with `where()`."""
        if self.decimal_mark != "," and _PLAIN_NUMBER.fullmatch(cell):
            return float(cell)
        return float(self.normalize(cell, where))


def parse_matrix(rows: list[list[str]]) -> Floats | None:
    """Return rows of cells as a matrix of floats, or None if any cell is not a number."""
    number_format = NumberFormat.detect((cell for row in rows[:100] for cell in row), None)
    try:
        return np.array([[number_format.parse(cell, str) for cell in row] for row in rows], ndmin=2)
    except (EldlabError, ValueError):
        return None


def parse_zones(cell: str, mark: str | None = None) -> list[tuple[float, float]] | None:
    """Return the prohibited operating zones in a cell as (start, end) pairs, or None for any other text.

    The zones may be written as `210-240;350-380`, as `[210 240] [350 380]`, or in a similar way.
    """
    if _SIGNED_ZONES.fullmatch(cell):
        signed = [float(normalize_number(end, ".") or "nan") for end in re.findall(r"-?[\d.]+", cell)]
        return list(zip(signed[::2], signed[1::2], strict=True))
    mark_patterns = ("[.]",) if mark == "." else ("[.]", ",")
    for point in mark_patterns:
        parts = re.split(rf"([0-9]+(?:{point}[0-9]+)?(?:[eE][+-]?[0-9]+)?)", cell.removesuffix("MW"))
        ends = parts[1::2]
        if not ends or len(ends) % 2 or (parts[0] + parts[-1]).strip("[](){}; "):
            continue
        within_zones = {separator.strip() for separator in parts[2:-1:4]}
        between_zones = parts[4:-1:4]
        is_dashed = within_zones <= {"-", "--", "to", "~", "..", ":"}
        if not (is_dashed or within_zones <= {"", ","}):
            continue
        if all(not gap.strip("[](){};,/|& and") and (is_dashed or gap.strip(", ")) for gap in between_zones):
            values = [float(end.replace(",", ".")) for end in ends]
            return list(zip(values[::2], values[1::2], strict=True))
    return None
