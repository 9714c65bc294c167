"""Differential evolution (`de`): DE/rand/1/bin, with F and CR drawn anew for every trial vector."""

import numpy as np

from eldlab.algorithms.built_in import BuiltInAlgorithm
from eldlab.algorithms.parameters import NumberParameter, Params, population_size
from eldlab.errors import EldlabError
from eldlab.search.evaluator import Evaluator, evaluate, remaining
from eldlab.search.population_operations import cheapest_row, initial_population, keep_better, new_rows
from eldlab.search.random_numbers import Rng, integer_below, integer_other_than, uniform, uniforms
from eldlab.search.simd import columns, where
from eldlab.support.arrays import Floats
from eldlab.support.compiling import kernel, leaf


@kernel
def search(
    ev: Evaluator, population: int, F_min: float, F_max: float, CR_min: float, CR_max: float, patience: int
) -> None:
    """Run differential evolution until the budget is spent, with a restart whenever the population stalls."""
    trial, trial_cost = new_rows(ev, population), np.zeros(population)
    while remaining(ev):
        x, cost = initial_population(ev, population)
        best, stalled = np.inf, 0
        while remaining(ev) and (stalled < patience or patience == 0):
            make_trials(x, trial, ev.tables.units, F_min, F_max, CR_min, CR_max, ev.rng)
            evaluate(ev, trial, trial_cost)
            keep_better(x, cost, trial, trial_cost)
            least = cost[cheapest_row(cost)]
            if least + 1e-9 * abs(least) < best:
                best, stalled = least, 0
            else:
                stalled += 1


@leaf
def make_trials(
    x: Floats, trial: Floats, units: int, F_min: float, F_max: float, CR_min: float, CR_max: float, rng: Rng
) -> None:
    """Make a trial vector for each member by DE/rand/1 mutation and binomial crossover.

    Each output comes from the mutant a + F * (b - c) with the probability CR, and one output always does.
    """
    for i in range(len(x)):
        a = b = c = integer_other_than(rng, len(x), i)
        while b == a:
            b = integer_other_than(rng, len(x), i)
        while c in (a, b):
            c = integer_other_than(rng, len(x), i)
        F, CR = F_min + uniform(rng) * (F_max - F_min), CR_min + uniform(rng) * (CR_max - CR_min)
        for j in columns(x):
            trial[i, j] = where(uniforms(rng) < CR, x[a, j] + F * (x[b, j] - x[c, j]), x[i, j])
        always = integer_below(rng, units)
        trial[i, always] = x[a, always] + F * (x[b, always] - x[c, always])


def _check_params(params: Params) -> None:
    for low, high in (("F_min", "F_max"), ("CR_min", "CR_max")):
        if params[low] > params[high]:
            raise EldlabError(
                f"de has {low} = {params[low]:g} above {high} = {params[high]:g}. Set both, in rising order."
            )


ALGORITHM = BuiltInAlgorithm(
    name="de",
    title="Differential evolution",
    citation='Storn and Price, "Differential Evolution: A Simple and Efficient Heuristic for Global '
    'Optimization over Continuous Spaces"',
    search=search,
    revision=1,
    parameters={
        "population": population_size(30, least=4, tune=(10, 300), meaning="vectors"),
        "F_min": NumberParameter(0.1, (0, 2), "least differential weight", tune=(0.05, 0.9)),
        "F_max": NumberParameter(1.3, (0, 2), "greatest differential weight", tune=(0.4, 1.6)),
        "CR_min": NumberParameter(0.0, (0, 1), "least crossover probability", tune=(0.0, 0.6)),
        "CR_max": NumberParameter(0.5, (0, 1), "greatest crossover probability", tune=(0.1, 1.0)),
        "patience": NumberParameter(
            200,
            (0, 10**9),
            "generations without gain before a restart; 0 is never",
            tune=(30, 1000),
            log=True,
        ),
    },
    check=_check_params,
    departures="F and CR are drawn uniformly for each trial, and a stalled population starts again. For the "
    "classic method, set `F_min` = `F_max`, `CR_min` = `CR_max` and `patience=0`.",
)
