"""Cost against emission: the curve with its bounds, and runs beside it. Draw and save in `style.styled()`."""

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

_MOST_REPEATS = 100  # drawn of one cloud
_BAND = "#c4c4c4"


class CostEmissionPoints(NamedTuple):
    """The repeats of one run, its best first."""

    label: str
    look: style.SeriesStyle
    costs: Floats
    emissions: Floats


def save_front_figure(front: Front, folder: Path) -> None:
    with style.styled():
        front_figure(front).savefig(folder / "front.png")


def front_figure(front: Front, clouds: Sequence[CostEmissionPoints] = ()) -> Figure:
    case, labels = front.case, [style.shortened(cloud.label, 48) for cloud in clouds]
    right = 0.8 + style.CHARACTER_WIDTH * max([18, *map(len, labels)])
    figure, axes = style.figure_with_axes(7.2 + right, 5.2, left=1.05, right=right, top=0.6)
    _draw_curve(axes, front)
    for label, (_, look, costs, emissions) in zip(labels, clouds, strict=True):
        paint: dict[str, Any] = {"ls": "", "marker": look.marker, "color": look.colour}
        some = np.linspace(0, len(costs) - 1, min(len(costs), _MOST_REPEATS)).round().astype(int)[1:]
        axes.plot(emissions[some], costs[some], ms=3.5, alpha=0.35, zorder=3, **paint)
        axes.plot(emissions[0], costs[0], ms=8, mfc="none", mew=1.4, label=label, zorder=5, **paint)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:z,.10g}"))
    axes.set(xlabel=f"Emission ({case.emission_unit})", ylabel=f"Cost ({case.cost_unit})")
    axes.grid()
    axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0, handlelength=1.6)
    best = front.points.iloc[front.compromise]
    name = style.shortened(case.name, 30) + " (reconstructed)" * case.reconstructed
    pair = f"{best['cost']:,.2f} {case.cost_unit} and {case.emission_measure.text(best['emission'], 2, ',')}"
    axes.set_title(f"{name}, {case.demand_text(',')}\ncompromise {pair}")
    return figure


def _draw_curve(axes: Axes, front: Front) -> None:
    """No line joins the points: between two, the curve may run anywhere in their box."""
    points = front.points
    cost, emission, proven = (points[column].to_numpy() for column in ("cost", "emission", "proven"))
    floor = np.maximum.accumulate(points["lower_bound"].to_numpy())
    edges = np.repeat(emission, 2)[1:-1]
    axes.fill_between(
        edges, np.repeat(floor[:-1], 2), np.repeat(cost[1:], 2), color=_BAND, linewidth=0.5,
        label="where the curve lies",
    )  # fmt: skip
    if emission[-1] - front.emission_bound > 1e-4 * np.ptp(emission):  # a cleaner one may exist, at any cost
        beyond = [front.emission_bound, emission[-1]]
        axes.fill_between(beyond, floor[-1], cost[-1] + 0.05 * np.ptp(cost), color=_BAND, linewidth=0.5)
    dot: dict[str, Any] = {"ls": "", "marker": "o", "ms": 3.5, "color": style.INK, "zorder": 4}
    for shown, label, face in ((proven, "proven point", style.INK), (~proven, "unproven point", "white")):
        if shown.any():
            axes.plot(emission[shown], cost[shown], mfc=face, label=label, **dot)
    at = front.compromise
    axes.plot(
        emission[at], cost[at], "*", ms=15, mfc="#ffd92f", mec=style.INK, label="compromise", zorder=4.5
    )
