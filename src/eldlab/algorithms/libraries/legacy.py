"""Parameters that earlier releases described in another way. Their stored runs stay recognised."""

import logging
from dataclasses import dataclass, replace

from eldlab.algorithms.parameters import ChoiceParameter, NumberParameter, Parameter
from eldlab.records.results import ParameterValue
from eldlab.support import limits

# Stored runs lack these parameters, and ran with these values.
ADDED: dict[str, dict[str, ParameterValue]] = {
    "niapy.SimulatedAnnealing": {"cooling_method": "cool_delta"},
    "pygmo.scipy_optimize": {"method": "auto"},
}
# These were taken for real numbers and are whole, or the other way round.
_ROUNDED_DOWN = {("mealpy.OriginalAOA", "alpha")}
_RETYPED = _ROUNDED_DOWN | {
    ("mealpy.DevSOA", "fc"),
    ("mealpy.OriginalSOA", "fc"),
    ("mealpy.OriginalSquirrelSA", "scaling_factor"),
    ("niapy.SimulatedAnnealing", "starting_temperature"),
    ("pygmo.sga", "param_s"),
}


@dataclass(frozen=True)
class RoundedDownParameter(NumberParameter):
    """A whole number that stored winners may hold as a fraction, since its library rounds it down."""

    def checked(self, name: str, value: object) -> ParameterValue:
        if isinstance(value, float) and limits.is_number(value) and value % 1:
            logging.getLogger("eldlab").warning(
                "%s is %g, but the library takes a whole number, so %d is used.", name, value, int(value)
            )
            value = int(value)
        return super().checked(name, value)


def with_history(optimiser: str, name: str, parameter: Parameter) -> Parameter:
    """Return the parameter with what is needed to recognise the runs of earlier releases."""
    if isinstance(parameter, ChoiceParameter) and name in ADDED.get(optimiser, {}):
        return replace(parameter, formerly=ADDED[optimiser][name])
    if isinstance(parameter, NumberParameter) and (optimiser, name) in _RETYPED:
        parameter = replace(parameter, former_type=float if parameter.is_integer else int)
    if (optimiser, name) in _ROUNDED_DOWN:
        return RoundedDownParameter(**vars(parameter))
    return parameter
