"""Gaps along one axis of a sweep. Call this, and save what it returns, inside `style.styled()`."""

import math
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullLocator

from eldlab.figures import style
from eldlab.figures.algorithm_comparisons import distinct_styles
from eldlab.figures.style import CHARACTER_WIDTH
from eldlab.records.results import ParameterValue
from eldlab.statistics.pooling import AlgorithmVariant
from eldlab.statistics.sweeps import COPIES, DEMAND, SensitivitySweep, SweepSeries
from eldlab.support.arrays import Floats

_PLOT = 6.4  # inches across
_GAP_HEIGHT, _VALUE_HEIGHT = 3.2, 2.0
_CEILING = 1.04  # where what is infeasible is drawn, as a share of the plot's height
_RING: dict[str, Any] = {"ls": "", "marker": "o", "ms": 11, "mfc": "none", "mec": style.INK, "mew": 0.8}


def line_figure(sweep: SensitivitySweep, standing: Collection[AlgorithmVariant]) -> Figure:
    """A line for each series, with a ring round those `standing`. If the case varies, also its objective."""
    looks = distinct_styles(
        [(name, s.setting.algorithm) for name, s in zip(sweep.labels, sweep.series, strict=True)]
    )
    names = [style.shortened(label, 44) for label in sweep.labels]
    with_value = sweep.axes[0] in (DEMAND, COPIES)
    height = max(_GAP_HEIGHT, 0.18 * (len(names) + 3) - with_value * _VALUE_HEIGHT)
    top = 0.55 + height + with_value * (_VALUE_HEIGHT + 0.35)
    figure = style.blank_figure(
        1.1 + _PLOT + max(1.9, 0.8 + CHARACTER_WIDTH * max(map(len, names))), top + 0.55
    )
    figure.text(0.01, 1 - 0.22 / figure.get_figheight(), style.shortened(sweep.subject, 80), size=10)
    axes = style.add_axes_at(figure, 1.1, 0.55, _PLOT, height)
    places = _sweep_axis(axes, sweep, labelled=True)
    _gap_axis(axes, sweep)

    handles, any_infeasible = [], False
    step = min(0.008, 0.3 * min(np.diff(list(places.values()))) / len(names))
    for turn, (label, series) in enumerate(zip(sweep.labels, sweep.series, strict=True)):
        # Side by side, so that one interval does not hide another.
        x = np.array([places[spot.coordinates[0]] for spot in series.points]) + step * (
            turn - (len(names) - 1) / 2
        )
        look = looks[label].plot_keywords
        if not _are_numbers(sweep.levels[0]):  # nothing lies between two choices
            look["linestyle"] = ""
        medians = np.array([variant.median_score for variant in series.variants])
        handles += axes.plot(x, _finite(medians), **look)
        _draw_intervals(axes, x, series, looks[label].colour)
        any_infeasible |= _mark_infeasible(axes, x[np.isinf(medians)], looks[label].colour)
        ringed = [variant in standing for variant in series.variants]
        axes.add_line(Line2D(x[ringed], _finite(medians[ringed]), **_RING))
    if any(variant in standing and math.isfinite(variant.median_score) for variant in sweep.variants):
        handles.append(Line2D([], [], **_RING))
        names.append("in the comparisons")
    if any_infeasible:
        handles.append(Line2D([], [], ls="", marker="x", color=style.INK))
        names.append("median infeasible")
    if with_value and not all(contest.reference.can_judge_success for contest in sweep.comparisons):
        references = sorted(
            {places[spot.coordinates[0]]: spot.comparison.reference for spot in sweep.points}.items()
        )
        gaps = [(place, reference.target_value - reference.value) for place, reference in references]
        handles += axes.plot(*np.transpose(gaps), **style.BEST_KNOWN_LINE)
        names.append("best schedule known")
    if with_value:
        axes = style.add_axes_at(figure, 1.1, top - _VALUE_HEIGHT, _PLOT, _VALUE_HEIGHT)
        handles.append(_draw_values(axes, sweep, looks))
        names.append(style.shortened(sweep.reference_label, 22))
    axes.legend(handles, names, loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0)
    return figure


def is_log_spaced(values: Sequence[ParameterValue]) -> bool:
    """Whether they span a factor of four, and their ratios are more even than their differences."""
    numbers = np.array(values, dtype=float)
    if numbers[0] <= 0 or numbers[-1] < 4 * numbers[0]:
        return False
    steps, ratios = np.diff(numbers), np.diff(np.log(numbers))
    return bool(ratios.std() / ratios.mean() < steps.std() / steps.mean())


def _are_numbers(values: Sequence[ParameterValue]) -> bool:
    return not any(isinstance(value, str | bool) for value in values)


def _sweep_axis(axes: Axes, sweep: SensitivitySweep, labelled: bool) -> dict[ParameterValue, float]:
    """The place of each value, from 0 to 1. Ticks are at the values that ran, as many as fit."""
    (axis,), (levels,) = sweep.axes, sweep.levels
    is_log = _are_numbers(levels) and is_log_spaced(levels)
    spread = np.array(levels if _are_numbers(levels) else range(len(levels)), dtype=float)
    spread = np.log(spread) if is_log else spread
    places = dict(zip(levels, ((spread - spread[0]) / np.ptp(spread)).tolist(), strict=True))
    margin = 0.06 if _are_numbers(levels) else 0.5 / (len(levels) - 1)
    inches = _PLOT / (1 + 2 * margin)
    room = 16 if _are_numbers(levels) else max(5, int(_PLOT / len(levels) / CHARACTER_WIDTH) - 1)
    ticks, end = {}, -math.inf
    for value, place in places.items():
        text = style.shortened(axis.text(value), room)
        half = CHARACTER_WIDTH * (len(text) + 0.5) / 2
        if place * inches - half >= end:
            ticks[place], end = text, place * inches + half
    axes.set_xticks(list(ticks), [text * labelled for text in ticks.values()])
    axes.set_xlim(-margin, 1 + margin)
    axes.set_xlabel((style.shortened(axis.title, 60) + ", on a log scale" * is_log) * labelled)
    axes.grid(axis="y")
    return places


def _gap_axis(axes: Axes, sweep: SensitivitySweep) -> None:
    """Linear if the gaps lie within a factor of 30, where decades would flatten the lines."""
    gaps = np.array([[variant.median_score, *variant.median_interval] for variant in sweep.variants])
    finite = gaps[np.isfinite(gaps)]
    scale = style.GapScale.for_gaps(finite, sweep.comparisons[0].reference)
    best_known = scale.best_known if len(sweep.comparisons) == 1 else None
    style.set_gap_axis(axes, scale._replace(reference=sweep.reference_label, best_known=best_known))
    if len(finite) and 0 < finite.max() < 30 * finite.min():
        axes.set_yscale("linear")
        axes.set_ylim(0, 1.08 * finite.max())
        _plain_ticks(axes)


def _draw_intervals(axes: Axes, x: Floats, series: SweepSeries, colour: str) -> None:
    """One that reaches the infeasible repeats ends in an arrow at the top."""
    low, high = np.array([variant.median_interval for variant in series.variants]).T
    axes.vlines(x, _finite(low), np.minimum(high, axes.get_ylim()[1]), color=colour, linewidth=1, alpha=0.7)
    open_ended = x[np.isfinite(low) & np.isinf(high)]
    _plot_at_height(axes, open_ended, 1.0, marker="^", ms=4, color=colour)


def _mark_infeasible(axes: Axes, x: Floats, colour: str) -> bool:
    _plot_at_height(axes, x, _CEILING, marker="x", color=colour)
    return bool(len(x))


def _plot_at_height(axes: Axes, x: Floats, height: float, **paint: Any) -> None:
    if len(x):
        axes.plot(x, [height] * len(x), ls="", transform=axes.get_xaxis_transform(), clip_on=False, **paint)


def _draw_values(axes: Axes, sweep: SensitivitySweep, looks: dict[str, style.SeriesStyle]) -> Line2D:
    """Returns the line of the optimum."""
    places = _sweep_axis(axes, sweep, labelled=False)
    optima = sorted(
        {places[spot.coordinates[0]]: spot.comparison.reference.value for spot in sweep.points}.items()
    )
    (line,) = axes.plot(*np.transpose(optima), color="#c8c8c8", linewidth=4)
    for label, series in zip(sweep.labels, sweep.series, strict=True):
        values = np.array([variant.reference.value + variant.median_score for variant in series.variants])
        axes.plot(
            [places[spot.coordinates[0]] for spot in series.points],
            _finite(values),
            **looks[label].plot_keywords,
            lw=1,
        )
    axes.set_ylabel(f"Median {sweep.measure.name} ({sweep.measure.unit})")
    _plain_ticks(axes)
    return line


def _plain_ticks(axes: Axes) -> None:
    axes.yaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:z,.10g}"))


def _finite(values: Floats) -> Floats:
    """With NaN, which leaves a gap in a line, for what is infeasible."""
    return np.where(np.isfinite(values), values, np.nan)
