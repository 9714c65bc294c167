"""Any supported file, as named grids."""

import json
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from eldlab.cases.stored import FORMAT_KEY
from eldlab.errors import EldlabError, unknown
from eldlab.readers.formats.delimited import split_text
from eldlab.readers.formats.grid import Grid
from eldlab.readers.formats.matlab import read_variables
from eldlab.readers.formats.text import decode, read_bytes
from eldlab.readers.formats.trees import parse_json, parse_yaml, tree_grid

_UNREAD = (".xls", ".xlsb", ".ods", ".mat", ".pdf", ".doc", ".docx", ".numbers")
_MATLAB = re.compile(r"^[ \t]*[A-Za-z][\w.]{0,60} *=[^\n\[=]{0,30}\[", re.MULTILINE)


@dataclass
class Document:
    """`grids` are a workbook's sheets, a MATLAB file's variables, or a text's one table, named ""."""

    source: str
    kind: Literal["text", "workbook", "matlab", "tree", "case"]
    grids: dict[str, Grid] = field(default_factory=dict)
    tree: Any = None
    text: str = ""
    comments: dict[str, list[tuple[int, str]]] = field(default_factory=dict)

    def grid(self, name: str) -> Grid:
        if problem := self.grids[name].problem:
            raise EldlabError(problem)
        return self.grids[name]

    def choose(self, likely: list[str], chosen: str | int | None, setting: str) -> str:
        """The grid that the user chose by name or number, or else the only likely one."""
        names = list(self.grids)
        kind = "variable" if self.kind == "matlab" else "sheet"
        if chosen is not None:
            if str(chosen) in names:
                return str(chosen)
            if self.kind == "workbook" and str(chosen) in map(str, range(1, len(names) + 1)):
                return names[int(chosen) - 1]
            raise unknown(f"{kind} of {self.source}", chosen, names)
        likely = likely or [name for name in names if self.grids[name].rows or self.grids[name].problem]
        if not likely:
            raise EldlabError(f"{self.source} holds no table. Is it the right file?")
        if len(likely) > 1:
            is_plain = self.kind == "matlab" or re.fullmatch(r"[A-Za-z]\w*", likely[0], re.ASCII)
            example = likely[0] if is_plain else names.index(likely[0]) + 1
            raise EldlabError(
                f"{self.source} has several {kind}s that could be meant: {', '.join(likely[:20])}. "
                f"Choose one, as in case.{setting}={example}"
            )
        return likely[0]


def open_document(path: Path, encoding: str | None, notes: list[str]) -> Document:
    source, suffix, data = str(path), path.suffix.lower(), read_bytes(path)
    if suffix in _UNREAD or data.startswith(b"\xd0\xcf\x11\xe0"):
        raise EldlabError(
            f"{source} is in a format that eldlab does not read, or has a password. "
            "Save the table as xlsx or CSV."
        )
    if data.startswith(b"PK\x03\x04"):
        from eldlab.readers.formats.workbook import read_workbook

        return Document(source, "workbook", read_workbook(data, source))
    text = decode(data, source, encoding, notes)
    if not text.strip():
        raise EldlabError(f"{source} is empty. Is it the right file, and was it saved?")
    if suffix in (".json", ".yaml", ".yml") or re.match(r'\s*(\[\s*)?\{\s*"', text[:1000]):
        is_yaml = suffix in (".yaml", ".yml")
        tree = parse_yaml(text, source) if is_yaml else parse_json(text, source)
        if isinstance(tree, dict) and FORMAT_KEY in tree and not is_yaml:
            return Document(source, "case", tree=json.loads(text, parse_int=_whole))
        return Document(source, "tree", tree=tree)
    if suffix == ".m" or _MATLAB.search(text[:100_000]):
        variables = read_variables(text, source)
        grids = {name: variable.grid for name, variable in variables.items()}
        comments = {name: variable.comments for name, variable in variables.items()}
        return Document(source, "matlab", grids, comments=comments)
    return Document(source, "text", {"": split_text(text, source)}, text=text)


def _whole(text: str) -> float:
    return int(text) if len(text) < 16 else float(text)


def with_keys_as_grids(tree: dict[str, Any], source: str) -> Document:
    """A mapping of named values, such as B, B0 and B00, treated like the variables of a MATLAB file."""
    grids = {key: tree_grid(value, f"{source}, key '{key}'") for key, value in tree.items()}
    return Document(source, "tree", grids, tree)
