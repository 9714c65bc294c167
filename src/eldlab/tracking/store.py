"""Open the MLflow store, and find, write and discard its runs."""

import hashlib
import os
import sqlite3
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from mlflow import MlflowClient
from mlflow.entities import Metric, Param, RunTag
from mlflow.exceptions import MlflowException
from sqlalchemy import Engine, create_engine
from sqlalchemy.exc import SQLAlchemyError
from sqlalchemy.pool import NullPool

from eldlab.errors import EldlabError, ResourceUnavailableError
from eldlab.support import console
from eldlab.support.credentials import redact
from eldlab.support.disk import (
    reporting_disk_errors,
    require_free_space,
    safe_file_name,
    user_url,
    write_atomically,
)
from eldlab.support.suggested_settings import FIRST_COMMAND
from eldlab.tracking import mlflow_internals, run_owner_processes, schema_check, sqlite_store, store_errors
from eldlab.tracking.mlflow_internals import EndedRunForBulkInsert
from eldlab.tracking.store_errors import AccessDeniedError
from eldlab.tracking.tags import (
    ALIVE_TAG,
    ARTIFACTS_TAG,
    FORMAT_TAG,
    JOB_TAG,
    KIND_TAG,
    OWNER_TAG,
    PARENT_TAG,
    SWEEP_TAG,
)

FORMAT_VERSION = 1

# A run as MLflow lists it, without its files. A variable of this type is called an entry.
MlflowRun = Any
MetricPoint = tuple[str, float, int]  # a metric's name, value and step

# A KILLED run is still listed if its deletion was itself interrupted.
_UNENDED_STATUSES = ("RUNNING", "KILLED")
_LONGEST_RUN_NAME = 250  # in MLflow's tables
_LONGEST_TAG = 5000
# The library `requests` raises OSErrors.
_STORE_FAILURES = (MlflowException, SQLAlchemyError, sqlite3.Error, OSError, ImportError)

_discarded_run_ids: set[str] = set()  # runs of this process, which the store may have failed to delete


def tracking_uri() -> str:
    """Return the URI in MLFLOW_TRACKING_URI, or else the URI of mlflow.db in the current directory."""
    named = os.environ.get("MLFLOW_TRACKING_URI", "").strip()  # a script from Windows leaves a \r
    return user_url(named) if named else sqlite_store.uri_of(Path("mlflow.db").resolve())


class MlflowStore:
    """A connection to the MLflow store, which is a local SQLite file, another database or a server.

    Opening it deletes the unfinished runs of processes that have died. If it is opened `for_writing`, a
    missing SQLite file is created.

    Attributes:
        database: The SQLite file, or None for any other kind of store.
        folder: The folder that holds `mlruns/`, with the locks and any local artifacts.
        where: The store as messages name it, without a password.
    """

    def __init__(self, *, for_writing: bool = True) -> None:
        self.uri = tracking_uri()
        self.database = sqlite_store.database_of(self.uri)
        self.folder = self.database.parent if self.database else Path.cwd()
        self.where = str(self.database or redact(self.uri))
        self._sweep_notes = self.folder / "mlruns" / "sweeps"
        if for_writing:
            self._open_for_writing()
        else:
            self._open_for_reading()

    def _open_for_writing(self) -> None:
        had_tables = self._has_tables()  # before the lock, so that a refused store leaves no folder behind
        require_free_space(self.folder / "mlruns")
        with self.lock("store"):
            # Another process may have created the tables while this one waited for the lock.
            if self.database and not had_tables and not self._has_tables():
                with self.translating_errors():
                    sqlite_store.create(self.database)
            self._connect()
        self._delete_abandoned_runs()

    def _open_for_reading(self) -> None:
        if not self._has_tables():
            state = "does not exist" if self.database and not self.database.exists() else "is empty"
            raise EldlabError(f"There are no runs yet: {self.where} {state}. Make some with: {FIRST_COMMAND}")
        self._connect()
        with suppress(ResourceUnavailableError):  # a store that cannot be written can still be read
            self._delete_abandoned_runs()

    def _has_tables(self) -> bool:
        """Return False for a database that is still to be created. Refuse one that MLflow would change."""
        if self.database and not self.database.exists():
            return False
        with self.translating_errors():
            return not schema_check.is_database(self.uri) or schema_check.has_current_schema(
                self.uri, self.where
            )

    def _connect(self) -> None:
        with self.translating_errors():
            if self.database:
                mlflow_internals.drop_connections(self.uri)
            self.client = MlflowClient(self.uri)
            self.client.search_experiments(max_results=1)  # so that an unreachable server fails here
            if self.database:
                mlflow_internals.update_artifact_paths(self.database, ARTIFACTS_TAG)

    @contextmanager
    def translating_errors(self) -> Iterator[None]:
        """Turn a failure of the store inside this block into a `ResourceUnavailableError` with a remedy."""
        try:
            yield
        except _STORE_FAILURES as error:
            raise store_errors.store_failure(error, self.where, local=bool(self.database)) from None

    @contextmanager
    def lock(self, name: str, waiting_message: str = "") -> Iterator[None]:
        """Hold a named lock against the other processes that work in the store's folder.

        The operating system frees the lock if its holder dies.
        """
        lock = FileLock(self.folder / "mlruns" / ".locks" / name)
        with reporting_disk_errors(self.folder / "mlruns"):
            try:
                lock.acquire(blocking=not waiting_message)
            except Timeout:
                console.status(waiting_message)
                lock.acquire()
        try:
            yield
        finally:
            lock.release()

    def experiment(self, case_name: str, prefix: str) -> str:
        """Return the id of a case's MLflow experiment, and create the experiment if it is missing.

        Raises:
            AccessDeniedError: If this user may not add runs to the experiment.
        """
        name = prefix + case_name
        try:
            experiment = self._find_or_create_experiment(name, prefix)
            if not schema_check.is_database(self.uri):
                # Setting a tag needs the same permission as adding a run, and leaves no run behind.
                with self.translating_errors():
                    self.client.set_experiment_tag(experiment, FORMAT_TAG, str(FORMAT_VERSION))
        except AccessDeniedError:
            raise store_errors.no_permission_error(name, prefix) from None
        return experiment

    def _find_or_create_experiment(self, name: str, prefix: str) -> str:
        with self.lock("store"), self.translating_errors():
            found = self.client.get_experiment_by_name(name)
            if found is None:
                try:
                    return self._create_experiment(name)
                except MlflowException:
                    found = self.client.get_experiment_by_name(name)  # another machine may have been quicker
                    if found is None:
                        raise
        if found.lifecycle_stage != "active":
            raise store_errors.deleted_experiment_error(name, found.experiment_id, prefix, self.uri)
        return str(found.experiment_id)

    def _create_experiment(self, name: str) -> str:
        tags = {"mlflow.experimentKind": "custom_model_development"}
        artifact_location = None
        if self.database:
            relative_path = f"mlruns/{safe_file_name(name)}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"
            artifact_location = (self.folder / relative_path).as_uri()
            tags[ARTIFACTS_TAG] = relative_path
        return str(self.client.create_experiment(name, artifact_location, tags))

    def search(self, condition: str, experiments: Sequence[str] | None = None) -> list[MlflowRun]:
        """Return the runs that meet an MLflow filter, newest first. By default all experiments count."""
        with self.translating_errors():
            if experiments is None:
                experiments = [found.experiment_id for found in _all_pages(self.client.search_experiments)]
            if not experiments:
                return []
            return _all_pages(self.client.search_runs, list(experiments), condition)

    def find_finished_job(self, case_name: str, keys: Sequence[str]) -> MlflowRun | None:
        """Return the newest finished run under the first of a job's keys that has one, or None.

        Any user's run counts, under any experiment prefix.
        """
        with self.translating_errors():
            all_experiments = _all_pages(self.client.search_experiments)
        experiments = [found.experiment_id for found in all_experiments if found.name.endswith(case_name)]
        for key in keys:
            condition = f"tags.`{JOB_TAG}` = '{key}' AND attributes.status = 'FINISHED'"
            if entries := self.search(condition, experiments):
                return entries[0]
        return None

    def finished_runs(self, kind: str, *conditions: str) -> list[MlflowRun]:
        """Return the finished runs of a kind that meet these MLflow filters, newest first."""
        finished_of_kind = (f"tags.`{KIND_TAG}` = '{kind}'", "attributes.status = 'FINISHED'")
        return self.search(" AND ".join((*finished_of_kind, *conditions)))

    def try_to_set_tag(self, run_id: str, tag: str, value: str) -> bool:
        """Set a tag of a run if this user may write to the run, and return whether the tag was set."""
        try:
            with self.translating_errors():
                self.client.set_tag(run_id, tag, value)
        except AccessDeniedError:
            return False
        return True

    def join_sweep(self, run_id: str, sweep: str) -> None:
        """Record that a sweep includes a stored run: in a tag, or in a local file if the run is read-only."""
        if not self.try_to_set_tag(run_id, SWEEP_TAG + sweep, "true"):
            write_atomically(self._sweep_notes / run_id / sweep, "")

    def sweeps_of(self, entry: MlflowRun) -> set[str]:
        """Return the ids of the sweeps that included a run."""
        tagged = {tag.removeprefix(SWEEP_TAG) for tag in entry.data.tags if tag.startswith(SWEEP_TAG)}
        return tagged | {file.name for file in (self._sweep_notes / entry.info.run_id).glob("[!.]*")}

    def begin_run(self, experiment: str, name: str, tags: Mapping[str, str], start_time: float) -> str:
        """Create a run with the status RUNNING that belongs to this process, and return its id."""
        all_tags = {
            **tags,
            FORMAT_TAG: str(FORMAT_VERSION),
            OWNER_TAG: run_owner_processes.this_process(),
            ALIVE_TAG: str(time.time()),
        }
        entry = self.client.create_run(
            experiment, int(start_time * 1000), _storable_tags(all_tags), name[:_LONGEST_RUN_NAME]
        )
        return str(entry.info.run_id)

    def is_running(self, run_id: str) -> bool:
        """Return whether a run has the status RUNNING and has not been deleted."""
        info = self.client.get_run(run_id).info
        return bool(info.status == "RUNNING" and info.lifecycle_stage == "active")

    def log(
        self,
        run_id: str,
        params: Mapping[str, object] | None = None,
        points: Sequence[MetricPoint] = (),
        tags: Mapping[str, str] | None = None,
    ) -> None:
        """Add params, metric points and tags to a run, in one call to MLflow."""
        now = int(time.time() * 1000)
        self.client.log_batch(
            run_id,
            metrics=[Metric(name, float(value), now, int(step)) for name, value, step in points],
            params=[Param(name, str(value)) for name, value in (params or {}).items()],
            tags=[RunTag(key, value) for key, value in _storable_tags(tags or {}).items()],
        )

    def log_metric_history(self, run_id: str, points: Sequence[MetricPoint]) -> None:
        """Add many finite metric points to a run quickly. Each metric's last point must follow by `log`."""
        if not self.database:
            self.log(run_id, points=points)
        elif points:
            mlflow_internals.insert_metric_history(self._engine, run_id, points)

    def log_ended_runs(self, experiment: str, runs: Sequence[EndedRunForBulkInsert]) -> None:
        """Add many runs that have already ended to an experiment, such as the trials of a study."""
        if self.database:
            artifact_location = self.client.get_experiment(experiment).artifact_location
            mlflow_internals.insert_ended_runs(self._engine, experiment, artifact_location, runs)
            return
        for run in runs:
            run_id = self.begin_run(experiment, run.name, run.tags, time.time())
            self.log(run_id, run.params, [(name, value, 0) for name, value in run.metrics.items()])
            self.client.set_terminated(run_id, run.status)

    @cached_property
    def _engine(self) -> Engine:
        return create_engine(self.uri, poolclass=NullPool, connect_args={"timeout": 60})

    def discard_run(self, run_id: str) -> None:
        """Delete an unfinished run now or, if the store is out of reach, when the store is next opened."""
        _discarded_run_ids.add(run_id)
        with suppress(ResourceUnavailableError, *_STORE_FAILURES):
            self._delete_with_children(run_id)

    def _delete_with_children(self, run_id: str) -> None:
        # Children first: a kill at any point here leaves the parent RUNNING, for the next start to find.
        experiment = self.client.get_run(run_id).info.experiment_id
        children = self.search(f"tags.`{PARENT_TAG}` = '{run_id}'", [experiment])
        for deleted_id in (*(child.info.run_id for child in children), run_id):
            self.client.set_terminated(deleted_id, "KILLED")
            self.client.delete_run(deleted_id)

    def _delete_abandoned_runs(self) -> None:
        for status in _UNENDED_STATUSES:
            for entry in self.search(f"attributes.status = '{status}'"):
                if _is_abandoned(entry):
                    self._delete_if_unended(entry.info.run_id)

    def _delete_if_unended(self, run_id: str) -> None:
        # Another user's run is left for that user's next command.
        with suppress(AccessDeniedError), self.lock("store"), self.translating_errors():
            info = self.client.get_run(run_id).info  # it may have finished since it was listed
            if info.status in _UNENDED_STATUSES and info.lifecycle_stage == "active":
                self._delete_with_children(run_id)


def _is_abandoned(entry: MlflowRun) -> bool:
    if entry.info.run_id in _discarded_run_ids:
        return True
    tags = entry.data.tags
    return OWNER_TAG in tags and run_owner_processes.is_gone(tags[OWNER_TAG], float(tags[ALIVE_TAG]))


def _storable_tags(tags: Mapping[str, str]) -> dict[str, str]:
    """Return the tags without passwords, and cut to a length that MLflow takes."""
    return {key: redact(value)[:_LONGEST_TAG] for key, value in tags.items()}


def _all_pages(search: Any, *arguments: Any) -> list[Any]:
    """Return all results of one of MLflow's search methods, which give them a page at a time."""
    page = search(*arguments)
    found = list(page)
    while page.token:
        page = search(*arguments, page_token=page.token)
        found += page
    return found
