"""Printed numbers, and the true values that their digits can stand for."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from numbers import Real
from statistics import median_low

from eldlab import limits
from eldlab.errors import EldlabError

_GROUPED = re.compile(r"\d{1,3}(,\d{3})+\.\d+")
_FINEST_PLACE, _COARSEST_PLACE = -20, 15


@dataclass(frozen=True)
class Printed:
    """A number whose last digit is worth `step`. It may have been rounded, or cut off, there."""

    text: str
    value: float
    step: float

    @property
    def low(self) -> float:
        return self.value - (self.step if self.value < 0 else self.step / 2)

    @property
    def high(self) -> float:
        return self.value + (self.step / 2 if self.value < 0 else self.step)

    def distance(self, low: float, high: float) -> float:
        """How far the values that it can stand for are from this interval; nought if they reach it."""
        return max(0.0, low - self.high, self.low - high)


def printed_number(name: str, value: object) -> Printed:
    number = _decimal(name, value)
    return _printed(number, _place(number))


def printed_outputs(values: Sequence[object]) -> list[Printed]:
    """One column of a table. A short number among long ones, as 400 beside 300.27, has dropped its zeros.

    Tables keep either a number of decimals or of significant digits; the coarser reading is taken.
    """
    numbers = [_decimal(f"Output {index}", value) for index, value in enumerate(values, start=1)]
    fractional = [number for number in numbers if _place(number) < 0]
    if not fractional:
        return [_printed(number, min(0, _place(number))) for number in numbers]
    decimals = median_low(-_place(number) for number in fractional)
    significant = sorted(len(number.as_tuple().digits) for number in fractional)[3 * len(fractional) // 4]
    return [
        _printed(number, min(_place(number), max(-decimals, number.adjusted() + 1 - significant)))
        for number in numbers
    ]


def _printed(number: Decimal, place: int) -> Printed:
    return Printed(str(number), float(number), 10.0 ** min(_COARSEST_PLACE, max(_FINEST_PLACE, place)))


def _place(number: Decimal) -> int:
    return int(number.as_tuple().exponent)


def _decimal(name: str, value: object) -> Decimal:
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
