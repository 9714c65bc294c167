"""The process's global state, made to depend on a seed while a library runs."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from eldlab.algorithms.global_generators import GENERATOR_LOCK, seeded_generators


@contextmanager
def isolated_global_state(seed: int) -> Iterator[None]:
    """Seed the global generators, and silence the library's warnings.

    Linear algebra gets one thread, as its rounding depends on their number.
    """
    with (
        GENERATOR_LOCK,
        _thread_pools().limit(limits=1),
        np.errstate(all="ignore"),
        seeded_generators(seed),
        warnings.catch_warnings(action="ignore"),
    ):
        yield


@cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401 (it has a BLAS of its own, which must be loaded to be found)

    return ThreadpoolController()
