"""Opening the store, and the life of a run in it."""

import hashlib
import os
import sqlite3
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock
from mlflow import MlflowClient
from mlflow.entities import Metric, Param
from mlflow.exceptions import MlflowException
from requests import RequestException
from sqlalchemy.exc import SQLAlchemyError

from eldlab.disk import file_name, require_room, writing
from eldlab.errors import FIRST_COMMAND, EldlabError, UnavailableError, redact
from eldlab.tracking import database, owners

FORMAT_VERSION = 1
FORMAT_TAG, KIND_TAG, JOB_TAG, OWNER_TAG = "eldlab.format", "eldlab.kind", "eldlab.job", "eldlab.owner"
SWEEP_TAG = "eldlab.sweep."  # and the sweep's id: one such tag for each sweep that included the run

MlflowRun = Any
Point = tuple[str, float, int]  # a metric's name, value and step

_FAULTS = (MlflowException, SQLAlchemyError, sqlite3.Error, RequestException, OSError, ImportError)


def tracking_uri() -> str:
    """The current directory's store, unless MLFLOW_TRACKING_URI names another."""
    return os.environ.get("MLFLOW_TRACKING_URI") or database.uri_of(Path("mlflow.db").resolve())


class Store:
    def __init__(self, *, for_writing: bool = True) -> None:
        self.uri = tracking_uri()
        self.database = database.database_of(self.uri)
        self.folder = self.database.parent if self.database else Path.cwd()
        if for_writing:
            require_room(self.folder / "mlruns")
            with self.lock("store"):
                self._connect()
            self._end_abandoned_runs()
        elif self.database and not self.database.exists():
            raise EldlabError(
                f"There are no runs yet: {self.database} does not exist. Make some with: {FIRST_COMMAND}"
            )
        else:
            self._connect()

    def _connect(self) -> None:
        with self.guard():
            if self.database and not self.database.exists():
                database.create(self.database)
            self.client = MlflowClient(self.uri)
            self.client.search_experiments(max_results=1)
            if self.database:
                database.follow_move(self.database)

    @contextmanager
    def guard(self) -> Iterator[None]:
        """Turn a failure of the store into a message that says what to do."""
        try:
            yield
        except _FAULTS as error:
            cause, where = str(error).strip().partition("\n")[0][:300], self.database or self.uri
            if "out-of-date database schema" in str(error):
                advice = (
                    "was made by another version of MLflow. If that was older, back the store up and run: "
                    f"mlflow db upgrade '{self.uri}'. If it was newer, upgrade MLflow."
                )
            elif self.database:
                advice = (
                    f"cannot be used: {cause}. Check that the disk has room and the folder can be written."
                )
            else:
                advice = (
                    f"cannot be used: {cause}. Check the server, or unset MLFLOW_TRACKING_URI to work here."
                )
            raise UnavailableError(redact(f"The MLflow store {where} {advice}")) from None

    @contextmanager
    def lock(self, name: str) -> Iterator[None]:
        """Among the processes that share this folder. The system frees it when its holder dies."""
        lock = FileLock(self.folder / "mlruns" / ".locks" / name)
        with writing(self.folder / "mlruns"):
            lock.acquire()
        try:
            yield
        finally:
            lock.release()

    def experiment(self, name: str) -> str:
        """The id of a case's experiment, which is made if need be."""
        with self.lock("store"), self.guard():
            if (found := self.client.get_experiment_by_name(name)) is None:
                location, tags = None, {"mlflow.experimentKind": "custom_model_development"}
                if self.database:
                    relative = f"mlruns/{file_name(name)}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"
                    location, tags[database.ARTIFACTS_TAG] = (self.folder / relative).as_uri(), relative
                try:
                    return str(self.client.create_experiment(name, location, tags))
                except MlflowException:
                    if (
                        found := self.client.get_experiment_by_name(name)
                    ) is None:  # else another machine won
                        raise
        if found.lifecycle_stage != "active":
            raise EldlabError(
                f"The MLflow experiment '{name}' was deleted, but still holds its name. Bring it back with "
                f"`mlflow experiments restore -x {found.experiment_id}`, or remove it for good with "
                "`mlflow gc`."
            )
        return str(found.experiment_id)

    def search(self, condition: str, experiments: Sequence[str] | None = None) -> list[MlflowRun]:
        """The runs that meet an MLflow filter, newest first."""
        with self.guard():
            if experiments is None:
                experiments = [e.experiment_id for e in _all_pages(self.client.search_experiments)]
            return _all_pages(self.client.search_runs, list(experiments), condition) if experiments else []

    def finished(self, experiment: str, job: str) -> MlflowRun | None:
        found = self.search(f"tags.`{JOB_TAG}` = '{job}' AND attributes.status = 'FINISHED'", [experiment])
        return found[0] if found else None

    def join_sweep(self, run_id: str, sweep: str) -> None:
        with self.guard():
            self.client.set_tag(run_id, SWEEP_TAG + sweep, "true")

    @contextmanager
    def new_run(
        self, experiment: str, name: str, tags: Mapping[str, str], started: float, status: str = "FINISHED"
    ) -> Iterator[str]:
        """A run that gets `status` only if the block ends well, and is otherwise withdrawn."""
        tags = {**tags, FORMAT_TAG: str(FORMAT_VERSION), OWNER_TAG: owners.this_process()}
        tags = {key: redact(value)[:5000] for key, value in tags.items()} | {
            "eldlab.opened": str(time.time())
        }
        with self.guard():
            run_id = self.client.create_run(experiment, int(started * 1000), tags, name).info.run_id
            try:
                yield run_id
                self.client.set_terminated(run_id, status)
            except BaseException:
                with suppress(*_FAULTS):
                    self._withdraw(run_id)
                raise

    def log(self, run_id: str, params: Mapping[str, object], points: Sequence[Point] = ()) -> None:
        now = int(time.time() * 1000)
        self.client.log_batch(
            run_id,
            metrics=[Metric(name, float(value), now, int(step)) for name, value, step in points],
            params=[Param(name, str(value)) for name, value in params.items()],
        )

    def _withdraw(self, run_id: str) -> None:
        # Children first: a kill at any point here leaves the parent RUNNING, for the next start to find.
        experiment = self.client.get_run(run_id).info.experiment_id
        children = self.search(f"tags.`mlflow.parentRunId` = '{run_id}'", [experiment])
        for withdrawn in (*(child.info.run_id for child in children), run_id):
            self.client.set_terminated(withdrawn, "KILLED")
            self.client.delete_run(withdrawn)

    def _end_abandoned_runs(self) -> None:
        for run in self.search("attributes.status = 'RUNNING'"):
            tags = run.data.tags
            if OWNER_TAG in tags and owners.is_gone(tags[OWNER_TAG], float(tags["eldlab.opened"])):
                with self.lock("store"), self.guard():
                    info = self.client.get_run(run.info.run_id).info  # it may have finished since the search
                    if (info.status, info.lifecycle_stage) == ("RUNNING", "active"):
                        self._withdraw(info.run_id)


def _all_pages(search: Any, *arguments: Any) -> list[Any]:
    found = list(page := search(*arguments))
    while page.token:
        found += (page := search(*arguments, page_token=page.token))
    return found
