"""Which column counts the hours, and whether they follow one another."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

from eldlab.errors import EldlabError
from eldlab.readers.dispatches.labelled_rows import PrintedCell, PrintedRow, unit_number
from eldlab.readers.formats.cells import is_number, quote_cell
from eldlab.readers.formats.grid import CellGrid
from eldlab.readers.formats.time_labels import date_ordinals, date_part, is_hour_title, parse_time_label

STEPS_BY = "steps by "
_HOUR, _DAY = 60, 1440  # minutes


@dataclass(frozen=True)
class DatedHourCell(PrintedCell):
    """An hour, with the date that stands beside it."""

    date: str


def find_date_columns(titles: list[str], first: PrintedRow) -> list[int]:
    """The column of dates, and those that `titles`, which stand before the hours, call parts of one."""
    names = [title.casefold() for title in titles]
    parts = [names.index(part) for part in ("year", "month", "day") if part in names]
    whole = [at for at, cell in enumerate(first) if date_part(cell.text)]
    return whole[:1] + parts if whole else parts


def attach_dates(rows: list[PrintedRow], place: int, dates: list[int]) -> list[PrintedRow]:
    """A date that is given once holds for the rows below it."""
    date, dated = "", []
    for row in rows:
        texts = [row[at].text for at in dates]
        date = next(filter(None, map(date_part, texts)), "-".join(filter(None, texts))) or date
        hour = row[place]
        dated.append([*row[:place], DatedHourCell(hour.text, hour.row, hour.column, date), *row[place + 1 :]])
    return dated


def is_time_label(text: str) -> bool:
    """Such as t7 or 07:00, which no figure can be taken for."""
    return not is_number(text) and parse_time_label(text) is not None


def counts_up(texts: Sequence[str]) -> bool:
    """From about 1, and mostly by one: a few hours that skip or repeat are refused later."""
    numbers = [float(text) for text in texts if re.fullmatch(r"\d{1,4}(?:\.0*)?", text)]
    by_one = sum(after - before == 1 for before, after in pairwise(numbers))
    return by_one > 0 and numbers[0] <= 2 and 2 * by_one >= len(texts) - 1


def find_hour_columns(titles: list[str], columns: list[PrintedRow]) -> tuple[list[int], set[int]]:
    """The column of hours in each fold of a table, and all that only tell the time, such as a date."""
    texts = [[cell.text for cell in column if cell.text] for column in columns]
    timed = [
        at
        for at, title in enumerate(titles)
        if is_hour_title(title)
        or 2 * sum(map(is_time_label, texts[at][:50])) > len(texts[at][:50])
        or (at < min(2, len(titles) - 1) and unit_number(title) is None and counts_up(texts[at]))
    ]
    for stride in range(2, min(len(titles) // 2, 200) + 1) if not any(titles) else ():
        folded = [text for column in texts[::stride] for text in column]
        ordered = sorted(folded, key=float) if all(map(str.isdecimal, folded)) else []
        if counts_up(ordered) and float(ordered[-1]) <= len(ordered) + 1:
            return list(range(0, len(titles), stride)), set(range(0, len(titles), stride))

    def merit(at: int) -> tuple[bool, bool, int]:
        varies = len(set(texts[at][:3])) > 1
        return varies, is_hour_title(titles[at]), at

    runs: list[list[int]] = []
    for at in timed:
        runs += [] if at - 1 in timed else [[]]
        runs[-1].append(at)
    best = [max(run, key=merit) for run in runs]
    if len({titles[at].casefold().partition(".")[0] for at in best}) > 1:  # no folds, but a date far right
        best = [max(best, key=merit)]
    return best, set(timed)


def rise_in_equal_steps(hours: list[PrintedCell]) -> bool:
    steps = set(_steps_in_minutes(hours)) if all(parse_time_label(hour.text) for hour in hours) else {0}
    return len(steps) < 2 and 0 not in steps


def check_hours(hours: list[PrintedCell], grid: CellGrid) -> list[str]:
    """Refuses hours that skip or repeat. Returns what else is odd, each to complete "The table ..."."""
    for hour in hours:
        if not parse_time_label(hour.text):
            said = f"{quote_cell(hour.text)} is not an hour" if hour.text else "the hour is missing"
            raise EldlabError(
                f"{grid.location(hour.row, hour.column)}: {said}. Give a number, a time such as 07:00 or a "
                "timestamp, and label a row of sums Total."
            )
    steps = _steps_in_minutes(hours)
    usual = min(filter(None, steps), default=_HOUR)
    for (before, hour), step in zip(pairwise(hours), steps, strict=True):
        if step != usual:
            raise EldlabError(
                f"{grid.location(hour.row, hour.column)}: {quote_cell(hour.text)} follows {quote_cell(before.text)}, "
                "but the hours must rise in equal steps. Give each hour once, earliest first, with no gap."
            )
    texts, odd = [hour.text for hour in hours], []
    if usual != _HOUR:
        odd.append(
            f"{STEPS_BY}{usual} min, from {quote_cell(texts[0])} to {quote_cell(texts[1])}, but each step was taken "
            "for one hour: "
            "ramps apply from step to step, and each step costs a whole hour's $/h."
        )
    elif texts and texts[0].isdecimal() and 1 < int(texts[0]) < 10_000:
        odd.append(f"starts at hour {texts[0]}, which eldlab calls hour 1.")
    dates = [hour.date if isinstance(hour, DatedHourCell) else date_part(hour.text) for hour in hours]
    are_dated = usual < _DAY and _check_dates(hours, dates, grid)
    if len(set(zip(dates, texts, strict=True) if are_dated else texts)) < len(texts):
        odd.append(f"starts its hours again, and was read as {len(texts):,} hours in a row.")
    return odd


def _check_dates(hours: list[PrintedCell], dates: list[str], grid: CellGrid) -> bool:
    """Refuses days that skip. Returns whether the dates could be read."""
    starts = [next(run) for _, run in groupby(range(len(dates)), dates.__getitem__)]
    days = date_ordinals([dates[at] for at in starts]) if all(dates) else []
    for at, (before, day) in zip(starts[1:], pairwise(days), strict=False):
        if day != before + 1:
            if day == 1 and before in (7, *range(28, 32)):  # of a week or a month
                continue
            raise EldlabError(
                f"{grid.location(hours[at].row)}: the day {quote_cell(dates[at])} follows {quote_cell(dates[at - 1])}, "
                "but ramps tie each hour to the one before. Give days that follow one another, or a file "
                "for each."
            )
    return bool(days)


def _steps_in_minutes(hours: list[PrintedCell]) -> list[int]:
    """In minutes; nought for a step back, unless it only passes midnight."""
    moments = [moment for hour in hours if (moment := parse_time_label(hour.text))]
    dated = [moment.dated_minutes for moment in moments if moment.dated_minutes is not None]
    if len(dated) == len(moments):
        return [max(after - before, 0) for before, after in pairwise(dated)]
    steps = [after.minutes - before.minutes for before, after in pairwise(moments)]
    return [max(step + _DAY * (step < -_DAY / 2), 0) for step in steps]
