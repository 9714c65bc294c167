"""The errors that eldlab raises on purpose, and the phrases that they share."""

import traceback
from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent


class EldlabError(Exception):
    """A refusal. Its message names the value, the rule that it breaks and the remedy."""


class InternalError(EldlabError):
    """Two of eldlab's independent computations disagree, so neither can be trusted."""


class UnavailableError(EldlabError):
    """A disk, a store or a cluster cannot be used now. The request itself is sound."""


def unknown_name_error(kind: str, name: object, choices: Iterable[str]) -> EldlabError:
    """The refusal of a mistyped name, with the nearest valid one."""
    by_lower = {choice.lower(): choice for choice in sorted(choices)}
    nearest = get_close_matches(str(name).lower(), by_lower, n=1, cutoff=0.5)
    hint = f" Did you mean '{by_lower[nearest[0]]}'?" if nearest else ""
    return EldlabError(
        f"Unknown {kind} '{name}'.{hint} Choose from: {', '.join(by_lower.values()) or 'none'}."
    )


def describe_error(error: BaseException) -> str:
    """A refusal's own words; for any other error also the line that raised it, the user's if there is one."""
    if isinstance(error, InternalError):
        return f"INTERNAL ERROR. {error}"
    if isinstance(error, EldlabError):
        return str(error)
    if isinstance(error, SyntaxError):
        return f"SyntaxError: {error}"
    frames = traceback.extract_tb(error.__traceback__)
    own = [
        f for f in frames if "-packages" not in f.filename and not Path(f.filename).is_relative_to(_PACKAGE)
    ]
    frame = ([f for f in own if "/lib/python" not in f.filename.lower().replace("\\", "/")] or frames)[-1]
    return f"{type(error).__name__}: {error} ({frame.filename}, line {frame.lineno})"
