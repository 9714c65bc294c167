"""Reading of binary MATLAB .mat files. SciPy reads them in a subprocess, since a damaged one can crash it."""

import re
import subprocess
import sys
import zlib
from pathlib import Path
from typing import Literal

from eldlab.errors import EldlabError
from eldlab.readers.formats.cell_grid import CellGrid
from eldlab.readers.formats.json_yaml import parse_json, tree_to_grids
from eldlab.readers.formats.size_limits import MAX_CELLS, MAX_UNPACKED_BYTES, check_size

_TIMEOUT_SECONDS = 30
_HEADER_BYTES = 128
_COMPRESSED = 15  # the type code of a compressed element in a .mat file
_OBJECT = "an object"  # what the subprocess writes in place of a MATLAB object


def read_mat(data: bytes, source: str) -> dict[str, CellGrid]:
    """Return a grid for each variable and struct field of a binary .mat file."""
    check_size(source, "bytes when unpacked", _unpacked_size(data), MAX_UNPACKED_BYTES)
    text = re.sub(r"(?<=\d)\.0(?=[,\]}])", "", _convert_in_subprocess(data, source))  # unit 3, not unit 3.0
    grids = tree_to_grids(parse_json(text, source), source)
    for grid in grids.values():
        if grid.rows == [[_OBJECT]]:
            grid.rows, grid.size = [], 0
            grid.problem = f"{grid.source} is a table or another object. In MATLAB, save it as a matrix."
    return grids


def _convert_in_subprocess(data: bytes, source: str) -> str:
    """Return the contents of a .mat file as JSON text, which a separate Python process produces."""
    command = [sys.executable, "-P", str(Path(__file__).with_name("mat_to_json.py")), str(MAX_CELLS), _OBJECT]
    try:
        done = subprocess.run(command, input=data, capture_output=True, timeout=_TIMEOUT_SECONDS, check=False)
        if not done.returncode:
            return done.stdout.decode()
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2][:200] or "it is damaged"
    except subprocess.TimeoutExpired:
        cause = f"it takes over {_TIMEOUT_SECONDS} s"
    raise EldlabError(f"{source} is not a readable .mat file ({cause}). In MATLAB, save the data with -v7.")


def _unpacked_size(data: bytes) -> int:
    """Return the size in bytes of a .mat file's compressed elements, counted until it passes the limit."""
    byte_order: Literal["big", "little"] = "big" if data[126:128] == b"MI" else "little"
    offset = _HEADER_BYTES
    size = 0
    while offset + 8 <= len(data) and (room := MAX_UNPACKED_BYTES + 1 - size) > 0:
        kind = int.from_bytes(data[offset : offset + 4], byte_order)
        length = int.from_bytes(data[offset + 4 : offset + 8], byte_order)
        if kind == _COMPRESSED:
            try:
                size += len(zlib.decompressobj().decompress(data[offset + 8 : offset + 8 + length], room))
            except zlib.error:
                break
        offset += 8 + length
    return size
