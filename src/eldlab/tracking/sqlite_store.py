"""Name and create the local SQLite store: `mlflow.db`, with the artifacts in `mlruns/` beside it."""

import os
from pathlib import Path
from urllib.parse import quote, unquote

from sqlalchemy import create_engine, event

from eldlab.tracking import mlflow_internals

_SCHEME = "sqlite:///"


def uri_of(database: Path) -> str:
    """Return the tracking URI of an SQLite file."""
    return _SCHEME + quote(database.as_posix(), safe="/:")


def database_of(uri: str) -> Path | None:
    """Return the SQLite file that a tracking URI names, or None if it names another kind of store."""
    if not uri.startswith(_SCHEME):
        return None
    return Path(unquote(uri.removeprefix(_SCHEME).partition("?")[0])).resolve()


def create(database: Path) -> None:
    """Create an SQLite file with MLflow's tables.

    The file has another name until it is complete, since MLflow cannot finish tables that are half made.
    """
    for leftover in database.parent.glob(f"{database.name}.new*"):
        leftover.unlink()
    draft = database.with_name(f"{database.name}.new{os.getpid()}")
    engine = create_engine(uri_of(draft))
    event.listen(engine, "connect", lambda connection, _: connection.execute("PRAGMA synchronous = OFF"))
    mlflow_internals.create_tables(engine)
    engine.dispose()
    with draft.open("rb+") as file:
        os.fsync(file.fileno())
    draft.replace(database)
