"""Quoting commands so that they can be pasted into this user's shell."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from eldlab.support.credentials import hide_credentials

ON_WINDOWS = os.name == "nt"

# Unicode's categories of control characters, of line and paragraph separators, and of invalid characters.
_BREAKING = ("Cc", "Zl", "Zp", "Cs", "Cn")


def command_line(words: Iterable[object]) -> str:
    """Return the words as one command line, each quoted for the shell and without its credentials."""
    return " ".join(shell_quoted(hide_credentials(str(word))) for word in words)


def to_paste(command: str) -> str:
    """Return a command in backticks for a message, with a reminder if its password was hidden."""
    if "***" in command:
        return f"`{command}` (with your credentials for ***)"
    return f"`{command}`"


def shell_quoted(word: str) -> str:
    """Return one word quoted for the user's shell, if it needs quotes.

    Double quotes are used where possible, since sh, cmd and PowerShell all take them.
    """
    if re.fullmatch(r"[\w+=:,./\\-]+" if ON_WINDOWS else r"[\w@%+=:,./-]+", word):
        return word
    if ON_WINDOWS:
        return subprocess.list2cmdline([f" {word}"]).replace('" ', '"', 1)  # the space makes it quote
    return shlex.quote(word) if re.search(r'["$`\\!]', word) else f'"{word}"'


def on_one_line(text: str) -> str:
    r"""Return the text with line breaks and control characters as escapes, such as \n, for use in a comment.

    A shell, YAML and an editor each end a line at other characters, so all of them are replaced.
    """
    return "".join(ascii(c)[1:-1] if unicodedata.category(c) in _BREAKING else c for c in text)


def script_line(command: str) -> str:
    """Return a stored command or comment as exactly one line of a script.

    If a word holds a line break, printf writes that word. If that is not possible, the command is a comment.
    """
    if command.startswith("#") or on_one_line(command) == command:
        return on_one_line(command)
    with suppress(ValueError):  # the quotes do not match, as in a command that was stored on Windows
        words = shlex.split(command)
        # A shell drops the newline at the end of what printf writes, and no word can hold a null character.
        if not ON_WINDOWS and not any(word.endswith("\n") or "\0" in word for word in words):
            return " ".join(
                shell_quoted(word) if on_one_line(word) == word else _as_printf_call(word) for word in words
            )
    return f"# This command cannot be written on one line: {on_one_line(command)}"


def _as_printf_call(word: str) -> str:
    """Return shell code that gives the word. All but plain characters are written as octal bytes."""
    escaped = re.sub(
        r"[^\w =:,./]",
        lambda found: "".join(f"\\{byte:03o}" for byte in found[0].encode(errors="replace")),
        word,
    )
    return f"\"$(printf '{escaped}')\""


def python_executable() -> str:
    """Return the word that starts this Python: "python" if that is on the PATH, and otherwise its path.

    After scripts/run.sh, the Python on the user's PATH is another one.
    """
    found, own = shutil.which("python"), Path(sys.executable)
    # Environments link to one program, so the folder must agree too.
    return "python" if found and Path(found).parent == own.parent and own.samefile(found) else str(own)


def module_command(module: str, *words: object) -> str:
    """Return the command line that runs a module with this Python, as in `python -m pip`."""
    return command_line([python_executable(), "-m", module, *words])


def install_command(*requirement: str) -> str:
    """Return the pip command that installs a package for this Python.

    It names the package itself, since one of eldlab's extras can only be named from a checkout.
    """
    return module_command("pip", "install", *requirement)
