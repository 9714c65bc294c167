"""A small program that converts a .mat file on standard input to JSON on standard output.

`mat_file.py` starts it. Its arguments are the largest number of values allowed, and the text to write in
place of a MATLAB object.
"""

import io
import json
import sys
from typing import Any

import numpy as np
from scipy import sparse
from scipy.io import loadmat, matlab


def convert_to_json(values_left: int, object_text: str) -> None:
    """Read a .mat file from standard input, and write its variables as JSON to standard output."""

    def to_json_value(value: Any) -> Any:
        nonlocal values_left
        if isinstance(value, matlab.MatlabOpaque | matlab.MatlabFunction):
            return object_text if isinstance(value, matlab.MatlabOpaque) else ""
        if isinstance(value, matlab.mat_struct | dict):
            fields = value if isinstance(value, dict) else vars(value)
            return {key: to_json_value(item) for key, item in fields.items() if not key.startswith("_")}
        if isinstance(value, list):
            return list(map(to_json_value, value))
        values_left -= int(np.prod(np.shape(value), dtype=float))
        if values_left < 0:
            sys.exit("it holds too many values")
        array = value.toarray() if sparse.issparse(value) else np.asarray(value)
        if array.dtype.kind == "O" and array.ndim:
            return list(map(to_json_value, array))
        if array.dtype == np.float32:  # through text, so that 0.1 does not become 0.10000000149
            array = array.astype(str).astype(float)
        return array.astype(float if array.dtype.kind in "fiub" else str).tolist()

    json.dump(to_json_value(loadmat(io.BytesIO(sys.stdin.buffer.read()), simplify_cells=True)), sys.stdout)


if __name__ == "__main__":
    convert_to_json(int(sys.argv[1]), sys.argv[2])
