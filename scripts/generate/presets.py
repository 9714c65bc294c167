"""Remake conf/presets/, at the default budget and repair. Stopped, it goes on from studies/presets.log.

`general` makes one for each random built-in algorithm, and `cases` those of pso, abc and csa on the cases of
the five papers. Names after either choose algorithms. Remaking one changes what users get from
params=tuned, so those of the cases, which are winners of studies with the tpe sampler, are left as they are.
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
FAMILY = ("ieee13", "ieee15", "ieee40")  # the tuned leaderboard holds its other cases out


def make(names: tuple[str, ...], algorithm: str, repeats: int) -> None:
    cases = [bundled_case(name) for name in names]
    tuner = Tuner(cases, algorithm, repeats=repeats, **SETTINGS)
    study = tuner.run(reference_proof, "studies/presets.log", ThreadExecutor(os.cpu_count() or 1))
    save_winner(tuner.family, tuner.plan, study, bundled_conf() / "presets")
    print(study.name, study.validation)


def main(kind: str = "general", *algorithms: str) -> None:
    if kind == "general":
        for algorithm in algorithms or [
            name for name, own in BUILT_IN.items() if own.parameters and not own.deterministic
        ]:
            make(FAMILY, algorithm, repeats=16)
    else:
        for name in sorted({claim.case for claim in all_claims()}):
            for algorithm in algorithms or ("pso", "abc", "csa"):
                make((name,), algorithm, repeats=32)


if __name__ == "__main__":
    main(*sys.argv[1:])
