"""Compute the hash of a user-defined algorithm from its code, and from the helpers and values that it uses.

The hash is the same in a file and in a notebook, and it notices an edit that only some repeats would show. No
reading of code finds all that a function depends on, so do not extend this module. Instead,
`solving/algorithm_change_detection.py` runs a stored repeat again before any result is reused.

Stored runs carry the hash, so the text from which it is made must not change.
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

from eldlab.algorithms.interface import UserCodeVersion
from eldlab.algorithms.numba_numpy_internals import fastmath_option
from eldlab.algorithms.user_defined import normalised_source, referenced_values
from eldlab.cases.model import Case
from eldlab.legacy.former_names_in_hashes import attributes_for_hash, name_for_hash

_WRAPPER_SETTING_TYPES = (int, float, str, FunctionType)


def identify_code(function: object) -> UserCodeVersion:
    """Return the hash of a user's function, which serves as its version."""
    describer = CodeHashTextBuilder(function)
    digest = hashlib.sha256(describer.describe(function).encode(errors="replace"))
    reasons = (describer.looks_up_by_name, describer.has_unknown_value, describer.has_eldlab_object)
    return UserCodeVersion(digest.hexdigest()[:12], may_have_older_hash=any(reasons))


class CodeHashTextBuilder:
    """Turns a user's function, and all that the function refers to, into the text that is hashed.

    A user's functions and classes are described by their content, and a library's by their names.

    Attributes:
        jitted: The user's numba functions that were found, each after the functions that it calls.
        namespaces: The namespaces in which the code may find a helper by its name.
        looks_up_by_name: Whether the code finds values by their names as text, as with `globals()`.
        has_unknown_value: Whether some value could be described only by its type.
        has_eldlab_object: Whether the text holds an object such as a `Unit`, whose attributes may have been
            other ones in an earlier release.
        visited: Each object that has been described, with its position, by its id.
    """

    def __init__(self, root: Any) -> None:
        root = root.func if isinstance(root, partial) else root
        self.package = str(getattr(root, "__module__", "")).partition(".")[0]
        self.jitted: list[Any] = []
        self.namespaces: list[dict[str, Any]] = []
        self.looks_up_by_name = self.has_unknown_value = self.has_eldlab_object = False
        self.visited: dict[int, tuple[int, Any]] = {}  # holding each object keeps its id from reuse

    def describe(self, value: Any) -> str:
        """Return the text that stands for a value in the hash. An object that was seen before is a number."""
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
        except Exception:  # it has no value that can be compared; a lock or a generator is an example
            self.has_unknown_value = True
            return type(value).__name__

    def _describe_object(self, value: Any) -> str:
        if is_jitted(value):
            text = f"jit({fastmath_option(value)},{self.describe(value.py_func)})"
            if self.is_user_module(value.__module__):
                self.jitted.append(value)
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
            return str(sorted(CodeHashTextBuilder(None).describe(item) for item in value))
        if type(value) is list:
            return "list" + self.describe(tuple(value))
        if type(value) is dict:
            return "dict" + self.describe(tuple(value.items()))
        if isinstance(value, io.IOBase):
            return type(value).__name__
        if isinstance(value, np.ufunc):
            return value.__name__
        if not self.is_user_module(type(value).__module__) and "__wrapped__" in dir(value):
            return self.describe(value.__wrapped__)  # a cache, a static method or one of numba's ufuncs
        return self._describe_as_pickled(value)

    def _describe_as_pickled(self, value: Any) -> str:
        """Return the text of all that pickle would keep of an object."""
        reduce = copyreg.dispatch_table.get(type(value))
        parts: Any = reduce(value) if reduce else value.__reduce_ex__(4)
        if isinstance(parts, str):
            return parts
        if type(value).__module__.startswith("eldlab.") and len(parts) > 2 and type(parts[2]) is dict:
            self.has_eldlab_object = True
            parts = (*parts[:2], attributes_for_hash(type(value), parts[2]), *parts[3:])
        return self.describe(tuple(tuple(part) if isinstance(part, Iterator) else part for part in parts))

    def is_user_module(self, module: str | None) -> bool:
        """Return whether the module with this name is the user's code, and not part of a library."""
        return referenced_values.is_user_module(module, self.package)

    def _describe_function(self, function: FunctionType) -> str:
        if not self.is_user_module(function.__globals__.get("__name__")):
            return self._describe_library_function(function)
        code = function.__code__
        node = normalised_source.find_definition(code)
        if referenced_values.looks_up_by_name(code):
            self.looks_up_by_name = True
            self.namespaces.append(function.__globals__)
        values = (
            function.__defaults__,
            function.__kwdefaults__,
            *referenced_values.referenced_values(function, node, self.package),
        )
        text = normalised_source.normalised_text(node) if node else normalised_source.bytecode_text(code)
        return text + self.describe(values)

    def _describe_library_function(self, function: FunctionType) -> str:
        """Return the name of a library's function and, if it is a wrapper, what it wraps and its settings."""
        held = (*referenced_values.closure_values(function).values(), getattr(function, "__wrapped__", None))
        held += tuple(getattr(function, "registry", {}).values())  # the cases of a singledispatch function
        settings = tuple(value for value in held if isinstance(value, _WRAPPER_SETTING_TYPES))
        name = name_for_hash(f"{function.__globals__['__name__']}.{function.__code__.co_qualname}")
        return name + self.describe(settings)

    def _describe_module(self, module: ModuleType) -> str:
        file = Path(getattr(module, "__file__", None) or "")
        if not self.is_user_module(module.__name__) or file.suffix != ".py":
            return module.__name__
        self.namespaces.append(vars(module))
        root = file.parents[module.__name__.count(".") + (file.stem == "__init__")]
        return "".join(
            normalised_source.normalised_text(normalised_source.parse_file(imported))
            for imported in normalised_source.imported_files(file, root, set())
        )

    def _describe_class(self, cls: type) -> str:
        if not self.is_user_module(cls.__module__):
            return name_for_hash(f"{cls.__module__}.{cls.__qualname__}")
        # A member with `attrname` is a cached property, which holds its function as `func`.
        members = tuple(
            (name, getattr(member, "func", member) if hasattr(member, "attrname") else member)
            for name, member in vars(cls).items()
            if isinstance(member, FunctionType) or not name.startswith(("__", "_abc_"))
        )
        return f"class {cls.__name__}{self.describe((cls.__bases__, members))}"
