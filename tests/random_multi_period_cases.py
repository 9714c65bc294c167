"""Small random multi-period cases that mix every feature. Each has a feasible schedule by construction."""

from dataclasses import replace
from itertools import count

import numpy as np
from random_cases import draw_loss, draw_unit

from eldlab.cases.model import Case
from eldlab.errors import EldlabError


def random_multi_period_case(seed, unit_count=None, hours=None, reach=1.0):
    """Return a random multi-period case, by default of two to four units and two to five hours.

    One load in five is as steep as it can be, with every unit using the share `reach` of its ramps.
    """
    rng = np.random.default_rng([seed, 24])
    unit_count = unit_count or int(rng.integers(2, 5))
    hours = hours or int(rng.integers(2, 6))
    falling = rng.random() < 0.15
    units = []
    for index in range(unit_count):
        twin = units and rng.random() < 0.15
        units.append(units[rng.integers(index)] if twin else _ramped_unit(rng, str(index + 1), falling))
    loss = draw_loss(rng, unit_count, max(sum(unit.pmax for unit in units), 1.0))
    steep = rng.random() < 0.2
    rising = rng.random(hours) < 0.5
    schedule = np.array([_walk(rng, unit, rising, steep, reach) for unit in units]).T
    demands = schedule.sum(axis=1) - (loss.at(schedule) if loss else 0)
    return Case(f"day{seed}", tuple(units), tuple(demands), loss)


def _ramped_unit(rng, name, falling):
    for _ in count():
        try:
            unit = draw_unit(rng, name, falling)
            if unit.has_ramps or rng.random() < 0.1:
                return unit
            up, down = (rng.uniform(0.08, 0.5, 2) * (unit.pmax - unit.pmin)).round().tolist()
            return replace(unit, ramp_up=up, ramp_down=None if rng.random() < 0.1 else down)
        except EldlabError:  # the zones left no output
            continue


def _walk(rng, unit, rising, steep, reach):
    outputs = []
    ranges = unit.ranges
    for rises in rising:
        if outputs and rng.random() < (1.0 if steep else 0.4):
            outputs.append(ranges[-1][1] if rises else ranges[0][0])
        else:
            outputs.append(rng.uniform(*ranges[rng.integers(len(ranges))]))
        up, down = (np.inf if ramp is None else reach * ramp for ramp in (unit.ramp_up, unit.ramp_down))
        ranges = unit.ranges_within(outputs[-1] - down, outputs[-1] + up)
    return outputs
