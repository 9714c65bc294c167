"""Every use that this package makes of a private part of numba or NumPy. Check these after an upgrade.

Neither library has a public way to do these things. tests/algorithms and the tests of a changed user-defined
algorithm in tests/pipeline fail if one of them stops working.
"""

import random
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.np.ufunc.dufunc import DUFunc
from numba.np.ufunc.gufunc import GUFunc
from numpy.random import bit_generator

# NumPy calls `randbits` of this module for the seed of a generator that is made without one.
_numpy_seeding: Any = bit_generator


@contextmanager
def seeding_new_generators_from(source: random.Random) -> Iterator[None]:
    """Make `np.random.default_rng()` take its seed from `source`, not from the system, inside this block."""
    usual = _numpy_seeding.randbits
    _numpy_seeding.randbits = source.getrandbits
    try:
        yield
    finally:
        _numpy_seeding.randbits = usual


def is_numba_ufunc(value: object) -> bool:
    """Return whether a value is a function under `numba.vectorize` or `numba.guvectorize`."""
    return isinstance(value, DUFunc | GUFunc)


def clear_ufunc_disk_cache(ufunc: Any) -> None:
    """Delete what numba has cached on disk for a function under `numba.vectorize` or `numba.guvectorize`."""
    ufunc._dispatcher.cache.flush()


def has_disk_cache(jitted: Any) -> bool:
    """Return whether a function under `numba.njit` has `cache=True`."""
    return bool(jitted.stats.cache_path)


def fastmath_option(jitted: Any) -> object:
    """Return the `fastmath` option of a function under `numba.njit`, or None if it was not given."""
    return jitted.targetoptions.get("fastmath")
