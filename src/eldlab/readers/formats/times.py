"""What the label of an hour says: a number such as 7 or t7, a time of day, or a timestamp."""

import re
from contextlib import suppress
from datetime import UTC, datetime
from typing import NamedTuple

_COUNTED = re.compile(
    r"(?:(?:hour|hr|he?|t|time|period|interval|key)[ _.-]?)?(\d{1,4}(?:[.,]\d{1,2})?)\.?"
    r"(?: ?(?:-|to) ?\d{1,4})?(?: ?(?:h|hr|st|nd|rd|th))?",
    re.IGNORECASE | re.ASCII,
)
_DATE = (
    r"\d{1,4}[-/.](?:\d\d?|[a-z]{3})[-/.]\d{1,4}|(?:[a-z]{3,9}\.? \d\d?,?|\d\d? [a-z]{3,9}) \d{4}|\d days?"
)
_CLOCK = r"(\d\d?)(?:[:h](\d\d)(?::(\d\d(?:\.\d+)?))?|(?= ?[ap]\.?m))(?: ?([ap])\.?m\.?)?"
_STAMP = re.compile(
    rf"(?=.)(?:(?:{_DATE})[ T,]*)?(?:{_CLOCK}(?: ?(?:[-+]|to) ?[\d:]+(?: ?[ap]m)?| ?(?:z|utc|gmt))?)?",
    re.IGNORECASE | re.ASCII,
)


class Moment(NamedTuple):
    """Only an ISO date is read, since 01/02 could be either month. Without one, the clock alone counts."""

    minutes: int
    dated_minutes: int | None = None


def is_stamp(cell: str) -> bool:
    """A date, a time of day, or both."""
    return bool(_STAMP.fullmatch(cell))


def moment_of(cell: str) -> Moment | None:
    if counted := _COUNTED.fullmatch(cell):
        return Moment(round(60 * float(counted[1].replace(",", "."))))
    if not (stamp := _STAMP.fullmatch(cell)):
        return None
    hour, minute, second = (float(part or 0) for part in stamp.groups()[:3])
    if half := stamp[4]:
        hour = hour % 12 + 12 * (half.lower() == "p")
    minutes = round(60 * hour + minute + second / 60)
    with suppress(ValueError):
        dated = datetime.fromisoformat(cell)
        if dated.year > 1904:  # a sheet's 24:00 is a day after the start of its calendar
            return Moment(minutes, round(dated.replace(tzinfo=dated.tzinfo or UTC).timestamp() / 60))
    return Moment(minutes)
