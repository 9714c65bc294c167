"""The firefly algorithm (`ffa`)."""

import math

import numpy as np

from eldlab.algorithms.built_in import BuiltInAlgorithm
from eldlab.algorithms.parameters import NumberParameter, ParameterNoEffectRule, population_size
from eldlab.search.evaluator import Evaluator, evaluate, progress, remaining
from eldlab.search.population_operations import initial_population
from eldlab.search.random_numbers import Rng, uniforms
from eldlab.search.simd import columns, total
from eldlab.support.arrays import Floats
from eldlab.support.compiling import kernel


@kernel
def search(ev: Evaluator, population: int, alpha: float, cooling: float, beta0: float, gamma: float) -> None:
    """Run the firefly algorithm until the budget is spent, with a random step that shrinks over time."""
    x, cost = initial_population(ev, population)
    span = ev.tables.upper - ev.tables.lower
    while remaining(ev):
        follow_brighter(x, cost, span, alpha * cooling ** progress(ev), beta0, gamma, ev.rng)
        evaluate(ev, x, cost)


@kernel
def follow_brighter(
    x: Floats, cost: Floats, span: Floats, alpha: float, beta0: float, gamma: float, rng: Rng
) -> None:
    """Move each firefly toward every brighter (cheaper) firefly, and then by a random step.

    Each move covers beta0 * exp(-gamma * r^2) of the way. Here r^2 is the mean square of the differences in
    output, each as a share of its unit's range.
    """
    before, weight = x.copy(), np.zeros(len(span))
    for unit in range(len(span)):
        weight[unit] = 1 / span[unit] ** 2 if span[unit] > 1e-9 else 0.0
    absorption = gamma / max(int(np.count_nonzero(weight)), 1)
    for k in range(len(x)):  # outermost, so that the processor can overlap neighbouring moves
        for i in range(len(x)):
            if cost[k] < cost[i]:
                square = 0.0
                for j in columns(x):
                    square += weight[j] * (before[k, j] - x[i, j]) * (before[k, j] - x[i, j])
                beta = beta0 * math.exp(-absorption * total(square))
                for j in columns(x):
                    x[i, j] += beta * (before[k, j] - x[i, j])
    for i in range(len(x)):
        for j in columns(x):
            x[i, j] += alpha * (uniforms(rng) - 0.5) * span[j]


ALGORITHM = BuiltInAlgorithm(
    name="ffa",
    title="Firefly algorithm",
    citation='Yang, "Nature-Inspired Metaheuristic Algorithms"',
    search=search,
    revision=1,
    parameters={
        "population": population_size(20, least=2, tune=(5, 100), meaning="fireflies"),
        "alpha": NumberParameter(
            0.5, (0, 10), "random step at the start, as a share of the range", tune=(0.05, 2.0), log=True
        ),
        "cooling": NumberParameter(
            0.001, (1e-12, 1), "share of alpha left at the end", tune=(1e-5, 1.0), log=True
        ),
        "beta0": NumberParameter(1.0, (0, 2), "attractiveness at no distance", tune=(0.02, 1.5), log=True),
        "gamma": NumberParameter(1.0, (0, 1e6), "absorption of light", tune=(0.01, 100.0), log=True),
    },
    no_effect_rules=(
        ParameterNoEffectRule("cooling", "alpha", 0),
        ParameterNoEffectRule("gamma", "beta0", 0),
    ),
    departures="Karthik et al. compare with it but do not describe it. A firefly takes one random step "
    "and is evaluated once an iteration, after all its moves, not after each. Distances are scaled by the "
    "units' ranges.",
)
