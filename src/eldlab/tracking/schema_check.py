"""A look at a database before MLflow opens it, since MLflow migrates an older one without asking."""

from functools import cache
from pathlib import Path

from alembic.script import ScriptDirectory
from mlflow.store import db_migrations
from sqlalchemy import create_engine, inspect, text
from sqlalchemy.pool import NullPool

from eldlab.errors import UnavailableError
from eldlab.support.shell import module_command, to_paste

_DIALECTS = ("sqlite", "postgresql", "mysql", "mssql")


def is_database(uri: str) -> bool:
    return uri.startswith(_DIALECTS)


def has_current_schema(uri: str, where: str) -> bool:
    """False for a database with no tables. Any other than this MLflow's own is refused, and left as it is."""
    patience = {"timeout": 60} if uri.startswith("sqlite") else {}
    with create_engine(uri, poolclass=NullPool, connect_args=patience).connect() as connection:
        tables, revision = set(inspect(connection).get_table_names()), None
        if "alembic_version" in tables:
            revision = connection.execute(text("SELECT version_num FROM alembic_version")).scalar()
    if not tables:
        return False
    if revision == _revisions()[0]:
        return True
    if not {"experiments", "runs"} <= tables:
        problem = "is not an MLflow database."
    elif revision is None or revision in _revisions():
        problem = (
            "was made by an older MLflow, which could no longer open it after an upgrade. To upgrade it, "
            f"back it up and run: {to_paste(module_command('mlflow', 'db', 'upgrade', uri))}."
        )
    else:
        problem = f"was made by a newer MLflow (revision {revision}). Upgrade MLflow to open it."
    raise UnavailableError(
        f"The store {where} {problem} It was not changed. To leave it alone, work in another folder or name "
        "another store in MLFLOW_TRACKING_URI."
    )


@cache
def _revisions() -> list[str]:
    """Those that this MLflow knows, its own first."""
    scripts = ScriptDirectory(Path(db_migrations.__file__).parent)
    return [script.revision for script in scripts.walk_revisions()]
