"""What the text of one cell says: nothing, a number, or prohibited zones."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from eldlab.errors import EldlabError
from eldlab.support.arrays import Floats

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
_ENOUGH_VOTES = 10_000
_NUMBER_BY_DECIMAL_MARK = {
    mark: re.compile(
        rf"([+-]?)(?=[{mark}]?\d)(\d{{0,30}}|[1-9]\d{{0,2}}(?:[{group}']\d{{3}}){{1,9}})"
        rf"(?:[{mark}](\d{{0,400}}))?{_EXPONENT}",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}


class TypedNumber(str):
    """A number that its file marks as one (xlsx, JSON, MATLAB), so that no decimal mark is in doubt."""

    __slots__ = ()


class UnevaluatedCell(str):
    """A cell that only running its script would tell. The text is the refusal to give if it is used."""

    __slots__ = ()


def normalize_punctuation(text: str) -> str:
    """For a script pasted from a paper, with its dashes and hard spaces."""
    return text if text.isascii() else text.translate(_DASHES | _INVISIBLE | {0xA0: " "})


def clean_cell(cell: str) -> str:
    """Without markup, padding and typographic forms. Raised digits keep a ^, lest 10² become 102."""
    if isinstance(cell, TypedNumber | UnevaluatedCell) or _PLAIN_NUMBER.fullmatch(cell):
        return cell
    if not cell.isascii():
        cell = _GROUPING_SPACE.sub("'", _SUPERSCRIPT.sub(r"^\g<0>", cell))
        cell = unicodedata.normalize("NFKC", cell).translate(_ASCII_EQUIVALENTS)
    if "<" in cell or "*" in cell or "\\" in cell:
        cell = _MARKUP.sub("", cell)
    return " ".join(cell.split())


def are_plain_numbers(cells: list[str]) -> bool:
    """Whether all are numbers as Python writes them. One look at a whole row keeps a large B quick."""
    text = "\n".join(cells) + "\n"
    return text.count("\n") == len(cells) and bool(_PLAIN_ROW.fullmatch(text))


def is_blank(cell: str) -> bool:
    return cell.lower() in _BLANKS


def is_number(cell: str) -> bool:
    """Whether it is a number with either decimal mark."""
    return bool(_PLAIN_NUMBER.fullmatch(cell) or normalize_number(cell, ".") or normalize_number(cell, ","))


def count_numbers(cells: Iterable[str]) -> int:
    return sum(map(is_number, cells))


def normalize_number(cell: str, mark: str) -> str | None:
    """The number as Python writes it, with the digits as printed; None if it is no finite number."""
    if not (match := _NUMBER_BY_DECIMAL_MARK[mark].fullmatch(cell)) or cell.endswith(","):
        return None
    sign, whole, fraction, exponent, power = match.groups()
    text = sign.strip("+") + (re.sub(r"\D", "", whole).lstrip("0") or "0")
    text += (f".{fraction}" if fraction else "") + (f"e{exponent or power}" if exponent or power else "")
    return text if math.isfinite(float(text)) else None


def quote_cell(cell: str) -> str:
    return repr(str(cell) if len(cell) <= 60 else cell[:57] + "...")


@dataclass(frozen=True)
class NumberFormat:
    """How one table writes numbers. `mark` is None where no cell shows which the decimal mark is."""

    decimal_mark: str | None
    groups_thousands: bool

    @classmethod
    def detect(cls, cells: Iterable[str], decimal: str | None) -> Self:
        if decimal:
            return cls(decimal, True)
        votes, grouped = {".": 0, ",": 0}, False
        for cell in cells:
            if isinstance(cell, TypedNumber) or not ("." in cell or "," in cell) or cell.endswith("."):
                continue
            is_plain = (
                cell[-4:-3] != "." and _PLAIN_NUMBER.fullmatch(cell) and "e" not in cell
            )  # the usual case
            marks = ["."] if is_plain else [mark for mark in votes if normalize_number(cell, mark)]
            if len(marks) == 1:
                votes[marks[0]] += 1
                grouped |= "." in cell and "," in cell
                if votes[marks[0]] == _ENOUGH_VOTES:
                    break
        return cls(max(votes, key=votes.__getitem__) if any(votes.values()) else None, grouped)

    def normalize(self, cell: str, where: Callable[[], str]) -> str:
        """The cell's number in Python's notation, or a refusal that starts with `where()`."""
        if isinstance(cell, UnevaluatedCell):
            raise EldlabError(str(cell))
        mark = "." if isinstance(cell, TypedNumber) else self.decimal_mark or "."
        other = "," if mark == "." else "."
        found = normalize_number(cell, mark)
        if found and (other not in cell or self.groups_thousands or not normalize_number(cell, other)):
            return found
        if found:
            problem = (
                f"{quote_cell(cell)} could be {found} or {normalize_number(cell, other)}. Write it without a thousands "
                "separator, or name the decimal mark: case.decimal=point or case.decimal=comma"
            )
        elif normalize_number(cell, other):
            problem = (
                f"{quote_cell(cell)} does not use the table's decimal mark '{mark}'. Use one throughout."
            )
        elif not cell:
            problem = "the cell is empty, but needs a number. Fill it in."
        elif cell.startswith("="):
            problem = (
                f"{quote_cell(cell)} is a formula with no saved value, and none is run. Enter the number."
            )
        else:
            problem = f"{quote_cell(cell)} is not a finite number. Correct it."
        raise EldlabError(f"{where()}: {problem}")

    def parse(self, cell: str, where: Callable[[], str]) -> float:
        if self.decimal_mark != "," and _PLAIN_NUMBER.fullmatch(cell):
            return float(cell)
        return float(self.normalize(cell, where))


def parse_matrix(rows: list[list[str]]) -> Floats | None:
    """The numbers of a matrix, or None if any cell is something else."""
    notation = NumberFormat.detect((cell for row in rows[:100] for cell in row), None)
    try:
        return np.array([[notation.parse(cell, str) for cell in row] for row in rows], ndmin=2)
    except (EldlabError, ValueError):
        return None


def parse_zones(cell: str, mark: str | None = None) -> list[tuple[float, float]] | None:
    """The zones of `210-240;350-380`, `[210 240] [350 380]` and the like; None if it is something else."""
    if re.fullmatch(r"(?:\[-[\d.]+ -?[\d.]+\] ?)++(?:\[[\d.]+ [\d.]+\] ?)*+", cell):  # a dash elsewhere joins
        signed = [float(normalize_number(end, ".") or "nan") for end in re.findall(r"-?[\d.]+", cell)]
        return list(zip(signed[::2], signed[1::2], strict=True))
    for point in ("[.]",) if mark == "." else ("[.]", ","):
        parts = re.split(rf"([0-9]+(?:{point}[0-9]+)?(?:[eE][+-]?[0-9]+)?)", cell.removesuffix("MW"))
        ends, inner, outer = parts[1::2], parts[2:-1:4], parts[4:-1:4]
        if not ends or len(ends) % 2 or (parts[0] + parts[-1]).strip("[](){}; "):
            continue
        joints = {joint.strip() for joint in inner}
        dashed = joints <= {"-", "--", "to", "~", "..", ":"}
        if not (dashed or joints <= {"", ","}):
            continue
        if all(not gap.strip("[](){};,/|& and") and (dashed or gap.strip(", ")) for gap in outer):
            values = [float(end.replace(",", ".")) for end in ends]
            return list(zip(values[::2], values[1::2], strict=True))
    return None
