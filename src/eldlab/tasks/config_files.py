"""Where configs are: those that ship with eldlab, the user's own, and those of the libraries' optimisers."""

import re
from fnmatch import fnmatchcase
from pathlib import Path

from hydra.core.config_store import ConfigStore

from eldlab.support.disk import bundled_conf

GROUPS = ("task", "case", "algo", "params", "repair", "executor", "experiment")
USER_CONF = Path("conf")
# A bundled file would hide a user's own file of that name, so later built-in algorithms have none.
ALGORITHMS_WITHOUT_A_FILE = ("random",)


def option_names(folder: Path, group: str) -> list[str]:
    return sorted(path.stem for path in (folder / group).glob("*.yaml"))


def offer_built_in_algorithms(own: Path) -> None:
    """Give Hydra a config for each built-in algorithm without a file, unless the user has a file for it."""
    files = {*option_names(own, "algo"), *option_names(bundled_conf(), "algo")}
    for name in files.intersection(ALGORITHMS_WITHOUT_A_FILE):  # an earlier command may have offered it
        ConfigStore.instance().repo.get("algo", {}).pop(f"{name}.yaml", None)
    _offer(set(ALGORITHMS_WITHOUT_A_FILE) - files)


def offer_library_algorithms(value: str, besides: set[str]) -> set[str]:
    """Give Hydra a config for each that `algo=value` names or globs, since they have no files."""
    from eldlab.algorithms.libraries import library_of, optimiser_titles, require_known_optimiser

    names = set()
    for word in set(re.findall(r"[\w.*-]+", value)) - besides:
        if (library := library_of(word)) and "*" in word:
            names |= {name for name in optimiser_titles(library) if fnmatchcase(name, word)}
        elif library:
            names.add(require_known_optimiser(word))
    return _offer(names)


def _offer(names: set[str]) -> set[str]:
    for name in names:
        ConfigStore.instance().store(name, {"name": name}, group="algo")
    return names


def unusable_files(folder: Path) -> dict[tuple[str, str], str]:
    """Why Hydra would pass over some of the user's files without a word, by group and option."""
    reasons = {}
    for group in GROUPS:
        for path in (folder / group).glob("*.yml"):
            reasons[group, path.stem] = f"{path} is not read: Hydra finds only .yaml files. Rename it."
        for name in set(option_names(folder, group)) & set(option_names(bundled_conf(), group)):
            path = folder / group / f"{name}.yaml"
            if path.read_bytes() != (bundled_conf() / group / path.name).read_bytes():
                reasons[group, name] = (
                    f"{path} is hidden by the bundled {group}={name}. Give it another name."
                )
    return reasons
