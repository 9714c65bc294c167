"""Evolutionary programming (`ep`), with the four mutations of Sinha, Chakrabarti and Chattopadhyay."""

import numpy as np

from eldlab.algorithms.built_in import BuiltInAlgorithm
from eldlab.algorithms.parameters import ChoiceParameter, NumberParameter, population_size
from eldlab.search.evaluator import Evaluator, evaluate, remaining
from eldlab.search.population_operations import (
    RowIndices,
    cheapest_row,
    copy_row,
    initial_population,
    keep_better,
    new_rows,
    order_by_cost,
)
from eldlab.search.random_numbers import Rng, cauchys, integer_below, normal_pairs
from eldlab.search.simd import columns
from eldlab.support.arrays import Floats
from eldlab.support.compiling import kernel, leaf

MUTATIONS = ("classical", "fast", "mean", "improved_fast")
CLASSICAL, FAST, MEAN, IMPROVED_FAST = range(len(MUTATIONS))


@kernel
def search(ev: Evaluator, population: int, mutation: int, beta: float, opponents: int) -> None:
    """Run evolutionary programming until the budget is spent: mutation, then tournament selection."""
    x, cost = initial_population(ev, population)
    pool, pool_cost = new_rows(ev, 2 * population), np.zeros(2 * population)
    offspring, offspring_cost = pool[population:], pool_cost[population:]
    cauchy_offspring, cauchy_cost = new_rows(ev, population), np.zeros(population)
    step_size = beta * (ev.tables.upper - ev.tables.lower)
    while remaining(ev):
        mutate(x, cost, offspring, step_size, CLASSICAL if mutation == IMPROVED_FAST else mutation, ev.rng)
        evaluate(ev, offspring, offspring_cost)
        if mutation == IMPROVED_FAST:
            mutate(x, cost, cauchy_offspring, step_size, FAST, ev.rng)
            evaluate(ev, cauchy_offspring, cauchy_cost)
            keep_better(offspring, offspring_cost, cauchy_offspring, cauchy_cost)
        for i in range(population):
            copy_row(pool, i, x, i)
            pool_cost[i] = cost[i]
        for i, winner in enumerate(rank_by_tournament(pool_cost, opponents, ev.rng)[:population]):
            copy_row(x, i, pool, winner)
            cost[i] = pool_cost[winner]


@leaf
def mutate(x: Floats, cost: Floats, offspring: Floats, step_size: Floats, mutation: int, rng: Rng) -> None:
    """Make one offspring from each parent by adding a random step to every output.

    The step is sigma * d, with sigma = beta * f / f_min * (pmax - pmin). The draw d is normal, Cauchy, or the
    mean of both.
    """
    least = cost[cheapest_row(cost)]
    for i in range(len(x)):
        scale = cost[i] / least if least > 0 else 1.0
        for j in columns(x):
            d = cauchys(rng) if mutation == FAST else normal_pairs(rng)[0]
            if mutation == MEAN:
                d = 0.5 * (d + cauchys(rng))
            offspring[i, j] = x[i, j] + scale * step_size[j] * d


@kernel
def rank_by_tournament(cost: Floats, opponents: int, rng: Rng) -> RowIndices:
    """Return the row numbers in the order of their wins over random opponents, most wins first.

    Of two rows with equal wins, the cheaper comes first.
    """
    order, defeats = order_by_cost(cost), np.zeros(len(cost))
    for place in range(len(cost)):
        own_cost, lost = cost[order[place]], 0
        for _ in range(opponents):
            lost += cost[integer_below(rng, len(cost))] < own_cost
        defeats[place] = lost
    return order[order_by_cost(defeats)]


ALGORITHM = BuiltInAlgorithm(
    name="ep",
    title="Evolutionary programming",
    citation='Sinha, Chakrabarti and Chattopadhyay, "Evolutionary Programming Techniques for Economic Load '
    'Dispatch"',
    search=search,
    revision=1,
    parameters={
        "population": population_size(30, least=1, tune=(5, 200), meaning="parents"),
        "mutation": ChoiceParameter(
            "improved_fast",
            MUTATIONS,
            "normal (CEP), Cauchy (FEP), their mean (MFEP), or the cheaper of one of each (IFEP)",
            tune=MUTATIONS,
        ),
        "beta": NumberParameter(
            0.01, (0, 10), "scale of a mutation, as a share of the unit's range", tune=(1e-4, 0.3), log=True
        ),
        "opponents": NumberParameter(
            10, (1, 1000), "opponents that each parent and offspring meets", tune=(2, 30)
        ),
    },
    departures="Steps scale with cost; there is no self-adaptive form. Where the least cost is not positive, "
    "f / f_min is taken as 1. A draw counts as a win, and equal wins go to the cheaper, so the best always "
    "survives. `improved_fast` spends two evaluations on each parent. Not checked against the paper's text.",
)
