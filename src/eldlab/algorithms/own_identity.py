"""What a user's algorithm is: its code, and the helpers and values that the code reaches.

So it is the same in a file and in a notebook. When in doubt it changes: better a job done again than an old
result.
"""

import copyreg
import hashlib
import io
import threading
import uuid
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numba.extending import is_jitted

from eldlab.algorithms import own_reach, own_source
from eldlab.cases.model import Case

_SETTINGS_OF_A_WRAPPER = (int, float, str, FunctionType)
_WITHOUT_A_VALUE = (io.IOBase, type(threading.Lock()), type(threading.RLock()))

_compiled_with: "WeakKeyDictionary[Any, str]" = WeakKeyDictionary()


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
        return Identity(uuid.uuid4().hex[:12], doubt=str(error) or type(error).__name__)


def recompile_stale(function: object) -> None:
    """numba keeps the globals and helpers that it first compiled with, whereas the digest is of today's."""
    describer = _Describer(function)
    describer.value(function)
    for jitted in describer.jitted:
        if _compiled_with.get(jitted) != (now := identify(jitted).digest):
            if jitted.signatures:
                jitted.recompile()
            _compiled_with[jitted] = now


class _Describer:
    """A user's functions and classes are described by their content, and a library's by their names."""

    def __init__(self, root: Any) -> None:
        root = root.func if isinstance(root, partial) else root
        self.package = str(getattr(root, "__module__", "")).partition(".")[0]
        self.jitted: list[Any] = []  # each after those that it calls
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
            text = f"jit({value.targetoptions.get('fastmath')},{self.value(value.py_func)})"
            self.jitted += [value] * self._is_own(value.__module__)
            return text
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
        reduce = copyreg.dispatch_table.get(type(value))
        parts = reduce(value) if reduce else value.__reduce_ex__(4)  # all that pickle would keep of it
        if isinstance(parts, str):
            return parts
        return self.value(tuple(tuple(part) if isinstance(part, Iterator) else part for part in parts))

    def _is_own(self, module: str | None) -> bool:
        return own_reach.is_own(module, self.package)

    def _function(self, function: FunctionType) -> str:
        if not self._is_own(function.__globals__.get("__name__")):
            held = (*own_reach.enclosed(function).values(), getattr(function, "__wrapped__", None))
            held += tuple(getattr(function, "registry", {}).values())  # of singledispatch
            settings = tuple(value for value in held if isinstance(value, _SETTINGS_OF_A_WRAPPER))
            return f"{function.__globals__['__name__']}.{function.__code__.co_qualname}{self.value(settings)}"
        code = function.__code__
        node = own_source.definition(code)
        values = (
            function.__defaults__,
            function.__kwdefaults__,
            *own_reach.reached(function, node, self.package),
        )
        return (own_source.plain(node) if node else own_source.bytecode(code)) + self.value(values)

    def _module(self, module: ModuleType) -> str:
        file = Path(getattr(module, "__file__", None) or "")
        if not self._is_own(module.__name__) or file.suffix != ".py":
            return module.__name__
        root = file.parents[module.__name__.count(".") + (file.stem == "__init__")]
        return "".join(
            own_source.plain(own_source.tree_of(own)) for own in own_source.imported(file, root, set())
        )

    def _class(self, kind: type) -> str:
        if not self._is_own(kind.__module__):
            return f"{kind.__module__}.{kind.__qualname__}"
        members = tuple(
            (name, getattr(member, "func", member) if hasattr(member, "attrname") else member)
            for name, member in vars(kind).items()
            if isinstance(member, FunctionType) or not name.startswith(("__", "_abc_"))
        )
        return f"class {kind.__name__}{self.value((kind.__bases__, members))}"


def _former_hash(function: object) -> str:
    """Of the bytes of its files. Stored runs carry it, so it must never change."""
    if not (isinstance(function, FunctionType) and (home := Path(function.__code__.co_filename)).is_file()):
        return ""
    import cloudpickle

    with suppress(Exception):  # then it was random
        files = own_source.imported(home, home.parent, set())
        cells = own_reach.enclosed(function).values()
        parts = [function.__qualname__.encode(), str(function.__code__.co_firstlineno).encode()]
        parts += [file.read_bytes().replace(b"\r\n", b"\n") for file in files]
        parts += [repr(value).encode() for value in cells if isinstance(value, int | float | str)]
        parts += [cloudpickle.dumps(value) for value in cells if isinstance(value, np.ndarray | tuple | dict)]
        return hashlib.sha256(b"\0".join(parts)).hexdigest()[:8]
    return ""
