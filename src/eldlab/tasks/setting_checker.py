"""Check each `key=value` of a command line against the known keys, the chosen task and the config files."""

import os
import re
from contextlib import suppress
from functools import cached_property
from importlib import import_module
from pathlib import Path

import yaml

from eldlab.errors import EldlabError, unknown_name_error
from eldlab.records.later_built_in_names import LATER_BUILT_INS
from eldlab.support.credentials import hide_credentials
from eldlab.support.disk import bundled_conf, user_path
from eldlab.support.shell import command_line
from eldlab.tasks import config_file_lookup, setting_parsers, shell_argument_repair, terminal
from eldlab.tasks.case_config import case_setting_names
from eldlab.tasks.setting_parsers import (
    CASE_SETTINGS,
    SEARCH_SETTINGS,
    AcceptedSettings,
    ValueParser,
    parse_text,
    parse_value,
)

# The settings that begin with one of these are left for Hydra to check.
HYDRA_PREFIXES = ("~", "hydra.", "hydra/", "experiment.", "params.")

# The keys in these sections depend on the chosen algorithm or case, so the job checks them.
_OPEN_SECTIONS = ("algo.", "case.", "tune.space.")


class SettingChecker:
    """Checks the `key=value` settings of a command line, and rewrites each for Hydra to read as meant."""

    def __init__(self, user_folder: Path, multirun: bool, settings: list[str]) -> None:
        self.multirun = multirun
        self.ignored_files = config_file_lookup.find_ignored_files(user_folder)
        self._user_folder = user_folder
        self._has_search_path = any("hydra.searchpath" in setting for setting in settings)
        self._uses_cluster = any(s.startswith("executor=") and s != "executor=local" for s in settings)
        tasks = [setting.removeprefix("task=") for setting in settings if setting.startswith("task=")]
        self._task = tasks[-1] if tasks else "solve"

        config = yaml.safe_load((bundled_conf() / "config.yaml").read_bytes())
        del config["defaults"], config["hydra"]
        self._sections = [key for key, value in config.items() if isinstance(value, dict)]
        self.known_keys = [*config_file_lookup.GROUPS, "executor.address", "executor.timeout"]
        self.known_keys += [key for key in config if key not in self._sections]
        self.known_keys += [f"{section}.{key}" for section in self._sections for key in config[section]]

    def to_override(self, setting: str) -> str:
        """Return a typed setting as the override that Hydra needs, or raise an error if it has a mistake."""
        if _is_for_hydra(setting):
            return _prepare_hydra_setting(setting)
        typed_key, equals, value = setting.partition("=")
        if not equals:
            raise EldlabError(
                f"'{setting}' is not a setting. Write key=value with no spaces, as in task=list or "
                "-m algo=pso,abc, and put quotes around a path that has spaces."
            )
        signed_key, key = self._signed_key(typed_key), typed_key.lstrip("+")
        value = self._parser_for(key)(key, value, self.multirun)
        if key in config_file_lookup.GROUPS:
            self._check_choices(key, value)
        return f"{signed_key}={value}"

    def rejoin(self, words: list[str]) -> str:
        """Return the one setting that was meant by words which the shell split, without any stray comma.

        A single word that has no mistake is returned unchanged.
        """
        first, *others = words
        typed_key, equals, value = first.partition("=")
        has_stray_comma = setting_parsers.without_stray_commas(value) != value
        if not equals or typed_key.startswith("-") or not (others or has_stray_comma):
            return first
        parser = parse_value if _is_for_hydra(first) else self._parser_for(typed_key.lstrip("+"))
        if not others:
            with suppress(EldlabError):  # a value that is one text may have commas anywhere
                values = setting_parsers.swept_values(f"key={parser(typed_key, value, self.multirun)}")
                if values is not None and len(values) == 1:
                    return first
        return f"{typed_key}={setting_parsers.rejoin_value(parser, [value, *others], self.multirun)}"

    @cached_property
    def _accepted_by_tasks(self) -> list[AcceptedSettings]:
        """The settings that each chosen task accepts. If no task is named, as in task=glob(*), all count."""
        tasks = config_file_lookup.option_names(bundled_conf(), "task")
        chosen = [task for task in tasks if task in re.findall(r"\w+", self._task)]
        return [import_module(f"eldlab.tasks.{task}").ACCEPTED_SETTINGS for task in chosen or tasks]

    def _signed_key(self, typed_key: str) -> str:
        """Return a key with the + signs that Hydra needs before it, or raise an error for an unknown key."""
        key = typed_key.lstrip("+")
        if key.startswith(_OPEN_SECTIONS) or key == "tune.space":
            return f"++{key}"
        if key == typed_key and key not in self.known_keys:
            if key in case_setting_names():
                raise EldlabError(f"Unknown setting '{key}'. Did you mean 'case.{key}'?")
            raise unknown_name_error("setting", key, self.known_keys)
        if key.startswith("executor.") and not self._uses_cluster:
            raise EldlabError(f"{key} has no effect on this machine's threads. Add executor=dask.")
        return key if key in self.known_keys else typed_key

    def _parser_for(self, key: str) -> ValueParser:
        """Return the parser for a key's value. A key that the task ignores gets a warning or an error."""
        if key in ("task", "experiment"):
            return parse_value
        for accepted in self._accepted_by_tasks:
            if parser := accepted.parser_for(key):
                return parser
        section, problem = key.partition(".")[0], f"{key} has no effect with task={self._task}."
        if section in self._sections and section != self._task and key not in SEARCH_SETTINGS:
            raise EldlabError(f"{problem} Add task={section}.")
        # Any other key is one that the user added for a config file to refer to.
        if key in self.known_keys or section in self.known_keys:
            advice = self._accepted_by_tasks[0].advice.get(section, "")
            terminal.notify(f"{problem} {advice}".strip(), "Warning")
        return AcceptedSettings(CASE_SETTINGS | SEARCH_SETTINGS).parser_for(key) or parse_value

    def _check_choices(self, group: str, value: str) -> None:
        """Raise an error unless each option that `group=value` names has a config that Hydra will read."""
        options = set(config_file_lookup.option_names(bundled_conf(), group))
        options.update(config_file_lookup.option_names(self._user_folder, group))
        if group == "algo":
            options.update(LATER_BUILT_INS)
            if "." in value:
                options |= config_file_lookup.register_library_algorithms(value, options)
        if self._has_search_path or "glob(" in value:
            return
        override = setting_parsers.parse_override(group, value)
        choices = override.sweep_string_iterator() if override.is_sweep_override() else [value.strip("'\"")]
        for choice in choices:
            if (group, choice) in self.ignored_files:
                raise EldlabError(self.ignored_files[group, choice])
            if choice not in options:
                raise _unknown_choice_error(group, choice, options, self._user_folder)


def _is_for_hydra(setting: str) -> bool:
    """Return whether a setting is left for Hydra to check."""
    return setting.startswith(HYDRA_PREFIXES) or _sets_secret_variable(setting)


def _sets_secret_variable(setting: str) -> bool:
    return setting.lstrip("+").startswith("hydra.job.env_set.") and hide_credentials(setting) != setting


def _prepare_hydra_setting(setting: str) -> str:
    """Return one of Hydra's own settings with any password kept out of it, and with ~ expanded in a path."""
    key, _, value = setting.partition("=")
    if _sets_secret_variable(setting):
        return f"{key}={shell_argument_repair.pass_through_environment(key, value)}"
    if key.startswith("hydra.") and value.startswith("~/"):
        return f"{key}={parse_text(key, str(user_path(value)), False)}"
    return setting


def _unknown_choice_error(group: str, choice: str, options: set[str], user_folder: Path) -> EldlabError:
    if group == "case" and os.path.isfile(choice):  # noqa: PTH113 (Path.is_file raises on too long a name)
        settings = command_line(["case=file", f"case.units={choice}"])
        return EldlabError(f"case={choice} names a file. Write: {settings}")
    if group == "algo":
        return _unknown_algorithm_choice_error(choice, options, user_folder)
    return unknown_name_error(group, choice, options)


def _unknown_algorithm_choice_error(choice: str, options: set[str], user_folder: Path) -> EldlabError:
    """Return the error for an unknown value of `algo=`. It says how to add a user-defined algorithm."""
    from eldlab.algorithms import unknown_algorithm_error

    def how_to_add(name: str, file: str, function: str | None = None) -> str:
        config = user_folder / "algo" / f"{name}.yaml"
        if function:
            return f"write {config} with the line `function: {file}:{function}`"
        return f"write {config} with the line `function: {file}:NAME`, where NAME is your function's"

    if python_file := re.fullmatch(r"(.+\.py)(?::(\w*))?", choice):
        file, function = python_file.groups()
        name = Path(file).stem
        if name in config_file_lookup.option_names(bundled_conf(), "algo"):
            name = f"my_{name}"
        if name in options:
            return EldlabError(f"algo={choice} names a file, but algo takes a config's name: algo={name}")
        return EldlabError(
            f"algo={choice} names a file. For your own algorithm, {how_to_add(name, file, function)}. "
            f"Then use algo={name}."
        )
    error = unknown_algorithm_error(choice, options)
    if not re.fullmatch(r"[\w-]+", choice):
        return error
    return EldlabError(f"{error}\nFor your own, {how_to_add(choice, f'{choice}.py')}.")
