"""Read the suggested settings out of a message, as a shell with Hydra would and as Python would."""

import ast
import re
import shlex
from functools import cache

from hydra.core.override_parser.overrides_parser import OverridesParser

from eldlab.readers.ambiguous_files import FileInterpretation
from eldlab.support.suggested_settings import UserInterfaceKind, messages_for


def suggested(message):
    """Return the keywords of `load_case` for each interpretation that an error, diagnostic or text suggests.

    Each suggestion must give the same keywords when it is typed on the command line and in Python.
    """
    suggestions = _suggestions_in(message, UserInterfaceKind.PYTHON)
    assert _suggestions_in(message, UserInterfaceKind.COMMAND_LINE) == suggestions
    for keywords in suggestions:  # plain text shows only one of the two forms, so both are written again
        settings = FileInterpretation("", keywords).settings
        with messages_for(UserInterfaceKind.COMMAND_LINE):
            assert _typed_in_a_shell(str(settings)) == keywords
        with messages_for(UserInterfaceKind.PYTHON):
            assert _typed_in_python(str(settings)) == keywords
    return suggestions


def suggested_text(message, interface):
    """Return the settings of each suggestion in a message, as the user of an interface would copy them."""
    with messages_for(interface):
        return re.findall(r"^If .*?: (['\"]?(?:case\.)?\w+=.*)$", str(message), re.MULTILINE)


def _suggestions_in(message, interface):
    return [
        _typed_in_a_shell(text) if text.lstrip("'\"").startswith("case.") else _typed_in_python(text)
        for text in suggested_text(message, interface)
    ]


def _typed_in_a_shell(text):
    overrides = map(_parse_override, shlex.split(text))
    return {override.key_or_group.removeprefix("case."): override.value() for override in overrides}


@cache  # Hydra's parser is slow
def _parse_override(word):
    return OverridesParser.create().parse_override(word)


def _typed_in_python(text):
    call = ast.parse(f"load_case({text})", mode="eval").body
    return {keyword.arg: ast.literal_eval(keyword.value) for keyword in call.keywords}
