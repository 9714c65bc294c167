"""Writing a report into a folder that may hold other things: only a report's own files are replaced."""

import hashlib
import json
import re
from collections.abc import Mapping
from pathlib import Path

from eldlab.errors import EldlabError

_RECORD = "eldlab-report.json"  # the files of the last report, each with a hash of its content
_OWN_NAME = re.compile(r"(tables/|figures/)?[\w-]+\.[a-z]+")


def replace_report(out: Path, files: Mapping[str, bytes]) -> None:
    """Write `files`, and remove those of the last report that are out of date and that nobody has edited."""
    try:
        before = _recorded(out)
        for name in files:
            if name not in before and (out / name).exists():
                raise EldlabError(
                    f"{out / name} is not from an earlier report, and would be overwritten. "
                    "Move it, or choose another folder with report.out=."
                )
        for name in before.keys() - files.keys():
            if (out / name).is_file() and _hash((out / name).read_bytes()) == before[name]:
                (out / name).unlink()
        # The record goes first, so that a report cut short can be written again.
        record = json.dumps({name: _hash(content) for name, content in files.items()}, indent=1)
        for name, content in {_RECORD: record.encode(), **files}.items():
            (out / name).parent.mkdir(parents=True, exist_ok=True)
            (out / name).write_bytes(content)
    except OSError as error:
        raise EldlabError(
            f"Cannot write the report to {error.filename or out}: {error.strerror}. "
            "Choose a folder that you may write to with report.out=."
        ) from error


def _recorded(out: Path) -> dict[str, str]:
    if not (out / _RECORD).is_file():
        return {}
    try:
        record = json.loads((out / _RECORD).read_bytes())
        return {name: digest for name, digest in record.items() if _OWN_NAME.fullmatch(name)}
    except (ValueError, AttributeError) as error:
        raise EldlabError(
            f"{out / _RECORD} should list the last report's files, but is damaged. "
            "Remove that report, or choose another folder with report.out=."
        ) from error


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
