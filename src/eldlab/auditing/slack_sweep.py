"""Subramanian's sweep worked again for each slack unit, at its true cost and as the paper priced it.

`nta` keeps only the best of all slack units. This keeps every candidate, for cases without losses.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from eldlab.auditing import substitute_minimum
from eldlab.auditing.published_claims import PublishedSlackSweep
from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.cases.model import Case
from eldlab.support.arrays import Floats

STEPS_IN_ONE = 1000  # of x, which runs from 0 to 2

_LAST_DIGIT = 1e-3  # of a printed cost


@dataclass(frozen=True, eq=False)
class SlackUnitSweep:
    """`outputs[step, slack]` is a dispatch. Its `cost` is infinite where the slack unit breaks a limit."""

    case: Case
    printed: PublishedSlackSweep
    outputs: Floats
    cost: Floats

    @property
    def printed_steps(self) -> list[int]:
        return [round(float(x) * STEPS_IN_ONE) for x in self.printed.x]

    def moved_cost(self, units: Sequence[int]) -> Floats:
        """`cost` with the stand-in minimum inside the sines of `units`."""
        share = float(Fraction(self.printed.share))
        return self.cost + substitute_minimum.added_cost(self.case, self.outputs, units, share)

    def reproduced(self, units: Sequence[int]) -> list[bool]:
        """For each slack unit, whether the best of `moved_cost` has the printed x and the printed cost."""
        return [
            bool(costs.argmin() == step and abs(costs.min() - float(printed)) <= _LAST_DIGIT)
            for costs, step, printed in zip(
                self.moved_cost(units).T, self.printed_steps, self.printed.costs, strict=True
            )
        ]


def recompute_sweep(case: Case, printed: PublishedSlackSweep) -> SlackUnitSweep:
    x = np.arange(2 * STEPS_IN_ONE + 1)[:, None] / STEPS_IN_ONE
    coefficient = np.where(case.lower > 0, case.lower, float(Fraction(printed.share)) * case.upper)
    swept = (coefficient * (1 + x + x * x)).clip(case.lower, case.upper)
    short = case.demand - swept.sum(axis=1)
    outputs = swept[:, None, :] + short[:, None, None] * np.eye(len(case.units))
    priced = evaluate_dispatch(case, outputs)
    return SlackUnitSweep(case, printed, outputs, np.where(priced.feasible, priced.cost, np.inf))


def units_with_moved_valve_points(sweeps: Sequence[SlackUnitSweep]) -> tuple[int, ...]:
    """Those in whose sines the stand-in reproduces most of the printed rows. The cases share their units."""
    return max(
        substitute_minimum.candidate_unit_groups(sweeps[0].case),
        key=lambda units: sum(sum(s.reproduced(units)) for s in sweeps),
    )
