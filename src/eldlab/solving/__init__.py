"""Run an algorithm on a case: plan the repeats, run them in parallel, and check each one independently."""

from eldlab.algorithms import AlgorithmLike
from eldlab.algorithms.parameters import Params
from eldlab.cases.model import Case
from eldlab.records.results import Result
from eldlab.solving.independent_check import check_and_build_result
from eldlab.solving.plan import Plan
from eldlab.solving.thread_executor import ThreadExecutor
from eldlab.support.diagnostics import show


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
    """Run an algorithm on a case `repeats` times, without tracking, and return the checked `Result`.

    `algorithm` is the name of a built-in algorithm or of a library's optimiser, or your own function.
    Each repeat spends `evaluations`, and depends only on `seed` and its index, not on `workers`.
    Without `write_back` the algorithm never sees a repaired dispatch, and a proposal always costs the same.
    """
    plan = Plan.create(case, algorithm, params, repair, evaluations, write_back)
    show(*plan.diagnostics)
    with plan.algorithm.in_use():
        unchecked = ThreadExecutor(workers).run(plan, plan.seeds(seed, repeats))
        return check_and_build_result(plan, seed, unchecked)
