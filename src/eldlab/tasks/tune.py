"""task=tune: one study, its winner in tuned/, and a parent run in MLflow."""

import shutil
import tempfile
import time
from pathlib import Path

from eldlab.cases.stored import case_to_json
from eldlab.disk import writing
from eldlab.studies import Study
from eldlab.tasks import terminal
from eldlab.tasks.job import Job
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
    force, label = job.force, f"tuning {job.algorithm.name} on {job.case.name}"

    from eldlab.tasks.tracked import fingerprint, proof_for, shared_store

    store = shared_store()
    experiment = store.experiment(job.case.name)
    with job.executor() as executor, terminal.progress(label, alone=job.at_once == 1) as progress:
        study = tuner.run(proof_for(job, job.case), settings["storage"], executor, progress)
    winner = save_winner(tuner.plan, study)
    key = fingerprint(study.name, len(study.trials))
    with store.lock(key):
        if force or not store.finished(experiment, key):
            _log(job, tuner, study, winner, experiment, key, started)
    states = study.trials["state"].value_counts()
    terminal.say(f"\nStudy {study.name}")
    terminal.say(f"{len(study.trials)} trials: {', '.join(f'{n} {state}' for state, n in states.items())}\n")
    rows = [
        (name, _shown(tuner.space.defaults[name]), _shown(study.best_params[name]))
        for name in tuner.space.ranges
    ]
    terminal.table(("parameter", "default", "kept"), rows, "<>>")
    terminal.say()
    terminal.paragraph(str(study.validation))
    terminal.say(f"Written to {winner}; params=tuned uses it.")
    terminal.status(
        f"{label}: {time.time() - started:.1f} s, {tuner.scorer.search_seconds:.1f} s of it searching"
    )


def _shown(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def _log(
    job: Job, tuner: Tuner, study: Study, winner: Path, experiment: str, key: str, started: float
) -> None:
    from eldlab.analysis.study_figures import save_study_figures
    from eldlab.tasks.tracked import logged_params, shared_store
    from eldlab.tracking.runs import common_tags
    from eldlab.tracking.studies import STUDY, log_study

    plan = tuner.plan
    command = job.command({}, kept=("",))
    params = logged_params(plan, seed=tuner.seed, trials=len(study.trials), sampler=tuner.sampler)
    params |= {name: value for name, value in study.best_params.items() if f"algo.{name}" not in params}
    tags = common_tags(STUDY, key, job.sweep, plan.case, plan.code, command)
    with writing(Path(tempfile.gettempdir())), tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        save_study_figures(study, plan.algorithm.name, tuner.scorer.reference, tuner.space.log_scaled, folder)
        study.trials.to_csv(folder / "trials.csv", index=False)
        study.held_out.to_csv(folder / "held_out.csv", index=False)
        shutil.copy(winner, folder / "winner.yaml")
        (folder / "case.json").write_text(case_to_json(plan.case), encoding="utf-8")
        (folder / "config.yaml").write_text(job.resolved_yaml(), encoding="utf-8")
        log_study(shared_store(), experiment, study, folder, params, tags, started)
