"""Figures that compare algorithms: convergence, final gaps, targets reached and critical difference."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from eldlab.figures import style
from eldlab.records.summary import RepeatSummary
from eldlab.statistics import rank_tests
from eldlab.statistics.pooling import MAX_SHOWN, AlgorithmVariant, CaseComparison
from eldlab.statistics.ranking import AlgorithmRanking
from eldlab.support.arrays import Floats
from eldlab.support.plurals_and_lists import counted

MAX_POINTS = 100  # repeats drawn for one variant

_WIDTH = 9.0  # inches
_PER_PANEL = 4  # more quartile bands than this hide one another
_MAX_LABEL = 52


def _variant_styles(comparison: CaseComparison) -> dict[str, style.SeriesStyle]:
    return style.distinct_styles([(variant.label, variant.setting.algorithm) for variant in comparison.shown])


def _short_label(text: str) -> str:
    return style.shortened(text, _MAX_LABEL)


def _text_width(labels: Sequence[str]) -> float:
    return style.CHARACTER_WIDTH * max(map(len, labels))


def convergence_figure(comparison: CaseComparison) -> Figure:
    """Return a figure of each algorithm's convergence on one case: the median gap and its quartiles.

    Each panel has a few variants, best first, with the medians of the others in grey. All share their axes.
    """
    variants, styles = comparison.shown, _variant_styles(comparison)
    panels = math.ceil(len(variants) / _PER_PANEL)
    columns, rows = min(panels, 2), math.ceil(panels / 2)
    names = {variant: _legend_name(variant) for variant in variants}
    entry_width = _text_width(list(names.values())) + 0.52
    width = max(_WIDTH / columns, entry_width + 0.8)
    legend_columns = next((count for count in (4, 2) if count * entry_width <= width - 0.6), 1)
    legend_height = 0.12 + 0.18 * math.ceil(min(len(variants), _PER_PANEL) / legend_columns)
    height = legend_height + (3.7 if panels == 1 else 2.8)
    figure = style.blank_figure(columns * width, rows * height + 0.3)
    figure.text(0.01, 1 - 0.2 / figure.get_figheight(), _short_label(comparison.title), size=10)

    quartiles = {}
    for variant in variants:
        gaps = variant.result.convergence - comparison.reference.value
        quartiles[variant] = np.quantile(gaps, [0.25, 0.5, 0.75], axis=0)
    all_gaps = np.concatenate([band.ravel() for band in quartiles.values()])
    scale = style.GapAxisScale.for_gaps(all_gaps, comparison.reference)

    panel_starts = np.ceil(np.linspace(0, len(variants), panels + 1)).astype(int)
    for panel, (start, end) in enumerate(pairwise(panel_starts)):
        left, bottom = panel % columns * width, (rows - 1 - panel // columns) * height
        axes = style.add_axes_at(
            figure, left + 0.9, bottom + 0.55, width - 1.1, height - 0.55 - legend_height
        )
        for variant in (*variants[:start], *variants[end:]):
            median = quartiles[variant][1]
            axes.plot(variant.result.checkpoints, median, color="#d0d0d0", linewidth=0.6, zorder=1)
        lines = []
        for index, variant in enumerate(variants[start:end]):
            series_style, checkpoints = styles[variant.label], variant.result.checkpoints
            low, median, high = quartiles[variant]
            axes.fill_between(checkpoints, low, high, color=series_style.colour, alpha=0.18, linewidth=0)
            marker_spacing = (0.04 * (index + 1), 0.2)
            lines += axes.plot(checkpoints, median, **series_style.plot_keywords, markevery=marker_spacing)
        axes.axhline(0, color=style.INK, linewidth=0.6, zorder=1)
        style.set_evaluations_axis(axes, max(variant.result.evaluations for variant in variants))
        style.set_gap_axis(axes, scale)
        axes.grid(axis="y")
        axes.legend(
            lines,
            [names[variant] for variant in variants[start:end]],
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=legend_columns,
            borderaxespad=0,
            borderpad=0.2,
        )
    return figure


def _legend_name(variant: AlgorithmVariant) -> str:
    if infeasible := int((~variant.summary.feasible).sum()):
        return f"{style.shortened(variant.label, 34)}, {infeasible:,} infeasible"
    return _short_label(variant.label)


def final_gap_figure(comparison: CaseComparison) -> Figure:
    """Return a box plot of each algorithm's final gaps on one case, with its feasible repeats as points."""
    variants, styles = comparison.shown, _variant_styles(comparison)
    names = [_short_label(variant.label) for variant in variants]
    counts = [_describe_counts(variant.summary) for variant in variants]
    height = 1.0 + 0.3 * max(len(variants), 3)
    left, right = _text_width(names) + 0.3, _text_width(counts) + 0.2
    figure, axes = style.figure_with_axes(max(_WIDTH, left + right + 5), height, left=left, right=right)
    for row, variant in enumerate(variants):
        axes.text(1.02, row, counts[row], transform=axes.get_yaxis_transform(), va="center", size=8)
        gaps = np.sort(variant.summary.ranking_scores[variant.summary.feasible])
        if len(gaps):
            _draw_box_and_points(axes, row, gaps, styles[variant.label])
    scores = np.concatenate([variant.summary.ranking_scores for variant in variants])
    style.set_gap_axis(axes, style.GapAxisScale.for_gaps(scores, comparison.reference), vertical=False)
    axes.set_yticks(range(len(variants)), names)
    axes.set_ylim(len(variants) - 0.4, -0.6)
    axes.grid(axis="x")
    axes.set_title(_short_label(comparison.title))
    return figure


def _draw_box_and_points(axes: Axes, row: int, sorted_gaps: Floats, series_style: style.SeriesStyle) -> None:
    colour = series_style.colour
    low, median, high = np.quantile(sorted_gaps, [0.25, 0.5, 0.75])
    axes.fill_between([low, high], row - 0.36, row + 0.36, color=colour, alpha=0.2, linewidth=0)
    axes.plot([median, median], [row - 0.38, row + 0.38], color=style.INK, zorder=3)
    points = sorted_gaps[style.evenly_spaced_indices(len(sorted_gaps), MAX_POINTS)]
    # Steps of the golden ratio spread the points evenly, and in the same way in every report.
    spread = (np.arange(len(points)) * 0.618 + 0.5) % 1 - 0.5
    axes.plot(points, row + 0.55 * spread, ls="", marker=series_style.marker, color=colour, ms=3.5, alpha=0.8)


def _describe_counts(summary: RepeatSummary) -> str:
    repeats = len(summary.feasible)
    text = counted(repeats, "run")
    if summary.reference.can_judge_success:
        text = f"{summary.successes.sum():,} of {repeats:,} successful"
    if infeasible := int((~summary.feasible).sum()):
        text += f", {infeasible:,} infeasible"
    return text


def targets_figure(ranking: AlgorithmRanking) -> Figure:
    """Return a figure of the share of target gaps that each algorithm reaches, against the evaluations.

    The legend lists the algorithms in the order in which their curves end.
    """
    algorithms = sorted(ranking.algorithms[:MAX_SHOWN], key=lambda ranked: -ranked.targets_reached[1][-1])
    styles = style.distinct_styles([(ranked.label, ranked.algorithm) for ranked in algorithms])
    names = [_short_label(ranked.label) for ranked in algorithms]
    right = _text_width(names) + 0.8
    figure, axes = style.figure_with_axes(max(_WIDTH, right + 6), 4.8, right=right)
    lines = []
    for index, ranked in enumerate(algorithms):
        marker_spacing = (0.02 + 0.13 * index / len(algorithms), 0.15)
        lines += axes.plot(
            *ranked.targets_reached, **styles[ranked.label].plot_keywords, markevery=marker_spacing
        )
    style.set_evaluations_axis(axes, max(int(ranked.targets_reached[0][-1]) for ranked in algorithms))
    axes.set(ylim=(-0.02, 1.02), ylabel="Targets reached (% of all)")
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.grid()
    axes.legend(lines, names, loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0)
    cases = ranking.comparisons
    axes.set_title(_short_label(cases[0].title) if len(cases) == 1 else f"{len(cases):,} cases")
    return figure


def critical_difference_figure(ranking: AlgorithmRanking, test: rank_tests.FriedmanResult) -> Figure:
    """Return Demsar's critical difference diagram of the algorithms' mean ranks.

    A bar joins each group of algorithms that do not differ significantly.
    """
    algorithms, count = ranking.algorithms[:MAX_SHOWN], len(ranking.algorithms)
    styles = style.distinct_styles([(ranked.label, ranked.algorithm) for ranked in algorithms])
    ranks = np.array([ranked.ranks.mean() for ranked in algorithms])
    least_difference = test.critical_difference if test.p < rank_tests.ALPHA else np.inf
    groups = rank_tests.indistinguishable_groups(ranks, least_difference)
    names = [
        f"{_short_label(ranked.label)}  {rank:.2f}" for ranked, rank in zip(algorithms, ranks, strict=True)
    ]
    names_on_left = math.ceil(len(algorithms) / 2)
    margin = _text_width(names) + 0.3
    first_name_row = 0.5 * len(groups) + 1.2
    depth = first_name_row + names_on_left - 0.4
    figure, axes = style.figure_with_axes(
        max(_WIDTH, 2 * margin + 4), 1.1 + 0.24 * depth, left=margin, right=margin, bottom=0.1, top=1.0
    )
    last_rank = max(count if count <= MAX_SHOWN else math.ceil(ranks[-1]), 1 + test.critical_difference)
    pad = 0.03 * (last_rank - 1)
    for index, (ranked, rank, name) in enumerate(zip(algorithms, ranks, names, strict=True)):
        on_left = index < names_on_left
        row = first_name_row + (index if on_left else len(algorithms) - 1 - index)
        edge, outward = (1 - pad, -1) if on_left else (last_rank + pad, 1)
        axes.plot(
            [rank, rank, edge],
            [0, row, row],
            **styles[ranked.label].plot_keywords,
            markevery=[2],
            lw=1.1,
            clip_on=False,
        )
        axes.text(edge + outward * pad * 0.7, row, name, ha="right" if on_left else "left", va="center")
    for level, (start, end) in enumerate(groups):
        ends = [ranks[start] - pad / 4, ranks[end] + pad / 4]
        axes.plot(ends, [0.6 + 0.5 * level] * 2, color=style.INK, linewidth=3, solid_capstyle="butt")
    _draw_rank_axis(axes, last_rank, pad, depth, test.critical_difference)
    return figure


def _draw_rank_axis(
    axes: Axes, last_rank: float, pad: float, depth: float, critical_difference: float
) -> None:
    axes.set(xlim=(1 - pad, last_rank + pad), ylim=(depth, 0), yticks=[], xlabel="Mean rank (1 is best)")
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.spines["top"].set_visible(True)
    axes.xaxis.tick_top()
    axes.xaxis.set_label_position("top")
    axes.set_xticks(np.arange(1, last_rank + pad, math.ceil(last_rank / 20)))
    axes.plot([1, 1 + critical_difference], [-2.7, -2.7], color=style.INK, marker="|", clip_on=False)
    axes.text(1, -3.1, f"Critical difference, {critical_difference:.2f}")
