"""Which of a set of points lie on a grid. It knows nothing of runs: a point is a tuple of values."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from eldlab.records.results import ParameterValue

MIN_SWEEP_POINTS = 3  # two values of one quantity are a comparison, and get a test

Point = tuple[ParameterValue, ...]


class PointGrid(NamedTuple):
    """`axes` are the places in a point that vary. All `points` agree elsewhere."""

    axes: tuple[int, ...]
    points: frozenset[Point]


def find_grids(points: Sequence[Point]) -> list[PointGrid]:
    """Lines of three or more, and grids from 2 x 2 up; those with the most axes first.

    Grids may share points, as sweeps of one parameter at a time share the default. But each must bring
    two of its own, or every row of a grid would be a line too.
    """
    varied = [axis for axis in range(len(points[0])) if _points_with_neighbour(points, axis)]
    grids: list[PointGrid] = []
    left = set(points)
    for count in range(min(len(varied), int(math.log2(len(points)))), 0, -1):
        for axes in combinations(varied, count):
            if len(left) < 2:
                return grids
            for plane in _split_into_planes(points, axes):
                found = _grid_in_plane(plane, axes)
                if len(found) >= MIN_SWEEP_POINTS and len(found & left) >= 2:
                    grids.append(PointGrid(axes, frozenset(found)))
                    left -= found
    return grids


def sorted_levels(values: Iterable[ParameterValue]) -> list[ParameterValue]:
    """The distinct values: numbers rising, then words."""
    return sorted(set(values), key=lambda value: (isinstance(value, str), value))


def _split_into_planes(points: Sequence[Point], axes: tuple[int, ...]) -> Iterator[set[Point]]:
    planes = defaultdict(set)
    for point in points:
        planes[tuple(value for axis, value in enumerate(point) if axis not in axes)].add(point)
    return (plane for plane in planes.values() if len(plane) >= 2 ** len(axes))


def _grid_in_plane(plane: set[Point], axes: tuple[int, ...]) -> set[Point]:
    """Its core is the points with a neighbour along every axis, which a cross of two lines lacks."""
    core = plane
    while (inner := set.intersection(*(_points_with_neighbour(core, axis) for axis in axes))) != core:
        core = inner
    if not core:
        return core
    levels = {axis: {point[axis] for point in core} for axis in axes}
    inside = {point for point in plane if all(point[axis] in levels[axis] for axis in axes)}
    # A ragged edge belongs to the grid. One stray point, such as the default, gets no row of its own.
    ragged = inside.union(*(_points_with_neighbour(plane, axis) for axis in axes))
    cells = math.prod(len({point[axis] for point in ragged}) for axis in axes)
    return ragged if len(ragged) > max(len(inside) + 1, cells / 2) else inside


def _points_with_neighbour(points: Collection[Point], axis: int) -> set[Point]:
    """Those from which another differs in this axis alone."""
    rests = {point: point[:axis] + point[axis + 1 :] for point in points}
    counts = Counter(rests.values())
    return {point for point, rest in rests.items() if counts[rest] > 1}
