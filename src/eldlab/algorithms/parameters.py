"""The kinds of parameter that an algorithm can have, each with its default, valid values and tuning range."""

import json
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from eldlab.errors import EldlabError, unknown_name_error
from eldlab.records.results import ParameterValue
from eldlab.support import input_limits

Params = dict[str, Any]

ANY_NUMBER = (-(10**15), 10**15)


@dataclass(frozen=True)
class NumberParameter:
    """A numeric parameter of an algorithm. It is a whole number if `default` is an int, else a real number.

    Attributes:
        valid: The lowest and the highest value that a user may give.
        tune: The range that a study searches. If it is None, studies keep the default.
        log: Whether a study searches that range on a logarithmic scale.
        counts_dispatches: Whether the algorithm holds this many dispatches in memory at once.
    """

    default: float
    valid: tuple[float, float]
    meaning: str = ""
    tune: tuple[float, float] | None = None
    log: bool = False
    counts_dispatches: bool = False

    @property
    def is_integer(self) -> bool:
        return isinstance(self.default, int)

    def checked(self, name: str, value: object) -> ParameterValue:
        """Return a user's value as an int or a float. Raise an error if it is not in the valid range."""
        low, high = self.valid
        if self.is_integer:
            return input_limits.whole_number(name, value, int(low), int(high))
        return input_limits.real_number(name, value, low, high)


@dataclass(frozen=True)
class ChoiceParameter:
    """A parameter of an algorithm that takes one of several options. An empty `valid` allows any word."""

    default: ParameterValue
    valid: tuple[ParameterValue, ...]
    meaning: str = ""
    tune: tuple[ParameterValue, ...] | None = None

    def checked(self, name: str, value: object) -> ParameterValue:
        """Return the option that a user's value names. Raise an error if there is no such option."""
        if not self.valid:
            return str(value)
        if value not in self.valid:
            raise unknown_name_error(f"value of {name}", value, map(str, self.valid))
        return self.valid[self.valid.index(value)]


@dataclass(frozen=True)
class NumberOrListParameter:
    """A parameter of a library's optimiser that takes a number or a list of numbers.

    A list is kept as JSON text. The default "auto" leaves the value to the library.
    """

    default: str = "auto"
    tune: None = None

    def checked(self, name: str, value: Any) -> ParameterValue:
        """Return a user's value as a number, or as the text of a list. Raise an error for anything else."""
        with suppress(ValueError):
            value = json.loads(value) if isinstance(value, str) else value
        if isinstance(value, list | tuple) and value and all(map(input_limits.is_number, value)):
            return json.dumps([self.checked(name, number) for number in value])
        if input_limits.is_number(value):
            return int(value) if value % 1 == 0 else float(value)
        if value is None or value == self.default:
            return self.default
        raise EldlabError(f"{name} is {value!r}, but must be a number or a list of numbers. Choose one.")

    def library_value(self, value: ParameterValue) -> Any:
        """Return a checked value in the form that the library takes: a number or a tuple of numbers."""
        return tuple(json.loads(value)) if isinstance(value, str) else value


Parameter = NumberParameter | ChoiceParameter | NumberOrListParameter


class ParameterNoEffectRule(NamedTuple):
    """A rule that the parameter `name` has no effect while the parameter `other` equals `value`.

    `value` may also be the name of a third parameter, which then stands for the value of that parameter.
    """

    name: str
    other: str
    value: ParameterValue

    def applies_to(self, params: Params) -> bool:
        """Return whether these parameter values leave the rule's parameter without effect."""
        return bool(params[self.other] == params.get(str(self.value), self.value))


def population_size(default: int, least: int, tune: tuple[int, int], meaning: str) -> NumberParameter:
    """Return the parameter for the size of a population, which studies tune on a logarithmic scale."""
    return NumberParameter(
        default, (least, input_limits.MAX_POPULATION), meaning, tune, log=True, counts_dispatches=True
    )
