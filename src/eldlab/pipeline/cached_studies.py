"""Run a tuning study: its trials go to Optuna, its winner to `tuned/`, and its summary to MLflow."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from eldlab.cases.model import Case
from eldlab.exact.reference_optimum import reference_proof
from eldlab.legacy.stored_studies import names_once_overwriting_columns
from eldlab.pipeline.cached_job import CachedJob
from eldlab.pipeline.requests_and_job_keys import (
    RerunCommandAndConfig,
    RunOptions,
    job_key,
    logged_demand,
    logged_params,
    objective_params,
    run_name,
)
from eldlab.records.parameter_column_names import trial_column
from eldlab.records.proofs import Proof
from eldlab.records.studies import Study
from eldlab.solving.thread_executor import RepeatExecutor
from eldlab.support import console
from eldlab.tuning.tuner import Tuner
from eldlab.tuning.winner_files import save_winner, winner_text

# Importing tracking/ changes MLflow's environment variables, which a study that is not tracked must not do.
if TYPE_CHECKING:
    from eldlab.tracking.live_run import LiveRun
    from eldlab.tracking.store import MlflowStore


class FinishedStudy(NamedTuple):
    """A finished study with the path of its winner file, which is None if an earlier winner was kept."""

    study: Study
    winner: Path | None


def study_label(tuner: Tuner) -> str:
    """Return the words by which messages name a study, as in "tuning pso on ieee40"."""
    return f"tuning {tuner.plan.algorithm.name} on {tuner.cases.title}"


def run_study(
    tuner: Tuner,
    storage: str | Path,
    options: RunOptions,
    executor: RepeatExecutor,
    live: "LiveRun | None" = None,
) -> FinishedStudy:
    """Run or resume a study with a progress bar, and write its winner file.

    With `live`, that MLflow run shows the progress too, and slow proofs are cached in its store.
    """

    def prove(case: Case) -> Proof:
        if live is None:
            return reference_proof(case, options.proof_seconds)
        from eldlab.pipeline.cached_proofs import tracked_proof

        return tracked_proof(case, options, live.store)

    label = study_label(tuner)
    with console.progress(label, alone=options.is_only_job) as show_progress, tuner.plan.algorithm.in_use():

        def progress(share: float) -> None:
            show_progress(share)
            if live:
                live.progress = share

        executor.warm_up(tuner.plan)  # before the proof, which another process may be compiling
        study = tuner.run(prove, storage, executor, progress)
    return FinishedStudy(study, save_winner(tuner.cases, tuner.plan, study))


def tracked_study(
    tuner: Tuner,
    storage: str | Path,
    provenance: RerunCommandAndConfig,
    options: RunOptions,
    executor: RepeatExecutor,
    store: "MlflowStore",
) -> FinishedStudy:
    """Run or resume a study, write its winner file, and log it to MLflow unless it is already there."""
    from eldlab.tracking.live_run import LiveRun
    from eldlab.tracking.runs import algorithm_job_tags
    from eldlab.tracking.tags import CASE_TAG, CASES_TAG, STUDY

    plan, cases = tuner.plan, tuner.cases
    experiment = store.experiment(cases.name, options.experiment_prefix)
    name = f"tune {run_name(plan, [], seed=tuner.seed, sampler=tuner.sampler)}"
    params = logged_params(plan, {}, **_study_params(tuner))
    tags = algorithm_job_tags(STUDY, tuner.name, options.sweep, plan, provenance.command)
    tags |= {CASE_TAG: cases.digest, CASES_TAG: "\n".join(case.name for case in cases.training)}
    with LiveRun(store, experiment, name, params, tags) as live:
        study, winner = run_study(tuner, storage, options, executor, live)
        logged = CachedStudyLoggingJob(tuner, study, provenance, options, live).run().value
    return FinishedStudy(logged, winner)


def _study_params(tuner: Tuner) -> dict[str, object]:
    training = tuner.cases.training
    params = {"seed": tuner.seed, "case": tuner.cases.name, "demand": logged_demand(*training)}
    return params | objective_params(*training)


class CachedStudyLoggingJob(CachedJob[Study]):
    """The cached job that logs a finished study to MLflow.

    The trials run before this job, and outside its lock. Optuna's storage already keeps them, several
    processes may share them, and the job's key depends on how many there are in the end.
    """

    can_be_forced = False

    def __init__(
        self,
        tuner: Tuner,
        study: Study,
        provenance: RerunCommandAndConfig,
        options: RunOptions,
        live: "LiveRun",
    ) -> None:
        held_out_digests = sorted(case.digest for case in tuner.cases.held_out)
        renamed = names_once_overwriting_columns(study.tuned_names)
        key = job_key(study.name, len(study.trials), *held_out_digests, *renamed)
        super().__init__(key, study_label(tuner), options, live.store)
        self._tuner = tuner
        self._study = study
        self._provenance = provenance
        self._live = live

    def look_up(self) -> Study | None:
        entry = self.store.find_finished_job(self._tuner.cases.name, [self.key])
        if entry is None:
            return None
        self.store.join_sweep(entry.info.run_id, self.options.sweep)
        return replace(self._study, run_id=entry.info.run_id)

    def compute(self) -> Study:
        return self._study

    def log(self, value: Study) -> Study:
        from eldlab.tracking.artifacts import temporary_folder
        from eldlab.tracking.studies import log_study

        tuner = self._tuner
        best_values = {trial_column(name): best for name, best in value.best_params.items()}
        params = logged_params(
            tuner.plan, best_values, **_study_params(tuner), sampler=tuner.sampler, trials=len(value.trials)
        )
        with temporary_folder() as folder:
            self._write_artifacts(value, folder)
            return replace(value, run_id=log_study(self._live, value, self.key, params, folder))

    def _write_artifacts(self, study: Study, folder: Path) -> None:
        from eldlab.figures.tuning_studies import save_study_figures
        from eldlab.tracking.artifacts import write_case, write_config
        from eldlab.tracking.study_files import write_study

        plan, cases = self._tuner.plan, self._tuner.cases
        log_scaled = sorted(self._tuner.space.log_scaled)
        save_study_figures(study, plan.algorithm.name, log_scaled, folder)
        write_study(study, log_scaled, folder)
        (folder / "winner.yaml").write_text(winner_text(cases, plan, study), encoding="utf-8")
        for number, case in enumerate(cases.all, 1):
            write_case(case, folder, f"case-{number}.json" if number > 1 else "case.json")
        write_config(self._provenance.config, folder)
