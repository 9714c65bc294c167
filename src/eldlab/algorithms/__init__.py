"""The built-in algorithms. Each module holds one, as `ALGORITHM`."""

from collections.abc import Callable

from eldlab.algorithms import abc, bco, csa, de, ffa, ga, gsa, ipso, lambda_iteration, lshade, nta, pso, tlbo
from eldlab.algorithms.custom import from_function
from eldlab.algorithms.lambda_box import hybrid
from eldlab.algorithms.spec import Algorithm, Choice, Params
from eldlab.errors import EldlabError, unknown

_PLAIN = (pso, ipso, abc, gsa, tlbo, csa, ffa, ga, bco, de, lshade, lambda_iteration, nta)

BUILT_IN: dict[str, Algorithm] = {
    algorithm.name: algorithm
    for algorithm in (*(m.ALGORITHM for m in _PLAIN), *(hybrid(m.ALGORITHM) for m in (pso, ga, bco)))
}

AlgorithmLike = str | Callable[..., object] | Algorithm


def find_algorithm(algorithm: AlgorithmLike) -> Algorithm:
    """A built-in by name, or the user's own function."""
    if isinstance(algorithm, Algorithm):
        return algorithm
    if callable(algorithm):
        return from_function(algorithm)
    refuse_ambiguous(str(algorithm))
    if not isinstance(algorithm, str) or algorithm not in BUILT_IN:
        raise unknown("algorithm", algorithm, BUILT_IN)
    return BUILT_IN[algorithm]


def refuse_ambiguous(name: str) -> None:
    if name.lower().startswith("bee"):
        raise EldlabError(
            f"'{name}' could be two algorithms. Choose 'abc' for Karaboga's artificial bee colony, "
            "or 'bco' for the Bees Algorithm."
        )


def refuse_taken(name: str) -> None:
    """For a user's algorithm that is to be tracked."""
    if name in BUILT_IN:
        raise EldlabError(f"Your algorithm is named {name}, like a built-in one. Give it another name.")


def former_choices(algorithm: str, stored: Params) -> Params:
    """What held for stored parameters that are older than some of their algorithm's choices."""
    parameters = BUILT_IN[algorithm].parameters if algorithm in BUILT_IN else {}
    return {
        name: parameter.formerly
        for name, parameter in parameters.items()
        if name not in stored and isinstance(parameter, Choice) and parameter.formerly is not None
    }
