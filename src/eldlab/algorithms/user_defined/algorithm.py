"""`UserDefinedAlgorithm`: run a user's `function(problem, rng, **parameters)`, plain or compiled by numba."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
from numba.extending import is_jitted

from eldlab.algorithms import global_generator_seeding
from eldlab.algorithms.interface import Algorithm, Search, UserCodeVersion
from eldlab.algorithms.parameters import ANY_NUMBER, ChoiceParameter, NumberParameter, Parameter, Params
from eldlab.algorithms.user_defined.cache_refresh import fresh_caches
from eldlab.algorithms.user_defined.code_hash import identify_code
from eldlab.cases.model import Case
from eldlab.errors import EldlabError, unknown_name_error
from eldlab.records.results import Result
from eldlab.search.case_arrays_for_users import CaseArrays, build_case_arrays
from eldlab.search.evaluator import Evaluator
from eldlab.search.problem import BudgetSpent, BudgetSpentError, Problem, compiled_problem
from eldlab.support import input_limits
from eldlab.support.diagnostics import Diagnostic, note, show, warning
from eldlab.support.suggested_settings import setting

_PARAMETER_KEYS = ("default", "valid", "tune", "log")


class SeededUserFunction:
    """A user's search function, called with every random generator seeded from the seed of the repeat.

    The global random generators can serve only one repeat at a time. The first repeat shows whether the
    function draws from them. If it does not, the later repeats run in parallel.
    """

    def __init__(self, function: Callable[..., object]) -> None:
        self.function = function
        self.is_compiled = is_jitted(function)
        self._uses_global_generators = False if self.is_compiled else None  # None: not known yet

    def __call__(self, arrays: CaseArrays, params: Params, ev: Evaluator) -> None:
        problem = compiled_problem(ev, arrays) if self.is_compiled else Problem(ev, arrays)
        search = partial(self.function, problem, np.random.default_rng(ev.seed), **params)
        seed = int(np.random.SeedSequence(ev.seed).generate_state(1)[0])  # global generators take 32 bits
        global_generator_seeding.seed_compiled_code(seed)
        with global_generator_seeding.GENERATOR_LOCK:
            if self._uses_global_generators is not False:
                self._search_with_global_generators(search, seed)
                return
        with suppress(BudgetSpent, BudgetSpentError):
            search()

    def _search_with_global_generators(self, search: Callable[[], object], seed: int) -> None:
        with global_generator_seeding.seeded_generators(seed) as generator_state:
            before = generator_state()
            with suppress(BudgetSpent, BudgetSpentError):
                search()
            has_drawn = generator_state() != before
        if self._uses_global_generators is not None:
            return
        self._uses_global_generators = has_drawn
        if has_drawn:
            show(
                warning(
                    "algorithm.global_generator",
                    "Your algorithm draws from a global generator, or from one without a seed. eldlab seeds "
                    "that for each repeat, and so must run the repeats one at a time. Draw from the `rng` "
                    "that it is given.",
                )
            )


@dataclass(frozen=True, kw_only=True)
class UserDefinedAlgorithm(Algorithm):
    """An algorithm that a user has written as a Python function. A hash of its code is its version.

    Attributes:
        imports: The context in which the function finds its helper modules.
    """

    search: SeededUserFunction
    code_identity: UserCodeVersion
    imports: AbstractContextManager[None]

    is_user_defined = True

    @property
    def version(self) -> str:
        return self.code_identity.version

    @property
    def identity(self) -> UserCodeVersion:
        return self.code_identity

    def with_version(self, version: str) -> Self:
        return replace(self, code_identity=self.code_identity._replace(version=version))

    def objective_scale(self, case: Case) -> float:
        """Return 1, since the function can read the case's coefficients, and `evaluate` must match them."""
        return 1.0

    def make_search(self, case: Case, params: Params) -> Search:
        return partial(self.search, build_case_arrays(case), params)

    def warm_up(self, case: Case, search: Search, stopped_evaluator: Callable[[], Evaluator]) -> None:
        """Compile the user's function if it uses numba. For plain Python, compile only eldlab's side."""
        if self.search.is_compiled:
            search(stopped_evaluator())
        else:
            Problem(stopped_evaluator())
            global_generator_seeding.seed_compiled_code(0)

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Give the function its own helper modules, and caches that match today's code, inside this block."""
        with self.imports, fresh_caches(self.search.function):
            yield

    def for_another_process(self) -> Self:
        """Return the algorithm itself, because a worker process cannot find a user's function by its name."""
        return self

    def diagnose(self, result: Result) -> list[Diagnostic]:
        """Return a note if the algorithm ran only once, as deterministic, although its repair is random."""
        if not (self.deterministic and _repair_is_random(result)):
            return []
        return [
            note(
                "algorithm.deterministic_with_random_repair",
                "{algorithm} ran once, as deterministic, but repair={repair} balances a proposal in a random "
                "order. Unless its proposals are balanced, add {no_write_back} or drop `deterministic`.",
                algorithm=self.name,
                repair=result.repair,
                no_write_back=setting("write_back", False),
            )
        ]


def _repair_is_random(result: Result) -> bool:
    if not result.write_back or result.repair == "penalty":
        return False
    if result.repair == "proportional":  # it draws a slack unit only for the mismatch that zones leave
        return "zones" in result.case.features
    return True


def from_function(
    function: Callable[..., object],
    name: str | None = None,
    parameters: Mapping[str, Any] | None = None,
    deterministic: bool = False,
    imports: AbstractContextManager[None] | None = None,
) -> UserDefinedAlgorithm:
    """Return the algorithm that runs a user's function. The function's keyword defaults are its parameters.

    `parameters` adds ranges or other defaults, as a config file gives them. `imports` comes from
    `load_function`, if eldlab has loaded the function from its file.
    """
    name = name or str(getattr(function, "__name__", type(function).__name__))
    described = _describe_parameters(function, name, parameters or {})
    imports = imports or nullcontext()
    with imports:
        code_identity = identify_code(function)
    return UserDefinedAlgorithm(
        name=name,
        title=name,
        parameters=described,
        deterministic=deterministic,
        search=SeededUserFunction(function),
        code_identity=code_identity,
        imports=imports,
    )


def _describe_parameters(
    function: Callable[..., object], name: str, configured: Mapping[str, Any]
) -> dict[str, Parameter]:
    """Return the parameters of a user's function, from its signature and from its config file."""
    signature = _effective_signature(function)
    settings: dict[str, dict[str, Any]] = {
        key: {"default": argument.default}
        for key, argument in list(signature.parameters.items())[2:]
        if isinstance(argument.default, int | float | str)
    }
    for key, given in configured.items():
        settings.setdefault(key, {}).update(given if isinstance(given, Mapping) else {"default": given})
    try:
        signature.bind("problem", "rng", **settings)
    except TypeError as error:
        raise EldlabError(
            f"{name}{signature} cannot be called as a search: {error}. Write it as "
            f"{name}(problem, rng, population=50, ...), with a default for each parameter."
        ) from None
    return {key: _parse_parameter(f"{name}'s {key}", given) for key, given in settings.items()}


def _effective_signature(function: Any) -> inspect.Signature:
    """Return a function's signature, with the defaults that a call would really get.

    After `functools.wraps` or `update_wrapper`, `inspect` gives the defaults of the wrapped function instead.
    """
    if isinstance(function, partial):

        def unwrapped() -> None:
            pass

        unwrapped.__signature__ = _effective_signature(function.func)  # type: ignore[attr-defined]
        return inspect.signature(partial(unwrapped, *function.args, **function.keywords))
    if is_jitted(function):
        return _effective_signature(function.py_func)
    if not inspect.isfunction(function) or not hasattr(function, "__wrapped__"):
        return inspect.signature(function)
    outer = inspect.signature(function, follow_wrapped=False)
    inner = _effective_signature(function.__wrapped__)
    defaults = {name: p.default for name, p in outer.parameters.items() if p.default is not p.empty}
    return inner.replace(
        parameters=[p.replace(default=defaults.get(name, p.default)) for name, p in inner.parameters.items()]
    )


def _parse_parameter(name: str, given: dict[str, Any]) -> Parameter:
    """Return the parameter that a config file describes. Raise an error if the description is not valid."""
    for key in given:
        if key not in _PARAMETER_KEYS:
            raise unknown_name_error(f"setting of {name}", key, _PARAMETER_KEYS)
    default: Any = given.get("default")
    if not isinstance(default, int | float | str):
        raise EldlabError(f"{name} has the default {default!r}. Give it a number, a word, true or false.")
    for key in ("valid", "tune"):
        if not isinstance(given.get(key, ()), list | tuple):
            raise EldlabError(f"{name} has {key} = {given[key]!r}. Give a list, as in {key}: [10, 200].")
    tune: Any = tuple(given["tune"]) if "tune" in given else None
    if isinstance(default, bool | str):
        options = given.get("valid")
        if not options:
            options = (False, True) if isinstance(default, bool) else tune
        if not options:
            return ChoiceParameter(default, (), tune=tune)
        return ChoiceParameter(default, tuple(dict.fromkeys((default, *options))), tune=tune)
    valid: Any = tuple(given.get("valid", ANY_NUMBER))
    for ends in (valid, tune or valid):
        if len(ends) != 2 or not all(map(input_limits.is_number, ends)) or ends[0] > ends[1]:
            raise EldlabError(f"{name} has the range {list(ends)}. Give [low, high], two rising numbers.")
    if any(end % 1 for end in (*valid, *(tune or ()))):
        default = float(default)
    return NumberParameter(default, valid, tune=tune, log=bool(given.get("log")))
