"""Find the parameters of a library's optimiser from its signature, and give each a range to tune."""

import inspect
import json
import math
import re
import sys
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from types import FunctionType
from typing import Any

from eldlab.algorithms.libraries.adapter import LibraryAdapter
from eldlab.algorithms.parameters import (
    ANY_NUMBER,
    ChoiceParameter,
    NumberOrListParameter,
    NumberParameter,
    Parameter,
    Params,
)
from eldlab.legacy.parameters import ROUNDED_DOWN
from eldlab.records.results import ParameterValue
from eldlab.support import input_limits
from eldlab.support.diagnostics import show, warning

_POPULATION_SIZE_NAME = re.compile(r"pop_size|population(_size)?|n_offsprings")
_UNTUNED_NAME = re.compile(r"tol$|^tol|^eps|variant|strategy|type")  # tolerances, and numbered options


@dataclass(frozen=True)
class FunctionChoiceParameter(ChoiceParameter):
    """A parameter that takes one of a library's functions, such as a DE strategy. A user gives its name."""

    functions: Mapping[str, Callable[..., Any]] = field(default_factory=dict)

    def library_value(self, value: str) -> Callable[..., Any]:
        """Return the library's function with this name."""
        return self.functions[value]


@dataclass(frozen=True)
class RoundedDownParameter(NumberParameter):
    """A whole-number parameter that accepts a fraction with a warning, and rounds it down."""

    def checked(self, name: str, value: object) -> ParameterValue:
        if isinstance(value, float) and input_limits.is_number(value) and value % 1:
            show(
                warning(
                    "parameter.rounded_down",
                    "{name} is {given:g}, but the library takes a whole number, so {used} is used.",
                    name=name,
                    given=value,
                    used=int(value),
                )
            )
            value = int(value)
        return super().checked(name, value)


def keyword_defaults(function: Any, without: Collection[str] = ()) -> dict[str, Any]:
    """Return the default of each argument of a function or class that has one, except those in `without`."""
    return {
        name: argument.default
        for name, argument in inspect.signature(function).parameters.items()
        if argument.default is not argument.empty and name not in without
    }


def keyword_defaults_with_inherited(cls: type, package: str, without: Collection[str]) -> dict[str, Any]:
    """Return the keyword defaults of a class, with those that it passes on to its parents in `package`.

    A parent's keyword counts only if another value for it changes the object that is made.
    """
    defaults, usual_attributes = keyword_defaults(cls, without), _simple_attributes(cls())
    parents = [parent for parent in cls.__mro__[1:] if parent.__module__.startswith(package)]
    for parent in parents:
        for name, default in keyword_defaults(parent, (*without, *defaults)).items():
            default = usual_attributes.get(name, default)
            try:
                if _simple_attributes(cls(**{name: _different_value(default)})) != usual_attributes:
                    defaults[name] = default
            except Exception:  # the class sets this keyword itself, or refuses the value
                continue
    return defaults


def _simple_attributes(instance: object) -> dict[str, Any]:
    return {
        name: value
        for name, value in vars(instance).items()
        if isinstance(value, int | float | str | dict | FunctionType)
    }


def _different_value(default: Any) -> Any:
    """Return some value of the same kind as `default` that is not equal to it."""
    if inspect.isfunction(default):
        return _different_value  # any other function will do
    if default is None:
        return 8
    if isinstance(default, bool):
        return not default
    return default + 1


def discover_parameters(full_name: str, optimiser: Any, adapter: LibraryAdapter) -> dict[str, Parameter]:
    """Return the parameters of an optimiser that a command line can set.

    Parameters that take objects, such as pymoo's operators, are left out.
    """
    parameters: dict[str, Parameter] = {}
    for name, default in adapter.defaults(optimiser).items():
        parameter = _infer_parameter(optimiser, adapter, name, default)
        if parameter is None:
            continue
        if (full_name, name) in ROUNDED_DOWN:
            parameter = RoundedDownParameter(**vars(parameter))
        parameters[name] = parameter
    return parameters


def _infer_parameter(optimiser: Any, adapter: LibraryAdapter, name: str, default: Any) -> Parameter | None:
    """Return the kind of parameter that suits a keyword's default, or None if a user cannot set it."""
    if isinstance(default, bool):
        return ChoiceParameter(default, (False, True))
    if isinstance(default, str):
        return ChoiceParameter(default, ())
    if inspect.isfunction(default):
        options = _alternative_functions(default)
        if len(options) <= 1:
            return None
        return FunctionChoiceParameter(default.__name__, tuple(options), functions=options)
    if isinstance(default, list | tuple):
        if default and all(map(input_limits.is_number, default)):
            return NumberOrListParameter(json.dumps(default))
        return None
    if default is None:
        return _infer_parameter_without_default(optimiser, name)
    if not input_limits.is_number(default):
        return None
    value = int(default) if _must_be_integer(optimiser, adapter, name, default) else float(default)
    tune = _tuning_range(name, value)
    return NumberParameter(
        value,
        ANY_NUMBER,
        tune=tune,
        log=tune is not None and tune[1] > 1,
        counts_dispatches=name == "population",
    )


def _infer_parameter_without_default(optimiser: Any, name: str) -> Parameter | None:
    if _POPULATION_SIZE_NAME.fullmatch(name) or _is_declared(optimiser, name, "int|float"):
        return NumberOrListParameter()
    if _is_declared(optimiser, name, "str") and not _is_declared(optimiser, name, r"\w*Mapping|dict"):
        return ChoiceParameter("auto", ())
    return None


def _must_be_integer(optimiser: Any, adapter: LibraryAdapter, name: str, default: float) -> bool:
    """Return whether a numeric parameter must be a whole number.

    The library is tried first, because its documentation can be wrong. The type of the default is not
    enough: many real parameters have a default such as 1.
    """
    if default % 1 or _POPULATION_SIZE_NAME.match(name):
        return isinstance(default, int)
    for given, other_type in ((float(default), int), (int(default), float)):
        try:
            kept = getattr(adapter.build(optimiser, {name: given}), name, None)
        except TypeError:  # compiled code refuses the type
            return other_type is int
        except Exception:  # the optimiser refuses its own defaults, which tells nothing about the type
            break
        if type(kept) is other_type and kept == default:  # the library has converted the value
            return other_type is int
    return isinstance(default, int) and not _is_declared(optimiser, name, "float")


def initial_population_size(params: Params, outputs: int) -> int:
    """Return the size of an optimiser's initial population, or 0 if its parameters do not give it."""
    if params.get("popsize"):  # SciPy counts this many members for each output
        return int(params["popsize"] * outputs)
    sizes = [
        size
        for name, size in params.items()
        if _POPULATION_SIZE_NAME.fullmatch(name) and isinstance(size, int)
    ]
    return max(sizes, default=0)


def _is_declared(optimiser: Any, name: str, type_pattern: str) -> bool:
    """Return whether an annotation or a docstring gives a parameter a type that matches the pattern."""
    owners = getattr(optimiser, "__mro__", [optimiser])
    for part in (part for owner in owners for part in (owner.__init__, owner)):
        if annotation := getattr(part, "__annotations__", {}).get(name):
            return bool(re.search(rf"\b({type_pattern})\b", str(annotation)))
        if declared := re.search(rf"^\s*{name}(?: \((.*?)\)[:;]| : (.*))", part.__doc__ or "", re.MULTILINE):
            return bool(re.search(rf"\b({type_pattern})\b", declared[1] or declared[2]))
    return False


def _tuning_range(name: str, default: float) -> tuple[float, float] | None:
    """Return the range around a default that a study should search, or None to keep the default."""
    if _POPULATION_SIZE_NAME.fullmatch(name):
        return min(default, 10), max(2 * default, 200)
    if default <= 0 or _UNTUNED_NAME.search(name):
        return None
    if isinstance(default, int):
        return math.ceil(default / 3), 3 * default
    if default < 1:  # it may be a probability, so the range ends at 1
        low, high = default / 10, min(10 * default, 1)
    else:
        low, high = default / 4, 2 * default
    return float(f"{low:.3g}"), float(f"{high:.3g}")


def _alternative_functions(default: Callable[..., Any]) -> Mapping[str, Callable[..., Any]]:
    """Return the functions that can replace a default function, such as NiaPy's DE strategies, by name.

    They are in the same module, and take the same first arguments.
    """

    def first_arguments(function: Any) -> list[str]:
        return [name.lstrip("_") for name in inspect.signature(function).parameters][:3]

    functions = inspect.getmembers(sys.modules[default.__module__], inspect.isfunction)
    alike = {name: found for name, found in functions if first_arguments(found) == first_arguments(default)}
    if len(alike) > 1 or not inspect.getfullargspec(default).varkw:
        return alike
    # NiaPy's cool_delta and cool_linear each list only the keywords that they use, so go by their names.
    prefix = default.__name__.split("_")[0]
    return {name: found for name, found in functions if name.split("_")[0] == prefix}


def to_library_keywords(params: Params, parameters: Mapping[str, Parameter]) -> Params:
    """Return the keyword arguments for a library's optimiser. Parameters at their defaults are left out."""
    keywords = {}
    for name, value in params.items():
        parameter = parameters[name]
        if value == parameter.default:
            continue
        if isinstance(parameter, NumberOrListParameter | FunctionChoiceParameter):
            keywords[name] = parameter.library_value(value)
        else:
            keywords[name] = value
    return keywords
