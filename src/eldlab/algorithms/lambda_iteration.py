"""Lambda iteration: every unit runs at the same incremental cost, corrected for losses."""

import numpy as np

from eldlab.algorithms.spec import Algorithm, Params
from eldlab.cases.loss import Floats
from eldlab.cases.model import Case
from eldlab.errors import EldlabError
from eldlab.search.evaluator import Evaluator, evaluate
from eldlab.search.population import new_rows
from eldlab.search.tables import C1, C2, Tables
from eldlab.support.compiling import kernel, leaf

_HALVINGS = 200
_SWEEPS = 500


@kernel
def search(ev: Evaluator) -> None:
    x = new_rows(ev, 1)
    iterate(ev.tables, x[0])
    evaluate(ev, x, np.zeros(1))


@leaf
def iterate(t: Tables, p: Floats) -> None:
    """Leave in `p` the dispatch at the price that meets the demand."""
    low, high = -1.0, 1.0
    while high < 1e30 and coordinate(t, high, p) < 0:
        low, high = high, 2 * high
    while low > -1e30 and coordinate(t, low, p) > 0:
        low, high = 2 * low, low
    for _ in range(_HALVINGS):
        price = (low + high) / 2
        surplus = coordinate(t, price, p)
        if abs(surplus) <= t.tolerance or not low < price < high:
            break
        low, high = (low, price) if surplus > 0 else (price, high)


@leaf
def coordinate(t: Tables, price: float, p: Floats) -> float:
    """Solve dF/dP = price * (1 - dLoss/dP) within the limits, a unit at a time. Returns the surplus."""
    for _ in range(_SWEEPS):
        moved = 0.0
        for i in range(t.units):
            own, others = (t.B[i, i] if t.lossy else 0.0), t.B0[i]
            for k in range(len(t.B)):
                others += 2 * t.B[i, k] * p[k] if k != i else 0.0
            curvature = max(t.curves[0, C2, i] + price * own, 1e-300)
            wanted = (price * (1 - others) - t.curves[0, C1, i]) / (2 * curvature)
            output = min(max(wanted, t.lower[i]), t.upper[i])
            moved, p[i] = max(moved, abs(output - p[i])), output
        if not t.lossy or moved < 1e-12:
            break
    surplus = -t.demand
    for i in range(t.units):
        surplus += p[i] * (1 - t.B0[i])
        for k in range(len(t.B)):
            surplus -= p[i] * t.B[i, k] * p[k]
    return float(surplus)


def require_rising_incremental_cost(case: Case, params: Params) -> Case:
    for unit in case.units:
        if len(unit.curves) > 1:
            problem = (
                "has a piecewise-linear cost" if unit.is_piecewise else f"burns {len(unit.curves)} fuels"
            )
        elif unit.curves[0].c2 <= 0 and unit.ranges[0][0] < unit.ranges[-1][1]:
            problem = f"has c2 = {unit.curves[0].c2:g}"
        else:
            continue
        raise EldlabError(
            f"Lambda iteration needs one quadratic with c2 > 0 for each unit, and unit {unit.name} of "
            f"{case.name} {problem}. Use another algorithm, such as de."
        )
    return case


def _remark(case: Case) -> str:
    left_out = " and ".join(feature for feature in ("valves", "zones") if feature in case.features)
    return left_out and (
        f"lambda solved the smooth part of {case.name}, without its {left_out}; that dispatch was then "
        "repaired and priced in full."
    )


ALGORITHM = Algorithm(
    name="lambda",
    title="Lambda iteration",
    citation='Wood and Wollenberg, "Power Generation, Operation, and Control"',
    search=search,
    revision=1,
    deterministic=True,
    prepare=require_rising_incremental_cost,
    remark=_remark,
    against_days="equal incremental costs hold for one period, not for hours that ramps tie together",
    departures="The full iteration, with limits, ramps and penalty factors, by bisection. It leaves out "
    "valve points and zones; its one dispatch is then repaired and priced in full. It refuses a day, "
    "several fuels and c2 <= 0.",
)
