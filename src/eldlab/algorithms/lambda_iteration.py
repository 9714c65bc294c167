"""Lambda iteration: every unit runs at the same incremental cost, corrected for losses."""

import math

import numpy as np

from eldlab.algorithms.parameters import Algorithm, Params
from eldlab.cases.curves import ObjectiveTerms
from eldlab.cases.model import Case
from eldlab.cases.objectives import COST
from eldlab.errors import EldlabError
from eldlab.search.case_tables import C1, C2, EXP_COEF, EXP_RATE, CaseTables
from eldlab.search.evaluator import Evaluator, evaluate
from eldlab.search.population import new_rows
from eldlab.support.arrays import Floats
from eldlab.support.compiling import kernel, leaf

_HALVINGS = 200
_SWEEPS = 500


@kernel
def search(ev: Evaluator) -> None:
    x = new_rows(ev, 1)
    bisect_lambda(ev.tables, x[0])
    evaluate(ev, x, np.zeros(1))


@leaf
def bisect_lambda(t: CaseTables, p: Floats) -> None:
    """Leave in `p` the dispatch at the price that meets the demand."""
    low, high = -1.0, 1.0
    while high < 1e30 and solve_coordination_equations(t, high, p) < 0:
        low, high = high, 2 * high
    while low > -1e30 and solve_coordination_equations(t, low, p) > 0:
        low, high = 2 * low, low
    for _ in range(_HALVINGS):
        price = (low + high) / 2
        surplus = solve_coordination_equations(t, price, p)
        if abs(surplus) <= t.tolerance or not low < price < high:
            break
        low, high = (low, price) if surplus > 0 else (price, high)


@leaf
def solve_coordination_equations(t: CaseTables, price: float, p: Floats) -> float:
    """Solve dF/dP = price * (1 - dLoss/dP) within the limits, a unit at a time. Returns the surplus."""
    for _ in range(_SWEEPS):
        moved = 0.0
        for i in range(t.units):
            own, others = (t.B[i, i] if t.has_losses else 0.0), t.B0[i]
            for k in range(len(t.B)):
                others += 2 * t.B[i, k] * p[k] if k != i else 0.0
            curvature, pull = t.curves[0, C2, i] + price * own, price * (1 - others) - t.curves[0, C1, i]
            if t.curves[0, EXP_COEF, i]:
                output = _output_with_exponential_term(t, i, curvature, pull)
            else:
                output = min(max(pull / (2 * max(curvature, 1e-300)), t.lower[i]), t.upper[i])
            moved, p[i] = max(moved, abs(output - p[i])), output
        if not t.has_losses or moved < 1e-12:
            break
    surplus = -t.demand
    for i in range(t.units):
        surplus += p[i] * (1 - t.B0[i])
        for k in range(len(t.B)):
            surplus -= p[i] * t.B[i, k] * p[k]
    return float(surplus)


@leaf
def _output_with_exponential_term(t: CaseTables, i: int, curvature: float, pull: float) -> float:
    """The output at which 2 * curvature * P and the exponential's slope add up to `pull`, or a limit."""
    coef, rate, low, high = t.curves[0, EXP_COEF, i], t.curves[0, EXP_RATE, i], t.lower[i], t.upper[i]
    if 2 * curvature * low + coef * rate * math.exp(rate * low) >= pull:
        return float(low)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        if not low < middle < high:
            break
        is_beyond = 2 * curvature * middle + coef * rate * math.exp(rate * middle) > pull
        low, high = (low, middle) if is_beyond else (middle, high)
    return float(high)


def require_rising_incremental_cost(case: Case, params: Params) -> Case:
    is_cost = case.objective == COST
    for unit, (terms, *others), low, high in zip(case.units, case.terms, case.lower, case.upper, strict=True):
        flattest = min(low, high, key=lambda end: _curvature(terms, end))
        if others:
            problem = (
                "has a piecewise-linear cost" if unit.is_piecewise else f"burns {len(unit.curves)} fuels"
            )
        elif low < high and (least := _curvature(terms, flattest)) <= 0:
            problem = (
                f"has c2 = {terms.c2:g}" if is_cost else f"has the curvature {least:g} at {flattest:g} MW"
            )
        else:
            continue
        need = "quadratic with c2 > 0" if is_cost else f"strictly convex curve of {case.measure.name}"
        raise EldlabError(
            f"Lambda iteration needs one {need} for each unit, and unit {unit.name} of {case.name} "
            f"{problem}. Use another algorithm, such as de."
        )
    return case


def _curvature(t: ObjectiveTerms, p: float) -> float:
    """Of the smooth part. It only rises or only falls, so it is least at a limit."""
    return 2 * t.c2 + t.exp_coef * t.exp_rate**2 * math.exp(t.exp_rate * p)


def _remark(case: Case) -> str:
    present = {"valves": any(terms.has_valves for (terms,) in case.terms), "zones": "zones" in case.features}
    left_out = " and ".join(feature for feature, found in present.items() if found)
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
    "several fuels, and a smooth part that is not strictly convex, such as a cost with c2 <= 0.",
)
