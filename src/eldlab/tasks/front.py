"""task=front: the curve of cost against emission, with its bounds and its compromise, as one MLflow run."""

from eldlab.pipeline.fronts import FrontRequest, tracked_front
from eldlab.records.fronts import Front, marks, standing
from eldlab.tasks import terminal
from eldlab.tasks.certify import DEFAULT_SECONDS, show_dispatch
from eldlab.tasks.job import Job, shared_store
from eldlab.tasks.settings import CASE, Takes, plain, text
from eldlab.tasks.terminal import figure

TAKES = Takes(
    CASE | dict.fromkeys(("front", "certify.time_limit", "force"), plain) | {"experiment_prefix": text}
)

_POINTS = 50  # a user's own config.yaml may be older than the setting


def run(job: Job) -> None:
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
    case, emission, named = front.case, front.case.emission_measure, marks(front)
    name = case.name + " (reconstructed data)" * case.reconstructed
    terminal.say(f"\n{name} at {case.demand_text()}: the least cost for each emission\n")
    rows = [
        (
            *(point.Index, figure(point.cost), figure(point.emission, emission.decimals)),
            *(figure(point.lower_bound), "yes" if point.proven else "no", named.get(point.Index, "")),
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
    terminal.paragraph(standing(front) + " Raise certify.time_limit." * (not front.points["proven"].all()))
    terminal.cautions(case.warnings)
