"""Particle swarm optimisation (`pso`)."""

from eldlab.algorithms.built_in import BuiltInAlgorithm
from eldlab.algorithms.parameters import (
    ChoiceParameter,
    NumberParameter,
    ParameterNoEffectRule,
    population_size,
)
from eldlab.search.evaluator import Evaluator, evaluate, progress, remaining
from eldlab.search.population_operations import cheapest_row, initial_population, keep_better, new_rows
from eldlab.search.random_numbers import Rng, uniforms
from eldlab.search.simd import columns
from eldlab.support.arrays import Floats
from eldlab.support.compiling import inline, kernel, leaf

INERTIAS = ("linear", "damped")
NEIGHBOURHOODS = ("global", "ring")
DAMPED, RING = INERTIAS.index("damped"), NEIGHBOURHOODS.index("ring")


@kernel
def search(
    ev: Evaluator, population: int, w: float, w_end: float, c1: float, c2: float, vmax: float,
    inertia: int, damping: float, neighbourhood: int,
) -> None:  # fmt: skip
    """Run particle swarm optimisation until the budget is spent, with an inertia weight that falls."""
    x, cost = initial_population(ev, population)
    velocity, best, best_cost = new_rows(ev, population), x.copy(), cost.copy()
    clamp = vmax * (ev.tables.upper - ev.tables.lower)
    damped = w
    while remaining(ev):
        weight = damped if inertia == DAMPED else w + (w_end - w) * progress(ev)
        move_particles(x, velocity, best, best_cost, weight, c1, c2, clamp, neighbourhood == RING, ev.rng)
        evaluate(ev, x, cost)
        keep_better(best, best_cost, x, cost)
        damped *= damping


@leaf
def move_particles(
    x: Floats, velocity: Floats, best: Floats, best_cost: Floats, w: float, c1: float, c2: float,
    clamp: Floats, ring: bool, rng: Rng,
) -> None:  # fmt: skip
    """Update each particle's velocity from its own best and its neighbourhood's best, and move it."""
    leader = cheapest_row(best_cost)
    for i in range(len(x)):
        if ring:
            leader = _best_neighbour(best_cost, i)
        for j in columns(x):
            p = x[i, j]
            v = w * velocity[i, j] + c1 * uniforms(rng) * (best[i, j] - p)
            v += c2 * uniforms(rng) * (best[leader, j] - p)
            v = min(max(v, -clamp[j]), clamp[j])
            velocity[i, j] = v
            x[i, j] = p + v


@inline
def _best_neighbour(cost: Floats, i: int) -> int:
    """Return the cheapest of particle `i` and its two neighbours on the ring."""
    left, right = i - 1 if i else len(cost) - 1, i + 1 if i + 1 < len(cost) else 0
    better = left if cost[left] < cost[i] else i
    return right if cost[right] < cost[better] else better


ALGORITHM = BuiltInAlgorithm(
    name="pso",
    title="Particle swarm optimisation",
    citation='Kennedy and Eberhart, "Particle Swarm Optimization"; Shi and Eberhart, "A Modified Particle '
    'Swarm Optimizer"',
    search=search,
    revision=1,
    parameters={
        "population": population_size(50, least=2, tune=(10, 400), meaning="particles"),
        "w": NumberParameter(0.9, (0, 2), "inertia weight at the start", tune=(0.1, 1.1)),
        "w_end": NumberParameter(0.4, (0, 2), "linear inertia: its weight at the end", tune=(0.0, 0.9)),
        "c1": NumberParameter(2.0, (0, 10), "pull toward the particle's own best", tune=(0.2, 3.5)),
        "c2": NumberParameter(2.0, (0, 10), "pull toward the neighbourhood's best", tune=(0.2, 3.5)),
        "vmax": NumberParameter(
            0.5, (1e-6, 10), "largest velocity, as a share of the unit's range", tune=(0.05, 1.0), log=True
        ),
        "inertia": ChoiceParameter("linear", INERTIAS, "how the inertia weight falls"),
        "damping": NumberParameter(0.99, (0, 1), "damped inertia: its factor for each iteration"),
        "neighbourhood": ChoiceParameter(
            "global", NEIGHBOURHOODS, "whose best a particle follows", tune=NEIGHBOURHOODS
        ),
    },
    no_effect_rules=(
        ParameterNoEffectRule("damping", "inertia", "linear"),
        ParameterNoEffectRule("w_end", "inertia", "damped"),
        ParameterNoEffectRule("damping", "w", 0),
        ParameterNoEffectRule("neighbourhood", "c2", 0),
    ),
    departures="Velocities start at zero.",
)
