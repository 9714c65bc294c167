"""Evaluate the best dispatch of each repeat again with NumPy, and build the `Result` from those values."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.errors import InternalError
from eldlab.records.results import Result
from eldlab.solving.plan import Plan, UncheckedRepeat
from eldlab.support.arrays import Booleans, Floats, Integers
from eldlab.support.diagnostics import Diagnostic, Severity, note

_RELATIVE_TOLERANCE = 1e-9
_REPORT_IT = "This is a fault in eldlab; please report it with the case."


def check_and_build_result(plan: Plan, seed: int, repeats: Sequence[UncheckedRepeat]) -> Result:
    """Check the repeats independently of the compiled evaluator, and return them as a `Result`.

    Every cost, loss and mismatch in the result comes from this check. Raise an `InternalError` if the check
    and the evaluator disagree.
    """
    seeds, dispatches, objectives, history, evaluations, runtime, cpu_time, nan_proposals = map(
        np.array, zip(*repeats, strict=True)
    )
    checked = evaluate_dispatch(plan.case, dispatches)
    _require_same_objectives(plan, seeds, objectives, checked.objective)
    if plan.repair != "penalty":
        _require_feasible(plan, seeds, checked.feasible, checked.mismatch)

    # The convergence curve must end on the checked objective, which differs from the kernel's by rounding.
    final = checked.objective[:, None]
    convergence = np.where(history == objectives[:, None], final, history)
    if plan.repair != "penalty":
        convergence = np.maximum(convergence, final)

    columns = {
        "seed": seeds,
        "cost": checked.cost,
        "loss": checked.loss,
        "mismatch": checked.mismatch,
        "feasible": checked.feasible,
        "evaluations": evaluations,
        "runtime": runtime,
        "cpu_time": cpu_time,
        "objective": checked.objective,
    }
    if plan.case.has_emission:
        columns["emission"] = checked.emission
    result = Result(
        case=plan.case,
        algorithm=plan.algorithm.name,
        params=dict(plan.params),
        repair=plan.repair,
        evaluations=plan.evaluations,
        seed=int(seed),
        repeats=pd.DataFrame(columns),
        dispatches=dispatches,
        checkpoints=plan.checkpoints,
        convergence=convergence,
        deterministic=plan.algorithm.deterministic,
        diagnostics=(
            *_diagnose_settings(plan),
            *_diagnose_repeats(plan, evaluations, nan_proposals, checked.feasible),
        ),
        write_back=plan.write_back,
    )
    if from_algorithm := plan.algorithm.diagnose(result):
        return replace(result, diagnostics=(*result.diagnostics, *from_algorithm))
    return result


def _require_same_objectives(plan: Plan, seeds: Integers, from_evaluator: Floats, from_check: Floats) -> None:
    # The tolerance is relative to the size of the terms, because their sum may cancel to nearly zero.
    case = plan.case
    size = case.hours * sum(max(terms.max_magnitude for terms in of_unit) for of_unit in case.terms)
    agrees = np.abs(from_evaluator - from_check) <= _RELATIVE_TOLERANCE * size
    if not agrees.all():
        first = agrees.argmin()
        raise InternalError(
            f"{_repeat_label(plan, seeds[first])}: the evaluator's {case.measure.name} "
            f"{from_evaluator[first]} is not the independent check's {from_check[first]}. {_REPORT_IT}"
        )


def _require_feasible(plan: Plan, seeds: Integers, feasible: Booleans, mismatch: Floats) -> None:
    if not feasible.all():
        first = feasible.argmin()
        raise InternalError(
            f"{_repeat_label(plan, seeds[first])}: a repaired dispatch fails the independent check (mismatch "
            f"{mismatch[first]:g} MW). {_REPORT_IT}"
        )


def _repeat_label(plan: Plan, seed: int) -> str:
    return f"{plan.algorithm.name} on {plan.case.name}, repair={plan.repair}, seed {seed}"


def _diagnose_settings(plan: Plan) -> list[Diagnostic]:
    """Return the case's warnings, and notes on narrowed limits and on parameters that had no effect."""
    diagnostics = [diagnostic for diagnostic in plan.case.diagnostics if diagnostic.is_warning]
    diagnostics += plan.searched_case.diagnostics[len(plan.case.diagnostics) :]
    # The user was warned of these before the search. The result is still right, so here they are notes.
    for no_effect in plan.algorithm.no_effect_diagnostics(plan.params, plan.params):
        diagnostics.append(replace(no_effect, severity=Severity.NOTE))
    return diagnostics


def _diagnose_repeats(
    plan: Plan, evaluations: Integers, nan_proposals: Integers, feasible: Booleans
) -> list[Diagnostic]:
    """Return notes on repeats that stopped early, proposed NaN, or ended with an infeasible dispatch."""
    algorithm, notes = plan.algorithm, []
    if evaluations.min() < plan.evaluations and not algorithm.deterministic:
        notes.append(
            note(
                "search.stopped_early",
                "{algorithm} stopped after {used:,} of its {budget:,} evaluations.",
                algorithm=algorithm.name,
                used=int(evaluations.min()),
                budget=plan.evaluations,
            )
        )
    if nan_proposals.any():
        notes.append(
            note(
                "search.proposed_nan",
                "{algorithm} proposed NaN in {percent:.3g}% of its evaluations on {case}. Each such output "
                "was replaced by the unit's lower limit.",
                algorithm=algorithm.name,
                percent=100 * min(float((nan_proposals / evaluations).mean()), 1),
                case=plan.case.name,
            )
        )
    if not feasible.all():
        notes.append(
            note(
                "search.infeasible_repeats",
                "{count} repeats of {algorithm} are infeasible, so their {objective}s prove nothing.",
                count=int((~feasible).sum()),
                algorithm=algorithm.name,
                objective=plan.case.measure.name,
            )
        )
    return notes
