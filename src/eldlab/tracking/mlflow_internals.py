"""Every use of MLflow's private modules and database tables.

They are tested with one minor version of MLflow, to which pyproject.toml pins it. Each function says why the
public client does not serve. An MLflow server is only ever used through that client.
"""

import sqlite3
import time
import uuid
from collections.abc import Iterable, Sequence
from contextlib import closing
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from alembic.script import ScriptDirectory
from mlflow.store import db_migrations
from mlflow.store.db.utils import _initialize_tables
from mlflow.store.tracking.dbmodels import models
from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore
from mlflow.utils.file_utils import local_file_uri_to_path
from sqlalchemy import Engine, insert
from sqlalchemy.orm import Session


class EndedRunForBulkInsert(NamedTuple):
    """The whole contents of an MLflow run that has already ended and has no artifacts, such as a trial."""

    name: str
    status: str
    tags: dict[str, str]
    params: dict[str, Any]
    metrics: dict[str, float]


def create_tables(engine: Engine) -> None:
    """Create MLflow's tables in an empty database.

    The client would do so too, but on its own connection, which waits for the disk after each migration.
    """
    _initialize_tables(engine)


@cache
def schema_revisions() -> list[str]:
    """Return the database revisions that the installed MLflow knows, with its own first.

    The client cannot be asked: opening an older database with it may already migrate that database.
    """
    scripts = ScriptDirectory(Path(db_migrations.__file__).parent)
    return [script.revision for script in scripts.walk_revisions()]


def drop_connections(uri: str) -> None:
    """Close MLflow's cached connections to a database.

    MLflow keeps them for the life of a Jupyter kernel, during which the file may be deleted or replaced.
    """
    if engine := SqlAlchemyStore._engine_map.get(uri):
        engine.dispose()


def path_of_file_uri(uri: str) -> Path:
    """Return the folder that an artifact location of the form file:... names, exactly as MLflow reads it."""
    return Path(local_file_uri_to_path(uri))


def update_artifact_paths(database: Path, relative_path_tag: str) -> None:
    """Point the artifact paths in an SQLite store at where its folder is now, after a move or a copy.

    MLflow stores absolute paths, and its client cannot change them. Only those experiments are changed that
    have their relative path in the tag `relative_path_tag`.
    """
    with closing(sqlite3.connect(database, timeout=60)) as connection, connection:
        experiments = connection.execute(
            "SELECT experiment_id, artifact_location, value FROM experiments "
            "JOIN experiment_tags USING (experiment_id) WHERE key = ?",
            (relative_path_tag,),
        ).fetchall()
        for experiment, old_location, relative_path in experiments:
            location = (database.parent / relative_path).as_uri()
            if location == old_location:
                continue
            connection.execute(
                "UPDATE runs SET artifact_uri = ? || '/' || run_uuid || '/artifacts' WHERE experiment_id = ?",
                (location, experiment),
            )
            connection.execute(
                "UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?", (location, experiment)
            )


def insert_metric_history(engine: Engine, run_id: str, points: Iterable[tuple[str, float, int]]) -> None:
    """Insert finite metric points (name, value, step) in one statement, without setting any latest value.

    For convergence curves, the client would take longer than a short job's search.
    """
    rows = [{"key": name, "value": float(value), "step": int(step)} for name, value, step in points]
    statement = insert(models.SqlMetric).values(run_uuid=run_id, timestamp=int(time.time() * 1000))
    with engine.begin() as connection:
        connection.execute(statement, rows)


def insert_ended_runs(
    engine: Engine, experiment: str, artifact_location: str, runs: Sequence[EndedRunForBulkInsert]
) -> None:
    """Insert many runs in one transaction.

    The client takes 40 ms for each, which for the trials of a study is a tenth of the study's time.
    """
    first_time = int(time.time() * 1000) - len(runs)
    with Session(engine) as session:
        for index, run in enumerate(runs):
            # MLflow sorts runs by time, so each gets a millisecond of its own.
            session.add(_as_database_row(run, experiment, artifact_location, first_time + index))
        session.commit()


def _as_database_row(
    run: EndedRunForBulkInsert, experiment: str, artifact_location: str, milliseconds: int
) -> Any:
    run_id = uuid.uuid4().hex
    tags = run.tags | {"mlflow.runName": run.name}
    points = [
        {"key": name, "value": value, "timestamp": milliseconds, "step": 0}
        for name, value in run.metrics.items()
    ]
    return models.SqlRun(
        run_uuid=run_id,
        experiment_id=int(experiment),
        name=run.name,
        status=run.status,
        user_id="unknown",
        start_time=milliseconds,
        end_time=milliseconds,
        artifact_uri=f"{artifact_location}/{run_id}/artifacts",
        tags=[models.SqlTag(key=key, value=value) for key, value in tags.items()],
        params=[models.SqlParam(key=key, value=str(value)) for key, value in run.params.items()],
        metrics=[models.SqlMetric(**point) for point in points],
        latest_metrics=[models.SqlLatestMetric(**point) for point in points],
    )
