"""Turn the words that the user typed into arguments for Hydra, refusing any mistake before a job has run."""

import os
from dataclasses import dataclass
from pathlib import Path

from eldlab.errors import EldlabError
from eldlab.support.credentials import hide_credentials, holds_credentials
from eldlab.support.disk import bundled_conf, user_path
from eldlab.tasks import config_file_lookup, shell_argument_repair, terminal
from eldlab.tasks.duplicate_key_check import refuse_overwritten_sweeps
from eldlab.tasks.setting_checker import HYDRA_PREFIXES, SettingChecker
from eldlab.tasks.setting_parsers import is_list_of_files

_CONFIG_DIR_FLAGS = ("--config-dir", "-cd")
_FLAGS_WITH_VALUES = (
    *_CONFIG_DIR_FLAGS,
    *("--config-name", "-cn", "--config-path", "-cp", "--cfg", "-c"),
    *("--package", "-p", "--experimental-rerun"),
)


@dataclass(frozen=True)
class HydraArguments:
    """The checked command-line arguments that Hydra gets, and whether they ask for a sweep (-m)."""

    for_hydra: list[str]
    multirun: bool


def prepare_arguments(typed: list[str]) -> HydraArguments:
    """Check the words of a command line, and return them in the form and order that Hydra needs.

    Flags may come anywhere among the settings. The user's own configs are in ./conf, unless --config-dir
    names another folder.
    """
    typed = [word for word in map(shell_argument_repair.clean_word, typed) if word]
    flags, settings = _split_flags_from_settings(typed)
    multirun = bool({"-m", "--multirun"} & set(flags)) or "hydra.mode=MULTIRUN" in settings
    user_folder = _named_config_folder(flags)
    if user_folder is None:
        user_folder = config_file_lookup.USER_CONF
        if user_folder.is_dir() and user_folder.resolve() != bundled_conf():
            flags += ["--config-dir", str(user_folder)]
    config_file_lookup.register_built_in_algorithms(user_folder)
    if {"-sc", "--shell-completion"} & set(flags):  # here install=bash is Hydra's own word, not a setting
        os.environ["COMP_LINE"] = shell_argument_repair.simplify_for_completion(
            os.environ.get("COMP_LINE", "")
        )
        return HydraArguments([*flags, *settings], multirun=False)

    checker = SettingChecker(user_folder, multirun, settings)
    shell_argument_repair.refuse_split_url(settings, (*checker.known_keys, *HYDRA_PREFIXES))
    _refuse_split_lists(typed, checker)
    overrides = [checker.to_override(setting) for setting in settings]
    if multirun:
        refuse_overwritten_sweeps(typed, dict(zip(settings, overrides, strict=True)))
    for message in checker.ignored_files.values():
        terminal.notify(message)
    return HydraArguments([*flags, *overrides], multirun)


def _split_flags_from_settings(typed: list[str]) -> tuple[list[str], list[str]]:
    """Return Hydra's flags with their values, and the `key=value` settings."""
    flags: list[str] = []
    settings: list[str] = []
    for word in typed:
        if word.startswith("-"):
            if holds_credentials(word):
                raise EldlabError(
                    f"{word.partition('=')[0]} is no place for a URL. Write key=URL, as in tune.storage=."
                )
            flags += word.split("=", 1)
        elif flags and _is_value_of_flag(word, flags[-1]):
            flags.append(word)
        else:
            settings.append(word)
    return [str(user_path(flag)) if flag.startswith("~") else flag for flag in flags], settings


def _is_value_of_flag(word: str, flag: str) -> bool:
    return flag in _FLAGS_WITH_VALUES or (flag in ("--info", "-i") and "=" not in word)


def _named_config_folder(flags: list[str]) -> Path | None:
    """Return the folder that the last --config-dir names, or None if there is no such flag."""
    named = [flags[i + 1] for i, flag in enumerate(flags[:-1]) if flag in _CONFIG_DIR_FLAGS]
    if not named:
        return None
    folder = Path(named[-1])
    if not folder.is_dir():
        raise EldlabError(
            f"--config-dir is {folder}, which is no folder. Name the one that holds algo/ or case/."
        )
    return folder


def _refuse_split_lists(typed: list[str], checker: SettingChecker) -> None:
    """Raise an error if a list has spaces or a stray comma in it. The error gives the corrected command."""
    groups = shell_argument_repair.group_split_settings(typed)
    corrected = [checker.rejoin(group) for group in groups]
    mistakes = [(group, word) for group, word in zip(groups, corrected, strict=True) if group != [word]]
    if not mistakes:
        return
    # The corrected command is checked in turn, so that another mistake in it is reported instead.
    try:
        prepare_arguments(corrected)
        lists_files = any(is_list_of_files(word.partition("=")[2]) for _, word in mistakes)
        needs_multirun = lists_files and not checker.multirun
    except EldlabError:
        if checker.multirun:
            raise
        prepare_arguments(["-m", *corrected])
        needs_multirun = True
    first_mistake, _ = mistakes[0]
    problem = (
        "is split by a space, which ends a setting" if len(first_mistake) > 1 else "has a comma too many"
    )
    if needs_multirun:
        problem += ". A sweep also needs -m"
        corrected = ["-m", *corrected]
    raise EldlabError(
        f"'{hide_credentials(' '.join(first_mistake))}' {problem}. "
        f"Write: {shell_argument_repair.command_to_retype(corrected)}"
    )
