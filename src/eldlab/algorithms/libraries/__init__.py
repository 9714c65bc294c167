"""Other libraries' optimisers, named as in mealpy.OriginalGWO. Each library's module has its `ADAPTER`."""

import logging
from difflib import get_close_matches
from functools import cache
from importlib import import_module
from importlib.metadata import version
from importlib.util import find_spec

from eldlab.algorithms.libraries.adapter import LibraryAdapter
from eldlab.algorithms.libraries.algorithm import LibrarySearch
from eldlab.algorithms.libraries.legacy import with_history
from eldlab.algorithms.libraries.parameter_discovery import discover_parameters
from eldlab.algorithms.libraries.stall_detection import STALLING
from eldlab.algorithms.parameters import Algorithm, LibraryVersion
from eldlab.errors import EldlabError
from eldlab.support.shell import install_command

LIBRARIES = ("mealpy", "niapy", "pygmo", "pymoo", "scipy")

_INSTALL_FLAGS = {"mealpy": ["--no-deps"]}  # it asks for an old NumPy, and works with today's
REVISION = 1  # raise it with any change here to the results of all optimisers


def library_of(name: str) -> str:
    """Empty if `name` is not of the form library.optimiser."""
    library, dot, _ = name.lower().partition(".")
    return library if dot and library in LIBRARIES else ""


def is_installed(library: str) -> bool:
    return find_spec(library) is not None


def how_to_install(library: str) -> str:
    return install_command(*_INSTALL_FLAGS.get(library, ()), library)


def adapter_for(library: str) -> LibraryAdapter:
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
        logging.root.handlers[:] = handlers  # NiaPy sets up the whole program's logging


def optimiser_titles(library: str) -> dict[str, str]:
    """By full name."""
    adapter = adapter_for(library)
    return {f"{library}.{name}": adapter.title(found) for name, found in sorted(adapter.optimisers.items())}


def library_algorithm(name: str) -> Algorithm:
    return _build_algorithm(
        require_known_optimiser(name), LibraryVersion(library_of(name), version(library_of(name)))
    )


@cache
def _build_algorithm(name: str, source: LibraryVersion) -> Algorithm:
    library, _, own_name = name.partition(".")
    adapter = adapter_for(library)
    optimiser = adapter.optimisers[own_name]
    parameters = {
        key: with_history(name, key, parameter)
        for key, parameter in discover_parameters(optimiser, adapter).items()
    }
    search = LibrarySearch(name, source, adapter, optimiser, parameters)
    return Algorithm(
        name,
        adapter.title(optimiser),
        "",
        search,
        parameters,
        check=search.check,
        revision=REVISION + 1 if name in STALLING else REVISION,
        library=source,
        supports_write_back=adapter.supports_write_back(own_name),
    )


def require_known_optimiser(name: str) -> str:
    """Not with `errors.unknown`, which would list hundreds."""
    library, typed = library_of(name), name.rpartition(".")[2].lower()
    known = [f"{library}.{own}" for own in sorted(adapter_for(library).optimisers)]
    if name in known:
        return name
    by_lower = {full.partition(".")[2].lower(): full for full in known}
    initials = {own: "".join(filter(str.isupper, full)).lower() for own, full in by_lower.items()}
    meant = [own for own in by_lower if typed in (own, own.removeprefix("original"), initials[own])]
    holding = [own for own in sorted(by_lower, key=len) if typed in own]
    near = [by_lower[own] for own in (meant or holding or get_close_matches(typed, by_lower))[:3] if typed]
    hint = f" Did you mean {' or '.join(near)}?" if near else ""
    raise EldlabError(
        f"Unknown algorithm '{name}'.{hint} {library} has {len(known)} for one objective of many real "
        f"variables. To list them: python run.py task=list list.search={library}"
    )
