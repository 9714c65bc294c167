"""Find out which stored runs belong to a user-defined algorithm as it behaves today."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from eldlab.algorithms.interface import UserCodeVersion
from eldlab.legacy.results_versions import stored_algorithm_version, upgrade_results_version
from eldlab.legacy.stored_runs import with_missing_params
from eldlab.pipeline.requests_and_job_keys import RunRequest
from eldlab.records.results_versions import without_number
from eldlab.records.runs import Run
from eldlab.solving.algorithm_change_detection import (
    StoredAlgorithmVersion,
    StoredRepeatReplayer,
    choose_version,
    may_be_same_algorithm,
)
from eldlab.solving.plan import Plan
from eldlab.solving.thread_executor import RepeatExecutor
from eldlab.support import console
from eldlab.support.compiling import processor_id
from eldlab.support.diagnostics import Diagnostic, Severity, show
from eldlab.tracking.read_runs import fetch_run, tagged_version
from eldlab.tracking.store import MlflowRun, MlflowStore
from eldlab.tracking.store_errors import UnreadableRunError
from eldlab.tracking.tags import CASE_TAG, JOB_TAG, PROCESSOR_TAG, RESULTS_VERSION_TAG, SOLVE, VERSION_TAG

# Of a run's params, these have no effect on a repeat, or are part of the case's hash.
_NOT_COMPARED = ("repeats", "params", "case", "demand", "hours", "objective", "penalty_factor")


class _StoredRunDifferences(NamedTuple):
    """How a stored run differs from a request: whether in its case, and in how many other settings."""

    has_other_case: bool
    other_settings: int


class UserAlgorithmVersionCheck:
    """Decides which version of a user-defined algorithm a job has, by running a stored repeat again.

    A job that the store lacks is checked too, since reports pool it with the other runs of its version.
    """

    def __init__(
        self, request: RunRequest, executor: RepeatExecutor, store: MlflowStore, is_only_job: bool
    ) -> None:
        self.replays = StoredRepeatReplayer(request.plan, executor)
        self._request = request
        self._store = store
        self._is_only_job = is_only_job
        self._shown_note: Diagnostic | None = None

    def resolve_request(self) -> tuple[RunRequest, list[str]]:
        """Return the request with its algorithm's version, and the job keys that it may be stored under."""
        request, identity = self._request, self._request.plan.algorithm.identity
        assert identity
        entries_by_version = _stored_versions(self._store, request.plan.algorithm.name, identity)
        label = f"{request.label}: checking a stored repeat"
        with console.progress(label, alone=self._is_only_job) as show_progress:
            self.replays.progress = show_progress
            chosen = choose_version(identity.version, self._candidates(entries_by_version), self.replays)
        self.replays.progress = None

        plan = request.plan.with_algorithm_version(chosen.name)
        request = replace(request, plan=plan)
        if chosen.diagnostic:
            request = replace(request, notes=(*request.notes, chosen.diagnostic))
            if chosen.diagnostic != self._shown_note:
                show(replace(chosen.diagnostic, severity=Severity.WARNING))
            self._shown_note = chosen.diagnostic

        entries = entries_by_version.get(chosen.stored_as, [])
        for entry in entries:
            if entry.data.tags.get(VERSION_TAG) != chosen.name:  # so that reports know it by today's hash
                self._store.try_to_set_tag(entry.info.run_id, VERSION_TAG, chosen.name)
        equivalent_versions = [
            stored
            for stored in sorted({entry.data.tags[RESULTS_VERSION_TAG] for entry in entries})
            if upgrade_results_version(stored, plan.case, chosen.name) == plan.results_version
        ]
        return request, request.keys(equivalent_versions)

    def _candidates(self, entries_by_version: dict[str, list[MlflowRun]]) -> Iterator[StoredAlgorithmVersion]:
        """Yield each stored version, with a test that repeats part of its run nearest to the request."""
        request = self._request
        for version, entries in entries_by_version.items():
            plan = request.plan.with_algorithm_version(version)
            for entry in sorted(entries, key=partial(_distance, request, processor_id())):
                if run := _comparable_run(self._store, entry, plan):
                    yield StoredAlgorithmVersion(
                        version,
                        partial(self.replays.reproduces, run.result),
                        has_requested_results=not any(_differences(request, entry)),
                        processor=entry.data.tags.get(PROCESSOR_TAG, ""),
                    )
                    break


def _stored_versions(store: MlflowStore, name: str, identity: UserCodeVersion) -> dict[str, list[MlflowRun]]:
    """Return the runs of each version that a function may be: versions with its hash first, newest first."""
    pattern = re.sub(r"\W", "_", name)  # a filter cannot hold every character, and _ stands for any one
    versions: dict[str, list[MlflowRun]] = {}
    for entry in store.finished_runs(SOLVE, f"params.algo LIKE '{pattern}'"):
        version = tagged_version(entry) or stored_algorithm_version(entry.data.tags[RESULTS_VERSION_TAG])
        is_from_earlier_release = VERSION_TAG not in entry.data.tags
        has_this_name = entry.data.params["algo"] == name
        if has_this_name and may_be_same_algorithm(identity, version, is_from_earlier_release):
            versions.setdefault(version, []).append(entry)
    return dict(sorted(versions.items(), key=lambda item: without_number(item[0]) != identity.version))


def _differences(request: RunRequest, entry: MlflowRun) -> _StoredRunDifferences:
    if entry.data.tags[JOB_TAG] in request.keys([entry.data.tags[RESULTS_VERSION_TAG]]):
        return _StoredRunDifferences(has_other_case=False, other_settings=0)
    stored = with_missing_params(entry.data.params)
    requested = {key: str(value) for key, value in request.params.items() if key not in _NOT_COMPARED}
    return _StoredRunDifferences(
        has_other_case=entry.data.tags[CASE_TAG] != request.plan.case.digest,
        other_settings=sum(stored.get(key) != value for key, value in requested.items()),
    )


def _distance(request: RunRequest, this_processor: str, entry: MlflowRun) -> tuple[object, ...]:
    """Return a sort key that puts first the runs that tell most about a request, and then the quickest."""
    differences = _differences(request, entry)
    has_other_processor = entry.data.tags.get(PROCESSOR_TAG, this_processor) != this_processor
    return any(differences), has_other_processor, *differences, int(entry.data.params["evaluations"])


def _comparable_run(store: MlflowStore, entry: MlflowRun, plan: Plan) -> Run | None:
    """Return a stored run, or None if its files are gone or an earlier revision of the evaluator made it."""
    try:
        run = fetch_run(store, entry)
    except UnreadableRunError:
        return None
    return run if run.results_version == plan.algorithm.results_version(run.result.case) else None
