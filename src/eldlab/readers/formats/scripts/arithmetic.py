"""The simple arithmetic that scripts do on their data, carried out on arrays of cell text.

The arithmetic is decimal, so that 1e-3 * 3 is exactly 0.003.
"""

import decimal
import math
from collections.abc import Callable
from decimal import Decimal
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eldlab.cases.units import format_exact
from eldlab.readers.formats.cell_parsing import CellTypedAsNumber, UnevaluatedScriptCell

CellArray = NDArray[np.object_]  # of cell text, which keeps the digits as they were typed

_MAX_GENERATED_CELLS = 250_000  # in a matrix that is computed, and not typed in the file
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
    "pi": CellTypedAsNumber(repr(math.pi)),
    "inf": "Inf",
    "nan": "NaN",
    "true": CellTypedAsNumber(1),
    "false": CellTypedAsNumber(0),
}


class CannotEvaluateError(Exception):
    """Raised when a value in a script could be known only by running the script.

    The message, if there is one, explains the cause to the user.
    """


def as_cell_array(value: Any) -> CellArray:
    """Return a script's value as a NumPy array of cell text, or raise an error if it is no such array."""
    array = np.asarray(value, dtype=object)
    if array is not value and not all(isinstance(cell, str) for cell in array.flat):
        raise CannotEvaluateError
    return array


def to_decimal(cell: object) -> Decimal:
    """Return the number in a script's cell as a Decimal, or raise an error if the cell is no number."""
    if isinstance(cell, CellTypedAsNumber) or cell in ("Inf", "-Inf", "NaN"):
        return Decimal(str(cell))
    raise CannotEvaluateError(cell if isinstance(cell, UnevaluatedScriptCell) else "")


def to_integer(value: Any) -> int:
    """Return a script's single value as an int for a size or an index, or raise an error if it is none."""
    found = to_decimal(as_cell_array(value).item())
    if found != found.to_integral_value() or abs(found) > _MAX_GENERATED_CELLS:
        raise CannotEvaluateError
    return int(found)


def calculate(operation: str, *operands: Any) -> CellArray:
    """Apply an arithmetic operation to arrays of cells, element by element, with NumPy's broadcasting."""
    arrays = [as_cell_array(operand) for operand in operands]
    shape = np.broadcast_shapes(*(array.shape for array in arrays))
    check_array_size(shape, max(array.size for array in arrays))
    function = OPERATIONS[operation]

    def calculate_cell(*cells: str) -> str:
        result = float(function(*map(to_decimal, cells)))
        if math.isfinite(result):
            return CellTypedAsNumber(format_exact(result))
        return str(Decimal(result))[:4].removesuffix("i")  # Inf, -Inf or NaN

    return np.asarray(np.frompyfunc(calculate_cell, len(arrays), 1)(*arrays), dtype=object)


def reduce_vector(name: str, value: Any) -> CellArray:
    """Return the sum, minimum or maximum of a vector of cells. `name` is "sum", "min" or "max"."""
    array = as_cell_array(value)
    operation = {"sum": "+", "min": "minimum", "max": "maximum"}[name]
    if array.size != max(array.shape, default=1):
        raise CannotEvaluateError
    result = reduce(OPERATIONS[operation], map(to_decimal, array.flat))
    return as_cell_array(CellTypedAsNumber(format_exact(float(result))))


def filled_array(shape: tuple[int, ...], cell: str) -> CellArray:
    """Return an array of the given shape with the same text in every cell, as zeros() and ones() make."""
    check_array_size(shape)
    array = np.empty(shape, dtype=object)
    array.fill(cell)
    return array


def diagonal(value: Any) -> CellArray:
    """Return the diagonal matrix of a vector, or the diagonal of a matrix, as diag() does."""
    array = as_cell_array(value)
    if array.size != max(array.shape):
        return np.diagonal(array).copy()
    square = filled_array((array.size, array.size), CellTypedAsNumber(0))
    square[np.diag_indices(array.size)] = array.ravel()
    return square


def tile_array(value: Any, counts: tuple[int, ...]) -> CellArray:
    """Return an array of cells repeated along each axis, as repmat() and numpy.tile() do."""
    check_array_size((as_cell_array(value).size, *counts))
    return np.tile(as_cell_array(value), counts)


def check_array_size(shape: tuple[int, ...], operand_size: int = 0) -> None:
    """Raise an error if a script would create an array that is too large.

    An array may always have `operand_size` cells, which is the size of the data that it is computed from.
    """
    if math.prod(max(size, 1) for size in shape) > max(_MAX_GENERATED_CELLS, operand_size):
        raise CannotEvaluateError
