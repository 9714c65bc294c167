"""The gravitational search algorithm (`gsa`)."""

import math

import numpy as np

from eldlab.algorithms.built_in import BuiltInAlgorithm
from eldlab.algorithms.parameters import (
    ChoiceParameter,
    NumberParameter,
    ParameterNoEffectRule,
    population_size,
)
from eldlab.search.evaluator import Evaluator, evaluate, progress, remaining
from eldlab.search.population_operations import initial_population, new_rows, order_by_cost
from eldlab.search.random_numbers import Rng, uniform, uniforms
from eldlab.search.simd import columns, total
from eldlab.support.arrays import Floats
from eldlab.support.compiling import inline, kernel

COORDINATES = ("scaled", "mw")
SCALED = COORDINATES.index("scaled")

_EPSILON = 1e-12


@kernel
def search(ev: Evaluator, population: int, G0: float, alpha: float, coordinates: int) -> None:
    """Run gravitational search until the budget is spent, with a gravity that decays over time."""
    x, cost = initial_population(ev, population)
    velocity = new_rows(ev, population)
    length = np.ones(x.shape[1])  # the MW that a distance of 1 stands for, in each coordinate
    for unit in range(len(length)):
        span = ev.tables.upper[unit] - ev.tables.lower[unit]
        length[unit] = span if coordinates == SCALED and span > 1e-9 else 1.0
    per_mw = 1 / length
    while remaining(ev):
        gravity = G0 * math.exp(-alpha * progress(ev))
        attracting = round(population - (population - 1) * progress(ev))
        _rescale(x, per_mw)
        move_agents(x, velocity, cost, gravity, attracting, ev.rng)
        _rescale(x, length)
        evaluate(ev, x, cost)


@inline
def _rescale(x: Floats, factor: Floats) -> None:
    for i in range(len(x)):
        for j in columns(x):
            x[i, j] *= factor[j]


@kernel
def move_agents(x: Floats, velocity: Floats, cost: Floats, gravity: float, attracting: int, rng: Rng) -> None:
    """Accelerate every agent toward the `attracting` heaviest (cheapest) agents, and move it.

    The force falls with the distance, not with its square.
    """
    order = order_by_cost(cost)
    best, worst = cost[order[0]], cost[order[-1]]
    mass = cost.copy()
    for i in range(len(x)):
        mass[i] = (worst - cost[i]) / (worst - best) if worst > best else 1.0
    scale, pull, squares = gravity / mass.sum(), mass.copy(), mass.copy()
    for i in range(len(x)):
        for rank in range(attracting):
            k, square = order[rank], 0.0
            for j in columns(x):
                square += (x[k, j] - x[i, j]) * (x[k, j] - x[i, j])
            pull[rank], squares[rank] = uniform(rng) * scale * mass[k], total(square)
        for rank in range(attracting):  # a separate loop, so that the compiler can vectorise it
            pull[rank] /= math.sqrt(squares[rank]) + _EPSILON
        for j in columns(x):
            acceleration = 0.0
            for rank in range(attracting):
                acceleration += pull[rank] * (x[order[rank], j] - x[i, j])
            velocity[i, j] = uniforms(rng) * velocity[i, j] + acceleration
    for i in range(len(x)):
        for j in columns(x):
            x[i, j] += velocity[i, j]


ALGORITHM = BuiltInAlgorithm(
    name="gsa",
    title="Gravitational search",
    citation='Rashedi, Nezamabadi-pour and Saryazdi, "GSA: A Gravitational Search Algorithm"',
    search=search,
    revision=1,
    parameters={
        "population": population_size(50, least=2, tune=(10, 150), meaning="agents"),
        "G0": NumberParameter(
            100.0, (0, 1e9), "gravitational constant at the start", tune=(1.0, 10000.0), log=True
        ),
        "alpha": NumberParameter(20.0, (0, 700), "how fast the constant decays", tune=(1.0, 40.0), log=True),
        "coordinates": ChoiceParameter(
            "scaled",
            COORDINATES,
            "distances and G0 in shares of each unit's range, or in MW",
        ),
    },
    no_effect_rules=(
        ParameterNoEffectRule("alpha", "G0", 0),
        ParameterNoEffectRule("coordinates", "G0", 0),
    ),
    departures="Tefek et al. print G0 = 20 and alpha = 100; the defaults are the usual values, the other way "
    "round. G0 is the length of the first steps, so it suits a system of any size only in scaled "
    "coordinates.",
)
