"""task=tune: one study, its winner in tuned/, and a parent run in MLflow."""

import shutil
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from eldlab.cases.stored import case_to_json
from eldlab.errors import UnavailableError
from eldlab.figures.studies import save_study_figures
from eldlab.records.studies import Study
from eldlab.support.disk import writing
from eldlab.tasks import terminal
from eldlab.tasks.job import Job
from eldlab.tasks.outcomes import reason_of
from eldlab.tasks.tracked import fingerprint, logged_params, proof_for, shared_store
from eldlab.tracking.runs import common_tags, log_failure
from eldlab.tracking.store import JOB_TAG
from eldlab.tracking.studies import STUDY, log_study
from eldlab.tuning.tuner import Tuner
from eldlab.tuning.winners import save_winner


def run(job: Job) -> None:
    config, settings, started = job.config, job.config["tune"], time.time()
    tuner = Tuner(
        job.case,
        job.algorithm,
        space=job.explicit_params | settings["space"],
        repair=config["repair"]["name"],
        evaluations=config["evaluations"],
        trials=settings["trials"],
        repeats=settings["repeats"],
        sampler=settings["sampler"],
        seed=config["seed"],
    )
    plan, store, label = tuner.plan, shared_store(), f"tuning {job.algorithm.name} on {job.case.name}"
    experiment, proof = store.experiment(job.case.name, job.experiment_prefix), proof_for(job, job.case)
    params = logged_params(plan, seed=tuner.seed, sampler=tuner.sampler)
    tags = common_tags(STUDY, tuner.name, job.sweep, plan.case, plan.code, job.command({}, kept=("",)))
    with job.executor() as executor, terminal.progress(label, alone=job.at_once == 1) as progress:
        try:
            study = tuner.run(proof, settings["storage"], executor, progress)
        except Exception as error:
            with suppress(UnavailableError):
                log_failure(store, experiment, params, tags, started, reason_of(error))
            raise
    winner = save_winner(plan, study)
    _show(tuner, study, winner)
    params |= {name: value for name, value in study.best_params.items() if f"algo.{name}" not in params}
    tags[JOB_TAG] = key = fingerprint(study.name, len(study.trials))
    with store.lock(key), writing(Path(tempfile.gettempdir())), tempfile.TemporaryDirectory() as folder:
        if not store.finished(job.case.name, key):
            _write_artifacts(job, tuner, study, winner, Path(folder))
            log_study(store, experiment, study, Path(folder), params, tags, started)
    terminal.status(
        f"{label}: {time.time() - started:.1f} s, {tuner.scorer.search_seconds:.1f} s of it searching"
    )


def _show(tuner: Tuner, study: Study, winner: Path) -> None:
    def shown(value: object) -> str:
        return f"{value:.4g}" if isinstance(value, float) else str(value)

    states = study.trials["state"].value_counts()
    terminal.say(f"\nStudy {study.name}")
    terminal.say(f"{len(study.trials)} trials: {', '.join(f'{n} {state}' for state, n in states.items())}\n")
    rows = [
        (name, shown(tuner.space.defaults[name]), shown(study.best_params[name]))
        for name in tuner.space.ranges
    ]
    terminal.table(("parameter", "default", "kept"), rows, "<>>")
    terminal.say()
    terminal.paragraph(str(study.validation))
    terminal.say(f"Written to {winner}; params=tuned uses it.")


def _write_artifacts(job: Job, tuner: Tuner, study: Study, winner: Path, folder: Path) -> None:
    save_study_figures(study, job.algorithm.name, tuner.scorer.reference, tuner.space.log_scaled, folder)
    study.trials.to_csv(folder / "trials.csv", index=False)
    study.held_out.to_csv(folder / "held_out.csv", index=False)
    shutil.copy(winner, folder / "winner.yaml")
    (folder / "case.json").write_text(case_to_json(job.case), encoding="utf-8")
    (folder / "config.yaml").write_text(job.resolved_yaml(), encoding="utf-8")
