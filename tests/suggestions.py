"""Read the suggested settings out of a message, as a shell with Hydra would and as Python would."""

import ast
import re
import shlex

from hydra.core.override_parser.overrides_parser import OverridesParser

from eldlab.readers.ambiguities import Interpretation
from eldlab.support.suggestions import Interface, messages_for


def suggested(message):
    """Return the keywords of `load_case` for each interpretation that an error, diagnostic or text suggests.

    Each suggestion must give the same keywords when it is typed on the command line and in Python.
    """
    with messages_for(Interface.COMMAND_LINE):
        text = str(message)
    suggestions = _typed_in_a_shell(text) or _typed_in_python(text)  # plain text has only one of the forms
    for keywords in suggestions:
        settings = Interpretation("", keywords).settings
        with messages_for(Interface.COMMAND_LINE):
            assert _typed_in_a_shell(f"If so: {settings}") == [keywords]
    with messages_for(Interface.PYTHON):
        text = str(message)
    assert (_typed_in_python(text) or _typed_in_a_shell(text)) == suggestions
    return suggestions


def _typed_in_a_shell(text):
    parser = OverridesParser.create()
    suggestions = []
    for line in re.findall(r"^If .*?: (['\"]?case\.\w+=.*)$", text, re.MULTILINE):
        overrides = map(parser.parse_override, shlex.split(line))
        suggestions.append({each.key_or_group.removeprefix("case."): each.value() for each in overrides})
    return suggestions


def _typed_in_python(text):
    suggestions = []
    for line in re.findall(r"^If .*?: (\w+=.*)$", text, re.MULTILINE):
        call = ast.parse(f"load_case({line})", mode="eval").body
        suggestions.append({keyword.arg: ast.literal_eval(keyword.value) for keyword in call.keywords})
    return suggestions
