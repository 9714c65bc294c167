"""The evaluator, which repairs each proposed dispatch, computes its cost, counts it and keeps the best."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eldlab.cases.model import Case
from eldlab.search import repair_steps
from eldlab.search.batch_repair import BatchRepairWorkArrays, copy_rows, new_scratch, repair_rows
from eldlab.search.evaluator_case_tables import (
    C0,
    C1,
    C2,
    END,
    EXP_COEF,
    EXP_RATE,
    FREQUENCY,
    ORIGIN,
    PENALTY,
    START,
    VALVE_AMPLITUDE,
    EvaluatorCaseTables,
)
from eldlab.search.numba_calls_by_address import address_of, call_by_address, call_either
from eldlab.search.random_numbers import Rng, new_rng
from eldlab.search.schedule_repair import HourRepairWorkArrays, new_hour_scratch, repair_schedules
from eldlab.search.simd import Lanes, columns, nearest_whole, total, where
from eldlab.search.vector_math import exp, sin_pi
from eldlab.support.arrays import Floats
from eldlab.support.compiling import inline, leaf

# Raise this with any change, here or in the model, that alters the results of searches. The number 3 is
# already used by `revision_for`.
REVISION = 2

USED, NEXT_CHECKPOINT, STOPPED, NAN_PROPOSALS = range(4)  # indices into `Evaluator.counters`
PENALISED, OBJECTIVE = range(2)  # indices into `Evaluator.best`

_BATCH_CELLS = 1024  # a batch stays in the first-level cache through all its passes
_MULTI_PERIOD_BATCH_CELLS = 16_384  # a pass touches only one hour of each schedule


class Evaluator(NamedTuple):
    """The state of one independent run of a search: case data, random numbers, budget and best dispatch."""

    tables: EvaluatorCaseTables
    budget: int
    seed: int
    rng: Rng
    counters: NDArray[np.int64]
    best: Floats
    best_dispatch: Floats
    checkpoints: NDArray[np.int64]
    history: Floats
    scratch: BatchRepairWorkArrays
    hour_scratch: HourRepairWorkArrays | None  # None in a single-period case
    exponential_costs_address: int  # of `_compute_exponential_costs`, or 0 if the objective does not need it


def revision_for(case: Case) -> int:
    """Return the evaluator's revision number for a case, which decides whether stored runs can be reused.

    In revision 3, a ramp window reaches a fuel or an allowed range that it misses only by rounding. That
    changes no result on a case without such windows, so such a case keeps its revision and its stored runs.
    """
    has_such_windows = case.has_widened_ramp_range or (
        case.is_multi_period and any(u.fuel_boundaries for u in case.units)
    )
    return max(REVISION, 3) if has_such_windows else REVISION


def checkpoints_for(budget: int) -> NDArray[np.int64]:
    """Return the evaluation counts, about 100, at which the convergence history is recorded.

    They end at the budget, and suit both a linear and a logarithmic axis.
    """
    steps = np.concatenate([np.geomspace(1, budget, 56), np.linspace(0, budget, 51)[1:]])
    return np.unique(np.rint(steps).clip(1, budget).astype(np.int64))


def new_evaluator(tables: EvaluatorCaseTables, checkpoints: NDArray[np.int64], seed: int) -> Evaluator:
    """Create the evaluator for one independent run. The last checkpoint is its budget of evaluations."""
    width = len(tables.lower)
    batch_size = max(1, (_MULTI_PERIOD_BATCH_CELLS if tables.multi_period else _BATCH_CELLS) // width)
    rng = new_rng(seed)
    scratch = new_scratch(tables, batch_size)
    example_arguments = (tables.curves, tables.has_valves, scratch.proposals, 0, 0, scratch.shortfall)
    hour_scratch = None
    if tables.multi_period:
        hour_scratch = new_hour_scratch(tables, tables.multi_period, scratch, rng)
    address = address_of(_compute_exponential_costs, *example_arguments) if tables.has_exponentials else 0
    return Evaluator(
        tables=tables,
        budget=int(checkpoints[-1]),
        seed=seed,
        rng=rng,
        counters=np.zeros(4, dtype=np.int64),
        best=np.full(2, math.inf),
        best_dispatch=np.zeros(width),
        checkpoints=checkpoints,
        history=np.zeros(len(checkpoints)),
        scratch=scratch,
        hour_scratch=hour_scratch,
        exponential_costs_address=address,
    )


@inline
def remaining(ev: Evaluator) -> int:
    """Return the number of evaluations left in the budget, or 0 if the search was stopped."""
    return 0 if ev.counters[STOPPED] else int(ev.budget - ev.counters[USED])


@inline
def progress(ev: Evaluator) -> float:
    """Return the fraction of the evaluation budget that has been used, from 0 to 1.

    Time-varying parameters depend on this fraction, since budgets are not counted in iterations.
    """
    return float(ev.counters[USED] / ev.budget)


@leaf
def evaluate(ev: Evaluator, x: Floats, cost: Floats) -> None:
    """Repair each row of `x` in place and put its cost in `cost`. Rows beyond the budget cost infinity.

    Without write-back, a row is only clipped to the limits, and its cost depends on that row alone. In a
    multi-period case a row is a whole schedule, hour after hour. To a search, "cost" is the case's objective.
    """
    tables = ev.tables
    scratch = ev.scratch
    count = min(len(x), remaining(ev))
    for first in range(0, count, len(scratch.shortfall)):
        last = min(first + len(scratch.shortfall), count)
        single_period_arguments = (
            tables,
            tables.demand,
            tables.lower,
            tables.upper,
            x,
            max(first, 0),
            last,
            scratch,
            ev.rng,
        )
        multi_period_arguments = (tables, ev.hour_scratch, x, max(first, 0), last, scratch, ev.rng)
        call_either(
            ev.hour_scratch, repair_rows, single_period_arguments, repair_schedules, multi_period_arguments
        )
        if tables.has_exponentials:
            call_by_address(
                ev.exponential_costs_address, (tables.curves, tables.has_valves, x, max(first, 0), last, cost)
            )
        else:
            _compute_costs(tables, x, max(first, 0), last, cost)
        _record_evaluations(ev, x, max(first, 0), last, cost)
        if not tables.write_back:
            copy_rows(x, max(first, 0), scratch.proposals, 0, last - first)
    for i in range(count, len(x)):
        cost[i] = math.inf


@inline
def _fuel_cost(curves: Floats, fuel: int, j: Lanes, p: Lanes, has_valves: bool) -> Lanes:
    cost = (curves[fuel, C2, j] * p + curves[fuel, C1, j]) * p + curves[fuel, C0, j]
    if has_valves:
        phase = (p - curves[fuel, ORIGIN, j]) * curves[fuel, FREQUENCY, j]
        cost += curves[fuel, VALVE_AMPLITUDE, j] * abs(sin_pi(phase - nearest_whole(phase)))
    return cost


@inline
def _cheapest_fuel_cost(
    curves: Floats, j: Lanes, p: Lanes, has_valves: bool, has_exponentials: bool
) -> Lanes:
    least = math.inf
    for fuel in range(len(curves)):
        cost = _fuel_cost(curves, fuel, j, p, has_valves)
        if has_exponentials:
            cost += curves[fuel, EXP_COEF, j] * exp(curves[fuel, EXP_RATE, j] * p)
        is_in_range = (curves[fuel, START, j] <= p) & (p <= curves[fuel, END, j])
        least = min(where(is_in_range, cost, math.inf), least)
    return least


@leaf
def _compute_exponential_costs(
    curves: Floats, has_valves: bool, x: Floats, first: int, last: int, cost: Floats
) -> None:
    """Compute the objective of the rows `x[first:last]` when it has exponential emission terms.

    The function is called by its address. Inlined in `evaluate`, it slowed searches on cost alone by up to
    7%.
    """
    for i in range(first, last):
        row_cost = 0.0
        for j in columns(x):
            row_cost += _cheapest_fuel_cost(curves, j, x[i, j], has_valves, True)
        cost[i] = total(row_cost)


@inline
def _compute_costs(tables: EvaluatorCaseTables, x: Floats, first: int, last: int, cost: Floats) -> None:
    curves = tables.curves
    for i in range(first, last):
        row_cost = 0.0
        if len(curves) == 1:
            for j in columns(x):
                row_cost += _fuel_cost(curves, 0, j, x[i, j], tables.has_valves)
        else:
            for j in columns(x):
                row_cost += _cheapest_fuel_cost(curves, j, x[i, j], tables.has_valves, False)
        cost[i] = total(row_cost)


@inline
def _record_evaluations(ev: Evaluator, x: Floats, first: int, last: int, cost: Floats) -> None:
    """Count the evaluated rows, add any penalty to their costs, and update the best dispatch and history."""
    tables = ev.tables
    used = ev.counters[USED]
    best = ev.best[PENALISED]
    next_checkpoint = ev.checkpoints[ev.counters[NEXT_CHECKPOINT]]
    for i in range(first, last):
        objective = penalised = cost[i]
        if tables.repair == PENALTY:
            imbalance = abs(ev.scratch.shortfall[i - first])
            penalised += tables.penalty * (imbalance + repair_steps.depth_in_zones(tables.zones, x, i))
            cost[i] = penalised
        if penalised < best:
            best = ev.best[PENALISED] = penalised
            ev.best[OBJECTIVE] = objective
            for j in columns(x):
                ev.best_dispatch[j] = x[i, j]
        used += 1
        if used == next_checkpoint:
            ev.history[ev.counters[NEXT_CHECKPOINT]] = ev.best[OBJECTIVE]
            ev.counters[NEXT_CHECKPOINT] += 1
            if used < ev.budget:
                next_checkpoint = ev.checkpoints[ev.counters[NEXT_CHECKPOINT]]
    ev.counters[USED] = used
