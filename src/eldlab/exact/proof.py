"""`certify`: a feasible dispatch, and a cost that no feasible dispatch is below."""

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
from eldlab.exact.problem import (
    DEFAULT_PRECISION,
    RELATIVE_GAP,
    EmissionCap,
    SinglePeriodProblem,
    build_emission_cap,
    build_problem,
    max_incremental_cost,
)
from eldlab.exact.workspace import NodeWorkspace, new_workspace
from eldlab.records.proofs import Proof
from eldlab.support import limits
from eldlab.support.arrays import Floats
from eldlab.support.compiling import first_compilation

MEMORY_LIMIT = 512 * 2**20  # bytes of open boxes
_MAX_SECONDS = 1e9
_POLISHED_SHARE = 1e-3  # of each unit's range
_WORK_PER_SLICE = 5_000_000  # some hundredths of a second between looks at the clock and at Ctrl-C


class EmissionCapError(EldlabError):
    """No dispatch was found that keeps the cap. `cleanest` is the proof of the least emission."""

    def __init__(self, message: str, cleanest: Proof) -> None:
        super().__init__(message)
        self.cleanest = cleanest

    def __reduce__(self) -> tuple[type, tuple[str, Proof]]:
        return EmissionCapError, (str(self), self.cleanest)


def certify(case: Case, time_limit: float = 60, emission_cap: float | None = None) -> Proof:
    """The global optimum of a case or, after `time_limit` seconds, the dispatch and bound reached.

    With an `emission_cap`, it is the optimum among the dispatches of one period that emit no more.
    """
    require_case(case)
    seconds = validate_time_limit(time_limit)
    if emission_cap is not None:
        from eldlab.exact.emission_caps import prove_capped

        return prove_capped(case, seconds, emission_cap)
    if case.is_multi_period:
        from eldlab.exact.multi_period.proof import prove_within_time

        return prove_within_time(case, seconds)
    warm_up()
    return prove(case, seconds, MEMORY_LIMIT)


def validate_time_limit(time_limit: object) -> float:
    return limits.real_number("time_limit", time_limit, 0, _MAX_SECONDS)


def prove(
    case: Case, seconds: float, memory: int, most_nodes: float = math.inf, hours: int = 1, *,
    cap: float = math.inf, known: Floats | None = None, is_strict: bool = True,
    fuels_of: Case | None = None, precision: float = DEFAULT_PRECISION,
) -> Proof:  # fmt: skip
    """`certify` for one period, with more limits. The first box is bounded whatever they are.

    As one of a day's `hours`, it seeks its share of the gap. A `cap` needs a `known` dispatch that keeps it.

    `fuels_of` is the same system with another objective, which then chooses the active fuel where two meet.
    To have one of the others, the dispatch takes the least possible step into it.
    """
    started = time.perf_counter()
    known = balance_within_box(*case.known_feasible, case.loss, case.demands[0]) if known is None else known
    priced = _evaluate_with_fuels(case, known, fuels_of)
    problem, order = build_problem(case, float(priced.mismatch), seconds, hours, cap < math.inf, fuels_of)
    problem = problem._replace(precision=precision)
    limit = build_emission_cap(case, problem, cap, is_strict) if cap < math.inf else None
    space = new_workspace(problem, known[order], float(priced.objective))
    lower = np.minimum.reduceat(problem.segments["start"], problem.first_segment[:-1])
    upper = np.maximum.reduceat(problem.segments["end"], problem.first_segment[:-1])
    tree = new_tree(problem, space, lower, upper)
    while True:
        bound, unfinished = explore_tree(problem, space, tree, limit, _WORK_PER_SLICE)
        if not unfinished or time.perf_counter() - started >= seconds or space.state["nodes"] >= most_nodes:
            break
        if space.state["open"][0] == len(tree.heap):
            tree = enlarge_tree(tree, memory)
            if space.state["open"][0] == len(tree.heap):
                break
        elif hours == 1 and is_gap_closed(case, space.state["cost"][0], bound):
            break  # proven, and only slowly getting any finer

    if problem.has_exponentials:
        _polish_incumbent(problem, space, limit, lower, upper)
    dispatch = space.incumbent[np.argsort(order)]
    priced = _evaluate_with_fuels(case, dispatch, fuels_of)
    most = limit.max_emission + limit.margin if limit and not is_strict else cap
    if not (priced.feasible and bound <= priced.objective) or priced.emission > most:
        raise InternalError(
            f"The proof of {case.name} fails its own check: {priced}, bound {bound!r}, cap {cap!r}. Please "
            "report this with the case's data."
        )
    proof = Proof.of(
        fuels_of or case, dispatch, bound, proven=is_gap_closed(case, float(priced.objective), bound),
        nodes=int(space.state["nodes"][0]), runtime=time.perf_counter() - started,
        emission_cap=cap if cap < math.inf else None,
    )  # fmt: skip
    return replace(proof, objective=float(priced.objective), measure=case.measure)


def _evaluate_with_fuels(case: Case, dispatch: Floats, fuels_of: Case | None) -> DispatchEvaluation:
    """Evaluate the objective of `case`, with the fuels that are active in `fuels_of`."""
    if not fuels_of:
        return evaluate_dispatch(case, dispatch)
    priced, (of_cost, of_emission) = evaluate_dispatch(fuels_of, dispatch), case.weights
    return replace(priced, objective=of_cost * priced.cost + of_emission * priced.emission)


def _polish_incumbent(
    problem: SinglePeriodProblem, space: NodeWorkspace, cap: EmissionCap | None, lower: Floats, upper: Floats
) -> None:
    """A least emission is proven before its outputs have settled, and its cost changes fast with them.

    In a small box around it, the parabolas fit the exponentials closely.
    """
    nodes, reach = space.state["nodes"].copy(), _POLISHED_SHARE * (upper - lower)
    low, high = np.maximum(space.incumbent - reach, lower), np.minimum(space.incumbent + reach, upper)
    space.relaxed[:] = space.incumbent
    explore_tree(problem, space, new_tree(problem, space, low, high), cap, 1)
    space.state["nodes"] = nodes


def check_not_below_bound(case: Case, proof: Proof, objective: float, mismatch: float) -> None:
    """Raise InternalError if a feasible result is better than its imbalance and rounding can explain."""
    if objective >= proof.lower_bound:
        return
    astray = abs(mismatch) + 2 * len(case.units) * LIMIT_TOLERANCE_MW
    astray *= case.hours**2  # through the ramps, a MW in one hour can move one in every other
    if not objective >= proof.lower_bound - astray * max_incremental_cost(case) - 1e-12 * abs(objective):
        measure = case.measure
        raise InternalError(
            f"A feasible dispatch of {case.name} has the {measure.name} {measure.text(objective, -2)}, below "
            f"the proven bound of {measure.text(proof.lower_bound, -2)}. Trust neither. Please report this "
            "with the case's data."
        )


def gap_tolerance(case: Case, objective: float) -> float:
    """The largest that counts as proven."""
    return max(case.measure.proof_tolerance, RELATIVE_GAP * abs(objective))


def is_gap_closed(case: Case, objective: float, bound: float) -> bool:
    return bool(objective - bound <= gap_tolerance(case, objective))


@cache
def warm_up(with_cap: bool = False) -> None:
    """Compile or load the kernels on a trivial case, before any clock starts. A cap has its own."""
    trivial = Case("one unit", (Unit("1", (FuelCurve(0, 2, 0, 1, 0, emission=EmissionCoefficients()),)),), 1)
    with first_compilation("exact", "proof"):
        prove(trivial, 0, 0)
    if with_cap:
        with first_compilation("exact", "proof-cap"):
            prove(trivial, 0, 0, cap=1.0)
