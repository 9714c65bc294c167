"""The sweeps among the variants: over parameters, the budget, the demand or copies of a system.

They are found in the data, so runs from different commands and days can form one.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeVar

from eldlab.cases.objectives import Quantity
from eldlab.records.case_settings import case_title
from eldlab.records.results import ParameterValue
from eldlab.statistics.grid_detection import MIN_SWEEP_POINTS, Point, find_grids, sorted_levels
from eldlab.statistics.pooling import AlgorithmVariant, CaseComparison
from eldlab.statistics.related_cases import find_original_cases, system_key
from eldlab.statistics.run_settings import VariantSettings, distinct_labels

Item = TypeVar("Item")


class SweepAxis(NamedTuple):
    """`heading` has the unit. It is empty for a parameter, which so differs from a quantity of its name."""

    name: str
    heading: str = ""

    @property
    def title(self) -> str:
        return self.heading or self.name

    def text(self, value: ParameterValue) -> str:
        if isinstance(value, str | bool):
            return str(value)
        return format(value, ",.10g" if self.heading or isinstance(value, int) else ".6g")

    def phrase(self, value: ParameterValue) -> str:
        return f"{self.name}={self.text(value)}"


BUDGET = SweepAxis("budget", "Budget (evaluations)")
DEMAND = SweepAxis("demand", "Demand (MW)")
COPIES = SweepAxis("copies", "Copies")


class SweepPoint(NamedTuple):
    """A variant at its place on the axes of a series."""

    coordinates: Point
    comparison: CaseComparison
    variant: AlgorithmVariant


@dataclass(frozen=True, eq=False)
class SweepSeries:
    """The variants of one algorithm that differ only along `axes`. `home` is what its figure is of."""

    axes: tuple[SweepAxis, ...]
    points: tuple[SweepPoint, ...]
    base_comparison: Hashable

    @classmethod
    def from_points(
        cls, axes: Sequence[SweepAxis], spots: Sequence[SweepPoint], home: Hashable
    ) -> "SweepSeries":
        places = [_level_indices(spot.coordinates[i] for spot in spots) for i in range(len(axes))]
        in_order = sorted(
            spots, key=lambda spot: [p[v] for p, v in zip(places, spot.coordinates, strict=True)]
        )
        return cls(tuple(axes), tuple(in_order), home)

    @cached_property
    def variants(self) -> list[AlgorithmVariant]:
        return [spot.variant for spot in self.points]

    @cached_property
    def setting(self) -> VariantSettings:
        """What all its variants share."""
        first, *others = (variant.setting for variant in self.variants)
        shared = set(first.params).intersection(*(other.params for other in others))
        budget = first.budget if all(other.budget == first.budget for other in others) else None
        return replace(first, params=tuple(p for p in first.params if p in shared), budget=budget)


@dataclass(frozen=True, eq=False)
class SensitivitySweep:
    """What one figure shows: several series along one axis, or one series over several."""

    series: tuple[SweepSeries, ...]

    @property
    def axes(self) -> tuple[SweepAxis, ...]:
        return self.series[0].axes

    @cached_property
    def labels(self) -> list[str]:
        return distinct_labels([series.setting for series in self.series])

    @cached_property
    def points(self) -> list[SweepPoint]:
        return [spot for series in self.series for spot in series.points]

    @cached_property
    def variants(self) -> list[AlgorithmVariant]:
        return [spot.variant for spot in self.points]

    @cached_property
    def comparisons(self) -> list[CaseComparison]:
        found = dict.fromkeys(spot.comparison for spot in self.points)
        return sorted(found, key=lambda contest: (len(contest.case.units), contest.case.demands.sum()))

    @cached_property
    def levels(self) -> list[list[ParameterValue]]:
        """The values of each axis, in order."""
        return [sorted_levels(spot.coordinates[i] for spot in self.points) for i in range(len(self.axes))]

    @property
    def subject(self) -> str:
        """The case or, if the demand varies, the commonest name of the system."""
        if DEMAND not in self.axes:
            return self.comparisons[0].title
        names = [case_title(contest.case) for contest in self.comparisons]
        return max(names, key=names.count) + " (reconstructed)" * self.comparisons[0].case.reconstructed

    @property
    def measure(self) -> Quantity:
        return self.comparisons[0].reference.measure

    @property
    def reference_label(self) -> str:
        return " or ".join(sorted({contest.reference.label for contest in self.comparisons}, reverse=True))


def group_by(items: Iterable[Item], key: Callable[[Item], Hashable]) -> list[list[Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return list(groups.values())


def parameter_sweep_key(variant: AlgorithmVariant) -> Hashable:
    """Equal for the variants of a case that differ only in the values of their parameters."""
    setting = variant.setting
    return replace(setting, params=()), tuple(name for name, _ in setting.params)


def find_parameter_grids(contest: CaseComparison) -> list[SweepSeries]:
    found = []
    # In the order of their settings, since the contest's order depends on the results.
    for variants in group_by(sorted(contest.variants, key=lambda v: repr(v.setting)), parameter_sweep_key):
        names = [name for name, _ in variants[0].setting.params]
        by_point = {tuple(value for _, value in v.setting.params): v for v in variants}
        for axes, points in find_grids(list(by_point)):
            spots = [SweepPoint(tuple(p[axis] for axis in axes), contest, by_point[p]) for p in points]
            found.append(SweepSeries.from_points([SweepAxis(names[axis]) for axis in axes], spots, contest))
    return found


def find_budget_series(contests: Sequence[CaseComparison]) -> list[SweepSeries]:
    return [
        line
        for contest in contests
        for line in _find_series_along(
            BUDGET,
            [SweepPoint((v.result.evaluations,), contest, v) for v in contest.variants],
            contest,
            [_any_budget],
        )
    ]


def find_demand_series(contests: Sequence[CaseComparison]) -> list[SweepSeries]:
    """The loads of a day lie on no axis, so each stays a case of its own."""
    of_one_period = [contest for contest in contests if not contest.case.is_multi_period]
    return [
        line
        for system in group_by(of_one_period, lambda contest: system_key(contest.case))
        for line in _find_series_along(
            DEMAND,
            [SweepPoint((c.case.demands.item(),), c, v) for c in system for v in c.variants],
            system[0],
            [_same_budget],
        )
    ]


def find_copies_series(contests: Sequence[CaseComparison]) -> list[SweepSeries]:
    """The budget may grow with the system, as it does in most papers."""
    spots: dict[CaseComparison, list[SweepPoint]] = defaultdict(list)
    for contest, (index, times) in zip(
        contests, find_original_cases([c.case for c in contests]), strict=True
    ):
        spots[contests[index]] += [SweepPoint((times,), contest, variant) for variant in contest.variants]
    return [
        line
        for original, found in spots.items()
        for line in _find_series_along(
            COPIES, found, original, [_same_budget, _same_budget_per_copy, _any_budget]
        )
    ]


def join_grids_along_series(grids: Sequence[SweepSeries], lines: Sequence[SweepSeries]) -> list[SweepSeries]:
    """The grids, with those that recur along a line joined into one that has the line's axis too."""
    joined = list(grids)
    for line in lines:
        (axis,), values = line.axes, {spot.variant: spot.coordinates for spot in line.points}
        met = [
            (grid, values[variant])
            for grid in joined
            if axis not in grid.axes
            for variant in [v for v in grid.variants if v in values][:1]
        ]
        for layers in group_by(met, lambda layer: layer[0].axes):
            if len(layers) >= MIN_SWEEP_POINTS:
                spots = [
                    spot._replace(coordinates=spot.coordinates + at)
                    for grid, at in layers
                    for spot in grid.points
                ]
                joined = [grid for grid in joined if grid not in dict(layers)]
                joined.append(
                    SweepSeries.from_points([*layers[0][0].axes, axis], spots, line.base_comparison)
                )
    return joined


def _find_series_along(
    axis: SweepAxis,
    spots: Sequence[SweepPoint],
    home: CaseComparison,
    budget_rules: Sequence[Callable[[SweepPoint], Hashable]],
) -> list[SweepSeries]:
    """A line's variants agree by one of the rules. Tuned parameters may differ, as they do across cases."""
    lines = []
    left = sorted(spots, key=lambda spot: repr(spot.variant.setting))
    for rule in budget_rules:
        for open_tuned in (True, False):
            groups = defaultdict(list)
            for spot in left:
                setting = spot.variant.setting
                params = () if open_tuned and setting.tuned else setting.params
                groups[replace(setting, params=params, budget=None), rule(spot)].append(spot)
            left = []
            for group in groups.values():
                if len({spot.coordinates for spot in group}) == len(group) >= MIN_SWEEP_POINTS:
                    lines.append(SweepSeries.from_points([axis], group, home))
                else:
                    left += group
    return lines


def _same_budget(spot: SweepPoint) -> Hashable:
    return spot.variant.result.evaluations


def _same_budget_per_copy(spot: SweepPoint) -> Hashable:
    return spot.variant.result.evaluations / float(spot.coordinates[0])


def _any_budget(spot: SweepPoint) -> Hashable:
    return None


def _level_indices(values: Iterable[ParameterValue]) -> dict[ParameterValue, int]:
    return {value: place for place, value in enumerate(sorted_levels(values))}
