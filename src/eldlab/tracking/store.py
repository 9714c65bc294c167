"""Opening the store, and finding, writing and withdrawing its runs."""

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
from mlflow.store.tracking.dbmodels.models import SqlMetric
from sqlalchemy import Engine, create_engine, insert
from sqlalchemy.exc import SQLAlchemyError
from sqlalchemy.pool import NullPool

from eldlab.errors import EldlabError, UnavailableError
from eldlab.support import console
from eldlab.support.credentials import redact
from eldlab.support.disk import (
    reporting_disk_errors,
    require_free_space,
    safe_file_name,
    user_url,
    write_atomically,
)
from eldlab.support.suggestions import FIRST_COMMAND
from eldlab.tracking import database, run_owners, schema_check, store_errors
from eldlab.tracking.store_errors import AccessDeniedError

FORMAT_VERSION = 1
FORMAT_TAG, KIND_TAG, JOB_TAG, OWNER_TAG = "eldlab.format", "eldlab.kind", "eldlab.job", "eldlab.owner"
ALIVE_TAG = "eldlab.opened"  # when its owner last gave a sign of life
SWEEP_TAG = "eldlab.sweep."  # and the sweep's id: one such tag for each sweep that included the run

MlflowRun = Any
MetricPoint = tuple[str, float, int]  # a metric's name, value and step

_UNENDED = ("RUNNING", "KILLED")
_LONGEST_NAME = 250  # of a run, in MLflow's tables
_FAULTS = (MlflowException, SQLAlchemyError, sqlite3.Error, OSError, ImportError)  # requests raises OSErrors


_given_up: set[str] = set()  # runs of this process that the store would not let it withdraw


def tracking_uri() -> str:
    """The current directory's store, unless MLFLOW_TRACKING_URI names another."""
    named = os.environ.get("MLFLOW_TRACKING_URI", "").strip()  # a script from Windows leaves a \r
    return user_url(named) if named else database.uri_of(Path("mlflow.db").resolve())


class MlflowStore:
    def __init__(self, *, for_writing: bool = True) -> None:
        self.uri = tracking_uri()
        self.database = database.database_of(self.uri)
        self.folder = self.database.parent if self.database else Path.cwd()
        self.where = str(self.database or redact(self.uri))
        self._sweeps = self.folder / "mlruns" / "sweeps"
        is_ready = self._is_ready()
        if for_writing:
            require_free_space(self.folder / "mlruns")
            with self.lock("store"):
                # Another process may have made it since.
                if self.database and not is_ready and not self._is_ready():
                    with self.translating_errors():
                        database.create(self.database)
                self._connect()
            self._end_abandoned_runs()
        elif is_ready:
            self._connect()
            with suppress(UnavailableError):  # a store that cannot be written can still be read
                self._end_abandoned_runs()
        else:
            state = "does not exist" if self.database and not self.database.exists() else "is empty"
            raise EldlabError(f"There are no runs yet: {self.where} {state}. Make some with: {FIRST_COMMAND}")

    def _is_ready(self) -> bool:
        """False for a database that is still to be made. It refuses one that MLflow would change."""
        if self.database and not self.database.exists():
            return False
        with self.translating_errors():
            return not schema_check.is_database(self.uri) or schema_check.has_current_schema(
                self.uri, self.where
            )

    def _connect(self) -> None:
        with self.translating_errors():
            if self.database:
                database.drop_connections(self.uri)
            self.client = MlflowClient(self.uri)
            self.client.search_experiments(max_results=1)
            if self.database:
                database.update_artifact_paths(self.database)

    @contextmanager
    def translating_errors(self) -> Iterator[None]:
        """Turn a failure of the store into a message that says what to do."""
        try:
            yield
        except _FAULTS as error:
            raise store_errors.store_failure(error, self.where, local=bool(self.database)) from None

    @contextmanager
    def lock(self, name: str, while_waiting: str = "") -> Iterator[None]:
        """Among the processes that share this folder. The system frees it when its holder dies."""
        lock = FileLock(self.folder / "mlruns" / ".locks" / name)
        with reporting_disk_errors(self.folder / "mlruns"):
            try:
                lock.acquire(blocking=not while_waiting)
            except Timeout:
                console.status(while_waiting)
                lock.acquire()
        try:
            yield
        finally:
            lock.release()

    def experiment(self, case: str, prefix: str) -> str:
        """The id of a case's experiment, which is made if need be. Refused unless this user may add runs."""
        name = prefix + case
        try:
            experiment = self._experiment(name, prefix)
            if not schema_check.is_database(self.uri):
                with (
                    self.translating_errors()
                ):  # it takes the same permission as a new run, and leaves none behind
                    self.client.set_experiment_tag(experiment, FORMAT_TAG, str(FORMAT_VERSION))
        except AccessDeniedError:
            raise store_errors.no_permission_error(name, prefix) from None
        return experiment

    def _experiment(self, name: str, prefix: str) -> str:
        with self.lock("store"), self.translating_errors():
            if (found := self.client.get_experiment_by_name(name)) is None:
                location, tags = None, {"mlflow.experimentKind": "custom_model_development"}
                if self.database:
                    relative = (
                        f"mlruns/{safe_file_name(name)}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"
                    )
                    location, tags[database.ARTIFACTS_TAG] = (self.folder / relative).as_uri(), relative
                try:
                    return str(self.client.create_experiment(name, location, tags))
                except MlflowException:
                    if (
                        found := self.client.get_experiment_by_name(name)
                    ) is None:  # else another machine won
                        raise
        if found.lifecycle_stage != "active":
            raise store_errors.deleted_experiment_error(name, found.experiment_id, prefix, self.uri)
        return str(found.experiment_id)

    def search(self, condition: str, experiments: Sequence[str] | None = None) -> list[MlflowRun]:
        """The runs that meet an MLflow filter, newest first."""
        with self.translating_errors():
            if experiments is None:
                experiments = [e.experiment_id for e in _all_pages(self.client.search_experiments)]
            return _all_pages(self.client.search_runs, list(experiments), condition) if experiments else []

    def find_finished_job(self, case: str, keys: Sequence[str]) -> MlflowRun | None:
        """The newest run under the first of a job's keys that has one, whoever made it, under any prefix."""
        with self.translating_errors():
            experiments = [
                e.experiment_id for e in _all_pages(self.client.search_experiments) if e.name.endswith(case)
            ]
        for key in keys:
            if found := self.search(
                f"tags.`{JOB_TAG}` = '{key}' AND attributes.status = 'FINISHED'", experiments
            ):
                return found[0]
        return None

    def finished_runs(self, kind: str, *conditions: str) -> list[MlflowRun]:
        """The finished runs of a kind that meet these MLflow filters, newest first."""
        own = (f"tags.`{KIND_TAG}` = '{kind}'", "attributes.status = 'FINISHED'")
        return self.search(" AND ".join((*own, *conditions)))

    def join_sweep(self, run_id: str, sweep: str) -> None:
        """A run that this user may only read is noted in this folder instead."""
        try:
            with self.translating_errors():
                self.client.set_tag(run_id, SWEEP_TAG + sweep, "true")
        except AccessDeniedError:
            write_atomically(self._sweeps / run_id / sweep, "")

    def sweeps_of(self, run: MlflowRun) -> set[str]:
        tagged = {key.removeprefix(SWEEP_TAG) for key in run.data.tags if key.startswith(SWEEP_TAG)}
        return tagged | {note.name for note in (self._sweeps / run.info.run_id).glob("[!.]*")}

    def begin_run(self, experiment: str, name: str, tags: Mapping[str, str], started: float) -> str:
        """The id of a new run, which is RUNNING."""
        own = {
            FORMAT_TAG: str(FORMAT_VERSION),
            OWNER_TAG: run_owners.this_process(),
            ALIVE_TAG: str(time.time()),
        }
        run = self.client.create_run(
            experiment, int(started * 1000), _fit({**tags, **own}), name[:_LONGEST_NAME]
        )
        return str(run.info.run_id)

    def is_running(self, run_id: str) -> bool:
        info = self.client.get_run(run_id).info
        return (info.status, info.lifecycle_stage) == ("RUNNING", "active")

    def log(
        self,
        run_id: str,
        params: Mapping[str, object] | None = None,
        points: Sequence[MetricPoint] = (),
        tags: Mapping[str, str] | None = None,
    ) -> None:
        now = int(time.time() * 1000)
        self.client.log_batch(
            run_id,
            metrics=[Metric(name, float(value), now, int(step)) for name, value, step in points],
            params=[Param(name, str(value)) for name, value in (params or {}).items()],
            tags=[RunTag(key, value) for key, value in _fit(tags or {}).items()],
        )

    def log_curves(self, run_id: str, points: Sequence[MetricPoint]) -> None:
        """Finite points that a later `log` ends. MLflow's client would take longer than a short job."""
        if not self.database:
            self.log(run_id, points=points)
        elif points:
            now = int(time.time() * 1000)
            rows = [{"key": name, "value": float(value), "step": int(step)} for name, value, step in points]
            with self.engine.begin() as connection:
                connection.execute(insert(SqlMetric).values(run_uuid=run_id, timestamp=now), rows)

    @cached_property
    def engine(self) -> Engine:
        """Of the embedded database."""
        return create_engine(self.uri, poolclass=NullPool, connect_args={"timeout": 60})

    def discard_run(self, run_id: str) -> None:
        """Withdraw a run now or, if the store is out of reach, when it is next opened."""
        _given_up.add(run_id)
        with suppress(UnavailableError, *_FAULTS):
            self._withdraw(run_id)

    def _withdraw(self, run_id: str) -> None:
        # Children first: a kill at any point here leaves the parent RUNNING, for the next start to find.
        experiment = self.client.get_run(run_id).info.experiment_id
        children = self.search(f"tags.`mlflow.parentRunId` = '{run_id}'", [experiment])
        for withdrawn in (*(child.info.run_id for child in children), run_id):
            self.client.set_terminated(withdrawn, "KILLED")
            self.client.delete_run(withdrawn)

    def _end_abandoned_runs(self) -> None:
        """A KILLED one is still in view if its withdrawal was itself cut short."""
        for run in (run for status in _UNENDED for run in self.search(f"attributes.status = '{status}'")):
            tags = run.data.tags
            is_orphan = OWNER_TAG in tags and run_owners.is_gone(tags[OWNER_TAG], float(tags[ALIVE_TAG]))
            if is_orphan or run.info.run_id in _given_up:
                # Another user's run is left for that user's next command.
                with suppress(AccessDeniedError), self.lock("store"), self.translating_errors():
                    info = self.client.get_run(run.info.run_id).info  # it may have finished since the search
                    if info.status in _UNENDED and info.lifecycle_stage == "active":
                        self._withdraw(run.info.run_id)


def _fit(tags: Mapping[str, str]) -> dict[str, str]:
    return {key: redact(value)[:5000] for key, value in tags.items()}


def _all_pages(search: Any, *arguments: Any) -> list[Any]:
    found = list(page := search(*arguments))
    while page.token:
        found += (page := search(*arguments, page_token=page.token))
    return found
