"""Check a database's schema before MLflow opens it, since MLflow migrates an older one without asking."""

from sqlalchemy import create_engine, inspect, text
from sqlalchemy.pool import NullPool

from eldlab.errors import ResourceUnavailableError
from eldlab.support.shell import module_command, to_paste
from eldlab.tracking.mlflow_internals import schema_revisions

_DIALECTS = ("sqlite", "postgresql", "mysql", "mssql")


def is_database(uri: str) -> bool:
    """Return whether a tracking URI names a database, and not an MLflow server."""
    return uri.startswith(_DIALECTS)


def has_current_schema(uri: str, location: str) -> bool:
    """Return True if a database has the tables of the installed MLflow, and False if it has no tables.

    Any other database is refused, and left as it is. `location` is how the refusal names it.
    """
    connect_args = {"timeout": 60} if uri.startswith("sqlite") else {}
    revision = None
    with create_engine(uri, poolclass=NullPool, connect_args=connect_args).connect() as connection:
        tables = set(inspect(connection).get_table_names())
        if "alembic_version" in tables:
            revision = connection.execute(text("SELECT version_num FROM alembic_version")).scalar()
    if not tables:
        return False
    if revision == schema_revisions()[0]:
        return True
    if not {"experiments", "runs"} <= tables:
        problem = "is not an MLflow database."
    elif revision is None or revision in schema_revisions():
        problem = (
            "was made by an older MLflow, which could no longer open it after an upgrade. To upgrade it, "
            f"back it up and run: {to_paste(module_command('mlflow', 'db', 'upgrade', uri))}."
        )
    else:
        problem = f"was made by a newer MLflow (revision {revision}). Upgrade eldlab and MLflow to open it."
    raise ResourceUnavailableError(
        f"The store {location} {problem} It was not changed. To leave it alone, work in another folder or "
        "name another store in MLFLOW_TRACKING_URI."
    )
