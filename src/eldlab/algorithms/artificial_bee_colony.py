"""Karaboga's artificial bee colony. The Bees Algorithm is `bco`."""

import numpy as np

from eldlab.algorithms.built_in import BuiltInAlgorithm
from eldlab.algorithms.parameters import NumberParameter, population_size
from eldlab.search.evaluator import Evaluator, evaluate, remaining
from eldlab.search.population import (
    RowIndices,
    cheapest_row,
    copy_row,
    fill_uniformly,
    initial_population,
    new_rows,
)
from eldlab.search.random_numbers import Rng, integer_below, integer_other_than, uniform
from eldlab.support.arrays import Floats
from eldlab.support.compiling import inline, kernel, leaf


@kernel
def search(ev: Evaluator, population: int, limit: int) -> None:
    food, cost = initial_population(ev, population)
    trial, trial_cost = new_rows(ev, population), np.zeros(population)
    employed, onlookers = np.arange(population), np.arange(population)
    failures = np.zeros(population, np.int64)
    while remaining(ev):
        vary_one_output(food, employed, trial, ev.tables.units, ev.rng)
        evaluate(ev, trial, trial_cost)
        _keep_improved(food, cost, employed, trial, trial_cost, failures)
        choose_sources(cost, onlookers, ev.rng)
        vary_one_output(food, onlookers, trial, ev.tables.units, ev.rng)
        evaluate(ev, trial, trial_cost)
        _keep_improved(food, cost, onlookers, trial, trial_cost, failures)
        worn = abandon_exhausted_source(failures, limit)
        if worn >= 0:  # a scout finds a new source
            fill_uniformly(ev, food[worn : worn + 1])
            evaluate(ev, food[worn : worn + 1], cost[worn : worn + 1])


@leaf
def _keep_improved(
    food: Floats, cost: Floats, sources: RowIndices, trial: Floats, trial_cost: Floats, failures: RowIndices
) -> None:
    for bee in range(len(sources)):
        source = sources[bee]
        failures[source] += 1
        if trial_cost[bee] < cost[source]:
            copy_row(food, source, trial, bee)
            cost[source], failures[source] = trial_cost[bee], 0


@leaf
def vary_one_output(food: Floats, sources: RowIndices, trial: Floats, units: int, rng: Rng) -> None:
    """v_ij = x_ij + phi * (x_ij - x_kj), for one unit j, another source k, and phi in [-1, 1)."""
    for bee in range(len(sources)):
        i = sources[bee]
        j, k, phi = integer_below(rng, units), integer_other_than(rng, len(food), i), 2 * uniform(rng) - 1
        copy_row(trial, bee, food, i)
        trial[bee, j] = food[i, j] + phi * (food[i, j] - food[k, j])


@leaf
def choose_sources(cost: Floats, onlookers: RowIndices, rng: Rng) -> None:
    """A roulette wheel on fitness, turned by drawing a source and accepting it with its relative fitness."""
    fittest = _fitness(cost[cheapest_row(cost)])
    for bee in range(len(onlookers)):
        source = integer_below(rng, len(cost))
        while uniform(rng) * fittest > _fitness(cost[source]):
            source = integer_below(rng, len(cost))
        onlookers[bee] = source


@inline
def _fitness(cost: float) -> float:
    return 1 / (1 + cost) if cost >= 0 else 1 - cost


@leaf
def abandon_exhausted_source(failures: RowIndices, limit: int) -> int:
    """The source that has failed most often, if that is more than `limit` times; else -1."""
    worn, most = 0, failures[0]
    for source in range(len(failures)):
        if failures[source] > most:
            worn, most = source, failures[source]
    if most <= limit:
        return -1
    failures[worn] = 0
    return worn


ALGORITHM = BuiltInAlgorithm(
    name="abc",
    title="Artificial bee colony",
    citation='Karaboga and Basturk, "A Powerful and Efficient Algorithm for Numerical Function Optimization: '
    'Artificial Bee Colony (ABC) Algorithm"',
    search=search,
    revision=1,
    parameters={
        "population": population_size(25, 2, (5, 200), "food sources; the colony is twice as large"),
        "limit": NumberParameter(
            100, (1, 10**9), "failed visits before a source is abandoned", (10, 5000), True
        ),
    },
    departures="The bees of one phase set out together, so none sees what another found in that phase.",
)
