"""The case: generating units, transmission losses and a demand. Building one checks that it is feasible."""

import reprlib
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from eldlab.cases.curves import ObjectiveTerms
from eldlab.cases.digests import cost_data_digest, digest_with_emission, digest_with_objective
from eldlab.cases.feasible_schedule import find_feasible_schedule
from eldlab.cases.loss import Loss
from eldlab.cases.objectives import (
    COMBINED,
    COST,
    EMISSION,
    QuantityWithUnit,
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
from eldlab.support import input_limits
from eldlab.support.arrays import Floats, read_only
from eldlab.support.diagnostics import Diagnostic
from eldlab.support.plurals_and_lists import counted, plural
from eldlab.support.suggested_settings import setting

Demand = float | tuple[float, ...]

SEVERAL_PERIODS = "several periods"  # one of `Case.traits`
RECONSTRUCTED_MARK = " (reconstructed)"
RECONSTRUCTED_CAUTION = "The data are reconstructed: no printed table confirms them."


@dataclass(frozen=True, eq=False)
class Case:
    """One dispatch problem: the units, their transmission losses, the demand and the objective.

    Attributes:
        demand: In MW. With a demand for each hour, the case is a multi-period one (dynamic economic
            dispatch), and its dispatch is a schedule with a row of outputs for each hour.
        reconstructed: Whether no printed table confirms the data.
        diagnostics: How the files were read, and what was left out. `notes` gives them as text.
        emitted: The unit of mass of the emission, such as "kg", or empty if it is not known.
        known_feasible: Lower and upper outputs, with no prohibited zone between them, within which some
            dispatch meets the demand. For several periods, both are the same feasible schedule.
    """

    name: str
    units: tuple[Unit, ...] = field(repr=False)
    demand: Demand
    loss: Loss | None = field(default=None, repr=False)
    source: str = field(default="", repr=False)
    reconstructed: bool = False
    diagnostics: tuple[Diagnostic, ...] = field(default=(), repr=False)
    objective: str = COST
    given_penalty_factor: float | None = field(default=None, repr=False)
    emitted: str = field(default="", repr=False)
    known_feasible: tuple[Floats, Floats] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        if not 1 <= len(self.units) <= input_limits.MAX_UNITS:
            raise EldlabError(
                f"The case has {len(self.units):,} units. Give it 1 to {input_limits.MAX_UNITS:,}."
            )
        object.__setattr__(self, "demand", _checked_demand(self.demand, len(self.units)))
        check_objective(self.units, self.objective, self.given_penalty_factor)
        if self.objective != COST:
            use = str(setting("case.objective", self.objective))
            require_emission(self.name, self.units, use, self.diagnostics)
        if (capacity := self.largest_outputs.sum()) > input_limits.MAX_TOTAL_MW:
            raise EldlabError(
                f"The units add up to {capacity:g} MW, and the limit is {input_limits.MAX_TOTAL_MW:g}. "
                "Give the limits in MW, not in kW or W."
            )
        if self.loss:
            self.loss.validate(*self.output_limits)
        object.__setattr__(self, "known_feasible", self._find_feasible_outputs())
        _ = self.penalty_factor  # so that a case for which the max/max rule fails is refused now

    def _find_feasible_outputs(self) -> tuple[Floats, Floats]:
        if isinstance(self.demand, tuple):
            schedule = read_only(find_feasible_schedule(self.units, self.loss, self.demands))
            return schedule, schedule
        return find_feasible_box([unit.ranges for unit in self.units], self.loss, self.demand)

    def with_demand(self, demand: Any) -> "Case":
        """Return the same system with another demand."""
        return replace(self, demand=demand)

    def with_objective(self, objective: str, penalty_factor: float | None = None) -> "Case":
        """Return the same system with another objective."""
        if (objective, penalty_factor) == (self.objective, self.given_penalty_factor):
            return self
        return replace(self, objective=objective, given_penalty_factor=penalty_factor)

    def with_diagnostics(self, *diagnostics: Diagnostic) -> "Case":
        """Return the same case with these notes or warnings added."""
        return replace(self, diagnostics=(*self.diagnostics, *diagnostics))

    # The periods, and the shape and limits of a dispatch

    @property
    def is_multi_period(self) -> bool:
        """Whether the case has a demand for each hour. Most code should ask for a label or a unit instead."""
        return isinstance(self.demand, tuple)

    @cached_property
    def demands(self) -> Floats:
        """The demand of each hour, in MW. A single period counts as one hour."""
        return read_only(np.atleast_1d(self.demand))

    @property
    def hours(self) -> int:
        return len(self.demands)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of one dispatch: (units,), or (hours, units) for several periods."""
        return (self.hours, len(self.units)) if self.is_multi_period else (len(self.units),)

    @property
    def size(self) -> int:
        """The number of outputs in a dispatch."""
        return self.hours * len(self.units)

    @cached_property
    def lower(self) -> Floats:
        """The least allowed value of each output of a dispatch, given the zones and the ramps from `p0`."""
        return read_only(reachable_limits(self.units, self.hours, 0).reshape(self.shape))

    @cached_property
    def upper(self) -> Floats:
        """The greatest allowed value of each output of a dispatch, given zones and the ramps from `p0`."""
        return read_only(reachable_limits(self.units, self.hours, -1).reshape(self.shape))

    @property
    def output_limits(self) -> tuple[Floats, Floats]:
        """Each unit's least and greatest allowed output in any hour."""
        return np.atleast_2d(self.lower).min(axis=0), np.atleast_2d(self.upper).max(axis=0)

    @cached_property
    def largest_outputs(self) -> Floats:
        """The largest absolute value that each unit's output may have."""
        lower, upper = self.output_limits
        return read_only(np.maximum(-lower, upper))

    @cached_property
    def has_widened_ramp_range(self) -> bool:
        """Whether a unit can reach some range or fuel only because a rounding error is corrected.

        That needs several ramps from `p0`, or two fuel boundaries that meet. Lower bounds that were stored
        without that correction can be false on such a case, and on no other.
        """
        if any(0 < c.pmax - c.pmin <= RAMP_ROUNDING_MW for unit in self.units for c in unit.curves):
            return True
        plain = [reachable_limits(self.units, self.hours, end, joins_edges=False) for end in (0, -1)]
        return self.is_multi_period and not np.array_equal(plain, [self.lower, self.upper])

    @cached_property
    def features(self) -> tuple[str, ...]:
        """The names of the constraints and cost terms that the case has, such as "valves" and "losses"."""
        present = {
            "valves": any(curve.has_valves for unit in self.units for curve in unit.curves),
            "losses": self.loss is not None,
            "ramps": any(u.has_ramps and (self.is_multi_period or u.p0 is not None) for u in self.units),
            "zones": any(unit.zones for unit in self.units),
            "fuels": any(len(unit.curves) > 1 and not unit.is_piecewise for unit in self.units),
            "piecewise costs": any(unit.is_piecewise for unit in self.units),
        }
        return tuple(feature for feature, found in present.items() if found)

    @property
    def traits(self) -> tuple[str, ...]:
        """Everything for which an algorithm might have to refuse the case: its features and its kind."""
        return (*self.features, SEVERAL_PERIODS) if self.is_multi_period else self.features

    # The objective

    @property
    def has_emission(self) -> bool:
        return self.units[0].has_emission

    @cached_property
    def penalty_factor(self) -> float | None:
        """The price penalty factor of a combined objective, or None for another objective.

        Unless the user gives one, it comes from the max/max rule at the peak demand.
        """
        if self.objective != COMBINED:
            return None
        given = self.given_penalty_factor
        return max_max_penalty_factor(self.units, self.demands.max()) if given is None else float(given)

    @cached_property
    def weights(self) -> tuple[float, float]:
        """The weights of the fuel cost and of the emission in the objective."""
        return (0.0, 1.0) if self.objective == EMISSION else (1.0, self.penalty_factor or 0.0)

    @cached_property
    def terms(self) -> tuple[tuple[ObjectiveTerms, ...], ...]:
        """The objective's coefficients for each fuel of each unit. Searches and proofs minimise it."""
        return tuple(
            tuple(curve.objective_terms(*self.weights) for curve in unit.curves) for unit in self.units
        )

    # Units of measure and labels, so that other packages need not ask what kind of case this is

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
    def measure(self) -> QuantityWithUnit:
        """The name, unit and proof tolerance of the objective."""
        if self.objective == EMISSION:
            return self.emission_measure
        return (
            QuantityWithUnit("combined cost", self.cost_unit)
            if self.objective == COMBINED
            else self.cost_measure
        )

    @property
    def cost_measure(self) -> QuantityWithUnit:
        """The name, unit and proof tolerance of the fuel cost."""
        return QuantityWithUnit(COST, self.cost_unit)

    @cached_property
    def emission_measure(self) -> QuantityWithUnit:
        """The name, unit and proof tolerance of the emission."""
        return QuantityWithUnit(EMISSION, self.emission_unit, emission_tolerance(self.units))

    @property
    def other_measures(self) -> dict[str, QuantityWithUnit]:
        """The quantities to show beside the objective, by column, so that cost and emission both appear."""
        measures = {COST: self.cost_measure}
        if self.has_emission:
            measures[EMISSION] = self.emission_measure
        return {name: measure for name, measure in measures.items() if name != self.objective}

    @property
    def dispatch_noun(self) -> str:
        """What a solution of the case is called: "dispatch", or "schedule" for several periods."""
        return "schedule" if self.is_multi_period else "dispatch"

    @property
    def imbalance_label(self) -> str:
        """What the power mismatch of a solution is called. That of a schedule is its worst hour's."""
        return "worst imbalance" if self.is_multi_period else "imbalance"

    @property
    def size_text(self) -> str:
        """The size of the case in words, as in "5 units" or "24 hours of 5 units"."""
        units = counted(len(self.units), "unit")
        return f"{counted(self.hours, 'hour')} of {units}" if self.is_multi_period else units

    @property
    def period_columns(self) -> dict[str, int]:
        """What tables and MLflow params add to describe the periods: `{"hours": 24}`, or nothing."""
        return {"hours": self.hours} if self.is_multi_period else {}

    def demand_text(self, grouping: str = "") -> str:
        """Return the demand as in "850 MW" or "410 to 740 MW over 24 hours". `grouping` may be a comma."""
        ends = dict.fromkeys(f"{end:{grouping}.10g}" for end in (self.demands.min(), self.demands.max()))
        text = f"{' to '.join(ends)} MW"
        if self.is_multi_period:
            text += f" over {self.hours:{grouping}d} {plural(self.hours, 'hour')}"
        return text

    @property
    def brief_demand(self) -> str:
        """The demand as one word for the name of a run, as in "850" or "410..740/24h#3f2a1c".

        A load gets a hash, because two loads may have the same least and greatest value.
        """
        if self.is_multi_period:
            return f"{self.demands.min():g}..{self.demands.max():g}/{self.hours}h#{self.digest[:6]}"
        return format(self.demand, ".10g")

    @property
    def demand_setting(self) -> float | list[float]:
        """The demand as the setting `case.demand` takes it: a number, or a list with one for each hour."""
        return list(self.demand) if isinstance(self.demand, tuple) else self.demand

    @property
    def sort_key(self) -> tuple[bool, int]:
        """The place of the case in a list: single periods first, and then by the number of units."""
        return self.is_multi_period, len(self.units)

    @property
    def data_mark(self) -> str:
        """The words to put after the case's name wherever a result is shown; empty for confirmed data."""
        return RECONSTRUCTED_MARK if self.reconstructed else ""

    @property
    def data_caution(self) -> str:
        """The sentence that explains `data_mark`; empty for confirmed data."""
        return RECONSTRUCTED_CAUTION if self.reconstructed else ""

    @property
    def notes(self) -> tuple[str, ...]:
        """How the files were read, as text. A note that begins with "Warning: " is also in `warnings`."""
        return tuple(diagnostic.line for diagnostic in self.diagnostics)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings that the case may not be the user's whole problem. Each result shows them."""
        return tuple(str(diagnostic) for diagnostic in self.diagnostics if diagnostic.is_warning)

    # Hashes, by which stored runs are found

    @cached_property
    def digest(self) -> str:
        """A hash of the data that decide the objective. It omits names, notes and unused emission."""
        if self.objective == COST:
            return self._cost_digest
        return digest_with_objective(self.data_digest, self.objective, self.given_penalty_factor)

    @cached_property
    def data_digest(self) -> str:
        """A hash of all the data, with the emission coefficients, whatever the objective."""
        return digest_with_emission(self._cost_digest, self.units) if self.has_emission else self._cost_digest

    @cached_property
    def _cost_digest(self) -> str:
        return cost_data_digest(self.units, self.demand, self.loss)


def require_case(case: object) -> None:
    """Raise an error unless the argument is a `Case`. Users easily pass the name of a case in its place."""
    if not isinstance(case, Case):
        raise EldlabError(f"The case is {case!r}, but must be a loaded one. Pass eldlab.load_case(...).")


def _checked_demand(demand: Any, units: int) -> Demand:
    """Return the demand as a float, or as a tuple if it is a list, an array or a pandas column of hours."""
    if input_limits.is_number(demand):
        return float(demand)
    hourly = demand.tolist() if getattr(demand, "ndim", 0) == 1 else demand
    if not isinstance(hourly, list | tuple | range) or not hourly:
        raise EldlabError(
            f"The demand is {reprlib.repr(demand)}, but must be a number of MW, as in "
            f"{setting('case.demand', 850)}, or a list with one for each hour."
        )
    for hour, value in enumerate(hourly, start=1):
        if not input_limits.is_number(value):
            raise EldlabError(
                f"The demand of hour {hour} is {value!r}, but must be a number of MW. Correct it."
            )
    if len(hourly) > input_limits.MAX_HOURS or len(hourly) * units > input_limits.MAX_OUTPUTS:
        raise EldlabError(
            f"The case has {len(hourly):,} hours of {units:,} units. It may have "
            f"{input_limits.MAX_HOURS:,} hours, and {input_limits.MAX_OUTPUTS:,} outputs in all. "
            "Shorten the load."
        )
    return tuple(map(float, hourly))
