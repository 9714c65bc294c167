"""Writing files safely, finding a user's paths, and clear errors for a disk that cannot be written."""

import os
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote

from eldlab.errors import ResourceUnavailableError
from eldlab.support.credentials import encode_credentials

_LEAST_FREE_BYTES = 20 * 2**20


@contextmanager
def reporting_disk_errors(place: Path) -> Iterator[None]:
    """Turn an OSError inside the block into an error that names the place and says what to do."""
    try:
        yield
    except OSError as error:
        raise disk_error(place, error) from None


def disk_error(place: Path | str, error: OSError) -> ResourceUnavailableError:
    """Return the error for a file or folder that cannot be written."""
    return ResourceUnavailableError(
        f"Cannot write to {place}: {error.strerror or error}. Free some space or work in a folder that "
        "you can write to, and run the same command again."
    )


def user_path(path: str | os.PathLike[str]) -> Path:
    """Return a path that the user gave, with a leading ~ expanded.

    Not every shell expands the ~ after an equals sign, and Path.expanduser would raise on ~name.csv.
    """
    return Path(os.path.expanduser(path))  # noqa: PTH111


def user_url(url: str) -> str:
    """Return a store's URL with its ~ expanded and its credentials encoded, so that libraries can take it.

    SQLite would take a ~ for a folder of that name.
    """
    if url.startswith("sqlite:///~/"):
        return url.replace("~", quote(Path.home().as_posix(), safe="/:"), 1)
    return encode_credentials(url)


def try_writing(folder: Path) -> None:
    """Create the folder and a temporary file in it, and raise an OSError if that fails.

    tempfile is not used, since on Windows it tries two billion names in a folder that denies writes.
    """
    folder.mkdir(parents=True, exist_ok=True)
    probe = folder / f".probe-{uuid.uuid4().hex}"
    probe.touch(exist_ok=False)
    probe.unlink()


def require_free_space(folder: Path) -> None:
    """Raise an error if the folder cannot take the results, so that this shows before they are computed."""
    with reporting_disk_errors(folder):
        try_writing(folder)
        if (free := shutil.disk_usage(folder).free) < _LEAST_FREE_BYTES:
            raise OSError(
                f"the disk has {free / 2**20:.1f} MB free, and {_LEAST_FREE_BYTES >> 20} are needed"
            )


def write_atomically(path: Path, text: str) -> None:
    """Write a text file so that a crash leaves either the old content or the whole new one."""
    with reporting_disk_errors(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_name(f".{path.name}.{os.getpid()}")
        draft.write_text(text, encoding="utf-8")
        draft.replace(path)


def for_excel(csv: str) -> str:
    """Return CSV text with a byte-order mark if it has letters beyond ASCII, which Excel would garble."""
    return csv if csv.isascii() else "\ufeff" + csv


def bundled_conf() -> Path:
    """Return the folder of the configs and presets that ship with eldlab.

    In an installed wheel it is inside the package, and otherwise in the checkout.
    """
    package = Path(__file__).resolve().parents[1]
    return package / "_conf" if (package / "_conf/config.yaml").is_file() else package.parents[1] / "conf"


def safe_file_name(name: str) -> str:
    """Return a user's name for a case or an algorithm in a form that is safe as part of a path."""
    return re.sub(r"[^\w-]+", "_", name)[:60] or "_"
