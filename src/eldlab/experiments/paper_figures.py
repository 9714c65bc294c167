"""Draw an experiment's convergence by iteration, as papers show it, in one figure for each case."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from eldlab.auditing.published_claims import PublishedSlackUnitTable, sweeps_on
from eldlab.auditing.published_slack_unit_sweep import recompute_sweep
from eldlab.cases.model import Case
from eldlab.experiments.definition import Experiment
from eldlab.experiments.labelled_runs import LabelledRun, group_by_case
from eldlab.figures import convergence_by_iteration, style
from eldlab.figures.convergence_by_iteration import ConvergenceCurve
from eldlab.records.case_settings import objective_settings
from eldlab.support.disk import reporting_disk_errors, safe_file_name


def save_convergence_figures(experiment: Experiment, runs: Sequence[LabelledRun], name: str) -> list[Path]:
    """Save a figure of convergence by iteration for each case, and return the paths, which begin with `name`.

    A figure shows the best repeat of each run whose evaluations per iteration are known, and any sweep that
    the paper prints. A case with neither gets no figure.
    """
    paths = []
    for on_case in group_by_case(runs).values():
        case, reference = on_case[0].case, on_case[0].run.reference
        curves = [_best_repeat_curve(one) for one in on_case if one.entry.evaluations_per_iteration]
        curves += [_sweep_curve(case, printed) for printed in sweeps_on(case, experiment.paper or "")]
        curves = [curve for curve in curves if len(curve.values)]
        if not curves:
            continue
        name_parts = [name, case.name, *map(str, objective_settings(case).values())]
        path = experiment.figure_folder / f"{'-'.join(map(safe_file_name, name_parts))}.png"
        with style.styled(), reporting_disk_errors(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            convergence_by_iteration.iterations_figure(curves, case, reference).savefig(path)
        paths.append(path)
    return paths


def _best_repeat_curve(labelled: LabelledRun) -> ConvergenceCurve:
    result = labelled.run.result
    iterations = labelled.entry.to_iterations(result, result.checkpoints.astype(float))
    shown = iterations >= 0
    label = labelled.label if labelled.run.summary.feasible.any() else f"{labelled.label}, infeasible"
    return ConvergenceCurve(
        label, result.algorithm, iterations[shown], result.convergence[result.best, shown]
    )


def _sweep_curve(case: Case, printed: PublishedSlackUnitTable) -> ConvergenceCurve:
    """Return the best cost so far in a paper's sweep. Each step of x counts as one iteration."""
    best_so_far = np.minimum.accumulate(recompute_sweep(case, printed).cost.min(axis=1))
    steps = np.flatnonzero(np.isfinite(best_so_far))
    return ConvergenceCurve(f"nta, {printed.name}", "nta", steps.astype(float), best_so_far[steps])
