"""The two figures of a tracked run. They are on the main command's path: no pyplot, SciPy or layout pass."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline
from matplotlib.ticker import MaxNLocator

from eldlab.cases.objectives import COST
from eldlab.cases.units import Unit
from eldlab.figures import style
from eldlab.figures.layered_drawing import LayeredDrawing
from eldlab.figures.schedules import ScheduleDrawing
from eldlab.records.proofs import Proof
from eldlab.records.reference import Reference
from eldlab.records.results import Result
from eldlab.support.arrays import Floats

_MAX_BARS = 200  # beyond this a bar is thinner than its marker
_MAX_NAMED_UNITS = 20
_PROFILE_POINTS = 1_000


def run_drawings(result: Result, proof: Proof) -> dict[str, LayeredDrawing | ScheduleDrawing]:
    reference = proof.reference
    optimal = proof.dispatch if proof.proven else None
    return {
        "convergence": convergence_drawing(result, reference),
        "dispatch": schedule_drawing(result, reference)
        if result.case.is_multi_period
        else dispatch_drawing(result, reference, optimal),
    }


def save_run_figures(result: Result, proof: Proof, folder: Path) -> None:
    with style.styled():
        for name, drawing in run_drawings(result, proof).items():
            drawing.save(folder / f"{name}.png")


def convergence_drawing(result: Result, reference: Reference) -> LayeredDrawing:
    look, steps = style.algorithm_style(result.algorithm), result.checkpoints
    gaps, count = result.convergence - reference.value, len(result.convergence)

    def draw(axes: Axes) -> None:
        least, low, median, high, most = np.quantile(gaps, [0, 0.25, 0.5, 0.75, 1], axis=0)
        label = f"median of {count:,}" if count > 1 else "gap"
        axes.plot(steps, median, **look.plot_keywords, markevery=[-1], label=label)
        if count > 1:
            axes.fill_between(steps, low, high, color=look.colour, alpha=0.3, linewidth=0, label="quartiles")
            axes.fill_between(steps, least, most, color=look.colour, alpha=0.1, linewidth=0, label="range")

    infeasible = int((~result.repeats["feasible"]).sum())
    warning = f"; {infeasible:,} of {count:,} infeasible" if infeasible else ""
    terms = f"{result.repair} repair, budget {result.evaluations:,}; {_stated(reference)}"
    frame = (result.evaluations, style.GapScale.for_gaps(gaps, reference))
    return LayeredDrawing(_gap_frame, frame, draw, look, f"{_subject(result)}{warning}\n{terms}")


def _gap_frame(axes: Axes, budget: int, scale: style.GapScale) -> None:
    axes.plot([0.5, 20 * budget], [0, 0], color=style.INK, linewidth=1, label=scale.reference)
    style.set_evaluations_axis(axes, budget)
    style.set_gap_axis(axes, scale)


def schedule_drawing(result: Result, reference: Reference) -> ScheduleDrawing:
    known = (
        ""
        if reference.can_judge_success
        else f"; best known {reference.measure.text(reference.target_value, grouping=',')}"
    )
    return ScheduleDrawing(
        result.case, result.dispatches[result.best], _best_title(result, reference) + known
    )


def dispatch_drawing(result: Result, reference: Reference, optimal: Floats | None) -> LayeredDrawing:
    case, look = result.case, style.algorithm_style(result.algorithm)
    outputs, size = result.dispatches[result.best], round(float(np.clip(320 / len(case.units), 2.5, 7)))

    def draw_units(axes: Axes) -> None:
        places = np.arange(1, len(outputs) + 1)
        axes.plot(places, outputs, "o", color=look.colour, markersize=size, label="best dispatch", zorder=3)
        if optimal is not None:
            axes.plot(places, optimal, "_", color=style.INK, markersize=2 * size, label="optimum", zorder=2)

    def draw_profile(axes: Axes) -> None:
        """For a large case: how far up its allowed span each unit runs, sorted like a load-duration curve."""
        span, shares = case.upper - case.lower, np.linspace(0, 100, _PROFILE_POINTS)

        def profile(powers: Floats) -> Floats:
            loading = np.divide(powers - case.lower, span, out=np.ones_like(span), where=span > 0)
            return np.asarray(100 * np.percentile(loading, 100 - shares, method="nearest"))

        axes.plot(shares, profile(outputs), color=look.colour, lw=2, label="best dispatch")
        if optimal is not None:
            axes.plot(shares, profile(optimal), "--", color=style.INK, linewidth=1, label="optimum")

    title = _best_title(result, reference)
    if len(outputs) > _MAX_BARS:
        return LayeredDrawing(_profile_frame, (len(outputs),), draw_profile, look, title)
    return LayeredDrawing(_units_frame, (case.units,), draw_units, (look, size), title)


def _best_title(result: Result, reference: Reference) -> str:
    best = result.repeats.iloc[result.best]
    verdict = "" if best["feasible"] else f", infeasible ({best['mismatch']:+.3g} MW)"
    beside = "".join(
        f"; {name} {measure.text(best[name], 2, ',')}" for name, measure in result.case.other_measures.items()
    )
    reached = reference.measure.text(best["objective"], grouping=",")
    subject = _subject(result, with_demand=not (beside and result.case.is_multi_period))
    return f"{subject}{beside}\nbest {reached}{verdict}; {_stated(reference)}"


def _subject(result: Result, *, with_demand: bool = True) -> str:
    mark = " (reconstructed)" if result.case.reconstructed else ""
    objective = f" ({result.case.objective})" * (result.case.objective != COST)
    names = f"{style.shortened(result.algorithm, 20)} on {style.shortened(result.case.name, 20)}"
    return f"{names}{objective}{mark}" + f", {result.case.demand_text(',')}" * with_demand


def _stated(reference: Reference) -> str:
    return f"{reference.label} {reference.text}"


def _profile_frame(axes: Axes, count: int) -> None:
    axes.axhspan(0, 100, color="#f2f2f2", zorder=0, label="within limits and ramps")
    axes.set(xlim=(0, 100), ylim=(-4, 104), ylabel="Output (% of the unit's allowed span)")
    axes.set_xlabel(f"Share of the {count:,} units, most loaded first (%)")


def _units_frame(axes: Axes, units: Sequence[Unit]) -> None:
    _draw_limits(axes, units)
    if len(units) <= _MAX_NAMED_UNITS and all(len(unit.name) <= 64 // len(units) for unit in units):
        axes.set_xticks(range(1, len(units) + 1), [style.shortened(unit.name, 64) for unit in units])
    else:
        axes.xaxis.set_major_locator(MaxNLocator(8, integer=True))
    bottom, top = min(0, *(unit.pmin for unit in units)), max(1e-3, *(unit.pmax for unit in units))
    axes.yaxis.set_major_locator(MaxNLocator(6))
    outputs = (bottom - 0.02 * (top - bottom), top + 0.04 * (top - bottom))
    axes.set(xlim=(0.3, len(units) + 0.7), ylim=outputs, xlabel="Unit", ylabel="Output (MW)")


def _draw_limits(axes: Axes, units: Sequence[Unit]) -> None:
    limits, windows, zones = [], [], []
    for place, unit in enumerate(units, start=1):
        limits.append((place, unit.pmin, unit.pmax))
        windows.append((place, max(unit.pmin, unit.ramp_window[0]), min(unit.pmax, unit.ramp_window[1])))
        clipped = ((max(start, unit.pmin), min(end, unit.pmax)) for start, end in unit.zones)
        zones += [(place, start, end) for start, end in clipped if start < end]
    if any(unit.has_ramps and unit.p0 is not None for unit in units):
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
