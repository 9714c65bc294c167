"""Decorators that compile functions with numba, and a compile cache that no edit can leave out of date.

numba notices an edit only to a function's own file, not to the files of those that it calls. So each
package's cache lies in a folder named by a hash of all the sources that its kernels can reach, and by
the processor. Those are its own and all that they import, since numba freezes a constant into its code.
"""

import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from filelock import FileLock
from llvmlite import binding
from numba.core import codegen, event
from platformdirs import user_cache_path

from eldlab.support.diagnostics import note, show
from eldlab.support.disk import try_writing, user_path

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).resolve().parents[1]
# Only at the top level of a module, since a kernel sees nothing but its module's globals.
_IMPORT = re.compile(r"^(?:from|import) eldlab\.([\w.]+)(?: import (\([^)]*\)|.*))?", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile a function with numba when it is first called. It then runs without the GIL."""
    return _compile(function)


def leaf(function: Function) -> Function:
    """Compile a function that allocates no array. It beats a `kernel`, since it counts no references."""
    return _compile(function, _nrt=False)


def inline(function: Function) -> Function:
    """Compile a function like `leaf`, and merge it into its callers. Only compiled code may call it."""
    return _compile(function, cached=False, _nrt=False, forceinline=True, no_cpython_wrapper=True)


def is_compiled(package: str, name: str) -> bool:
    """Return whether the compile cache holds the code of this name, or there is no cache to fill."""
    mark = _marker_file(package, name)
    return mark is None or mark.exists()


@contextmanager
def first_compilation(package: str, name: str) -> Iterator[None]:
    """Hold a lock while the block compiles the code of this name, and then record that it is cached.

    A second process waits for the first, and then loads its work.
    """
    if (mark := _marker_file(package, name)) is None or mark.exists():
        yield
        return
    with ExitStack() as stack:
        with suppress(OSError, NotImplementedError):  # without locks, each compiles for itself
            stack.enter_context(FileLock(mark.with_suffix(".lock")))
        yield
        with suppress(OSError):
            mark.touch()


@cache
def _marker_file(package: str, name: str) -> Path | None:
    """Return the file whose presence says that the code of this name is cached.

    Its name includes the installation, because numba keeps the work of each installation apart.
    """
    installation = hashlib.sha256(os.fsencode(f"{_PACKAGE} {sys.version} {numba.__version__}")).hexdigest()
    folder = _cache_folder(package)
    return folder / f"{name}-{installation[:8]}.compiled" if folder else None


def _compile(function: Function, cached: bool = True, **options: bool) -> Function:
    compiled = numba.jit(nopython=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(
        function
    )
    folder = _cache_folder(function.__module__.split(".")[1])
    if cached and folder:
        with caching_in(folder):
            compiled.enable_caching()
    return cast(Function, compiled)


def cache_user_function(compiled: Any, name: str) -> None:
    """Cache a user's numba function in a folder of this name, kept for this evaluator and processor."""
    root = _cache_folder("search") or Path(tempfile.mkdtemp())
    with caching_in(root / "user-defined" / name):
        compiled.enable_caching()


@contextmanager
def caching_in(folder: Path) -> Iterator[None]:
    """Give this folder to each numba function whose cache is turned on inside. The others keep their own."""
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        yield
    finally:
        numba.config.CACHE_DIR = users_folder


@cache
def _cache_folder(package: str) -> Path | None:
    """Return the folder of a package's compile cache, or None if it cannot be written.

    Without a cache, every process compiles for itself.
    """
    root = user_path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("eldlab"))
    folder = root / f"{package}-{_source_digest(package)}-{processor_id()}"
    with suppress(OSError):
        try_writing(folder)
        return folder
    return None


def _source_digest(package: str) -> str:
    """Hash the sources that the kernels of a package can reach, whatever their line ends."""
    digest = hashlib.sha256()
    for file, source in sorted(_reachable_sources(package).items()):
        digest.update(file.relative_to(_PACKAGE).as_posix().encode())
        digest.update(source.encode())
    return digest.hexdigest()[:16]


def _reachable_sources(package: str) -> dict[Path, str]:
    """Read the files of a package, and every file of eldlab that they import, directly or not."""
    sources: dict[Path, str] = {}
    waiting = list((_PACKAGE / package).rglob("*.py"))
    while waiting:
        if (file := waiting.pop()) in sources:
            continue
        sources[file] = file.read_text(encoding="utf-8")
        for module, names in _IMPORT.findall(sources[file]):
            waiting += _files_of(module)
            if (_PACKAGE / module.replace(".", "/")).is_dir():  # what is taken from it may be a module too
                waiting += (
                    one for name in re.findall(r"\w+", names) for one in _files_of(f"{module}.{name}")
                )
    return sources


def _files_of(module: str) -> list[Path]:
    path = _PACKAGE / module.replace(".", "/")
    return [file for file in (path.with_suffix(".py"), path / "__init__.py") if file.is_file()]


def processor_id() -> str:
    """Return a name for the kind of processor for which numba compiles.

    Machines that share a home folder need it, or they would write to the same cache files.
    """
    name = numba.config.CPU_NAME or binding.get_host_cpu_name()
    features = numba.config.CPU_FEATURES or codegen.get_host_cpu_features()
    digest = hashlib.sha256(f"{binding.get_process_triple()} {features}".encode()).hexdigest()
    return f"{name}-{digest[:8]}"


class _CompilationNotice(event.Listener):  # type: ignore[misc]
    """A listener that tells the user, once, that the first start is slow because numba is compiling.

    numba raises its event only when the cache does not have the code.
    """

    def __init__(self) -> None:
        self.announced = False

    def on_start(self, compile_event: Any) -> None:
        module = compile_event.data["dispatcher"].__module__ or ""  # None for a function made by exec
        if not self.announced and module.startswith("eldlab."):
            self.announced = True
            show(
                note(
                    "compiling.first_start",
                    "Compiling for this machine, some seconds for each new algorithm. "
                    "Later starts use the cache.",
                )
            )

    def on_end(self, compile_event: Any) -> None:
        pass


event.register("numba:compile", _CompilationNotice())
