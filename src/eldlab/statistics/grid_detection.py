"""Find the lines and rectangular grids in a set of points, to recognise sweeps over parameters.

This module knows nothing of runs: a point is a tuple of values.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from eldlab.records.results import ParameterValue

MIN_SWEEP_POINTS = 3  # two values of one quantity are a comparison, and get a test

Point = tuple[ParameterValue, ...]


class SweepGrid(NamedTuple):
    """Points that form a line or a rectangular grid.

    `axes` are the indices of the coordinates that vary. All `points` agree in the other coordinates.
    """

    axes: tuple[int, ...]
    points: frozenset[Point]


def find_grids(points: Sequence[Point]) -> list[SweepGrid]:
    """Return the lines of three or more points and the grids from 2 x 2 up, those with most axes first.

    Grids may share points, as sweeps of one parameter at a time share the default. But each grid must have
    two points of its own, or every row of a grid would count as a line too.
    """
    varied_axes = [axis for axis in range(len(points[0])) if _points_with_neighbour(points, axis)]
    grids: list[SweepGrid] = []
    uncovered = set(points)
    for count in range(min(len(varied_axes), int(math.log2(len(points)))), 0, -1):
        for axes in combinations(varied_axes, count):
            if len(uncovered) < 2:
                return grids
            for plane in _split_into_planes(points, axes):
                found = _grid_in_plane(plane, axes)
                if len(found) >= MIN_SWEEP_POINTS and len(found & uncovered) >= 2:
                    grids.append(SweepGrid(axes, frozenset(found)))
                    uncovered -= found
    return grids


def sorted_levels(values: Iterable[ParameterValue]) -> list[ParameterValue]:
    """Return the distinct values in order: numbers rising, and then words."""
    return sorted(set(values), key=lambda value: (isinstance(value, str), value))


def _split_into_planes(points: Sequence[Point], axes: tuple[int, ...]) -> Iterator[set[Point]]:
    """Group the points that agree outside these axes. Groups too small to be a grid are left out."""
    planes = defaultdict(set)
    for point in points:
        planes[tuple(value for axis, value in enumerate(point) if axis not in axes)].add(point)
    return (plane for plane in planes.values() if len(plane) >= 2 ** len(axes))


def _grid_in_plane(plane: set[Point], axes: tuple[int, ...]) -> set[Point]:
    """Return the points of a plane that form a grid over these axes, or an empty set.

    The core of a grid is the points that have a neighbour along every axis. A cross of two lines has no core.
    """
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
    """Return the points from which some other point differs along this axis alone."""
    other_coordinates = {point: point[:axis] + point[axis + 1 :] for point in points}
    counts = Counter(other_coordinates.values())
    return {point for point, others in other_coordinates.items() if counts[others] > 1}
