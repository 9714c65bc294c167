"""The figure of a multi-period schedule: the units' hourly outputs, stacked, against the load."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MultipleLocator

from eldlab.cases.model import Case
from eldlab.figures import style
from eldlab.support.arrays import Floats

_GROUPS = 10
_MAX_NAMED_UNITS = 3 * _GROUPS
_MAX_HOURS_WITH_EDGES = 100  # with more, the edges of the steps would hide the bands
_GROUP_COLOURS = colormaps["YlGnBu"](np.linspace(0.85, 0.12, _GROUPS))
_UNIT_COLOURS = (  # from Paul Tol's schemes; the legend's order tells the bands apart in grey
    "#77aadd", "#ee8866", "#eedd88", "#44bb99", "#aa4499", "#99ddff", "#999933", "#ffaabb", "#4455aa",
    "#bbbbbb", "#cc6677", "#117733", "#bbcc33", "#ddaa33", "#882255",
)  # fmt: skip


@dataclass(frozen=True)
class ScheduleDrawing:
    """A stacked chart of each unit's output in each hour of a schedule, with the load as a line."""

    case: Case
    schedule: Floats
    title: str

    def figure(self) -> Figure:
        """Return the stacked chart as a new figure."""
        figure, axes = style.figure_with_axes(9, 4.6, right=1.75, top=0.55)
        hours = self.case.hours
        edges = np.arange(hours + 1) + 0.5
        above, below, handles = np.zeros(hours + 1), np.zeros(hours + 1), []
        edge_width = 0.6 if hours <= _MAX_HOURS_WITH_EDGES else 0.0
        for label, colour, outputs in self._bands():
            steps = np.append(outputs, outputs[-1])
            base = np.where(steps < 0, below, above)  # a negative output hangs below the axis
            keywords = {"facecolor": colour, "edgecolor": "white", "lw": edge_width}
            handles.append(axes.fill_between(edges, base, base + steps, step="post", label=label, **keywords))
            above, below = above + steps.clip(min=0), below + steps.clip(max=0)
        load = np.append(self.case.demands, self.case.demands[-1])
        load_width = 1.6 if hours <= _MAX_HOURS_WITH_EDGES else 0.8
        line = axes.step(edges, load, where="post", color=style.INK, linewidth=load_width, label="load")
        axes.legend(
            handles=[*line, *handles[::-1]], loc="upper left", bbox_to_anchor=(1, 1), handlelength=1.6
        )
        tick_spacing = next(
            (step for step in (1, 2, 6, 12) if hours <= 12 * step), 24 * math.ceil(hours / 288)
        )
        axes.xaxis.set_major_locator(MultipleLocator(tick_spacing))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:z,.10g}"))
        top = max(above.max(), load.max(), 1e-3)
        axes.set(
            xlim=edges[[0, -1]], ylim=(1.04 * below.min(), 1.04 * top), xlabel="Hour", ylabel="Output (MW)"
        )
        axes.set_title(self.title)
        axes.grid(axis="y")
        return figure

    def save(self, path: Path) -> None:
        """Save the stacked chart as an image file."""
        self.figure().savefig(path)

    def _bands(self) -> Iterator[tuple[str, Any, Floats]]:
        """Yield the label, colour and hourly outputs of each band of the stack, from the bottom up.

        The steadiest units come first, so that those which follow the load lie on top. In a large case,
        several units share a band.
        """
        units, outputs = self.case.units, self.schedule.T
        order = np.argsort(outputs.std(axis=1).round(6), kind="stable")
        if len(units) <= len(_UNIT_COLOURS):
            for index in order:
                name = units[index].name
                label = f"Unit {name}" if name[:1].isdigit() else name
                yield style.shortened(label, 18), _UNIT_COLOURS[index], outputs[index]
            return
        remarks = {0: ", steadiest", _GROUPS - 1: ", most varied"}
        for band, group in enumerate(np.array_split(order, _GROUPS)):
            label = f"{len(group):,} units{remarks.get(band, '')}"
            if len(units) <= _MAX_NAMED_UNITS:
                label = style.shortened(", ".join(units[i].name for i in sorted(group)), 22)
            yield label, _GROUP_COLOURS[band], outputs[group].sum(axis=0)
