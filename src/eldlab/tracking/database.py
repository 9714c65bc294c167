"""The embedded store: `mlflow.db`, with the artifacts in `mlruns/` beside it."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path
from urllib.parse import quote, unquote

from mlflow.store.db.utils import _initialize_tables
from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore
from sqlalchemy import create_engine, event

ARTIFACTS_TAG = "eldlab.artifacts"  # on an experiment: its folder, relative to the database

_SCHEME = "sqlite:///"


def uri_of(database: Path) -> str:
    return _SCHEME + quote(database.as_posix(), safe="/:")


def database_of(uri: str) -> Path | None:
    return (
        Path(unquote(uri.removeprefix(_SCHEME).partition("?")[0])).resolve()
        if uri.startswith(_SCHEME)
        else None
    )


def create(database: Path) -> None:
    """Under another name first, since MLflow cannot finish a schema whose making was interrupted."""
    for leftover in database.parent.glob(f"{database.name}.new*"):
        leftover.unlink()
    draft = database.with_name(f"{database.name}.new{os.getpid()}")
    engine = create_engine(uri_of(draft))
    event.listen(engine, "connect", lambda connection, _: connection.execute("PRAGMA synchronous = OFF"))
    _initialize_tables(engine)
    engine.dispose()
    with draft.open("rb+") as file:
        os.fsync(file.fileno())
    draft.replace(database)


def drop_connections(uri: str) -> None:
    """MLflow keeps them for the life of a kernel, during which the file may be deleted or replaced."""
    if engine := SqlAlchemyStore._engine_map.get(uri):
        engine.dispose()


def update_artifact_paths(database: Path) -> None:
    """MLflow stores absolute paths. Point those of eldlab's experiments at where the folder is now."""
    with closing(sqlite3.connect(database, timeout=60)) as connection, connection:
        experiments = connection.execute(
            "SELECT experiment_id, artifact_location, value FROM experiments "
            "JOIN experiment_tags USING (experiment_id) WHERE key = ?",
            (ARTIFACTS_TAG,),
        ).fetchall()
        for experiment, old, relative in experiments:
            if old != (new := (database.parent / relative).as_uri()):
                connection.execute(
                    "UPDATE runs SET artifact_uri = ? || '/' || run_uuid || '/artifacts' "
                    "WHERE experiment_id = ?",
                    (new, experiment),
                )
                connection.execute(
                    "UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?", (new, experiment)
                )
