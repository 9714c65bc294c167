"""A day's balance and ramps as the rows of a linear program, whose columns are its outputs, hour by hour."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from eldlab.cases.loss import Loss
from eldlab.cases.power_balance import BALANCE_ROUNDING_MW, delivered_power
from eldlab.cases.ramps import ramp_limits, reachable_limits
from eldlab.cases.units import Unit, nearest_range
from eldlab.support.arrays import Floats

KW_PER_MW = 1e3  # moves are in kW, in which the solver's tolerances are below eldlab's

OutputBox = tuple[Floats, Floats]  # the least and the greatest output of each unit in each hour

_INFEASIBLE = 2  # SciPy's status
_MAX_STARTS = 8
_MAX_LINEARISATIONS = 12
_MAX_NODES = 20_000  # a count and not a time, so that every machine accepts the same days
_EARLIER_HOUR_WEIGHT = 1e3  # their weight: what cannot be met is left to the last hour
_MOVE_WEIGHT = 1e-6  # the weight of a move, which makes the tangents of a loss settle


def balance_rows(schedule: Floats, loss: Loss | None) -> Any:
    """What one more MW of each output delivers in each hour, at this schedule."""
    gains = 1 - 2 * schedule @ loss.symmetric - loss.B0 if loss else np.ones_like(schedule)
    return sparse.csr_array(
        (gains.ravel(), np.arange(gains.size), np.arange(0, gains.size + 1, gains.shape[1]))
    )


def ramp_rows(hours: int, units: int) -> Any:
    """Each output less the same unit's in the hour before."""
    shape = ((hours - 1) * units, hours * units)
    return (sparse.eye_array(*shape, k=units) - sparse.eye_array(*shape)).tocsr()


def minimise_imbalance(units: Sequence[Unit], loss: Loss | None, demands: Floats) -> tuple[Floats, bool]:
    """The schedule that comes nearest to the load, and whether it is sure that none comes nearer.

    The solver keeps zones only roughly, so it chooses the ranges first, and then the outputs within them.
    """
    whole = reachable_limits(units, len(demands), 0), reachable_limits(units, len(demands), -1)
    program, rng = LoadFollowingProgram(units, loss, demands), np.random.default_rng(0)
    best = schedule = (whole[0] + whole[1]) / 2
    least = np.inf
    for start in range(_MAX_STARTS if loss else 1):  # with a loss, the tangents find only a local best
        at = schedule if start < 2 else rng.uniform(*whole)
        rough, is_complete = program.solve(at, whole, 0.0)
        schedule = program.refine_locally(at if rough is None else rough, whole)
        misses = np.abs(delivered_power(schedule, loss) - demands)
        if (miss := float(program.hour_weights @ misses)) < least:
            best, least = schedule, miss
        # No other start can make up for more than the losses themselves.
        if misses.max() <= BALANCE_ROUNDING_MW or (loss and misses.max() > np.abs(loss.at(whole[1])).max()):
            break
    return best, is_complete and rough is not None and not loss


class LoadFollowingProgram(NamedTuple):
    """The mixed-integer program that comes nearest to a load, with the loss replaced by its tangent."""

    units: Sequence[Unit]
    loss: Loss | None
    demands: Floats

    @property
    def hour_weights(self) -> Floats:
        return np.append(np.full(len(self.demands) - 1, _EARLIER_HOUR_WEIGHT), 1.0)

    def refine_locally(self, schedule: Floats, within: OutputBox) -> Floats:
        """Return the nearest local best. The tangent moves, but no output crosses a zone."""
        low, high = _nearest_ranges(self.units, schedule)
        box = np.maximum(low, within[0]), np.minimum(high, within[1])
        for _ in range(_MAX_LINEARISATIONS):
            before = schedule.clip(*box)
            moved = self.solve(before, box, _MOVE_WEIGHT)[0]
            schedule = before if moved is None else moved
            if np.abs(schedule - before).max() < BALANCE_ROUNDING_MW:
                break
        return schedule

    def solve(
        self, at: Floats, box: OutputBox, moving: float, most_missed: Floats | None = None
    ) -> tuple[Floats | None, bool]:
        """Return the best schedule in the box or None, and whether the solver has finished its search.

        The columns: moves up and down from `at`, each hour's shortfall and surplus, each zone's side.
        `most_missed` limits the shortfalls and surpluses, in that order.
        """
        (hours, count), outputs = at.shape, at.ravel()
        lower, upper = box[0].ravel(), box[1].ravel()
        zoned, start, end = self.zones_in(box)
        balance, steps = balance_rows(at, self.loss), ramp_rows(hours, count)
        picks, each_hour = sparse.eye_array(at.size).tocsr()[zoned], sparse.eye_array(hours)
        rows = sparse.block_array([
            [balance, -balance, each_hour, -each_hour, None],
            [steps, -steps, None, None, None],
            [picks, -picks, None, None, sparse.diags_array(KW_PER_MW * (start - upper[zoned]))],
            [picks, -picks, None, None, sparse.diags_array(KW_PER_MW * (lower[zoned] - end))],
        ])  # fmt: skip
        rise, fall = (np.tile(ramp, hours - 1) for ramp in ramp_limits(self.units))
        missing, free = self.demands - delivered_power(at, self.loss), np.full(len(zoned), np.inf)
        least = np.concatenate([missing, -fall - steps @ outputs, -free, lower[zoned] - outputs[zoned]])
        most = np.concatenate([missing, rise - steps @ outputs, start - outputs[zoned], free])
        most_missed = np.full(2 * hours, np.inf) if most_missed is None else most_missed
        room = KW_PER_MW * np.concatenate([upper - outputs, outputs - lower, most_missed]).clip(0)
        solved = milp(
            np.concatenate(
                [np.full(2 * at.size, moving), self.hour_weights, self.hour_weights, np.zeros(len(zoned))]
            ),
            constraints=LinearConstraint(rows, KW_PER_MW * least, KW_PER_MW * most),
            bounds=Bounds(0, np.append(room, np.ones(len(zoned)))),
            integrality=np.arange(rows.shape[1]) >= len(room),
            options={"node_limit": _MAX_NODES},
        )
        if solved.x is None:
            return None, solved.status == _INFEASIBLE
        up, down = solved.x[: 2 * at.size].reshape(2, *at.shape) / KW_PER_MW
        return at + up - down, solved.success

    def zones_in(self, box: OutputBox) -> tuple[NDArray[np.intp], Floats, Floats]:
        """The column, start and end of each."""
        found = [
            (hour * len(self.units) + index, below[1], above[0])
            for index, unit in enumerate(self.units)
            for below, above in pairwise(unit.all_ranges)
            for hour in range(len(self.demands))
            if box[0][hour, index] <= below[1] and above[0] <= box[1][hour, index]
        ]
        column, start, end = np.array(found).reshape(-1, 3).T
        return column.astype(np.intp), start, end


def _nearest_ranges(units: Sequence[Unit], schedule: Floats) -> Floats:
    """The starts and ends of the allowed ranges nearest to each output."""
    nearest = [
        [nearest_range(unit.all_ranges, p) for unit, p in zip(units, row, strict=True)] for row in schedule
    ]
    return np.moveaxis(np.array(nearest), -1, 0)
