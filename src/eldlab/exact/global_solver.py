"""`certify`: find the global optimum of a case, with a lower bound that proves it."""

import math
import time
from dataclasses import replace
from functools import cache

import numpy as np

from eldlab.cases.curves import EmissionCoefficients, FuelCurve
from eldlab.cases.evaluation import DispatchEvaluation, evaluate_dispatch
from eldlab.cases.model import Case, require_case
from eldlab.cases.power_balance import balance_within_box
from eldlab.cases.tolerances import LIMIT_TOLERANCE_MW
from eldlab.cases.units import Unit
from eldlab.errors import EldlabError, InternalError
from eldlab.exact.branch_and_bound import enlarge_tree, explore_tree, new_tree
from eldlab.exact.node_work_arrays import NodeWorkspace, new_workspace
from eldlab.exact.problem_arrays import (
    DEFAULT_PRECISION,
    RELATIVE_GAP,
    EmissionCap,
    SinglePeriodProblem,
    build_emission_cap,
    build_problem,
    max_incremental_cost,
)
from eldlab.records.proofs import Proof
from eldlab.support import input_limits
from eldlab.support.arrays import Floats
from eldlab.support.compiling import first_compilation

MEMORY_LIMIT = 512 * 2**20  # bytes of open nodes
_MAX_SECONDS = 1e9
_POLISHED_SHARE = 1e-3  # of each unit's range
_WORK_PER_SLICE = 5_000_000  # some hundredths of a second between looks at the clock and at Ctrl-C


class EmissionCapError(EldlabError):
    """Raised when no dispatch is found that keeps an emission cap.

    `cleanest` is the proof of the least emission.
    """

    def __init__(self, message: str, cleanest: Proof) -> None:
        super().__init__(message)
        self.cleanest = cleanest

    def __reduce__(self) -> tuple[type, tuple[str, Proof]]:
        return EmissionCapError, (str(self), self.cleanest)


def certify(case: Case, time_limit: float = 60, emission_cap: float | None = None) -> Proof:
    """Return the proven global optimum of a case, or the best dispatch and bound after `time_limit` seconds.

    With an `emission_cap`, it is the optimum among the dispatches of one period that emit no more.
    """
    require_case(case)
    seconds = validate_time_limit(time_limit)
    if emission_cap is not None:
        from eldlab.exact.least_cost_under_emission_cap import prove_capped

        return prove_capped(case, seconds, emission_cap)
    if case.is_multi_period:
        from eldlab.exact.multi_period.global_solver import prove_within_time

        return prove_within_time(case, seconds)
    warm_up()
    return prove(case, seconds, MEMORY_LIMIT)


def validate_time_limit(time_limit: object) -> float:
    """Return a time limit in seconds, or raise an error if it is not a number in the allowed range."""
    return input_limits.real_number("time_limit", time_limit, 0, _MAX_SECONDS)


def prove(
    case: Case,
    seconds: float,
    memory: int,
    max_nodes: float = math.inf,
    hours: int = 1,
    *,
    cap: float = math.inf,
    known: Floats | None = None,
    is_strict: bool = True,
    fuels_of: Case | None = None,
    precision: float = DEFAULT_PRECISION,
) -> Proof:
    """Run the branch and bound on a single-period case, within limits on time, memory and nodes.

    The root node is bounded whatever the limits are. If the case is one of several `hours`, the proof aims
    for its share of the gap. A `cap` on emission needs a `known` dispatch that keeps it.

    `fuels_of` is the same system with another objective, which then chooses the active fuel where two meet.
    To use one of the other fuels, the dispatch takes the least possible step into it.
    """
    started = time.perf_counter()
    known = balance_within_box(*case.known_feasible, case.loss, case.demands[0]) if known is None else known
    evaluation = _evaluate_with_fuels(case, known, fuels_of)
    problem, order = build_problem(case, float(evaluation.mismatch), seconds, hours, cap < math.inf, fuels_of)
    problem = problem._replace(precision=precision)
    emission_cap = build_emission_cap(case, problem, cap, is_strict) if cap < math.inf else None
    workspace = new_workspace(problem, known[order], float(evaluation.objective))
    lower = np.minimum.reduceat(problem.segments["start"], problem.first_segment[:-1])
    upper = np.maximum.reduceat(problem.segments["end"], problem.first_segment[:-1])
    tree = new_tree(problem, workspace, lower, upper)
    while True:
        bound, unfinished = explore_tree(problem, workspace, tree, emission_cap, _WORK_PER_SLICE)
        if (
            not unfinished
            or time.perf_counter() - started >= seconds
            or workspace.state["nodes"] >= max_nodes
        ):
            break
        if workspace.state["open_nodes"][0] == len(tree.heap):
            tree = enlarge_tree(tree, memory)
            if workspace.state["open_nodes"][0] == len(tree.heap):
                break
        elif hours == 1 and is_gap_closed(case, workspace.state["cost"][0], bound):
            break  # already proven, and the gap now narrows only slowly

    if problem.has_exponentials:
        _polish_incumbent(problem, workspace, emission_cap, lower, upper)
    dispatch = workspace.incumbent[np.argsort(order)]
    evaluation = _evaluate_with_fuels(case, dispatch, fuels_of)
    max_emission = emission_cap.max_emission + emission_cap.margin if emission_cap and not is_strict else cap
    if not (evaluation.feasible and bound <= evaluation.objective) or evaluation.emission > max_emission:
        raise InternalError(
            f"The proof of {case.name} fails its own check: {evaluation}, bound {bound!r}, cap {cap!r}. "
            "Please report this with the case's data."
        )
    proof = Proof.of(
        fuels_of or case,
        dispatch,
        bound,
        proven=is_gap_closed(case, float(evaluation.objective), bound),
        nodes=int(workspace.state["nodes"][0]),
        runtime=time.perf_counter() - started,
        emission_cap=cap if cap < math.inf else None,
    )
    return replace(proof, objective=float(evaluation.objective), measure=case.measure)


def _evaluate_with_fuels(case: Case, dispatch: Floats, fuels_of: Case | None) -> DispatchEvaluation:
    """Evaluate the objective of `case`, with the fuels that are active in `fuels_of`."""
    if not fuels_of:
        return evaluate_dispatch(case, dispatch)
    evaluation = evaluate_dispatch(fuels_of, dispatch)
    cost_weight, emission_weight = case.weights
    return replace(
        evaluation, objective=cost_weight * evaluation.cost + emission_weight * evaluation.emission
    )


def _polish_incumbent(
    problem: SinglePeriodProblem,
    workspace: NodeWorkspace,
    cap: EmissionCap | None,
    lower: Floats,
    upper: Floats,
) -> None:
    """Refine the incumbent by solving one more node, a small box of outputs around it.

    The least emission is proven before its outputs have converged, and its cost changes fast with them. In a
    small box, the parabolas fit the exponentials closely.
    """
    nodes = workspace.state["nodes"].copy()
    radius = _POLISHED_SHARE * (upper - lower)
    low = np.maximum(workspace.incumbent - radius, lower)
    high = np.minimum(workspace.incumbent + radius, upper)
    workspace.relaxed[:] = workspace.incumbent
    explore_tree(problem, workspace, new_tree(problem, workspace, low, high), cap, 1)
    workspace.state["nodes"] = nodes


def check_not_below_bound(case: Case, proof: Proof, objective: float, mismatch: float) -> None:
    """Raise InternalError if a feasible result is further below the lower bound than tolerances explain."""
    if objective >= proof.lower_bound:
        return
    allowed_mw = abs(mismatch) + 2 * len(case.units) * LIMIT_TOLERANCE_MW
    allowed_mw *= case.hours**2  # through the ramps, a MW in one hour can move one in every other
    if not objective >= proof.lower_bound - allowed_mw * max_incremental_cost(case) - 1e-12 * abs(objective):
        measure = case.measure
        raise InternalError(
            f"A feasible dispatch of {case.name} has the {measure.name} {measure.text(objective, -2)}, below "
            f"the proven bound of {measure.text(proof.lower_bound, -2)}. Trust neither. Please report this "
            "with the case's data."
        )


def gap_tolerance(case: Case, objective: float) -> float:
    """Return the largest gap between an objective and its lower bound that still proves optimality."""
    return max(case.measure.proof_tolerance, RELATIVE_GAP * abs(objective))


def is_gap_closed(case: Case, objective: float, bound: float) -> bool:
    """Return whether a lower bound is close enough to an objective to prove it optimal."""
    return bool(objective - bound <= gap_tolerance(case, objective))


@cache
def warm_up(with_cap: bool = False) -> None:
    """Compile or load the kernels of the branch and bound on a trivial case, before any time limit starts.

    Proofs under an emission cap have kernels of their own.
    """
    trivial = Case("one unit", (Unit("1", (FuelCurve(0, 2, 0, 1, 0, emission=EmissionCoefficients()),)),), 1)
    with first_compilation("exact", "proof"):
        prove(trivial, 0, 0)
    if with_cap:
        with first_compilation("exact", "proof-cap"):
            prove(trivial, 0, 0, cap=1.0)
