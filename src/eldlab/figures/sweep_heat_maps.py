"""Heat maps of the median gap over a sweep of two or more settings."""

import math
from collections.abc import Collection, Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, SymLogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import FuncFormatter, NullLocator

from eldlab.figures import style
from eldlab.figures.style import CHARACTER_WIDTH
from eldlab.records.summary import RepeatSummary
from eldlab.statistics.pooling import AlgorithmVariant
from eldlab.statistics.sweeps import SensitivitySweep, SweepPoint, group_by

MAX_PANELS = 12

_WIDTH = 9.0  # inches
_COLOUR_BAR_WIDTH = 1.3  # inches, with its labels
_MIN_CELL_SIZE = (0.62, 0.36)  # inches that hold two lines of text
_COLOURS = colormaps["viridis_r"]  # its lightness falls evenly, so it can be read in grey


def split_into_panels(sweep: SensitivitySweep) -> list[list[SweepPoint]]:
    """Return the points of each panel of a sweep's heat map.

    A panel shows two axes. There is one panel for each combination of values on the other axes.
    """
    panel_axes = _order_axes(sweep)[2:]
    panels = group_by(sweep.points, lambda point: _level_indices(sweep, point, panel_axes))
    return sorted(panels, key=lambda points: _level_indices(sweep, points[0], panel_axes))


def _level_indices(sweep: SensitivitySweep, point: SweepPoint, axes: Sequence[int]) -> tuple[int, ...]:
    """Return the position of a point's value among the values of each of these axes."""
    return tuple(sweep.levels[axis].index(point.coordinates[axis]) for axis in axes)


def heat_map_figure(sweep: SensitivitySweep, representatives: Collection[AlgorithmVariant]) -> Figure:
    """Return heat maps of the median gap over a sweep of two or more axes, on one colour scale.

    A frame marks the cell of each variant in `representatives`.
    """
    x_axis, y_axis, *panel_axes = _order_axes(sweep)
    all_panels = split_into_panels(sweep)
    panels = [all_panels[index] for index in style.evenly_spaced_indices(len(all_panels), MAX_PANELS)]
    x_texts, y_texts = _tick_texts(sweep, x_axis), _tick_texts(sweep, y_axis)
    titles = [_panel_title(sweep, points[0], panel_axes) for points in panels]

    left = 0.55 + CHARACTER_WIDTH * max(map(len, y_texts))
    min_width = max(
        len(x_texts) * max(_MIN_CELL_SIZE[0], CHARACTER_WIDTH * (max(map(len, x_texts)) + 1)), 1.5
    )
    min_width = min(max(min_width, CHARACTER_WIDTH * max(map(len, titles))), 10.0)
    columns = max(1, min(len(panels), int((_WIDTH + 1 - _COLOUR_BAR_WIDTH) / (left + min_width))))
    rows = math.ceil(len(panels) / columns)
    columns = math.ceil(len(panels) / rows)
    width = max(min_width, (_WIDTH - _COLOUR_BAR_WIDTH) / columns - left)
    height = min(max(len(y_texts) * (0.55 if len(panels) == 1 else 0.42), 1.1), 7.0)
    row_height = height + (0.9 if panel_axes else 0.65)
    figure = style.blank_figure(
        columns * (left + width) + _COLOUR_BAR_WIDTH, max(rows * row_height, 3.2) + 0.35
    )
    title = style.shortened(f"{sweep.labels[0]} on {sweep.subject}", 90)
    figure.text(0.01, 1 - 0.22 / figure.get_figheight(), title, size=10)

    norm, top = _colour_scale(sweep), figure.get_figheight() - 0.35
    cell_width, cell_height = width / len(x_texts), height / len(y_texts)
    has_room_for_text = cell_width >= _MIN_CELL_SIZE[0] - 1e-9 and cell_height >= _MIN_CELL_SIZE[1]
    x_step = math.ceil(CHARACTER_WIDTH * (max(map(len, x_texts)) + 0.9) / cell_width)
    y_step = math.ceil(0.17 / cell_height)
    for index, points in enumerate(panels):
        row, column = divmod(index, columns)
        bottom = top - (row + 1) * row_height + 0.55
        axes = style.add_axes_at(figure, column * (left + width) + left, bottom, width, height)
        axes.set_xticks(range(0, len(x_texts), x_step), x_texts[::x_step])
        axes.set_yticks(range(0, len(y_texts), y_step), y_texts[::y_step])
        axes.set(xlim=(-0.5, len(x_texts) - 0.5), ylim=(-0.5, len(y_texts) - 0.5))
        axes.set_xlabel(style.shortened(sweep.axes[x_axis].title, int(width / CHARACTER_WIDTH)))
        axes.set_ylabel(style.shortened(sweep.axes[y_axis].title, int((height + 0.5) / CHARACTER_WIDTH)))
        axes.set_title(titles[index], fontsize=9)
        axes.spines[:].set_visible(False)
        axes.tick_params(length=0)
        variants = {_level_indices(sweep, point, (x_axis, y_axis)): point.variant for point in points}
        for x, y in np.ndindex(len(x_texts), len(y_texts)):
            _draw_cell(axes, x, y, variants.get((x, y)), norm, has_room_for_text)
            if variants.get((x, y)) in representatives:
                _draw_frame(axes, x, y)

    bar_height = min(top - 0.7, 3.5)
    bar_left = figure.get_figwidth() - _COLOUR_BAR_WIDTH + 0.2
    bar = style.add_axes_at(figure, bar_left, top - 0.15 - bar_height, 0.15, bar_height)
    _draw_colour_bar(figure, bar, norm, f"{sweep.reference_label} ({sweep.measure.unit})")
    return figure


def _tick_texts(sweep: SensitivitySweep, axis: int) -> list[str]:
    return [style.shortened(sweep.axes[axis].text(value), 16) for value in sweep.levels[axis]]


def _panel_title(sweep: SensitivitySweep, point: SweepPoint, panel_axes: Sequence[int]) -> str:
    phrases = [sweep.axes[axis].phrase(point.coordinates[axis]) for axis in panel_axes]
    return style.shortened(", ".join(phrases), 60)


def _order_axes(sweep: SensitivitySweep) -> list[int]:
    """Return the indices of a sweep's axes: the x axis, the y axis, and then those that vary by panel.

    Parameters come before the budget, the demand and the copies. An axis of many values comes before others.
    """
    order = sorted(range(len(sweep.axes)), key=lambda i: (bool(sweep.axes[i].heading), -len(sweep.levels[i])))
    x_axis, y_axis = sorted(order[:2], key=lambda i: (not sweep.axes[i].heading, i))
    return [x_axis, y_axis, *order[2:]]


def _colour_scale(sweep: SensitivitySweep) -> Normalize:
    """Return the colour scale. If the gaps span more than a factor of 30, it is logarithmic except near 0."""
    medians = [variant.summary.median_ranking_score for variant in sweep.variants]
    gaps = [median for median in medians if math.isfinite(median)]
    low, high = min(gaps, default=0.0), max(gaps, default=0.0)
    least = min((gap for gap in gaps if gap > 0), default=0.0)
    if high > 30 * least:
        return SymLogNorm(10.0 ** math.floor(math.log10(least)), vmin=low, vmax=high)
    return Normalize(low, high) if high > low + 1e-4 * high else Normalize(0, 2 * high or 1)


def _draw_cell(
    axes: Axes, x: int, y: int, variant: AlgorithmVariant | None, norm: Normalize, has_room_for_text: bool
) -> None:
    box = axes.add_patch(Rectangle((x - 0.5, y - 0.5), 1, 1, facecolor="white", edgecolor="white"))
    text, text_colour = "not run", style.MUTED
    if variant and math.isinf(variant.summary.median_ranking_score):
        box.set(facecolor=style.FAINT, hatch="///")
        text, text_colour = "infeasible", style.INK
    elif variant:
        shade = float(norm(variant.summary.median_ranking_score))
        box.set(facecolor=_COLOURS(shade))
        text = _cell_text(variant.summary)
        text_colour = "white" if shade > 0.5 else "black"
    if has_room_for_text:
        axes.text(x, y, text, color=text_colour, ha="center", va="center", size=7.5)


def _cell_text(summary: RepeatSummary) -> str:
    gap = summary.median_ranking_score
    text = f"{gap:,.0f}" if 100 <= gap < 1e6 else f"{gap:.3g}"
    if infeasible := int((~summary.feasible).sum()):
        return f"{text}\n{infeasible} infeas."
    if summary.successes.all():
        return f"{text}\nSR 100%"
    if successes := int(summary.successes.sum()):
        return f"{text}\nSR {successes}/{len(summary.successes)}"
    return text


def _draw_frame(axes: Axes, x: int, y: int) -> None:
    """Draw a frame round a cell. It is black on white, so that it shows on any colour."""
    for colour, width in (("white", 4.0), ("black", 1.8)):
        axes.add_patch(
            Rectangle((x - 0.5, y - 0.5), 1, 1, fill=False, ec=colour, lw=width, zorder=2, clip_on=False)
        )


def _draw_colour_bar(figure: Figure, axes: Axes, norm: Normalize, reference: str) -> None:
    figure.colorbar(ScalarMappable(norm, _COLOURS), cax=axes).outline.set(visible=False)
    axes.yaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:z,.6g}"))
    axes.set_ylabel(f"Median gap to the {reference}", size=8)
