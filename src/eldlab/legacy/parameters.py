"""Algorithm parameters that earlier releases lacked or gave another type, and how their runs are recognised.

The tables go by the algorithm's name, because a store must open even if a library is not installed.
"""

from collections.abc import Mapping
from typing import Any

from eldlab.records.results import ParameterValue

# Options that were added later, each with its legacy default: the behaviour from before the option existed.
_LEGACY_DEFAULTS: dict[str, dict[str, ParameterValue]] = {
    "gsa": {"coordinates": "mw"},
    "hlipso": {"centre": "closed_form"},
    "hliga": {"centre": "closed_form"},
    "hlibco": {"centre": "closed_form"},
    "niapy.SimulatedAnnealing": {"cooling_method": "cool_delta"},
    "pygmo.scipy_optimize": {"method": "auto"},
}

# Whole numbers that a stored winner may hold as a fraction, which the library then rounded down.
ROUNDED_DOWN = {("mealpy.OriginalAOA", "alpha")}

# Whole numbers that were taken for real numbers, or the other way round.
_RETYPED = ROUNDED_DOWN | {
    ("mealpy.DevSOA", "fc"),
    ("mealpy.OriginalSOA", "fc"),
    ("mealpy.OriginalSquirrelSA", "scaling_factor"),
    ("niapy.SimulatedAnnealing", "starting_temperature"),
    ("pygmo.sga", "param_s"),
}


def missing_legacy_defaults(algorithm: str, stored: Mapping[str, Any]) -> dict[str, ParameterValue]:
    """Return the legacy default of each option that is newer than the stored parameters."""
    return {name: value for name, value in _LEGACY_DEFAULTS.get(algorithm, {}).items() if name not in stored}


def params_for_key(algorithm: str, params: Mapping[str, Any]) -> dict[str, Any]:
    """Return the parameters to hash for the key of a job or the name of a study.

    Options at their legacy default are omitted, and a number has the type that it first had, so that old
    keys stay valid.
    """
    legacy_defaults = _LEGACY_DEFAULTS.get(algorithm, {})
    keyed = {}
    for name, value in params.items():
        if name in legacy_defaults and value == legacy_defaults[name]:
            continue
        keyed[name] = _with_other_type(value) if (algorithm, name) in _RETYPED else value
    return keyed


def _with_other_type(value: float) -> float:
    """Turn 2 into 2.0, and 2.0 into 2. The two are equal, but give different keys."""
    if isinstance(value, int):
        return float(value)
    return int(value) if value.is_integer() else value
