"""From what the evaluator kept to a result whose every figure comes from the independent check."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from eldlab.algorithms.libraries.parameter_discovery import initial_population_size
from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.cases.model import WARNING
from eldlab.errors import InternalError
from eldlab.records.results import Result
from eldlab.solving.plan import Plan, UncheckedRepeat
from eldlab.support.arrays import Floats
from eldlab.support.diagnostics import from_stored

_AGREEMENT = 1e-9
_SHORT_START = 50  # evaluations


def check_and_build_result(plan: Plan, seed: int, repeats: Sequence[UncheckedRepeat]) -> Result:
    seeds, dispatches, reached, history, evaluations, runtime, cpu_time, with_nan = map(
        np.array, zip(*repeats, strict=True)
    )
    priced = evaluate_dispatch(plan.case, dispatches)
    # Against the size of the terms, not of their sum, which may cancel to nothing.
    size = plan.case.hours * sum(max(terms.max_magnitude for terms in of_unit) for of_unit in plan.case.terms)
    where = f"{plan.algorithm.name} on {plan.case.name}, repair={plan.repair}"
    for index in np.flatnonzero(~(np.abs(reached - priced.objective) <= _AGREEMENT * size)):
        raise InternalError(
            f"{where}, seed {seeds[index]}: the evaluator's {plan.case.measure.name} {reached[index]} is not "
            f"the independent check's {priced.objective[index]}. This is a fault in eldlab; please report it "
            "with the case."
        )
    for index in np.flatnonzero(~priced.feasible & (plan.repair != "penalty")):
        raise InternalError(
            f"{where}, seed {seeds[index]}: a repaired dispatch fails the independent check (mismatch "
            f"{priced.mismatch[index]:g} MW). This is a fault in eldlab; please report it with the case."
        )
    # The curve ends on the reported objective, which differs from the kernel's by rounding alone.
    final = priced.objective[:, None]
    history = np.where(history == reached[:, None], final, history)
    table = {"seed": seeds, "cost": priced.cost, "loss": priced.loss, "mismatch": priced.mismatch}
    table |= {
        "feasible": priced.feasible,
        "evaluations": evaluations,
        "runtime": runtime,
        "cpu_time": cpu_time,
        "objective": priced.objective,
    }
    if plan.case.has_emission:
        table["emission"] = priced.emission
    return Result(
        case=plan.case,
        algorithm=plan.algorithm.name,
        params=dict(plan.params),
        repair=plan.repair,
        evaluations=plan.evaluations,
        seed=int(seed),
        repeats=pd.DataFrame(table),
        dispatches=dispatches,
        checkpoints=plan.checkpoints,
        convergence=history if plan.repair == "penalty" else np.maximum(history, final),
        deterministic=plan.algorithm.deterministic,
        diagnostics=tuple(
            map(
                from_stored,
                _notes(plan, int(evaluations.min()), int((~priced.feasible).sum()), with_nan / evaluations)
                + _idle_library(plan, history),
            )
        ),  # TRANSITION
        write_back=plan.write_back,
    )


def _idle_library(plan: Plan, history: Floats) -> tuple[str, ...]:
    """A library's defaults are not made for megawatts, and may leave it no better than sampling."""
    if not plan.algorithm.library:
        return ()
    where = f"{plan.algorithm.name} on {plan.case.name}"
    first = initial_population_size(plan.params, plan.case.size)
    if plan.evaluations <= first:
        return (f"{where} spent its whole budget on its first {first:,} points. Raise it, or use fewer.",)
    start = np.searchsorted(plan.checkpoints, first or _SHORT_START)
    if plan.evaluations >= 10 * (first or _SHORT_START) and (history[:, start] == history[:, -1]).all():
        return (
            f"{where} never improved on its first {plan.checkpoints[start]:,} evaluations. Its steps and "
            "velocities are in MW: are they too short?",
        )
    return ()


def _notes(plan: Plan, least_used: int, infeasible: int, nan_shares: Floats) -> tuple[str, ...]:
    algorithm, notes = plan.algorithm, [WARNING + warning for warning in plan.case.warnings]
    notes += plan.searched_case.notes[len(plan.case.notes) :]
    notes += algorithm.no_effect_warnings(plan.params, plan.params)
    if algorithm.remark:
        notes.append(algorithm.remark(plan.case))
    if algorithm.identity and algorithm.deterministic and plan.repairs_at_random:
        notes.append(
            f"{algorithm.name} ran once, as deterministic, but repair={plan.repair} balances a proposal in a "
            "random order. Unless its proposals are balanced, add write_back=false or drop `deterministic`."
        )
    if least_used < plan.evaluations and not algorithm.deterministic:
        notes.append(
            f"{algorithm.name} stopped after {least_used:,} of its {plan.evaluations:,} evaluations."
        )
    if nan_shares.any():
        notes.append(
            f"{algorithm.name} proposed NaN in {100 * min(nan_shares.mean(), 1):.3g}% of its evaluations on "
            f"{plan.case.name}. Each such output was priced as the unit's lower limit."
        )
    if infeasible:
        figures = f"{plan.case.measure.name}s"
        notes.append(
            f"{infeasible} repeats of {algorithm.name} are infeasible, so their {figures} prove nothing."
        )
    return tuple(filter(None, notes))
