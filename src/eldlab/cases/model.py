"""A case: units, losses and a demand. It is checked when built, so every case has a feasible dispatch."""

import hashlib
import json
import reprlib
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eldlab.cases.curves import ObjectiveTerms
from eldlab.cases.feasible_schedule import find_feasible_schedule
from eldlab.cases.loss import Floats, Loss
from eldlab.cases.objectives import (
    COMBINED,
    COST,
    EMISSION,
    Quantity,
    check_objective,
    emission_tolerance,
    max_max_penalty_factor,
    require_emission,
)
from eldlab.cases.power_balance import find_feasible_box
from eldlab.cases.ramps import reachable_limits
from eldlab.cases.tolerances import RAMP_ROUNDING_MW
from eldlab.cases.units import Unit
from eldlab.errors import EldlabError
from eldlab.support import limits

Demand = float | tuple[float, ...]

WARNING = "Warning: "  # opens a note that says the case may not be the whole of the user's problem


@dataclass(frozen=True, eq=False)
class Case:
    """`reconstructed` marks data that no printed table confirms; `notes` say how a file was read.

    With a demand for each hour it is a day, whose dispatch is a schedule: a row of outputs for each hour.
    `known_feasible` is a box without zones in which some dispatch meets the demand. A day's is one feasible schedule.
    `emitted` is what emission is counted in, such as "kg"; empty if that is not known.
    """

    name: str
    units: tuple[Unit, ...] = field(repr=False)
    demand: Demand
    loss: Loss | None = field(default=None, repr=False)
    source: str = field(default="", repr=False)
    reconstructed: bool = False
    notes: tuple[str, ...] = field(default=(), repr=False)
    objective: str = COST
    given_penalty_factor: float | None = field(default=None, repr=False)
    emitted: str = field(default="", repr=False)
    known_feasible: tuple[Floats, Floats] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        if not 1 <= len(self.units) <= limits.MAX_UNITS:
            raise EldlabError(f"The case has {len(self.units):,} units. Give it 1 to {limits.MAX_UNITS:,}.")
        object.__setattr__(self, "demand", _checked_demand(self.demand, len(self.units)))
        check_objective(self.units, self.objective, self.given_penalty_factor)
        if self.objective != COST:
            require_emission(self.name, self.units, f"objective={self.objective}", self.notes)
        if self.largest_outputs.sum() > limits.MAX_TOTAL_MW:
            raise EldlabError(
                f"The units add up to {self.largest_outputs.sum():g} MW, and the limit is {limits.MAX_TOTAL_MW:g}. "
                "Give the limits in MW, not in kW or W."
            )
        if self.loss:
            self.loss.validate(*self.output_limits)
        if isinstance(self.demand, tuple):
            anchor = (read_only(find_feasible_schedule(self.units, self.loss, self.demands)),) * 2
        else:
            anchor = find_feasible_box([unit.ranges for unit in self.units], self.loss, self.demand)
        object.__setattr__(self, "known_feasible", anchor)
        _ = self.penalty_factor  # the rule can fail

    @property
    def is_multi_period(self) -> bool:
        return isinstance(self.demand, tuple)

    @cached_property
    def demands(self) -> Floats:
        """The demand of each hour. One period counts as one hour."""
        return read_only(np.atleast_1d(self.demand))

    @property
    def hours(self) -> int:
        return len(self.demands)

    @property
    def shape(self) -> tuple[int, ...]:
        """That of a dispatch."""
        return (self.hours, len(self.units)) if self.is_multi_period else (len(self.units),)

    @property
    def size(self) -> int:
        """The number of outputs in a dispatch."""
        return self.hours * len(self.units)

    @property
    def cost_unit(self) -> str:
        return "$" if self.is_multi_period else "$/h"

    @property
    def emission_unit(self) -> str:
        return (self.emitted or "units") + ("" if self.is_multi_period else "/h")

    @property
    def loss_unit(self) -> str:
        return "MWh" if self.is_multi_period else "MW"

    @property
    def has_emission(self) -> bool:
        return self.units[0].has_emission

    @cached_property
    def penalty_factor(self) -> float | None:
        """The price of emission in a combined objective. By the usual rule, a day's is that of its peak."""
        if self.objective != COMBINED:
            return None
        given = self.given_penalty_factor
        return max_max_penalty_factor(self.units, self.demands.max()) if given is None else float(given)

    @cached_property
    def weights(self) -> tuple[float, float]:
        """Of cost and of emission in the objective."""
        return (0.0, 1.0) if self.objective == EMISSION else (1.0, self.penalty_factor or 0.0)

    @cached_property
    def terms(self) -> tuple[tuple[ObjectiveTerms, ...], ...]:
        """The objective along each curve of each unit: what searches and proofs minimise."""
        return tuple(
            tuple(curve.objective_terms(*self.weights) for curve in unit.curves) for unit in self.units
        )

    @property
    def measure(self) -> Quantity:
        """That of the objective."""
        if self.objective == EMISSION:
            return self.emission_measure
        return Quantity("combined cost" if self.objective == COMBINED else COST, self.cost_unit)

    @cached_property
    def emission_measure(self) -> Quantity:
        return Quantity(EMISSION, self.emission_unit, emission_tolerance(self.units))

    def demand_text(self, grouping: str = "") -> str:
        """As in "850 MW" or "410 to 740 MW over 24 hours". `grouping` may be a comma."""
        ends = dict.fromkeys(f"{end:{grouping}.10g}" for end in (self.demands.min(), self.demands.max()))
        hours = f" over {self.hours:{grouping}d} hour{'s' * (self.hours > 1)}" * self.is_multi_period
        return f"{' to '.join(ends)} MW{hours}"

    @cached_property
    def lower(self) -> Floats:
        """The least allowed value of each output of a dispatch, after zones and the ramps from `p0`."""
        return read_only(reachable_limits(self.units, self.hours, 0).reshape(self.shape))

    @cached_property
    def upper(self) -> Floats:
        """The greatest, likewise."""
        return read_only(reachable_limits(self.units, self.hours, -1).reshape(self.shape))

    @cached_property
    def has_widened_ramp_range(self) -> bool:
        """Whether a unit reaches some range or fuel only because `edges.widened` mends a miss by rounding.

        That takes several ramps from `p0`, or two fuel boundaries that meet. Lower bounds that were stored
        without that rule can be false on such a case, and on no other.
        """
        if any(0 < c.pmax - c.pmin <= RAMP_ROUNDING_MW for unit in self.units for c in unit.curves):
            return True
        plain = [reachable_limits(self.units, self.hours, end, joins_edges=False) for end in (0, -1)]
        return self.is_multi_period and not np.array_equal(plain, [self.lower, self.upper])

    @property
    def output_limits(self) -> tuple[Floats, Floats]:
        """Each unit's least and greatest allowed output in any hour."""
        return np.atleast_2d(self.lower).min(axis=0), np.atleast_2d(self.upper).max(axis=0)

    @cached_property
    def largest_outputs(self) -> Floats:
        """The size of each unit's largest allowed output, whichever its sign."""
        lower, upper = self.output_limits
        return read_only(np.maximum(-lower, upper))

    @property
    def warnings(self) -> tuple[str, ...]:
        """The notes that must stand beside every result."""
        return tuple(note.removeprefix(WARNING) for note in self.notes if note.startswith(WARNING))

    @cached_property
    def features(self) -> tuple[str, ...]:
        present = {
            "valves": any(curve.has_valves for unit in self.units for curve in unit.curves),
            "losses": self.loss is not None,
            "ramps": any(
                unit.has_ramps and (self.is_multi_period or unit.p0 is not None) for unit in self.units
            ),
            "zones": any(unit.zones for unit in self.units),
            "fuels": any(len(unit.curves) > 1 and not unit.is_piecewise for unit in self.units),
            "piecewise costs": any(unit.is_piecewise for unit in self.units),
        }
        return tuple(feature for feature, found in present.items() if found)

    @cached_property
    def digest(self) -> str:
        """A hash of the figures that decide the objective, and of no name or note. Stored runs rely on it."""
        if self.objective == COST:
            return self._cost_digest
        return _hash(self.data_digest, self.objective, _as_hex(self.given_penalty_factor))

    @cached_property
    def data_digest(self) -> str:
        """A hash of all figures, those of emission too, whatever the objective."""
        if not self.has_emission:
            return self._cost_digest
        emissions = [_as_hex(*(curve.emission or ())) for unit in self.units for curve in unit.curves]
        return _hash(self._cost_digest, emissions)

    @cached_property
    def _cost_digest(self) -> str:
        figures = [
            [[_as_hex(*c.cost_parameters.values()) for c in u.curves], _as_hex(u.p0, u.ramp_up, u.ramp_down)]
            + [_as_hex(*zone) for zone in sorted(u.zones)]
            for u in self.units
        ]
        demand = _as_hex(*self.demands.tolist())
        digest = hashlib.sha256(json.dumps([[demand] if self.is_multi_period else demand, figures]).encode())
        if self.loss:
            for values in (self.loss.B, self.loss.B0, np.array(self.loss.B00)):
                digest.update((values + 0.0).astype("<f8").tobytes())
        return digest.hexdigest()[:16]

    def with_demand(self, demand: Any) -> "Case":
        return replace(self, demand=demand)

    def with_objective(self, objective: str, penalty_factor: float | None = None) -> "Case":
        if (objective, penalty_factor) == (self.objective, self.given_penalty_factor):
            return self
        return replace(self, objective=objective, given_penalty_factor=penalty_factor)


def _as_hex(*values: float | None) -> list[str | None]:
    return [None if value is None else (value + 0.0).hex() for value in values]


def _hash(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:16]


def _checked_demand(demand: Any, units: int) -> Demand:
    """A number, or a number for each hour in a list, an array or a pandas column."""
    if limits.is_number(demand):
        return float(demand)
    listed = demand.tolist() if getattr(demand, "ndim", 0) == 1 else demand
    if not isinstance(listed, list | tuple | range) or not listed:
        raise EldlabError(
            f"The demand is {reprlib.repr(demand)}, but must be a number of MW, as in demand=850, or a list "
            "with one for each hour."
        )
    for hour, value in enumerate(listed, start=1):
        if not limits.is_number(value):
            raise EldlabError(
                f"The demand of hour {hour} is {value!r}, but must be a number of MW. Correct it."
            )
    if len(listed) > limits.MAX_HOURS or len(listed) * units > limits.MAX_OUTPUTS:
        raise EldlabError(
            f"The day has {len(listed):,} hours of {units:,} units. It may have {limits.MAX_HOURS:,} hours, "
            f"and {limits.MAX_OUTPUTS:,} outputs in all. Shorten it."
        )
    return tuple(map(float, listed))


def read_only(values: ArrayLike, dtype: type = float) -> NDArray[Any]:
    """A read-only copy."""
    array: NDArray[Any] = np.array(values, dtype=dtype, order="C")
    array.flags.writeable = False
    return array


def require_case(case: object) -> None:
    """For the public functions, which are easily handed a case's name in place of the case."""
    if not isinstance(case, Case):
        raise EldlabError(f"The case is {case!r}, but must be a loaded one. Pass eldlab.load_case(...).")
