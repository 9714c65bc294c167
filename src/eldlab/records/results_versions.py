"""The parts of a run's code, such as 2.1, 2.1+3.0.3 or 2.3f2a1c9b04de-2.

Before the dot is the evaluator's revision. After it is the revision of a built-in algorithm or of a library's
adapter, or the version of a user-defined algorithm. That version is a hash of the function. A number follows
it if the same function has given other results before.
"""

import re

_USER_DEFINED = re.compile(r"\d+\.[0-9a-f]{8,}(-\d+)?")
_SHOWN_CHARACTERS = 8


def is_user_defined(code: str) -> bool:
    return bool(_USER_DEFINED.fullmatch(code))


def is_built_in(code: str) -> bool:
    return "+" not in code and not is_user_defined(code)


def without_evaluator_revision(code: str) -> str:
    return code.partition(".")[2] or code


def without_number(version: str) -> str:
    """Return a user-defined algorithm's version, or its whole code, up to the end of the hash."""
    return version.partition("-")[0]


def short_version(code: str) -> str:
    """Return the code as labels show it, with only the start of a hash."""
    if "+" in code:
        return code
    start, dash, number = code.partition("-")
    return start[:_SHOWN_CHARACTERS] + dash + number
