"""The random numbers of a search, drawn from NumPy's own SFC64, to check an algorithm's step by hand."""

import numpy as np

SEED = 7


class ReferenceRandomNumbers:
    """Reproduces in NumPy the random numbers that a compiled search draws for a seed."""

    def __init__(self, seed=SEED):
        *self.lanes, self.single = map(np.random.SFC64, np.random.SeedSequence(seed).spawn(5))

    def rows(self, width, count=1):
        """Return `count` uniform numbers for each of `width` units, in the order that a kernel draws them."""
        raw = np.array([lane.random_raw(width // 4 * count) for lane in self.lanes]) >> np.uint64(12)
        return (raw / 2**52).reshape(4, width // 4, count).transpose(2, 1, 0).reshape(count, width)

    def row(self, width):
        return self.rows(width)[0]

    def normal_rows(self, width):
        first, second = self.rows(width, 2)
        radius = np.sqrt(-2 * np.log(1 - first))
        angle = np.pi * (2 * second - 1)
        return radius * np.cos(angle), radius * np.sin(angle)

    def uniform(self):
        return np.random.Generator(self.single).random()

    def below(self, count):
        return (self.single.random_raw() >> 24) * count >> 40

    def other_than(self, count, taken):
        return [index for index in range(count) if index != taken][self.below(count - 1)]
