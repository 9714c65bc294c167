"""What eldlab needs to know of a library."""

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
    """Of its docstring, less markup and the signature with which a compiled class's opens."""
    text = re.sub(r"^__init__.*\s*|:\w+:|[`~]", "", inspect.getdoc(optimiser) or "")
    return textwrap.shorten(re.split(r"\.(?:\s|$)|\n\n|(?<=\))\n", text)[0], 80, placeholder=" ...")


@dataclass(frozen=True)
class LibraryAdapter:
    """`optimisers` are its classes or functions by name, and `defaults` gives one's keywords.

    `build(optimiser, params)` makes it, which lets the library refuse the parameters: those that are not
    at their defaults. `search(optimiser, params, problem, seed)` runs it once, with its schedules laid over
    the remaining budget. `takes_repair(name)` says whether a repair in place reaches its later proposals.
    """

    optimisers: Mapping[str, Any]
    defaults: Callable[[Any], dict[str, Any]]
    build: Callable[[Any, Params], Any]
    search: Callable[[Any, Params, Problem, int], None]
    supports_write_back: Callable[[str], bool] = lambda name: False
    title: Callable[[Any], str] = first_sentence


def remaining_per_generation(problem: Problem) -> Iterator[int]:
    """The evaluations left before each generation. It ends if the optimiser has stopped asking for any."""
    at_start, before, idle = problem.remaining, -1, 0
    while (left := problem.remaining) and idle < _MAX_IDLE_GENERATIONS:
        before, idle = left, idle + 1 if left == before else 0
        yield left
    if left and left == at_start:
        raise EldlabError("after its first population it prices nothing")
