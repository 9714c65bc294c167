"""Solve a multi-period case: raise its lower bound and improve its best schedule until a limit is reached."""

import time
from concurrent.futures import ThreadPoolExecutor
from functools import cache

from eldlab.cases.curves import FuelCurve
from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.cases.model import Case
from eldlab.cases.units import Unit
from eldlab.exact import global_solver as single_period
from eldlab.exact.multi_period.annealing import search_schedules
from eldlab.exact.multi_period.box_path_bound import BoxPathLowerBound
from eldlab.exact.multi_period.box_refinement import raise_bound_by_boxes
from eldlab.exact.multi_period.hourly_bound import raise_bound_by_hours
from eldlab.exact.multi_period.incumbent import Incumbent, WorkSteps
from eldlab.exact.multi_period.lagrangian_bound import raise_bound_by_multipliers
from eldlab.exact.multi_period.local_search import polish_schedule
from eldlab.records.proofs import MultiPeriodProof, Proof
from eldlab.support.arrays import Floats, read_only
from eldlab.support.compiling import first_compilation

_SEQUENTIAL_SECONDS = 5.0  # nominal; a case that is proven within them has the same digits every time
# The bound gets this many times the work of the search for schedules, since gaps are measured from the bound.
_BOUNDS_SHARE = 2.0


def prove_within_time(case: Case, seconds: float) -> Proof:
    """Return the best schedule and lower bound that two threads find within a time limit."""
    warm_up()
    solver = _MultiPeriodSolver(Incumbent(case, seconds))
    solver.run_alternately(_SEQUENTIAL_SECONDS)
    solver.run_in_parallel()
    return solver.proof(case)


def prove_within_work(case: Case, nominal_seconds: float) -> Proof:
    """Return the best schedule and lower bound after a fixed amount of work, whatever time that takes.

    It uses one thread, and gives the same result on every run.
    """
    warm_up()
    solver = _MultiPeriodSolver(Incumbent(case))
    solver.run_alternately(nominal_seconds)
    return solver.proof(case)


class _MultiPeriodSolver:
    """Runs two searches on a multi-period case: one raises the lower bound, and one improves the schedule.

    The first box of each hour is always bounded, whatever the limits are.
    """

    def __init__(self, incumbent: Incumbent) -> None:
        self.incumbent = incumbent
        cover = BoxPathLowerBound(incumbent)
        sum(cover.update_bound())
        start = incumbent.schedule if cover.is_empty else cover.best_path()
        self._searches = (self._bound_steps(cover), self._schedule_steps(start))
        self._interrupted = False

    def _bound_steps(self, cover: BoxPathLowerBound) -> WorkSteps:
        yield from raise_bound_by_hours(self.incumbent)
        yield from raise_bound_by_multipliers(self.incumbent)
        boxes = raise_bound_by_boxes(self.incumbent, cover)
        del cover  # it may come to hold hundreds of megabytes, and be replaced
        yield from boxes
        yield from search_schedules(self.incumbent, seed=1)

    def _schedule_steps(self, start: Floats) -> WorkSteps:
        yield from polish_schedule(self.incumbent, start, 4)
        yield from search_schedules(self.incumbent, seed=0)

    @property
    def _is_over(self) -> bool:
        return self.incumbent.is_proven or not self.incumbent.seconds_left or self._interrupted

    def run_alternately(self, nominal_seconds: float) -> None:
        """Run the two searches in turns on this thread, until this much work is done or the gap is closed."""
        spent = dict.fromkeys(self._searches, 0.0)
        weights = dict(zip(self._searches, (1 / _BOUNDS_SHARE, 1.0), strict=True))
        while weights and sum(spent.values()) < nominal_seconds and not self._is_over:
            search = min(weights, key=lambda search: weights[search] * spent[search])
            try:
                spent[search] += next(search)
            except StopIteration:
                del weights[search]

    def run_in_parallel(self) -> None:
        """Run the two searches on two threads, until the time is up or the gap is closed."""
        with ThreadPoolExecutor(1) as pool:
            other = pool.submit(self._run_until_over, self._searches[1])
            self._run_until_over(self._searches[0])
            try:
                other.result()
            finally:
                self._interrupted = True

    def _run_until_over(self, search: WorkSteps) -> None:
        try:
            while not self._is_over and next(search, None) is not None:
                pass
        except BaseException:  # Ctrl-C too: the other thread must not go on
            self._interrupted = True
            raise

    def proof(self, case: Case) -> Proof:
        """Return the incumbent schedule and the lower bound, with the units in the order of `case`."""
        best = self.incumbent
        schedule = read_only(best.schedule[:, best.order.argsort()])
        evaluation = evaluate_dispatch(case, schedule)
        runtime = time.perf_counter() - best.started
        found = MultiPeriodProof.of(
            case, schedule, best.bound, proven=best.is_proven, nodes=best.nodes, runtime=runtime
        )
        single_period.check_not_below_bound(case, found, found.objective, float(evaluation.mismatch))
        return found


@cache
def warm_up() -> None:
    """Compile or load the multi-period kernels on a trivial case, before any time limit starts."""
    single_period.warm_up()
    units = tuple(
        Unit(name, (FuelCurve(0, 9, 0, slope, 0, 1, 1),), None, 2, 2) for name, slope in (("1", 1), ("2", 2))
    )
    with first_compilation("exact", "proof-day"):
        incumbent = Incumbent(Case("two units", units, (4.0, 7.0)))
        cover = BoxPathLowerBound(incumbent)
        sum(cover.update_bound())
        cover.split_boxes()
        for steps in (
            polish_schedule(incumbent, incumbent.schedule),
            raise_bound_by_multipliers(incumbent),
            search_schedules(incumbent, 0),
        ):
            next(steps)
