"""A hash of a user's function. When in doubt it changes: better a job done again than an old result."""

import ast
import hashlib
import uuid
from collections.abc import Iterator
from pathlib import Path
from types import FunctionType

import numpy as np


def function_digest(function: object) -> str:
    """Follows the function's file, the files beside it that are imported, and the values that it encloses."""
    if isinstance(function, FunctionType) and (home := Path(function.__code__.co_filename)).is_file():
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        parts = [function.__qualname__.encode(), str(function.__code__.co_firstlineno).encode()]
        parts += [file.read_bytes().replace(b"\r\n", b"\n") for file in _imported(home, home.parent, set())]
        parts += [repr(value).encode() for value in cells if isinstance(value, int | float | str)]
        parts += [_pickled(value) for value in cells if isinstance(value, np.ndarray | tuple | dict)]
    else:  # from a notebook, or a callable object
        parts = [_pickled(function)]
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:16]


def _imported(file: Path, folder: Path, seen: set[Path]) -> Iterator[Path]:
    """`file`, and every file below `folder` that it imports, directly or not."""
    if file in seen or not file.is_file():
        return
    seen.add(file)
    yield file
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            base, names = folder, [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = file.parents[node.level - 1] if node.level else folder
            names = [f"{node.module or ''}.{alias.name}".lstrip(".") for alias in node.names]
        else:
            continue
        for name in names:
            place = base
            for part in name.split("."):
                place /= part
                yield from _imported(place.with_suffix(".py"), folder, seen)
                yield from _imported(place / "__init__.py", folder, seen)


def _pickled(value: object) -> bytes:
    """cloudpickle includes a function's code, and the globals and helpers that it uses."""
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(value))
    except Exception:
        return uuid.uuid4().bytes
