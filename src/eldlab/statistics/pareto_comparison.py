"""Compare runs with the Pareto front of cost and emission of their system: how far from it do they lie?

Between its points the front is known only by its bounds. It need not be convex, so nothing is interpolated.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import NamedTuple, Self

import numpy as np

from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.exact.global_solver import gap_tolerance
from eldlab.records.fronts import Front
from eldlab.statistics.pooling import MAX_SHOWN, AlgorithmVariant, CaseComparison
from eldlab.support.arrays import Floats


class VariantCostsAndEmissions(NamedTuple):
    """The cost and the emission of each feasible repeat of one algorithm variant, best repeat first.

    They are evaluated with the data of the Pareto front's case.
    """

    comparison: CaseComparison
    variant: AlgorithmVariant
    costs: Floats
    emissions: Floats


class DistanceFromParetoFront(NamedTuple):
    """Bounds on how much cost (or emission) a dispatch could save without raising the other objective."""

    least: float
    most: float


@dataclass(frozen=True, eq=False)
class ParetoComparison:
    """A Pareto front together with the runs on the same system, whichever objective they minimised."""

    front: Front
    comparisons: tuple[CaseComparison, ...]

    @classmethod
    def for_front(cls, front: Front, comparisons: Sequence[CaseComparison]) -> Self:
        """Return the front with those of the case comparisons that are on its system.

        Emission decides nothing where the objective is cost, so such runs count whatever their emission data.
        """
        on_system = (
            comparison
            for comparison in comparisons
            if comparison.case.data_digest == front.case.data_digest
            or comparison.case.digest == front.case.digest
        )
        return cls(front, tuple(on_system))

    @property
    def evaluated_variants(self) -> list[VariantCostsAndEmissions]:
        """The costs and emissions of every variant that has a feasible repeat."""
        return [
            self._evaluate_variant(comparison, variant)
            for comparison in self.comparisons
            for variant in _with_feasible_repeat(comparison.variants)
        ]

    @property
    def plotted_variants(self) -> list[VariantCostsAndEmissions]:
        """The costs and emissions of as many variants as fit in a figure: each objective's best, in turn."""
        turns = zip_longest(*(_with_feasible_repeat(comparison.shown) for comparison in self.comparisons))
        chosen = [variant for turn in turns for variant in turn if variant][:MAX_SHOWN]
        return [
            self._evaluate_variant(comparison, variant)
            for comparison in self.comparisons
            for variant in comparison.variants
            if variant in chosen
        ]

    def _evaluate_variant(
        self, comparison: CaseComparison, variant: AlgorithmVariant
    ) -> VariantCostsAndEmissions:
        best_first = np.argsort(variant.summary.gaps, kind="stable")
        feasible_repeats = best_first[variant.summary.feasible[best_first]]
        evaluation = evaluate_dispatch(self.front.case, variant.result.dispatches[feasible_repeats])
        return VariantCostsAndEmissions(comparison, variant, evaluation.cost, evaluation.emission)

    def excess_cost(self, cost: float, emission: float) -> DistanceFromParetoFront:
        """Return bounds on how far a cost is above the least cost of any dispatch that emits no more."""
        points = self.front.points
        reached = points.loc[points["emission"] <= emission, "cost"].tolist()
        lower_bounds = points.loc[points["emission"] >= emission, "lower_bound"].tolist()
        lower_bounds += [
            (bound - emission_weight * emission) / cost_weight
            for cost_weight, emission_weight, bound in self._weighted_bounds()
            if cost_weight
        ]
        return _bracket_excess(cost, reached, [self.front.cost_bound, *lower_bounds])

    def excess_emission(self, cost: float, emission: float) -> DistanceFromParetoFront:
        """Return bounds on how far an emission is above the least of any dispatch that costs no more."""
        points = self.front.points
        reached = points.loc[points["cost"] <= cost, "emission"].tolist()
        lower_bounds = points.loc[points["lower_bound"] > cost, "emission"].tolist()
        lower_bounds += [
            (bound - cost_weight * cost) / emission_weight
            for cost_weight, emission_weight, bound in self._weighted_bounds()
            if emission_weight
        ]
        return _bracket_excess(emission, reached, [self.front.emission_bound, *lower_bounds])

    def _weighted_bounds(self) -> list[tuple[float, float, float]]:
        """Return each objective's weights of cost and emission, with a lower bound on that weighted sum.

        No dispatch is below such a bound, so the proof behind each case comparison bounds the front too.
        """
        return [(*c.case.weights, _certain_lower_bound(c)) for c in self.comparisons]


def _with_feasible_repeat(variants: Sequence[AlgorithmVariant]) -> list[AlgorithmVariant]:
    return [variant for variant in variants if variant.summary.feasible.any()]


def _certain_lower_bound(comparison: CaseComparison) -> float:
    """Return a value that the true optimum is not below. A proven optimum may be too high by a tolerance."""
    reference = comparison.reference
    if reference.proven:
        return reference.value - gap_tolerance(comparison.case, reference.value)
    return reference.value


def _bracket_excess(
    value: float, reached: Sequence[float], lower_bounds: Sequence[float]
) -> DistanceFromParetoFront:
    least = value - min([value, *reached])
    return DistanceFromParetoFront(least, max(value - max(lower_bounds), least))
