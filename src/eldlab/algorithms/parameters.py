"""How an algorithm describes itself: its source, its parameters and the cases that it can take."""

import json
from collections.abc import Callable, Collection, Mapping
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple, SupportsIndex

from eldlab.algorithms.user_defined.code_hash import CodeIdentity
from eldlab.cases.model import Case
from eldlab.errors import EldlabError, unknown_name_error
from eldlab.records.results import ParameterValue
from eldlab.support import limits

Params = dict[str, Any]

ANY_NUMBER = (-(10**15), 10**15)


@dataclass(frozen=True)
class NumberParameter:
    """A whole number if `default` is an int, else a real one. Without `tune`, studies leave it alone.

    `former_type` is the type that it had in an earlier release, and that the keys of jobs still use.
    """

    default: float
    valid: tuple[float, float]
    meaning: str = ""
    tune: tuple[float, float] | None = None
    log: bool = False
    former_type: type | None = None

    @property
    def is_integer(self) -> bool:
        return isinstance(self.default, int)

    def checked(self, name: str, value: object) -> ParameterValue:
        low, high = self.valid
        if self.is_integer:
            return limits.whole_number(name, value, int(low), int(high))
        return limits.real_number(name, value, low, high)


@dataclass(frozen=True)
class ChoiceParameter:
    """One of several options. A built-in kernel gets the option's position. No options means any word.

    `formerly` is what held before the choice existed, and so for stored parameters that lack it.
    """

    default: ParameterValue
    valid: tuple[ParameterValue, ...]
    meaning: str = ""
    tune: tuple[ParameterValue, ...] | None = None
    formerly: ParameterValue | None = None

    def checked(self, name: str, value: object) -> ParameterValue:
        if not self.valid:
            return str(value)
        if value not in self.valid:
            raise unknown_name_error(f"value of {name}", value, map(str, self.valid))
        return self.valid[self.valid.index(value)]


@dataclass(frozen=True)
class NumberOrListParameter:
    """A library's parameter that takes a number or a list of them. A list is kept as text.

    The default "auto" leaves the value to the library.
    """

    default: str = "auto"
    tune: None = None

    def checked(self, name: str, value: Any) -> ParameterValue:
        with suppress(ValueError):
            value = json.loads(value) if isinstance(value, str) else value
        if isinstance(value, list | tuple) and value and all(map(limits.is_number, value)):
            return json.dumps([self.checked(name, number) for number in value])
        if limits.is_number(value):
            return int(value) if value % 1 == 0 else float(value)
        if value is None or value == self.default:
            return self.default
        raise EldlabError(f"{name} is {value!r}, but must be a number or a list of numbers. Choose one.")

    def meant(self, value: ParameterValue) -> Any:
        return tuple(json.loads(value)) if isinstance(value, str) else value


Parameter = NumberParameter | ChoiceParameter | NumberOrListParameter


class LibraryVersion(NamedTuple):
    name: str
    version: str


class NoEffectRule(NamedTuple):
    """`name` has no effect while the parameter `other` is `value`, or equals the parameter of that name."""

    name: str
    other: str
    value: ParameterValue

    def applies_to(self, params: Params) -> bool:
        return bool(params[self.other] == params.get(str(self.value), self.value))


def population_size(default: int, least: int, tune: tuple[int, int], meaning: str) -> NumberParameter:
    return NumberParameter(default, (least, limits.MAX_POPULATION), meaning, tune, log=True)


@dataclass(frozen=True)
class Algorithm:
    """`search(evaluator, **params)` spends the budget.

    `check` refuses parameters that are each valid but do not go together. `prepare` returns the case to
    search, which may be a narrower one, or refuses it; `remark` is what a reader of the result must know.
    `outer` names the parameters that only `prepare` takes. `against_days` is why it cannot take a day.

    Raise `revision` with any change to a built-in's results. A user's algorithm has `identity` instead, and
    runs inside `with in_use()`, which gives it its own helper modules and freshly compiled code. Another
    library's has `library`, and may be one that never `supports_write_back` back.
    """

    name: str
    title: str
    citation: str
    search: Callable[..., object]
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    departures: str = ""
    deterministic: bool = False
    check: Callable[[Params], None] | None = None
    prepare: Callable[[Case, Params], Case] | None = None
    remark: Callable[[Case], str] | None = None
    outer: tuple[str, ...] = ()
    revision: int = 1
    identity: CodeIdentity | None = None
    in_use: Callable[[], AbstractContextManager[None]] = nullcontext
    compiled: bool = True
    no_effect_rules: tuple[NoEffectRule, ...] = ()
    library: LibraryVersion | None = None
    supports_write_back: bool = True
    against_days: str = ""

    @property
    def is_built_in(self) -> bool:
        return not (self.identity or self.library)

    def __reduce_ex__(self, protocol: SupportsIndex) -> str | tuple[Any, ...]:
        """All but a user's travel by name, so that the other process uses its own compile cache."""
        return super().__reduce_ex__(protocol) if self.identity else (_by_name, (self.name,))

    def parameter(self, name: str) -> Parameter:
        if name not in self.parameters:
            ours = " `evaluations` sets the length of a search, and `seed` its seed." * bool(self.library)
            raise EldlabError(f"{unknown_name_error(f'{self.name} parameter', name, self.parameters)}{ours}")
        return self.parameters[name]

    def resolve_params(self, given: Mapping[str, object] | None = None) -> Params:
        """The defaults with `given` laid over them, all checked."""
        if not isinstance(given, Mapping | None):
            raise EldlabError(f"params is {given!r}, but must be a dict, as in params={{'population': 50}}.")
        params = {name: parameter.default for name, parameter in self.parameters.items()}
        for name, value in (given or {}).items():
            params[name] = self.parameter(name).checked(f"{self.name}'s {name}", value)
        if self.check:
            self.check(params)
        return params

    def no_effect_warnings(
        self, params: Params, chosen: Collection[str], varied: Collection[str] = ()
    ) -> list[str]:
        """For those `chosen` by the user that have no effect, whatever a study does with the `varied`."""
        if len(chosen) == len(params):  # a whole set, as a study returns, chooses only what it changes
            chosen = [
                name for name in chosen if name in varied or params[name] != self.parameters[name].default
            ]
        return [
            f"{self.name}'s {rule.name} has no effect with {rule.other}={rule.value}. Drop it, or change "
            f"{rule.other}."
            for rule in self.no_effect_rules
            if rule.name in chosen and rule.applies_to(params) and not {rule.other, rule.value} & set(varied)
        ]

    def arguments(self, params: Params) -> Params:
        """`params` as `search` takes them."""
        return {
            name: p.valid.index(params[name])
            if isinstance(p, ChoiceParameter) and self.is_built_in
            else params[name]
            for name, p in self.parameters.items()
            if name not in self.outer
        }


def _by_name(name: str) -> Algorithm:
    from eldlab.algorithms import find_algorithm

    return find_algorithm(name)
