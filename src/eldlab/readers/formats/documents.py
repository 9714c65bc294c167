"""Any supported file, as named grids."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from eldlab.cases.case_file import FORMAT_KEY, case_from_dict
from eldlab.cases.model import Case
from eldlab.errors import EldlabError, unknown_name_error
from eldlab.readers.ambiguities import AmbiguityError, Interpretation
from eldlab.readers.formats.delimited_text import parse_delimited_text
from eldlab.readers.formats.grid import CellGrid
from eldlab.readers.formats.json_yaml import parse_json, parse_yaml, tree_to_grids
from eldlab.readers.formats.mat_file import read_mat
from eldlab.readers.formats.scripts.gams import read_gams
from eldlab.readers.formats.scripts.matlab import read_matlab
from eldlab.readers.formats.scripts.python import read_python
from eldlab.readers.formats.text_encoding import decode_text, read_bytes

_UNSUPPORTED_SUFFIXES = (".xls", ".xlsb", ".ods", ".pdf", ".doc", ".docx", ".numbers", ".mlx", ".gdx")
_LOOKS_LIKE_MATLAB = re.compile(r"^[ \t]*[A-Za-z][\w.]{0,60} *=[^\n\[=]{0,30}\[", re.MULTILINE)
_LOOKS_LIKE_PYTHON = re.compile(r"^(?:import|from) numpy\b|= *np\.array\(", re.MULTILINE)
_LOOKS_LIKE_GAMS = re.compile(r"^table +\w+ *\(\w+, *[\w*]+\)", re.IGNORECASE | re.MULTILINE)


@dataclass
class Document:
    """`grids` are a workbook's sheets, a script's variables, a tree's keys, or a text's table, named ""."""

    source: str
    kind: Literal["text", "workbook", "script", "tree", "case"]
    grids: dict[str, CellGrid] = field(default_factory=dict)
    tree: Any = None
    text: str = ""

    def grid(self, name: str) -> CellGrid:
        if problem := self.grids[name].problem:
            raise EldlabError(problem)
        return self.grids[name]

    def stored_case(self) -> Case:
        try:
            return case_from_dict(self.tree)
        except EldlabError as error:
            raise EldlabError(f"{self.source}: {error}") from None

    def resolve_name(self, chosen: str | int) -> str:
        """The grid that the user chose, by its name or by a sheet's number."""
        names = list(self.grids)
        if str(chosen) in names:
            return str(chosen)
        if self.kind == "workbook" and str(chosen) in map(str, range(1, len(names) + 1)):
            return names[int(chosen) - 1]
        raise unknown_name_error(
            f"{'sheet' if self.kind == 'workbook' else 'variable'} of {self.source}", chosen, names
        )

    def require_one(self, likely: list[str], setting: str) -> str:
        """The one likely grid. Among several, the user chooses with `setting`."""
        if not likely:
            unread = [grid for grid in self.grids.values() if grid.problem]
            problem = max(unread, key=lambda grid: grid.provenance.literal_count).problem if unread else ""
            raise EldlabError(f"{self.source} holds no table. {problem or 'Is it the right file?'}")
        if len(likely) == 1:
            return likely[0]
        is_book = self.kind == "workbook"
        numbers = {
            n: at + 1 for at, n in enumerate(self.grids) if not re.fullmatch(r"[A-Za-z]\w*", n, re.ASCII)
        }
        raise AmbiguityError(
            f"{self.source} has several {'sheets' if is_book else 'variables'} that could be meant: "
            f"{', '.join(likely[:20])}.",
            *(
                Interpretation(f"it is {n}", {setting: numbers.get(n, n) if is_book else n})
                for n in likely[:3]
            ),
            otherwise=f"Choose one with case.{setting}.",
        )


def open_document(path: Path, encoding: str | None, notes: list[str]) -> Document:
    source, suffix, data = str(path), path.suffix.lower(), read_bytes(path)
    if suffix in _UNSUPPORTED_SUFFIXES or data.startswith(b"\xd0\xcf\x11\xe0"):
        raise EldlabError(
            f"{source} is in a format that eldlab does not read, or has a password. "
            "Save the table as xlsx or CSV."
        )
    if data.startswith(b"PK\x03\x04"):
        from eldlab.readers.formats.workbook import read_workbook

        return Document(source, "workbook", read_workbook(data, source))
    if b"MAT-file" in data[:30] or (suffix == ".mat" and b"\0" in data[:20]):
        return Document(source, "script", read_mat(data, source))
    text = decode_text(data, source, encoding, notes)
    if not text.strip():
        raise EldlabError(f"{source} is empty. Is it the right file, and was it saved?")
    if suffix == ".ipynb":
        suffix, text = ".py", _notebook_code(parse_json(text, source), source)
    if suffix in (".json", ".yaml", ".yml") or re.match(r'\s*(\[\s*)?\{\s*"', text[:1000]):
        is_yaml = suffix in (".yaml", ".yml")
        tree = parse_yaml(text, source) if is_yaml else parse_json(text, source)
        if isinstance(tree, dict) and FORMAT_KEY in tree and not is_yaml:
            return Document(source, "case", tree=json.loads(text, parse_int=_parse_json_integer))
        return Document(source, "tree", tree_to_grids(tree, source), tree)
    if (read := _choose_script_reader(suffix, text[:100_000])) and (grids := read(text, source)):
        return Document(source, "script", grids, text=text)
    return Document(source, "text", {"": parse_delimited_text(text, source)}, text=text)


def _choose_script_reader(suffix: str, opening: str) -> Callable[[str, str], dict[str, CellGrid]] | None:
    readers = {
        ".py": (_LOOKS_LIKE_PYTHON, read_python),
        ".gms": (_LOOKS_LIKE_GAMS, read_gams),
        ".m": (_LOOKS_LIKE_MATLAB, read_matlab),
    }
    if suffix in readers:
        return readers[suffix][1]
    return next((read for looks, read in readers.values() if looks.search(opening)), None)


def _notebook_code(notebook: Any, source: str) -> str:
    try:
        return "\n".join("".join(cell["source"]) for cell in notebook["cells"] if cell["cell_type"] == "code")
    except (KeyError, TypeError):
        raise EldlabError(f"{source} is not a Jupyter notebook. Export its code as a .py file.") from None


def _parse_json_integer(text: str) -> float:
    return int(text) if len(text) < 16 else float(text)
