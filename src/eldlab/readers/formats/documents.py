"""Any supported file, as named grids."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from eldlab.cases.model import Case
from eldlab.cases.stored import FORMAT_KEY, case_from_dict
from eldlab.errors import EldlabError, unknown
from eldlab.readers.doubts import DoubtError, Reading
from eldlab.readers.formats.delimited import split_text
from eldlab.readers.formats.grid import Grid
from eldlab.readers.formats.matfile import read_mat
from eldlab.readers.formats.scripts.gams import read_gams
from eldlab.readers.formats.scripts.matlab import read_matlab
from eldlab.readers.formats.scripts.python import read_python
from eldlab.readers.formats.text import decode, read_bytes
from eldlab.readers.formats.trees import named_grids, parse_json, parse_yaml

_UNREAD = (".xls", ".xlsb", ".ods", ".pdf", ".doc", ".docx", ".numbers", ".mlx", ".gdx")
_MATLAB = re.compile(r"^[ \t]*[A-Za-z][\w.]{0,60} *=[^\n\[=]{0,30}\[", re.MULTILINE)
_PYTHON = re.compile(r"^(?:import|from) numpy\b|= *np\.array\(", re.MULTILINE)
_GAMS = re.compile(r"^table +\w+ *\(\w+, *[\w*]+\)", re.IGNORECASE | re.MULTILINE)


@dataclass
class Document:
    """`grids` are a workbook's sheets, a script's variables, a tree's keys, or a text's table, named ""."""

    source: str
    kind: Literal["text", "workbook", "script", "tree", "case"]
    grids: dict[str, Grid] = field(default_factory=dict)
    tree: Any = None
    text: str = ""

    def grid(self, name: str) -> Grid:
        if problem := self.grids[name].problem:
            raise EldlabError(problem)
        return self.grids[name]

    def stored_case(self) -> Case:
        try:
            return case_from_dict(self.tree)
        except EldlabError as error:
            raise EldlabError(f"{self.source}: {error}") from None

    def named(self, chosen: str | int) -> str:
        """The grid that the user chose, by its name or by a sheet's number."""
        names = list(self.grids)
        if str(chosen) in names:
            return str(chosen)
        if self.kind == "workbook" and str(chosen) in map(str, range(1, len(names) + 1)):
            return names[int(chosen) - 1]
        raise unknown(f"{'sheet' if self.kind == 'workbook' else 'variable'} of {self.source}", chosen, names)

    def only(self, likely: list[str], setting: str) -> str:
        """The one likely grid. Among several, the user chooses with `setting`."""
        if not likely:
            unread = [grid for grid in self.grids.values() if grid.problem]
            problem = max(unread, key=lambda grid: grid.assigned.figures).problem if unread else ""
            raise EldlabError(f"{self.source} holds no table. {problem or 'Is it the right file?'}")
        if len(likely) == 1:
            return likely[0]
        is_book = self.kind == "workbook"
        numbers = {
            n: at + 1 for at, n in enumerate(self.grids) if not re.fullmatch(r"[A-Za-z]\w*", n, re.ASCII)
        }
        raise DoubtError(
            f"{self.source} has several {'sheets' if is_book else 'variables'} that could be meant: "
            f"{', '.join(likely[:20])}.",
            *(Reading(f"it is {n}", {setting: numbers.get(n, n) if is_book else n}) for n in likely[:3]),
            otherwise=f"Choose one with case.{setting}.",
        )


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
    if b"MAT-file" in data[:30] or (suffix == ".mat" and b"\0" in data[:20]):
        return Document(source, "script", read_mat(data, source))
    text = decode(data, source, encoding, notes)
    if not text.strip():
        raise EldlabError(f"{source} is empty. Is it the right file, and was it saved?")
    if suffix == ".ipynb":
        suffix, text = ".py", _code_cells(parse_json(text, source), source)
    if suffix in (".json", ".yaml", ".yml") or re.match(r'\s*(\[\s*)?\{\s*"', text[:1000]):
        is_yaml = suffix in (".yaml", ".yml")
        tree = parse_yaml(text, source) if is_yaml else parse_json(text, source)
        if isinstance(tree, dict) and FORMAT_KEY in tree and not is_yaml:
            return Document(source, "case", tree=json.loads(text, parse_int=_whole))
        return Document(source, "tree", named_grids(tree, source), tree)
    if (read := _script_reader(suffix, text[:100_000])) and (grids := read(text, source)):
        return Document(source, "script", grids, text=text)
    return Document(source, "text", {"": split_text(text, source)}, text=text)


def _script_reader(suffix: str, opening: str) -> Callable[[str, str], dict[str, Grid]] | None:
    readers = {".py": (_PYTHON, read_python), ".gms": (_GAMS, read_gams), ".m": (_MATLAB, read_matlab)}
    if suffix in readers:
        return readers[suffix][1]
    return next((read for looks, read in readers.values() if looks.search(opening)), None)


def _code_cells(notebook: Any, source: str) -> str:
    try:
        return "\n".join("".join(cell["source"]) for cell in notebook["cells"] if cell["cell_type"] == "code")
    except (KeyError, TypeError):
        raise EldlabError(f"{source} is not a Jupyter notebook. Export its code as a .py file.") from None


def _whole(text: str) -> float:
    return int(text) if len(text) < 16 else float(text)
