"""Branch and bound for a schedule that follows a load with losses, where the loss's tangents find none.

Within a box of outputs the loss differs from its tangent by a known amount at most. If the tangent cannot
meet the load even with that allowance, no schedule in the box can. Any other box is halved.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from eldlab.cases.linear_programs import LoadFollowingProgram, OutputBox
from eldlab.cases.loss import Loss
from eldlab.cases.power_balance import BALANCE_ROUNDING_MW, delivered_power
from eldlab.cases.ramps import ramp_limits, reachable_limits
from eldlab.cases.tolerances import ramp_margin
from eldlab.cases.units import Unit
from eldlab.support.arrays import Floats

# Boxes times outputs. It is a count and not a time, so that every machine accepts the same loads.
_MAX_WORK = 4_000
_NARROWING_ROUNDS = 4


def search_feasible_schedule(
    units: Sequence[Unit], loss: Loss, demands: Floats
) -> tuple[Floats | None, bool]:
    """Return a schedule that meets the load or None, and whether every box was searched to its end."""
    program, is_complete = LoadFollowingProgram(units, loss, demands), True
    boxes = [(reachable_limits(units, len(demands), 0), reachable_limits(units, len(demands), -1))]
    least_eigenvalue = float(np.linalg.eigvalsh(loss.symmetric)[0])
    for _ in range(1 + _MAX_WORK // boxes[0][0].size):
        if not boxes:
            break
        if (box := _tighten_box(units, loss, demands, boxes.pop())) is None:
            continue
        middle, radius = (box[0] + box[1]) / 2, (box[1] - box[0]) / 2
        # Each unit's part of the most by which the loss can lie above its tangent in the middle.
        errors = radius * (radius @ np.abs(loss.symmetric))
        above = errors.sum(axis=1)
        below = np.minimum(above, max(-least_eigenvalue, 0.0) * (radius**2).sum(axis=1))
        rough, has_finished = program.solve(middle, box, 0.0, np.append(below, above) + BALANCE_ROUNDING_MW)
        if rough is None:
            is_complete = is_complete and has_finished
            continue
        schedule = program.refine_locally(rough, box)
        if np.abs(delivered_power(schedule, loss) - demands).max() <= BALANCE_ROUNDING_MW:
            return schedule, is_complete
        hour = int(np.abs(delivered_power(rough, loss) - demands).argmax())
        boxes += _bisect_box(box, (hour, int(errors[hour].argmax())), rough)
    return None, is_complete and not boxes


def _bisect_box(box: OutputBox, output: tuple[int, int], promising: Floats) -> Iterator[OutputBox]:
    """Halve one output's interval. The half with the promising schedule is last, and so is taken first."""
    middle = (box[0][output] + box[1][output]) / 2
    for moved_end in (1, 0) if promising[output] > middle else (0, 1):
        half = box[0].copy(), box[1].copy()
        half[moved_end][output] = middle
        yield half


def _tighten_box(units: Sequence[Unit], loss: Loss, demands: Floats, box: OutputBox) -> OutputBox | None:
    """Drop the outputs that the balance, the ramps or the zones rule out. Return None if nothing is left."""
    (low, high), (rise, fall) = box, ramp_limits(units)
    leeway = ramp_margin(float(np.abs(box).max()))
    for _ in range(_NARROWING_ROUNDS):
        # Delivered power rises with every output, and at least at these rates.
        gains = 1 - 2 * (high @ loss.symmetric.clip(min=0) + low @ loss.symmetric.clip(max=0)) - loss.B0
        spare_above = delivered_power(high, loss) - demands + BALANCE_ROUNDING_MW
        spare_below = demands - delivered_power(low, loss) + BALANCE_ROUNDING_MW
        low, high = (
            np.maximum(low, high - spare_above[:, None] / gains),
            np.minimum(high, low + spare_below[:, None] / gains),
        )
        for hour in range(1, len(demands)):
            low[hour] = np.maximum(low[hour], low[hour - 1] - fall)
            high[hour] = np.minimum(high[hour], high[hour - 1] + rise)
        for hour in range(len(demands) - 1, 0, -1):
            low[hour - 1] = np.maximum(low[hour - 1], low[hour] - rise)
            high[hour - 1] = np.minimum(high[hour - 1], high[hour] + fall)
        if (low > high + len(demands) * leeway).any():
            return None
        for hour, index in np.ndindex(low.shape):
            ends = sorted((low[hour, index], high[hour, index]))  # rounding may have exchanged them
            if not (ranges := units[index].ranges_within(ends[0], ends[1], len(demands) * leeway)):
                return None
            low[hour, index], high[hour, index] = ranges[0][0], ranges[-1][1]
    return low, high
