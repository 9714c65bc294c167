"""Find eldlab's and the user's config files, and give Hydra configs for algorithms that have no file."""

import re
from collections.abc import Iterable
from fnmatch import fnmatchcase
from pathlib import Path

from hydra.core.config_store import ConfigStore

from eldlab.records.later_built_in_names import LATER_BUILT_INS
from eldlab.support.disk import bundled_conf
from eldlab.tasks.hydra_internals import remove_stored_config

GROUPS = ("task", "case", "algo", "params", "repair", "executor", "experiment")
USER_CONF = Path("conf")


def option_names(folder: Path, group: str) -> list[str]:
    """Return the options that a config folder has for a group, such as the names that `algo=` takes."""
    return sorted(path.stem for path in (folder / group).glob("*.yaml"))


def register_built_in_algorithms(user_folder: Path) -> None:
    """Give Hydra a config for each built-in algorithm without a file, unless the user has a file for it.

    A bundled file would hide a user's own file of that name, so later built-in algorithms have none.
    """
    with_file = {*option_names(user_folder, "algo"), *option_names(bundled_conf(), "algo")}
    for name in LATER_BUILT_INS:
        if name in with_file:
            remove_stored_config("algo", name)  # an earlier command in this process may have registered it
        else:
            _register_algorithms([name])


def register_library_algorithms(value: str, known_names: set[str]) -> set[str]:
    """Give Hydra a config for each library algorithm that the value of `algo=` names, and return their names.

    The value may be a sweep, and may hold patterns such as `pygmo.pso*`. The `known_names` are skipped.
    """
    from eldlab.algorithms.libraries import library_of, optimiser_titles, require_known_optimiser

    names = set()
    for word in set(re.findall(r"[\w.*-]+", value)) - known_names:
        library = library_of(word)
        if library and "*" in word:
            names |= {name for name in optimiser_titles(library) if fnmatchcase(name, word)}
        elif library:
            names.add(require_known_optimiser(word))
    _register_algorithms(names)
    return names


def _register_algorithms(names: Iterable[str]) -> None:
    for name in names:
        ConfigStore.instance().store(name, {"name": name}, group="algo")


def find_ignored_files(user_folder: Path) -> dict[tuple[str, str], str]:
    """Return a message for each of the user's config files that Hydra would silently ignore.

    The keys are the group and the option's name.
    """
    messages = {}
    for group in GROUPS:
        for path in (user_folder / group).glob("*.yml"):
            messages[group, path.stem] = f"{path} is not read: Hydra finds only .yaml files. Rename it."
        for name in set(option_names(user_folder, group)) & set(option_names(bundled_conf(), group)):
            path = user_folder / group / f"{name}.yaml"
            if path.read_bytes() != (bundled_conf() / group / path.name).read_bytes():
                messages[group, name] = (
                    f"{path} is hidden by the bundled {group}={name}. Give it another name."
                )
    return messages
