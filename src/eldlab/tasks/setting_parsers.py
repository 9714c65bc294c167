"""The parsers for the values of command-line settings, and how a task declares the settings that it accepts.

A parser turns a value as the user typed it into text that Hydra reads as it was meant, or raises an error.
"""

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException

from eldlab.errors import EldlabError
from eldlab.support.credentials import holds_credentials
from eldlab.support.disk import user_path
from eldlab.support.shell import shell_quoted
from eldlab.support.suggested_settings import (
    PreformattedHydraValue,
    SuggestedCommand,
    hydra_literal,
    hydra_quoted,
)
from eldlab.tasks import shell_argument_repair

# Takes the key, the value, and whether the command is a sweep (-m).
ValueParser = Callable[[str, str, bool], str]

# Numbers, a list, a function such as range(), or an interpolation. Hydra reads these, and none is a path.
_HYDRA_EXPRESSION = r"([\d\s.,eE+_\[\]-]|null)*|\[.*\]|\w+\(.*\)|\$\{.*\}"
_ONE_QUOTED_TEXT = r"'([^'\\]|\\.)*'"
_NUMBER_WITH_THOUSANDS_COMMAS = r"\d{1,3}(,\d{3})*,0\d\d(,\d{3})*"


@dataclass(frozen=True)
class AcceptedSettings:
    """The command-line settings that one task accepts, each with the parser for its value.

    Attributes:
        parsers: A key here also covers the keys below it, so "tune" covers "tune.trials".
        advice: For a key that the task does not use, a sentence that says what to use instead.
    """

    parsers: Mapping[str, ValueParser] = field(default_factory=dict)
    advice: Mapping[str, str] = field(default_factory=dict)

    def parser_for(self, key: str) -> ValueParser | None:
        """Return the parser for a setting, or None if the task does not accept the setting."""
        while key and key not in self.parsers:
            key = key.rpartition(".")[0]
        return self.parsers.get(key)


# The parsers


def parse_value(key: str, value: str, multirun: bool) -> str:
    """Check a value that is written in Hydra's own grammar, such as a number or a sweep, and return it."""
    if holds_credentials(value):
        raise EldlabError(
            f"{key} holds a password, which Hydra would write to its files. Only tune.storage takes one."
        )
    is_sweep = parse_override(key, value).is_sweep_override()
    if re.fullmatch(_NUMBER_WITH_THOUSANDS_COMMAS, value):
        raise EldlabError(
            f"{key}={value} has commas, which separate the values of a sweep. Write {value.replace(',', '')}."
        )
    if is_sweep and not multirun:
        command = SuggestedCommand({key: PreformattedHydraValue(value)}, multirun=True)
        raise EldlabError(f"{key}={value} is a sweep, which needs -m: {command} ...")
    return value


def parse_range(key: str, value: str, multirun: bool) -> str:
    """Check a value that must be a range or a list in brackets, or a single value, and return it."""
    if (
        not holds_credentials(value)
        and parse_override(key, value).is_sweep_override()
        and value[0] not in "[{"
    ):
        in_brackets = shell_quoted(f"{key}=[{value}]")
        raise EldlabError(f"{key}={value} needs brackets, as a range or a list: {in_brackets}")
    return parse_value(key, value, multirun)


def parse_text(key: str, value: str, multirun: bool) -> str:
    """Quote a path, a name or a printed number, so that Hydra passes it on exactly as it was typed.

    With -m, commas separate the values of a sweep, unless the whole value is the path of a file.
    """
    return _quote_as_typed(key, value, multirun, split_at_commas=multirun and not _path_exists(value))


def parse_names(key: str, value: str, multirun: bool) -> str:
    """Quote a list of names as one text, so that Hydra does not take its commas for a sweep."""
    return _quote_as_typed(key, value, multirun, split_at_commas=False, quoted_pattern=_ONE_QUOTED_TEXT)


def parse_numbers_or_files(key: str, value: str, multirun: bool) -> str:
    """Quote a value that is either a list of numbers, which stays one text, or the paths of files."""
    if _path_exists(value.split(",")[0]):
        return parse_text(key, value, multirun)
    return _quote_as_typed(key, value, multirun, split_at_commas=False)


def parse_demand(key: str, value: str, multirun: bool) -> str:
    """Prepare a demand for Hydra: a number, a list with a number for each hour, or the path of a file."""
    if not re.fullmatch(_HYDRA_EXPRESSION, value):
        is_sweep = multirun and "," in value and not _path_exists(value)
        if (
            is_sweep
            and not re.fullmatch(shell_argument_repair.QUOTED, value)
            and not holds_credentials(value)
        ):
            return ",".join(parse_demand(key, part, multirun) for part in value.split(","))
        return parse_text(key, value, multirun)
    try:
        return parse_value(key, value, multirun)
    except EldlabError as error:
        if not re.fullmatch(r"([1-9][\d.]*,)+[1-9][\d.]*", value):
            raise
        in_brackets = shell_quoted(f"{key}=[{value}]")
        raise EldlabError(f"{error} For a demand in each hour, write {in_brackets}.") from None


def parse_sheet(key: str, value: str, multirun: bool) -> str:
    """Prepare the name or the number of a worksheet for Hydra.

    The value is left unquoted where Hydra can read it, so that a number stays a number.
    """
    if value.isascii():
        return parse_value(key, value, multirun)
    return parse_text(key, value, multirun)


def _quote_as_typed(
    key: str,
    value: str,
    multirun: bool,
    *,
    split_at_commas: bool,
    quoted_pattern: str = shell_argument_repair.QUOTED,
) -> str:
    """Return a value in Hydra's quotes, unless it is null or the user has quoted it already."""
    if value == "null" or re.fullmatch(quoted_pattern, value):
        return parse_value(key, value, multirun)
    if holds_credentials(value):
        return shell_argument_repair.pass_through_environment(key, value)
    parts = value.split(",") if split_at_commas else [value]
    return ",".join(hydra_literal(_without_spaces_around_path(part)) for part in parts)


def _without_spaces_around_path(text: str) -> str:
    """Strip a text if only that makes it the path of a file, as for the second name in "a.csv, b.csv"."""
    stripped = text.strip()
    return stripped if stripped and not _path_exists(text) and _path_exists(stripped) else text


def _path_exists(path: str) -> bool:
    return os.path.exists(user_path(path))  # noqa: PTH110 (Path.exists raises on a name that is too long)


# The settings that several tasks accept

CASE_SETTINGS: dict[str, ValueParser] = {
    "case": parse_value,
    "case.demand": parse_demand,
    **dict.fromkeys(("case.units", "case.loss", "case.name", "case.emission_unit"), parse_text),
    **dict.fromkeys(("case.sheet", "case.loss_sheet", "case.demand_sheet"), parse_sheet),
}
SEARCH_SETTINGS: dict[str, ValueParser] = {
    **dict.fromkeys(("repair", "write_back", "evaluations", "seed", "workers", "executor"), parse_value),
    "certify.time_limit": parse_value,
    "executor.address": parse_text,
    "experiment_prefix": parse_text,
}


# Reading sweeps and lists


def parse_override(key: str, value: str) -> Override:
    """Return a setting as Hydra parses it, or raise an error that says how to quote the value."""
    try:
        return OverridesParser.create().parse_override(f"{key}={value}")
    except HydraException:
        quoted_twice = shell_quoted(f"{key}={hydra_quoted(value)}")
        raise EldlabError(
            f"{key}={value} cannot be read. If it is text, quote it twice: {quoted_twice}."
        ) from None


def swept_values(override: str) -> list[str] | None:
    """Return the one or more values of a prepared setting, or None if only Hydra can list them."""
    parsed = OverridesParser.create().parse_override(override)
    if not parsed.is_sweep_override():
        return [parsed.get_value_element_as_str()]
    if parsed.is_discrete_sweep() and "glob(" not in override:
        return list(parsed.sweep_string_iterator())
    return None


def swept_settings(arguments: list[str]) -> dict[str, list[str]]:
    """Return the values of each setting that Hydra's arguments sweep over, by key.

    A sweep by glob() gets an empty list, since only Hydra can list its values.
    """
    settings = [word for word in arguments if "=" in word and not word.startswith("-")]
    return {
        override.key_or_group: []
        if "glob(" in str(override.input_line)
        else list(map(str, override.sweep_iterator()))
        for override in OverridesParser.create().parse_overrides(settings)
        if override.is_discrete_sweep()
    }


def without_stray_commas(value: str) -> str:
    """Return the value without each comma that has no value before it or after it."""
    value = re.sub(r",(\s*,)+", ",", value)
    return re.sub(r"(^|(?<=[\[{(]))\s*,\s*|\s*,\s*(?=$|[]})])", "", value)


def rejoin_value(parser: ValueParser, pieces: list[str], multirun: bool) -> str:
    """Return the value that was meant by pieces which the shell split at spaces.

    The spaces belong to the value if it is the path of one file, or one name outside a sweep.
    """
    with_spaces, without_spaces = " ".join(pieces).lstrip(), without_stray_commas("".join(pieces))
    if with_spaces and _path_exists(with_spaces):
        return with_spaces
    may_be_name = parser is parse_text and not multirun
    if (
        may_be_name
        and not re.fullmatch(_HYDRA_EXPRESSION, without_spaces)
        and not is_list_of_files(without_spaces)
    ):
        return parse_text("", with_spaces, multirun)  # in quotes, so that it stays one name if -m is added
    return without_spaces


def is_list_of_files(value: str) -> bool:
    """Return whether a value is the paths of several existing files, with commas between them."""
    if "," not in value or _path_exists(value):
        return False
    return all(part and _path_exists(part) for part in value.split(","))
