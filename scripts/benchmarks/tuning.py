"""eldlab's tuning beside random search and plain TPE, and where a study's time goes.

The two rivals score every trial on the same 8 seeds and take their best trial. They get as many searches as
eldlab's study used, its race and validation included. All winners are then judged on 200 new seeds.
"""

import os
import re
import tempfile
from pathlib import Path

import numpy as np
import optuna
from measuring import command, markdown

import eldlab
from eldlab.algorithms.spec import Params
from eldlab.solving.threads import Threads
from eldlab.tuning.tuner import Tuner

CASE = eldlab.load_case("ieee40")
EVALUATIONS, TRIALS, STUDY_SEEDS, FIXED_REPEATS = 30_000, 100, range(5), 8
WORKERS = os.cpu_count() or 1


def median_cost(algorithm: str, params: Params, repeats: int, seed: int) -> float:
    options = {"evaluations": EVALUATIONS, "repeats": repeats, "seed": seed, "workers": WORKERS}
    return eldlab.solve(CASE, algorithm, params=params, **options).repeats["cost"].median()


def rival(sampler: optuna.samplers.BaseSampler, tuner: Tuner) -> Params:
    study = optuna.create_study(sampler=sampler)
    study.enqueue_trial(tuner.space.first_trial)
    for _ in range(tuner.scorer.searches // FIXED_REPEATS):
        trial = study.ask(tuner.space.ranges)
        study.tell(trial, median_cost(tuner.plan.algorithm.name, trial.params, FIXED_REPEATS, tuner.seed))
    return study.best_params


def row(algorithm: str) -> list[str]:
    proof, gaps = eldlab.certify(CASE), []
    for seed in STUDY_SEEDS:
        settings = {
            "repair": "slack",
            "evaluations": EVALUATIONS,
            "trials": TRIALS,
            "repeats": 32,
            "sampler": "tpe",
        }
        tuner = Tuner(CASE, algorithm, space={}, seed=seed, **settings)
        with tempfile.TemporaryDirectory() as folder:
            ours = tuner.run(proof, Path(folder, "study.log"), Threads(WORKERS)).best_params
        rivals = [
            rival(kind(seed=seed), tuner)
            for kind in (optuna.samplers.TPESampler, optuna.samplers.RandomSampler)
        ]
        gaps.append(
            [median_cost(algorithm, params, 200, 1000 + seed) - proof.cost for params in ({}, ours, *rivals)]
        )
    table = np.array(gaps)
    cells = [f"{column.mean():.0f} ({column.min():.0f} to {column.max():.0f})" for column in table.T]
    wins = [f"{(table[:, 1] < table[:, other]).sum()} of {len(table)}" for other in (2, 3)]
    return [algorithm, *cells, *wins]


def time_share(algorithm: str) -> list[object]:
    """The study runs from opening the store to the last logged trial; the command adds Python's imports."""
    with tempfile.TemporaryDirectory() as folder:
        command(f"algo={algorithm} evaluations=100 repeats=1", folder)  # makes the store
        whole = command(f"task=tune algo={algorithm} case=ieee40", folder)
    study, searching = map(float, re.findall(r"([\d.]+) s, ([\d.]+) s of it searching", whole.output)[0])
    return [
        algorithm,
        searching,
        *(f"{t:.1f} ({searching / t:.0%})" for t in (study, whole.seconds)),
    ]


def time_shares() -> None:
    header = ["Algorithm", "Searching, s", "Study, s (share)", "Whole command, s (share)"]
    markdown(header, map(time_share, ("abc", "pso")))  # quick searches, so the overhead weighs most


def main() -> None:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    time_shares()
    header = ["Algorithm", "Defaults", "eldlab", "Plain TPE", "Random search", "Beats TPE", "Beats random"]
    markdown(header, map(row, ("pso", "abc", "csa")))


if __name__ == "__main__":
    main()
