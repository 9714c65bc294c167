"""Repeats the parameter sweep of Subramanian's paper for each slack unit, to explain its printed costs.

Each dispatch is evaluated both at its true cost and as the paper evaluated it. The algorithm `nta` keeps only
the best of all slack units. This module keeps every candidate, and is for cases without losses.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from eldlab.auditing import substituted_pmin_error
from eldlab.auditing.published_claims import PublishedSlackUnitTable
from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.cases.model import Case
from eldlab.support.arrays import Floats

STEPS_IN_ONE = 1000  # of x, which runs from 0 to 2

_PRINTED_COST_STEP = 1e-3  # the value of the last digit of a printed cost


@dataclass(frozen=True, eq=False)
class SlackUnitSweep:
    """The dispatch and its cost for every value of a paper's parameter x and every choice of slack unit.

    `outputs[step, slack]` is one dispatch. Its `cost` is infinite if the slack unit breaks a limit.
    """

    case: Case
    printed: PublishedSlackUnitTable
    outputs: Floats
    cost: Floats

    @property
    def printed_steps(self) -> list[int]:
        """For each slack unit, the step of the sweep at which x has the best value that the paper prints."""
        return [round(float(x) * STEPS_IN_ONE) for x in self.printed.x]

    def moved_cost(self, units: Sequence[int]) -> Floats:
        """Return the sweep's costs with the substitute minimum inside the valve-point terms of `units`."""
        share = float(Fraction(self.printed.share))
        return self.cost + substituted_pmin_error.added_cost(self.case, self.outputs, units, share)

    def reproduced(self, units: Sequence[int]) -> list[bool]:
        """Return, for each slack unit, whether the sweep gives the x and the cost that the paper prints.

        The costs are those with the substitute minimum inside the valve-point terms of `units`.
        """
        return [
            bool(costs.argmin() == step and abs(costs.min() - float(printed)) <= _PRINTED_COST_STEP)
            for costs, step, printed in zip(
                self.moved_cost(units).T, self.printed_steps, self.printed.costs, strict=True
            )
        ]


def recompute_sweep(case: Case, printed: PublishedSlackUnitTable) -> SlackUnitSweep:
    """Return every dispatch of a published sweep over x and the slack unit, evaluated on the case."""
    x = np.arange(2 * STEPS_IN_ONE + 1)[:, None] / STEPS_IN_ONE
    coefficient = np.where(case.lower > 0, case.lower, float(Fraction(printed.share)) * case.upper)
    swept = (coefficient * (1 + x + x * x)).clip(case.lower, case.upper)
    shortfall = case.demand - swept.sum(axis=1)
    outputs = swept[:, None, :] + shortfall[:, None, None] * np.eye(len(case.units))
    evaluation = evaluate_dispatch(case, outputs)
    return SlackUnitSweep(case, printed, outputs, np.where(evaluation.feasible, evaluation.cost, np.inf))


def units_with_moved_valve_points(sweeps: Sequence[SlackUnitSweep]) -> tuple[int, ...]:
    """Return the units for which a substitute minimum reproduces the most rows that the paper prints.

    The cases of the sweeps must have the same units.
    """
    return max(
        substituted_pmin_error.candidate_unit_groups(sweeps[0].case),
        key=lambda units: sum(sum(s.reproduced(units)) for s in sweeps),
    )
