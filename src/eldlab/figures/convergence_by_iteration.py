"""The convergence figure that papers print: the objective of each algorithm's best run by iteration."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from eldlab.cases.model import Case
from eldlab.figures import style
from eldlab.records.reference import GapReference
from eldlab.support.arrays import Floats

_LEGEND_COLUMNS = 7


class ConvergenceCurve(NamedTuple):
    """One curve of a convergence figure: the best objective so far at each iteration of one run."""

    label: str
    algorithm: str
    iterations: Floats
    values: Floats


def iterations_figure(curves: Sequence[ConvergenceCurve], case: Case, reference: GapReference) -> Figure:
    """Return a figure of convergence by iteration, in two panels.

    The left has the objective on linear axes. The right has the gap on logarithmic axes, which show more.
    """
    styles = style.distinct_styles([(curve.label, curve.algorithm) for curve in curves])
    bottom = 0.65 + 0.2 * math.ceil((len(curves) + 1) / _LEGEND_COLUMNS)
    figure = style.blank_figure(10, bottom + 3.7)
    value_axes, gap_axes = (style.add_axes_at(figure, left, bottom, 3.9, 3.2) for left in (0.9, 5.85))
    for axes, origin in ((value_axes, 0.0), (gap_axes, reference.value)):
        for index, (label, _, iterations, best) in enumerate(curves):
            marker_spacing = (0.04 * index, 0.25) if len(best) > 1 else None
            axes.plot(
                iterations,
                best - origin,
                **styles[label].plot_keywords,
                markevery=marker_spacing,
                label=label,
            )
        axes.axhline(
            reference.value - origin, color=style.INK, linewidth=0.6, zorder=1, label=reference.label
        )
        axes.set_xlabel("Iteration")
        axes.grid(axis="y")
    value_axes.set_ylabel(f"{case.measure.name.capitalize()} ({case.measure.unit})")
    all_gaps = np.concatenate([curve.values for curve in curves]) - reference.value
    style.set_gap_axis(gap_axes, style.GapAxisScale.for_gaps(all_gaps, reference))
    last = max(1.0, *(curve.iterations[-1] for curve in curves))
    ticks = [0.0, *(10.0**power for power in range(int(math.log10(last)) + 1))]
    gap_axes.set_xscale("symlog", linthresh=1, linscale=0.5)
    gap_axes.set_xticks(ticks, map(style.tick_label, ticks))
    first = min(curve.iterations[0] for curve in curves)
    gap_axes.set_xlim(max(tick for tick in ticks if tick <= first) - 0.1, 1.15 * last)
    name = style.shortened(case.name, 30) + case.data_mark
    value_axes.set_title(
        f"{name}, {case.demand_text(',')}: the least {case.measure.name} so far in each method's best run",
        pad=12,
    )
    figure.legend(*value_axes.get_legend_handles_labels(), loc="lower center", ncols=_LEGEND_COLUMNS)
    return figure
