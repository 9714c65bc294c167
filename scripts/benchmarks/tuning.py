"""eldlab's tuning beside irace and plain TPE (`rivals`), on unseen cases (`carry`), and its time (`time`).

Each rival gets as many searches as eldlab's study used, its race and validation included; irace then gets
twice as many. All start from the defaults, in the same ranges. irace needs R: Debian has it as r-cran-irace.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import optuna
from measuring import command, markdown
from optuna.distributions import CategoricalDistribution, IntDistribution

import eldlab
from eldlab.algorithms.parameters import Params
from eldlab.exact.reference_optimum import reference_proof
from eldlab.solving.plan import Plan
from eldlab.solving.thread_executor import ThreadExecutor
from eldlab.tuning.tuner import Tuner

CASE = eldlab.load_case("ieee40")
EVALUATIONS, STUDY_SEEDS, TPE_REPEATS, JUDGING_REPEATS = 30_000, range(10, 15), 8, 1000
SETTINGS: dict[str, Any] = {"repair": "slack", "trials": 100, "repeats": 32, "sampler": None, "space": {}}
WORKERS = os.cpu_count() or 1


def median_gap(algorithm: str, params: Params, repeats: int, seed: int) -> float:
    options = {"evaluations": EVALUATIONS, "repeats": repeats, "seed": seed, "workers": WORKERS}
    costs = eldlab.solve(CASE, algorithm, params=params, **options).repeats["cost"]
    return costs.median() - reference_proof(CASE).cost


def plain_tpe(tuner: Tuner, searches: int) -> Params:
    """Tune with plain TPE: every trial runs on the same few seeds, and the best trial wins."""
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=tuner.seed))
    study.enqueue_trial(tuner.space.first_trial)
    for _ in range(searches // TPE_REPEATS):
        trial = study.ask(tuner.space.ranges)
        study.tell(trial, median_gap(tuner.plan.algorithm.name, trial.params, TPE_REPEATS, tuner.seed))
    return study.best_params


def irace(tuner: Tuner, searches: int) -> Params:
    """Tune with irace at its default settings. It asks for each search over a pipe."""
    space = tuner.space
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "parameters.txt").write_text("".join(_for_irace(*one) for one in space.ranges.items()))
        first = [space.first_trial.keys(), space.first_trial.values()]
        Path(folder, "first.txt").write_text("".join(" ".join(map(str, line)) + "\n" for line in first))
        words = ["Rscript", Path(__file__).with_name("irace.R").resolve(), str(searches), str(tuner.seed + 1)]
        pipe = subprocess.PIPE
        with subprocess.Popen(words, cwd=folder, stdin=pipe, stdout=pipe, text=True) as process:
            for line in process.stdout or ():
                kind, _, rest = line.partition(" ")
                if kind == "WINNER":
                    return json.loads(rest)
                if kind == "SEARCH":
                    seed, _, params = rest.partition(" ")
                    plan = Plan.create(CASE, space.algorithm, json.loads(params), "slack", EVALUATIONS)
                    # Its seeds reach 2^31, so they are moved clear of those that judge the winners.
                    cost = plan.run(plan.evaluator(10**12 + int(seed))).objective
                    print(cost, file=process.stdin, flush=True)
    raise RuntimeError("irace named no winner.")


def _for_irace(name: str, allowed: Any) -> str:
    if isinstance(allowed, CategoricalDistribution):
        return f'{name} "" c ({",".join(map(str, allowed.choices))})\n'
    kind = ("i" if isinstance(allowed, IntDistribution) else "r") + (",log" if allowed.log else "")
    return f'{name} "" {kind} ({allowed.low},{allowed.high})\n'


def studied(tuner: Tuner) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        return tuner.run(reference_proof, Path(folder, "study.log"), ThreadExecutor(WORKERS))


def row(algorithm: str) -> list[str]:
    gaps, counts = [], []
    for seed in STUDY_SEEDS:
        tuner = Tuner(CASE, algorithm, seed=seed, evaluations=EVALUATIONS, **SETTINGS)
        ours, searches = studied(tuner).best_params, tuner.scorer.searches
        winners = (ours, irace(tuner, searches), irace(tuner, 2 * searches), plain_tpe(tuner, searches))
        gaps.append([median_gap(algorithm, params, JUDGING_REPEATS, 1000 + seed) for params in winners])
        counts.append(searches)
        print(algorithm, seed, searches, np.round(gaps[-1], 1), file=sys.stderr, flush=True)
    table = np.array(gaps)
    cells = [f"{column.mean():.1f} ({column.min():.0f} to {column.max():.0f})" for column in table.T]
    wins = " / ".join(str((table[:, 0] < table[:, other]).sum()) for other in (1, 2, 3))
    default = median_gap(algorithm, {}, JUDGING_REPEATS, 1000)
    return [algorithm, f"{np.mean(counts):,.0f}", f"{default:.0f}", *cells, wins]


def rivals() -> None:
    header = [
        "Algorithm",
        "Searches",
        "Defaults",
        "eldlab",
        "irace",
        "irace, twice the searches",
        "Plain TPE",
    ]
    markdown([*header, "Studies won of 5"], map(row, ("pso", "abc", "csa")))


def carry() -> None:
    """Print how abc, tuned on ieee13 and ieee40 together, does on other cases and demands."""
    load = eldlab.load_case
    unseen = [load(name) for name in ("ieee13_2520", "ieee15", "multifuel10", "korea140")]
    unseen += [load("ieee13", demand=2200), load("ieee40", demand=8000), load("ieee40", demand=9500)]
    rows: dict[str, list[str]] = {}
    for evaluations in (EVALUATIONS, 150_000):
        cases = [load("ieee13"), CASE]
        study = studied(Tuner(cases, "abc", held_out=unseen, seed=0, evaluations=evaluations, **SETTINGS))
        print(evaluations, study.best_params, file=sys.stderr)
        for one in study.cases.itertuples():
            cell = f"{one.tuned_gap:.4g} / {one.default_gap:.4g} = {one.tuned_gap / one.default_gap:.2f}"
            rows.setdefault(one.case, [one.case, one.role]).append(f"{cell}, {one.verdict}")
    markdown(["Case", "Role", "30,000 evaluations", "150,000 evaluations"], rows.values())


def time_share(algorithm: str) -> list[object]:
    """Return the share of a study's time that goes to searching.

    The study runs from opening the store to the last logged trial. The command adds Python's imports.
    """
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


if __name__ == "__main__":
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    parts = {"rivals": rivals, "carry": carry, "time": time_shares}
    for part in sys.argv[1:] or parts:
        parts[part]()
