"""The `kernel` decorator: numba with a cache that no edit can leave stale.

numba notices an edit only to a function's own file, not to the files of those that it calls. So each
package's cache lies in a folder named by a hash of all the sources that its kernels can reach, and by
the processor.
"""

import hashlib
import logging
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import binding
from numba.core import codegen, event
from platformdirs import user_cache_path

from eldlab.support.disk import try_writing, user_path
from eldlab.support.sources import source_digest

Function = TypeVar("Function", bound=Callable[..., Any])

_REACH = {"search": ("search",), "algorithms": ("search", "algorithms"), "exact": ("exact",)}


def kernel(function: Function) -> Function:
    """Compile on first use, without the GIL."""
    return _compile(function)


def leaf(function: Function) -> Function:
    """A kernel that allocates nothing, and so need not count references to its arrays."""
    return _compile(function, _nrt=False)


def inline(function: Function) -> Function:
    """A leaf that is merged into its callers, and that only compiled code may call."""
    return _compile(function, cached=False, _nrt=False, forceinline=True, no_cpython_wrapper=True)


def _compile(function: Function, cached: bool = True, **options: bool) -> Function:
    compiled = numba.jit(nopython=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(
        function
    )
    folder = _cache_folder(function.__module__.split(".")[1])
    if cached and folder:
        # Only for this moment, so that the user's own numba functions keep their own cache.
        users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            compiled.enable_caching()
        finally:
            numba.config.CACHE_DIR = users_folder
    return cast(Function, compiled)


@cache
def _cache_folder(package: str) -> Path | None:
    """None if it cannot be written: then every process compiles for itself."""
    root = user_path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("eldlab"))
    folder = root / f"{package}-{source_digest('support/compiling.py', *_REACH[package])}-{_processor()}"
    with suppress(OSError):
        try_writing(folder)
        return folder
    return None


def _processor() -> str:
    """What numba compiles for. Machines that share a home folder would otherwise write to the same files."""
    name = numba.config.CPU_NAME or binding.get_host_cpu_name()
    features = numba.config.CPU_FEATURES or codegen.get_host_cpu_features()
    digest = hashlib.sha256(f"{binding.get_process_triple()} {features}".encode()).hexdigest()
    return f"{name}-{digest[:8]}"


class _Announcer(event.Listener):  # type: ignore[misc]
    """Says why the first start is slow. numba raises this event only when its cache has nothing."""

    def __init__(self) -> None:
        self.announced = False

    def on_start(self, compile_event: Any) -> None:
        if not self.announced and compile_event.data["dispatcher"].__module__.startswith("eldlab."):
            self.announced = True
            logging.getLogger("eldlab").warning(
                "Compiling for this machine, some seconds for each new algorithm. "
                "Later starts use the cache.",
                extra={"label": "Note"},
            )

    def on_end(self, compile_event: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
