"""The code of a run: the evaluator's revision and the algorithm's, as in 2.1, or 2.HASH for a user's own.

A library's version follows, as in 2.1+3.0.3. Runs are skipped and pooled only if their codes agree.
The first release stored hashes of its source instead.
"""

from eldlab.algorithms.parameters import Algorithm, ChoiceParameter, NumberParameter, Parameter, Params
from eldlab.cases.model import Case
from eldlab.records.results import ParameterValue
from eldlab.records.results_versions import without_evaluator_revision
from eldlab.search.evaluator import revision_for

# Those hashes, which stand for revision 1: the evaluator's, followed by the algorithm's.
_FIRST_EVALUATOR = "bb593dd4"
_FIRST_ALGORITHMS = {
    "pso": "ebce1969", "ipso": "5177fb64", "abc": "e9a424f0", "gsa": "f94c6d7d", "tlbo": "8ec3cb6d",
    "csa": "2de17e3b", "ffa": "81ea312d", "ga": "55be8fc6", "bco": "e90e1e31", "de": "d797a9f5",
    "lshade": "dfa127d9", "lambda": "89c76b95", "nta": "3116f092", "hlipso": "cf513f43", "hliga": "2ee6e352",
    "hlibco": "881d7254",
}  # fmt: skip


def results_version_of(algorithm: Algorithm, case: Case) -> str:
    version = f"+{algorithm.library.version}" if algorithm.library else ""
    return f"{revision_for(case)}.{algorithm.identity.version if algorithm.identity else algorithm.revision}{version}"


def upgrade_results_version(stored: str, case: Case, version: str = "") -> str:
    """Return a stored code in today's form. A given `version` replaces that of a user's algorithm."""
    if stored.startswith(_FIRST_EVALUATOR):
        # The evaluator's revision 2 differs from 1 only where edges meet.
        evaluator = "1" if any(unit.has_snapped_edges for unit in case.units) else "2"
    else:
        evaluator = stored.partition(".")[0]
    return f"{evaluator}.{version or stored_algorithm_version(stored)}"


def stored_algorithm_version(stored: str) -> str:
    """Return the algorithm's revision in a stored code, or the version of a user's algorithm."""
    if not stored.startswith(_FIRST_EVALUATOR):
        return without_evaluator_revision(stored)
    own = stored.removeprefix(_FIRST_EVALUATOR)
    return "1" if own in _FIRST_ALGORITHMS.values() else own


def results_version_for_key(algorithm: Algorithm, case: Case) -> str:
    """Return the code for the key of a job or the name of a study.

    A built-in algorithm that is unchanged since the first release keeps that release's code, and so its keys.
    """
    if algorithm.is_built_in and algorithm.name in _FIRST_ALGORITHMS:
        first = _FIRST_EVALUATOR + _FIRST_ALGORITHMS[algorithm.name]
        if upgrade_results_version(first, case) == results_version_of(algorithm, case):
            return first
    return results_version_of(algorithm, case)


def params_for_key(algorithm: Algorithm, params: Params) -> Params:
    """Less each choice that is as it was before it existed, so that adding one changes no key."""
    return {
        name: _as_keyed(algorithm.parameters[name], value)
        for name, value in params.items()
        if not (
            isinstance(choice := algorithm.parameters[name], ChoiceParameter) and value == choice.formerly
        )
    }


def _as_keyed(parameter: Parameter, value: ParameterValue) -> object:
    """Return a whole value in the parameter's former type, since 2 and 2.0 give different keys."""
    if isinstance(parameter, NumberParameter) and parameter.former_type and float(value).is_integer():
        return parameter.former_type(value)
    return value
