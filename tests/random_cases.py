"""Seeded small cases that mix every feature of the model, the awkward corners included."""

from dataclasses import replace
from itertools import count, pairwise

import numpy as np

from eldlab.cases.curves import EmissionCoefficients, FuelCurve
from eldlab.cases.loss import Loss
from eldlab.cases.model import Case
from eldlab.cases.units import Unit
from eldlab.errors import EldlabError

LOSS_KINDS = ("none", "none", "none", "diagonal", "definite", "singular", "indefinite", "asymmetric")


def random_case(seed: int, unit_count: int | None = None) -> Case:
    """Return a random single-period case, by default of two to four units.

    Limits are whole MW, so zones, fuels and ramps often share an end.
    """
    for attempt in count():
        rng = np.random.default_rng([seed, attempt])
        try:
            return _draw_case(rng, f"random{seed}", unit_count or int(rng.integers(2, 5)))
        except EldlabError:  # the zones left no output, or none that meets the demand
            continue


def with_emission(case, seed):
    """Return a case with random emission curves: rising, falling, convex or concave, large or small.

    Most identical units stay identical.
    """
    rng = np.random.default_rng([seed, 17])
    drawn = {}
    scale = 10.0 ** rng.choice([-3, 0, 2], p=[0.2, 0.6, 0.2])

    def draw(unit):
        size = max(unit.pmax, 20.0)
        rate = rng.uniform(0.5, 8) / size * rng.choice([1, -1], p=[0.85, 0.15])
        coef = rng.uniform(10, 400) * np.exp(-max(rate * size, 0)) * rng.choice([1, 0, -1], p=[0.6, 0.3, 0.1])
        em2 = rng.uniform(50, 600) / size**2 * rng.choice([1, 0, -0.5], p=[0.75, 0.15, 0.1])
        terms = scale * np.array([rng.uniform(0, 100), rng.uniform(-1, 1.5), em2, coef])
        return (
            EmissionCoefficients(*terms.tolist(), float(rate))
            if rng.random() < 0.93
            else EmissionCoefficients()
        )

    def emitting(unit):
        if unit not in drawn or rng.random() < 0.3:
            usual = draw(unit)
            each = rng.random() < 0.6
            curves = tuple(replace(c, emission=draw(unit) if each else usual) for c in unit.curves)
            drawn[unit] = replace(unit, curves=curves)
        return drawn[unit]

    return replace(case, units=tuple(map(emitting, case.units)))


def _draw_case(rng, name, unit_count):
    falling = rng.random() < 0.2  # costs that fall with output give a negative Lagrange multiplier
    units = []
    for index in range(unit_count):
        twin = units and rng.random() < 0.25
        units.append(units[rng.integers(index)] if twin else draw_unit(rng, str(index + 1), falling))
    low = np.array([unit.ranges[0][0] for unit in units])
    high = np.array([unit.ranges[-1][1] for unit in units])
    loss = draw_loss(rng, unit_count, max(high.sum(), 1.0))
    ends = np.array([rng.choice(np.ravel(unit.ranges)) for unit in units])
    inside = low + rng.random() * (high - low)
    served = (low, high, ends, inside)[rng.choice(4, p=[0.04, 0.04, 0.12, 0.8])]
    return Case(name, tuple(units), float(served.sum() - (loss.at(served) if loss else 0)), loss)


def draw_unit(rng, name, falling):
    """Return a random unit, which may have fuels, zones, ramps and valve points."""
    pmin = float(rng.choice([0, rng.integers(5, 100)], p=[0.2, 0.8]))
    pmax = pmin + float(rng.choice([0, rng.integers(20, 300)], p=[0.07, 0.93]))

    def outputs(how_many):
        return np.sort(rng.choice(np.linspace(pmin, pmax, 13).round(), how_many)).tolist()

    edges = [pmin, *outputs(rng.choice(3, p=[0.7, 0.2, 0.1])), pmax]
    curves = tuple(_draw_curve(rng, start, end, falling) for start, end in pairwise(edges))
    zones = tuple((a, b) for a, b in (outputs(2) for _ in range(rng.choice(3, p=[0.6, 0.25, 0.15]))) if a < b)
    if rng.random() < 0.75:
        return Unit(name, curves, zones=zones)
    down, p0, up = outputs(3)
    return Unit(name, curves, p0, up - p0, p0 - down, zones)


def _draw_curve(rng, pmin, pmax, falling):
    c2 = rng.uniform(0.0005, 0.02) * rng.choice([1, 0, -0.5], p=[0.7, 0.15, 0.15])
    c1 = rng.uniform(5, 12) * rng.choice([-1 if falling else 1, 0, -0.3], p=[0.88, 0.06, 0.06])
    e = 0.0
    f = 0.0
    if rng.random() < 0.55:
        e, f = rng.choice([-1, 1], 2) * (10 ** rng.uniform(-0.5, 2.5), 10 ** rng.uniform(-2, -0.6))
    return FuelCurve(pmin, pmax, float(c2), float(c1), float(rng.uniform(0, 300)), float(e), float(f))


def draw_loss(rng, unit_count, capacity):
    """Return random B coefficients of one of the `LOSS_KINDS`, or None for no losses."""
    kind = rng.choice(LOSS_KINDS)
    if kind == "none":
        return None
    raw = rng.normal(size=(unit_count, unit_count))
    matrix = {
        "diagonal": np.diag(np.abs(raw[0])),
        "definite": raw @ raw.T,
        "singular": np.outer(raw[0], raw[0]),
        "indefinite": raw + raw.T,
        "asymmetric": raw,
    }[kind]
    matrix *= rng.uniform(0.01, 0.3) / capacity / np.abs(matrix).max()
    return Loss.of(matrix, rng.uniform(-0.02, 0.02, unit_count), rng.uniform(0, 0.5))
