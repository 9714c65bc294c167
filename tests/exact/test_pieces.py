"""The two claims on which every bound rests, checked against true costs on a fine grid."""

import numba
import numpy as np
from random_cases import random_case, with_emission

from eldlab.cases.evaluation import outputs_allowed, unit_costs_and_emissions
from eldlab.cases.model import Case
from eldlab.exact.problem import build_problem
from eldlab.exact.underestimators import build_pieces, minimise_lagrangian, tighten_interval
from eldlab.exact.workspace import new_workspace


def test_pieces_lie_below_the_cost_and_narrowing_keeps_every_cheap_output():
    @numba.njit
    def respond_and_narrow(problem, space, price, level):
        unit = space.units[0]
        if not build_pieces(problem.segments, 0, len(problem.segments), unit, space.pieces):
            return np.nan, np.nan
        response = minimise_lagrangian(unit, space.pieces, price)
        tighten_interval(unit, space.pieces, price, level)
        return response

    narrowed = 0
    for seed in range(600):
        rng, units = np.random.default_rng(seed), random_case(seed, 1).units
        case = Case("alone", units, units[0].ranges[0][0])
        case = with_emission(case, seed).with_objective("combined", seed % 2)
        problem, _ = build_problem(case, 0, 1)
        space = new_workspace(problem, case.lower, 0)
        outputs = np.linspace(*np.sort(rng.uniform(case.lower[0], case.upper[0], 2)), 4_001)[:, None]
        price, bend = rng.uniform(-5, 25), rng.normal() * 1e-4
        unit = space.units[0]
        unit["low"], unit["high"], unit["gain"], unit["bend"] = outputs[0, 0], outputs[-1, 0], 1, bend
        unit["touch"] = rng.choice(outputs[:, 0])
        cost, emission = unit_costs_and_emissions(case, outputs)
        net = cost + case.penalty_factor * emission - price * (outputs - bend * outputs**2)
        net[~outputs_allowed(case, outputs)] = np.inf
        level = net.min() + 10 ** rng.uniform(-3, 2)
        output, cost = respond_and_narrow(problem, space, price, level)
        if np.isfinite(level):
            assert cost - price * (output - bend * output**2) <= net.min() + 1e-9, seed
            assert unit["low"] <= outputs[net <= level].min(), seed
            assert unit["high"] >= outputs[net <= level].max(), seed
            narrowed += unit["high"] - unit["low"] < np.ptp(outputs) / 2
    assert narrowed > 300
