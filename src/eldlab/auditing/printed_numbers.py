"""Printed numbers, and the true values that their digits can stand for."""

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
from eldlab.support import limits

_GROUPED = re.compile(r"\d{1,3}(,\d{3})+\.\d+")
_FINEST_PLACE, _COARSEST_PLACE = -20, 15
_FEWEST_DIGITS, _FEWEST_IN_A_CLAIM = 3, 4  # significant ones; 120000 is not a fair print of 121412
_FAR_SHORTER = 3  # decimals
_MANY = 8  # outputs; among so many, one in ten ends in a zero by chance


@dataclass(frozen=True)
class PrintedNumber:
    """A number that stands for any from `low` to `high`. Its last digit is worth `step`."""

    text: str
    value: float
    step: float
    low: float
    high: float

    def distance(self, low: float, high: float) -> float:
        """How far the values that it can stand for are from this interval; nought if they reach it."""
        return max(0.0, low - self.high, self.low - high)


def parse_claim(name: str, value: object, outputs: Sequence[PrintedNumber] = ()) -> PrintedNumber:
    """A cost, an emission or a loss. Its final zeros may only hold places, as in 121410 for 1.2141e5."""
    number = _parse_decimal(name, value)
    digits = _FEWEST_IN_A_CLAIM
    if outputs:
        digits = min(digits, _most_digits([Decimal(output.text) for output in outputs]))
    return _printed_number(number, max(_last_place(number), _last_significant_place(number, digits)))


def parse_outputs(values: Sequence[object], hours: Sequence[Sequence[Unit]]) -> list[PrintedNumber]:
    """One dispatch, or a schedule's one after the other. `hours` has the units of each.

    A short number among long ones is either coarser, or has dropped its zeros.
    The first reading holds the second, so it is taken wherever it is fair. docs/audit.md has the rules.
    """
    units = [unit for hour in hours for unit in hour]
    names = [
        f"Output {index + 1}" + f" of hour {at + 1}" * (len(hours) > 1)
        for at, hour in enumerate(hours)
        for index in range(len(hour))
    ]
    numbers = [_parse_decimal(name, value) for name, value in zip(names, values, strict=True)]
    digits = _most_digits(numbers)
    if all(_last_place(number) >= 0 for number in numbers):
        return [_printed_number(number, _last_significant_place(number, digits)) for number in numbers]
    at_edge = [
        any(edges_coincide(float(n), edge) for edge in u.edges) for n, u in zip(numbers, units, strict=True)
    ]
    style = _RoundingStyle.of(numbers, at_edge, from_python=all(isinstance(value, Real) for value in values))
    return [
        style.read(n, _last_significant_place(n, digits), edge)
        for n, edge in zip(numbers, at_edge, strict=True)
    ]


@dataclass(frozen=True)
class _RoundingStyle:
    """How a table writes its numbers. It keeps either a count of `decimals` or of `significant` digits."""

    decimals: int
    significant: int
    full: int  # outputs that show them all; nought unless that is at least half, and no zero is kept
    keeps_zeros: bool
    has_whole: bool
    has_whole_edge: bool
    from_python: bool

    @classmethod
    def of(cls, numbers: Sequence[Decimal], at_edge: Sequence[bool], *, from_python: bool) -> Self:
        fractional = [number for number in numbers if _last_place(number) < 0]
        edges = [number for number, is_edge in zip(numbers, at_edge, strict=True) if is_edge]
        inside = [
            n for n, is_edge in zip(numbers, at_edge, strict=True) if not is_edge and _last_place(n) < 0
        ]
        free = inside or fractional
        decimals, significant = [-_last_place(n) for n in free], [len(n.as_tuple().digits) for n in free]
        full = max(decimals.count(max(decimals)), significant.count(max(significant)))
        has_whole = len(fractional) < len(numbers)
        # 114.0 is how many programs write any whole number, so it shows a kept zero only beside a bare one.
        keeps_zeros = any(
            n.as_tuple().digits[-1] == 0 and (has_whole or _last_place(n) < -1) for n in fractional
        )
        return cls(
            decimals=median_low(decimals),
            significant=max(significant),
            full=full if 2 * full >= len(free) and not keeps_zeros else 0,
            keeps_zeros=keeps_zeros,
            has_whole=has_whole,
            has_whole_edge=any(_last_place(number) >= 0 for number in edges),
            from_python=from_python,
        )

    def read(self, number: Decimal, own: int, is_edge: bool) -> PrintedNumber:
        """`own` is the place of the number's last digit."""
        padded = min(own, max(-self.decimals, number.adjusted() + 1 - self.significant))
        is_whole, short_by = own >= 0, own - padded
        if is_edge:
            has_dropped_zeros = is_whole or not self.keeps_zeros
        elif is_whole:
            has_dropped_zeros = self.full > 0 and (self.has_whole_edge or self.from_python)
        elif short_by == 1:
            has_dropped_zeros = self.full >= _MANY
        else:
            has_dropped_zeros = self.full > 0 and short_by >= _FAR_SHORTER and self.from_python
        if has_dropped_zeros:
            return _printed_number(number, padded)
        return _printed_number(
            number, own, cut_at=padded if is_whole or (self.full and self.has_whole) else own
        )


def _printed_number(number: Decimal, place: int, cut_at: int | None = None) -> PrintedNumber:
    """It was rounded at `place`, or cut off at `cut_at`, by default the same."""
    value, step = float(number), _place_value(place)
    cut = step if cut_at is None else _place_value(cut_at)
    # 55 is not cut off to 54. But a solver's 54.99999999999 at a limit of 55 may well be to 54.9999.
    outward = max(step / 2, cut - 4 * LIMIT_TOLERANCE_MW * (cut > 1e-3))
    below, above = (outward, step / 2) if value < 0 else (step / 2, outward)
    return PrintedNumber(str(number), value, step, value - below, value + above)


def _place_value(place: int) -> float:
    return 10.0 ** min(_COARSEST_PLACE, max(_FINEST_PLACE, place))


def _last_significant_place(number: Decimal, digits: int) -> int:
    """That of its last digit, or of its last significant one if it is whole and has more than `digits`."""
    if _last_place(number) < 0:
        return _last_place(number)
    return max(0, min(_last_place(number.normalize()), number.adjusted() + 1 - digits))


def _most_digits(numbers: Sequence[Decimal]) -> int:
    counts = (len((n if _last_place(n) < 0 else n.normalize()).as_tuple().digits) for n in numbers)
    return max(_FEWEST_DIGITS, *counts)


def _last_place(number: Decimal) -> int:
    return int(number.as_tuple().exponent)


def _parse_decimal(name: str, value: object) -> Decimal:
    """Text keeps its trailing zeros. A float has none, so its ".0" says nothing about its digits."""
    text = str(value).strip()
    if isinstance(value, Real):
        text = text.removesuffix(".0")
    elif _GROUPED.fullmatch(text):
        text = text.replace(",", "")
    try:
        number = Decimal(text)
        if number.is_finite() and abs(float(number)) <= limits.MAX_COEFFICIENT:
            return number
    except InvalidOperation:
        pass
    raise EldlabError(
        f"{name} is {text[:40]!r}, but must be a finite number, at most {limits.MAX_COEFFICIENT:g} in size. "
        "Write it as in 1234.56, without a unit."
    )
