"""A figure of each unit's cost and emission curves, with valve points, prohibited zones and ramp limits.

It lets the user see at a glance whether a file was read wrongly.
"""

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

_PANEL_SIZE = (2.6, 2.0)  # inches, with the labels
_LABEL_MARGINS = (0.75, 0.55)  # inches that the labels take at the left and below
_EMISSION_AXIS_WIDTH = 0.6  # inches at the right of a panel
_MAX_COLUMNS = 5
_FEW_VALVE_POINTS = 15
_COST_COLOUR, _VALVE_POINT_COLOUR, _EMISSION_COLOUR = "#0072b2", "#d55e00", "#007a5a"


def cost_curves_figure(case: Case, title: str, units: Sequence[Unit] | None = None) -> Figure:
    """Return a figure with a panel for each unit's cost curve and emission curve.

    `units` limits the figure to some of the case's units.
    """
    units = units or case.units
    emission_unit = f"{case.emission_unit.removesuffix('/h')}/h"  # a curve shows one hour, also of a schedule
    ramp_label = "beyond ramp limits in hour 1" if case.is_multi_period else "beyond ramp limits"
    columns = max(3, min(_MAX_COLUMNS, math.ceil(len(units) / math.ceil(len(units) / _MAX_COLUMNS))))
    rows = math.ceil(len(units) / columns)
    (width, height), (left, below) = _PANEL_SIZE, _LABEL_MARGINS
    column_width = width + _EMISSION_AXIS_WIDTH if units[0].has_emission else width
    figure = style.blank_figure(columns * column_width + 0.2, rows * height + 0.9)
    for index, unit in enumerate(units):
        row, column = divmod(index, columns)
        bottom = (rows - 1 - row) * height + below + 0.35
        axes = style.add_axes_at(
            figure, column * column_width + left, bottom, width - left, height - below - 0.2
        )
        _draw_unit(axes, unit, ramp_label)
        if index + columns >= len(units):  # no panel lies below this one
            axes.set_xlabel("Output (MW)")
        if column == 0:
            axes.set_ylabel("Cost ($/h)")
        if unit.has_emission:
            is_last_in_row = column == columns - 1 or index == len(units) - 1
            _draw_emission(axes.twinx(), unit, f"Emission ({emission_unit})" if is_last_in_row else "")
    entries: dict[str, Artist] = {}
    for axes in figure.axes:
        entries |= {label: handle for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    figure.suptitle(title, x=0.01, y=1 - 0.12 / figure.get_figheight(), ha="left", fontsize=11)
    figure.legend(list(entries.values()), list(entries), loc="lower center", ncols=len(entries))
    return figure


def _draw_unit(axes: Axes, unit: Unit, ramp_label: str) -> None:
    for curve in unit.curves:
        valve_points = np.zeros(0)
        if curve.has_valves:
            valve_points = np.arange(curve.pmin, curve.pmax, math.pi / abs(curve.f))
        outputs = np.union1d(np.linspace(curve.pmin, curve.pmax, 400), valve_points)
        marker = "o" if unit.pmin == unit.pmax else ""
        axes.plot(
            outputs, _evaluate_curve(curve, outputs)[0], color=_COST_COLOUR, marker=marker, label="cost"
        )
        if len(valve_points):
            size = 3 if len(valve_points) <= _FEW_VALVE_POINTS else 0.7
            costs = _evaluate_curve(curve, valve_points)[0]
            axes.plot(
                valve_points, costs, "o", color=_VALVE_POINT_COLOUR, markersize=size, label="valve point"
            )
    for curve in unit.curves[1:]:
        axes.axvline(curve.pmin, color=style.MUTED, linestyle=":", linewidth=1, label="next fuel or piece")
    down, up = unit.ramp_window
    _shade_ranges(axes, unit, [(-math.inf, down), (up, math.inf)], ramp_label, facecolor=style.FAINT)
    _shade_ranges(
        axes,
        unit,
        unit.prohibited,
        "prohibited zone",
        facecolor="#f6d5c3",
        edgecolor="#8a3b00",
        hatch="/////",
    )
    axes.set_title(style.shortened(f"Unit {unit.name}" if unit.name.isdigit() else unit.name, 24), fontsize=9)
    axes.xaxis.set_major_locator(MaxNLocator(4))
    axes.yaxis.set_major_locator(MaxNLocator(4))
    axes.tick_params(labelsize=8)


def _draw_emission(axes: Axes, unit: Unit, label: str) -> None:
    for curve in unit.curves:
        outputs = np.linspace(curve.pmin, curve.pmax, 100)
        marker = "x" if unit.pmin == unit.pmax else ""
        emission = _evaluate_curve(curve, outputs)[1]
        axes.plot(
            outputs, emission, "--", color=_EMISSION_COLOUR, marker=marker, label="emission (right scale)"
        )
    axes.set_ylabel(label, color=_EMISSION_COLOUR)
    axes.grid(visible=False)
    axes.spines["right"].set(visible=True, color=_EMISSION_COLOUR)
    axes.yaxis.set_major_locator(MaxNLocator(4))
    axes.tick_params(labelsize=8, colors=_EMISSION_COLOUR)


def _shade_ranges(
    axes: Axes, unit: Unit, ranges: Sequence[tuple[float, float]], label: str, **keywords: str
) -> None:
    for start, end in ranges:
        if (low := max(start, unit.pmin)) < (high := min(end, unit.pmax)):
            axes.axvspan(low, high, label=label, linewidth=0, zorder=0).set(**keywords)


def _evaluate_curve(curve: FuelCurve, outputs: Floats) -> tuple[Floats, Floats]:
    """Return the cost and the emission of one fuel at these outputs.

    The fuel is evaluated as a case of its own, so that its curve is drawn to its very ends.
    """
    case = Case("", (Unit("", (curve,)),), curve.pmax)
    cost, emission = unit_costs_and_emissions(case, outputs[:, np.newaxis])
    return cost[:, 0], emission[:, 0]
