"""A binary .mat file. SciPy reads it in a process of its own, since a damaged one can crash it."""

import re
import subprocess
import sys
import zlib
from pathlib import Path
from typing import Literal

from eldlab.errors import EldlabError
from eldlab.readers.formats import size_limits
from eldlab.readers.formats.grid import CellGrid
from eldlab.readers.formats.json_yaml import parse_json, tree_to_grids

_TIMEOUT_SECONDS = 30
_COMPRESSED, _HEADER_BYTES = 15, 128
_OBJECT = "an object"


def read_mat(data: bytes, source: str) -> dict[str, CellGrid]:
    size_limits.check_size(
        source, "bytes when unpacked", _unpacked_size(data), size_limits.MAX_UNPACKED_BYTES
    )
    text = re.sub(r"(?<=\d)\.0(?=[,\]}])", "", _convert_in_subprocess(data, source))  # unit 3, not unit 3.0
    grids = tree_to_grids(parse_json(text, source), source)
    for grid in grids.values():
        if grid.rows == [[_OBJECT]]:
            grid.rows, grid.size = [], 0
            grid.problem = f"{grid.source} is a table or another object. In MATLAB, save it as a matrix."
    return grids


def _convert_in_subprocess(data: bytes, source: str) -> str:
    command = [
        sys.executable,
        "-P",
        str(Path(__file__).with_name("mat_to_json.py")),
        str(size_limits.MAX_CELLS),
        _OBJECT,
    ]
    try:
        done = subprocess.run(command, input=data, capture_output=True, timeout=_TIMEOUT_SECONDS, check=False)
        if not done.returncode:
            return done.stdout.decode()
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2][:200] or "it is damaged"
    except subprocess.TimeoutExpired:
        cause = f"it takes over {_TIMEOUT_SECONDS} s"
    raise EldlabError(f"{source} is not a readable .mat file ({cause}). In MATLAB, save the data with -v7.")


def _unpacked_size(data: bytes) -> int:
    """Counted only until it passes the limit."""
    order: Literal["big", "little"] = "big" if data[126:128] == b"MI" else "little"
    at, size = _HEADER_BYTES, 0
    while at + 8 <= len(data) and (room := size_limits.MAX_UNPACKED_BYTES + 1 - size) > 0:
        kind, length = (int.from_bytes(data[start : start + 4], order) for start in (at, at + 4))
        if kind == _COMPRESSED:
            try:
                size += len(zlib.decompressobj().decompress(data[at + 8 : at + 8 + length], room))
            except zlib.error:
                break
        at += 8 + length
    return size
