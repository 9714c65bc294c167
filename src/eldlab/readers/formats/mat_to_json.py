"""The program that `matfile` starts: a .mat file on standard input, and JSON on standard output.

Its arguments are the most values allowed, and the text that stands for an object.
"""

import io
import json
import sys
from typing import Any

import numpy as np
from scipy import sparse
from scipy.io import loadmat, matlab


def convert_to_json(most_values: int, for_object: str) -> None:
    def plain(value: Any) -> Any:
        nonlocal most_values
        if isinstance(value, matlab.MatlabOpaque | matlab.MatlabFunction):
            return for_object if isinstance(value, matlab.MatlabOpaque) else ""
        if isinstance(value, matlab.mat_struct | dict):
            fields = value if isinstance(value, dict) else vars(value)
            return {key: plain(item) for key, item in fields.items() if not key.startswith("_")}
        if isinstance(value, list):
            return list(map(plain, value))
        if (most_values := most_values - int(np.prod(np.shape(value), dtype=float))) < 0:
            sys.exit("it holds too many values")
        array = value.toarray() if sparse.issparse(value) else np.asarray(value)
        if array.dtype.kind == "O" and array.ndim:
            return list(map(plain, array))
        if array.dtype == np.float32:  # by the shortest digits of its own precision
            array = array.astype(str).astype(float)
        return array.astype(float if array.dtype.kind in "fiub" else str).tolist()

    json.dump(plain(loadmat(io.BytesIO(sys.stdin.buffer.read()), simplify_cells=True)), sys.stdout)


if __name__ == "__main__":
    convert_to_json(int(sys.argv[1]), sys.argv[2])
