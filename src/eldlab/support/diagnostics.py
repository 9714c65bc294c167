"""Notes and warnings about a case or a result, kept as data until they are shown or stored."""

import logging
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

from eldlab.support.suggested_settings import UserInterfaceKind, messages_for

STORED = "stored"  # the code of a diagnostic that was read back from a file, which keeps only its text

_WARNING_PREFIX = "Warning: "


class Severity(Enum):
    """How serious a diagnostic is.

    A note says how something was done. A warning says that the result may not be for the user's whole
    problem, so it is shown beside every result.
    """

    NOTE = "Note"
    WARNING = "Warning"


@dataclass(frozen=True, eq=False, repr=False)
class Diagnostic:
    """One note or warning: a `code` that programs and tests can check, and a sentence for the user.

    The sentence is `template` with the `fields` filled in by `str.format`. Two diagnostics are equal if they
    have the same severity and the same sentence, so one that was stored equals the one that was made.
    """

    code: str
    severity: Severity
    template: str
    fields: Mapping[str, Any] = field(default_factory=dict)

    def __str__(self) -> str:
        return self.template.format(**self.fields)

    def __repr__(self) -> str:
        return f"<{self.code}: {self.line}>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Diagnostic) and self.stored == other.stored

    def __hash__(self) -> int:
        return hash(self.stored)

    @property
    def is_warning(self) -> bool:
        return self.severity is Severity.WARNING

    @property
    def line(self) -> str:
        """The sentence as `Case.notes` and `Result.notes` list it, with "Warning: " before a warning."""
        return f"{_WARNING_PREFIX}{self}" if self.is_warning else str(self)

    @property
    def stored(self) -> str:
        """The line that files hold. Its settings are always written for the command line."""
        with messages_for(UserInterfaceKind.COMMAND_LINE):
            return self.line


def note(code: str, template: str, /, **fields: Any) -> Diagnostic:
    """Return a note. Give every value as a field: a brace in a user's text would break the template."""
    return Diagnostic(code, Severity.NOTE, template, fields)


def warning(code: str, template: str, /, **fields: Any) -> Diagnostic:
    """Return a warning. Give every value as a field: a brace in a user's text would break the template."""
    return Diagnostic(code, Severity.WARNING, template, fields)


def from_stored(line: str, code: str = STORED) -> Diagnostic:
    """Return the diagnostic for a line of the notes in a case file or a stored run."""
    severity = Severity.WARNING if line.startswith(_WARNING_PREFIX) else Severity.NOTE
    return Diagnostic(code, severity, "{text}", {"text": line.removeprefix(_WARNING_PREFIX)})


def distinct(diagnostics: Iterable[Diagnostic]) -> tuple[Diagnostic, ...]:
    """Return the diagnostics in their order, with each one only once."""
    return tuple(dict.fromkeys(diagnostics))


def show(*diagnostics: Diagnostic) -> None:
    """Show diagnostics to the user through the logger "eldlab".

    Notes are logged at the level of warnings too, since Python hides lower levels by default.
    """
    for diagnostic in diagnostics:
        logging.getLogger("eldlab").warning(str(diagnostic), extra={"diagnostic": diagnostic})
