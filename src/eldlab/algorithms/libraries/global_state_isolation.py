"""Control the global state of the process while a library runs, so that its result depends only on a seed."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from eldlab.algorithms.global_generator_seeding import GENERATOR_LOCK, seeded_generators


@contextmanager
def isolated_global_state(seed: int) -> Iterator[None]:
    """Seed the global random generators, and silence a library's warnings, inside this block.

    Linear algebra gets one thread, because its rounding depends on the number of threads.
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
