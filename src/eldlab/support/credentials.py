"""Keeping the user, password and tokens of a URL out of everything that eldlab prints or writes."""

import re
from urllib.parse import quote

_SCHEME = r"\w\w://?(?!/)"  # not a drive, nor a file's URL; one slash is a typo that must not leak either
_SECRET_KEY = (
    r"(?!viewStateShareKey=)"  # it names a view in a link to MLflow
    r"(?:(?<=[?&;])[\w.-]*(?:(?:pass|pwd|token|secret|credential|auth|sig)[\w.-]*|key|odbc_connect)"
    r"|\b\w*(?:password|passwd|pwd|token|secret))="
)
_UNTIL_NEXT_KEY = r"(?!&\w+=)"


def redact(text: str) -> str:
    """Return the text with every user name, password and token replaced by ***.

    A URL is taken to end at a space, so pass it through `encode_credentials` before it enters any text.
    """
    text = re.sub(rf"(?i)({_SECRET_KEY})(?:{_UNTIL_NEXT_KEY}\S)+", r"\1***", text)
    return re.sub(rf"({_SCHEME})\S*@", r"\1***@", text)


def encode_credentials(value: str) -> str:
    """Return a URL, or a setting that ends in one, with its credentials percent-encoded.

    No parser then takes part of a password for a host and quotes it in an error, and `redact` finds all of
    it.
    """
    if not (start := re.search(rf"{_SCHEME}|://", value)):
        return value
    head, rest = value[: start.end()], value[start.end() :]
    parts = re.fullmatch(r"(?s)(.*?)(@[^@]*?(?:\?\w+=.*)?)", rest)
    # An @ after a host belongs to its path or query.
    if parts and not re.match(r"[^:/?]*(?::\d+)?[/?]", parts[1]):
        rest = quote(parts[1], safe=":%") + parts[2]
    elif parts and not rest.startswith("/"):
        rest = re.sub(r"\s", lambda space: quote(space[0]), parts[1]) + parts[2]
    secret = rf"(?is)({_SECRET_KEY})((?:{_UNTIL_NEXT_KEY}.)+)"
    return head + re.sub(secret, lambda found: found[1] + quote(found[2], safe="%+"), rest)


def hide_credentials(value: str) -> str:
    """Return one whole value, such as a word of a command line, with its credentials replaced by ***."""
    return redact(encode_credentials(value))


def holds_credentials(value: str) -> bool:
    """Return whether a value holds a password or a token.

    It also finds one in a URL without a scheme, and in a list such as host=db password=x.
    """
    return hide_credentials(value) != value or bool(re.match(r"[\w.-]{2,}:(?!/).*@", value))
