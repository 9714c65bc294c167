"""What one fuel of a unit costs and emits, and the weighted sum of the two that is minimised."""

import math
from dataclasses import dataclass
from typing import NamedTuple


class EmissionCoefficients(NamedTuple):
    """`em0 + em1*P + em2*P^2 + em_exp_coef*exp(em_exp_rate*P)`, in the case's unit of emission."""

    em0: float = 0.0
    em1: float = 0.0
    em2: float = 0.0
    em_exp_coef: float = 0.0
    em_exp_rate: float = 0.0


@dataclass(frozen=True)
class FuelCurve:
    """The cost `c2*P^2 + c1*P + c0 + |e*sin(f*(pmin - P))|` of one fuel, from `pmin` to `pmax`."""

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
        return {name: getattr(self, name) for name in ("pmin", "pmax", "c2", "c1", "c0", "e", "f")}

    @property
    def has_valves(self) -> bool:
        return self.e != 0 and self.f != 0

    def objective_terms(self, of_cost: float, of_emission: float) -> "ObjectiveTerms":
        c2, c1, c0, e = (of_cost * term for term in (self.c2, self.c1, self.c0, self.e))
        if not (of_emission and self.emission):
            return ObjectiveTerms(self.pmin, self.pmax, c2, c1, c0, e, self.f, 0.0, 0.0)
        em0, em1, em2, coef = (of_emission * term for term in self.emission[:4])
        rate = self.emission.em_exp_rate if coef else 0.0
        return ObjectiveTerms(self.pmin, self.pmax, c2 + em2, c1 + em1, c0 + em0, e, self.f, coef, rate)


class ObjectiveTerms(NamedTuple):
    """An objective along one curve: the form of a cost, plus `exp_coef*exp(exp_rate*P)`."""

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
        return self.e != 0 and self.f != 0

    @property
    def max_slope(self) -> float:
        """No MW along it adds or saves more than this."""
        smooth = 2 * abs(self.c2) * self._max_abs_output + abs(self.c1)
        return smooth + abs(self.e * self.f) + abs(self.exp_rate) * self._max_exponential_term

    @property
    def max_magnitude(self) -> float:
        """What its terms add up to at most, whatever their signs. Rounding errors are a share of this."""
        smooth = (abs(self.c2) * self._max_abs_output + abs(self.c1)) * self._max_abs_output + abs(self.c0)
        return smooth + abs(self.e) + self._max_exponential_term

    @property
    def _max_abs_output(self) -> float:
        """A unit that can draw power has a negative `pmin`."""
        return max(-self.pmin, self.pmax)

    @property
    def _max_exponential_term(self) -> float:
        return abs(self.exp_coef) * math.exp(max(self.exp_rate * self.pmin, self.exp_rate * self.pmax))
