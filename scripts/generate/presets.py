"""Remake conf/presets/ at the default budget and repair. After a stop, it resumes from studies/presets.log.

`general` makes a preset for each stochastic built-in algorithm. `cases` makes presets for pso, abc and csa on
each case of the five papers. Names after either word choose the algorithms. Remaking a preset changes what
users get from params=tuned, so the presets of single cases, made with the tpe sampler, are left as they are.
"""

import os
import sys

from eldlab.algorithms import BUILT_IN
from eldlab.auditing.published_claims import all_claims
from eldlab.cases.bundled import bundled_case
from eldlab.exact.reference_optimum import reference_proof
from eldlab.solving.thread_executor import ThreadExecutor
from eldlab.support.disk import bundled_conf
from eldlab.tuning.tuner import Tuner
from eldlab.tuning.winner_files import save_winner

SETTINGS = {"repair": "slack", "evaluations": 150_000, "trials": 100, "sampler": None, "seed": 0, "space": {}}
TRAINING_CASES = ("ieee13", "ieee15", "ieee40")  # the tuned leaderboard holds its other cases out


def make_preset(case_names: tuple[str, ...], algorithm: str, repeats: int) -> None:
    """Tune an algorithm on these bundled cases, and write the winner into conf/presets/."""
    cases = [bundled_case(name) for name in case_names]
    tuner = Tuner(cases, algorithm, repeats=repeats, **SETTINGS)
    study = tuner.run(reference_proof, "studies/presets.log", ThreadExecutor(os.cpu_count() or 1))
    save_winner(tuner.cases, tuner.plan, study, bundled_conf() / "presets")
    print(study.name, study.validation)


def main(kind: str = "general", *algorithms: str) -> None:
    if kind == "general":
        tunable = [
            name for name, built_in in BUILT_IN.items() if built_in.parameters and not built_in.deterministic
        ]
        for algorithm in algorithms or tunable:
            make_preset(TRAINING_CASES, algorithm, repeats=16)
    else:
        for name in sorted({claim.case for claim in all_claims()}):
            for algorithm in algorithms or ("pso", "abc", "csa"):
                make_preset((name,), algorithm, repeats=32)


if __name__ == "__main__":
    main(*sys.argv[1:])
