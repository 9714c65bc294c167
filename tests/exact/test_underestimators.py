"""The underestimators lie below the true cost, and tightening keeps every cheap output, on a fine grid."""

import numba
import numpy as np
import pytest
from random_cases import random_case, with_emission

from eldlab.cases.evaluation import outputs_allowed, unit_costs_and_emissions
from eldlab.cases.model import Case
from eldlab.exact.node_work_arrays import new_workspace
from eldlab.exact.problem_arrays import build_problem
from eldlab.exact.underestimators import build_pieces, minimise_lagrangian, tighten_interval


@pytest.mark.slow
def test_pieces_lie_below_the_cost_and_narrowing_keeps_every_cheap_output():
    @numba.njit
    def respond_and_narrow(problem, workspace, multiplier, level):
        unit = workspace.units[0]
        if not build_pieces(problem.segments, 0, len(problem.segments), unit, workspace.pieces):
            return np.nan, np.nan
        response = minimise_lagrangian(unit, workspace.pieces, multiplier)
        tighten_interval(unit, workspace.pieces, multiplier, level)
        return response

    narrowed = 0
    for seed in range(600):
        rng = np.random.default_rng(seed)
        units = random_case(seed, 1).units
        case = Case("alone", units, units[0].ranges[0][0])
        case = with_emission(case, seed).with_objective("combined", seed % 2)
        problem, _ = build_problem(case, 0, 1)
        workspace = new_workspace(problem, case.lower, 0)
        outputs = np.linspace(*np.sort(rng.uniform(case.lower[0], case.upper[0], 2)), 4_001)[:, None]
        multiplier = rng.uniform(-5, 25)
        curvature = rng.normal() * 1e-4
        unit = workspace.units[0]
        unit["low"], unit["high"], unit["balance_slope"], unit["balance_curvature"] = (
            outputs[0, 0],
            outputs[-1, 0],
            1,
            curvature,
        )
        unit["contact"] = rng.choice(outputs[:, 0])
        cost, emission = unit_costs_and_emissions(case, outputs)
        lagrangian = cost + case.penalty_factor * emission - multiplier * (outputs - curvature * outputs**2)
        lagrangian[~outputs_allowed(case, outputs)] = np.inf
        level = lagrangian.min() + 10 ** rng.uniform(-3, 2)
        output, cost = respond_and_narrow(problem, workspace, multiplier, level)
        if np.isfinite(level):
            assert cost - multiplier * (output - curvature * output**2) <= lagrangian.min() + 1e-9, seed
            assert unit["low"] <= outputs[lagrangian <= level].min(), seed
            assert unit["high"] >= outputs[lagrangian <= level].max(), seed
            narrowed += unit["high"] - unit["low"] < np.ptp(outputs) / 2
    assert narrowed > 300
