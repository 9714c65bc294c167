"""Write a report's files into a folder, and replace no file that an earlier report did not write."""

import hashlib
import json
import re
from collections.abc import Mapping
from pathlib import Path

from eldlab.errors import EldlabError
from eldlab.support.suggested_settings import SuggestedSettingName

_MANIFEST = "eldlab-report.json"  # the files of the last report, each with a hash of its content
_REPORT_FILE_NAME = re.compile(r"(tables/|figures/)?[\w-]+\.[a-z]+")
_OUT_SETTING = SuggestedSettingName("report.out")


def replace_report(out: Path, files: Mapping[str, bytes]) -> None:
    """Write a report's files into `out`, and remove the last report's outdated files unless edited."""
    try:
        previous = _read_manifest(out)
        for name in files:
            if name not in previous and (out / name).exists():
                raise EldlabError(
                    f"{out / name} is not from an earlier report, and would be overwritten. "
                    f"Move it, or choose another folder with {_OUT_SETTING}=."
                )
        for name in previous.keys() - files.keys():
            if (out / name).is_file() and _content_hash((out / name).read_bytes()) == previous[name]:
                (out / name).unlink()
        # The manifest is written first, so that a report cut short can be written again.
        manifest = json.dumps({name: _content_hash(content) for name, content in files.items()}, indent=1)
        for name, content in {_MANIFEST: manifest.encode(), **files}.items():
            (out / name).parent.mkdir(parents=True, exist_ok=True)
            (out / name).write_bytes(content)
    except OSError as error:
        raise EldlabError(
            f"Cannot write the report to {error.filename or out}: {error.strerror}. "
            f"Choose a folder that you may write to with {_OUT_SETTING}=."
        ) from error


def _read_manifest(out: Path) -> dict[str, str]:
    if not (out / _MANIFEST).is_file():
        return {}
    try:
        manifest = json.loads((out / _MANIFEST).read_bytes())
        return {name: digest for name, digest in manifest.items() if _REPORT_FILE_NAME.fullmatch(name)}
    except (ValueError, AttributeError) as error:
        raise EldlabError(
            f"{out / _MANIFEST} should list the last report's files, but is damaged. "
            f"Remove that report, or choose another folder with {_OUT_SETTING}=."
        ) from error


def _content_hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
