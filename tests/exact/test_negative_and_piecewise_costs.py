"""Negative minimum outputs and piecewise-linear costs, in the evaluation, search, proof and audit."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from independent_solvers import grid_optimum
from random_cases import random_case
from scipy.optimize import linprog

from eldlab import EldlabError, audit, certify, load_case, solve
from eldlab.algorithms import BUILT_IN
from eldlab.cases.curves import FuelCurve
from eldlab.cases.loss import Loss
from eldlab.cases.model import Case
from eldlab.cases.units import Unit
from eldlab.readers.case_export import export_case


def lowered(case, by):
    """Return the same problem with each output measured from `by` MW higher, so that its optimum stays."""

    def curve(c, s):
        return FuelCurve(
            c.pmin - s, c.pmax - s, c.c2, c.c1 + 2 * c.c2 * s, c.c0 + (c.c2 * s + c.c1) * s, c.e, c.f
        )

    units = tuple(
        replace(
            unit,
            curves=tuple(curve(c, s) for c in unit.curves),
            p0=None if unit.p0 is None else unit.p0 - s,
            zones=tuple((start - s, end - s) for start, end in unit.zones),
        )
        for unit, s in zip(case.units, by.tolist(), strict=True)
    )
    loss = case.loss and Loss.of(case.loss.B, case.loss.B0 + 2 * case.loss.symmetric @ by, case.loss.at(by))
    return Case(case.name, units, case.demand - by.sum(), loss)


@pytest.mark.slow
def test_counting_outputs_from_higher_up_keeps_the_optimum():
    negative = 0
    for seed in range(300):
        case = random_case(seed)
        low = lowered(case, np.random.default_rng(seed).integers(0, 400, len(case.units)).astype(float))
        proof = certify(low)
        assert proof.proven, seed
        assert proof.cost == pytest.approx(certify(case).cost, abs=3e-3), seed
        assert proof.lower_bound <= grid_optimum(low, 500), seed
        negative += (proof.dispatch < 0).any()
    assert negative > 200


def piecewise_case(seed):
    """Return a random case with piecewise-linear costs, and the points of each cost curve.

    The slopes rise, so a linear program solves the case.
    """
    rng = np.random.default_rng(seed)
    units = []
    points = []
    for number in range(rng.integers(2, 30)):
        x = rng.integers(-50, 50) + np.cumsum(rng.integers(5, 80, rng.integers(2, 7)))
        slopes = np.sort(rng.uniform(5, 40, len(x) - 1))
        y = rng.uniform(0, 900) + np.concatenate([[0], np.cumsum(slopes * np.diff(x))])
        pieces = zip(pairwise(x.tolist()), slopes, y, strict=False)
        units.append(Unit(str(number), tuple(FuelCurve(a, b, 0, m, at - m * a) for (a, b), m, at in pieces)))
        points.append((x, y))
    return Case("pieces", tuple(units), sum(x[0] + 0.6 * np.ptp(x) for x, _ in points)), points


def test_piecewise_costs_agree_with_a_linear_program():
    for seed in range(40):
        case, points = piecewise_case(seed)
        widths = np.concatenate([np.diff(x) for x, _ in points])
        slopes = np.concatenate([np.diff(y) for _, y in points]) / widths
        rest = case.demand - sum(x[0] for x, _ in points)
        best = linprog(slopes, A_eq=[np.ones(len(widths))], b_eq=[rest], bounds=[(0, w) for w in widths])
        proof = certify(case)
        assert proof.proven, seed
        assert proof.cost == pytest.approx(best.fun + sum(y[0] for _, y in points), abs=1e-3), seed


PUMPED = Case(
    "pumped",
    (
        Unit("1", (FuelCurve(100, 600, 0.001562, 7.92, 561),)),
        Unit("2", (FuelCurve(50, 200, 0.00482, 7.97, 78),)),
        Unit("pump", (FuelCurve(-80, 60, 0.001, 11, 0),), zones=((-70, -60),)),
        Unit("load", (FuelCurve(-40, -10, 0.002, 12, 0),)),
    ),
    450,
    Loss.of(np.diag([3e-5, 9e-5, 5e-5, 1e-5])),
)


@pytest.mark.parametrize("algorithm", BUILT_IN)
def test_every_search_takes_a_negative_minimum(algorithm):
    result = solve(PUMPED, algorithm, evaluations=4000, repeats=2)
    assert result.repeats["feasible"].all()
    gaps = result.repeats["cost"] - grid_optimum(PUMPED)
    assert gaps.min() > -0.1
    assert algorithm == "nta" or gaps.max() < 25  # nta's one variable cannot reach below zero


def test_a_search_reaches_the_optimum_of_piecewise_costs():
    case, _ = piecewise_case(3)
    found = solve(case, "de", evaluations=60_000, repeats=2).repeats["cost"]
    assert found.min() == pytest.approx(certify(case).cost, rel=1e-4)
    with pytest.raises(EldlabError, match="needs one quadratic"):
        solve(case, "lambda")


def test_the_audit_takes_negative_outputs_and_pieces():
    for case in (PUMPED, piecewise_case(3)[0]):
        proof = certify(case)
        printed = " ".join(f"{output:.4f}" for output in proof.dispatch)
        assert audit(case, printed, claimed_cost=f"{proof.cost:.2f}").verdict == "holds"
        assert audit(case, printed, claimed_cost=f"{proof.cost - 5:.2f}").verdict != "holds"
    assert "below its minimum of -80 MW" in str(audit(PUMPED, [430, 150, -90, -32]).findings)


def test_such_cases_survive_export(tmp_path):
    cases = [
        PUMPED,
        piecewise_case(3)[0],
        replace(PUMPED, units=tuple(replace(u, ramp_up=5) for u in PUMPED.units)),
    ]
    for at, case in enumerate(cases):
        units, *loss = export_case(case, tmp_path / str(at))
        assert load_case(units, demand=case.demand, loss=loss[0] if loss else None).digest == case.digest


def test_ramps_without_a_last_output_bind_nothing():
    units = tuple(replace(unit, ramp_up=1, ramp_down=1) for unit in PUMPED.units)
    assert certify(replace(PUMPED, units=units)).cost == certify(PUMPED).cost
