"""How a task declares the settings that it takes, and the forms that their values have.

A form turns a value as typed into one that Hydra reads as it was meant, or refuses it.
"""

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import HydraException

from eldlab.errors import EldlabError
from eldlab.support.credentials import holds_credentials
from eldlab.support.disk import user_path
from eldlab.support.shell import shell_quoted
from eldlab.tasks import shell_words

ValueParser = Callable[[str, str, bool], str]  # takes the key, the value, and whether this is a sweep

_FIGURES = r"([\d\s.,eE+_\[\]-]|null)*|\[.*\]|\w+\(.*\)|\$\{.*\}"  # what Hydra reads, and no path
_ONE_QUOTED = r"'([^'\\]|\\.)*'"


@dataclass(frozen=True)
class AcceptedSettings:
    """A task's `TAKES`. A key in `forms` covers those below it; `instead` says what replaces others."""

    forms: Mapping[str, ValueParser] = field(default_factory=dict)
    instead: Mapping[str, str] = field(default_factory=dict)

    def form_of(self, key: str) -> ValueParser | None:
        while key and key not in self.forms:
            key = key.rpartition(".")[0]
        return self.forms.get(key)


def parse_override(key: str, value: str) -> Override:
    try:
        return OverridesParser.create().parse_override(f"{key}={value}")
    except HydraException:
        twice = shell_quoted(f"{key}={QuotedString(value, Quote.single).with_quotes()}")
        raise EldlabError(f"{key}={value} cannot be read. If it is text, quote it twice: {twice}.") from None


def swept_values(override: str) -> list[str] | None:
    """Return the values of a setting that a form has prepared, or None if only Hydra can list them."""
    found = OverridesParser.create().parse_override(override)
    if not found.is_sweep_override():
        return [found.get_value_element_as_str()]
    if found.is_discrete_sweep() and "glob(" not in override:
        return list(found.sweep_string_iterator())
    return None


def without_stray_commas(value: str) -> str:
    """Return the value without each comma that has no value before it or after it."""
    value = re.sub(r",(\s*,)+", ",", value)
    return re.sub(r"(^|(?<=[\[{(]))\s*,\s*|\s*,\s*(?=$|[]})])", "", value)


def rejoined(form: ValueParser, pieces: list[str], multirun: bool) -> str:
    """Return the value that was meant by pieces which the shell split at spaces.

    The spaces belong to the value if it is the path of one file, or one name outside a sweep.
    """
    spaced, tight = " ".join(pieces).lstrip(), without_stray_commas("".join(pieces))
    if spaced and _exists(spaced):
        return spaced
    if form is parse_text and not multirun and not re.fullmatch(_FIGURES, tight) and not lists_files(tight):
        return parse_text("", spaced, multirun)  # in quotes, so that it stays one name if -m is added
    return tight


def lists_files(value: str) -> bool:
    return "," in value and not _exists(value) and all(part and _exists(part) for part in value.split(","))


def parse_value(key: str, value: str, multirun: bool) -> str:
    """In Hydra's own grammar."""
    if holds_credentials(value):
        raise EldlabError(
            f"{key} holds a password, which Hydra would write to its files. Only tune.storage takes one."
        )
    is_sweep = parse_override(key, value).is_sweep_override()
    if re.fullmatch(r"\d{1,3}(,\d{3})*,0\d\d(,\d{3})*", value):
        raise EldlabError(f"{key}={value} has commas, which part a sweep. Write {value.replace(',', '')}.")
    if is_sweep and not multirun:
        raise EldlabError(
            f"{key}={value} is a sweep, which needs -m: python run.py -m {shell_quoted(f'{key}={value}')} ..."
        )
    return value


def parse_range(key: str, value: str, multirun: bool) -> str:
    """A range or a list in brackets, or one value."""
    if (
        not holds_credentials(value)
        and parse_override(key, value).is_sweep_override()
        and value[0] not in "[{"
    ):
        raise EldlabError(
            f"{key}={value} needs brackets, as a range or a list: {shell_quoted(f'{key}=[{value}]')}"
        )
    return parse_value(key, value, multirun)


def parse_text(key: str, value: str, multirun: bool) -> str:
    """As typed: a path, a name, or a figure whose digits matter. Commas part a sweep, unless it is a file."""
    return _as_typed(key, value, multirun, whole=not multirun or _exists(value))


def parse_names(key: str, value: str, multirun: bool) -> str:
    """A list, whose commas are no sweep."""
    return _as_typed(key, value, multirun, whole=True, already_quoted=_ONE_QUOTED)


def parse_numbers_or_files(key: str, value: str, multirun: bool) -> str:
    return (parse_text if _exists(value.split(",")[0]) else _figures)(key, value, multirun)


def parse_demand(key: str, value: str, multirun: bool) -> str:
    """A number, a list with one for each hour, or the file that holds them."""
    if not re.fullmatch(_FIGURES, value):
        is_one = not multirun or "," not in value or _exists(value) or re.fullmatch(shell_words.QUOTED, value)
        if is_one or holds_credentials(value):
            return parse_text(key, value, multirun)
        return ",".join(parse_demand(key, part, multirun) for part in value.split(","))
    try:
        return parse_value(key, value, multirun)
    except EldlabError as error:
        if not re.fullmatch(r"([1-9][\d.]*,)+[1-9][\d.]*", value):
            raise
        raise EldlabError(
            f"{error} For the hours of a day, write {shell_quoted(f'{key}=[{value}]')}."
        ) from None


def parse_sheet(key: str, value: str, multirun: bool) -> str:
    """Left to Hydra, for its numbers, where Hydra can read it."""
    return (parse_value if value.isascii() else parse_text)(key, value, multirun)


def _figures(key: str, value: str, multirun: bool) -> str:
    return _as_typed(key, value, multirun, whole=True)


def _exists(path: str) -> bool:
    return os.path.exists(user_path(path))  # noqa: PTH110 (Path.exists raises on a name that is too long)


def _as_typed(
    key: str, value: str, multirun: bool, whole: bool, already_quoted: str = shell_words.QUOTED
) -> str:
    if value == "null" or re.fullmatch(already_quoted, value):
        return parse_value(key, value, multirun)
    if holds_credentials(value):
        return shell_words.through_environment(key, value)
    parts = [value] if whole else value.split(",")
    # The space in "a.csv, b.csv" is no part of a file's name.
    parts = [
        part.strip() if part.strip() and not _exists(part) and _exists(part.strip()) else part
        for part in parts
    ]
    return ",".join(
        QuotedString(re.sub(r"(\\*)\$\{", r"\1\1\\${", part), Quote.single).with_quotes() for part in parts
    )


# What several tasks take.
CASE_SETTINGS: dict[str, ValueParser] = {
    "case": parse_value,
    "case.units": parse_text,
    "case.loss": parse_text,
    "case.name": parse_text,
}
CASE_SETTINGS |= {"case.emission_unit": parse_text}
CASE_SETTINGS |= {"case.demand": parse_demand} | dict.fromkeys(
    ("case.sheet", "case.loss_sheet", "case.demand_sheet"), parse_sheet
)
SEARCH_SETTINGS: dict[str, ValueParser] = dict.fromkeys(
    ("repair", "write_back", "evaluations", "seed", "workers", "executor", "certify.time_limit"), parse_value
)
SEARCH_SETTINGS |= {"executor.address": parse_text, "experiment_prefix": parse_text}
