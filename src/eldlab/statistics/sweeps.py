"""Find the sweeps among a report's runs: over parameters, the budget, the demand or copies of a system.

Sweeps are found in the data, so runs from different commands and dates can form one.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self, TypeVar

from eldlab.cases.objectives import QuantityWithUnit
from eldlab.records.case_settings import case_title
from eldlab.records.results import ParameterValue
from eldlab.statistics.demand_and_copy_series import find_original_cases, system_key
from eldlab.statistics.grid_detection import MIN_SWEEP_POINTS, Point, find_grids, sorted_levels
from eldlab.statistics.pooling import AlgorithmVariant, CaseComparison
from eldlab.statistics.run_settings import VariantSettings, distinct_labels

Item = TypeVar("Item")


class SweepAxis(NamedTuple):
    """A quantity that a sweep varies: an algorithm's parameter, the budget, the demand or the copies.

    `heading` includes the unit. It is empty for a parameter, so a parameter called "budget" is another axis
    than the budget.
    """

    name: str
    heading: str = ""

    @property
    def title(self) -> str:
        """The title of the axis in a figure or a table."""
        return self.heading or self.name

    def text(self, value: ParameterValue) -> str:
        """Return a value on this axis as a table or a figure shows it."""
        if isinstance(value, str | bool):
            return str(value)
        return format(value, ",.10g" if self.heading or isinstance(value, int) else ".6g")

    def phrase(self, value: ParameterValue) -> str:
        """Return the name of the axis with a value, as in "c1=1.8"."""
        return f"{self.name}={self.text(value)}"


BUDGET = SweepAxis("budget", "Budget (evaluations)")
DEMAND = SweepAxis("demand", "Demand (MW)")
COPIES = SweepAxis("copies", "Copies")


class SweepPoint(NamedTuple):
    """One algorithm variant in a sweep, with its value on each of the sweep's axes."""

    coordinates: Point
    comparison: CaseComparison
    variant: AlgorithmVariant


@dataclass(frozen=True, eq=False)
class SweepSeries:
    """The variants of one algorithm that differ only in the swept quantities, `axes`.

    `base_comparison` is the case or system that the series belongs to. Series with the same one can share a
    figure.
    """

    axes: tuple[SweepAxis, ...]
    points: tuple[SweepPoint, ...]
    base_comparison: Hashable

    @classmethod
    def from_points(
        cls, axes: Sequence[SweepAxis], points: Sequence[SweepPoint], base_comparison: Hashable
    ) -> Self:
        """Return the series with its points sorted along the axes."""
        places = [_level_indices(point.coordinates[i] for point in points) for i in range(len(axes))]
        in_order = sorted(
            points, key=lambda point: [p[v] for p, v in zip(places, point.coordinates, strict=True)]
        )
        return cls(tuple(axes), tuple(in_order), base_comparison)

    @cached_property
    def variants(self) -> list[AlgorithmVariant]:
        return [point.variant for point in self.points]

    @cached_property
    def setting(self) -> VariantSettings:
        """The settings that all variants of the series share."""
        first, *others = (variant.setting for variant in self.variants)
        shared = set(first.params).intersection(*(other.params for other in others))
        budget = first.budget if all(other.budget == first.budget for other in others) else None
        return replace(first, params=tuple(p for p in first.params if p in shared), budget=budget)


@dataclass(frozen=True, eq=False)
class SensitivitySweep:
    """The data of one sensitivity figure: several series along one axis, or one series over several axes."""

    series: tuple[SweepSeries, ...]

    @property
    def axes(self) -> tuple[SweepAxis, ...]:
        return self.series[0].axes

    @cached_property
    def labels(self) -> list[str]:
        """A distinct label for each series."""
        return distinct_labels([series.setting for series in self.series])

    @cached_property
    def points(self) -> list[SweepPoint]:
        return [point for series in self.series for point in series.points]

    @cached_property
    def variants(self) -> list[AlgorithmVariant]:
        return [point.variant for point in self.points]

    @cached_property
    def comparisons(self) -> list[CaseComparison]:
        """The cases of the sweep, ordered by their number of units and then by demand."""
        found = dict.fromkeys(point.comparison for point in self.points)
        return sorted(found, key=lambda c: (len(c.case.units), c.case.demands.sum()))

    @cached_property
    def levels(self) -> list[list[ParameterValue]]:
        """The distinct values on each axis, in rising order."""
        return [sorted_levels(point.coordinates[i] for point in self.points) for i in range(len(self.axes))]

    @property
    def name(self) -> str:
        """The name of the sweep's case or, if the demand varies, the commonest name of its system."""
        if DEMAND not in self.axes:
            return self.comparisons[0].name
        names = [case_title(comparison.case) for comparison in self.comparisons]
        return max(names, key=names.count)

    @property
    def subject(self) -> str:
        """The name of the sweep's case or system, with the mark of reconstructed data if it needs one."""
        return self.name + self.comparisons[0].case.data_mark

    @property
    def measure(self) -> QuantityWithUnit:
        return self.comparisons[0].reference.measure

    @property
    def reference_label(self) -> str:
        """What the gaps are measured from: "optimum", "lower bound" or both."""
        return " or ".join(
            sorted({comparison.reference.label for comparison in self.comparisons}, reverse=True)
        )


def group_by(items: Iterable[Item], key: Callable[[Item], Hashable]) -> list[list[Item]]:
    """Return the items in groups that have equal keys, in the order of their first appearance."""
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return list(groups.values())


def parameter_sweep_key(variant: AlgorithmVariant) -> Hashable:
    """Return a key that is equal for variants that differ only in the values of their parameters."""
    setting = variant.setting
    return replace(setting, params=()), tuple(name for name, _ in setting.params)


def find_parameter_grids(comparison: CaseComparison) -> list[SweepSeries]:
    """Return the sweeps over one or more parameters among the variants on one case."""
    found = []
    # In the order of their settings, since the order within a case depends on the results.
    for variants in group_by(sorted(comparison.variants, key=lambda v: repr(v.setting)), parameter_sweep_key):
        names = [name for name, _ in variants[0].setting.params]
        by_point = {tuple(value for _, value in v.setting.params): v for v in variants}
        for axes, on_grid in find_grids(list(by_point)):
            points = [SweepPoint(tuple(p[axis] for axis in axes), comparison, by_point[p]) for p in on_grid]
            found.append(
                SweepSeries.from_points([SweepAxis(names[axis]) for axis in axes], points, comparison)
            )
    return found


def find_budget_series(comparisons: Sequence[CaseComparison]) -> list[SweepSeries]:
    """Return the series of variants that ran on one case with three or more budgets of evaluations."""
    found = []
    for comparison in comparisons:
        points = [SweepPoint((v.result.evaluations,), comparison, v) for v in comparison.variants]
        found += _find_series_along(BUDGET, points, comparison, [_any_budget])
    return found


def find_demand_series(comparisons: Sequence[CaseComparison]) -> list[SweepSeries]:
    """Return the series of variants that ran on one system at three or more demands.

    Like any setting, a demand can be swept only if it is a number. A list of hourly loads lies on no axis.
    """
    demands = {
        comparison: demand
        for comparison in comparisons
        if isinstance(demand := comparison.case.demand_setting, float)
    }
    found = []
    for system in group_by(demands, lambda comparison: system_key(comparison.case)):
        points = [SweepPoint((demands[c],), c, variant) for c in system for variant in c.variants]
        found += _find_series_along(DEMAND, points, system[0], [_same_budget])
    return found


def find_copies_series(comparisons: Sequence[CaseComparison]) -> list[SweepSeries]:
    """Return the series of variants that ran on three or more multiples of one system.

    The budget may grow with the system, as it does in most papers.
    """
    originals = find_original_cases([comparison.case for comparison in comparisons])
    by_original: dict[CaseComparison, list[SweepPoint]] = defaultdict(list)
    for comparison, (index, copies) in zip(comparisons, originals, strict=True):
        by_original[comparisons[index]] += [SweepPoint((copies,), comparison, v) for v in comparison.variants]
    budget_rules = [_same_budget, _same_budget_per_copy, _any_budget]
    found = []
    for original, points in by_original.items():
        found += _find_series_along(COPIES, points, original, budget_rules)
    return found


def join_grids_along_series(
    grids: Sequence[SweepSeries], all_series: Sequence[SweepSeries]
) -> list[SweepSeries]:
    """Join the parameter grids that were repeated along a series, such as at each budget, into larger grids.

    A joined grid has the axis of the series too. The other grids are returned unchanged.
    """
    joined = list(grids)
    for series in all_series:
        (axis,) = series.axes
        places = _places_on_series([grid for grid in joined if axis not in grid.axes], series)
        for layers in group_by(places, lambda grid: grid.axes):
            if len(layers) >= MIN_SWEEP_POINTS:
                points = [
                    point._replace(coordinates=point.coordinates + places[grid])
                    for grid in layers
                    for point in grid.points
                ]
                joined = [grid for grid in joined if grid not in layers]
                joined.append(
                    SweepSeries.from_points([*layers[0].axes, axis], points, series.base_comparison)
                )
    return joined


def _places_on_series(grids: Sequence[SweepSeries], series: SweepSeries) -> dict[SweepSeries, Point]:
    """Return the coordinate on the series' axis of each grid that shares a variant with the series."""
    coordinates = {point.variant: point.coordinates for point in series.points}
    places = {}
    for grid in grids:
        if shared := [variant for variant in grid.variants if variant in coordinates]:
            places[grid] = coordinates[shared[0]]
    return places


def _find_series_along(
    axis: SweepAxis,
    points: Sequence[SweepPoint],
    base_comparison: CaseComparison,
    budget_rules: Sequence[Callable[[SweepPoint], Hashable]],
) -> list[SweepSeries]:
    """Group points into series along one axis. The points of a series have the same algorithm and settings.

    Their budgets agree by one of the rules. Tuned parameters may differ, as they do across cases.
    """
    found = []
    remaining = sorted(points, key=lambda point: repr(point.variant.setting))
    for budget_rule in budget_rules:
        for ignores_tuned_params in (True, False):
            groups = defaultdict(list)
            for point in remaining:
                settings = point.variant.setting
                params = () if ignores_tuned_params and settings.tuned else settings.params
                groups[replace(settings, params=params, budget=None), budget_rule(point)].append(point)
            remaining = []
            for group in groups.values():
                if len({point.coordinates for point in group}) == len(group) >= MIN_SWEEP_POINTS:
                    found.append(SweepSeries.from_points([axis], group, base_comparison))
                else:
                    remaining += group
    return found


def _same_budget(point: SweepPoint) -> Hashable:
    return point.variant.result.evaluations


def _same_budget_per_copy(point: SweepPoint) -> Hashable:
    return point.variant.result.evaluations / float(point.coordinates[0])


def _any_budget(point: SweepPoint) -> Hashable:
    return None


def _level_indices(values: Iterable[ParameterValue]) -> dict[ParameterValue, int]:
    return {value: place for place, value in enumerate(sorted_levels(values))}
