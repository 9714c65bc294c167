"""Cuckoo search (`csa`)."""

import math

import numpy as np

from eldlab.algorithms.built_in import BuiltInAlgorithm
from eldlab.algorithms.parameters import NumberParameter, ParameterNoEffectRule, population_size
from eldlab.search.evaluator import Evaluator, evaluate, remaining
from eldlab.search.population_operations import cheapest_row, initial_population, keep_better, new_rows
from eldlab.search.random_numbers import (
    Rng,
    integer_below,
    integer_other_than,
    normal_pairs,
    uniform,
    uniforms,
)
from eldlab.search.simd import columns, where
from eldlab.search.vector_math import exp, log
from eldlab.support.arrays import Floats
from eldlab.support.compiling import kernel, leaf


@kernel
def search(ev: Evaluator, population: int, pa: float, beta: float, alpha: float) -> None:
    """Run cuckoo search until the budget is spent: Lévy flights, then the discovery of eggs."""
    nests, cost = initial_population(ev, population)
    eggs, egg_cost = new_rows(ev, population), np.zeros(population)
    while remaining(ev):
        levy_flights(nests, cheapest_row(cost), eggs, alpha, beta, ev.rng)
        evaluate(ev, eggs, egg_cost)
        keep_better(nests, cost, eggs, egg_cost)
        move_discovered_eggs(nests, eggs, pa, ev.rng)
        evaluate(ev, eggs, egg_cost)
        keep_better(nests, cost, eggs, egg_cost)


@leaf
def mantegna_sigma(beta: float) -> float:
    """Return the standard deviation that Mantegna's method uses for Lévy steps with the exponent `beta`."""
    numerator = math.gamma(1 + beta) * math.sin(math.pi * beta / 2)
    return math.pow(numerator / (math.gamma((1 + beta) / 2) * beta * 2 ** ((beta - 1) / 2)), 1 / beta)


@leaf
def levy_flights(nests: Floats, best: int, eggs: Floats, alpha: float, beta: float, rng: Rng) -> None:
    """Make a new egg from each nest by a Lévy flight (equations 6 to 8).

    The egg is x + alpha * n * sigma * u / |v|^(1/beta) * (x - best), where n, u and v are normal draws.
    """
    scale = alpha * mantegna_sigma(beta)
    for i in range(len(nests)):
        for j in columns(nests):
            u, v = normal_pairs(rng)
            eggs[i, j] = u * exp(log(abs(v) + 1e-300) * (-1 / beta))
        for j in columns(nests):
            n, _ = normal_pairs(rng)
            eggs[i, j] = nests[i, j] + scale * n * eggs[i, j] * (nests[i, j] - nests[best, j])


@leaf
def move_discovered_eggs(nests: Floats, eggs: Floats, pa: float, rng: Rng) -> None:
    """Make a new egg from each nest by moving each output with the probability `pa`.

    The move is a random share of the difference between two nests.
    """
    for i in range(len(nests)):
        first = integer_below(rng, len(nests))
        second, share = integer_other_than(rng, len(nests), first), uniform(rng)
        for j in columns(nests):
            eggs[i, j] = nests[i, j] + where(
                uniforms(rng) < pa, share * (nests[first, j] - nests[second, j]), 0.0
            )


ALGORITHM = BuiltInAlgorithm(
    name="csa",
    title="Cuckoo search",
    citation='Yang and Deb, "Cuckoo Search via Lévy Flights", as given by Karthik, Parvathy and Arul, '
    '"Non-convex Economic Load Dispatch using Cuckoo Search Algorithm"',
    search=search,
    revision=1,
    parameters={
        "population": population_size(20, least=2, tune=(5, 200), meaning="nests"),
        "pa": NumberParameter(
            0.2, (0, 1), "probability that an output is discovered and moved", tune=(0.02, 0.98)
        ),
        "beta": NumberParameter(1.5, (0.2, 1.99), "exponent of the Lévy flights", tune=(0.3, 1.99)),
        "alpha": NumberParameter(0.01, (0, 100), "step size of the flights", tune=(0.001, 2.0), log=True),
    },
    no_effect_rules=(ParameterNoEffectRule("beta", "alpha", 0),),
    departures="Karthik et al. omit Mantegna's sigma and give no alpha or beta: these are Yang and Deb's. An "
    "output moves with probability `pa`, as Karthik et al. write; Yang's own code uses 1 - `pa`. A nest "
    "holds all units, with no fixed slack unit.",
)
