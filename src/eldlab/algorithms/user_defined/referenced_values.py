"""Find the values that a user's function refers to: globals, closure variables and imported modules."""

import dis
import os
import site
import sys
import sysconfig
from collections import Counter, defaultdict, deque
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec, resolve_name
from pathlib import Path
from types import CodeType, FunctionType, ModuleType

import numpy as np

from eldlab.algorithms.user_defined import normalised_source

_LIBRARY_FOLDERS = (
    *(Path(sysconfig.get_path(name)) for name in ("stdlib", "platstdlib", "purelib", "platlib")),
    *map(Path, (*site.getsitepackages(), site.getusersitepackages())),
    Path(__file__).parents[2],  # eldlab itself
)
_LOG_TYPES = (int, float, list, set, dict, deque, defaultdict, Counter, np.ndarray)
_LOOKUP_FUNCTIONS = {"globals", "eval", "exec", "modules", "__subclasses__", "import_module", "__import__"}
_LOOKUP_FUNCTIONS |= {"environ", "getenv"}


def is_user_module(module: str | None, package: str) -> bool:
    """Return whether the module with this name is the user's code, and not part of a library.

    The `package` that holds the algorithm counts as the user's, even if it is installed.
    """
    if module in (None, "__main__") or str(module).partition(".")[0] == package or module not in sys.modules:
        return True
    return lies_outside_libraries(module_file(sys.modules[str(module)]))


def module_file(module: object) -> str | None:
    """Return the path of a module's file, or the folder of a package that has no file."""
    members = getattr(module, "__dict__", {})
    return members.get("__file__") or next(iter(members.get("__path__", ())), None)


@cache
def lies_outside_libraries(file: str | None) -> bool:
    """Return whether a file lies outside Python's standard library, the installed packages and eldlab."""
    return bool(file and not any(map(Path(file).is_relative_to, _LIBRARY_FOLDERS)))


def looks_up_by_name(code: CodeType) -> bool:
    """Return whether code finds values by their names as text, as with `globals()` or `os.environ`.

    Earlier releases tried to hash those values, and so gave such code another hash.
    """
    return any(
        _LOOKUP_FUNCTIONS.intersection(part.co_names) for part in normalised_source.nested_code_objects(code)
    )


def closure_values(function: FunctionType) -> dict[str, object]:
    """Return the variables that a nested function takes from the functions around it, by name."""
    values = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # the variable has no value yet
            values[name] = cell.cell_contents
    return values


def referenced_values(
    function: FunctionType, node: normalised_source.Definition | None, package: str
) -> list[tuple[object, ...]]:
    """Return a tuple for each global, closure variable and user's module that a function refers to.

    The tuple holds the name, the value, and then each attribute of that value that the function names.
    """
    codes, namespace = list(normalised_source.nested_code_objects(function.__code__)), function.__globals__
    names = {name for code in codes for name in code.co_names}
    constants = (*(c for code in codes for c in code.co_consts), *(function.__defaults__ or ()))
    words = {word for word in constants if isinstance(word, str) and word.replace(".", "_").isidentifier()}
    instructions = (instruction for code in codes for instruction in dis.get_instructions(code))
    loaded = {
        instruction.argval
        for instruction in instructions
        if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME")
    }
    values = {name: namespace[name] for name in loaded if name in namespace} | closure_values(function)
    # The environment as a whole differs between any two terminals, so it stays out of the hash.
    values = {name: value for name, value in values.items() if value is not os.environ}
    if node:
        for name in normalised_source.write_only_names(node):
            if type(values.get(name)) in _LOG_TYPES:
                del values[name]
    for name in (name for code in codes for name in _imported_names(code, namespace.get("__package__"))):
        if module := _import_user_module(name, package):
            values[f"import {name}"] = module
    attributes = sorted(name for name in names | words if not name.startswith("__"))
    return [(name, *_with_attributes(values[name], attributes, package, ())) for name in sorted(values)]


def _imported_names(code: CodeType, within: str | None) -> Iterator[str]:
    """Yield the modules that code imports, and the names after `from`, which may be modules too."""
    instructions = [
        instruction for instruction in dis.get_instructions(code) if instruction.opname != "EXTENDED_ARG"
    ]
    for level, members, instruction in zip(instructions, instructions[1:], instructions[2:], strict=False):
        if instruction.opname == "IMPORT_NAME":
            name = resolve_name("." * level.argval + instruction.argval, within)
            yield from (name, *(f"{name}.{member}" for member in members.argval or ()))


def _import_user_module(name: str, package: str) -> ModuleType | None:
    """Import and return the module with this name if it is the user's code. Otherwise return None.

    The function would soon import it anyway, and what counts is the module in memory, not its file.
    """
    if (top := name.partition(".")[0]) not in sys.modules:
        spec = find_spec(top)
        if spec is None or not lies_outside_libraries(_location(spec)):
            return None
    elif not is_user_module(top, package):
        return None
    with suppress(ImportError):
        return import_module(name)
    return None


def _location(spec: ModuleSpec) -> str | None:
    """Return the folder of a package or the file of a module, or None for a module that has neither."""
    if spec.submodule_search_locations:
        return next(iter(spec.submodule_search_locations))
    return spec.origin if spec.has_location else None


def _with_attributes(
    value: object, names: list[str], package: str, parents: tuple[int, ...]
) -> Iterator[object]:
    """Yield a value and, if it is a user's module or function, its attributes that are among `names`.

    A module's attributes may have been set after its file was read, and a function can have some too.
    """
    yield value
    if isinstance(value, ModuleType | FunctionType) and id(value) not in parents:
        module = value.__name__ if isinstance(value, ModuleType) else value.__module__
        if not is_user_module(module, package):
            return
        for name in names:
            if name in vars(value):
                yield from _with_attributes(vars(value)[name], names, package, (*parents, id(value)))
