"""task=list: the cases and algorithms that can be chosen, or the algorithms that match `list.search`."""

import re
from importlib.metadata import version

from eldlab.algorithms import BUILT_IN, RESERVED, find_algorithm
from eldlab.algorithms.libraries import LIBRARIES, optimiser_titles
from eldlab.algorithms.parameters import Algorithm
from eldlab.cases.bundled import bundled_case, bundled_names
from eldlab.cases.model import Case
from eldlab.errors import EldlabError
from eldlab.support import console
from eldlab.support.disk import bundled_conf
from eldlab.tasks import config_files, terminal
from eldlab.tasks.job import HydraJob
from eldlab.tasks.setting_parsers import AcceptedSettings, parse_names

TAKES = AcceptedSettings({"list.search": parse_names})

_MOST_IN_FULL = 20


def run(job: HydraJob) -> None:
    offered, remarks = _libraries()
    if (wanted := job.config.get("list", {}).get("search")) is not None:
        _search(str(wanted), {name: algorithm.title for name, algorithm in BUILT_IN.items()} | offered)
        for library in LIBRARIES:
            if not any(name.startswith(f"{library}.") for name in offered):
                console.status(f"Not searched: {remarks[library]}")
        return
    terminal.table(
        ("case", "units", "demand", "has", ""),
        [
            (c.name, len(c.units), c.demand_text(), _features(c), "reconstructed" * c.reconstructed)
            for c in sorted(
                map(bundled_case, bundled_names()), key=lambda c: (c.is_multi_period, len(c.units))
            )
        ],
        "<>><<",
    )
    terminal.say()
    for algorithm in BUILT_IN.values():
        _describe(algorithm)
    terminal.say()
    for remark in remarks.values():
        terminal.say(remark)
    terminal.say("To look for one, with its parameters: python run.py task=list list.search=wolf\n")
    for group in ("repair", "experiment", "task"):
        terminal.say(f"{group}: {', '.join(config_files.option_names(bundled_conf(), group))}")
    for group, shipped in (("case", {*bundled_names(), "file"}), ("algo", set(RESERVED))):
        if (
            own := {name for folder in job.folders for name in config_files.option_names(folder, group)}
            - shipped
        ):
            terminal.say(f"your own {group}: {', '.join(sorted(own))}")


def _features(case: Case) -> str:
    return ", ".join([*case.features, *["emission"] * case.has_emission])


def _libraries() -> tuple[dict[str, str], dict[str, str]]:
    """The title of each optimiser that is installed, and a line on each library."""
    offered: dict[str, str] = {}
    remarks = {}
    for library in LIBRARIES:
        try:
            offered |= (own := optimiser_titles(library))
        except EldlabError as error:
            remarks[library] = str(error)
        else:
            remarks[library] = f"{library} {version(library)}: {len(own)} optimisers, named {library}.NAME"
    return offered, remarks


def _search(wanted: str, titled: dict[str, str]) -> None:
    """Each word must be in the name or the title. A whole name finds only itself."""

    def letters(text: str) -> str:
        return re.sub(r"[\W_]", "", text.lower())

    words = [letters(word) for word in wanted.split()]
    found = [name for name, title in titled.items() if all(word in letters(name + title) for word in words)]
    if "." in wanted and wanted in titled:
        found = [wanted]
    if not found:
        terminal.say(f"No algorithm has '{wanted}' in its name or title. Try a shorter word.")
    elif len(found) <= _MOST_IN_FULL:
        for name in found:
            _describe(find_algorithm(name))
    else:
        terminal.paragraph(" ".join(found))
        terminal.say(
            f"\n{len(found)} algorithms. A search that finds up to {_MOST_IN_FULL} shows their parameters."
        )


def _describe(algorithm: Algorithm) -> None:
    terminal.say(
        f"{algorithm.name:<6}  {algorithm.title}{' (no write-back)' * (not algorithm.supports_write_back)}"
    )
    defaults = (f"{name}={str(p.default).replace(' ', '')}" for name, p in algorithm.parameters.items())
    if algorithm.parameters:
        terminal.paragraph(" ".join(defaults), " " * 8)
