"""Remake conf/presets/: pso, abc and csa on the cases of the five papers, at the default budget and repair.

Takes about a quarter of an hour on two cores. Stopped, it goes on from studies/presets.log.
"""

import os

from eldlab.auditing.claims import published_claims
from eldlab.cases.bundled import bundled_case
from eldlab.exact import certify
from eldlab.solving.threads import Threads
from eldlab.tasks.configs import bundled_conf
from eldlab.tuning.tuner import Tuner
from eldlab.tuning.winners import save_winner

SETTINGS = {
    "repair": "slack",
    "evaluations": 150_000,
    "trials": 100,
    "repeats": 32,
    "sampler": "tpe",
    "seed": 0,
}


def main() -> None:
    for name in sorted({claim.case for claim in published_claims()}):
        case = bundled_case(name)
        for algorithm in ("pso", "abc", "csa"):
            tuner = Tuner(case, algorithm, space={}, **SETTINGS)
            study = tuner.run(certify(case), "studies/presets.log", Threads(os.cpu_count() or 1))
            print(save_winner(tuner.plan, study, bundled_conf() / "presets").name, study.validation)


if __name__ == "__main__":
    main()
