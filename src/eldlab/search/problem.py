"""The evaluator as a user's own algorithm sees it, from plain Python or from numba."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.extending import overload_attribute, overload_method
from numpy.typing import ArrayLike

from eldlab.cases.loss import Floats
from eldlab.errors import EldlabError
from eldlab.search.evaluator import STOPPED, USED, Evaluator, evaluate, remaining
from eldlab.support.compiling import kernel


class BudgetSpent(BaseException):
    """Ends a search that asks for more. Not an Exception, so that no `except Exception` swallows it."""


class BudgetSpentError(Exception):
    """The same from compiled code, which can raise only an Exception."""


@kernel
def _evaluate_rows(ev: Evaluator, x: Floats) -> Floats:
    """`evaluate` for rows without padding."""
    if not remaining(ev):
        raise BudgetSpentError
    if x.shape[1] != ev.tables.units:
        raise EldlabError("evaluate got a dispatch of the wrong length. Give one output for each unit.")
    rows, cost = np.zeros((len(x), len(ev.tables.lower))), np.zeros(len(x))
    for i in range(len(x)):
        for unit in range(x.shape[1]):
            if np.isnan(x[i, unit]):
                raise EldlabError("evaluate got an output that is NaN. Look for a 0/0 or an overflow.")
            rows[i, unit] = x[i, unit]
    evaluate(ev, rows, cost)
    for i in range(len(x)):
        for unit in range(x.shape[1]):
            x[i, unit] = rows[i, unit]
    return cost


class Problem:
    """`lower` and `upper` are the units' limits in MW, and `budget` is the number of evaluations."""

    def __init__(self, ev: Evaluator) -> None:
        self._ev = ev
        self.lower: Floats = ev.tables.lower[: ev.tables.units].copy()
        self.upper: Floats = ev.tables.upper[: ev.tables.units].copy()
        self.budget = ev.budget
        self._evaluate_rows = _entry_point(numba.typeof(ev))

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return list(zip(self.lower.tolist(), self.upper.tolist(), strict=True))

    @property
    def remaining(self) -> int:
        return 0 if self._ev.counters[STOPPED] else self._ev.budget - int(self._ev.counters[USED])

    def evaluate(self, x: ArrayLike) -> Any:
        """The cost of a dispatch, or of each row of a population. An array of floats is repaired in place.

        Rows beyond the budget cost infinity, and a call after it ends the search.
        """
        if not self.remaining:
            raise BudgetSpent
        rows = np.array(x, dtype=float, order="C", ndmin=2)
        if rows.ndim > 2 or rows.shape[1] != self._ev.tables.units:
            count = self._ev.tables.units
            raise EldlabError(
                f"evaluate got the shape {np.shape(x)} for {count} units. Give ({count},) for one dispatch, "
                f"or (population, {count})."
            )
        cost = self._evaluate_rows(self._ev, rows)
        if isinstance(x, np.ndarray) and x.dtype == np.float64 and x.flags.writeable:
            x[...] = rows
        return cost if np.ndim(x) == 2 else float(cost[0])

    __call__ = evaluate


@cache
def _entry_point(evaluator_type: Any) -> Callable[[Evaluator, Floats], Floats]:
    """Calling this skips numba's dispatch on the evaluator's type, which costs more than an evaluation."""
    dispatcher: Any = _evaluate_rows
    signature = (evaluator_type, numba.float64[:, ::1])
    dispatcher.compile(signature)
    return dispatcher.overloads[signature].entry_point  # type: ignore[no-any-return]


class CompiledProblem(NamedTuple):
    """`Problem` for a function under `numba.njit`, with `evaluate` and `remaining` added below."""

    lower: Floats
    upper: Floats
    budget: int
    state: Evaluator


def compiled_problem(ev: Evaluator) -> CompiledProblem:
    count = ev.tables.units
    return CompiledProblem(ev.tables.lower[:count].copy(), ev.tables.upper[:count].copy(), ev.budget, ev)


def _compiled_evaluate(problem: Any, x: Any) -> Any:
    if problem.instance_class is not CompiledProblem:
        return None
    if x.ndim == 2:
        return lambda problem, x: _evaluate_rows(problem.state, x)
    return lambda problem, x: _evaluate_rows(problem.state, x[np.newaxis])[0]


def _compiled_remaining(problem: Any) -> Any:
    return (lambda problem: remaining(problem.state)) if problem.instance_class is CompiledProblem else None


overload_method(numba.types.NamedTuple, "evaluate", strict=False)(_compiled_evaluate)
overload_attribute(numba.types.NamedTuple, "remaining", strict=False)(_compiled_remaining)
