"""The methods of a day's proof, run side by side until the time or the work is spent."""

import time
from concurrent.futures import ThreadPoolExecutor
from functools import cache

from eldlab.cases.curves import FuelCurve
from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.cases.model import Case
from eldlab.cases.units import Unit
from eldlab.exact import proof as one_period
from eldlab.exact.multi_period.annealing import search_schedules
from eldlab.exact.multi_period.box_cover import BoxCover
from eldlab.exact.multi_period.box_refinement import raise_bound_by_boxes
from eldlab.exact.multi_period.hourly_bound import raise_bound_by_hours
from eldlab.exact.multi_period.incumbent import Incumbent, WorkSteps
from eldlab.exact.multi_period.lagrangian_bound import raise_bound_by_multipliers
from eldlab.exact.multi_period.local_search import polish_schedule
from eldlab.records.proofs import MultiPeriodProof, Proof
from eldlab.support.arrays import Floats, read_only
from eldlab.support.compiling import first_compilation

_SEQUENTIAL_SECONDS = 5.0  # nominal; a day that is proven within them has the same digits every time
_BOUNDS_SHARE = 2.0  # of the work, to one of the schedules': gaps are measured from the bound


def prove_within_time(case: Case, seconds: float) -> Proof:
    """On two cores, for as long as the clock allows."""
    warm_up()
    attempt = _MultiPeriodSolver(Incumbent(case, seconds))
    attempt.run_alternately(_SEQUENTIAL_SECONDS)
    attempt.run_in_parallel()
    return attempt.proof(case)


def prove_within_work(case: Case, nominal_seconds: float) -> Proof:
    """On one core, and whatever the clock says."""
    warm_up()
    attempt = _MultiPeriodSolver(Incumbent(case))
    attempt.run_alternately(nominal_seconds)
    return attempt.proof(case)


class _MultiPeriodSolver:
    """One lane raises the bound, and one seeks schedules. Each hour's first box is always bounded."""

    def __init__(self, standing: Incumbent) -> None:
        self.standing, cover = standing, BoxCover(standing)
        sum(cover.update_bound())
        start = standing.schedule if cover.is_empty else cover.best_path()
        self._lanes = (self._bound_steps(cover), self._schedule_steps(start))
        self._interrupted = False

    def _bound_steps(self, cover: BoxCover) -> WorkSteps:
        yield from raise_bound_by_hours(self.standing)
        yield from raise_bound_by_multipliers(self.standing)
        boxes = raise_bound_by_boxes(self.standing, cover)
        del cover  # it may come to hold hundreds of megabytes, and be replaced
        yield from boxes
        yield from search_schedules(self.standing, seed=1)

    def _schedule_steps(self, start: Floats) -> WorkSteps:
        yield from polish_schedule(self.standing, start, 4)
        yield from search_schedules(self.standing, seed=0)

    @property
    def _is_over(self) -> bool:
        return self.standing.is_proven or not self.standing.seconds_left or self._interrupted

    def run_alternately(self, nominal_seconds: float) -> None:
        spent = dict.fromkeys(self._lanes, 0.0)
        weights = dict(zip(self._lanes, (1 / _BOUNDS_SHARE, 1.0), strict=True))
        while weights and sum(spent.values()) < nominal_seconds and not self._is_over:
            lane = min(weights, key=lambda lane: weights[lane] * spent[lane])
            try:
                spent[lane] += next(lane)
            except StopIteration:
                del weights[lane]

    def run_in_parallel(self) -> None:
        with ThreadPoolExecutor(1) as pool:
            other = pool.submit(self._run_until_over, self._lanes[1])
            self._run_until_over(self._lanes[0])
            try:
                other.result()
            finally:
                self._interrupted = True

    def _run_until_over(self, lane: WorkSteps) -> None:
        try:
            while not self._is_over and next(lane, None) is not None:
                pass
        except BaseException:  # Ctrl-C too: the other lane must not go on
            self._interrupted = True
            raise

    def proof(self, case: Case) -> Proof:
        best = self.standing
        schedule = read_only(best.schedule[:, best.order.argsort()])
        priced, runtime = evaluate_dispatch(case, schedule), time.perf_counter() - best.started
        found = MultiPeriodProof.of(
            case, schedule, best.bound, proven=best.is_proven, nodes=best.nodes, runtime=runtime
        )
        one_period.check_not_below_bound(case, found, found.objective, float(priced.mismatch))
        return found


@cache
def warm_up() -> None:
    """Compile or load the kernels on a trivial day, before any clock starts."""
    one_period.warm_up()
    units = tuple(
        Unit(name, (FuelCurve(0, 9, 0, slope, 0, 1, 1),), None, 2, 2) for name, slope in (("1", 1), ("2", 2))
    )
    with first_compilation("exact", "proof-day"):
        standing = Incumbent(Case("two units", units, (4.0, 7.0)))
        cover = BoxCover(standing)
        sum(cover.update_bound())
        cover.split_boxes()
        for steps in (
            polish_schedule(standing, standing.schedule),
            raise_bound_by_multipliers(standing),
            search_schedules(standing, 0),
        ):
            next(steps)
