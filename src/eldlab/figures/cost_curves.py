"""Each unit's cost and emission, with its valve points, zones and ramps: a misread file shows at a glance."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from eldlab.cases.curves import FuelCurve
from eldlab.cases.evaluation import unit_costs_and_emissions
from eldlab.cases.model import Case
from eldlab.cases.units import Unit
from eldlab.figures import style
from eldlab.support.arrays import Floats

_PANEL, _MARGINS = (2.6, 2.0), (0.75, 0.55)  # inches: with its labels, and what those take at left and below
_SECOND_SCALE = 0.6  # inches at the right of a panel
_ACROSS, _FEW_VALVE_POINTS = 5, 15
_COST, _VALVE, _EMISSION = "#0072b2", "#d55e00", "#007a5a"


def cost_curves_figure(
    units: Sequence[Unit], title: str, *, is_day: bool = False, emission_unit: str = ""
) -> Figure:
    """A panel for each unit. Use it inside `style.styled()`."""
    across = max(3, min(_ACROSS, math.ceil(len(units) / math.ceil(len(units) / _ACROSS))))
    down = math.ceil(len(units) / across)
    (width, height), (left, below) = _PANEL, _MARGINS
    step = width + _SECOND_SCALE * units[0].has_emission
    figure = style.blank_figure(across * step + 0.2, down * height + 0.9)
    for at, unit in enumerate(units):
        row, column = divmod(at, across)
        bottom = (down - 1 - row) * height + below + 0.35
        axes = style.add_axes_at(figure, column * step + left, bottom, width - left, height - below - 0.2)
        _draw_unit(axes, unit, "beyond the ramps" + " in hour 1" * is_day)
        axes.set(xlabel="Output (MW)" * (at + across >= len(units)), ylabel="Cost ($/h)" * (column == 0))
        if unit.has_emission:
            is_last = column == across - 1 or at == len(units) - 1
            _draw_emission(axes.twinx(), unit, f"Emission ({emission_unit})" * is_last)
    entries: dict[str, Artist] = {}
    for axes in figure.axes:
        entries |= {label: handle for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    figure.suptitle(title, x=0.01, y=1 - 0.12 / figure.get_figheight(), ha="left", fontsize=11)
    figure.legend(list(entries.values()), list(entries), loc="lower center", ncols=len(entries))
    return figure


def _draw_unit(axes: Axes, unit: Unit, beyond_ramps: str) -> None:
    for curve in unit.curves:
        points = (
            np.arange(curve.pmin, curve.pmax, math.pi / abs(curve.f)) if curve.has_valves else np.zeros(0)
        )
        outputs = np.union1d(np.linspace(curve.pmin, curve.pmax, 400), points)
        marker = "o" * (unit.pmin == unit.pmax)
        axes.plot(outputs, _priced(curve, outputs)[0], color=_COST, marker=marker, label="cost")
        if len(points):
            size = 3 if len(points) <= _FEW_VALVE_POINTS else 0.7
            costs = _priced(curve, points)[0]
            axes.plot(points, costs, "o", color=_VALVE, markersize=size, label="valve point")
    for curve in unit.curves[1:]:
        axes.axvline(curve.pmin, color=style.MUTED, linestyle=":", linewidth=1, label="next fuel or piece")
    down, up = unit.ramp_window
    _shade(axes, unit, [(-math.inf, down), (up, math.inf)], beyond_ramps, facecolor=style.FAINT)
    _shade(axes, unit, unit.prohibited, "prohibited", facecolor="#f6d5c3", edgecolor="#8a3b00", hatch="/////")
    axes.set_title(style.shortened(f"Unit {unit.name}" if unit.name.isdigit() else unit.name, 24), fontsize=9)
    axes.xaxis.set_major_locator(MaxNLocator(4))
    axes.yaxis.set_major_locator(MaxNLocator(4))
    axes.tick_params(labelsize=8)


def _draw_emission(axes: Axes, unit: Unit, label: str) -> None:
    for curve in unit.curves:
        outputs, marker = np.linspace(curve.pmin, curve.pmax, 100), "x" * (unit.pmin == unit.pmax)
        emission = _priced(curve, outputs)[1]
        axes.plot(outputs, emission, "--", color=_EMISSION, marker=marker, label="emission (right scale)")
    axes.set_ylabel(label, color=_EMISSION)
    axes.grid(visible=False)
    axes.spines["right"].set(visible=True, color=_EMISSION)
    axes.yaxis.set_major_locator(MaxNLocator(4))
    axes.tick_params(labelsize=8, colors=_EMISSION)


def _shade(axes: Axes, unit: Unit, spans: Sequence[tuple[float, float]], label: str, **paint: str) -> None:
    for start, end in spans:
        if (low := max(start, unit.pmin)) < (high := min(end, unit.pmax)):
            axes.axvspan(low, high, label=label, linewidth=0, zorder=0).set(**paint)


def _priced(curve: FuelCurve, outputs: Floats) -> tuple[Floats, Floats]:
    """As a case of its own, so that each fuel is drawn to its very ends."""
    cost, emission = unit_costs_and_emissions(
        Case("", (Unit("", (curve,)),), curve.pmax), outputs[:, np.newaxis]
    )
    return cost[:, 0], emission[:, 0]
