"""Repair the words of a command line as different shells pass them on, and keep passwords out of sight."""

import os
import re
from itertools import pairwise, takewhile

from eldlab.errors import EldlabError
from eldlab.support.credentials import encode_credentials, holds_credentials
from eldlab.support.shell import to_paste
from eldlab.support.suggested_settings import for_this_user, stored_command
from eldlab.tasks import config_file_lookup

QUOTED = r"'.*'|\".*\""

_SECRET_VARIABLE_PREFIX = "ELDLAB_SECRET_"


def clean_word(word: str) -> str:
    """Return a command-line word without what a Windows shell leaves on it, and with URL passwords encoded.

    A script that was saved on Windows leaves a carriage return, and cmd leaves single quotes.
    """
    word = word.rstrip("\r")
    if re.fullmatch(r"'[+~]*[\w./@]+=.*'", word):
        word = word[1:-1]
    key, equals, value = word.partition("=")
    if ":/" in key:  # a URL without a key
        return encode_credentials(word)
    if holds_credentials(value) and re.fullmatch(QUOTED, value):
        value = value[1:-1]
    if re.match(r"[\w+]+:/", value):
        value = encode_credentials(value)
    return key + equals + value


def simplify_for_completion(line: str) -> str:
    """Return a command line reduced to what Hydra's tab completion can parse.

    That is the program, the chosen config groups and the word being typed. eldlab accepts more than that.
    """
    *before, last = line.split(" ")
    program = takewhile(lambda word: "=" not in word and not word.startswith("-"), before)
    choices = [word for word in before if re.fullmatch(rf"({'|'.join(config_file_lookup.GROUPS)})=\w+", word)]
    if not re.fullmatch(r"[\w./=+-]*", last, re.ASCII):
        last = "nothing"  # a word that has no completions
    return " ".join([*program, *choices, last])


def refuse_split_url(settings: list[str], known_prefixes: tuple[str, ...]) -> None:
    """Raise an error if the word after a URL is not a setting, without showing that word.

    The shell splits a password at a space, and any other error message would print the rest of it.
    """
    for word, following in pairwise(settings):
        is_known = following.lstrip("+").startswith(known_prefixes)
        if "://" in word and not is_known and ("@" in following or "=" not in following):
            raise EldlabError(
                "The word after the URL is not a setting, and is not shown in case it is part of a password. "
                "Put double quotes around a setting that has spaces."
            )


def group_split_settings(typed: list[str]) -> list[list[str]]:
    """Group command-line words, so that a setting which the shell split at spaces is one group."""
    groups: list[list[str]] = []
    for word in typed:
        if groups and _continues_setting(groups[-1], word):
            groups[-1].append(word)
        else:
            groups.append([word])
    return groups


def _continues_setting(group: list[str], word: str) -> bool:
    if "=" not in group[0] or group[0].startswith("-") or re.match(r"--?[A-Za-z]", word):
        return False
    if "=" in word:  # it is the next setting, unless it ends a function, as in range(1, 9, step=2)
        return group[-1].endswith(",") and word.count(")") > word.count("(")
    return group[-1].endswith(tuple(",[{(=:")) or word.startswith(tuple(",]})"))


def pass_through_environment(key: str, value: str) -> str:
    """Put a value with a password in an environment variable, and return the text by which Hydra reads it.

    So the password is in none of Hydra's files or logs.
    """
    variable = _SECRET_VARIABLE_PREFIX + re.sub(r"\W", "_", key).upper()
    os.environ[variable] = value
    return f"${{oc.env:{variable}}}"


def command_to_retype(words: list[str]) -> str:
    """Return a corrected command for an error message. If a password is hidden in it, the text says so."""
    command = for_this_user(stored_command(words))
    return to_paste(command) if "***" in command else command
