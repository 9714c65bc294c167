"""A study's figures: its history, the parameters' importance, slices, and tuned against default."""

import math
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from eldlab.figures import style
from eldlab.records.parameter_names import trial_column
from eldlab.records.studies import Study, reference_from_row

_SCORE = "Score (decades of gap; below 0, hits)"
_SLICES_ACROSS = 4


def save_study_figures(study: Study, algorithm: str, log_scaled: Collection[str], folder: Path) -> None:
    with style.styled():
        for name, figure in study_figures(study, algorithm, log_scaled).items():
            figure.savefig(folder / f"{name}.png")


def study_figures(study: Study, algorithm: str, log_scaled: Collection[str]) -> dict[str, Figure]:
    """Return the figures for which the stored trials have the columns. Call it inside `style.styled()`."""
    colour = style.algorithm_style(algorithm).colour
    figures = {"tuned_vs_default": _held_out(study, colour)}
    if "score" in study.trials and "state" in study.trials:
        figures |= {"importance": _importance(study, colour), "slices": _slices(study, colour, log_scaled)}
        if "trial" in study.trials:
            figures["history"] = _history(study, colour)
    return figures


def _scatter(axes: Axes, trials: pd.DataFrame, across: str, colour: str) -> None:
    for state, label, marker, paint in (
        ("stopped", "stopped early", "x", "#999999"),
        ("complete", "complete", "o", colour),
    ):
        own = trials[(trials["state"] == state) & trials[across].notna()]
        x = own[across] if trials[across].dtype.kind in "if" else own[across].astype(str)
        axes.plot(x.tolist(), own["score"], marker, color=paint, markersize=4, label=label)
    axes.grid(axis="y")


def _history(study: Study, colour: str) -> Figure:
    figure, axes = style.figure_with_axes(7, 3.8, top=0.65)
    trials = study.trials
    _scatter(axes, trials, "trial", colour)
    best = trials["score"].where(trials["state"] == "complete").cummin().ffill()
    axes.step(trials["trial"], best, where="post", color=style.INK, label="best so far (partly luck)")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="Trial", ylabel=_SCORE)
    axes.set_title(style.shortened(study.name, 70), y=1.1)
    axes.legend(ncols=3, loc="lower left", bbox_to_anchor=(0, 0.99))
    return figure


def _importance(study: Study, colour: str) -> Figure:
    shares = dict(sorted(study.importance.items(), key=lambda item: item[1]))
    figure, axes = style.figure_with_axes(7, 1.3 + 0.3 * len(shares), left=1.4)
    bars = axes.barh([style.shortened(name, 18) for name in shares], list(shares.values()), color=colour)
    axes.bar_label(bars, fmt="%.2f", padding=3)
    axes.set(xlim=(0, 1.08), xlabel="Share of importance (PED-ANOVA)")
    axes.set_title("What mattered" if shares else "All trials scored the same")
    return figure


def _slices(study: Study, colour: str, log_scaled: Collection[str]) -> Figure:
    names = study.tuned_names
    across = min(len(names), _SLICES_ACROSS)
    down = math.ceil(len(names) / across)
    figure = style.blank_figure(max(0.9 + 2.3 * across, 6.5), 0.5 + 2.3 * down)
    for index, name in enumerate(names):
        row, column = divmod(index, across)
        axes = style.add_axes_at(figure, 0.8 + 2.3 * column, 0.55 + 2.3 * (down - 1 - row), 2.05, 1.7)
        _scatter(axes, study.trials, trial_column(name), colour)
        axes.update_datalim([(0, score) for score in study.trials["score"].dropna()], updatex=False)
        kept: Any = study.best_params[name]
        kept = str(kept) if isinstance(kept, bool) else kept
        axes.axvline(kept, color=style.INK, linestyle="--", label="kept")
        if name in log_scaled:
            values = study.trials[trial_column(name)]
            axes.set_xscale("log")
            axes.xaxis.set_major_locator(
                LogLocator(subs=(1, 3) if values.max() < 200 * values.min() else (1,))
            )
            axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: style.tick_label(value)))
            axes.xaxis.set_minor_locator(NullLocator())
        axes.margins(x=0.1)
        axes.set(xlabel=style.shortened(name, 24), ylabel="" if column else "Score (lower is better)")
        axes.tick_params(labelleft=not column)
    figure.legend(*axes.get_legend_handles_labels(), ncols=3, loc="upper center")
    return figure


def _held_out(study: Study, colour: str) -> Figure:
    cases, title = study.cases.to_dict("records"), f"On {study.validation.repeats} seeds that chose nothing"
    if len(cases) == 1:
        figure, axes = style.figure_with_axes(7, 3.8, top=0.65)
        _gap_shares(axes, study, cases[0], colour)
        axes.set_ylabel("Share of repeats within the gap")
        axes.set_title(title, y=1.1)
        axes.legend(ncols=2, loc="lower left", bbox_to_anchor=(0, 0.99))
        return figure
    down = math.ceil(len(cases) / 2)
    figure = style.blank_figure(9.2, 2.9 * down)
    for index, case in enumerate(cases):
        row, column = divmod(index, 2)
        axes = style.add_axes_at(figure, 0.7 + 4.4 * column, 0.55 + 2.9 * (down - 1 - row), 3.85, 1.75)
        _gap_shares(axes, study, case, colour)
        axes.set_ylabel("" if column else "Share within the gap")
        axes.set_title(f"{style.shortened(case['case'], 30)}, {case['role']}: {case['verdict']}", y=1.14)
        axes.legend(ncols=2, loc="lower left", bbox_to_anchor=(-0.03, 0.97), fontsize=8, columnspacing=1)
    return figure


def _gap_shares(axes: Axes, study: Study, case: Mapping[Any, Any], colour: str) -> None:
    repeats = study.held_out[study.held_out["case"] == case["case"]]
    reference = reference_from_row(case)
    for name, paint, line in (("default", style.MUTED, "--"), ("tuned", colour, "-")):
        gaps = np.sort(repeats.loc[repeats["params"] == name, "gap"])
        shares = np.arange(len(gaps) + 1) / len(gaps)
        label = f"{name}: median {np.median(gaps):.4g}"
        axes.step([gaps[0], *gaps], shares, where="post", color=paint, linestyle=line, label=label)
    gaps = repeats["gap"].to_numpy()
    finite = gaps[np.isfinite(gaps)]
    if len(finite) and finite.max() < 1000 * finite.min():
        axes.set(xlim=(0, 1.05 * finite.max()), xlabel=f"Gap to the {reference.label} ({reference.unit})")
        axes.xaxis.set_major_locator(MaxNLocator(5))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:z,.7g}"))
        if not reference.can_judge_success:
            style.mark_best_known(axes, reference.target_value - reference.value, vertical=False)
    else:
        style.set_gap_axis(axes, style.GapScale.for_gaps(gaps, reference), vertical=False)
    axes.set_ylim(0, 1.02)
    axes.grid()
