"""What most algorithms do with a population: a table with a dispatch in each row, and their costs."""

import numpy as np
from numpy.typing import NDArray

from eldlab.search.evaluator import Evaluator, evaluate
from eldlab.search.random_numbers import uniforms
from eldlab.search.simd import columns
from eldlab.support.arrays import Floats
from eldlab.support.compiling import inline, kernel, leaf

RowIndices = NDArray[np.int64]

_MAX_ROWS_FOR_COUNTING_SORT = 400

# `evaluate`, merged into a search that prices one row at a time. As a call, handing over the evaluator's
# arrays would take a third of that search's time.
evaluate_inline = inline(evaluate.py_func)  # type: ignore[attr-defined]


@kernel
def new_rows(ev: Evaluator, count: int) -> Floats:
    """A table of zeros, as wide as the evaluator wants it."""
    return np.zeros((count, len(ev.tables.lower)))


@leaf
def fill_uniformly(ev: Evaluator, x: Floats) -> None:
    """Fill `x` with dispatches drawn uniformly between the limits."""
    lower, upper = ev.tables.lower, ev.tables.upper
    for i in range(len(x)):
        for j in columns(x):
            x[i, j] = lower[j] + uniforms(ev.rng) * (upper[j] - lower[j])


@kernel
def initial_population(ev: Evaluator, count: int) -> tuple[Floats, Floats]:
    """Random dispatches, repaired, and their costs."""
    x, cost = new_rows(ev, count), np.zeros(count)
    fill_uniformly(ev, x)
    evaluate(ev, x, cost)
    return x, cost


@inline
def copy_row(target: Floats, to: int, source: Floats, of: int) -> None:
    for j in columns(target):
        target[to, j] = source[of, j]


@leaf
def keep_better(x: Floats, cost: Floats, trial: Floats, trial_cost: Floats) -> None:
    """Replace each row by its trial, unless that costs more."""
    for i in range(len(x)):
        if trial_cost[i] <= cost[i]:
            cost[i] = trial_cost[i]
            copy_row(x, i, trial, i)


@leaf
def cheapest_row(cost: Floats) -> int:
    best, least = 0, cost[0]
    for i in range(len(cost)):
        if cost[i] < least:
            best, least = i, cost[i]
    return best


@kernel
def order_by_cost(cost: Floats) -> RowIndices:
    """Row numbers, cheapest first; equal costs keep their order."""
    count = len(cost)
    if count > _MAX_ROWS_FOR_COUNTING_SORT:
        return np.argsort(cost, kind="mergesort")
    # Counting the cheaper rows has no branch to mispredict, and vectorises.
    order, tied = np.zeros(count, np.int64), np.zeros(count, np.int64)
    for i in range(count):
        own, rank = cost[i], 0
        for other in range(count):
            rank += cost[other] < own
        order[rank + tied[rank]] = i
        tied[rank] += 1
    return order
