"""task=certify: find the global optimum of a case, and print it with the lower bound that proves it."""

from functools import singledispatch

from eldlab.cases.dispatch_tables import schedule_frame
from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.cases.model import Case
from eldlab.descriptions.gaps import gap_text
from eldlab.exact import certify
from eldlab.records.case_settings import case_title, objective_formula
from eldlab.records.proofs import MultiPeriodProof, Proof
from eldlab.support.arrays import Floats
from eldlab.support.plurals_and_lists import counted
from eldlab.tasks import terminal
from eldlab.tasks.job_config import HydraJobConfig
from eldlab.tasks.setting_parsers import CASE_SETTINGS, AcceptedSettings, parse_value

ACCEPTED_SETTINGS = AcceptedSettings(CASE_SETTINGS | {"certify": parse_value})

DEFAULT_SECONDS = 60

_UNITS_PER_TABLE = 10


def run(job: HydraJobConfig) -> None:
    """Search for the proven optimum of the job's case, and print the solution, its cost and its bound."""
    case = job.case
    seconds = job.time_limit(DEFAULT_SECONDS)
    proof = certify(case, seconds, emission_cap=job.emission_cap)
    terminal.print_line(f"\n{case_title(case)}{case.data_mark} at {case.demand_text()}")
    if case.penalty_factor is not None:
        terminal.print_line(f"The objective is {objective_formula(case)}.")
    terminal.print_line()
    _show_solution(proof, case)
    totals = _format_totals(case, proof)
    width = max(map(len, totals)) + 2
    for name, text in totals.items():
        terminal.print_line(f"{name.capitalize():<{width}}{text}")
    terminal.print_line(_describe_status(proof, seconds))
    terminal.print_warnings(case.warnings)


def show_dispatch(case: Case, dispatch: Floats) -> None:
    """Print a table of each unit's output in one period."""
    rows = [(unit.name, f"{output:.6f}") for unit, output in zip(case.units, dispatch, strict=True)]
    terminal.print_table(("unit", "output MW"), rows, "<>")
    terminal.print_line()


@singledispatch
def _show_solution(proof: Proof, case: Case) -> None:
    show_dispatch(case, proof.dispatch)


@_show_solution.register
def _show_schedule(proof: MultiPeriodProof, case: Case) -> None:
    """Print a schedule with a row for each hour. If there are many units, they go on in further tables."""
    emission_title = f"emission {case.emission_unit}"
    titles = {"demand": "load MW", "loss": "loss MW", "cost": "cost $", "emission": emission_title}
    frame = schedule_frame(case, proof.dispatch).set_index("hour").rename(columns=titles)
    first_unit = len(frame.columns) - len(case.units)
    for start in range(first_unit, len(frame.columns), _UNITS_PER_TABLE):
        # The hourly totals come before the units, and only in the first table.
        part = frame.iloc[:, 0 if start == first_unit else start : start + _UNITS_PER_TABLE]
        decimals = [case.emission_measure.decimals if t == emission_title else 4 for t in part.columns]
        rows = [(hour, *map(terminal.format_number, values, decimals)) for hour, *values in part.itertuples()]
        terminal.print_table(("hour", *part.columns), rows, ">" * (1 + len(part.columns)))
        terminal.print_line()


def _format_totals(case: Case, proof: Proof) -> dict[str, str]:
    """Return the objective, the lower bound and the other totals of a proof as text, by their names."""
    measure, evaluation = case.measure, evaluate_dispatch(case, proof.dispatch)
    totals = {measure.name: measure.text(proof.objective), "lower bound": measure.text(proof.lower_bound)}
    if (best_known := proof.reference.best_known) is not None:
        totals["gap"] = gap_text(best_known, proof.lower_bound, measure)
    for name, other in case.other_measures.items():
        totals[name] = other.text(getattr(evaluation, name))
    if proof.emission_cap is not None:
        totals["emission cap"] = case.emission_measure.text(proof.emission_cap)
    totals["loss"] = f"{evaluation.loss:.4f} {case.loss_unit}"
    return totals


def _describe_status(proof: Proof, time_limit: float) -> str:
    effort = f"{counted(proof.nodes, 'node')} and {proof.runtime:.3f} s"
    if not proof.proven:
        remedy = "Raise certify.time_limit." if proof.runtime >= time_limit else "More time would not help."
        return f"Not proven after {effort}: the optimum lies between the first two values. {remedy}"
    if proof.emission_cap is not None:
        return f"Proven optimal within the cap in {effort}."
    return f"Proven optimal in {effort}."
