"""Open and lock the storage of Optuna's studies: a journal file, or a database that a URL names."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock
from optuna.exceptions import StorageInternalError
from optuna.storages import BaseStorage, JournalStorage, RDBStorage
from optuna.storages.journal import JournalFileBackend
from sqlalchemy import create_engine, inspect, text
from sqlalchemy.exc import SQLAlchemyError
from sqlalchemy.pool import NullPool

from eldlab.errors import EldlabError, ResourceUnavailableError
from eldlab.support.credentials import holds_credentials, redact
from eldlab.support.disk import require_free_space, user_path, user_url
from eldlab.support.shell import install_command
from eldlab.tuning import DEFAULT_STORAGE

_POSTGRES_DRIVER = "psycopg[binary]"
_JOURNAL_START = b'{"op_code"'
_ADVISORY_LOCK = int.from_bytes(b"eldlab")


class StudyStorage:
    """The journal file or database in which Optuna keeps the trials. optuna-dashboard opens either."""

    def __init__(self, place: str | Path) -> None:
        self.place = user_url(str(place))
        if "://" not in self.place and holds_credentials(self.place):
            raise EldlabError(
                "The study storage seems to hold a password, but is not a URL. Write it as "
                "postgresql:// and then user:password@host/database."
            )
        if self.place.startswith("postgresql://"):
            self.place = self.place.replace("postgresql", "postgresql+psycopg", 1)
        self._journal = None if "://" in self.place else user_path(place)
        lock_file = Path(f"{self._journal or DEFAULT_STORAGE}.turn")
        # Optuna's own lock outlives a killed process by half a minute. The system frees this one at once.
        self._lock: Any = FileLock(lock_file)
        if not self.place.startswith("postgresql"):
            require_free_space(lock_file.parent)

    def open(self) -> BaseStorage:
        """Return Optuna's storage object. A file or database of another program is refused."""
        if self._journal is None:
            _refuse_foreign_database(self.place)
            return RDBStorage(self.place)
        with self._lock:
            _repair_journal(self._journal)
        return JournalStorage(JournalFileBackend(str(self._journal), lock_obj=self._lock))

    @contextmanager
    def exclusive_access(self) -> Iterator[None]:
        """Keep other processes out of the storage during this block.

        With PostgreSQL the lock reaches all machines. Otherwise it reaches the processes in this folder.
        """
        if self.place.startswith("postgresql"):
            engine = create_engine(self.place, poolclass=NullPool, connect_args={"connect_timeout": 10})
            with engine.begin() as connection:
                connection.execute(text(f"SELECT pg_advisory_xact_lock({_ADVISORY_LOCK})"))
                yield
        else:
            with self._lock:
                yield

    @contextmanager
    def translating_errors(self) -> Iterator[None]:
        """Turn a failure of the storage in this block into a `ResourceUnavailableError` with a remedy."""
        try:
            yield
        except (SQLAlchemyError, StorageInternalError, OSError, ImportError) as error:
            cause = redact(str(error)).strip().partition("\n")[0]
            if not isinstance(error, ImportError):
                advice = "Check it and run the same command again; finished trials are kept."
            elif self.place.startswith("postgresql+psycopg:"):
                advice = f"Install its driver: {install_command(_POSTGRES_DRIVER)}"
            else:
                advice = "Install its driver."
            raise ResourceUnavailableError(
                redact(f"The study storage {self.place} cannot be used: {cause}. {advice}")
            ) from None


def _refuse_foreign_database(url: str) -> None:
    """Raise an error if the database belongs to another program, such as MLflow.

    Both keep their schema's revision in the same table, so Optuna would add its own tables and then fail.
    """
    tables = set(inspect(create_engine(url, poolclass=NullPool)).get_table_names())
    if "alembic_version" in tables and "studies" not in tables:
        raise EldlabError(
            f"The study storage {redact(url)} belongs to another program, such as MLflow, and was not "
            "changed. Name a database of its own."
        )


def _repair_journal(journal: Path) -> None:
    """Remove an incomplete last entry from a journal, and raise an error if the file is no journal.

    A full disk or a kill can cut the last entry short, and the next entry would then be joined to it.
    """
    content = journal.read_bytes() if journal.is_file() else b""
    if not _JOURNAL_START.startswith(content[: len(_JOURNAL_START)]):
        remedy = (
            f"Write sqlite:///{journal} for a database" if content.startswith(b"SQLite") else "Name another"
        )
        raise EldlabError(f"The study storage {journal} exists, but is not an Optuna journal. {remedy}.")
    if content and not content.endswith(b"\n"):
        with journal.open("rb+") as file:
            file.truncate(content.rfind(b"\n") + 1)
