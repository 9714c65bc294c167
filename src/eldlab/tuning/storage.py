"""Where studies live: a journal file that optuna-dashboard opens, or a database by URL."""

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

from eldlab.errors import EldlabError, UnavailableError
from eldlab.support.credentials import holds_credentials, redact
from eldlab.support.disk import require_free_space, user_path, user_url
from eldlab.support.shell import install_command
from eldlab.tuning import DEFAULT_STORAGE

_DRIVER = "psycopg[binary]"
_JOURNAL_START = b'{"op_code"'
_ADVISORY_LOCK = int.from_bytes(b"eldlab")


class StudyStorage:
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
        # Optuna's own lock outlives a killed process by half a minute; the system frees this one at once.
        self._lock: Any = FileLock(lock_file)
        if not self.place.startswith("postgresql"):
            require_free_space(lock_file.parent)

    def open(self) -> BaseStorage:
        if self._journal is None:
            _refuse_mlflows(self.place)
            return RDBStorage(self.place)
        with self._lock:
            _mend(self._journal)
        return JournalStorage(JournalFileBackend(str(self._journal), lock_obj=self._lock))

    @contextmanager
    def exclusive_access(self) -> Iterator[None]:
        """One process at a time: on PostgreSQL among all machines, elsewhere among those in this folder."""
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
        try:
            yield
        except (SQLAlchemyError, StorageInternalError, OSError, ImportError) as error:
            cause = redact(str(error)).strip().partition("\n")[0]
            advice = "Check it and run the same command again; finished trials are kept."
            if isinstance(error, ImportError):
                is_postgres = self.place.startswith("postgresql+psycopg:")
                advice = f"Install its driver{f': {install_command(_DRIVER)}' if is_postgres else '.'}"
            raise UnavailableError(
                redact(f"The study storage {self.place} cannot be used: {cause}. {advice}")
            ) from None


def _refuse_mlflows(url: str) -> None:
    """Both keep their schema's revision in one table, so Optuna would leave its own tables there and fail."""
    tables = set(inspect(create_engine(url, poolclass=NullPool)).get_table_names())
    if "alembic_version" in tables and "studies" not in tables:
        raise EldlabError(
            f"The study storage {redact(url)} belongs to another program, such as MLflow, and was not "
            "changed. Name a database of its own."
        )


def _mend(journal: Path) -> None:
    """A full disk or a kill can cut the last entry short, and the next would then be glued to it."""
    content = journal.read_bytes() if journal.is_file() else b""
    if not _JOURNAL_START.startswith(content[: len(_JOURNAL_START)]):
        remedy = (
            f"Write sqlite:///{journal} for a database" if content.startswith(b"SQLite") else "Name another"
        )
        raise EldlabError(f"The study storage {journal} exists, but is not an Optuna journal. {remedy}.")
    if not content.endswith(b"\n") and content:
        with journal.open("rb+") as file:
            file.truncate(content.rfind(b"\n") + 1)
