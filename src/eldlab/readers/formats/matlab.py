"""The numeric variables of a MATLAB file. It is parsed, never run."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal

from eldlab.readers.formats import bounds
from eldlab.readers.formats.cells import Typed, digits, quoted, tidy
from eldlab.readers.formats.grid import Grid

_TOKEN = re.compile(
    r"""(?P<comment>[%#].*)|(?P<continued>\.\.\..*\n?)|(?P<string>(?<![\w\])}.'])'[^'\n]*'|"[^"\n]*")"""
    r"""|(?P<open>[\[({])|(?P<close>[\])}])|(?P<end>[;,\n])|(?:[^%#.'"\[\](){};,\n]+|\.(?!\.\.))++|."""
)
_ASSIGNMENT = re.compile(r"\s*([A-Za-z][\w.]*+)\s*+([({][^=]*+|[-+*/^])?=(?!=)(.*)", re.DOTALL)
_FACTOR = r"(?:10\.?\^\(?[+-]?\d{1,2}\)?|[+-]?(?:\d{1,20}\.?\d{0,20}|\.\d{1,20})(?:[eE][+-]?\d{1,2})?)"
_BEFORE = re.compile(rf"(?:\(?({_FACTOR})\)?\.?\*)?")
_AFTER = re.compile(rf"(\.?')?(?:\.?([*/])\(?({_FACTOR})\)?)?")


@dataclass
class _Statement:
    line: int
    parts: list[str] = field(default_factory=list)
    comments: list[tuple[int, str]] = field(default_factory=list)


@dataclass
class Variable:
    """`comments` are those just above the statement and inside it: one may name the columns."""

    grid: Grid
    comments: list[tuple[int, str]]


def read_variables(text: str, source: str) -> dict[str, Variable]:
    """Every assigned name. One whose value only running the file would tell has a grid with a `problem`."""
    bounds.check_size(source, "lines", text.count("\n"), bounds.MAX_ROWS)
    variables: dict[str, Variable] = {}
    for statement in _statements(_without_block_comments(text), source):
        for name, value in _assignments("".join(statement.parts)):
            is_new = name not in variables
            grid = Grid(f"{source}, variable {name}")
            grid = variables.setdefault(name, Variable(grid, statement.comments)).grid
            if not (is_new and value and _read_value(value, statement.line, grid)):
                grid.problem = (
                    f"{source}, line {statement.line}: {name} is {'computed' if is_new else 'changed'} here, "
                    "and eldlab never runs a file. Assign it once, as plain numbers."
                )
    for name, variable in variables.items():
        parent = variables.get(name.rpartition(".")[0])
        if parent and variable.grid.lines and not variable.grid.problem:
            variable.grid.problem = parent.grid.problem
    return variables


def _assignments(statement: str) -> list[tuple[str, str | None]]:
    """The names that a statement assigns to, with the value if it is a plain `name = value`."""
    if match := _ASSIGNMENT.fullmatch(statement):
        return [(match[1], None if match[2] else match[3])]
    targets, *values = re.split(r"(?<![<>=~!])=(?!=)", statement[:1000].strip(), maxsplit=1)
    if not values or targets.startswith("function"):
        return []
    names = re.findall(r"[A-Za-z][\w.]*", re.sub(r"\(.*?\)", "", targets))
    return [(name, None) for name in (names if targets.startswith("[") else names[-1:])]


def _without_block_comments(text: str) -> str:
    lines, depth = [], 0
    for line in text.split("\n"):
        depth += line.strip() == "%{"
        lines.append("" if depth else line)
        depth -= depth > 0 and line.strip() == "%}"
    return "\n".join(lines)


def _statements(text: str, source: str) -> Iterator[_Statement]:
    line, depth, statement = 1, 0, _Statement(1)
    for count, token in enumerate(_TOKEN.finditer(text)):
        bounds.check_size(source, "cells", count // 2, bounds.MAX_CELLS)
        kind = token.lastgroup
        depth = max(0, depth + (kind == "open") - (kind == "close"))
        if kind == "comment":
            statement.comments.append((line, token[0].lstrip("%# ")))
        elif kind == "end" and not depth:
            if statement.parts:
                yield statement
                statement = _Statement(line)
        elif statement.parts or token[0].strip():
            statement.line = statement.line if statement.parts else line
            statement.parts.append("\v" if kind == "continued" else token[0])  # \v: a new line, the same row
        line += token[0].endswith("\n")
    yield statement


def _factor(text: str | None) -> Decimal:
    if text and "^" in text:
        return Decimal(10) ** int(text.partition("^")[2].strip("()"))
    return Decimal(text or 1)


def _read_value(value: str, line: int, grid: Grid) -> bool:
    """Fill `grid` from a number or a matrix, which may be transposed and have one factor on each side."""
    head, bracket, rest = value.partition("[")
    body, closed, tail = rest.partition("]")
    if not bracket:
        head, body, tail = re.split(r"([^*/]*)", tidy(value), maxsplit=1)
    before, after = _BEFORE.fullmatch("".join(head.split())), _AFTER.fullmatch("".join(tail.split()))
    if not before or not after or (bracket and not closed) or (after[2] == "/" and not _factor(after[3])):
        return False
    scale = _factor(before[1]) * _factor(after[3]) ** (-1 if after[2] == "/" else 1)
    for text in body.split("\n"):
        for row in text.split(";"):
            grid.add(line, [_scaled(cell, scale) for cell in row.replace(",", " ").split()])
            line += row.count("\v")
        line += 1
    for index, cells in enumerate(grid.rows):
        if len(cells) != len(grid.rows[0]):
            grid.problem = (
                f"{grid.where(index)}: the row has {len(cells)} values and the first has "
                f"{len(grid.rows[0])}. Give every row as many, as plain numbers."
            )
            return True
        for column, cell in enumerate(cells):
            if not isinstance(cell, Typed) and cell.lstrip("+-") not in ("Inf", "inf", "NaN", "nan"):
                grid.problem = f"{grid.where(index, column)}: {quoted(cell)} is not a number. Correct it."
                return bool(bracket)
    if after[1] and grid.rows:
        grid.rows = [list(column) for column in zip(*grid.rows, strict=True)]
        grid.lines = grid.lines[:1] * len(grid.rows)
    return True


def _scaled(cell: str, scale: Decimal) -> str:
    number = digits(tidy(cell), ".")
    return cell if number is None else Typed(number if scale == 1 else repr(float(Decimal(number) * scale)))
