"""Branch and bound for a feasible multi-period schedule with losses, used when linearisation finds none.

Within a box of outputs, the loss differs from its tangent by at most a known amount. If the tangent cannot
meet the demands even with that allowance, no schedule in the box can. Every other box is halved.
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

# The limit on boxes times outputs. It is a count and not a time, so every machine accepts the same loads.
_MAX_WORK = 4_000
_NARROWING_ROUNDS = 4


def search_feasible_schedule(
    units: Sequence[Unit], loss: Loss, demands: Floats
) -> tuple[Floats | None, bool]:
    """Return a schedule that meets the demands, or None, and whether the search was complete."""
    program = LoadFollowingProgram(units, loss, demands)
    is_complete = True
    boxes = [(reachable_limits(units, len(demands), 0), reachable_limits(units, len(demands), -1))]
    least_eigenvalue = float(np.linalg.eigvalsh(loss.symmetric)[0])
    for _ in range(1 + _MAX_WORK // boxes[0][0].size):
        if not boxes:
            break
        if (box := _tighten_box(units, loss, demands, boxes.pop())) is None:
            continue
        middle = (box[0] + box[1]) / 2
        radius = (box[1] - box[0]) / 2
        # Each unit's share of the largest amount by which the loss can exceed its tangent at the middle.
        errors = radius * (radius @ np.abs(loss.symmetric))
        above = errors.sum(axis=1)
        below = np.minimum(above, max(-least_eigenvalue, 0.0) * (radius**2).sum(axis=1))
        approximate, has_finished = program.solve(
            middle, box, 0.0, np.append(below, above) + BALANCE_ROUNDING_MW
        )
        if approximate is None:
            is_complete = is_complete and has_finished
            continue
        schedule = program.refine_locally(approximate, box)
        if np.abs(delivered_power(schedule, loss) - demands).max() <= BALANCE_ROUNDING_MW:
            return schedule, is_complete
        hour = int(np.abs(delivered_power(approximate, loss) - demands).argmax())
        boxes += _bisect_box(box, (hour, int(errors[hour].argmax())), approximate)
    return None, is_complete and not boxes


def _bisect_box(box: OutputBox, output: tuple[int, int], promising: Floats) -> Iterator[OutputBox]:
    """Yield the two halves of a box, split in the middle of one output's interval.

    The half that holds the `promising` schedule comes last, so it is searched first.
    """
    middle = (box[0][output] + box[1][output]) / 2
    for moved_end in (1, 0) if promising[output] > middle else (0, 1):
        half = box[0].copy(), box[1].copy()
        half[moved_end][output] = middle
        yield half


def _tighten_box(units: Sequence[Unit], loss: Loss, demands: Floats, box: OutputBox) -> OutputBox | None:
    """Shrink a box by the outputs that the balance, ramps or zones rule out. Return None if none is left."""
    low, high = box
    ramp_up, ramp_down = ramp_limits(units)
    margin = ramp_margin(float(np.abs(box).max()))
    for _ in range(_NARROWING_ROUNDS):
        # Delivered power rises with every output, and at least at these rates.
        gains = 1 - 2 * (high @ loss.symmetric.clip(min=0) + low @ loss.symmetric.clip(max=0)) - loss.B0
        surplus_at_high = delivered_power(high, loss) - demands + BALANCE_ROUNDING_MW
        shortfall_at_low = demands - delivered_power(low, loss) + BALANCE_ROUNDING_MW
        low, high = (
            np.maximum(low, high - surplus_at_high[:, None] / gains),
            np.minimum(high, low + shortfall_at_low[:, None] / gains),
        )
        for hour in range(1, len(demands)):
            low[hour] = np.maximum(low[hour], low[hour - 1] - ramp_down)
            high[hour] = np.minimum(high[hour], high[hour - 1] + ramp_up)
        for hour in range(len(demands) - 1, 0, -1):
            low[hour - 1] = np.maximum(low[hour - 1], low[hour] - ramp_up)
            high[hour - 1] = np.minimum(high[hour - 1], high[hour] + ramp_down)
        if (low > high + len(demands) * margin).any():
            return None
        for hour, index in np.ndindex(low.shape):
            ends = sorted((low[hour, index], high[hour, index]))  # rounding may have exchanged them
            if not (ranges := units[index].ranges_within(ends[0], ends[1], len(demands) * margin)):
                return None
            low[hour, index], high[hour, index] = ranges[0][0], ranges[-1][1]
    return low, high
