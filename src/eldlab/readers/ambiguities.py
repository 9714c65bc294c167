"""Refusals that a setting can settle. A setting is suggested only after the file has loaded with it."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple, TypeVar

from eldlab.cases.loss import Loss
from eldlab.cases.units import Unit
from eldlab.errors import EldlabError
from eldlab.support.shell import shell_quoted

Found = TypeVar("Found")
SettingChanges = Mapping[str, Any]  # keywords of load_case


_MOST_DOUBTS, _MOST_OFFERS = 4, 3
# What Hydra passes on as it is typed.
_BARE = re.compile(
    r"(?!(?:null|true|false|[\d_.e+-]*[_.e][\d_.e+-]*|0\d+)$)[\w ./\\:+-]+", re.ASCII | re.IGNORECASE
)


class Interpretation(NamedTuple):
    """`meaning` completes "If ..."."""

    meaning: str
    changes: SettingChanges


class AmbiguityError(EldlabError):
    """`otherwise` is the remedy in words, which ends the message whether or not a reading is offered."""

    def __init__(self, problem: str, *readings: Interpretation, otherwise: str = "") -> None:
        super().__init__(f"{problem} {otherwise}".strip())
        self.problem, self.interpretations, self.otherwise = problem, readings, otherwise


class EmissionDataError(AmbiguityError):
    """It concerns only the emission, without which a case can still be dispatched for cost."""


class NoDemandError(EldlabError):
    """All but the demand was read. `feasible` is one that the units can meet."""

    def __init__(self, message: str, feasible: float = 0.0) -> None:
        super().__init__(message)
        self.feasible_demand = feasible


class InfeasibleLoadError(EldlabError):
    """The units and the loss were read, but make no day with the load."""

    def __init__(self, message: str, units: Sequence[Unit] = (), loss: Loss | None = None) -> None:
        super().__init__(message)
        self.units, self.loss = units, loss


def read_or_suggest(read: Callable[[SettingChanges], Found]) -> Found:
    """What `read({})` gives, or its refusal with the readings that work."""
    try:
        return read({})
    except AmbiguityError as doubt:
        raise EldlabError(explain_ambiguity(doubt, read)) from None


def explain_ambiguity(doubt: AmbiguityError, read: Callable[[SettingChanges], object]) -> str:
    """With a line for each reading that works, or else with the fault that they meet."""
    faults: list[EldlabError] = []
    working = islice(
        _working_interpretations(read, doubt, Interpretation("", {}), _MOST_DOUBTS, faults), _MOST_OFFERS
    )
    offers = [f"If {reading.meaning}: {_as_typed(reading.changes)}" for reading in working]
    later = [f"Also, {fault}" for fault in faults[: not offers] if _gist(fault) != _gist(doubt)]
    return "\n".join(filter(None, [doubt.problem, *offers, doubt.otherwise, *later]))


def _gist(error: EldlabError) -> str:
    return re.split(r"[,.] ", str(error).partition(": ")[2] or str(error))[0]


def _working_interpretations(
    read: Callable[[SettingChanges], object],
    doubt: AmbiguityError,
    before: Interpretation,
    depth: int,
    faults: list[EldlabError],
) -> Iterator[Interpretation]:
    """A reading that meets a further doubt is offered together with what settles that."""
    for meaning, changes in doubt.interpretations if depth else ():
        said = before.meaning if before.meaning.endswith(meaning) else f"{before.meaning}, and {meaning}"
        reading = Interpretation(said.removeprefix(", and "), {**before.changes, **changes})
        try:
            read(reading.changes)
        except AmbiguityError as further:
            faults += [] if further.interpretations else [further]
            yield from _working_interpretations(read, further, reading, depth - 1, faults)
        except EldlabError as fault:
            faults.append(fault)
        else:
            yield reading


def _as_typed(changes: SettingChanges) -> str:
    """The settings as a shell passes them and Hydra parses them."""
    words = []
    for key, value in changes.items():
        if isinstance(value, Mapping):
            value = "{" + ",".join(f"{name}:{item}" for name, item in value.items()) + "}"
        elif isinstance(value, list):
            value = f"[{','.join(value)}]"
        elif isinstance(value, str) and not _BARE.fullmatch(value):
            value = "'" + re.sub(r"(\\*)('|$)", lambda end: 2 * end[1] + "\\'" * bool(end[2]), value) + "'"
        word = f"case.{key}={value}"
        words.append(
            f"'{word}'" if key in ("columns", "loss_scale") and word[-1] in "]}" else shell_quoted(word)
        )
    return " ".join(words)
