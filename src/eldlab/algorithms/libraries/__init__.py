"""The optimisers of other libraries, which are named as in mealpy.OriginalGWO.

Each library has a module here, which holds its `ADAPTER`.
"""

import logging
from difflib import get_close_matches
from functools import cache
from importlib import import_module
from importlib.metadata import version
from importlib.util import find_spec

from eldlab.algorithms.libraries.adapter import LibraryAdapter
from eldlab.algorithms.libraries.algorithm import LibraryAlgorithm
from eldlab.algorithms.libraries.parameter_discovery import discover_parameters
from eldlab.errors import EldlabError
from eldlab.support.shell import install_command
from eldlab.support.suggested_settings import SuggestedCommand

LIBRARIES = ("mealpy", "niapy", "pygmo", "pymoo", "scipy")

_INSTALL_FLAGS = {"mealpy": ["--no-deps"]}  # it asks for an old NumPy, but works with today's
_MAX_SUGGESTIONS = 3


def library_of(name: str) -> str:
    """Return the library in a name such as mealpy.OriginalGWO, or "" if the name starts with no library."""
    library, dot, _ = name.lower().partition(".")
    return library if dot and library in LIBRARIES else ""


def is_installed(library: str) -> bool:
    """Return whether Python can find the library, without importing it."""
    return find_spec(library) is not None


def how_to_install(library: str) -> str:
    """Return the command that installs the library."""
    return install_command(*_INSTALL_FLAGS.get(library, ()), library)


def adapter_for(library: str) -> LibraryAdapter:
    """Import a library and return its adapter. Raise an error if it is missing or has an unknown version."""
    if not is_installed(library):
        raise EldlabError(f"{library} is not installed. Install it: {how_to_install(library)}")
    handlers = logging.root.handlers[:]
    try:
        return import_module(f"{__name__}.{library}").ADAPTER  # type: ignore[no-any-return]
    except ImportError as error:
        raise EldlabError(
            f"{library} {version(library)} cannot be imported, or is not a version that eldlab knows "
            f"({error}). Upgrade it: {how_to_install(library)} --upgrade"
        ) from None
    finally:
        logging.root.handlers[:] = handlers  # NiaPy sets up the logging of the whole program


def optimiser_titles(library: str) -> dict[str, str]:
    """Return a one-line title for each optimiser of a library, by the optimiser's full name."""
    adapter = adapter_for(library)
    return {f"{library}.{name}": adapter.title(found) for name, found in sorted(adapter.optimisers.items())}


def library_algorithm(name: str) -> LibraryAlgorithm:
    """Return the algorithm for the full name of a library's optimiser."""
    require_known_optimiser(name)
    return _build_algorithm(name, version(library_of(name)))


@cache
def _build_algorithm(name: str, library_version: str) -> LibraryAlgorithm:
    library, _, short_name = name.partition(".")
    adapter = adapter_for(library)
    optimiser = adapter.optimisers[short_name]
    return LibraryAlgorithm(
        name=name,
        title=adapter.title(optimiser),
        parameters=discover_parameters(name, optimiser, adapter),
        supports_write_back=adapter.supports_write_back(short_name),
        library_name=library,
        library_version=library_version,
        adapter=adapter,
        optimiser=optimiser,
    )


def require_known_optimiser(name: str) -> str:
    """Return the name if the library has this optimiser. Otherwise raise an error with similar names.

    The error is not `unknown_name_error`, which would list hundreds of optimisers.
    """
    library = library_of(name)
    known = [f"{library}.{short_name}" for short_name in sorted(adapter_for(library).optimisers)]
    if name in known:
        return name
    similar = _similar_names(name.rpartition(".")[2].lower(), known)
    hint = f" Did you mean {' or '.join(similar)}?" if similar else ""
    raise EldlabError(
        f"Unknown algorithm '{name}'.{hint} {library} has {len(known)} for one objective of many real "
        f"variables. To list them: {SuggestedCommand({'task': 'list', 'list.search': library})}"
    )


def _similar_names(typed: str, known: list[str]) -> list[str]:
    """Return the full names that the user may have meant: by name or initials, by a part, or by spelling."""
    if not typed:
        return []
    full_names = {full.partition(".")[2].lower(): full for full in known}
    initials = {short: "".join(filter(str.isupper, full)).lower() for short, full in full_names.items()}
    matches = [
        short for short in full_names if typed in (short, short.removeprefix("original"), initials[short])
    ]
    if not matches:
        matches = [short for short in sorted(full_names, key=len) if typed in short]
    if not matches:
        matches = get_close_matches(typed, full_names)
    return [full_names[short] for short in matches[:_MAX_SUGGESTIONS]]
