"""Titles of time, and what the label of an hour says: a number such as t7, a time of day, or a timestamp."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from typing import NamedTuple

_PERIOD_NUMBER = re.compile(
    r"(?:(?:hour|hr|he?|t|time|period|interval|key)[ _.-]?)?(\d{1,4}(?:[.,]\d{1,2})?)\.?"
    r"(?: ?(?:-|to) ?\d{1,4})?(?: ?(?:h|hr|st|nd|rd|th))?",
    re.IGNORECASE | re.ASCII,
)
_DATE = (
    r"\d{1,4}[-/.](?:\d\d?|[a-z]{3})[-/.]\d{1,4}|(?:[a-z]{3,9}\.? \d\d?,?|\d\d? [a-z]{3,9}) \d{4}|\d days?"
)
_CLOCK = r"(\d\d?)(?:[:h](\d\d)(?::(\d\d(?:\.\d+)?))?|(?= ?[ap]\.?m)|(?<=T\d\d))(?: ?([ap])\.?m\.?)?"
_TIMESTAMP = re.compile(
    rf"(?=.)(?:({_DATE})[ T,]*)?"
    rf"(?:{_CLOCK}(?: ?(?:[-+]|to) ?(?:(?:{_DATE})[ T,]*)?[\d:]+(?: ?[ap]m)?| ?(?:z|utc|gmt))?)?",
    re.IGNORECASE | re.ASCII,
)
_HOUR_TITLE = re.compile(
    r"\W*(?:[ht]|hrs?|he|(?:time|date)[ _]?(?:stamp|time|step|period|slot|interval|of day)?"
    r"|(?:hour|period|interval)s?(?:[ _]?(?:no|number|ending|beginning|of day))?)\.?"
    r"(?:[ _]?[(\[/].*| h| hrs?|\.\d+)?",
    re.IGNORECASE,
)
_TIME_AXIS_LABEL = re.compile(
    r"(?:h|hr|t|time|(?:hour|period|day|date|month|year)s?)(?: ?\(h\)| ?\d+)?", re.IGNORECASE
)
_EPOCH = re.compile(r"([12]\d{9})(?:000)?(?:\.0)?", re.ASCII)  # seconds or milliseconds since 1970
_DATE_FORMATS = ("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %b %Y", "%b %d %Y", "%d %B %Y", "%B %d %Y")


class TimeLabel(NamedTuple):
    """Only an ISO date is read, since 01/02 could be either month. Without one, the clock alone counts."""

    minutes: int
    dated_minutes: int | None = None


def is_hour_title(title: str) -> bool:
    """Of a column that counts the hours of a day."""
    return bool(_HOUR_TITLE.fullmatch(title))


def is_time_axis_label(label: str) -> bool:
    """Such as Year or Hour 3: what a table runs over, if not over units."""
    return bool(_TIME_AXIS_LABEL.fullmatch(label))


def is_timestamp(cell: str) -> bool:
    """A date, a time of day, or both."""
    return bool(_TIMESTAMP.fullmatch(cell))


def date_part(cell: str) -> str:
    stamp = _TIMESTAMP.fullmatch(cell)
    return (stamp and stamp[1]) or ""


def date_ordinals(dates: Sequence[str]) -> list[int]:
    """With day and month in the order that puts them closest together. Empty if they are no dates."""
    if all(map(str.isdecimal, dates)):
        return list(map(int, dates))
    words, readings = [" ".join(re.findall(r"\w+", date)) for date in dates], []
    for order in (*_DATE_FORMATS, *(order.replace("Y", "y") for order in _DATE_FORMATS)):
        with suppress(ValueError):
            readings.append([datetime.strptime(f"{w} Z", f"{order} %z").toordinal() for w in words])
    return min(readings, key=lambda days: max(days) - min(days), default=[])


def parse_time_label(cell: str) -> TimeLabel | None:
    if counted := _PERIOD_NUMBER.fullmatch(cell):
        return TimeLabel(round(60 * float(counted[1].replace(",", "."))))
    if epoch := _EPOCH.fullmatch(cell):
        return TimeLabel(int(epoch[1]) // 60 % 1440, int(epoch[1]) // 60)
    if not (stamp := _TIMESTAMP.fullmatch(cell)):
        return None
    hour, minute, second = (float(part or 0) for part in stamp.groups()[1:4])
    if half := stamp[5]:
        hour = hour % 12 + 12 * (half.lower() == "p")
    minutes = round(60 * hour + minute + second / 60)
    with suppress(ValueError):
        dated = datetime.fromisoformat(cell)
        if dated.year > 1904:  # a sheet's 24:00 is a day after the start of its calendar
            return TimeLabel(minutes, round(dated.replace(tzinfo=dated.tzinfo or UTC).timestamp() / 60))
    return TimeLabel(minutes)
