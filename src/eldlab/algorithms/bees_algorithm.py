"""The Bees Algorithm (`bco`), which Aurasopon and Takeang call bee colony optimisation.

It is not Karaboga's artificial bee colony, which is `abc`.
"""

import numpy as np

from eldlab.algorithms.built_in import BuiltInAlgorithm
from eldlab.algorithms.parameters import NumberParameter, ParameterNoEffectRule, Params, population_size
from eldlab.errors import EldlabError
from eldlab.search.evaluator import Evaluator, evaluate, remaining
from eldlab.search.population_operations import (
    cheapest_row,
    copy_row,
    fill_uniformly,
    initial_population,
    new_rows,
    order_by_cost,
)
from eldlab.search.random_numbers import uniforms
from eldlab.search.simd import columns
from eldlab.support import input_limits
from eldlab.support.arrays import Floats
from eldlab.support.compiling import kernel, leaf


@kernel
def search(
    ev: Evaluator, population: int, sites: int, elite: int, elite_bees: int, other_bees: int,
    patch: float, shrink: float,
) -> None:  # fmt: skip
    """Run the Bees Algorithm until the budget is spent: recruits search the best sites, scouts the rest."""
    x, cost = initial_population(ev, population)
    size = np.full(population, patch)
    bees, bee_cost = new_rows(ev, max(elite_bees, other_bees)), np.zeros(max(elite_bees, other_bees))
    while remaining(ev):
        order = order_by_cost(cost)
        for rank in range(population):
            i = order[rank]
            if rank < sites:
                recruits = elite_bees if rank < elite else other_bees
                if not search_patch(ev, x, cost, i, size[i], bees[:recruits], bee_cost[:recruits]):
                    size[i] *= shrink
            else:
                fill_uniformly(ev, x[i : i + 1])
                evaluate(ev, x[i : i + 1], cost[i : i + 1])
                size[i] = patch


@leaf
def search_patch(
    ev: Evaluator, x: Floats, cost: Floats, site: int, size: float, bees: Floats, bee_cost: Floats
) -> bool:
    """Send bees into the patch around a site, and move the site to the best bee if that is cheaper.

    Return whether the site has moved.
    """
    lower, upper = ev.tables.lower, ev.tables.upper
    for bee in range(len(bees)):
        for j in columns(x):
            bees[bee, j] = x[site, j] + size * (upper[j] - lower[j]) * (2.0 * uniforms(ev.rng) - 1.0)
    evaluate(ev, bees, bee_cost)
    best = cheapest_row(bee_cost)
    if bee_cost[best] >= cost[site]:
        return False
    copy_row(x, site, bees, best)
    cost[site] = bee_cost[best]
    return True


def _check_params(params: Params) -> None:
    if not params["elite"] <= params["sites"] <= params["population"]:
        raise EldlabError(
            f"bco has elite = {params['elite']}, sites = {params['sites']} and population = "
            f"{params['population']}, but needs elite <= sites <= population. Change one of them."
        )


_VALID_COUNT = (1, input_limits.MAX_POPULATION)

ALGORITHM = BuiltInAlgorithm(
    name="bco",
    title="Bees Algorithm",
    citation='Pham et al., "The Bees Algorithm: A Novel Tool for Complex Optimisation Problems", as given by '
    'Aurasopon and Takeang, "Hybrid of Lambda Iteration and Meta-Heuristic Methods for Solving Economic '
    'Dispatch Problem"',
    search=search,
    revision=1,
    parameters={
        "population": population_size(20, least=1, tune=(10, 100), meaning="scouts (N)"),
        "sites": NumberParameter(10, _VALID_COUNT, "selected sites (S)", tune=(2, 20)),
        "elite": NumberParameter(5, _VALID_COUNT, "best sites (E)", tune=(1, 10)),
        "elite_bees": NumberParameter(
            50,
            _VALID_COUNT,
            "bees around each best site (NE)",
            tune=(5, 100),
            log=True,
            counts_dispatches=True,
        ),
        "other_bees": NumberParameter(
            50,
            _VALID_COUNT,
            "bees around each other site (NO)",
            tune=(2, 100),
            log=True,
            counts_dispatches=True,
        ),
        "patch": NumberParameter(
            0.1, (0, 1), "half-width of a new patch, as a share of the range", tune=(0.01, 1.0), log=True
        ),
        "shrink": NumberParameter(
            0.95, (0, 1), "factor on a patch in which no bee did better", tune=(0.5, 1.0)
        ),
    },
    check=_check_params,
    no_effect_rules=(
        ParameterNoEffectRule("elite", "elite_bees", "other_bees"),
        ParameterNoEffectRule("other_bees", "elite", "sites"),
        ParameterNoEffectRule("shrink", "patch", 0),
    ),
    departures="Aurasopon and Takeang give no patch size. Here each site has its own, which shrinks when no "
    "bee finds a cheaper dispatch in it.",
)
