"""The two figures of a tracked run. They are on the main command's path: no pyplot, SciPy or layout pass."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline
from matplotlib.ticker import MaxNLocator

from eldlab.cases.loss import Floats
from eldlab.cases.model import Case
from eldlab.figures import style
from eldlab.records.results import Reference, Result

_MAX_BARS = 200  # beyond this a bar is thinner than its marker
_MAX_NAMED_UNITS = 20
_PROFILE_POINTS = 1_000


def save_run_figures(
    result: Result, reference: Reference, folder: Path, *, optimal_dispatch: Floats | None = None
) -> None:
    """Write convergence.png and dispatch.png into `folder`."""
    folder.mkdir(parents=True, exist_ok=True)
    with style.styled():
        for name, figure in (
            ("convergence.png", convergence_figure(result, reference)),
            ("dispatch.png", dispatch_figure(result, reference, optimal_dispatch)),
        ):
            figure.canvas.print_png(folder / name, pil_kwargs={"compress_level": 1})  # type: ignore[attr-defined]


def convergence_figure(result: Result, reference: Reference) -> Figure:
    figure, axes = style.canvas(8, 4.4, bottom=0.85, top=0.55)
    look, steps = style.look(result.algorithm), result.checkpoints
    gaps = result.convergence - reference.cost
    least, low, median, high, most = np.quantile(gaps, [0, 0.25, 0.5, 0.75, 1], axis=0)
    count = len(gaps)
    axes.plot(
        steps, median, **look.line, markevery=[-1], label=f"median of {count:,}" if count > 1 else "gap"
    )
    if count > 1:
        axes.fill_between(steps, low, high, color=look.colour, alpha=0.3, linewidth=0, label="quartiles")
        axes.fill_between(steps, least, most, color=look.colour, alpha=0.1, linewidth=0, label="range")
    label = f"{reference.label}, {reference.cost:,.4f} $/h"
    axes.plot([0.5, 20 * result.evaluations], [0, 0], color=style.INK, linewidth=1, label=label)
    style.evaluations_axis(axes, result.evaluations)
    style.gap_axis(axes, gaps, reference)
    infeasible = int((~result.repeats["feasible"]).sum())
    warning = f"; {infeasible:,} of {count:,} infeasible" if infeasible else ""
    _finish(
        figure, axes, f"{_subject(result)}\n{result.repair} repair, budget {result.evaluations:,}{warning}"
    )
    return figure


def dispatch_figure(result: Result, reference: Reference, optimal_dispatch: Floats | None) -> Figure:
    figure, axes = style.canvas(8, 4.4, bottom=0.85, top=0.55)
    draw = _draw_units if len(result.case.units) <= _MAX_BARS else _draw_profile
    draw(axes, result, optimal_dispatch, "optimum" if reference.proven else "best known")
    best = result.repeats.iloc[result.best]
    verdict = "" if best["feasible"] else f", infeasible ({best['mismatch']:+.3g} MW)"
    costs = f"best {best['cost']:,.4f} $/h{verdict}; {reference.label} {reference.cost:,.4f} $/h"
    _finish(figure, axes, f"{_subject(result)}, {result.case.demand:,.10g} MW\n{costs}")
    return figure


def _subject(result: Result) -> str:
    mark = " (reconstructed)" if result.case.reconstructed else ""
    return f"{style.shortened(result.algorithm, 20)} on {style.shortened(result.case.name, 20)}{mark}"


def _finish(figure: Figure, axes: Axes, title: str) -> None:
    axes.set_title(title)
    axes.grid(axis="y")
    # Labels at fixed places, since matplotlib would measure every tick to place them.
    axes.xaxis.set_label_coords(0.5, -0.09)
    axes.yaxis.set_label_coords(-0.1, 0.5)
    figure.legend(loc="lower center", ncols=6)


def _draw_units(axes: Axes, result: Result, optimal: Floats | None, optimal_label: str) -> None:
    units, look = result.case.units, style.look(result.algorithm)
    _draw_limits(axes, result.case)
    places, size = np.arange(1, len(units) + 1), float(np.clip(320 / len(units), 2.5, 7))
    outputs = result.dispatches[result.best]
    axes.plot(places, outputs, "o", color=look.colour, markersize=size, label="best dispatch", zorder=3)
    if optimal is not None:
        axes.plot(places, optimal, "_", color=style.INK, markersize=2 * size, label=optimal_label, zorder=2)
    if len(units) <= _MAX_NAMED_UNITS and all(len(unit.name) <= 64 // len(units) for unit in units):
        axes.set_xticks(places, [style.shortened(unit.name, 64) for unit in units])
    else:
        axes.xaxis.set_major_locator(MaxNLocator(8, integer=True))
    top = max(max(unit.pmax for unit in units), outputs.max(), 1e-3)
    axes.yaxis.set_major_locator(MaxNLocator(6))
    axes.set(
        xlim=(0.3, len(units) + 0.7), ylim=(-0.02 * top, 1.04 * top), xlabel="Unit", ylabel="Output (MW)"
    )


def _draw_limits(axes: Axes, case: Case) -> None:
    limits, windows, zones = [], [], []
    for place, unit in enumerate(case.units, start=1):
        limits.append((place, unit.pmin, unit.pmax))
        windows.append((place, max(unit.pmin, unit.ramp_window[0]), min(unit.pmax, unit.ramp_window[1])))
        clipped = ((max(start, unit.pmin), min(end, unit.pmax)) for start, end in unit.zones)
        zones += [(place, start, end) for start, end in clipped if start < end]
    if "ramps" in case.features:
        _draw_bars(axes, limits, "limits", facecolor="white", edgecolor="#aaaaaa")
        _draw_bars(axes, windows, "within ramps", facecolor="#d4d4d4", edgecolor="#aaaaaa")
    else:
        _draw_bars(axes, limits, "limits", facecolor="#d4d4d4", edgecolor="#aaaaaa")
    if zones:
        _draw_bars(axes, zones, "prohibited", facecolor="#f6d5c3", edgecolor="#8a3b00", hatch="/////")


def _draw_bars(axes: Axes, bars: list[tuple[int, float, float]], label: str, **paint: Any) -> None:
    """All the bars as one outline, which draws far quicker than a rectangle each."""
    place, low, high = np.array(bars).T
    corners = np.array([(place - 0.3, low), (place + 0.3, low), (place + 0.3, high), (place - 0.3, high)])
    outline = Outline.make_compound_path_from_polys(corners.transpose(2, 0, 1))
    axes.add_artist(PathPatch(outline, linewidth=0.5, label=label, **paint))


def _draw_profile(axes: Axes, result: Result, optimal: Floats | None, optimal_label: str) -> None:
    """For a large case: how far up its allowed span each unit runs, sorted like a load-duration curve."""
    case, colour = result.case, style.look(result.algorithm).colour
    span = case.upper - case.lower
    shares = np.linspace(0, 100, _PROFILE_POINTS)

    def profile(dispatch: Floats) -> Floats:
        loading = np.divide(dispatch - case.lower, span, out=np.ones_like(span), where=span > 0)
        return np.asarray(100 * np.percentile(loading, 100 - shares, method="nearest"))

    axes.axhspan(0, 100, color="#f2f2f2", zorder=0, label="within limits and ramps")
    axes.plot(shares, profile(result.dispatches[result.best]), color=colour, lw=2, label="best dispatch")
    if optimal is not None:
        axes.plot(shares, profile(optimal), "--", color=style.INK, linewidth=1, label=optimal_label)
    axes.set(xlim=(0, 100), ylim=(-4, 104), ylabel="Output (% of the unit's allowed span)")
    axes.set_xlabel(f"Share of the {len(span):,} units, most loaded first (%)")
