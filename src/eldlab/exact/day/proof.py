"""The methods of a day's proof, run side by side until the time or the work is spent."""

import time
from concurrent.futures import ThreadPoolExecutor
from functools import cache

from eldlab.cases.curves import Curve
from eldlab.cases.loss import Floats
from eldlab.cases.model import Case, frozen
from eldlab.cases.pricing import price
from eldlab.cases.units import Unit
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
    attempt = _Attempt(Standing(case, seconds))
    attempt.in_turn(_IN_TURN_SECONDS)
    attempt.side_by_side()
    return attempt.proof(case)


def prove_with_work(case: Case, nominal_seconds: float) -> Proof:
    """On one core, and whatever the clock says."""
    warm_up()
    attempt = _Attempt(Standing(case))
    attempt.in_turn(nominal_seconds)
    return attempt.proof(case)


class _Attempt:
    """One lane raises the bound, and one seeks schedules. Each hour's first box is always bounded."""

    def __init__(self, standing: Standing) -> None:
        self.standing, cover = standing, Cover(standing)
        sum(cover.measure())
        start = standing.schedule if cover.is_empty else cover.best_path()
        self._lanes = (self._bounds(cover), self._schedules(start))
        self._interrupted = False

    def _bounds(self, cover: Cover) -> Steps:
        yield from hourly_bounds(self.standing)
        yield from price_bounds(self.standing)
        boxes = box_bounds(self.standing, cover)
        del cover  # it may come to hold hundreds of megabytes, and be replaced
        yield from boxes
        yield from cheap_schedules(self.standing, seed=1)

    def _schedules(self, start: Floats) -> Steps:
        yield from polished(self.standing, start, 4)
        yield from cheap_schedules(self.standing, seed=0)

    @property
    def _is_over(self) -> bool:
        return self.standing.is_proven or not self.standing.seconds_left or self._interrupted

    def in_turn(self, nominal_seconds: float) -> None:
        spent = dict.fromkeys(self._lanes, 0.0)
        weights = dict(zip(self._lanes, (1 / _BOUNDS_SHARE, 1.0), strict=True))
        while weights and sum(spent.values()) < nominal_seconds and not self._is_over:
            lane = min(weights, key=lambda lane: weights[lane] * spent[lane])
            try:
                spent[lane] += next(lane)
            except StopIteration:
                del weights[lane]

    def side_by_side(self) -> None:
        with ThreadPoolExecutor(1) as pool:
            other = pool.submit(self._follow, self._lanes[1])
            self._follow(self._lanes[0])
            try:
                other.result()
            finally:
                self._interrupted = True

    def _follow(self, lane: Steps) -> None:
        try:
            while not self._is_over and next(lane, None) is not None:
                pass
        except BaseException:  # Ctrl-C too: the other lane must not go on
            self._interrupted = True
            raise

    def proof(self, case: Case) -> Proof:
        best = self.standing
        schedule = frozen(best.schedule[:, best.order.argsort()])
        priced, runtime = price(case, schedule), time.perf_counter() - best.started
        found = Proof.of(case, schedule, best.bound, proven=best.is_proven, nodes=best.nodes, runtime=runtime)
        one_period.check_not_below_bound(case, found, found.objective, float(priced.mismatch))
        return found


@cache
def warm_up() -> None:
    """Compile or load the kernels on a trivial day, before any clock starts."""
    one_period.warm_up()
    units = tuple(
        Unit(name, (Curve(0, 9, 0, slope, 0, 1, 1),), None, 2, 2) for name, slope in (("1", 1), ("2", 2))
    )
    with first_use("exact", "proof-day"):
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
