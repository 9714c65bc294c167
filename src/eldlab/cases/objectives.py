"""What a case minimises: cost, emission, or cost plus a price penalty factor times emission."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from eldlab.cases.curves import ObjectiveTerms
from eldlab.cases.units import Unit
from eldlab.errors import EldlabError, unknown_name_error
from eldlab.support import input_limits
from eldlab.support.diagnostics import Diagnostic
from eldlab.support.suggested_settings import setting

OBJECTIVES = COST, EMISSION, COMBINED = ("cost", "emission", "combined")

EMISSION_NOT_READ = "emission.not_read"  # the code of diagnostics that are repeated where emission is needed

COST_TOLERANCE = 1e-3  # $/h
_RELATIVE_EMISSION_TOLERANCE = 2e-9  # of the size of the terms at mid-range


class QuantityWithUnit(NamedTuple):
    """The name and unit of a cost, an emission or a combined cost, and how closely a proof bounds it."""

    name: str = COST
    unit: str = "$/h"
    proof_tolerance: float = COST_TOLERANCE

    @property
    def decimals(self) -> int:
        """The number of decimals that show the proof tolerance: 4 for a cost."""
        return 1 + math.ceil(-math.log10(self.proof_tolerance) - 1e-9)

    @property
    def scale(self) -> float:
        """The factor that converts a threshold for a cost into the matching threshold for this quantity."""
        return self.proof_tolerance / COST_TOLERANCE

    def text(self, value: float, fewer: int = 0, grouping: str = "") -> str:
        """Return a value with its unit, as in "0.1941785107 t/h". `fewer` drops that many decimals."""
        return f"{value:{grouping}.{max(self.decimals - fewer, 0)}f} {self.unit}"


def check_objective(units: Sequence[Unit], objective: object, penalty_factor: object) -> None:
    """Raise an error if the objective, its penalty factor or the units' emission data are not valid."""
    if objective not in OBJECTIVES:
        raise unknown_name_error("objective", objective, OBJECTIVES)
    if len({unit.has_emission for unit in units}) > 1:
        lacking = next(unit for unit in units if not unit.has_emission)
        raise EldlabError(
            f"Unit {lacking.name} has no emission coefficients, but other units have. If it emits nothing, "
            "give it zeros."
        )
    if penalty_factor is None:
        return
    if objective != COMBINED:
        raise EldlabError(
            f"penalty_factor is {penalty_factor!r}, but the objective is {objective}, which has none. Leave "
            f"it out, or add {setting('case.objective', COMBINED)}."
        )
    input_limits.real_number("penalty_factor", penalty_factor, 0, input_limits.MAX_COEFFICIENT)


def require_emission(name: str, units: Sequence[Unit], use: str, diagnostics: Sequence[Diagnostic]) -> None:
    """Raise an error if the units have no emission data, which `use` needs. Say why if a reader knew."""
    if not units[0].has_emission:
        left_out = " ".join(one.line for one in diagnostics if one.code == EMISSION_NOT_READ)
        remedy = "Give the units the columns em0, em1 and em2, or take a case that has them, such as basu10."
        raise EldlabError(f"{name} has no emission coefficients, and {use} needs them. {left_out or remedy}")


def max_max_penalty_factor(units: Sequence[Unit], demand: float) -> float:
    """Return the price penalty factor of combined economic and emission dispatch by the max/max rule.

    Units are sorted by their ratio of cost to emission at full output, and added until they cover the demand.
    The factor is the ratio of the last one.
    """

    def ratio(unit: Unit) -> float:
        cost, emission = (_at_full_output(unit.curves[-1].objective_terms(*one)) for one in ((1, 0), (0, 1)))
        return cost / emission if emission > 0 else math.inf

    # Units that emit nothing have no ratio. They cover their share first, as the cleanest would.
    ranked = sorted((ratio(unit), unit.pmax) for unit in units)
    covered, factor = sum(pmax for unit_ratio, pmax in ranked if unit_ratio == math.inf), math.nan
    for unit_ratio, pmax in ranked:
        if unit_ratio < math.inf and (covered < demand or math.isnan(factor)):
            covered, factor = covered + pmax, unit_ratio
    if not 0 < factor <= input_limits.MAX_COEFFICIENT:
        found = "no unit emits anything" if math.isnan(factor) else f"cost over emission is {factor:g}"
        raise EldlabError(
            f"The max/max rule gives no price penalty factor, since at full output {found}. Give one, as in "
            f"{setting('case.penalty_factor', 40)}."
        )
    return factor


def _at_full_output(t: ObjectiveTerms) -> float:
    valve_term = abs(t.e * math.sin(t.f * (t.pmin - t.pmax)))
    return (t.c2 * t.pmax + t.c1) * t.pmax + t.c0 + valve_term + t.exp_coef * math.exp(t.exp_rate * t.pmax)


def emission_tolerance(units: Sequence[Unit]) -> float:
    """Return the tolerance to which an emission is proven: a power of ten that suits its size.

    No fixed tolerance would do, since one paper gives the emission in tonnes and the next in pounds.
    """
    at_mid_range = (
        c.objective_terms(0, 1)._replace(pmax=(c.pmin + c.pmax) / 2) for unit in units for c in unit.curves
    )
    size = sum(terms.max_magnitude for terms in at_mid_range)
    if not size:
        return COST_TOLERANCE
    return min(COST_TOLERANCE, 10.0 ** round(math.log10(max(_RELATIVE_EMISSION_TOLERANCE * size, 1e-30))))
