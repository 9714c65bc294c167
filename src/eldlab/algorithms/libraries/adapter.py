"""`LibraryAdapter`: the functions that eldlab needs to run the optimisers of one library."""

import inspect
import re
import textwrap
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from eldlab.algorithms.parameters import Params
from eldlab.errors import EldlabError
from eldlab.search.problem import Problem

_MAX_IDLE_GENERATIONS = 1_000


def first_sentence(optimiser: Any) -> str:
    """Return the first sentence of an optimiser's docstring, as a short title without markup.

    The docstring of a compiled class opens with its signature, which is skipped.
    """
    text = re.sub(r"^__init__.*\s*|:\w+:|[`~]", "", inspect.getdoc(optimiser) or "")
    return textwrap.shorten(re.split(r"\.(?:\s|$)|\n\n|(?<=\))\n", text)[0], 80, placeholder=" ...")


@dataclass(frozen=True)
class LibraryAdapter:
    """The optimisers of one library, and the functions with which eldlab inspects and runs them.

    Attributes:
        optimisers: The library's classes or functions, by name.
        defaults: `defaults(optimiser)` returns the default of each of its keywords.
        build: `build(optimiser, params)` makes the optimiser, so that the library can refuse the parameters.
            `params` holds only the values that differ from their defaults.
        search: `search(optimiser, params, problem, seed)` runs the optimiser once. A parameter that changes
            over the iterations must reach its last value when the remaining budget ends.
        supports_write_back: Returns, for an optimiser's name, whether a dispatch that is repaired in place
            affects its later proposals.
        title: `title(optimiser)` returns a one-line description.
    """

    optimisers: Mapping[str, Any]
    defaults: Callable[[Any], dict[str, Any]]
    build: Callable[[Any, Params], Any]
    search: Callable[[Any, Params, Problem, int], None]
    supports_write_back: Callable[[str], bool] = lambda name: False
    title: Callable[[Any], str] = first_sentence


def remaining_per_generation(problem: Problem) -> Iterator[int]:
    """Yield the number of evaluations that remain before each generation, until the budget is spent.

    It also ends if the optimiser has asked for no evaluation in many generations.
    """
    at_start, before, idle = problem.remaining, -1, 0
    while (remaining := problem.remaining) and idle < _MAX_IDLE_GENERATIONS:
        idle = idle + 1 if remaining == before else 0
        before = remaining
        yield remaining
    if remaining and remaining == at_start:
        raise EldlabError("after its first population it evaluates nothing")
