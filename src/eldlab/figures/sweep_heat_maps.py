"""Median gaps over two or more axes of a sweep. Call this, and save its figure, inside `style.styled()`."""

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
from eldlab.statistics.pooling import AlgorithmVariant
from eldlab.statistics.sweeps import SensitivitySweep, SweepPoint, group_by

MAX_PANELS = 12

_WIDTH = 9.0  # inches
_BAR = 1.3  # for the colour bar and its labels
_CELL = (0.62, 0.36)  # the least that holds two lines of text
_COLOURS = colormaps["viridis_r"]  # its lightness falls evenly, so it reads in grey


def split_into_panels(sweep: SensitivitySweep) -> list[list[SweepPoint]]:
    """The spots for each combination of values on the axes that a panel does not show."""
    rest = _arranged(sweep)[2:]
    panels = group_by(sweep.points, lambda spot: tuple(spot.coordinates[i] for i in rest))
    return sorted(panels, key=lambda spots: [sweep.levels[i].index(spots[0].coordinates[i]) for i in rest])


def heat_map_figure(sweep: SensitivitySweep, standing: Collection[AlgorithmVariant]) -> Figure:
    """The panels share one colour scale. Cells that are `standing` have a frame."""
    across, up, *rest = _arranged(sweep)
    panels = _evenly(split_into_panels(sweep), MAX_PANELS)
    x_texts, y_texts = (
        [style.shortened(sweep.axes[i].text(v), 16) for v in sweep.levels[i]] for i in (across, up)
    )
    titles = [
        style.shortened(", ".join(sweep.axes[i].phrase(spots[0].coordinates[i]) for i in rest), 60)
        for spots in panels
    ]
    left = 0.55 + CHARACTER_WIDTH * max(map(len, y_texts))
    least = max(len(x_texts) * max(_CELL[0], CHARACTER_WIDTH * (max(map(len, x_texts)) + 1)), 1.5)
    least = min(max(least, CHARACTER_WIDTH * max(map(len, titles))), 10.0)
    columns = max(1, min(len(panels), int((_WIDTH + 1 - _BAR) / (left + least))))
    rows = math.ceil(len(panels) / columns)
    columns = math.ceil(len(panels) / rows)
    width = max(least, (_WIDTH - _BAR) / columns - left)
    height = min(max(len(y_texts) * (0.55 if len(panels) == 1 else 0.42), 1.1), 7.0)
    pitch = height + (0.9 if rest else 0.65)
    figure = style.blank_figure(columns * (left + width) + _BAR, max(rows * pitch, 3.2) + 0.35)
    title = style.shortened(f"{sweep.labels[0]} on {sweep.subject}", 90)
    figure.text(0.01, 1 - 0.22 / figure.get_figheight(), title, size=10)

    norm, top = _norm(sweep), figure.get_figheight() - 0.35
    cell = (width / len(x_texts), height / len(y_texts))
    for place, spots in enumerate(panels):
        row, column = divmod(place, columns)
        axes = style.add_axes_at(
            figure, column * (left + width) + left, top - (row + 1) * pitch + 0.55, width, height
        )
        cells = {
            (
                sweep.levels[across].index(s.coordinates[across]),
                sweep.levels[up].index(s.coordinates[up]),
            ): s.variant
            for s in spots
        }
        x_step = math.ceil(CHARACTER_WIDTH * (max(map(len, x_texts)) + 0.9) / cell[0])
        y_step = math.ceil(0.17 / cell[1])
        axes.set_xticks(range(0, len(x_texts), x_step), x_texts[::x_step])
        axes.set_yticks(range(0, len(y_texts), y_step), y_texts[::y_step])
        axes.set(xlim=(-0.5, len(x_texts) - 0.5), ylim=(-0.5, len(y_texts) - 0.5))
        axes.set_xlabel(style.shortened(sweep.axes[across].title, int(width / CHARACTER_WIDTH)))
        axes.set_ylabel(style.shortened(sweep.axes[up].title, int((height + 0.5) / CHARACTER_WIDTH)))
        axes.set_title(titles[place], fontsize=9)
        axes.spines[:].set_visible(False)
        axes.tick_params(length=0)
        has_room = cell[0] >= _CELL[0] - 1e-9 and cell[1] >= _CELL[1]
        for x, y in np.ndindex(len(x_texts), len(y_texts)):
            _draw_cell(axes, x, y, cells.get((x, y)), norm, has_room)
            if cells.get((x, y)) in standing:
                _frame(axes, x, y)
    length = min(top - 0.7, 3.5)
    bar = style.add_axes_at(figure, figure.get_figwidth() - _BAR + 0.2, top - 0.15 - length, 0.15, length)
    _colour_bar(figure, bar, norm, f"{sweep.reference_label} ({sweep.measure.unit})")
    return figure


def _arranged(sweep: SensitivitySweep) -> list[int]:
    """The axes across, up and over panels. Parameters go before quantities, and many values before few."""
    order = sorted(range(len(sweep.axes)), key=lambda i: (bool(sweep.axes[i].heading), -len(sweep.levels[i])))
    across, up = sorted(order[:2], key=lambda i: (not sweep.axes[i].heading, i))
    return [across, up, *order[2:]]


def _evenly(panels: Sequence[list[SweepPoint]], most: int) -> list[list[SweepPoint]]:
    return [panels[round(place)] for place in np.linspace(0, len(panels) - 1, min(len(panels), most))]


def _norm(sweep: SensitivitySweep) -> Normalize:
    """Logarithmic, but for a linear stretch from 0, if the gaps span more than a factor of 30."""
    gaps = [variant.median_score for variant in sweep.variants if math.isfinite(variant.median_score)]
    low, high = min(gaps, default=0.0), max(gaps, default=0.0)
    least = min((gap for gap in gaps if gap > 0), default=0.0)
    if high > 30 * least:
        return SymLogNorm(10.0 ** math.floor(math.log10(least)), vmin=low, vmax=high)
    return Normalize(low, high) if high > low + 1e-4 * high else Normalize(0, 2 * high or 1)


def _draw_cell(
    axes: Axes, x: int, y: int, variant: AlgorithmVariant | None, norm: Normalize, has_room: bool
) -> None:
    box = axes.add_patch(Rectangle((x - 0.5, y - 0.5), 1, 1, facecolor="white", edgecolor="white"))
    text, ink = "not run", style.MUTED
    if variant and math.isinf(variant.median_score):
        box.set(facecolor=style.FAINT, hatch="///")
        text, ink = "infeasible", style.INK
    elif variant:
        shade = float(norm(variant.median_score))
        box.set(facecolor=_COLOURS(shade))
        text, ink = _cell_text(variant), "white" if shade > 0.5 else "black"
    if has_room:
        axes.text(x, y, text, color=ink, ha="center", va="center", size=7.5)


def _cell_text(variant: AlgorithmVariant) -> str:
    gap, repeats = variant.median_score, len(variant.scores)
    text = f"{gap:,.0f}" if 100 <= gap < 1e6 else f"{gap:.3g}"
    if infeasible := int((~variant.feasible).sum()):
        return f"{text}\n{infeasible} infeas."
    if hits := int(variant.successes.sum()):
        return f"{text}\n{'all' if hits == repeats else f'{hits}/{repeats}'} hit"
    return text


def _frame(axes: Axes, x: int, y: int) -> None:
    """Black on white, so that it shows on any colour."""
    for colour, width in (("white", 4.0), ("black", 1.8)):
        axes.add_patch(
            Rectangle((x - 0.5, y - 0.5), 1, 1, fill=False, ec=colour, lw=width, zorder=2, clip_on=False)
        )


def _colour_bar(figure: Figure, axes: Axes, norm: Normalize, reference: str) -> None:
    figure.colorbar(ScalarMappable(norm, _COLOURS), cax=axes).outline.set(visible=False)
    axes.yaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:z,.6g}"))
    axes.set_ylabel(f"Median gap to the {reference}", size=8)
