"""The style that all figures share: fonts, sizes, axes, and a colour, line and marker for each algorithm.

No two built-in algorithms share a marker, so a figure can also be read when it is printed in grey.
"""

import math
import warnings
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, NullLocator

from eldlab.records.reference import GapReference
from eldlab.support.arrays import Floats, Integers

INK = "#222222"
CHARACTER_WIDTH = 0.075  # inches, generous for the labels' font
MUTED = "#666666"
FAINT = "#e4e4e4"
BEST_KNOWN_LINE: dict[str, Any] = {"color": MUTED, "linewidth": 0.9, "linestyle": (0, (6, 3)), "zorder": 1}


@dataclass(frozen=True)
class SeriesStyle:
    """The colour, line style and marker with which a figure draws one algorithm."""

    colour: str
    linestyle: str
    marker: str

    @property
    def plot_keywords(self) -> dict[str, Any]:
        """The style as keyword arguments for `Axes.plot`."""
        return {"color": self.colour, "linestyle": self.linestyle, "marker": self.marker}


# Colours from the schemes of Okabe and Ito and of Paul Tol. Near colours differ in line style as well.
_BUILT_IN = {
    "pso": SeriesStyle("#0072b2", "-", "o"),
    "abc": SeriesStyle("#e69f00", "--", "s"),
    "de": SeriesStyle("#d55e00", "-.", "^"),
    "lshade": SeriesStyle("#000000", "-", "*"),
    "ga": SeriesStyle("#009e73", ":", "D"),
    "csa": SeriesStyle("#cc79a7", "-", "v"),
    "ipso": SeriesStyle("#56b4e9", "--", "P"),
    "tlbo": SeriesStyle("#332288", "-.", "X"),
    "gsa": SeriesStyle("#999933", "-", "<"),
    "ffa": SeriesStyle("#882255", "--", ">"),
    "bco": SeriesStyle("#44aa99", "-.", "p"),
    "sa": SeriesStyle("#ee8866", "-", "2"),
    "ep": SeriesStyle("#6699cc", "-.", "H"),
    "hs": SeriesStyle("#66aa00", "--", "|"),
    "hlipso": SeriesStyle("#aa4499", ":", "d"),
    "hliga": SeriesStyle("#117733", "--", "h"),
    "hlibco": SeriesStyle("#cc6677", ":", "x"),
    "lambda": SeriesStyle("#777777", "--", "+"),
    "nta": SeriesStyle("#663333", ":", "1"),
    "random": SeriesStyle("#444444", "-.", "."),
}
_OTHER_COLOURS = ("#ee3377", "#0099bb", "#ee7733", "#225555", "#997700", "#6644cc", "#cc3311")
_OTHER_MARKERS = ("2", "3", "4", "8", "H")
_LINE_STYLES = ("-", "--", "-.", ":")
_VARIANT_MARKERS = "sD^vPX<>pdh*x+1234o8H"  # more than the number of variants that one figure shows

_SETTINGS: dict[Any, Any] = {
    "font.family": "DejaVu Sans",
    "font.size": 9,
    "text.usetex": False,
    "text.parse_math": False,  # a "$" in a unit or in a user's name is only a character
    "text.color": INK,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # a fixed place saves measuring every label
    "axes.formatter.useoffset": False,
    "grid.color": FAINT,
    "lines.linewidth": 1.4,
    "lines.markersize": 5,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "legend.handlelength": 2.8,
    "savefig.bbox": "standard",
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
}


def algorithm_style(algorithm: str) -> SeriesStyle:
    """Return the colour, line style and marker of an algorithm.

    The style of an algorithm that is not built in comes from its name, so it is the same in every figure.
    """
    if algorithm in _BUILT_IN:
        return _BUILT_IN[algorithm]
    name_hash = zlib.crc32(algorithm.encode(errors="replace"))
    return SeriesStyle(
        _OTHER_COLOURS[name_hash % len(_OTHER_COLOURS)],
        _LINE_STYLES[name_hash % len(_LINE_STYLES)],
        _OTHER_MARKERS[name_hash % len(_OTHER_MARKERS)],
    )


def distinct_styles(algorithms: Sequence[tuple[str, str]]) -> dict[str, SeriesStyle]:
    """Return a different style for each series of a figure, by its label, given (label, algorithm) pairs.

    The variants of one algorithm share a colour, but no two series share a marker.
    """
    taken = {algorithm_style(algorithm).marker for _, algorithm in algorithms}
    free_markers = (marker for marker in _VARIANT_MARKERS if marker not in taken)
    styles, uses = {}, Counter[str]()
    for label, algorithm in sorted(algorithms):
        usual = algorithm_style(algorithm)
        line_index = (_LINE_STYLES.index(usual.linestyle) + uses[usual.marker]) % len(_LINE_STYLES)
        marker = next(free_markers) if uses[usual.marker] else usual.marker
        styles[label] = SeriesStyle(usual.colour, _LINE_STYLES[line_index], marker)
        uses[usual.marker] += 1
    return styles


@contextmanager
def styled() -> Iterator[None]:
    """Apply eldlab's matplotlib settings inside a `with` block.

    Save a figure inside the block too, because matplotlib makes ticks and reads settings as late as it can.
    """
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


def figure_with_axes(
    width: float,
    height: float,
    *,
    left: float = 0.9,
    right: float = 0.25,
    bottom: float = 0.55,
    top: float = 0.4,
) -> tuple[Figure, Axes]:
    """Return a new figure with one plot, given its size and margins in inches.

    The margins are fixed, because matplotlib's layout engines are slow.
    """
    figure = blank_figure(width, height)
    return figure, add_axes_at(figure, left, bottom, width - left - right, height - bottom - top)


def blank_figure(width: float, height: float) -> Figure:
    """Return an empty figure of this size in inches, made without pyplot."""
    figure = Figure(figsize=(width, height), dpi=100)
    FigureCanvasAgg(figure)
    return figure


def add_axes_at(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    """Add a plot to the figure, at a position and size given in inches, and return its axes."""
    figure_width, figure_height = figure.get_size_inches()
    return figure.add_axes(
        (left / figure_width, bottom / figure_height, width / figure_width, height / figure_height)
    )


def shortened(name: str, length: int) -> str:
    """Return a name on one line, with its middle left out if it has more than `length` characters."""
    name = " ".join("".join(c if c.isprintable() else " " for c in name).split())
    return name if len(name) <= length else f"{name[: length // 2]}…{name[-((length - 1) // 2) :]}"


def evenly_spaced_indices(count: int, most: int) -> Integers:
    """Return at most `most` evenly spaced indices into `count` items, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)


def tick_label(value: float) -> str:
    """Return a number as the label of a tick, with thousands separators and a true minus sign."""
    text = f"{value:,.0f}" if 1 <= abs(value) < 1e7 else f"{value:g}"
    return f"\N{MINUS SIGN}{text[1:]}" if value < 0 else text


def set_evaluations_axis(axes: Axes, budget: int) -> None:
    """Make the x axis a logarithmic one for the number of evaluations, from 1 to the budget."""
    top = max(budget, 10)
    decades = int(math.log10(top)) + 1
    ticks = [10.0**power for power in range(0, decades, math.ceil(decades / 7))]
    axes.set_xscale("log")
    axes.xaxis.set_minor_locator(NullLocator())
    axes.set_xticks(ticks, [tick_label(tick) for tick in ticks])
    axes.set_xlim(0.9, top * 1.15)
    axes.set_xlabel("Evaluations")


class GapAxisScale(NamedTuple):
    """The range and labels of a figure's axis for gaps, which is logarithmic except near 0.

    So the optimum has a place, at 0, and an infeasible result below it cannot look like a success.

    Attributes:
        linear: The gap up to which the axis is linear, on both sides of 0.
        reference: What the gaps are measured from, in words.
        best_known: The gap of the best known schedule, if that lies above the lower bound.
    """

    low: float
    linear: float
    high: float
    reference: str
    unit: str
    best_known: float | None

    @classmethod
    def for_gaps(cls, gaps: Floats, reference: GapReference) -> Self:
        """Return a scale that holds the gaps. Its ends are rounded, so that similar runs get one scale."""
        best_known = None if reference.can_judge_success else reference.target_value - reference.value
        finite = np.append(gaps[np.isfinite(gaps)], [] if best_known is None else best_known)
        least = finite.min() if len(finite) else 0.0
        linear = 10.0 ** math.floor(math.log10(max(least, reference.success_margin, 1e-9 * reference.scale)))

        def round_outward(end: float) -> float:
            return 10.0 ** (math.ceil(2 * math.log10(end)) / 2) if end > linear / 4 else 0.0

        low, high = -round_outward(-finite.min(initial=0)), round_outward(finite.max(initial=0))
        return cls(low, linear, high, reference.label, reference.unit, best_known)


def set_gap_axis(axes: Axes, scale: GapAxisScale, *, vertical: bool = True) -> None:
    """Set the scale, ticks and label of the axis that shows gaps, and mark any best known schedule."""
    low, linear, high, reference, unit, best_known = scale

    def decades(extreme: float) -> int:
        return math.ceil(math.log10(extreme / linear)) + 1 if extreme > linear else 0

    above, below = max(decades(high), 2), decades(-low)
    step = math.ceil((above + below) / (9 if vertical else 8))
    ticks = [
        *(-linear * 10.0**power for power in reversed(range(step - 1, below, step))),
        0.0,
        *(linear * 10.0**power for power in range(step - 1, above, step)),
    ]
    if vertical:
        axes.set_yscale("symlog", linthresh=linear)
    else:
        axes.set_xscale("symlog", linthresh=linear)
    axis = axes.yaxis if vertical else axes.xaxis
    axis.set_label_text(f"Gap to the {reference} ({unit})")
    axis.set_minor_locator(NullLocator())
    millions = EngFormatter(sep="")  # in full they would push the axis's title off the figure
    axis.set_ticks(ticks, [millions(tick) if abs(tick) >= 1e6 else tick_label(tick) for tick in ticks])
    set_limits = axes.set_ylim if vertical else axes.set_xlim
    set_limits(min(low * 1.2, -0.4 * linear), max(high * 1.2, 11 * linear))
    if best_known is not None:
        mark_best_known(axes, best_known, vertical=vertical)


def mark_best_known(axes: Axes, gap: float, *, vertical: bool) -> None:
    """Draw a line at the gap of the best known schedule. Its label is on it, as legends list algorithms."""
    keywords: dict[str, Any] = {"textcoords": "offset points", "color": MUTED, "size": 7.5, "va": "bottom"}
    if vertical:
        axes.axhline(gap, **BEST_KNOWN_LINE)
        axes.annotate("best known schedule", (0, gap), (4, 2), axes.get_yaxis_transform(), **keywords)
    else:
        axes.axvline(gap, **BEST_KNOWN_LINE)
        axes.annotate(
            "best known", (gap, 0), (-2, 3), axes.get_xaxis_transform(), rotation=90, ha="right", **keywords
        )
