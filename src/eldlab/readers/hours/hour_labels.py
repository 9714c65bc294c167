"""Finds the column of hours in a table, and checks that its hours and dates follow one another."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

from eldlab.errors import EldlabError
from eldlab.readers.dispatches.row_labels import PrintedRow, PrintedTableCell, unit_number
from eldlab.readers.formats.cell_grid import CellGrid
from eldlab.readers.formats.cell_parsing import is_number, quote_cell
from eldlab.readers.formats.time_labels import date_ordinals, date_part, is_hour_title, parse_time_label
from eldlab.support.diagnostics import Diagnostic, warning

_MINUTES_IN_HOUR, _MINUTES_IN_DAY = 60, 1440


@dataclass(frozen=True)
class DatedHourCell(PrintedTableCell):
    """The cell that labels an hour, with the date that is printed beside it."""

    date: str


def find_date_columns(titles: list[str], first: PrintedRow) -> list[int]:
    """Return the indices of the columns that give the date: a whole date, or its year, month and day.

    `titles` are those of the columns before the hours, and `first` is the first row of data.
    """
    names = [title.casefold() for title in titles]
    parts = [names.index(part) for part in ("year", "month", "day") if part in names]
    whole = [index for index, cell in enumerate(first) if date_part(cell.text)]
    return whole[:1] + parts if whole else parts


def attach_dates(rows: list[PrintedRow], hour_column: int, dates: list[int]) -> list[PrintedRow]:
    """Return the rows with a date attached to the hour of each.

    A date that is given once also holds for the rows below it.
    """
    date, dated = "", []
    for row in rows:
        texts = [row[index].text for index in dates]
        date = next(filter(None, map(date_part, texts)), "-".join(filter(None, texts))) or date
        hour = row[hour_column]
        dated.append(
            [
                *row[:hour_column],
                DatedHourCell(hour.text, hour.row, hour.column, date),
                *row[hour_column + 1 :],
            ]
        )
    return dated


def is_time_label(text: str) -> bool:
    """Return whether a text is a time that cannot be taken for a plain number, such as t7 or 07:00."""
    return not is_number(text) and parse_time_label(text) is not None


def counts_up(texts: Sequence[str]) -> bool:
    """Return whether the texts are whole numbers that start near 1 and mostly rise by one.

    A few hours that skip or repeat are allowed here, and refused later with a clear message.
    """
    numbers = [float(text) for text in texts if re.fullmatch(r"\d{1,4}(?:\.0*)?", text)]
    by_one = sum(after - before == 1 for before, after in pairwise(numbers))
    return by_one > 0 and numbers[0] <= 2 and 2 * by_one >= len(texts) - 1


def find_hour_columns(titles: list[str], columns: list[PrintedRow]) -> tuple[list[int], set[int]]:
    """Return the indices of a table's columns of hours, and of all its columns that only tell the time.

    A table that is printed in several panels side by side has a column of hours in each. The second result
    also holds other time columns, such as a date.
    """
    texts = [[cell.text for cell in column if cell.text] for column in columns]
    if not any(titles) and (untitled := _find_untitled_hour_columns(texts)):
        return untitled, set(untitled)
    time_columns = [
        index
        for index, title in enumerate(titles)
        if is_hour_title(title)
        or 2 * sum(map(is_time_label, texts[index][:50])) > len(texts[index][:50])
        or (index < min(2, len(titles) - 1) and unit_number(title) is None and counts_up(texts[index]))
    ]

    def preference(index: int) -> tuple[bool, bool, int]:
        varies = len(set(texts[index][:3])) > 1
        return varies, is_hour_title(titles[index]), index

    neighbours: list[list[int]] = []
    for index in time_columns:
        if index - 1 not in time_columns:
            neighbours.append([])
        neighbours[-1].append(index)
    best = [max(group, key=preference) for group in neighbours]
    # Panels have equal titles. Different ones mean a single panel, with a date far to the right.
    if len({titles[index].casefold().partition(".")[0] for index in best}) > 1:
        best = [max(best, key=preference)]
    return best, set(time_columns)


def _find_untitled_hour_columns(texts: list[list[str]]) -> list[int]:
    """Return the evenly spaced columns that together count the hours, in panels that have no titles."""
    for stride in range(2, min(len(texts) // 2, 200) + 1):
        labels = [text for column in texts[::stride] for text in column]
        ordered = sorted(labels, key=float) if all(map(str.isdecimal, labels)) else []
        if counts_up(ordered) and float(ordered[-1]) <= len(ordered) + 1:
            return list(range(0, len(texts), stride))
    return []


def rise_in_equal_steps(hours: list[PrintedTableCell]) -> bool:
    """Return whether the cells are all hours or times, and rise in steps of equal length."""
    steps = set(_steps_in_minutes(hours)) if all(parse_time_label(hour.text) for hour in hours) else {0}
    return len(steps) < 2 and 0 not in steps


def check_hours(
    hours: list[PrintedTableCell], grid: CellGrid, *, topic: str, subject: str
) -> list[Diagnostic]:
    """Raise an error if a table's hours skip or repeat, and return warnings on anything else unusual.

    The code of each warning starts with `topic`, and its sentence with `subject`, such as "The table".
    """
    step = _check_equal_steps(hours, grid)
    texts = [hour.text for hour in hours]
    warnings = []
    if step != _MINUTES_IN_HOUR:
        warnings.append(
            warning(
                f"{topic}.step_length",
                "{subject} steps by {minutes} min, from {first} to {second}, but each step was taken for one "
                "hour: ramps apply from step to step, and each step costs a whole hour's $/h.",
                subject=subject,
                minutes=step,
                first=quote_cell(texts[0]),
                second=quote_cell(texts[1]),
            )
        )
    elif texts and texts[0].isdecimal() and 1 < int(texts[0]) < 10_000:
        template = "{subject} starts at hour {hour}, which eldlab calls hour 1."
        warnings.append(warning(f"{topic}.first_hour", template, subject=subject, hour=texts[0]))
    dates = [hour.date if isinstance(hour, DatedHourCell) else date_part(hour.text) for hour in hours]
    are_dated = step < _MINUTES_IN_DAY and _check_dates(hours, dates, grid)
    distinct_count = len(set(zip(dates, texts, strict=True))) if are_dated else len(set(texts))
    if distinct_count < len(texts):
        template = "{subject} starts its hours again, and was read as {hours:,} hours in a row."
        warnings.append(warning(f"{topic}.hours_restart", template, subject=subject, hours=len(texts)))
    return warnings


def _check_equal_steps(hours: list[PrintedTableCell], grid: CellGrid) -> int:
    """Raise an error unless the cells are times that rise in equal steps. Return the step in minutes."""
    for hour in hours:
        if not parse_time_label(hour.text):
            problem = f"{quote_cell(hour.text)} is not an hour" if hour.text else "the hour is missing"
            raise EldlabError(
                f"{grid.location(hour.row, hour.column)}: {problem}. Give a number, a time such as 07:00 or "
                "a timestamp, and label a row of sums Total."
            )
    steps = _steps_in_minutes(hours)
    shortest = min(filter(None, steps), default=_MINUTES_IN_HOUR)
    for (before, hour), step in zip(pairwise(hours), steps, strict=True):
        if step != shortest:
            raise EldlabError(
                f"{grid.location(hour.row, hour.column)}: {quote_cell(hour.text)} follows "
                f"{quote_cell(before.text)}, but the hours must rise in equal steps. Give each hour once, "
                "earliest first, with no gap."
            )
    return shortest


def _check_dates(hours: list[PrintedTableCell], dates: list[str], grid: CellGrid) -> bool:
    """Raise an error if the dates skip a day. Return whether the dates could be read."""
    starts = [next(run) for _, run in groupby(range(len(dates)), dates.__getitem__)]
    days = date_ordinals([dates[index] for index in starts]) if all(dates) else []
    for index, (before, day) in zip(starts[1:], pairwise(days), strict=False):
        starts_week_or_month = day == 1 and before in (7, *range(28, 32))
        if day != before + 1 and not starts_week_or_month:
            raise EldlabError(
                f"{grid.location(hours[index].row)}: the day {quote_cell(dates[index])} follows "
                f"{quote_cell(dates[index - 1])}, but ramps tie each hour to the one before. Give days that "
                "follow one another, or a file for each."
            )
    return bool(days)


def _steps_in_minutes(hours: list[PrintedTableCell]) -> list[int]:
    """Return the minutes from each hour's label to the next.

    A step back counts as zero, unless it only passes midnight.
    """
    times = [time for hour in hours if (time := parse_time_label(hour.text))]
    dated = [time.dated_minutes for time in times if time.dated_minutes is not None]
    if len(dated) == len(times):
        return [max(after - before, 0) for before, after in pairwise(dated)]
    steps = []
    for before, after in pairwise(times):
        step = after.minutes - before.minutes
        if step < -_MINUTES_IN_DAY / 2:
            step += _MINUTES_IN_DAY
        steps.append(max(step, 0))
    return steps
