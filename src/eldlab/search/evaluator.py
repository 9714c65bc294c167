"""The one place where dispatches are repaired, priced, counted and recorded."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eldlab.cases.model import Case
from eldlab.search import repair_steps
from eldlab.search.batch_repair import RepairScratch, copy_rows, new_scratch, repair_rows
from eldlab.search.case_tables import (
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
    CaseTables,
)
from eldlab.search.compiled_calls import address_of, call_by_address, call_either
from eldlab.search.random_numbers import Rng, new_rng
from eldlab.search.schedule_repair import HourScratch, new_hour_scratch, repair_schedules
from eldlab.search.simd import Lanes, columns, nearest_whole, total, where
from eldlab.search.vector_math import exp, sin_pi
from eldlab.support.arrays import Floats
from eldlab.support.compiling import inline, leaf

# Raise it with any change, here or in the model, to the results of searches. 3 is taken by `revision_for`.
REVISION = 2

USED, NEXT_CHECKPOINT, STOPPED, NAN_PROPOSALS = range(4)  # `counters`
PENALISED, OBJECTIVE = range(2)  # `best`

_BATCH_CELLS = 1024  # a batch stays in the first-level cache through all its passes
_MULTI_PERIOD_BATCH_CELLS = 16_384  # a pass touches only one hour of each schedule


class Evaluator(NamedTuple):
    """One repeat's state."""

    tables: CaseTables
    budget: int
    seed: int
    rng: Rng
    counters: NDArray[np.int64]
    best: Floats
    best_dispatch: Floats
    checkpoints: NDArray[np.int64]
    history: Floats
    scratch: RepairScratch
    hour_scratch: HourScratch | None  # for a day
    exponential_costs_address: int  # the address of that function, if the objective needs it


def revision_for(case: Case) -> int:
    """Return the evaluator's revision on this case.

    In revision 3 a window reaches a fuel or a range that it misses by rounding. That changes no result on a
    case without such windows, which therefore keeps its revision and its stored runs.
    """
    has_such_windows = case.has_widened_ramp_range or (
        case.is_multi_period and any(u.fuel_boundaries for u in case.units)
    )
    return max(REVISION, 3) if has_such_windows else REVISION


def checkpoints_for(budget: int) -> NDArray[np.int64]:
    """About 100 evaluation counts that end at the budget, and suit both a linear and a logarithmic axis."""
    steps = np.concatenate([np.geomspace(1, budget, 56), np.linspace(0, budget, 51)[1:]])
    return np.unique(np.rint(steps).clip(1, budget).astype(np.int64))


def new_evaluator(tables: CaseTables, checkpoints: NDArray[np.int64], seed: int) -> Evaluator:
    width = len(tables.lower)
    batch = max(1, (_MULTI_PERIOD_BATCH_CELLS if tables.multi_period else _BATCH_CELLS) // width)
    rng, scratch = new_rng(seed), new_scratch(tables, batch)
    like_a_batch = (tables.curves, tables.has_valves, scratch.proposals, 0, 0, scratch.shortfall)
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
        hour_scratch=new_hour_scratch(tables, tables.multi_period, scratch, rng)
        if tables.multi_period
        else None,
        exponential_costs_address=address_of(_compute_exponential_costs, *like_a_batch)
        if tables.has_exponentials
        else 0,
    )


@inline
def remaining(ev: Evaluator) -> int:
    return 0 if ev.counters[STOPPED] else int(ev.budget - ev.counters[USED])


@inline
def progress(ev: Evaluator) -> float:
    """The share of the budget spent. Schedules run on it, since budgets are not counted in iterations."""
    return float(ev.counters[USED] / ev.budget)


@leaf
def evaluate(ev: Evaluator, x: Floats, cost: Floats) -> None:
    """Repair each row of `x` in place and put its cost in `cost`. Rows beyond the budget cost infinity.

    Without write-back a row is left only clipped to the limits, and its cost depends on nothing else.
    A day's row is a whole schedule, hour after hour. To a search, "cost" is the case's objective.
    """
    t, scratch, count = ev.tables, ev.scratch, min(len(x), remaining(ev))
    for first in range(0, count, len(scratch.shortfall)):
        last = min(first + len(scratch.shortfall), count)
        as_period = (t, t.demand, t.lower, t.upper, x, max(first, 0), last, scratch, ev.rng)
        as_day = (t, ev.hour_scratch, x, max(first, 0), last, scratch, ev.rng)
        call_either(ev.hour_scratch, repair_rows, as_period, repair_schedules, as_day)
        if t.has_exponentials:
            call_by_address(
                ev.exponential_costs_address, (t.curves, t.has_valves, x, max(first, 0), last, cost)
            )
        else:
            _compute_costs(t, x, max(first, 0), last, cost)
        _record_evaluations(ev, x, max(first, 0), last, cost)
        if not t.write_back:
            copy_rows(x, max(first, 0), scratch.proposals, 0, last - first)
    for i in range(count, len(x)):
        cost[i] = math.inf


@inline
def _fuel_cost(curves: Floats, fuel: int, j: Lanes, p: Lanes, rippled: bool) -> Lanes:
    cost = (curves[fuel, C2, j] * p + curves[fuel, C1, j]) * p + curves[fuel, C0, j]
    if rippled:
        phase = (p - curves[fuel, ORIGIN, j]) * curves[fuel, FREQUENCY, j]
        cost += curves[fuel, VALVE_AMPLITUDE, j] * abs(sin_pi(phase - nearest_whole(phase)))
    return cost


@inline
def _cheapest_fuel_cost(curves: Floats, j: Lanes, p: Lanes, rippled: bool, exponential: bool) -> Lanes:
    least = math.inf
    for fuel in range(len(curves)):
        cost = _fuel_cost(curves, fuel, j, p, rippled)
        if exponential:
            cost += curves[fuel, EXP_COEF, j] * exp(curves[fuel, EXP_RATE, j] * p)
        burns = (curves[fuel, START, j] <= p) & (p <= curves[fuel, END, j])
        least = min(where(burns, cost, math.inf), least)
    return least


@leaf
def _compute_exponential_costs(
    curves: Floats, rippled: bool, x: Floats, first: int, last: int, cost: Floats
) -> None:
    """Called by its address: merged into `evaluate`, it slowed searches on cost alone by up to 7%."""
    for i in range(first, last):
        row = 0.0
        for j in columns(x):
            row += _cheapest_fuel_cost(curves, j, x[i, j], rippled, True)
        cost[i] = total(row)


@inline
def _compute_costs(t: CaseTables, x: Floats, first: int, last: int, cost: Floats) -> None:
    curves = t.curves
    for i in range(first, last):
        row = 0.0
        if len(curves) == 1:
            for j in columns(x):
                row += _fuel_cost(curves, 0, j, x[i, j], t.has_valves)
        else:
            for j in columns(x):
                row += _cheapest_fuel_cost(curves, j, x[i, j], t.has_valves, False)
        cost[i] = total(row)


@inline
def _record_evaluations(ev: Evaluator, x: Floats, first: int, last: int, cost: Floats) -> None:
    t, used, best = ev.tables, ev.counters[USED], ev.best[PENALISED]
    due = ev.checkpoints[ev.counters[NEXT_CHECKPOINT]]
    for i in range(first, last):
        objective = penalised = cost[i]
        if t.repair == PENALTY:
            imbalance = abs(ev.scratch.shortfall[i - first])
            penalised += t.penalty * (imbalance + repair_steps.depth_in_zones(t.zones, x, i))
            cost[i] = penalised
        if penalised < best:
            best = ev.best[PENALISED] = penalised
            ev.best[OBJECTIVE] = objective
            for j in columns(x):
                ev.best_dispatch[j] = x[i, j]
        used += 1
        if used == due:
            ev.history[ev.counters[NEXT_CHECKPOINT]] = ev.best[OBJECTIVE]
            ev.counters[NEXT_CHECKPOINT] += 1
            if used < ev.budget:
                due = ev.checkpoints[ev.counters[NEXT_CHECKPOINT]]
    ev.counters[USED] = used
