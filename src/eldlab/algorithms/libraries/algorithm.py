"""A library's optimiser as a search: on the exact budget, and with nothing random but the seed."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from eldlab.algorithms.libraries.adapter import LibraryAdapter
from eldlab.algorithms.libraries.isolation import isolated_global_state
from eldlab.algorithms.libraries.parameter_discovery import to_library_keywords
from eldlab.algorithms.libraries.stall_detection import STALLING, StallDetectingProblem
from eldlab.algorithms.parameters import LibraryVersion, Parameter, Params
from eldlab.errors import EldlabError, describe_error
from eldlab.search.evaluator import Evaluator
from eldlab.search.problem import BudgetSpent, Problem


@dataclass(frozen=True)
class LibrarySearch:
    name: str
    library: LibraryVersion
    adapter: LibraryAdapter
    optimiser: Any
    parameters: Mapping[str, Parameter]

    def check(self, params: Params) -> None:
        changed = {key: value for key, value in params.items() if value != self.parameters[key].default}
        try:
            self.adapter.build(self.optimiser, to_library_keywords(params, self.parameters))
        except Exception as error:
            given = ", ".join(f"{key}={value}" for key, value in changed.items()) or "its own defaults"
            raise EldlabError(
                f"{self.name} refuses {given}: {_shorten_message(str(error))}. Choose others."
            ) from None

    def __call__(self, ev: Evaluator, /, **params: Any) -> None:
        """An optimiser that ends early or stalls starts again, from the next seed."""
        problem, rng = Problem(ev, for_library=True), np.random.default_rng(ev.seed)
        keywords = to_library_keywords(params, self.parameters)
        with suppress(BudgetSpent):
            while not len(problem.lower):  # no unit has a choice
                problem.evaluate(problem.lower)
            while True:
                seed, left = int(rng.integers(1, 2**31)), problem.remaining
                with isolated_global_state(seed), suppress(BudgetSpent):
                    self._search(
                        keywords, StallDetectingProblem(ev) if self.name in STALLING else problem, seed
                    )
                if not problem.remaining:
                    return
                if problem.remaining == left:
                    raise EldlabError(f"{self.name} ended without pricing a dispatch. Change its parameters.")

    def _search(self, keywords: Params, problem: Problem, seed: int) -> None:
        try:
            self.adapter.search(self.optimiser, keywords, problem, seed)
        except Exception as error:
            if problem.remaining:  # else it is the end of the budget, in the library's own wrapping
                used = f"{problem.budget - problem.remaining:,} evaluations"
                raise EldlabError(
                    f"{self.name} failed in {self.library.name} {self.library.version} after {used}: "
                    f"{_shorten_message(describe_error(error))}. Try other parameters, or another optimiser."
                ) from error


def _shorten_message(message: str) -> str:
    """On one line, and without the place in pagmo's source with which its messages open."""
    return " ".join(message.rpartition("what: ")[2].split()).rstrip(".")
