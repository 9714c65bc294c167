"""Find the cases that are one system at different demands, and those that are several copies of another.

Only the data decide this. The names of the cases play no part.
"""

from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np

from eldlab.cases.model import Case
from eldlab.cases.objectives import COST
from eldlab.cases.units import Unit
from eldlab.records.case_settings import objective_settings
from eldlab.support.arrays import Floats


def system_key(case: Case) -> Hashable:
    """Return a key that is equal for cases that differ only in their demand."""
    loss = None
    if case.loss:  # adding 0.0 turns -0.0 into 0.0, which has other bytes
        loss = (case.loss.B + 0.0).tobytes(), (case.loss.B0 + 0.0).tobytes(), case.loss.B00
    return tuple(_unit_keys(case)), loss, case.objective, case.given_penalty_factor


def find_original_cases(cases: Sequence[Case]) -> list[tuple[int, int]]:
    """Return for each case the index of the smallest case that it replicates, and the number of copies.

    A case of k copies has the units k times over, in any order, with k times the demand and k times the loss.
    A case that replicates no other gets its own index, and 1.
    """
    unit_counts = [Counter(_unit_keys(case)) for case in cases]
    smallest_first = sorted(range(len(cases)), key=lambda index: len(cases[index].units))

    def find_original(index: int) -> tuple[int, int]:
        case = cases[index]
        for other_index in smallest_first:
            other = cases[other_index]
            copies, remainder = divmod(len(case.units), len(other.units))
            if (
                copies > 1
                and not remainder
                and objective_settings(case) == objective_settings(other)
                and case.period_columns == other.period_columns
                and np.allclose(case.demands, copies * other.demands, rtol=1e-9, atol=0)
                and unit_counts[index] == {unit: copies * n for unit, n in unit_counts[other_index].items()}
                and np.allclose(_sample_losses(case), copies * _sample_losses(other), rtol=1e-6)
            ):
                return other_index, copies
        return index, 1

    return [find_original(index) for index in range(len(cases))]


def _unit_keys(case: Case) -> list[Hashable]:
    """Return each unit's data as a key. As in a digest, emission counts only if it enters the objective."""

    def unit_key(unit: Unit) -> Hashable:
        curves = tuple(
            (*curve.cost_parameters.values(), None if case.objective == COST else curve.emission)
            for curve in unit.curves
        )
        return curves, unit.p0, unit.ramp_up, unit.ramp_down, tuple(sorted(unit.zones))

    return [unit_key(unit) for unit in case.units]


def _sample_losses(case: Case) -> Floats:
    """Return the transmission loss at three dispatches that do not depend on the order of the units."""
    if not case.loss:
        return np.zeros(3)
    lower, upper = case.output_limits
    return case.loss.at(np.array([lower, (lower + upper) / 2, upper]))
