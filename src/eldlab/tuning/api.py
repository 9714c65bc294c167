"""`tune`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from eldlab.algorithms import AlgorithmLike
from eldlab.cases.model import Case
from eldlab.exact import certify
from eldlab.exact.yardstick import PROOF_SECONDS
from eldlab.records.studies import Study
from eldlab.solving.threads import Threads
from eldlab.support import limits
from eldlab.tuning.storage import DEFAULT_STORAGE
from eldlab.tuning.tuner import Tuner
from eldlab.tuning.winners import save_winner


def tune(
    case: Case,
    algorithm: AlgorithmLike,
    *,
    trials: int = 100,
    evaluations: int = 150_000,
    repair: str = "slack",
    seed: int = 0,
    space: Mapping[str, Any] | None = None,
    sampler: str = "tpe",
    repeats: int = 32,
    storage: str | Path = DEFAULT_STORAGE,
    workers: int = 1,
) -> Study:
    """Tune an algorithm for a case, or resume doing so, and write the winner to `tuned/`.

    In `space` a list replaces a parameter's range and a single value fixes it. `repeats` are those of a
    trial that is not stopped early. `storage` is a journal file or a database URL.
    """
    tuner = Tuner(
        case, algorithm, space=space or {}, repair=repair, evaluations=evaluations, trials=trials,
        repeats=repeats, sampler=sampler, seed=seed,
    )  # fmt: skip
    threads = Threads(limits.whole_number("workers", workers, 1, limits.MAX_WORKERS))
    study = tuner.run(certify(case, time_limit=PROOF_SECONDS), storage, threads)
    save_winner(tuner.plan, study)
    return study
