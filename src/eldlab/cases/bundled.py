"""The test systems that ship with eldlab."""

import json
from functools import cache
from pathlib import Path

from eldlab.cases.case_file import case_from_dict
from eldlab.cases.model import Case
from eldlab.errors import unknown_name_error

_DATA = Path(__file__).parent / "data"


def bundled_names() -> list[str]:
    """Return the names of all bundled cases, in alphabetical order."""
    return sorted(path.stem for path in _DATA.glob("*.json"))


def single_period_names() -> list[str]:
    """Return the names of the bundled cases for static dispatch."""
    return [name for name in bundled_names() if not bundled_case(name).is_multi_period]


def multi_period_names() -> list[str]:
    """Return the names of the bundled cases for dynamic dispatch."""
    return [name for name in bundled_names() if bundled_case(name).is_multi_period]


def smallest_of_same_kind(case: Case) -> str:
    """Return the name of a small bundled case that needs the same compiled code as this case."""
    return "ded5" if case.is_multi_period else "ieee3"


@cache
def bundled_case(name: str) -> Case:
    """Return the bundled case of this name. It is read only once in a process."""
    if name not in bundled_names():
        raise unknown_name_error("case", name, bundled_names())
    return case_from_dict(json.loads((_DATA / f"{name}.json").read_text(encoding="utf-8")))
