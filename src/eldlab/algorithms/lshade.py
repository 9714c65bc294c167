"""L-SHADE (`lshade`): differential evolution that adapts F and CR, and shrinks its population."""

import math

import numpy as np

from eldlab.algorithms.built_in import BuiltInAlgorithm
from eldlab.algorithms.parameters import NumberParameter, population_size
from eldlab.search.evaluator import Evaluator, evaluate, progress, remaining
from eldlab.search.population_operations import (
    RowIndices,
    copy_row,
    initial_population,
    keep_better,
    new_rows,
    order_by_cost,
)
from eldlab.search.random_numbers import Rng, integer_below, integer_other_than, normal, uniform, uniforms
from eldlab.search.simd import columns, where
from eldlab.support.arrays import Floats
from eldlab.support.compiling import kernel, leaf

FINAL_POPULATION = 4
TERMINAL = -1.0  # marks a slot of the CR memory that stays at zero from now on


@kernel
def search(ev: Evaluator, population: int, memory: int, p: float, archive: float) -> None:
    """Run L-SHADE until the budget is spent. Parents that lose to their trial vector go into an archive."""
    x, cost = initial_population(ev, population)
    trial, trial_cost = new_rows(ev, population), np.zeros(population)
    F, CR = np.zeros(population), np.zeros(population)
    memory_F, memory_CR, slot = np.full(memory, 0.5), np.full(memory, 0.5), 0
    archived, stored = new_rows(ev, round(archive * population)), 0
    while remaining(ev):
        size, order = planned_size(population, progress(ev)), order_by_cost(cost)
        if size < len(x):
            x, cost, order = x[order[:size]], cost[order[:size]], np.arange(size)
        capacity = round(archive * size)
        while stored > capacity:
            stored -= 1
            copy_row(archived, integer_below(ev.rng, stored + 1), archived, stored)
        draw_control_parameters(memory_F, memory_CR, F[:size], CR[:size], ev.rng)
        make_trials(
            x, order[: max(2, round(p * size))], archived[:stored], F, CR, trial, ev.tables.units, ev.rng
        )
        evaluate(ev, trial[:size], trial_cost)
        if update_memory(cost, trial_cost, F, CR, memory_F, memory_CR, slot):
            slot = (slot + 1) % memory
        for i in range(size):
            if trial_cost[i] < cost[i] and capacity:
                copy_row(archived, stored if stored < capacity else integer_below(ev.rng, capacity), x, i)
                stored = min(stored + 1, capacity)
        keep_better(x, cost, trial, trial_cost)


@leaf
def planned_size(population: int, spent: float) -> int:
    """Return the population size after the share `spent` of the budget. The size falls linearly."""
    return round(population + (FINAL_POPULATION - population) * spent)


@leaf
def draw_control_parameters(memory_F: Floats, memory_CR: Floats, F: Floats, CR: Floats, rng: Rng) -> None:
    """Draw F and CR for each member, around the values in a random slot of the memory.

    CR is normal and F is Cauchy, both with the scale 0.1.
    """
    for i in range(len(F)):
        slot, weight = integer_below(rng, len(memory_F)), 0.0
        CR[i] = (
            0.0 if memory_CR[slot] == TERMINAL else min(max(memory_CR[slot] + 0.1 * normal(rng), 0.0), 1.0)
        )
        while weight <= 0:
            weight = memory_F[slot] + 0.1 * math.tan(math.pi * (uniform(rng) - 0.5))
        F[i] = min(weight, 1.0)


@leaf
def make_trials(
    x: Floats,
    leaders: RowIndices,
    archived: Floats,
    F: Floats,
    CR: Floats,
    trial: Floats,
    units: int,
    rng: Rng,
) -> None:
    """Make a trial vector for each member by current-to-pbest/1 mutation and binomial crossover.

    The mutant is x + F * (leader - x) + F * (a - b), where b may come from the archive.
    """
    for i in range(len(x)):
        leader = leaders[integer_below(rng, len(leaders))]
        a = b = integer_other_than(rng, len(x), i)
        while b == a:
            b = integer_other_than(rng, len(x) + len(archived), i)
        second, always = x[b] if b < len(x) else archived[b - len(x)], integer_below(rng, units)
        for j in columns(x):
            mutant = x[i, j] + F[i] * (x[leader, j] - x[i, j] + x[a, j] - second[j])
            trial[i, j] = where(uniforms(rng) < CR[i], mutant, x[i, j])
        trial[i, always] = x[i, always] + F[i] * (
            x[leader, always] - x[i, always] + x[a, always] - second[always]
        )


@leaf
def update_memory(
    cost: Floats, trial_cost: Floats, F: Floats, CR: Floats, memory_F: Floats, memory_CR: Floats, slot: int
) -> bool:
    """Store the Lehmer means of the successful F and CR in one slot of the memory.

    Each success is weighted by its fall in cost. Return False, and store nothing, if no trial succeeded.
    """
    sum_F = square_F = sum_CR = square_CR = 0.0
    for i in range(len(cost)):
        gain = max(cost[i] - trial_cost[i], 0.0)
        sum_F, square_F = sum_F + gain * F[i], square_F + gain * F[i] ** 2
        sum_CR, square_CR = sum_CR + gain * CR[i], square_CR + gain * CR[i] ** 2
    if sum_F == 0:
        return False
    memory_F[slot] = square_F / sum_F
    memory_CR[slot] = TERMINAL if memory_CR[slot] == TERMINAL or sum_CR == 0 else square_CR / sum_CR
    return True


ALGORITHM = BuiltInAlgorithm(
    name="lshade",
    title="L-SHADE",
    citation='Tanabe and Fukunaga, "Improving the Search Performance of SHADE Using Linear Population Size '
    'Reduction"',
    search=search,
    revision=1,
    parameters={
        "population": population_size(
            200, least=FINAL_POPULATION, tune=(20, 800), meaning="vectors at the start"
        ),
        "memory": NumberParameter(6, (1, 1000), "remembered pairs of F and CR (H)", tune=(2, 20)),
        "p": NumberParameter(0.11, (0, 1), "share of the population that leads", tune=(0.02, 0.5)),
        "archive": NumberParameter(
            2.6, (0, 10), "size of the archive, as a multiple of the population", tune=(0.0, 3.0)
        ),
    },
    departures="The first population is a plain number, not 18 for each unit. An output beyond a limit is "
    "clipped by the evaluator, not put halfway to it.",
)
