"""task=front: trace the Pareto front of cost and emission, print it, and track it as one MLflow run."""

from eldlab.descriptions.fronts import describe_proof_status, named_points
from eldlab.pipeline.cached_fronts import FrontRequest, tracked_front
from eldlab.records.fronts import Front
from eldlab.support.suggested_settings import SuggestedCommand
from eldlab.tasks import terminal
from eldlab.tasks.certify import DEFAULT_SECONDS, show_dispatch
from eldlab.tasks.job_config import HydraJobConfig, shared_store
from eldlab.tasks.setting_parsers import CASE_SETTINGS, AcceptedSettings, parse_text, parse_value
from eldlab.tasks.terminal import format_number

ACCEPTED_SETTINGS = AcceptedSettings(
    CASE_SETTINGS
    | dict.fromkeys(("front", "certify.time_limit", "force"), parse_value)
    | {"experiment_prefix": parse_text}
)

_DEFAULT_POINTS = 50  # a user's own config.yaml may be older than the setting


def run(job: HydraJobConfig) -> None:
    """Trace the Pareto front of the job's case, or reuse the stored one, and print it with its compromise."""
    points = job.config.get("front", {}).get("points", _DEFAULT_POINTS)
    request = FrontRequest(job.case, points, job.time_limit(DEFAULT_SECONDS))
    settings = {"task": "front", "case": job.choices["case"], "front.points": request.points}
    provenance = job.provenance(settings, keep_typed=("case.", "certify."))
    front, was_reused = tracked_front(request, provenance, job.run_options, shared_store())
    _show_front(front)
    if was_reused:
        terminal.print_line("\nFinished earlier, and not traced again; force=true redoes it")
    report = SuggestedCommand({"task": "report"})
    terminal.print_line(f"\nSweep {job.sweep_id}. Next: {report}, which draws it, or task=ui")


def _show_front(front: Front) -> None:
    case, emission, names = front.case, front.case.emission_measure, named_points(front)
    terminal.print_line(
        f"\n{case.name}{case.data_mark} at {case.demand_text()}: the least cost for each emission\n"
    )
    rows = [
        (
            point.Index,
            format_number(point.cost),
            format_number(point.emission, emission.decimals),
            format_number(point.lower_bound),
            "yes" if point.proven else "no",
            names.get(point.Index, ""),
        )
        for point in front.points.itertuples()
    ]
    header = ("point", "cost $/h", f"emission {emission.unit}", "lower bound $/h", "proven", "")
    terminal.print_table(header, rows, ">>>><<")
    compromise = front.points.iloc[front.compromise]
    terminal.print_line(
        f"\nThe compromise is point {front.compromise}: {compromise['cost']:.4f} $/h and "
        f"{emission.text(compromise['emission'])}\n"
    )
    show_dispatch(case, front.dispatches[front.compromise])
    status = describe_proof_status(front)
    if not front.points["proven"].all():
        status += " Raise certify.time_limit."
    terminal.print_paragraph(status)
    terminal.print_warnings(case.warnings)
