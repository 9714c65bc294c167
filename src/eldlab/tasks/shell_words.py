"""The words of a command line as shells hand them over, and the passwords that they may hold."""

import os
import re
from itertools import pairwise, takewhile

from eldlab.errors import EldlabError
from eldlab.support.credentials import encode_credentials, holds_credentials
from eldlab.tasks import config_files

QUOTED = r"'.*'|\".*\""

_SECRET_VARIABLE = "ELDLAB_SECRET_"


def as_meant(word: str) -> str:
    """Less the carriage return of a script saved on Windows, and the single quotes that cmd leaves in."""
    word = word.rstrip("\r")
    word = word[1:-1] if re.fullmatch(r"'[+~]*[\w./@]+=.*'", word) else word
    key, equals, value = word.partition("=")
    if ":/" in key:
        return encode_credentials(word)
    if holds_credentials(value) and re.fullmatch(QUOTED, value):
        value = value[1:-1]
    return key + equals + (encode_credentials(value) if re.match(r"[\w+]+:/", value) else value)


def for_completion(line: str) -> str:
    """Only the program, the chosen groups and the word being typed: Hydra cannot parse all that we take."""
    *before, last = line.split(" ")
    program = takewhile(lambda word: "=" not in word and not word.startswith("-"), before)
    chosen = [word for word in before if re.fullmatch(rf"({'|'.join(config_files.GROUPS)})=\w+", word)]
    return " ".join([*program, *chosen, last if re.fullmatch(r"[\w./=+-]*", last, re.ASCII) else "nothing"])


def refuse_split_url(overrides: list[str], known: tuple[str, ...]) -> None:
    """The shell parts a password at a space, and any other refusal would print the rest of it."""
    for word, following in pairwise(overrides):
        is_known = following.lstrip("+").startswith(known)
        if "://" in word and not is_known and ("@" in following or "=" not in following):
            raise EldlabError(
                "The word after the URL is not a setting, and is not shown in case it is part of a password. "
                "Put double quotes around a setting that has spaces."
            )


def grouped(typed: list[str]) -> list[list[str]]:
    """Return the words in groups. A setting that the shell split at a comma or a bracket is one group."""
    groups: list[list[str]] = []
    for word in typed:
        if groups and _continues(groups[-1], word):
            groups[-1].append(word)
        else:
            groups.append([word])
    return groups


def _continues(group: list[str], word: str) -> bool:
    if "=" not in group[0] or group[0].startswith("-") or re.match(r"--?[A-Za-z]", word):
        return False
    if "=" in word:  # it is the next setting, unless it ends a function, as in range(1, 9, step=2)
        return group[-1].endswith(",") and word.count(")") > word.count("(")
    return group[-1].endswith(tuple(",[{(=:")) or word.startswith(tuple(",]})"))


def through_environment(name: str, value: str) -> str:
    """So that no file or log of Hydra's holds the password."""
    os.environ[variable := _SECRET_VARIABLE + re.sub(r"\W", "_", name).upper()] = value
    return f"${{oc.env:{variable}}}"
