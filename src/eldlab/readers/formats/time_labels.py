"""Parsing of the labels of time periods in a table: hour numbers such as t7, clock times, and timestamps."""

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
    """The time that the label of one period states, in minutes.

    `minutes` counts from midnight, and `dated_minutes` from 1970. The second is known only for an ISO date or
    a Unix time, since a date such as 01/02 could be in either month.
    """

    minutes: int
    dated_minutes: int | None = None


def is_hour_title(title: str) -> bool:
    """Return whether a column title, such as "Hour" or "Time", says that the column numbers the periods."""
    return bool(_HOUR_TITLE.fullmatch(title))


def is_time_axis_label(label: str) -> bool:
    """Return whether a label, such as "Year" or "Hour 3", says that a table runs over time and not units."""
    return bool(_TIME_AXIS_LABEL.fullmatch(label))


def is_timestamp(cell: str) -> bool:
    """Return whether a cell holds a date, a clock time, or both."""
    return bool(_TIMESTAMP.fullmatch(cell))


def date_part(cell: str) -> str:
    """Return the date in a timestamp as it is written, or "" if the cell has no date."""
    timestamp = _TIMESTAMP.fullmatch(cell)
    if not timestamp:
        return ""
    return timestamp[1] or ""


def date_ordinals(dates: Sequence[str]) -> list[int]:
    """Return the day number of each date, or an empty list if the texts are not dates.

    If day and month could be in either order, the order that puts the dates closest together is used.
    """
    if all(map(str.isdecimal, dates)):
        return list(map(int, dates))
    texts = [" ".join(re.findall(r"\w+", date)) for date in dates]
    with_short_years = [date_format.replace("Y", "y") for date_format in _DATE_FORMATS]
    candidates = []
    for date_format in (*_DATE_FORMATS, *with_short_years):
        with suppress(ValueError):
            parsed = [datetime.strptime(f"{text} Z", f"{date_format} %z") for text in texts]
            candidates.append([date.toordinal() for date in parsed])
    return min(candidates, key=lambda ordinals: max(ordinals) - min(ordinals), default=[])


def parse_time_label(cell: str) -> TimeLabel | None:
    """Return the time in an hour number, clock time or timestamp, or None if the cell holds none of them."""
    if period := _PERIOD_NUMBER.fullmatch(cell):
        return TimeLabel(round(60 * float(period[1].replace(",", "."))))
    if epoch := _EPOCH.fullmatch(cell):
        return TimeLabel(int(epoch[1]) // 60 % 1440, int(epoch[1]) // 60)
    if not (stamp := _TIMESTAMP.fullmatch(cell)):
        return None
    hour, minute, second = (float(part or 0) for part in stamp.groups()[1:4])
    if am_or_pm := stamp[5]:
        hour %= 12
        if am_or_pm.lower() == "p":
            hour += 12
    minutes = round(60 * hour + minute + second / 60)
    with suppress(ValueError):
        dated = datetime.fromisoformat(cell)
        if dated.year > 1904:  # a spreadsheet stores 24:00 as a date at the start of its calendar
            return TimeLabel(minutes, round(dated.replace(tzinfo=dated.tzinfo or UTC).timestamp() / 60))
    return TimeLabel(minutes)
