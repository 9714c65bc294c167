"""The value of one MATLAB expression. Every value is a matrix of cell text, or a struct."""

import re
from collections.abc import Callable
from typing import Any, cast

import numpy as np

from eldlab.readers.formats import size_limits
from eldlab.readers.formats.cells import (
    TypedNumber,
    are_plain_numbers,
    clean_cell,
    normalize_number,
    quote_cell,
)
from eldlab.readers.formats.scripts import arithmetic
from eldlab.readers.formats.scripts.arithmetic import (
    CannotEvaluateError,
    CellArray,
    calculate,
    filled_array,
    to_integer,
)
from eldlab.readers.formats.scripts.variables import EVALUATION_ERRORS, ScriptVariables

NAME = re.compile(r"[A-Za-z]\w{0,62}+(?:\.[A-Za-z]\w{0,62}+){0,20}", re.ASCII)
_SPACE = re.compile(r"[ \t\v]*")  # \v stands for a line that ... continues
_NUMBER = re.compile(r"(?:\d+(?:\.(?![*/^'])\d*)?|\.\d+)(?:[eEdD][+-]?\d+)?(?!\w)", re.ASCII)
_STRING = re.compile(r"""'((?:[^'\n]|'')*+)'|"([^"\n]*)\"""")
_FUNCTION_HANDLE = re.compile(r"@ ?\([^()]*\)((?:[^,;\n(){}]|\((?:[^()]|\([^()]*\))*+\))*+)")
_ONLY_NUMBERS = re.compile(r"([-+\d\s.,;eEInfNa]*+)\]", re.ASCII)
_OPERATOR = re.compile(r"\.?[*/^]|[-+:]|[=~!<>]=|[<>]|&&?|\|\|?")
_PRECEDENCE = {"|": 1, "&": 2, **dict.fromkeys("=~!<>", 3), ":": 4, "+": 5, "-": 5, "*": 6, "/": 6, "^": 8}
_UNARY_PRECEDENCE = 7
_COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "|": lambda x, y: bool(x or y),
    "&": lambda x, y: bool(x and y),
    "==": lambda x, y: x == y,
    "~=": lambda x, y: x != y,
    "<": lambda x, y: x < y,
    "<=": lambda x, y: x <= y,
    ">": lambda x, y: x > y,
    ">=": lambda x, y: x >= y,
}


def as_matrix(value: Any) -> CellArray:
    return np.atleast_2d(arithmetic.as_cell_array(value))


def to_comparable(cell: object) -> Any:
    return arithmetic.to_decimal(cell) if isinstance(cell, TypedNumber) else cell


class MatlabExpression:
    """Comparisons count only in a condition: as an index they would pass for positions."""

    def __init__(self, text: str, space: ScriptVariables, *, is_condition: bool = False) -> None:
        self.text, self.space, self.is_condition = text, space, is_condition
        self.at, self.depth = 0, 0
        self.ends: list[int] = []  # what `end` means in each open index
        self._counted = (0, space.statement.line)

    def evaluate(self) -> Any:
        found = self._parse_binary(0, False)
        if self.text[self.at :].strip():
            raise CannotEvaluateError
        return found

    def parse_indices(self, shape: tuple[int, ...]) -> list[list[int]]:
        """The positions, from 0, of the one or two subscripts whose bracket has just been opened."""
        found: list[list[int]] = []
        figures = self.space.statement.literal_count
        is_pair = bool(re.match(r"(?:[^,()\[\]{}]|\([^()]*\)|\[[^\[\]]*\])*+,", self.text[self.at :]))
        for extent in shape if is_pair else (shape[0] * shape[1],):
            self.ends.append(extent)
            if self._consume(r":\s*(?=[,)}])"):
                found.append(list(range(extent)))
            else:
                found.append(
                    [to_integer(cell) - 1 for cell in as_matrix(self._parse_binary(0, False)).ravel("F")]
                )
            self.ends.pop()
            self.space.count_cells(len(found[-1]))
            if (
                not self._consume("," if is_pair and len(found) == 1 else r"[)}]")
                or min(found[-1], default=0) < 0
            ):
                raise CannotEvaluateError
        self.space.statement.literal_count = figures  # positions are no data
        return found

    def _consume(self, pattern: str | re.Pattern[str]) -> re.Match[str] | None:
        match = re.compile(pattern).match(self.text, self._after_spaces())
        self.at = match.end() if match else self.at
        return match

    def _after_spaces(self) -> int:
        spaces = _SPACE.match(self.text, self.at)
        return spaces.end() if spaces else self.at

    def _parse_binary(self, least_rank: int, in_row: bool) -> Any:
        """In a row of a matrix, `1 -2` is two values and `1 - 2` is one."""
        self.space.count_step()
        self.depth += 1
        if self.depth > 2 * size_limits.MAX_NESTING:
            raise CannotEvaluateError
        left = self._parse_operand(in_row)
        while sign := _OPERATOR.match(self.text, start := self._after_spaces()):
            symbol, rank = sign[0], _PRECEDENCE[sign[0].lstrip(".")[0]]
            is_next_value = (
                in_row and rank == 5 and start > self.at and self.text[sign.end() :][:1] not in " \t"
            )
            if rank < least_rank or is_next_value:
                break
            self.at = sign.end()
            right = self._parse_binary(rank + 1, in_row)
            if symbol == ":":
                step, right = (
                    (right, self._parse_binary(5, in_row)) if self._consume(":") else (TypedNumber(1), right)
                )
                counted = range(
                    to_integer(left),
                    to_integer(right) + (1 if to_integer(step) > 0 else -1),
                    to_integer(step),
                )
                self.space.count_cells(len(counted))
                left = as_matrix([TypedNumber(count) for count in counted])
            else:
                left = self._apply_operator(symbol, as_matrix(left), as_matrix(right))
        self.depth -= 1
        return left

    def _apply_operator(self, symbol: str, left: CellArray, right: CellArray) -> CellArray:
        if _PRECEDENCE[symbol.lstrip(".")[0]] <= 3:
            if not self.is_condition:
                raise CannotEvaluateError
            test = _COMPARISONS[symbol[0] if symbol[0] in "&|" else symbol.replace("!", "~")]
            return as_matrix(TypedNumber(int(test(to_comparable(left.item()), to_comparable(right.item())))))
        is_algebra = {"*": min(left.size, right.size), "/": right.size, "^": max(left.size, right.size)}
        if is_algebra.get(symbol, 1) > 1:
            raise CannotEvaluateError
        self.space.count_cells(np.broadcast(left, right).size)
        return calculate(symbol.lstrip("."), left, right)

    def _parse_operand(self, in_row: bool) -> Any:
        if sign := self._consume("[-+~!]"):
            value = as_matrix(self._parse_binary(_UNARY_PRECEDENCE, in_row))
            if sign[0] in "~!":
                return self._apply_operator("==", value, as_matrix(TypedNumber(0)))
            return calculate("negative", value) if sign[0] == "-" else value
        value = self._parse_primary(in_row)
        while mark := re.compile(r"\.?'").match(self.text, self.at):
            value, self.at = as_matrix(value).T, mark.end()
        return value

    def _parse_primary(self, in_row: bool) -> Any:
        if figure := self._consume(_NUMBER):
            return as_matrix(_parse_number(figure[0]))
        if text := self._consume(_STRING) or self._consume(_FUNCTION_HANDLE):
            return as_matrix(clean_cell(text[text.lastindex or 0][: size_limits.MAX_CELL_CHARACTERS]))
        if bracket := self._consume(r"[\[{]"):
            return self._parse_brackets(bracket[0] == "{")
        if self._consume(r"\("):
            value = self._parse_binary(0, False)
            if self._consume(r"\)"):
                return value
        elif name := self._consume(NAME):
            is_called = (not in_row or self._after_spaces() == self.at) and self._consume(r"[({]")
            if name[0] in self.space:
                return self._parse_indexing(name[0]) if is_called else self.space.read(name[0])
            if name[0] == "end" and self.ends:
                return as_matrix(TypedNumber(self.ends[-1]))
            return (
                self._parse_call(name[0]) if is_called else as_matrix(arithmetic.CONSTANTS[name[0].lower()])
            )
        raise CannotEvaluateError

    def _parse_indexing(self, name: str) -> CellArray:
        value, is_all = as_matrix(self.space.peek(name)), re.match(r"\s*:", self.text[self.at :])
        found = self.parse_indices(value.shape)
        if len(found) == 1:
            self.space.read(name)
            taken = value.ravel("F")[found[0]]
            return taken[:, None] if is_all or value.shape[1] == 1 else taken[None, :]
        self.space.count_cells(len(found[0]) * len(found[1]))
        self.space.record_slice(name, *found)
        return value[np.ix_(*found)]

    def _parse_call(self, name: str) -> Any:
        sources, arguments = set(self.space.statement.sources), []
        while not self._consume(r"\)"):
            arguments.append(self._parse_binary(0, False))
            self._consume(",")
        if name in ("size", "length", "numel"):
            self.space.statement.sources = sources  # a count is none of the figures
        result = _call_function(name, arguments)
        self.space.count_cells(np.size(result))
        return result

    def _current_line(self) -> int:
        start, line = self._counted
        end = self._after_spaces()
        self._counted = (end, line + self.text.count("\n", start, end) + self.text.count("\v", start, end))
        return self._counted[1]

    def _parse_brackets(self, is_cell_array: bool) -> CellArray:
        rows: list[list[Any]] = []
        lines: list[int] = []
        if not is_cell_array and (plain := self._parse_numeric_rows()):
            rows, lines = plain
        else:
            closing, starts_row = r"\}" if is_cell_array else r"\]", True
            while not self._consume(closing):
                if mark := self._consume(r"[,;\n]"):
                    starts_row |= mark[0] != ","
                    continue
                if starts_row:
                    rows.append([])
                    lines.append(self._current_line())
                    starts_row = False
                rows[-1] += self._parse_element(is_cell_array, lines[-1], len(rows[-1]))
            rows, lines = _concatenate_rows(rows, lines)
        for row, line in zip(rows, lines, strict=True):
            if len(row) != len(rows[0]):
                raise CannotEvaluateError(
                    f"{self.space.source}, line {line}: the row has {len(row)} values and the first has "
                    f"{len(rows[0])}. Give every row as many."
                )
        self.space.statement.row_lines = lines
        return np.array(rows, dtype=object) if rows else filled_array((0, 0), "")

    def _parse_numeric_rows(self) -> tuple[list[list[Any]], list[int]] | None:
        """A matrix of numbers alone, which is nearly all of a large file, read a row at a time."""
        if not (body := _ONLY_NUMBERS.match(self.text, self.at)):
            return None
        rows, lines, line = (
            [],
            [],
            self._current_line() - self.text.count("\v", self.at, self._after_spaces()),
        )
        for text in body[1].split("\n"):
            for part in text.split(";"):
                if words := part.replace(",", " ").split():
                    try:
                        rows.append(
                            list(map(TypedNumber if are_plain_numbers(words) else _parse_number, words))
                        )
                    except CannotEvaluateError:
                        return None
                    lines.append(line)
                line += part.count("\v")
            line += 1
        self.at = body.end()
        self.space.statement.literal_count += sum(map(len, rows))
        return rows, lines

    def _parse_element(self, is_cell_array: bool, line: int, column: int) -> list[CellArray]:
        start = self._after_spaces()
        try:
            value = as_matrix(self._parse_binary(0, True))
            if self.text[self.at : self.at + 1] not in (*" \t\v\n,;]}",):
                raise CannotEvaluateError
        except EVALUATION_ERRORS as error:
            word = quote_cell(re.split(r"[\s,;\]}]", self.text[start : start + 80])[0])
            statement = self.space.statement
            statement.literal_count += len(re.findall(r"(?<![\w(])\d[\d.]*(?=[\s,;\]])", self.text[start:]))
            cause = str(error) if isinstance(error, CannotEvaluateError) else ""
            where = f"{self.space.source}, line {line}, column {column + 1}"
            raise CannotEvaluateError(cause or f"{where}: {word} is not a number. Correct it.") from None
        self.space.statement.literal_count += is_cell_array or self.text[start] in "+-.0123456789"
        return [as_matrix(as_one_cell(value))] if is_cell_array else [value] * bool(value.size)


def _parse_number(word: str) -> str:
    if word.lstrip("+-") in ("Inf", "NaN"):
        return "NaN" if "N" in word else word.lstrip("+")
    if (found := normalize_number(word, ".")) is None:
        raise CannotEvaluateError
    return TypedNumber(found)


def _concatenate_rows(rows: list[list[CellArray]], lines: list[int]) -> tuple[list[list[Any]], list[int]]:
    """Rows of cells, from rows whose values may be matrices themselves."""
    joined = [(np.hstack(row).tolist(), line) for row, line in zip(rows, lines, strict=True) if row]
    return [row for block, _ in joined for row in block], [line for block, line in joined for _ in block]


def as_one_cell(value: CellArray) -> str:
    """An entry of a cell array or struct array. A matrix in one is a unit's zones, so it stays in pairs."""
    if value.size == 1:
        return cast("str", value.item())
    arithmetic.check_array_size((value.size, 1000))
    rows = value.reshape(-1, 2) if 1 in value.shape and not value.size % 2 else value
    return " ".join(f"[{' '.join(row)}]" for row in rows.tolist())


def _call_function(name: str, arguments: list[Any]) -> Any:
    if name == "struct":
        return {key.item(): value for key, value in zip(arguments[::2], arguments[1::2], strict=True)}
    first, *rest = values = [as_matrix(argument) for argument in arguments]
    if name in ("zeros", "ones", "cell", "eye"):
        shape = _parse_shape(values)
        if name == "eye":
            return arithmetic.diagonal(filled_array(shape[:1], TypedNumber(1)))
        return filled_array(shape, {"zeros": TypedNumber(0), "ones": TypedNumber(1), "cell": ""}[name])
    if name == "repmat":
        return arithmetic.tile_array(first, _parse_shape(rest))
    if name == "reshape":
        return first.reshape(_parse_shape(rest), order="F")
    if name == "size":
        return as_matrix(
            [TypedNumber(first.shape[axis]) for axis in ([to_integer(rest[0]) - 1] if rest else (0, 1))]
        )
    if name in ("min", "max") and len(rest) == 1:
        return calculate(f"{name}imum", *values)
    if name == "strcmp":
        return as_matrix(TypedNumber(int(first.item() == rest[0].item())))
    if name in ("horzcat", "vertcat"):
        return (np.hstack if name == "horzcat" else np.vstack)(values)
    return as_matrix(
        _ONE_ARGUMENT_FUNCTIONS[name](*values)
        if name in _ONE_ARGUMENT_FUNCTIONS
        else calculate(name, *values)
    )


def _parse_shape(values: list[CellArray]) -> tuple[int, int]:
    sizes = [to_integer(cell) for value in values for cell in value.flat]
    rows, columns = sizes * 2 if len(sizes) == 1 else sizes
    return rows, columns


_ONE_ARGUMENT_FUNCTIONS: dict[str, Callable[[CellArray], Any]] = {
    "length": lambda value: TypedNumber(max(value.shape) * bool(value.size)),
    "numel": lambda value: TypedNumber(value.size),
    "transpose": np.transpose,
    "diag": lambda value: as_matrix(arithmetic.diagonal(value)).T,
    "double": as_matrix,
    "cell2mat": as_matrix,
    "sum": lambda value: arithmetic.reduce_vector("sum", value),
    "min": lambda value: arithmetic.reduce_vector("min", value),
    "max": lambda value: arithmetic.reduce_vector("max", value),
}
