"""From what the user typed to what Hydra takes, refusing a typo before anything has run."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

import yaml
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException

from eldlab.errors import EldlabError, unknown
from eldlab.support.credentials import hidden, holds_credentials
from eldlab.support.disk import user_path
from eldlab.support.shell import command_line, quoted
from eldlab.tasks import configs, terminal, words

_FLAGS_WITH_VALUES = {"--config-dir", "-cd", "--config-name", "-cn", "--config-path", "-cp", "--cfg", "-c"}
_FLAGS_WITH_VALUES |= {"--package", "-p", "--experimental-rerun"}
_OPEN_SECTIONS = ("algo.", "case.", "tune.space.")  # their keys depend on the choice, so the job checks them
_OF_HYDRA = ("hydra.", "hydra/", "experiment.", "params.")
# Taken as typed: paths and names, and figures whose printed digits matter.
_LITERAL = {"case.units", "case.loss", "case.name", "report.out", "report.sweep", "export.out", "save.name"}
_LITERAL |= {"audit.dispatch", "audit.cost", "audit.loss", "tune.storage", "executor.address"}
_LITERAL |= {"report.cases", "report.algos", "experiment_prefix"}
_LISTS = ("report.cases", "report.algos")  # their commas are no sweep
_SHEETS = ("case.sheet", "case.loss_sheet")  # left to Hydra, for their numbers, where it can read them
_OF_THE_WORK = ("executor", "workers", "certify", "experiment_prefix")
_USED_BY = {
    "tune": ("case", "algo", "repair", "evaluations", "seed", *_OF_THE_WORK),
    "certify": ("case",),
    "audit": ("case",),
    "export": ("case",),
    "save": ("case", "force"),
    "report": (),
}
_INSTEAD = {
    ("tune", "repeats"): "Use tune.repeats.",
    ("tune", "force"): "Another seed starts a new study.",
    ("report", "case"): "Use report.cases.",
    ("report", "algo"): "Use report.algos.",
}
_ONE_QUOTED = r"'([^'\\]|\\.)*'"


@dataclass(frozen=True)
class Arguments:
    for_hydra: list[str]
    multirun: bool


def prepare(typed: list[str]) -> Arguments:
    """Flags may stand anywhere. The user's own configs are in ./conf, unless they name a folder."""
    flags: list[str] = []
    overrides: list[str] = []
    for word in filter(None, map(words.as_meant, typed)):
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
    own = Path(named[-1]) if named else configs.OWN_CONF
    if named and not own.is_dir():
        raise EldlabError(
            f"--config-dir is {own}, which is no folder. Name the one that holds algo/ or case/."
        )
    if not named and own.is_dir() and own.resolve() != configs.bundled_conf():
        flags += ["--config-dir", str(own)]
    if {"-sc", "--shell-completion"} & set(flags):  # install=bash is Hydra's own word, not a setting
        os.environ["COMP_LINE"] = words.for_completion(os.environ.get("COMP_LINE", ""))
        return Arguments([*flags, *overrides], False)
    checker = _Checker(own, multirun, overrides)
    words.refuse_split_url(overrides, ("~", *checker.keys, *_OF_HYDRA))
    prepared = [checker.prepared(override) for override in overrides]
    for reason in checker.unusable.values():
        terminal.warn(reason)
    return Arguments([*flags, *prepared], multirun)


class _Checker:
    def __init__(self, own: Path, multirun: bool, overrides: list[str]) -> None:
        self.own, self.multirun = own, multirun
        self.unusable = configs.unusable_files(own)
        self.searches_elsewhere = any("hydra.searchpath" in override for override in overrides)
        self.has_executor = any(o.startswith("executor=") and o != "executor=local" for o in overrides)
        self.tasks = next((o[5:] for o in reversed(overrides) if o.startswith("task=")), "solve")
        settings = yaml.safe_load((configs.bundled_conf() / "config.yaml").read_bytes())
        del settings["defaults"], settings["hydra"]
        self.sections = [key for key, value in settings.items() if isinstance(value, dict)]
        self.keys = [
            *configs.GROUPS,
            "executor.address",
            "executor.timeout",
            *settings.keys() - self.sections,
        ]
        self.keys += [f"{section}.{key}" for section in self.sections for key in settings[section]]

    def prepared(self, override: str) -> str:
        key, equals, value = override.partition("=")
        if key.lstrip("+").startswith("hydra.job.env_set.") and hidden(override) != override:
            return f"{key}={words.through_environment(key, value)}"
        if key.startswith("hydra.") and value.startswith("~/"):
            return f"{key}={self._literal(key, str(user_path(value)))}"
        if key.startswith(("~", *_OF_HYDRA)):
            return override
        if not equals:
            raise EldlabError(
                f"'{override}' is not a setting. Write key=value with no spaces, as in algo=pso,abc or "
                "task=list, and put quotes around a path that has spaces."
            )
        name = key.lstrip("+")
        if name.startswith(_OPEN_SECTIONS) or name == "tune.space":
            key = f"++{name}"
        elif name in self.keys:
            key = name
        elif name == key:
            raise unknown("setting", key, self.keys)
        section = name.partition(".")[0]
        if section in self.sections and section != "certify" and section not in self.tasks:
            raise EldlabError(f"{name} has no effect with task={self.tasks}. Add task={section}.")
        if section != name and section == "executor" and not self.has_executor:
            raise EldlabError(f"{name} has no effect on this machine's threads. Add executor=dask.")
        if self.tasks in _USED_BY and section not in (*_USED_BY[self.tasks], "task", self.tasks):
            instead = _INSTEAD.get((self.tasks, section), "")
            terminal.warn(f"{name} has no effect with task={self.tasks}. {instead}".strip(), "Warning")
        is_literal = name in _LITERAL or (name in _SHEETS and not value.isascii())
        is_quoted = re.fullmatch(_ONE_QUOTED if name in _LISTS else words.QUOTED, value)
        if is_literal and value != "null" and not is_quoted:
            return f"{key}={self._literal(name, value)}"
        self._check_value(name, value)
        return f"{key}={value}"

    def _literal(self, name: str, value: str) -> str:
        if holds_credentials(value):
            return words.through_environment(name, value)
        first = user_path(value.split(",")[0])
        is_list = name in _LISTS or (name == "audit.dispatch" and not os.path.exists(first))  # noqa: PTH110
        whole = not self.multirun or is_list or os.path.exists(user_path(value))  # noqa: PTH110
        return ",".join(
            QuotedString(re.sub(r"(\\*)\$\{", r"\1\1\\${", part), Quote.single).with_quotes()
            for part in ([value] if whole else value.split(","))
        )

    def _check_value(self, name: str, value: str) -> None:
        if holds_credentials(value):
            raise EldlabError(
                f"{name} holds a password, which Hydra would write to its files. Only tune.storage takes one."
            )
        try:
            parsed = OverridesParser.create().parse_override(f"{name}={value}")
        except HydraException:
            twice = quoted(f"{name}={QuotedString(value, Quote.single).with_quotes()}")
            raise EldlabError(
                f"{name}={value} cannot be read. If it is text, quote it twice: {twice}."
            ) from None
        if re.fullmatch(r"\d{1,3}(,\d{3})*,0\d\d(,\d{3})*", value):
            raise EldlabError(
                f"{name}={value} has commas, which part a sweep. Write {value.replace(',', '')}."
            )
        if name.startswith("tune.space.") and parsed.is_sweep_override() and not value.startswith("["):
            raise EldlabError(f"{name}={value} needs brackets to be a range: '{name}=[{value}]'")
        if parsed.is_sweep_override() and not self.multirun:
            raise EldlabError(
                f"{name}={value} is a sweep, which needs -m: python run.py -m {quoted(f'{name}={value}')} ..."
            )
        if name not in configs.GROUPS or self.searches_elsewhere or "glob(" in value:
            return
        choices = {*configs.options(configs.bundled_conf(), name), *configs.options(self.own, name)}
        for choice in parsed.sweep_string_iterator() if parsed.is_sweep_override() else [value.strip("'\"")]:
            if (name, choice) in self.unusable:
                raise EldlabError(self.unusable[name, choice])
            if choice not in choices:
                if name == "case" and os.path.isfile(choice):  # noqa: PTH113
                    settings = command_line(["case=file", f"case.units={choice}"])
                    raise EldlabError(f"case={choice} names a file. Write: {settings}")
                if name == "algo":
                    from eldlab.algorithms import refuse_ambiguous

                    refuse_ambiguous(choice)
                raise unknown({"algo": "algorithm"}.get(name, name), choice, choices)
