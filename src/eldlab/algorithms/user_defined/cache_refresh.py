"""Refresh the caches of a user's functions, so that they cannot hide a change to a global value."""

import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from numba.extending import is_jitted

from eldlab.algorithms.numba_numpy_internals import clear_ufunc_disk_cache, has_disk_cache, is_numba_ufunc
from eldlab.algorithms.user_defined.code_hash import CodeHashTextBuilder, identify_code
from eldlab.support.compiling import cache_user_function, caching_in

_hash_of_cache: "WeakKeyDictionary[Any, str]" = WeakKeyDictionary()  # the hash that each cache is good for


@contextmanager
def fresh_caches(function: object) -> Iterator[None]:
    """Make a user's function and its helpers use the present values of global variables inside this block.

    numba keeps the values with which it first compiled a function: in memory, and with `cache=True` on disk
    too. A function under `functools.cache` keeps its old answers.
    """
    describer = _describe_with_all_helpers(function)
    for _, value in describer.visited.values():
        if is_numba_ufunc(value) and describer.is_user_module(value.__wrapped__.__module__):
            clear_ufunc_disk_cache(value)  # numba cannot compile it again, so nothing may stay on disk
        elif hasattr(type(value), "cache_clear") and describer.is_user_module(value.__module__):
            _refresh(value)
    for jitted in describer.jitted:
        _refresh(jitted)
    # A helper that is first imported during the search must not find an old cache either.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as empty, caching_in(Path(empty)):
        yield


def _refresh(cached: Any) -> None:
    """Clear a function's cached answers, or compile it again, if its hash has changed."""
    version = identify_code(cached).version
    if _hash_of_cache.get(cached) == version:
        return
    if is_jitted(cached):
        if has_disk_cache(cached):
            cache_user_function(cached, version)
        if cached.signatures:
            cached.recompile()
    else:
        cached.cache_clear()
    _hash_of_cache[cached] = version


def _describe_with_all_helpers(function: object) -> CodeHashTextBuilder:
    """Return a describer that has visited a function, and each numba function that it could find by name."""
    describer = CodeHashTextBuilder(function)
    describer.describe(function)
    namespaces = list(describer.namespaces)
    if describer.looks_up_by_name:
        namespaces += [
            vars(module)
            for name, module in sys.modules.copy().items()
            if module and describer.is_user_module(name)
        ]
    for namespace in namespaces:
        for member in list(namespace.values()):
            if is_jitted(member):
                describer.describe(member)
    return describer
