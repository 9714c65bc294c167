"""Trace a Pareto front of cost against emission, unless the MLflow store already has one that is as good."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from eldlab.cases.model import Case
from eldlab.cases.objectives import COST
from eldlab.exact.pareto_front import trace_front, validate_front_request
from eldlab.pipeline.cached_job import CachedJob, CachedJobResult
from eldlab.pipeline.requests_and_job_keys import (
    RerunCommandAndConfig,
    RunOptions,
    case_name_parts,
    job_key,
    logged_demand,
)
from eldlab.records.fronts import Front
from eldlab.support import console
from eldlab.support.diagnostics import note, show, warning
from eldlab.tracking.tags import DATA_TAG, FRONT, JOB_TAG

if TYPE_CHECKING:
    from eldlab.tracking.store import MlflowRun, MlflowStore


@dataclass
class FrontRequest:
    """A request for a Pareto front with a number of `points`, within `seconds`. Creating it checks it."""

    case: Case
    points: int
    seconds: float

    def __post_init__(self) -> None:
        self.points, self.seconds = validate_front_request(self.case, self.points, self.seconds)
        if self.case.objective != COST:
            template = "objective={objective} has no effect on the Pareto front, which is the same for all."
            show(note("front.objective_ignored", template, objective=self.case.objective))
            self.case = self.case.with_objective(COST)

    @property
    def key(self) -> str:
        """The job's key. It leaves out the time limit, which decides nothing once every point is proven."""
        return job_key(FRONT, self.case.name, self.case.data_digest, self.points)

    @property
    def label(self) -> str:
        """The job as messages name it."""
        return f"the Pareto front of {self.case.name}"


def tracked_front(
    request: FrontRequest, provenance: RerunCommandAndConfig, options: RunOptions, store: "MlflowStore"
) -> CachedJobResult[Front]:
    """Return the requested Pareto front, from the store or newly traced, and whether it was stored."""
    result = CachedParetoFrontJob(request, provenance, options, store).run()
    front = result.value
    if len(front.points) < request.points and front.runtime >= request.seconds:
        show(
            warning(
                "front.time_limit",
                "The time limit ended {label} at {traced:,} of {requested:,} points. Raise it for the rest.",
                label=request.label,
                traced=len(front.points),
                requested=request.points,
            )
        )
    return result


class CachedParetoFrontJob(CachedJob[Front]):
    """The cached job that traces a Pareto front."""

    def __init__(
        self,
        request: FrontRequest,
        provenance: RerunCommandAndConfig,
        options: RunOptions,
        store: "MlflowStore",
    ) -> None:
        super().__init__(request.key, request.label, options, store)
        self._request = request
        self._provenance = provenance

    def look_up(self) -> Front | None:
        """Return the stored front that serves the request and has the largest share of proven points."""
        from eldlab.tracking.fronts import fetch_front, is_as_proven_as_stored, mark_ties_examined
        from eldlab.tracking.store_errors import UnreadableRunError

        entries = self.store.finished_runs(FRONT, f"tags.`{JOB_TAG}` = '{self.key}'")
        for entry in sorted(entries, key=lambda entry: -entry.data.metrics["front_proven_share"]):
            with suppress(UnreadableRunError):  # its files are gone or fail the check
                front = fetch_front(self.store, entry)
                if not is_as_proven_as_stored(front, entry):
                    continue  # a point that it calls proven may be dominated
                mark_ties_examined(self.store, entry)
                if self._serves_request(front, entry):
                    self.store.join_sweep(front.run_id, self.options.sweep)
                    return replace(front, case=self._request.case)
        return None

    def _serves_request(self, front: Front, entry: "MlflowRun") -> bool:
        """Return whether a stored front has the same data, and had as much time or did not need it all."""
        case, stored_limit = self._request.case, float(entry.data.params["time_limit"])
        has_same_data = front.case.data_digest == case.data_digest and case.emitted in (
            "",
            front.case.emitted,
        )
        was_proven_in_time = bool(front.points["proven"].all()) and front.runtime < stored_limit
        return has_same_data and (stored_limit >= self._request.seconds or was_proven_in_time)

    def compute(self) -> Front:
        from eldlab.tracking.runs import job_tags

        case, points, seconds = self._request.case, self._request.points, self._request.seconds
        name = " ".join([f"front points={points}", *case_name_parts(case)])
        params = {"case": case.name, "demand": logged_demand(case), "points": points, "time_limit": seconds}
        tags = job_tags(FRONT, self.key, self.options.sweep, case, self._provenance.command)
        self._live = self.start_live_run(case.name, name, params, tags | {DATA_TAG: case.data_digest})
        console.status(f"{self.label}: tracing {points:,} points, for up to {seconds:g} s")
        return trace_front(case, points, seconds)

    def log(self, value: Front) -> Front:
        from eldlab.figures.pareto_front import save_front_figure
        from eldlab.tracking.artifacts import temporary_folder, write_config
        from eldlab.tracking.fronts import log_front, write_front

        with temporary_folder() as folder:
            write_front(value, folder)
            write_config(self._provenance.config, folder)
            save_front_figure(value, folder)
            return replace(value, run_id=log_front(self._live, value, folder))
