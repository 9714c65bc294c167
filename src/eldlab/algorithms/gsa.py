"""Gravitational search."""

import math

from eldlab.algorithms.spec import Algorithm, Number, population_size
from eldlab.cases.loss import Floats
from eldlab.compiling import kernel
from eldlab.search.evaluator import Evaluator, evaluate, progress, remaining
from eldlab.search.lanes import columns, total
from eldlab.search.population import by_cost, first_population, new_rows
from eldlab.search.random import Rng, uniform, uniforms

_EPSILON = 1e-12


@kernel
def search(ev: Evaluator, population: int, G0: float, alpha: float) -> None:
    x, cost = first_population(ev, population)
    velocity = new_rows(ev, population)
    while remaining(ev):
        gravity = G0 * math.exp(-alpha * progress(ev))
        attracting = round(population - (population - 1) * progress(ev))
        attract(x, velocity, cost, gravity, attracting, ev.rng)
        evaluate(ev, x, cost)


@kernel
def attract(x: Floats, velocity: Floats, cost: Floats, gravity: float, attracting: int, rng: Rng) -> None:
    """The `attracting` heaviest agents pull on all; the force falls with distance, not with its square."""
    order = by_cost(cost)
    best, worst = cost[order[0]], cost[order[-1]]
    mass = cost.copy()
    for i in range(len(x)):
        mass[i] = (worst - cost[i]) / (worst - best) if worst > best else 1.0
    scale, pull = gravity / mass.sum(), mass.copy()
    for i in range(len(x)):
        for rank in range(attracting):
            k, square = order[rank], 0.0
            for j in columns(x):
                square += (x[k, j] - x[i, j]) * (x[k, j] - x[i, j])
            pull[rank] = uniform(rng) * scale * mass[k] / (math.sqrt(total(square)) + _EPSILON)
        for j in columns(x):
            acceleration = 0.0
            for rank in range(attracting):
                acceleration += pull[rank] * (x[order[rank], j] - x[i, j])
            velocity[i, j] = uniforms(rng) * velocity[i, j] + acceleration
    for i in range(len(x)):
        for j in columns(x):
            x[i, j] += velocity[i, j]


ALGORITHM = Algorithm(
    name="gsa",
    title="Gravitational search",
    citation='Rashedi, Nezamabadi-pour and Saryazdi, "GSA: A Gravitational Search Algorithm"',
    search=search,
    parameters={
        "population": population_size(50, 2, (10, 150), "agents"),
        "G0": Number(100.0, (0, 1e9), "gravitational constant at the start, in MW", (10.0, 10000.0), True),
        "alpha": Number(20.0, (0, 700), "how fast the constant decays", (1.0, 40.0), True),
    },
    departures="Tefek et al. print G0 = 20 and alpha = 100; the defaults are the usual values, the other way "
    "round.",
)
