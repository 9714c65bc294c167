"""task=certify: the optimum of a case, with its proof."""

from eldlab.cases.dispatch_tables import schedule_frame
from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.cases.model import Case
from eldlab.cases.objectives import COMBINED
from eldlab.descriptions.gaps import gap_text
from eldlab.exact import certify
from eldlab.records.case_settings import case_title, objective_formula
from eldlab.records.proofs import Proof
from eldlab.support.arrays import Floats
from eldlab.tasks import terminal
from eldlab.tasks.job import HydraJob
from eldlab.tasks.setting_parsers import CASE_SETTINGS, AcceptedSettings, parse_value

TAKES = AcceptedSettings(CASE_SETTINGS | {"certify": parse_value})

DEFAULT_SECONDS = 60

_UNITS_ACROSS = 10


def run(job: HydraJob) -> None:
    case = job.case
    seconds = job.time_limit(DEFAULT_SECONDS)
    proof = certify(case, seconds, emission_cap=job.emission_cap)
    terminal.say(
        f"\n{case_title(case)}{' (reconstructed data)' * case.reconstructed} at {case.demand_text()}"
    )
    terminal.say(f"The objective is {objective_formula(case)}.\n" * (case.objective == COMBINED))
    (_show_schedule if case.is_multi_period else show_dispatch)(case, proof.dispatch)
    figures = _figures(case, proof)
    width = max(map(len, figures)) + 2
    for name, text in figures.items():
        terminal.say(f"{name.capitalize():<{width}}{text}")
    effort = f"{proof.nodes:,} nodes and {proof.runtime:.3f} s"
    if proof.proven:
        terminal.say(f"Proven optimal{' within the cap' * (proof.emission_cap is not None)} in {effort}.")
    else:
        remedy = "Raise certify.time_limit." if proof.runtime >= seconds else "More time would not help."
        terminal.say(f"Not proven after {effort}: the optimum lies between the first two. {remedy}")
    terminal.cautions(case.warnings)


def _figures(case: Case, proof: Proof) -> dict[str, str]:
    measure, priced = case.measure, evaluate_dispatch(case, proof.dispatch)
    figures = {measure.name: measure.text(proof.objective), "lower bound": measure.text(proof.lower_bound)}
    if case.is_multi_period:
        figures["gap"] = gap_text(proof.objective, proof.lower_bound, measure)
    figures |= {name: other.text(getattr(priced, name)) for name, other in case.other_measures.items()}
    if proof.emission_cap is not None:
        figures["emission cap"] = case.emission_measure.text(proof.emission_cap)
    return figures | {"loss": f"{priced.loss:.4f} {case.loss_unit}"}


def show_dispatch(case: Case, dispatch: Floats) -> None:
    rows = [(unit.name, f"{output:.6f}") for unit, output in zip(case.units, dispatch, strict=True)]
    terminal.table(("unit", "output MW"), rows, "<>")
    terminal.say()


def _show_schedule(case: Case, schedule: Floats) -> None:
    """Many units go on in further tables."""
    frame = schedule_frame(case, schedule).set_index("hour")
    emission = f"emission {case.emission_unit}"
    frame = frame.rename(
        columns={"demand": "load MW", "loss": "loss MW", "cost": "cost $", "emission": emission}
    )
    totals = len(frame.columns) - len(case.units)
    for start in range(totals, len(frame.columns), _UNITS_ACROSS):
        part = frame.iloc[:, 0 if start == totals else start : start + _UNITS_ACROSS]
        decimals = [case.emission_measure.decimals if name == emission else 4 for name in part.columns]
        rows = [
            (hour, *map(terminal.format_number, figures, decimals)) for hour, *figures in part.itertuples()
        ]
        terminal.table(("hour", *part.columns), rows, ">" * (1 + len(part.columns)))
        terminal.say()
