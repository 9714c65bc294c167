"""Save similar figures quickly, by drawing their axes and legend once and reusing those pixels."""

import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from PIL import Image

from eldlab.figures import style

_LEGEND_ROWS = 30  # of pixels, at the bottom, where nothing else is drawn
_MAX_LEGENDS = 200

_legend_pixels: dict[Hashable, Any] = {}
_drawing_lock = threading.Lock()


@dataclass(frozen=True)
class FigureWithCachedBackground:
    """A figure in two layers: a background that the runs of a sweep share, and the data of one run.

    Attributes:
        draw_background: Called with the axes and `arguments`. It draws the ticks, the labels and all else
            that depends on those arguments alone.
        draw_data: Called with the axes. It draws the rest.
        legend_key: Whatever decides how the legend looks, apart from its labels.
    """

    draw_background: Callable[..., None]
    arguments: tuple[Hashable, ...]
    draw_data: Callable[[Axes], None]
    legend_key: Hashable
    title: str

    def figure(self) -> Figure:
        """Return the whole figure, newly drawn."""
        figure, axes = _figure_with_background(self.draw_background, self.arguments)
        self.draw_data(axes)
        axes.set_title(self.title)
        _add_legend(figure)
        return figure

    def save(self, path: Path) -> None:
        """Save the figure as a PNG file, and reuse the pixels of its background and legend if known."""
        with _drawing_lock:
            figure, axes, background = _render_background(self.draw_background, self.arguments)
            background_artists = set(axes.get_children())
            pixels = np.asarray(figure.canvas.buffer_rgba())  # type: ignore[attr-defined]
            pixels[:] = background
            try:
                self.draw_data(axes)
                added = [artist for artist in axes.get_children() if artist not in background_artists]
                added.sort(key=lambda artist: artist.zorder)
                for artist in (*added, axes.set_title(self.title)):
                    axes.draw_artist(artist)
                self._draw_legend(figure, axes, pixels[-_LEGEND_ROWS:])
            finally:
                for artist in set(axes.get_children()) - background_artists:
                    artist.remove()
            Image.fromarray(pixels).save(path, compress_level=1, dpi=(figure.dpi, figure.dpi))

    def _draw_legend(self, figure: Figure, axes: Axes, strip: Any) -> None:
        key = (self.draw_background, self.legend_key, *axes.get_legend_handles_labels()[1])
        if key not in _legend_pixels:
            if len(_legend_pixels) >= _MAX_LEGENDS:
                _legend_pixels.clear()
            legend = _add_legend(figure)
            figure.draw_artist(legend)
            legend.remove()
            _legend_pixels[key] = strip.copy()
        strip[:] = _legend_pixels[key]


def _figure_with_background(
    draw_background: Callable[..., None], arguments: tuple[Hashable, ...]
) -> tuple[Figure, Axes]:
    figure, axes = style.figure_with_axes(8, 4.4, bottom=0.85, top=0.55)
    draw_background(axes, *arguments)
    axes.grid(axis="y")
    # The labels have fixed places, since matplotlib would measure every tick to place them.
    axes.xaxis.set_label_coords(0.5, -0.09)
    axes.yaxis.set_label_coords(-0.1, 0.5)
    return figure, axes


@lru_cache(maxsize=40)
def _render_background(
    draw_background: Callable[..., None], arguments: tuple[Hashable, ...]
) -> tuple[Figure, Axes, Any]:
    figure, axes = _figure_with_background(draw_background, arguments)
    figure.canvas.draw()
    return figure, axes, np.array(figure.canvas.buffer_rgba())  # type: ignore[attr-defined]


def _add_legend(figure: Figure) -> Legend:
    return figure.legend(loc="lower center", ncols=6)
