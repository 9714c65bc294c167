"""Simulated annealing for continuous variables (`sa`): one output moves at a time, by a step that adapts."""

import numpy as np

from eldlab.algorithms.built_in import BuiltInAlgorithm
from eldlab.algorithms.parameters import NumberParameter, ParameterNoEffectRule, Params
from eldlab.errors import EldlabError
from eldlab.search.evaluator import Evaluator, progress, remaining
from eldlab.search.population_operations import copy_row, evaluate_inline, initial_population, new_rows
from eldlab.search.random_numbers import Rng, uniforms
from eldlab.search.simd import columns
from eldlab.search.vector_math import log
from eldlab.support.arrays import Floats
from eldlab.support.compiling import kernel, leaf

_PLACE, _ALLOWANCE = range(2)  # the rows of a cycle's draws: see `draw_cycle`


@kernel
def search(ev: Evaluator, T: float, T_end: float, cycles: int, c: float) -> None:
    """Run simulated annealing until the budget is spent. Each cycle tries one move for every unit."""
    lower, upper, units = ev.tables.lower, ev.tables.upper, ev.tables.units
    x, cost = initial_population(ev, 1)
    trial, trial_cost, drawn = new_rows(ev, 1), np.zeros(1), new_rows(ev, 2)
    span, step, accepted = upper - lower, upper - lower, np.zeros(units)
    current, first_temperature, cycle = cost[0], T * abs(cost[0]) / units, 0
    while remaining(ev):
        draw_cycle(drawn, first_temperature * (T_end / T) ** progress(ev), ev.rng)
        for unit in range(units):
            low, high = max(x[0, unit] - step[unit], lower[unit]), min(x[0, unit] + step[unit], upper[unit])
            copy_row(trial, 0, x, 0)
            trial[0, unit] = low + drawn[_PLACE, unit] * (high - low)
            evaluate_inline(ev, trial, trial_cost)
            if trial_cost[0] - current <= drawn[_ALLOWANCE, unit]:
                copy_row(x, 0, trial, 0)
                current = trial_cost[0]
                accepted[unit] += 1
        cycle += 1
        if cycle % cycles == 0:
            adjust_steps(step, accepted, cycles, c, span)


@leaf
def draw_cycle(drawn: Floats, temperature: float, rng: Rng) -> None:
    """Draw for each unit the place of its next trial within its step, and the rise in cost to accept.

    The Metropolis rule, u <= exp(-rise / T), is solved for the rise here, so that no trial has to wait for an
    exponential.
    """
    for j in columns(drawn):
        drawn[_PLACE, j] = uniforms(rng)
        drawn[_ALLOWANCE, j] = -temperature * log(1.0 - uniforms(rng))


@leaf
def adjust_steps(step: Floats, accepted: Floats, cycles: int, c: float, span: Floats) -> None:
    """Change each unit's step so that 40% to 60% of its moves are accepted, and reset the counts."""
    for unit in range(len(accepted)):
        share, accepted[unit] = accepted[unit] / cycles, 0
        if share > 0.6:
            step[unit] = min(step[unit] * (1 + c * (share - 0.6) / 0.4), span[unit])
        elif share < 0.4:
            step[unit] /= 1 + c * (0.4 - share) / 0.4


def _check_params(params: Params) -> None:
    if params["T_end"] > params["T"]:
        raise EldlabError(
            f"sa has T_end = {params['T_end']:g} above T = {params['T']:g}, but must cool. Lower T_end."
        )


ALGORITHM = BuiltInAlgorithm(
    name="sa",
    title="Simulated annealing",
    citation='Corana, Marchesi, Martini and Ridella, "Minimizing Multimodal Functions of Continuous '
    "Variables with the 'Simulated Annealing' Algorithm\"",
    search=search,
    revision=1,
    parameters={
        "T": NumberParameter(
            0.1,
            (1e-12, 1e3),
            "first temperature, as a share of a unit's mean cost",
            tune=(1e-3, 1.0),
            log=True,
        ),
        "T_end": NumberParameter(
            1e-7, (1e-15, 1e3), "last temperature, likewise", tune=(1e-9, 1e-3), log=True
        ),
        "cycles": NumberParameter(
            20, (1, 10**6), "cycles over the units between changes of step", tune=(5, 200), log=True
        ),
        "c": NumberParameter(
            2.0, (0, 100), "how far a step changes; 0 keeps it at the unit's range", tune=(0.0, 4.0)
        ),
    },
    check=_check_params,
    no_effect_rules=(ParameterNoEffectRule("cycles", "c", 0),),
    departures="The temperature is scaled by the cost of the first dispatch, and falls geometrically after "
    "every cycle, not in stages. The search never returns to its best point, and only the budget stops it. "
    "Adapted steps soon become too short to pass between valve points, where `c=0` often does better. "
    "Checked against pagmo's version of the method, not against the paper.",
)
