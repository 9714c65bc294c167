"""Printed numbers, and the interval of true values that the digits of each can stand for.

The "place" of a digit is its power of ten: -2 for the last digit of 159.73.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from numbers import Real
from statistics import median_low
from typing import Self

from eldlab.cases.tolerances import LIMIT_TOLERANCE_MW, edges_coincide
from eldlab.cases.units import Unit
from eldlab.errors import EldlabError
from eldlab.support import input_limits

_WITH_THOUSANDS_SEPARATORS = re.compile(r"\d{1,3}(,\d{3})+\.\d+")
_FINEST_PLACE, _COARSEST_PLACE = -20, 15
# The fewest significant digits that a number is taken to have: 120000 is not a fair way to print 121412.
_MIN_DIGITS, _MIN_DIGITS_IN_CLAIM = 3, 4
_FAR_FEWER_DECIMALS = 3
_MANY_OUTPUTS = 8  # among so many, it is no surprise that one ends in a zero, as one number in ten does


@dataclass(frozen=True)
class PrintedNumber:
    """A rounded number as a paper prints it, which stands for any true value from `low` to `high`.

    `step` is the value of one in its last digit.
    """

    text: str
    value: float
    step: float
    low: float
    high: float

    def distance(self, low: float, high: float) -> float:
        """Return the distance from this number's interval to the given interval; zero if they overlap."""
        return max(0.0, low - self.high, self.low - high)


def parse_claim(name: str, value: object, outputs: Sequence[PrintedNumber] = ()) -> PrintedNumber:
    """Return a claimed cost, emission or loss as a printed number. `name` is for error messages.

    The final zeros of a whole number may not be significant, as in 121410 for 1.2141e5.
    """
    number = _parse_decimal(name, value)
    digits = _MIN_DIGITS_IN_CLAIM
    if outputs:
        digits = min(digits, _most_significant_digits([Decimal(output.text) for output in outputs]))
    return _printed_number(number, max(_last_place(number), _last_significant_place(number, digits)))


def parse_outputs(values: Sequence[object], hourly_units: Sequence[Sequence[Unit]]) -> list[PrintedNumber]:
    """Return the outputs of a dispatch, or of a schedule hour by hour, as printed numbers.

    A short number among long ones was either rounded more coarsely, or has dropped its final zeros. The
    first interpretation includes the second, so it is taken wherever it is fair. docs/audit.md has the rules.
    """
    units: list[Unit] = []
    names = []
    for hour, units_of_hour in enumerate(hourly_units, start=1):
        suffix = f" of hour {hour}" if len(hourly_units) > 1 else ""
        units += units_of_hour
        names += [f"Output {index + 1}{suffix}" for index in range(len(units_of_hour))]
    numbers = [_parse_decimal(name, value) for name, value in zip(names, values, strict=True)]
    digits = _most_significant_digits(numbers)
    if all(map(_is_whole, numbers)):
        return [_printed_number(number, _last_significant_place(number, digits)) for number in numbers]
    at_edge = [
        any(edges_coincide(float(number), edge) for edge in unit.edges)
        for number, unit in zip(numbers, units, strict=True)
    ]
    from_python = all(isinstance(value, Real) for value in values)
    style = _TableRoundingStyle.detect(numbers, at_edge, from_python=from_python)
    return [
        style.interpret(number, _last_significant_place(number, digits), is_at_edge)
        for number, is_at_edge in zip(numbers, at_edge, strict=True)
    ]


@dataclass(frozen=True)
class _TableRoundingStyle:
    """How a table rounds its outputs: to a number of `decimals`, or of `significant` digits.

    An output "at an edge" is at a unit's limit, or at the end of a ramp, a prohibited zone or a fuel.
    """

    decimals: int
    significant: int
    # How many outputs show all their digits. Zero if that is fewer than half, or if final zeros are kept.
    full_length_count: int
    keeps_zeros: bool
    has_whole_number: bool
    has_whole_number_at_edge: bool
    from_python: bool

    @classmethod
    def detect(cls, numbers: Sequence[Decimal], at_edge: Sequence[bool], *, from_python: bool) -> Self:
        """Return the rounding style that a table's outputs show. At least one must have decimals."""
        fractional = [number for number in numbers if not _is_whole(number)]
        edges = [number for number, is_edge in zip(numbers, at_edge, strict=True) if is_edge]
        inside = [n for n, is_edge in zip(numbers, at_edge, strict=True) if not is_edge and not _is_whole(n)]
        typical = inside or fractional
        decimals = [-_last_place(number) for number in typical]
        significant = [len(number.as_tuple().digits) for number in typical]
        full_length = max(decimals.count(max(decimals)), significant.count(max(significant)))
        has_whole_number = len(fractional) < len(numbers)
        # Many programs write any whole number as 114.0. So that shows a kept zero only beside a bare 114.
        keeps_zeros = any(
            number.as_tuple().digits[-1] == 0 and (has_whole_number or _last_place(number) < -1)
            for number in fractional
        )
        return cls(
            decimals=median_low(decimals),
            significant=max(significant),
            full_length_count=full_length if 2 * full_length >= len(typical) and not keeps_zeros else 0,
            keeps_zeros=keeps_zeros,
            has_whole_number=has_whole_number,
            has_whole_number_at_edge=any(map(_is_whole, edges)),
            from_python=from_python,
        )

    def interpret(self, number: Decimal, place: int, is_at_edge: bool) -> PrintedNumber:
        """Return one output of the table with its interval. `place` is that of its last digit."""
        table_place = min(place, max(-self.decimals, number.adjusted() + 1 - self.significant))
        is_whole, missing_digits = place >= 0, place - table_place
        has_common_length = self.full_length_count > 0
        if is_at_edge:
            has_dropped_zeros = is_whole or not self.keeps_zeros
        elif is_whole:
            has_dropped_zeros = has_common_length and (self.has_whole_number_at_edge or self.from_python)
        elif missing_digits == 1:
            has_dropped_zeros = self.full_length_count >= _MANY_OUTPUTS
        else:
            has_dropped_zeros = (
                has_common_length and missing_digits >= _FAR_FEWER_DECIMALS and self.from_python
            )
        if has_dropped_zeros:
            return _printed_number(number, table_place)
        if is_whole or (has_common_length and self.has_whole_number):
            return _printed_number(number, place, truncated_at=table_place)
        return _printed_number(number, place)


def _printed_number(number: Decimal, place: int, truncated_at: int | None = None) -> PrintedNumber:
    """Return a number with the interval of all values that round or truncate to it.

    They round at `place`, and truncate at the place `truncated_at`, which is by default the same.
    """
    value, step = float(number), _place_value(place)
    truncated = step if truncated_at is None else _place_value(truncated_at)
    # 55 is not truncated to 54. But a solver's 54.99999999999 at a limit of 55 may well become 54.9999.
    if truncated > 1e-3:
        truncated -= 4 * LIMIT_TOLERANCE_MW
    outward = max(step / 2, truncated)
    below, above = (outward, step / 2) if value < 0 else (step / 2, outward)
    return PrintedNumber(str(number), value, step, value - below, value + above)


def _place_value(place: int) -> float:
    return 10.0 ** min(_COARSEST_PLACE, max(_FINEST_PLACE, place))


def _last_significant_place(number: Decimal, digits: int) -> int:
    """Return the place of a number's last significant digit.

    The final zeros of a whole number are significant only within its first `digits` digits.
    """
    if not _is_whole(number):
        return _last_place(number)
    return max(0, min(_last_place(number.normalize()), number.adjusted() + 1 - digits))


def _most_significant_digits(numbers: Sequence[Decimal]) -> int:
    """Return the largest count of significant digits among the numbers, and at least three."""
    counts = (len((n.normalize() if _is_whole(n) else n).as_tuple().digits) for n in numbers)
    return max(_MIN_DIGITS, *counts)


def _last_place(number: Decimal) -> int:
    return int(number.as_tuple().exponent)


def _is_whole(number: Decimal) -> bool:
    """Return whether a number is written without decimals: true for 114, but not for 114.0."""
    return _last_place(number) >= 0


def _parse_decimal(name: str, value: object) -> Decimal:
    """Return a number or its text as a Decimal with the digits as written, or raise an error.

    Text keeps its trailing zeros. A float has none, so its ".0" says nothing about its digits.
    """
    text = str(value).strip()
    if isinstance(value, Real):
        text = text.removesuffix(".0")
    elif _WITH_THOUSANDS_SEPARATORS.fullmatch(text):
        text = text.replace(",", "")
    try:
        number = Decimal(text)
        if number.is_finite() and abs(float(number)) <= input_limits.MAX_COEFFICIENT:
            return number
    except InvalidOperation:
        pass
    raise EldlabError(
        f"{name} is {text[:40]!r}, but must be a finite number, at most "
        f"{input_limits.MAX_COEFFICIENT:g} in size. Write it as in 1234.56, without a unit."
    )
