"""Seed the random generators that the whole process shares, for code that ignores the one it is given."""

import pickle
import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.random import bit_generator

from eldlab.support.compiling import kernel

GENERATOR_LOCK = threading.RLock()


@contextmanager
def seeded_generators(seed: int) -> Iterator[None]:
    """Seed Python's and NumPy's generators, and those that NumPy makes without a seed. Restore them after."""
    entropy: Any = bit_generator
    with GENERATOR_LOCK:
        before = np.random.get_state(), random.getstate(), entropy.randbits
        np.random.seed(seed)
        random.seed(seed)
        entropy.randbits = random.Random(-seed).getrandbits
        try:
            yield
        finally:
            np.random.set_state(before[0])
            random.setstate(before[1])
            entropy.randbits = before[2]


def generator_state() -> bytes:
    """Return a value that changes with each draw from those generators. Call it inside `seeded_generators`."""
    entropy: Any = bit_generator
    return pickle.dumps((np.random.get_state(), random.getstate(), entropy.randbits.__self__.getstate()))


@kernel
def seed_compiled_code(seed: int) -> None:
    """Seed the generators that numba uses in place of those. Each thread has its own, so it needs no lock."""
    np.random.seed(seed)
    random.seed(seed)
