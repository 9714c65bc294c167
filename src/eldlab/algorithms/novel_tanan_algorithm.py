"""Novel TANAN's algorithm (`nta`): all outputs follow one parabola, and each unit in turn is the slack."""

import math

import numpy as np

from eldlab.algorithms.built_in import BuiltInAlgorithm
from eldlab.algorithms.parameters import NumberParameter
from eldlab.cases.model import SEVERAL_PERIODS
from eldlab.search.evaluator import Evaluator, evaluate, remaining
from eldlab.search.evaluator_case_tables import START, EvaluatorCaseTables
from eldlab.search.population_operations import copy_row, new_rows
from eldlab.search.repair_steps import balancing_step, shortfall
from eldlab.support.arrays import Floats
from eldlab.support.compiling import kernel, leaf


@kernel
def search(ev: Evaluator, step: float, zero_share: float) -> None:
    """Sweep x from 0 to 2, and at each step evaluate the dispatch with each unit as the slack unit.

    A slack unit that would break its limits is skipped. If all would, the nearest dispatch is evaluated.
    """
    t = ev.tables
    swept, slope, trial, nearest = new_rows(ev, 1), new_rows(ev, 1), new_rows(ev, 1), new_rows(ev, 1)
    cost, least_excess = np.zeros(1), math.inf
    for point in range(int(2 / step + 1e-9) + 1):
        if not remaining(ev):
            return
        short = shortfall(
            t, t.demand - set_tanan_outputs(t, point * step, zero_share, swept[0]), swept, 0, slope, 0
        )
        for unit in range(t.units):
            curvature = t.B[unit, unit] if t.has_losses else 0.0
            output = swept[0, unit] + balancing_step(short, 1 - slope[0, unit], curvature)
            excess = max(t.lower[unit] - output, output - t.upper[unit], 0.0)
            if excess == 0:
                copy_row(trial, 0, swept, 0)
                trial[0, unit] = output
                evaluate(ev, trial, cost)
            elif excess < least_excess:
                copy_row(nearest, 0, swept, 0)
                nearest[0, unit] = output
            least_excess = min(least_excess, excess)
    if least_excess > 0:
        evaluate(ev, nearest, cost)


@leaf
def set_tanan_outputs(t: EvaluatorCaseTables, x: float, zero_share: float, outputs: Floats) -> float:
    """Set each output to pmin * (1 + x + x^2) within its limits, and return the total output.

    This is equation 6, with all three coefficients equal to pmin.
    """
    output = 0.0
    for unit in range(t.units):
        pmin = t.curves[0, START, unit]
        coefficient = pmin if pmin > 0 else zero_share * t.upper[unit]
        outputs[unit] = min(max(coefficient * (1 + x + x * x), t.lower[unit]), t.upper[unit])
        output += outputs[unit]
    return output


ALGORITHM = BuiltInAlgorithm(
    name="nta",
    title="Novel TANAN's algorithm",
    citation='Subramanian, Thanushkodi, Prakash and Neelakantan, "An Efficient Algorithm for Solving '
    'Economic Load Dispatch Problems with Valve-Point Loading Effects"',
    search=search,
    revision=1,
    parameters={
        "step": NumberParameter(0.001, (1e-6, 2), "step of x, from 0 to 2"),
        "zero_share": NumberParameter(
            0.25, (0, 1), "share of the maximum that replaces a zero pmin", tune=(0.05, 0.6)
        ),
    },
    deterministic=True,
    unsupported_traits={
        SEVERAL_PERIODS: "its sweep has one variable, which cannot follow a demand that changes by the hour"
    },
    departures="A candidate whose slack unit would break a limit is skipped and costs no evaluation. If all "
    "would, the nearest is repaired and evaluated. A small budget ends the sweep early. It refuses a "
    "multi-period case.",
)
