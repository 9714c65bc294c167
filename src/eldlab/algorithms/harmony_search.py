"""Harmony search (`hs`), and its improved form, in which the pitch adjustment changes over time."""

import math

import numpy as np

from eldlab.algorithms.built_in import BuiltInAlgorithm
from eldlab.algorithms.parameters import (
    ChoiceParameter,
    NumberParameter,
    ParameterNoEffectRule,
    population_size,
)
from eldlab.search.evaluator import Evaluator, progress, remaining
from eldlab.search.population_operations import copy_row, evaluate_inline, initial_population, new_rows
from eldlab.search.random_numbers import Rng, uniforms
from eldlab.search.simd import columns, gather_from_rows, where
from eldlab.support.arrays import Floats
from eldlab.support.compiling import kernel, leaf

VARIANTS = ("classic", "improved")
IMPROVED = VARIANTS.index("improved")


@kernel
def search(
    ev: Evaluator, population: int, HMCR: float, PAR: float, bw: float, variant: int, PAR_end: float,
    bw_end: float,
) -> None:  # fmt: skip
    """Run harmony search until the budget is spent. A cheaper new harmony replaces the worst in memory."""
    memory, cost = initial_population(ev, population)
    trial, trial_cost = new_rows(ev, 1), np.zeros(1)
    rate, width, narrowing, worst = PAR, bw, math.log(bw_end / bw), int(cost.argmax())
    while remaining(ev):
        if variant == IMPROVED:
            rate, width = PAR + (PAR_end - PAR) * progress(ev), bw * math.exp(narrowing * progress(ev))
        improvise(memory, trial, ev.tables.lower, ev.tables.upper, HMCR, rate, width, ev.rng)
        evaluate_inline(ev, trial, trial_cost)
        if trial_cost[0] < cost[worst]:
            copy_row(memory, worst, trial, 0)
            cost[worst] = trial_cost[0]
            worst = int(cost.argmax())


@leaf
def improvise(
    memory: Floats, trial: Floats, lower: Floats, upper: Floats, HMCR: float, PAR: float, bw: float, rng: Rng
) -> None:
    """Make one new harmony from the harmony memory.

    With the probability HMCR an output is copied from a random harmony, and then shifted with the probability
    PAR. Otherwise it is drawn between the unit's limits.
    """
    for j in columns(trial):
        # One draw makes both decisions: below HMCR it is still uniform.
        decision, row, u = uniforms(rng), uniforms(rng) * len(memory), uniforms(rng)
        recalled, span = gather_from_rows(memory, row, j), upper[j] - lower[j]
        shift = where(decision < HMCR * PAR, bw * span * (2.0 * u - 1.0), 0.0)
        trial[0, j] = where(decision < HMCR, recalled + shift, lower[j] + u * span)


ALGORITHM = BuiltInAlgorithm(
    name="hs",
    title="Harmony search",
    citation='Geem, Kim and Loganathan, "A New Heuristic Optimization Algorithm: Harmony Search"; Mahdavi, '
    'Fesanghary and Damangir, "An Improved Harmony Search Algorithm for Solving Optimization Problems"',
    search=search,
    revision=1,
    parameters={
        "population": population_size(20, least=1, tune=(5, 100), meaning="harmonies in the memory"),
        "HMCR": NumberParameter(
            0.95, (0, 1), "probability that an output comes from the memory", tune=(0.7, 1.0)
        ),
        "PAR": NumberParameter(0.3, (0, 1), "probability that such an output is shifted", tune=(0.01, 0.9)),
        "bw": NumberParameter(
            0.01, (1e-12, 1), "largest shift, as a share of the unit's range", tune=(1e-4, 0.5), log=True
        ),
        "variant": ChoiceParameter(
            "classic", VARIANTS, "whether PAR and bw stay, or move to their ends", tune=VARIANTS
        ),
        "PAR_end": NumberParameter(
            0.99, (0, 1), "improved: the last PAR, reached linearly", tune=(0.01, 1.0)
        ),
        "bw_end": NumberParameter(
            1e-5, (1e-12, 1), "improved: the last bw, reached exponentially", tune=(1e-7, 0.1), log=True
        ),
    },
    no_effect_rules=(
        ParameterNoEffectRule("PAR_end", "variant", "classic"),
        ParameterNoEffectRule("bw_end", "variant", "classic"),
    ),
    departures="The bandwidth is a share of each unit's range. Checked against pagmo's version of the "
    "improved method, not against the papers.",
)
