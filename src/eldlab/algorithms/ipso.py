"""Improved particle swarm optimisation (`ipso`): a constriction factor, and Gaussian and Cauchy draws."""

import math
from statistics import NormalDist

import numpy as np

from eldlab.algorithms import pso
from eldlab.algorithms.built_in import BuiltInAlgorithm
from eldlab.algorithms.parameters import NumberParameter, Params
from eldlab.errors import EldlabError
from eldlab.search.evaluator import Evaluator, evaluate, progress, remaining
from eldlab.search.population_operations import cheapest_row, initial_population, keep_better, new_rows
from eldlab.search.random_numbers import Rng, uniforms
from eldlab.search.simd import columns
from eldlab.search.vector_math import fit_polynomial, polynomial
from eldlab.support.arrays import Floats
from eldlab.support.compiling import kernel, leaf

# The inverse distribution functions of the standard Gaussian and Cauchy laws, each truncated to [0, 1].
_NORMAL = NormalDist()
_GAUSSIAN = fit_polynomial(
    np.vectorize(lambda u: _NORMAL.inv_cdf(0.5 + u * (_NORMAL.cdf(1) - 0.5))), 0, 1, 12
)
_CAUCHY = fit_polynomial(lambda u: np.tan(u * np.pi / 4), 0, 1, 12)


@kernel
def search(ev: Evaluator, population: int, w: float, w_end: float, c1: float, c2: float) -> None:
    """Run improved particle swarm optimisation until the budget is spent."""
    x, cost = initial_population(ev, population)
    velocity, best, best_cost = new_rows(ev, population), x.copy(), cost.copy()
    while remaining(ev):
        move_particles(
            x, velocity, best, cheapest_row(best_cost), w + (w_end - w) * progress(ev), c1, c2, ev.rng
        )
        evaluate(ev, x, cost)
        keep_better(best, best_cost, x, cost)


@leaf
def move_particles(
    x: Floats, velocity: Floats, best: Floats, leader: int, w: float, c1: float, c2: float, rng: Rng
) -> None:
    """Update each particle's velocity with the constriction factor, and move it (equations 8 to 10).

    A Gaussian draw weights the pull toward the particle's own best, and a Cauchy draw the pull toward the
    swarm's best.
    """
    phi = c1 + c2
    constriction = 2 / abs(2 - phi - math.sqrt(phi * phi - 4 * phi))
    for i in range(len(x)):
        for j in columns(x):
            cognitive = c1 * polynomial(_GAUSSIAN, uniforms(rng)) * (best[i, j] - x[i, j])
            social = c2 * polynomial(_CAUCHY, uniforms(rng)) * (best[leader, j] - x[i, j])
            velocity[i, j] = constriction * (w * velocity[i, j] + cognitive + social)
            x[i, j] += velocity[i, j]


def _check_params(params: Params) -> None:
    if params["c1"] + params["c2"] <= 4:
        raise EldlabError(
            f"ipso has c1 = {params['c1']:g} and c2 = {params['c2']:g}, but its constriction factor needs "
            "c1 + c2 > 4. Raise one of them."
        )


ALGORITHM = BuiltInAlgorithm(
    name="ipso",
    title="Improved particle swarm optimisation",
    citation='Hermanto, Yuniarto, Rusman and Hardiansyah, "Soft Computing Technique Based Economic Load '
    'Dispatch Using Improved Particle Swarm Optimization"',
    search=search,
    revision=1,
    parameters={
        "population": pso.ALGORITHM.parameters["population"],
        "w": NumberParameter(0.9, (0, 1), "inertia weight at the start", tune=(0.3, 1.0)),
        "w_end": NumberParameter(0.4, (0, 1), "inertia weight at the end", tune=(0.1, 1.0)),
        "c1": NumberParameter(
            2.05, (0, 10), "pull toward the particle's own best; c1 + c2 > 4", tune=(1.0, 3.5)
        ),
        "c2": NumberParameter(2.05, (0, 10), "pull toward the swarm's best", tune=(1.0, 3.5)),
    },
    check=_check_params,
    departures="The paper does not say how its draws are confined to [0, 1]: here both standard "
    "distributions are truncated to it. It gives no population or inertia weights.",
)
