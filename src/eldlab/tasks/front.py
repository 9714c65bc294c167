"""task=front: the curve of cost against emission, with its bounds and its compromise, as one MLflow run."""

from eldlab.descriptions.fronts import describe_proof_status, named_points
from eldlab.pipeline.front_job import FrontRequest, tracked_front
from eldlab.records.fronts import Front
from eldlab.tasks import terminal
from eldlab.tasks.certify import DEFAULT_SECONDS, show_dispatch
from eldlab.tasks.job import HydraJob, shared_store
from eldlab.tasks.setting_parsers import CASE_SETTINGS, AcceptedSettings, parse_text, parse_value
from eldlab.tasks.terminal import format_number

TAKES = AcceptedSettings(
    CASE_SETTINGS
    | dict.fromkeys(("front", "certify.time_limit", "force"), parse_value)
    | {"experiment_prefix": parse_text}
)

_POINTS = 50  # a user's own config.yaml may be older than the setting


def run(job: HydraJob) -> None:
    points = job.config.get("front", {}).get("points", _POINTS)
    request = FrontRequest(job.case, points, job.time_limit(DEFAULT_SECONDS))
    settings = {"task": "front", "case": job.choices["case"], "front.points": request.points}
    origin = job.origin(settings, kept=("case.", "certify."))
    front, earlier = tracked_front(request, origin, job.terms, shared_store())
    _show(front)
    if earlier:
        terminal.say("\nFinished earlier, and not traced again; force=true redoes it")
    terminal.say(f"\nSweep {job.sweep}. Next: python run.py task=report, which draws it, or task=ui")


def _show(front: Front) -> None:
    case, emission, named = front.case, front.case.emission_measure, named_points(front)
    name = case.name + " (reconstructed data)" * case.reconstructed
    terminal.say(f"\n{name} at {case.demand_text()}: the least cost for each emission\n")
    rows = [
        (
            *(point.Index, format_number(point.cost), format_number(point.emission, emission.decimals)),
            *(format_number(point.lower_bound), "yes" if point.proven else "no", named.get(point.Index, "")),
        )
        for point in front.points.itertuples()
    ]
    header = ("point", "cost $/h", f"emission {emission.unit}", "lower bound $/h", "proven", "")
    terminal.table(header, rows, ">>>><<")
    best = front.points.iloc[front.compromise]
    terminal.say(
        f"\nThe compromise is point {front.compromise}: {best['cost']:.4f} $/h and "
        f"{emission.text(best['emission'])}\n"
    )
    show_dispatch(case, front.dispatches[front.compromise])
    terminal.paragraph(
        describe_proof_status(front) + " Raise certify.time_limit." * (not front.points["proven"].all())
    )
    terminal.cautions(case.warnings)
