"""The largest inputs that eldlab accepts, and functions that check a number against its range."""

import math
from numbers import Real

from eldlab.errors import EldlabError

MAX_UNITS = 100_000
MAX_UNITS_WITH_LOSSES = 2_000
MAX_HOURS = 8_784  # a leap year
MAX_OUTPUTS = 1_000_000  # hours x units
MAX_VALVE_POINTS = 10_000  # per unit
MAX_ZONES = 100  # per unit
MAX_FUELS = 100  # per unit
MAX_TOTAL_MW = 1e8  # beyond this, doubles cannot balance a dispatch to 1e-6 MW
MAX_COEFFICIENT = 1e15
MAX_EXPONENT = 20  # of the exponential term of an emission; published ones reach 10
MAX_POPULATION = 100_000
MAX_TABLE_CELLS = 50_000_000  # population x units, and repeats x units
MAX_REPEATS = 100_000
MAX_EVALUATIONS = 10**12
MAX_SEED = 2**32 - 1
MAX_WORKERS = 1_024
MAX_TRIALS = 5_000
MAX_FRONT_POINTS = 2_000


def is_number(value: object) -> bool:
    """Return whether the value is a finite real number. True and False are not numbers here."""
    if isinstance(value, bool) or not isinstance(value, Real):
        return False
    try:
        return math.isfinite(value)
    except OverflowError:
        return False


def true_or_false(name: str, value: object) -> bool:
    """Return the value of the setting `name`, or raise an error if it is not a bool."""
    if not isinstance(value, bool):
        raise EldlabError(f"{name} is {value!r}, but must be true or false.")
    return value


def real_number(name: str, value: object, low: float, high: float) -> float:
    """Return the value as a float, or raise an error if it is not a number from `low` to `high`."""
    if isinstance(value, Real) and is_number(value) and low <= float(value) <= high:
        return float(value)
    raise EldlabError(f"{name} is {value!r}, but must be a number from {low:g} to {high:g}. Choose one.")


def whole_number(name: str, value: object, low: int, high: int) -> int:
    """Return the value as an int, or raise an error if it is not a whole number from `low` to `high`.

    A float such as 1e5 counts as whole.
    """
    if isinstance(value, Real) and is_number(value) and low <= float(value) <= high and value % 1 == 0:
        return int(float(value))
    raise EldlabError(
        f"{name} is {value!r}, but must be a whole number from {low:,} to {high:,}. Choose one."
    )
