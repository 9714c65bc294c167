"""Seeded cases whose limits, ramps, zones and fuel boundaries all lie on one decimal lattice.

Sums of ramps therefore land on the other values in decimal, and just miss them in binary. Every dispatch on
the lattice is enumerated in fractions. The best one is feasible, so no true lower bound is above it.
"""

import math
import random
from fractions import Fraction
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from corner_cases import FractionUnit

from eldlab.auditing.auditor import Auditor
from eldlab.cases.loss import Loss
from eldlab.cases.model import Case

STEPS = [Fraction(text) for text in ("0.3", "5.7", "10.1", "12.35", "20.7", "30.1", "33.333", "60.1")]
PENALTY_FACTOR = 5
WEIGHTS = {"cost": (1, 0), "emission": (0, 1), "combined": (1, PENALTY_FACTOR)}


class EnumeratedSolution(NamedTuple):
    """A dispatch or schedule on the lattice, with its exact objective, cost and emission.

    A schedule has a row of outputs for each hour. Solutions sort from best to worst.
    """

    objective: Fraction
    cost: Fraction
    emission: Fraction
    outputs: tuple

    @property
    def result(self):
        return self.outputs, self.cost, self.emission


class LatticeSystem(NamedTuple):
    """A small case whose data lie on a decimal lattice, so its dispatches can be enumerated exactly."""

    units: list[FractionUnit]
    step: Fraction
    B: list[list[Fraction]]  # empty without losses
    objective: str
    demands: tuple[Fraction, ...] = ()

    def case(self):
        units = tuple(unit.as_read(str(number)) for number, unit in enumerate(self.units, start=1))
        demands = tuple(map(float, self.demands))
        return Case(
            "lattice",
            units,
            demands if len(demands) > 1 else demands[0],
            Loss.of(np.array(self.B, dtype=float)) if self.B else None,
            objective=self.objective,
            given_penalty_factor=PENALTY_FACTOR if self.objective == "combined" else None,
        )

    def delivered(self, outputs):
        lost = sum(b * outputs[i] * outputs[k] for i, row in enumerate(self.B) for k, b in enumerate(row))
        return sum(outputs) - lost

    def evaluated(self, outputs):
        """Return the exact objective, cost and emission of a dispatch.

        Where two fuels meet, the one with the lower objective is active, then the cleaner or the cheaper.
        """
        cost_weight, emission_weight = WEIGHTS[self.objective]
        active = [
            min(
                unit.fuels_at(p),
                key=lambda fuel: (cost_weight * fuel[0] + emission_weight * fuel[1], *fuel[::-1]),
            )
            for unit, p in zip(self.units, outputs, strict=True)
        ]
        cost, emission = map(sum, zip(*active, strict=True))
        return EnumeratedSolution(
            cost_weight * cost + emission_weight * emission, cost, emission, tuple(outputs)
        )

    def dispatches(self, demand, is_first=True):
        """Return every dispatch on the lattice that meets this demand. `p0` binds only the first hour."""
        choices = [
            filter(u.allows, _outputs(u, self.step)) if is_first else _outputs(u, self.step)
            for u in self.units
        ]
        return [self.evaluated(row) for row in product(*choices) if self.delivered(row) == demand]

    def best_schedule(self):
        """Return the best schedule on the lattice or None, and the number of hours that can be met."""
        ending = [first._replace(outputs=(first.outputs,)) for first in self.dispatches(self.demands[0])]
        for hour, demand in enumerate(self.demands[1:], start=1):
            if not ending:
                return None, hour - 1
            earlier = sorted(ending)
            ending = []
            for now in self.dispatches(demand, is_first=False):
                for before in earlier:
                    if all(map(FractionUnit.can_ramp, self.units, before.outputs[-1], now.outputs)):
                        sums = (a + b for a, b in zip(before[:3], now[:3], strict=True))
                        ending.append(EnumeratedSolution(*sums, (*before.outputs, now.outputs)))
                        break
        return (min(ending), len(self.demands)) if ending else (None, len(self.demands) - 1)

    def exchanges(self, outputs):
        """Return the feasible dispatches that result from exchanging the outputs of two units."""
        found = []
        outputs = list(map(Fraction, outputs))
        for a, b in combinations(range(len(outputs)), 2):
            other = list(outputs)
            other[a], other[b] = outputs[b], outputs[a]
            if all(map(FractionUnit.allows, self.units, other)) and self.delivered(other) == self.delivered(
                outputs
            ):
                found.append(self.evaluated(other))
        return found

    def is_nearly_feasible(self, schedule):
        """Whether eldlab's binary outputs keep every constraint, once they are rounded to 1e-7 MW."""
        rows = [[round(Fraction(p), 7) for p in row] for row in schedule]
        leeway = Fraction(1, 10**7)  # two outputs that are a ramp apart may be rounded in opposite ways
        for hour, (row, demand) in enumerate(zip(rows, self.demands, strict=True)):
            if abs(self.delivered(row) - demand) > Fraction(2, 10**6):
                return False
            for index, (unit, p) in enumerate(zip(self.units, row, strict=True)):
                before = rows[hour - 1][index] if hour else unit.ramps[0]
                if not (
                    unit.can_give(p) and any(unit.can_ramp(before, p + way) for way in (0, -leeway, leeway))
                ):
                    return False
        return True

    def outcome(self, proof, best):
        """Describe whether a case was proven, and whether its optimum lies on the lattice.

        Only then would a bound that is a little too high be noticed.
        """
        if not proof.proven:
            return "not proven"
        is_same = best and best.objective - proof.objective <= proof.measure.proof_tolerance
        return "proven, on the lattice" if is_same else "proven, off the lattice"


def multi_period_lattice(seed):
    """Return a random lattice case of two or three units and two to six hours.

    Its demands are those of a feasible schedule, or one step away from them.
    """
    rng = random.Random(f"day {seed}")
    lattice = _system(rng, rng.choice([2, 2, 3]))
    hours = rng.randint(2, 6)
    if rng.random() < 0.3:  # then only some choices of the ranges between the zones can follow the load
        units = [_behind_a_zone(rng, unit, lattice.step) for unit in lattice.units]
        lattice = lattice._replace(units=units, B=_loss_coefficients(rng, units))
    elif rng.random() < 0.6:
        lattice.units[0] = _far_from_cheap_fuel(rng, lattice.units[0], lattice.step, hours)
    walks = [_walk(rng, unit, lattice.step, hours) for unit in lattice.units]
    demands = [lattice.delivered(row) for row in zip(*walks, strict=True)]
    if rng.random() < 0.15:
        demands[rng.randrange(hours)] += rng.choice([-1, 1]) * lattice.step
    return lattice._replace(demands=tuple(demands))


def single_period_lattice(seed):
    """Return a random lattice case of two to four units, with the demand of one of their dispatches."""
    rng = random.Random(f"period {seed}")
    lattice = _system(rng, rng.choice([2, 3, 4, 4]), is_static=True)
    served = [rng.choice(list(filter(unit.allows, _outputs(unit, lattice.step)))) for unit in lattice.units]
    if rng.random() < 0.5:  # on the boundary of two fuels, where the objective decides which is active
        for index, unit in enumerate(lattice.units):
            served[index] = rng.choice([*filter(unit.allows, unit.edges[1:-1])] or [served[index]])
    return lattice._replace(demands=(lattice.delivered(served),))


def _system(rng, count, is_static=False):
    step = rng.choice(STEPS)
    units = []
    for _ in range(count):
        unit = _unit(rng, step, is_static)
        if units and rng.random() < (0.5 if is_static else 0.2):
            # A unit of the same cost, which mostly has another emission.
            unit = rng.choice(units)
            if rng.random() < 0.8:
                unit = unit._replace(emissions=tuple(_emission(rng) for _ in unit.costs))
        units.append(unit)
    B = _loss_coefficients(rng, units) if rng.random() < 0.2 else []
    return LatticeSystem(units, step, B, rng.choice(["cost", "cost", "emission", "combined"]))


def _loss_coefficients(rng, units):
    """Return a random loss matrix B that is not symmetric, and need not be definite."""
    scale = Fraction(1, 1000 * math.ceil(sum(unit.edges[-1] for unit in units)))
    places = range(len(units))
    return [
        [scale * (rng.randint(0, 90) if i == k else rng.randint(-40, 40)) for k in places] for i in places
    ]


def _behind_a_zone(rng, unit, step):
    """Return the unit with a zone that its ramps cannot cross, free to start on either side of it."""
    start = unit.edges[0] + step * rng.randint(0, int((unit.edges[-1] - unit.edges[0]) / step) - 2)
    return unit._replace(zones=[(start, start + 2 * step)], ramps=(None, step, step))


def _far_from_cheap_fuel(rng, unit, step, hours):
    """Return the unit with a cheap and clean fuel that it reaches only after several whole ramps."""
    pmin = unit.edges[0]
    distance = step * rng.randint(2, hours)
    width = step * rng.randint(0, 2)
    costs = [(0, 10, 900, 0, 0), (0, 9, 0, 0, 0)]
    emissions = ((90, 1, 0), (0, 0, 0))
    pmax = pmin + distance + width
    if rng.random() < 0.5:
        return FractionUnit([pmin, pmin + distance, pmax], costs, [], (pmin, step, step), emissions)
    return FractionUnit([pmin, pmin + width, pmax], costs[::-1], [], (pmax, step, step), emissions[::-1])


def _unit(rng, step, is_static):
    """Return a random unit with its valve points on the lattice. A fuel's width or a ramp may be zero."""
    while True:
        pmin = Fraction(rng.choice([0, rng.randint(1, 1500)]), 10)
        width = rng.randint(2, 6)
        marks = [pmin + k * step for k in range(width + 1)]
        inner = rng.choices(marks, k=rng.choice([0, 1, 1, 2]))
        inner += inner[:1] if rng.random() < 0.4 else []
        edges = [pmin, *sorted(inner), marks[-1]]
        zones = [tuple(sorted(rng.sample(marks, 2))) for _ in range(rng.choice([0, 0, 1, 1, 2]))]
        p0 = rng.choice(marks) if rng.random() < (0.3 if is_static else 0.7) else None
        up, down = (rng.choice([0, *[step] * 5, 2 * step, 2 * step, 3 * step, None]) for _ in range(2))
        costs = [_cost(rng, step) for _ in edges[1:]]
        emissions = tuple(_emission(rng) for _ in edges[1:])
        unit = FractionUnit(edges, costs, zones, (p0, up, down), emissions)
        if any(map(unit.allows, marks)):
            return unit


def _cost(rng, step):
    c2 = Fraction(rng.choice([0, 0, 0, -10, 30]), 10**4)
    valves = (rng.choice([50, 300]), math.pi / step) if rng.random() < 0.5 else (0, 0)
    return (c2, rng.choice([9, 10, 10, 12]), rng.choice([0, 0, 100, 500]), *valves)


def _emission(rng):
    em1 = Fraction(rng.choice([0, 54, 60, 60, 100, 200]), 100)
    return (rng.choice([0, 0, 20]), em1, Fraction(rng.choice([0, 0, 0, 1]), 1000))


def _outputs(unit, step):
    count = int((unit.edges[-1] - unit.edges[0]) / step) + 1
    return [p for k in range(count) if unit.can_give(p := unit.edges[0] + k * step)]


def _walk(rng, unit, step, hours):
    """Return random hourly outputs of a unit. Most steps use a whole ramp, and keep their direction."""
    outputs = [unit.ramps[0]]
    farthest = max if outputs[0] == unit.edges[0] else min
    for _ in range(hours):
        within = [p for p in _outputs(unit, step) if unit.can_ramp(outputs[-1], p)]
        if rng.random() < 0.2:
            farthest = rng.choice([min, max])
        outputs.append(
            farthest(within) if outputs[-1] is not None and rng.random() < 0.7 else rng.choice(within)
        )
    return outputs[1:]


def check_audits(case, results):
    """Assert that the audit accepts each result, which is a dispatch with its cost and emission.

    The first result is also audited without its dispatch.
    """
    auditor = Auditor(case)
    for dispatch, cost, emission in (*results, (None, *results[0][1:])):
        outputs = None if dispatch is None else np.array(dispatch, dtype=float).ravel().tolist()
        findings = auditor.check(outputs, f"{float(cost):.6f}", None, f"{float(emission):.6f}").findings
        assert not findings, f"false audit: {findings[0]}"
