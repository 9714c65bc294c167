"""Find out which of its stored runs belong to a user-defined algorithm as it behaves today."""

import logging
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

from eldlab.algorithms.user_defined.code_hash import CodeIdentity
from eldlab.errors import EldlabError, UnavailableError
from eldlab.pipeline.requests import RunRequest
from eldlab.records.results_versions import without_number
from eldlab.records.runs import Run
from eldlab.solving.change_detection import (
    ReplayExecutor,
    StoredAlgorithmVersion,
    choose_version,
    may_be_same_algorithm,
)
from eldlab.solving.plan import Plan
from eldlab.solving.revisions import results_version_of, stored_algorithm_version, upgrade_results_version
from eldlab.solving.thread_executor import RepeatExecutor
from eldlab.support import console
from eldlab.support.compiling import processor_id
from eldlab.tracking.read_runs import fetch_run
from eldlab.tracking.runs import (
    CASE_TAG,
    PROCESSOR_TAG,
    RESULTS_VERSION_TAG,
    SOLVE,
    VERSION_TAG,
    tagged_version,
)
from eldlab.tracking.store import JOB_TAG, MlflowRun, MlflowStore
from eldlab.tracking.store_errors import AccessDeniedError

# Of a run's params, these have no effect on a repeat, or are part of the case's hash.
_NOT_COMPARED = ("repeats", "params", "case", "demand", "hours", "objective", "penalty_factor")


class AlgorithmVersionCheck:
    """One job's check. A new job is checked too, since reports pool it with the version's other runs."""

    def __init__(
        self, request: RunRequest, executor: RepeatExecutor, store: MlflowStore, alone: bool
    ) -> None:
        self.replays = ReplayExecutor(request.plan, executor)
        self._request, self._store, self._alone, self._said = request, store, alone, ""

    def versioned(self) -> tuple[RunRequest, list[str]]:
        """Return the request under its algorithm's version, and the keys that the store may have it under."""
        request, store, identity = self._request, self._store, self._request.plan.algorithm.identity
        assert identity
        versions = _stored_versions(store, request.plan.algorithm.name, identity)
        with console.progress(f"{request.label}: checking a stored repeat", alone=self._alone) as show:
            self.replays.progress = show
            candidates = _candidates(request, versions, store, self.replays)
            chosen = choose_version(identity.version, candidates, self.replays)
        self.replays.progress = None

        request = replace(request, plan=request.plan.with_algorithm_version(chosen.name))
        if chosen.note:
            request = replace(request, notes=(*request.notes, chosen.note))
            if chosen.note != self._said:
                logging.getLogger("eldlab").warning(chosen.note)
            self._said = chosen.note
        entries = versions.get(chosen.stored_as, [])
        for entry in entries:
            if entry.data.tags.get(VERSION_TAG) != chosen.name:  # so that reports know it by today's hash
                with suppress(AccessDeniedError), store.translating_errors():
                    store.client.set_tag(entry.info.run_id, VERSION_TAG, chosen.name)
        plan, codes = request.plan, sorted({entry.data.tags[RESULTS_VERSION_TAG] for entry in entries})
        return request, request.keys(
            [c for c in codes if upgrade_results_version(c, plan.case, chosen.name) == plan.results_version]
        )


def _stored_versions(store: MlflowStore, name: str, identity: CodeIdentity) -> dict[str, list[MlflowRun]]:
    """Return the runs of each version that the function may be: those with its hash first, newest first."""
    pattern = re.sub(r"\W", "_", name)  # a filter cannot hold every character, and _ stands for any one
    versions: dict[str, list[MlflowRun]] = {}
    for entry in store.finished_runs(SOLVE, f"params.algo LIKE '{pattern}'"):
        version = tagged_version(entry) or stored_algorithm_version(entry.data.tags[RESULTS_VERSION_TAG])
        if entry.data.params["algo"] == name and may_be_same_algorithm(
            identity, version, VERSION_TAG not in entry.data.tags
        ):
            versions.setdefault(version, []).append(entry)
    return dict(sorted(versions.items(), key=lambda item: without_number(item[0]) != identity.version))


def _candidates(
    request: RunRequest, versions: dict[str, list[MlflowRun]], store: MlflowStore, replays: ReplayExecutor
) -> Iterator[StoredAlgorithmVersion]:
    for name, entries in versions.items():
        for entry in sorted(entries, key=partial(_distance, request, processor_id())):
            if run := _comparable_run(store, entry, request.plan.with_algorithm_version(name)):
                yield StoredAlgorithmVersion(
                    name,
                    partial(replays.reproduces, run.result),
                    has_requested_results=not any(_differences(request, entry)),
                    processor=entry.data.tags.get(PROCESSOR_TAG, ""),
                )
                break


def _differences(request: RunRequest, entry: MlflowRun) -> tuple[bool, int]:
    """Return whether the run has another case, and how many of its settings differ."""
    if entry.data.tags[JOB_TAG] in request.keys([entry.data.tags[RESULTS_VERSION_TAG]]):
        return False, 0
    stored = {"write_back": "True"} | entry.data.params
    settings = {key: str(value) for key, value in request.params.items() if key not in _NOT_COMPARED}
    differing = sum(stored.get(key) != value for key, value in settings.items())
    return entry.data.tags[CASE_TAG] != request.plan.case.digest, differing


def _distance(request: RunRequest, here: str, entry: MlflowRun) -> tuple[object, ...]:
    """Order runs by how much they tell about this request, and then by the cost of one repeat."""
    differences = _differences(request, entry)
    is_other_processor = entry.data.tags.get(PROCESSOR_TAG, here) != here
    return any(differences), is_other_processor, *differences, int(entry.data.params["evaluations"])


def _comparable_run(store: MlflowStore, entry: MlflowRun, plan: Plan) -> Run | None:
    """Return the run, unless its files are gone or an earlier revision of the evaluator made it."""
    try:
        run = fetch_run(store, entry)
    except UnavailableError:
        raise
    except EldlabError:
        return None
    return run if run.results_version == results_version_of(plan.algorithm, run.result.case) else None
