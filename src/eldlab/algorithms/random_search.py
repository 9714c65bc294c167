"""Random search (`random`): the baseline that any optimiser must beat."""

import numpy as np

from eldlab.algorithms.built_in import BuiltInAlgorithm
from eldlab.search.evaluator import Evaluator, evaluate, remaining
from eldlab.search.population_operations import fill_uniformly, new_rows
from eldlab.support.compiling import kernel

_BATCH = 16  # dispatches in each call of the evaluator


@kernel
def search(ev: Evaluator) -> None:
    """Evaluate uniformly random dispatches until the budget is spent."""
    x, cost = new_rows(ev, _BATCH), np.zeros(_BATCH)
    while remaining(ev):
        fill_uniformly(ev, x)
        evaluate(ev, x, cost)


ALGORITHM = BuiltInAlgorithm(
    name="random",
    title="Random search",
    citation='Brownlee, "Clever Algorithms: Nature-Inspired Programming Recipes"',
    search=search,
    revision=1,
    departures="Each output is drawn uniformly between its limits, and the dispatch is then repaired like "
    "any other. It learns nothing, so it shows what the repair and the budget give by themselves.",
)
