"""Load the case that the `case` section of a Hydra config describes."""

import inspect
import json
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from eldlab.cases.case_file import FORMAT_KEY
from eldlab.cases.model import Case
from eldlab.cases.replication import replicate_case
from eldlab.errors import EldlabError, unknown_name_error
from eldlab.readers.case_loading import load_case
from eldlab.support.disk import user_path


@dataclass(frozen=True)
class CaseConfig:
    """The `case.*` settings of a Hydra job, with what is needed to find the files that they name.

    Attributes:
        choice: The value of `case=`.
        typed_keys: The keys of the settings that the user gave on the command line.
        folders: The config folders, the user's own first.
    """

    choice: str
    settings: Mapping[str, Any]
    typed_keys: Collection[str]
    folders: Sequence[Path]

    def load(self) -> Case:
        """Return the case, or raise an error if the settings are unknown or do not go together."""
        keywords = {key: value for key, value in self.settings.items() if value is not None}
        bundled, units = keywords.pop("bundled", None), keywords.pop("units", None)
        _refuse_unknown_keywords(keywords)
        if bundled and units:
            raise EldlabError(f"case.units is {units}, but the case is the bundled {bundled}. Add case=file.")
        if not bundled and not units:
            raise EldlabError("case=file needs its table, as in: case.units=units.csv case.demand=850")
        if "loss" in keywords:
            keywords["loss"] = self._find_file("loss")
        if isinstance(keywords.get("demand"), str):  # as text, so that a mistyped number is refused as one
            keywords["demand"] = str(self._find_file("demand"))
        if bundled:
            return load_case(bundled, **keywords)
        if self.choice == "file" or "name" in keywords:
            return load_case(self._find_file("units"), **keywords)
        # The case takes the name of its config. Copies are made afterwards, so that they add to that name.
        copies = keywords.pop("copies", 1)
        return replicate_case(load_case(self._find_file("units"), name=self.choice, **keywords), copies)

    def saved_notes(self) -> list[str]:
        """Return the notes in the units' file if it is one of eldlab's own case files, or else no notes."""
        if (
            self.settings.get("units")
            and (path := user_path(self._find_file("units"))).suffix.lower() == ".json"
        ):
            with suppress(OSError, ValueError):
                data = json.loads(path.read_bytes())
                if isinstance(data, dict) and FORMAT_KEY in data:
                    return list(data.get("notes", ()))
        return []

    def _find_file(self, key: str) -> Path:
        """Return the path of the file that a setting names.

        A path in a config file is looked for beside that file first. A path on the command line is relative
        to the current folder.
        """
        path = Path(str(self.settings[key]))
        if key in self.typed_keys:
            return path
        beside_configs = (folder / "case" / path for folder in self.folders)
        return next((candidate for candidate in beside_configs if candidate.is_file()), path)


def case_setting_names() -> list[str]:
    """Return the names that may follow `case.` in a setting: `units`, and the keywords of `load_case`."""
    return ["units", *_load_case_keywords()]


def _load_case_keywords() -> list[str]:
    return list(inspect.signature(load_case).parameters)[1:]


def _refuse_unknown_keywords(keywords: Mapping[str, Any]) -> None:
    known = _load_case_keywords()
    unknown = next((key for key in keywords if key not in known), None)
    if unknown is None:
        return
    if unknown.lower() in ("load", "loads"):  # by its spelling, the nearest setting would be case.loss
        raise EldlabError(
            f"Unknown setting 'case.{unknown}'. Did you mean 'case.demand'? It takes a number in MW, a list "
            "with one for each hour, or a file with those."
        )
    raise unknown_name_error("setting", f"case.{unknown}", [f"case.{key}" for key in case_setting_names()])
