"""A binary-coded genetic algorithm (`ga`). Each gene is a whole number of `bits` bits, held in a float."""

import math

import numpy as np

from eldlab.algorithms.built_in import BuiltInAlgorithm
from eldlab.algorithms.parameters import NumberParameter, ParameterNoEffectRule, population_size
from eldlab.search.evaluator import Evaluator, evaluate, remaining
from eldlab.search.population_operations import (
    RowIndices,
    copy_row,
    initial_population,
    new_rows,
    order_by_cost,
)
from eldlab.search.random_numbers import Rng, integer_below, uniform, uniforms
from eldlab.search.simd import columns, nearest_whole, where
from eldlab.search.vector_math import log
from eldlab.support.arrays import Floats
from eldlab.support.compiling import inline, kernel, leaf


@kernel
def search(ev: Evaluator, population: int, bits: int, crossover: float, mutation: float, keep: float) -> None:
    """Run the genetic algorithm until the budget is spent. Children replace all but the best chromosomes."""
    lower, units = ev.tables.lower, ev.tables.units
    step = (ev.tables.upper - lower) / (2.0**bits - 1)
    genes, cost = initial_population(ev, population)
    encode(genes, lower, step)
    kept = min(max(round(keep * population), 1), population - 1)
    children, child_cost = new_rows(ev, population - kept), np.zeros(population - kept)
    while remaining(ev):
        order = order_by_cost(cost)
        breed(genes, order[:kept], children, units, bits, crossover, ev.rng)
        mutate(children, units, bits, mutation, ev.rng)
        decode(children, lower, step)
        evaluate(ev, children, child_cost)
        encode(children, lower, step)
        for child in range(len(children)):
            copy_row(genes, order[kept + child], children, child)
            cost[order[kept + child]] = child_cost[child]


@leaf
def decode(x: Floats, lower: Floats, step: Floats) -> None:
    """Turn genes into outputs in MW, in place."""
    for i in range(len(x)):
        for j in columns(x):
            x[i, j] = lower[j] + x[i, j] * step[j]


@leaf
def encode(x: Floats, lower: Floats, step: Floats) -> None:
    """Turn outputs in MW into the nearest genes, in place."""
    for j in columns(x):
        per_mw = where(step[j] > 0.0, 1.0 / step[j], 0.0)
        for i in range(len(x)):
            x[i, j] = nearest_whole((x[i, j] - lower[j]) * per_mw)


@kernel
def breed(
    genes: Floats, parents: RowIndices, children: Floats, units: int, bits: int, crossover: float, rng: Rng
) -> None:
    """Make each child from two parents by one-point crossover of their bit strings.

    A child has its mother's bits up to a random point, and its father's bits from there.
    """
    unit_of = np.arange(genes.shape[1]) * 1.0
    for child in range(len(children)):
        mother, father = _tournament(parents, rng), _tournament(parents, rng)
        father = father if uniform(rng) < crossover else mother
        unit, tail = integer_below(rng, units), (2 << integer_below(rng, bits)) - 1
        for j in columns(genes):
            children[child, j] = where(unit_of[j] < unit, genes[mother, j], genes[father, j])
        children[child, unit] = (int(genes[mother, unit]) & ~tail) | (int(genes[father, unit]) & tail)


@inline
def _tournament(ranked: RowIndices, rng: Rng) -> int:
    """Return the better of two random rows of `ranked`, which is in order of cost."""
    return int(ranked[min(integer_below(rng, len(ranked)), integer_below(rng, len(ranked)))])


@kernel
def mutate(children: Floats, units: int, bits: int, mutation: float, rng: Rng) -> None:
    """Flip each bit of the children with the probability `mutation`.

    For speed, it draws the gaps between two flips, which have a geometric distribution.
    """
    if mutation < 1e-15:
        return
    gaps, scale, flat = np.zeros(32), 1 / math.log1p(-mutation), children.reshape(-1)
    position, per_bit, per_unit = -1, 1 / bits, 1 / units
    while True:
        for j in columns(gaps):
            gaps[j] = log(1.0 - uniforms(rng)) * scale
        for gap in gaps:
            position += 1 + int(gap)
            if position >= len(children) * units * bits:
                return
            gene = int((position + 0.5) * per_bit)  # equals position // bits, which is several times slower
            cell = gene + int((gene + 0.5) * per_unit) * (children.shape[1] - units)
            flat[cell] = int(flat[cell]) ^ (1 << (position - gene * bits))


ALGORITHM = BuiltInAlgorithm(
    name="ga",
    title="Binary genetic algorithm",
    citation='Aurasopon and Takeang, "Hybrid of Lambda Iteration and Meta-Heuristic Methods for Solving '
    'Economic Dispatch Problem"',
    search=search,
    revision=1,
    parameters={
        "population": population_size(300, least=2, tune=(20, 400), meaning="chromosomes"),
        "bits": NumberParameter(8, (1, 48), "bits for each unit", tune=(6, 24)),
        "crossover": NumberParameter(0.8, (0, 1), "probability that two parents cross", tune=(0.3, 1.0)),
        "mutation": NumberParameter(
            0.01, (0, 0.5), "probability that a bit flips", tune=(0.0005, 0.05), log=True
        ),
        "keep": NumberParameter(
            0.5, (0, 1), "share of the population that survives and breeds", tune=(0.1, 0.9)
        ),
    },
    no_effect_rules=(ParameterNoEffectRule("crossover", "keep", 0),),
    departures="The paper names no selection or crossover: here they are a tournament of two among the "
    "survivors, and one point. A repaired dispatch is coded back into its chromosome, to the nearest step.",
)
