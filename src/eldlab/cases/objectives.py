"""What a case minimises: cost, emission, or cost plus a price penalty factor times emission."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from eldlab.cases.curves import ObjectiveTerms
from eldlab.cases.units import Unit
from eldlab.errors import EldlabError, unknown_name_error
from eldlab.support import limits
from eldlab.support.diagnostics import Diagnostic
from eldlab.support.suggestions import setting

OBJECTIVES = COST, EMISSION, COMBINED = ("cost", "emission", "combined")

NOT_READ = "emission is not read"  # TRANSITION
EMISSION_NOT_READ = "emission.not_read"  # the code of diagnostics that are repeated where emission is needed

COST_TOLERANCE = 1e-3  # $/h
_RELATIVE_EMISSION_TOLERANCE = 2e-9  # of the size of the terms at mid-range


class Quantity(NamedTuple):
    """A cost, an emission or a combined cost as it is shown. `proof_tolerance` is what a proof may leave open."""

    name: str = COST
    unit: str = "$/h"
    proof_tolerance: float = COST_TOLERANCE

    @property
    def decimals(self) -> int:
        """Enough to show the gap: 4 for a cost."""
        return 1 + math.ceil(-math.log10(self.proof_tolerance) - 1e-9)

    @property
    def scale(self) -> float:
        """What a constant that suits a cost is multiplied by, to suit this."""
        return self.proof_tolerance / COST_TOLERANCE

    def text(self, value: float, fewer: int = 0, grouping: str = "") -> str:
        """As in "0.1941785107 t/h", or with `fewer` decimals."""
        return f"{value:{grouping}.{max(self.decimals - fewer, 0)}f} {self.unit}"


def check_objective(units: Sequence[Unit], objective: object, penalty_factor: object) -> None:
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
    limits.real_number("penalty_factor", penalty_factor, 0, limits.MAX_COEFFICIENT)


def require_emission(name: str, units: Sequence[Unit], use: str, diagnostics: Sequence[Diagnostic]) -> None:
    """Raise an error if the units have no emission data, which `use` needs. Say why if a reader knew."""
    if not units[0].has_emission:
        left_out = " ".join(one.line for one in diagnostics if one.code == EMISSION_NOT_READ)
        remedy = "Give the units the columns em0, em1 and em2, or take a case that has them, such as basu10."
        raise EldlabError(f"{name} has no emission coefficients, and {use} needs them. {left_out or remedy}")


def max_max_penalty_factor(units: Sequence[Unit], demand: float) -> float:
    """Cost over emission at full output, of the unit with which the lowest such ratios cover the demand."""

    def ratio(unit: Unit) -> float:
        cost, emission = (_at_full_output(unit.curves[-1].objective_terms(*one)) for one in ((1, 0), (0, 1)))
        return cost / emission if emission > 0 else math.inf

    # Units that emit nothing have no ratio. They cover their share first, as the cleanest would.
    ranked = sorted((ratio(unit), unit.pmax) for unit in units)
    covered, factor = sum(pmax for own, pmax in ranked if own == math.inf), math.nan
    for own, pmax in ranked:
        if own < math.inf and (covered < demand or math.isnan(factor)):
            covered, factor = covered + pmax, own
    if not 0 < factor <= limits.MAX_COEFFICIENT:
        found = "no unit emits anything" if math.isnan(factor) else f"cost over emission is {factor:g}"
        raise EldlabError(
            f"The usual rule gives no price penalty factor, since at full output {found}. Give one, as in "
            f"{setting('case.penalty_factor', 40)}."
        )
    return factor


def _at_full_output(t: ObjectiveTerms) -> float:
    ripple = abs(t.e * math.sin(t.f * (t.pmin - t.pmax)))
    return (t.c2 * t.pmax + t.c1) * t.pmax + t.c0 + ripple + t.exp_coef * math.exp(t.exp_rate * t.pmax)


def emission_tolerance(units: Sequence[Unit]) -> float:
    """A power of ten that suits the size of the emission, which one paper gives in t and the next in lb."""
    halves = (
        c.objective_terms(0, 1)._replace(pmax=(c.pmin + c.pmax) / 2) for unit in units for c in unit.curves
    )
    size = sum(half.max_magnitude for half in halves)
    return (
        min(COST_TOLERANCE, 10.0 ** round(math.log10(max(_RELATIVE_EMISSION_TOLERANCE * size, 1e-30))))
        if size
        else COST_TOLERANCE
    )
