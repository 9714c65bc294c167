"""Detect that a library's optimiser has stalled at one point, so that it can be started again."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eldlab.search.evaluator import Evaluator
from eldlab.search.problem import BudgetSpent, Problem

# These optimisers stall early in a search. To find them: scripts/check_libraries.py ieee13 10000
# Adding a name changes that optimiser's results, and so raises its revision.
STALLING = frozenset(
    {
        "mealpy.OriginalCircleSA",
        "mealpy.OriginalHCO",
        "niapy.BareBonesFireworksAlgorithm",
        "niapy.DynNpDifferentialEvolution",
        "niapy.DynNpMultiStrategyDifferentialEvolution",
        "niapy.EvolutionStrategy1p1",
        "niapy.HybridBatAlgorithm",
        "niapy.NelderMeadMethod",
        "niapy.OppositionVelocityClampingParticleSwarmOptimization",
        "pygmo.ipopt",
        "pymoo.NelderMead",
        "pymoo.PatternSearch",
    }
)

_SAME_POINT = 1e-6  # of each unit's range
_SAME_COST = 1e-9  # relative; a thousandth of the tolerance of a success
# Enough evaluations for several generations, or for several estimates of a gradient.
_LEAST_PATIENCE, _PATIENCE_PER_OUTPUT = 200, 10


class StallDetector:
    """Detects a stalled search, by counting successive evaluations at one point that find no lower cost."""

    def __init__(self, problem: Problem) -> None:
        self.evaluations = 0
        self._radius = _SAME_POINT * (problem.upper - problem.lower)
        self._patience = max(_LEAST_PATIENCE, _PATIENCE_PER_OUTPUT * len(problem.lower))
        self._point, self._cost = np.full(len(problem.lower), np.inf), np.inf

    @property
    def has_stalled(self) -> bool:
        return self.evaluations >= self._patience

    def record(self, proposals: ArrayLike, costs: ArrayLike) -> None:
        """Count these evaluations. The count starts again at one that has moved or has lowered the cost."""
        for point, cost in zip(np.atleast_2d(proposals), np.atleast_1d(costs), strict=True):
            has_moved = (np.abs(point - self._point) > self._radius).any()
            if has_moved or cost < self._cost - _SAME_COST * abs(cost):
                self.evaluations, self._point, self._cost = 0, point, cost
            else:
                self.evaluations += 1


class StallDetectingProblem(Problem):
    """A `Problem` that ends one run of an optimiser when it stalls, by acting as if the budget were spent."""

    def __init__(self, ev: Evaluator) -> None:
        super().__init__(ev, for_library=True)
        self._detector = StallDetector(self)

    @property
    def remaining(self) -> int:
        return 0 if self._detector.has_stalled else super().remaining

    def evaluate(self, x: ArrayLike) -> Any:
        if self._detector.has_stalled:
            raise BudgetSpent
        proposals = np.array(x, dtype=float)  # a copy, since write-back changes x
        costs = super().evaluate(x)
        self._detector.record(proposals, costs)
        return costs
