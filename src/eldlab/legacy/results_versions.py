"""Translate between today's results versions and the hashes that the first release stored in their place.

The first release stored a hash of the evaluator's source, followed by a hash of the algorithm's source.
Each of those hashes stands for revision 1.
"""

import re

from eldlab.cases.model import Case
from eldlab.records.results_versions import without_evaluator_revision

_EVALUATOR_HASH = "bb593dd4"
_BUILT_IN_HASHES = {
    "pso": "ebce1969", "ipso": "5177fb64", "abc": "e9a424f0", "gsa": "f94c6d7d", "tlbo": "8ec3cb6d",
    "csa": "2de17e3b", "ffa": "81ea312d", "ga": "55be8fc6", "bco": "e90e1e31", "de": "d797a9f5",
    "lshade": "dfa127d9", "lambda": "89c76b95", "nta": "3116f092", "hlipso": "cf513f43", "hliga": "2ee6e352",
    "hlibco": "881d7254",
}  # fmt: skip
_ANY_HASH = re.compile("[0-9a-f]{8}")


def upgrade_results_version(stored: str, case: Case, version: str = "") -> str:
    """Return a stored results version in today's form.

    If `version` is given, it replaces the stored version of a user-defined algorithm.
    """
    if stored.startswith(_EVALUATOR_HASH):
        # Revision 2 of the evaluator differs from revision 1 only on units whose edges are snapped together.
        evaluator = "1" if any(unit.has_snapped_edges for unit in case.units) else "2"
    else:
        evaluator = stored.partition(".")[0]
    return f"{evaluator}.{version or stored_algorithm_version(stored)}"


def stored_algorithm_version(stored: str) -> str:
    """Return the algorithm's part of a stored results version: a revision, or a user-defined version."""
    if not stored.startswith(_EVALUATOR_HASH):
        return without_evaluator_revision(stored)
    algorithm_hash = stored.removeprefix(_EVALUATOR_HASH)
    return "1" if algorithm_hash in _BUILT_IN_HASHES.values() else algorithm_hash


def results_version_for_key(algorithm: str, results_version: str, case: Case) -> str:
    """Return the form of a results version that goes into the key of a job or the name of a study.

    A built-in algorithm that has not changed since the first release keeps the hashes of that release, so
    that its stored runs and studies are still found.
    """
    if algorithm in _BUILT_IN_HASHES:
        first_release = _EVALUATOR_HASH + _BUILT_IN_HASHES[algorithm]
        if upgrade_results_version(first_release, case) == results_version:
            return first_release
    return results_version


def is_first_release_hash(version: str) -> bool:
    """Return whether the version of a user-defined algorithm is a hash that the first release made."""
    return bool(_ANY_HASH.fullmatch(version))
