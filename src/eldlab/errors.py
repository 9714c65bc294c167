"""The errors that eldlab raises on purpose, and helpers that word them."""

import traceback
from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent


class EldlabError(Exception):
    """The base class of eldlab's errors. Its message names the value, the rule and the remedy."""


class InternalError(EldlabError):
    """An error for when two of eldlab's independent computations disagree, so that neither can be trusted."""


class ResourceUnavailableError(EldlabError):
    """An error for when a disk, a store or a cluster cannot be used now, although the request is valid."""


def unknown_name_error(kind: str, name: object, choices: Iterable[str]) -> EldlabError:
    """Return the error for a mistyped name. It suggests the nearest valid name and lists all of them."""
    by_lower = {choice.lower(): choice for choice in sorted(choices)}
    nearest = get_close_matches(str(name).lower(), by_lower, n=1, cutoff=0.5)
    hint = f" Did you mean '{by_lower[nearest[0]]}'?" if nearest else ""
    return EldlabError(
        f"Unknown {kind} '{name}'.{hint} Choose from: {', '.join(by_lower.values()) or 'none'}."
    )


def describe_error(error: BaseException) -> str:
    """Return the text that tells a user why something failed.

    For one of eldlab's own errors that is its message. Any other error also gets the line that raised it,
    preferably one in the user's own code.
    """
    if isinstance(error, InternalError):
        return f"INTERNAL ERROR. {error}"
    if isinstance(error, EldlabError):
        return str(error)
    if isinstance(error, SyntaxError):
        return f"SyntaxError: {error}"
    frames = traceback.extract_tb(error.__traceback__)
    users_frames = [frame for frame in frames if _is_users_file(frame.filename)]
    frame = users_frames[-1] if users_frames else frames[-1]
    return f"{type(error).__name__}: {error} ({frame.filename}, line {frame.lineno})"


def _is_users_file(path: str) -> bool:
    is_library = "-packages" in path or "/lib/python" in path.lower().replace("\\", "/")
    return not is_library and not Path(path).is_relative_to(_PACKAGE)
