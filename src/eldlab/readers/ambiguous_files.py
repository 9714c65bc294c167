"""The readers' errors, and the search for settings that resolve an ambiguous file.

A setting is suggested to the user only after the file has been read successfully with it.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple, TypeVar

from eldlab.cases.loss import Loss
from eldlab.cases.units import Unit
from eldlab.errors import EldlabError
from eldlab.support.diagnostics import Diagnostic
from eldlab.support.suggested_settings import SuggestedSettings

Found = TypeVar("Found")
SettingChanges = Mapping[str, Any]  # keywords of load_case

_MOST_CHAINED_AMBIGUITIES = 4
_MOST_SUGGESTIONS = 3


class FileInterpretation(NamedTuple):
    """One possible meaning of an ambiguous file, with the keywords of `load_case` that select it.

    `meaning` completes the sentence "If ...".
    """

    meaning: str
    changes: SettingChanges

    @property
    def settings(self) -> SuggestedSettings:
        """The keywords as a suggestion, which can be shown for Python or for the command line."""
        return SuggestedSettings({f"case.{keyword}": value for keyword, value in self.changes.items()})


class AmbiguityError(EldlabError):
    """A file cannot be read as it is, but a setting may resolve the problem.

    Args:
        problem: What is wrong or unclear.
        interpretations: The possible meanings of the file, the most likely first.
        otherwise: The remedy in words. It ends the message, whether or not a setting is suggested. If it
            names a setting and may become part of a warning, give a diagnostic, which is worded when shown.
        code: Identifies a problem whose message changes with the settings that are tried, so that the
            problem is not reported twice.
    """

    def __init__(
        self,
        problem: str,
        *interpretations: FileInterpretation,
        otherwise: str | Diagnostic = "",
        code: str = "",
    ) -> None:
        super().__init__(problem)
        self.problem = problem
        self.interpretations = interpretations
        self.otherwise = otherwise
        self.code = code

    def __str__(self) -> str:
        return f"{self.problem} {self.otherwise}".strip()

    def is_same_problem(self, other: EldlabError) -> bool:
        """Return whether another error only repeats the problem of this error."""
        if not isinstance(other, AmbiguityError):
            return str(other) == self.problem
        if self.code:
            return other.code == self.code
        return other.problem == self.problem


class EmissionDataError(AmbiguityError):
    """The emission data of a file is wrong or ambiguous. The case can still be dispatched for cost."""


@dataclass(frozen=True)
class AmbiguityMessage:
    """The message about an ambiguous file: the problem, and the settings with which the file can be read.

    If no setting works, `further_error` is the message of the first other error that the attempts met.
    """

    problem: str
    suggestions: tuple[FileInterpretation, ...]
    otherwise: str | Diagnostic = ""
    further_error: str = ""

    def __str__(self) -> str:
        lines = [self.problem]
        lines += [f"If {suggestion.meaning}: {suggestion.settings}" for suggestion in self.suggestions]
        if self.otherwise:
            lines.append(str(self.otherwise))
        if self.further_error:
            lines.append(f"Also, {self.further_error}")
        return "\n".join(lines)


class NoDemandError(EldlabError):
    """The files give a system but no demand. `feasible_demand` is a demand that the units can meet."""

    def __init__(self, message: str | AmbiguityMessage, feasible: float = 0.0) -> None:
        super().__init__(message)
        self.feasible_demand = feasible


class InfeasibleLoadError(EldlabError):
    """The units and the loss were read, but they make no valid multi-period case with the hourly load."""

    def __init__(self, message: str, units: Sequence[Unit] = (), loss: Loss | None = None) -> None:
        super().__init__(message)
        self.units = units
        self.loss = loss


def read_or_suggest(read: Callable[[SettingChanges], Found]) -> Found:
    """Call a reader with unchanged settings. If the file is ambiguous, raise an error that suggests some."""
    try:
        return read({})
    except AmbiguityError as ambiguity:
        raise EldlabError(explain_ambiguity(ambiguity, read)) from None


def explain_ambiguity(
    ambiguity: AmbiguityError, read: Callable[[SettingChanges], object]
) -> AmbiguityMessage:
    """Try each interpretation of an ambiguous file, and return a message that suggests those that work."""
    errors: list[EldlabError] = []
    working = _working_interpretations(read, ambiguity, None, _MOST_CHAINED_AMBIGUITIES, errors)
    suggestions = tuple(islice(working, _MOST_SUGGESTIONS))
    further_error = ""
    if errors and not suggestions and not ambiguity.is_same_problem(errors[0]):
        further_error = str(errors[0])
    return AmbiguityMessage(ambiguity.problem, suggestions, ambiguity.otherwise, further_error)


def _working_interpretations(
    read: Callable[[SettingChanges], object],
    ambiguity: AmbiguityError,
    earlier: FileInterpretation | None,
    depth: int,
    errors: list[EldlabError],
) -> Iterator[FileInterpretation]:
    """Yield the interpretations with which the file can be read, and add the others' errors to `errors`.

    An interpretation that meets a further ambiguity is combined with one that resolves that ambiguity.
    """
    if depth == 0:
        return
    for interpretation in ambiguity.interpretations:
        combined = _combine(earlier, interpretation) if earlier else interpretation
        try:
            read(combined.changes)
        except AmbiguityError as further:
            if not further.interpretations:
                errors.append(further)
            yield from _working_interpretations(read, further, combined, depth - 1, errors)
        except EldlabError as error:
            errors.append(error)
        else:
            yield combined


def _combine(first: FileInterpretation, second: FileInterpretation) -> FileInterpretation:
    meaning = first.meaning
    if not meaning.endswith(second.meaning):
        meaning += f", and {second.meaning}"
    return FileInterpretation(meaning, {**first.changes, **second.changes})
