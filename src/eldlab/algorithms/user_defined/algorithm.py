"""A user's own algorithm: `function(problem, rng, **parameters)`, plain or compiled with numba."""

import inspect
import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numba.extending import is_jitted

from eldlab.algorithms import global_generators
from eldlab.algorithms.parameters import ANY_NUMBER, Algorithm, ChoiceParameter, NumberParameter, Parameter
from eldlab.algorithms.user_defined.code_hash import identify_code
from eldlab.algorithms.user_defined.stale_caches import fresh_caches
from eldlab.errors import EldlabError, unknown_name_error
from eldlab.search.case_arrays import CaseArrays
from eldlab.search.evaluator import Evaluator
from eldlab.search.problem import BudgetSpent, BudgetSpentError, Problem, compiled_problem
from eldlab.support import limits

_PARAMETER_KEYS = ("default", "valid", "tune", "log")


@dataclass
class _OwnSearch:
    """Calls the user's function so that a repeat depends only on its seed, whichever generator it uses.

    The global generators can serve only one repeat at a time. The first repeat shows whether it needs them.
    """

    function: Callable[..., object]
    uses_global_generators: bool | None = None

    def __call__(self, ev: Evaluator, figures: CaseArrays, /, **params: Any) -> None:
        problem = (compiled_problem if is_jitted(self.function) else Problem)(ev, figures)
        search = partial(self.function, problem, np.random.default_rng(ev.seed), **params)
        seed = int(np.random.SeedSequence(ev.seed).generate_state(1)[0])  # they take only 32 bits
        global_generators.seed_compiled_code(seed)
        with global_generators.GENERATOR_LOCK:
            if self.uses_global_generators is not False:
                self._search_alone(search, seed)
                return
        with suppress(BudgetSpent, BudgetSpentError):
            search()

    def _search_alone(self, search: Callable[[], object], seed: int) -> None:
        with global_generators.seeded_generators(seed):
            before = global_generators.generator_state()
            with suppress(BudgetSpent, BudgetSpentError):
                search()
            has_drawn = global_generators.generator_state() != before
        if self.uses_global_generators is None:
            self.uses_global_generators = has_drawn
            if has_drawn:
                logging.getLogger("eldlab").warning(
                    "Your algorithm draws from a global generator, or from one without a seed. eldlab seeds "
                    "that for each repeat, and so must run the repeats one at a time. Draw from the `rng` "
                    "that it is given."
                )


def from_function(
    function: Callable[..., object],
    name: str | None = None,
    parameters: Mapping[str, Any] | None = None,
    deterministic: bool = False,
    imports: AbstractContextManager[None] | None = None,
) -> Algorithm:
    """The function's keyword defaults are the parameters; `parameters` adds ranges to them.

    `imports` are those of a function that eldlab has loaded from its file.
    """
    name = name or str(getattr(function, "__name__", type(function).__name__))
    signature = _effective_signature(function)
    settings: dict[str, dict[str, Any]] = {
        key: {"default": argument.default}
        for key, argument in list(signature.parameters.items())[2:]
        if isinstance(argument.default, int | float | str)
    }
    for key, given in (parameters or {}).items():
        settings[key] = settings.get(key, {}) | (
            dict(given) if isinstance(given, Mapping) else {"default": given}
        )
    try:
        signature.bind("problem", "rng", **settings)
    except TypeError as error:
        raise EldlabError(
            f"{name}{signature} cannot be called as a search: {error}. Write it as "
            f"{name}(problem, rng, population=50, ...), with a default for each parameter."
        ) from None
    described = {key: _parse_parameter(f"{name}'s {key}", given) for key, given in settings.items()}
    imports = imports or nullcontext()
    with imports:
        own = identify_code(function)
    return Algorithm(
        name,
        name,
        "",
        _OwnSearch(function, uses_global_generators=False if is_jitted(function) else None),
        described,
        deterministic=deterministic,
        identity=own,
        in_use=partial(_in_use, function, imports),
        compiled=is_jitted(function),
    )


@contextmanager
def _in_use(function: Callable[..., object], imports: AbstractContextManager[None]) -> Iterator[None]:
    with imports, fresh_caches(function):
        yield


def _effective_signature(function: Any) -> inspect.Signature:
    """Return the signature with the defaults that a call would really get.

    After `functools.wraps` or `update_wrapper`, `inspect` gives those of the wrapped function instead.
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
    outer, inner = (
        inspect.signature(function, follow_wrapped=False),
        _effective_signature(function.__wrapped__),
    )
    defaults = {name: p.default for name, p in outer.parameters.items() if p.default is not p.empty}
    return inner.replace(
        parameters=[p.replace(default=defaults.get(name, p.default)) for name, p in inner.parameters.items()]
    )


def _parse_parameter(name: str, given: dict[str, Any]) -> Parameter:
    for key in given.keys() - _PARAMETER_KEYS:
        raise unknown_name_error(f"setting of {name}", key, _PARAMETER_KEYS)
    default: Any = given.get("default")
    if not isinstance(default, int | float | str):
        raise EldlabError(f"{name} has the default {default!r}. Give it a number, a word, true or false.")
    for key in ("valid", "tune"):
        if not isinstance(given.get(key, ()), list | tuple):
            raise EldlabError(f"{name} has {key} = {given[key]!r}. Give a list, as in {key}: [10, 200].")
    tune: Any = tuple(given["tune"]) if "tune" in given else None
    if isinstance(default, bool | str):
        options = given.get("valid") or ((False, True) if isinstance(default, bool) else tune or ())
        return ChoiceParameter(
            default, tuple(dict.fromkeys((default, *options))) if options else (), tune=tune
        )
    valid: Any = tuple(given.get("valid", ANY_NUMBER))
    for ends in (valid, tune or valid):
        if len(ends) != 2 or not all(map(limits.is_number, ends)) or ends[0] > ends[1]:
            raise EldlabError(f"{name} has the range {list(ends)}. Give [low, high], two rising numbers.")
    if any(end % 1 for end in (*valid, *(tune or ()))):
        default = float(default)
    return NumberParameter(default, valid, tune=tune, log=bool(given.get("log")))
