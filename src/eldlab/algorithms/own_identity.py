"""What a user's algorithm is: its code, and the helpers and values that the code reaches.

So it is the same in a file and in a notebook. When in doubt it changes: better a job done again than an old
result.
"""

import ast
import dis
import hashlib
import io
import site
import sys
import sysconfig
import threading
import uuid
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np
from numba.extending import is_jitted

from eldlab.algorithms import own_source
from eldlab.cases.model import Case

_LIBRARIES = (
    *(Path(sysconfig.get_path(name)) for name in ("stdlib", "platstdlib", "purelib", "platlib")),
    *map(Path, (*site.getsitepackages(), site.getusersitepackages())),
    Path(__file__).parents[1],
)
_LOGS = (int, float, list, set, dict, deque, defaultdict, Counter, np.ndarray)
_SETTINGS_OF_A_WRAPPER = (int, float, str, FunctionType)
_WITHOUT_A_VALUE = (io.IOBase, type(threading.Lock()), type(threading.RLock()))


class Identity(NamedTuple):
    """`former` is the hash that the first release gave it, if any. `doubt` says why `digest` is random."""

    digest: str
    former: str = ""
    doubt: str = ""


def identify(function: object) -> Identity:
    try:
        digest = hashlib.sha256(_Describer(function).value(function).encode(errors="replace"))
        return Identity(digest.hexdigest()[:12], _former_hash(getattr(function, "py_func", function)))
    except Exception as error:
        return Identity(uuid.uuid4().hex[:12], doubt=f"{type(error).__name__}: {error}")


class _Describer:
    """A user's functions and classes are described by their content, and a library's by their names."""

    def __init__(self, root: Any) -> None:
        # The algorithm's own package counts as the user's, even if it is installed.
        root = root.func if isinstance(root, partial) else root
        self.package = str(getattr(root, "__module__", "")).partition(".")[0]
        self.met: dict[int, tuple[int, object]] = {}  # holding each object keeps its id from reuse

    def value(self, value: Any) -> str:
        if isinstance(value, np.generic):
            value = np.asarray(value)
        if value is None or type(value) in (bool, int, float, complex, str, bytes):
            return repr(value)
        if type(value) is tuple:
            return f"({','.join(map(self.value, value))})"
        if type(value) is np.ndarray and not value.dtype.hasobject:
            return f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
        if isinstance(value, Case):
            return value.digest
        if id(value) in self.met:
            return f"#{self.met[id(value)][0]}"
        self.met[id(value)] = len(self.met), value
        return self._object(value)

    def _object(self, value: Any) -> str:
        if is_jitted(value):
            return f"jit({value.targetoptions.get('fastmath')},{self.value(value.py_func)})"
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, ModuleType):
            return self._module(value)
        if isinstance(value, type):
            return self._class(value)
        if isinstance(value, property):
            return self.value((value.fget, value.fset))
        if type(value) in (set, frozenset):
            return str(sorted(_Describer(None).value(item) for item in value))
        if type(value) in (list, dict):
            return type(value).__name__ + self.value(tuple(value.items() if type(value) is dict else value))
        if isinstance(value, _WITHOUT_A_VALUE):
            return type(value).__name__
        if isinstance(value, np.ufunc):
            return value.__name__
        if not self._is_own(type(value).__module__) and "__wrapped__" in dir(value):
            return self.value(value.__wrapped__)  # a cache, a static method or one of numba's ufuncs
        parts = value.__reduce_ex__(4)  # all that pickle would keep of it
        if isinstance(parts, str):
            return parts
        return self.value(tuple(tuple(part) if isinstance(part, Iterator) else part for part in parts))

    def _is_own(self, module: str | None) -> bool:
        if str(module).partition(".")[0] == self.package or module not in sys.modules:
            return True
        loaded = vars(sys.modules[str(module)])
        file = loaded.get("__file__") or next(iter(loaded.get("__path__", ())), None)
        return module == "__main__" or bool(file and not any(map(Path(file).is_relative_to, _LIBRARIES)))

    def _function(self, function: FunctionType) -> str:
        if not self._is_own(function.__globals__.get("__name__")):
            held = (*_enclosed(function).values(), getattr(function, "__wrapped__", None))
            settings = tuple(value for value in held if isinstance(value, _SETTINGS_OF_A_WRAPPER))
            return f"{function.__globals__['__name__']}.{function.__code__.co_qualname}{self.value(settings)}"
        code = function.__code__
        node, codes = own_source.definition(code), list(own_source.nested(code))
        steps = (step for own in codes for step in dis.get_instructions(own))
        loaded = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
        reached = {name: function.__globals__[name] for name in loaded if name in function.__globals__}
        reached |= _enclosed(function)
        for name in own_source.only_written(node) if node else ():
            if type(reached.get(name)) in _LOGS:
                del reached[name]
        names = sorted({name for own in codes for name in own.co_names if not name.startswith("__")})
        values = [(name, *self._with_attributes(value, names, ())) for name, value in sorted(reached.items())]
        text = own_source.plain(node) if node else own_source.bytecode(code)
        text += self.value((function.__defaults__, function.__kwdefaults__, *values))
        file = Path(code.co_filename)
        file = file if file.is_file() else Path.cwd() / "notebook"
        imports = node or ast.Import([ast.alias(name) for name in names])
        return text + _files(own_source.imported(imports, file, file.parent, {file}))

    def _with_attributes(self, value: Any, names: list[str], above: tuple[int, ...]) -> Iterator[object]:
        """Those of a module may have been set since its file was read, and a function can hold some too."""
        yield value
        if isinstance(value, ModuleType | FunctionType) and id(value) not in above:
            is_own = self._is_own(value.__name__ if isinstance(value, ModuleType) else value.__module__)
            for name in (name for name in names if is_own and name in vars(value)):
                yield from self._with_attributes(vars(value)[name], names, (*above, id(value)))

    def _module(self, module: ModuleType) -> str:
        file = Path(getattr(module, "__file__", None) or "")
        if not self._is_own(module.__name__) or file.suffix != ".py":
            return module.__name__
        root = file.parents[module.__name__.count(".") + (file.stem == "__init__")]
        return _files((file, *own_source.imported(own_source.tree_of(file), file, root, {file})))

    def _class(self, kind: type) -> str:
        if not self._is_own(kind.__module__):
            return f"{kind.__module__}.{kind.__qualname__}"
        members = tuple(
            (name, getattr(member, "func", member) if hasattr(member, "attrname") else member)
            for name, member in vars(kind).items()
            if isinstance(member, FunctionType) or not name.startswith(("__", "_abc_"))
        )
        return f"class {kind.__name__}{self.value((kind.__bases__, members))}"


def _files(files: Iterable[Path]) -> str:
    return "".join(own_source.plain(own_source.tree_of(file)) for file in files)


def _enclosed(function: FunctionType) -> dict[str, object]:
    values = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not assigned yet
            values[name] = cell.cell_contents
    return values


def _former_hash(function: object) -> str:
    """Of the bytes of its files. Stored runs carry it, so it must never change."""
    if not (isinstance(function, FunctionType) and (home := Path(function.__code__.co_filename)).is_file()):
        return ""
    import cloudpickle

    with suppress(Exception):  # then it was random
        files = (home, *own_source.imported(own_source.tree_of(home), home, home.parent, {home}))
        cells = _enclosed(function).values()
        parts = [function.__qualname__.encode(), str(function.__code__.co_firstlineno).encode()]
        parts += [file.read_bytes().replace(b"\r\n", b"\n") for file in files]
        parts += [repr(value).encode() for value in cells if isinstance(value, int | float | str)]
        parts += [cloudpickle.dumps(value) for value in cells if isinstance(value, np.ndarray | tuple | dict)]
        return hashlib.sha256(b"\0".join(parts)).hexdigest()[:8]
    return ""
