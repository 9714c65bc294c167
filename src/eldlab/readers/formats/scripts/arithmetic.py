"""The little arithmetic that scripts do on their data. It is decimal, so that 1e-3 * 3 is 0.003."""

import decimal
import math
from collections.abc import Callable
from decimal import Decimal
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eldlab.cases.units import format_exact
from eldlab.readers.formats.cells import TypedNumber, UnevaluatedCell

CellArray = NDArray[np.object_]  # of cell text, which keeps the digits as they were typed

_MAX_GENERATED_CELLS = 250_000  # cells of a matrix that nobody typed
_CONTEXT = decimal.Context(Emax=999, Emin=-999, traps=[])
OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": _CONTEXT.add,
    "-": _CONTEXT.subtract,
    "*": _CONTEXT.multiply,
    "/": _CONTEXT.divide,
    "^": _CONTEXT.power,
    "negative": _CONTEXT.minus,
    "maximum": _CONTEXT.max,
    "minimum": _CONTEXT.min,
    "abs": _CONTEXT.abs,
    "sqrt": _CONTEXT.sqrt,
    "sin": math.sin,
    "cos": math.cos,
    "acos": math.acos,
}
CONSTANTS = {
    "pi": TypedNumber(repr(math.pi)),
    "inf": "Inf",
    "nan": "NaN",
    "true": TypedNumber(1),
    "false": TypedNumber(0),
}


class CannotEvaluateError(Exception):
    """Only running the file would tell this value. The message, if any, is the refusal that says why."""


def as_cell_array(value: Any) -> CellArray:
    array = np.asarray(value, dtype=object)
    if array is not value and not all(isinstance(cell, str) for cell in array.flat):
        raise CannotEvaluateError
    return array


def to_decimal(cell: object) -> Decimal:
    if isinstance(cell, TypedNumber) or cell in ("Inf", "-Inf", "NaN"):
        return Decimal(str(cell))
    raise CannotEvaluateError(cell if isinstance(cell, UnevaluatedCell) else "")


def to_integer(value: Any) -> int:
    found = to_decimal(as_cell_array(value).item())
    if found != found.to_integral_value() or abs(found) > _MAX_GENERATED_CELLS:
        raise CannotEvaluateError
    return int(found)


def calculate(operation: str, *operands: Any) -> CellArray:
    """Cell by cell, with NumPy's and MATLAB's broadcasting."""
    arrays = [as_cell_array(operand) for operand in operands]
    check_array_size(
        np.broadcast_shapes(*(array.shape for array in arrays)), max(array.size for array in arrays)
    )
    function = OPERATIONS[operation]

    def one(*texts: str) -> str:
        result = float(function(*map(to_decimal, texts)))
        return (
            TypedNumber(format_exact(result))
            if math.isfinite(result)
            else str(Decimal(result))[:4].removesuffix("i")
        )

    return np.asarray(np.frompyfunc(one, len(arrays), 1)(*arrays), dtype=object)


def reduce_vector(name: str, value: Any) -> CellArray:
    """The sum, min or max of a vector."""
    array, operation = as_cell_array(value), {"sum": "+", "min": "minimum", "max": "maximum"}[name]
    if array.size != max(array.shape, default=1):
        raise CannotEvaluateError
    return as_cell_array(
        TypedNumber(format_exact(float(reduce(OPERATIONS[operation], map(to_decimal, array.flat)))))
    )


def filled_array(shape: tuple[int, ...], cell: str) -> CellArray:
    check_array_size(shape)
    array = np.empty(shape, dtype=object)
    array.fill(cell)
    return array


def diagonal(value: Any) -> CellArray:
    """The square matrix of a vector, or the diagonal of a matrix."""
    array = as_cell_array(value)
    if array.size != max(array.shape):
        return np.diagonal(array).copy()
    square = filled_array((array.size, array.size), TypedNumber(0))
    square[np.diag_indices(array.size)] = array.ravel()
    return square


def tile_array(value: Any, counts: tuple[int, ...]) -> CellArray:
    check_array_size((as_cell_array(value).size, *counts))
    return np.tile(as_cell_array(value), counts)


def check_array_size(shape: tuple[int, ...], given: int = 0) -> None:
    if math.prod(max(size, 1) for size in shape) > max(_MAX_GENERATED_CELLS, given):
        raise CannotEvaluateError
