"""The cost and emission curves of one fuel of a unit, and their weighted sum, which is the objective."""

import math
from dataclasses import dataclass
from typing import NamedTuple


class EmissionCoefficients(NamedTuple):
    """The coefficients of the emission curve `em0 + em1*P + em2*P^2 + em_exp_coef*exp(em_exp_rate*P)`.

    The emission is in the case's unit of emission.
    """

    em0: float = 0.0
    em1: float = 0.0
    em2: float = 0.0
    em_exp_coef: float = 0.0
    em_exp_rate: float = 0.0


@dataclass(frozen=True)
class FuelCurve:
    """The cost curve `c2*P^2 + c1*P + c0 + |e*sin(f*(pmin - P))|` of one fuel, from `pmin` to `pmax`."""

    pmin: float
    pmax: float
    c2: float
    c1: float
    c0: float
    e: float = 0.0
    f: float = 0.0
    emission: EmissionCoefficients | None = None

    @property
    def cost_parameters(self) -> dict[str, float]:
        """The output limits and cost coefficients of the curve, by name."""
        return {name: getattr(self, name) for name in ("pmin", "pmax", "c2", "c1", "c0", "e", "f")}

    @property
    def has_valves(self) -> bool:
        """Whether the cost has a valve-point term."""
        return self.e != 0 and self.f != 0

    def objective_terms(self, cost_weight: float, emission_weight: float) -> "ObjectiveTerms":
        """Return the coefficients of `cost_weight * cost + emission_weight * emission` for this fuel."""
        c2, c1, c0, e = (cost_weight * term for term in (self.c2, self.c1, self.c0, self.e))
        if not (emission_weight and self.emission):
            return ObjectiveTerms(self.pmin, self.pmax, c2, c1, c0, e, self.f, 0.0, 0.0)
        em0, em1, em2, coef = (emission_weight * term for term in self.emission[:4])
        rate = self.emission.em_exp_rate if coef else 0.0
        return ObjectiveTerms(self.pmin, self.pmax, c2 + em2, c1 + em1, c0 + em0, e, self.f, coef, rate)


class ObjectiveTerms(NamedTuple):
    """The coefficients of the objective for one fuel: a cost curve plus `exp_coef*exp(exp_rate*P)`."""

    pmin: float
    pmax: float
    c2: float
    c1: float
    c0: float
    e: float
    f: float
    exp_coef: float
    exp_rate: float

    @property
    def has_valves(self) -> bool:
        """Whether the objective has a valve-point term."""
        return self.e != 0 and self.f != 0

    @property
    def max_slope(self) -> float:
        """An upper bound on how much the objective can rise or fall per MW along this curve."""
        smooth = 2 * abs(self.c2) * self._max_abs_output + abs(self.c1)
        return smooth + abs(self.e * self.f) + abs(self.exp_rate) * self._max_exponential_term

    @property
    def max_magnitude(self) -> float:
        """An upper bound on the sum of the absolute values of the objective's terms along this curve.

        Rounding errors are proportional to it.
        """
        smooth = (abs(self.c2) * self._max_abs_output + abs(self.c1)) * self._max_abs_output + abs(self.c0)
        return smooth + abs(self.e) + self._max_exponential_term

    @property
    def _max_abs_output(self) -> float:
        """The largest absolute output. A unit that can draw power has a negative `pmin`."""
        return max(-self.pmin, self.pmax)

    @property
    def _max_exponential_term(self) -> float:
        return abs(self.exp_coef) * math.exp(max(self.exp_rate * self.pmin, self.exp_rate * self.pmax))
