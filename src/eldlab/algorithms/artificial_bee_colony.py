"""Karaboga's artificial bee colony (`abc`). It is not the Bees Algorithm, which is `bco`."""

import numpy as np

from eldlab.algorithms.built_in import BuiltInAlgorithm
from eldlab.algorithms.parameters import NumberParameter, population_size
from eldlab.search.evaluator import Evaluator, evaluate, remaining
from eldlab.search.population_operations import (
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
    """Run the artificial bee colony until the budget is spent: employed bees, onlookers, then a scout."""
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
        exhausted = abandon_exhausted_source(failures, limit)
        if exhausted >= 0:  # a scout finds a new source
            fill_uniformly(ev, food[exhausted : exhausted + 1])
            evaluate(ev, food[exhausted : exhausted + 1], cost[exhausted : exhausted + 1])


@leaf
def _keep_improved(
    food: Floats, cost: Floats, sources: RowIndices, trial: Floats, trial_cost: Floats, failures: RowIndices
) -> None:
    """Replace each food source by its bee's trial if that is cheaper, and otherwise count a failure."""
    for bee in range(len(sources)):
        source = sources[bee]
        failures[source] += 1
        if trial_cost[bee] < cost[source]:
            copy_row(food, source, trial, bee)
            cost[source], failures[source] = trial_cost[bee], 0


@leaf
def vary_one_output(food: Floats, sources: RowIndices, trial: Floats, units: int, rng: Rng) -> None:
    """Make each bee's trial by changing one output of its food source.

    The rule is v_ij = x_ij + phi * (x_ij - x_kj), for one unit j, another source k, and phi in [-1, 1).
    """
    for bee in range(len(sources)):
        i = sources[bee]
        j, k, phi = integer_below(rng, units), integer_other_than(rng, len(food), i), 2 * uniform(rng) - 1
        copy_row(trial, bee, food, i)
        trial[bee, j] = food[i, j] + phi * (food[i, j] - food[k, j])


@leaf
def choose_sources(cost: Floats, onlookers: RowIndices, rng: Rng) -> None:
    """Choose a food source for each onlooker bee by roulette-wheel selection on fitness.

    A source is drawn at random, and accepted with its fitness as a share of the best fitness.
    """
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
    """Return the food source that has failed most often, and reset its count of failures.

    Return -1 if no source has failed more than `limit` times.
    """
    exhausted, most = 0, failures[0]
    for source in range(len(failures)):
        if failures[source] > most:
            exhausted, most = source, failures[source]
    if most <= limit:
        return -1
    failures[exhausted] = 0
    return exhausted


ALGORITHM = BuiltInAlgorithm(
    name="abc",
    title="Artificial bee colony",
    citation='Karaboga and Basturk, "A Powerful and Efficient Algorithm for Numerical Function Optimization: '
    'Artificial Bee Colony (ABC) Algorithm"',
    search=search,
    revision=1,
    parameters={
        "population": population_size(
            25, least=2, tune=(5, 200), meaning="food sources; the colony is twice as large"
        ),
        "limit": NumberParameter(
            100, (1, 10**9), "failed visits before a source is abandoned", tune=(10, 5000), log=True
        ),
    },
    departures="All bees of one phase move together, so no bee sees what another found in that phase.",
)
