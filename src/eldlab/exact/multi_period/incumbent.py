"""The best schedule and the best lower bound found so far for a multi-period case."""

import math
import threading
import time
from collections.abc import Generator
from typing import TypeVar

import numpy as np

from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.cases.model import Case
from eldlab.cases.tolerances import snap_edges
from eldlab.exact.global_solver import gap_tolerance, is_gap_closed
from eldlab.exact.multi_period.problem_arrays import build_multi_period_problem, group_interchangeable_units
from eldlab.support.arrays import Floats

# A method runs in steps, and yields the work of each step in nominal seconds: its count of operations, times
# what one takes on a typical machine. Only a time limit makes a result depend on the clock.
WorkSteps = Generator[float, None, None]
Outcome = TypeVar("Outcome")


def count_work(steps: Generator[float, None, Outcome]) -> Generator[float, None, tuple[float, Outcome]]:
    """Run a generator of work steps, and return its total work together with its result."""
    total = 0.0
    while True:
        try:
            work = next(steps)
        except StopIteration as end:
            return total, end.value
        total += work
        yield work


class Incumbent:
    """The best feasible schedule and the best lower bound so far, which every method reads and may improve.

    `case` and `schedule` have the units in the `order` of the proof. `cost` is the objective.
    """

    def __init__(self, case: Case, seconds: float = math.inf) -> None:
        self.started = time.perf_counter()
        self.seconds = seconds
        case, self.order = group_interchangeable_units(case)
        self.case = case
        self.problem = build_multi_period_problem(case)
        self.schedule = case.known_feasible[0]
        self.cost = float(evaluate_dispatch(case, case.known_feasible[0]).objective)
        self.bound = -math.inf
        self.nodes = 0
        self._lock = threading.Lock()

    @property
    def seconds_left(self) -> float:
        return max(self.started + self.seconds - time.perf_counter(), 0.0)

    @property
    def is_proven(self) -> bool:
        """Whether the lower bound proves that the best schedule is optimal."""
        return is_gap_closed(self.case, self.cost, self.bound)

    @property
    def cutoff(self) -> float:
        """The lower bound at or above which a box of outputs is pruned. The cutoff never rises."""
        return self.cost - 0.9 * gap_tolerance(self.case, self.cost)

    def offer(self, schedule: Floats) -> float:
        """Keep a schedule if it is the best so far, and return its cost, or infinity if it is infeasible."""
        # Rounding may have left an output just beside the boundary at which a cheaper fuel starts.
        if not np.array_equal(on_boundaries := _snap_to_fuel_boundaries(self.case, schedule), schedule):
            self._keep_if_best(on_boundaries)
        return self._keep_if_best(schedule)

    def _keep_if_best(self, schedule: Floats) -> float:
        evaluation = evaluate_dispatch(self.case, schedule)
        if not (evaluation.feasible and abs(evaluation.mismatch) <= self.problem.hour.max_imbalance):
            return math.inf
        with self._lock:
            if evaluation.objective < self.cost:
                self.schedule = schedule.copy()
                self.cost = float(evaluation.objective)
        return float(evaluation.objective)

    def raise_bound(self, bound: float) -> None:
        """Keep a lower bound if it is the highest so far."""
        with self._lock:
            self.bound = max(self.bound, float(bound))


def _snap_to_fuel_boundaries(case: Case, schedule: Floats) -> Floats:
    moved = schedule.copy()
    for index, unit in enumerate(case.units):
        if unit.fuel_boundaries:
            moved[:, index] = [snap_edges(unit.fuel_boundaries, [p])[0] for p in schedule[:, index].tolist()]
    return moved
