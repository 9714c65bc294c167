"""Whole numbers in brief."""

from collections.abc import Sequence

import numpy as np


def format_ranges(numbers: Sequence[int], most: int = 12) -> str:
    """As in "0 to 4, 7"."""
    values = np.unique(numbers)
    groups = np.split(values, np.flatnonzero(np.diff(values) > 1) + 1)
    if len(groups) > most:
        return f"{len(values):,} values from {values[0]} to {values[-1]}"
    return ", ".join(f"{g[0]} to {g[-1]}" if len(g) > 2 else ", ".join(map(str, g)) for g in groups)
