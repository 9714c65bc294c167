"""Parsing and evaluation of one MATLAB expression. Every value is a matrix of cell text, or a struct."""

import re
from collections.abc import Callable
from typing import Any, cast

import numpy as np

from eldlab.readers.formats.cell_parsing import (
    CellTypedAsNumber,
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
from eldlab.readers.formats.scripts.variable_tracking import EVALUATION_ERRORS, ScriptVariables
from eldlab.readers.formats.size_limits import MAX_CELL_CHARACTERS, MAX_NESTING

NAME = re.compile(r"[A-Za-z]\w{0,62}+(?:\.[A-Za-z]\w{0,62}+){0,20}", re.ASCII)
_SPACE = re.compile(r"[ \t\v]*")  # \v stands for a line break after MATLAB's "..."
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
    """Return a value as a two-dimensional array of cell text, since MATLAB treats every value as a matrix."""
    return np.atleast_2d(arithmetic.as_cell_array(value))


def to_comparable(cell: object) -> Any:
    """Return a cell as a Decimal if it is a number, so that a comparison treats 1 and 1.0 as equal."""
    return arithmetic.to_decimal(cell) if isinstance(cell, CellTypedAsNumber) else cell


class MatlabExpression:
    """A parser that evaluates the text of one MATLAB expression on the variables of a script.

    Comparisons are allowed only if `is_condition` is set. In an index, their results 0 and 1 would be
    mistaken for positions.
    """

    def __init__(self, text: str, variables: ScriptVariables, *, is_condition: bool = False) -> None:
        self.text = text
        self.variables = variables
        self.is_condition = is_condition
        self.position = 0
        self._depth = 0
        self._end_values: list[int] = []  # what `end` means in each open index
        self._counted_position = 0  # line breaks have been counted up to here
        self._counted_line = variables.statement.line

    def evaluate(self) -> Any:
        """Return the value of the whole expression, or raise an error if it is more than plain arithmetic."""
        value = self._parse_binary(0, in_row=False)
        if self.text[self.position :].strip():
            raise CannotEvaluateError
        return value

    def parse_indices(self, shape: tuple[int, ...]) -> list[list[int]]:
        """Parse the one or two subscripts after an opening bracket, and return their positions from 0."""
        subscripts: list[list[int]] = []
        literal_count = self.variables.statement.literal_count
        is_pair = bool(re.match(r"(?:[^,()\[\]{}]|\([^()]*\)|\[[^\[\]]*\])*+,", self.text[self.position :]))
        extents = shape if is_pair else (shape[0] * shape[1],)
        for extent in extents:
            self._end_values.append(extent)
            if self._consume(r":\s*(?=[,)}])"):
                positions = list(range(extent))
            else:
                value = as_matrix(self._parse_binary(0, in_row=False))
                positions = [to_integer(cell) - 1 for cell in value.ravel("F")]
            subscripts.append(positions)
            self._end_values.pop()
            self.variables.count_cells(len(positions))
            terminator = "," if is_pair and len(subscripts) == 1 else r"[)}]"
            if not self._consume(terminator) or min(positions, default=0) < 0:
                raise CannotEvaluateError
        self.variables.statement.literal_count = literal_count  # the numbers in an index are not data
        return subscripts

    def _consume(self, pattern: str | re.Pattern[str]) -> re.Match[str] | None:
        """Move the parser past the pattern if that comes next in the text, and return the match."""
        match = re.compile(pattern).match(self.text, self._after_spaces())
        if match:
            self.position = match.end()
        return match

    def _after_spaces(self) -> int:
        spaces = _SPACE.match(self.text, self.position)
        return spaces.end() if spaces else self.position

    def _parse_binary(self, min_precedence: int, *, in_row: bool) -> Any:
        """Evaluate operands that are joined by binary operators of at least the given precedence.

        `in_row` says that they are in a row of a matrix, where `1 -2` is two values and `1 - 2` is one.
        """
        self.variables.count_step()
        self._depth += 1
        if self._depth > 2 * MAX_NESTING:
            raise CannotEvaluateError
        left = self._parse_operand(in_row)
        while operator := _OPERATOR.match(self.text, start := self._after_spaces()):
            symbol = operator[0]
            precedence = _precedence_of(symbol)
            starts_next_value = (
                in_row
                and symbol in ("+", "-")
                and start > self.position
                and self.text[operator.end() : operator.end() + 1] not in " \t"
            )
            if precedence < min_precedence or starts_next_value:
                break
            self.position = operator.end()
            right = self._parse_binary(precedence + 1, in_row=in_row)
            if symbol == ":":
                left = self._parse_range(left, right, in_row)
            else:
                left = self._apply_operator(symbol, as_matrix(left), as_matrix(right))
        self._depth -= 1
        return left

    def _parse_range(self, first: Any, second: Any, in_row: bool) -> CellArray:
        """Return the integers of `first:last` or `first:step:last`, given the first two operands."""
        if self._consume(":"):
            step, last = second, self._parse_binary(_PRECEDENCE[":"] + 1, in_row=in_row)
        else:
            step, last = CellTypedAsNumber(1), second
        start, end, stride = to_integer(first), to_integer(last), to_integer(step)
        numbers = range(start, end + 1 if stride > 0 else end - 1, stride)
        self.variables.count_cells(len(numbers))
        return as_matrix([CellTypedAsNumber(number) for number in numbers])

    def _apply_operator(self, symbol: str, left: CellArray, right: CellArray) -> CellArray:
        if _precedence_of(symbol) <= _PRECEDENCE["="]:  # a comparison, or a logical operator
            if not self.is_condition:
                raise CannotEvaluateError
            compare = _COMPARISONS[symbol[0] if symbol[0] in "&|" else symbol.replace("!", "~")]
            holds = compare(to_comparable(left.item()), to_comparable(right.item()))
            return as_matrix(CellTypedAsNumber(int(holds)))
        is_matrix_algebra = (
            (symbol == "*" and min(left.size, right.size) > 1)
            or (symbol == "/" and right.size > 1)
            or (symbol == "^" and max(left.size, right.size) > 1)
        )
        if is_matrix_algebra:
            raise CannotEvaluateError
        self.variables.count_cells(np.broadcast(left, right).size)
        return calculate(symbol.lstrip("."), left, right)

    def _parse_operand(self, in_row: bool) -> Any:
        """Evaluate one operand of an expression, with any sign before it and any transpose after it."""
        if sign := self._consume("[-+~!]"):
            value = as_matrix(self._parse_binary(_UNARY_PRECEDENCE, in_row=in_row))
            if sign[0] in "~!":
                return self._apply_operator("==", value, as_matrix(CellTypedAsNumber(0)))
            return calculate("negative", value) if sign[0] == "-" else value
        value = self._parse_primary(in_row)
        while mark := re.compile(r"\.?'").match(self.text, self.position):
            value = as_matrix(value).T
            self.position = mark.end()
        return value

    def _parse_primary(self, in_row: bool) -> Any:
        """Evaluate a number, a string, a matrix, an expression in parentheses, a variable or a call."""
        if number := self._consume(_NUMBER):
            return as_matrix(_parse_number(number[0]))
        if text := self._consume(_STRING) or self._consume(_FUNCTION_HANDLE):
            return as_matrix(clean_cell(text[text.lastindex or 0][:MAX_CELL_CHARACTERS]))
        if bracket := self._consume(r"[\[{]"):
            return self._parse_brackets(bracket[0] == "{")
        if self._consume(r"\("):
            value = self._parse_binary(0, in_row=False)
            if self._consume(r"\)"):
                return value
        elif name := self._consume(NAME):
            is_called = (not in_row or self._after_spaces() == self.position) and self._consume(r"[({]")
            if name[0] in self.variables:
                return self._parse_indexing(name[0]) if is_called else self.variables.read(name[0])
            if name[0] == "end" and self._end_values:
                return as_matrix(CellTypedAsNumber(self._end_values[-1]))
            if is_called:
                return self._parse_call(name[0])
            return as_matrix(arithmetic.CONSTANTS[name[0].lower()])
        raise CannotEvaluateError

    def _parse_indexing(self, name: str) -> CellArray:
        """Return the cells of a variable that the subscripts after its opening bracket select."""
        value = as_matrix(self.variables.peek(name))
        starts_with_colon = re.match(r"\s*:", self.text[self.position :])
        subscripts = self.parse_indices(value.shape)
        if len(subscripts) == 1:
            self.variables.read(name)
            selected = value.ravel("F")[subscripts[0]]
            return selected[:, None] if starts_with_colon or value.shape[1] == 1 else selected[None, :]
        rows, columns = subscripts
        self.variables.count_cells(len(rows) * len(columns))
        self.variables.record_slice(name, rows, columns)
        return value[np.ix_(rows, columns)]

    def _parse_call(self, name: str) -> Any:
        sources = set(self.variables.statement.sources)
        arguments = []
        while not self._consume(r"\)"):
            arguments.append(self._parse_binary(0, in_row=False))
            self._consume(",")
        if name in ("size", "length", "numel"):
            self.variables.statement.sources = sources  # the size of a variable does not use its values
        result = _call_function(name, arguments)
        self.variables.count_cells(np.size(result))
        return result

    def _current_line(self) -> int:
        start, end = self._counted_position, self._after_spaces()
        self._counted_line += self.text.count("\n", start, end) + self.text.count("\v", start, end)
        self._counted_position = end
        return self._counted_line

    def _parse_brackets(self, is_cell_array: bool) -> CellArray:
        """Evaluate a matrix in [ ] or a cell array in { }, starting after its opening bracket."""
        rows: list[list[Any]] = []
        lines: list[int] = []
        if not is_cell_array and (plain := self._parse_numeric_rows()):
            rows, lines = plain
        else:
            closing = r"\}" if is_cell_array else r"\]"
            starts_row = True
            while not self._consume(closing):
                if separator := self._consume(r"[,;\n]"):
                    if separator[0] != ",":
                        starts_row = True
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
                    f"{self.variables.source}, line {line}: the row has {len(row)} values and the first has "
                    f"{len(rows[0])}. Give every row the same number of values."
                )
        self.variables.statement.row_lines = lines
        return np.array(rows, dtype=object) if rows else filled_array((0, 0), "")

    def _parse_numeric_rows(self) -> tuple[list[list[Any]], list[int]] | None:
        """Return the rows and line numbers of a matrix that holds only numbers, or None for any other.

        Such matrices are nearly all of a large file, so this fast path reads a whole row at a time.
        """
        if not (body := _ONLY_NUMBERS.match(self.text, self.position)):
            return None
        rows = []
        lines = []
        line = self._current_line() - self.text.count("\v", self.position, self._after_spaces())
        for text in body[1].split("\n"):
            for part in text.split(";"):
                if words := part.replace(",", " ").split():
                    parse = CellTypedAsNumber if are_plain_numbers(words) else _parse_number
                    try:
                        rows.append(list(map(parse, words)))
                    except CannotEvaluateError:
                        return None
                    lines.append(line)
                line += part.count("\v")
            line += 1
        self.position = body.end()
        self.variables.statement.literal_count += sum(map(len, rows))
        return rows, lines

    def _parse_element(self, is_cell_array: bool, line: int, column: int) -> list[CellArray]:
        """Evaluate one element of a matrix or cell array, and return a list of the matrices that it adds."""
        start = self._after_spaces()
        try:
            value = as_matrix(self._parse_binary(0, in_row=True))
            if self.text[self.position : self.position + 1] not in (*" \t\v\n,;]}",):
                raise CannotEvaluateError
        except EVALUATION_ERRORS as error:
            word = quote_cell(re.split(r"[\s,;\]}]", self.text[start : start + 80])[0])
            statement = self.variables.statement
            statement.literal_count += len(re.findall(r"(?<![\w(])\d[\d.]*(?=[\s,;\]])", self.text[start:]))
            cause = str(error) if isinstance(error, CannotEvaluateError) else ""
            where = f"{self.variables.source}, line {line}, column {column + 1}"
            raise CannotEvaluateError(cause or f"{where}: {word} is not a number. Correct it.") from None
        if is_cell_array or self.text[start] in "+-.0123456789":
            self.variables.statement.literal_count += 1
        if is_cell_array:
            return [as_matrix(as_one_cell(value))]
        return [value] if value.size else []


def _precedence_of(symbol: str) -> int:
    return _PRECEDENCE[symbol.lstrip(".")[0]]


def _parse_number(word: str) -> str:
    if word.lstrip("+-") in ("Inf", "NaN"):
        return "NaN" if "N" in word else word.lstrip("+")
    if (found := normalize_number(word, ".")) is None:
        raise CannotEvaluateError
    return CellTypedAsNumber(found)


def _concatenate_rows(rows: list[list[CellArray]], lines: list[int]) -> tuple[list[list[Any]], list[int]]:
    """Join the elements of a MATLAB matrix, which may be matrices themselves, into rows of cells.

    The line number of each resulting row is returned too.
    """
    joined = [(np.hstack(row).tolist(), line) for row, line in zip(rows, lines, strict=True) if row]
    return [row for block, _ in joined for row in block], [line for block, line in joined for _ in block]


def as_one_cell(value: CellArray) -> str:
    """Return a value as the text of one cell, for an entry of a MATLAB cell array or struct array.

    A matrix in such an entry lists the prohibited zones of a unit, so it is written in pairs.
    """
    if value.size == 1:
        return cast("str", value.item())
    arithmetic.check_array_size((value.size, 1000))
    rows = value.reshape(-1, 2) if 1 in value.shape and not value.size % 2 else value
    return " ".join(f"[{' '.join(row)}]" for row in rows.tolist())


def _call_function(name: str, arguments: list[Any]) -> Any:
    """Return the result of one of the few MATLAB functions that eldlab evaluates, such as zeros or sum."""
    if name == "struct":
        return {key.item(): value for key, value in zip(arguments[::2], arguments[1::2], strict=True)}
    first, *rest = values = [as_matrix(argument) for argument in arguments]
    if name in ("zeros", "ones", "cell", "eye"):
        shape = _parse_shape(values)
        if name == "eye":
            return arithmetic.diagonal(filled_array(shape[:1], CellTypedAsNumber(1)))
        return filled_array(
            shape, {"zeros": CellTypedAsNumber(0), "ones": CellTypedAsNumber(1), "cell": ""}[name]
        )
    if name == "repmat":
        return arithmetic.tile_array(first, _parse_shape(rest))
    if name == "reshape":
        return first.reshape(_parse_shape(rest), order="F")
    if name == "size":
        axes = [to_integer(rest[0]) - 1] if rest else [0, 1]
        return as_matrix([CellTypedAsNumber(first.shape[axis]) for axis in axes])
    if name in ("min", "max") and len(rest) == 1:
        return calculate(f"{name}imum", *values)
    if name == "strcmp":
        return as_matrix(CellTypedAsNumber(int(first.item() == rest[0].item())))
    if name == "horzcat":
        return np.hstack(values)
    if name == "vertcat":
        return np.vstack(values)
    if name in _ONE_ARGUMENT_FUNCTIONS:
        return as_matrix(_ONE_ARGUMENT_FUNCTIONS[name](*values))
    return as_matrix(calculate(name, *values))


def _parse_shape(values: list[CellArray]) -> tuple[int, int]:
    sizes = [to_integer(cell) for value in values for cell in value.flat]
    if len(sizes) == 1:  # one size means a square matrix
        return sizes[0], sizes[0]
    rows, columns = sizes
    return rows, columns


_ONE_ARGUMENT_FUNCTIONS: dict[str, Callable[[CellArray], Any]] = {
    "length": lambda value: CellTypedAsNumber(max(value.shape) if value.size else 0),
    "numel": lambda value: CellTypedAsNumber(value.size),
    "transpose": np.transpose,
    "diag": lambda value: as_matrix(arithmetic.diagonal(value)).T,
    "double": as_matrix,
    "cell2mat": as_matrix,
    "sum": lambda value: arithmetic.reduce_vector("sum", value),
    "min": lambda value: arithmetic.reduce_vector("min", value),
    "max": lambda value: arithmetic.reduce_vector("max", value),
}
