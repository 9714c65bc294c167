"""The types of NumPy arrays that eldlab's annotations use, and read-only copies of arrays."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Booleans = NDArray[np.bool_]


def read_only(values: ArrayLike, dtype: type = float) -> NDArray[Any]:
    """Return a copy of the values as an array that cannot be changed."""
    array: NDArray[Any] = np.array(values, dtype=dtype, order="C")
    array.flags.writeable = False
    return array
