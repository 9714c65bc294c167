"""The figure of a Pareto front of cost and emission, with its bounds and the algorithms' results."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from eldlab.figures import style
from eldlab.records.fronts import Front
from eldlab.support.arrays import Floats

_MAX_REPEATS = 100  # drawn for one variant
_REGION_COLOUR = "#c4c4c4"


class CostEmissionPoints(NamedTuple):
    """The cost and emission of each repeat of one algorithm, best first, to plot beside a Pareto front."""

    label: str
    series_style: style.SeriesStyle
    costs: Floats
    emissions: Floats


def save_front_figure(front: Front, folder: Path) -> None:
    """Save the figure of a Pareto front in the folder, as front.png."""
    with style.styled():
        front_figure(front).savefig(folder / "front.png")


def front_figure(front: Front, results: Sequence[CostEmissionPoints] = ()) -> Figure:
    """Return a figure of cost against emission, with the Pareto front and any results of algorithms."""
    case, labels = front.case, [style.shortened(points.label, 48) for points in results]
    right = 0.8 + style.CHARACTER_WIDTH * max([18, *map(len, labels)])
    figure, axes = style.figure_with_axes(7.2 + right, 5.2, left=1.05, right=right, top=0.6)
    _draw_front(axes, front)
    for label, (_, series_style, costs, emissions) in zip(labels, results, strict=True):
        keywords: dict[str, Any] = {"ls": "", "marker": series_style.marker, "color": series_style.colour}
        others = style.evenly_spaced_indices(len(costs), _MAX_REPEATS)[1:]
        axes.plot(emissions[others], costs[others], ms=3.5, alpha=0.35, zorder=3, **keywords)
        axes.plot(emissions[0], costs[0], ms=8, mfc="none", mew=1.4, label=label, zorder=5, **keywords)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:z,.10g}"))
    axes.set(xlabel=f"Emission ({case.emission_unit})", ylabel=f"Cost ({case.cost_unit})")
    axes.grid()
    axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0, handlelength=1.6)
    best = front.points.iloc[front.compromise]
    name = style.shortened(case.name, 30) + case.data_mark
    values = (
        f"{best['cost']:,.2f} {case.cost_unit} and {case.emission_measure.text(best['emission'], 2, ',')}"
    )
    axes.set_title(f"{name}, {case.demand_text(',')}\nbest compromise {values}")
    return figure


def _draw_front(axes: Axes, front: Front) -> None:
    """Draw the points of a Pareto front, and shade the region in which the front must lie.

    No line joins the points, because between two of them the front may run anywhere in their rectangle.
    """
    points = front.points
    cost, emission, proven = (points[column].to_numpy() for column in ("cost", "emission", "proven"))
    lower_bounds = np.maximum.accumulate(points["lower_bound"].to_numpy())
    edges = np.repeat(emission, 2)[1:-1]
    below, above = np.repeat(lower_bounds[:-1], 2), np.repeat(cost[1:], 2)
    axes.fill_between(edges, below, above, color=_REGION_COLOUR, linewidth=0.5, label="where the front lies")
    if emission[-1] - front.emission_bound > 1e-4 * np.ptp(emission):
        # A cleaner dispatch may exist, at any cost.
        beyond = [front.emission_bound, emission[-1]]
        axes.fill_between(
            beyond, lower_bounds[-1], cost[-1] + 0.05 * np.ptp(cost), color=_REGION_COLOUR, linewidth=0.5
        )
    dot: dict[str, Any] = {"ls": "", "marker": "o", "ms": 3.5, "color": style.INK, "zorder": 4}
    for shown, label, face in ((proven, "proven point", style.INK), (~proven, "unproven point", "white")):
        if shown.any():
            axes.plot(emission[shown], cost[shown], mfc=face, label=label, **dot)
    best = front.points.iloc[front.compromise]
    axes.plot(
        best["emission"],
        best["cost"],
        "*",
        ms=15,
        mfc="#ffd92f",
        mec=style.INK,
        label="best compromise",
        zorder=4.5,
    )
