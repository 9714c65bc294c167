"""Short searches whose results are recorded in algorithms/recorded.json, with their results versions.

The budgets are small, so that another processor's rounding seldom sends a search down another path.
"""

import json
from pathlib import Path

import numba
import numpy as np

import eldlab
from eldlab.algorithms import BUILT_IN
from eldlab.algorithms.lambda_hybrids import LambdaHybrid
from eldlab.algorithms.lambda_iteration import LambdaIteration
from eldlab.algorithms.parameters import ChoiceParameter
from eldlab.support.compiling import processor_id

RECORD = Path(__file__).parent / "algorithms/recorded.json"

_MACHINE = f"{processor_id()} numba {numba.__version__} numpy {np.__version__}"
# Many dispatches have equal costs in these settings, and rounding then decides between them.
_SENSITIVE_TO_ROUNDING = ("multifuel10", "ieee40 valve")
_REPEATS = 5
# Small enough for the rarer steps, such as a scout or a restart, to happen within the budget.
_SMALL = {"population": 12, "limit": 4}


def _settings(algorithm):
    """Yield the case, repair and parameters of each search: every feature, every repair and every option."""
    yield "ieee13", "slack", {}
    small = {name: value for name, value in _SMALL.items() if name in algorithm.parameters}
    for case, repair in (("gaing6", "proportional"), ("ieee15", "penalty"), ("ieee40", "valve")):
        yield case, repair, small
    yield "gaing15", "slack", small
    if not isinstance(algorithm, LambdaIteration | LambdaHybrid):  # these refuse several fuels
        yield "multifuel10", "slack", small
    for name, parameter in algorithm.parameters.items():
        if not isinstance(parameter, ChoiceParameter):
            continue
        for option in parameter.valid:
            if option != parameter.default:
                yield "ieee13", "slack", small | {name: option}


def results_of(name):
    """Return an algorithm's entry in the record. Each repeat's value depends on its whole search."""
    algorithm, values = BUILT_IN[name], {}
    for case, repair, params in _settings(algorithm):
        result = eldlab.solve(
            eldlab.load_case(case), name, params=params, repair=repair, evaluations=500, repeats=_REPEATS
        )
        label = " ".join([case, repair, *(f"{key}={value}" for key, value in params.items())])
        values[label] = [float(f"{mean:.12g}") for mean in result.convergence.mean(axis=1)]
    return {
        "code": algorithm.results_version(eldlab.load_case("ieee3")),
        "machine": _MACHINE,
        "results": values,
    }


def changed_settings(recorded, now):
    """Return the settings whose results differ from the record.

    On the kind of machine that made the record, one different repeat is enough. On another, rounding changes
    some searches, but a change to the code changes all repeats of a setting.
    """
    same = {
        label: np.isclose(values, now["results"].get(label, np.nan), rtol=1e-10, atol=0)
        for label, values in recorded["results"].items()
    }
    if recorded["machine"] == now["machine"]:
        return [label for label in same if not same[label].all()]
    return [label for label in same if not same[label].any() and not label.startswith(_SENSITIVE_TO_ROUNDING)]


def read_record():
    """Return the recorded results, by the algorithm's name."""
    return json.loads(RECORD.read_text(encoding="utf-8"))
