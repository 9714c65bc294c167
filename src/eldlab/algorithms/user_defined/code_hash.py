"""The hash of a user's algorithm: its code, and the helpers and values that the code names.

It is the same in a file and in a notebook, and it notices an edit that only some repeats would show. No
reading of code finds all that a function depends on, so do not extend this: `solving/change_detection.py` runs a
stored repeat again before any result is reused. Stored runs carry the hash, so its text must not change.
"""

import copyreg
import hashlib
import io
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.extending import is_jitted

from eldlab.algorithms.interface import CodeIdentity as CodeIdentity
from eldlab.algorithms.user_defined import references, source_text
from eldlab.cases.model import Case

_WRAPPER_SETTING_TYPES = (int, float, str, FunctionType)


def identify_code(function: object) -> CodeIdentity:
    describer = CodeDescriber(function)
    digest = hashlib.sha256(describer.describe(function).encode(errors="replace"))
    return CodeIdentity(digest.hexdigest()[:12], describer.looks_up_by_name or describer.has_unknown_value)


class CodeDescriber:
    """A user's functions and classes are described by their content, and a library's by their names."""

    def __init__(self, root: Any) -> None:
        root = root.func if isinstance(root, partial) else root
        self.package = str(getattr(root, "__module__", "")).partition(".")[0]
        self.jitted: list[Any] = []  # each after those that it calls
        self.namespaces: list[dict[str, Any]] = []  # in which it may find a helper by its name
        self.looks_up_by_name = self.has_unknown_value = False
        self.visited: dict[int, tuple[int, Any]] = {}  # holding each object keeps its id from reuse

    def describe(self, value: Any) -> str:
        if isinstance(value, np.generic):
            value = np.asarray(value)
        if value is None or type(value) in (bool, int, float, complex, str, bytes):
            return repr(value)
        if type(value) is tuple:
            return f"({','.join(map(self.describe, value))})"
        if type(value) is np.ndarray and not value.dtype.hasobject:
            return f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
        if isinstance(value, Case):
            return value.digest
        if id(value) in self.visited:
            return f"#{self.visited[id(value)][0]}"
        self.visited[id(value)] = len(self.visited), value
        try:
            return self._describe_object(value)
        except Exception:  # it has no value that can be compared, as a lock or a generator has none
            self.has_unknown_value = True
            return type(value).__name__

    def _describe_object(self, value: Any) -> str:
        if is_jitted(value):
            text = f"jit({value.targetoptions.get('fastmath')},{self.describe(value.py_func)})"
            self.jitted += [value] * self.is_user_module(value.__module__)
            return text
        if isinstance(value, FunctionType):
            return self._describe_function(value)
        if isinstance(value, ModuleType):
            return self._describe_module(value)
        if isinstance(value, type):
            return self._describe_class(value)
        if isinstance(value, property):
            return self.describe((value.fget, value.fset))
        if type(value) in (set, frozenset):
            return str(sorted(CodeDescriber(None).describe(item) for item in value))
        if type(value) in (list, dict):
            return type(value).__name__ + self.describe(
                tuple(value.items() if type(value) is dict else value)
            )
        if isinstance(value, io.IOBase):
            return type(value).__name__
        if isinstance(value, np.ufunc):
            return value.__name__
        if not self.is_user_module(type(value).__module__) and "__wrapped__" in dir(value):
            return self.describe(value.__wrapped__)  # a cache, a static method or one of numba's ufuncs
        reduce = copyreg.dispatch_table.get(type(value))
        parts = reduce(value) if reduce else value.__reduce_ex__(4)  # all that pickle would keep of it
        if isinstance(parts, str):
            return parts
        return self.describe(tuple(tuple(part) if isinstance(part, Iterator) else part for part in parts))

    def is_user_module(self, module: str | None) -> bool:
        return references.is_user_module(module, self.package)

    def _describe_function(self, function: FunctionType) -> str:
        if not self.is_user_module(function.__globals__.get("__name__")):
            held = (*references.closure_values(function).values(), getattr(function, "__wrapped__", None))
            held += tuple(getattr(function, "registry", {}).values())  # of singledispatch
            settings = tuple(value for value in held if isinstance(value, _WRAPPER_SETTING_TYPES))
            return (
                f"{function.__globals__['__name__']}.{function.__code__.co_qualname}{self.describe(settings)}"
            )
        code = function.__code__
        node = source_text.find_definition(code)
        if references.looks_up_by_name(code):
            self.looks_up_by_name = True
            self.namespaces.append(function.__globals__)
        values = (
            function.__defaults__,
            function.__kwdefaults__,
            *references.referenced_values(function, node, self.package),
        )
        return (
            source_text.normalised_text(node) if node else source_text.bytecode_text(code)
        ) + self.describe(values)

    def _describe_module(self, module: ModuleType) -> str:
        file = Path(getattr(module, "__file__", None) or "")
        if not self.is_user_module(module.__name__) or file.suffix != ".py":
            return module.__name__
        self.namespaces.append(vars(module))
        root = file.parents[module.__name__.count(".") + (file.stem == "__init__")]
        return "".join(
            source_text.normalised_text(source_text.parse_file(own))
            for own in source_text.imported_files(file, root, set())
        )

    def _describe_class(self, kind: type) -> str:
        if not self.is_user_module(kind.__module__):
            return f"{kind.__module__}.{kind.__qualname__}"
        members = tuple(
            (name, getattr(member, "func", member) if hasattr(member, "attrname") else member)
            for name, member in vars(kind).items()
            if isinstance(member, FunctionType) or not name.startswith(("__", "_abc_"))
        )
        return f"class {kind.__name__}{self.describe((kind.__bases__, members))}"
