"""Rao's Jaya algorithm, as an example of your own: plain NumPy, with nothing imported from eldlab."""

import numpy as np


def search(problem, rng, population=30, step=1.0):
    """Move toward the best dispatch and away from the worst, and keep a move that costs less."""
    span = problem.upper - problem.lower
    x = problem.lower + span * rng.random((population, len(span)))
    cost = problem.evaluate(x)  # repairs x in place
    while problem.remaining:
        best, worst = x[cost.argmin()], x[cost.argmax()]
        toward, away = rng.random(x.shape), rng.random(x.shape)
        trial = x + step * (toward * (best - x) - away * (worst - x))
        trial_cost = problem.evaluate(trial)  # rows beyond the budget cost infinity
        for i in np.flatnonzero(trial_cost < cost):
            x[i], cost[i] = trial[i], trial_cost[i]
