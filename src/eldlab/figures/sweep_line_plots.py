"""Line plots of the median gap along a sweep of one setting, with confidence intervals."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullLocator

from eldlab.figures import style
from eldlab.figures.style import CHARACTER_WIDTH
from eldlab.records.reference import GapReference
from eldlab.records.results import ParameterValue
from eldlab.statistics.pooling import AlgorithmVariant
from eldlab.statistics.sweeps import COPIES, DEMAND, SensitivitySweep, SweepSeries
from eldlab.support.arrays import Floats

_PLOT_WIDTH = 6.4  # inches
_GAP_HEIGHT, _OBJECTIVE_HEIGHT = 3.2, 2.0
_INFEASIBLE_HEIGHT = 1.04  # as a share of the plot's height
_RING: dict[str, Any] = {"ls": "", "marker": "o", "ms": 11, "mfc": "none", "mec": style.INK, "mew": 0.8}


def line_figure(sweep: SensitivitySweep, representatives: Collection[AlgorithmVariant]) -> Figure:
    """Return a figure of the median gap along a sweep of one setting, with a line for each algorithm.

    A ring marks each variant in `representatives`. If the sweep changes the case, a second panel above shows
    the median objective.
    """
    algorithms = [series.setting.algorithm for series in sweep.series]
    styles = style.distinct_styles(list(zip(sweep.labels, algorithms, strict=True)))
    names = [style.shortened(label, 44) for label in sweep.labels]
    shows_objective = sweep.axes[0] in (DEMAND, COPIES)
    legend_height = 0.18 * (len(names) + 3)
    if shows_objective:
        height = max(_GAP_HEIGHT, legend_height - _OBJECTIVE_HEIGHT)
        top = 0.55 + height + (_OBJECTIVE_HEIGHT + 0.35)
    else:
        height = max(_GAP_HEIGHT, legend_height)
        top = 0.55 + height
    legend_width = max(1.9, 0.8 + CHARACTER_WIDTH * max(map(len, names)))
    figure = style.blank_figure(1.1 + _PLOT_WIDTH + legend_width, top + 0.55)
    figure.text(0.01, 1 - 0.22 / figure.get_figheight(), style.shortened(sweep.subject, 80), size=10)
    axes = style.add_axes_at(figure, 1.1, 0.55, _PLOT_WIDTH, height)
    positions = _set_sweep_axis(axes, sweep, labelled=True)
    _set_median_gap_axis(axes, sweep)

    handles = []
    # The series are shifted a little, so that one's interval does not hide another's.
    shift = min(0.008, 0.3 * min(np.diff(list(positions.values()))) / len(names))
    for index, (label, series) in enumerate(zip(sweep.labels, sweep.series, strict=True)):
        x = _series_positions(series, positions) + shift * (index - (len(names) - 1) / 2)
        keywords = styles[label].plot_keywords
        if not _are_numbers(sweep.levels[0]):  # no value lies between two choices
            keywords["linestyle"] = ""
        medians = _median_gaps(series.variants)
        handles += axes.plot(x, _infinite_as_nan(medians), **keywords)
        _draw_intervals(axes, x, series, styles[label].colour)
        _plot_at_height(
            axes, x[np.isinf(medians)], _INFEASIBLE_HEIGHT, marker="x", color=styles[label].colour
        )
        has_ring = [variant in representatives for variant in series.variants]
        axes.add_line(Line2D(x[has_ring], _infinite_as_nan(medians[has_ring]), **_RING))

    if np.isfinite(_median_gaps([variant for variant in sweep.variants if variant in representatives])).any():
        handles.append(Line2D([], [], **_RING))
        names.append("in the comparisons")
    if np.isinf(_median_gaps(sweep.variants)).any():
        handles.append(Line2D([], [], ls="", marker="x", color=style.INK))
        names.append("median infeasible")
    if shows_objective:
        references = _references_by_position(sweep, positions)
        if not all(reference.can_judge_success for reference in references.values()):
            gaps = [reference.target_value - reference.value for reference in references.values()]
            handles += axes.plot(list(references), gaps, **style.BEST_KNOWN_LINE)
            names.append("best known schedule")
        axes = style.add_axes_at(figure, 1.1, top - _OBJECTIVE_HEIGHT, _PLOT_WIDTH, _OBJECTIVE_HEIGHT)
        handles.append(_draw_objectives(axes, sweep, styles))
        names.append(style.shortened(sweep.reference_label, 22))
    axes.legend(handles, names, loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0)
    return figure


def _median_gaps(variants: Sequence[AlgorithmVariant]) -> Floats:
    return np.array([variant.summary.median_ranking_score for variant in variants])


def _series_positions(series: SweepSeries, positions: Mapping[ParameterValue, float]) -> Floats:
    return np.array([positions[point.coordinates[0]] for point in series.points])


def _references_by_position(
    sweep: SensitivitySweep, positions: Mapping[ParameterValue, float]
) -> dict[float, GapReference]:
    references = {positions[point.coordinates[0]]: point.comparison.reference for point in sweep.points}
    return dict(sorted(references.items()))


def _is_log_spaced(values: Sequence[ParameterValue]) -> bool:
    """Return whether rising values suit a logarithmic axis.

    They do if they span a factor of four, and their ratios are more even than their differences.
    """
    numbers = np.array(values, dtype=float)
    if numbers[0] <= 0 or numbers[-1] < 4 * numbers[0]:
        return False
    steps, ratios = np.diff(numbers), np.diff(np.log(numbers))
    return bool(ratios.std() / ratios.mean() < steps.std() / steps.mean())


def _are_numbers(values: Sequence[ParameterValue]) -> bool:
    return not any(isinstance(value, str | bool) for value in values)


def _set_sweep_axis(axes: Axes, sweep: SensitivitySweep, labelled: bool) -> dict[ParameterValue, float]:
    """Set the x axis for the swept setting, and return the position of each value, from 0 to 1.

    The ticks are at the values that ran, as many as fit.
    """
    (axis,), (levels,) = sweep.axes, sweep.levels
    is_log = _are_numbers(levels) and _is_log_spaced(levels)
    coordinates = np.array(levels if _are_numbers(levels) else range(len(levels)), dtype=float)
    if is_log:
        coordinates = np.log(coordinates)
    positions = dict(
        zip(levels, ((coordinates - coordinates[0]) / np.ptp(coordinates)).tolist(), strict=True)
    )
    margin = 0.06 if _are_numbers(levels) else 0.5 / (len(levels) - 1)
    inches = _PLOT_WIDTH / (1 + 2 * margin)
    max_characters = (
        16 if _are_numbers(levels) else max(5, int(_PLOT_WIDTH / len(levels) / CHARACTER_WIDTH) - 1)
    )
    ticks, last_label_end = {}, -math.inf
    for value, position in positions.items():
        text = style.shortened(axis.text(value), max_characters)
        half_width = CHARACTER_WIDTH * (len(text) + 0.5) / 2
        if position * inches - half_width >= last_label_end:
            ticks[position], last_label_end = text, position * inches + half_width
    axes.set_xticks(list(ticks), [text if labelled else "" for text in ticks.values()])
    axes.set_xlim(-margin, 1 + margin)
    if labelled:
        title = style.shortened(axis.title, 60)
        axes.set_xlabel(f"{title}, on a log scale" if is_log else title)
    axes.grid(axis="y")
    return positions


def _set_median_gap_axis(axes: Axes, sweep: SensitivitySweep) -> None:
    """Set the y axis for the gaps. It is linear if they lie within a factor of 30, so that slopes show."""
    gaps = np.append(_median_gaps(sweep.variants), [variant.median_interval for variant in sweep.variants])
    finite = gaps[np.isfinite(gaps)]
    scale = style.GapAxisScale.for_gaps(finite, sweep.comparisons[0].reference)
    best_known = scale.best_known if len(sweep.comparisons) == 1 else None
    style.set_gap_axis(axes, scale._replace(reference=sweep.reference_label, best_known=best_known))
    if len(finite) and 0 < finite.max() < 30 * finite.min():
        axes.set_yscale("linear")
        axes.set_ylim(0, 1.08 * finite.max())
        _use_plain_ticks(axes)


def _draw_intervals(axes: Axes, x: Floats, series: SweepSeries, colour: str) -> None:
    """Draw the medians' confidence intervals. One that reaches the infeasible repeats ends in an arrow."""
    low, high = np.array([variant.median_interval for variant in series.variants]).T
    axes.vlines(
        x, _infinite_as_nan(low), np.minimum(high, axes.get_ylim()[1]), color=colour, linewidth=1, alpha=0.7
    )
    open_ended = x[np.isfinite(low) & np.isinf(high)]
    _plot_at_height(axes, open_ended, 1.0, marker="^", ms=4, color=colour)


def _plot_at_height(axes: Axes, x: Floats, height: float, **keywords: Any) -> None:
    if len(x):
        axes.plot(
            x, [height] * len(x), ls="", transform=axes.get_xaxis_transform(), clip_on=False, **keywords
        )


def _draw_objectives(axes: Axes, sweep: SensitivitySweep, styles: Mapping[str, style.SeriesStyle]) -> Line2D:
    """Draw each algorithm's median objective and the optimum, and return the line of the optimum."""
    positions = _set_sweep_axis(axes, sweep, labelled=False)
    references = _references_by_position(sweep, positions)
    optima = [reference.value for reference in references.values()]
    (line,) = axes.plot(list(references), optima, color="#c8c8c8", linewidth=4)
    for label, series in zip(sweep.labels, sweep.series, strict=True):
        values = _median_gaps(series.variants) + [variant.reference.value for variant in series.variants]
        axes.plot(
            _series_positions(series, positions),
            _infinite_as_nan(values),
            **styles[label].plot_keywords,
            lw=1,
        )
    axes.set_ylabel(f"Median {sweep.measure.name} ({sweep.measure.unit})")
    _use_plain_ticks(axes)
    return line


def _use_plain_ticks(axes: Axes) -> None:
    axes.yaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:z,.10g}"))


def _infinite_as_nan(values: Floats) -> Floats:
    """Return the values with NaN for each infinite (infeasible) one, so that a line is broken there."""
    return np.where(np.isfinite(values), values, np.nan)
