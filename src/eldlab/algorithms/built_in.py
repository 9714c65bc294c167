"""`BuiltInAlgorithm`: the description of an algorithm that ships with eldlab as a compiled search."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from eldlab.algorithms.interface import Algorithm, Search
from eldlab.algorithms.parameters import ChoiceParameter, Params
from eldlab.cases.model import Case
from eldlab.search.evaluator import Evaluator
from eldlab.search.evaluator_case_tables import compiled_name
from eldlab.support.compiling import first_compilation


@dataclass(frozen=True, kw_only=True)
class BuiltInAlgorithm(Algorithm):
    """An algorithm that ships with eldlab: a compiled search, with its citation and its revision.

    Attributes:
        search: The kernel `search(evaluator, **params)`, which spends the budget. For a `ChoiceParameter`
            it gets the position of the option.
        revision: Raise this number with any change to the algorithm's results.
        departures: How the implementation differs from the cited paper.
        check: A function that raises an error if parameter values that are each valid do not go together.
    """

    search: Callable[..., object]
    revision: int
    citation: str
    departures: str
    check: Callable[[Params], None] | None = None

    is_built_in = True

    @property
    def version(self) -> str:
        return str(self.revision)

    def check_combination(self, params: Params) -> None:
        if self.check:
            self.check(params)

    def make_search(self, case: Case, params: Params) -> Search:
        arguments = {}
        for name, parameter in self.parameters.items():
            if isinstance(parameter, ChoiceParameter):
                arguments[name] = parameter.valid.index(params[name])
            else:
                arguments[name] = params[name]
        return partial(self.search, **arguments)

    def warm_up(self, case: Case, search: Search, stopped_evaluator: Callable[[], Evaluator]) -> None:
        with first_compilation("algorithms", compiled_name(self.name, case)):
            super().warm_up(case, search, stopped_evaluator)
