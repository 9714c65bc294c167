"""The methods of a day's proof, run side by side until the time or the work is spent."""

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache

from eldlab.cases.loss import Floats
from eldlab.cases.model import Case, frozen
from eldlab.cases.pricing import price
from eldlab.cases.units import Curve, Unit
from eldlab.exact import proof as one_period
from eldlab.exact.day.annealing import cheap_schedules
from eldlab.exact.day.boxes import box_bounds
from eldlab.exact.day.cover import Cover
from eldlab.exact.day.hourly import hourly_bounds
from eldlab.exact.day.polish import polished
from eldlab.exact.day.prices import price_bounds
from eldlab.exact.day.standing import Standing, Steps
from eldlab.records.proofs import Proof
from eldlab.support.compiling import first_use

_IN_TURN_SECONDS = 5.0  # nominal; a day that is proven within them has the same digits every time
_BOUNDS_SHARE = 2.0  # of the work, to one of the schedules': gaps are measured from the bound


def prove_in_time(case: Case, seconds: float) -> Proof:
    """On two cores, for as long as the clock allows."""
    warm_up()
    attempt = Attempt(case)
    deadline = attempt.started + seconds
    attempt.in_turn(lambda: attempt.work >= _IN_TURN_SECONDS or time.perf_counter() >= deadline)
    attempt.side_by_side(lambda: time.perf_counter() >= deadline)
    return attempt.proof()


def prove_with_work(case: Case, nominal_seconds: float) -> Proof:
    """On one core, and without a look at the clock."""
    warm_up()
    attempt = Attempt(case)
    attempt.in_turn(lambda: attempt.work >= nominal_seconds)
    return attempt.proof()


class Attempt:
    """Each hour's first box is bounded whatever the limits."""

    def __init__(self, case: Case) -> None:
        self.started = time.perf_counter()
        self.standing = Standing(case)
        cover = Cover(self.standing)
        self.work = sum(cover.measure())
        start = self.standing.schedule if cover.is_empty else cover.best_path()
        self._lanes = [self._bounds(cover), self._schedules(start)]
        self._spent = [0.0, 0.0]

    def _bounds(self, cover: Cover) -> Steps:
        yield from hourly_bounds(self.standing)
        yield from price_bounds(self.standing)
        yield from box_bounds(self.standing, cover)
        del cover  # it may hold hundreds of megabytes
        yield from cheap_schedules(self.standing, seed=1)

    def _schedules(self, start: Floats) -> Steps:
        yield from polished(self.standing, start, 4)
        yield from cheap_schedules(self.standing, seed=0)

    @property
    def is_proven(self) -> bool:
        return one_period.is_closed(self.standing.cost, self.standing.bound)

    def in_turn(self, is_over: Callable[[], bool]) -> None:
        while not (self.is_proven or is_over()) and min(self._spent) < math.inf:
            lane = int(self._spent[0] > _BOUNDS_SHARE * self._spent[1])
            work = next(self._lanes[lane], math.inf)
            self._spent[lane] += work
            self.work += work if work < math.inf else 0.0

    def side_by_side(self, is_over: Callable[[], bool]) -> None:
        interrupted = threading.Event()

        def follow(lane: Steps) -> None:
            try:
                while (
                    not (self.is_proven or is_over() or interrupted.is_set()) and next(lane, None) is not None
                ):
                    pass
            except BaseException:
                interrupted.set()
                raise

        with ThreadPoolExecutor(1) as pool:
            other = pool.submit(follow, self._lanes[1])
            follow(self._lanes[0])
            try:
                other.result()
            finally:
                interrupted.set()

    def proof(self) -> Proof:
        case, cost, bound = self.standing.case, self.standing.cost, self.standing.bound
        schedule, runtime = frozen(self.standing.schedule), time.perf_counter() - self.started
        found = Proof(cost, schedule, bound, self.is_proven, self.standing.nodes, runtime)
        one_period.check_not_below_bound(case, found, cost, float(price(case, schedule).mismatch))
        return found


@cache
def warm_up() -> None:
    """Compile or load the kernels on a trivial day, before any clock starts."""
    one_period.warm_up()
    units = tuple(
        Unit(name, (Curve(0, 9, 0, slope, 0, 1, 1),), None, 2, 2) for name, slope in (("1", 1), ("2", 2))
    )
    with first_use("exact", "day"):
        standing = Standing(Case("two units", units, (4.0, 7.0)))
        cover = Cover(standing)
        sum(cover.measure())
        cover.cut()
        for steps in (
            polished(standing, standing.schedule),
            price_bounds(standing),
            cheap_schedules(standing, 0),
        ):
            next(steps)
