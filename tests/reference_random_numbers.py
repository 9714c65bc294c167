"""A repeat's random numbers from NumPy's own SFC64, for working an algorithm's step without the kernels."""

import numpy as np

SEED = 7


class ReferenceRandomNumbers:
    def __init__(self, seed=SEED):
        *self.lanes, self.single = map(np.random.SFC64, np.random.SeedSequence(seed).spawn(5))

    def rows(self, width, count=1):
        """`count` uniform numbers for each of `width` units, in the order of a loop that draws that many."""
        raw = np.array([lane.random_raw(width // 4 * count) for lane in self.lanes]) >> np.uint64(12)
        return (raw / 2**52).reshape(4, width // 4, count).transpose(2, 1, 0).reshape(count, width)

    def row(self, width):
        return self.rows(width)[0]

    def normal_rows(self, width):
        first, second = self.rows(width, 2)
        radius, angle = np.sqrt(-2 * np.log(1 - first)), np.pi * (2 * second - 1)
        return radius * np.cos(angle), radius * np.sin(angle)

    def uniform(self):
        return np.random.Generator(self.single).random()

    def below(self, count):
        return (self.single.random_raw() >> 24) * count >> 40

    def other_than(self, count, taken):
        return [index for index in range(count) if index != taken][self.below(count - 1)]
