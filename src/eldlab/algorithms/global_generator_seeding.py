"""Seed the global random generators of Python, NumPy and numba, for code that ignores its `rng` argument."""

import pickle
import random
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from eldlab.algorithms.numba_numpy_internals import seeding_new_generators_from
from eldlab.support.compiling import kernel

GENERATOR_LOCK = threading.RLock()  # the global generators can serve only one repeat at a time


@contextmanager
def seeded_generators(seed: int) -> Iterator[Callable[[], bytes]]:
    """Seed the global generators of Python and NumPy inside this block, and restore them afterwards.

    Generators that NumPy makes without a seed are seeded too. The block gets a function whose value changes
    with every draw from any of these generators.
    """
    new_seeds = random.Random(-seed)
    with GENERATOR_LOCK, seeding_new_generators_from(new_seeds):
        numpy_state, python_state = np.random.get_state(), random.getstate()
        np.random.seed(seed)
        random.seed(seed)
        try:
            yield lambda: pickle.dumps((np.random.get_state(), random.getstate(), new_seeds.getstate()))
        finally:
            np.random.set_state(numpy_state)
            random.setstate(python_state)


@kernel
def seed_compiled_code(seed: int) -> None:
    """Seed the generators that numba code uses for `np.random` and `random`.

    Each thread has its own, so this needs no lock.
    """
    np.random.seed(seed)
    random.seed(seed)
