"""Plurals and lists for the sentences of messages and reports."""

from collections.abc import Iterable, Sequence

import numpy as np


def plural(count: int, noun: str, plural_noun: str = "") -> str:
    """Return the noun in the form that suits the count. The plural adds an s, unless another is given."""
    return noun if count == 1 else plural_noun or f"{noun}s"


def counted(count: int, noun: str, plural_noun: str = "") -> str:
    """Return a count with its noun, as in "1 unit" or "1,200 units"."""
    return f"{count:,} {plural(count, noun, plural_noun)}"


def listed(items: Iterable[str], conjunction: str = "and") -> str:
    """Return the items as in "a, b and c"."""
    words = list(items)
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}"


def format_ranges(numbers: Sequence[int], most: int = 12) -> str:
    """Return whole numbers as ranges, as in "0 to 4, 7". Beyond `most` ranges, give only count and ends."""
    values = np.unique(numbers)
    groups = np.split(values, np.flatnonzero(np.diff(values) > 1) + 1)
    if len(groups) > most:
        return f"{len(values):,} values from {values[0]} to {values[-1]}"
    return ", ".join(f"{g[0]} to {g[-1]}" if len(g) > 2 else ", ".join(map(str, g)) for g in groups)
