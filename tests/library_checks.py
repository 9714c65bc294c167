"""The checks that each optimiser of another library must pass. scripts/check_libraries.py tries them all."""

import random
from contextlib import suppress
from unittest.mock import patch

import numpy as np

import eldlab
from eldlab.algorithms import find_algorithm
from eldlab.algorithms.libraries.global_state_isolation import isolated_global_state
from eldlab.algorithms.libraries.stall_detection import StallDetector
from eldlab.algorithms.parameters import NumberParameter
from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.search.problem import BudgetSpent, Problem
from eldlab.tuning.search_space import SearchSpace

# DE/rand/1/bin with F = 0.5 and CR = 0.9. SciPy counts its 39 members as three for each of 13 units.
SAME_DE = {
    "de": {"population": 39, "F_min": 0.5, "F_max": 0.5, "CR_min": 0.9, "CR_max": 0.9, "patience": 0},
    "scipy.differential_evolution": {
        "popsize": 3,
        "mutation": 0.5,
        "recombination": 0.9,
        "strategy": "rand1bin",
    },
    "niapy.DifferentialEvolution": {
        "population_size": 39,
        "differential_weight": 0.5,
        "crossover_probability": 0.9,
    },
    "mealpy.OriginalDE": {"pop_size": 39, "wf": 0.5, "cr": 0.9},
}


def check_optimiser(name, case, budget, params=None):
    """Assert that an optimiser's result is feasible, on the exact budget and repeatable, and return it.

    The result must not depend on the global random generators, and the search must leave them unchanged.
    """
    results = []
    for state in (1, 2):
        np.random.seed(state)
        random.seed(state)
        results.append(eldlab.solve(case, name, params=params, evaluations=budget, repeats=1))
        assert np.random.random() == np.random.RandomState(state).random(), "it moved NumPy's generator"
        assert random.random() == random.Random(state).random(), "it moved Python's generator"
    first, second = results
    assert evaluate_dispatch(case, first.dispatches).feasible.all(), "infeasible"
    assert (first.repeats["evaluations"] == budget).all(), "not on the budget"
    assert np.array_equal(first.convergence, second.convergence), "not repeatable"
    assert np.array_equal(first.dispatches, second.dispatches), "not repeatable"
    return first


def check_parameters(name):
    """Assert that a study can draw valid parameters, and that the library keeps each number's type."""
    algorithm = find_algorithm(name)
    if any(parameter.tune for parameter in algorithm.parameters.values()):
        SearchSpace.create(algorithm, {})
    for key, parameter in algorithm.parameters.items():
        if isinstance(parameter, NumberParameter):
            made = algorithm.adapter.build(algorithm.optimiser, {key: parameter.default})
            kept = getattr(made, key, None)
            if type(kept) in (int, float) and kept == parameter.default:
                assert type(kept) is type(parameter.default), f"the library keeps {key} as {kept!r}"


def stalled_share_of_budget(name, case, budget, write_back=True):
    """Return the share of the budget that a search spends at its last point, without a lower cost."""
    detector, evaluate = None, Problem.evaluate

    def watched(problem, x):
        nonlocal detector
        detector, proposals = detector or StallDetector(problem), np.array(x, dtype=float)
        costs = evaluate(problem, x)
        detector.record(proposals, costs)
        return costs

    with patch.object(Problem, "evaluate", watched):
        eldlab.solve(case, name, evaluations=budget, repeats=1, workers=1, write_back=write_back)
    return detector.evaluations / budget


class RecordingProblem:
    """A test problem that records each proposal, and repairs in place all after the first `repairs_from`."""

    write_back = True

    def __init__(self, budget, size=5, repairs_from=np.inf):
        self.lower, self.upper = np.full(size, 10.0), np.full(size, 100.0)
        self.bounds = list(zip(self.lower, self.upper, strict=True))
        self.budget, self.repairs_from, self.proposals = budget, repairs_from, []

    @property
    def remaining(self):
        return self.budget - len(self.proposals)

    def evaluate(self, x):
        if np.ndim(x) == 2:
            return np.array([self.evaluate(row) for row in x])
        if not self.remaining:
            raise BudgetSpent
        self.proposals.append(np.array(x))
        repaired = np.nan_to_num(x).clip(self.lower, self.upper) * 0.8 + 11
        if len(self.proposals) > self.repairs_from:
            x[...] = repaired
        cost = ((repaired - 40) ** 2 + 300 * np.abs(np.sin(repaired))).sum()
        return float(cost * np.exp(20 * self.remaining / self.budget))  # so that late proposals are kept too


def proposals_of(name, problem, params=None, seed=1):
    """Run a library's optimiser once on a `RecordingProblem`, and return all that it proposed."""
    algorithm = find_algorithm(name)
    with suppress(BudgetSpent), isolated_global_state(seed):
        algorithm.adapter.search(algorithm.optimiser, params or {}, problem, seed)
    return np.array(problem.proposals)


def write_back_changes_proposals(name, budget=1500):
    """Return whether a repair in place changes an optimiser's later proposals, though no cost changes."""
    plain, repaired = (
        proposals_of(name, RecordingProblem(budget, repairs_from=first)) for first in (np.inf, budget // 6)
    )
    return not np.array_equal(plain, repaired, equal_nan=True)
