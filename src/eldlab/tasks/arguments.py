"""From what the user typed to what Hydra takes, refusing a typo before anything has run."""

import os
import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from pathlib import Path

import yaml

from eldlab.errors import EldlabError, unknown_name_error
from eldlab.support.credentials import hide_credentials, holds_credentials
from eldlab.support.disk import bundled_conf, user_path
from eldlab.support.shell import command_line, to_paste
from eldlab.tasks import config_files, setting_parsers, shell_words, terminal

_FLAGS_WITH_VALUES = {"--config-dir", "-cd", "--config-name", "-cn", "--config-path", "-cp", "--cfg", "-c"}
_FLAGS_WITH_VALUES |= {"--package", "-p", "--experimental-rerun"}
_OPEN_SECTIONS = ("algo.", "case.", "tune.space.")  # their keys depend on the choice, so the job checks them
_OF_HYDRA = ("~", "hydra.", "hydra/", "experiment.", "params.")  # for Hydra to check


@dataclass(frozen=True)
class HydraArguments:
    for_hydra: list[str]
    multirun: bool


def prepare_arguments(typed: list[str]) -> HydraArguments:
    """Flags may stand anywhere. The user's own configs are in ./conf, unless they name a folder."""
    typed = list(filter(None, map(shell_words.as_meant, typed)))
    flags: list[str] = []
    overrides: list[str] = []
    for word in typed:
        takes_it = bool(flags) and (
            flags[-1] in _FLAGS_WITH_VALUES or (flags[-1] in ("--info", "-i") and "=" not in word)
        )
        if word.startswith("-") and holds_credentials(word):
            raise EldlabError(
                f"{word.partition('=')[0]} is no place for a URL. Write key=URL, as in tune.storage=."
            )
        if word.startswith("-"):
            flags += word.split("=", 1)
        else:
            (flags if takes_it else overrides).append(word)
    flags = [str(user_path(flag)) if flag.startswith("~") else flag for flag in flags]
    multirun = bool({"-m", "--multirun"} & set(flags)) or "hydra.mode=MULTIRUN" in overrides
    named = [flags[i + 1] for i, flag in enumerate(flags[:-1]) if flag in ("--config-dir", "-cd")]
    own = Path(named[-1]) if named else config_files.USER_CONF
    if named and not own.is_dir():
        raise EldlabError(
            f"--config-dir is {own}, which is no folder. Name the one that holds algo/ or case/."
        )
    if not named and own.is_dir() and own.resolve() != bundled_conf():
        flags += ["--config-dir", str(own)]
    config_files.offer_built_in_algorithms(own)
    if {"-sc", "--shell-completion"} & set(flags):  # install=bash is Hydra's own word, not a setting
        os.environ["COMP_LINE"] = shell_words.for_completion(os.environ.get("COMP_LINE", ""))
        return HydraArguments([*flags, *overrides], False)
    checker = _Checker(own, multirun, overrides)
    shell_words.refuse_split_url(overrides, (*checker.keys, *_OF_HYDRA))
    _refuse_split_lists(typed, checker)
    prepared = [
        _for_hydra(override) if _is_hydras(override) else checker.prepared(override) for override in overrides
    ]
    if multirun:
        _refuse_dropped_sweeps(typed, dict(zip(overrides, prepared, strict=True)))
    for reason in checker.unusable.values():
        terminal.warn(reason)
    return HydraArguments([*flags, *prepared], multirun)


def _refuse_split_lists(typed: list[str], checker: "_Checker") -> None:
    """Refuse a list with spaces or a stray comma in it, and give the whole command without them."""
    groups = shell_words.grouped(typed)
    meant = [checker.meant(group) for group in groups]
    wrong = [(group, word) for group, word in zip(groups, meant, strict=True) if group != [word]]
    if not wrong:
        return
    # The corrected command is checked in turn, so that another mistake in it is reported instead.
    try:
        prepare_arguments(meant)
        needs_sweep = not checker.multirun and any(
            setting_parsers.lists_files(word.partition("=")[2]) for _, word in wrong
        )
    except EldlabError:
        if checker.multirun:
            raise
        prepare_arguments(["-m", *meant])
        needs_sweep = True
    group = wrong[0][0]
    fault = "is split by a space, which ends a setting" if group[1:] else "has a comma too many"
    if needs_sweep:
        fault, meant = f"{fault}. A sweep also needs -m", ["-m", *meant]
    raise EldlabError(f"'{hide_credentials(' '.join(group))}' {fault}. Write: {_command(meant)}")


def _command(typed: list[str]) -> str:
    command = command_line(["python", "run.py", *typed])
    return to_paste(command) if "***" in command else command


def _refuse_dropped_sweeps(typed: list[str], prepared: dict[str, str]) -> None:
    """Refuse a sweep that a later value of its key would replace. `prepared` has each setting for Hydra.

    A single value may be replaced, since scripts put their own settings after their defaults.
    """
    by_key = defaultdict(list)
    for word in typed:
        if word in prepared and "=" in word and not word.startswith("~"):
            by_key[word.partition("=")[0].lstrip("+")].append(word)
    merged: dict[str, str] = {}
    faults = []
    for key, given in by_key.items():
        values = [setting_parsers.swept_values(prepared[word]) if given[1:] else [] for word in given]
        dropped = [
            word
            for word, own in zip(given, values, strict=True)
            if prepared[word] != prepared[given[-1]]
            and (own is None or (len(own) > 1 and not set(own) <= set(values[-1] or ())))
        ]
        if not dropped:
            continue
        faults.append(f"{key} is given more than once, so {given[-1]} would replace {' and '.join(dropped)}.")
        if None in values:
            raise EldlabError(f"{faults[-1]} Give {key} once, with all its values between commas.")
        # A single value that a later sweep replaces is a script's default, and stays out.
        listed = dict.fromkeys(value for own in values[given.index(dropped[0]) :] for value in own or ())
        merged |= dict.fromkeys(given, f"{given[0].partition('=')[0]}={','.join(listed)}")
    if faults:
        meant = [merged.get(word, word) for word in typed]
        meant = [
            word for at, word in enumerate(meant) if word not in merged.values() or word not in meant[:at]
        ]
        raise EldlabError(f"{' '.join(faults)} To run all the values, write: {_command(meant)}")


def _is_hydras(override: str) -> bool:
    return override.startswith(_OF_HYDRA) or (
        override.lstrip("+").startswith("hydra.job.env_set.") and hide_credentials(override) != override
    )


def _for_hydra(override: str) -> str:
    key, _, value = override.partition("=")
    if key.lstrip("+").startswith("hydra.job.env_set.") and hide_credentials(override) != override:
        return f"{key}={shell_words.through_environment(key, value)}"
    if key.startswith("hydra.") and value.startswith("~/"):
        return f"{key}={setting_parsers.parse_text(key, str(user_path(value)), False)}"
    return override


class _Checker:
    def __init__(self, own: Path, multirun: bool, overrides: list[str]) -> None:
        self.own, self.multirun = own, multirun
        self.unusable = config_files.unusable_files(own)
        self.searches_elsewhere = any("hydra.searchpath" in override for override in overrides)
        self.has_executor = any(o.startswith("executor=") and o != "executor=local" for o in overrides)
        self.task = next((o[5:] for o in reversed(overrides) if o.startswith("task=")), "solve")
        config = yaml.safe_load((bundled_conf() / "config.yaml").read_bytes())
        del config["defaults"], config["hydra"]
        self.sections = [key for key, value in config.items() if isinstance(value, dict)]
        self.keys = [
            *config_files.GROUPS,
            "executor.address",
            "executor.timeout",
            *config.keys() - self.sections,
        ]
        self.keys += [f"{section}.{key}" for section in self.sections for key in config[section]]

    @cached_property
    def declared(self) -> list[setting_parsers.AcceptedSettings]:
        """By the chosen tasks. If none is named outright, as in task=glob(*), by all."""
        tasks = config_files.option_names(bundled_conf(), "task")
        chosen = [task for task in tasks if task in re.findall(r"\w+", self.task)]
        return [import_module(f"eldlab.tasks.{task}").TAKES for task in chosen or tasks]

    def meant(self, group: list[str]) -> str:
        """Return the one word that a group from `words.grouped` stands for."""
        typed, equals, value = group[0].partition("=")
        has_stray_comma = setting_parsers.without_stray_commas(value) != value
        if not equals or typed.startswith("-") or not (group[1:] or has_stray_comma):
            return group[0]
        form = setting_parsers.parse_value if _is_hydras(group[0]) else self._form(typed.lstrip("+"))
        if not group[1:]:
            with suppress(EldlabError):  # one text may have commas anywhere
                if len(setting_parsers.swept_values(f"key={form(typed, value, self.multirun)}") or ()) == 1:
                    return group[0]
        return f"{typed}={setting_parsers.rejoined(form, [value, *group[1:]], self.multirun)}"

    def prepared(self, override: str) -> str:
        typed, equals, value = override.partition("=")
        if not equals:
            raise EldlabError(
                f"'{override}' is not a setting. Write key=value with no spaces, as in task=list or "
                "-m algo=pso,abc, and put quotes around a path that has spaces."
            )
        key, name = self._key(typed), typed.lstrip("+")
        value = self._form(name)(name, value, self.multirun)
        if name in config_files.GROUPS:
            self._check_choices(name, value)
        return f"{key}={value}"

    def _key(self, typed: str) -> str:
        """With the signs that Hydra needs before it."""
        name = typed.lstrip("+")
        if name.startswith(_OPEN_SECTIONS) or name == "tune.space":
            return f"++{name}"
        if name == typed and name not in self.keys:
            raise unknown_name_error("setting", name, self.keys)
        if name.startswith("executor.") and not self.has_executor:
            raise EldlabError(f"{name} has no effect on this machine's threads. Add executor=dask.")
        return name if name in self.keys else typed

    def _form(self, name: str) -> setting_parsers.ValueParser:
        if name in ("task", "experiment"):
            return setting_parsers.parse_value
        if form := next(filter(None, (takes.form_of(name) for takes in self.declared)), None):
            return form
        section, problem = name.partition(".")[0], f"{name} has no effect with task={self.task}."
        if section in self.sections and section != self.task and name not in setting_parsers.SEARCH_SETTINGS:
            raise EldlabError(f"{problem} Add task={section}.")
        if name in self.keys or section in self.keys:  # else it is the user's own, for a config to refer to
            terminal.warn(f"{problem} {self.declared[0].instead.get(section, '')}".strip(), "Warning")
        return (
            setting_parsers.AcceptedSettings(
                setting_parsers.CASE_SETTINGS | setting_parsers.SEARCH_SETTINGS
            ).form_of(name)
            or setting_parsers.parse_value
        )

    def _check_choices(self, group: str, value: str) -> None:
        choices = {
            *config_files.option_names(bundled_conf(), group),
            *config_files.option_names(self.own, group),
        }
        if group == "algo":
            choices.update(config_files.ALGORITHMS_WITHOUT_A_FILE)
        if group == "algo" and "." in value:
            choices |= config_files.offer_library_algorithms(value, besides=choices)
        if self.searches_elsewhere or "glob(" in value:
            return
        parsed = setting_parsers.parse_override(group, value)
        for choice in parsed.sweep_string_iterator() if parsed.is_sweep_override() else [value.strip("'\"")]:
            if (group, choice) in self.unusable:
                raise EldlabError(self.unusable[group, choice])
            if choice not in choices:
                raise _not_a_choice(group, choice, choices, self.own)


def _not_a_choice(group: str, choice: str, choices: set[str], own: Path) -> EldlabError:
    if group == "case" and os.path.isfile(choice):  # noqa: PTH113
        instead = command_line(["case=file", f"case.units={choice}"])
        return EldlabError(f"case={choice} names a file. Write: {instead}")
    if group == "algo":
        return _not_an_algorithm(choice, choices, own)
    return unknown_name_error(group, choice, choices)


def _not_an_algorithm(choice: str, choices: set[str], own: Path) -> EldlabError:
    from eldlab.algorithms import unknown_algorithm_error

    def how(name: str, file: str, function: str = "") -> str:
        config = own / "algo" / f"{name}.yaml"
        return f"write {config} with the line `function: {file}:{function or 'NAME'}`" + (
            ", where NAME is your function's" * (not function)
        )

    if named := re.fullmatch(r"(.+\.py)(?::(\w*))?", choice):
        name = Path(named[1]).stem
        if name in config_files.option_names(bundled_conf(), "algo"):
            name = f"my_{name}"
        if name in choices:
            return EldlabError(f"algo={choice} names a file, but algo takes a config's name: algo={name}")
        return EldlabError(
            f"algo={choice} names a file. For your own algorithm, {how(name, named[1], named[2])}. "
            f"Then use algo={name}."
        )
    refusal = unknown_algorithm_error(choice, choices)
    if not re.fullmatch(r"[\w-]+", choice):
        return refusal
    return EldlabError(f"{refusal}\nFor your own, {how(choice, f'{choice}.py')}.")
