"""What a study may vary, and its parameter sets as points of the unit cube."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution

from eldlab.algorithms.parameters import (
    ANY_NUMBER,
    Algorithm,
    ChoiceParameter,
    NoEffectRule,
    NumberParameter,
    Parameter,
    Params,
)
from eldlab.errors import EldlabError
from eldlab.support import limits
from eldlab.support.arrays import Floats

_DRAWS = 2000
_AT_THE_END = 0.02  # of a range


@dataclass(frozen=True)
class SearchSpace:
    """`defaults` holds every parameter, the fixed ones at their fixed values.

    `requested_ranges` holds every range. `ranges` lacks those that a fixed value switches off.
    """

    algorithm: Algorithm
    defaults: Params
    requested_ranges: dict[str, BaseDistribution]

    @classmethod
    def create(cls, algorithm: Algorithm, changes: Mapping[str, Any]) -> Self:
        """In `changes` a list is a range or the options of a choice, and one value fixes a parameter."""
        wanted = {name: parameter.tune for name, parameter in algorithm.parameters.items() if parameter.tune}
        wanted |= changes
        listed = {name: ends for name, ends in wanted.items() if isinstance(ends, list | tuple)}
        defaults = algorithm.resolve_params(
            {name: value for name, value in wanted.items() if name not in listed}
        )
        if not listed:
            names = ", ".join(algorithm.parameters)
            remedy = (
                f"Give one of {names} a range or options, as tune.space.NAME=[A,B]."
                if names
                else "It has none."
            )
            raise EldlabError(
                f"{algorithm.name} has no parameter with a range, so there is nothing to tune. {remedy}"
            )
        space = cls(
            algorithm, defaults, {name: _range(algorithm, name, ends) for name, ends in listed.items()}
        )
        space.draw(np.random.default_rng(0))
        return space

    @cached_property
    def ranges(self) -> dict[str, BaseDistribution]:
        """Choices first, since they decide which others a trial has. A study of only idle ones keeps them."""
        idle = {
            rule.name
            for rule in self.algorithm.no_effect_rules
            if not {rule.other, rule.value} & self.requested_ranges.keys() and rule.applies_to(self.defaults)
        }
        names = [name for name in self.requested_ranges if name not in idle] or list(self.requested_ranges)
        names.sort(key=lambda name: not isinstance(self.requested_ranges[name], CategoricalDistribution))
        return {name: self.requested_ranges[name] for name in names}

    @cached_property
    def _switches(self) -> list[NoEffectRule]:
        """The rules by which an option that is tried switches off a number that is tried."""
        choices = {n for n, allowed in self.ranges.items() if isinstance(allowed, CategoricalDistribution)}
        numbers = self.ranges.keys() - choices
        return [
            rule for rule in self.algorithm.no_effect_rules if rule.other in choices and rule.name in numbers
        ]

    def is_switched_off(self, name: str, params: Params) -> bool:
        return any(rule.name == name and rule.applies_to(self.defaults | params) for rule in self._switches)

    def why_invalid(self, params: Params) -> str:
        """Why these do not go together, if they do not."""
        try:
            self.algorithm.resolve_params(
                self.defaults
                | {name: v for name, v in params.items() if not self.is_switched_off(name, params)}
            )
        except EldlabError as error:
            return str(error)
        return ""

    def allows(self, params: Params) -> bool:
        return not self.why_invalid(params)

    def why_out_of_range(self, params: Params) -> str:
        """Return why these values are not inside the study's ranges, or an empty string if they are."""
        for name, value in params.items():
            if name not in self.defaults:
                return f"{self.algorithm.name} has no parameter {name!r}"
            if name not in self.requested_ranges and value != self.defaults[name]:
                return f"{name} is {value!r}, but this study fixes it at {self.defaults[name]!r}"
            if name in self.requested_ranges and not _holds(self.requested_ranges[name], value):
                return f"{name} is {value!r}, but must be {_in_words(self.requested_ranges[name])}"
        return ""

    def draw(self, rng: np.random.Generator) -> Params:
        for _ in range(_DRAWS):
            if not (fault := self.why_invalid(drawn := self.params_at(rng.random(len(self.ranges))))):
                return drawn
        raise EldlabError(f"The ranges leave almost no valid parameters. Widen them. For one: {fault}")

    def points(self, settings: Sequence[Params]) -> Floats:
        """A row for each. What one lacks is as in the first trial."""
        first = self.first_trial
        return np.array(
            [[_share(r, own.get(name, first[name])) for name, r in self.ranges.items()] for own in settings]
        )

    def params_at(self, point: Floats) -> Params:
        params: Params = {}
        for (name, allowed), share in zip(self.ranges.items(), point, strict=True):
            if isinstance(allowed, CategoricalDistribution):
                params[name] = allowed.choices[_option(allowed, share)]
            elif isinstance(allowed, FloatDistribution | IntDistribution):
                value = float(min(max(_value(allowed, share), allowed.low), allowed.high))
                params[name] = round(value) if isinstance(allowed, IntDistribution) else value
        return params

    def features(self, points: Floats) -> Floats:
        """Columns in which distance means difference: one for each option, and none varies while off."""
        shares, columns = dict(zip(self.ranges, points.T, strict=True)), {}
        for name, allowed in self.ranges.items():
            if isinstance(allowed, CategoricalDistribution):
                columns[name] = np.eye(len(allowed.choices))[_option(allowed, shares[name])] / math.sqrt(8)
                continue
            column = shares[name]
            if isinstance(allowed, IntDistribution):
                column = np.array([_share(allowed, value) for value in _value(allowed, column).round()])
            for rule in self._switches:
                options: Any = self.ranges[rule.other]
                if rule.name == name and rule.value in options.choices:
                    is_off = _option(options, shares[rule.other]) == options.choices.index(rule.value)
                    column = np.where(is_off, 0.5, column)
            columns[name] = column
        return np.column_stack(list(columns.values()))

    def wider_ranges(self, winner: Params) -> dict[str, list[float]]:
        """A wider range for each of these that lies at an end of its own, where a wider one is valid."""
        wider = {
            name: _widened(allowed, self.algorithm.parameter(name), _share(allowed, winner[name]))
            for name, allowed in self.ranges.items()
            if name in winner and not isinstance(allowed, CategoricalDistribution) and not allowed.single()
        }
        return {name: ends for name, ends in wider.items() if ends != self.setting(name)}

    def setting(self, name: str) -> object:
        """A parameter's range, options or fixed value, as `create` takes it."""
        allowed = self.requested_ranges.get(name)
        if isinstance(allowed, FloatDistribution | IntDistribution):
            return [allowed.low, allowed.high]
        return list(allowed.choices) if isinstance(allowed, CategoricalDistribution) else self.defaults[name]

    @property
    def log_scaled(self) -> set[str]:
        return {name for name, allowed in self.ranges.items() if getattr(allowed, "log", False)}

    @property
    def first_trial(self) -> Params:
        """The defaults, moved into any range that was narrowed past them."""
        first = {}
        for name, allowed in self.ranges.items():
            value = self.defaults[name]
            if isinstance(allowed, CategoricalDistribution):
                first[name] = value if value in allowed.choices else allowed.choices[0]
            elif isinstance(allowed, FloatDistribution | IntDistribution):
                # A library's default may be no number.
                first[name] = (
                    allowed.low if isinstance(value, str) else min(max(value, allowed.low), allowed.high)
                )
        return first


def _range(algorithm: Algorithm, name: str, ends: Any) -> BaseDistribution:
    parameter = algorithm.parameter(name)
    values: list[Any] = [parameter.checked(f"An end of the range of {name}", end) for end in ends]
    if (isinstance(parameter, ChoiceParameter) or any(isinstance(value, str) for value in values)) and values:
        return CategoricalDistribution(values)
    if isinstance(parameter, ChoiceParameter) or len(values) != 2 or values[0] > values[1]:
        raise EldlabError(
            f"The range of {name} is {values}, but must be [low, high]. One value alone fixes it."
        )
    kind = IntDistribution if all(isinstance(end, int) for end in values) else FloatDistribution
    return kind(
        values[0], values[1], log=isinstance(parameter, NumberParameter) and parameter.log and values[0] > 0
    )


def _holds(allowed: Any, value: Any) -> bool:
    if isinstance(allowed, CategoricalDistribution):
        return value in allowed.choices
    if not limits.is_number(value) or (isinstance(allowed, IntDistribution) and value % 1):
        return False
    return bool(allowed.low <= value <= allowed.high)


def _in_words(allowed: Any) -> str:
    if isinstance(allowed, CategoricalDistribution):
        return f"one of {', '.join(map(repr, allowed.choices))}"
    kind = "a whole number" if isinstance(allowed, IntDistribution) else "a number"
    return f"{kind} from {allowed.low} to {allowed.high}"


def _share(allowed: Any, value: Any) -> float:
    """Where in its range a value lies, from 0 to 1. An option lies in the middle of its part."""
    if isinstance(allowed, CategoricalDistribution):
        return (allowed.choices.index(value) + 0.5) / len(allowed.choices)
    scale: Any = math.log if allowed.log else float
    width = scale(allowed.high) - scale(allowed.low)
    return float((scale(value) - scale(allowed.low)) / width) if width else 0.0


def _value(allowed: Any, share: Any) -> Any:
    """The inverse, for one share or an array of them. Beyond 0 and 1 it goes on past the range's ends."""
    if allowed.log:
        return allowed.low * (allowed.high / allowed.low) ** share
    return allowed.low + share * (allowed.high - allowed.low)


def _option(allowed: CategoricalDistribution, share: Any) -> Any:
    return np.minimum(share * len(allowed.choices), len(allowed.choices) - 1).astype(int)


def _widened(allowed: Any, parameter: Parameter, share: float) -> list[float]:
    """Half as wide again on that side, within what is valid. No range is led across zero."""
    least, most = parameter.valid if isinstance(parameter, NumberParameter) else ANY_NUMBER
    low, high, whole = allowed.low, allowed.high, isinstance(allowed, IntDistribution)

    def rounded(value: float) -> float:
        return round(float(f"{value:.2g}")) if whole else float(f"{value:.2g}")

    if share <= _AT_THE_END:
        floor = -math.inf if low < 0 else max(low / 10, min(low, 1) * whole)
        low = min(max(rounded(max(_value(allowed, -0.5), floor)), least), low)
    if share >= 1 - _AT_THE_END:
        high = max(min(rounded(_value(allowed, 1.5)), most), high)
    return [int(end) if whole else float(end) for end in (low, high)]
