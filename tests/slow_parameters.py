"""Keep a few parameter sets of a costly test in the quick suite, and the others in the full suite."""

import pytest


def slow_after(count, values):
    """Return the values for `parametrize` with all but the first `count` marked slow.

    A tuple gives one value for each of several argument names.
    """
    others = (value if isinstance(value, tuple) else (value,) for value in values[count:])
    return [*values[:count], *(pytest.param(*value, marks=pytest.mark.slow) for value in others)]
