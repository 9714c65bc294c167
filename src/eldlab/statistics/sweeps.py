"""The sweeps among the variants: over parameters, the budget, the demand or copies of a system.

They are found in the data, so runs from different commands and days can form one.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeVar

from eldlab.cases.objectives import Measure
from eldlab.records.case_settings import title_of
from eldlab.records.results import Value
from eldlab.statistics.grids import MIN_LINE, Point, find_grids, ordered
from eldlab.statistics.pooling import Contest, Variant
from eldlab.statistics.settings import Setting, labels
from eldlab.statistics.systems import originals, system_of

Item = TypeVar("Item")


class Axis(NamedTuple):
    """`heading` has the unit. It is empty for a parameter, which so differs from a quantity of its name."""

    name: str
    heading: str = ""

    @property
    def title(self) -> str:
        return self.heading or self.name

    def text(self, value: Value) -> str:
        if isinstance(value, str | bool):
            return str(value)
        return format(value, ",.10g" if self.heading or isinstance(value, int) else ".6g")

    def phrase(self, value: Value) -> str:
        return f"{self.name}={self.text(value)}"


BUDGET = Axis("budget", "Budget (evaluations)")
DEMAND = Axis("demand", "Demand (MW)")
COPIES = Axis("copies", "Copies")


class Spot(NamedTuple):
    """A variant at its place on the axes of a series."""

    at: Point
    contest: Contest
    variant: Variant


@dataclass(frozen=True, eq=False)
class Series:
    """The variants of one algorithm that differ only along `axes`. `home` is what its figure is of."""

    axes: tuple[Axis, ...]
    spots: tuple[Spot, ...]
    home: Hashable

    @classmethod
    def of(cls, axes: Sequence[Axis], spots: Sequence[Spot], home: Hashable) -> "Series":
        places = [_places(spot.at[i] for spot in spots) for i in range(len(axes))]
        in_order = sorted(spots, key=lambda spot: [p[v] for p, v in zip(places, spot.at, strict=True)])
        return cls(tuple(axes), tuple(in_order), home)

    @cached_property
    def variants(self) -> list[Variant]:
        return [spot.variant for spot in self.spots]

    @cached_property
    def setting(self) -> Setting:
        """What all its variants share."""
        first, *others = (variant.setting for variant in self.variants)
        shared = set(first.params).intersection(*(other.params for other in others))
        budget = first.budget if all(other.budget == first.budget for other in others) else None
        return replace(first, params=tuple(p for p in first.params if p in shared), budget=budget)


@dataclass(frozen=True, eq=False)
class Sweep:
    """What one figure shows: several series along one axis, or one series over several."""

    series: tuple[Series, ...]

    @property
    def axes(self) -> tuple[Axis, ...]:
        return self.series[0].axes

    @cached_property
    def labels(self) -> list[str]:
        return labels([series.setting for series in self.series])

    @cached_property
    def spots(self) -> list[Spot]:
        return [spot for series in self.series for spot in series.spots]

    @cached_property
    def variants(self) -> list[Variant]:
        return [spot.variant for spot in self.spots]

    @cached_property
    def contests(self) -> list[Contest]:
        found = dict.fromkeys(spot.contest for spot in self.spots)
        return sorted(found, key=lambda contest: (len(contest.case.units), contest.case.demands.sum()))

    @cached_property
    def levels(self) -> list[list[Value]]:
        """The values of each axis, in order."""
        return [ordered(spot.at[i] for spot in self.spots) for i in range(len(self.axes))]

    @property
    def subject(self) -> str:
        """The case or, if the demand varies, the commonest name of the system."""
        if DEMAND not in self.axes:
            return self.contests[0].title
        names = [title_of(contest.case) for contest in self.contests]
        return max(names, key=names.count) + " (reconstructed)" * self.contests[0].case.reconstructed

    @property
    def measure(self) -> Measure:
        return self.contests[0].reference.measure

    @property
    def reference_label(self) -> str:
        return " or ".join(sorted({contest.reference.label for contest in self.contests}, reverse=True))


def grouped(items: Iterable[Item], key: Callable[[Item], Hashable]) -> list[list[Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return list(groups.values())


def family(variant: Variant) -> Hashable:
    """Equal for the variants of a case that differ only in the values of their parameters."""
    setting = variant.setting
    return replace(setting, params=()), tuple(name for name, _ in setting.params)


def parameter_grids(contest: Contest) -> list[Series]:
    found = []
    # In the order of their settings, since the contest's order depends on the results.
    for variants in grouped(sorted(contest.variants, key=lambda v: repr(v.setting)), family):
        names = [name for name, _ in variants[0].setting.params]
        by_point = {tuple(value for _, value in v.setting.params): v for v in variants}
        for axes, points in find_grids(list(by_point)):
            spots = [Spot(tuple(p[axis] for axis in axes), contest, by_point[p]) for p in points]
            found.append(Series.of([Axis(names[axis]) for axis in axes], spots, contest))
    return found


def budget_lines(contests: Sequence[Contest]) -> list[Series]:
    return [
        line
        for contest in contests
        for line in _lines(
            BUDGET,
            [Spot((v.result.evaluations,), contest, v) for v in contest.variants],
            contest,
            [_any_budget],
        )
    ]


def demand_lines(contests: Sequence[Contest]) -> list[Series]:
    """The loads of a day lie on no axis, so each stays a case of its own."""
    of_one_period = [contest for contest in contests if not contest.case.is_day]
    return [
        line
        for system in grouped(of_one_period, lambda contest: system_of(contest.case))
        for line in _lines(
            DEMAND,
            [Spot((c.case.demands.item(),), c, v) for c in system for v in c.variants],
            system[0],
            [_same_budget],
        )
    ]


def copies_lines(contests: Sequence[Contest]) -> list[Series]:
    """The budget may grow with the system, as it does in most papers."""
    spots: dict[Contest, list[Spot]] = defaultdict(list)
    for contest, (index, times) in zip(contests, originals([c.case for c in contests]), strict=True):
        spots[contests[index]] += [Spot((times,), contest, variant) for variant in contest.variants]
    return [
        line
        for original, found in spots.items()
        for line in _lines(COPIES, found, original, [_same_budget, _same_budget_a_copy, _any_budget])
    ]


def crossed(grids: Sequence[Series], lines: Sequence[Series]) -> list[Series]:
    """The grids, with those that recur along a line joined into one that has the line's axis too."""
    joined = list(grids)
    for line in lines:
        (axis,), values = line.axes, {spot.variant: spot.at for spot in line.spots}
        met = [
            (grid, values[variant])
            for grid in joined
            if axis not in grid.axes
            for variant in [v for v in grid.variants if v in values][:1]
        ]
        for layers in grouped(met, lambda layer: layer[0].axes):
            if len(layers) >= MIN_LINE:
                spots = [spot._replace(at=spot.at + at) for grid, at in layers for spot in grid.spots]
                joined = [grid for grid in joined if grid not in dict(layers)]
                joined.append(Series.of([*layers[0][0].axes, axis], spots, line.home))
    return joined


def _lines(
    axis: Axis, spots: Sequence[Spot], home: Contest, budget_rules: Sequence[Callable[[Spot], Hashable]]
) -> list[Series]:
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
                if len({spot.at for spot in group}) == len(group) >= MIN_LINE:
                    lines.append(Series.of([axis], group, home))
                else:
                    left += group
    return lines


def _same_budget(spot: Spot) -> Hashable:
    return spot.variant.result.evaluations


def _same_budget_a_copy(spot: Spot) -> Hashable:
    return spot.variant.result.evaluations / float(spot.at[0])


def _any_budget(spot: Spot) -> Hashable:
    return None


def _places(values: Iterable[Value]) -> dict[Value, int]:
    return {value: place for place, value in enumerate(ordered(values))}
