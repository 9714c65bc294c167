"""A curve of cost against emission, traced once: read from the store if that has one as good."""

import logging
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from eldlab.cases.model import Case
from eldlab.cases.objectives import COST
from eldlab.errors import EldlabError, UnavailableError
from eldlab.exact.pareto_front import trace_front, validate_front_request
from eldlab.pipeline.requests import Provenance, RunOptions, case_name_parts, job_key, logged_demand
from eldlab.records.fronts import Front
from eldlab.support import console
from eldlab.support.disk import reporting_disk_errors

if TYPE_CHECKING:
    from eldlab.tracking.store import MlflowStore


@dataclass
class FrontRequest:
    """Building one checks it, before the key or the store sees it."""

    case: Case
    points: int
    seconds: float

    def __post_init__(self) -> None:
        self.points, self.seconds = validate_front_request(self.case, self.points, self.seconds)
        if self.case.objective != COST:
            note = f"objective={self.case.objective} has no effect on the curve, which is the same for all."
            logging.getLogger("eldlab").warning(note, extra={"label": "Note"})
            self.case = self.case.with_objective(COST)

    @property
    def key(self) -> str:
        """Without the time limit, which decides nothing once every point is proven."""
        return job_key("front", self.case.name, self.case.data_digest, self.points)

    @property
    def label(self) -> str:
        return f"the curve of {self.case.name}"


def tracked_front(
    request: FrontRequest, origin: Provenance, terms: RunOptions, store: "MlflowStore"
) -> tuple[Front, bool]:
    """The curve, and whether it had finished earlier."""
    with store.lock(request.key, f"{request.label}: waiting for another process that is tracing it"):
        if not terms.force and (earlier := _finished(request, store)):
            store.join_sweep(earlier.run_id, terms.sweep)
            front = replace(earlier, case=request.case)
        else:
            earlier, front = None, _make(request, origin, terms, store)
    if len(front.points) < request.points and front.runtime >= request.seconds:
        logging.getLogger("eldlab").warning(
            f"The time limit ended {request.label} at {len(front.points):,} of {request.points:,} points. "
            "Raise it for the rest."
        )
    return front, earlier is not None


def _finished(request: FrontRequest, store: "MlflowStore") -> Front | None:
    """One that was all proven in time, or else one that had at least as much time."""
    from eldlab.tracking.fronts import FRONT, fetch_front, is_as_proven_as_stored, mark_ties_examined
    from eldlab.tracking.store import JOB_TAG

    found = store.finished_runs(FRONT, f"tags.`{JOB_TAG}` = '{request.key}'")
    for entry in sorted(found, key=lambda entry: -entry.data.metrics["front_proven_share"]):
        try:
            front = fetch_front(store, entry)
        except UnavailableError:
            raise
        except EldlabError:
            continue  # its files are gone or fail the check, so it is traced again
        if not is_as_proven_as_stored(front, entry):
            continue  # a point that it calls proven may be dominated
        mark_ties_examined(store, entry)
        limit = float(entry.data.params["time_limit"])
        had_time = limit >= request.seconds or (front.points["proven"].all() and front.runtime < limit)
        if (
            had_time
            and front.case.data_digest == request.case.data_digest
            and request.case.emitted in ("", front.case.emitted)
        ):
            return front
    return None


def _make(request: FrontRequest, origin: Provenance, terms: RunOptions, store: "MlflowStore") -> Front:
    from eldlab.figures.pareto_front import save_front_figure
    from eldlab.tracking.artifacts import write_config
    from eldlab.tracking.fronts import DATA_TAG, FRONT, log_front, write_front
    from eldlab.tracking.live_run import LiveRun
    from eldlab.tracking.runs import job_tags

    case = request.case
    experiment = store.experiment(case.name, terms.experiment_prefix)
    name = " ".join([f"front points={request.points}", *case_name_parts(case)])
    params = {
        "case": case.name,
        "demand": logged_demand(case),
        "points": request.points,
        "time_limit": request.seconds,
    }
    tags = job_tags(FRONT, request.key, terms.sweep, case, origin.command) | {DATA_TAG: case.data_digest}
    console.status(f"{request.label}: tracing {request.points:,} points, for up to {request.seconds:g} s")
    with LiveRun(store, experiment, name, params, tags) as live:
        front = trace_front(case, request.points, request.seconds)
        with reporting_disk_errors(Path(tempfile.gettempdir())), tempfile.TemporaryDirectory() as folder:
            write_front(front, Path(folder))
            write_config(origin.config, Path(folder))
            save_front_figure(front, Path(folder))
            return replace(front, run_id=log_front(live, front, Path(folder)))
