"""Mark most values of a parametrized test as slow, so that the quick suite runs only a sample."""

import pytest


def slow_except(values, quick):
    """Return the values for `parametrize`, with each one that is not in `quick` marked as slow."""
    assert set(quick) <= set(values)
    return [value if value in quick else pytest.param(value, marks=pytest.mark.slow) for value in values]
