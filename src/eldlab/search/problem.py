"""The evaluator as a library or a user's own algorithm sees it, from plain Python or from numba."""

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
from eldlab.search.case_arrays import CaseArrays
from eldlab.search.evaluator import NAN_PROPOSALS, STOPPED, USED, Evaluator, evaluate, remaining
from eldlab.support.arrays import Floats
from eldlab.support.compiling import inline, kernel

_DOUBLE = np.dtype(float)


class BudgetSpent(BaseException):
    """Ends a search that asks for more. Not an Exception, so that no `except Exception` swallows it."""


class BudgetSpentError(Exception):
    """The same from compiled code, which can raise only an Exception."""


class _EvaluatorAccess(NamedTuple):
    """The algorithm proposes outputs for `units`. Any other unit has only one."""

    ev: Evaluator
    units: NDArray[np.int64]
    accepts_nan: bool


@inline
def _copy_proposal(access: _EvaluatorAccess, x: Floats, row: Floats) -> bool:
    """From a proposal to a row of the evaluator's. False if it holds a NaN that is not taken."""
    has_nan = False
    for k in range(len(x)):
        has_nan |= np.isnan(x[k])
        row[access.units[k]] = x[k]
    access.ev.counters[NAN_PROPOSALS] += has_nan
    return access.accepts_nan or not has_nan


@inline
def _write_back(access: _EvaluatorAccess, x: Floats, row: Floats) -> None:
    for k in range(len(x) if access.ev.tables.write_back else 0):
        x[k] = row[access.units[k]]


@kernel
def _evaluate_rows(access: _EvaluatorAccess, x: Floats) -> Floats:
    """`evaluate` for rows without padding."""
    if not remaining(access.ev):
        raise BudgetSpentError
    if x.shape[1] != len(access.units):
        raise EldlabError("evaluate got a dispatch of the wrong length. Give one for each of problem.lower.")
    rows, cost = np.zeros((len(x), len(access.ev.tables.lower))), np.zeros(len(x))
    for i in range(len(x)):
        if not _copy_proposal(access, x[i], rows[i]):
            raise EldlabError("evaluate got an output that is NaN. Look for a 0/0 or an overflow.")
    evaluate(access.ev, rows, cost)
    for i in range(len(x)):
        _write_back(access, x[i], rows[i])
    return cost


@kernel
def _flatten_schedules(tables: Floats, shape: tuple[int, int]) -> Floats:
    """A row for each table of hours by units."""
    hours, units = shape
    if tables.shape[1] != hours or tables.shape[2] != units:
        raise EldlabError("evaluate got a schedule of the wrong shape. Give it flat, or as problem.shape.")
    rows = np.zeros((len(tables), hours * units))
    for i, hour, unit in np.ndindex(tables.shape):
        rows[i, hour * units + unit] = tables[i, hour, unit]
    return rows


@kernel
def _unflatten_schedules(rows: Floats, tables: Floats) -> None:
    for i, hour, unit in np.ndindex(tables.shape):
        tables[i, hour, unit] = rows[i, hour * tables.shape[2] + unit]


@structref.register
class _EvaluatorHandleType(numba.types.StructRef):  # type: ignore[misc]
    pass


class _EvaluatorHandle(structref.StructRefProxy):  # type: ignore[misc]
    """It stays in compiled memory. Unpacking an evaluator for each call costs more than the evaluation."""


structref.define_proxy(_EvaluatorHandle, _EvaluatorHandleType, ["access", "row", "cost"])


@kernel
def _new_handle(access: _EvaluatorAccess) -> _EvaluatorHandle:
    return _EvaluatorHandle(access, np.zeros((1, len(access.ev.tables.lower))), np.zeros(1))


@kernel
def _evaluate_one(held: _EvaluatorHandle, x: Floats) -> float:
    """The quick way for one dispatch. NaN leaves it to `_evaluate_rows`, which says what is wrong."""
    return _evaluate_in_buffers(held.access, x, held.row, held.cost)


@inline
def _evaluate_in_buffers(access: _EvaluatorAccess, x: Floats, row: Floats, cost: Floats) -> float:
    if not remaining(access.ev) or len(x) != len(access.units) or not _copy_proposal(access, x, row[0]):
        return np.nan
    evaluate(access.ev, row, cost)
    _write_back(access, x, row[0])
    return float(cost[0])


class Problem:
    """`lower` and `upper` are the units' limits in MW, and `budget` is the number of evaluations.

    For a day they are flat, hour after hour.
    A user's own algorithm also gets the case's `figures` as attributes. A library gets only the units that
    have a choice, since many cannot take equal bounds, and its NaN counts as the unit's lower limit.
    """

    def __init__(self, ev: Evaluator, figures: CaseArrays | None = None, for_library: bool = False) -> None:
        t = ev.tables
        units = np.flatnonzero(t.lower < t.upper) if for_library else np.arange(t.units)
        self.lower: Floats = t.lower[units]
        self.upper: Floats = t.upper[units]
        self.budget, self.write_back = ev.budget, t.write_back
        for name, figure in (figures._asdict() if figures else {}).items():
            setattr(self, name, figure)
        self._table = (
            (len(t.multi_period.demands), t.multi_period.hour.units)
            if t.multi_period and not for_library
            else None
        )
        self._access = _EvaluatorAccess(ev, units, for_library)
        self._held = _new_handle(self._access)
        self._one = _entry_point(_evaluate_one, numba.typeof(self._held), numba.float64[:])
        self._rows = _entry_point(_evaluate_rows, numba.typeof(self._access), numba.float64[:, ::1])

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return list(zip(self.lower.tolist(), self.upper.tolist(), strict=True))

    @property
    def remaining(self) -> int:
        counters = self._access.ev.counters
        return 0 if counters[STOPPED] else self.budget - int(counters[USED])

    def evaluate(self, x: ArrayLike) -> Any:
        """The objective of a dispatch, or of each row of a population. A schedule is flat, or hours by units.

        With write-back, an array of floats is repaired in place. Rows beyond the budget cost infinity, and a
        call after it ends the search.
        """
        if type(x) is ndarray and x.dtype is _DOUBLE and x.ndim == 1 and x.flags.writeable:
            cost = self._one(self._held, x)
            if cost == cost:  # not NaN
                return cost
        if not self.remaining:
            raise BudgetSpent
        given, count = np.array(x, dtype=float, order="C", ndmin=1), len(self._access.units)
        if given.ndim <= 2 and given.shape[-1] == count:
            is_population = given.ndim == 2
        elif given.ndim <= 3 and given.shape[-2:] == self._table:
            is_population = given.ndim == 3
        else:
            raise self._wrong_shape(np.shape(x))
        rows = given.reshape(len(given) if is_population else 1, count)
        cost = self._rows(self._access, rows)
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
        if not self._table:
            return EldlabError(
                f"evaluate got the shape {shape} for {count} units. Give ({count},) for one dispatch, "
                f"or (population, {count})."
            )
        hours, units = self._table
        return EldlabError(
            f"evaluate got the shape {shape} for {hours} hours of {units} units. Give ({count},) or "
            f"({hours}, {units}) for one schedule, and put the population before either for several."
        )


@cache
def _entry_point(dispatcher: Any, *signature: Any) -> Callable[..., Any]:
    """Calling this skips numba's dispatch on types, which costs more than an evaluation."""
    return dispatcher.compile(signature)  # type: ignore[no-any-return]


# `Problem` for a function under `numba.njit`, with `evaluate` and `remaining` added below.
CompiledProblem = namedtuple(  # type: ignore[misc]
    "CompiledProblem", ("lower", "upper", "budget", "write_back", "access", *CaseArrays._fields)
)


def compiled_problem(ev: Evaluator, figures: CaseArrays) -> CompiledProblem:
    t, units = ev.tables, np.arange(ev.tables.units)
    return CompiledProblem._make(
        (
            t.lower[units],
            t.upper[units],
            ev.budget,
            t.write_back,
            _EvaluatorAccess(ev, units, False),
            *figures,
        )
    )


def _compiled_evaluate(problem: Any, x: Any) -> Any:
    if problem.instance_class is not CompiledProblem:
        return None
    is_day = len(problem[CompiledProblem._fields.index("shape")]) == 2
    if is_day and x.ndim > 1:
        return _compiled_evaluate_schedules
    if x.ndim == 2:
        return lambda problem, x: _evaluate_rows(problem.access, x)
    return lambda problem, x: _evaluate_rows(problem.access, x[np.newaxis])[0]


def _compiled_evaluate_schedules(problem: Any, x: Any) -> Any:
    """The answer's type cannot depend on a shape, so one table gets an array too, as a population does."""
    if x.ndim == 3:
        tables, is_flat = x, False
    else:
        is_flat = x.shape[1] == len(problem.lower)
        tables = x[:, np.newaxis] if is_flat else x[np.newaxis]
    rows = _flatten_schedules(tables, (1, len(problem.lower)) if is_flat else problem.shape)
    cost = _evaluate_rows(problem.access, rows)
    _unflatten_schedules(rows, tables)
    return cost


def _compiled_remaining(problem: Any) -> Any:
    is_ours = problem.instance_class is CompiledProblem
    return (lambda problem: remaining(problem.access.ev)) if is_ours else None


overload_method(numba.types.NamedTuple, "evaluate", strict=False)(_compiled_evaluate)
overload_attribute(numba.types.NamedTuple, "remaining", strict=False)(_compiled_remaining)
