"""task=list: print the cases and algorithms that can be chosen, or search the algorithms by name."""

import re
from importlib.metadata import version

from eldlab.algorithms import BUILT_IN, RESERVED, Algorithm, find_algorithm
from eldlab.algorithms.libraries import LIBRARIES, optimiser_titles
from eldlab.cases.bundled import bundled_case, bundled_names
from eldlab.errors import EldlabError
from eldlab.support import console
from eldlab.support.disk import bundled_conf
from eldlab.support.suggested_settings import SuggestedCommand
from eldlab.tasks import config_file_lookup, terminal
from eldlab.tasks.job_config import HydraJobConfig
from eldlab.tasks.setting_parsers import AcceptedSettings, parse_names

ACCEPTED_SETTINGS = AcceptedSettings({"list.search": parse_names})

_MAX_DESCRIBED = 20  # a search that finds more algorithms prints only their names


def run(job: HydraJobConfig) -> None:
    """Print everything that can be chosen or, with `list.search`, only the algorithms that match."""
    library_titles, library_statuses = _survey_libraries()
    query = job.config.get("list", {}).get("search")
    if query is not None:
        built_in_titles = {name: algorithm.title for name, algorithm in BUILT_IN.items()}
        _show_matching_algorithms(str(query), built_in_titles | library_titles)
        for library, status in library_statuses.items():
            if not any(name.startswith(f"{library}.") for name in library_titles):
                console.status(f"Not searched: {status}")
        return

    _show_bundled_cases()
    terminal.print_line()
    for algorithm in BUILT_IN.values():
        _show_algorithm(algorithm)
    terminal.print_line()
    for status in library_statuses.values():
        terminal.print_line(status)
    search = SuggestedCommand({"task": "list", "list.search": "wolf"})
    terminal.print_line(f"To look for one, with its parameters: {search}\n")
    for group in ("repair", "experiment", "task"):
        terminal.print_line(f"{group}: {', '.join(config_file_lookup.option_names(bundled_conf(), group))}")
    for group, bundled in (("case", {*bundled_names(), "file"}), ("algo", set(RESERVED))):
        options = {name for folder in job.folders for name in config_file_lookup.option_names(folder, group)}
        if options - bundled:
            terminal.print_line(f"your own {group}: {', '.join(sorted(options - bundled))}")


def _show_bundled_cases() -> None:
    rows = []
    for case in sorted(map(bundled_case, bundled_names()), key=lambda case: case.sort_key):
        features = [*case.features, "emission"] if case.has_emission else case.features
        rows.append(
            (case.name, len(case.units), case.demand_text(), ", ".join(features), case.data_mark.strip(" ()"))
        )
    terminal.print_table(("case", "units", "demand", "has", ""), rows, "<>><<")


def _survey_libraries() -> tuple[dict[str, str], dict[str, str]]:
    """Return the titles of the installed libraries' optimisers by name, and each library's status line."""
    titles: dict[str, str] = {}
    statuses = {}
    for library in LIBRARIES:
        try:
            of_library = optimiser_titles(library)
        except EldlabError as error:
            statuses[library] = str(error)
        else:
            titles |= of_library
            statuses[library] = (
                f"{library} {version(library)}: {len(of_library)} optimisers, named {library}.NAME"
            )
    return titles, statuses


def _show_matching_algorithms(query: str, titles: dict[str, str]) -> None:
    """Print the algorithms whose name or title has every word of the query.

    The full name of a library's algorithm finds only that algorithm.
    """
    if "." in query and query in titles:
        found = [query]
    else:
        words = [_letters_and_digits(word) for word in query.split()]
        found = [
            name
            for name, title in titles.items()
            if all(word in _letters_and_digits(name + title) for word in words)
        ]
    if not found:
        terminal.print_line(f"No algorithm has '{query}' in its name or title. Try a shorter word.")
    elif len(found) <= _MAX_DESCRIBED:
        for name in found:
            _show_algorithm(find_algorithm(name))
    else:
        terminal.print_paragraph(" ".join(found))
        terminal.print_line(
            f"\n{len(found)} algorithms. A search that finds up to {_MAX_DESCRIBED} shows their parameters."
        )


def _letters_and_digits(text: str) -> str:
    return re.sub(r"[\W_]", "", text.lower())


def _show_algorithm(algorithm: Algorithm) -> None:
    """Print an algorithm's name and title, and the defaults of its parameters."""
    remark = "" if algorithm.supports_write_back else " (no write-back)"
    terminal.print_line(f"{algorithm.name:<6}  {algorithm.title}{remark}")
    if algorithm.parameters:
        defaults = (f"{name}={str(p.default).replace(' ', '')}" for name, p in algorithm.parameters.items())
        terminal.print_paragraph(" ".join(defaults), " " * 8)
