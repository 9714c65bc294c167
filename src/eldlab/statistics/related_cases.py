"""Which cases are one system at other demands, and which are copies of another. Names play no part."""

from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np

from eldlab.cases.model import Case
from eldlab.cases.objectives import COST
from eldlab.cases.units import Unit
from eldlab.records.case_settings import objective_settings
from eldlab.support.arrays import Floats


def system_key(case: Case) -> Hashable:
    """Equal for cases that differ in nothing but their demand."""
    loss = case.loss and ((case.loss.B + 0.0).tobytes(), (case.loss.B0 + 0.0).tobytes(), case.loss.B00)
    return tuple(_unit_keys(case)), loss, case.objective, case.given_penalty_factor


def find_original_cases(cases: Sequence[Case]) -> list[tuple[int, int]]:
    """For each case, the index of the smallest that it is a copy of, and how many times. Else its own and 1.

    A copy has the units k times over, in any order, with k times the demand and k times the loss.
    """
    units = [Counter(_unit_keys(case)) for case in cases]
    by_size = sorted(range(len(cases)), key=lambda index: len(cases[index].units))

    def original(index: int) -> tuple[int, int]:
        case = cases[index]
        for other in by_size:
            times, rest = divmod(len(case.units), len(cases[other].units))
            if (
                times > 1
                and not rest
                and objective_settings(case) == objective_settings(cases[other])
                and case.shape[:-1] == cases[other].shape[:-1]
                and np.allclose(case.demands, times * cases[other].demands, rtol=1e-9, atol=0)
                and units[index] == {unit: times * count for unit, count in units[other].items()}
                and np.allclose(_sample_losses(case), times * _sample_losses(cases[other]), rtol=1e-6)
            ):
                return other, times
        return index, 1

    return [original(index) for index in range(len(cases))]


def _unit_keys(case: Case) -> list[Hashable]:
    """The figures of each. As in a digest, emission counts only where it enters the objective."""

    def figures(unit: Unit) -> Hashable:
        curves = tuple(
            (*c.cost_parameters.values(), case.objective != COST and c.emission) for c in unit.curves
        )
        return curves, unit.p0, unit.ramp_up, unit.ramp_down, tuple(sorted(unit.zones))

    return list(map(figures, case.units))


def _sample_losses(case: Case) -> Floats:
    """At three dispatches that do not depend on the order of the units."""
    lower, upper = case.output_limits
    dispatches = np.array([lower, (lower + upper) / 2, upper])
    return case.loss.at(dispatches) if case.loss else np.zeros(3)
