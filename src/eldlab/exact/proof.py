"""`certify`: a feasible dispatch, and a cost that no feasible dispatch is below."""

import math
import time
from functools import cache

import numpy as np

from eldlab.cases.curves import Curve
from eldlab.cases.edges import LIMIT_TOLERANCE_MW
from eldlab.cases.model import Case, require_case
from eldlab.cases.pricing import price
from eldlab.cases.reach import balanced_between
from eldlab.cases.units import Unit
from eldlab.errors import InternalError
from eldlab.exact.problem import ABSOLUTE_GAP, RELATIVE_GAP, build_problem, steepest_price
from eldlab.exact.tree import enlarged, explore, new_tree
from eldlab.exact.workspace import new_workspace
from eldlab.records.proofs import Proof
from eldlab.support import limits
from eldlab.support.compiling import first_use

MEMORY_LIMIT = 512 * 2**20  # bytes of open boxes
_MAX_SECONDS = 1e9
_WORK_PER_SLICE = 5_000_000  # some hundredths of a second between looks at the clock and at Ctrl-C


def certify(case: Case, time_limit: float = 60) -> Proof:
    """The global optimum of a case or, after `time_limit` seconds, the dispatch and bound reached."""
    require_case(case)
    seconds = checked_seconds(time_limit)
    if case.is_day:
        from eldlab.exact.day.proof import prove_in_time

        return prove_in_time(case, seconds)
    warm_up()
    return prove(case, seconds, MEMORY_LIMIT)


def checked_seconds(time_limit: object) -> float:
    return limits.real_number("time_limit", time_limit, 0, _MAX_SECONDS)


def prove(case: Case, seconds: float, memory: int, most_nodes: float = math.inf, hours: int = 1) -> Proof:
    """`certify` for one period, with more limits. The first box is bounded whatever they are.

    As one of a day's `hours`, it seeks its share of the gap.
    """
    started = time.perf_counter()
    known = balanced_between(*case.anchor, case.loss, case.demands[0])
    priced = price(case, known)
    problem, order = build_problem(case, float(priced.mismatch), seconds, hours)
    space = new_workspace(problem, known[order], float(priced.cost))
    tree = new_tree(problem, space, case.lower[order], case.upper[order])
    while True:
        bound, unfinished = explore(problem, space, tree, _WORK_PER_SLICE)
        if not unfinished or time.perf_counter() - started >= seconds or space.tally["nodes"] >= most_nodes:
            break
        if space.tally["open"][0] == len(tree.heap):
            tree = enlarged(tree, memory)
            if space.tally["open"][0] == len(tree.heap):
                break
        elif hours == 1 and is_closed(space.tally["cost"][0], bound):
            break  # proven, and only slowly getting any finer

    dispatch = space.dispatch[np.argsort(order)]
    dispatch.flags.writeable = False
    priced = price(case, dispatch)
    cost = float(priced.cost)
    if not (priced.feasible and bound <= cost):
        raise InternalError(
            f"The proof of {case.name} fails its own check: cost {cost!r}, bound {bound!r}, mismatch "
            f"{priced.mismatch:g} MW, feasible {priced.feasible}. Please report this with the case's data."
        )
    nodes = int(space.tally["nodes"][0])
    return Proof.of(
        case,
        dispatch,
        bound,
        proven=is_closed(cost, bound),
        nodes=nodes,
        runtime=time.perf_counter() - started,
    )


def check_not_below_bound(case: Case, proof: Proof, cost: float, mismatch: float) -> None:
    """Raise InternalError if a feasible result is cheaper than its imbalance and rounding can explain."""
    if cost >= proof.lower_bound:
        return
    astray = abs(mismatch) + 2 * len(case.units) * LIMIT_TOLERANCE_MW
    astray *= case.hours**2  # through the ramps, a MW in one hour can move one in every other
    if not cost >= proof.lower_bound - astray * steepest_price(case) - 1e-12 * abs(cost):
        raise InternalError(
            f"A feasible dispatch of {case.name} costs {cost:.6f} {case.cost_unit}, below the proven "
            f"bound of {proof.lower_bound:.6f}. Trust neither. Please report this with the case's data."
        )


def is_closed(cost: float, bound: float) -> bool:
    return bool(cost - bound <= max(ABSOLUTE_GAP, RELATIVE_GAP * abs(cost)))


@cache
def warm_up() -> None:
    """Compile or load the kernels on a trivial case, before any clock starts."""
    with first_use("exact", "proof"):
        prove(Case("one unit", (Unit("1", (Curve(0, 2, 0, 1, 0),)),), 1), 0, 0)
