"""Writing that a crash cannot leave half done, and clear words for a disk that will not take it."""

import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from eldlab.errors import UnavailableError

_LEAST_FREE_BYTES = 20 * 2**20


@contextmanager
def writing(place: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise disk_error(place, error) from None


def disk_error(place: Path | str, error: OSError) -> UnavailableError:
    return UnavailableError(
        f"Cannot write to {place}: {error.strerror or error}. Free some space or work in a folder that "
        "you can write to, and run the same command again."
    )


def require_room(folder: Path) -> None:
    """Refuse now what would otherwise fail after the computing."""
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        if (free := shutil.disk_usage(folder).free) < _LEAST_FREE_BYTES:
            raise OSError(
                f"the disk has {free / 2**20:.1f} MB free, and {_LEAST_FREE_BYTES >> 20} are needed"
            )


def write_whole(path: Path, text: str) -> None:
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_name(f".{path.name}.{os.getpid()}")
        draft.write_text(text, encoding="utf-8")
        draft.replace(path)


def file_name(name: str) -> str:
    """A user's name for a case or an algorithm, made safe as part of a path."""
    return re.sub(r"[^\w-]+", "_", name)[:60] or "_"
