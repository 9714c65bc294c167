"""task=certify: the optimum of a case, with its proof."""

from eldlab.cases.loss import Floats
from eldlab.cases.model import Case
from eldlab.cases.pricing import price
from eldlab.exact import certify
from eldlab.records.schedules import gap_text, schedule_frame
from eldlab.tasks import terminal
from eldlab.tasks.job import Job
from eldlab.tasks.settings import CASE, Takes, plain

TAKES = Takes(CASE | {"certify": plain})


_DEFAULT_SECONDS = 60
_UNITS_ACROSS = 10


def run(job: Job) -> None:
    case = job.case
    proof = certify(case, job.time_limit(_DEFAULT_SECONDS))
    terminal.say(f"\n{case.name}{' (reconstructed data)' * case.reconstructed} at {case.demand_text()}\n")
    (_show_schedule if case.is_day else _show_dispatch)(case, proof.dispatch)
    terminal.say(f"Cost         {proof.cost:.4f} {case.cost_unit}")
    terminal.say(f"Lower bound  {proof.lower_bound:.4f} {case.cost_unit}")
    if case.is_day:
        terminal.say(f"Gap          {gap_text(proof.cost, proof.lower_bound)}")
    terminal.say(f"Loss         {price(case, proof.dispatch).loss:.4f} {case.loss_unit}")
    effort = f"{proof.nodes:,} nodes and {proof.runtime:.3f} s"
    if proof.proven:
        terminal.say(f"Proven optimal in {effort}.")
    else:
        terminal.say(
            f"Not proven after {effort}: the optimum lies between the two. Raise certify.time_limit."
        )
    terminal.cautions(case.warnings)


def _show_dispatch(case: Case, dispatch: Floats) -> None:
    rows = [(unit.name, f"{output:.6f}") for unit, output in zip(case.units, dispatch, strict=True)]
    terminal.table(("unit", "output MW"), rows, "<>")
    terminal.say()


def _show_schedule(case: Case, schedule: Floats) -> None:
    """Many units go on in further tables."""
    frame = schedule_frame(case, schedule).set_index("hour")
    frame = frame.rename(columns={"demand": "load MW", "loss": "loss MW", "cost": "cost $"})
    totals = len(frame.columns) - len(case.units)
    for start in range(totals, len(frame.columns), _UNITS_ACROSS):
        part = frame.iloc[:, 0 if start == totals else start : start + _UNITS_ACROSS]
        rows = [(hour, *map(terminal.figure, figures)) for hour, *figures in part.itertuples()]
        terminal.table(("hour", *part.columns), rows, ">" * (1 + len(part.columns)))
        terminal.say()
