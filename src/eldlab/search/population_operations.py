"""Operations that population-based algorithms share: initialisation, selection and sorting by cost.

A population is an array with one dispatch in each row, together with an array of their costs.
"""

import numpy as np
from numpy.typing import NDArray

from eldlab.search.evaluator import Evaluator, evaluate
from eldlab.search.random_numbers import uniforms
from eldlab.search.simd import columns
from eldlab.support.arrays import Floats
from eldlab.support.compiling import inline, kernel, leaf

RowIndices = NDArray[np.int64]

_MAX_ROWS_FOR_COUNTING_SORT = 400

# An inlined `evaluate`, for a search that evaluates one row at a time. In an ordinary call, passing the
# evaluator's arrays would take a third of that search's time.
evaluate_inline = inline(evaluate.py_func)  # type: ignore[attr-defined]


@kernel
def new_rows(ev: Evaluator, count: int) -> Floats:
    """Return `count` rows of zeros, each with the padded width that the evaluator expects of a dispatch."""
    return np.zeros((count, len(ev.tables.lower)))


@leaf
def fill_uniformly(ev: Evaluator, x: Floats) -> None:
    """Fill the rows of `x` with dispatches drawn uniformly between the units' limits."""
    lower, upper = ev.tables.lower, ev.tables.upper
    for i in range(len(x)):
        for j in columns(x):
            x[i, j] = lower[j] + uniforms(ev.rng) * (upper[j] - lower[j])


@kernel
def initial_population(ev: Evaluator, count: int) -> tuple[Floats, Floats]:
    """Return `count` random dispatches, already repaired, and their costs."""
    x = new_rows(ev, count)
    cost = np.zeros(count)
    fill_uniformly(ev, x)
    evaluate(ev, x, cost)
    return x, cost


@inline
def copy_row(target: Floats, target_row: int, source: Floats, source_row: int) -> None:
    """Copy one row of `source` to one row of `target`."""
    for j in columns(target):
        target[target_row, j] = source[source_row, j]


@leaf
def keep_better(x: Floats, cost: Floats, trial: Floats, trial_cost: Floats) -> None:
    """Replace each member of the population by its trial dispatch, unless the trial costs more."""
    for i in range(len(x)):
        if trial_cost[i] <= cost[i]:
            cost[i] = trial_cost[i]
            copy_row(x, i, trial, i)


@leaf
def cheapest_row(cost: Floats) -> int:
    """Return the index of the lowest cost, or the first such index if there is a tie."""
    best = 0
    least = cost[0]
    for i in range(len(cost)):
        if cost[i] < least:
            best = i
            least = cost[i]
    return best


@kernel
def order_by_cost(cost: Floats) -> RowIndices:
    """Return the row indices sorted by cost, cheapest first. Equal costs keep their order."""
    count = len(cost)
    if count > _MAX_ROWS_FOR_COUNTING_SORT:
        return np.argsort(cost, kind="mergesort")
    # Counting the cheaper rows has no branch to mispredict, and vectorises.
    order = np.zeros(count, np.int64)
    tied = np.zeros(count, np.int64)
    for i in range(count):
        row_cost = cost[i]
        rank = 0
        for other in range(count):
            rank += cost[other] < row_cost
        order[rank + tied[rank]] = i
        tied[rank] += 1
    return order
