"""The figures of a tuning study: its history, the parameters' importance and effects, and its validation."""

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
from eldlab.records.parameter_column_names import trial_column
from eldlab.records.studies import Study, reference_from_row

_SCORE_LABEL = "Score (decades of gap; below 0: success)"
_MAX_SLICE_COLUMNS = 4


def save_study_figures(study: Study, algorithm: str, log_scaled: Collection[str], folder: Path) -> None:
    """Save the figures of a tuning study in the folder, as PNG files."""
    with style.styled():
        for name, figure in study_figures(study, algorithm, log_scaled).items():
            figure.savefig(folder / f"{name}.png")


def study_figures(study: Study, algorithm: str, log_scaled: Collection[str]) -> dict[str, Figure]:
    """Return a tuning study's figures by name, but for any that needs a column which its trials lack."""
    colour = style.algorithm_style(algorithm).colour
    figures = {"tuned_vs_default": _validation_figure(study, colour)}
    if "score" in study.trials and "state" in study.trials:
        figures["importance"] = _importance_figure(study, colour)
        figures["slices"] = _slices_figure(study, colour, log_scaled)
        if "trial" in study.trials:
            figures["history"] = _history_figure(study, colour)
    return figures


def _plot_trial_scores(axes: Axes, trials: pd.DataFrame, column: str, colour: str) -> None:
    for state, label, marker, series_colour in (
        ("stopped", "stopped early", "x", "#999999"),
        ("complete", "complete", "o", colour),
    ):
        in_state = trials[(trials["state"] == state) & trials[column].notna()]
        x = in_state[column] if trials[column].dtype.kind in "if" else in_state[column].astype(str)
        axes.plot(x.tolist(), in_state["score"], marker, color=series_colour, markersize=4, label=label)
    axes.grid(axis="y")


def _history_figure(study: Study, colour: str) -> Figure:
    figure, axes = style.figure_with_axes(7, 3.8, top=0.65)
    trials = study.trials
    _plot_trial_scores(axes, trials, "trial", colour)
    best = trials["score"].where(trials["state"] == "complete").cummin().ffill()
    axes.step(trials["trial"], best, where="post", color=style.INK, label="best so far (partly luck)")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="Trial", ylabel=_SCORE_LABEL)
    axes.set_title(style.shortened(study.name, 70), y=1.1)
    axes.legend(ncols=3, loc="lower left", bbox_to_anchor=(0, 0.99))
    return figure


def _importance_figure(study: Study, colour: str) -> Figure:
    shares = dict(sorted(study.importance.items(), key=lambda item: item[1]))
    figure, axes = style.figure_with_axes(7, 1.3 + 0.3 * len(shares), left=1.4)
    bars = axes.barh([style.shortened(name, 18) for name in shares], list(shares.values()), color=colour)
    axes.bar_label(bars, fmt="%.2f", padding=3)
    axes.set(xlim=(0, 1.08), xlabel="Share of importance (PED-ANOVA)")
    axes.set_title("Importance of the parameters" if shares else "All trials scored the same")
    return figure


def _slices_figure(study: Study, colour: str, log_scaled: Collection[str]) -> Figure:
    names = study.tuned_names
    columns = min(len(names), _MAX_SLICE_COLUMNS)
    rows = math.ceil(len(names) / columns)
    figure = style.blank_figure(max(0.9 + 2.3 * columns, 6.5), 0.5 + 2.3 * rows)
    for index, name in enumerate(names):
        row, column = divmod(index, columns)
        axes = style.add_axes_at(figure, 0.8 + 2.3 * column, 0.55 + 2.3 * (rows - 1 - row), 2.05, 1.7)
        _plot_trial_scores(axes, study.trials, trial_column(name), colour)
        axes.update_datalim([(0, score) for score in study.trials["score"].dropna()], updatex=False)
        kept: Any = study.best_params[name]
        if isinstance(kept, bool):
            kept = str(kept)
        axes.axvline(kept, color=style.INK, linestyle="--", label="kept")
        if name in log_scaled:
            values = study.trials[trial_column(name)]
            axes.set_xscale("log")
            ticks_in_decade = (1, 3) if values.max() < 200 * values.min() else (1,)
            axes.xaxis.set_major_locator(LogLocator(subs=ticks_in_decade))
            axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: style.tick_label(value)))
            axes.xaxis.set_minor_locator(NullLocator())
        axes.margins(x=0.1)
        axes.set(xlabel=style.shortened(name, 24), ylabel="Score (lower is better)" if column == 0 else "")
        axes.tick_params(labelleft=column == 0)
    figure.legend(*axes.get_legend_handles_labels(), ncols=3, loc="upper center")
    return figure


def _validation_figure(study: Study, colour: str) -> Figure:
    cases = study.cases.to_dict("records")
    if len(cases) == 1:
        figure, axes = style.figure_with_axes(7, 3.8, top=0.65)
        _draw_gap_distributions(axes, study, cases[0], colour)
        axes.set_ylabel("Share of runs within the gap")
        axes.set_title(f"On {study.validation.repeats} seeds that tuning never used", y=1.1)
        axes.legend(ncols=2, loc="lower left", bbox_to_anchor=(0, 0.99))
        return figure
    rows = math.ceil(len(cases) / 2)
    figure = style.blank_figure(9.2, 2.9 * rows)
    for index, case in enumerate(cases):
        row, column = divmod(index, 2)
        axes = style.add_axes_at(figure, 0.7 + 4.4 * column, 0.55 + 2.9 * (rows - 1 - row), 3.85, 1.75)
        _draw_gap_distributions(axes, study, case, colour)
        axes.set_ylabel("Share within the gap" if column == 0 else "")
        axes.set_title(f"{style.shortened(case['case'], 30)}, {case['role']}: {case['verdict']}", y=1.14)
        axes.legend(ncols=2, loc="lower left", bbox_to_anchor=(-0.03, 0.97), fontsize=8, columnspacing=1)
    return figure


def _draw_gap_distributions(axes: Axes, study: Study, case: Mapping[Any, Any], colour: str) -> None:
    """Draw the cumulative distribution of the gaps on one case, with tuned and with default parameters."""
    repeats = study.held_out[study.held_out["case"] == case["case"]]
    reference = reference_from_row(case)
    for name, series_colour, line in (("default", style.MUTED, "--"), ("tuned", colour, "-")):
        gaps = np.sort(repeats.loc[repeats["params"] == name, "gap"])
        shares = np.arange(len(gaps) + 1) / len(gaps)
        label = f"{name}: median {np.median(gaps):.4g}"
        axes.step([gaps[0], *gaps], shares, where="post", color=series_colour, linestyle=line, label=label)
    gaps = repeats["gap"].to_numpy()
    finite = gaps[np.isfinite(gaps)]
    if len(finite) and finite.max() < 1000 * finite.min():
        axes.set(xlim=(0, 1.05 * finite.max()), xlabel=f"Gap to the {reference.label} ({reference.unit})")
        axes.xaxis.set_major_locator(MaxNLocator(5))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:z,.7g}"))
        if not reference.can_judge_success:
            style.mark_best_known(axes, reference.target_value - reference.value, vertical=False)
    else:
        style.set_gap_axis(axes, style.GapAxisScale.for_gaps(gaps, reference), vertical=False)
    axes.set_ylim(0, 1.02)
    axes.grid()
