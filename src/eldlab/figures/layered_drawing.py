"""A figure in layers, so that the runs of a sweep share the drawing of their frame and legend."""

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
_MOST_LEGENDS = 200

_legends: dict[Hashable, Any] = {}
_one_at_a_time = threading.Lock()


@dataclass(frozen=True)
class LayeredDrawing:
    """`frame(axes, *arguments)` draws the axes and all else that depends on the arguments alone.

    `data(axes)` draws the rest. `look` is whatever decides the legend, apart from its labels. Use the
    methods inside `style.styled()`.
    """

    frame: Callable[..., None]
    arguments: tuple[Hashable, ...]
    data: Callable[[Axes], None]
    look: Hashable
    title: str

    def figure(self) -> Figure:
        figure, axes = _framed(self.frame, self.arguments)
        self.data(axes)
        axes.set_title(self.title)
        _legend(figure)
        return figure

    def save(self, path: Path) -> None:
        """The pixels of `figure()`, as a PNG file."""
        with _one_at_a_time:
            figure, axes, background = _rendered(self.frame, self.arguments)
            pixels, before = np.asarray(figure.canvas.buffer_rgba()), set(axes.get_children())  # type: ignore[attr-defined]
            pixels[:] = background
            try:
                self.data(axes)
                added = sorted((a for a in axes.get_children() if a not in before), key=lambda a: a.zorder)
                for artist in (*added, axes.set_title(self.title)):
                    axes.draw_artist(artist)
                self._draw_legend(figure, axes, pixels[-_LEGEND_ROWS:])
            finally:
                for artist in set(axes.get_children()) - before:
                    artist.remove()
            Image.fromarray(pixels).save(path, compress_level=1, dpi=(figure.dpi, figure.dpi))

    def _draw_legend(self, figure: Figure, axes: Axes, strip: Any) -> None:
        key = (self.frame, self.look, *axes.get_legend_handles_labels()[1])
        if key not in _legends:
            if len(_legends) >= _MOST_LEGENDS:
                _legends.clear()
            figure.draw_artist(legend := _legend(figure))
            legend.remove()
            _legends[key] = strip.copy()
        strip[:] = _legends[key]


def _framed(frame: Callable[..., None], arguments: tuple[Hashable, ...]) -> tuple[Figure, Axes]:
    figure, axes = style.figure_with_axes(8, 4.4, bottom=0.85, top=0.55)
    frame(axes, *arguments)
    axes.grid(axis="y")
    # Labels at fixed places, since matplotlib would measure every tick to place them.
    axes.xaxis.set_label_coords(0.5, -0.09)
    axes.yaxis.set_label_coords(-0.1, 0.5)
    return figure, axes


@lru_cache(maxsize=40)
def _rendered(frame: Callable[..., None], arguments: tuple[Hashable, ...]) -> tuple[Figure, Axes, Any]:
    figure, axes = _framed(frame, arguments)
    figure.canvas.draw()
    return figure, axes, np.array(figure.canvas.buffer_rgba())  # type: ignore[attr-defined]


def _legend(figure: Figure) -> Legend:
    return figure.legend(loc="lower center", ncols=6)
