"""What a user's function can read: globals, enclosed values, and the modules that it imports."""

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
from importlib.util import find_spec, resolve_name
from pathlib import Path
from types import CodeType, FunctionType, ModuleType

import numpy as np

from eldlab.algorithms.user_defined import source_text

_LIBRARY_FOLDERS = (
    *(Path(sysconfig.get_path(name)) for name in ("stdlib", "platstdlib", "purelib", "platlib")),
    *map(Path, (*site.getsitepackages(), site.getusersitepackages())),
    Path(__file__).parents[2],  # eldlab itself
)
_LOG_TYPES = (int, float, list, set, dict, deque, defaultdict, Counter, np.ndarray)
_LOOKUPS = {"globals", "eval", "exec", "modules", "__subclasses__", "import_module", "__import__"}
_LOOKUPS |= {"environ", "getenv"}


def is_user_module(module: str | None, package: str) -> bool:
    """Whether it is no library's. The algorithm's own `package` counts, even if it is installed."""
    if module in (None, "__main__") or str(module).partition(".")[0] == package or module not in sys.modules:
        return True
    return lies_outside_libraries(module_file(sys.modules[str(module)]))


def module_file(module: object) -> str | None:
    """Return the module's file, or the folder of a package that has none."""
    members = getattr(module, "__dict__", {})
    return members.get("__file__") or next(iter(members.get("__path__", ())), None)


@cache
def lies_outside_libraries(file: str | None) -> bool:
    return bool(file and not any(map(Path(file).is_relative_to, _LIBRARY_FOLDERS)))


def looks_up_by_name(code: CodeType) -> bool:
    """Whether it finds values by their names as text. Earlier releases tried to hash those values."""
    return any(_LOOKUPS.intersection(part.co_names) for part in source_text.nested_code_objects(code))


def closure_values(function: FunctionType) -> dict[str, object]:
    values = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not assigned yet
            values[name] = cell.cell_contents
    return values


def referenced_values(
    function: FunctionType, node: source_text.Definition | None, package: str
) -> list[tuple[object, ...]]:
    """Each name with its value, followed by those of the value's attributes that the function names."""
    codes, space = list(source_text.nested_code_objects(function.__code__)), function.__globals__
    names = {name for code in codes for name in code.co_names}
    constants = (*(c for code in codes for c in code.co_consts), *(function.__defaults__ or ()))
    words = {word for word in constants if isinstance(word, str) and word.replace(".", "_").isidentifier()}
    steps = (step for code in codes for step in dis.get_instructions(code))
    loaded = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
    values = {name: space[name] for name in loaded if name in space} | closure_values(function)
    # The environment as a whole differs between any two terminals, so it stays out of the hash.
    values = {name: value for name, value in values.items() if value is not os.environ}
    for name in source_text.write_only_names(node) if node else ():
        if type(values.get(name)) in _LOG_TYPES:
            del values[name]
    for name in (name for code in codes for name in _imported_names(code, space.get("__package__"))):
        if module := _import_user_module(name, package):
            values[f"import {name}"] = module
    attributes = sorted(name for name in names | words if not name.startswith("__"))
    return [(name, *_with_attributes(values[name], attributes, package, ())) for name in sorted(values)]


def _imported_names(code: CodeType, within: str | None) -> Iterator[str]:
    """The modules that it imports, and the names after `from`, which may be modules too."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for level, members, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "IMPORT_NAME":
            name = resolve_name("." * level.argval + step.argval, within)
            yield from (name, *(f"{name}.{member}" for member in members.argval or ()))


def _import_user_module(name: str, package: str) -> ModuleType | None:
    """Imported now, as the function soon would: what counts is the module in memory, not its file."""
    if (top := name.partition(".")[0]) not in sys.modules:
        spec = find_spec(top)
        places = spec and (spec.submodule_search_locations or [str(spec.origin)] * spec.has_location)
        if not lies_outside_libraries(next(iter(places or ()), None)):
            return None
    elif not is_user_module(top, package):
        return None
    with suppress(ImportError):
        return import_module(name)
    return None


def _with_attributes(
    value: object, names: list[str], package: str, above: tuple[int, ...]
) -> Iterator[object]:
    """Those of a module may have been set since its file was read, and a function can hold some too."""
    yield value
    if isinstance(value, ModuleType | FunctionType) and id(value) not in above:
        own = is_user_module(value.__name__ if isinstance(value, ModuleType) else value.__module__, package)
        for name in (name for name in names if own and name in vars(value)):
            yield from _with_attributes(vars(value)[name], names, package, (*above, id(value)))
