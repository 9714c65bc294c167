"""The optimisation algorithms, and how one is found by its name.

All have the interface of `interface.Algorithm`. Each built-in algorithm has a module here, which describes it
as `ALGORITHM`. Other libraries' optimisers are in `libraries/`, and users' functions in `user_defined/`.
"""

from collections.abc import Callable, Iterable
from importlib import import_module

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
    novel_tanan_algorithm,
    pso,
    simulated_annealing,
    tlbo,
)
from eldlab.algorithms.built_in import BuiltInAlgorithm
from eldlab.algorithms.interface import Algorithm as Algorithm
from eldlab.algorithms.lambda_hybrids import excluded_optimum_note, make_hybrid
from eldlab.algorithms.libraries import LIBRARIES, library_algorithm, library_of
from eldlab.algorithms.user_defined.algorithm import from_function
from eldlab.cases.model import Case
from eldlab.errors import EldlabError, unknown_name_error
from eldlab.records.later_built_in_names import LATER_BUILT_INS
from eldlab.records.runs import Run
from eldlab.support.diagnostics import Diagnostic
from eldlab.support.suggested_settings import SuggestedCommand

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
    novel_tanan_algorithm,
)

# These names have always been refused for a user-defined algorithm. Never add one: a user may have it
# already. A new built-in algorithm goes into `LATER_BUILT_INS`.
RESERVED: dict[str, BuiltInAlgorithm] = {
    algorithm.name: algorithm
    for algorithm in (
        *(module.ALGORITHM for module in _RESERVED_MODULES),
        *(make_hybrid(module.ALGORITHM) for module in (pso, ga, bees_algorithm)),
    )
}
BUILT_IN: dict[str, BuiltInAlgorithm] = RESERVED | {
    name: import_module(f"{__name__}.{module}").ALGORITHM for name, module in LATER_BUILT_INS.items()
}

AlgorithmLike = str | Callable[..., object] | Algorithm


def find_algorithm(algorithm: AlgorithmLike) -> Algorithm:
    """Return the `Algorithm` for a built-in name, for a library's optimiser, or for a user's function."""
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
    """Return the error for an unknown name of an algorithm, with advice on how to find the right name."""
    if name.lower().startswith("bee"):
        return EldlabError(
            f"'{name}' could be two algorithms. Choose 'abc' for Karaboga's artificial bee colony, "
            "or 'bco' for the Bees Algorithm."
        )
    search = SuggestedCommand({"task": "list", "list.search": name.rpartition(".")[2]})
    return EldlabError(
        f"{unknown_name_error('algorithm', name, choices)} Those of {', '.join(LIBRARIES)} are named as in "
        f"mealpy.OriginalGWO. To look for one: {search}"
    )


def require_unreserved_name(name: str) -> None:
    """Raise an error if a user-defined algorithm that is to be tracked has the name of a built-in one."""
    if name in RESERVED:
        raise EldlabError(f"Your algorithm is named {name}, like a built-in one. Give it another name.")


def require_supported(algorithm: Algorithm, case: Case) -> None:
    """Raise an error if the case has a trait that the algorithm cannot take, and name algorithms that can."""
    for trait, reason in algorithm.unsupported_traits.items():
        if trait in case.traits:
            able = ", ".join(
                name for name, other in BUILT_IN.items() if trait not in other.unsupported_traits
            )
            raise EldlabError(
                f"{algorithm.name} cannot take {case.name}, which has {trait}: {reason}. "
                f"Use one of {able}, a library's or your own."
            )


def run_diagnostics(run: Run) -> tuple[Diagnostic, ...]:
    """Return all notes and warnings of a tracked run, including the one that needs the proven optimum."""
    if run.narrowing_gap:
        return (*run.result.diagnostics, excluded_optimum_note(run))
    return run.result.diagnostics
