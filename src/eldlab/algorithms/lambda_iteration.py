"""Lambda iteration: every unit runs at the same incremental cost, corrected for transmission losses."""

import math

import numpy as np

from eldlab.algorithms.built_in import BuiltInAlgorithm
from eldlab.algorithms.parameters import Params
from eldlab.cases.curves import ObjectiveTerms
from eldlab.cases.model import SEVERAL_PERIODS, Case
from eldlab.cases.objectives import COST
from eldlab.errors import EldlabError
from eldlab.records.results import Result
from eldlab.search.evaluator import Evaluator, evaluate
from eldlab.search.evaluator_case_tables import C1, C2, EXP_COEF, EXP_RATE, EvaluatorCaseTables
from eldlab.search.population_operations import new_rows
from eldlab.support.arrays import Floats
from eldlab.support.compiling import kernel, leaf
from eldlab.support.diagnostics import Diagnostic, note
from eldlab.support.plurals_and_lists import listed

_MAX_BISECTIONS = 200
_MAX_SWEEPS = 500


@kernel
def search(ev: Evaluator) -> None:
    """Find the dispatch of equal incremental costs, and evaluate that one dispatch."""
    x = new_rows(ev, 1)
    bisect_lambda(ev.tables, x[0])
    evaluate(ev, x, np.zeros(1))


@leaf
def bisect_lambda(t: EvaluatorCaseTables, p: Floats) -> None:
    """Find by bisection the incremental cost that meets the demand, and write its dispatch into `p`."""
    low, high = -1.0, 1.0
    while high < 1e30 and solve_coordination_equations(t, high, p) < 0:
        low, high = high, 2 * high
    while low > -1e30 and solve_coordination_equations(t, low, p) > 0:
        low, high = 2 * low, low
    for _ in range(_MAX_BISECTIONS):
        lambda_ = (low + high) / 2
        surplus = solve_coordination_equations(t, lambda_, p)
        if abs(surplus) <= t.tolerance or not low < lambda_ < high:
            break
        low, high = (low, lambda_) if surplus > 0 else (lambda_, high)


@leaf
def solve_coordination_equations(t: EvaluatorCaseTables, lambda_: float, p: Floats) -> float:
    """Solve dF/dP = lambda * (1 - dLoss/dP) for the outputs `p`, and return the surplus of power in MW.

    The equations are solved for one unit at a time, within its limits, until no output moves.
    """
    for _ in range(_MAX_SWEEPS):
        moved = 0.0
        for i in range(t.units):
            diagonal = t.B[i, i] if t.has_losses else 0.0
            from_others = t.B0[i]  # the part of dLoss/dP that does not depend on this unit's output
            for k in range(len(t.B)):
                from_others += 2 * t.B[i, k] * p[k] if k != i else 0.0
            curvature = t.curves[0, C2, i] + lambda_ * diagonal
            slope = lambda_ * (1 - from_others) - t.curves[0, C1, i]
            if t.curves[0, EXP_COEF, i]:
                output = _output_with_exponential_term(t, i, curvature, slope)
            else:
                output = min(max(slope / (2 * max(curvature, 1e-300)), t.lower[i]), t.upper[i])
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
def _output_with_exponential_term(t: EvaluatorCaseTables, i: int, curvature: float, slope: float) -> float:
    """Return the output P of unit `i` at which 2 * curvature * P plus the exponential's slope is `slope`.

    If that output lies beyond a limit, return the limit.
    """
    coef, rate, low, high = t.curves[0, EXP_COEF, i], t.curves[0, EXP_RATE, i], t.lower[i], t.upper[i]
    if 2 * curvature * low + coef * rate * math.exp(rate * low) >= slope:
        return float(low)
    for _ in range(_MAX_BISECTIONS):
        middle = (low + high) / 2
        if not low < middle < high:
            break
        is_too_high = 2 * curvature * middle + coef * rate * math.exp(rate * middle) > slope
        low, high = (low, middle) if is_too_high else (middle, high)
    return float(high)


def require_rising_incremental_cost(case: Case) -> None:
    """Raise an error unless each unit has one curve whose smooth part is strictly convex."""
    for index, unit in enumerate(case.units):
        if problem := _why_unit_is_unsuitable(case, index):
            if case.objective == COST:
                need = "quadratic with c2 > 0"
            else:
                need = f"strictly convex curve of {case.measure.name}"
            raise EldlabError(
                f"Lambda iteration needs one {need} for each unit, and unit {unit.name} of {case.name} "
                f"{problem}. Use another algorithm, such as de."
            )


def _why_unit_is_unsuitable(case: Case, index: int) -> str:
    """Return why lambda iteration cannot take a unit, as in "burns 2 fuels", or "" if it can."""
    unit, low, high = case.units[index], case.lower[index], case.upper[index]
    if len(unit.curves) > 1:
        return "has a piecewise-linear cost" if unit.is_piecewise else f"burns {len(unit.curves)} fuels"
    (terms,) = case.terms[index]
    # The second derivative only rises or only falls with the output, so it is least at a limit.
    flattest = min(low, high, key=lambda output: _second_derivative(terms, output))
    least = _second_derivative(terms, flattest)
    if low == high or least > 0:
        return ""
    if case.objective == COST:
        return f"has c2 = {terms.c2:g}"
    return f"has the curvature {least:g} at {flattest:g} MW"


def _second_derivative(terms: ObjectiveTerms, output: float) -> float:
    """Return the second derivative of a unit's objective without its valve-point term."""
    return 2 * terms.c2 + terms.exp_coef * terms.exp_rate**2 * math.exp(terms.exp_rate * output)


class LambdaIteration(BuiltInAlgorithm):
    """The lambda iteration method. It refuses a case that is not convex, and notes what it has left out."""

    def prepare(self, case: Case, params: Params) -> Case:
        require_rising_incremental_cost(case)
        return case

    def diagnose(self, result: Result) -> list[Diagnostic]:
        case, left_out = result.case, []
        if any(terms.has_valves for (terms,) in case.terms):
            left_out.append("valve-point effects")
        if "zones" in case.features:
            left_out.append("prohibited operating zones")
        if not left_out:
            return []
        return [
            note(
                "lambda.smooth_part_only",
                "lambda solved the smooth part of {case}, without its {left_out}. That dispatch was then "
                "repaired and evaluated on the full case.",
                case=case.name,
                left_out=listed(left_out),
            )
        ]


ALGORITHM = LambdaIteration(
    name="lambda",
    title="Lambda iteration",
    citation='Wood and Wollenberg, "Power Generation, Operation, and Control"',
    search=search,
    revision=1,
    deterministic=True,
    unsupported_traits={
        SEVERAL_PERIODS: "equal incremental costs hold for one period, not for hours that ramp-rate limits "
        "tie together"
    },
    departures="This is the full iteration, with limits, ramp-rate limits and penalty factors, solved by "
    "bisection. It leaves out valve points and prohibited operating zones. Its one dispatch is then repaired "
    "and evaluated on the full case. It refuses a multi-period case, several fuels, and a smooth part that "
    "is not strictly convex, such as a cost with c2 <= 0.",
)
