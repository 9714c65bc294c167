"""Teaching-learning-based optimisation (`tlbo`)."""

import numpy as np

from eldlab.algorithms.built_in import BuiltInAlgorithm
from eldlab.algorithms.parameters import population_size
from eldlab.search.evaluator import Evaluator, evaluate, remaining
from eldlab.search.population_operations import cheapest_row, initial_population, keep_better, new_rows
from eldlab.search.random_numbers import Rng, integer_below, integer_other_than, uniforms
from eldlab.search.simd import columns
from eldlab.support.arrays import Floats
from eldlab.support.compiling import kernel, leaf


@kernel
def search(ev: Evaluator, population: int) -> None:
    """Run TLBO until the budget is spent. Each iteration has a teacher phase and a learner phase."""
    x, cost = initial_population(ev, population)
    trial, trial_cost = new_rows(ev, population), np.zeros(population)
    while remaining(ev):
        teach(x, cost, trial, ev.rng)
        evaluate(ev, trial, trial_cost)
        keep_better(x, cost, trial, trial_cost)
        learn(x, cost, trial, ev.rng)
        evaluate(ev, trial, trial_cost)
        keep_better(x, cost, trial, trial_cost)


@kernel
def teach(x: Floats, cost: Floats, trial: Floats, rng: Rng) -> None:
    """Make a trial for each learner by moving it toward the best learner (the teacher phase).

    The move is r * (teacher - TF * mean), with a teaching factor TF of 1 or 2.
    """
    teacher, mean = cheapest_row(cost), np.zeros(x.shape[1])
    for i in range(len(x)):
        for j in columns(x):
            mean[j] += x[i, j] * (1 / len(x))
    for i in range(len(x)):
        factor = 1 + integer_below(rng, 2)
        for j in columns(x):
            trial[i, j] = x[i, j] + uniforms(rng) * (x[teacher, j] - factor * mean[j])


@leaf
def learn(x: Floats, cost: Floats, trial: Floats, rng: Rng) -> None:
    """Make a trial for each learner by comparing it with a random classmate (the learner phase).

    It moves toward a better classmate, and away from a worse one.
    """
    for i in range(len(x)):
        k = integer_other_than(rng, len(x), i)
        toward = -1.0 if cost[i] < cost[k] else 1.0
        for j in columns(x):
            trial[i, j] = x[i, j] + toward * uniforms(rng) * (x[k, j] - x[i, j])


ALGORITHM = BuiltInAlgorithm(
    name="tlbo",
    title="Teaching-learning-based optimisation",
    citation='Rao, Savsani and Vakharia, "Teaching-Learning-Based Optimization: A Novel Method for '
    'Constrained Mechanical Design Optimization Problems"',
    search=search,
    revision=1,
    parameters={"population": population_size(50, least=2, tune=(10, 400), meaning="learners")},
    departures="The whole class takes each phase together. Duplicates are not removed, since that would take "
    "evaluations that the paper does not count.",
)
