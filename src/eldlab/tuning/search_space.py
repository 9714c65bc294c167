"""The parameter ranges that a study searches, and the mapping of parameter sets to the unit cube."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution

from eldlab.algorithms import Algorithm
from eldlab.algorithms.parameters import (
    ANY_NUMBER,
    ChoiceParameter,
    NumberParameter,
    Parameter,
    ParameterNoEffectRule,
    Params,
)
from eldlab.errors import EldlabError
from eldlab.support import input_limits
from eldlab.support.arrays import Floats
from eldlab.support.suggested_settings import setting

_MOST_DRAWS = 2000
_END_ZONE = 0.02  # a value within this share of an end of its range lies at that end


@dataclass(frozen=True)
class SearchSpace:
    """The parameters of an algorithm that a study varies, with their ranges, and the values of the others.

    Attributes:
        defaults: A value for every parameter. One that the user fixed has its fixed value.
        requested_ranges: The range or the options of each parameter that is not fixed.
    """

    algorithm: Algorithm
    defaults: Params
    requested_ranges: dict[str, BaseDistribution]

    @classmethod
    def create(cls, algorithm: Algorithm, changes: Mapping[str, Any]) -> Self:
        """Return an algorithm's usual search space with the user's changes, or raise an error if it is empty.

        In `changes`, a list is a range or the options of a choice, and a single value fixes a parameter.
        """
        wanted = {name: parameter.tune for name, parameter in algorithm.parameters.items() if parameter.tune}
        wanted |= changes
        varied = {name: ends for name, ends in wanted.items() if isinstance(ends, list | tuple)}
        fixed = {name: value for name, value in wanted.items() if name not in varied}
        defaults = algorithm.resolve_params(fixed)
        if not varied:
            raise _nothing_to_tune_error(algorithm)
        ranges = {name: _distribution(algorithm, name, ends) for name, ends in varied.items()}
        space = cls(algorithm, defaults, ranges)
        space.draw(np.random.default_rng(0))  # it raises an error if the ranges hold no valid combination
        return space

    @cached_property
    def ranges(self) -> dict[str, BaseDistribution]:
        """The requested ranges, without those of parameters that a fixed value switches off.

        If that would leave none, all stay. Choices come first, since they decide which others a trial has.
        """
        requested = self.requested_ranges
        switched_off = {
            rule.name
            for rule in self.algorithm.no_effect_rules
            if rule.other not in requested and rule.value not in requested and rule.applies_to(self.defaults)
        }
        names = [name for name in requested if name not in switched_off] or list(requested)
        names.sort(key=lambda name: not isinstance(requested[name], CategoricalDistribution))
        return {name: requested[name] for name in names}

    @cached_property
    def _switching_rules(self) -> list[ParameterNoEffectRule]:
        """The rules by which an option of a varied choice switches off a varied number."""
        choices = {name for name, kind in self.ranges.items() if isinstance(kind, CategoricalDistribution)}
        numbers = self.ranges.keys() - choices
        rules = self.algorithm.no_effect_rules
        return [rule for rule in rules if rule.other in choices and rule.name in numbers]

    def is_switched_off(self, name: str, params: Params) -> bool:
        """Return whether the options in a trial's `params` leave the named parameter without effect."""
        return any(
            rule.name == name and rule.applies_to(self.defaults | params) for rule in self._switching_rules
        )

    def why_invalid(self, params: Params) -> str:
        """Return the algorithm's reason to refuse this combination of parameters, or "" if it is valid."""
        in_effect = {name: value for name, value in params.items() if not self.is_switched_off(name, params)}
        try:
            self.algorithm.resolve_params(self.defaults | in_effect)
        except EldlabError as error:
            return str(error)
        return ""

    def allows(self, params: Params) -> bool:
        """Return whether the algorithm accepts this combination of parameters."""
        return not self.why_invalid(params)

    def why_out_of_range(self, params: Params) -> str:
        """Return why these values are not inside the study's ranges, or "" if they are."""
        for name, value in params.items():
            distribution = self.requested_ranges.get(name)
            if name not in self.defaults:
                return f"{self.algorithm.name} has no parameter {name!r}"
            if distribution is None and value != self.defaults[name]:
                return f"{name} is {value!r}, but this study fixes it at {self.defaults[name]!r}"
            if distribution is not None and not _contains(distribution, value):
                return f"{name} is {value!r}, but must be {_describe_range(distribution)}"
        return ""

    def draw(self, rng: np.random.Generator) -> Params:
        """Return a random valid parameter set, or raise an error if almost none is valid."""
        for _ in range(_MOST_DRAWS):
            params = self.params_at(rng.random(len(self.ranges)))
            reason = self.why_invalid(params)
            if not reason:
                return params
        raise EldlabError(f"The ranges leave almost no valid parameters. Widen them. For one: {reason}")

    def points(self, parameter_sets: Sequence[Params]) -> Floats:
        """Return each parameter set as a point of the unit cube. A missing value is the first trial's."""
        first = self.first_trial
        return np.array(
            [
                [_position(kind, params.get(name, first[name])) for name, kind in self.ranges.items()]
                for params in parameter_sets
            ]
        )

    def params_at(self, point: Floats) -> Params:
        """Return the parameter set at a point of the unit cube."""
        params: Params = {}
        for (name, distribution), position in zip(self.ranges.items(), point, strict=True):
            if isinstance(distribution, CategoricalDistribution):
                params[name] = distribution.choices[_option_index(distribution, position)]
            elif isinstance(distribution, FloatDistribution | IntDistribution):
                value = float(
                    min(max(_value_at(distribution, position), distribution.low), distribution.high)
                )
                params[name] = round(value) if isinstance(distribution, IntDistribution) else value
        return params

    def features(self, points: Floats) -> Floats:
        """Return points of the unit cube as the surrogate's inputs, in which near points behave alike.

        A choice gets a column for each option. An integer is rounded. A number that is switched off is put
        in the middle of its range.
        """
        positions = dict(zip(self.ranges, points.T, strict=True))
        columns = []
        for name, distribution in self.ranges.items():
            if isinstance(distribution, CategoricalDistribution):
                one_hot = np.eye(len(distribution.choices))[_option_index(distribution, positions[name])]
                columns.append(one_hot / math.sqrt(8))  # two options are then half a range apart
            else:
                columns.append(self._number_feature(name, positions))
        return np.column_stack(columns)

    def _number_feature(self, name: str, positions: Mapping[str, Floats]) -> Floats:
        distribution, column = self.ranges[name], positions[name]
        if isinstance(distribution, IntDistribution):
            whole_values = _value_at(distribution, column).round()
            column = np.array([_position(distribution, value) for value in whole_values])
        for rule in self._switching_rules:
            options: Any = self.ranges[rule.other]
            if rule.name == name and rule.value in options.choices:
                is_off = _option_index(options, positions[rule.other]) == options.choices.index(rule.value)
                column = np.where(is_off, 0.5, column)
        return column

    def wider_ranges(self, winner: Params) -> dict[str, list[float]]:
        """Return a wider range for each winning value that lies at an end of its range, if one is valid."""
        wider = {}
        for name, distribution in self.ranges.items():
            if (
                name not in winner
                or isinstance(distribution, CategoricalDistribution)
                or distribution.single()
            ):
                continue
            ends = _widen(distribution, self.algorithm.parameter(name), _position(distribution, winner[name]))
            if ends != self.setting(name):
                wider[name] = ends
        return wider

    def setting(self, name: str) -> object:
        """Return a parameter's range, options or fixed value, in the form that `create` takes."""
        distribution = self.requested_ranges.get(name)
        if isinstance(distribution, FloatDistribution | IntDistribution):
            return [distribution.low, distribution.high]
        if isinstance(distribution, CategoricalDistribution):
            return list(distribution.choices)
        return self.defaults[name]

    @property
    def log_scaled(self) -> set[str]:
        """The names of the parameters that are searched on a logarithmic scale."""
        return {name for name, distribution in self.ranges.items() if getattr(distribution, "log", False)}

    @property
    def first_trial(self) -> Params:
        """The parameters of a study's first trial: the defaults, each moved into its range if need be."""
        first = {}
        for name, distribution in self.ranges.items():
            default = self.defaults[name]
            if isinstance(distribution, CategoricalDistribution):
                first[name] = default if default in distribution.choices else distribution.choices[0]
            elif isinstance(distribution, FloatDistribution | IntDistribution):
                if isinstance(default, str):  # a library's default may be a word, such as "auto"
                    first[name] = distribution.low
                else:
                    first[name] = min(max(default, distribution.low), distribution.high)
        return first


def _nothing_to_tune_error(algorithm: Algorithm) -> EldlabError:
    remedy = "It has none."
    if algorithm.parameters:
        example = setting("tune.space.NAME", [1, 10])
        remedy = (
            f"Give a parameter a range or a list of options, as in {example}, where NAME is one of: "
            f"{', '.join(algorithm.parameters)}."
        )
    return EldlabError(
        f"{algorithm.name} has no parameter with a range, so there is nothing to tune. {remedy}"
    )


def _distribution(algorithm: Algorithm, name: str, ends: Any) -> BaseDistribution:
    """Check a parameter's range or list of options, and return it in Optuna's form."""
    parameter = algorithm.parameter(name)
    values: list[Any] = [parameter.checked(f"An end of the range of {name}", end) for end in ends]
    is_choice = isinstance(parameter, ChoiceParameter) or any(isinstance(value, str) for value in values)
    if is_choice and values:
        return CategoricalDistribution(values)
    if len(values) != 2 or values[0] > values[1]:
        raise EldlabError(
            f"The range of {name} is {values}, but must be [low, high]. A single value keeps it constant."
        )
    low, high = values
    is_logarithmic = isinstance(parameter, NumberParameter) and parameter.log and low > 0
    if isinstance(low, int) and isinstance(high, int):
        return IntDistribution(low, high, log=is_logarithmic)
    return FloatDistribution(low, high, log=is_logarithmic)


def _contains(distribution: Any, value: Any) -> bool:
    if isinstance(distribution, CategoricalDistribution):
        return value in distribution.choices
    if not input_limits.is_number(value) or (isinstance(distribution, IntDistribution) and value % 1):
        return False
    return bool(distribution.low <= value <= distribution.high)


def _describe_range(distribution: Any) -> str:
    if isinstance(distribution, CategoricalDistribution):
        return f"one of {', '.join(map(repr, distribution.choices))}"
    kind = "a whole number" if isinstance(distribution, IntDistribution) else "a number"
    return f"{kind} from {distribution.low} to {distribution.high}"


def _position(distribution: Any, value: Any) -> float:
    """Return where a value lies in its range, from 0 to 1. An option lies in the middle of its own part."""
    if isinstance(distribution, CategoricalDistribution):
        return (distribution.choices.index(value) + 0.5) / len(distribution.choices)
    scale: Any = math.log if distribution.log else float
    width = scale(distribution.high) - scale(distribution.low)
    return float((scale(value) - scale(distribution.low)) / width) if width else 0.0


def _value_at(distribution: Any, position: Any) -> Any:
    """Return the number at a position in a range, or at each of an array, even beyond 0 and 1."""
    if distribution.log:
        return distribution.low * (distribution.high / distribution.low) ** position
    return distribution.low + position * (distribution.high - distribution.low)


def _option_index(distribution: CategoricalDistribution, position: Any) -> Any:
    count = len(distribution.choices)
    return np.minimum(position * count, count - 1).astype(int)


def _widen(distribution: Any, parameter: Parameter, position: float) -> list[float]:
    """Return the range made half as wide again at the end where `position` lies, within the valid values.

    A range of positive numbers stays positive.
    """
    least_valid, most_valid = parameter.valid if isinstance(parameter, NumberParameter) else ANY_NUMBER
    low, high = distribution.low, distribution.high
    is_integer = isinstance(distribution, IntDistribution)

    def to_two_digits(value: float) -> float:
        rounded = float(f"{value:.2g}")
        return round(rounded) if is_integer else rounded

    if position <= _END_ZONE:
        if low < 0:
            floor = -math.inf
        elif is_integer:
            floor = max(low / 10, min(low, 1))
        else:
            floor = low / 10
        lower = to_two_digits(max(_value_at(distribution, -0.5), floor))
        low = min(max(lower, least_valid), low)
    if position >= 1 - _END_ZONE:
        higher = to_two_digits(_value_at(distribution, 1.5))
        high = max(min(higher, most_valid), high)
    return [int(end) if is_integer else float(end) for end in (low, high)]
