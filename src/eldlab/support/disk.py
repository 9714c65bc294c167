"""Writing that a crash cannot leave half done, and clear words for a disk that will not take it."""

import os
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote

from eldlab.errors import UnavailableError
from eldlab.support.credentials import encode_credentials

_LEAST_FREE_BYTES = 20 * 2**20


@contextmanager
def reporting_disk_errors(place: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise disk_error(place, error) from None


def disk_error(place: Path | str, error: OSError) -> UnavailableError:
    return UnavailableError(
        f"Cannot write to {place}: {error.strerror or error}. Free some space or work in a folder that "
        "you can write to, and run the same command again."
    )


def user_path(path: str | os.PathLike[str]) -> Path:
    """Not every shell expands the ~ after an equals sign. Path.expanduser would raise on ~name.csv."""
    return Path(os.path.expanduser(path))  # noqa: PTH111


def user_url(url: str) -> str:
    """A store's URL as the libraries can take it. SQLite would take a ~ for a folder of that name."""
    if url.startswith("sqlite:///~/"):
        return url.replace("~", quote(Path.home().as_posix(), safe="/:"), 1)
    return encode_credentials(url)


def try_writing(folder: Path) -> None:
    """One attempt. On Windows, tempfile tries two billion names in a folder that denies writes."""
    folder.mkdir(parents=True, exist_ok=True)
    probe = folder / f".probe-{uuid.uuid4().hex}"
    probe.touch(exist_ok=False)
    probe.unlink()


def require_free_space(folder: Path) -> None:
    """Refuse now what would otherwise fail after the computing."""
    with reporting_disk_errors(folder):
        try_writing(folder)
        if (free := shutil.disk_usage(folder).free) < _LEAST_FREE_BYTES:
            raise OSError(
                f"the disk has {free / 2**20:.1f} MB free, and {_LEAST_FREE_BYTES >> 20} are needed"
            )


def write_atomically(path: Path, text: str) -> None:
    with reporting_disk_errors(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_name(f".{path.name}.{os.getpid()}")
        draft.write_text(text, encoding="utf-8")
        draft.replace(path)


def for_excel(csv: str) -> str:
    """Without a byte-order mark, Excel reads letters beyond ASCII in the local code page."""
    return csv if csv.isascii() else "\ufeff" + csv


def bundled_conf() -> Path:
    """The configs and presets that ship with eldlab: in a wheel within the package, else in the checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "_conf" if (package / "_conf/config.yaml").is_file() else package.parents[1] / "conf"


def safe_file_name(name: str) -> str:
    """A user's name for a case or an algorithm, made safe as part of a path."""
    return re.sub(r"[^\w-]+", "_", name)[:60] or "_"
