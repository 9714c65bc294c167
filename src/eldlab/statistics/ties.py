"""Treat results that agree within the success tolerance as ties."""

import numpy as np

from eldlab.support.arrays import Floats


def merge_ties(values: Floats, margin: float) -> Floats:
    """Return the values with each group of nearly equal values replaced by the least of the group.

    The closest values are joined first, and a group spans at most `margin`. Joining every pair within the
    margin would chain a large, dense sample into a single tie.
    """
    levels, level_of = np.unique(values, return_inverse=True)
    steps = np.diff(levels)
    starts_group = np.ones(len(levels), dtype=bool)
    other_end = list(range(len(levels)))  # kept true only at the two ends of a group
    for step in np.argsort(steps, kind="stable")[: (steps <= margin).sum()]:
        low, high = other_end[step], other_end[step + 1]
        if levels[high] - levels[low] <= margin:
            other_end[low], other_end[high] = high, low
            starts_group[step + 1] = False
    return np.asarray(levels[starts_group][np.cumsum(starts_group) - 1][level_of])
