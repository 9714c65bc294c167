"""The report's figures. Call these, and save what they return, inside `style.styled()`."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from eldlab.figures import style
from eldlab.statistics import rank_tests
from eldlab.statistics.pooling import MAX_SHOWN, AlgorithmVariant, CaseComparison
from eldlab.statistics.ranking import AlgorithmRanking

_WIDTH = 9.0  # inches
_PER_PANEL = 4  # more quartile bands than this hide one another
_MAX_POINTS = 100
_MAX_LABEL = 52
_MARKERS = "sD^vPX<>pdh*x+1234o8H"  # more than MAX_SHOWN


def distinct_styles(named: Sequence[tuple[str, str]]) -> dict[str, style.SeriesStyle]:
    """By label, from (label, algorithm). Variants share a colour, but no two entries share a marker."""
    taken = {style.algorithm_style(algorithm).marker for _, algorithm in named}
    spare = (marker for marker in _MARKERS if marker not in taken)
    looks, uses = {}, Counter[str]()
    for label, algorithm in sorted(named):
        look = style.algorithm_style(algorithm)
        turn = (style.LINE_STYLES.index(look.linestyle) + uses[look.marker]) % len(style.LINE_STYLES)
        marker = next(spare) if uses[look.marker] else look.marker
        looks[label] = style.SeriesStyle(look.colour, style.LINE_STYLES[turn], marker)
        uses[look.marker] += 1
    return looks


def _variant_looks(contest: CaseComparison) -> dict[str, style.SeriesStyle]:
    return distinct_styles([(variant.label, variant.setting.algorithm) for variant in contest.shown])


def _label(text: str) -> str:
    return style.shortened(text, _MAX_LABEL)


def _room(labels: Sequence[str]) -> float:
    return style.CHARACTER_WIDTH * max(map(len, labels))


def convergence_figure(contest: CaseComparison) -> Figure:
    """Panels of a few variants each, best first, on common axes and with the other medians in grey."""
    variants, looks = contest.shown, _variant_looks(contest)
    panels = math.ceil(len(variants) / _PER_PANEL)
    columns, rows = min(panels, 2), math.ceil(panels / 2)
    names = {variant: _legend_name(variant) for variant in variants}
    entry = _room(list(names.values())) + 0.52
    width = max(_WIDTH / columns, entry + 0.8)
    abreast = next((count for count in (4, 2) if count * entry <= width - 0.6), 1)
    legend = 0.12 + 0.18 * math.ceil(min(len(variants), _PER_PANEL) / abreast)
    height = legend + (3.7 if panels == 1 else 2.8)
    figure = style.blank_figure(columns * width, rows * height + 0.3)
    figure.text(0.01, 1 - 0.2 / figure.get_figheight(), _label(contest.title), size=10)
    bands = {
        v: np.quantile(v.result.convergence - contest.reference.value, [0.25, 0.5, 0.75], axis=0)
        for v in variants
    }
    every = np.concatenate([band.ravel() for band in bands.values()])
    for panel, (start, end) in enumerate(
        pairwise(np.ceil(np.linspace(0, len(variants), panels + 1)).astype(int))
    ):
        left, bottom = panel % columns * width, (rows - 1 - panel // columns) * height
        axes = style.add_axes_at(figure, left + 0.9, bottom + 0.55, width - 1.1, height - 0.55 - legend)
        for variant in (*variants[:start], *variants[end:]):
            axes.plot(variant.result.checkpoints, bands[variant][1], color="#d0d0d0", linewidth=0.6, zorder=1)
        lines = []
        for place, variant in enumerate(variants[start:end]):
            look, steps, (low, median, high) = (
                looks[variant.label],
                variant.result.checkpoints,
                bands[variant],
            )
            axes.fill_between(steps, low, high, color=look.colour, alpha=0.18, linewidth=0)
            lines += axes.plot(steps, median, **look.plot_keywords, markevery=(0.04 * (place + 1), 0.2))
        axes.axhline(0, color=style.INK, linewidth=0.6, zorder=1)
        style.set_evaluations_axis(axes, max(variant.result.evaluations for variant in variants))
        style.set_gap_axis(axes, style.GapScale.for_gaps(every, contest.reference))
        axes.grid(axis="y")
        shown = [names[variant] for variant in variants[start:end]]
        axes.legend(
            lines,
            shown,
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=abreast,
            borderaxespad=0,
            borderpad=0.2,
        )
    return figure


def _legend_name(variant: AlgorithmVariant) -> str:
    infeasible = int((~variant.feasible).sum())
    return (
        f"{style.shortened(variant.label, 34)}, {infeasible:,} infeasible"
        if infeasible
        else _label(variant.label)
    )


def final_gap_figure(contest: CaseComparison) -> Figure:
    """A row for each variant: its feasible repeats as points over a box of their quartiles."""
    variants, looks = contest.shown, _variant_looks(contest)
    names = [_label(variant.label) for variant in variants]
    counts = [_counts(variant) for variant in variants]
    height = 1.0 + 0.3 * max(len(variants), 3)
    left, right = _room(names) + 0.3, _room(counts) + 0.2
    figure, axes = style.figure_with_axes(max(_WIDTH, left + right + 5), height, left=left, right=right)
    for row, variant in enumerate(variants):
        axes.text(1.02, row, counts[row], transform=axes.get_yaxis_transform(), va="center", size=8)
        gaps, look = np.sort(variant.scores[variant.feasible]), looks[variant.label]
        if not len(gaps):
            continue
        low, median, high = np.quantile(gaps, [0.25, 0.5, 0.75])
        axes.fill_between([low, high], row - 0.36, row + 0.36, color=look.colour, alpha=0.2, linewidth=0)
        axes.plot([median, median], [row - 0.38, row + 0.38], color=style.INK, zorder=3)
        points = gaps[np.linspace(0, len(gaps) - 1, min(len(gaps), _MAX_POINTS)).round().astype(int)]
        # Steps of the golden ratio spread the points evenly, and alike in every report.
        spread = (np.arange(len(points)) * 0.618 + 0.5) % 1 - 0.5
        axes.plot(
            points, row + 0.55 * spread, ls="", marker=look.marker, color=look.colour, ms=3.5, alpha=0.8
        )
    scores = np.concatenate([variant.scores for variant in variants])
    style.set_gap_axis(axes, style.GapScale.for_gaps(scores, contest.reference), vertical=False)
    axes.set_yticks(range(len(variants)), names)
    axes.set_ylim(len(variants) - 0.4, -0.6)
    axes.grid(axis="x")
    axes.set_title(_label(contest.title))
    return figure


def _counts(variant: AlgorithmVariant) -> str:
    infeasible = int((~variant.feasible).sum())
    hits = f"{variant.successes.sum():,} of {len(variant.successes):,} hit"
    if not variant.reference.can_judge_success:
        hits = f"{len(variant.successes):,} repeat{'s' * (len(variant.successes) > 1)}"
    return f"{hits}, {infeasible:,} infeasible" if infeasible else hits


def targets_figure(league: AlgorithmRanking) -> Figure:
    """The legend follows the order in which the curves end."""
    entrants = sorted(league.algorithms[:MAX_SHOWN], key=lambda entrant: -entrant.targets_reached[1][-1])
    looks = distinct_styles([(entrant.label, entrant.algorithm) for entrant in entrants])
    names = [_label(entrant.label) for entrant in entrants]
    right = _room(names) + 0.8
    figure, axes = style.figure_with_axes(max(_WIDTH, right + 6), 4.8, right=right)
    lines = []
    for place, entrant in enumerate(entrants):
        marks = (0.02 + 0.13 * place / len(entrants), 0.15)
        lines += axes.plot(*entrant.targets_reached, **looks[entrant.label].plot_keywords, markevery=marks)
    style.set_evaluations_axis(axes, max(int(entrant.targets_reached[0][-1]) for entrant in entrants))
    axes.set(ylim=(-0.02, 1.02), ylabel="Targets reached (% of all)")
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.grid()
    axes.legend(lines, names, loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0)
    cases = league.comparisons
    axes.set_title(_label(cases[0].title) if len(cases) == 1 else f"{len(cases):,} cases")
    return figure


def critical_difference_figure(league: AlgorithmRanking, test: rank_tests.FriedmanResult) -> Figure:
    """Demsar's diagram: mean ranks on one axis, and a bar under each group that cannot be told apart."""
    entrants, count = league.algorithms[:MAX_SHOWN], len(league.algorithms)
    looks = distinct_styles([(entrant.label, entrant.algorithm) for entrant in entrants])
    ranks = np.array([entrant.ranks.mean() for entrant in entrants])
    groups = rank_tests.indistinguishable_groups(
        ranks, test.critical_difference if test.p < rank_tests.ALPHA else np.inf
    )
    names = [f"{_label(entrant.label)}  {rank:.2f}" for entrant, rank in zip(entrants, ranks, strict=True)]
    half, side = math.ceil(len(entrants) / 2), _room(names) + 0.3
    first_name = 0.5 * len(groups) + 1.2
    depth = first_name + half - 0.4
    figure, axes = style.figure_with_axes(
        max(_WIDTH, 2 * side + 4), 1.1 + 0.24 * depth, left=side, right=side, bottom=0.1, top=1.0
    )
    last = max(count if count <= MAX_SHOWN else math.ceil(ranks[-1]), 1 + test.critical_difference)
    pad = 0.03 * (last - 1)
    for place, (entrant, rank, name) in enumerate(zip(entrants, ranks, names, strict=True)):
        on_left = place < half
        row = first_name + (place if on_left else len(entrants) - 1 - place)
        edge, outward = (1 - pad, -1) if on_left else (last + pad, 1)
        axes.plot(
            [rank, rank, edge],
            [0, row, row],
            **looks[entrant.label].plot_keywords,
            markevery=[2],
            lw=1.1,
            clip_on=False,
        )
        axes.text(edge + outward * pad * 0.7, row, name, ha="right" if on_left else "left", va="center")
    for level, (start, end) in enumerate(groups):
        ends = [ranks[start] - pad / 4, ranks[end] + pad / 4]
        axes.plot(ends, [0.6 + 0.5 * level] * 2, color=style.INK, linewidth=3, solid_capstyle="butt")
    _rank_axis(axes, last, pad, depth, test.critical_difference)
    return figure


def _rank_axis(axes: Axes, last: float, pad: float, depth: float, critical_difference: float) -> None:
    axes.set(xlim=(1 - pad, last + pad), ylim=(depth, 0), yticks=[], xlabel="Mean rank (1 is best)")
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.spines["top"].set_visible(True)
    axes.xaxis.tick_top()
    axes.xaxis.set_label_position("top")
    axes.set_xticks(np.arange(1, last + pad, math.ceil(last / 20)))
    axes.plot([1, 1 + critical_difference], [-2.7, -2.7], color=style.INK, marker="|", clip_on=False)
    axes.text(1, -3.1, f"Critical difference, {critical_difference:.2f}")
