"""Convergence as papers draw it: the objective of one run against its iterations."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from eldlab.cases.model import Case
from eldlab.figures import style
from eldlab.figures.algorithm_comparisons import distinct_styles
from eldlab.records.reference import Reference
from eldlab.support.arrays import Floats

_ABREAST = 7  # entries of the legend


class ConvergenceCurve(NamedTuple):
    label: str
    algorithm: str
    iterations: Floats
    values: Floats


def iterations_figure(traces: Sequence[ConvergenceCurve], case: Case, reference: Reference) -> Figure:
    """Values on linear axes, and gaps on logarithmic ones, which show more. Use it in `style.styled()`."""
    looks = distinct_styles([(trace.label, trace.algorithm) for trace in traces])
    below = 0.65 + 0.2 * math.ceil((len(traces) + 1) / _ABREAST)
    figure = style.blank_figure(10, below + 3.7)
    values, gaps = (style.add_axes_at(figure, left, below, 3.9, 3.2) for left in (0.9, 5.85))
    for axes, origin in ((values, 0.0), (gaps, reference.value)):
        for place, (label, _, iterations, best) in enumerate(traces):
            marks = (0.04 * place, 0.25) if len(best) > 1 else None
            axes.plot(iterations, best - origin, **looks[label].plot_keywords, markevery=marks, label=label)
        axes.axhline(
            reference.value - origin, color=style.INK, linewidth=0.6, zorder=1, label=reference.label
        )
        axes.set_xlabel("Iteration")
        axes.grid(axis="y")
    values.set_ylabel(f"{case.measure.name.capitalize()} ({case.measure.unit})")
    every = np.concatenate([trace.values for trace in traces]) - reference.value
    style.set_gap_axis(gaps, style.GapScale.for_gaps(every, reference))
    last = max(1.0, *(trace.iterations[-1] for trace in traces))
    ticks = [0.0, *(10.0**power for power in range(int(math.log10(last)) + 1))]
    gaps.set_xscale("symlog", linthresh=1, linscale=0.5)
    gaps.set_xticks(ticks, map(style.tick_label, ticks))
    first = min(trace.iterations[0] for trace in traces)
    gaps.set_xlim(max(tick for tick in ticks if tick <= first) - 0.1, 1.15 * last)
    name = style.shortened(case.name, 30) + " (reconstructed)" * case.reconstructed
    values.set_title(
        f"{name}, {case.demand_text(',')}: the least {case.measure.name} so far in each method's best run",
        pad=12,
    )
    figure.legend(*values.get_legend_handles_labels(), loc="lower center", ncols=_ABREAST)
    return figure
