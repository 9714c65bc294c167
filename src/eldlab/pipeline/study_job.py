"""A study: its trials in Optuna, its winner in tuned/, and a parent run in MLflow."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from eldlab.cases.model import Case
from eldlab.exact.reference_optimum import reference_proof
from eldlab.pipeline.requests import (
    Provenance,
    RunOptions,
    job_key,
    logged_demand,
    logged_params,
    objective_params,
    run_name,
)
from eldlab.records.parameter_names import trial_column
from eldlab.records.proofs import Proof
from eldlab.records.studies import Study
from eldlab.solving.thread_executor import RepeatExecutor
from eldlab.support import console
from eldlab.support.disk import reporting_disk_errors
from eldlab.tuning.tuner import Tuner
from eldlab.tuning.winner_files import save_winner, winner_text

if TYPE_CHECKING:
    from eldlab.tracking.live_run import LiveRun
    from eldlab.tracking.store import MlflowStore


class FinishedStudy(NamedTuple):
    study: Study
    winner: Path | None


def study_label(tuner: Tuner) -> str:
    return f"tuning {tuner.plan.algorithm.name} on {tuner.family.title}"


def run_study(
    tuner: Tuner,
    storage: str | Path,
    terms: RunOptions,
    executor: RepeatExecutor,
    live: "LiveRun | None" = None,
) -> FinishedStudy:
    def prove(case: Case) -> Proof:
        if live is None:
            return reference_proof(case, terms.proof_seconds)
        from eldlab.pipeline.proof_job import tracked_proof

        return tracked_proof(case, terms, live.store)

    with console.progress(study_label(tuner), alone=terms.is_only_job) as show, tuner.plan.algorithm.in_use():

        def progress(share: float) -> None:
            show(share)
            if live:
                live.progress = share

        executor.warm_up(tuner.plan)  # before the proof, which another process may be compiling
        study = tuner.run(prove, storage, executor, progress)
    return FinishedStudy(study, save_winner(tuner.family, tuner.plan, study))


def tracked_study(
    tuner: Tuner,
    storage: str | Path,
    origin: Provenance,
    terms: RunOptions,
    executor: RepeatExecutor,
    store: "MlflowStore",
) -> FinishedStudy:
    from eldlab.tracking.live_run import LiveRun
    from eldlab.tracking.runs import CASE_TAG, common_tags
    from eldlab.tracking.studies import CASES_TAG, STUDY, log_study

    plan, family = tuner.plan, tuner.family
    settings = {"seed": tuner.seed, "case": family.name, "demand": logged_demand(*family.training)}
    settings |= objective_params(*family.training)
    experiment = store.experiment(family.name, terms.experiment_prefix)
    tags = common_tags(STUDY, tuner.name, terms.sweep, plan, origin.command)
    tags |= {CASE_TAG: family.digest, CASES_TAG: "\n".join(case.name for case in family.training)}
    name = f"tune {run_name(plan, [], seed=tuner.seed, sampler=tuner.sampler)}"
    with LiveRun(store, experiment, name, logged_params(plan, {}, **settings), tags) as live:
        study, winner = run_study(tuner, storage, terms, executor, live)
        # A study that was stored with a parameter written over a column of its trials is stored anew.
        renamed = [name for name in study.tuned_names if trial_column(name) != name]
        key = job_key(study.name, len(study.trials), *sorted(c.digest for c in family.held_out), *renamed)
        with (
            store.lock(key),
            reporting_disk_errors(Path(tempfile.gettempdir())),
            tempfile.TemporaryDirectory() as folder,
        ):
            if earlier := store.find_finished_job(family.name, [key]):
                run_id = earlier.info.run_id
                store.join_sweep(run_id, terms.sweep)
            else:
                _write_artifacts(tuner, study, origin, Path(folder))
                ended = {"sampler": tuner.sampler, "trials": len(study.trials)}
                values = {trial_column(name): value for name, value in study.best_params.items()}
                params = logged_params(plan, values, **settings, **ended)
                run_id = log_study(live, study, key, params, Path(folder))
    return FinishedStudy(replace(study, run_id=run_id), winner)


def _write_artifacts(tuner: Tuner, study: Study, origin: Provenance, folder: Path) -> None:
    from eldlab.figures.tuning_studies import save_study_figures
    from eldlab.tracking.artifacts import write_case, write_config
    from eldlab.tracking.study_files import write_study

    plan, family = tuner.plan, tuner.family
    log_scaled = sorted(tuner.space.log_scaled)
    save_study_figures(study, plan.algorithm.name, log_scaled, folder)
    write_study(study, log_scaled, folder)
    (folder / "winner.yaml").write_text(winner_text(family, plan, study), encoding="utf-8")
    for number, case in enumerate(family.cases, 1):
        write_case(case, folder, f"case-{number}.json" if number > 1 else "case.json")
    write_config(origin.config, folder)
