"""The two figures that MLflow keeps for a run: its convergence and its best dispatch.

Every run draws them, so they must be quick. They use no pyplot, no SciPy and no layout engine.
"""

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
from eldlab.figures.cached_backgrounds import FigureWithCachedBackground
from eldlab.figures.schedules import ScheduleDrawing
from eldlab.records.proofs import Proof
from eldlab.records.reference import GapReference
from eldlab.records.results import Result
from eldlab.support.arrays import Floats

_MAX_BARS = 200  # beyond this a bar is thinner than its marker
_MAX_NAMED_UNITS = 20
_PROFILE_POINTS = 1_000


def run_drawings(result: Result, proof: Proof) -> dict[str, FigureWithCachedBackground | ScheduleDrawing]:
    """Return the drawings of a result by name: its "convergence" and its best "dispatch"."""
    reference = proof.reference
    convergence = convergence_drawing(result, reference)
    if result.case.is_multi_period:
        return {"convergence": convergence, "dispatch": schedule_drawing(result, reference)}
    optimal = proof.dispatch if proof.proven else None
    return {"convergence": convergence, "dispatch": dispatch_drawing(result, reference, optimal)}


def save_run_figures(result: Result, proof: Proof, folder: Path) -> None:
    """Save the figures of a result in the folder, as convergence.png and dispatch.png."""
    with style.styled():
        for name, drawing in run_drawings(result, proof).items():
            drawing.save(folder / f"{name}.png")


def convergence_drawing(result: Result, reference: GapReference) -> FigureWithCachedBackground:
    """Return a drawing of the gap against the evaluations: the median, quartiles and range of the repeats."""
    series_style, checkpoints = style.algorithm_style(result.algorithm), result.checkpoints
    gaps, count = result.convergence - reference.value, len(result.convergence)

    def draw(axes: Axes) -> None:
        least, low, median, high, most = np.quantile(gaps, [0, 0.25, 0.5, 0.75, 1], axis=0)
        label = f"median of {count:,} runs" if count > 1 else "gap"
        axes.plot(checkpoints, median, **series_style.plot_keywords, markevery=[-1], label=label)
        if count > 1:
            axes.fill_between(
                checkpoints, low, high, color=series_style.colour, alpha=0.3, linewidth=0, label="quartiles"
            )
            axes.fill_between(
                checkpoints, least, most, color=series_style.colour, alpha=0.1, linewidth=0, label="range"
            )

    title = f"{_algorithm_and_case(result)}, {result.case.demand_text(',')}"
    if infeasible := int((~result.repeats["feasible"]).sum()):
        title += f"; {infeasible:,} of {count:,} infeasible"
    title += f"\n{result.repair} repair, budget {result.evaluations:,}; {_reference_text(reference)}"
    background_arguments = (result.evaluations, style.GapAxisScale.for_gaps(gaps, reference))
    return FigureWithCachedBackground(_draw_gap_axes, background_arguments, draw, series_style, title)


def _draw_gap_axes(axes: Axes, budget: int, scale: style.GapAxisScale) -> None:
    axes.plot([0.5, 20 * budget], [0, 0], color=style.INK, linewidth=1, label=scale.reference)
    style.set_evaluations_axis(axes, budget)
    style.set_gap_axis(axes, scale)


def schedule_drawing(result: Result, reference: GapReference) -> ScheduleDrawing:
    """Return a drawing of the best schedule of a multi-period result."""
    title = _best_repeat_title(result, reference)
    if not reference.can_judge_success:
        title += f"; best known {reference.measure.text(reference.target_value, grouping=',')}"
    return ScheduleDrawing(result.case, result.dispatches[result.best], title)


def dispatch_drawing(
    result: Result, reference: GapReference, optimal: Floats | None
) -> FigureWithCachedBackground:
    """Return a drawing of a result's best dispatch within the units' limits, beside any optimal dispatch."""
    case, series_style = result.case, style.algorithm_style(result.algorithm)
    outputs = result.dispatches[result.best]
    marker_size = round(float(np.clip(320 / len(case.units), 2.5, 7)))

    def draw_units(axes: Axes) -> None:
        positions = np.arange(1, len(outputs) + 1)
        axes.plot(
            positions,
            outputs,
            "o",
            color=series_style.colour,
            markersize=marker_size,
            label="best dispatch",
            zorder=3,
        )
        if optimal is not None:
            axes.plot(
                positions,
                optimal,
                "_",
                color=style.INK,
                markersize=2 * marker_size,
                label="optimum",
                zorder=2,
            )

    def draw_profile(axes: Axes) -> None:
        """Draw each unit's loading within its allowed range, sorted like a load-duration curve."""
        span, shares = case.upper - case.lower, np.linspace(0, 100, _PROFILE_POINTS)

        def profile(powers: Floats) -> Floats:
            loading = np.divide(powers - case.lower, span, out=np.ones_like(span), where=span > 0)
            return np.asarray(100 * np.percentile(loading, 100 - shares, method="nearest"))

        axes.plot(shares, profile(outputs), color=series_style.colour, lw=2, label="best dispatch")
        if optimal is not None:
            axes.plot(shares, profile(optimal), "--", color=style.INK, linewidth=1, label="optimum")

    title = _best_repeat_title(result, reference)
    if len(outputs) > _MAX_BARS:
        return FigureWithCachedBackground(
            _draw_profile_axes, (len(outputs),), draw_profile, series_style, title
        )
    return FigureWithCachedBackground(
        _draw_unit_axes, (case.units,), draw_units, (series_style, marker_size), title
    )


def _best_repeat_title(result: Result, reference: GapReference) -> str:
    case, best = result.case, result.repeats.iloc[result.best]
    first_line = _algorithm_and_case(result)
    if not (case.is_multi_period and case.other_measures):  # the line has no room for both
        first_line += f", {case.demand_text(',')}"
    for name, measure in case.other_measures.items():
        first_line += f"; {name} {measure.text(best[name], 2, ',')}"
    second_line = f"best {reference.measure.text(best['objective'], grouping=',')}"
    if not best["feasible"]:
        second_line += f", infeasible ({best['mismatch']:+.3g} MW)"
    return f"{first_line}\n{second_line}; {_reference_text(reference)}"


def _algorithm_and_case(result: Result) -> str:
    case = result.case
    text = f"{style.shortened(result.algorithm, 20)} on {style.shortened(case.name, 20)}"
    if case.objective != COST:
        text += f" ({case.objective})"
    return text + case.data_mark


def _reference_text(reference: GapReference) -> str:
    return f"{reference.label} {reference.text}"


def _draw_profile_axes(axes: Axes, count: int) -> None:
    axes.axhspan(0, 100, color="#f2f2f2", zorder=0, label="within limits and ramps")
    axes.set(xlim=(0, 100), ylim=(-4, 104), ylabel="Output (% of the unit's allowed range)")
    axes.set_xlabel(f"Share of the {count:,} units, most loaded first (%)")


def _draw_unit_axes(axes: Axes, units: Sequence[Unit]) -> None:
    _draw_limits(axes, units)
    if len(units) <= _MAX_NAMED_UNITS and all(len(unit.name) <= 64 // len(units) for unit in units):
        axes.set_xticks(range(1, len(units) + 1), [style.shortened(unit.name, 64) for unit in units])
    else:
        axes.xaxis.set_major_locator(MaxNLocator(8, integer=True))
    bottom, top = min(0, *(unit.pmin for unit in units)), max(1e-3, *(unit.pmax for unit in units))
    axes.yaxis.set_major_locator(MaxNLocator(6))
    y_limits = (bottom - 0.02 * (top - bottom), top + 0.04 * (top - bottom))
    axes.set(xlim=(0.3, len(units) + 0.7), ylim=y_limits, xlabel="Unit", ylabel="Output (MW)")


def _draw_limits(axes: Axes, units: Sequence[Unit]) -> None:
    limits, windows, zones = [], [], []
    for position, unit in enumerate(units, start=1):
        limits.append((position, unit.pmin, unit.pmax))
        windows.append((position, max(unit.pmin, unit.ramp_window[0]), min(unit.pmax, unit.ramp_window[1])))
        clipped = ((max(start, unit.pmin), min(end, unit.pmax)) for start, end in unit.zones)
        zones += [(position, start, end) for start, end in clipped if start < end]
    if any(unit.has_ramps and unit.p0 is not None for unit in units):
        _draw_bars(axes, limits, "limits", facecolor="white", edgecolor="#aaaaaa")
        _draw_bars(axes, windows, "within ramps", facecolor="#d4d4d4", edgecolor="#aaaaaa")
    else:
        _draw_bars(axes, limits, "limits", facecolor="#d4d4d4", edgecolor="#aaaaaa")
    if zones:
        _draw_bars(axes, zones, "prohibited", facecolor="#f6d5c3", edgecolor="#8a3b00", hatch="/////")


def _draw_bars(axes: Axes, bars: list[tuple[int, float, float]], label: str, **keywords: Any) -> None:
    """Draw all the bars as one outline, which is much quicker than a rectangle for each."""
    position, low, high = np.array(bars).T
    corners = np.array(
        [(position - 0.3, low), (position + 0.3, low), (position + 0.3, high), (position - 0.3, high)]
    )
    outline = Outline.make_compound_path_from_polys(corners.transpose(2, 0, 1))
    axes.add_artist(PathPatch(outline, linewidth=0.5, label=label, **keywords))
