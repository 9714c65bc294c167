"""`Algorithm`: the interface that built-in, library and user-defined algorithms all have."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple, Self

import numpy as np

from eldlab.algorithms.parameters import Parameter, ParameterNoEffectRule, Params
from eldlab.cases.model import Case
from eldlab.cases.objectives import EMISSION
from eldlab.errors import EldlabError, unknown_name_error
from eldlab.records.results import Result
from eldlab.search.evaluator import Evaluator, revision_for
from eldlab.support.diagnostics import Diagnostic, warning

Search = Callable[[Evaluator], object]  # runs one repeat, by spending the budget of the evaluator

_TYPICAL_INCREMENTAL_COST = 16.0  # $/MWh


class UserCodeVersion(NamedTuple):
    """The version of a user-defined algorithm, which is made from a hash of its code.

    Attributes:
        version: The hash. A number follows it if the same code has given other results before.
        may_have_older_hash: Whether an earlier release may have stored its runs under another hash.
    """

    version: str
    may_have_older_hash: bool = False


@dataclass(frozen=True, kw_only=True)
class Algorithm(ABC):
    """An optimisation algorithm, as the rest of eldlab sees it: its parameters, its version and its search.

    A kind of algorithm must give `version` and `make_search`. The other methods have defaults.

    Attributes:
        deterministic: Whether it draws no random numbers, and so runs only once.
        supports_write_back: Whether a repaired dispatch can replace the proposed one in its population.
        unsupported_traits: Each of `Case.traits` for which it refuses a case, with the reason.
    """

    name: str
    title: str
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    no_effect_rules: tuple[ParameterNoEffectRule, ...] = ()
    deterministic: bool = False
    supports_write_back: bool = True
    unsupported_traits: Mapping[str, str] = field(default_factory=dict)

    is_built_in: ClassVar[bool] = False
    is_user_defined: ClassVar[bool] = False
    needs_worker_processes: ClassVar[bool] = False  # to run repeats in parallel, since it holds the GIL

    # Its version

    @property
    @abstractmethod
    def version(self) -> str:
        """The algorithm's part of the results version. It changes whenever the algorithm's results change."""

    def results_version(self, case: Case) -> str:
        """Return the evaluator's revision and the algorithm's version, as in "2.1".

        Stored runs are reused and pooled only if their results versions are equal.
        """
        return f"{revision_for(case)}.{self.version}"

    @property
    def library_versions(self) -> dict[str, str]:
        """The version of each optimiser library that the algorithm runs, by the library's name."""
        return {}

    @property
    def identity(self) -> UserCodeVersion | None:
        """The hash of the algorithm's code, or None if revision numbers tell its versions apart."""
        return None

    def with_version(self, version: str) -> Self:
        """Return the algorithm under the version that the store gives it. Only an `identity` can change."""
        return self

    # Its parameters

    def parameter(self, name: str) -> Parameter:
        """Return the parameter with this name. Raise an error that lists the parameters if there is none."""
        if name not in self.parameters:
            raise unknown_name_error(f"{self.name} parameter", name, self.parameters)
        return self.parameters[name]

    def resolve_params(self, given: Mapping[str, object] | None = None) -> Params:
        """Return a checked value for every parameter: the given value if there is one, else the default."""
        if not isinstance(given, Mapping | None):
            raise EldlabError(f"params is {given!r}, but must be a dict, as in params={{'population': 50}}.")
        params = {name: parameter.default for name, parameter in self.parameters.items()}
        for name, value in (given or {}).items():
            params[name] = self.parameter(name).checked(f"{self.name}'s {name}", value)
        self.check_combination(params)
        return params

    def check_combination(self, params: Params) -> None:  # noqa: B027 (most algorithms have no such rule)
        """Raise an error if parameter values that are each valid do not go together."""

    def changed_params(self, params: Params) -> Params:
        """Return the parameters whose values differ from their defaults."""
        return {name: value for name, value in params.items() if value != self.parameters[name].default}

    def no_effect_diagnostics(
        self, params: Params, chosen: Collection[str], varied: Collection[str] = ()
    ) -> list[Diagnostic]:
        """Return a warning for each parameter that the user has set, but that has no effect.

        `chosen` names the parameters that the user has set, and `varied` those that a study varies. There
        is no warning if the study can give the parameter an effect.
        """
        if len(chosen) == len(params):  # in a full set, as a study returns it, the defaults were not chosen
            changed = self.changed_params(params)
            chosen = [name for name in chosen if name in varied or name in changed]
        return [
            warning(
                "parameter.no_effect",
                "{algorithm}'s {name} has no effect with {other}={value}. Drop it, or change {other}.",
                algorithm=self.name,
                **rule._asdict(),
            )
            for rule in self.no_effect_rules
            if rule.name in chosen and rule.applies_to(params) and not {rule.other, rule.value} & set(varied)
        ]

    # Running it

    def prepare(self, case: Case, params: Params) -> Case:
        """Return the case to search, which may have narrower limits. Raise an error if it is unsuitable."""
        return case

    def objective_scale(self, case: Case) -> float:
        """Return the factor by which the evaluator multiplies the objective before the algorithm sees it.

        The factor brings an emission to the size of a cost, which suits the temperatures and tolerances of
        libraries. It is a power of two, so it causes no rounding error.
        """
        if case.objective != EMISSION:
            return 1.0
        slopes = [terms.max_slope for of_unit in case.terms for terms in of_unit if terms.max_slope]
        if not slopes:
            return 1.0
        return 2.0 ** round(math.log2(_TYPICAL_INCREMENTAL_COST / max(np.median(slopes), 1e-30)))

    @abstractmethod
    def make_search(self, case: Case, params: Params) -> Search:
        """Return the function that runs one repeat on this case with these parameter values."""

    def warm_up(self, case: Case, search: Search, stopped_evaluator: Callable[[], Evaluator]) -> None:
        """Compile or load the code that a search needs, by running it on an evaluator without a budget."""
        search(stopped_evaluator())

    def in_use(self) -> AbstractContextManager[None]:
        """Return the context manager inside which the algorithm must be run."""
        return nullcontext()

    def for_another_process(self) -> "str | Algorithm":
        """Return what to send to a worker process, so that `find_algorithm` gives this algorithm there.

        The name is best, because the worker then uses its own compile cache.
        """
        return self.name

    def diagnose(self, result: Result) -> list[Diagnostic]:
        """Return the notes that a reader of the result needs, and that only this algorithm can give."""
        return []
