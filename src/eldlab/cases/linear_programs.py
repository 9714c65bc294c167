"""Linear and mixed-integer programs for the power balance and ramp-rate limits of a multi-period case.

The columns of a program are the outputs, hour by hour.
"""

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
_MAX_NODES = 20_000  # a count and not a time, so that every machine accepts the same loads
_EARLIER_HOUR_WEIGHT = 1e3  # large, so that what cannot be met is left to the last hour
_MOVE_WEIGHT = 1e-6  # a small charge on moves, which makes the linearisations of a loss converge


def balance_rows(schedule: Floats, loss: Loss | None) -> Any:
    """Return the sparse matrix of each hour's power balance, with the loss linearised at a schedule.

    An entry is the power that one more MW of an output delivers in its hour.
    """
    gains = 1 - 2 * schedule @ loss.symmetric - loss.B0 if loss else np.ones_like(schedule)
    return sparse.csr_array(
        (gains.ravel(), np.arange(gains.size), np.arange(0, gains.size + 1, gains.shape[1]))
    )


def ramp_rows(hours: int, units: int) -> Any:
    """Return the sparse matrix that gives each unit's change of output from one hour to the next."""
    shape = ((hours - 1) * units, hours * units)
    return (sparse.eye_array(*shape, k=units) - sparse.eye_array(*shape)).tocsr()


def minimise_imbalance(units: Sequence[Unit], loss: Loss | None, demands: Floats) -> tuple[Floats, bool]:
    """Return the schedule that comes closest to the demands, and whether it is proven to be the closest.

    The solver respects prohibited zones only approximately. So it first chooses the allowed ranges, and then
    the outputs within them.
    """
    full_box = reachable_limits(units, len(demands), 0), reachable_limits(units, len(demands), -1)
    program = LoadFollowingProgram(units, loss, demands)
    rng = np.random.default_rng(0)
    best = schedule = (full_box[0] + full_box[1]) / 2
    least = np.inf
    for start in range(_MAX_STARTS if loss else 1):  # with a loss, linearisation finds only a local optimum
        reference = schedule if start < 2 else rng.uniform(*full_box)
        approximate, is_complete = program.solve(reference, full_box, 0.0)
        schedule = program.refine_locally(reference if approximate is None else approximate, full_box)
        imbalances = np.abs(delivered_power(schedule, loss) - demands)
        if (imbalance := float(program.hour_weights @ imbalances)) < least:
            best = schedule
            least = imbalance
        # No other start can make up for more than the losses themselves.
        if imbalances.max() <= BALANCE_ROUNDING_MW or (
            loss and imbalances.max() > np.abs(loss.at(full_box[1])).max()
        ):
            break
    return best, is_complete and approximate is not None and not loss


class LoadFollowingProgram(NamedTuple):
    """A mixed-integer program for the schedule closest to the hourly demands, with the loss linearised."""

    units: Sequence[Unit]
    loss: Loss | None
    demands: Floats

    @property
    def hour_weights(self) -> Floats:
        """The weight of each hour's imbalance in the objective of the program."""
        return np.append(np.full(len(self.demands) - 1, _EARLIER_HOUR_WEIGHT), 1.0)

    def refine_locally(self, schedule: Floats, within: OutputBox) -> Floats:
        """Return the best-balanced schedule near a given one, by linearising the loss repeatedly.

        No output crosses a prohibited zone.
        """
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
        self, reference: Floats, box: OutputBox, move_weight: float, max_imbalance: Floats | None = None
    ) -> tuple[Floats | None, bool]:
        """Return the best-balanced schedule in a box, or None, and whether the solver finished its search.

        The variables are the moves up and down from `reference`, each hour's shortfall and surplus, and a
        binary for the side of each zone. `max_imbalance` limits the shortfalls and the surpluses, in that
        order.
        """
        hours, count = reference.shape
        outputs = reference.ravel()
        lower, upper = box[0].ravel(), box[1].ravel()
        zoned, start, end = self.zones_in(box)
        balance = balance_rows(reference, self.loss)
        steps = ramp_rows(hours, count)
        picks = sparse.eye_array(reference.size).tocsr()[zoned]
        each_hour = sparse.eye_array(hours)
        rows = sparse.block_array(
            [
                [balance, -balance, each_hour, -each_hour, None],
                [steps, -steps, None, None, None],
                [picks, -picks, None, None, sparse.diags_array(KW_PER_MW * (start - upper[zoned]))],
                [picks, -picks, None, None, sparse.diags_array(KW_PER_MW * (lower[zoned] - end))],
            ]
        )
        ramp_up, ramp_down = (np.tile(ramp, hours - 1) for ramp in ramp_limits(self.units))
        missing = self.demands - delivered_power(reference, self.loss)
        free = np.full(len(zoned), np.inf)
        least = np.concatenate([missing, -ramp_down - steps @ outputs, -free, lower[zoned] - outputs[zoned]])
        most = np.concatenate([missing, ramp_up - steps @ outputs, start - outputs[zoned], free])
        max_imbalance = np.full(2 * hours, np.inf) if max_imbalance is None else max_imbalance
        room = KW_PER_MW * np.concatenate([upper - outputs, outputs - lower, max_imbalance]).clip(0)
        solved = milp(
            np.concatenate(
                [
                    np.full(2 * reference.size, move_weight),
                    self.hour_weights,
                    self.hour_weights,
                    np.zeros(len(zoned)),
                ]
            ),
            constraints=LinearConstraint(rows, KW_PER_MW * least, KW_PER_MW * most),
            bounds=Bounds(0, np.append(room, np.ones(len(zoned)))),
            integrality=np.arange(rows.shape[1]) >= len(room),
            options={"node_limit": _MAX_NODES},
        )
        if solved.x is None:
            return None, solved.status == _INFEASIBLE
        up, down = solved.x[: 2 * reference.size].reshape(2, *reference.shape) / KW_PER_MW
        return reference + up - down, solved.success

    def zones_in(self, box: OutputBox) -> tuple[NDArray[np.intp], Floats, Floats]:
        """Return the program's column, the start and the end of each prohibited zone inside a box."""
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
    """Return the start and the end of the allowed range nearest to each output of a schedule."""
    nearest = [
        [nearest_range(unit.all_ranges, p) for unit, p in zip(units, row, strict=True)] for row in schedule
    ]
    return np.moveaxis(np.array(nearest), -1, 0)
