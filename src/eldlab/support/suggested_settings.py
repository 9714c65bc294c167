"""Settings and commands that a message suggests, kept as data until the message is shown.

The same setting reads `case.demand=850` on the command line and `demand=850` in Python. This is the only
module that knows how a value must be written for Hydra.
"""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

from eldlab.support.credentials import hide_credentials
from eldlab.support.shell import command_line

PROGRAM_VARIABLE = "ELDLAB_PROGRAM"  # holds the words with which this user starts the command line
STORED_PROGRAM = "python run.py"  # every stored command begins so, however the program was started

# A setting's keyword in Python is the last part of its key, except for these.
_KEYWORDS = {
    "algo": "algorithm",
    "case.units": "source",
    "tune.cases": "case",
    "report.algos": "algorithms",
    "audit.cost": "claimed_cost",
    "audit.loss": "claimed_loss",
    "audit.emission": "claimed_emission",
}
# The settings below each of these keys are the items of one dict in Python.
_DICT_KEYWORDS = {"algo": "params", "tune.space": "space"}

_HYDRA_CONSTANTS = ("null", "true", "false", "inf", "nan")
_PLAIN_TEXT = re.compile(r"[\w./\\:*+-]+( +[\w./\\:*+-]+)*", re.ASCII)
_LIKE_A_NUMBER = re.compile(r"[+-]?(inf|[\d_.][\d_.e+-]*)", re.IGNORECASE)
_ESCAPE = re.compile(r"\\([\\: ]|$)")  # outside quotes, Hydra drops a backslash before such a character


class UserInterfaceKind(Enum):
    """The way in which the user works with eldlab, which decides how a setting is written."""

    PYTHON = "Python"
    COMMAND_LINE = "command line"


_interface = ContextVar("interface", default=UserInterfaceKind.PYTHON)


@contextmanager
def messages_for(interface: UserInterfaceKind) -> Iterator[None]:
    """Write the settings of all messages inside this block for the given interface."""
    token = _interface.set(interface)
    try:
        yield
    finally:
        _interface.reset(token)


class PreformattedHydraValue(str):
    """A value that is already written as Hydra takes it, such as the sweep `pso,abc`. It gets no quotes."""


@dataclass(frozen=True)
class SuggestedSettings:
    """Suggested values of settings, by their keys on the command line. `str` writes them for the user."""

    values: Mapping[str, Any]

    def __str__(self) -> str:
        if _interface.get() is UserInterfaceKind.COMMAND_LINE:
            return command_line(self.overrides)
        return ", ".join(f"{name}={hide_credentials(repr(value))}" for name, value in self.keywords.items())

    @property
    def overrides(self) -> list[str]:
        """The settings as the `key=value` words that Hydra reads, before any quoting for a shell."""
        return [f"{key}={hydra_value(value)}" for key, value in self.values.items()]

    @property
    def keywords(self) -> dict[str, Any]:
        """The settings as keyword arguments of eldlab's Python functions."""
        keywords: dict[str, Any] = {}
        for key, value in self.values.items():
            group, _, name = key.rpartition(".")
            if group in _DICT_KEYWORDS:
                keywords.setdefault(_DICT_KEYWORDS[group], {})[name] = value
            else:
                keywords[_KEYWORDS.get(key, name)] = value
        return keywords


def setting(key: str, value: Any) -> SuggestedSettings:
    """Return the suggestion of one setting, such as `setting("case.demand", 850)`."""
    return SuggestedSettings({key: value})


@dataclass(frozen=True)
class SuggestedSettingName:
    """The name of a setting without a value: `case.loss` on the command line and `loss` in Python."""

    key: str

    def __str__(self) -> str:
        if _interface.get() is UserInterfaceKind.COMMAND_LINE:
            return self.key
        return _KEYWORDS.get(self.key, self.key.rpartition(".")[2])


@dataclass(frozen=True)
class SuggestedCommand:
    """A command line of eldlab. `str` writes it with the program as this user starts it."""

    settings: Mapping[str, Any] = field(default_factory=dict)
    multirun: bool = False

    def __str__(self) -> str:
        return for_this_user(self.stored)

    @property
    def stored(self) -> str:
        """The command in the form that is stored with a run, which names no path of this machine."""
        words = SuggestedSettings(self.settings).overrides
        return stored_command(["-m", *words] if self.multirun else words)


# The command that is suggested to a user who has no runs yet.
FIRST_COMMAND = SuggestedCommand({"algo": PreformattedHydraValue("pso,abc"), "case": "ieee40"}, multirun=True)


def stored_command(words: list[str]) -> str:
    """Return the stored form of a command with these arguments, quoted and without passwords."""
    return f"{STORED_PROGRAM} {command_line(words)}".rstrip()


def program() -> str:
    """Return the words with which this user starts the command line, such as `python run.py` or `eldlab`."""
    return os.environ.get(PROGRAM_VARIABLE, STORED_PROGRAM)


def for_this_user(stored: str) -> str:
    """Return a stored command with the program as this user starts it. A comment is returned unchanged."""
    if stored.startswith(STORED_PROGRAM):
        return program() + stored.removeprefix(STORED_PROGRAM)
    return stored


def hydra_value(value: Any) -> str:
    """Return a value in Hydra's override grammar, so that Hydra reads the same value back."""
    if isinstance(value, PreformattedHydraValue):
        return str(value)
    if isinstance(value, str | os.PathLike):
        text = str(value)
        return text if _needs_no_quotes(text) else hydra_literal(text)
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{key}:{hydra_value(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ",".join(map(hydra_value, value)) + "]"
    if isinstance(value, bool):
        return str(value).lower()
    return "null" if value is None else str(value)


def _needs_no_quotes(text: str) -> bool:
    if text.lower() in _HYDRA_CONSTANTS or _LIKE_A_NUMBER.fullmatch(text) or _ESCAPE.search(text):
        return False
    return bool(_PLAIN_TEXT.fullmatch(text))


def hydra_quoted(text: str) -> str:
    """Return the text in Hydra's single quotes.

    Hydra takes a backslash literally, except before a quote. So only those backslashes are doubled.
    """
    escaped = re.sub(r"(\\*)'", r"\1\1\\'", text)
    return "'" + re.sub(r"(\\+)\Z", r"\1\1", escaped) + "'"


def hydra_literal(text: str) -> str:
    """Return the text in Hydra's quotes, with each `${` escaped so that it starts no interpolation."""
    return hydra_quoted(re.sub(r"(\\*)\$\{", r"\1\1\\${", text))


def can_be_hydra_key(name: str) -> bool:
    """Return whether a name of letters and digits can be a key in `{name:value}`, which takes no quotes."""
    return name.isascii() and name[:1].isalpha() and name not in _HYDRA_CONSTANTS
