"""task=experiment: run an experiment from conf/experiment/, print its tables and save its figures."""

from typing import Any

from eldlab.errors import EldlabError
from eldlab.experiments.definition import Experiment, ExperimentEntry, read_experiment
from eldlab.experiments.labelled_runs import LabelledRun
from eldlab.experiments.planning import PlannedRun, plan_runs
from eldlab.experiments.running import run_experiment
from eldlab.support import console
from eldlab.support.suggested_settings import PreformattedHydraValue, SuggestedCommand
from eldlab.tasks import solve, terminal
from eldlab.tasks.job_config import HydraJobConfig, shared_store
from eldlab.tasks.job_outcomes import JobOutcome, report_failure

ACCEPTED_SETTINGS = solve.ACCEPTED_SETTINGS  # `run` refuses those that an experiment chooses itself


def run(job: HydraJobConfig) -> list[JobOutcome]:
    """Make all runs of the chosen experiment, and print a summary for each way of constraint handling."""
    experiment = _read_chosen_experiment(job)

    def find_source(case_key: str, entry: ExperimentEntry) -> solve.AlgorithmGivenInConfig:
        on_case, name = job.with_choice("case", case_key), str(entry.algorithm)
        chosen = on_case.with_built_in(name) if entry.is_built_in else on_case.with_choice("algo", name)
        return solve.AlgorithmGivenInConfig(chosen)

    planned_runs = plan_runs(experiment, find_source)
    if not planned_runs:
        return []
    plans = [planned.request.plan for planned in planned_runs]
    job.precompile(plans[0].case, plans[0].algorithm.name, dict.fromkeys(p.algorithm.name for p in plans))

    outcomes = {planned.request: JobOutcome(planned.request.label) for planned in planned_runs}

    def note_failure(planned: PlannedRun, error: Exception) -> None:
        outcomes[planned.request] = report_failure(planned.request.label, error)

    with job.executor() as executor:
        finished = run_experiment(planned_runs, job.run_options, executor, shared_store(), note_failure)
    for handling, runs in finished.items():
        name = experiment.name
        if len(experiment.handlings) > 1:
            terminal.print_line(f"\n{handling}")
            name += f" {handling}"
        _show_results(experiment, runs, name)
    if finished:
        report = SuggestedCommand({"task": "report", "report.sweep": PreformattedHydraValue(job.sweep_id)})
        console.status(f"\nNext: {report}")
    return list(outcomes.values())


def _read_chosen_experiment(job: HydraJobConfig) -> Experiment:
    """Return the experiment in the job's config. A setting on the command line holds for all its runs."""
    if not job.config.get("experiment"):
        raise EldlabError(
            "task=experiment needs an experiment, as in experiment=tefek. task=list shows them."
        )
    if conflicting := job.typed_settings("algo", "case", "params"):
        raise EldlabError(f"An experiment chooses its own cases and algorithms. Drop {conflicting[0]}.")
    defaults: dict[str, Any] = {"repair": job.repair, "write_back": job.write_back}
    defaults |= {key: job.config[key] for key in ("evaluations", "repeats", "seed")}
    return read_experiment(
        str(job.choices["experiment"]),
        job.config["experiment"],
        load_case=lambda key: job.with_choice("case", key).case,
        defaults=defaults,
        fixed=[key for key in defaults if job.typed_settings(f"{key}=")],
    )


def _show_results(experiment: Experiment, runs: list[LabelledRun], figure_name: str) -> None:
    # Matplotlib and SciPy are slow to import, so a mistake in the command is refused first.
    from eldlab.experiments.paper_figures import save_convergence_figures
    from eldlab.experiments.summary import summarise_experiment

    terminal.print_section(summarise_experiment(experiment, runs))
    if paths := save_convergence_figures(experiment, runs, figure_name):
        terminal.print_line("\nConvergence by iteration is drawn in")
        for path in paths:
            terminal.print_line(f"  {path}")
