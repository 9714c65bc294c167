"""The `problem` object through which library optimisers and user-defined algorithms evaluate dispatches.

It has one form for plain Python, and one for functions that are compiled with numba.
"""

from collections import namedtuple
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.experimental import structref
from numba.extending import overload_attribute, overload_method
from numpy import ndarray
from numpy.typing import ArrayLike, NDArray

from eldlab.errors import EldlabError
from eldlab.search.case_arrays_for_users import CaseArrays
from eldlab.search.evaluator import NAN_PROPOSALS, STOPPED, USED, Evaluator, evaluate, remaining
from eldlab.support.arrays import Floats
from eldlab.support.compiling import inline, kernel

_DOUBLE = np.dtype(float)


class BudgetSpent(BaseException):
    """Raised to end a search that asks for an evaluation after its budget is used up.

    It is not an `Exception`, so that no `except Exception` in the algorithm swallows it.
    """


class BudgetSpentError(Exception):
    """Raised in compiled code to end a search whose budget of evaluations is used up.

    Compiled code can raise only an `Exception`, so it cannot use `BudgetSpent`.
    """


class _EvaluatorWithFreeUnitIndices(NamedTuple):
    """An evaluator, with the indices of the units for which the algorithm proposes outputs.

    Every other unit has only one allowed output.
    """

    ev: Evaluator
    units: NDArray[np.int64]
    accepts_nan: bool


@inline
def _copy_proposal(access: _EvaluatorWithFreeUnitIndices, x: Floats, row: Floats) -> bool:
    """Copy a proposed dispatch into a padded row. Return False if it holds a NaN that is not accepted."""
    has_nan = False
    for k in range(len(x)):
        has_nan |= np.isnan(x[k])
        row[access.units[k]] = x[k]
    access.ev.counters[NAN_PROPOSALS] += has_nan
    return access.accepts_nan or not has_nan


@inline
def _write_back(access: _EvaluatorWithFreeUnitIndices, x: Floats, row: Floats) -> None:
    for k in range(len(x) if access.ev.tables.write_back else 0):
        x[k] = row[access.units[k]]


@kernel
def _evaluate_rows(access: _EvaluatorWithFreeUnitIndices, x: Floats) -> Floats:
    """Evaluate dispatches that are given without padding, and return their costs."""
    if not remaining(access.ev):
        raise BudgetSpentError
    if x.shape[1] != len(access.units):
        raise EldlabError("evaluate got a dispatch of the wrong length. Give one for each of problem.lower.")
    rows = np.zeros((len(x), len(access.ev.tables.lower)))
    cost = np.zeros(len(x))
    for i in range(len(x)):
        if not _copy_proposal(access, x[i], rows[i]):
            raise EldlabError("evaluate got an output that is NaN. Look for a 0/0 or an overflow.")
    evaluate(access.ev, rows, cost)
    for i in range(len(x)):
        _write_back(access, x[i], rows[i])
    return cost


@kernel
def _flatten_schedules(schedules: Floats, shape: tuple[int, int]) -> Floats:
    """Return each schedule of hours by units as one flat row."""
    hours, units = shape
    if schedules.shape[1] != hours or schedules.shape[2] != units:
        raise EldlabError("evaluate got a schedule of the wrong shape. Give it flat, or as problem.shape.")
    rows = np.zeros((len(schedules), hours * units))
    for i, hour, unit in np.ndindex(schedules.shape):
        rows[i, hour * units + unit] = schedules[i, hour, unit]
    return rows


@kernel
def _unflatten_schedules(rows: Floats, schedules: Floats) -> None:
    for i, hour, unit in np.ndindex(schedules.shape):
        schedules[i, hour, unit] = rows[i, hour * schedules.shape[2] + unit]


@structref.register
class _NumbaEvaluatorReferenceType(numba.types.StructRef):  # type: ignore[misc]
    """The numba type of a reference to an evaluator that stays in compiled memory."""

    pass


class _CompiledEvaluatorReference(structref.StructRefProxy):  # type: ignore[misc]
    """A reference to an evaluator and its buffers that stays in compiled memory between calls from Python.

    Unpacking an evaluator for each call would cost more than the evaluation itself.
    """


structref.define_proxy(_CompiledEvaluatorReference, _NumbaEvaluatorReferenceType, ["access", "row", "cost"])


@kernel
def _new_handle(access: _EvaluatorWithFreeUnitIndices) -> _CompiledEvaluatorReference:
    return _CompiledEvaluatorReference(access, np.zeros((1, len(access.ev.tables.lower))), np.zeros(1))


@kernel
def _evaluate_one(handle: _CompiledEvaluatorReference, x: Floats) -> float:
    """Evaluate a single dispatch by the fast path, and return its cost.

    The result is NaN if anything is wrong. The caller then uses `_evaluate_rows`, which raises the right
    error.
    """
    return _evaluate_in_buffers(handle.access, x, handle.row, handle.cost)


@inline
def _evaluate_in_buffers(
    access: _EvaluatorWithFreeUnitIndices, x: Floats, row: Floats, cost: Floats
) -> float:
    if not remaining(access.ev) or len(x) != len(access.units) or not _copy_proposal(access, x, row[0]):
        return np.nan
    evaluate(access.ev, row, cost)
    _write_back(access, x, row[0])
    return float(cost[0])


class Problem:
    """The optimisation problem as an algorithm sees it: bounds, a budget and an objective to evaluate.

    `lower` and `upper` are the units' limits in MW, and `budget` is the number of evaluations. In a
    multi-period case the limits are flat, hour after hour.

    A user-defined algorithm also gets the fields of `CaseArrays` as attributes. A library optimiser gets only
    the units whose output can vary, since many optimisers cannot take equal bounds. A NaN from a library
    counts as the unit's lower limit.
    """

    def __init__(
        self, ev: Evaluator, case_arrays: CaseArrays | None = None, for_library: bool = False
    ) -> None:
        tables = ev.tables
        units = np.flatnonzero(tables.lower < tables.upper) if for_library else np.arange(tables.units)
        self.lower: Floats = tables.lower[units]
        self.upper: Floats = tables.upper[units]
        self.budget = ev.budget
        self.write_back = tables.write_back
        for name, value in (case_arrays._asdict() if case_arrays else {}).items():
            setattr(self, name, value)
        self._schedule_shape = (
            (len(tables.multi_period.demands), tables.multi_period.hour.units)
            if tables.multi_period and not for_library
            else None
        )
        self._access = _EvaluatorWithFreeUnitIndices(ev, units, for_library)
        self._handle = _new_handle(self._access)
        self._evaluate_one = _entry_point(_evaluate_one, numba.typeof(self._handle), numba.float64[:])
        self._evaluate_rows = _entry_point(_evaluate_rows, numba.typeof(self._access), numba.float64[:, ::1])

    @property
    def bounds(self) -> list[tuple[float, float]]:
        """The lower and upper limit of each variable in MW, as a list of pairs."""
        return list(zip(self.lower.tolist(), self.upper.tolist(), strict=True))

    @property
    def remaining(self) -> int:
        """The number of evaluations left in the budget."""
        counters = self._access.ev.counters
        return 0 if counters[STOPPED] else self.budget - int(counters[USED])

    def evaluate(self, x: ArrayLike) -> Any:
        """Return the objective of a dispatch, or of each row of a population.

        A schedule may be flat, or a table of hours by units. With write-back, an array of floats is repaired
        in place. Rows beyond the budget cost infinity, and a call after the budget is used up ends the
        search.
        """
        if type(x) is ndarray and x.dtype is _DOUBLE and x.ndim == 1 and x.flags.writeable:
            cost = self._evaluate_one(self._handle, x)
            if cost == cost:  # not NaN
                return cost
        if not self.remaining:
            raise BudgetSpent
        given = np.array(x, dtype=float, order="C", ndmin=1)
        count = len(self._access.units)
        if given.ndim <= 2 and given.shape[-1] == count:
            is_population = given.ndim == 2
        elif given.ndim <= 3 and given.shape[-2:] == self._schedule_shape:
            is_population = given.ndim == 3
        else:
            raise self._wrong_shape(np.shape(x))
        rows = given.reshape(len(given) if is_population else 1, count)
        cost = self._evaluate_rows(self._access, rows)
        if (
            self._access.ev.tables.write_back
            and isinstance(x, ndarray)
            and x.dtype == float
            and x.flags.writeable
        ):
            x[...] = given.reshape(x.shape)
        return cost if is_population else float(cost[0])

    __call__ = evaluate

    def _wrong_shape(self, shape: tuple[int, ...]) -> EldlabError:
        count = len(self._access.units)
        if not self._schedule_shape:
            return EldlabError(
                f"evaluate got the shape {shape} for {count} units. Give ({count},) for one dispatch, "
                f"or (population, {count})."
            )
        hours, units = self._schedule_shape
        return EldlabError(
            f"evaluate got the shape {shape} for {hours} hours of {units} units. Give ({count},) or "
            f"({hours}, {units}) for one schedule, and put the population before either for several."
        )


@cache
def _entry_point(dispatcher: Any, *signature: Any) -> Callable[..., Any]:
    """Return the compiled version of a numba function for one signature.

    Calling it directly skips numba's dispatch on types, which costs more than an evaluation.
    """
    return dispatcher.compile(signature)  # type: ignore[no-any-return]


# `Problem` for a function under `numba.njit`, with `evaluate` and `remaining` added below.
CompiledProblem = namedtuple(  # type: ignore[misc]
    "CompiledProblem", ("lower", "upper", "budget", "write_back", "access", *CaseArrays._fields)
)


def compiled_problem(ev: Evaluator, case_arrays: CaseArrays) -> CompiledProblem:
    """Return the `problem` object for a user-defined algorithm that is compiled with numba."""
    tables = ev.tables
    units = np.arange(ev.tables.units)
    return CompiledProblem._make(
        (
            tables.lower[units],
            tables.upper[units],
            ev.budget,
            tables.write_back,
            _EvaluatorWithFreeUnitIndices(ev, units, False),
            *case_arrays,
        )
    )


def _compiled_evaluate(problem: Any, x: Any) -> Any:
    if problem.instance_class is not CompiledProblem:
        return None
    is_multi_period = len(problem[CompiledProblem._fields.index("shape")]) == 2
    if is_multi_period and x.ndim > 1:
        return _compiled_evaluate_schedules
    if x.ndim == 2:
        return lambda problem, x: _evaluate_rows(problem.access, x)
    return lambda problem, x: _evaluate_rows(problem.access, x[np.newaxis])[0]


def _compiled_evaluate_schedules(problem: Any, x: Any) -> Any:
    """Evaluate one schedule or a population of schedules in compiled code, and return an array of costs.

    The type of the result cannot depend on a shape, so a single table of hours by units gets an array too.
    """
    if x.ndim == 3:
        schedules = x
        is_flat = False
    else:
        is_flat = x.shape[1] == len(problem.lower)
        schedules = x[:, np.newaxis] if is_flat else x[np.newaxis]
    rows = _flatten_schedules(schedules, (1, len(problem.lower)) if is_flat else problem.shape)
    cost = _evaluate_rows(problem.access, rows)
    _unflatten_schedules(rows, schedules)
    return cost


def _compiled_remaining(problem: Any) -> Any:
    is_problem = problem.instance_class is CompiledProblem
    return (lambda problem: remaining(problem.access.ev)) if is_problem else None


overload_method(numba.types.NamedTuple, "evaluate", strict=False)(_compiled_evaluate)
overload_attribute(numba.types.NamedTuple, "remaining", strict=False)(_compiled_remaining)
