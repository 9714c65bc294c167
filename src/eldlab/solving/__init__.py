"""`solve`: plan the repeats, run them, and check each result independently."""

import logging

from eldlab.algorithms import AlgorithmLike
from eldlab.algorithms.parameters import Params
from eldlab.cases.model import Case
from eldlab.records.results import Result
from eldlab.solving.independent_check import check_and_build_result
from eldlab.solving.plan import Plan
from eldlab.solving.thread_executor import ThreadExecutor


def solve(
    case: Case,
    algorithm: AlgorithmLike,
    *,
    params: Params | None = None,
    repair: str = "slack",
    evaluations: int = 150_000,
    repeats: int = 30,
    seed: int = 0,
    workers: int = 1,
    write_back: bool = True,
) -> Result:
    """Search `repeats` times with a built-in algorithm or a library's, by name, or with your own function.

    Each repeat spends `evaluations`, and depends only on `seed` and its index, not on `workers`.
    Without `write_back` the algorithm never sees a repaired dispatch, and a proposal always costs the same.
    """
    plan = Plan.create(case, algorithm, params, repair, evaluations, write_back)
    for warning in plan.warnings:
        logging.getLogger("eldlab").warning(warning)
    with plan.algorithm.in_use():
        return check_and_build_result(
            plan, seed, ThreadExecutor(workers).run(plan, plan.seeds(seed, repeats))
        )
