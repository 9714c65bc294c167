"""An optimiser's parameters from its library's own signature, with ranges to tune around the defaults."""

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
from eldlab.support import limits

_POPULATION_SIZE_NAME = re.compile(r"pop_size|population(_size)?|n_offsprings")
_NOT_A_QUANTITY = re.compile(r"tol$|^tol|^eps|variant|strategy|type")


@dataclass(frozen=True)
class FunctionChoiceParameter(ChoiceParameter):
    """One of the library's functions, by its name."""

    functions: Mapping[str, Callable[..., Any]] = field(default_factory=dict)

    def meant(self, value: str) -> Callable[..., Any]:
        return self.functions[value]


def keyword_defaults(function: Any, without: Collection[str] = ()) -> dict[str, Any]:
    """Those that have a default."""
    return {
        name: argument.default
        for name, argument in inspect.signature(function).parameters.items()
        if argument.default is not argument.empty and name not in without
    }


def keyword_defaults_with_inherited(kind: type, package: str, without: Collection[str]) -> dict[str, Any]:
    """Also the keywords that it hands on to its parents in `package`, if they reach the object."""
    own, plain = keyword_defaults(kind, without), _simple_attributes(kind())
    parents = [parent for parent in kind.__mro__[1:] if parent.__module__.startswith(package)]
    for parent in parents:
        for name, default in keyword_defaults(parent, (*without, *own)).items():
            default = plain.get(name, default)
            try:
                if _simple_attributes(kind(**{name: _different_value(default)})) != plain:
                    own[name] = default
            except Exception:  # it sets that one itself, or refuses the value
                continue
    return own


def _simple_attributes(made: object) -> dict[str, Any]:
    return {k: v for k, v in vars(made).items() if isinstance(v, int | float | str | dict | FunctionType)}


def _different_value(default: Any) -> Any:
    if inspect.isfunction(default):
        return _different_value
    return 8 if default is None else not default if isinstance(default, bool) else default + 1


def discover_parameters(optimiser: Any, adapter: LibraryAdapter) -> dict[str, Parameter]:
    """Those that a command line can set, which leaves out objects such as pymoo's operators."""
    defaults = adapter.defaults(optimiser)
    found = {name: _infer_parameter(optimiser, adapter, name, default) for name, default in defaults.items()}
    return {name: parameter for name, parameter in found.items() if parameter}


def _infer_parameter(optimiser: Any, adapter: LibraryAdapter, name: str, default: Any) -> Parameter | None:
    if isinstance(default, bool):
        return ChoiceParameter(default, (False, True))
    if isinstance(default, str):
        return ChoiceParameter(default, ())
    if inspect.isfunction(default):
        options = _alternative_functions(default)
        return (
            FunctionChoiceParameter(default.__name__, tuple(options), functions=options)
            if len(options) > 1
            else None
        )
    if isinstance(default, list | tuple):
        return (
            NumberOrListParameter(json.dumps(default))
            if default and all(map(limits.is_number, default))
            else None
        )
    if default is None:
        if _POPULATION_SIZE_NAME.fullmatch(name) or _is_declared(optimiser, name, "int|float"):
            return NumberOrListParameter()
        is_word = _is_declared(optimiser, name, "str") and not _is_declared(
            optimiser, name, r"\w*Mapping|dict"
        )
        return ChoiceParameter("auto", ()) if is_word else None
    if not limits.is_number(default):
        return None
    value = int(default) if _must_be_integer(optimiser, adapter, name, default) else float(default)
    tune = _tuning_range(name, value)
    return NumberParameter(value, ANY_NUMBER, tune=tune, log=bool(tune and tune[1] > 1))


def _must_be_integer(optimiser: Any, adapter: LibraryAdapter, name: str, default: float) -> bool:
    """Return whether a number must be whole. The library is tried first, as its documents can be wrong."""
    if default % 1 or _POPULATION_SIZE_NAME.match(name):
        return isinstance(default, int)
    for given, other in ((float(default), int), (int(default), float)):
        try:
            kept = getattr(adapter.build(optimiser, {name: given}), name, None)
        except TypeError:  # compiled code refuses the type
            return other is int
        except Exception:  # it refuses its own defaults, which tells nothing about the type
            break
        if type(kept) is other and kept == default:  # the library has converted it
            return other is int
    return isinstance(default, int) and not _is_declared(optimiser, name, "float")


def initial_population_size(params: Params, units: int) -> int:
    """As far as the parameters tell; else 0. SciPy's `popsize` is for each unit."""
    sizes = [
        size
        for name, size in params.items()
        if _POPULATION_SIZE_NAME.fullmatch(name) and isinstance(size, int)
    ]
    return int(params.get("popsize", 0) * units or max(sizes, default=0))


def _is_declared(optimiser: Any, name: str, kind: str) -> bool:
    """By an annotation or a docstring. Many a real parameter has a default such as 1."""
    owners = [*getattr(optimiser, "__mro__", [optimiser])]
    for part in (part for owner in owners for part in (owner.__init__, owner)):
        if annotation := getattr(part, "__annotations__", {}).get(name):
            return bool(re.search(rf"\b({kind})\b", str(annotation)))
        if declared := re.search(rf"^\s*{name}(?: \((.*?)\)[:;]| : (.*))", part.__doc__ or "", re.MULTILINE):
            return bool(re.search(rf"\b({kind})\b", declared[1] or declared[2]))
    return False


def _tuning_range(name: str, default: float) -> tuple[float, float] | None:
    """A fraction may be a probability, and so stays below 1."""
    if _POPULATION_SIZE_NAME.fullmatch(name):
        return min(default, 10), max(2 * default, 200)
    if default <= 0 or _NOT_A_QUANTITY.search(name):
        return None
    if isinstance(default, int):
        return math.ceil(default / 3), 3 * default
    low, high = (default / 10, min(10 * default, 1)) if default < 1 else (default / 4, 2 * default)
    return float(f"{low:.3g}"), float(f"{high:.3g}")


def _alternative_functions(default: Callable[..., Any]) -> Mapping[str, Callable[..., Any]]:
    """The functions beside it that take the same first arguments, such as NiaPy's strategies."""

    def first_arguments(function: Any) -> list[str]:
        return [name.lstrip("_") for name in inspect.signature(function).parameters][:3]

    beside = inspect.getmembers(sys.modules[default.__module__], inspect.isfunction)
    alike = {name: found for name, found in beside if first_arguments(found) == first_arguments(default)}
    if len(alike) > 1 or not inspect.getfullargspec(default).varkw:
        return alike
    # NiaPy's cool_delta and cool_linear each list only the keywords that they use, so the names must tell.
    return {name: found for name, found in beside if name.split("_")[0] == default.__name__.split("_")[0]}


def to_library_keywords(params: Params, parameters: Mapping[str, Parameter]) -> Params:
    """As the library takes them. Those at their defaults are left to it."""
    chosen = {}
    for name, value in params.items():
        if value != (parameter := parameters[name]).default:
            chosen[name] = (
                parameter.meant(value)
                if isinstance(parameter, NumberOrListParameter | FunctionChoiceParameter)
                else value
            )
    return chosen
