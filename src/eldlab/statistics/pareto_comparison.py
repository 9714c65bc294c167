"""Runs against the curve of cost and emission of their system: which belong to it, and how far off they lie.

Between its points the curve is known only by its bounds. It need not be convex, so nothing is interpolated.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.exact.proof import gap_tolerance
from eldlab.records.fronts import Front
from eldlab.statistics.pooling import MAX_SHOWN, AlgorithmVariant, CaseComparison
from eldlab.support.arrays import Floats


class VariantCostsAndEmissions(NamedTuple):
    """The feasible repeats of a variant, priced with the curve's data. The first is its best."""

    comparison: CaseComparison
    variant: AlgorithmVariant
    costs: Floats
    emissions: Floats


class ExcessOverFront(NamedTuple):
    """What could be saved of one figure without raising the other: at least, and at most."""

    least: float
    most: float


@dataclass(frozen=True, eq=False)
class ParetoComparison:
    """A curve, and the contests on its system."""

    front: Front
    comparisons: tuple[CaseComparison, ...]

    @classmethod
    def for_front(cls, front: Front, contests: Sequence[CaseComparison]) -> "ParetoComparison":
        """Emission decides nothing in a contest of cost, so that belongs whatever data it has."""
        return cls(front, tuple(
            contest for contest in contests
            if contest.case.data_digest == front.case.data_digest or contest.case.digest == front.case.digest
        ))  # fmt: skip

    @property
    def evaluated_variants(self) -> list[VariantCostsAndEmissions]:
        return [
            self._evaluate_variant(c, v) for c in self.comparisons for v in c.variants if v.feasible.any()
        ]

    @property
    def plotted_variants(self) -> list[VariantCostsAndEmissions]:
        """As many as a figure tells apart: the best of each objective in turn."""
        turns = zip_longest(*([v for v in c.shown if v.feasible.any()] for c in self.comparisons))
        chosen = [variant for turn in turns for variant in turn if variant][:MAX_SHOWN]
        return [self._evaluate_variant(c, v) for c in self.comparisons for v in c.variants if v in chosen]

    def _evaluate_variant(
        self, contest: CaseComparison, variant: AlgorithmVariant
    ) -> VariantCostsAndEmissions:
        order = np.argsort(variant.gaps, kind="stable")
        priced = evaluate_dispatch(self.front.case, variant.result.dispatches[order[variant.feasible[order]]])
        return VariantCostsAndEmissions(contest, variant, priced.cost, priced.emission)

    def excess_cost(self, cost: float, emission: float) -> ExcessOverFront:
        """Over the least cost of a dispatch that emits no more."""
        points = self.front.points
        reached = points.loc[points["emission"] <= emission, "cost"].tolist()
        floors = points.loc[points["emission"] >= emission, "lower_bound"].tolist()
        floors += [
            (bound - of_emission * emission) / of_cost
            for of_cost, of_emission, bound in self._weighted_bounds()
            if of_cost
        ]
        return _bracket_excess(cost, reached, [self.front.cost_bound, *floors])

    def excess_emission(self, cost: float, emission: float) -> ExcessOverFront:
        """Over the least emission of a dispatch that costs no more."""
        points = self.front.points
        reached = points.loc[points["cost"] <= cost, "emission"].tolist()
        floors = points.loc[points["lower_bound"] > cost, "emission"].tolist()
        floors += [
            (bound - of_cost * cost) / of_emission
            for of_cost, of_emission, bound in self._weighted_bounds()
            if of_emission
        ]
        return _bracket_excess(emission, reached, [self.front.emission_bound, *floors])

    def _weighted_bounds(self) -> list[tuple[float, float, float]]:
        """The proof behind each contest bounds the curve too: so weighted, no dispatch is below that."""
        return [(*c.case.weights, _certain_lower_bound(c)) for c in self.comparisons]


def _certain_lower_bound(contest: CaseComparison) -> float:
    """A proven optimum may be above the true one by what a proof leaves open."""
    reference = contest.reference
    return reference.value - reference.proven * gap_tolerance(contest.case, reference.value)


def _bracket_excess(own: float, reached: Sequence[float], floors: Sequence[float]) -> ExcessOverFront:
    least = own - min([own, *reached])
    return ExcessOverFront(least, max(own - max(floors), least))
