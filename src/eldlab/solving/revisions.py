"""TRANSITION: use `Algorithm.results_version` and `eldlab.legacy`."""

from eldlab.algorithms.interface import Algorithm
from eldlab.algorithms.parameters import Params
from eldlab.cases.model import Case
from eldlab.legacy import parameters, results_versions

upgrade_results_version = results_versions.upgrade_results_version
stored_algorithm_version = results_versions.stored_algorithm_version


def results_version_of(algorithm: Algorithm, case: Case) -> str:
    return algorithm.results_version(case)


def results_version_for_key(algorithm: Algorithm, case: Case) -> str:
    return results_versions.results_version_for_key(algorithm.name, algorithm.results_version(case), case)


def params_for_key(algorithm: Algorithm, params: Params) -> Params:
    return parameters.params_for_key(algorithm.name, params)
