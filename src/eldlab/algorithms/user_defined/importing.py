"""Import the file of a user-defined algorithm, so that it shares no helper module with another such file."""

import sys
from collections.abc import Callable, Sequence
from contextlib import nullcontext, suppress
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from eldlab.algorithms.user_defined.referenced_values import lies_outside_libraries, module_file
from eldlab.errors import EldlabError, unknown_name_error
from eldlab.support.disk import safe_file_name, user_path


class IsolatedUserImports:
    """A context manager that gives one user-defined algorithm its own helper modules and import path.

    Python keeps one module under each name, so two folders that each have a utils.py would share the first.
    The algorithm's modules are therefore in `sys.modules` only inside `with`, and each job imports them anew.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = str(folder)
        self._modules: dict[str, ModuleType] = {}
        self._path: list[str] = []

    def __enter__(self) -> None:
        self._outer_names, self._outer_path = set(sys.modules), sys.path[:]
        # The folder comes last, so that a file named like a library does not hide that library.
        sys.path[:] = self._path or [*sys.path, self._folder]
        sys.modules.update(self._modules)
        sys.meta_path.insert(sys.meta_path.index(PathFinder), self)

    def __exit__(self, *error: object) -> None:
        self._modules, self._path = self.imported_modules(), sys.path[:]
        for name in self._modules:
            del sys.modules[name]
        sys.path[:] = self._outer_path
        sys.meta_path.remove(self)

    def __reduce__(self) -> tuple[Any, ...]:
        # Another process gets the helper modules with the function: see `pickle_with_user_modules`.
        return nullcontext, ()

    def imported_modules(self) -> dict[str, ModuleType]:
        """Return the user's modules that have been imported inside the `with` block, by name."""
        new = {name: sys.modules[name] for name in sys.modules.keys() - self._outer_names}
        return {name: module for name, module in new.items() if _is_user_file(module_file(module))}

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        """Make `import` prefer a helper beside the algorithm's file to one of that name beside run.py."""
        if path is not None or not (beside := PathFinder.find_spec(name, [self._folder])):
            return None
        usual, outer = PathFinder.find_spec(name), PathFinder.find_spec(name, self._outer_path)
        if usual and outer and usual.origin == outer.origin and _is_user_file(usual.origin) and beside.origin:
            return beside
        return None


def _is_user_file(file: str | None) -> bool:
    """Return whether a file is the user's code, and not part of an installed library.

    On a cluster, libraries may also lie in site-packages folders outside this Python's installation.
    """
    return lies_outside_libraries(file) and not {"site-packages", "dist-packages"} & {*Path(str(file)).parts}


def load_function(reference: str, folders: list[Path]) -> tuple[Callable[..., object], IsolatedUserImports]:
    """Load the function that `file.py:name` names, and return it with the imports that it needs.

    The file is taken from the first of `folders` that has it.
    """
    file, _, name = str(reference).rpartition(":")
    if not file.endswith(".py"):
        raise EldlabError(f"function is {reference!r}, but must name a file and a function: jaya.py:search.")
    path = next((found for folder in folders if (found := folder / user_path(file)).is_file()), None)
    if path is None:
        raise EldlabError(f"There is no {file} in {' or '.join(map(str, folders))}. Correct `function`.")
    imports = IsolatedUserImports(path.resolve().parent)
    with imports:
        module = _execute_as_module(path.resolve())
    functions = {key: value for key, value in vars(module).items() if callable(value)}
    if name not in functions:
        raise unknown_name_error(f"function in {path}", name, functions)
    return functions[name], imports


def _execute_as_module(file: Path) -> ModuleType:
    """Run a Python file, and return it as a module.

    The module gets the name that an import would give it, unless another module has that name.
    """
    import cloudpickle

    spec = find_spec(file.stem) if file.stem.isidentifier() and file.stem not in sys.modules else None
    importable_file = spec.origin if spec else getattr(sys.modules.get(file.stem), "__file__", None)
    module = ModuleType(
        file.stem if importable_file == str(file) else f"eldlab_user_{safe_file_name(file.stem)}"
    )
    module.__file__ = str(file)
    sys.modules[module.__name__] = module
    cloudpickle.register_pickle_by_value(module)  # a cluster's workers do not have the file
    exec(compile(file.read_bytes(), module.__file__, "exec"), vars(module))
    return module


def pickle_with_user_modules(value: object) -> bytes:
    """Pickle a value for another process, together with the code of the user's helper modules in use.

    The other process may have different modules under the same names. But if a helper holds something that
    cannot be pickled, such as a lock, that process must import the helpers itself.
    """
    import cloudpickle

    in_use = [finder for finder in sys.meta_path if isinstance(finder, IsolatedUserImports)]
    registered = cloudpickle.list_registry_pickle_by_value()
    helpers = [
        module
        for imports in in_use
        for name, module in imports.imported_modules().items()
        if name not in registered
    ]
    for module in helpers:
        cloudpickle.register_pickle_by_value(module)
    try:
        with suppress(Exception):
            return bytes(cloudpickle.dumps(value))
    finally:
        for module in helpers:
            cloudpickle.unregister_pickle_by_value(module)
    return bytes(cloudpickle.dumps(value))
