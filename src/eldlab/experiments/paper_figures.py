"""An experiment's figures of convergence by iteration, one for each case."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from eldlab.auditing.published_claims import sweeps_on
from eldlab.auditing.slack_sweep import recompute_sweep
from eldlab.experiments.convergence_speed import LabelledRun
from eldlab.experiments.paper_tables import PaperCounterpart
from eldlab.records.case_settings import objective_settings
from eldlab.records.runs import Run
from eldlab.support.disk import reporting_disk_errors, safe_file_name
from eldlab.tasks import terminal


def draw(
    entries: list[LabelledRun],
    roles: Mapping[str, PaperCounterpart],
    paper: str | None,
    folder: Path,
    name: str,
) -> None:
    """The best repeat of each run that has a `per_iteration`, and the paper's sweeps."""
    from eldlab.figures import style
    from eldlab.figures.convergence_by_iteration import ConvergenceCurve, iterations_figure

    def best_repeat(label: str, run: Run) -> ConvergenceCurve:
        result = run.result
        steps = roles[label].iterations(result, result.checkpoints.astype(float))
        label += "" if run.metrics["feasible_rate"] else ", infeasible"
        return ConvergenceCurve(
            label, result.algorithm, steps[steps >= 0], result.convergence[result.best, steps >= 0]
        )

    paths = []
    for case_name in dict.fromkeys(entry.case for entry in entries):
        own = [entry for entry in entries if entry.case == case_name]
        case, reference = own[0].run.result.case, own[0].run.reference
        traces = [best_repeat(*entry) for entry in own if roles[entry.label].per_iteration]
        for printed in sweeps_on(case, paper or ""):  # an iteration is a step of x, however many it prices
            least = np.minimum.accumulate(recompute_sweep(case, printed).cost.min(axis=1))
            steps = np.flatnonzero(np.isfinite(least))
            traces.append(ConvergenceCurve(f"nta, {printed.name}", "nta", steps.astype(float), least[steps]))
        if traces := [trace for trace in traces if len(trace.values)]:
            stem = "-".join(
                map(safe_file_name, [name, case.name, *map(str, objective_settings(case).values())])
            )
            paths.append(folder / f"{stem}.png")
            with style.styled(), reporting_disk_errors(paths[-1]):
                folder.mkdir(parents=True, exist_ok=True)
                iterations_figure(traces, case, reference).savefig(paths[-1])
    if paths:
        terminal.say("\nConvergence by iteration is drawn in" + "".join(f"\n  {path}" for path in paths))
