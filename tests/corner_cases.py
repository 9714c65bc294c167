"""Random cases whose values are equal in decimal but not in binary, checked in exact fractions.

Ramps end on zones, fuels and limits, the demand is often a sum of edges, and many units are free or alike.
lattice_cases.py puts such units on one lattice, for several hours, emission caps and Pareto fronts.
"""

import math
import random
from fractions import Fraction
from itertools import count, pairwise, product
from typing import NamedTuple

import numpy as np

import eldlab
from eldlab.cases.curves import EmissionCoefficients, FuelCurve
from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.cases.loss import Loss
from eldlab.cases.model import Case
from eldlab.cases.units import Unit


class FractionUnit(NamedTuple):
    """A unit with its data in exact fractions. Its checks use none of eldlab's code, and no tolerance."""

    edges: list[Fraction]  # the limits, and between them the ends of its fuels
    costs: list[tuple[float, ...]]  # c2, c1, c0, e and f of each fuel
    zones: list[tuple[Fraction, Fraction]]
    ramps: tuple[Fraction | None, ...] = (None, None, None)  # p0, up and down
    emissions: tuple[tuple[Fraction, ...], ...] = ()  # em0, em1 and em2 of each fuel

    def allows(self, p):
        """Whether a single period, or the first of several, may have this output."""
        return self.can_give(p) and self.can_ramp(self.ramps[0], p)

    def can_give(self, p):
        return self.edges[0] <= p <= self.edges[-1] and not any(start < p < end for start, end in self.zones)

    def can_ramp(self, before, p):
        _, up, down = self.ramps
        return before is None or ((up is None or p - before <= up) and (down is None or before - p <= down))

    def corners(self):
        p0, up, down = self.ramps
        reach = () if p0 is None else (p0 + up, p0 - down)
        return sorted(
            filter(self.allows, {*self.edges, *reach, *(end for zone in self.zones for end in zone)})
        )

    def fuels_at(self, p):
        """Return the cost and the emission of each fuel whose range includes this output."""
        found = []
        for fuel, (start, end) in enumerate(pairwise(self.edges)):
            if start <= p <= end:
                c2, c1, c0, e, f = self.costs[fuel]
                em0, em1, em2 = self.emissions[fuel] if self.emissions else (0, 0, 0)
                # Rounded, so that the valve-point term is exactly zero at a valve point.
                valves = Fraction(round(abs(e * math.sin(f * (start - p))), 10))
                found.append((c2 * p * p + c1 * p + c0 + valves, em2 * p * p + em1 * p + em0))
        return found

    def cost(self, p):
        return min(cost for cost, _ in self.fuels_at(p))

    def as_read(self, name):
        emissions = [EmissionCoefficients(*map(float, terms)) for terms in self.emissions] or [None] * len(
            self.costs
        )
        fuels = zip(pairwise(self.edges), self.costs, emissions, strict=True)
        curves = tuple(FuelCurve(*map(float, (*span, *cost)), emission) for span, cost, emission in fuels)
        ramps = (None if value is None else float(value) for value in self.ramps)
        return Unit(
            name, curves, *ramps, zones=tuple((float(start), float(end)) for start, end in self.zones)
        )


class CornerCase(NamedTuple):
    """A case in exact fractions, with dispatches that are feasible in exact arithmetic."""

    units: list[FractionUnit]
    loss: Loss | None
    demand: Fraction
    dispatches: list[list[Fraction]]

    def case(self):
        units = tuple(unit.as_read(str(number)) for number, unit in enumerate(self.units, start=1))
        return Case("corner", units, float(self.demand), self.loss)

    def cost(self, dispatch):
        return float(sum(unit.cost(p) for unit, p in zip(self.units, dispatch, strict=True)))


def random_corner_case(seed):
    """Return a random case whose limits, ramps, zones and fuel boundaries coincide in decimal."""
    rng = random.Random(seed)
    step = Fraction(1, rng.choice([10, 10, 100, 1000]))
    units = []
    for _ in range(rng.randint(2, 4)):
        units.append(rng.choice(units) if units and rng.random() < 0.15 else _unit(rng, step))
    served = [rng.choice(unit.corners()) for unit in units]
    free = rng.randrange(len(units))
    if units[free].allows(moved := served[free] + rng.choice([0, rng.randint(-400, 400)]) * step):
        served[free] = moved
    if rng.random() < 0.6:
        return CornerCase(units, None, sum(served), _with_one_slack(units, sum(served)))
    B = np.diag([rng.randint(0, 80) for _ in units])
    if rng.random() < 0.4:
        B += np.array([[rng.randint(-10, 20) for _ in units] for _ in units])
    lost = sum(int(B[i, k]) * p * q for i, p in enumerate(served) for k, q in enumerate(served)) / 10**5 / 2
    return CornerCase(units, Loss.of(B / 2e5), sum(served) - lost, [served])


def _unit(rng, step):
    for _ in count():
        marks = [n * step for n in sorted(rng.sample(range(int(400 / step)), 7))]
        marks[0] *= rng.random() < 0.8
        edges = [
            marks[1] if marks[0] else marks[0],
            *sorted(rng.sample(marks[2:5], rng.choice([0, 0, 1, 2]))),
            marks[5],
        ]
        zones = [tuple(sorted(rng.sample(marks, 2))) for _ in range(rng.choice([0, 1, 1, 2]))]
        low, high = sorted(rng.choices(marks, k=2))
        p0 = low + rng.randint(0, int((high - low) / step)) * step
        ramps = (p0, high - p0, p0 - low) if rng.random() < 0.7 else (None, None, None)
        unit = FractionUnit(edges, [_cost(rng) for _ in edges[1:]], zones, ramps)
        if unit.corners():
            return unit


def _cost(rng):
    c2, c1 = rng.choice(
        [(0, 0), (0, 10), (0, -2), *[(rng.randint(1, 200) / 1e4, rng.randint(50, 120) / 10)] * 4]
    )
    valve_term = (rng.randint(10, 300), rng.randint(30, 90) / 1000) if rng.random() < 0.25 else (0, 0)
    return (c2, c1, rng.randint(0, 500), *valve_term)


def _with_one_slack(units, demand):
    found = []
    for slack, unit in enumerate(units):
        for others in product(*(other.corners() for other in units[:slack] + units[slack + 1 :])):
            if unit.allows(p := demand - sum(others)):
                found.append([*others[:slack], p, *others[slack:]])
    return found


def check_corner(seed):
    """Assert that the model, evaluation, proof, repairs and audit all agree with exact fractions."""
    exact = random_corner_case(seed)
    case = exact.case()
    best = min(exact.dispatches, key=exact.cost)
    evaluation = evaluate_dispatch(case, np.array(exact.dispatches, dtype=float))
    assert evaluation.feasible.all(), "the evaluation refuses a feasible dispatch"
    assert np.allclose(evaluation.cost, [exact.cost(d) for d in exact.dispatches], rtol=0, atol=1e-6), (
        "wrong cost"
    )

    proof = eldlab.certify(case)
    assert proof.lower_bound <= exact.cost(best), "false bound"
    assert proof.proven, "not proven"
    searched = [
        eldlab.solve(case, "de", repair=repair, evaluations=300, repeats=1, seed=seed)
        for repair in ("slack", "proportional", "valve")
    ]
    assert min(result.repeats["cost"][0] for result in searched) >= proof.lower_bound, (
        "a search beats the bound"
    )
    for dispatch in (proof.dispatch, *(result.dispatches[0] for result in searched)):
        for unit, p in zip(exact.units, dispatch, strict=True):
            near = unit.allows(Fraction(p)) or min(abs(p - end) for end in unit.corners()) < 1e-12
            assert near, "an output that is not allowed"

    check = eldlab.audit(case, [str(float(p)) for p in best], claimed_cost=f"{exact.cost(best):.4f}")
    assert check.verdict == "holds", check.findings
