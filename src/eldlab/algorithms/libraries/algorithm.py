"""`LibraryAlgorithm`: run another library's optimiser on the exact budget, with repeatable results."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from eldlab.algorithms.interface import Algorithm, Search
from eldlab.algorithms.libraries.adapter import LibraryAdapter
from eldlab.algorithms.libraries.global_state_isolation import isolated_global_state
from eldlab.algorithms.libraries.parameter_discovery import initial_population_size, to_library_keywords
from eldlab.algorithms.libraries.stall_detection import STALLING, StallDetectingProblem
from eldlab.algorithms.parameters import Parameter, Params
from eldlab.cases.model import Case
from eldlab.errors import EldlabError, describe_error
from eldlab.records.results import Result
from eldlab.search.evaluator import Evaluator
from eldlab.search.problem import BudgetSpent, Problem
from eldlab.support.diagnostics import Diagnostic, note

REVISION = 1  # raise it with any change in this package that alters the results of all optimisers

_ASSUMED_POPULATION = 50  # if the parameters do not give the size of the initial population


@dataclass(frozen=True, kw_only=True)
class LibraryAlgorithm(Algorithm):
    """An optimiser of another library, such as mealpy.OriginalGWO, which eldlab runs through an adapter.

    Attributes:
        optimiser: The library's class or function.
    """

    library_name: str
    library_version: str
    adapter: LibraryAdapter
    optimiser: Any

    needs_worker_processes = True

    @property
    def revision(self) -> int:
        """The revision of the way in which eldlab runs the optimiser. Restarts after a stall raised it."""
        return REVISION + 1 if self.name in STALLING else REVISION

    @property
    def version(self) -> str:
        return f"{self.revision}+{self.library_version}"

    @property
    def library_versions(self) -> dict[str, str]:
        return {self.library_name: self.library_version}

    def parameter(self, name: str) -> Parameter:
        try:
            return super().parameter(name)
        except EldlabError as error:
            hint = "`evaluations` sets the length of a search, and `seed` its seed."
            raise EldlabError(f"{error} {hint}") from None

    def check_combination(self, params: Params) -> None:
        try:
            self.adapter.build(self.optimiser, to_library_keywords(params, self.parameters))
        except Exception as error:
            changed = ", ".join(f"{name}={value}" for name, value in self.changed_params(params).items())
            reason = _shorten_message(str(error))
            raise EldlabError(
                f"{self.name} refuses {changed or 'its own defaults'}: {reason}. Choose others."
            ) from None

    def make_search(self, case: Case, params: Params) -> Search:
        return partial(self._search_with_restarts, params)

    def _search_with_restarts(self, params: Params, ev: Evaluator) -> None:
        """Run the optimiser until the budget is spent. Restart it with a new seed if it ends or stalls."""
        problem, rng = Problem(ev, for_library=True), np.random.default_rng(ev.seed)
        keywords = to_library_keywords(params, self.parameters)
        with suppress(BudgetSpent):
            while not len(problem.lower):  # every unit has a fixed output, so there is nothing to search
                problem.evaluate(problem.lower)
            while True:
                seed, remaining_before = int(rng.integers(1, 2**31)), problem.remaining
                with isolated_global_state(seed), suppress(BudgetSpent):
                    this_start = StallDetectingProblem(ev) if self.name in STALLING else problem
                    self._search_once(keywords, this_start, seed)
                if not problem.remaining:
                    return
                if problem.remaining == remaining_before:
                    raise EldlabError(
                        f"{self.name} ended without evaluating a dispatch. Change its parameters."
                    )

    def _search_once(self, keywords: Params, problem: Problem, seed: int) -> None:
        try:
            self.adapter.search(self.optimiser, keywords, problem, seed)
        except Exception as error:
            if not problem.remaining:  # the library has wrapped the end of the budget in its own exception
                return
            raise EldlabError(
                f"{self.name} failed in {self.library_name} {self.library_version} after "
                f"{problem.budget - problem.remaining:,} evaluations: "
                f"{_shorten_message(describe_error(error))}. Try other parameters, or another optimiser."
            ) from error

    def diagnose(self, result: Result) -> list[Diagnostic]:
        """Return a note if the optimiser did nothing more than sample its initial population.

        A library's defaults are not made for megawatts, so this does happen. The check costs nothing and is
        part of every result. Reports also make a costlier comparison with random search.
        """
        population = initial_population_size(result.params, result.case.size)
        if result.evaluations <= population:
            return [
                note(
                    "library.budget_below_population",
                    "{algorithm} on {case} spent its whole budget on its first {population:,} points. Raise "
                    "it, or use fewer.",
                    algorithm=self.name,
                    case=result.case.name,
                    population=population,
                )
            ]
        population = population or _ASSUMED_POPULATION
        if result.evaluations < 10 * population:
            return []
        start = np.searchsorted(result.checkpoints, population)
        if (result.convergence[:, start] != result.convergence[:, -1]).any():
            return []
        return [
            note(
                "library.never_improved",
                "{algorithm} on {case} never improved on its first {evaluations:,} evaluations. Its steps "
                "and velocities are in MW: are they too short?",
                algorithm=self.name,
                case=result.case.name,
                evaluations=int(result.checkpoints[start]),
            )
        ]


def _shorten_message(message: str) -> str:
    """Return a library's error message on one line, without the source location that pagmo puts first."""
    return " ".join(message.rpartition("what: ")[2].split()).rstrip(".")
