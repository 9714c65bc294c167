"""Opening of an input file: its format is detected, and its contents become named grids of cells."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from eldlab.cases.case_file import FORMAT_KEY, case_from_dict
from eldlab.cases.model import Case
from eldlab.errors import EldlabError, unknown_name_error
from eldlab.readers.ambiguous_files import AmbiguityError, FileInterpretation
from eldlab.readers.formats.cell_grid import CellGrid
from eldlab.readers.formats.delimited_text import parse_delimited_text
from eldlab.readers.formats.json_yaml import parse_json, parse_yaml, tree_to_grids
from eldlab.readers.formats.mat_file import read_mat
from eldlab.readers.formats.scripts.gams import read_gams
from eldlab.readers.formats.scripts.matlab import read_matlab
from eldlab.readers.formats.scripts.python import read_python
from eldlab.readers.formats.text_encoding import decode_text, read_bytes
from eldlab.support.diagnostics import Diagnostic
from eldlab.support.suggested_settings import SuggestedSettingName

_UNSUPPORTED_SUFFIXES = (".xls", ".xlsb", ".ods", ".pdf", ".doc", ".docx", ".numbers", ".mlx", ".gdx")
_OLD_OFFICE_SIGNATURE = b"\xd0\xcf\x11\xe0"  # also of an xlsx workbook with a password
_ZIP_SIGNATURE = b"PK\x03\x04"  # an xlsx workbook is a zip archive
_LOOKS_LIKE_MATLAB = re.compile(r"^[ \t]*[A-Za-z][\w.]{0,60} *=[^\n\[=]{0,30}\[", re.MULTILINE)
_LOOKS_LIKE_PYTHON = re.compile(r"^(?:import|from) numpy\b|= *np\.array\(", re.MULTILINE)
_LOOKS_LIKE_GAMS = re.compile(r"^table +\w+ *\(\w+, *[\w*]+\)", re.IGNORECASE | re.MULTILINE)


@dataclass
class OpenedInputFile:
    """An opened input file of any format, with its contents as named grids of cells.

    The `grids` are the sheets of a workbook, the variables of a script, or the keys of a JSON or YAML file
    (the kind "tree"). A text table has one grid, whose name is empty. The kind "case" is a case.json of
    eldlab.
    """

    source: str
    kind: Literal["text", "workbook", "script", "tree", "case"]
    grids: dict[str, CellGrid] = field(default_factory=dict)
    tree: Any = None
    text: str = ""

    def grid(self, name: str) -> CellGrid:
        """Return the grid with this name, or raise an error if its values could not be read."""
        if problem := self.grids[name].problem:
            raise EldlabError(problem)
        return self.grids[name]

    def stored_case(self) -> Case:
        """Return the case that this file holds, if the file is a case.json of eldlab."""
        try:
            return case_from_dict(self.tree)
        except EldlabError as error:
            raise EldlabError(f"{self.source}: {error}") from None

    def resolve_name(self, chosen: str | int) -> str:
        """Return the name of the sheet or variable that the user chose by name, or by a sheet's number."""
        names = list(self.grids)
        if str(chosen) in names:
            return str(chosen)
        if self.kind == "workbook" and str(chosen) in map(str, range(1, len(names) + 1)):
            return names[int(chosen) - 1]
        raise unknown_name_error(f"{self._grid_noun} of {self.source}", chosen, names)

    def require_one(self, candidates: list[str], keyword: str) -> str:
        """Return the only candidate sheet or variable, or raise an error if there are none or several.

        `keyword` is the keyword of `load_case` with which the user can choose among several.
        """
        if not candidates:
            unread = [grid for grid in self.grids.values() if grid.problem]
            advice = "Is it the right file?"
            if unread:
                advice = max(unread, key=lambda grid: grid.provenance.literal_count).problem
            raise EldlabError(f"{self.source} holds no table. {advice}")
        if len(candidates) == 1:
            return candidates[0]
        names = ", ".join(candidates[:20])
        raise AmbiguityError(
            f"{self.source} has several {self._grid_noun}s that could be meant: {names}.",
            *(
                FileInterpretation(f"it is {name}", {keyword: self._easiest_choice(name)})
                for name in candidates[:3]
            ),
            otherwise=f"Choose one with {SuggestedSettingName(f'case.{keyword}')}.",
        )

    @property
    def _grid_noun(self) -> str:
        return "sheet" if self.kind == "workbook" else "variable"

    def _easiest_choice(self, name: str) -> str | int:
        """Return the name of a sheet or variable, or the sheet's number if its name is hard to type."""
        if self.kind != "workbook" or name not in self.grids or re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII):
            return name
        number = list(self.grids).index(name) + 1
        # A sheet that has this number as its name would be taken instead.
        return number if self.resolve_name(number) == name else name


def open_document(path: Path, encoding: str | None, notes: list[Diagnostic]) -> OpenedInputFile:
    """Read a file of any supported format into named grids of cells.

    The format is detected from the contents and the suffix. A guessed text encoding is reported in `notes`.
    """
    source, suffix, data = str(path), path.suffix.lower(), read_bytes(path)
    if suffix in _UNSUPPORTED_SUFFIXES or data.startswith(_OLD_OFFICE_SIGNATURE):
        raise EldlabError(
            f"{source} is in a format that eldlab does not read, or has a password. "
            "Save the table as xlsx or CSV."
        )
    if data.startswith(_ZIP_SIGNATURE):
        from eldlab.readers.formats.workbook import read_workbook

        return OpenedInputFile(source, "workbook", read_workbook(data, source))
    if b"MAT-file" in data[:30] or (suffix == ".mat" and b"\0" in data[:20]):
        return OpenedInputFile(source, "script", read_mat(data, source))
    text = decode_text(data, source, encoding, notes)
    if not text.strip():
        raise EldlabError(f"{source} is empty. Is it the right file, and was it saved?")
    if suffix == ".ipynb":
        suffix, text = ".py", _notebook_code(parse_json(text, source), source)
    if suffix in (".json", ".yaml", ".yml") or re.match(r'\s*(\[\s*)?\{\s*"', text[:1000]):
        is_yaml = suffix in (".yaml", ".yml")
        tree = parse_yaml(text, source) if is_yaml else parse_json(text, source)
        if isinstance(tree, dict) and FORMAT_KEY in tree and not is_yaml:
            return OpenedInputFile(source, "case", tree=json.loads(text, parse_int=_parse_json_integer))
        return OpenedInputFile(source, "tree", tree_to_grids(tree, source), tree)
    read_script = _choose_script_reader(suffix, text[:100_000])
    if read_script and (grids := read_script(text, source)):
        return OpenedInputFile(source, "script", grids, text=text)
    return OpenedInputFile(source, "text", {"": parse_delimited_text(text, source)}, text=text)


def _choose_script_reader(suffix: str, opening: str) -> Callable[[str, str], dict[str, CellGrid]] | None:
    """Return the reader for a Python, GAMS or MATLAB file, or None if the file is not a script."""
    readers = {
        ".py": (_LOOKS_LIKE_PYTHON, read_python),
        ".gms": (_LOOKS_LIKE_GAMS, read_gams),
        ".m": (_LOOKS_LIKE_MATLAB, read_matlab),
    }
    if suffix in readers:
        return readers[suffix][1]
    return next((read for pattern, read in readers.values() if pattern.search(opening)), None)


def _notebook_code(notebook: Any, source: str) -> str:
    try:
        return "\n".join("".join(cell["source"]) for cell in notebook["cells"] if cell["cell_type"] == "code")
    except (KeyError, TypeError):
        raise EldlabError(f"{source} is not a Jupyter notebook. Export its code as a .py file.") from None


def _parse_json_integer(text: str) -> float:
    return int(text) if len(text) < 16 else float(text)
