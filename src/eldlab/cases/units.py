"""A generating unit: its fuel cost curves and its allowed outputs. Power is in MW, and cost in $/h."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, pairwise

from eldlab.cases.curves import EmissionCoefficients, FuelCurve
from eldlab.cases.tolerances import RAMP_ROUNDING_MW, snap_edges, widen_to_edges
from eldlab.errors import EldlabError
from eldlab.support import input_limits

Interval = tuple[float, float]


def format_exact(value: float) -> str:
    """Format a number with the fewest digits that identify it exactly."""
    return repr(float(value) + 0.0).removesuffix(".0")


def nearest_range(ranges: Sequence[Interval], output: float) -> Interval:
    """Return the interval that is nearest to an output."""
    return min(ranges, key=lambda ends: max(ends[0] - output, output - ends[1]))


class InvalidUnitDataError(EldlabError):
    """An error in the data of one unit. `field` and `curve` let a file reader point at the cell."""

    def __init__(self, message: str, field: str = "", curve: int = 0) -> None:
        super().__init__(message)
        self.field = field
        self.curve = curve


@dataclass(frozen=True)
class Unit:
    """One generator, with its cost curves, ramp-rate limits and prohibited operating zones.

    Several curves are several fuels, in rising order of output. Where two meet, the cheaper applies. A
    piecewise-linear cost has a straight curve for each piece. The ramps confine the unit to `p0 - ramp_down
    .. p0 + ramp_up`, and in a multi-period case they tie each later hour to the one before. The ends of a
    zone are allowed outputs.
    """

    name: str
    curves: tuple[FuelCurve, ...]
    p0: float | None = None
    ramp_up: float | None = None
    ramp_down: float | None = None
    zones: tuple[Interval, ...] = ()

    def __post_init__(self) -> None:
        self._check_curves()
        self._check_emission()
        self._check_ramps()
        self._check_zones()
        self._check_ranges()

    @property
    def pmin(self) -> float:
        return self.curves[0].pmin

    @property
    def pmax(self) -> float:
        return self.curves[-1].pmax

    @property
    def has_ramps(self) -> bool:
        return self.ramp_up is not None or self.ramp_down is not None

    @property
    def has_emission(self) -> bool:
        return self.curves[0].emission is not None

    @property
    def is_piecewise(self) -> bool:
        """Whether the unit's cost is piecewise linear."""
        return len(self.curves) > 1 and not any(curve.c2 or curve.has_valves for curve in self.curves)

    @property
    def ramp_window(self) -> Interval:
        """The interval of outputs that the ramps allow from `p0`. A side without a ramp is infinite."""
        return self._snapped_intervals[-1]

    @property
    def prohibited(self) -> tuple[Interval, ...]:
        """The prohibited zones, sorted and corrected for rounding. `zones` keeps them as they were given."""
        return self._snapped_intervals[:-1]

    @property
    def has_snapped_edges(self) -> bool:
        """Whether the end of a zone or of the ramp window was moved to correct a rounding error."""
        return self._snapped_intervals != self._given_intervals

    @cached_property
    def ranges(self) -> tuple[Interval, ...]:
        """The closed intervals of output that the limits, ramps and zones allow, in rising order.

        An interval may be a single point.
        """
        return self._ranges_outside_zones(
            max(self.pmin, self.ramp_window[0]), min(self.pmax, self.ramp_window[1])
        )

    @cached_property
    def all_ranges(self) -> tuple[Interval, ...]:
        """The intervals of output that the limits and zones allow, ignoring the ramps from `p0`.

        They apply to the later hours of a multi-period case.
        """
        return self._ranges_outside_zones(self.pmin, self.pmax)

    def ranges_within(
        self, low: float, high: float, margin: float = RAMP_ROUNDING_MW
    ) -> tuple[Interval, ...]:
        """Return the allowed intervals of output that lie between `low` and `high`.

        A range or a fuel that is missed by `margin` or less is still reached, at its nearest output.
        """
        low, high = widen_to_edges(low, high, *self._ends_and_starts, margin)
        return tuple(
            (max(start, low), min(end, high))
            for start, end in self.all_ranges
            if start <= high and low <= end
        )

    @cached_property
    def fuel_boundaries(self) -> tuple[float, ...]:
        """The outputs at which one fuel ends and the next starts, in rising order."""
        return tuple(float(curve.pmax) for curve in self.curves[:-1])

    @property
    def edges(self) -> tuple[float, ...]:
        """The outputs at which an allowed range or a fuel ends."""
        return (*chain(*self.ranges), *self.fuel_boundaries)

    @cached_property
    def _ends_and_starts(self) -> tuple[list[float], list[float]]:
        starts, ends = zip(*self.all_ranges, strict=True)
        return sorted([*ends, *self.fuel_boundaries]), sorted([*starts, *self.fuel_boundaries])

    @property
    def _given_intervals(self) -> tuple[Interval, ...]:
        """The prohibited zones as given, followed by the ramp window.

        The window is last so that its ends, which are computed sums, snap to the values that the user typed.
        """
        down = -math.inf if self.p0 is None or self.ramp_down is None else self.p0 - self.ramp_down
        up = math.inf if self.p0 is None or self.ramp_up is None else self.p0 + self.ramp_up
        return (*sorted(self.zones), (down, up))

    @cached_property
    def _snapped_intervals(self) -> tuple[Interval, ...]:
        if not self.zones and self.p0 is None:
            return self._given_intervals
        ends = snap_edges([self.pmin, *(c.pmax for c in self.curves)], list(chain(*self._given_intervals)))
        return tuple(zip(ends[::2], ends[1::2], strict=True))

    def _ranges_outside_zones(self, low: float, high: float) -> tuple[Interval, ...]:
        allowed = []
        for start, end in self.prohibited:
            if low <= start < high:
                allowed.append((float(low), float(start)))
            if start < high:
                low = max(low, end)
        if low <= high:
            allowed.append((float(low), float(high)))
        # If two fuel boundaries coincide, a zone or a ramp was snapped to only one. It must reach both.
        boundaries = self.fuel_boundaries
        return tuple(widen_to_edges(*ends, boundaries, boundaries, RAMP_ROUNDING_MW) for ends in allowed)

    def _error(self, field: str, problem: str, curve: int = 0) -> InvalidUnitDataError:
        return InvalidUnitDataError(f"Unit {self.name}: {problem}", field, curve)

    def _check_number(self, field: str, value: float, curve: int = 0) -> None:
        if not input_limits.is_number(value) or abs(value) > input_limits.MAX_COEFFICIENT:
            rule = f"must be a finite number, at most {input_limits.MAX_COEFFICIENT:g} in size"
            raise self._error(field, f"{field} is {value!r}, but {rule}. Correct it.", curve)

    def _check_curves(self) -> None:
        if not 1 <= len(self.curves) <= input_limits.MAX_FUELS:
            problem = f"it has {len(self.curves)} cost curves. Give it 1 to {input_limits.MAX_FUELS}."
            raise self._error("pmin", problem)
        valve_points = 0.0
        for index, curve in enumerate(self.curves):
            for field, value in curve.cost_parameters.items():
                self._check_number(field, value, index)
            if curve.pmin > curve.pmax:
                problem = (
                    f"pmin {format_exact(curve.pmin)} is above pmax {format_exact(curve.pmax)}. "
                    "Are the two swapped?"
                )
                raise self._error("pmin", problem, index)
            if curve.has_valves:
                valve_points += (curve.pmax - curve.pmin) * abs(curve.f) / math.pi
            if valve_points > input_limits.MAX_VALVE_POINTS:
                problem = (
                    f"f = {curve.f:g} gives {valve_points:,.0f} valve points, and the limit is "
                    f"{input_limits.MAX_VALVE_POINTS:,}. f is in rad/MW: are e and f swapped?"
                )
                raise self._error("f", problem, index)
        for index, (before, after) in enumerate(pairwise(self.curves), start=1):
            if before.pmax != after.pmin:
                problem = (
                    f"one fuel ends at {format_exact(before.pmax)} MW and the next starts at "
                    f"{format_exact(after.pmin)} MW. Start each where the one before ends, and give a gap "
                    "as a zone."
                )
                raise self._error("pmin", problem, index)

    def _check_emission(self) -> None:
        for index, curve in enumerate(self.curves):
            if (curve.emission is not None) != self.has_emission:
                problem = "only some of its fuels have emission coefficients. Give them for each."
                raise self._error("em0", problem, index)
            emission = curve.emission or EmissionCoefficients()
            for field, value in emission._asdict().items():
                self._check_number(field, value, index)
            output = max(curve.pmin, curve.pmax, key=lambda end: abs(emission.em_exp_rate * end))
            if (
                emission.em_exp_coef
                and abs(exponent := emission.em_exp_rate * output) > input_limits.MAX_EXPONENT
            ):
                problem = (
                    f"em_exp_rate = {emission.em_exp_rate:g} gives exp({exponent:.4g}) at {output:g} MW, and "
                    f"the limit is exp({input_limits.MAX_EXPONENT}). It is per MW: is the table per unit?"
                )
                raise self._error("em_exp_rate", problem, index)

    def _check_ramps(self) -> None:
        for field in ("p0", "ramp_up", "ramp_down"):
            if (value := getattr(self, field)) is None:
                continue
            self._check_number(field, value)
            if value < 0 and not (field == "p0" and self.pmin < 0):
                raise self._error(field, f"{field} is {value:g}, but must be 0 or more. Drop the sign.")

    def _check_zones(self) -> None:
        if len(self.zones) > input_limits.MAX_ZONES:
            raise self._error(
                "zones", f"it has {len(self.zones)} zones. Give at most {input_limits.MAX_ZONES}."
            )
        for start, end in self.zones:
            self._check_number("zones", start)
            self._check_number("zones", end)
            if start >= end:
                raise self._error("zones", f"zone {start:g}-{end:g} must end above its start. Correct it.")

    def _check_ranges(self) -> None:
        low, high = self.ramp_window
        if low > self.pmax or high < self.pmin:
            problem = (
                f"from p0 = {self.p0:.12g} its ramps reach {low:.12g} to {high:.12g} MW, outside its "
                f"limits of {self.pmin:.12g} to {self.pmax:.12g} MW. Correct p0 or the ramps."
            )
            raise self._error("p0", problem)
        if not self.ranges:
            zones = ";".join(f"{start:g}-{end:g}" for start, end in self.zones)
            problem = f"zones {zones} leave nothing of what its limits and ramps allow. Narrow them."
            raise self._error("zones", problem)
