"""Read the parts of a run's results version, such as 2.1, 2.1+3.0.3 or 2.3f2a1c9b04de-2.

The number before the dot is the evaluator's revision. What follows the dot depends on the kind of algorithm:

- built-in: its revision
- from a library: the revision of the adapter, a plus sign, and the library's version
- user-defined: a hash of the function, with a number after it if that code has given other results before

Runs are reused and pooled only if their results versions are equal. MLflow and reports call it the `code`.
"""

import re

_USER_DEFINED = re.compile(r"\d+\.[0-9a-f]{8,}(-\d+)?")
_SHOWN_CHARACTERS = 8


def is_user_defined(results_version: str) -> bool:
    """Return whether a results version belongs to a user-defined algorithm."""
    return bool(_USER_DEFINED.fullmatch(results_version))


def is_built_in(results_version: str) -> bool:
    """Return whether a results version belongs to a built-in algorithm."""
    return "+" not in results_version and not is_user_defined(results_version)


def without_evaluator_revision(results_version: str) -> str:
    """Return the algorithm's part of a results version, which is the part after the first dot."""
    return results_version.partition(".")[2] or results_version


def without_number(version: str) -> str:
    """Return a user-defined algorithm's version without the number, such as -2, that follows its hash."""
    return version.partition("-")[0]


def short_version(results_version: str) -> str:
    """Return a results version as labels show it, with only the first characters of a hash."""
    if "+" in results_version:
        return results_version
    start, dash, number = results_version.partition("-")
    return start[:_SHOWN_CHARACTERS] + dash + number
