"""Keep a few parameter sets of a costly test in the quick suite, and the others in the full suite."""

import pytest


def slow_after(count, values):
    """Return the values for `parametrize` with all but the first `count` marked slow.

    A tuple gives one value for each of several argument names.
    """
    others = (value if isinstance(value, tuple) else (value,) for value in values[count:])
    return [*values[:count], *(pytest.param(*value, marks=pytest.mark.slow) for value in others)]


def slow_except(values, quick):
    """Return the values for `parametrize`, with each one that is not in `quick` marked slow."""
    assert set(quick) <= set(values)
    return [value if value in quick else pytest.param(value, marks=pytest.mark.slow) for value in values]
