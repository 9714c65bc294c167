"""The built-in algorithms. Each module holds one, as `ALGORITHM`."""

from collections.abc import Callable, Iterable

from eldlab.algorithms import (
    artificial_bee_colony,
    bees_algorithm,
    cuckoo_search,
    de,
    evolutionary_programming,
    firefly,
    ga,
    gravitational_search,
    harmony_search,
    ipso,
    lambda_iteration,
    lshade,
    pso,
    random_search,
    simulated_annealing,
    tanan_sweep,
    tlbo,
)
from eldlab.algorithms.lambda_hybrids import make_hybrid
from eldlab.algorithms.libraries import LIBRARIES, library_algorithm, library_of
from eldlab.algorithms.libraries.legacy import ADDED
from eldlab.algorithms.parameters import Algorithm, ChoiceParameter, Params
from eldlab.algorithms.user_defined.algorithm import from_function
from eldlab.cases.model import Case
from eldlab.errors import EldlabError, unknown_name_error
from eldlab.support.shell import command_line

_RESERVED_MODULES = (
    pso,
    ipso,
    artificial_bee_colony,
    gravitational_search,
    tlbo,
    cuckoo_search,
    firefly,
    ga,
    bees_algorithm,
    de,
    lshade,
    simulated_annealing,
    evolutionary_programming,
    harmony_search,
    lambda_iteration,
    tanan_sweep,
)

# These names have always been refused for a user's algorithm. Never add one: a user may have it already.
RESERVED: dict[str, Algorithm] = {
    algorithm.name: algorithm
    for algorithm in (
        *(m.ALGORITHM for m in _RESERVED_MODULES),
        *(make_hybrid(m.ALGORITHM) for m in (pso, ga, bees_algorithm)),
    )
}
# The later algorithms do not reserve their names, so a user's own algorithm of that name keeps running.
BUILT_IN = RESERVED | {module.ALGORITHM.name: module.ALGORITHM for module in (random_search,)}

AlgorithmLike = str | Callable[..., object] | Algorithm


def find_algorithm(algorithm: AlgorithmLike) -> Algorithm:
    """A built-in or a library's by name, or the user's own function."""
    if isinstance(algorithm, Algorithm):
        return algorithm
    if callable(algorithm):
        return from_function(algorithm)
    if isinstance(algorithm, str) and algorithm in BUILT_IN:
        return BUILT_IN[algorithm]
    if isinstance(algorithm, str) and library_of(algorithm):
        return library_algorithm(algorithm)
    raise unknown_algorithm_error(str(algorithm), BUILT_IN)


def unknown_algorithm_error(name: str, choices: Iterable[str]) -> EldlabError:
    if name.lower().startswith("bee"):
        return EldlabError(
            f"'{name}' could be two algorithms. Choose 'abc' for Karaboga's artificial bee colony, "
            "or 'bco' for the Bees Algorithm."
        )
    search = command_line(["python", "run.py", "task=list", f"list.search={name.rpartition('.')[2]}"])
    return EldlabError(
        f"{unknown_name_error('algorithm', name, choices)} Those of {', '.join(LIBRARIES)} are named as in "
        f"mealpy.OriginalGWO. To look for one: {search}"
    )


def require_unreserved_name(name: str) -> None:
    """For a user's algorithm that is to be tracked."""
    if name in RESERVED:
        raise EldlabError(f"Your algorithm is named {name}, like a built-in one. Give it another name.")


def require_suited(algorithm: Algorithm, case: Case) -> None:
    if case.is_multi_period and algorithm.against_days:
        able = ", ".join(name for name, other in BUILT_IN.items() if not other.against_days)
        raise EldlabError(
            f"{algorithm.name} cannot take {case.name}, which is a day: {algorithm.against_days}. "
            f"Use one of {able}, a library's or your own."
        )


def missing_legacy_defaults(algorithm: str, stored: Params) -> Params:
    """What held for stored parameters that are older than some of their algorithm's choices."""
    if algorithm in ADDED:  # a store must open without the library
        return {name: value for name, value in ADDED[algorithm].items() if name not in stored}
    parameters = RESERVED[algorithm].parameters if algorithm in RESERVED else {}
    return {
        name: parameter.formerly
        for name, parameter in parameters.items()
        if name not in stored and isinstance(parameter, ChoiceParameter) and parameter.formerly is not None
    }
