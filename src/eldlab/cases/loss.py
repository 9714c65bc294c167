"""Transmission losses by Kron's B coefficients."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from eldlab.errors import EldlabError
from eldlab.support import input_limits
from eldlab.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class Loss:
    """The transmission loss `P'BP + B0'P + B00` in MW, with P in MW. B is kept as given, symmetric or not."""

    B: Floats
    B0: Floats
    B00: float

    @classmethod
    def of(
        cls, B: ArrayLike, B0: ArrayLike | None = None, B00: float = 0.0, base_mva: float | None = None
    ) -> Self:
        """Create a loss model from B coefficients that are per MW, or per unit if `base_mva` is given."""
        base = 1.0 if base_mva is None else input_limits.real_number("base_mva", base_mva, 1e-6, 1e6)
        try:
            matrix = np.array(B, dtype=float, ndmin=2)
            linear = np.zeros(len(matrix)) if B0 is None else np.array(B0, dtype=float, ndmin=1)
            return cls(matrix / base, linear, float(B00) * base)
        except (TypeError, ValueError, OverflowError) as error:
            raise EldlabError(
                f"B must be a square table of numbers, B0 a list and B00 a number ({error}). Correct them."
            ) from None

    def __post_init__(self) -> None:
        for name, values in (("B", self.B), ("B0", self.B0), ("B00", np.array([self.B00]))):
            bad = values[~(np.abs(values) <= input_limits.MAX_COEFFICIENT)]
            if len(bad):
                raise EldlabError(f"{name} holds {bad[0]}, but must hold finite numbers. Correct it.")
            values.flags.writeable = False

    @cached_property
    def symmetric(self) -> Floats:
        """The symmetric matrix that gives the same losses as B."""
        return (self.B + self.B.T) / 2

    def at(self, dispatch: Floats) -> Floats:
        """Return the transmission loss in MW of a dispatch, or of each row of an array of dispatches."""
        return np.asarray(((dispatch @ self.B) * dispatch).sum(axis=-1) + dispatch @ self.B0 + self.B00)

    def validate(self, lower: Floats, upper: Floats) -> None:
        """Raise an error if B or B0 has the wrong shape, or if an incremental loss can reach 1 MW per MW.

        Repairs and proofs rely on the second rule: more output always delivers more power.
        """
        count = len(lower)
        if self.B.shape != (count, count):
            shape = " x ".join(map(str, self.B.shape))
            raise EldlabError(
                f"B is {shape} for {count} units, but must be {count} x {count}. "
                "Is a row or a column missing or extra?"
            )
        if self.B0.shape != (count,):
            raise EldlabError(
                f"B0 has {self.B0.size} values for {count} units. Give one list, a value a unit."
            )
        if count > input_limits.MAX_UNITS_WITH_LOSSES:
            raise EldlabError(
                f"The case has {count:,} units with losses, and the limit is "
                f"{input_limits.MAX_UNITS_WITH_LOSSES:,}. Merge units, or leave the losses out."
            )
        max_incremental_loss = (
            2 * np.maximum(self.symmetric * lower, self.symmetric * upper).sum(axis=1) + self.B0
        )
        if max_incremental_loss.max() >= 1:
            raise EldlabError(
                f"The loss is implausible: one more MW from unit {max_incremental_loss.argmax() + 1} can "
                f"lose {max_incremental_loss.max():.3g} MW, and must lose less than 1. Is B per unit, or "
                "printed without its scale factor? Then give its base (base_mva, usually 100) or that factor."
            )
